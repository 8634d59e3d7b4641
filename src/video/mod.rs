//! Frames as a QuickTime file: generated tables, then slices of the recordings. Knows nothing of
//! FUSE.
//!
//! A folder's video must have a size before any header is read. It gets the most that its tables
//! and JPEGs can measure, and what they leave over is a `free` atom of zeros at the end. So the
//! file holds the selected JPEGs and no other byte of the archive.

mod atoms;
mod builder;
mod captions;
mod pieces;
mod sizes;
mod text_track;
mod writer;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use self::builder::Builder;
use self::captions::Captions;
pub use self::captions::time_caption;
pub use self::pieces::{Piece, Pieces};
use crate::format::Time;
use crate::recording::{self, FrameEntry, Recording};
use crate::support::problem::{Problem, Result, digest};
use crate::view::{Folder, Frame, by_recording};

/// What a video's name has behind that of its folder.
pub const SUFFIX: &str = ".mov";

/// The size of a folder's video without any frame.
pub const LEAST_SIZE: u64 = atoms::file_bound(0, 0, None);

/// What a video is like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub pace: Pace,
    pub has_captions: bool,
}

impl Style {
    fn captions(self, camera: &Path) -> Option<Captions> {
        self.has_captions.then(|| Captions::new(camera))
    }
}

/// How a video plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    #[default]
    Recorded,
    /// This many frames in 1000 seconds.
    Fixed(u32),
}

/// The forms that a video has had. The earlier ones are made only to recognise what an export already holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    Current,
    /// Its captions are not marked as forced, so VLC does not show them until it is asked to.
    UnforcedCaptions,
    /// Besides that, its picture sizes are described as they appear, with no word on the shape of pixels.
    First,
}

impl Edition {
    pub const ALL: [Self; 3] = [Self::Current, Self::UnforcedCaptions, Self::First];
}

/// One frame's JPEG within the video.
pub struct Slice {
    pub recording: Arc<Recording>,
    pub entry: FrameEntry,
    /// See [`Frame::placed`].
    pub placed: Time,
    /// Where it ends, counted from the first JPEG.
    end: u64,
}

pub struct Video {
    header: Vec<u8>,
    slices: Vec<Slice>,
    /// The header of the `free` atom, if there is one.
    padding: Vec<u8>,
    len: u64,
    /// The frames that it lacks, each with the reason.
    pub skipped: Vec<(Frame, Problem)>,
}

/// The size of a folder's video, from the index alone.
pub fn size_of_video(folder: &Folder, style: Style) -> Result<u64> {
    let mut count = 0;
    let mut bytes = 0;
    for batch in folder.listed()? {
        for frame in batch? {
            count += 1;
            bytes += u64::from(frame.size_bound());
        }
    }
    let captions = style.captions(&folder.camera.name);
    let caption_len = captions.as_ref().map(Captions::max_len);
    Ok(atoms::file_bound(count, bytes, caption_len))
}

impl Video {
    /// The video that stands beside `folder`, whose size is `len`.
    pub fn of_folder(folder: &Folder, style: Style, len: u64) -> Result<Self> {
        Self::in_edition(folder, style, len, Edition::Current)
    }

    pub fn in_edition(folder: &Folder, style: Style, len: u64, edition: Edition) -> Result<Self> {
        let mut builder = Builder::new(&folder.camera.name, style);
        builder.edition = edition;
        builder.add(folder)?;
        Ok(builder.finish(Some(len)))
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn frames(&self) -> usize {
        self.slices.len()
    }

    pub fn memory(&self) -> usize {
        self.header.capacity() + self.slices.capacity() * size_of::<Slice>()
    }

    /// Equal for videos with equal tables.
    pub fn digest(&self) -> u64 {
        digest(&self.header)
    }

    /// Fills `buffer` from `offset` on, which must not reach past the end. Each record is checked
    /// again.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> recording::Result<()> {
        let mut window = Window { offset, buffer };
        let data_end = self.start_of(self.slices.len());
        window.put(0, &self.header);
        if let Some(overlap) = window.overlap(data_end..u64::MAX) {
            overlap.buffer.fill(0);
        }
        window.put(data_end, &self.padding);

        for run in self.runs(window.bytes()) {
            let reader = self.slices[run.start].recording.reader()?;
            for number in run {
                let slice = &self.slices[number];
                let bytes = self.bytes_of(number);
                let picture = reader.picture(slice.entry)?;
                if u64::from(picture.jpeg_len()) != bytes.end - bytes.start {
                    return Err(slice.recording.broken(slice.entry).into());
                }
                if let Some(overlap) = window.overlap(bytes) {
                    reader.copy(&picture, overlap.skipped, overlap.buffer)?;
                }
            }
        }
        Ok(())
    }

    /// The first offset from `offset` on at which no JPEG is cut in two, or else the video's end.
    pub fn cut_from(&self, offset: u64) -> u64 {
        let base = self.header.len() as u64;
        let number = self
            .slices
            .partition_point(|slice| base + slice.end < offset);
        if offset > base && number < self.slices.len() {
            return self.bytes_of(number).end;
        }
        offset.min(self.len)
    }

    /// The frames whose JPEGs lie within `bytes`, which start and end at cuts. Each has its place in those.
    pub fn frames_in(&self, bytes: Range<u64>) -> impl Iterator<Item = (&Slice, Range<usize>)> {
        let start = bytes.start;
        self.runs(bytes).into_iter().flatten().map(move |number| {
            let (slice, jpeg) = (&self.slices[number], self.bytes_of(number));
            let place = (jpeg.start - start) as usize..(jpeg.end - start) as usize;
            (slice, place)
        })
    }

    /// Has the records behind these bytes of the video fetched into the kernel's cache.
    pub fn prefetch(&self, bytes: Range<u64>) {
        for run in self.runs(bytes) {
            let Ok(reader) = self.slices[run.start].recording.reader() else {
                continue;
            };
            reader.prefetch(self.slices[run].iter().map(|slice| slice.entry));
        }
    }

    /// Where the slice with this number starts in the file.
    fn start_of(&self, number: usize) -> u64 {
        let base = self.header.len() as u64;
        match number {
            0 => base,
            _ => base + self.slices[number - 1].end,
        }
    }

    fn bytes_of(&self, number: usize) -> Range<u64> {
        self.start_of(number)..self.start_of(number + 1)
    }

    /// The numbers of the slices that `bytes` touches, in runs from one recording.
    fn runs(&self, bytes: Range<u64>) -> Vec<Range<usize>> {
        let slices = &self.slices;
        let base = self.header.len() as u64;
        if bytes.end <= base {
            return Vec::new();
        }
        let first = slices.partition_point(|slice| base + slice.end <= bytes.start);
        let last = slices.partition_point(|slice| base + slice.end < bytes.end);
        let touched = &slices[first..(last + 1).clamp(first, slices.len())];

        let mut runs = Vec::new();
        let mut start = first;
        for run in by_recording(touched, |slice| &slice.recording) {
            runs.push(start..start + run.len());
            start += run.len();
        }
        runs
    }
}

/// The buffer of a read, and where in the file it starts.
struct Window<'a> {
    offset: u64,
    buffer: &'a mut [u8],
}

/// What a read wants of one part of the file.
struct Overlap<'a> {
    /// The bytes of the part that lie before the read.
    skipped: u64,
    buffer: &'a mut [u8],
}

impl Window<'_> {
    fn bytes(&self) -> Range<u64> {
        self.offset..self.offset + self.buffer.len() as u64
    }

    fn overlap(&mut self, part: Range<u64>) -> Option<Overlap<'_>> {
        let start = part.start.max(self.offset);
        let end = part.end.min(self.bytes().end);
        if start >= end {
            return None;
        }
        let within = (start - self.offset) as usize..(end - self.offset) as usize;
        Some(Overlap {
            skipped: start - part.start,
            buffer: &mut self.buffer[within],
        })
    }

    /// Copies what is wanted of `bytes`, which stand at `start` in the file.
    fn put(&mut self, start: u64, bytes: &[u8]) {
        if let Some(Overlap { skipped, buffer }) = self.overlap(start..start + bytes.len() as u64) {
            let rest = &bytes[skipped as usize..];
            buffer.copy_from_slice(&rest[..buffer.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_takes_only_its_share_of_each_part() {
        let mut buffer = *b"......";
        let mut window = Window {
            offset: 10,
            buffer: &mut buffer,
        };
        window.put(0, b"before it.");
        window.put(8, b"abcd");
        window.put(13, b"e");
        window.put(15, b"fgh");
        window.put(16, b"behind it");
        assert_eq!(&buffer, b"cd.e.f");
    }
}
