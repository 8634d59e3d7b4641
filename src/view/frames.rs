//! The frames of one folder, in order of time.

use std::ops::Range;
use std::sync::Arc;

use super::period::{Window, hull};
use super::selection::{Every, Interval};
use super::table::Table;
use super::{Folder, Frame, Key};
use crate::archive::Span;
use crate::format::{Hour, Time};
use crate::recording;
use crate::support::parallel;
use crate::support::problem::Result;
use crate::support::ranges::meet;

/// A place among the frames of a folder. It is no more than the last frame's key, so it stays valid when
/// a recording is replaced under it.
pub struct Frames {
    folder: Folder,
    after: Key,
}

impl Frames {
    pub(super) fn new(folder: Folder, after: Key) -> Self {
        Self { folder, after }
    }

    /// Up to `count` more frames, as `finish` makes them into something else. There are none at the end.
    pub fn next_batch<T>(
        &mut self,
        count: usize,
        finish: impl Fn(Vec<Frame>) -> recording::Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let after = self.after;
        let (last, batch) = self.folder.ask(|folder| {
            let mut frames = folder.frames_in_order(after, Time::VALID.end, count)?;
            let outliers = folder.outliers()?;
            if !outliers.is_empty() {
                frames.extend(outliers.into_iter().filter(|frame| frame.key() > after));
                frames.sort_by_key(Frame::key);
                frames.truncate(count);
            }
            Ok((frames.last().map(Frame::key), finish(frames)?))
        })?;
        self.after = last.unwrap_or(after);
        Ok(batch)
    }

    /// All further batches. An error is the last of them.
    pub fn batches<T>(
        self,
        count: usize,
        finish: fn(Vec<Frame>) -> recording::Result<Vec<T>>,
    ) -> impl Iterator<Item = Result<Vec<T>>> {
        let mut rest = Some(self);
        std::iter::from_fn(move || {
            let batch = rest.as_mut()?.next_batch(count, finish);
            rest.take_if(|_| !matches!(&batch, Ok(frames) if frames.len() == count));
            Some(batch).filter(|batch| !matches!(batch, Ok(frames) if frames.is_empty()))
        })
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
        let times = meet(&hull(&windows), &(after.time..until));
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
        let spans = self.timeline.spans(&hull(&windows));
        let has_outliers = parallel::map(spans, |span| -> recording::Result<bool> {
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

    fn table(&self, hour: Hour) -> recording::Result<Arc<Table>> {
        let spans = self.timeline.spans(&hour.times());
        self.view.table(&self.camera, hour, spans)
    }

    /// The hours within `times` that have a span which `counts`, in order.
    fn hours(&self, times: &Range<Time>, counts: impl Fn(&Span) -> bool) -> Vec<Hour> {
        let spans = self.timeline.spans(times).iter();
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
