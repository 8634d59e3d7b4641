//! Days, hours and minutes on the wall clock, and the instants that they stand for.
//!
//! A day can have 23 or 25 hours, start at 01:00, or under recorded zones be different instants for
//! different recordings. So a period is a stretch of wall-clock time, and its [`Window`]s say which
//! instants fall into it, one for each offset.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::civil::Date;

use super::selection::meet;
use super::zone::{Local, MAX_ZONE_OFFSET, Zone, ZoneOffset};
use crate::archive::{Span, Timeline};
use crate::format::{DAY, HOUR, MINUTE, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    Day,
    #[default]
    Hour,
    Minute,
}

impl Level {
    pub const ALL: [Self; 3] = [Self::Day, Self::Hour, Self::Minute];

    pub fn length(self) -> i64 {
        [DAY, HOUR, MINUTE][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    pub level: Level,
    pub start: Local,
    /// Tells apart the two runs of an hour that occurs twice. A day has none.
    pub offset: Option<ZoneOffset>,
}

/// The instants that are shown at one offset.
#[derive(Clone, Debug)]
pub struct Window {
    pub times: Range<Time>,
    pub offset: ZoneOffset,
}

/// From the earliest instant of any window to the latest.
pub fn hull(windows: &[Window]) -> Range<Time> {
    let start = windows
        .iter()
        .map(|window| window.times.start)
        .min()
        .unwrap_or_default();
    start
        ..windows
            .iter()
            .map(|window| window.times.end)
            .max()
            .unwrap_or_default()
}

impl Period {
    pub fn containing(level: Level, local: Local, offset: ZoneOffset) -> Self {
        Self {
            level,
            start: local.floor(level.length()),
            offset: (level != Level::Day).then_some(offset),
        }
    }

    /// The period one level up.
    pub fn parent(self) -> Option<Self> {
        let level = Level::ALL[(self.level as usize).checked_sub(1)?];
        Some(Self::containing(
            level,
            self.start,
            self.offset.unwrap_or_default(),
        ))
    }

    /// The day that a folder's name spells, perhaps loosely.
    pub fn day_named(name: &str) -> Option<Self> {
        let day = Date::strptime("%Y-%m-%d", name)
            .ok()
            .filter(|day| day.year() >= 1969)?;
        Some(Self {
            level: Level::Day,
            start: Local::of(day.into()),
            offset: None,
        })
    }

    /// Covers the period at any offset.
    pub fn surroundings(self) -> Range<Time> {
        match self.offset {
            Some(offset) => self.times(offset),
            None => {
                Time(self.start.0 - MAX_ZONE_OFFSET)
                    ..Time(self.start.0 + self.level.length() + MAX_ZONE_OFFSET)
            }
        }
    }

    fn times(self, offset: ZoneOffset) -> Range<Time> {
        offset.time(self.start)..offset.time(self.start) + self.level.length()
    }

    /// In order of time.
    pub fn windows(self, zone: &Zone, timeline: &Timeline) -> Vec<Window> {
        let around = self.surroundings();
        let stretches = zone.stretches(around.clone()).unwrap_or_else(|| {
            let recorded = timeline.spans(&around).iter().filter_map(|span| {
                let offset = zone.offset(around.start, &span.recording);
                (!meet(&span.hour.times(), &self.times(offset)).is_empty()).then_some(offset)
            });
            recorded
                .collect::<BTreeSet<_>>()
                .into_iter()
                .rev()
                .map(|offset| (around.clone(), offset))
                .collect()
        });
        let own = stretches
            .into_iter()
            .filter(|(_, offset)| self.offset.is_none_or(|own| own == *offset));
        let windows = own.map(|(times, offset)| Window {
            times: meet(&times, &self.times(offset)),
            offset,
        });
        windows.filter(|window| !window.times.is_empty()).collect()
    }

    /// The folder's name. The second run of an hour carries its offset.
    pub fn name(self, zone: &Zone, timeline: &Timeline) -> String {
        let at = self.start.civil();
        match (self.level, self.offset) {
            (Level::Hour, Some(offset)) => {
                let runs = Self {
                    offset: None,
                    ..self
                }
                .windows(zone, timeline);
                let was_recorded = |run: &&Window| {
                    let feeds = |span: &Span| {
                        run.shows(span, zone) && !meet(&span.extent(), &run.times).is_empty()
                    };
                    !matches!(zone, Zone::Recorded)
                        || run.offset == offset
                        || timeline.spans(&run.times).iter().any(feeds)
                };
                let is_first = runs
                    .iter()
                    .find(was_recorded)
                    .is_none_or(|first| first.offset == offset);
                format!(
                    "{:02}{}",
                    at.hour(),
                    if is_first {
                        String::new()
                    } else {
                        offset.text("")
                    }
                )
            }
            (Level::Minute, _) => format!("{:02}", at.minute()),
            _ => at.date().to_string(),
        }
    }

    /// The periods of `level` that `spans` can feed, in order of time.
    pub fn candidates(level: Level, spans: &[Span], zone: &Zone) -> Vec<Self> {
        let mut found = Vec::new();
        for span in spans.iter().filter(|span| span.included) {
            let hour = span.hour.times();
            let mut offsets = vec![
                zone.offset(hour.start, &span.recording),
                zone.offset(hour.end + -1, &span.recording),
            ];
            offsets.dedup();
            for offset in offsets {
                let starts =
                    offset.local(hour.start).floor(level.length()).0..offset.local(hour.end).0;
                found.extend(
                    starts
                        .step_by(level.length() as usize)
                        .map(|start| Self::containing(level, Local(start), offset)),
                );
                found.dedup();
            }
        }
        found.sort_by_key(|period| (period.start, std::cmp::Reverse(period.offset)));
        found.dedup();
        found
    }
}

impl Window {
    /// Whether frames of `span` that fall into this window are shown at its offset.
    pub fn shows(&self, span: &Span, zone: &Zone) -> bool {
        zone.offset(self.times.start, &span.recording) == self.offset
    }
}
