//! The time axis: which column a time falls into.

use std::cmp::Reverse;
use std::ops::Range;

use crate::format::{DAY, Time};

pub const COLUMNS: usize = 450;

/// The axis is broken at a gap that is longer than this, and than four times all footage, so that
/// frames from an unset clock do not squeeze the rest into one column.
const BREAK_AT: i64 = 30 * DAY;
const MAX_PARTS: usize = 4;
const BREAK_COLUMNS: usize = 6;
const MIN_COLUMNS: usize = 50;

pub struct Axis {
    /// In order, and at least one.
    pub parts: Vec<Part>,
}

pub struct Part {
    pub times: Range<Time>,
    pub columns: Range<usize>,
}

impl Axis {
    /// `None` if there is nothing to cover.
    pub fn covering(extents: Vec<Range<Time>>) -> Option<Self> {
        let stretches = stretches(extents)?;
        let breaks = stretches.len() - 1;
        let spare = COLUMNS - stretches.len() * MIN_COLUMNS - breaks * BREAK_COLUMNS;
        let total: i64 = stretches.iter().map(length).sum();

        let mut parts = Vec::new();
        let mut start = 0;
        for times in stretches {
            let share = spare as i64 * length(&times) / total.max(1);
            let end = start + MIN_COLUMNS + share as usize;
            parts.push(Part {
                times,
                columns: start..end,
            });
            start = end + BREAK_COLUMNS;
        }
        Some(Self { parts })
    }

    pub fn column(&self, time: Time) -> usize {
        let begun = self.parts.partition_point(|part| part.times.start <= time);
        let part = &self.parts[begun.saturating_sub(1)];
        let column = part.position(time) as usize;
        column.clamp(part.columns.start, part.columns.end - 1)
    }
}

impl Part {
    /// In columns from the start of the axis.
    pub fn position(&self, time: Time) -> f64 {
        let share = (time - self.times.start) as f64 / length(&self.times).max(1) as f64;
        self.columns.start as f64 + share * self.columns.len() as f64
    }
}

/// The time from the first extent to the last, less the gaps at which the axis is broken.
fn stretches(mut extents: Vec<Range<Time>>) -> Option<Vec<Range<Time>>> {
    extents.sort_by_key(|extent| extent.start);
    let first = extents.first()?;
    let footage: i64 = extents.iter().map(length).sum();

    let mut gaps = Vec::new();
    let mut end = first.end;
    for extent in &extents {
        if extent.start - end > BREAK_AT.max(4 * footage) {
            gaps.push(end..extent.start);
        }
        end = end.max(extent.end);
    }
    gaps.sort_by_key(|gap| Reverse(length(gap)));
    gaps.truncate(MAX_PARTS - 1);
    gaps.sort_by_key(|gap| gap.start);

    let mut stretches = Vec::new();
    let mut start = first.start;
    for gap in gaps {
        stretches.push(start..gap.start);
        start = gap.end;
    }
    stretches.push(start..end);
    Some(stretches)
}

fn length(times: &Range<Time>) -> i64 {
    times.end - times.start
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::HOUR;

    fn hour_on(day: i64) -> Range<Time> {
        Time(day * DAY)..Time(day * DAY + HOUR)
    }

    #[test]
    fn an_unset_clock_gets_a_part_of_its_own() {
        let day = Time(18_424 * DAY);
        let axis = Axis::covering(vec![day..day + 3 * HOUR, Time(30_000)..Time(40_000)]).unwrap();
        assert_eq!(axis.column(Time(30_000)), 0);
        assert!(axis.column(day + 3 * HOUR) - axis.column(day) > COLUMNS * 3 / 4);
    }

    #[test]
    fn a_short_gap_leaves_one_part_that_takes_every_time() {
        let axis = Axis::covering(vec![hour_on(10), hour_on(20)]).unwrap();
        assert_eq!(axis.parts.len(), 1);
        assert_eq!(axis.column(Time(0)), 0);
        assert_eq!(axis.column(Time(99 * DAY)), COLUMNS - 1);
        assert!(Axis::covering(Vec::new()).is_none());
    }

    #[test]
    fn only_the_longest_gaps_break_the_axis() {
        let extents = [0, 500, 540, 2000, 3000].map(hour_on);
        let axis = Axis::covering(extents.to_vec()).unwrap();
        let days: Vec<i64> = axis
            .parts
            .iter()
            .map(|part| part.times.start.0 / DAY)
            .collect();
        assert_eq!(days, [0, 500, 2000, 3000]);
        for pair in axis.parts.windows(2) {
            assert_eq!(pair[1].columns.start, pair[0].columns.end + BREAK_COLUMNS);
        }
        assert!(axis.parts[3].columns.end <= COLUMNS);
    }
}
