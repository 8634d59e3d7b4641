//! Finds out, by timing them, which way of reading suits the disk or share that a file lies on.
//!
//! Many small reads at once are quickest on a solid-state disk, and on a share with latency. On a
//! spinning disk they pass over the whole file anyway, and on an object store each is a request of
//! its own; there one reader going forward wins, and leaves the bytes in the cache too.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// Scattered reads that take less than this each need no rival.
const CHEAP: Duration = Duration::from_micros(100);

/// Going forward may take this much longer, for what it leaves in the cache.
const FORWARD_BONUS: f64 = 1.5;

/// Going forward starts with a seek or two, so it does not lose before it has had this long.
const FAIR_TRIAL: Duration = Duration::from_millis(400);

/// Earlier rounds count for at most this much time, which keeps one unlucky round from deciding.
const HISTORY: Duration = Duration::from_secs(1);

/// Bytes a second. A shallow fetch that is faster than the first needs no rival, and any that is faster
/// than the second came from memory.
const FAST: u64 = 80 << 20;
const FROM_MEMORY: u64 = 1 << 30;

/// A deep fetch must be this many times as fast to be worth its disorder.
const DEEP_GAIN: f64 = 1.5;

/// The way that lost is tried again after this long.
const MEMORY: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Scattered,
    Forward,
}

/// How much of a long stretch is asked for at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Shallow,
    Deep,
}

#[derive(Default)]
pub struct Medium(Mutex<Costs>);

#[derive(Default)]
struct Costs {
    /// For each read.
    scattered: Option<Cost>,
    /// For each byte.
    forward: Option<Cost>,
    shallow: Option<Cost>,
    deep: Option<Cost>,
}

/// A sum over the latest rounds.
#[derive(Clone, Copy)]
struct Cost {
    took: Duration,
    amount: f64,
    measured: Instant,
}

impl Cost {
    fn seconds_for(&self, amount: u64) -> f64 {
        self.took.as_secs_f64() * amount as f64 / self.amount
    }
}

fn recent(cost: Option<Cost>, now: Instant) -> Option<Cost> {
    cost.filter(|cost| now - cost.measured < MEMORY)
}

impl Medium {
    /// How to make small reads that lie `spacing` bytes apart. It may be a way that is due for a trial.
    pub fn way(&self, spacing: u64, now: Instant) -> Way {
        let costs = self.0.lock();
        let Some(scattered) = recent(costs.scattered, now) else {
            return Way::Scattered;
        };
        if scattered.seconds_for(1) < CHEAP.as_secs_f64() {
            return Way::Scattered;
        }
        let Some(forward) = recent(costs.forward, now) else {
            return Way::Forward;
        };
        let is_slower = forward.seconds_for(spacing) > FORWARD_BONUS * scattered.seconds_for(1);
        if is_slower && forward.took >= FAIR_TRIAL {
            Way::Scattered
        } else {
            Way::Forward
        }
    }

    /// Notes that `amount` scattered reads, or so many bytes going forward, ended `now` and `took` so long.
    pub fn note(&self, way: Way, amount: u64, took: Duration, now: Instant) {
        let mut costs = self.0.lock();
        let cost = match way {
            Way::Scattered => &mut costs.scattered,
            Way::Forward => &mut costs.forward,
        };
        add(cost, amount, took, now);
    }

    /// It may be a depth that is due for a trial.
    pub fn depth(&self, now: Instant) -> Depth {
        let costs = self.0.lock();
        let Some(shallow) = recent(costs.shallow, now) else {
            return Depth::Shallow;
        };
        if shallow.took < FAIR_TRIAL || shallow.seconds_for(FAST) < 1.0 {
            return Depth::Shallow;
        }
        match recent(costs.deep, now) {
            Some(deep) if DEEP_GAIN * deep.seconds_for(1) > shallow.seconds_for(1) => {
                Depth::Shallow
            }
            _ => Depth::Deep,
        }
    }

    pub fn note_fetch(&self, depth: Depth, bytes: u64, took: Duration, now: Instant) {
        if bytes as f64 > FROM_MEMORY as f64 * took.as_secs_f64() {
            return;
        }
        let mut costs = self.0.lock();
        let cost = match depth {
            Depth::Shallow => &mut costs.shallow,
            Depth::Deep => &mut costs.deep,
        };
        add(cost, bytes, took, now);
    }
}

fn add(cost: &mut Option<Cost>, amount: u64, took: Duration, now: Instant) {
    let mut sum = Cost {
        took,
        amount: amount.max(1) as f64,
        measured: now,
    };
    if let Some(earlier) = recent(*cost, now) {
        let weight = HISTORY.div_duration_f64(earlier.took.max(HISTORY));
        sum.took += earlier.took.mul_f64(weight);
        sum.amount += earlier.amount * weight;
    }
    *cost = Some(sum);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The way for frames of 100 KB, after both were tried.
    fn settled(micros_each: u64, megabytes_a_second: u64) -> Way {
        let medium = Medium::default();
        let now = Instant::now();
        assert_eq!(medium.way(100_000, now), Way::Scattered);
        medium.note(Way::Scattered, 1, Duration::from_micros(micros_each), now);
        medium.note(
            Way::Forward,
            megabytes_a_second * 1_000_000,
            Duration::from_secs(1),
            now,
        );
        assert_eq!(medium.way(100_000, now + MEMORY), Way::Scattered);
        medium.way(100_000, now)
    }

    #[test]
    fn each_medium_gets_the_way_that_suits_it() {
        let solid_state = settled(20, 3000);
        let spinning = settled(700, 150);
        let thin_line_with_latency = settled(300, 10);
        let object_store = settled(6000, 300);
        assert_eq!([solid_state, thin_line_with_latency], [Way::Scattered; 2]);
        assert_eq!([spinning, object_store], [Way::Forward; 2]);
    }

    #[test]
    fn neither_a_slow_start_nor_one_slow_round_ends_a_pass() {
        let medium = Medium::default();
        let now = Instant::now();
        medium.note(Way::Scattered, 32, Duration::from_millis(100), now);
        for (megabytes, millis) in [(2, 300), (200, 700), (2, 300)] {
            let took = Duration::from_millis(millis);
            medium.note(Way::Forward, megabytes << 20, took, now);
            assert_eq!(medium.way(100_000, now), Way::Forward);
        }
    }

    #[test]
    fn a_fetch_goes_deep_only_where_that_is_much_faster() {
        let settled = |shallow: u64, deep: u64| {
            let (medium, now) = (Medium::default(), Instant::now());
            for _ in 0..3 {
                let depth = medium.depth(now);
                let megabytes = if depth == Depth::Deep { deep } else { shallow };
                medium.note_fetch(depth, megabytes << 20, Duration::from_secs(1), now);
            }
            medium.depth(now)
        };
        assert_eq!(settled(50, 200), Depth::Deep);
        assert_eq!(
            [settled(50, 60), settled(50, 5), settled(150, 900)],
            [Depth::Shallow; 3]
        );
    }

    #[test]
    fn slow_scattered_reads_have_the_other_way_tried() {
        let medium = Medium::default();
        let now = Instant::now();
        medium.note(Way::Scattered, 32, Duration::from_millis(32), now);
        assert_eq!(medium.way(100_000, now), Way::Forward);
    }
}
