//! The one definition of a gap: a pause in a camera's footage that is long for the pace of the hours around it.
//!
//! The selection has no say in that. Filters are ignored, and times only cut a gap.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::table::Table;
use super::{Cadence, Footage, GAP_AT_LEAST};
use crate::format::{DAY, HOUR, Hour, Time};
use crate::support::problem::Problem;
use crate::support::ranges::joined;

/// The pace around a pause is that of its own hour, and of so many hours with footage on each side.
const HOURS_AROUND: usize = 2;
/// A longer stretch is not cut into its days for `--daily`, since it may have millions.
const LONGEST_CUT: i64 = 3660 * DAY;

/// Finds one camera's gaps. It reads indexes only around the pauses that may be gaps.
pub struct GapFinder {
    footage: Footage,
    /// The hours that have footage, in order. The next two fields keep what was last used, by the places here.
    hours: Vec<Hour>,
    times: BTreeMap<usize, Arc<[Time]>>,
    cadence: (Option<usize>, Cadence),
    /// The times of frames that are listed, and have proved to be lost. They are in order.
    lost: Vec<Time>,
}

impl GapFinder {
    pub fn new(footage: &Footage, mut lost: Vec<Time>) -> Self {
        let footage = footage.clone();
        let spans = footage.timeline.spans(&Time::VALID).iter();
        let mut hours = Vec::from_iter(spans.filter(|span| span.included).map(|span| span.hour));
        hours.dedup();
        lost.sort_unstable();
        Self {
            footage,
            hours,
            times: BTreeMap::new(),
            cadence: Default::default(),
            lost,
        }
    }

    /// The selected parts of the gaps, as far as they lie within `times`.
    pub fn within(&mut self, times: &Range<Time>) -> Vec<Range<Time>> {
        let Footage { view, camera, .. } = &self.footage;
        let parts = match times.end - times.start {
            ..=LONGEST_CUT => view
                .options
                .selected_parts(times, view.moment(&camera.name, times.start).zone_offset),
            _ => vec![times.clone()],
        };
        let mut gaps = Vec::new();
        for part in joined(parts) {
            // The last frame so far, and where the pause behind it begins within the part.
            let mut before = None;
            for place in self.place_of(part.start)..self.place_of(Time::last_of(&part) + HOUR) {
                for &time in self.times_in(place).iter() {
                    if part.contains(&time) && !self.is_lost(time) {
                        let piece = before.unwrap_or(part.start)..time;
                        gaps.extend(self.judge(piece, before.replace(time), Some(time)));
                    }
                }
            }
            gaps.extend(self.judge(before.unwrap_or(part.start)..part.end, before, None));
        }
        gaps
    }

    /// Returns `piece` if it is part of a gap. It has no frame, and lies between the frames `from` and `to`, as far
    /// as those are known already.
    fn judge(
        &mut self,
        piece: Range<Time>,
        from: Option<Time>,
        to: Option<Time>,
    ) -> Option<Range<Time>> {
        if piece.end - piece.start <= GAP_AT_LEAST && from.or(to).is_some() {
            return None;
        }
        let from = from.or_else(|| self.frame_before(piece.start));
        let to = to.or_else(|| self.frame_from(piece.end));
        let Some(near) = from.or(to) else {
            return Some(piece);
        };
        let cadence = self.cadence_around(self.place_of(near));
        let (from, to) = (
            from.unwrap_or(Time::VALID.start),
            to.unwrap_or(Time::VALID.end),
        );
        // The edge of a gap lacks nothing if no frame was due there yet.
        let lacks_a_frame = (piece.end - from).min(to - piece.start) > cadence.slowest_pace();
        (to - from > cadence.longest_pause() && lacks_a_frame).then_some(piece)
    }

    fn frame_before(&mut self, end: Time) -> Option<Time> {
        (0..self.place_of(end + HOUR)).rev().find_map(|place| {
            let times = self.times_in(place);
            times
                .iter()
                .copied()
                .rfind(|time| *time < end && !self.is_lost(*time))
        })
    }

    fn frame_from(&mut self, start: Time) -> Option<Time> {
        (self.place_of(start)..self.hours.len()).find_map(|place| {
            let times = self.times_in(place);
            times
                .iter()
                .copied()
                .find(|time| *time >= start && !self.is_lost(*time))
        })
    }

    fn is_lost(&self, time: Time) -> bool {
        self.lost.binary_search(&time).is_ok()
    }

    /// The place of the hour of `time`, or else of the next one that has footage.
    fn place_of(&self, time: Time) -> usize {
        self.hours.partition_point(|hour| *hour < time.hour())
    }

    fn cadence_around(&mut self, place: usize) -> &Cadence {
        if self.cadence.0 != Some(place) {
            let mut cadence = Cadence::default();
            let mut before = None;
            for near in
                place.saturating_sub(HOURS_AROUND)..self.hours.len().min(place + HOURS_AROUND + 1)
            {
                for &time in self.times_in(near).iter() {
                    before
                        .replace(time)
                        .into_iter()
                        .for_each(|before| cadence.add(time - before));
                }
            }
            self.cadence = (Some(place), cadence);
        }
        &self.cadence.1
    }

    /// The different times of an hour's frames. One that cannot be read has none, so it shows as a gap.
    fn times_in(&mut self, place: usize) -> Arc<[Time]> {
        self.times
            .retain(|other, _| other.abs_diff(place) <= 2 * HOURS_AROUND);
        let read = || {
            let spans = self
                .footage
                .timeline
                .spans(&self.hours[place].times())
                .iter();
            let included = Vec::from_iter(spans.filter(|span| span.included).cloned());
            let table = Table::gather(&included, None).map_err(|error| Problem::from(error).warn());
            let mut times =
                Vec::from_iter(table.unwrap_or_default().items.iter().map(|item| item.time));
            times.dedup();
            times.into()
        };
        Arc::clone(self.times.entry(place).or_insert_with(read))
    }
}
