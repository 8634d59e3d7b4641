//! When each camera's pictures show in the clip.

use crate::format::{SECOND, Time};
use crate::video::{Pace, Piece};
use crate::view::{GAP_AT_LEAST, Item, Jpeg, Moment, Walk};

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
    /// It has a picture if the walks read those.
    New(Piece, Option<Jpeg>),
    /// The camera's last frame once more. It is old if the other cameras have moved far beyond it.
    Repeat { moment: Moment, is_old: bool },
}

impl Showing {
    pub fn moment(&self) -> Option<Moment> {
        match self {
            Self::Nothing => None,
            Self::New(piece, _) => Some(piece.frame.moment()),
            Self::Repeat { moment, .. } => Some(*moment),
        }
    }
}

pub struct Schedule {
    lanes: Vec<CameraFeed>,
    clock: Clock,
    has_ended: bool,
}

/// One camera's frames that are still to come, and what it shows now.
struct CameraFeed {
    walk: Walk,
    next: Option<(Piece, Option<Jpeg>)>,
    shown: Option<Shown>,
    /// The number of the instant at which it was last sent.
    sent: Option<u64>,
}

#[derive(Clone, Copy)]
struct Shown {
    moment: Moment,
    placed: Time,
    is_old: bool,
}

impl Schedule {
    /// There is one walk for each camera.
    pub fn new(walks: impl Iterator<Item = Walk>, pace: Pace) -> Self {
        let lane = |walk: Walk| CameraFeed {
            walk,
            next: None,
            shown: None,
            sent: None,
        };
        Self {
            lanes: walks.map(lane).collect(),
            clock: Clock::new(pace),
            has_ended: false,
        }
    }

    /// The pictures of the next instant of the clip, or `None` behind its end. `note` gets the walks' other items.
    pub fn next_cues(&mut self, note: &mut impl FnMut(Item)) -> Option<Vec<Cue>> {
        for lane in &mut self.lanes {
            lane.fill(note);
        }
        let Some(time) = self.lanes.iter().filter_map(CameraFeed::next_time).min() else {
            return self.last_cues();
        };
        let instant = self.clock.instants;
        let at = self.clock.advance(time);
        let together = match self.clock.pace {
            Pace::Recorded => TOGETHER,
            Pace::Fixed(_) => GAP_AT_LEAST,
        };
        let mut cues = Vec::new();
        for (camera, lane) in self.lanes.iter_mut().enumerate() {
            let showing = match lane.next_time() {
                Some(next) if next - time < together => lane.take(),
                _ => lane.repeat_if_due(time, instant),
            };
            if let Some(showing) = showing {
                lane.sent = Some(instant);
                cues.push(Cue {
                    camera,
                    at,
                    showing,
                });
            }
        }
        Some(cues)
    }

    /// A player shows the last picture for no time at all, so it comes once more.
    fn last_cues(&mut self) -> Option<Vec<Cue>> {
        if std::mem::replace(&mut self.has_ended, true) {
            return None;
        }
        let at = self.clock.end()?;
        let cue = |(camera, lane): (usize, &CameraFeed)| Cue {
            camera,
            at,
            showing: lane.repeated(),
        };
        Some(self.lanes.iter().enumerate().map(cue).collect())
    }
}

impl CameraFeed {
    /// Walks on until there is a frame, or none is left.
    fn fill(&mut self, note: &mut impl FnMut(Item)) {
        while self.next.is_none()
            && let Some(item) = self.walk.next()
        {
            match (Piece::of(&item), item) {
                (Some(piece), Item::Picture(_, jpeg)) => self.next = Some((piece, Some(jpeg))),
                (Some(piece), _) => self.next = Some((piece, None)),
                (None, other) => note(other),
            }
        }
    }

    fn next_time(&self) -> Option<Time> {
        self.next.as_ref().map(|(piece, _)| piece.frame.placed)
    }

    fn take(&mut self) -> Option<Showing> {
        let (piece, jpeg) = self.next.take()?;
        self.shown = Some(Shown {
            moment: piece.frame.moment(),
            placed: piece.frame.placed,
            is_old: false,
        });
        Some(Showing::New(piece, jpeg))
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
