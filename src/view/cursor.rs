//! The frames of one folder, in order.

use std::ops::Range;
use std::sync::Arc;

use super::period::{Window, times_of};
use super::selection::{Every, Interval};
use super::table::Table;
use super::{Folder, Frame, Key};
use crate::archive::{Span, Timeline};
use crate::format::{Hour, Time};
use crate::recording::{self, Loss};
use crate::support::parallel;
use crate::support::problem::Result;
use crate::support::ranges::meet;

/// The two orders differ only in where an outlier stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// It stands at the time that it is stamped with, as in a listing.
    Names,
    /// It follows the frame that was recorded before it.
    Playing,
}

/// Where a frame stands among those that are no outliers, and its own key.
type Rank = (Key, Key);

impl Order {
    fn rank(self, frame: &Frame) -> Rank {
        let mut place = frame.key();
        if self == Self::Playing && frame.is_outlier() {
            (place.time, place.number) = (frame.placed, u32::MAX);
        }
        (place, frame.key())
    }
}

/// A place among the frames of a folder. It is no more than the last frame's rank, so it stays valid when
/// a recording is replaced under it.
pub struct FrameCursor {
    /// It moves on to a newer timeline when a recording is corrected or set aside.
    pub folder: Folder,
    order: Order,
    /// `None` at the end.
    after: Option<Rank>,
}

impl FrameCursor {
    pub(super) fn new(folder: Folder, order: Order) -> Self {
        let start = Key::before(Time::VALID.start);
        Self {
            folder,
            order,
            after: Some((start, start)),
        }
    }

    /// Up to `count` more frames, as `finish` makes them into something else. There are none at the end.
    pub fn next_batch<T>(
        &mut self,
        count: usize,
        finish: impl Fn(Vec<Frame>, &Timeline) -> recording::Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let Some(after) = self.after else {
            return Ok(Vec::new());
        };
        let rank = |frame: &Frame| self.order.rank(frame);
        let (last, batch) = self.folder.ask(|folder| {
            let mut frames = folder.frames_in_order(after.0, Time::VALID.end, count)?;
            let outliers = folder.outliers()?;
            if !outliers.is_empty() {
                frames.extend(outliers.into_iter().filter(|frame| rank(frame) > after));
                frames.sort_by_key(rank);
                frames.truncate(count);
            }
            Ok((
                frames.get(count - 1).map(rank),
                finish(frames, &folder.timeline)?,
            ))
        })?;
        self.after = last;
        Ok(batch)
    }
}

impl Folder {
    /// Up to `count` of the frames that are no outliers, from behind `after` and before `until`.
    pub(super) fn frames_in_order(
        &self,
        after: Key,
        until: Time,
        count: usize,
    ) -> recording::Result<Vec<Frame>> {
        let every = self.view.options.selection.every;
        let windows = self.windows();
        let times = meet(&times_of(&windows), &(after.time..until));
        let mut frames = Vec::new();
        // The interval of the frame before, once that has been looked up.
        let mut previous = None;
        for hour in self.hours(&times, |span| feeds(span, &windows)) {
            let table = self.table(hour)?;
            let start = table.position_behind(after.max(Key::before(times.start)));
            let end = table.position_behind(Key::before(times.end));
            for item in table.items.get(start..end).unwrap_or_default() {
                let frame = table.frame(item, &self.view.options.zone);
                if let Some(every) = every {
                    let own = Some(every.interval(frame.moment()));
                    let before = match previous.replace(own) {
                        Some(before) => before,
                        None => self.interval_before(every, &frame)?,
                    };
                    if before == own {
                        continue;
                    }
                }
                if self.holds(&windows, &frame) {
                    frames.push(frame);
                }
                if frames.len() == count {
                    return Ok(frames);
                }
            }
        }
        Ok(frames)
    }

    /// Its selected frames that are stamped with a time of another hour, in order of that time.
    pub(super) fn outliers(&self) -> recording::Result<Vec<Frame>> {
        let options = &self.view.options;
        let windows = self.windows_for_outliers();
        let spans = Vec::from_iter(self.timeline.spans(&times_of(&windows)));
        let has_outliers = parallel::map(&spans, |span| -> recording::Result<bool> {
            Ok(feeds(span, &windows) && span.has_outliers()?)
        });
        let mut hours = Vec::new();
        for (span, has_outliers) in spans.iter().zip(has_outliers) {
            hours.extend(has_outliers?.then_some(span.hour));
        }
        hours.dedup();
        let mut frames = Vec::new();
        for hour in hours {
            frames.extend(self.table(hour)?.outlier_frames(&options.zone));
        }
        frames.retain(|frame| self.holds(&windows, frame));
        frames.sort_by_key(Frame::key);
        if let Some(every) = options.selection.every {
            frames.dedup_by_key(|frame| every.interval(frame.moment()));
        }
        Ok(frames)
    }

    /// The losses of the frames that a filter could not judge.
    pub(super) fn unjudged(&self) -> recording::Result<Vec<Loss>> {
        let windows = self.windows();
        let mut losses = Vec::new();
        for hour in self.hours(&times_of(&windows), |span| feeds(span, &windows)) {
            losses.extend_from_slice(&self.table(hour)?.unjudged);
        }
        Ok(losses)
    }

    fn table(&self, hour: Hour) -> recording::Result<Arc<Table>> {
        self.view.table(&self.camera, hour, &self.timeline)
    }

    /// The hours within `times` that have a span which `counts`, in order.
    fn hours(&self, times: &Range<Time>, counts: impl Fn(&Span) -> bool) -> Vec<Hour> {
        let spans = self.timeline.spans(times);
        let mut hours = Vec::from_iter(spans.filter(|span| counts(span)).map(|span| span.hour));
        hours.dedup();
        hours
    }

    fn holds(&self, windows: &[Window], frame: &Frame) -> bool {
        let mut zone_offset = frame.zone_offset;
        if frame.is_outlier() {
            let zone = &self.view.options.zone;
            zone_offset = zone.offset(frame.placed, &frame.recording);
        }
        let holds = |window: &Window| {
            window.zone_offset == zone_offset && window.times.contains(&frame.placed)
        };
        windows.iter().any(holds)
    }

    /// The interval of `--every` that the camera's last selected frame before `frame` lies in, if that
    /// is near enough to matter. It may lie in another folder.
    fn interval_before(&self, every: Every, frame: &Frame) -> recording::Result<Option<Interval>> {
        let options = &self.view.options;
        let times = every.reach(frame.moment())..frame.time + 1;
        let is_selected = |span: &Span| {
            let hour = span.hour.times();
            span.included
                && options.selects_any_of(&hour, options.zone.offset(hour.start, &span.recording))
        };
        for hour in self.hours(&times, is_selected).into_iter().rev() {
            let table = self.table(hour)?;
            let earlier = &table.items[..table.position_behind(frame.key().just_before())];
            if let Some(item) = earlier.last() {
                let moment = table.frame(item, &options.zone).moment();
                return Ok(Some(every.interval(moment)));
            }
        }
        Ok(None)
    }
}

/// Hours that `--daily` leaves out lie between the windows, and are never opened.
fn feeds(span: &Span, windows: &[Window]) -> bool {
    let meets = |window: &Window| !meet(&window.times, &span.hour.times()).is_empty();
    span.included && windows.iter().any(meets)
}
