//! The same times of every day, by the wall clock.

use std::ops::Range;

use super::period::Window;
use super::zone::Local;
use crate::format::{DAY, Time};
use crate::support::ranges::{joined, meet};

/// The weekday on which 1970 began.
const THURSDAY: i64 = 3;

/// Bit 0 is Monday, and bit 6 Sunday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weekdays(pub u8);

impl Weekdays {
    pub const ALL: Self = Self(0x7F);
    pub const NAMES: [&str; 7] = [
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "sunday",
    ];

    /// `day` counts from Monday, and on into other weeks.
    pub fn has(self, day: i64) -> bool {
        self.0 >> day.rem_euclid(7) & 1 == 1
    }
}

/// A stretch that begins on each of some days, in milliseconds since midnight. If `to` is not behind `from`, it
/// lies in the next day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Daily {
    pub days: Weekdays,
    pub from: i64,
    pub to: i64,
}

impl Daily {
    fn length(self) -> i64 {
        (self.to - self.from - 1).rem_euclid(DAY) + 1
    }

    /// The parts of `window` that any of `all` covers, in order. A window has one offset, so a change
    /// of the clocks needs no care here.
    pub(super) fn cut(all: &[Self], window: &Window) -> Vec<Range<Time>> {
        let first_day = window.zone_offset.local(window.times.start).floor(DAY).0 - DAY;
        let end = window.zone_offset.local(window.times.end).0;
        let mut parts = Vec::new();
        for midnight in (first_day..end).step_by(DAY as usize) {
            for daily in all
                .iter()
                .filter(|one| one.days.has(midnight / DAY + THURSDAY))
            {
                let start = window.zone_offset.time(Local(midnight + daily.from));
                parts.push(meet(&window.times, &(start..start + daily.length())));
            }
        }
        parts.retain(|part| !part.is_empty());
        joined(parts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::HOUR;
    use crate::view::ZoneOffset;

    fn hours(all: &[(i64, i64)]) -> Vec<(i64, i64)> {
        let daily = |&(from, to): &(i64, i64)| Daily {
            days: Weekdays::ALL,
            from: from * HOUR,
            to: to * HOUR,
        };
        let window = Window {
            times: Time(DAY - HOUR)..Time(2 * DAY - HOUR),
            zone_offset: ZoneOffset(3600),
        };
        let parts = Daily::cut(&Vec::from_iter(all.iter().map(daily)), &window);
        let hour = |time: Time| (time - window.times.start) / HOUR;
        parts
            .iter()
            .map(|part| (hour(part.start), hour(part.end)))
            .collect()
    }

    #[test]
    fn a_night_has_both_ends_of_a_day_and_ranges_join() {
        assert_eq!(hours(&[(22, 6)]), [(0, 6), (22, 24)]);
        assert_eq!(hours(&[(0, 24)]), [(0, 24)]);
        assert_eq!(hours(&[(9, 12), (20, 0), (8, 10)]), [(8, 12), (20, 24)]);
    }
}
