//! The time axis: which column a time falls into, and where the labels go.

use std::ops::Range;

use jiff::ToSpan;

use crate::format::{DAY, HOUR, MINUTE, SECOND, Time};
use crate::view::{Local, ZoneOffset};

pub const COLUMNS: usize = 450;

/// The axis is broken at a gap that is longer than this, and than four times all footage, so that
/// frames from an unset clock do not squeeze the rest into one column.
const BREAK_AT: i64 = 30 * DAY;
const MAX_PARTS: usize = 4;
const BREAK_COLUMNS: usize = 6;
const MIN_COLUMNS: usize = 50;

/// Columns that a label needs.
const LABEL_COLUMNS: i64 = 44;

const STEPS: [i64; 15] = [
    SECOND,
    5 * SECOND,
    15 * SECOND,
    30 * SECOND,
    MINUTE,
    5 * MINUTE,
    10 * MINUTE,
    15 * MINUTE,
    30 * MINUTE,
    HOUR,
    3 * HOUR,
    6 * HOUR,
    12 * HOUR,
    DAY,
    2 * DAY,
];

pub struct Axis {
    /// In order, and at least one.
    pub parts: Vec<Part>,
}

pub struct Part {
    pub times: Range<Time>,
    pub columns: Range<usize>,
}

pub struct Tick {
    pub column: f64,
    /// The label, and the line below it where that changes.
    pub label: [String; 2],
}

impl Axis {
    /// `None` if there is nothing to cover.
    pub fn covering(mut extents: Vec<Range<Time>>) -> Option<Self> {
        extents.sort_by_key(|extent| extent.start);
        let footage: i64 = extents.iter().map(|extent| extent.end - extent.start).sum();
        let (mut gaps, mut end) = (Vec::new(), extents.first()?.end);
        for extent in &extents {
            gaps.extend(
                (extent.start - end > BREAK_AT.max(4 * footage)).then_some(end..extent.start),
            );
            end = end.max(extent.end);
        }
        gaps.sort_by_key(|gap| gap.start - gap.end);
        gaps.truncate(MAX_PARTS - 1);
        gaps.sort_by_key(|gap| gap.start);
        let starts = [extents[0].start]
            .into_iter()
            .chain(gaps.iter().map(|gap| gap.end));
        let times: Vec<Range<Time>> = starts
            .zip(gaps.iter().map(|gap| gap.start).chain([end]))
            .map(|(start, end)| start..end)
            .collect();
        let spare = COLUMNS - times.len() * MIN_COLUMNS - gaps.len() * BREAK_COLUMNS;
        let (total, mut next) = (
            times
                .iter()
                .map(|times| times.end - times.start)
                .sum::<i64>()
                .max(1),
            0,
        );
        let part = |times: Range<Time>| {
            let columns = next..next
                + MIN_COLUMNS
                + (spare as i64 * (times.end - times.start) / total) as usize;
            next = columns.end + BREAK_COLUMNS;
            Part { times, columns }
        };
        Some(Self {
            parts: times.into_iter().map(part).collect(),
        })
    }

    pub fn column(&self, time: Time) -> usize {
        let part = &self.parts[self
            .parts
            .partition_point(|part| part.times.start <= time)
            .saturating_sub(1)];
        (part.position(time) as usize).clamp(part.columns.start, part.columns.end - 1)
    }

    /// Labels at round times of the wall clock that `offset` gives.
    pub fn ticks(&self, offset: &dyn Fn(Time) -> ZoneOffset) -> Vec<Tick> {
        let mut ticks: Vec<Tick> = Vec::new();
        for part in &self.parts {
            let least =
                (part.times.end - part.times.start) * LABEL_COLUMNS / part.columns.len() as i64;
            let (mut marks, formats) =
                round_times(offset(part.times.start).local(part.times.start), least);
            let instant = |local: Local| offset(offset(Time(local.0)).time(local)).time(local);
            let within = marks
                .by_ref()
                .map(instant)
                .take_while(|time| *time <= part.times.end)
                .filter(|time| *time >= part.times.start);
            let mut times: Vec<Time> = within.collect();
            if times.is_empty() {
                times.push(part.times.start);
            }
            for time in times {
                let label = formats.map(|format| {
                    offset(time)
                        .local(time)
                        .civil()
                        .strftime(format)
                        .to_string()
                });
                if ticks.last().is_none_or(|last| {
                    part.position(time) - last.column > LABEL_COLUMNS as f64 * 0.7
                }) {
                    ticks.push(Tick {
                        column: part.position(time),
                        label,
                    });
                }
            }
        }
        ticks
    }
}

impl Part {
    fn position(&self, time: Time) -> f64 {
        let share =
            (time - self.times.start) as f64 / (self.times.end - self.times.start).max(1) as f64;
        self.columns.start as f64 + share * self.columns.len() as f64
    }
}

/// Round times from `start` or before on, at least `least` apart, and the formats of their two lines.
fn round_times(start: Local, least: i64) -> (Box<dyn Iterator<Item = Local>>, [&'static str; 2]) {
    if let Some(step) = STEPS
        .into_iter()
        .chain([4 * DAY, 7 * DAY, 14 * DAY])
        .find(|step| *step >= least)
    {
        let formats = match step {
            DAY.. => ["%b %-d", "%Y"],
            MINUTE.. => ["%H:%M", "%Y-%m-%d"],
            _ => ["%H:%M:%S", "%Y-%m-%d"],
        };
        return (
            Box::new((start.floor(step).0..).step_by(step as usize).map(Local)),
            formats,
        );
    }
    let months = [1, 2, 3, 6]
        .into_iter()
        .find(|months| months * 31 * DAY >= least)
        .unwrap_or(12 * (least / (366 * DAY) + 1));
    let firsts = start.civil().date().first_of_year().series(months.months());
    (
        Box::new(firsts.map(|first| Local::of(first.into()))),
        ["%b", "%Y"],
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unset_clock_gets_a_part_of_its_own() {
        let day = Time(18_424 * DAY);
        let axis = Axis::covering(vec![day..day + 3 * HOUR, Time(30_000)..Time(40_000)]).unwrap();
        assert_eq!(axis.column(Time(30_000)), 0);
        assert!(axis.column(day + 3 * HOUR) - axis.column(day) > COLUMNS * 3 / 4);
    }

    #[test]
    fn every_span_gets_a_readable_number_of_labels() {
        for span in [
            1,
            SECOND,
            HOUR,
            DAY,
            30 * DAY,
            365 * DAY,
            9000 * DAY,
            Time::VALID.end.0,
        ] {
            let axis = Axis::covering(vec![Time(5)..Time(5 + span)]).unwrap();
            let count = axis.ticks(&|_| ZoneOffset(19_800)).len();
            assert!(
                (if span > SECOND { 3 } else { 1 }..=13).contains(&count),
                "{span}: {count}"
            );
        }
    }
}
