//! The frames of one folder, in order of time.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::period::{Window, hull};
use super::selection::{Every, Interval, meet};
use super::table::{Item, Table, has_strays};
use super::{Folder, Frame, Key};
use crate::format::{Header, Hour, Time};
use crate::support::parallel;
use crate::support::problem::Result;

/// Holds one hour's table at a time, and sees the archive as its folder did.
pub struct Frames {
    folder: Folder,
    windows: Vec<Window>,
    /// The times that are still to be visited after the current table.
    rest: Range<Time>,
    current: Option<(Arc<Table>, Range<usize>)>,
    /// The next frame that is no stray, once it is found.
    waiting: Option<Frame>,
    strays: VecDeque<Frame>,
    /// `--every`'s interval of the frame before; `None` until that has been looked for.
    interval: Option<Option<Interval>>,
    /// Frames up to this one are passed over.
    after: Option<Key>,
}

/// A frame with its header, or `None` if that is broken.
pub type Inspected = (Frame, Option<Header>);

impl Frames {
    /// The folder's frames within `times`, strays aside.
    pub(super) fn regular(folder: &Folder, times: &Range<Time>) -> Self {
        let windows = folder.windows();
        let rest = meet(&hull(&windows), times);
        Self {
            folder: folder.clone(),
            windows,
            rest,
            current: None,
            waiting: None,
            strays: VecDeque::new(),
            interval: None,
            after: None,
        }
    }

    /// All the folder's frames that come after `after`.
    pub(super) fn all(folder: &Folder, after: Option<Key>) -> Result<Self> {
        let from = after.map_or(Time::VALID.start, |(time, _)| time);
        let mut frames = Self {
            after,
            ..Self::regular(folder, &(from..Time::VALID.end))
        };
        frames.strays = frames.find_strays()?.into();
        Ok(frames)
    }

    /// The frames that come after the one with this key, strays aside.
    pub(super) fn behind(self, key: Key) -> Self {
        Self {
            after: Some(key),
            ..self
        }
    }

    pub(super) fn find_strays(&self) -> Result<Vec<Frame>> {
        let spans = self.folder.timeline.spans(&hull(&self.windows));
        let mut hours = Vec::new();
        let with_strays = parallel::map(spans, |span| {
            if span.included {
                has_strays(&span.recording)
            } else {
                Ok(false)
            }
        });
        for (span, strays) in spans.iter().zip(with_strays) {
            hours.extend(strays?.then_some(span.hour));
        }
        hours.dedup();
        let mut strays = Vec::new();
        for hour in hours {
            let table = self.folder.table(hour)?;
            let own = table
                .strays
                .iter()
                .map(|(item, home)| self.frame(&table, item, *home));
            strays.extend(own.filter(|frame| self.holds(frame)));
        }
        strays.sort_by_key(Frame::key);
        if let Some(every) = self.folder.view.options.selection.every {
            strays.dedup_by_key(|frame| every.interval(frame.moment()));
        }
        Ok(strays)
    }

    /// Does the work that the next frame needs, such as building its table.
    pub fn prepare(&mut self) -> Result<()> {
        if self.waiting.is_none() {
            self.waiting = self.next_regular()?;
        }
        Ok(())
    }

    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        loop {
            self.prepare()?;
            let stray_first = self.strays.front().is_some_and(|stray| {
                self.waiting
                    .as_ref()
                    .is_none_or(|next| stray.key() < next.key())
            });
            let frame = if stray_first {
                self.strays.pop_front()
            } else {
                self.waiting.take()
            };
            if frame
                .as_ref()
                .is_none_or(|frame| Some(frame.key()) > self.after)
            {
                self.after = frame.as_ref().map(Frame::key).or(self.after);
                return Ok(frame);
            }
        }
    }

    /// Up to `count` more frames.
    pub fn next_batch(&mut self, count: usize) -> Result<Vec<Frame>> {
        std::iter::from_fn(|| self.next_frame().transpose())
            .take(count)
            .collect()
    }

    /// Up to `count` more frames with their headers. If those show that an index was wrong, the rest of
    /// the folder is listed afresh from the mended recording, these frames included.
    pub fn next_inspected(&mut self, count: usize) -> Result<Vec<Inspected>> {
        loop {
            let (before, frames) = (self.after, self.next_batch(count)?);
            let (mut headers, mut mended) = (Vec::with_capacity(frames.len()), false);
            for run in frames.chunk_by(|a, b| Arc::ptr_eq(&a.recording, &b.recording)) {
                let (recording, entries) = (
                    &run[0].recording,
                    run.iter().map(|frame| frame.entry).collect::<Vec<_>>(),
                );
                let found = recording.reader()?.headers(&entries);
                let broken = entries
                    .iter()
                    .zip(&found)
                    .filter(|(_, header)| header.is_none());
                mended |= recording.dispute(broken.map(|(entry, _)| *entry))?;
                headers.extend(found);
            }
            if !mended {
                return Ok(frames.into_iter().zip(headers).collect());
            }
            *self = Self::all(&self.folder.refreshed()?, before)?;
        }
    }

    fn next_regular(&mut self) -> Result<Option<Frame>> {
        loop {
            let Some(at) = self.current.as_mut().and_then(|(_, left)| left.next()) else {
                if self.next_table()? {
                    continue;
                }
                return Ok(None);
            };
            let Some((table, _)) = &self.current else {
                continue;
            };
            let frame = self.frame(table, &table.items[at], table.items[at].entry.time);
            if self.opens_interval(&frame)? && self.holds(&frame) {
                return Ok(Some(frame));
            }
        }
    }

    fn next_table(&mut self) -> Result<bool> {
        let Some(span) = self
            .folder
            .timeline
            .spans(&self.rest)
            .iter()
            .find(|span| span.included)
        else {
            return Ok(false);
        };
        let (hour, table) = (span.hour, self.folder.table(span.hour)?);
        if table.disputed {
            let mended = self.folder.refreshed()?;
            if !Arc::ptr_eq(
                &std::mem::replace(&mut self.folder, mended).timeline,
                &self.folder.timeline,
            ) {
                return Ok(true);
            }
        }
        let start = self.after.map_or((self.rest.start, 0), |(time, number)| {
            (time, number.saturating_add(1)).max((self.rest.start, 0))
        });
        let left = table.position(start)..table.position((self.rest.end, 0));
        (self.rest.start, self.current) = (hour.times().end, Some((table, left)));
        Ok(true)
    }

    fn frame(&self, table: &Table, item: &Item, home: Time) -> Frame {
        let recording = Arc::clone(&table.spans[item.span as usize].recording);
        let zone_offset = self
            .folder
            .view
            .options
            .zone
            .offset(item.entry.time, &recording);
        Frame {
            recording,
            entry: item.entry,
            room: item.room,
            number: item.number,
            zone_offset,
            home,
        }
    }

    fn holds(&self, frame: &Frame) -> bool {
        let zone = &self.folder.view.options.zone;
        let offset = if frame.home == frame.entry.time {
            frame.zone_offset
        } else {
            zone.offset(frame.home, &frame.recording)
        };
        self.windows
            .iter()
            .any(|window| window.zone_offset == offset && window.times.contains(&frame.home))
    }

    /// Whether `--every` keeps this frame. It must be asked of each frame in turn.
    fn opens_interval(&mut self, frame: &Frame) -> Result<bool> {
        let Some(every) = self.folder.view.options.selection.every else {
            return Ok(true);
        };
        let before = self
            .interval
            .map_or_else(|| self.interval_before(every, frame), Ok)?;
        let now = Some(every.interval(frame.moment()));
        self.interval = Some(now);
        Ok(before != now)
    }

    /// The interval of the camera's last selected frame before `frame`, if that is near enough to
    /// matter. It may lie in another folder.
    fn interval_before(&self, every: Every, frame: &Frame) -> Result<Option<Interval>> {
        let spans = self
            .folder
            .timeline
            .spans(&(every.reach(frame.moment())..frame.entry.time + 1));
        let mut hours: Vec<Hour> = spans
            .iter()
            .filter(|span| span.included)
            .map(|span| span.hour)
            .collect();
        hours.dedup();
        for hour in hours.into_iter().rev() {
            let table = self.folder.table(hour)?;
            if let Some(item) = table.items[..table.position(frame.key())].last() {
                return Ok(Some(
                    every.interval(self.frame(&table, item, item.entry.time).moment()),
                ));
            }
        }
        Ok(None)
    }
}
