//! The correction of the recorder's clock. Recordings and the catalog know only recorded times; spans,
//! and everything above them, corrected ones.

use std::ops::Range;
use std::path::Path;

use crate::format::Time;
use crate::recording::Recording;
use crate::support::problem::{Problem, Result};
use crate::support::text::exact_duration;

/// Milliseconds that are added to each recorded time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockOffset(pub i64);

impl ClockOffset {
    pub fn correct(self, recorded: Time) -> Time {
        recorded + self.0
    }

    pub fn correct_times(self, recorded: &Range<Time>) -> Range<Time> {
        self.correct(recorded.start)..self.correct(recorded.end)
    }

    pub fn recorded(self, time: Time) -> Time {
        time - self.0
    }

    pub fn recorded_times(self, times: &Range<Time>) -> Range<Time> {
        self.recorded(times.start)..self.recorded(times.end)
    }

    /// Like `correct`, unless the result could not be named. `file` has the frame.
    pub fn checked(self, recorded: Time, file: &Path) -> Result<Time> {
        let time = self.correct(recorded);
        if Time::VALID.contains(&time) {
            return Ok(time);
        }
        let whither = if self.0 < 0 {
            "before 1970"
        } else {
            "past the year 9999"
        };
        let cause = format!("--clock-offset moves frames {whither}, where they have no name");
        let remedy = "check the offset, or leave this recording out with --include";
        Err(Problem::new(file, cause, remedy))
    }

    /// Like `correct`, but a frame of `recording` that could not be named is logged and gives `None`.
    pub fn correct_or_warn(self, recorded: Time, recording: &Recording) -> Option<Time> {
        let time = Some(self.correct(recorded)).filter(|time| Time::VALID.contains(time));
        let explain = || self.checked(recorded, &recording.path());
        time.or_else(|| explain().inspect_err(Problem::warn).ok())
    }

    /// Says so if it moves known frames of `recording` to where they cannot be named.
    pub(super) fn unnamed_frames(self, recording: &Recording) -> Option<Problem> {
        if self.0 == 0 {
            return None;
        }
        let pages = recording.known_pages().iter();
        let mut extremes = pages.flat_map(|page| [page.times.start, Time::last_of(&page.times)]);
        let unnamed = extremes.find(|time| !Time::VALID.contains(&self.correct(*time)))?;
        self.checked(unnamed, &recording.path()).err()
    }

    /// The whole hours from the first frame's to the last frame's, if those two are in order and at
    /// most two hours apart. Otherwise only the pages tell where the frames belong.
    pub fn hours_by_ends(self, recording: &Recording) -> Option<Range<Time>> {
        let first = self.correct(recording.first_time);
        let last = self.correct(recording.last_time);
        let can_be_named = Time::VALID.contains(&first) && Time::VALID.contains(&last);
        let hours = first.hour().times().start..last.hour().times().end;
        (recording.is_placed_by_ends && can_be_named).then_some(hours)
    }

    /// A sentence that leaves no doubt about the direction.
    pub fn in_words(self) -> String {
        let amount = exact_duration(self.0.abs());
        match self.0 {
            0 => "The recorder's clock was right, so every time is as recorded.".to_owned(),
            1.. => format!(
                "The recorder's clock was {amount} slow (behind the true time), \
                 so every time is shown {amount} later than it was recorded."
            ),
            _ => format!(
                "The recorder's clock was {amount} fast (ahead of the true time), \
                 so every time is shown {amount} earlier than it was recorded."
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_give_the_direction_and_the_whole_amount() {
        let slow = ClockOffset(3_872_500).in_words();
        assert!(slow.contains("1h 4m 32s 500ms slow") && slow.contains("later"));
        let fast = ClockOffset(-1000).in_words();
        assert!(fast.contains("1s fast") && fast.contains("earlier"));
    }

    #[test]
    fn a_time_without_a_name_is_an_error() {
        let file = Path::new("a.sdj");
        assert_eq!(ClockOffset(-5).checked(Time(5), file).unwrap(), Time(0));
        assert!(ClockOffset(-6).checked(Time(5), file).is_err());
        assert!(
            ClockOffset(Time::VALID.end.0)
                .checked(Time(0), file)
                .is_err()
        );
    }
}
