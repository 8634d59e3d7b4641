//! The one definition of a gap: a pause in a camera's footage that is long for the pace of the hours around it.
//!
//! The selection has no say in that. Filters are ignored, and times only cut a gap. Times that cannot be read are no part
//! of a gap, since they may have frames.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use lru::LruCache;

use super::table::Table;
use super::{Cadence, Footage, GAP_AT_LEAST};
use crate::archive::Timeline;
use crate::format::{DAY, Hour, Time};
use crate::support::ranges::{joined, meet, without};

/// The pace around a pause is that of its own hour, and of this many hours with footage on each side.
const HOURS_AROUND: usize = 2;
const CACHED_HOURS: NonZeroUsize = NonZeroUsize::new(4 * HOURS_AROUND + 1).unwrap();
/// A longer stretch is not cut into its days for `--daily`, since it may have millions.
const LONGEST_CUT: i64 = 3660 * DAY;

/// Finds one camera's gaps. It reads indexes only around the pauses that may be gaps.
pub struct GapFinder {
    footage: Footage,
    /// The times of the frames in the hours that were last used, and the pace around the last one.
    times: LruCache<Hour, Arc<[Time]>>,
    cadence: (Option<Hour>, Cadence),
    /// The times of frames that are listed, and have proved to be lost. They are in order.
    lost: Vec<Time>,
    /// The times that could not be read, besides those of whole files. They are in order and do not touch.
    unknown: Vec<Range<Time>>,
}

impl GapFinder {
    pub fn new(footage: &Footage, mut lost: Vec<Time>, unknown: Vec<Range<Time>>) -> Self {
        lost.sort_unstable();
        Self {
            footage: footage.clone(),
            times: LruCache::new(CACHED_HOURS),
            cadence: Default::default(),
            lost,
            unknown: joined(unknown),
        }
    }

    /// The selected parts of the gaps, as far as they lie within `times`.
    pub fn within(&mut self, times: &Range<Time>) -> Vec<Range<Time>> {
        let Footage {
            view,
            camera,
            timeline,
            ..
        } = self.footage.clone();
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
            for hour in timeline.included_hours(&part) {
                for &time in self.times_in(hour).iter() {
                    if part.contains(&time) && !self.is_lost(time) {
                        let piece = before.unwrap_or(part.start)..time;
                        gaps.extend(self.gaps_in(piece, before.replace(time), Some(time)));
                    }
                }
            }
            gaps.extend(self.gaps_in(before.unwrap_or(part.start)..part.end, before, None));
        }
        gaps
    }

    /// Returns the parts of `piece` that belong to a gap. It has no frame, and lies between the frames `from` and `to`,
    /// as far as those are known already.
    fn gaps_in(
        &mut self,
        piece: Range<Time>,
        from: Option<Time>,
        to: Option<Time>,
    ) -> Vec<Range<Time>> {
        if piece.end - piece.start <= GAP_AT_LEAST && from.or(to).is_some() {
            return Vec::new();
        }
        let from = from.or_else(|| self.frame_before(piece.start));
        let to = to.or_else(|| self.frame_from(piece.end));
        let (longest_pause, slowest_pace) = match from.or(to) {
            Some(near) => {
                let cadence = self.cadence_around(near.hour());
                (cadence.longest_pause(), cadence.slowest_pace())
            }
            None => (0, 0),
        };
        let whole = from.unwrap_or(Time::VALID.start)..to.unwrap_or(Time::VALID.end);
        let gap_in = |pause: Range<Time>| {
            let part = meet(&piece, &pause);
            // The start of a gap lacks nothing while no frame is due yet. Neither does the wait for a camera's first frame.
            let waited = match from {
                Some(_) => part.end - pause.start,
                None => (part.end - pause.start).min(pause.end - part.start),
            };
            let lacks_a_frame = waited > slowest_pace;
            (!part.is_empty() && pause.end - pause.start > longest_pause && lacks_a_frame)
                .then_some(part)
        };
        without(&whole, self.unknown_in(&whole))
            .into_iter()
            .filter_map(gap_in)
            .collect()
    }

    fn unknown_in(&self, times: &Range<Time>) -> Vec<Range<Time>> {
        let later = &self.unknown[self.unknown.partition_point(|part| part.end <= times.start)..];
        let parts = later
            .iter()
            .take_while(|part| part.start < times.end)
            .cloned();
        parts
            .chain(self.footage.timeline.lost.skipped.unreadable(times))
            .collect()
    }

    fn frame_before(&mut self, end: Time) -> Option<Time> {
        let timeline = Arc::clone(&self.footage.timeline);
        timeline
            .included_hours(&(Time::VALID.start..end))
            .rev()
            .find_map(|hour| {
                let times = self.times_in(hour);
                times
                    .iter()
                    .copied()
                    .rfind(|time| *time < end && !self.is_lost(*time))
            })
    }

    fn frame_from(&mut self, start: Time) -> Option<Time> {
        let timeline = Arc::clone(&self.footage.timeline);
        timeline
            .included_hours(&(start..Time::VALID.end))
            .find_map(|hour| {
                let times = self.times_in(hour);
                times
                    .iter()
                    .copied()
                    .find(|time| *time >= start && !self.is_lost(*time))
            })
    }

    fn is_lost(&self, time: Time) -> bool {
        self.lost.binary_search(&time).is_ok()
    }

    fn cadence_around(&mut self, hour: Hour) -> &Cadence {
        if self.cadence.0 != Some(hour) {
            let (timeline, start) = (Arc::clone(&self.footage.timeline), hour.times().start);
            let earlier = timeline.included_hours(&(Time::VALID.start..start)).rev();
            let mut hours = Vec::from_iter(earlier.take(HOURS_AROUND));
            hours.reverse();
            hours.extend(
                timeline
                    .included_hours(&(start..Time::VALID.end))
                    .take(HOURS_AROUND + 1),
            );
            let mut cadence = Cadence::default();
            let mut before = None;
            for near in hours {
                for &time in self.times_in(near).iter() {
                    if let Some(before) = before.replace(time) {
                        cadence.add(time - before);
                    }
                }
            }
            self.cadence = (Some(hour), cadence);
        }
        &self.cadence.1
    }

    /// The different times of an hour's frames. A recording that fails here becomes a loss of the footage's timeline.
    fn times_in(&mut self, hour: Hour) -> Arc<[Time]> {
        let Footage {
            view,
            camera,
            timeline,
            ..
        } = &mut self.footage;
        let read = || {
            let gather = |timeline: &Arc<Timeline>| {
                let included = timeline.spans_in(hour).iter().filter(|span| span.included);
                Table::gather(&Vec::from_iter(included.cloned()), None)
            };
            let table = view
                .archive
                .ask(camera, timeline, gather)
                .unwrap_or_else(|problem| {
                    problem.warn();
                    self.unknown = joined([&self.unknown[..], &[hour.times()]].concat());
                    Table::default()
                });
            let mut times = Vec::from_iter(table.items.iter().map(|item| item.time));
            times.dedup();
            times.into()
        };
        Arc::clone(self.times.get_or_insert(hour, read))
    }
}
