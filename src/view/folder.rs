//! A day, hour or minute of one camera.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::name::{Moment, ParsedName};
use super::period::{Level, Period, Window, times_of};
use super::selection::OUTLIER_REACH;
use super::{Depth, Footage, Frame, FrameCursor, Item, Key, Order, View, Walk, Zone};
use crate::archive::{Camera, Span, Timeline};
use crate::format::Time;
use crate::recording;
use crate::support::problem::{Result, digest};
use crate::support::ranges::{hull, meet};

/// It shows the archive as it was when the folder was made; [`Folder::refreshed`] moves on.
#[derive(Clone)]
pub struct Folder {
    pub view: Arc<View>,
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

impl Footage {
    /// The part of it that falls into `period`. A day is not [opened](Folder::opened) yet.
    pub(super) fn folder(&self, period: Period) -> Folder {
        let folder = Folder {
            view: Arc::clone(&self.view),
            camera: Arc::clone(&self.camera),
            timeline: Arc::clone(&self.timeline),
            period,
            limits: self.times.clone(),
        };
        if period.level == Level::Day {
            folder
        } else {
            folder.opened()
        }
    }
}

impl Folder {
    pub fn name(&self) -> String {
        self.period.name(&self.view.options.zone, &self.timeline)
    }

    /// Its path in the tree.
    pub fn path(&self) -> PathBuf {
        self.camera.name.join(self.path_in_camera())
    }

    /// Its path below the camera's folder.
    pub fn path_in_camera(&self) -> PathBuf {
        match self.parent() {
            _ if self.view.is_flat() => PathBuf::new(),
            Some(parent) => parent.path_in_camera().join(self.name()),
            None => self.name().into(),
        }
    }

    /// The same folder with every recording that decides its frames, also those that are placed by their file times.
    pub fn opened(mut self) -> Self {
        if self.timeline.has_unopened(&Time::VALID) {
            let reach = self.reach();
            self.timeline = self
                .view
                .archive
                .with_opened(&self.camera, self.timeline, &reach);
        }
        self
    }

    /// `None` for a day, whose parent is the camera.
    pub fn parent(&self) -> Option<Self> {
        Some(self.at(self.period.parent()?))
    }

    /// The folder as it is now, with every recording that feeds it checked for changes.
    pub fn refreshed(&self) -> Result<Self> {
        let selection = &self.view.options.selection;
        let times = selection.with_context(&self.period.surroundings());
        let timeline = self.view.archive.timeline(&self.camera, &times)?;
        Ok(Self {
            timeline,
            ..self.clone()
        })
    }

    /// The same folder without the rest of its camera's timeline, for someone who keeps it for long.
    pub fn detached(self) -> Self {
        let timeline = Arc::new(self.timeline.part(&self.reach()));
        Self { timeline, ..self }
    }

    /// Fails if one of the recordings that feed it has been deleted or replaced.
    pub fn check_files(&self) -> Result<()> {
        for share in self.shares() {
            share.span.recording.reader()?;
        }
        Ok(())
    }

    /// Whether it holds frames, as against further folders.
    pub fn is_leaf(&self) -> bool {
        self.period.level == self.view.options.group.level()
    }

    /// Whether a recording that can be opened may feed it.
    pub fn has_recordings(&self) -> bool {
        !self.shares().is_empty()
    }

    /// Whether any frame falls into it that `--from`, `--to`, `--daily` and `--include` admit, readable or not. The ends
    /// of the recordings nearly always tell.
    pub fn exists(&self) -> Result<bool> {
        let has_whole_file = |window: &Window| self.timeline.has_placed_within(&window.times);
        if self.period.level == Level::Day && self.windows().iter().any(has_whole_file) {
            return Ok(true);
        }
        let opened = self.clone().opened();
        let mut asked = opened.clone();
        let has_frame = asked.ask(|folder| {
            let shares = folder.shares();
            let is_known = |share: &Share| share.span.has_known_frame_in(&share.times);
            if shares.iter().any(is_known) {
                return Ok(true);
            }
            for Share { span, times } in &shares {
                if span.has_frame_in(times)? {
                    return Ok(true);
                }
            }
            let options = &folder.view.options;
            if options.finds_every_frame() {
                folder.verify(&Time::VALID)?;
            }
            Ok(options.selection.limits_time() && !folder.outliers()?.is_empty())
        })?;
        // The span of an unreadable recording does not tell which minutes have frames. But if it has failed just now, the
        // caller's timeline does not have that loss yet, and the folder must not go missing unnoticed.
        let is_named =
            self.period.level != Level::Minute || !Arc::ptr_eq(&asked.timeline, &opened.timeline);
        Ok(has_frame || is_named && !self.unreadable_in(&asked.timeline).is_empty())
    }

    /// Whether the selection is known to leave it no frame at all.
    pub fn is_empty(&self) -> Result<bool> {
        if !self.view.options.selection.thins_out() {
            return Ok(!self.exists()?);
        }
        Ok(!self.walk(Depth::Index).any(|item| match item {
            Item::Folder(_) => true,
            Item::Loss(loss) => loss.kind.fails_folder(),
            _ => false,
        }))
    }

    /// Its selected times at which `timeline` has unreadable footage.
    fn unreadable_in(&self, timeline: &Timeline) -> Vec<Range<Time>> {
        let parts = |window: Window| timeline.lost.skipped.unreadable(&window.times);
        self.windows().into_iter().flat_map(parts).collect()
    }

    /// The times from its first frame to its last, as far as the ends of the recordings tell. Where they
    /// tell nothing, these are the folder's own start and end.
    pub fn extent(&self) -> Range<Time> {
        let shares = self.shares();
        let known = shares
            .iter()
            .map(|share| meet(&share.span.extent(), &share.times));
        let known = known.filter(|times| !times.is_empty());
        hull(known.chain(self.unreadable_in(&self.timeline))).unwrap_or_else(|| {
            let windows = Some(self.windows()).filter(|windows| !windows.is_empty());
            times_of(&windows.unwrap_or_else(|| self.windows_for_outliers()))
        })
    }

    pub fn modified(&self) -> Time {
        Time::last_of(&self.extent())
    }

    /// The same for a day that may not be [opened](Self::opened) yet. It stays so if its last frame is known already.
    pub fn modified_once_opened(&self) -> Time {
        let rest = self.modified()..times_of(&self.windows()).end;
        match self.has_recordings() && !self.timeline.has_unopened(&rest) {
            true => rest.start,
            false => self.clone().opened().modified(),
        }
    }

    /// A hash that changes whenever its frames may have changed.
    pub fn version(&self) -> u64 {
        let spans = self.timeline.spans(&self.reach());
        digest(Vec::from_iter(spans.map(|span| span.recording.version)))
    }

    /// The times whose recordings decide which frames it has. Under `--every` and `--events` they lie around it too.
    fn reach(&self) -> Range<Time> {
        let windows = self.windows_for_outliers();
        let mut times = times_of(&windows);
        if let Some(every) = self.view.options.selection.every {
            for window in windows {
                let start = Moment {
                    time: window.times.start,
                    zone_offset: window.zone_offset,
                };
                times.start = times.start.min(every.reach(start));
            }
        }
        self.view.options.selection.deciding_times(&times)
    }

    /// The folders in it, in order of time.
    pub fn children(&self) -> Result<Vec<Self>> {
        let mut children = Vec::new();
        for child in self.candidates(self.view.options.group.level()) {
            children.extend(child.if_it_exists()?);
        }
        Ok(children)
    }

    pub fn child(&self, name: &str) -> Result<Option<Self>> {
        let mut candidates = self.candidates(self.view.options.group.level()).into_iter();
        match candidates.find(|child| child.name() == name) {
            Some(child) => child.if_it_exists(),
            None => Ok(None),
        }
    }

    /// Its times as a selection of their own.
    pub fn footage(&self) -> Footage {
        Footage {
            view: Arc::clone(&self.view),
            camera: Arc::clone(&self.camera),
            timeline: Arc::clone(&self.timeline),
            times: times_of(&self.windows()),
        }
    }

    /// The footage whose losses may cost it a name. Under `--events` that reaches beyond a folder of frames, and under
    /// recorded zones beyond a day.
    pub fn footage_in_reach(&self) -> Footage {
        let (mut footage, options) = (self.footage(), &self.view.options);
        if matches!(options.zone, Zone::Recorded) {
            footage.times = meet(&self.period.surroundings(), &self.limits);
        }
        if self.is_leaf() {
            footage.times = options.selection.with_context(&footage.times);
        }
        footage
    }

    pub fn walk(&self, depth: Depth) -> Walk {
        Walk::new(self.footage_in_reach(), [self.clone()].into_iter(), depth)
    }

    /// Verifying comes first, because a frame that it finds may belong anywhere in the order. Under `--every`
    /// alone it is left out, so that only the selected frames' headers are read.
    pub(super) fn cursor(&self, depth: Depth, order: Order) -> Result<FrameCursor> {
        let selection = &self.view.options.selection;
        let mut folder = self.clone();
        if selection.needs_headers() || depth.reads_every_header() && !selection.has_interval() {
            folder.ask(|folder| folder.verify(&Time::VALID))?;
        }
        Ok(FrameCursor::new(folder, order))
    }

    /// The frame of this name, as `finish` makes it into something else.
    pub fn frame<T>(
        &self,
        name: &str,
        finish: impl Fn(Frame) -> recording::Result<T>,
    ) -> Result<Option<T>> {
        let Some(ParsedName { time, number, .. }) = ParsedName::of(name) else {
            return Ok(None);
        };
        let key = Key { time, number };
        self.clone().ask(|folder| {
            let mut candidates = folder.frames_in_order(key.just_before(), time + 1, 1)?;
            if !candidates.iter().any(|frame| frame.key() == key) {
                candidates = folder.outliers()?;
            }
            let zone = &folder.view.options.zone;
            let is_named = |frame: &Frame| frame.key() == key && frame.name(zone) == name;
            if let Some(frame) = candidates.into_iter().find(is_named) {
                return finish(frame).map(Some);
            }
            // The name may come from an export, and be that of a frame that the index leaves out.
            folder.verify(&(time..time + 1))?;
            Ok(None)
        })
    }

    /// The hours of its camera in which a frame that is stamped with this `time` may be an outlier.
    pub(super) fn hours_of_outliers(&self, time: Time) -> Vec<Self> {
        let may_have_it = |span: &&Span| {
            let recorded = span.clock.recorded(time);
            let is_near = (span.hour.times().start - time).abs() <= 2 * OUTLIER_REACH;
            is_near
                || span
                    .recording
                    .known_pages()
                    .iter()
                    .any(|page| page.times.contains(&recorded))
        };
        let periods = |span: &Span| {
            Period::candidates(
                Level::Hour,
                &self.timeline,
                &span.hour.times(),
                &self.view.options.zone,
            )
        };
        let spans = self.timeline.spans(&Time::VALID).filter(may_have_it);
        spans
            .flat_map(periods)
            .map(|period| self.at(period).opened())
            .collect()
    }

    /// Puts `question` to it through [`Archive::ask`](crate::archive::Archive::ask), which may move it on
    /// to a newer timeline.
    pub fn ask<T>(&mut self, mut question: impl FnMut(&Self) -> recording::Result<T>) -> Result<T> {
        let (view, camera) = (Arc::clone(&self.view), Arc::clone(&self.camera));
        let mut timeline = Arc::clone(&self.timeline);
        view.archive.ask(&camera, &mut timeline, |timeline| {
            self.timeline = Arc::clone(timeline);
            question(self)
        })
    }

    /// Reads the headers of its frames within `times`.
    fn verify(&self, times: &Range<Time>) -> recording::Result<()> {
        for share in self.shares() {
            let times = meet(&share.times, times);
            if !times.is_empty() {
                share.span.verify(&times)?;
            }
        }
        Ok(())
    }

    pub(super) fn if_it_exists(self) -> Result<Option<Self>> {
        Ok(self.exists()?.then_some(self))
    }

    /// The selected instants that fall into it.
    pub(super) fn windows(&self) -> Vec<Window> {
        self.windows_with_margin(0)
    }

    /// The instants in it at which a selected outlier can be placed.
    pub(super) fn windows_for_outliers(&self) -> Vec<Window> {
        self.windows_with_margin(OUTLIER_REACH)
    }

    fn windows_with_margin(&self, margin: i64) -> Vec<Window> {
        let options = &self.view.options;
        let mut windows = self.period.windows(&options.zone, &self.timeline);
        for window in &mut windows {
            window.times = meet(&window.times, &self.limits);
        }
        options.selection.cut(windows, margin)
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

    /// The folders that it may have, in a tree whose frames are in those of the level `leaves`.
    pub(super) fn candidates(&self, leaves: Level) -> Vec<Self> {
        if self.period.level >= leaves {
            return Vec::new();
        }
        let (level, opened) = (
            Level::ALL[self.period.level as usize + 1],
            self.clone().opened(),
        );
        let times = times_of(&self.windows_for_outliers());
        let mut periods =
            Period::candidates(level, &opened.timeline, &times, &self.view.options.zone);
        periods.retain(|period| period.parent() == Some(self.period));
        periods
            .into_iter()
            .map(|period| opened.at(period))
            .collect()
    }

    fn at(&self, period: Period) -> Self {
        Self {
            period,
            ..self.clone()
        }
    }
}
