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

use super::dir::ListedFile;
use super::directories::Directories;
use super::{Archive, Camera, Span, Timeline};
use crate::catalog::Lookup;
use crate::disk::RECENT;
use crate::recording::{
    self, Loss, LossKind, OpenError, Pair, PairStats, Recording, Store, Version,
};
use crate::support::parallel;
use crate::support::problem::Problem;

/// So many of the most recently modified files are looked at in every round.
const NEWEST: usize = 16;

/// The time for looking at the other files in one round.
const BUDGET: Duration = Duration::from_millis(20);

/// A failed read may be a passing fault of a share, so the files are opened again after this long. The
/// wait doubles with each failure, up to the longest, to spare a disk that is dying.
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(32);

/// So many vanished recordings are remembered, so that they have their inodes again if they return
/// under any name.
const DEPARTED: usize = 1024;

pub struct Recordings {
    directories: Option<Arc<Directories>>,
    slots: Vec<Slot>,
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
            turn: 0,
            departed: LruCache::unbounded(),
            has_changed: true,
        }
    }
}

/// One `.sdj`, whether or not it holds frames.
struct Slot {
    listed: ListedFile,
    recording: Option<Arc<Recording>>,
    spans: Vec<Span>,
    /// Why it gave no frames the last time.
    failure: Option<Box<Loss>>,
    /// The state of its files just before they were last opened, and when that was.
    stats: Option<PairStats>,
    opened: Instant,
    retry_after: Duration,
    /// Whether it is to be opened in the next round.
    is_due: bool,
}

impl Recordings {
    /// Has the files of `pair` opened again in the next round.
    pub fn reopen(&mut self, pair: &Pair) {
        for slot in &mut self.slots {
            slot.is_due |= slot.listed.pair.data == pair.data;
        }
    }

    /// Puts `successor` in the place of the recording with version `of`, unless that has been replaced.
    pub fn correct(&mut self, archive: &Archive, of: Version, successor: Arc<Recording>) {
        let is_its = |slot: &&mut Slot| matches!(&slot.recording, Some(old) if old.version == of);
        if let Some(slot) = self.slots.iter_mut().find(is_its) {
            slot.put(archive, successor);
            self.has_changed = true;
        }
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
        }
        self.open_due(archive, camera);
        if !std::mem::take(&mut self.has_changed) {
            return None;
        }
        let slots = || self.slots.iter();
        Some(Timeline::new(
            slots().filter_map(|slot| slot.recording.as_ref()),
            slots().flat_map(|slot| &slot.spans).cloned().collect(),
            slots()
                .filter_map(|slot| Some((Arc::clone(&slot.listed.pair), *slot.failure.clone()?)))
                .collect(),
        ))
    }

    fn open_due(&mut self, archive: &Archive, camera: &Camera) {
        let store = &archive.store;
        let mut due: Vec<usize> = (0..self.slots.len()).collect();
        due.retain(|at| self.slots[*at].is_due);
        self.has_changed |= !due.is_empty();
        let pairs = due.iter().map(|at| &*self.slots[*at].listed.pair);
        let lookups = recording::look_up(store, pairs);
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
            slot.note_attempt(archive, stats, result);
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
                slot.put(archive, returned);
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

impl Slot {
    fn new(listed: &ListedFile) -> Self {
        Self {
            listed: listed.clone(),
            recording: None,
            spans: Vec::new(),
            failure: None,
            stats: None,
            opened: Instant::now(),
            retry_after: FIRST_RETRY,
            is_due: true,
        }
    }

    fn has_changed(&self, store: &Store) -> bool {
        PairStats::of(store, &self.listed.pair).ok() != self.stats
    }

    fn has_read_errors(&self) -> bool {
        matches!(&self.failure, Some(loss) if loss.kind == LossKind::Unreadable)
            || matches!(&self.recording, Some(one) if one.has_read_errors())
    }

    /// Whether its files are to be opened again even if they have not changed. If the recorder does not
    /// come back, an unfinished end is damage after all, and the catalog can have the rest.
    fn has_expired(&self, now: Instant) -> bool {
        let age = now - self.opened;
        let was_in_use = matches!(&self.recording, Some(one) if !one.is_settled);
        was_in_use && age >= RECENT || self.has_read_errors() && age >= self.retry_after
    }

    /// The stats are taken first, so that a frame which is written meanwhile counts as a change.
    fn open(
        &self,
        archive: &Archive,
        lookup: &Lookup,
        previous: Option<&Recording>,
    ) -> (Option<PairStats>, Result<Arc<Recording>, OpenError>) {
        let (store, pair) = (&archive.store, &self.listed.pair);
        let stats = match PairStats::of(store, pair) {
            Ok(stats) => stats,
            Err(error) => return (None, Err(error)),
        };
        let opened = recording::open(store, pair, stats, lookup, previous);
        if let Ok(recording) = &opened
            && !recording.is_placed_by_ends
        {
            // Placing it will need its index, which is best read here, beside those of other files.
            _ = recording.pages();
        }
        (Some(stats), opened.map(Arc::new))
    }

    fn note_attempt(
        &mut self,
        archive: &Archive,
        stats: Option<PairStats>,
        result: Result<Arc<Recording>, OpenError>,
    ) {
        self.retry_after = match self.has_read_errors() {
            true => LONGEST_RETRY.min(2 * self.retry_after),
            false => FIRST_RETRY,
        };
        self.stats = stats;
        self.opened = Instant::now();
        self.is_due = false;
        self.failure = None;
        match result {
            Ok(recording) => return self.put(archive, recording),
            Err(OpenError::Lost(kind, problem)) => {
                self.fail(Loss::new(kind, problem));
                // The recording that it had stands until the files answer again.
                if kind == LossKind::Unreadable {
                    return;
                }
            }
            Err(OpenError::NothingThere) => {}
        }
        self.recording = None;
        self.spans.clear();
    }

    fn put(&mut self, archive: &Archive, recording: Arc<Recording>) {
        let clock = archive.clock.unwrap_or_default();
        self.spans.clear();
        match Span::all_of(&recording, clock, archive.include.admits(recording.name())) {
            Ok(spans) => self.spans = spans,
            Err(error) => self.fail(Problem::from(error).into()),
        }
        self.recording = Some(recording);
    }

    fn fail(&mut self, loss: Loss) {
        loss.problem.warn();
        self.failure = Some(Box::new(loss));
    }
}
