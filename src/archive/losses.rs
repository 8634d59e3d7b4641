//! The losses of one camera: what its directories, its files and its recordings did not yield.

use std::ops::Range;
use std::path::PathBuf;

use super::dir::has_extension;
use super::{Archive, Camera, LIVE_AGE, Timeline};
use crate::format::{DAY, Time};
use crate::recording::{Loss, LossKind, Recording};
use crate::support::problem::Result;
use crate::support::ranges::meet;

/// The recordings within this of one are the neighbours that may narrow its losses.
const NEIGHBOURHOOD: i64 = 7 * DAY;

/// The loss of a whole file or folder. [`Archive::dated`] finds its times.
pub struct UndatedLoss {
    /// The name of the camera that it belongs to.
    pub camera: PathBuf,
    pub loss: Loss,
    /// The path below the archive of an index that may tell its times.
    index: Option<PathBuf>,
}

impl Archive {
    /// The losses that show without opening a recording: links and folders that could not be followed,
    /// and indexes without their `.sdj`. Some may belong to cameras that lie below this one.
    pub fn losses_in_directories(&self, camera: &Camera) -> Result<Vec<UndatedLoss>> {
        let directories = self.directories(camera, LIVE_AGE)?;
        let mut losses = Vec::new();
        for problem in &directories.failures {
            if self
                .include
                .may_admit_below(self.store.name_of(&problem.file))
            {
                losses.push(UndatedLoss {
                    camera: camera.name.clone(),
                    loss: problem.clone().into(),
                    index: None,
                });
            }
        }
        for skipped in directories.skipped() {
            let name = self.store.name_of(&skipped.loss.problem.file);
            let is_index = skipped.loss.kind == LossKind::NoData;
            let is_included = if is_index {
                self.include.admits_data_of(name)
            } else if has_extension(name, "sdj") {
                self.include.admits(name)
            } else {
                self.include.may_admit_below(name)
            };
            if is_included {
                losses.push(UndatedLoss {
                    camera: skipped.camera_below(&camera.name),
                    loss: skipped.loss.clone(),
                    index: is_index.then(|| name.to_owned()),
                });
            }
        }
        Ok(losses)
    }

    /// The same, and the losses of the included files that gave no recording.
    pub fn losses_of_files(&self, camera: &Camera) -> Result<Vec<UndatedLoss>> {
        let mut losses = self.losses_in_directories(camera)?;
        for (pair, loss) in &self.known_timeline(camera)?.failures {
            if self.include.admits(&pair.data) {
                losses.push(UndatedLoss {
                    camera: camera.name.clone(),
                    loss: loss.clone(),
                    index: pair.index_path(),
                });
            }
        }
        Ok(losses)
    }

    /// Whether any included `.sdj` or `.stx` is there, be it without a frame.
    pub fn has_recorder_files(&self) -> Result<bool> {
        // A link that leads nowhere is no sign of an archive, unless the user has named it as a camera.
        let is_named = !self.bounds.cameras.is_empty();
        let is_recorders = |undated: &UndatedLoss| undated.index.is_some() || is_named;
        for camera in self.all_cameras()? {
            if !self.pairs(&camera)?.is_empty()
                || self
                    .losses_in_directories(&camera)?
                    .iter()
                    .any(is_recorders)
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

    /// Reads the lost file's index, if there is one, and gives a loss for each stretch of time in it.
    pub fn dated(&self, undated: &UndatedLoss) -> Vec<Loss> {
        let loss = undated.loss.clone();
        let Some(index) = &undated.index else {
            return vec![loss];
        };
        let losses = loss.dated_by_index(&self.store, index).into_iter();
        losses.map(|loss| self.corrected(loss)).collect()
    }

    /// Times that the clock offset moves off the calendar are dropped, since they cannot be shown.
    fn corrected(&self, mut loss: Loss) -> Loss {
        let clock = self.clock.unwrap_or_default();
        loss.times = loss.times.and_then(|recorded| {
            let named = meet(&clock.correct_times(&recorded), &Time::VALID);
            (!named.is_empty()).then_some(named)
        });
        loss
    }
}
