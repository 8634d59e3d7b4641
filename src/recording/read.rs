//! Reading frames, with the checks that keep wrong bytes from being served.

use std::io::{self, IoSliceMut};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rustix::io::{ReadWriteFlags, preadv2};

use super::source::{Source, Strict};
use super::store::OpenFile;
use super::surveyed::MAX_SUSPECTS;
use super::walk::Data;
use super::{Record, Recording, Stamp};
use crate::format::{Entry, HEAD, Head, Header, PictureSize};
use crate::support::parallel;
use crate::support::problem::{Problem, Result};

/// How much of a JPEG is searched for its size: first what is usual, then what is possible.
const SIZE_SEARCH: [u64; 2] = [1 << 10, 256 << 10];

/// A read that ends this early may be a thumbnailer's. Behind any other, this much more is fetched.
const GLANCE: u64 = 32 << 10;
const FETCH_BEHIND: u64 = 1 << 20;

/// A recording's `.sdj`, open and known to be the same recording still.
pub struct Reader<'a> {
    recording: &'a Recording,
    file: Arc<OpenFile>,
}

/// A frame whose record was found intact just now. Only a [`Reader`] makes one.
#[derive(Clone, Copy)]
pub struct Picture(Record);

impl Picture {
    pub fn len(&self) -> u32 {
        self.0.header.jpeg_len()
    }

    /// Where `part` of the JPEG lies in the file, cut off at the JPEG's end.
    fn place(&self, part: Range<u64>) -> Range<u64> {
        let jpeg = self.0.jpeg();
        let at = |within: u64| jpeg.start.saturating_add(within).min(jpeg.end);
        at(part.start)..at(part.end)
    }
}

impl Recording {
    pub fn reader(&self) -> Result<Reader<'_>> {
        let open = || {
            let file = self.store.open(self.file_key(), &self.place().data)?;
            let now = Stamp::of_file(&file.file)?;
            if !now.is_same_state(&self.stamp)
                && !self.lives_on_in(&Strict {
                    file: &file.file,
                    len: now.len,
                })?
            {
                return Err(io::Error::new(
                    io::ErrorKind::NotFound,
                    "replaced while in use",
                ));
            }
            Ok(Reader {
                recording: self,
                file,
            })
        };
        open().map_err(|error| self.failed(&error))
    }

    fn file_key(&self) -> (u64, u64) {
        (self.identity.content, self.stamp.inode)
    }

    /// After an I/O error the descriptor may be dead for good while the path works again.
    pub(super) fn failed(&self, error: &io::Error) -> Problem {
        self.store.close(self.file_key());
        self.retry_later(Duration::ZERO);
        if error.kind() == io::ErrorKind::NotFound {
            self.outdated.store(true, Relaxed);
        }
        Problem::io(&self.path(), error)
    }

    /// Called for entries that their records contradict. Walks the bytes around each, and if an intact
    /// frame hides there, marks the entry as suspect and the recording as outdated: the next version
    /// shows that frame. An entry whose record is simply broken stays, and reads as an error.
    pub fn dispute(&self, entries: impl IntoIterator<Item = Entry>) -> Result<bool> {
        let mut found = false;
        for entry in entries {
            if self.suspects.lock().len() < MAX_SUSPECTS && self.hides_a_frame(entry)? {
                let mut suspects = self.suspects.lock();
                if let Err(place) = suspects.binary_search(&entry.offset) {
                    suspects.insert(place, entry.offset);
                    self.outdated.store(true, Relaxed);
                    found = true;
                }
            }
        }
        Ok(found)
    }

    fn hides_a_frame(&self, entry: Entry) -> Result<bool> {
        const REACH: usize = 2;
        let survey = self.survey()?;
        let at = survey
            .pages
            .partition_point(|page| page.bytes.end <= entry.offset);
        if survey
            .pages
            .get(at)
            .is_none_or(|page| page.first_entry.is_none())
        {
            return Ok(false);
        }
        let pages = &survey.pages[at.saturating_sub(1)..survey.pages.len().min(at + 2)];
        let loaded = pages
            .iter()
            .map(|page| self.entries(&survey, page))
            .collect::<Result<Vec<_>>>()?;
        let around = || loaded.iter().flat_map(|entries| entries.iter().copied());
        let place: usize = loaded
            .iter()
            .map(|page| page.partition_point(|other| other.offset < entry.offset))
            .sum();
        let near: Vec<Entry> = around()
            .skip(place.saturating_sub(REACH))
            .take(place.min(REACH) + 1 + REACH)
            .collect();
        let (Some(before), Some(after)) = (near.first(), near.last()) else {
            return Ok(false);
        };
        self.with_data(|data| {
            let mut walk = data.walk(before.offset..after.offset);
            while let Some(record) = walk.next_frame()? {
                // A time out of line with its neighbours, where the index has one in line, is a damaged header.
                if !near.contains(&record.entry())
                    && (before.time..=after.time).contains(&record.header.time)
                {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }
}

impl Reader<'_> {
    pub(super) fn source(&self) -> Strict<'_> {
        Strict {
            file: &self.file.file,
            len: self.recording.stamp.len,
        }
    }

    /// Asks for records to be fetched in the background. Each is given by its offset and the length
    /// of its JPEG, or of as much of that as is wanted. Neighbours go in one request.
    pub fn will_need_records(&self, records: impl IntoIterator<Item = (u64, u64)>) {
        let mut pending = 0..0;
        for (offset, jpeg) in records {
            let end = offset + jpeg + HEAD as u64;
            if !(pending.start..=pending.end).contains(&offset) {
                self.source()
                    .will_need(std::mem::replace(&mut pending, offset..end));
            }
            pending.end = pending.end.max(end);
        }
        self.source().will_need(pending);
    }

    /// The header of the entry's record; `None` if it is unreadable, broken or contradicts the entry.
    pub fn header(&self, entry: Entry) -> Option<Header> {
        let head = self
            .source()
            .head(entry.offset)
            .inspect_err(|error| self.unreadable(entry.offset, error).skip());
        self.parse(&head.ok()?, entry)
    }

    fn parse(&self, head: &Head, entry: Entry) -> Option<Header> {
        self.recording
            .ends
            .layouts
            .parse(head)
            .filter(|header| header.time == entry.time)
    }

    /// The header of each entry. Those that are not in memory are fetched side by side.
    pub fn headers(&self, entries: &[Entry]) -> Vec<Option<Header>> {
        let (mut headers, mut missing) = (vec![None; entries.len()], Vec::new());

        for (at, entry) in entries.iter().enumerate() {
            let mut head = [0; HEAD];
            match preadv2(
                &self.file.file,
                &mut [IoSliceMut::new(&mut head)],
                entry.offset,
                ReadWriteFlags::NOWAIT,
            ) {
                Ok(HEAD) => headers[at] = self.parse(&head, *entry),
                _ => {
                    self.will_need_records([(entry.offset, 0)]);
                    missing.push(at);
                }
            }
        }
        for (at, header) in missing
            .iter()
            .zip(parallel::map(&missing, |at| self.header(entries[*at])))
        {
            headers[*at] = header;
        }
        headers
    }

    /// Checks the entry's record: header, time, JPEG start and trailer.
    pub fn picture(&self, entry: Entry) -> Result<Picture> {
        let data = Data {
            source: &self.source(),
            layouts: self.recording.ends.layouts,
        };
        match data
            .record_at(entry.offset)
            .map_err(|error| self.unreadable(entry.offset, &error))?
        {
            Some(record) if record.header.time == entry.time => Ok(Picture(record)),
            _ => Err(self.recording.broken(entry)),
        }
    }

    /// Like `picture`, when `part` of the JPEG will be read next. That is fetched beside the check, and
    /// with it the rest of the frame, unless the reader seems to want only its start.
    pub fn picture_for(&self, entry: Entry, part: Range<u64>, size_bound: u32) -> Result<Picture> {
        let end = if part.end <= GLANCE {
            part.end + HEAD as u64
        } else {
            part.end.saturating_add(FETCH_BEHIND)
        };
        let [start, end] =
            [part.start, end].map(|within| entry.offset + within.min(size_bound.into()));
        self.source().will_need(start..end);
        self.picture(entry)
    }

    /// Copies the JPEG from byte `from` on into `buffer`, which must not reach past its end.
    pub fn copy(&self, picture: &Picture, from: u64, buffer: &mut [u8]) -> Result<()> {
        let start = picture.place(from..from).start;
        self.file
            .file
            .read_exact_at(buffer, start)
            .map_err(|error| self.unreadable(picture.0.offset, &error))
    }

    /// A copy of `part` of the JPEG.
    pub fn read(&self, picture: &Picture, part: Range<u64>) -> Result<Vec<u8>> {
        let place = picture.place(part.clone());
        let mut bytes = vec![0; (place.end - place.start) as usize];
        self.copy(picture, part.start, &mut bytes)?;
        Ok(bytes)
    }

    /// Hands `part` of the JPEG to `send` without copying it. `send` must pass the slice to a system
    /// call and not read it, since it may lie in a mapping of a file that can shrink.
    pub fn lend<T>(
        &self,
        picture: &Picture,
        part: Range<u64>,
        send: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        match self.file.mapped(picture.place(part.clone())) {
            Some(slice) => Ok(send(slice)),
            None => Ok(send(&self.read(picture, part)?)),
        }
    }

    pub fn picture_size(&self, picture: &Picture) -> Option<PictureSize> {
        SIZE_SEARCH
            .into_iter()
            .find_map(|len| PictureSize::of(&self.read(picture, 0..len).ok()?))
    }

    fn unreadable(&self, offset: u64, error: &io::Error) -> Problem {
        self.recording.failed(&io::Error::new(
            error.kind(),
            format!("offset {offset}: {error}"),
        ))
    }
}

impl Recording {
    /// The problem of a frame whose record does not hold what its entry promises.
    pub fn broken(&self, entry: Entry) -> Problem {
        let cause = format!("offset {}: the record of 1 frame is broken", entry.offset);
        Problem::new(
            &self.path(),
            cause,
            "the frame cannot be read; `sdjfs verify` lists all damage",
        )
    }
}
