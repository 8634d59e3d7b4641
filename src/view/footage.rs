//! One camera's selected footage within some times. It is what a walk goes over, and what losses count for.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::{Depth, Folder, Item, Level, NO_TIMES, Period, View, Walk, ZoneOffset};
use crate::archive::{Camera, Span, Timeline};
use crate::format::{FileOffset, Hour, Time};
use crate::recording::{Loss, Recording};
use crate::support::problem::{Result, digest};
use crate::support::ranges::{hull, meet, without};

/// It shows the archive as it was at one moment.
#[derive(Clone)]
pub struct Footage {
    pub(super) view: Arc<View>,
    pub camera: Arc<Camera>,
    pub timeline: Arc<Timeline>,
    pub(super) times: Range<Time>,
}

impl View {
    /// All selected frames and losses of the camera.
    pub fn walk(self: &Arc<Self>, camera: &Arc<Camera>, depth: Depth) -> Result<Walk> {
        Ok(self.footage(camera)?.walk(depth))
    }

    pub fn footage(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<Footage> {
        self.checked_footage(camera, &NO_TIMES)
    }

    /// The same, after every recording that feeds `times` has been checked for changes.
    pub fn checked_footage(
        self: &Arc<Self>,
        camera: &Arc<Camera>,
        times: &Range<Time>,
    ) -> Result<Footage> {
        let mut timeline = self.archive.timeline(camera, times)?;
        // A command will go through all that it has selected, and reports its losses in order of time.
        if !self.archive.is_live() {
            for stretch in self.options.selection.stretches(ZoneOffset(0), 0) {
                timeline = self.archive.with_opened(camera, timeline, &stretch);
            }
        }
        Ok(self.footage_in(camera, timeline))
    }

    pub(super) fn footage_in(
        self: &Arc<Self>,
        camera: &Arc<Camera>,
        timeline: Arc<Timeline>,
    ) -> Footage {
        Footage {
            view: Arc::clone(self),
            camera: Arc::clone(camera),
            timeline,
            times: Time::VALID,
        }
    }

    /// The footage of every camera.
    pub fn all_footage(self: &Arc<Self>) -> Result<Vec<Footage>> {
        let cameras = self.archive.all_cameras()?;
        cameras.iter().map(|camera| self.footage(camera)).collect()
    }
}

impl Footage {
    pub fn within(&self, times: &Range<Time>) -> Self {
        let times = meet(&self.times, times);
        Self {
            times,
            ..self.clone()
        }
    }

    pub fn walk(&self, depth: Depth) -> Walk {
        Walk::new(
            self.clone(),
            self.leaves(self.view.options.group.level()),
            depth,
        )
    }

    /// The times from its first frame to its last, as far as the ends of its recordings tell.
    pub fn extent(&self) -> Option<Range<Time>> {
        let included = self.spans().filter(|span| span.included);
        hull(included.map(Span::extent))
    }

    /// The losses of a walk that enters no folder, and so has only those that have been found already.
    pub fn known_losses(&self, depth: Depth) -> impl Iterator<Item = Loss> + use<> {
        Walk::new(self.clone(), std::iter::empty(), depth).filter_map(|item| match item {
            Item::Loss(loss) => Some(loss),
            _ => None,
        })
    }

    /// The losses of the camera's whole files and folders that may concern `times`, whether or not they count.
    pub fn lost_files(&self, times: &Range<Time>) -> Vec<Loss> {
        let destroyed = self.timeline.lost.destroyed(&self.view.archive);
        let losses = self
            .timeline
            .lost
            .skipped
            .near(times)
            .chain(destroyed.near(times));
        losses.cloned().collect()
    }

    /// The losses in as much of `recording` as has been read, whether or not they count.
    pub fn losses_in(&self, recording: &Recording) -> Vec<Loss> {
        let mut losses = Vec::new();
        self.view.archive.losses_in(
            recording,
            &self.timeline,
            |_| true,
            |loss| losses.push(loss),
        );
        losses
    }

    /// Whether the selection would have had every frame that `loss` may stand for.
    pub fn selects_all_of(&self, loss: &Loss) -> bool {
        let (options, selection) = (&self.view.options, &self.view.options.selection);
        let is_covered = |times: &Range<Time>| {
            let zone_offset = self.view.moment(&self.camera.name, times.start).zone_offset;
            without(times, options.selected_parts(times, zone_offset)).is_empty()
        };
        let selects_all_times = !selection.limits_time() && selection.daily.is_empty();
        !selection.thins_out() && (selects_all_times || loss.times.as_ref().is_some_and(is_covered))
    }

    /// All its losses if it has no frame, and `None` if it has one.
    pub fn losses_if_empty(&self) -> Option<Vec<Loss>> {
        let mut losses = Vec::new();
        // The first walk finds a frame without reading an hour's headers for it.
        for depth in [Depth::Index, Depth::Surroundings] {
            losses.clear();
            for item in self.walk(depth) {
                match item {
                    Item::Loss(loss) => losses.push(loss),
                    Item::FolderDone(_) => {}
                    _ => return None,
                }
            }
        }
        Some(losses)
    }

    /// Two of its recordings that overlap in a selected hour, and whose frames are therefore merged.
    pub fn overlap(&self) -> Option<[&Recording; 2]> {
        let mut hours = self
            .timeline
            .included_hours(&self.times)
            .filter(|hour| self.selects_any_of(&hour.times(), None));
        hours.find_map(|hour| self.timeline.overlap(hour))
    }

    /// The hours that may have frames, readable or not.
    pub fn hours(&self) -> BTreeSet<Hour> {
        let readable = self.timeline.included_hours(&self.times);
        readable
            .chain(self.timeline.placed_hours(&self.times))
            .chain(self.timeline.unreadable_hours(&self.times))
            .collect()
    }

    /// A hash that changes whenever its frames or its losses may have changed.
    pub fn version(&self) -> u64 {
        let spans = self.timeline.around(&self.times);
        let recordings = Vec::from_iter(spans.map(|span| span.recording.version));
        let losses = self.lost_files(&self.times);
        digest((
            recordings,
            Vec::from_iter(losses.iter().map(|loss| (&loss.problem.file, &loss.times))),
        ))
    }

    /// The folders that its camera's own folder lists.
    pub fn listed_days(&self) -> Result<Vec<Folder>> {
        if self.view.is_flat() {
            Ok(Vec::new())
        } else {
            self.days()
        }
    }

    /// Its days, in order.
    pub fn days(&self) -> Result<Vec<Folder>> {
        let days = self.folders(Level::Day)?;
        // A command says at its end that nothing matched. A mount has no such moment.
        if days.is_empty() && self.view.archive.is_live() && !self.view.is_narrowed() {
            self.view.warn_of_empty_range(&self.camera, &self.timeline);
        }
        Ok(days)
    }

    /// The folders of `level` that exist within its times, each cut to those.
    pub fn folders(&self, level: Level) -> Result<Vec<Folder>> {
        let mut folders = Vec::new();
        for folder in self.candidates(level) {
            folders.extend(folder.if_it_exists()?);
        }
        Ok(folders)
    }

    /// The same in the order of the tree, and one by one. A folder of which it cannot be told whether it
    /// exists is among them, so that a walk meets the failure too, and makes a loss of it.
    pub fn leaves(&self, level: Level) -> impl Iterator<Item = Folder> + use<> {
        if self.view.options.finds_every_frame() {
            self.verify_irregular();
        }
        let mut pending = self.latest().candidates(Level::Day);
        pending.reverse();
        std::iter::from_fn(move || {
            loop {
                let folder = pending.pop()?.opened();
                match folder.exists() {
                    Ok(false) => {}
                    _ if folder.period.level == level => return Some(folder),
                    _ => pending.extend(folder.candidates(level).into_iter().rev()),
                }
            }
        })
    }

    /// The same times, with all that has been found out about the camera since.
    pub fn latest(&self) -> Self {
        let timeline = self.camera.latest_timeline();
        Self {
            timeline,
            ..self.clone()
        }
    }

    pub(super) fn spans(&self) -> impl Iterator<Item = &Span> {
        self.timeline.spans(&self.times)
    }

    fn candidates(&self, level: Level) -> Vec<Folder> {
        let periods =
            Period::candidates(level, &self.timeline, &self.times, &self.view.options.zone);
        periods.into_iter().map(|one| self.folder(one)).collect()
    }

    /// Verifies the selected part of each recording that is placed by its pages. A frame that its index
    /// leaves out can belong to any folder, also to one that does not exist until the frame is found.
    fn verify_irregular(&self) {
        let View {
            archive, options, ..
        } = &*self.view;
        let clock = archive.clock.unwrap_or_default();
        let mut irregular = Vec::new();
        for span in self.spans() {
            if span.included && span.hours_by_ends().is_none() {
                irregular.push(span.recording.identity.serial_at(FileOffset::START));
            }
        }
        irregular.sort_unstable();
        irregular.dedup();
        for serial in irregular {
            // A failure comes up again, as a loss, in the walk over the folders that it concerns.
            _ = archive.ask(
                &self.camera,
                &mut self.camera.latest_timeline(),
                |timeline| {
                    let Some(recording) = timeline.recording(serial) else {
                        return Ok(());
                    };
                    let zone_offset = options.zone.offset(recording.first_time, recording);
                    for stretch in options.selection.stretches(zone_offset, 0) {
                        recording.verify(&clock.recorded_times(&meet(&stretch, &self.times)))?;
                    }
                    Ok(())
                },
            );
        }
    }
}
