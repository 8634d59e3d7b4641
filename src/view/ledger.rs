//! Decides which losses count for some footage, and hands each out once, in order of time.
//!
//! A loss counts if its times overlap the selection. One whose time cannot be told counts if the selection
//! lacks footage of its camera anywhere, which one without `--from` or `--to` does at its open end.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::{Depth, Folder, Footage, Frame, GapFinder};
use crate::archive::{Span, Timeline};
use crate::format::{DAY, Time};
use crate::recording::{Error, Loss, LossKind, Recording, Version};
use crate::support::parallel;
use crate::support::problem::{Problem, digest};
use crate::support::ranges::meet;

pub(super) struct Ledger {
    footage: Footage,
    depth: Depth,
    /// The losses that have not been handed out, by their start and their hash.
    pending: BTreeMap<(Option<Time>, u64), Loss>,
    /// The hashes of all that were added, and the recordings whose faults have been gone through.
    added: HashSet<u64>,
    searched: HashSet<Version>,
    /// Whether the losses of unknown time count. Finding that out may take reading indexes.
    lacks_footage: Option<bool>,
}

impl Ledger {
    /// It begins with the files and folders that are lost as a whole.
    pub fn new(footage: Footage, depth: Depth) -> Self {
        let mut ledger = Self {
            footage,
            depth,
            pending: BTreeMap::new(),
            added: HashSet::new(),
            searched: HashSet::new(),
            lacks_footage: None,
        };
        let Footage {
            timeline, times, ..
        } = ledger.footage.clone();
        ledger.add_files(&timeline, &times);
        ledger
    }

    /// Hands out the losses of unknown time, and those that start no later than `time`.
    pub fn due(&mut self, time: Time) -> impl Iterator<Item = Loss> {
        std::iter::from_fn(move || {
            let first = self.pending.first_entry()?;
            (first.key().0 <= Some(time)).then(|| first.remove())
        })
    }

    /// Adds a loss that is known to count. Unless it names a camera, it is one of this footage's.
    pub fn add(&mut self, mut loss: Loss) {
        if loss.camera.as_os_str().is_empty() {
            loss.camera.clone_from(&self.footage.camera.name);
        }
        let hash = digest((&loss.problem.file, loss.offset, loss.kind, &loss.times));
        if self.shows(loss.kind) && self.added.insert(hash) {
            let start = loss.times.as_ref().map(|times| times.start);
            self.pending.insert((start, hash), loss);
        }
    }

    /// Adds what has been found so far in the recordings of `folder`, and the recordings that it has had to do without.
    /// In a mount those may be back before the walk ends.
    pub fn add_folder(&mut self, folder: &Folder) {
        if !Arc::ptr_eq(&folder.timeline, &self.footage.timeline) {
            self.add_files(&folder.timeline, &folder.footage_in_reach().times);
        }
        self.add_recordings(&folder.timeline, folder.footage().spans());
    }

    /// Adds the loss of a selected frame that could not be read. If its record is broken, that is one of its
    /// recording's losses, which tell better how far the damage reaches.
    pub fn add_lost_frame(&mut self, frame: &Frame, error: Error) {
        let Footage { view, camera, .. } = self.footage.clone();
        let mut timeline = camera.latest_timeline();
        let mut has_lost = || {
            view.archive.ask(&camera, &mut timeline, |timeline| {
                let recording = timeline.recording(frame.serial());
                recording.map_or(Ok(false), |recording| recording.has_lost(frame.entry))
            })
        };
        if matches!(error, Error::Unreadable { .. }) || frame.is_outlier() || has_lost() != Ok(true)
        {
            self.add(frame.lost(Problem::from(error)));
        }
        self.add_recordings(&timeline, timeline.spans_in(frame.placed.hour()));
    }

    /// Adds the losses that lie in none of the folders, or that were found after their folder had been passed.
    pub fn add_rest(&mut self) {
        if self.depth == Depth::Files {
            return;
        }
        let Footage {
            timeline: first,
            times,
            ..
        } = self.footage.clone();
        self.footage = self.footage.latest();
        let latest = Arc::clone(&self.footage.timeline);
        if matches!(self.depth, Depth::Surroundings | Depth::Pictures(_)) {
            self.read_neighbours(latest.around(&times));
        }
        self.add_files(&latest, &times);
        self.add_recordings(&latest, latest.around(&times));
        // The folders were chosen by the first timeline, whose bad sectors a mount may have read since.
        self.add_recordings(
            &first,
            first
                .around(&times)
                .filter(|span| span.recording.has_unread_parts()),
        );
    }

    fn add_recordings<'a>(
        &mut self,
        timeline: &Timeline,
        spans: impl IntoIterator<Item = &'a Span>,
    ) {
        let footage = self.footage.clone();
        let archive = &footage.view.archive;
        for Span {
            recording,
            copy_group,
            ..
        } in spans.into_iter().filter(|span| span.included)
        {
            let has_news = recording.has_faults()
                && (self.shows(LossKind::Damaged)
                    || self.shows(LossKind::NoHeader)
                    || recording.has_unread_parts())
                && self.searched.insert(recording.version);
            let wanted = |times: &Range<Time>| footage.selects_any_of(times, Some(recording));
            let mut take = |loss: Loss| {
                for loss in
                    archive.not_in_copies(loss.of_camera(&footage.camera.name), recording, timeline)
                {
                    // What all copies lack is one loss.
                    let is_header = loss.kind == LossKind::NoHeader;
                    if copy_group.is_none()
                        || self
                            .added
                            .insert(digest((copy_group, &loss.times, is_header)))
                    {
                        self.add_if_it_counts(&loss, Some(recording));
                    }
                }
            };
            if has_news {
                archive.losses_in(recording, timeline, wanted, &mut take);
            }
            archive.unnamed_frames_in(recording).map(take);
        }
    }

    fn add_files(&mut self, timeline: &Timeline, times: &Range<Time>) {
        let archive = &self.footage.view.archive;
        let destroyed = self
            .shows(LossKind::NoData)
            .then(|| timeline.lost.destroyed(archive));
        let destroyed = destroyed.iter().flat_map(|losses| losses.near(times));
        for loss in timeline.lost.skipped.near(times).chain(destroyed) {
            self.add_if_it_counts(loss, None);
        }
    }

    /// Whether losses of this kind belong in a walk of this depth.
    fn shows(&self, kind: LossKind) -> bool {
        match kind {
            LossKind::NoHeader => self.footage.view.options.selection.needs_headers(),
            _ => kind.fails_command() || !matches!(self.depth, Depth::Index | Depth::Sizes),
        }
    }

    /// `near` is the recording that it lies in, if any.
    fn add_if_it_counts(&mut self, loss: &Loss, near: Option<&Recording>) {
        let counts = self.shows(loss.kind)
            && match &loss.times {
                Some(times) => self.footage.selects_any_of(times, near),
                // A recovery's list cannot be read, and its losses need leave no gap.
                None if loss.kind == LossKind::NotRecovered => true,
                None => *self
                    .lacks_footage
                    .get_or_insert_with(|| self.footage.lacks_footage()),
            };
        if counts {
            self.add(loss.clone());
        }
    }

    /// Reads the indexes of the recordings next to the selection. What is lost at the end of one may
    /// reach far past its last intact frame, up to the next hour that has footage.
    fn read_neighbours<'a>(&mut self, spans: impl Iterator<Item = &'a Span>) {
        let included = Vec::from_iter(spans.filter(|span| span.included));
        let hours = Vec::from_iter(included.chunk_by(|a, b| a.hour == b.hour));
        let mut unread: Vec<&Recording> = Vec::new();
        for (at, spans) in hours.iter().enumerate() {
            let times_of = |at: usize| {
                hours
                    .get(at)
                    .map_or(Time::VALID, |spans| spans[0].hour.times())
            };
            let reach = times_of(at.wrapping_sub(1)).start..times_of(at + 1).end;
            for Span { recording, .. } in spans.iter() {
                if recording.may_hide_loss_at_ends()
                    && self.footage.selects_any_of(&reach, Some(recording))
                {
                    unread.push(recording);
                }
            }
        }
        unread.dedup_by_key(|recording| recording.version);
        for error in parallel::map(&unread, |recording| recording.pages().err())
            .into_iter()
            .flatten()
        {
            let loss = Loss::from(Problem::from(error)).of_camera(&self.footage.camera.name);
            self.add_if_it_counts(&loss, None);
        }
    }
}

impl Footage {
    /// Under recorded zones, the recording that is `near` gives the offset of `times`.
    pub fn selects_any_of(&self, times: &Range<Time>, near: Option<&Recording>) -> bool {
        let options = &self.view.options;
        let times = meet(times, &self.times);
        let near = near.or_else(|| self.timeline.recording_near(times.start));
        !times.is_empty()
            && options.selects_any_of(&times, options.zone.offset_near(times.start, near))
    }

    /// Whether its selected times have a gap, or no hour of footage at all.
    fn lacks_footage(&self) -> bool {
        let [from, to] = self.view.bounds(&self.camera.name);
        let bounds = from.unwrap_or(self.times.start)..to.unwrap_or(self.times.end);
        let times = meet(&bounds, &self.times);
        if !self.selects_any_of(&times, None) {
            return false;
        }
        // An open end is always a gap, which spares the search of years.
        let extent = self.within(&times).extent();
        let is_covered = extent
            .is_some_and(|known| known.start - times.start <= DAY && times.end - known.end <= DAY);
        !is_covered
            || !GapFinder::new(self, Vec::new(), Vec::new())
                .within(&times)
                .is_empty()
    }
}
