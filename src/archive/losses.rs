//! The losses of one camera: what its directories, its files and its recordings did not yield.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::dir::has_extension;
use super::directories::Directories;
use super::lost_files::LostFile;
use super::{Archive, BASIS_AGE, Camera, LIVE_AGE, Timeline};
use crate::format::{DAY, Time};
use crate::recording::{Loss, LossKind, Pair, Recording};
use crate::support::problem::Result;
use crate::support::ranges::meet;
use crate::support::system_files::unpacked_name;

/// The recordings within this of one are the neighbours that may narrow its losses.
const NEIGHBOURHOOD: i64 = 7 * DAY;

impl Loss {
    /// Whether its file is a `.sdj` or stands for one, as against a folder or a link that may lead to many.
    pub(super) fn is_of_one_recording(&self) -> bool {
        matches!(self.kind, LossKind::NoData | LossKind::Packed)
            || has_extension(&self.problem.file, "sdj")
    }

    /// Its file, or the `.sdj` that is packed in that.
    pub(super) fn unpacked_file(&self) -> PathBuf {
        unpacked_name(&self.problem.file).unwrap_or_else(|| self.problem.file.clone())
    }
    /// Whether it is a folder or a link that cannot be looked into, and so may hold further cameras.
    pub fn may_hide_cameras(&self) -> bool {
        self.kind.fails_folder() && !has_extension(&self.problem.file, "sdj")
    }
}

impl Archive {
    /// What shows as lost without opening a recording: links and folders that could not be followed, and
    /// indexes without their `.sdj`.
    pub fn lost_unopened(&self, camera: &Camera) -> Result<Vec<Arc<LostFile>>> {
        Ok(self.lost_in(&*self.directories(camera, LIVE_AGE)?))
    }

    pub(super) fn lost_in(&self, directories: &Directories) -> Vec<Arc<LostFile>> {
        let included = directories.losses.iter().filter(|loss| self.includes(loss));
        let lost_file = |loss: &Loss| {
            let file = loss.unpacked_file();
            let name = self.store.name_of(&file);
            loss.problem.warn();
            let index = match loss.kind {
                LossKind::NoData => Some(name.to_owned()),
                _ if has_extension(name, "sdj") => Pair::beside(&self.store, name).index_path(),
                _ => None,
            };
            LostFile::new(loss.clone(), index)
        };
        included.map(lost_file).collect()
    }

    /// Whether `--include` and `--exclude` admit what a directory has shown to be lost.
    fn includes(&self, loss: &Loss) -> bool {
        let file = loss.unpacked_file();
        let name = self.store.name_of(&file);
        match loss.kind {
            LossKind::NoData => self.include.admits_data_of(name),
            _ => self.include.may_admit(name),
        }
    }

    /// A camera may have a folder in each of its parent's date folders, and so lacks footage if one of those cannot
    /// be read. A command finds that loss in the parent, but a mounted folder must tell of it by itself.
    pub(super) fn lost_above(&self, camera: &Camera) -> Result<Vec<Loss>> {
        let Some(parent) = camera.parent.as_ref().filter(|_| self.is_live()) else {
            return Ok(Vec::new());
        };
        let above = self.directories(parent, BASIS_AGE)?;
        let inherited = above.losses.iter().filter(|loss| loss.may_hide_cameras());
        Ok(inherited
            .map(|loss| loss.clone().of_camera(&camera.name))
            .collect())
    }

    /// Whether `camera` is known by the name of a link or an entry that cannot be followed.
    pub(super) fn is_out_of_reach(&self, camera: &Camera) -> Result<bool> {
        let holdings = self.holdings(camera)?;
        Ok(holdings
            .losses
            .iter()
            .any(|loss| loss.kind.fails_folder() && self.includes(loss)))
    }

    /// Whether any included `.sdj` or `.stx` is there, be it without a frame.
    pub fn has_recorder_files(&self) -> Result<bool> {
        // A link that leads nowhere is no sign of an archive, unless the user has named it as a camera.
        let is_named = !self.bounds.cameras.is_empty();
        let is_recorders = |file: &Arc<LostFile>| {
            file.index.is_some() || file.loss.kind == LossKind::Packed || is_named
        };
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
        let wanted = |recorded: &Range<Time>| wanted(&clock.correct_times(recorded));
        let room = self.room_of(recording, timeline);
        recording.losses(&room, wanted, |loss| take(self.corrected(loss)));
    }

    /// The loss of the frames of `recording` that the clock offset moves off the calendar.
    pub fn unnamed_frames_in(&self, recording: &Recording) -> Option<Loss> {
        let problem = self.clock?.unnamed_frames(recording)?;
        Some(Loss::new(LossKind::PastLimit, problem))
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
