//! Which frames are wanted.

use std::ops::Range;
use std::sync::Arc;

use super::daily::Daily;
use super::event::LONGEST_PAUSE;
use super::name::Moment;
use super::period::Window;
use super::zone::{Local, ZoneOffset};
use crate::format::{BitOrder, Cells, DAY, HOUR, Motion, Time, Triggers};
use crate::recording::FrameInfo;
use crate::support::ranges::{hull, joined, meet};

/// An outlier is also selected by its own time if that lies this close to its place. A clock that was
/// set back a little so loses no frame from the window that it is stamped in.
pub const OUTLIER_REACH: i64 = 2 * HOUR;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    pub from: Option<Bound>,
    pub to: Option<Bound>,
    /// A frame must lie from the first to the second of one of these pairs, unless there are none.
    pub during: Vec<(Bound, Bound)>,
    /// A frame must lie in one of these times of day, unless there are none.
    pub daily: Vec<Daily>,
    /// A frame must have motion in one of these cells.
    pub region: Option<Cells>,
    /// A frame must have one of these inputs active.
    pub triggers: Option<Triggers>,
    /// A frame must have any motion or any trigger.
    pub needs_activity: bool,
    /// With this, the three filters above say which frames make an event. A frame must lie in one, or within this
    /// many milliseconds of it.
    pub events: Option<i64>,
    pub every: Option<Every>,
    pub bit_order: BitOrder,
    /// The selection that this one narrows, as a selection folder narrows its mount.
    pub outer: Option<Arc<Selection>>,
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
    fn and_outer(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |one| one.outer.as_deref())
    }

    /// The times from `--from` to `--to`, for frames that are shown at `zone_offset`.
    pub fn bounds(&self, zone_offset: ZoneOffset) -> Range<Time> {
        let time = |bound: Bound| bound.time(zone_offset);
        let own = self.from.map_or(Time::VALID.start, time)..self.to.map_or(Time::VALID.end, time);
        match &self.outer {
            Some(outer) => meet(&own, &outer.bounds(zone_offset)),
            None => own,
        }
    }

    /// The times that `--during` selects within those bounds, which are moved outwards by `margin` milliseconds.
    pub(super) fn stretches(&self, zone_offset: ZoneOffset, margin: i64) -> Vec<Range<Time>> {
        let bounds = self.bounds(zone_offset);
        let mut all = vec![bounds.start - margin..bounds.end + margin];
        for Self { during, .. } in self.and_outer().filter(|one| !one.during.is_empty()) {
            let stretches = during
                .iter()
                .map(|(from, to)| from.time(zone_offset)..to.time(zone_offset));
            let parts =
                stretches.flat_map(|stretch| all.iter().map(move |times| meet(times, &stretch)));
            all = joined(parts.filter(|times| !times.is_empty()).collect());
        }
        all
    }

    /// The times from the start of the first stretch to the end of the last.
    pub fn times(&self, zone_offset: ZoneOffset) -> Range<Time> {
        hull(self.stretches(zone_offset, 0)).unwrap_or_default()
    }

    /// What the [stretches](Self::stretches) and `--daily` leave of `windows`.
    pub(super) fn cut(&self, mut windows: Vec<Window>, margin: i64) -> Vec<Window> {
        if let Some(outer) = &self.outer {
            windows = outer.cut(windows, margin);
        }
        let mut parts = Vec::new();
        for Window {
            times: whole,
            zone_offset,
        } in windows
        {
            for stretch in self.stretches(zone_offset, margin) {
                let times = meet(&whole, &stretch);
                let kept = match self.daily[..] {
                    _ if times.is_empty() => continue,
                    [] => vec![times],
                    _ => Daily::cut(&self.daily, &Window { times, zone_offset }),
                };
                parts.extend(kept.into_iter().map(|times| Window { times, zone_offset }));
            }
        }
        parts
    }

    /// Whether `--from` and `--to` select an outlier. They do if they cover its place in its recording,
    /// so that no frame falls between two windows, or its own time if that is near its place.
    pub(super) fn covers_outlier(&self, own: Moment, placed: Moment) -> bool {
        let covers = |moment: Moment| self.bounds(moment.zone_offset).contains(&moment.time);
        covers(placed) || covers(own) && (own.time - placed.time).abs() <= OUTLIER_REACH
    }

    pub fn limits_time(&self) -> bool {
        self.and_outer()
            .any(|one| one.from.is_some() || one.to.is_some() || !one.during.is_empty())
    }

    /// `times`, and those around them whose frames decide which of theirs belong to an event.
    pub(super) fn with_context(&self, times: &Range<Time>) -> Range<Time> {
        let widest = self.and_outer().filter_map(|one| one.events).max();
        let reach = widest.map_or(0, |margin| margin.max(LONGEST_PAUSE));
        times.start - reach..times.end + reach
    }

    /// `times`, and all others whose frames decide what the table of those times holds.
    pub(super) fn deciding_times(&self, times: &Range<Time>) -> Range<Time> {
        let outer_interval = self.outer.as_ref().and_then(|outer| outer.every);
        self.with_context(
            &(times.start - outer_interval.map_or(0, |every| every.0 + 2 * HOUR)..times.end),
        )
    }

    /// Whether it may leave out frames of the times that it selects.
    pub fn thins_out(&self) -> bool {
        self.needs_headers() || self.has_interval()
    }

    pub fn has_interval(&self) -> bool {
        self.and_outer().any(|one| one.every.is_some())
    }

    pub fn needs_headers(&self) -> bool {
        self.and_outer().any(Self::has_filter)
    }

    /// Whether it asks for motion or triggers itself.
    pub(super) fn has_filter(&self) -> bool {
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
