//! The time of the clip.

use std::collections::VecDeque;

use crate::format::{SECOND, Time};
use crate::video::Pace;

/// The stream for ffmpeg begins this many milliseconds before the clip.
pub const LEAD: i64 = 1;

/// A pause in all cameras is cut to this.
const LONGEST_PAUSE: i64 = 2 * SECOND;

/// The last pictures stay for this long.
const ENDING: i64 = SECOND;

/// Turns recorded times into milliseconds of the stream. No two instants get the same.
pub struct Clock {
    pub pace: Pace,
    pub instants: u64,
    /// The latest recorded time, where in the clip that lies once pauses are cut, and where its instant was put.
    time: Time,
    due: i64,
    at: i64,
}

impl Clock {
    pub fn new(pace: Pace) -> Self {
        Self {
            pace,
            instants: 0,
            time: Time(0),
            due: 0,
            at: -1,
        }
    }

    pub fn advance(&mut self, time: Time) -> i64 {
        self.due = match self.pace {
            _ if self.instants == 0 => 0,
            Pace::Recorded => self.due + (time - self.time).clamp(0, LONGEST_PAUSE),
            Pace::Fixed(rate) => self.fixed(rate),
        };
        self.instants += 1;
        self.time = time;
        self.at = self.due.max(self.at + 1);
        LEAD + self.at
    }

    /// `None` if there has been no instant.
    pub fn end(&self) -> Option<i64> {
        let end = match self.pace {
            Pace::Recorded => self.at + ENDING,
            Pace::Fixed(rate) => self.fixed(rate).max(self.at + 1),
        };
        (self.instants > 0).then_some(LEAD + end)
    }

    /// `rate` is in frames for each 1000 seconds.
    fn fixed(&self, rate: u32) -> i64 {
        self.instants as i64 * 1000 * SECOND / i64::from(rate)
    }
}

/// How many pictures a clip has, and how fast they come.
#[derive(Default)]
pub struct Tempo {
    pub instants: u64,
    /// The encoder lets the last picture last as long as the one before it.
    pub millis: i64,
    /// The instants of the last second.
    recent: VecDeque<i64>,
    most_in_a_second: usize,
}

impl Tempo {
    /// Takes the time of each cue.
    pub fn add(&mut self, at: i64) {
        let last = self.recent.back().copied().unwrap_or(0);
        if at == last {
            return;
        }
        self.instants += 1;
        self.millis = at + (at - last);
        while self
            .recent
            .front()
            .is_some_and(|first| at - first >= SECOND)
        {
            self.recent.pop_front();
        }
        self.recent.push_back(at);
        self.most_in_a_second = self.most_in_a_second.max(self.recent.len());
    }

    /// The most pictures a second.
    pub fn peak_rate(&self, pace: Pace) -> u32 {
        match pace {
            Pace::Recorded => self.most_in_a_second as u32,
            Pace::Fixed(rate) => rate.div_ceil(1000),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn instants(pace: Pace, times: &[i64]) -> Vec<i64> {
        let mut clock = Clock::new(pace);
        let mut all = Vec::from_iter(times.iter().map(|time| clock.advance(Time(*time))));
        all.extend(clock.end());
        all.into_iter().map(|at| at - LEAD).collect()
    }

    #[test]
    fn pauses_are_cut_and_equal_times_delay_no_later_frame() {
        let times = [5000, 5066, 5066, 5066, 5200, 99_000, 99_100];
        assert_eq!(
            instants(Pace::Recorded, &times),
            [0, 66, 67, 68, 200, 2200, 2300, 3300]
        );
    }

    #[test]
    fn a_fixed_rate_does_not_drift() {
        assert_eq!(
            instants(Pace::Fixed(3000), &[0, 9, 99_000]),
            [0, 333, 666, 1000]
        );
    }

    #[test]
    fn the_busiest_second_gives_the_peak_rate() {
        let mut tempo = Tempo::default();
        [0, 0, 1, 1, 2001, 2100, 2900, 3001, 5000]
            .into_iter()
            .for_each(|at| tempo.add(at));
        assert_eq!((tempo.instants, tempo.peak_rate(Pace::Recorded)), (6, 3));
    }
}
