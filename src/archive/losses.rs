//! The losses of one camera: what its directories, its files and its recordings did not yield.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::dir::has_extension;
use super::{Archive, Camera, LIVE_AGE, Timeline};
use crate::format::{DAY, Time};
use crate::recording::{Loss, LossKind, Recording};
use crate::support::problem::Result;

/// The recordings within this of one are the neighbours that may narrow its losses.
const NEIGHBOURHOOD: i64 = 7 * DAY;

impl Archive {
    /// The losses that show without opening a recording: links and folders that could not be followed,
    /// and indexes without their `.sdj`. Each comes with the name of the camera that it belongs to, which
    /// may lie below this one.
    pub fn losses_in_directories(&self, camera: &Camera) -> Result<Vec<(PathBuf, Loss)>> {
        let directories = self.directories(camera, LIVE_AGE)?;
        let mut losses = Vec::new();
        for problem in &directories.failures {
            if self
                .include
                .may_admit_below(self.store.name_of(&problem.file))
            {
                losses.push((camera.name.clone(), problem.clone().into()));
            }
        }
        for skipped in directories.skipped() {
            let mut owner = camera.name.clone();
            owner.extend(&skipped.camera);
            let (loss, name) = (
                skipped.loss.clone(),
                self.store.name_of(&skipped.loss.problem.file),
            );
            let mut dated = Vec::new();
            if loss.kind == LossKind::NoData {
                let is_admitted = |extension| self.include.admits(&name.with_extension(extension));
                if is_admitted("sdj") || is_admitted("SDJ") {
                    dated = self.dated(loss, Some(name));
                }
            } else if has_extension(name, "sdj") {
                dated.extend(self.include.admits(name).then_some(loss));
            } else {
                dated.extend(self.include.may_admit_below(name).then_some(loss));
            }
            losses.extend(dated.into_iter().map(|loss| (owner.clone(), loss)));
        }
        Ok(losses)
    }

    /// Whether any included `.sdj` or `.stx` is there, be it without a frame.
    pub fn has_recorder_files(&self) -> Result<bool> {
        let is_index = |(_, loss): &(PathBuf, Loss)| loss.kind == LossKind::NoData;
        for camera in self.all_cameras()? {
            if !self.pairs(&camera)?.is_empty()
                || self.losses_in_directories(&camera)?.iter().any(is_index)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The losses of the included files that gave no recording.
    pub fn losses_of_files(&self, timeline: &Timeline) -> Vec<Loss> {
        let mut losses = Vec::new();
        for (pair, loss) in &timeline.failures {
            if self.include.admits(&pair.data) {
                losses.extend(self.dated(loss.clone(), pair.index_path().as_deref()));
            }
        }
        losses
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
        let around = first + -NEIGHBOURHOOD..last + NEIGHBOURHOOD;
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

    fn dated(&self, loss: Loss, index: Option<&Path>) -> Vec<Loss> {
        let Some(index) = index else {
            return vec![loss];
        };
        let losses = loss.dated_by_index(&self.store, index).into_iter();
        losses.map(|loss| self.corrected(loss)).collect()
    }

    /// Times that the clock offset moves off the calendar are dropped, since they cannot be shown.
    fn corrected(&self, mut loss: Loss) -> Loss {
        let clock = self.clock.unwrap_or_default();
        loss.times = loss.times.and_then(|recorded| {
            let times = clock.correct_times(&recorded);
            let named = times.start.max(Time::VALID.start)..times.end.min(Time::VALID.end);
            (!named.is_empty()).then_some(named)
        });
        loss
    }
}
