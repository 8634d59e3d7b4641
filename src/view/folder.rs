//! A day, hour or minute of one camera.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::frames::{Frames, Inspected};
use super::name::{Moment, ParsedName};
use super::period::{Level, Period, Window, hull};
use super::selection::meet;
use super::table::Table;
use super::{Frame, Key, View};
use crate::archive::{Camera, Span, Timeline};
use crate::format::{HOUR, Hour, Time};
use crate::recording::Extent;
use crate::support::problem::{Result, digest};

/// It shows the archive as it was when the folder was made; [`Folder::refreshed`] moves on.
#[derive(Clone)]
pub struct Folder {
    pub(super) view: Arc<View>,
    pub camera: Arc<Camera>,
    pub(super) timeline: Arc<Timeline>,
    pub period: Period,
    /// It has only the frames that are placed within these times.
    limits: Range<Time>,
}

/// An included span that may feed a folder, and the times at which it may.
struct Share<'a> {
    span: &'a Span,
    times: Range<Time>,
}

impl Folder {
    pub(super) fn new(
        view: &Arc<View>,
        camera: &Arc<Camera>,
        timeline: &Arc<Timeline>,
        period: Period,
    ) -> Self {
        Self {
            view: Arc::clone(view),
            camera: Arc::clone(camera),
            timeline: Arc::clone(timeline),
            period,
            limits: Time::VALID,
        }
    }

    /// The part of it that lies within `times`.
    pub(super) fn within(self, times: &Range<Time>) -> Self {
        let limits = meet(&self.limits, times);
        Self { limits, ..self }
    }

    pub fn name(&self) -> String {
        self.period.name(&self.view.options.zone, &self.timeline)
    }

    /// Its path in the tree.
    pub fn path(&self) -> PathBuf {
        match self.parent() {
            Some(parent) => parent.path().join(self.name()),
            None => self.camera.name.join(self.name()),
        }
    }

    /// `None` for a day, whose parent is the camera.
    pub fn parent(&self) -> Option<Self> {
        Some(self.at(self.period.parent()?))
    }

    /// The folder as it is now, with every recording that feeds it checked for changes.
    pub fn refreshed(&self) -> Result<Self> {
        let times = self.period.surroundings();
        let timeline = self.view.archive.timeline(&self.camera, &times)?;
        Ok(Self {
            timeline,
            ..self.clone()
        })
    }

    /// Whether it holds frames, as against further folders.
    pub fn is_leaf(&self) -> bool {
        self.period.level == self.view.options.group
    }

    /// Whose headers are best read for a listing of it with sizes. A minute, or one frame in many,
    /// is too little of a page.
    pub fn extent_of_listing(&self) -> Extent {
        let selection = &self.view.options.selection;
        let length = |window: &Window| window.times.end - window.times.start;
        let millis: i64 = self.windows().iter().map(length).sum();
        let is_sparse = selection.every.is_some() || millis < HOUR / 4;
        if is_sparse {
            Extent::Asked
        } else {
            Extent::Pages
        }
    }

    /// Whether any frame falls into it that `--from`, `--to`, `--daily` and `--include` admit. The ends of the
    /// recordings nearly always tell.
    pub fn exists(&self) -> Result<bool> {
        let shares = self.shares();
        if shares
            .iter()
            .any(|share| share.span.has_known_frame_in(&share.times))
        {
            return Ok(true);
        }
        for Share { span, times } in &shares {
            if self
                .view
                .follow(&self.camera, || span.has_frame_in(times))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the selection leaves it no frame at all.
    pub fn is_empty(&self) -> Result<bool> {
        let selection = &self.view.options.selection;
        if selection.needs_headers() || selection.every.is_some() {
            return Ok(self.frames(None)?.next_frame()?.is_none());
        }
        Ok(!self.exists()?)
    }

    /// From its first frame to its last as far as the ends of the recordings tell, and else from its
    /// own start to its own end.
    pub fn extent(&self) -> Range<Time> {
        let mut extent: Option<Range<Time>> = None;
        for Share { span, times } in self.shares() {
            let times = meet(&span.extent(), &times);
            if !times.is_empty() {
                let all = extent.get_or_insert(times.clone());
                *all = all.start.min(times.start)..all.end.max(times.end);
            }
        }
        extent.unwrap_or_else(|| hull(&self.windows()))
    }

    pub fn modified(&self) -> Time {
        self.extent().end + -1
    }

    /// Whether damage has taken frames out of it, as far as its headers have been read.
    pub fn has_lost_frames(&self) -> Result<bool> {
        for Share { span, times } in self.shares() {
            if span.has_lost_frames(&times)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Changes whenever its frames may have changed.
    pub fn version(&self) -> u64 {
        let windows = self.windows();
        let mut times = hull(&windows);
        if let Some(every) = self.view.options.selection.every {
            for window in windows {
                let start = Moment {
                    time: window.times.start,
                    zone_offset: window.zone_offset,
                };
                times.start = times.start.min(every.reach(start));
            }
        }
        let spans = self.timeline.spans(&times);
        digest(Vec::from_iter(
            spans.iter().map(|span| span.recording.version()),
        ))
    }

    /// The folders in it, in order of time.
    pub fn children(&self) -> Result<Vec<Self>> {
        let mut children = Vec::new();
        for child in self.candidates() {
            children.extend(child.if_it_exists()?);
        }
        Ok(children)
    }

    pub fn child(&self, name: &str) -> Result<Option<Self>> {
        match self
            .candidates()
            .into_iter()
            .find(|child| child.name() == name)
        {
            Some(child) => child.if_it_exists(),
            None => Ok(None),
        }
    }

    /// Its frames in order of time, from behind `after` on.
    pub fn frames(&self, after: Option<Key>) -> Result<Frames> {
        Frames::new(self, after)
    }

    /// All its frames with what their headers tell, in batches of `count`. That includes every frame
    /// which an index leaves out.
    pub fn inspected(
        &self,
        count: usize,
    ) -> Result<impl Iterator<Item = Result<Vec<Inspected>>> + use<>> {
        let mut frames = self.frames(None)?.inspecting();
        Ok(std::iter::from_fn(move || {
            match frames.next_inspected(count, Extent::Asked) {
                Ok(batch) if batch.is_empty() => None,
                batch => Some(batch),
            }
        }))
    }

    pub fn frame(&self, name: &str) -> Result<Option<Frame>> {
        let Some(ParsedName { time, number }) = ParsedName::of(name) else {
            return Ok(None);
        };
        let key = Key { time, number };
        let mut found = self.frame_with(key)?;
        if found.is_none() {
            // The name may come from a reader of headers, and be that of a frame that was left out.
            self.inspect(&(time..time + 1))?;
            found = self.frame_with(key)?;
        }
        Ok(found.filter(|frame| frame.name(&self.view.options.zone) == name))
    }

    fn frame_with(&self, key: Key) -> Result<Option<Frame>> {
        let before = Key {
            number: key.number.saturating_sub(1),
            ..key
        };
        let mut frames = Frames::without_strays(self, &(key.time..key.time + 1), Some(before));
        match frames.next_frame()? {
            Some(frame) if frame.key() == key => Ok(Some(frame)),
            _ => Ok(frames
                .find_strays()?
                .into_iter()
                .find(|frame| frame.key() == key)),
        }
    }

    /// Has the catalog keep its headers, which were just read one by one and so are at hand.
    pub fn keep_headers(&self) {
        if self.extent_of_listing() == Extent::Pages && self.view.archive.store.catalog.is_kept() {
            // Whoever needs them is told of a failure.
            _ = self.inspect(&Time::VALID);
        }
    }

    /// Reads the headers of its frames within `times`.
    pub(super) fn inspect(&self, times: &Range<Time>) -> Result<()> {
        for share in self.shares() {
            let times = meet(&share.times, times);
            if !times.is_empty() {
                self.view
                    .follow(&self.camera, || share.span.inspect(&times))?;
            }
        }
        Ok(())
    }

    pub(super) fn if_it_exists(self) -> Result<Option<Self>> {
        Ok(self.exists()?.then_some(self))
    }

    /// The selected instants that fall into it.
    pub(super) fn windows(&self) -> Vec<Window> {
        let options = &self.view.options;
        let mut windows = self.period.windows(&options.zone, &self.timeline);
        for window in &mut windows {
            window.times = meet(&window.times, &self.limits);
        }
        options.selection.cut(windows)
    }

    pub(super) fn table(&self, hour: Hour) -> Result<Arc<Table>> {
        let view = &self.view;
        view.follow(&self.camera, || {
            view.tables
                .get(self.camera.id, &self.timeline, &view.options, hour)
        })
    }

    fn shares(&self) -> Vec<Share<'_>> {
        let mut shares = Vec::new();
        for window in self.windows() {
            for span in self.timeline.spans(&window.times) {
                if span.included && window.shows(span, &self.view.options.zone) {
                    let times = meet(&span.hour.times(), &window.times);
                    shares.push(Share { span, times });
                }
            }
        }
        shares
    }

    fn candidates(&self) -> Vec<Self> {
        if self.period.level >= self.view.options.group {
            return Vec::new();
        }
        let level = Level::ALL[self.period.level as usize + 1];
        let spans = self.timeline.spans(&hull(&self.windows()));
        let mut periods = Period::candidates(level, spans, &self.view.options.zone);
        periods.retain(|period| period.parent() == Some(self.period));
        periods.into_iter().map(|period| self.at(period)).collect()
    }

    fn at(&self, period: Period) -> Self {
        Self {
            period,
            ..self.clone()
        }
    }
}
