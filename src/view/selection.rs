//! Which frames are wanted.

use std::ops::Range;

use super::daily::Daily;
use super::name::Moment;
use super::period::Window;
use super::zone::{Local, ZoneOffset};
use crate::format::{BitOrder, Cells, DAY, HOUR, Motion, Time, Triggers};
use crate::recording::FrameInfo;
use crate::support::ranges::meet;

/// An outlier is also selected by its own time if that lies this close to its place. A clock that was
/// set back a little so loses no frame from the window that it is stamped in.
pub const OUTLIER_REACH: i64 = 2 * HOUR;

#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub from: Option<Bound>,
    pub to: Option<Bound>,
    /// A frame must lie in one of these times of day, unless there are none.
    pub daily: Vec<Daily>,
    /// A frame must have motion in one of these cells.
    pub region: Option<Cells>,
    /// A frame must have one of these inputs active.
    pub triggers: Option<Triggers>,
    /// A frame must have any motion or any trigger.
    pub needs_activity: bool,
    pub every: Option<Every>,
    pub bit_order: BitOrder,
}

/// One end of a range of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Instant(Time),
    /// A wall-clock time, which `--tz recorded` reads by each recording's own clock.
    Local(Local),
}

impl Bound {
    pub fn time(self, zone_offset: ZoneOffset) -> Time {
        match self {
            Self::Instant(time) => time,
            Self::Local(local) => zone_offset.time(local),
        }
    }
}

impl Selection {
    /// The times from `--from` to `--to`, for frames that are shown at `zone_offset`.
    pub fn times(&self, zone_offset: ZoneOffset) -> Range<Time> {
        let mut times = Time::VALID;
        if let Some(from) = self.from {
            times.start = from.time(zone_offset);
        }
        if let Some(to) = self.to {
            times.end = to.time(zone_offset);
        }
        times
    }

    /// What `--from`, `--to` and `--daily` leave of `windows`, if the first two are moved outwards by
    /// `margin` milliseconds.
    pub(super) fn cut(&self, windows: Vec<Window>, margin: i64) -> Vec<Window> {
        let mut parts = Vec::new();
        for mut window in windows {
            let zone_offset = window.zone_offset;
            let bounds = self.times(zone_offset);
            window.times = meet(&window.times, &(bounds.start - margin..bounds.end + margin));
            if window.times.is_empty() {
                continue;
            }
            if self.daily.is_empty() {
                parts.push(window);
                continue;
            }
            for times in Daily::cut(&self.daily, &window) {
                parts.push(Window { times, zone_offset });
            }
        }
        parts
    }

    /// Whether `--from` and `--to` select an outlier. They do if they cover its place in its recording,
    /// so that no frame falls between two windows, or its own time if that is near its place.
    pub(super) fn covers_outlier(&self, own: Moment, placed: Moment) -> bool {
        let covers = |moment: Moment| self.times(moment.zone_offset).contains(&moment.time);
        covers(placed) || covers(own) && (own.time - placed.time).abs() <= OUTLIER_REACH
    }

    pub fn limits_time(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    pub fn needs_headers(&self) -> bool {
        self.region.is_some() || self.triggers.is_some() || self.needs_activity
    }

    /// Whether a frame has the motion and the triggers that are asked for. It fails with the name of what
    /// its header has no place for, if that would decide it.
    pub fn admits(&self, info: &FrameInfo) -> Result<bool, &'static str> {
        let mut verdict = Ok(true);
        if self.needs_activity && info.motion == Motion(0) && info.triggers == Triggers::default() {
            return if info.tells_motion {
                Ok(false)
            } else {
                Err("motion")
            };
        }
        if let Some(region) = self.region {
            if !info.tells_motion {
                verdict = Err("motion");
            } else if !region.meets(info.motion.cells(self.bit_order)) {
                return Ok(false);
            }
        }
        if let Some(triggers) = self.triggers {
            if !info.tells_triggers {
                verdict = Err("triggers");
            } else if !triggers.meets(info.triggers) {
                return Ok(false);
            }
        }
        verdict
    }
}

/// The length of `--every`'s intervals in milliseconds: less than a day, or whole days.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Every(pub i64);

/// Names one interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    start: Local,
    /// Only intervals of an hour or less are told apart by their offset.
    zone_offset: Option<ZoneOffset>,
}

impl Every {
    /// Intervals follow the wall clock from midnight, so `6h` starts at 06:00 also on the day that the
    /// clocks change. An hour that occurs twice has its short intervals twice.
    pub fn interval(self, moment: Moment) -> Interval {
        let local = moment.local();
        let midnight = if self.0 < DAY { local.floor(DAY).0 } else { 0 };
        let since_midnight = Local(local.0 - midnight).floor(self.0).0;
        Interval {
            start: Local(midnight + since_midnight),
            zone_offset: (self.0 <= HOUR).then_some(moment.zone_offset),
        }
    }

    /// No frame before this time shares an interval with `moment`.
    pub fn reach(self, moment: Moment) -> Time {
        let start = moment.zone_offset.time(self.interval(moment).start);
        // A long interval may have begun before the clocks changed.
        if self.0 <= HOUR {
            start
        } else {
            start - 2 * HOUR
        }
    }
}
