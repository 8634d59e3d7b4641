//! Keeps a camera's recordings up to date with its files, at a bounded cost for each round.
//!
//! A year is 8,760 files, too many to look at twice a second on a share. Each round looks at those that
//! are likely to be written to, and at as many others in turn as a time budget allows. A recording is
//! also checked whenever one of its hours is used.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lru::LruCache;

use super::directories::Directories;
use super::slot::Slot;
use super::{Archive, Camera, LostFile, Timeline};
use crate::catalog::Lookup;
use crate::recording::{self, Pair, Recording, Store, Version};
use crate::support::parallel;
use crate::support::problem::Problem;

/// So many of the most recently modified files are looked at in every round.
const NEWEST: usize = 16;

/// The time for looking at the other files in one round.
const BUDGET: Duration = Duration::from_millis(20);

/// So many vanished recordings are remembered, so that they have their inodes again if they return
/// under any name.
const DEPARTED: usize = 1024;

pub struct Recordings {
    directories: Option<Arc<Directories>>,
    slots: Vec<Slot>,
    /// What the directories show to be lost.
    lost: Vec<Arc<LostFile>>,
    /// The next slot to be looked at in turn.
    turn: usize,
    /// The key is the recording's fingerprint.
    departed: LruCache<u64, Arc<Recording>>,
    /// Whether the slots differ from the last timeline that was made of them.
    has_changed: bool,
}

impl Default for Recordings {
    fn default() -> Self {
        Self {
            directories: None,
            slots: Vec::new(),
            lost: Vec::new(),
            turn: 0,
            departed: LruCache::unbounded(),
            has_changed: true,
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

    /// Puts `successor` in the place of the recording with version `of`.
    pub fn correct(
        &mut self,
        archive: &Archive,
        camera: &Camera,
        of: Version,
        successor: Arc<Recording>,
    ) {
        if let Some(slot) = self.slot_to_change(of) {
            slot.put(archive, camera, successor);
        }
    }

    /// Makes a loss of the recording with version `of`, until its files are opened again.
    pub fn set_aside(&mut self, camera: &Camera, of: Version, problem: Problem) {
        if let Some(slot) = self.slot_to_change(of) {
            slot.set_aside(camera, problem);
        }
    }

    /// `None` if the recording of this version has been replaced or set aside meanwhile.
    fn slot_to_change(&mut self, version: Version) -> Option<&mut Slot> {
        let is_its = |slot: &&mut Slot| matches!(slot.spans(), [span, ..] if span.recording.version == version);
        let slot = self.slots.iter_mut().find(is_its)?;
        self.has_changed = true;
        Some(slot)
    }

    /// Does one round, and returns a new timeline if anything has changed.
    pub fn update(
        &mut self,
        archive: &Archive,
        camera: &Camera,
        directories: &Arc<Directories>,
    ) -> Option<Timeline> {
        if archive.is_live() {
            self.look_for_changes(&archive.store);
        }
        if !matches!(&self.directories, Some(known) if Arc::ptr_eq(known, directories)) {
            self.follow(directories);
            self.lost = archive.lost_in(camera, directories);
            self.lost.extend(archive.not_recovered(camera, directories));
        }
        self.open_due(archive, camera);
        if !std::mem::take(&mut self.has_changed) {
            return None;
        }
        let slots = || self.slots.iter();
        let is_included = |slot: &&Slot| archive.include.admits(&slot.listed.pair.data);
        let failed = slots()
            .filter(|slot| !slot.lost.is_empty())
            .filter(is_included);
        let lost = self.lost.iter().chain(failed.flat_map(|slot| &slot.lost));
        Some(Timeline::new(
            slots().filter_map(|slot| slot.recording.as_ref()),
            slots().flat_map(Slot::spans).cloned().collect(),
            lost.cloned().collect(),
        ))
    }

    fn open_due(&mut self, archive: &Archive, camera: &Camera) {
        let store = &archive.store;
        let mut due: Vec<usize> = (0..self.slots.len()).collect();
        due.retain(|at| self.slots[*at].is_due);
        self.has_changed |= !due.is_empty();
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
    }

    fn depart(&mut self, recording: Option<Arc<Recording>>) {
        if let Some(recording) = recording {
            self.departed
                .put(recording.identity.fingerprint(), recording);
        }
    }

    /// Makes the slots match the files that `directories` list.
    fn follow(&mut self, directories: &Arc<Directories>) {
        let by_name = |slot: Slot| (slot.listed.pair.data.clone(), slot);
        let mut known: HashMap<_, _> = self.slots.drain(..).map(by_name).collect();
        let files = directories.recordings();
        self.slots.reserve_exact(files.len());
        for listed in files {
            let mut slot = known
                .remove(&listed.pair.data)
                .unwrap_or_else(|| Slot::new(listed));
            slot.is_due |= slot.listed != *listed;
            slot.listed = listed.clone();
            self.slots.push(slot);
        }
        for gone in known.into_values() {
            self.depart(gone.recording);
        }
        self.directories = Some(Arc::clone(directories));
        self.has_changed = true;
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
