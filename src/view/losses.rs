//! Decides which losses count for a selection.
//!
//! One counts if its times overlap the selection. One whose time cannot be told counts if the selection
//! lacks footage of its camera anywhere, which one without `--from` or `--to` does at its open end.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::table::Table;
use super::{Cadence, Frame, LossItem, Losses, Moment, View, ZoneOffset};
use crate::archive::{Camera, Span, Timeline};
use crate::format::{DAY, Hour, Time};
use crate::recording::{Loss, LossKind, Recording};
use crate::support::parallel;
use crate::support::problem::{Problem, Result};
use crate::support::ranges::meet;

impl View {
    /// Adds the losses that leave a list of the selected frames incomplete. Frames that are known to be
    /// destroyed do not. Call it after the frames have been listed.
    pub fn add_losses_of_listing(&self, losses: &mut Losses) -> Result<()> {
        let is_filtered = self.options.selection.needs_headers();
        let matters = |kind: LossKind| {
            kind.leaves_lists_incomplete() || kind == LossKind::NoHeader && is_filtered
        };
        for camera in self.archive.all_cameras()? {
            self.add_losses(&camera, matters, losses)?;
        }
        Ok(())
    }

    /// Adds all losses of the selection. Call it after the selected frames' headers have been read.
    pub fn add_losses_of_export(&self, losses: &mut Losses) -> Result<()> {
        for camera in self.archive.all_cameras()? {
            self.read_neighbours(&camera, losses)?;
            self.add_losses(&camera, |kind| kind != LossKind::NoHeader, losses)?;
        }
        Ok(())
    }

    /// Adds the loss of a selected frame that could not be read. If its record is broken, it is one of
    /// its recording's losses, which tell better how far the damage reaches and are added later.
    pub fn add_lost_frame(&self, frame: &Frame, problem: Problem, losses: &mut Losses) {
        let camera = self
            .archive
            .owner(frame.serial())
            .unwrap_or(self.archive.root());
        let has_lost = || {
            let mut timeline = self.archive.known_timeline(&camera)?;
            self.archive.ask(&camera, &mut timeline, |timeline| {
                match timeline.recording(frame.serial()) {
                    Some(recording) => recording.has_lost(frame.entry),
                    None => Ok(false),
                }
            })
        };
        if frame.is_outlier() || has_lost() != Ok(true) {
            let kind = problem
                .io_kind
                .map_or(LossKind::Damaged, |_| LossKind::Unreadable);
            let loss = Loss::of_frame(kind, problem, frame.entry.offset, frame.placed);
            losses.add(&camera.name, loss);
        }
    }

    /// The stretches within `times` whose frames are known to be destroyed, by the recordings of those times.
    pub fn destroyed_times(
        &self,
        camera: &Camera,
        times: &Range<Time>,
    ) -> Result<Vec<Range<Time>>> {
        let timeline = self.archive.known_timeline(camera)?;
        let within = |other: &Range<Time>| meet(other, times);
        let mut spans = Vec::from_iter(timeline.spans(times).iter().filter(|span| span.included));
        spans.dedup_by_key(|span| span.recording.version);
        let mut destroyed = Vec::new();
        for Span { recording, .. } in spans {
            let wanted = |other: &Range<Time>| !within(other).is_empty();
            self.archive
                .losses_in(recording, &timeline, wanted, |loss| {
                    if loss.kind != LossKind::NoHeader
                        && let Some(times) = loss.times.as_ref().map(within)
                        && self.selects_any_of(&times, Some(recording))
                    {
                        destroyed.push(times);
                    }
                });
        }
        Ok(destroyed)
    }

    /// The losses of whole files and folders that count for the selection, of this camera and those below it.
    pub fn losses_of_files(
        &self,
        camera: &Camera,
        matters: impl Fn(LossKind) -> bool,
    ) -> Result<Vec<(PathBuf, Loss)>> {
        let timeline = self.archive.known_timeline(camera)?;
        let mut counts = self.test_of_losses(&timeline);
        let mut losses = Vec::new();
        for undated in self.archive.losses_of_files(camera)? {
            if matters(undated.loss.kind) {
                let dated = self.archive.dated(&undated).into_iter();
                let counting = dated.filter(|loss| counts(&undated.camera, loss, None));
                losses.extend(counting.map(|loss| (undated.camera.clone(), loss)));
            }
        }
        Ok(losses)
    }

    /// Tells whether a loss counts for the selection, given its camera's name and any recording that it lies in.
    fn test_of_losses<'a>(
        &'a self,
        timeline: &'a Timeline,
    ) -> impl FnMut(&Path, &Loss, Option<&Recording>) -> bool + 'a {
        let mut lacks_footage: HashMap<PathBuf, bool> = HashMap::new();
        move |camera, loss, near| match &loss.times {
            Some(times) => {
                self.selects_any_of(times, near.or(timeline.recording_near(times.start)))
            }
            None => *lacks_footage
                .entry(camera.to_owned())
                .or_insert_with(|| self.lacks_footage(camera)),
        }
    }

    /// An instant as it is shown for the camera of this name, whether or not that has a frame then.
    pub fn moment(&self, camera: &Path, time: Time) -> Moment {
        let timeline = self.timeline_of(camera);
        let zone_offset = self
            .options
            .zone
            .offset_near(time, timeline.recording_near(time));
        Moment { time, zone_offset }
    }

    /// The first and the last millisecond that a frame of this loss may have, as RFC 3339.
    pub fn span_of(&self, item: &LossItem) -> Option<(String, String)> {
        let text = |time: Time| self.moment(&item.camera, time).rfc3339(&self.options.zone);
        let times = item.loss.times.as_ref()?;
        Some((text(times.start), text(Time::last_of(times))))
    }

    /// Where `--from` and `--to` lie for the camera of this name, as far as they are given.
    pub fn bounds(&self, camera: &Path) -> [Option<Moment>; 2] {
        let selection = &self.options.selection;
        [selection.from, selection.to].map(|bound| {
            let near = self.moment(camera, bound?.time(ZoneOffset(0)));
            Some(self.moment(camera, bound?.time(near.zone_offset)))
        })
    }

    fn timeline_of(&self, camera: &Path) -> Arc<Timeline> {
        let camera = self.archive.camera_named(camera);
        let timeline = camera.and_then(|camera| self.archive.known_timeline(&camera).ok());
        timeline.unwrap_or_default()
    }

    fn selects_any_of(&self, times: &Range<Time>, near: Option<&Recording>) -> bool {
        let zone_offset = self.options.zone.offset_near(times.start, near);
        self.options.selects_any_of(times, zone_offset)
    }

    fn add_losses(
        &self,
        camera: &Camera,
        matters: impl Fn(LossKind) -> bool,
        losses: &mut Losses,
    ) -> Result<()> {
        let timeline = self.archive.known_timeline(camera)?;
        for (owner, loss) in self.losses_of_files(camera, &matters)? {
            losses.add(&owner, loss);
        }
        let mut counts = self.test_of_losses(&timeline);
        // They go by name, so that the same archive gives the same list in every run.
        let mut recordings = Vec::from_iter(timeline.recordings());
        recordings.retain(|recording| self.archive.include.admits(recording.name()));
        recordings.sort_by_key(|recording| recording.name());
        for recording in recordings {
            let wanted = |times: &Range<Time>| self.selects_any_of(times, Some(recording));
            let take = |loss: Loss| {
                if matters(loss.kind) && counts(&camera.name, &loss, Some(recording)) {
                    losses.add(&camera.name, loss);
                }
            };
            self.archive.losses_in(recording, &timeline, wanted, take);
        }
        if matters(LossKind::Unjudged) {
            let hours = (camera.id, Hour(i64::MIN))..=(camera.id, Hour(i64::MAX));
            for loss in self
                .unjudged
                .lock()
                .range(hours)
                .flat_map(|(_, losses)| losses)
            {
                losses.add(&camera.name, loss.clone());
            }
        }
        Ok(())
    }

    /// Reads the indexes of the recordings next to the selection. What is lost at the end of one may
    /// reach far past its last intact frame, up to the next hour that has footage.
    fn read_neighbours(&self, camera: &Camera, losses: &mut Losses) -> Result<()> {
        let timeline = self.archive.known_timeline(camera)?;
        let included = Vec::from_iter(
            timeline
                .spans(&Time::VALID)
                .iter()
                .filter(|span| span.included),
        );
        let hours = Vec::from_iter(included.chunk_by(|a, b| a.hour == b.hour));
        let mut unread: Vec<&Recording> = Vec::new();
        for (at, spans) in hours.iter().enumerate() {
            let start = at.checked_sub(1).map_or(Time::VALID.start, |before| {
                hours[before][0].hour.times().start
            });
            let end = hours
                .get(at + 1)
                .map_or(Time::VALID.end, |next| next[0].hour.times().end);
            for Span { recording, .. } in spans.iter() {
                if recording.may_hide_loss_at_ends()
                    && self.selects_any_of(&(start..end), Some(recording))
                {
                    unread.push(recording);
                }
            }
        }
        unread.dedup_by_key(|recording| recording.version);
        let failures = parallel::map(&unread, |recording| recording.pages().err());
        if failures.iter().any(Option::is_some) && self.lacks_footage(&camera.name) {
            for failure in failures.into_iter().flatten() {
                losses.add(&camera.name, Problem::from(failure));
            }
        }
        Ok(())
    }

    /// Whether the selected times have a gap in the footage of this camera, whatever the filters leave of it.
    fn lacks_footage(&self, camera: &Path) -> bool {
        let [Some(from), Some(to)] = self.bounds(camera) else {
            return true;
        };
        let timeline = self.timeline_of(camera);
        let times = from.time..to.time;
        let spans = timeline.spans(&times);
        let (Some(first), Some(last)) = (spans.first(), spans.last()) else {
            return true;
        };
        // This spares cutting thousands of years into days for `--daily`.
        if first.extent().start - from.time > DAY || to.time - last.extent().end > DAY {
            return true;
        }
        let mut cadence = Cadence::default();
        let mut longest = 0;
        for part in self.options.selected_parts(&times, from.zone_offset) {
            let mut reached = None;
            for spans in timeline.spans(&part).chunk_by(|a, b| a.hour == b.hour) {
                let included = Vec::from_iter(spans.iter().filter(|span| span.included).cloned());
                let Ok(table) = Table::gather(&included, None) else {
                    return true;
                };
                for pair in table.items.windows(2) {
                    cadence.add(pair[1].time - pair[0].time);
                }
                for item in table.items.iter().filter(|item| part.contains(&item.time)) {
                    longest =
                        longest.max(item.time - reached.replace(item.time).unwrap_or(part.start));
                }
            }
            longest = longest.max(part.end - reached.unwrap_or(part.start));
        }
        longest > cadence.longest_pause()
    }
}
