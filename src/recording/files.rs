//! Access to the two files of one recording, and what has gone wrong with it.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::index::Index;
use super::lister::Lister;
use super::source::{Bytes, Strict, Tolerant};
use super::store::FileKey;
use super::walk::Data;
use super::{FrameList, Reader, Recording, Stamp};
use crate::format::FileOffset;
use crate::support::problem::{Problem, Result};

#[derive(Clone, Copy)]
pub(super) struct Files<'a>(pub &'a Recording);

impl<'a> Files<'a> {
    /// The `.sdj`, open and known to be the same recording still.
    pub fn reader(self) -> Result<Reader<'a>> {
        let Self(recording) = self;
        let open = || {
            let name = &recording.identity.place().data;
            let file = recording
                .store
                .open(self.key(), name, recording.stamp.len)?;
            let now = Stamp::of_file(&file.file)?;
            let source = Strict::new(&file.file, FileOffset(now.len));
            if !now.is_same_state(&recording.stamp) && !recording.identity.lives_on_in(&source)? {
                return Err(io::Error::new(ErrorKind::NotFound, "replaced while in use"));
            }
            Ok(Reader::new(recording, file))
        };
        open().map_err(|error| self.failed(&error))
    }

    /// Runs `work` on the `.sdj` as long as it was when opened, with bad sectors read as zeros.
    pub fn with_data<T>(self, work: impl FnOnce(Data<'_>) -> io::Result<T>) -> Result<T> {
        self.with_source(|source| work(self.data(source)))
    }

    /// Like `with_data`, with the index too: in the form that `list` found, or else in one that fits.
    /// `work` also gets a way to ask whether every read has succeeded so far.
    pub fn with_lister<T>(
        self,
        list: Option<&FrameList>,
        work: impl FnOnce(Lister<'_>, &dyn Fn() -> bool) -> io::Result<T>,
    ) -> Result<T> {
        let Self(recording) = self;
        let index_file = recording.identity.place().open_index(&recording.store);
        let index_source = index_file.source();
        let is_index_whole = || index_file.was_read_whole(&index_source);
        let result = self.with_source(|source| {
            let data = self.data(source);
            let index = match (&index_source, list) {
                (None, _) => None,
                (Some(source), Some(list)) => list.form.map(|form| Index { source, form }),
                (Some(source), None) => Index::fit(source, data, &recording.ends)?,
            };
            let lister = Lister {
                data,
                index,
                ends: &recording.ends,
            };
            work(lister, &|| {
                is_index_whole() && source.unreadable().is_empty()
            })
        });
        if !is_index_whole() {
            recording.state.lock().has_failed = true;
        }
        result
    }

    fn with_source<T>(
        self,
        work: impl FnOnce(&Tolerant<Strict<'_>>) -> io::Result<T>,
    ) -> Result<T> {
        let started = Instant::now();
        let reader = self.reader()?;
        let source = Tolerant::new(reader.source());
        let result = work(&source);
        self.note_unreadable(&source.unreadable(), started);
        result.map_err(|error| self.failed(&error))
    }

    fn data<'s>(self, source: &'s Tolerant<Strict<'_>>) -> Data<'s> {
        Data {
            source,
            layouts: self.0.ends.layouts,
        }
    }

    fn key(self) -> FileKey {
        FileKey {
            content: self.0.identity.content,
            inode: self.0.stamp.inode,
        }
    }

    /// After an I/O error the descriptor may be dead for good while the path works again.
    pub fn failed(self, error: &io::Error) -> Problem {
        self.0.store.close(self.key());
        let problem = Problem::io(&self.0.path(), error);
        if error.kind() == ErrorKind::NotFound {
            self.0.state.lock().is_outdated = true;
            return problem.outdated();
        }
        self.retry_later(Duration::ZERO);
        problem
    }

    pub fn note_unreadable(self, stretches: &[Bytes], started: Instant) {
        for bytes in stretches {
            let len = bytes.end - bytes.start;
            let cause = format!("offset {}: {len} bytes cannot be read", bytes.start);
            let remedy = "frames there are missing; check the disk";
            Problem::new(&self.0.path(), cause, remedy).skip();
            self.retry_later(started.elapsed());
        }
    }

    /// A failed read may be a passing fault of a share, so the recording is opened again, but rarely
    /// enough to spare a failing disk.
    fn retry_later(self, took: Duration) {
        let mut state = self.0.state.lock();
        let due = Instant::now() + Duration::from_secs(2).max(100 * took);
        if !state.has_failed || state.reopen.is_none() {
            state.reopen = Some(due);
        }
        state.has_failed = true;
    }
}
