//! Keeps a camera's recordings up to date with its files, at a bounded cost for each round.
//!
//! A year is 8,760 files, too many to look at twice a second on a share. Each round looks at those that
//! are likely to be written to, and at as many others in turn as a time budget allows. A recording is
//! also checked whenever one of its hours is used.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lru::LruCache;

use super::copies::Namesakes;
use super::directories::Directories;
use super::file_times::{self, FileTimes};
use super::lost_files::LostFile;
use super::slot::Slot;
use super::timeline::LONGEST_WRITTEN;
use super::{Archive, Camera, Timeline};
use crate::catalog::Lookup;
use crate::format::Time;
use crate::recording::{self, Pair, PairStats, Recording, Store, Version};
use crate::support::parallel;
use crate::support::paths::printable;
use crate::support::problem::{Problem, is_news};

/// So many of the most recently modified files are looked at in every round.
const NEWEST: usize = 16;

/// The time for looking at the other files in one round.
const BUDGET: Duration = Duration::from_millis(20);

/// So many vanished recordings are remembered, so that they have their inodes again if they return
/// under any name.
const DEPARTED: usize = 1024;

pub struct Recordings {
    directories: Option<Arc<Directories>>,
    pub(super) slots: Vec<Slot>,
    pub(super) namesakes: Vec<Namesakes>,
    /// What the directories show to be lost.
    lost: Vec<Arc<LostFile>>,
    /// The places of the slots that [wait](Slot::is_waiting), by when the writing of their files began.
    waiting: BTreeSet<(Time, usize)>,
    /// The next slot to be looked at in turn.
    turn: usize,
    /// The key is the recording's fingerprint.
    departed: LruCache<u64, Arc<Recording>>,
    /// What the slots and `lost` add up to. A slot is taken out of it while that slot changes.
    pub(super) timeline: Timeline,
    /// The place in `slots` of each recording that is shown.
    pub(super) places: HashMap<Version, usize>,
}

impl Default for Recordings {
    fn default() -> Self {
        Self {
            directories: None,
            slots: Vec::new(),
            namesakes: Vec::new(),
            lost: Vec::new(),
            waiting: BTreeSet::new(),
            turn: 0,
            departed: LruCache::unbounded(),
            timeline: Timeline::default(),
            places: HashMap::new(),
        }
    }
}

impl Recordings {
    /// Has the files of `pair` opened again in the next round.
    pub fn reopen(&mut self, pair: &Pair) {
        for slot in &mut self.slots {
            slot.is_due |= slot.listed.pair.data == pair.data;
        }
    }

    /// Changes the slot of the recording with version `of`, unless that has been replaced or set aside meanwhile. Returns
    /// the new timeline.
    pub fn amend(
        &mut self,
        archive: &Archive,
        of: Version,
        change: impl FnOnce(&mut Slot),
    ) -> Timeline {
        if let Some(&at) = self.places.get(&of) {
            self.withdraw(at);
            change(&mut self.slots[at]);
            self.publish(archive, &[at]);
        }
        self.timeline.clone()
    }

    /// Does one round, and returns the new timeline.
    pub fn update(
        &mut self,
        archive: &Archive,
        camera: &Camera,
        directories: &Arc<Directories>,
    ) -> Timeline {
        if archive.is_live() {
            self.look_for_changes(&archive.store);
        }
        let have_changed =
            !matches!(&self.directories, Some(known) if Arc::ptr_eq(known, directories));
        if have_changed {
            let is_first_visit = self.directories.is_none();
            self.follow(archive, directories);
            if is_first_visit {
                self.place_by_file_times(archive);
            }
            let waiting = self
                .slots
                .iter()
                .zip(0..)
                .filter(|(slot, _)| slot.is_waiting());
            self.waiting = waiting
                .filter_map(|(slot, at)| Some((slot.written()?.start, at)))
                .collect();
            self.lost
                .iter()
                .for_each(|file| self.timeline.lost.remove(file));
            self.lost = archive.lost_in(directories);
            self.lost.extend(archive.not_recovered(camera, directories));
            add_lost(&mut self.timeline, archive, self.lost.iter());
            // An empty file is a loss again if the copy that replaced it has gone.
            let lost = self.slots.iter().flat_map(Slot::losses);
            lost.filter(|_| !self.namesakes.is_empty())
                .for_each(|file| self.timeline.lost.add(file));
            self.namesakes = Namesakes::find(archive, &self.slots, &self.lost);
            for at in self.namesakes.iter().flat_map(|one| &one.slots) {
                self.slots[*at].is_due |= self.slots[*at].is_waiting();
            }
        }
        let due = Vec::from_iter((0..self.slots.len()).filter(|at| self.slots[*at].is_due));
        self.open(archive, camera, due, have_changed)
    }

    /// Opens the files that may have frames in `times` and have waited so far. Returns the new timeline.
    pub fn open_waiting(
        &mut self,
        archive: &Archive,
        camera: &Camera,
        times: &Range<Time>,
    ) -> Timeline {
        let near = self
            .waiting
            .range((times.start - LONGEST_WRITTEN, 0)..(times.end, 0))
            .map(|(_, at)| *at);
        let is_wanted = |slot: &Slot| {
            slot.is_waiting()
                && slot
                    .written()
                    .is_some_and(|written| written.end > times.start)
        };
        let mut due = Vec::from_iter(near.filter(|at| is_wanted(&self.slots[*at])));
        due.sort_unstable();
        self.open(archive, camera, due, false)
    }

    /// Takes the state of every file, and lets those wait whose times are believed.
    fn place_by_file_times(&mut self, archive: &Archive) {
        let mut order = Vec::from_iter(0..self.slots.len());
        order.sort_by_key(|at| self.slots[*at].listed.pair.data.as_os_str());
        let stats = parallel::map(&order, |at| {
            PairStats::of(&archive.store, &self.slots[*at].listed.pair).ok()
        });
        let file = |(at, stats): (&usize, &Option<PairStats>)| {
            (
                &self.slots[*at].listed.pair,
                stats.map(|stats| stats.data.modified.into()),
            )
        };
        let all = file_times::place(
            &archive.store,
            &Vec::from_iter(order.iter().zip(&stats).map(file)),
        );
        let clock = archive.clock.unwrap_or_default();
        for ((at, stats), times) in order.into_iter().zip(stats).zip(all) {
            let Some(FileTimes {
                expected,
                written,
                may_wait,
            }) = times
            else {
                continue;
            };
            let (expected, written) = (
                clock.correct_times(&expected),
                written.map(|times| clock.correct_times(&times)),
            );
            // Times that the clock offset moves off the calendar are a loss, which opening the file reports.
            if Time::VALID.contains(&(expected.start - LONGEST_WRITTEN))
                && Time::VALID.contains(&(expected.end + LONGEST_WRITTEN))
            {
                let may_wait = may_wait && archive.opens_late;
                let slot = &mut self.slots[at];
                (slot.stats, slot.is_due) = (stats, !may_wait);
                slot.file_times = Some(Box::new(FileTimes {
                    expected,
                    written,
                    may_wait,
                }));
                self.publish(archive, &[at]);
            }
        }
    }

    /// Opens the slots at these places, which are in order. Returns the new timeline.
    fn open(
        &mut self,
        archive: &Archive,
        camera: &Camera,
        opened: Vec<usize>,
        have_files_changed: bool,
    ) -> Timeline {
        self.open_slots(archive, camera, &opened);
        if have_files_changed || !opened.is_empty() {
            self.group_copies(archive, &opened);
        }
        let spans = opened.iter().flat_map(|at| self.slots[*at].spans());
        let mut hours = BTreeSet::from_iter(spans.map(|span| span.hour)).into_iter();
        if let Some(pair) = hours.find_map(|hour| self.timeline.overlap(hour)) {
            warn_of_overlap(camera, pair);
        }
        self.timeline.clone()
    }

    /// Takes the slot at this place out of the timeline.
    pub(super) fn withdraw(&mut self, at: usize) {
        let slot = &self.slots[at];
        if let Some(written) = slot.written() {
            self.timeline
                .set_placed(written, false, slot.is_included, slot.is_waiting());
        }
        slot.losses()
            .iter()
            .for_each(|file| self.timeline.lost.remove(file));
        if let Some(recording) = &slot.recording {
            self.timeline.remove(recording, slot.spans());
            self.places.remove(&recording.version);
        }
    }

    /// Puts the slots at these places into the timeline.
    pub(super) fn publish(&mut self, archive: &Archive, places: &[usize]) {
        let lost = places.iter().flat_map(|at| self.slots[*at].losses());
        add_lost(&mut self.timeline, archive, lost);
        for &at in places {
            let slot = &self.slots[at];
            if let Some(written) = slot.written() {
                self.timeline
                    .set_placed(written, true, slot.is_included, slot.is_waiting());
            }
            let changed = slot.stats.map(|stats| Time::from(stats.data.changed));
            self.timeline.changed = self.timeline.changed.max(changed.unwrap_or_default());
            if let Some(recording) = &slot.recording {
                self.timeline.add(recording, slot.spans());
                self.places
                    .extend(slot.spans().first().map(|_| (recording.version, at)));
            }
        }
    }

    fn open_slots(&mut self, archive: &Archive, camera: &Camera, places: &[usize]) {
        let store = &archive.store;
        places.iter().for_each(|at| self.withdraw(*at));
        let due = places.to_vec();
        let pairs = Vec::from_iter(due.iter().map(|at| &*self.slots[*at].listed.pair));
        let is_new = |at: &usize| self.slots[*at].recording.is_none();
        let lookups = recording::look_up(store, &pairs, due.iter().any(is_new));
        let due: Vec<(usize, Lookup)> = due.into_iter().zip(lookups).collect();
        let start = Instant::now();
        let attempts = parallel::map(&due, |(at, lookup)| {
            archive.note_opening(camera, due.len(), start.elapsed());
            let slot = &self.slots[*at];
            slot.open(archive, lookup, slot.recording.as_deref())
        });

        let mut arrived = Vec::new();
        for ((at, _), (stats, result)) in due.iter().zip(attempts) {
            let slot = &mut self.slots[*at];
            let old = slot.recording.clone();
            slot.note_attempt(archive, camera, stats, result);
            match (old, &slot.recording) {
                (Some(old), Some(new)) if Arc::ptr_eq(&old, new) => {}
                (Some(old), Some(new)) if new.identity.continues(&old.identity) => {
                    archive.adopt(camera, new);
                }
                (old, _) => {
                    slot.set_copy_group(None);
                    self.depart(old);
                    arrived.push(*at);
                }
            }
        }
        // Only now are all departures known, and two files may have swapped names.
        for at in arrived {
            let slot = &mut self.slots[at];
            if let Some(new) = &slot.recording
                && let Some(old) = self.departed.pop(&new.identity.fingerprint())
                && let (_, Ok(returned)) = slot.open(archive, &Lookup::default(), Some(&old))
            {
                slot.put(archive, camera, returned);
            }
            if let Some(recording) = &slot.recording {
                archive.adopt(camera, recording);
            }
        }
        while self.departed.len() > DEPARTED {
            self.departed.pop_lru();
        }
        self.publish(archive, places);
    }

    fn depart(&mut self, recording: Option<Arc<Recording>>) {
        if let Some(recording) = recording {
            self.departed
                .put(recording.identity.fingerprint(), recording);
        }
    }

    /// Makes the slots match the files that `directories` list.
    fn follow(&mut self, archive: &Archive, directories: &Arc<Directories>) {
        let files = &directories.recordings;
        let mut unclaimed: HashMap<_, _> = files
            .iter()
            .map(|listed| &listed.pair.data)
            .zip(0..)
            .collect();
        let mut kept = Vec::from_iter(files.iter().map(|_| None));
        while let Some(last) = self.slots.len().checked_sub(1) {
            let place: Option<usize> = unclaimed.remove(&self.slots[last].listed.pair.data);
            if place.is_none() {
                self.withdraw(last);
            }
            let slot = self.slots.remove(last);
            match place {
                Some(place) => kept[place] = Some(slot),
                None => self.depart(slot.recording),
            }
        }
        self.slots.reserve_exact(files.len());
        for (at, (listed, kept)) in files.iter().zip(kept).enumerate() {
            let mut slot = kept.unwrap_or_else(|| Slot::new(archive, listed));
            slot.is_due |= slot.listed != *listed;
            slot.listed = listed.clone();
            self.places.extend(
                slot.spans()
                    .first()
                    .map(|span| (span.recording.version, at)),
            );
            self.slots.push(slot);
        }
        self.directories = Some(Arc::clone(directories));
    }

    fn look_for_changes(&mut self, store: &Store) {
        let likely = self.likely_to_change();
        let changed = parallel::map(&likely, |at| self.slots[*at].has_changed(store));
        for (at, has_changed) in likely.iter().zip(changed) {
            self.slots[*at].is_due |= has_changed;
        }
        let start = Instant::now();
        for slot in &mut self.slots {
            slot.is_due |= slot.has_expired(start);
        }
        for _ in 0..self.slots.len() {
            if start.elapsed() >= BUDGET {
                break;
            }
            self.turn = (self.turn + 1) % self.slots.len();
            if !likely.contains(&self.turn) {
                let slot = &mut self.slots[self.turn];
                slot.is_due |= slot.has_changed(store);
            }
        }
    }

    /// The slots that were modified last, and the one with the latest frame.
    fn likely_to_change(&self) -> Vec<usize> {
        let all = 0..self.slots.len();
        let mut likely: Vec<usize> = all.clone().collect();
        if likely.len() > NEWEST {
            let modified = |at: &usize| Some(self.slots[*at].stats?.data.modified);
            let last_time = |at: &usize| Some(self.slots[*at].recording.as_ref()?.last_time);
            likely.select_nth_unstable_by_key(NEWEST, |at| Reverse(modified(at)));
            likely.truncate(NEWEST);
            likely.extend(all.max_by_key(last_time));
        }
        likely
    }
}

fn add_lost<'a>(
    timeline: &mut Timeline,
    archive: &Archive,
    files: impl Iterator<Item = &'a Arc<LostFile>>,
) {
    let files = Vec::from_iter(files);
    parallel::map(&files, |file| {
        _ = file.loss.kind.fails_command().then(|| archive.dated(file))
    });
    files.iter().for_each(|file| timeline.lost.add(file));
}

/// A camera gets one such warning.
fn warn_of_overlap(camera: &Camera, [one, other]: [&Recording; 2]) {
    if is_news(("overlap", camera.id)) {
        let cause = format!(
            "overlaps {} in time, and their frames are merged",
            printable(&other.path())
        );
        let remedy = "if they are different cameras, give --camera-from name or a pattern, or choose one with --include";
        Problem::new(&one.path(), cause, remedy).warn();
    }
}
