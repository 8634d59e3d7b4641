//! Decides which losses count for some footage, and hands each out once, in order of time.
//!
//! A loss counts if its times overlap the selection. One whose time cannot be told counts if the selection
//! lacks footage of its camera anywhere, which one without `--from` or `--to` does at its open end.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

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
    /// The key is a camera's name, since a lost folder may be that of a camera further down.
    lacks_footage: HashMap<PathBuf, bool>,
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
            lacks_footage: HashMap::new(),
        };
        ledger.add_files();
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

    /// Adds what has been found so far in the recordings of `folder`.
    pub fn add_folder(&mut self, folder: &Folder) {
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
            let problem = Problem::from(error);
            let kind = match problem.io_kind {
                Some(_) => LossKind::Unreadable,
                None => LossKind::Damaged,
            };
            self.add(frame.loss(kind, problem));
        }
        self.add_recordings(&timeline, timeline.spans(&(frame.placed..frame.placed + 1)));
    }

    /// Adds the losses that lie in none of the folders, or that were found after their folder had been passed.
    pub fn add_rest(&mut self) {
        self.footage = self.footage.latest();
        let timeline = self.footage.timeline.clone();
        let spans = timeline.around(&self.footage.times);
        if matches!(self.depth, Depth::Surroundings | Depth::Pictures(_)) {
            self.read_neighbours(spans);
        }
        self.add_files();
        self.add_recordings(&timeline, spans);
    }

    pub fn add_recordings<'a>(
        &mut self,
        timeline: &Timeline,
        spans: impl IntoIterator<Item = &'a Span>,
    ) {
        let footage = self.footage.clone();
        let archive = &footage.view.archive;
        for Span { recording, .. } in spans.into_iter().filter(|span| span.included) {
            if recording.has_faults() && !self.searched.insert(recording.version) {
                continue;
            }
            let wanted = |times: &Range<Time>| footage.selects_any_of(times, Some(recording));
            let take = |loss: Loss| {
                self.add_if_it_counts(&loss.of_camera(&footage.camera.name), Some(recording))
            };
            archive.losses_in(recording, timeline, wanted, take);
        }
    }

    fn add_files(&mut self) {
        let Footage { view, timeline, .. } = self.footage.clone();
        for file in &timeline.lost {
            if self.shows(file.loss.kind) {
                for loss in view.archive.dated(file) {
                    self.add_if_it_counts(loss, None);
                }
            }
        }
    }

    /// Whether losses of this kind belong in a walk of this depth.
    fn shows(&self, kind: LossKind) -> bool {
        match kind {
            LossKind::NoHeader => self.footage.view.options.selection.needs_headers(),
            _ if self.depth != Depth::Index => true,
            _ => kind.leaves_lists_incomplete() || kind.may_come_back(),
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
                    .entry(loss.camera.clone())
                    .or_insert_with(|| self.footage.lacks_footage(&loss.camera)),
            };
        if counts {
            self.add(loss.clone());
        }
    }

    /// Reads the indexes of the recordings next to the selection. What is lost at the end of one may
    /// reach far past its last intact frame, up to the next hour that has footage.
    fn read_neighbours(&mut self, spans: &[Span]) {
        let included = Vec::from_iter(spans.iter().filter(|span| span.included));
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
    fn selects_any_of(&self, times: &Range<Time>, near: Option<&Recording>) -> bool {
        let options = &self.view.options;
        let times = meet(times, &self.times);
        let near = near.or_else(|| self.timeline.recording_near(times.start));
        !times.is_empty()
            && options.selects_any_of(&times, options.zone.offset_near(times.start, near))
    }

    /// Whether its selected times have a gap in the footage of the camera of this `name`, or no hour of it at all.
    fn lacks_footage(&self, name: &Path) -> bool {
        let [from, to] = self.view.bounds(name);
        let bounds = from.unwrap_or(self.times.start)..to.unwrap_or(self.times.end);
        let times = meet(&bounds, &self.times);
        if !self.selects_any_of(&times, None) {
            return false;
        }
        let other = || {
            self.view
                .footage(&self.view.archive.camera_named(name)?)
                .ok()
        };
        let own = (name == self.camera.name).then(|| self.clone());
        let Some(footage) = own.or_else(other) else {
            return true;
        };
        // An open end is always a gap, which spares the search of years.
        let extent = footage.within(&times).extent();
        let is_covered = extent
            .is_some_and(|known| known.start - times.start <= DAY && times.end - known.end <= DAY);
        !is_covered
            || !GapFinder::new(&footage, Vec::new())
                .within(&times)
                .is_empty()
    }
}
