//! The stretches that the page cannot search, and why. `page/blanks.js` reads them.

use serde::{Deserialize, Serialize};

use super::hour::{Shot, Shots};
use crate::format::Time;
use crate::recording::LossKind;
use crate::support::ranges::joined;
use crate::view::Footage;

/// The stretches of an hour in which no motion can be searched for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Blanks {
    /// Their frames are destroyed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lost: Vec<Stretch>,
    /// The disk or share has not delivered their frames.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unreadable: Vec<Stretch>,
    /// Their headers have no place for motion.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unjudged: Vec<Stretch>,
}

impl Blanks {
    /// Adds a stretch that is lost in this way.
    pub fn add(&mut self, kind: LossKind, stretch: Stretch) {
        match kind.may_come_back() {
            true => self.unreadable.push(stretch),
            false => self.lost.push(stretch),
        }
    }

    pub fn extend(&mut self, other: Self) {
        self.lost.extend(other.lost);
        self.unreadable.extend(other.unreadable);
        self.unjudged.extend(other.unjudged);
    }

    pub fn sort(&mut self) {
        for stretches in [&mut self.lost, &mut self.unreadable, &mut self.unjudged] {
            let ranges = joined(
                stretches
                    .iter()
                    .map(|[first, last]| *first..*last)
                    .collect(),
            );
            *stretches = ranges
                .into_iter()
                .map(|times| [times.start, times.end])
                .collect();
        }
    }

    /// Forgets the stretches in which a later export has `shots`, since the source may have come back, or a second
    /// rescue pass may have mended them. The stretches count from `origin`.
    pub fn forget_mended(&mut self, shots: &Shots, origin: Time) {
        let start = shots.hour.times().start - origin;
        let is_still_missing = |[first, last]: &Stretch| {
            let lies_in_it = |shot: &Shot| (*first..=*last).contains(&(start + shot.at));
            !shots.shots.iter().any(lies_in_it)
        };
        self.lost.retain(is_still_missing);
        self.unreadable.retain(is_still_missing);
    }

    /// Forgets the unreadable stretches that a later export of `footage` looks at again. It adds those that are still
    /// unreadable. The stretches count from `origin`.
    pub fn forget_unreadable(&mut self, footage: &Footage, origin: Time) {
        self.unreadable.retain(|[first, last]| {
            !footage.selects_any_of(&(origin + *first..origin + *last + 1), None)
        });
    }

    /// Whether frames are missing at this millisecond.
    pub fn lacks_frames_at(&self, at: i64) -> bool {
        self.lost
            .iter()
            .chain(&self.unreadable)
            .any(|[first, last]| (*first..=*last).contains(&at))
    }

    /// The same stretches, so many milliseconds later.
    pub fn shifted(mut self, millis: i64) -> Self {
        let all = self
            .lost
            .iter_mut()
            .chain(&mut self.unreadable)
            .chain(&mut self.unjudged);
        all.flatten().for_each(|end| *end += millis);
        self
    }
}

/// A first and a last millisecond.
pub(super) type Stretch = [i64; 2];
