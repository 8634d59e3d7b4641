//! Times the frames of a walk, and makes a [`Video`] of them.

use std::path::Path;

use super::atoms::{self, Track, TrackSample, WIDE_HEADER};
use super::captions::Captions;
use super::pieces::Piece;
use super::sizes::NO_SIZE;
use super::{Edition, OnLoss, Pace, Slice, Style, Video};
use crate::format::{SECOND, Time};
use crate::support::limits::LIMITS;
use crate::support::problem::{Problem, ProblemKind, Result};
use crate::view::Item;

/// Keeps `moov`, whose length has 32 bits, below 4 GiB.
const MAX_SAMPLES: u64 = 100_000_000;

/// The frames of a video that is still to be made.
pub struct Builder<'a> {
    camera: &'a Path,
    style: Style,
    pieces: Vec<Piece>,
}

impl<'a> Builder<'a> {
    /// Takes the intact frames of a `walk` that goes in playing order. `on_loss` decides whether the video may do without
    /// the others.
    pub fn new(
        camera: &'a Path,
        style: Style,
        walk: impl Iterator<Item = Item>,
        on_loss: OnLoss,
    ) -> Result<Self> {
        let most = MAX_SAMPLES.min(LIMITS.frames_in_memory);
        let mut pieces = Vec::new();
        for item in walk {
            match Piece::of(item) {
                Ok(piece) => pieces.extend(piece),
                Err(loss) => on_loss(*loss)?,
            }
            if pieces.len() as u64 > most {
                let cause = format!("a video cannot hold more than {most} frames");
                let remedy = "select fewer with --from, --to or --every";
                return Err(Problem::new(camera, cause, remedy).of_kind(ProblemKind::Limit));
            }
        }
        Ok(Self {
            camera,
            style,
            pieces,
        })
    }

    /// The video, padded to `len` if that is given.
    pub fn video(&self, len: Option<u64>, edition: Edition) -> Video {
        let pieces = len.map_or(&self.pieces[..], |len| self.fitting(len, edition));
        let header = self.header(pieces, edition);
        let mut slices = Vec::with_capacity(pieces.len());
        let mut end = 0;
        for Piece { frame, len, .. } in pieces {
            end += u64::from(*len);
            slices.push(Slice {
                recording: frame.recording.clone(),
                entry: frame.entry,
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
        }
    }

    /// The frames that fit in a file of `len` bytes. Only an index that was mended since the size was taken
    /// can make it too small.
    fn fitting(&self, len: u64, edition: Edition) -> &[Piece] {
        let caption_len = self
            .style
            .captions(self.camera, edition)
            .as_ref()
            .map(Captions::max_len);
        let (mut count, mut bytes) = (0, 0);
        let is_too_much = |piece: &Piece| {
            count += 1;
            bytes += u64::from(piece.len);
            atoms::file_bound(count, bytes, caption_len) > len
        };
        let end = self.pieces.iter().position(is_too_much);
        &self.pieces[..end.unwrap_or(self.pieces.len())]
    }

    fn header(&self, pieces: &[Piece], edition: Edition) -> Vec<u8> {
        let mut captions = self.style.captions(self.camera, edition);
        let times = pieces.iter().map(|piece| piece.frame.placed);
        let created = times.clone().next().unwrap_or(Time(0));
        let (time_scale, durations) = match self.style.pace {
            Pace::Recorded => (SECOND as u32, recorded_durations(times)),
            Pace::Fixed(rate) => (rate, vec![1000; pieces.len()]),
        };
        // A picture whose size is unknown gets that of the one before it, or the first known one.
        let first_size = pieces.iter().find_map(|piece| piece.size);
        let mut size = first_size.unwrap_or(NO_SIZE);
        let mut samples = Vec::with_capacity(pieces.len());
        for (piece, duration) in pieces.iter().zip(durations) {
            if let Some(captions) = &mut captions {
                captions.add(piece.frame.moment(), duration);
            }
            size = piece.size.unwrap_or(size);
            samples.push(TrackSample {
                len: piece.len,
                duration,
                size,
            });
        }
        let track = Track {
            samples: &samples,
            time_scale,
            created,
            edition,
            captions: captions.as_ref().map_or(&[], |captions| &captions.all),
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
