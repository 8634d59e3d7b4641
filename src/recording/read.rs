//! Reading frames, with the checks that keep wrong bytes from being served.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::{Error, FrameEntry, Recording, Result};
use crate::disk::{Bytes, DiskFile, FileSource, FileStat, Lent, ReadAhead};
use crate::format::{FileOffset, PictureStart};
use crate::scan::walk::{Record, Records};
use crate::support::problem::{Problem, digest};

/// How much of a JPEG is searched for its size: first what is usual, then what is possible.
const SIZE_SEARCH: [u64; 2] = [1 << 10, PictureStart::SEARCHED as u64];

/// A read that ends this early may be a thumbnailer's. Behind any other, this much more is fetched.
const THUMBNAIL: u64 = 32 << 10;
const FETCH_BEHIND: u64 = 1 << 20;

/// A recording's `.sdj`, open and known to be the same recording still.
pub struct Reader<'a> {
    recording: &'a Recording,
    pub(super) file: Arc<DiskFile>,
}

/// A frame whose record was found intact just now. Only a [`Reader`] makes one.
#[derive(Clone, Copy)]
pub struct Picture(Record);

impl Picture {
    pub fn jpeg_len(&self) -> u32 {
        self.0.header.jpeg_len()
    }

    /// Where its whole record lies in the file.
    pub fn record(&self) -> Bytes {
        self.0.offset..self.0.end()
    }

    /// Where `part` of the JPEG lies in the file, cut off at the JPEG's end.
    fn place(&self, part: Range<u64>) -> Bytes {
        let jpeg = self.0.jpeg();
        jpeg.end.min(jpeg.start + part.start)..jpeg.end.min(jpeg.start + part.end)
    }
}

impl Recording {
    /// Opens the `.sdj`, and makes sure that it is the same recording still.
    pub fn reader(&self) -> Result<Reader<'_>> {
        let open = || {
            let files = &self.store.files;
            let file = match files.get(self.file_key()) {
                Some(file) => file,
                None => files.open(
                    self.file_key(),
                    &self.store.path(&self.identity.place().data),
                )?,
            };
            let now = FileStat::of_file(&file.file)?;
            let source = FileSource::new(&file, FileOffset(now.len));
            if !now.is_same_state(&self.stats.data) && !self.identity.lives_on_in(&source)? {
                return Err(io::Error::new(ErrorKind::NotFound, "replaced while in use"));
            }
            Ok(file)
        };
        Ok(Reader {
            recording: self,
            file: open().map_err(|error| self.failed(&error))?,
        })
    }

    /// A file is opened again when it has grown, because a mirror replaces a growing file, and on some
    /// object stores a descriptor stays with the object as it was.
    fn file_key(&self) -> u64 {
        let FileStat { inode, len, .. } = self.stats.data;
        digest((self.identity.content, inode, len))
    }

    /// Closes the file, since after an I/O error its descriptor may be dead while its path works again.
    fn failed(&self, error: &io::Error) -> Error {
        self.store.files.close(self.file_key());
        Error::Unreadable {
            of: self.version,
            pair: self.identity.place(),
            problem: Problem::io(&self.path(), error),
        }
    }
}

impl Reader<'_> {
    /// Runs `work` on the records, as far as the file reached when the recording was opened.
    pub(super) fn with_records<T>(
        &self,
        work: impl FnOnce(Records<'_>) -> io::Result<T>,
    ) -> Result<T> {
        let data = Records {
            source: &self.source(),
            layouts: self.recording.ends.layouts,
        };
        work(data).map_err(|error| self.recording.failed(&error))
    }

    /// A read that fails within one record costs that frame alone.
    fn failed_at(&self, offset: FileOffset, error: &io::Error) -> Error {
        let error = io::Error::new(error.kind(), format!("offset {offset}: {error}"));
        match self.recording.failed(&error) {
            Error::Unreadable { problem, .. } if error.kind() != ErrorKind::NotFound => {
                problem.into()
            }
            moved => moved,
        }
    }

    fn source(&self) -> FileSource<'_> {
        FileSource::new(&self.file, self.recording.end())
    }

    fn head_len(&self) -> u64 {
        self.recording.ends.layouts.head_len() as u64
    }

    /// Has the records of `frames` fetched into the kernel's cache.
    pub fn prefetch(&self, frames: impl IntoIterator<Item = FrameEntry>) {
        let record = |frame: FrameEntry| frame.offset..frame.end() + self.head_len();
        ReadAhead::new(&self.source(), frames.into_iter().map(record)).fetch_all();
    }

    /// Checks the frame's record: header, time, JPEG start and trailer.
    pub fn picture(&self, frame: FrameEntry) -> Result<Picture> {
        let (found, is_readable) = self.with_records(|data| {
            let found = data.record_for(frame.entry());
            Ok((found, data.source.unreadable().is_empty()))
        })?;
        let bad_sector = || io::Error::from_raw_os_error(libc::EIO);
        let found = if is_readable {
            found
        } else {
            Err(bad_sector())
        };
        let found = found.map_err(|error| self.failed_at(frame.offset, &error))?;
        let record = found.ok_or_else(|| self.recording.broken(frame))?;
        if record.is_stamped(frame.time) {
            return Ok(Picture(record));
        }
        match self.recording.infos(&[frame])?[..] {
            [Some(info)] if info.is_mistimed && info.jpeg_len == record.header.jpeg_len() => {
                Ok(Picture(record))
            }
            _ => Err(self.recording.broken(frame).into()),
        }
    }

    /// Like `picture`, when `part` of the JPEG will be read next. That is fetched beside the check,
    /// and with it the rest of the frame, unless the reader seems to want only its start.
    pub fn picture_for(&self, frame: FrameEntry, part: Range<u64>) -> Result<Picture> {
        let more = if part.end <= THUMBNAIL {
            self.head_len()
        } else {
            FETCH_BEHIND
        };
        let end = frame.end().min(frame.offset + part.end + more);
        ReadAhead::new(&self.source(), [frame.offset + part.start..end]).fetch_all();
        self.picture(frame)
    }

    /// Copies the JPEG from byte `from` on into `buffer`, which must not reach past its end.
    pub fn copy(&self, picture: &Picture, from: u64, buffer: &mut [u8]) -> Result<()> {
        let start = picture.place(from..from).start;
        let copied = self.file.file.read_exact_at(buffer, start.0);
        copied.map_err(|error| self.failed_at(picture.0.offset, &error))
    }

    /// A copy of `part` of the JPEG.
    pub fn read(&self, picture: &Picture, part: Range<u64>) -> Result<Vec<u8>> {
        let place = picture.place(part.clone());
        let mut bytes = vec![0; (place.end - place.start) as usize];
        self.copy(picture, part.start, &mut bytes)?;
        Ok(bytes)
    }

    /// Hands `part` of the JPEG to `send`, if possible without copying it.
    pub fn lend<T>(
        &self,
        picture: &Picture,
        part: Range<u64>,
        send: impl FnOnce(Lent<'_>) -> T,
    ) -> Result<T> {
        match self.file.mapped(picture.place(part.clone())) {
            Some(lent) => Ok(send(lent)),
            None => Ok(send(self.read(picture, part)?.as_slice().into())),
        }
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
}
