//! Publishes each camera's current timeline, and asks again when an answer rested on an outdated one.

use std::io::ErrorKind;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::recordings::Recordings;
use super::slot::Slot;
use super::{Archive, BASIS_AGE, Camera, LIVE_AGE, Timeline};
use crate::format::{HOUR, Time};
use crate::recording::{self, Error, PairStats, Recording};
use crate::support::parallel;
use crate::support::problem::{ProblemKind, Result};

/// Each try corrects one page, or deals with one file. This is more than a day has, and ends the tries on a disk that gives
/// other bytes each time.
const MAX_TRIES: usize = 1024;

/// The recordings within this of some times are opened with theirs, since they tell the pace around a gap.
const SURROUNDINGS: i64 = 2 * HOUR;

impl Archive {
    /// The camera's own recordings. Those that feed `times` are all opened, and checked for changes.
    pub fn timeline(&self, camera: &Camera, times: &Range<Time>) -> Result<Arc<Timeline>> {
        let timeline = self.update(camera, self.age(LIVE_AGE), |_| {
            camera.checked.lock().clear()
        })?;
        let timeline = self.with_opened(camera, timeline, times);
        if !self.is_live() {
            return Ok(timeline);
        }
        let mut unchecked = Vec::from_iter(timeline.spans(times).map(|span| &span.recording));
        unchecked.retain(|recording| camera.checked.lock().insert(recording.version));
        let has_changed = |recording: &&Arc<Recording>| {
            PairStats::of(&self.store, &recording.pair).ok() != Some(recording.stats)
        };
        let changes = parallel::map(&unchecked, has_changed);
        if !changes.contains(&true) {
            return Ok(timeline);
        }
        let timeline = self.update(camera, Duration::ZERO, |recordings| {
            for (recording, _) in unchecked
                .iter()
                .zip(changes)
                .filter(|(_, changed)| *changed)
            {
                recordings.reopen(&recording.pair);
            }
        })?;
        // Otherwise a file that grows all the time would be opened again for every request.
        let reopened = timeline.spans(times).map(|span| span.recording.version);
        camera.checked.lock().extend(reopened);
        Ok(timeline)
    }

    /// `timeline`, or a newer one if that lacks a recording in or near `times` because it has not been opened yet.
    pub fn with_opened(
        &self,
        camera: &Camera,
        timeline: Arc<Timeline>,
        times: &Range<Time>,
    ) -> Arc<Timeline> {
        let near = times.start - SURROUNDINGS..times.end + SURROUNDINGS;
        if times.is_empty() || !timeline.has_unopened(&near) {
            return timeline;
        }
        let latest = Some(camera.latest_timeline()).filter(|latest| !latest.has_unopened(&near));
        latest.unwrap_or_else(|| {
            camera
                .timeline
                .amend(|all| all.open_waiting(self, camera, &near))
        })
    }

    /// The timeline as it was last seen, without any I/O if it was seen before.
    pub fn known_timeline(&self, camera: &Camera) -> Result<Arc<Timeline>> {
        self.update(camera, Duration::MAX, |_| {})
    }

    /// Puts a `question` to `timeline`. This is the one place that asks again: if the question proves a
    /// page wrong, or finds a file moved or unreadable, a new timeline is published and takes the old one's
    /// place. An unreadable recording is a loss in that one, so it keeps no other from being answered.
    pub fn ask<T>(
        &self,
        camera: &Camera,
        timeline: &mut Arc<Timeline>,
        mut question: impl FnMut(&Arc<Timeline>) -> recording::Result<T>,
    ) -> Result<T> {
        let (mut corrected, mut retried, mut set_aside) = (None, None, None);
        for _ in 1..MAX_TRIES {
            *timeline = match question(timeline) {
                Err(Error::Corrected { of, successor }) if corrected != Some(of) => {
                    corrected = Some(of);
                    let correct = |slot: &mut Slot| slot.put(self, camera, successor);
                    camera.timeline.amend(|all| all.amend(self, of, correct))
                }
                Err(Error::Unreadable { of, pair, problem }) if retried != Some(of) => {
                    retried = Some(of);
                    // A new descriptor may work where the old one has failed. Only a mount looks for a file
                    // that has moved, since one that vanishes under a command is a loss.
                    if !self.is_live() || problem.kind != ProblemKind::Io(ErrorKind::NotFound) {
                        continue;
                    }
                    if let Some(parent) = &camera.parent {
                        self.directories(parent, Duration::ZERO)?;
                    }
                    self.directories(camera, Duration::ZERO)?;
                    self.update(camera, Duration::ZERO, |all| all.reopen(&pair))?
                }
                Err(Error::Unreadable { of, problem, .. }) if set_aside != Some(of) => {
                    set_aside = Some(of);
                    let set_aside = |slot: &mut Slot| slot.set_aside(camera, problem);
                    camera.timeline.amend(|all| all.amend(self, of, set_aside))
                }
                answer => return Ok(answer?),
            };
        }
        Ok(question(timeline)?)
    }

    /// The timeline, made anew if it is older than `age`. In that case `prepare` runs first.
    fn update(
        &self,
        camera: &Camera,
        age: Duration,
        prepare: impl FnOnce(&mut Recordings),
    ) -> Result<Arc<Timeline>> {
        camera.timeline.get(age, |recordings, _| {
            prepare(recordings);
            let directories = self.directories(camera, BASIS_AGE)?;
            Ok(Arc::new(recordings.update(self, camera, &directories)))
        })
    }

    /// Notes whose the frames of a recording are that has just been opened.
    pub(super) fn adopt(&self, camera: &Camera, recording: &Arc<Recording>) {
        let serials = recording.identity.serials();
        let owned = serials.map(|serial| (serial, camera.id));
        self.cameras.write().owners.extend(owned);
        if let Some(listener) = self.on_rewrite.get()
            && recording.identity.was_rewritten
        {
            listener(recording);
        }
    }
}
