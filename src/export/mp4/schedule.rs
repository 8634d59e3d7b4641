//! When each camera's pictures show in the clip.

use std::collections::VecDeque;
use std::slice;

use crate::export::Clip;
use crate::format::{SECOND, Time};
use crate::support::limits::LIMITS;
use crate::support::problem::{Problem, Result};
use crate::video::{Pace, Piece, Pieces};
use crate::view::{Folder, Frame, GAP_AT_LEAST, Moment};

/// A pause in all cameras is cut to this.
const LONGEST_PAUSE: i64 = 2 * SECOND;

/// The last pictures stay for this long.
const ENDING: i64 = SECOND;

/// Frames of different cameras that lie closer than this show at the same instant. Otherwise eight cameras
/// would make more pictures a second than a phone decodes.
const TOGETHER: i64 = SECOND / 30;

/// ffmpeg holds back all other cameras' pictures until it has seen the next one of each camera. So an idle
/// camera's picture is sent again after this many instants.
const REPEAT_AFTER: u64 = 16;

/// So many frames of a camera are fetched from the disk at once.
const FETCHED: usize = 64;

/// One picture that is sent to ffmpeg.
pub struct Cue {
    pub camera: usize,
    /// Milliseconds into the clip.
    pub at: i64,
    pub showing: Showing,
}

pub enum Showing {
    /// The camera has had no frame so far.
    Nothing,
    New(Piece),
    /// The camera's last frame once more. It is old if the other cameras have moved far beyond it.
    Repeat {
        moment: Moment,
        is_old: bool,
    },
}

impl Showing {
    pub fn moment(&self) -> Option<Moment> {
        match self {
            Self::Nothing => None,
            Self::New(piece) => Some(piece.frame.moment()),
            Self::Repeat { moment, .. } => Some(*moment),
        }
    }
}

/// It is told of each folder that has been read, with the frames that are broken.
type FolderListener<'a> = &'a mut dyn FnMut(Vec<(Frame, Problem)>);

pub struct Schedule<'a> {
    tracks: Vec<Track<'a>>,
    clock: Clock,
    /// The pass that reads headers has one. The other reads pictures, and has those fetched ahead.
    listener: Option<FolderListener<'a>>,
    has_ended: bool,
}

/// One camera's frames that are still to come, and what it shows now.
struct Track<'a> {
    folders: slice::Iter<'a, Folder>,
    pieces: VecDeque<Piece>,
    shown: Option<Shown>,
    /// The number of the instant at which it was last sent.
    sent: Option<u64>,
    taken: usize,
}

#[derive(Clone, Copy)]
struct Shown {
    moment: Moment,
    placed: Time,
    is_old: bool,
}

impl<'a> Schedule<'a> {
    pub fn new(clips: &'a [Clip], pace: Pace, listener: Option<FolderListener<'a>>) -> Self {
        let track = |clip: &'a Clip| Track {
            folders: clip.folders.iter(),
            pieces: VecDeque::new(),
            shown: None,
            sent: None,
            taken: 0,
        };
        Self {
            tracks: clips.iter().map(track).collect(),
            clock: Clock::new(pace),
            listener,
            has_ended: false,
        }
    }

    /// The pictures of the next instant of the clip, or `None` behind its end.
    pub fn next_cues(&mut self) -> Result<Option<Vec<Cue>>> {
        for track in &mut self.tracks {
            track.fill(&mut self.listener)?;
        }
        let Some(time) = self.tracks.iter().filter_map(Track::next_time).min() else {
            return Ok(self.last_cues());
        };
        let instant = self.clock.instants;
        let at = self.clock.advance(time);
        let together = match self.clock.pace {
            Pace::Recorded => TOGETHER,
            Pace::Fixed(_) => GAP_AT_LEAST,
        };
        let mut cues = Vec::new();
        for (camera, track) in self.tracks.iter_mut().enumerate() {
            let showing = match track.next_time() {
                Some(next) if next - time < together => track.take(self.listener.is_none()),
                _ => track.repeat_if_due(time, instant),
            };
            if let Some(showing) = showing {
                track.sent = Some(instant);
                cues.push(Cue {
                    camera,
                    at,
                    showing,
                });
            }
        }
        Ok(Some(cues))
    }

    /// A player shows the last picture for no time at all, so it comes once more.
    fn last_cues(&mut self) -> Option<Vec<Cue>> {
        if std::mem::replace(&mut self.has_ended, true) {
            return None;
        }
        let at = self.clock.end()?;
        let cue = |(camera, track): (usize, &Track<'_>)| Cue {
            camera,
            at,
            showing: track.repeated(),
        };
        Some(self.tracks.iter().enumerate().map(cue).collect())
    }
}

impl Track<'_> {
    /// Reads on until there is a frame, or none is left.
    fn fill(&mut self, listener: &mut Option<FolderListener<'_>>) -> Result<()> {
        while self.pieces.is_empty()
            && let Some(folder) = self.folders.next()
        {
            let mut pieces = Pieces::default();
            pieces.add(folder, LIMITS.frames_in_memory)?;
            pieces
                .intact
                .sort_by_key(|piece| piece.frame.playing_order());
            self.pieces = pieces.intact.into();
            self.taken = 0;
            if let Some(listener) = listener {
                listener(pieces.skipped);
            }
        }
        Ok(())
    }

    fn next_time(&self) -> Option<Time> {
        self.pieces.front().map(|piece| piece.frame.placed)
    }

    fn take(&mut self, fetches_ahead: bool) -> Option<Showing> {
        if fetches_ahead && self.taken.is_multiple_of(FETCHED) {
            let next = self.pieces.iter().take(FETCHED);
            Frame::prefetch(&Vec::from_iter(next.map(|piece| piece.frame.clone())));
        }
        self.taken += 1;
        let piece = self.pieces.pop_front()?;
        self.shown = Some(Shown {
            moment: piece.frame.moment(),
            placed: piece.frame.placed,
            is_old: false,
        });
        Some(Showing::New(piece))
    }

    fn repeat_if_due(&mut self, now: Time, instant: u64) -> Option<Showing> {
        let mut is_due = self.sent.is_none_or(|sent| instant - sent >= REPEAT_AFTER);
        if let Some(shown) = &mut self.shown
            && !shown.is_old
            && now - shown.placed > GAP_AT_LEAST
        {
            shown.is_old = true;
            is_due = true;
        }
        is_due.then(|| self.repeated())
    }

    fn repeated(&self) -> Showing {
        match self.shown {
            Some(Shown { moment, is_old, .. }) => Showing::Repeat { moment, is_old },
            None => Showing::Nothing,
        }
    }
}

/// Turns recorded times into milliseconds of the clip. No two instants get the same.
struct Clock {
    pace: Pace,
    instants: u64,
    /// The latest recorded time, where that lies once pauses are cut, and where its instant was put.
    time: Time,
    due: i64,
    at: i64,
}

impl Clock {
    fn new(pace: Pace) -> Self {
        Self {
            pace,
            instants: 0,
            time: Time(0),
            due: 0,
            at: -1,
        }
    }

    fn advance(&mut self, time: Time) -> i64 {
        self.due = match self.pace {
            _ if self.instants == 0 => 0,
            Pace::Recorded => self.due + (time - self.time).clamp(0, LONGEST_PAUSE),
            Pace::Fixed(rate) => self.fixed(rate),
        };
        self.instants += 1;
        self.time = time;
        self.at = self.due.max(self.at + 1);
        self.at
    }

    /// `None` if there has been no instant.
    fn end(&self) -> Option<i64> {
        (self.instants > 0).then(|| match self.pace {
            Pace::Recorded => self.at + ENDING,
            Pace::Fixed(rate) => self.fixed(rate).max(self.at + 1),
        })
    }

    /// `rate` is in frames for each 1000 seconds.
    fn fixed(&self, rate: u32) -> i64 {
        self.instants as i64 * 1000 * SECOND / i64::from(rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn instants(pace: Pace, times: &[i64]) -> Vec<i64> {
        let mut clock = Clock::new(pace);
        let mut all = Vec::from_iter(times.iter().map(|time| clock.advance(Time(*time))));
        all.extend(clock.end());
        all
    }

    #[test]
    fn pauses_are_cut_and_equal_times_delay_no_later_frame() {
        let times = [5000, 5066, 5066, 5066, 5200, 99_000, 99_100];
        assert_eq!(
            instants(Pace::Recorded, &times),
            [0, 66, 67, 68, 200, 2200, 2300, 3300]
        );
    }

    #[test]
    fn a_fixed_rate_does_not_drift() {
        assert_eq!(
            instants(Pace::Fixed(3000), &[0, 9, 99_000]),
            [0, 333, 666, 1000]
        );
    }
}
