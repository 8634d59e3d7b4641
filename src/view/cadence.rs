//! How often a camera takes a frame, and so which pauses are gaps in its footage.

use std::collections::BTreeMap;

use crate::format::{MINUTE, SECOND};

/// A pause is a gap if it is longer than this, than this many median intervals, and than this many
/// intervals at the camera's idle pace.
pub const GAP_AT_LEAST: i64 = 10 * SECOND;
const MEDIAN_INTERVALS: i64 = 5;
const IDLE_INTERVALS: f64 = 1.5;

/// So many intervals in a row are a pace if they differ by no more than this factor. Outages do not
/// look like that, because frames at the usual pace lie between them.
const STEADY_INTERVALS: usize = 3;
const STEADY: f64 = 1.25;

/// A pace that is slower than this is not taken for idling, since it would hide long outages.
const SLOWEST_IDLE: i64 = 10 * MINUTE;

/// All intervals are in milliseconds.
#[derive(Default)]
pub struct Cadence {
    /// How often each interval occurs.
    counts: BTreeMap<i64, u64>,
    latest: [i64; STEADY_INTERVALS],
    /// The slowest pace that the camera has kept. Many take few frames while nothing moves.
    idle: i64,
}

impl Cadence {
    /// Adds the interval to the next frame.
    pub fn add(&mut self, interval: i64) {
        *self.counts.entry(interval).or_default() += 1;
        self.latest.rotate_left(1);
        self.latest[STEADY_INTERVALS - 1] = interval;
        let longest = self.latest.into_iter().max().unwrap_or(0);
        let is_steady = |other: &i64| *other as f64 * STEADY >= longest as f64;
        if longest <= SLOWEST_IDLE && self.latest.iter().all(is_steady) {
            self.idle = self.idle.max(longest);
        }
    }

    pub fn intervals(&self) -> u64 {
        self.counts.values().sum()
    }

    /// The longest pause that is no gap.
    pub fn longest_pause(&self) -> i64 {
        let idle = (self.idle as f64 * IDLE_INTERVALS) as i64;
        GAP_AT_LEAST.max(MEDIAN_INTERVALS * self.median()).max(idle)
    }

    /// The longest time for which the camera is known to wait for its next frame.
    pub fn slowest_pace(&self) -> i64 {
        GAP_AT_LEAST.max(self.median()).max(self.idle)
    }

    /// Milliseconds from one frame to the next, on average, gaps aside. `None` without an interval.
    pub fn usual(&self) -> Option<f64> {
        let (mut millis, mut intervals) = (0.0, 0);
        for (&interval, &count) in self.counts.range(..=self.longest_pause()) {
            millis += interval as f64 * count as f64;
            intervals += count;
        }
        (intervals > 0).then(|| millis / intervals as f64)
    }

    /// It is 0 if there is no interval.
    fn median(&self) -> i64 {
        let half = self.intervals().div_ceil(2);
        let mut seen = 0;
        for (&interval, &count) in &self.counts {
            seen += count;
            if seen >= half {
                return interval;
            }
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn longest_pause(seconds: &[i64]) -> i64 {
        let mut cadence = Cadence::default();
        seconds
            .iter()
            .for_each(|interval| cadence.add(interval * SECOND));
        cadence.longest_pause() / SECOND
    }

    #[test]
    fn a_fast_camera_may_pause_for_ten_seconds_and_a_slow_one_for_five_intervals() {
        assert_eq!(longest_pause(&[]), 10);
        assert_eq!(longest_pause(&[1, 1, 1, 11, 1]), 10);
        assert_eq!(longest_pause(&[60, 60, 400, 60]), 300);
    }

    #[test]
    fn a_pause_at_the_idle_pace_is_no_gap_but_outages_of_one_length_are_no_pace() {
        assert_eq!(longest_pause(&[1, 1, 1, 1, 60, 60, 60]), 90);
        assert_eq!(longest_pause(&[1, 1, 60, 1, 60, 1, 60]), 10);
    }

    #[test]
    fn the_usual_interval_leaves_gaps_aside() {
        let mut cadence = Cadence::default();
        assert_eq!(cadence.usual(), None);
        [200, 400, 300, 60_000]
            .into_iter()
            .for_each(|interval| cadence.add(interval));
        assert_eq!(cadence.usual(), Some(300.0));
    }
}
