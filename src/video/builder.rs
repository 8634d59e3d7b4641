//! Collects frames, puts them in order and times them, and makes a [`Video`] of them.

use std::path::Path;
use std::sync::Arc;

use super::atoms::{self, Sample, Track, WIDE_HEADER};
use super::captions::Captions;
use super::sizes::NO_SIZE;
use super::{Pace, SizeOrder, Slice, Style, Video};
use crate::format::{PictureSize, SECOND, Time};
use crate::recording::{FrameEntry, Recording};
use crate::support::limits::LIMITS;
use crate::support::problem::{Problem, Result};
use crate::view::{DescribedFrame, Folder, Frame, Moment};

/// Frames whose records are fetched side by side.
const BATCH: usize = 2048;

/// Keeps `moov`, whose length has 32 bits, below 4 GiB.
const MAX_SAMPLES: u64 = 100_000_000;

/// Collects frames for a video.
pub struct Builder {
    pieces: Vec<Piece>,
    skipped: Vec<(Frame, Problem)>,
    pace: Pace,
    captions: Option<Captions>,
    pub(super) size_order: SizeOrder,
}

struct Piece {
    recording: Arc<Recording>,
    entry: FrameEntry,
    moment: Moment,
    placed: Time,
    len: u32,
    size: Option<PictureSize>,
}

impl Builder {
    pub fn new(camera: &Path, style: Style) -> Self {
        Self {
            pieces: Vec::new(),
            skipped: Vec::new(),
            pace: style.pace,
            captions: style.captions(camera),
            size_order: SizeOrder::default(),
        }
    }

    /// Adds the folder's intact frames, and notes the others as skipped.
    pub fn add(&mut self, folder: &Folder) -> Result<()> {
        let most = MAX_SAMPLES.min(LIMITS.frames_in_memory);
        for batch in folder.described(BATCH)? {
            for piece in pieces_of(&batch?)? {
                match piece {
                    Ok(piece) => self.pieces.push(piece),
                    Err(skipped) => self.skipped.push(skipped),
                }
            }
            if (self.pieces.len() + self.skipped.len()) as u64 > most {
                let cause = format!("a video cannot hold more than {most} frames");
                let remedy = "select fewer with --from, --to or --every";
                return Err(Problem::new(&folder.path(), cause, remedy));
            }
        }
        Ok(())
    }

    /// The video, padded to `len` if that is given.
    pub fn finish(mut self, len: Option<u64>) -> Video {
        // An outlier plays where it was recorded, not years away.
        self.pieces
            .sort_by_key(|piece| (piece.placed, piece.placed != piece.moment.time));
        if let Some(len) = len {
            self.cut_to(len);
        }
        let header = self.header();

        let mut slices = Vec::with_capacity(self.pieces.len());
        let mut end = 0;
        for piece in self.pieces {
            end += u64::from(piece.len);
            slices.push(Slice {
                recording: piece.recording,
                entry: piece.entry,
                placed: piece.placed,
                end,
            });
        }
        let used = header.len() as u64 + end;
        let padding = match len {
            Some(len) => atoms::wide_header(b"free", len - used - WIDE_HEADER),
            None => Vec::new(),
        };
        Video {
            header,
            slices,
            padding,
            len: len.unwrap_or(used),
            skipped: self.skipped,
        }
    }

    /// Drops the frames that do not fit in a file of `len` bytes. Only an index that was mended
    /// since the size was taken can make it too small.
    fn cut_to(&mut self, len: u64) {
        let caption_len = self.captions.as_ref().map(Captions::max_len);
        let mut fitting = 0;
        let mut bytes = 0;
        for piece in &self.pieces {
            bytes += u64::from(piece.len);
            if atoms::file_bound(fitting + 1, bytes, caption_len) > len {
                break;
            }
            fitting += 1;
        }
        self.pieces.truncate(fitting as usize);
    }

    fn header(&mut self) -> Vec<u8> {
        let time_scale = match self.pace {
            Pace::Recorded => SECOND as u32,
            Pace::Fixed(rate) => rate,
        };
        let durations = match self.pace {
            Pace::Recorded => recorded_durations(self.pieces.iter().map(|piece| piece.placed)),
            Pace::Fixed(_) => vec![1000; self.pieces.len()],
        };
        // A picture whose size is unknown gets that of the one before it, or the first known one.
        let first_size = self.pieces.iter().find_map(|piece| piece.size);
        let mut size = first_size.unwrap_or(NO_SIZE);
        let mut samples = Vec::with_capacity(self.pieces.len());
        for (piece, duration) in self.pieces.iter().zip(durations) {
            if let Some(captions) = &mut self.captions {
                captions.add(piece.moment, duration);
            }
            size = piece.size.unwrap_or(size);
            samples.push(Sample {
                len: piece.len,
                duration,
                size,
            });
        }
        let created = match self.pieces.first() {
            Some(first) => first.placed,
            None => Time(0),
        };
        let track = Track {
            samples: &samples,
            time_scale,
            created,
            size_order: self.size_order,
            captions: match &self.captions {
                Some(captions) => &captions.all,
                None => &[],
            },
        };
        track.header()
    }
}

/// A record is read only where its header leaves open whether it is intact, or how large its picture is.
/// A broken frame has its problem in its place.
fn pieces_of(
    frames: &[DescribedFrame],
) -> Result<Vec<std::result::Result<Piece, (Frame, Problem)>>> {
    let mut pieces = Vec::with_capacity(frames.len());
    for DescribedFrame { frame, info } in frames {
        let piece = |len: u32, size: Option<PictureSize>| Piece {
            recording: Arc::clone(&frame.recording),
            entry: frame.entry,
            moment: frame.moment(),
            placed: frame.placed,
            len,
            size,
        };
        if let Some(info) = info
            && info.dimensions.is_some()
        {
            pieces.push(Ok(piece(info.jpeg_len, info.dimensions)));
            continue;
        }
        let reader = frame.recording.reader()?;
        pieces.push(match reader.picture(frame.entry) {
            Ok(picture) => Ok(piece(picture.jpeg_len(), reader.picture_size(&picture))),
            Err(error) => Err((frame.clone(), error.into())),
        });
    }
    Ok(pieces)
}

/// How many milliseconds each frame shows. Equal times play 1 ms apart, the last frame lasts as
/// long as the one before it but at most a second, and a gap is cut to the 24 days that players
/// can take.
fn recorded_durations(mut times: impl Iterator<Item = Time>) -> Vec<u32> {
    let Some(mut start) = times.next() else {
        return Vec::new();
    };
    let mut durations = Vec::new();
    for time in times {
        let end = time.max(start + 1);
        durations.push((end - start).min(i32::MAX.into()) as u32);
        start = end;
    }
    let before_last = durations.last().copied().unwrap_or(u32::MAX);
    durations.push(before_last.min(SECOND as u32));
    durations
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::DAY;

    fn durations(times: &[i64]) -> Vec<u32> {
        recorded_durations(times.iter().copied().map(Time))
    }

    #[test]
    fn equal_times_play_a_millisecond_apart_and_later_frames_stay_on_time() {
        assert_eq!(
            durations(&[0, 0, 0, 1, 500, 5000]),
            [1, 1, 1, 497, 4500, 1000]
        );
    }

    #[test]
    fn the_last_frame_lasts_as_long_as_the_one_before_it() {
        assert!(durations(&[]).is_empty());
        assert_eq!(durations(&[7]), [1000]);
        assert_eq!(durations(&[0, 200]), [200, 200]);
    }

    #[test]
    fn a_gap_is_cut_to_what_players_take() {
        assert_eq!(durations(&[0, 100 * DAY]), [i32::MAX as u32, 1000]);
    }
}
