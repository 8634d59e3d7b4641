//! The frames of one folder, in order of time.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::period::{Window, hull};
use super::selection::{Every, Interval, meet};
use super::table::{Item, Table};
use super::{Folder, Frame, Key, by_recording};
use crate::archive::Span;
use crate::format::{Hour, Time};
use crate::recording::{Detail, Extent, ListEntry};
use crate::support::parallel;
use crate::support::problem::Result;

/// Holds one hour's table at a time, and sees the archive as its folder did.
pub struct Frames {
    folder: Folder,
    windows: Vec<Window>,
    /// The times that are still to be visited after the current table.
    rest: Range<Time>,
    table: Option<Arc<Table>>,
    /// The positions in it that are still to be visited.
    left: Range<usize>,
    /// The next frame that is no stray, once it is found.
    waiting: Option<Frame>,
    strays: VecDeque<Frame>,
    previous: Previous,
    /// Frames up to this one are passed over.
    after: Option<Key>,
    /// Whether each hour's headers are read before its first frame is given out.
    inspects: bool,
}

/// `--every`'s interval of the frame before.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Previous {
    NotLookedUp,
    Nothing,
    In(Interval),
}

pub struct Inspected {
    pub frame: Frame,
    /// `None` if its header is broken.
    pub detail: Option<Detail>,
}

impl Frames {
    /// All the folder's frames that come after `after`.
    pub(super) fn new(folder: &Folder, after: Option<Key>) -> Result<Self> {
        let mut frames = Self::without_strays(folder, &Time::VALID, after);
        frames.strays = frames.find_strays()?.into();
        Ok(frames)
    }

    pub(super) fn without_strays(folder: &Folder, times: &Range<Time>, after: Option<Key>) -> Self {
        let windows = folder.windows();
        let mut rest = meet(&hull(&windows), times);
        if let Some(after) = after {
            rest.start = rest.start.max(after.time);
        }
        Self {
            folder: folder.clone(),
            windows,
            rest,
            table: None,
            left: 0..0,
            waiting: None,
            strays: VecDeque::new(),
            previous: Previous::NotLookedUp,
            after,
            inspects: false,
        }
    }

    /// Under `--every` it stays with the headers of the few frames that are selected.
    pub(super) fn inspecting(mut self) -> Self {
        self.inspects = self.folder.view.options.selection.every.is_none();
        self
    }

    pub(super) fn find_strays(&self) -> Result<Vec<Frame>> {
        let spans = self.folder.timeline.spans(&hull(&self.windows));
        let answers = parallel::map(spans, |span| -> Result<bool> {
            Ok(self.is_fed_by(span) && span.has_strays()?)
        });
        let mut hours = Vec::new();
        for (span, has_strays) in spans.iter().zip(answers) {
            if has_strays? && hours.last() != Some(&span.hour) {
                hours.push(span.hour);
            }
        }
        let mut strays = Vec::new();
        for hour in hours {
            let table = self.folder.table(hour)?;
            for stray in &table.strays {
                strays.push(Frame {
                    placed: stray.placed,
                    ..self.frame(&table, &stray.item)
                });
            }
        }
        strays.retain(|frame| self.holds(frame));
        strays.sort_by_key(Frame::key);
        if let Some(every) = self.folder.view.options.selection.every {
            strays.dedup_by_key(|frame| every.interval(frame.moment()));
        }
        Ok(strays)
    }

    /// Does the work that the next frame needs, such as building its table.
    pub fn prepare(&mut self) -> Result<()> {
        if self.waiting.is_none() {
            self.waiting = self.next_in_tables()?;
        }
        Ok(())
    }

    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        loop {
            self.prepare()?;
            let next = match (self.strays.front(), &self.waiting) {
                (Some(stray), Some(other)) if other.key() <= stray.key() => self.waiting.take(),
                (Some(_), _) => self.strays.pop_front(),
                (None, _) => self.waiting.take(),
            };
            let Some(frame) = next else {
                return Ok(None);
            };
            if Some(frame.key()) > self.after {
                self.after = Some(frame.key());
                return Ok(Some(frame));
            }
        }
    }

    /// Up to `count` more frames.
    pub fn next_batch(&mut self, count: usize) -> Result<Vec<Frame>> {
        let mut batch = Vec::new();
        while batch.len() < count
            && let Some(frame) = self.next_frame()?
        {
            batch.push(frame);
        }
        Ok(batch)
    }

    /// Up to `count` more frames with their details. After an error there are no more.
    pub fn next_inspected(&mut self, count: usize, extent: Extent) -> Result<Vec<Inspected>> {
        let folder = self.folder.clone();
        let after = self.after;
        let mut is_first_try = true;
        let batch = folder.view.follow(&folder.camera, || {
            if !std::mem::take(&mut is_first_try) {
                *self = Self {
                    inspects: self.inspects,
                    ..Self::new(&folder, after)?
                };
            }
            with_details(self.next_batch(count)?, extent)
        });
        if batch.is_err() {
            *self = Self::without_strays(&folder, &Range::default(), None);
        }
        batch
    }

    fn next_in_tables(&mut self) -> Result<Option<Frame>> {
        loop {
            if let Some(table) = &self.table
                && let Some(at) = self.left.next()
            {
                let frame = self.frame(table, &table.items[at]);
                if self.opens_interval(&frame)? && self.holds(&frame) {
                    return Ok(Some(frame));
                }
            } else if !self.next_table()? {
                return Ok(None);
            }
        }
    }

    fn next_table(&mut self) -> Result<bool> {
        let spans = self.folder.timeline.spans(&self.rest);
        let Some(span) = spans.iter().find(|span| self.is_fed_by(span)) else {
            return Ok(false);
        };
        if self.inspects {
            self.folder.inspect(&meet(&span.hour.times(), &self.rest))?;
        }
        let table = self.folder.table(span.hour)?;
        let mut start = Key::before(self.rest.start);
        if let Some(after) = self.after {
            start = start.max(Key {
                number: after.number.saturating_add(1),
                ..after
            });
        }
        self.left = table.position(start)..table.position(Key::before(self.rest.end));
        self.table = Some(table);
        self.rest.start = span.hour.times().end;
        Ok(true)
    }

    /// Hours that `--daily` leaves out lie between the windows, and are never opened.
    fn is_fed_by(&self, span: &Span) -> bool {
        let meets = |window: &Window| !meet(&window.times, &span.hour.times()).is_empty();
        span.included && self.windows.iter().any(meets)
    }

    fn frame(&self, table: &Table, item: &Item) -> Frame {
        let span = &table.spans[item.span as usize];
        let recording = Arc::clone(&span.recording);
        Frame {
            zone_offset: self.folder.view.options.zone.offset(item.time, &recording),
            recording,
            entry: item.entry(span.clock),
            time: item.time,
            number: item.number,
            placed: item.time,
        }
    }

    fn holds(&self, frame: &Frame) -> bool {
        let mut zone_offset = frame.zone_offset;
        if frame.is_stray() {
            zone_offset = self
                .folder
                .view
                .options
                .zone
                .offset(frame.placed, &frame.recording);
        }
        let holds = |window: &Window| {
            window.zone_offset == zone_offset && window.times.contains(&frame.placed)
        };
        self.windows.iter().any(holds)
    }

    /// Whether `--every` keeps this frame. It must be asked of each frame in turn.
    fn opens_interval(&mut self, frame: &Frame) -> Result<bool> {
        let Some(every) = self.folder.view.options.selection.every else {
            return Ok(true);
        };
        if self.previous == Previous::NotLookedUp {
            self.previous = self.interval_before(every, frame)?;
        }
        let own = Previous::In(every.interval(frame.moment()));
        Ok(std::mem::replace(&mut self.previous, own) != own)
    }

    /// The interval of the camera's last selected frame before `frame`, if that is near enough to
    /// matter. It may lie in another folder.
    fn interval_before(&self, every: Every, frame: &Frame) -> Result<Previous> {
        let times = every.reach(frame.moment())..frame.time + 1;
        let mut hours: Vec<Hour> = Vec::new();
        for span in self.folder.timeline.spans(&times).iter().rev() {
            let options = &self.folder.view.options;
            if span.included
                && options.selects_any_of(&span.hour.times(), &span.recording)
                && hours.last() != Some(&span.hour)
            {
                hours.push(span.hour);
            }
        }
        for hour in hours {
            let table = self.folder.table(hour)?;
            if let Some(item) = table.items[..table.position(frame.key())].last() {
                return Ok(Previous::In(
                    every.interval(self.frame(&table, item).moment()),
                ));
            }
        }
        Ok(Previous::Nothing)
    }
}

fn with_details(frames: Vec<Frame>, extent: Extent) -> Result<Vec<Inspected>> {
    let mut details = Vec::with_capacity(frames.len());
    for run in by_recording(&frames, |frame| &frame.recording) {
        let entries: Vec<ListEntry> = run.iter().map(|frame| frame.entry).collect();
        details.extend(run[0].recording.details(&entries, extent)?);
    }
    let pair = |(frame, detail)| Inspected { frame, detail };
    Ok(frames.into_iter().zip(details).map(pair).collect())
}
