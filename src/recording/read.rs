//! Reading frames, with the checks that keep wrong bytes from being served.

use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::files::Files;
use super::source::{Bytes, Source, Strict};
use super::store::OpenFile;
use super::walk::{Data, Record};
use super::{Extent, ListEntry, Recording};
use crate::format::{FileOffset, PictureSize, PictureStart};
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
    pub fn jpeg_len(&self) -> u32 {
        self.0.header.jpeg_len()
    }

    /// Where `part` of the JPEG lies in the file, cut off at the JPEG's end.
    fn place(&self, part: Range<u64>) -> Bytes {
        let jpeg = self.0.jpeg();
        jpeg.end.min(jpeg.start + part.start)..jpeg.end.min(jpeg.start + part.end)
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(recording: &'a Recording, file: Arc<OpenFile>) -> Self {
        Self { recording, file }
    }

    pub(super) fn source(&self) -> Strict<'_> {
        Strict::new(&self.file.file, self.recording.end()).on(&self.file.medium)
    }

    fn head_len(&self) -> u64 {
        self.recording.ends.layouts.head_len() as u64
    }

    /// Has the records of `frames` fetched into the kernel's cache, neighbours as one stretch.
    pub fn will_need(&self, frames: impl IntoIterator<Item = ListEntry>) {
        let mut pending = FileOffset::START..FileOffset::START;
        for frame in frames {
            let end = frame.end() + self.head_len();
            if !(pending.start..=pending.end).contains(&frame.offset) {
                self.source()
                    .will_need(std::mem::replace(&mut pending, frame.offset..end));
            }
            pending.end = pending.end.max(end);
        }
        self.source().will_need(pending);
    }

    /// Checks the frame's record: header, time, JPEG start and trailer.
    pub fn picture(&self, frame: ListEntry) -> Result<Picture> {
        let data = Data {
            source: &self.source(),
            layouts: self.recording.ends.layouts,
        };
        let found = data
            .record_for(frame.entry())
            .map_err(|error| self.unreadable(frame.offset, &error))?;
        let Some(record) = found else {
            return Err(self.recording.broken(frame));
        };
        if record.is_stamped(frame.time) {
            return Ok(Picture(record));
        }
        match self.recording.details(&[frame], Extent::Asked)?[..] {
            [Some(detail)] if detail.is_mistimed && detail.len == record.header.jpeg_len() => {
                Ok(Picture(record))
            }
            _ => Err(self.recording.broken(frame)),
        }
    }

    /// Like `picture`, when `part` of the JPEG will be read next. That is fetched beside the check,
    /// and with it the rest of the frame, unless the reader seems to want only its start.
    pub fn picture_for(&self, frame: ListEntry, part: Range<u64>) -> Result<Picture> {
        let more = if part.end <= GLANCE {
            self.head_len()
        } else {
            FETCH_BEHIND
        };
        let end = frame.end().min(frame.offset + part.end + more);
        self.source().will_need(frame.offset + part.start..end);
        self.picture(frame)
    }

    /// Copies the JPEG from byte `from` on into `buffer`, which must not reach past its end.
    pub fn copy(&self, picture: &Picture, from: u64, buffer: &mut [u8]) -> Result<()> {
        let start = picture.place(from..from).start;
        let copied = self.file.file.read_exact_at(buffer, start.0);
        copied.map_err(|error| self.unreadable(picture.0.offset, &error))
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
        self.picture_start(picture).ok()?.size
    }

    pub fn picture_start(&self, picture: &Picture) -> Result<PictureStart> {
        let mut start = PictureStart::default();
        for len in SIZE_SEARCH {
            start = PictureStart::of(&self.read(picture, 0..len)?);
            if start.size.is_some() {
                break;
            }
        }
        Ok(start)
    }

    fn unreadable(&self, offset: FileOffset, error: &io::Error) -> Problem {
        let error = io::Error::new(error.kind(), format!("offset {offset}: {error}"));
        Files(self.recording).failed(&error)
    }
}
