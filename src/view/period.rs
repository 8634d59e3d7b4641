//! Days, hours and minutes on the wall clock, and the instants that they stand for.
//!
//! A day can have 23 or 25 hours, start at 01:00, or under recorded zones be different instants for
//! different recordings. So a period is a stretch of wall-clock time, and its [`Window`]s say which
//! instants fall into it, one for each offset.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::zone::{Local, MAX_ZONE_OFFSET, Zone, ZoneOffset, timestamp};
use crate::archive::{Span, Timeline};
use crate::format::{DAY, HOUR, MINUTE, Time};
use crate::support::ranges::{hull, meet};

/// Which folder holds the frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Group {
    Day,
    #[default]
    Hour,
    Minute,
    /// The camera's own folder.
    None,
}

impl Group {
    /// Its name as `--group` takes it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Day => "day",
            Self::Hour => "hour",
            Self::Minute => "minute",
            Self::None => "none",
        }
    }

    /// The periods that frames are listed by. Those of a camera's own folder come hour by hour, which bounds the memory.
    pub fn level(self) -> Level {
        match self {
            Self::Day => Level::Day,
            Self::Hour | Self::None => Level::Hour,
            Self::Minute => Level::Minute,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    Day,
    Hour,
    Minute,
}

impl Level {
    pub const ALL: [Self; 3] = [Self::Day, Self::Hour, Self::Minute];

    pub fn length(self) -> i64 {
        match self {
            Self::Day => DAY,
            Self::Hour => HOUR,
            Self::Minute => MINUTE,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    pub level: Level,
    pub start: Local,
    /// Tells apart the two runs of an hour that occurs twice. A day has none.
    pub zone_offset: Option<ZoneOffset>,
}

/// The instants that are shown at one offset.
#[derive(Clone, Debug)]
pub struct Window {
    pub times: Range<Time>,
    pub zone_offset: ZoneOffset,
}

/// The times from the earliest instant of any window to the latest.
pub fn times_of(windows: &[Window]) -> Range<Time> {
    hull(windows.iter().map(|window| window.times.clone())).unwrap_or_default()
}

/// Cuts `times` where the offset of `zone` changes.
pub fn cut_at_changes(times: Range<Time>, zone: &TimeZone) -> Vec<Window> {
    let mut windows = Vec::new();
    let mut start = times.start;
    let mut zone_offset = ZoneOffset::in_zone(zone, start);
    for change in zone.following(timestamp(times.start)) {
        let at = Time(change.timestamp().as_millisecond());
        if at >= times.end {
            break;
        }
        let next = ZoneOffset(change.offset().seconds());
        if next != zone_offset {
            windows.push(Window {
                times: start..at,
                zone_offset,
            });
            start = at;
            zone_offset = next;
        }
    }
    windows.push(Window {
        times: start..times.end,
        zone_offset,
    });
    windows
}

impl Period {
    pub fn containing(level: Level, local: Local, zone_offset: ZoneOffset) -> Self {
        Self {
            level,
            start: local.floor(level.length()),
            zone_offset: (level != Level::Day).then_some(zone_offset),
        }
    }

    /// The period one level up.
    pub fn parent(self) -> Option<Self> {
        let level = match self.level {
            Level::Day => return None,
            Level::Hour => Level::Day,
            Level::Minute => Level::Hour,
        };
        let zone_offset = self.zone_offset.unwrap_or_default();
        Some(Self::containing(level, self.start, zone_offset))
    }

    /// The day that a folder's name spells, perhaps loosely.
    pub fn day_named(name: &str) -> Option<Self> {
        let day = Date::strptime("%Y-%m-%d", name).ok()?;
        if day.year() < 1969 {
            return None;
        }
        Some(Self {
            level: Level::Day,
            start: Local::of(day.into()),
            zone_offset: None,
        })
    }

    /// Covers the period at any offset.
    pub fn surroundings(self) -> Range<Time> {
        if let Some(zone_offset) = self.zone_offset {
            return self.times(zone_offset);
        }
        let in_utc = self.times(ZoneOffset(0));
        in_utc.start - MAX_ZONE_OFFSET..in_utc.end + MAX_ZONE_OFFSET
    }

    fn times(self, zone_offset: ZoneOffset) -> Range<Time> {
        let start = zone_offset.time(self.start);
        start..start + self.level.length()
    }

    /// The stretches of time that fall into the period, in order.
    pub fn windows(self, zone: &Zone, timeline: &Timeline) -> Vec<Window> {
        let mut windows = match zone {
            Zone::Utc => vec![self.window(ZoneOffset(0))],
            Zone::Named(named) => cut_at_changes(self.surroundings(), named),
            Zone::Recorded => match self.zone_offset {
                Some(zone_offset) => vec![self.window(zone_offset)],
                None => self.recorded_windows(timeline),
            },
        };
        windows.retain_mut(|window| {
            window.times = meet(&window.times, &self.times(window.zone_offset));
            let is_own = self.zone_offset.is_none() || self.zone_offset == Some(window.zone_offset);
            is_own && !window.times.is_empty()
        });
        windows
    }

    fn window(self, zone_offset: ZoneOffset) -> Window {
        Window {
            times: self.times(zone_offset),
            zone_offset,
        }
    }

    /// One for each offset at which a recording may feed the period.
    fn recorded_windows(self, timeline: &Timeline) -> Vec<Window> {
        let around = self.surroundings();
        let mut zone_offsets = BTreeSet::new();
        for span in timeline.spans(&around) {
            let zone_offset = Zone::Recorded.offset(around.start, &span.recording);
            if !meet(&span.hour.times(), &self.times(zone_offset)).is_empty() {
                zone_offsets.insert(zone_offset);
            }
        }
        let east_first = zone_offsets.into_iter().rev();
        east_first
            .map(|zone_offset| self.window(zone_offset))
            .collect()
    }

    /// The folder's name. The second run of an hour carries its offset.
    pub fn name(self, zone: &Zone, timeline: &Timeline) -> String {
        let at = self.start.civil();
        match (self.level, self.zone_offset) {
            (Level::Hour, Some(_)) if self.is_first_run(zone, timeline) => {
                format!("{:02}", at.hour())
            }
            (Level::Hour, Some(zone_offset)) => format!("{:02}{}", at.hour(), zone_offset.text("")),
            (Level::Minute, _) => format!("{:02}", at.minute()),
            _ => at.date().to_string(),
        }
    }

    /// Under recorded zones, an earlier run counts only if something was recorded in it.
    fn is_first_run(self, zone: &Zone, timeline: &Timeline) -> bool {
        let any_run = Self {
            zone_offset: None,
            ..self
        };
        for run in any_run.windows(zone, timeline) {
            if Some(run.zone_offset) == self.zone_offset {
                return true;
            }
            let feeds =
                |span: &Span| run.shows(span, zone) && !meet(&span.extent(), &run.times).is_empty();
            if !matches!(zone, Zone::Recorded) || timeline.spans(&run.times).any(feeds) {
                return false;
            }
        }
        true
    }

    /// The periods of `level` that may have footage within `times`, in order of time. Those that are known to have
    /// unreadable footage are among them, unless their zone is that of the recording which cannot be read.
    pub fn candidates(
        level: Level,
        timeline: &Timeline,
        times: &Range<Time>,
        zone: &Zone,
    ) -> Vec<Self> {
        let spans = timeline.spans(times).filter(|span| span.included);
        let unreadable = timeline
            .unreadable_hours(times)
            .chain(timeline.placed_hours(times))
            .filter(|_| !matches!(zone, Zone::Recorded));
        let hours = spans.map(|span| (span.hour, Some(&*span.recording)));
        let mut found = Vec::new();
        for (hour, recording) in hours.chain(unreadable.map(|hour| (hour, None))) {
            let hour = hour.times();
            let [first, last] =
                [hour.start, Time::last_of(&hour)].map(|time| zone.offset_near(time, recording));
            for zone_offset in [first].into_iter().chain((last != first).then_some(last)) {
                let mut start = zone_offset.local(hour.start).floor(level.length());
                while start < zone_offset.local(hour.end) {
                    let period = Self::containing(level, start, zone_offset);
                    if found.last() != Some(&period) {
                        found.push(period);
                    }
                    start.0 += level.length();
                }
            }
        }
        found.sort_by_key(|period| (period.start, Reverse(period.zone_offset)));
        found.dedup();
        found
    }
}

impl Window {
    /// Whether frames of `span` that fall into this window are shown at its offset.
    pub fn shows(&self, span: &Span, zone: &Zone) -> bool {
        zone.offset(self.times.start, &span.recording) == self.zone_offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PACIFIC: &str = "America/Los_Angeles";

    fn windows(period: Period, zone: &str) -> Vec<Window> {
        period.windows(&zone.parse().unwrap(), &Timeline::default())
    }

    /// The length in minutes of each of the day's windows.
    fn minutes(day: &str, zone: &str) -> Vec<i64> {
        let windows = windows(Period::day_named(day).unwrap(), zone);
        let length = |window: &Window| (window.times.end - window.times.start) / MINUTE;
        windows.iter().map(length).collect()
    }

    fn hour(start: &str, zone_offset: &str) -> Period {
        let start = Local::of(start.parse().unwrap());
        Period::containing(Level::Hour, start, zone_offset.parse().unwrap())
    }

    #[test]
    fn a_day_is_cut_where_the_clocks_change() {
        assert_eq!(minutes("2020-03-08", "utc"), [24 * 60]);
        assert_eq!(minutes("2020-03-07", PACIFIC), [24 * 60]);
        assert_eq!(minutes("2020-03-08", PACIFIC), [2 * 60, 21 * 60]);
        assert_eq!(minutes("2020-11-01", PACIFIC), [2 * 60, 23 * 60]);
        assert_eq!(minutes("2020-04-05", "Australia/Lord_Howe"), [120, 1350]);
    }

    #[test]
    fn a_day_can_start_late_or_never() {
        assert_eq!(minutes("2018-11-04", "America/Sao_Paulo"), [23 * 60]);
        assert!(minutes("2011-12-30", "Pacific/Apia").is_empty());
    }

    #[test]
    fn a_skipped_hour_has_no_instants() {
        assert!(windows(hour("2020-03-08T02:00", "-08"), PACIFIC).is_empty());
        assert!(windows(hour("2020-03-08T02:00", "-07"), PACIFIC).is_empty());
    }

    #[test]
    fn a_repeated_hour_is_two_periods_of_one_day() {
        let first = hour("2020-11-01T01:00", "-07");
        let second = hour("2020-11-01T01:00", "-08");
        let times = |period| times_of(&windows(period, PACIFIC));
        assert_eq!(times(first).end, times(second).start);
        assert_eq!(first.parent(), second.parent());

        let name = |period: Period| period.name(&PACIFIC.parse().unwrap(), &Timeline::default());
        assert_eq!(name(first), "01");
        assert_eq!(name(second), "01-0800");
        assert_eq!(name(hour("2020-11-01T02:00", "-08")), "02");
    }
}
