//! A camera's gaps within a selection: how many there are, and which are the longest.

use std::ops::Range;

use serde::Serialize;

use super::Summary;
use crate::format::{MINUTE, SECOND, Time};
use crate::view::{Footage, GAP_AT_LEAST, GapFinder, Losses, Moment, View, Zone};

/// How many of the longest gaps are kept.
const GAPS_KEPT: usize = 100;

/// It lies between two frames, or is cut by the selection.
#[derive(Clone, Copy)]
pub struct Gap {
    pub from: Moment,
    pub to: Moment,
}

impl Gap {
    pub fn millis(self) -> i64 {
        self.to.time - self.from.time
    }

    pub fn listed(self, zone: &Zone) -> ListedGap {
        ListedGap {
            from: self.from.rfc3339(zone),
            to: self.to.rfc3339(zone),
            seconds: self.millis() as f64 / SECOND as f64,
        }
    }
}

/// A gap in `info --json` and in a report.
#[derive(Serialize)]
pub struct ListedGap {
    pub from: String,
    pub to: String,
    pub seconds: f64,
}

#[derive(Default)]
pub struct Gaps {
    pub count: u64,
    pub millis: i64,
    /// The longest comes first.
    pub longest: Vec<Gap>,
}

/// The pauses between selected frames, within which alone there can be gaps.
#[derive(Default)]
pub(super) struct Pauses(Vec<Range<Time>>);

impl Pauses {
    /// Pauses that lie close together are kept as one, so a slow camera has few.
    pub fn add(&mut self, pause: Range<Time>) {
        match self.0.last_mut() {
            _ if pause.end - pause.start <= GAP_AT_LEAST => {}
            Some(last) if pause.start - last.end <= MINUTE => last.end = pause.end,
            _ => self.0.push(pause),
        }
    }
}

impl Gaps {
    /// They reach to `--from` and `--to`. `summary` has the camera's selected frames, if there are any, and `lost`
    /// the times of those that are listed but have proved to be lost. `losses` are those of the walk that has found both.
    pub fn of(
        view: &View,
        footage: &Footage,
        summary: Option<&Summary>,
        lost: Vec<Time>,
        losses: &Losses,
    ) -> Self {
        let (footage, camera) = (footage.latest(), &footage.camera.name);
        let [from, to] = view.bounds(camera);
        let extent = footage.extent();
        let start = from.or(extent.as_ref().map(|all| all.start));
        let end = to.or(extent.as_ref().map(Time::last_of));
        let mut gaps = Self::default();
        let Some((start, end)) = start.zip(end) else {
            return gaps;
        };
        let mut pauses = Pauses::default();
        match summary {
            Some(summary) => {
                pauses.add(start..summary.first.time);
                summary
                    .pauses
                    .0
                    .iter()
                    .for_each(|pause| pauses.add(pause.clone()));
                pauses.add(summary.last.time..end);
            }
            None => pauses.0.push(start..end),
        }

        let mut finder = GapFinder::new(&footage, lost, losses.unknown_times(camera));
        for times in pauses.0.iter().flat_map(|pause| finder.within(pause)) {
            let [from, to] = [times.start, times.end].map(|time| view.moment(camera, time));
            gaps.add(Gap { from, to });
        }
        gaps
    }

    fn add(&mut self, gap: Gap) {
        self.count += 1;
        self.millis += gap.millis();
        let place = self
            .longest
            .partition_point(|other| other.millis() >= gap.millis());
        self.longest.insert(place, gap);
        self.longest.truncate(GAPS_KEPT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::ZoneOffset;

    #[test]
    fn gaps_that_are_not_kept_still_count() {
        let at = |millis: i64| Moment {
            time: Time(millis),
            zone_offset: ZoneOffset(0),
        };
        let mut gaps = Gaps::default();
        (1..=150).for_each(|millis| {
            gaps.add(Gap {
                from: at(0),
                to: at(millis),
            })
        });
        assert_eq!((gaps.count, gaps.millis), (150, 150 * 151 / 2));
        assert_eq!(
            Vec::from_iter(gaps.longest.iter().map(|gap| gap.millis())),
            Vec::from_iter((51..=150).rev())
        );
    }
}
