//! The losses of one camera: what its directories, its files and its recordings did not yield.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::dir::has_extension;
use super::directories::Directories;
use super::{Archive, BASIS_AGE, Camera, LIVE_AGE, Timeline};
use crate::format::{DAY, Time};
use crate::recording::{Loss, LossKind, Recording};
use crate::support::problem::Result;
use crate::support::ranges::meet;

/// The recordings within this of one are the neighbours that may narrow its losses.
const NEIGHBOURHOOD: i64 = 7 * DAY;

/// A whole file or folder that gives no frames. Finding its times may take reading an index, so that waits
/// until someone asks [`Archive::dated`].
pub struct LostFile {
    pub loss: Loss,
    /// The path below the archive of an index that may tell its times.
    index: Option<PathBuf>,
    dated: OnceLock<Vec<Loss>>,
}

impl LostFile {
    pub(super) fn new(loss: Loss, index: Option<PathBuf>) -> Arc<Self> {
        let dated = OnceLock::new();
        Arc::new(Self { loss, index, dated })
    }
}

impl Directories {
    fn losses(&self, camera: &Camera) -> impl Iterator<Item = Loss> {
        let failures = self.failures.iter().cloned().map(Loss::from);
        let others = self.skipped().chain(&self.hidden_above).cloned();
        failures
            .map(|loss| loss.of_camera(&camera.name))
            .chain(others)
    }
}

impl Archive {
    /// What shows as lost without opening a recording: links and folders that could not be followed, and
    /// indexes without their `.sdj`. Some may belong to cameras that lie below this one.
    pub fn lost_unopened(&self, camera: &Camera) -> Result<Vec<Arc<LostFile>>> {
        Ok(self.lost_in(camera, &*self.directories(camera, LIVE_AGE)?))
    }

    /// The cameras that may have footage in the folders and links of `camera` that cannot be read. One that lies
    /// behind a link which leads nowhere has no directory, and is found only in this way.
    pub fn cameras_out_of_reach(&self, camera: &Arc<Camera>) -> Result<Vec<Arc<Camera>>> {
        let lost = self.lost_unopened(camera)?;
        let unreadable = lost.iter().filter(|file| file.loss.kind.may_come_back());
        unreadable
            .map(|file| self.register(file.loss.camera.clone(), Some(camera)))
            .collect()
    }

    pub(super) fn lost_in(&self, camera: &Camera, directories: &Directories) -> Vec<Arc<LostFile>> {
        let mut lost = Vec::new();
        for loss in directories.losses(camera) {
            let name = self.store.name_of(&loss.problem.file);
            let index = (loss.kind == LossKind::NoData).then(|| name.to_owned());
            let is_included = match index {
                Some(_) => self.include.admits_data_of(name),
                None => self.include.may_admit(name),
            };
            lost.extend(is_included.then(|| LostFile::new(loss, index)));
        }
        lost
    }

    /// A camera may have a folder in each of its parent's date folders, so it may lack footage if one of those cannot
    /// be read. A command finds that loss in the parent, but a mounted folder must tell of it by itself.
    pub(super) fn hidden_above(&self, camera: &Camera) -> Result<Vec<Loss>> {
        let Some(parent) = camera.parent.as_ref().filter(|_| self.is_live()) else {
            return Ok(Vec::new());
        };
        let may_hide = |loss: &Loss| match has_extension(&loss.problem.file, "sdj") {
            true => camera.name == loss.camera,
            false => camera.name.starts_with(&loss.camera),
        };
        let above = self.directories(parent, BASIS_AGE)?;
        let losses = above
            .losses(parent)
            .filter(|loss| loss.kind.may_come_back() && may_hide(loss));
        Ok(losses.map(|loss| loss.of_camera(&camera.name)).collect())
    }

    /// Whether any included `.sdj` or `.stx` is there, be it without a frame.
    pub fn has_recorder_files(&self) -> Result<bool> {
        // A link that leads nowhere is no sign of an archive, unless the user has named it as a camera.
        let is_named = !self.bounds.cameras.is_empty();
        let is_recorders = |file: &Arc<LostFile>| file.index.is_some() || is_named;
        for camera in self.all_cameras()? {
            if !self.pairs(&camera)?.is_empty()
                || self.lost_unopened(&camera)?.iter().any(is_recorders)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Passes `take` the losses in as much of `recording` as has been read, in corrected time. It may
    /// leave out those whose times are not `wanted`.
    pub fn losses_in(
        &self,
        recording: &Recording,
        timeline: &Timeline,
        wanted: impl Fn(&Range<Time>) -> bool,
        mut take: impl FnMut(Loss),
    ) {
        let clock = self.clock.unwrap_or_default();
        if recording.has_faults() {
            let wanted = |recorded: &Range<Time>| wanted(&clock.correct_times(recorded));
            let room = self.room_of(recording, timeline);
            recording.losses(&room, wanted, |loss| take(self.corrected(loss)));
        }
        if let Some(problem) = clock.unnamed_frames(recording) {
            take(Loss::new(LossKind::PastLimit, problem));
        }
    }

    /// The recorded times from the camera's last frame before `recording` to its first behind it.
    fn room_of(&self, recording: &Recording, timeline: &Timeline) -> Range<Time> {
        let (first, last) = (recording.first_time, recording.last_time);
        let around = first - NEIGHBOURHOOD..last + NEIGHBOURHOOD;
        let mut room = Time::VALID;
        for span in timeline.spans(&self.clock.unwrap_or_default().correct_times(&around)) {
            let other = &span.recording;
            if other.version == recording.version {
                continue;
            }
            if other.last_time < first {
                room.start = room.start.max(other.last_time + 1);
            }
            if other.first_time > last {
                room.end = room.end.min(other.first_time);
            }
        }
        room
    }

    /// There is one loss for each stretch of time in the file's index, if it has one.
    pub fn dated<'a>(&self, file: &'a LostFile) -> &'a [Loss] {
        let Some(index) = &file.index else {
            return std::slice::from_ref(&file.loss);
        };
        file.dated.get_or_init(|| {
            let losses = file.loss.clone().dated_by_index(&self.store, index);
            Vec::from_iter(losses.into_iter().map(|loss| self.corrected(loss)))
        })
    }

    /// Times that the clock offset moves off the calendar are dropped, since they cannot be shown.
    pub(super) fn corrected(&self, mut loss: Loss) -> Loss {
        let clock = self.clock.unwrap_or_default();
        loss.times = loss.times.and_then(|recorded| {
            let named = meet(&clock.correct_times(&recorded), &Time::VALID);
            (!named.is_empty()).then_some(named)
        });
        loss
    }
}
