//! Publishes each camera's current timeline, and asks again when an answer rested on an outdated one.

use std::cmp::Reverse;
use std::io::ErrorKind;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::recordings::Recordings;
use super::{Archive, BASIS_AGE, Camera, LIVE_AGE, Timeline};
use crate::format::Time;
use crate::recording::{self, Error, PairStats, Recording};
use crate::support::parallel;
use crate::support::paths::printable;
use crate::support::problem::{Problem, Result, is_news};

/// Each try corrects one page, or deals with one file. This is more than a day has, and ends the tries on a disk that gives
/// other bytes each time.
const MAX_TRIES: usize = 1024;

impl Archive {
    /// The camera's own recordings. Those that feed `times` are checked for changes as well.
    pub fn timeline(&self, camera: &Camera, times: &Range<Time>) -> Result<Arc<Timeline>> {
        let timeline = self.update(camera, self.age(LIVE_AGE), |_| {
            camera.checked.lock().clear()
        })?;
        if !self.is_live() {
            return Ok(timeline);
        }
        let mut unchecked =
            Vec::from_iter(timeline.spans(times).iter().map(|span| &span.recording));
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
        let reopened = timeline
            .spans(times)
            .iter()
            .map(|span| span.recording.version);
        camera.checked.lock().extend(reopened);
        Ok(timeline)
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
                    self.update(camera, Duration::ZERO, |all| {
                        all.correct(self, camera, of, successor)
                    })?
                }
                Err(Error::Unreadable { of, pair, problem }) if retried != Some(of) => {
                    retried = Some(of);
                    // A new descriptor may work where the old one has failed. Only a mount looks for a file
                    // that has moved, since one that vanishes under a command is a loss.
                    if !self.is_live() || problem.io_kind != Some(ErrorKind::NotFound) {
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
                    self.update(camera, Duration::ZERO, |all| {
                        all.set_aside(camera, of, problem)
                    })?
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
        camera.timeline.get(age, |recordings, previous| {
            prepare(recordings);
            let directories = self.directories(camera, BASIS_AGE)?;
            let Some(timeline) = recordings.update(self, camera, &directories) else {
                return Ok(previous.unwrap_or_default());
            };
            warn_of_overlaps(camera, &timeline);
            Ok(Arc::new(timeline))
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

/// A camera gets one warning of copies, and one of other overlaps.
fn warn_of_overlaps(camera: &Camera, timeline: &Timeline) {
    for mut pair in timeline.overlaps() {
        let is_copy = pair[0].is_copy_of(pair[1]);
        if !is_news(("overlap", camera.id, is_copy)) {
            continue;
        }
        let mut relation = "overlaps";
        let mut outcome = " in time, and their frames are merged";
        let mut advice =
            "if they are different cameras, give --camera-from name, or choose one with --include";
        if is_copy {
            // A file manager gives a copy the longer name.
            pair.sort_by_key(|recording| Reverse(recording.name().as_os_str().len()));
            relation = "is a copy of";
            outcome = ", so each of their frames is shown twice";
            advice = "leave it out with --exclude";
        }
        let cause = format!("{relation} {}{outcome}", printable(&pair[1].path()));
        Problem::new(&pair[0].path(), cause, advice).warn();
    }
}
