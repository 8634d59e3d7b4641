//! Collects frames, puts them in order and times them, and makes a [`Video`] of them.

use std::path::Path;

use super::atoms::{self, Sample, Track, WIDE_HEADER};
use super::captions::Captions;
use super::sizes::NO_SIZE;
use super::{Edition, Pace, Pieces, Slice, Style, Video};
use crate::format::{SECOND, Time};
use crate::support::limits::LIMITS;
use crate::support::problem::Result;
use crate::view::Folder;

/// Keeps `moov`, whose length has 32 bits, below 4 GiB.
const MAX_SAMPLES: u64 = 100_000_000;

/// Collects frames for a video.
pub struct Builder {
    pieces: Pieces,
    pace: Pace,
    captions: Option<Captions>,
    pub(super) edition: Edition,
}

impl Builder {
    pub fn new(camera: &Path, style: Style) -> Self {
        Self {
            pieces: Pieces::default(),
            pace: style.pace,
            captions: style.captions(camera),
            edition: Edition::Current,
        }
    }

    /// Adds the folder's intact frames, and notes the others as skipped.
    pub fn add(&mut self, folder: &Folder) -> Result<()> {
        self.pieces
            .add(folder, MAX_SAMPLES.min(LIMITS.frames_in_memory))
    }

    /// The video, padded to `len` if that is given.
    pub fn finish(mut self, len: Option<u64>) -> Video {
        self.pieces
            .intact
            .sort_by_key(|piece| piece.frame.playing_order());
        if let Some(len) = len {
            self.cut_to(len);
        }
        let header = self.header();

        let mut slices = Vec::with_capacity(self.pieces.intact.len());
        let mut end = 0;
        for piece in self.pieces.intact {
            end += u64::from(piece.len);
            slices.push(Slice {
                recording: piece.frame.recording,
                entry: piece.frame.entry,
                placed: piece.frame.placed,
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
            skipped: self.pieces.skipped,
        }
    }

    /// Drops the frames that do not fit in a file of `len` bytes. Only an index that was mended
    /// since the size was taken can make it too small.
    fn cut_to(&mut self, len: u64) {
        let caption_len = self.captions.as_ref().map(Captions::max_len);
        let mut fitting = 0;
        let mut bytes = 0;
        for piece in &self.pieces.intact {
            bytes += u64::from(piece.len);
            if atoms::file_bound(fitting + 1, bytes, caption_len) > len {
                break;
            }
            fitting += 1;
        }
        self.pieces.intact.truncate(fitting as usize);
    }

    fn header(&mut self) -> Vec<u8> {
        let time_scale = match self.pace {
            Pace::Recorded => SECOND as u32,
            Pace::Fixed(rate) => rate,
        };
        let durations = match self.pace {
            Pace::Recorded => {
                recorded_durations(self.pieces.intact.iter().map(|piece| piece.frame.placed))
            }
            Pace::Fixed(_) => vec![1000; self.pieces.intact.len()],
        };
        // A picture whose size is unknown gets that of the one before it, or the first known one.
        let first_size = self.pieces.intact.iter().find_map(|piece| piece.size);
        let mut size = first_size.unwrap_or(NO_SIZE);
        let mut samples = Vec::with_capacity(self.pieces.intact.len());
        for (piece, duration) in self.pieces.intact.iter().zip(durations) {
            if let Some(captions) = &mut self.captions {
                captions.add(piece.frame.moment(), duration);
            }
            size = piece.size.unwrap_or(size);
            samples.push(Sample {
                len: piece.len,
                duration,
                size,
            });
        }
        let created = match self.pieces.intact.first() {
            Some(first) => first.frame.placed,
            None => Time(0),
        };
        let track = Track {
            samples: &samples,
            time_scale,
            created,
            edition: self.edition,
            captions: match &self.captions {
                Some(captions) => &captions.all,
                None => &[],
            },
        };
        track.header()
    }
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
