//! A few stretches of time. Damage needs more than one where the clock jumped within it.

use std::ops::Range;

use crate::format::{Entry, MINUTE, Time};

/// Stretches that lie closer than this count as one.
const NEAR: i64 = 10 * MINUTE;

/// Past this many stretches, the two that lie closest are joined.
const MOST: usize = 8;

/// They are sorted, and apart from each other.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TimeRanges(Vec<Range<Time>>);

impl TimeRanges {
    pub fn add(&mut self, times: Range<Time>) {
        if times.is_empty() {
            return;
        }
        let place = self.0.partition_point(|other| other.start < times.start);
        self.0.insert(place, times);
        while let Some((gap, at)) = self.smallest_gap()
            && (gap <= NEAR || self.0.len() > MOST)
        {
            let later = self.0.remove(at);
            self.0[at - 1].end = self.0[at - 1].end.max(later.end);
        }
    }

    pub fn add_entry(&mut self, entry: Entry) {
        self.add(entry.time..entry.time + 1);
    }

    pub fn add_all(&mut self, other: &Self) {
        for times in other.iter() {
            self.add(times);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<Time>> {
        self.0.iter().cloned()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the gap's length, and the position of the stretch behind it.
    fn smallest_gap(&self) -> Option<(i64, usize)> {
        let gap_before = |at: usize| (self.0[at].start - self.0[at - 1].end, at);
        (1..self.0.len()).map(gap_before).min()
    }
}

impl From<Range<Time>> for TimeRanges {
    fn from(times: Range<Time>) -> Self {
        let mut ranges = Self::default();
        ranges.add(times);
        ranges
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn joined(minutes: impl IntoIterator<Item = (i64, i64)>) -> Vec<(i64, i64)> {
        let mut ranges = TimeRanges::default();
        for (start, end) in minutes {
            ranges.add(Time(start * MINUTE)..Time(end * MINUTE));
        }
        let in_minutes = |times: Range<Time>| (times.start.0 / MINUTE, times.end.0 / MINUTE);
        ranges.iter().map(in_minutes).collect()
    }

    #[test]
    fn near_and_nested_stretches_are_one_and_far_ones_stay_apart() {
        let given = [(100, 101), (5, 6), (0, 30), (35, 40), (70, 70)];
        assert_eq!(joined(given), [(0, 40), (100, 101)]);
    }

    #[test]
    fn many_stretches_are_joined_and_none_is_dropped() {
        let all = joined((0..100).map(|hour| (60 * hour, 60 * hour + 1)));
        assert_eq!(all.len(), MOST);
        let is_covered = |at: i64| all.iter().any(|(start, end)| (start..end).contains(&&at));
        assert!((0..100).all(|hour| is_covered(60 * hour)));
    }
}
