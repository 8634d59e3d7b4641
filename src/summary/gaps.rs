//! The intervals between a camera's frames: which is usual, and which are gaps.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::view::{Cadence, GAP_AT_LEAST, Moment};

/// How many of the longest gaps are kept.
const GAPS_KEPT: usize = 100;

/// Gaps are ordered by length, then by time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gap {
    pub millis: i64,
    /// The frame before it.
    pub from: Moment,
    /// The frame after it.
    pub to: Moment,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct GapTotals {
    pub count: u64,
    pub millis: i64,
}

#[derive(Default)]
pub struct Intervals {
    cadence: Cadence,
    /// The lengths of the pauses before the first frame and behind the last.
    edges: Vec<i64>,
    /// The longest that may be gaps, which is known only once all are in.
    longest: BinaryHeap<Reverse<Gap>>,
}

impl Intervals {
    pub(super) fn add(&mut self, from: Moment, to: Moment) {
        self.cadence.add(to.time - from.time);
        self.keep_if_long(from, to);
    }

    /// Adds a pause that has an end of the selection at one side or both. It says nothing of the pace.
    pub fn add_edge(&mut self, from: Moment, to: Moment) {
        self.edges.push(to.time - from.time);
        self.keep_if_long(from, to);
    }

    fn keep_if_long(&mut self, from: Moment, to: Moment) {
        let millis = to.time - from.time;
        if millis > GAP_AT_LEAST {
            self.longest.push(Reverse(Gap { millis, from, to }));
            if self.longest.len() > GAPS_KEPT {
                self.longest.pop();
            }
        }
    }

    /// Milliseconds from one frame to the next, on average, gaps aside. `None` with only one time.
    pub fn usual(&self) -> Option<f64> {
        let mut millis = 0.0;
        let mut intervals = 0;
        for (&interval, &count) in self.cadence.counts.range(..=self.cadence.longest_pause()) {
            millis += interval as f64 * count as f64;
            intervals += count;
        }
        if intervals == 0 {
            return None;
        }
        Some(millis / intervals as f64)
    }

    /// Of all gaps, also those that [`Self::longest_gaps`] leaves out.
    pub fn gap_totals(&self) -> GapTotals {
        let mut totals = GapTotals::default();
        let threshold = self.cadence.longest_pause();
        let edges = self.edges.iter().map(|edge| (edge, &1));
        let pauses = self.cadence.counts.iter().chain(edges);
        for (&interval, &count) in pauses.filter(|(pause, _)| **pause > threshold) {
            totals.count += count;
            totals.millis += interval * count as i64;
        }
        totals
    }

    /// Longest first.
    pub fn longest_gaps(&self) -> Vec<Gap> {
        let threshold = self.cadence.longest_pause();
        let mut gaps = Vec::new();
        for Reverse(gap) in self.longest.clone().into_sorted_vec() {
            if gap.millis > threshold {
                gaps.push(gap);
            }
        }
        gaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{SECOND, Time};
    use crate::view::ZoneOffset;

    /// Frames from time 0 on, so many seconds apart.
    fn intervals(seconds: &[i64]) -> Intervals {
        let moment = |time| Moment {
            time,
            zone_offset: ZoneOffset(0),
        };
        let mut intervals = Intervals::default();
        let mut time = Time(0);
        for seconds in seconds {
            let next = time + seconds * SECOND;
            intervals.add(moment(time), moment(next));
            time = next;
        }
        intervals
    }

    fn gap_seconds(intervals: &Intervals) -> Vec<i64> {
        let gaps = intervals.longest_gaps();
        gaps.iter().map(|gap| gap.millis / SECOND).collect()
    }

    #[test]
    fn one_frame_has_no_rate_and_no_gap() {
        let none = intervals(&[]);
        assert_eq!(none.usual(), None);
        assert_eq!(none.gap_totals(), GapTotals::default());
    }

    #[test]
    fn a_fast_camera_may_pause_for_ten_seconds() {
        let fast = intervals(&[1, 1, 11, 1, 10, 1, 60, 1]);
        assert_eq!(gap_seconds(&fast), [60, 11]);
        assert_eq!(fast.longest_gaps()[1].from.time, Time(2 * SECOND));
        assert_eq!(fast.usual(), Some(2500.0));
    }

    #[test]
    fn a_slow_camera_may_pause_for_five_intervals() {
        assert_eq!(gap_seconds(&intervals(&[60, 300, 60, 301, 60])), [301]);
    }

    #[test]
    fn a_pause_at_the_idle_pace_is_no_gap() {
        let seconds = [
            &[2; 90][..],
            &[41, 60, 61, 59, 60],
            &[2; 9],
            &[60, 2, 125, 2],
        ]
        .concat();
        assert_eq!(gap_seconds(&intervals(&seconds)), [125]);
    }

    #[test]
    fn outages_of_one_length_are_no_pace() {
        let seconds = [2, 2, 2, 60].repeat(5);
        assert_eq!(gap_seconds(&intervals(&seconds)), [60; 5]);
    }

    #[test]
    fn gaps_that_are_not_kept_still_count() {
        let seconds = Vec::from_iter((11..=160).flat_map(|pause| [1, 1, pause]));
        let many = intervals(&seconds);
        assert_eq!(gap_seconds(&many), Vec::from_iter((61..=160).rev()));
        assert_eq!(many.gap_totals().count, 150);
        assert_eq!(many.gap_totals().millis, (11..=160).sum::<i64>() * SECOND);
    }
}
