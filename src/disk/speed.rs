//! The estimate of one device's speed, from which the way of fetching is chosen.
//!
//! Many small reads at once are quickest on a solid-state disk. On a spinning disk they pass over the
//! whole file anyway, and on an object store each is a request of its own. There one reader going
//! forward wins, and leaves the bytes in the cache too.

use std::time::{Duration, Instant};

/// Small reads are slow if they take longer than this each, beyond an allowance for one hiccup.
const SLOW_READ: Duration = Duration::from_micros(100);
const HICCUP: Duration = Duration::from_millis(10);

/// A round that was faster than this, for each small read or in bytes a second, came from memory.
const CACHED_READ: Duration = Duration::from_micros(3);
const CACHED_RATE: f64 = (4_u64 << 30) as f64;

/// A device that delivers this many bytes a second in order is not tried with all requests at once.
const GOOD_RATE: u64 = 80 << 20;

/// A pass over the file may take this many times as long as small reads, for what it leaves cached.
const PASS_BONUS: f64 = 1.5;

/// Asking for everything at once must be this many times as fast to be worth its disorder.
const AT_ONCE_GAIN: f64 = 1.5;

/// A pass starts with a seek or two, so it is not judged before it has run for this long.
const FAIR_TRIAL: Duration = Duration::from_millis(400);

/// The most small pieces in one round, and in the round that first tries a device. That one is short, because on
/// an object store each piece costs a new connection, and later another for the hole that it leaves in a pass.
const ROUND_PIECES: usize = 256;
const TRIAL_PIECES: usize = 32;

/// Earlier rounds count for at most this much time, so that the estimate follows a change.
const HISTORY: Duration = Duration::from_secs(1);

/// A measurement is forgotten after this long, which has a way that lost tried again.
const MEMORY: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// Only the small pieces that are wanted, all at once.
    Scattered,
    /// A whole stretch, a few requests at a time. More would reach an object store out of order, and
    /// each step back costs it a new connection.
    InOrder,
    /// A whole stretch at once. A share with latency gets faster with every request in flight.
    AllAtOnce,
}

/// What each [`Way`] has cost lately.
#[derive(Clone, Copy, Default)]
pub struct Speed([Option<Cost>; 3]);

/// A sum over the latest rounds. The amount counts reads for [`Way::Scattered`], and else bytes.
#[derive(Clone, Copy)]
struct Cost {
    took: Duration,
    amount: f64,
    measured: Instant,
}

impl Cost {
    fn seconds_for(self, amount: u64) -> f64 {
        self.took.as_secs_f64() * amount as f64 / self.amount
    }
}

impl Speed {
    /// How to fetch a long stretch. The answer may be a way that is due for a trial.
    pub fn way_for_stretch(&self, now: Instant) -> Way {
        let Some(in_order) = self.cost(Way::InOrder, now) else {
            return Way::InOrder;
        };
        if in_order.took < FAIR_TRIAL || in_order.seconds_for(GOOD_RATE) < 1.0 {
            return Way::InOrder;
        }
        match self.cost(Way::AllAtOnce, now) {
            Some(at_once) if AT_ONCE_GAIN * at_once.seconds_for(1) > in_order.seconds_for(1) => {
                Way::InOrder
            }
            _ => Way::AllAtOnce,
        }
    }

    /// How to fetch small pieces that lie `spacing` bytes apart.
    pub fn way_for_pieces(&self, spacing: u64, now: Instant) -> Way {
        let Some(scattered) = self.slow_small_reads(now) else {
            return Way::Scattered;
        };
        let way = self.way_for_stretch(now);
        let has_lost = |pass: Cost| {
            let is_slower = pass.seconds_for(spacing) > PASS_BONUS * scattered.seconds_for(1);
            is_slower && pass.took >= FAIR_TRIAL
        };
        match self.cost(way, now) {
            Some(pass) if has_lost(pass) => Way::Scattered,
            _ => way,
        }
    }

    pub fn pieces_in_a_round(&self, now: Instant) -> usize {
        match self.cost(Way::Scattered, now) {
            Some(_) => ROUND_PIECES,
            None => TRIAL_PIECES,
        }
    }

    /// Whether pieces that lie `spacing` bytes apart are slow to get in every way that has been tried.
    pub fn is_slow_for(&self, spacing: u64, now: Instant) -> bool {
        let is_slow = |pass: Cost| pass.seconds_for(spacing) > SLOW_READ.as_secs_f64();
        self.slow_small_reads(now).is_some() && self.cost(Way::InOrder, now).is_none_or(is_slow)
    }

    /// Notes that a round of `amount` reads or bytes ended `now`, and `took` so long.
    pub fn note(&mut self, way: Way, amount: u64, took: Duration, now: Instant) {
        let came_from_memory = match way {
            Way::Scattered => took < CACHED_READ * amount as u32,
            Way::InOrder | Way::AllAtOnce => amount as f64 > CACHED_RATE * took.as_secs_f64(),
        };
        if came_from_memory {
            return;
        }
        let mut sum = Cost {
            took,
            amount: amount as f64,
            measured: now,
        };
        if let Some(earlier) = self.cost(way, now) {
            let weight = HISTORY.div_duration_f64(earlier.took.max(HISTORY));
            sum.took += earlier.took.mul_f64(weight);
            sum.amount += earlier.amount * weight;
        }
        self.0[way as usize] = Some(sum);
    }

    fn slow_small_reads(&self, now: Instant) -> Option<Cost> {
        let cost = self.cost(Way::Scattered, now)?;
        (cost.took > HICCUP + SLOW_READ.mul_f64(cost.amount)).then_some(cost)
    }

    fn cost(&self, way: Way, now: Instant) -> Option<Cost> {
        self.0[way as usize].filter(|cost| now - cost.measured < MEMORY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);
    const SPACING: u64 = 100_000;

    /// A device on which every way has been tried.
    fn device(micros_each: u64, megabytes_a_second: u64, now: Instant) -> Speed {
        let mut speed = Speed::default();
        assert_eq!(speed.way_for_pieces(SPACING, now), Way::Scattered);
        assert_eq!(speed.pieces_in_a_round(now), TRIAL_PIECES);
        let took = Duration::from_micros(1000 * micros_each);
        speed.note(Way::Scattered, 1000, took, now);
        assert_eq!(speed.pieces_in_a_round(now), ROUND_PIECES);
        for way in [Way::InOrder, Way::AllAtOnce] {
            speed.note(way, megabytes_a_second * 1_000_000, SECOND, now);
        }
        assert_eq!(speed.way_for_pieces(SPACING, now + MEMORY), Way::Scattered);
        speed
    }

    #[test]
    fn each_device_gets_the_way_that_suits_it() {
        let now = Instant::now();
        let way = |each, rate| device(each, rate, now).way_for_pieces(SPACING, now);
        let solid_state = way(20, 3000);
        let spinning = way(700, 150);
        let thin_line_with_latency = way(300, 10);
        let object_store = way(6000, 300);
        assert_eq!([solid_state, thin_line_with_latency], [Way::Scattered; 2]);
        assert_eq!([spinning, object_store], [Way::InOrder; 2]);
    }

    #[test]
    fn a_device_is_slow_only_if_no_way_is_quick() {
        let now = Instant::now();
        let is_slow = |each, rate| device(each, rate, now).is_slow_for(SPACING, now);
        assert!(is_slow(700, 150));
        assert!(!is_slow(20, 150) && !is_slow(700, 3000));
        assert!(!Speed::default().is_slow_for(SPACING, now));
    }

    #[test]
    fn neither_a_slow_start_nor_one_slow_round_ends_a_pass() {
        let (mut speed, now) = (Speed::default(), Instant::now());
        speed.note(Way::Scattered, 32, Duration::from_millis(100), now);
        for (megabytes, millis) in [(2, 300), (200, 700), (2, 300)] {
            let took = Duration::from_millis(millis);
            speed.note(Way::InOrder, megabytes << 20, took, now);
            assert_eq!(speed.way_for_pieces(SPACING, now), Way::InOrder);
        }
    }

    #[test]
    fn a_stretch_is_asked_for_at_once_only_where_that_is_much_faster() {
        let settled = |in_order: u64, at_once: u64| {
            let (mut speed, now) = (Speed::default(), Instant::now());
            for _ in 0..3 {
                let way = speed.way_for_stretch(now);
                let megabytes = if way == Way::InOrder {
                    in_order
                } else {
                    at_once
                };
                speed.note(way, megabytes << 20, SECOND, now);
            }
            speed.way_for_stretch(now)
        };
        assert_eq!(settled(50, 200), Way::AllAtOnce);
        assert_eq!(
            [settled(50, 60), settled(50, 5), settled(150, 900)],
            [Way::InOrder; 3]
        );
    }

    #[test]
    fn slow_scattered_reads_have_a_pass_tried_and_cached_ones_change_nothing() {
        let (mut speed, now) = (Speed::default(), Instant::now());
        speed.note(Way::Scattered, 32, Duration::from_millis(32), now);
        speed.note(Way::Scattered, 10_000, Duration::from_millis(10), now);
        assert_eq!(speed.way_for_pieces(SPACING, now), Way::InOrder);
    }
}
