//! What the timeline and the search for events know of an hour and of a day without loading their frames.
//! `page/data.js` has the same types. Times in them count from the start of each hour.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::blanks::{Blanks, Stretch};
use super::data::Merge;
use super::hour::{Mark, ShotActivity, Shots};
use crate::format::{HOUR, Hour, MINUTE, Time};
use crate::view::{Event, Footage, Hit, Joiner};

/// A day's summary has the motion of each stretch of this length.
const QUARTER: i64 = 15 * MINUTE;

#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct Overview {
    pause: i64,
    /// The first and last frame of each stretch without a gap.
    runs: Vec<Stretch>,
    /// There is one for each minute with motion or a trigger.
    marks: Vec<Mark>,
    #[serde(flatten)]
    blanks: Blanks,
    /// The first and the last may go on in the neighbouring hours.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    events: Vec<EventData>,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
struct EventData {
    first: i64,
    last: i64,
    frames: u64,
    triggers: u8,
    /// The URL of its picture, and that picture's cells in hex.
    url: String,
    cells: String,
}

/// The key is the number of an hour since 1970.
#[derive(Default, Serialize, Deserialize)]
pub struct DaySummary(BTreeMap<i64, HourSummary>);

/// It is an [`Overview`] with one run at most, and with a mark for each quarter of an hour.
#[derive(Default, Serialize, Deserialize)]
struct HourSummary {
    runs: Vec<Stretch>,
    marks: Vec<Mark>,
    #[serde(flatten)]
    blanks: Blanks,
}

impl Overview {
    pub fn of(shots: &Shots, pause: i64) -> Self {
        let mut runs: Vec<Stretch> = Vec::new();
        for shot in &shots.shots {
            match runs.last_mut() {
                Some([_, last]) if shot.at - *last <= pause => *last = shot.at,
                _ => runs.push([shot.at, shot.at]),
            }
        }
        Self {
            pause,
            runs,
            marks: marks_of(shots, MINUTE),
            blanks: shots.blanks.clone(),
            events: events_of(shots),
        }
    }
}

fn marks_of(shots: &Shots, length: i64) -> Vec<Mark> {
    let mut parts = vec![ShotActivity::default(); (HOUR / length) as usize];
    for shot in &shots.shots {
        if let Some(part) = parts.get_mut((shot.at / length) as usize) {
            part.cells = part.cells.union(shot.activity.cells);
            part.triggers = part.triggers.union(shot.activity.triggers);
        }
    }
    let mark = |(number, part): (usize, ShotActivity)| part.mark(number);
    parts.into_iter().enumerate().filter_map(mark).collect()
}

fn events_of(shots: &Shots) -> Vec<EventData> {
    let mut joiner = Joiner::new(None);
    let mut events = Vec::new();
    for shot in shots
        .shots
        .iter()
        .filter(|shot| shot.activity != ShotActivity::default())
    {
        events.extend(joiner.add(Hit {
            frame: shot,
            time: Time(shot.at),
            cells: shot.activity.cells,
            triggers: shot.activity.triggers,
        }));
    }
    events.extend(joiner.finish());
    let data = |event: Event<_>| EventData {
        first: event.first.time.0,
        last: event.last.time.0,
        frames: event.frames,
        triggers: event.triggers.bits(),
        url: shots.url(event.picture.frame),
        cells: format!("{:x}", event.picture.cells.0),
    };
    events.into_iter().map(data).collect()
}

impl DaySummary {
    /// An hour with neither frames nor losses is left out.
    pub fn add_hour(&mut self, shots: &Shots) {
        if shots.is_empty() && shots.blanks == Blanks::default() {
            return;
        }
        let ends = shots.shots.first().zip(shots.shots.last());
        let summary = HourSummary {
            runs: Vec::from_iter(ends.map(|(first, last)| [first.at, last.at])),
            marks: marks_of(shots, QUARTER),
            blanks: shots.blanks.clone(),
        };
        self.0.insert(shots.hour.0, summary);
    }

    /// See [`Blanks::forget_unreadable`].
    pub fn forget_unreadable(&mut self, footage: &Footage) {
        self.0.retain(|hour, summary| {
            summary
                .blanks
                .forget_unreadable(footage, Hour(*hour).times().start);
            !summary.runs.is_empty() || summary.blanks != Blanks::default()
        });
    }

    pub fn has_frames(&self) -> bool {
        self.0.values().any(|hour| !hour.runs.is_empty())
    }
}

impl Merge for DaySummary {
    /// Hours with frames are always summed up anew. This keeps what is known of those without any.
    fn merge(&mut self, earlier: Self) {
        for (hour, summary) in earlier.0 {
            self.0.entry(hour).or_insert(summary);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::hour::tests::shots;
    use super::*;
    use crate::format::SECOND;

    #[test]
    fn a_time_lapse_has_no_gaps_and_two_lone_frames_have_one() {
        let runs = |seconds: &[i64]| {
            let shots = shots("a", seconds);
            let overview = Overview::of(&shots, shots.pause());
            Vec::from_iter(overview.runs.iter().map(|run| run.map(|at| at / SECOND)))
        };
        assert_eq!(runs(&[0, 600, 1200, 1800]), [[0, 1800]]);
        assert_eq!(runs(&[0, 600]), [[0, 0], [600, 600]]);
        assert_eq!(runs(&[0, 1, 2, 3, 14, 24]), [[0, 3], [14, 24]]);
    }

    #[test]
    fn an_hour_without_a_frame_keeps_its_loss() {
        let mut summary = DaySummary::default();
        for mut hour in [shots("a", &[1]), Shots::new(crate::format::Hour(1))] {
            hour.add_lost(
                crate::recording::LossKind::Damaged,
                &(Time(2000)..Time(HOUR + 5)),
            );
            summary.add_hour(&hour);
        }
        let lost = summary
            .0
            .values()
            .map(|hour| (hour.runs.len(), hour.blanks.lost[0]));
        assert_eq!(Vec::from_iter(lost), [(1, [2000, HOUR - 1]), (0, [0, 4])]);
    }
}
