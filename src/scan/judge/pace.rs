//! What an index says about itself: which entries are out of line with their neighbours.

use crate::format::{Entry, FileOffset, HOUR, Time};
use crate::scan::index::Numbered;

/// An entry is off the pace if it misses it by far more than all but this many do.
/// That also bounds how many records of a sound page are read to settle doubts.
const OUTLIERS: usize = 24;

/// So many entries have their sizes and intervals compared. They are few, because scenes change.
const NEIGHBOURHOOD: usize = 64;

/// A frame may miss the pace by this many times what the usual frame does.
const TOLERANCE: u64 = 2;

/// An interval is late if it is this many times the usual one. A missing frame doubles it.
const LATE: f64 = 1.5;

/// A distance could hold two frames if it is this many times the smallest nearby. It is less than 2
/// because frames differ in size.
const TWO_FRAMES: f64 = 1.6;

/// A distance is oversized if it is this many times one that three in four of its neighbours stay within.
const OVERSIZED: f64 = 1.5;

/// A time is remote if no neighbour lies within this of it.
const REMOTE: u64 = HOUR as u64;

/// Of two times that are both off the pace, one is clearly worse if it misses by this many times as much.
const CLEARLY: u64 = 2;

/// Up to two entries on each side of one, the nearer first.
pub struct Neighbours {
    pub before: [Option<Numbered>; 2],
    pub after: [Option<Numbered>; 2],
}

impl Neighbours {
    /// Finds the neighbours of `entries[at]` among the entries whose positions `counts` accepts.
    pub fn among(entries: &[Numbered], at: usize, counts: impl Fn(&usize) -> bool) -> Self {
        let mut before = (0..at).rev().filter(&counts).map(|at| entries[at]);
        let mut after = (at + 1..entries.len())
            .filter(&counts)
            .map(|at| entries[at]);
        Self {
            before: [before.next(), before.next()],
            after: [after.next(), after.next()],
        }
    }

    pub fn are_in_order_with(&self, time: Time) -> bool {
        let too_early = matches!(self.before[0], Some(before) if time < before.entry.time);
        let too_late = matches!(self.after[0], Some(after) if time > after.entry.time);
        !too_early && !too_late
    }

    /// By how many milliseconds `time` misses the pace for entry `number`. Either side alone may set
    /// the pace, so a frame beside a pause or a step of the clock does not miss it.
    pub fn miss(&self, number: u64, time: Time) -> Option<u64> {
        let mut least = None;
        for pair in [self.before, self.after, [self.before[0], self.after[0]]] {
            if let [Some(a), Some(b)] = pair {
                let share = (number as f64 - a.number as f64) / (b.number as f64 - a.number as f64);
                let expected = a.entry.time + ((b.entry.time - a.entry.time) as f64 * share) as i64;
                let miss = (time - expected).unsigned_abs();
                least = Some(miss.min(least.unwrap_or(u64::MAX)));
            }
        }
        least
    }
}

/// How badly a time fits its neighbours: the smaller, the better. The fields count in their order, so
/// a time that keeps the pace is right even where the clock was set back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fit {
    is_off_pace: bool,
    is_remote: bool,
    is_out_of_order: bool,
    /// By how many milliseconds it misses the pace.
    miss: u64,
}

impl Fit {
    pub fn is_clearly_better_than(self, other: Self) -> bool {
        let without_miss = |fit: Self| Self { miss: 0, ..fit };
        if without_miss(self) != without_miss(other) {
            return self < other;
        }
        other.is_off_pace && other.miss / CLEARLY > self.miss
    }
}

/// How steadily the frames of one page follow each other.
pub struct FramePace {
    /// The milliseconds by which a frame may miss it.
    pub tolerance: u64,
    /// For each entry, whether its time is out of order or off the pace.
    pub is_doubtful: Vec<bool>,
}

impl FramePace {
    pub fn of(entries: &[Numbered]) -> Self {
        let mut misses = Vec::with_capacity(entries.len());
        let mut is_doubtful = Vec::with_capacity(entries.len());
        for (at, Numbered { number, entry }) in entries.iter().enumerate() {
            let neighbours = Neighbours::among(entries, at, |_| true);
            misses.push(neighbours.miss(*number, entry.time).unwrap_or(0));
            is_doubtful.push(!neighbours.are_in_order_with(entry.time));
        }
        let usual = nth_largest(&mut misses.clone(), OUTLIERS.min(entries.len() / 2));
        let tolerance = usual.saturating_mul(TOLERANCE);
        for (is_doubtful, miss) in is_doubtful.iter_mut().zip(misses) {
            *is_doubtful |= miss > tolerance;
        }
        Self {
            tolerance,
            is_doubtful,
        }
    }

    /// `sides` are the frame's neighbours in the index and among the records, each with its number there.
    pub fn fit(&self, time: Time, sides: [(&Neighbours, u64); 2]) -> Fit {
        let misses = sides.map(|(neighbours, number)| neighbours.miss(number, time));
        let miss = misses.into_iter().flatten().min().unwrap_or(0);
        let nearest = sides.map(|(neighbours, _)| [neighbours.before[0], neighbours.after[0]]);
        let is_near = |other: &Numbered| (time - other.entry.time).unsigned_abs() <= REMOTE;
        Fit {
            is_off_pace: miss > self.tolerance,
            is_remote: !nearest.iter().flatten().flatten().any(is_near),
            is_out_of_order: sides.iter().any(|(side, _)| !side.are_in_order_with(time)),
            miss,
        }
    }
}

/// The bytes from entry `at` to the next, or to `end`: the most that its record can measure.
pub fn distance(entries: &[Entry], at: usize, end: FileOffset) -> u64 {
    match entries.get(at + 1) {
        Some(next) => next.offset - entries[at].offset,
        None => end - entries[at].offset,
    }
}

/// Finds the positions of entries that may be followed by a frame which the index left out.
///
/// A missing entry makes both the time and the distance to the next entry unusually large. Where the
/// pace does not show it, a distance that is far larger than its neighbours' still may.
pub fn suspected_omissions(entries: &[Entry], end: FileOffset) -> Vec<usize> {
    let distance = |at: usize| distance(entries, at, end);
    let interval = |at: usize| match entries.get(at + 1) {
        Some(next) => (next.time - entries[at].time).unsigned_abs(),
        None => 0,
    };
    let mut at_pauses = Vec::new();
    let mut oversized = Vec::new();
    for start in (0..entries.len()).step_by(NEIGHBOURHOOD) {
        let stop = entries.len().min(start + NEIGHBOURHOOD);
        let around = stop.saturating_sub(NEIGHBOURHOOD)..stop;
        let mut distances: Vec<u64> = around.clone().map(distance).collect();
        let mut intervals: Vec<u64> = around.clone().map(interval).collect();
        let usual_interval = nth_largest(&mut intervals, around.len() / 2) as f64;
        let upper_quartile = nth_largest(&mut distances, around.len().div_ceil(4)) as f64;
        let smallest_distance = nth_largest(&mut distances, around.len()) as f64;
        for at in start..stop {
            let is_late = interval(at) as f64 > usual_interval * LATE;
            let could_hold_two = distance(at) as f64 >= smallest_distance * TWO_FRAMES;
            if is_late && could_hold_two {
                at_pauses.push(at);
            } else if distance(at) as f64 > upper_quartile * OVERSIZED {
                oversized.push(at);
            }
        }
    }
    // Where many are oversized, records of other types lie between the frames.
    oversized.sort_by_key(|at| std::cmp::Reverse(distance(*at)));
    oversized.truncate(OUTLIERS);
    [at_pauses, oversized].concat()
}

/// The value of this rank, counted from 0. It is the smallest if there are too few, and 0 if none.
fn nth_largest(values: &mut [u64], rank: usize) -> u64 {
    if values.is_empty() {
        return 0;
    }
    *values
        .select_nth_unstable(values.len().saturating_sub(rank + 1))
        .1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn doubts(times: &[i64]) -> Vec<usize> {
        let numbered = |(number, time): (u64, &i64)| Numbered {
            number,
            entry: Entry {
                time: Time(*time),
                offset: FileOffset(100 * number),
            },
        };
        let pace = FramePace::of(&(0..).zip(times).map(numbered).collect::<Vec<_>>());
        (0..times.len())
            .filter(|at| pace.is_doubtful[*at])
            .collect()
    }

    #[test]
    fn a_pause_raises_no_doubt_but_a_step_back_and_a_late_entry_do() {
        assert!(doubts(&[0, 10, 20, 30, 500, 510, 520, 530]).is_empty());
        assert_eq!(doubts(&[0, 10, 20, 30, 5, 15, 25, 35]), [3, 4]);
        assert_eq!(doubts(&[0, 10, 20, 30, 42, 50, 60, 70, 80]), [4]);
    }

    #[test]
    fn jitter_raises_no_doubt() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut times: Vec<i64> = (0..4000).map(|at| 200 * at + random.i64(0..20)).collect();
        assert!(doubts(&times).is_empty());
        times[1234] += 64;
        assert_eq!(doubts(&times), [1234]);
    }

    #[test]
    fn a_missing_frame_leaves_room_and_a_pause_alone_does_not() {
        let entry = |at: u64| Entry {
            time: Time(at as i64 * 200 + if at > 150 { 60_000 } else { 0 }),
            offset: FileOffset(1000 * at + at % 7 * 20),
        };
        let entries: Vec<Entry> = (0..200).filter(|at| *at != 71).map(entry).collect();
        assert_eq!(suspected_omissions(&entries, FileOffset(200_000)), [70]);
    }
}
