//! One camera by instants, for those who do not go by the names of folders.

use std::ops::Range;
use std::sync::Arc;

use super::{Folder, Level, NO_TIMES, Period, View};
use crate::archive::{Camera, Timeline};
use crate::format::{Hour, Time};
use crate::support::problem::Result;

/// A camera as it was at one moment.
pub struct Footage {
    view: Arc<View>,
    camera: Arc<Camera>,
    timeline: Arc<Timeline>,
}

impl View {
    pub fn footage(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<Footage> {
        self.checked_footage(camera, &NO_TIMES)
    }

    /// The camera's footage, after every recording that feeds `times` has been checked for changes.
    pub fn checked_footage(
        self: &Arc<Self>,
        camera: &Arc<Camera>,
        times: &Range<Time>,
    ) -> Result<Footage> {
        Ok(Footage {
            view: Arc::clone(self),
            camera: Arc::clone(camera),
            timeline: self.archive.timeline(camera, times)?,
        })
    }
}

impl Footage {
    /// The hours that may have frames, in order. One can come several times.
    pub fn hours(&self) -> impl Iterator<Item = Hour> {
        let spans = self.timeline.spans(&Time::VALID);
        spans.iter().map(|span| span.hour)
    }

    /// Whether a frame falls into `times`, in the sense of [`Folder::exists`].
    pub fn has_frame_in(&self, times: &Range<Time>) -> Result<bool> {
        for day in self.candidates(Level::Day, times) {
            if day.exists()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The folders of `level` that exist within `times`, each cut to those.
    pub fn folders(&self, level: Level, times: &Range<Time>) -> Result<Vec<Folder>> {
        let mut folders = Vec::new();
        for folder in self.candidates(level, times) {
            folders.extend(folder.if_it_exists()?);
        }
        Ok(folders)
    }

    fn candidates(&self, level: Level, times: &Range<Time>) -> Vec<Folder> {
        let spans = self.timeline.spans(times);
        let periods = Period::candidates(level, spans, &self.view.options.zone);
        let cut = |period: Period| {
            Folder::new(&self.view, &self.camera, &self.timeline, period).within(times)
        };
        periods.into_iter().map(cut).collect()
    }
}
