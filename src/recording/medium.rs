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

/// The way that lost is tried again after this long.
const MEMORY: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Scattered,
    Forward,
}

#[derive(Default)]
pub struct Medium(Mutex<Costs>);

#[derive(Default)]
struct Costs {
    /// For each read.
    scattered: Option<Cost>,
    /// For each byte.
    forward: Option<Cost>,
}

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    measured: Instant,
}

impl Medium {
    /// How to make small reads that lie `spacing` bytes apart. It may be a way that is due for a trial.
    pub fn way(&self, spacing: u64, now: Instant) -> Way {
        let costs = self.0.lock();
        let recent = |cost: Option<Cost>| cost.filter(|cost| now - cost.measured < MEMORY);
        let Some(scattered) = recent(costs.scattered) else {
            return Way::Scattered;
        };
        if scattered.seconds < CHEAP.as_secs_f64() {
            return Way::Scattered;
        }
        match recent(costs.forward) {
            Some(forward)
                if forward.seconds * spacing as f64 > FORWARD_BONUS * scattered.seconds =>
            {
                Way::Scattered
            }
            _ => Way::Forward,
        }
    }

    /// Notes that `amount` scattered reads, or so many bytes going forward, ended `now` and `took` so long.
    pub fn note(&self, way: Way, amount: u64, took: Duration, now: Instant) {
        let cost = Some(Cost {
            seconds: took.as_secs_f64() / amount.max(1) as f64,
            measured: now,
        });
        match way {
            Way::Scattered => self.0.lock().scattered = cost,
            Way::Forward => self.0.lock().forward = cost,
        }
    }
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
    fn slow_scattered_reads_have_the_other_way_tried() {
        let medium = Medium::default();
        let now = Instant::now();
        medium.note(Way::Scattered, 32, Duration::from_millis(32), now);
        assert_eq!(medium.way(100_000, now), Way::Forward);
    }
}
