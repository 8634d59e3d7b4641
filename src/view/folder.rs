//! A day, hour or minute of one camera.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::frames::Frames;
use super::name::{Moment, ParsedName};
use super::period::{Level, Period, Window, hull};
use super::selection::meet;
use super::table::{Inputs, Table};
use super::{Frame, Key, View};
use crate::archive::{Camera, Span, Timeline};
use crate::format::{Hour, Time};
use crate::recording::survey::Damage;
use crate::support::problem::{Result, digest};

/// It shows the archive as it was when the folder was made; [`Folder::refreshed`] moves on.
#[derive(Clone)]
pub struct Folder {
    pub(super) view: Arc<View>,
    pub camera: Arc<Camera>,
    pub(super) timeline: Arc<Timeline>,
    pub period: Period,
}

impl Folder {
    pub fn name(&self) -> String {
        self.period.name(&self.view.options.zone, &self.timeline)
    }

    /// Its path in the tree.
    pub fn path(&self) -> PathBuf {
        self.parent()
            .map_or_else(|| self.camera.name.clone(), |parent| parent.path())
            .join(self.name())
    }

    /// `None` for a day, whose parent is the camera.
    pub fn parent(&self) -> Option<Self> {
        self.period.parent().map(|period| self.at(period))
    }

    /// The folder as it is now, with every recording that feeds it checked for changes.
    pub fn refreshed(&self) -> Result<Self> {
        let timeline = self
            .view
            .archive
            .timeline(&self.camera, &self.period.surroundings())?;
        Ok(Self {
            timeline,
            ..self.clone()
        })
    }

    /// Whether it holds frames, as against further folders.
    pub fn is_leaf(&self) -> bool {
        self.period.level == self.view.options.group
    }

    /// Whether any frame falls into it that `--from`, `--to` and `--include` admit. The ends of the
    /// recordings nearly always tell.
    pub fn exists(&self) -> Result<bool> {
        let shares = self.shares();
        if shares
            .iter()
            .any(|(span, times)| span.has_known_frame_in(times))
        {
            return Ok(true);
        }
        for (span, times) in &shares {
            if span.recording.has_frame_in(times)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the selection leaves it no frame at all.
    pub fn is_empty(&self) -> Result<bool> {
        let selection = &self.view.options.selection;
        match selection.needs_headers() || selection.every.is_some() {
            true => Ok(self.frames(None)?.next_frame()?.is_none()),
            false => Ok(!self.exists()?),
        }
    }

    /// From its first frame to its last as far as the ends of the recordings tell, and else from its
    /// own start to its own end.
    pub fn extent(&self) -> Range<Time> {
        let shares = self.shares();
        let known = shares
            .iter()
            .map(|(span, times)| meet(&span.extent(), times))
            .filter(|times| !times.is_empty());
        known
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
            .unwrap_or_else(|| hull(&self.windows()))
    }

    pub fn modified(&self) -> Time {
        self.extent().end + -1
    }

    /// Whether damage has taken frames out of it. A record that is still being written is no loss.
    pub fn lost_frames(&self) -> Result<bool> {
        for (span, times) in self.shares() {
            let is_loss =
                |damage: &Damage| damage.indexed > 0 || damage.bytes.end < span.recording.stamp.len;
            if span
                .recording
                .survey()?
                .damage
                .iter()
                .any(|damage| times.contains(&damage.near) && is_loss(damage))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Changes whenever its frames may have changed.
    pub fn version(&self) -> u64 {
        let mut times = hull(&self.windows());
        if let Some(every) = self.view.options.selection.every {
            let earliest = |window: &Window| {
                every.reach(Moment {
                    time: window.times.start,
                    zone_offset: window.zone_offset,
                })
            };
            times.start = self
                .windows()
                .iter()
                .map(earliest)
                .min()
                .unwrap_or(times.start);
        }
        digest(
            self.timeline
                .spans(&times)
                .iter()
                .map(|span| span.recording.version)
                .collect::<Vec<_>>(),
        )
    }

    /// The folders in it, in order of time.
    pub fn children(&self) -> Result<Vec<Self>> {
        self.candidates()
            .into_iter()
            .filter_map(|child| child.if_it_exists().transpose())
            .collect()
    }

    pub fn child(&self, name: &str) -> Result<Option<Self>> {
        self.candidates()
            .into_iter()
            .find(|child| child.name() == name)
            .map_or(Ok(None), Self::if_it_exists)
    }

    /// Its frames in order of time, from behind `after` on.
    pub fn frames(&self, after: Option<Key>) -> Result<Frames> {
        Frames::all(self, after)
    }

    pub fn frame(&self, name: &str) -> Result<Option<Frame>> {
        let Some(ParsedName { time, number }) = ParsedName::of(name) else {
            return Ok(None);
        };
        let is_it = |frame: &Frame| frame.name(&self.view.options.zone) == name;
        let mut frames =
            Frames::regular(self, &(time..time + 1)).behind((time, number.saturating_sub(1)));
        match frames.next_frame()?.filter(is_it) {
            None => Ok(frames
                .find_strays()?
                .into_iter()
                .find(|frame| frame.key() == (time, number))
                .filter(is_it)),
            found => Ok(found),
        }
    }

    pub(super) fn if_it_exists(self) -> Result<Option<Self>> {
        Ok(self.exists()?.then_some(self))
    }

    /// The selected instants that fall into it.
    pub(super) fn windows(&self) -> Vec<Window> {
        let options = &self.view.options;
        let all = self
            .period
            .windows(&options.zone, &self.timeline)
            .into_iter();
        let selected = all.map(|window| Window {
            times: meet(&window.times, &options.selection.times(window.zone_offset)),
            ..window
        });
        selected.filter(|window| !window.times.is_empty()).collect()
    }

    pub(super) fn table(&self, hour: Hour) -> Result<Arc<Table>> {
        let options = &self.view.options;
        let inputs = Inputs {
            camera: self.camera.id,
            timeline: &self.timeline,
            selection: &options.selection,
            zone: &options.zone,
        };
        self.view.tables.get(inputs, hour)
    }

    /// Each included span that may feed it, with the times at which it may.
    fn shares(&self) -> Vec<(&Span, Range<Time>)> {
        let mut shares = Vec::new();
        for window in self.windows() {
            let spans = self.timeline.spans(&window.times).iter();
            let own =
                spans.filter(|span| span.included && window.shows(span, &self.view.options.zone));
            shares.extend(own.map(|span| (span, meet(&span.hour.times(), &window.times))));
        }
        shares
    }

    fn candidates(&self) -> Vec<Self> {
        let Some(level) = Level::ALL
            .get(self.period.level as usize + 1)
            .filter(|_| !self.is_leaf())
        else {
            return Vec::new();
        };
        let periods = Period::candidates(
            *level,
            self.timeline.spans(&hull(&self.windows())),
            &self.view.options.zone,
        );
        periods
            .into_iter()
            .filter(|period| period.parent() == Some(self.period))
            .map(|period| self.at(period))
            .collect()
    }

    fn at(&self, period: Period) -> Self {
        Self {
            period,
            ..self.clone()
        }
    }
}
