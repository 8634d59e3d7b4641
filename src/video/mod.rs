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

use crate::recording::{self, FrameEntry, Loss, Recording};
use crate::support::problem::{Result, digest};
use crate::support::ranges::meet;
use crate::view::{Depth, Folder, Frame, Item, by_recording};

/// What a video's name has behind that of its folder.
pub const SUFFIX: &str = ".mov";

/// The size of a folder's video without any frame.
pub const LEAST_SIZE: u64 = atoms::file_bound(0, 0, None);

/// Called for each loss among a video's frames. An error keeps the video from being made.
pub type OnLoss = fn(Loss) -> Result<()>;

/// What a video is like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub pace: Pace,
    pub has_captions: bool,
}

impl Style {
    fn captions(self, camera: &Path, edition: Edition) -> Option<Captions> {
        self.has_captions.then(|| Captions::new(camera, edition))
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
    /// A camera's name that is written from right to left reorders the time in its captions.
    BareNames,
    /// Besides that, its captions are not marked as forced, so VLC does not show them until it is asked to.
    UnforcedCaptions,
    /// Besides that, its picture sizes are described as they appear, with no word on the shape of pixels.
    First,
}

impl Edition {
    pub const ALL: [Self; 4] = [
        Self::Current,
        Self::BareNames,
        Self::UnforcedCaptions,
        Self::First,
    ];
}

/// One frame's JPEG within the video.
struct Slice {
    recording: Arc<Recording>,
    entry: FrameEntry,

    /// Where it ends, counted from the first JPEG.
    end: u64,
}

pub struct Video {
    header: Vec<u8>,
    slices: Vec<Slice>,
    /// The header of the `free` atom, if there is one.
    padding: Vec<u8>,
    len: u64,
}

/// The size of a folder's video, from the index alone.
pub fn size_of_video(folder: &Folder, style: Style, on_loss: OnLoss) -> Result<u64> {
    let (mut count, mut bytes) = (0, 0);
    for item in folder.walk(Depth::Index) {
        match item {
            Item::Frame(frame, _) => {
                (count, bytes) = (count + 1, bytes + u64::from(frame.size_bound()))
            }
            Item::Loss(loss) => on_loss(loss)?,
            _ => {}
        }
    }
    let captions = style.captions(&folder.camera.name, Edition::Current);
    let caption_len = captions.as_ref().map(Captions::max_len);
    Ok(atoms::file_bound(count, bytes, caption_len))
}

impl Video {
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
        let data_end = self.start_of(self.slices.len());
        if let Some((_, zeros)) = overlap(offset, buffer, data_end..u64::MAX) {
            zeros.fill(0);
        }
        for (start, made) in [(0, &self.header), (data_end, &self.padding)] {
            if let Some((skipped, out)) = overlap(offset, buffer, start..start + made.len() as u64)
            {
                out.copy_from_slice(&made[skipped as usize..][..out.len()]);
            }
        }
        for run in self.runs(offset..offset + buffer.len() as u64) {
            let reader = self.slices[run.start].recording.reader()?;
            for number in run {
                let slice = &self.slices[number];
                let bytes = self.bytes_of(number);
                let picture = reader.picture(slice.entry)?;
                if u64::from(picture.jpeg_len()) != bytes.end - bytes.start {
                    return Err(slice.recording.broken(slice.entry).into());
                }
                if let Some((skipped, out)) = overlap(offset, buffer, bytes) {
                    reader.copy(&picture, skipped, out)?;
                }
            }
        }
        Ok(())
    }

    /// Whether `frame`, with a JPEG of `len` bytes, is the one with this `number`.
    pub fn has_at(&self, number: usize, frame: &Frame, len: usize) -> bool {
        let is_it = |slice: &Slice| {
            (slice.recording.name(), slice.entry.offset)
                == (frame.recording.name(), frame.entry.offset)
        };
        self.slices.get(number).is_some_and(is_it)
            && self.start_of(number + 1) - self.start_of(number) == len as u64
    }

    /// The bytes before the first JPEG, and those behind the last.
    pub fn around_pictures(&self) -> [Range<u64>; 2] {
        [
            0..self.start_of(0),
            self.start_of(self.slices.len())..self.len,
        ]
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

/// What a read of `buffer` at `offset` wants of one `part` of the file: how many of the part's bytes lie before
/// it, and where the rest goes.
fn overlap(offset: u64, buffer: &mut [u8], part: Range<u64>) -> Option<(u64, &mut [u8])> {
    let both = meet(&part, &(offset..offset + buffer.len() as u64));
    let within = (both.start - offset) as usize..both.end.checked_sub(offset)? as usize;
    (!both.is_empty()).then(|| (both.start - part.start, &mut buffer[within]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_takes_only_its_share_of_each_part() {
        let mut buffer = *b"abcdef";
        let mut share =
            |part| overlap(10, &mut buffer, part).map(|(skipped, out)| (skipped, out.to_vec()));
        assert_eq!(
            [share(0..4), share(0..10), share(16..25)],
            [None, None, None]
        );
        assert_eq!(share(8..12), Some((2, b"ab".to_vec())));
        assert_eq!(share(15..u64::MAX), Some((0, b"f".to_vec())));
    }
}
