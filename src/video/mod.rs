//! Frames as a QuickTime file: generated tables, then slices of the recordings. Knows nothing of FUSE.
//!
//! A folder's video must have a size before any header is read. It gets the most that its tables and
//! JPEGs can measure, and what they leave over is a `free` atom of zeros at the end. So the file holds
//! the selected JPEGs and no other byte of the archive.

mod atoms;
mod sizes;

use std::ops::Range;
use std::sync::Arc;

use self::atoms::{Sample, Track, WIDE_HEADER};
pub use self::sizes::SizeOrder;
use crate::format::{Entry, PictureSize, SECOND, Time};
use crate::recording::Recording;
use crate::support::parallel;
use crate::support::problem::{Problem, Result, digest};
use crate::view::{Folder, Frame, Frames};

/// What a video's name has behind that of its folder.
pub const SUFFIX: &str = ".mov";

/// Frames whose records are fetched side by side.
const BATCH: usize = 2048;

/// Keeps `moov`, whose length has 32 bits, below 4 GiB.
const MAX_SAMPLES: usize = 100_000_000;

/// How a video plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    #[default]
    Recorded,
    /// This many frames in 1000 seconds.
    Fixed(u32),
}

/// One frame's JPEG within the video.
struct Slice {
    recording: Arc<Recording>,
    entry: Entry,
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
pub fn size_of_video(folder: &Folder) -> Result<u64> {
    let (mut frames, mut count, mut bytes) = (folder.frames(None)?, 0, 0);
    while let Some(frame) = frames.next_frame()? {
        (count, bytes) = (count + 1, bytes + u64::from(frame.size_bound()));
    }
    Ok(atoms::header_bound(count) + bytes + WIDE_HEADER)
}

/// Collects frames for a video.
#[derive(Default)]
pub struct Builder {
    pieces: Vec<Piece>,
    size_order: SizeOrder,
}

struct Piece {
    recording: Arc<Recording>,
    entry: Entry,
    home: Time,
    len: u32,
    size: Option<PictureSize>,
}

impl Builder {
    /// Adds the intact ones among `frames`, and reports the others as skipped.
    pub fn add(&mut self, mut frames: Frames) -> Result<()> {
        loop {
            let batch = frames.next_inspected(BATCH)?;
            if batch.is_empty() {
                return Ok(());
            }
            let runs: Vec<_> = batch
                .chunk_by(|a, b| Arc::ptr_eq(&a.0.recording, &b.0.recording))
                .flat_map(|run| run.chunks(64))
                .collect();
            let pieces = parallel::map(&runs, |run| -> Result<Vec<Piece>> {
                let reader = run[0].0.recording.reader()?;
                let piece = |Frame {
                                 recording,
                                 entry,
                                 home,
                                 ..
                             }: &Frame| {
                    let picture = reader.picture(*entry).inspect_err(Problem::skip).ok()?;
                    let size = reader.picture_size(&picture);
                    Some(Piece {
                        recording: Arc::clone(recording),
                        entry: *entry,
                        home: *home,
                        len: picture.len(),
                        size,
                    })
                };
                Ok(run.iter().filter_map(|(frame, _)| piece(frame)).collect())
            });

            for pieces in pieces {
                self.pieces.extend(pieces?);
            }

            if self.pieces.len() > MAX_SAMPLES {
                let cause = format!("a video cannot hold more than {MAX_SAMPLES} frames");
                return Err(Problem::new(
                    &batch[0].0.recording.path(),
                    cause,
                    "select fewer with --from, --to or --every",
                ));
            }
        }
    }

    /// The video, padded to `len` if that is given.
    pub fn finish(mut self, pace: Pace, len: Option<u64>) -> Video {
        // A frame with a wild time plays where it was recorded, not years away.
        self.pieces
            .sort_by_key(|piece| (piece.home, piece.home != piece.entry.time));
        if let Some(len) = len {
            // Only an index that was mended since the size was taken can make it too small.
            let mut needed = atoms::header_bound(0) + WIDE_HEADER;
            let each = atoms::header_bound(1) - atoms::header_bound(0);
            self.pieces.retain(|piece| {
                needed += each + u64::from(piece.len);
                needed <= len
            });
        }
        let (time_scale, durations) = match pace {
            Pace::Recorded => (
                SECOND as u32,
                recorded_durations(self.pieces.iter().map(|piece| piece.home)),
            ),
            Pace::Fixed(rate) => (rate, vec![1000; self.pieces.len()]),
        };
        let mut size = self
            .pieces
            .iter()
            .find_map(|piece| piece.size)
            .unwrap_or(PictureSize {
                width: 0,
                height: 0,
            });
        let sample = |(piece, duration): (&Piece, u32)| {
            size = piece.size.unwrap_or(size);
            Sample {
                len: piece.len,
                duration,
                size,
            }
        };
        let samples: Vec<Sample> = self.pieces.iter().zip(durations).map(sample).collect();
        let created = self.pieces.first().map_or(Time(0), |first| first.home);
        let header = Track {
            samples: &samples,
            time_scale,
            created,
            size_order: self.size_order,
        }
        .header();
        let mut end = 0;
        let slice = |Piece {
                         recording,
                         entry,
                         len,
                         ..
                     }| {
            end += u64::from(len);
            Slice {
                recording,
                entry,
                end,
            }
        };
        let slices = self.pieces.into_iter().map(slice).collect();
        let used = header.len() as u64 + end;
        let padding = len
            .map(|len| atoms::wide_header(b"free", len - used - WIDE_HEADER))
            .unwrap_or_default();
        Video {
            header,
            slices,
            padding,
            len: len.unwrap_or(used),
        }
    }
}

/// How many milliseconds each frame shows. Equal times play 1 ms apart, the last frame lasts as long
/// as the one before it but at most a second, and a gap is cut to the 24 days that players can take.
fn recorded_durations(times: impl Iterator<Item = Time>) -> Vec<u32> {
    let (mut durations, mut shown) = (Vec::new(), None);
    for time in times {
        let start = shown.map_or(time, |before: Time| time.max(before + 1));
        durations.extend(shown.map(|before| (start - before).min(i32::MAX.into()) as u32));
        shown = Some(start);
    }
    let last = durations
        .last()
        .map_or(SECOND as u32, |before| (*before).min(SECOND as u32));
    durations.extend(shown.map(|_| last));
    durations
}

impl Video {
    /// The video that stands beside `folder`, whose size is `len`.
    pub fn of_folder(folder: &Folder, pace: Pace, len: u64) -> Result<Self> {
        Self::with_size_order(folder, pace, len, SizeOrder::default())
    }

    pub fn with_size_order(
        folder: &Folder,
        pace: Pace,
        len: u64,
        size_order: SizeOrder,
    ) -> Result<Self> {
        let mut builder = Builder {
            pieces: Vec::new(),
            size_order,
        };
        builder.add(folder.frames(None)?)?;
        Ok(builder.finish(pace, Some(len)))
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

    /// Fills `buffer` from `offset` on, which must not reach past the end. Each record is checked again.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let wanted = offset..offset + buffer.len() as u64;
        let within =
            |part: &Range<u64>| (part.start - offset) as usize..(part.end - offset) as usize;
        let data_end = self.start_of(self.slices.len());
        buffer[within(&(data_end.clamp(wanted.start, wanted.end)..wanted.end))].fill(0);
        for (start, bytes) in [(0, &self.header), (data_end, &self.padding)] {
            let part = start.max(wanted.start)..wanted.end.min(start + bytes.len() as u64);
            if !part.is_empty() {
                buffer[within(&part)].copy_from_slice(
                    &bytes[(part.start - start) as usize..(part.end - start) as usize],
                );
            }
        }
        for (first, run) in self.runs(&wanted) {
            let reader = run[0].recording.reader()?;
            for (at, slice) in (first..).zip(run) {
                let (picture, whole) = (
                    reader.picture(slice.entry)?,
                    self.start_of(at)..self.start_of(at + 1),
                );
                if u64::from(picture.len()) != whole.end - whole.start {
                    return Err(slice.recording.broken(slice.entry));
                }
                let part = whole.start.max(wanted.start)..whole.end.min(wanted.end);
                reader.copy(
                    &picture,
                    part.start - whole.start,
                    &mut buffer[within(&part)],
                )?;
            }
        }
        Ok(())
    }

    /// Asks for the records behind these bytes of the video to be fetched in the background.
    pub fn will_need(&self, bytes: Range<u64>) {
        for (first, run) in self.runs(&bytes) {
            let records = (first..).zip(run).map(|(at, slice)| {
                (
                    slice.entry.offset,
                    self.start_of(at + 1) - self.start_of(at),
                )
            });
            _ = run[0]
                .recording
                .reader()
                .map(|reader| reader.will_need_records(records));
        }
    }

    /// Where slice `at` starts in the file.
    fn start_of(&self, at: usize) -> u64 {
        self.header.len() as u64
            + at.checked_sub(1)
                .map_or(0, |before| self.slices[before].end)
    }

    /// The slices that `bytes` touches, in runs from one recording, each with its first slice's number.
    fn runs(&self, bytes: &Range<u64>) -> impl Iterator<Item = (usize, &[Slice])> {
        let base = self.header.len() as u64;
        let first = self
            .slices
            .partition_point(|slice| base + slice.end <= bytes.start);
        let beyond = usize::from(bytes.end > base)
            + self
                .slices
                .partition_point(|slice| base + slice.end < bytes.end);
        let touched = &self.slices[first..beyond.clamp(first, self.slices.len())];
        touched
            .chunk_by(|a, b| Arc::ptr_eq(&a.recording, &b.recording))
            .scan(first, |next, run| {
                *next += run.len();
                Some((*next - run.len(), run))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_times_play_a_millisecond_apart_and_later_frames_stay_on_time() {
        let durations = recorded_durations([0, 0, 0, 1, 500, 5000].into_iter().map(Time));
        assert_eq!(durations, [1, 1, 1, 497, 4500, 1000]);
    }
}
