//! Keeps a camera's recordings up to date with its files, at a bounded cost for each round.
//!
//! A year is 8,760 files, too many to look at twice a second on a share. Each round looks at those that
//! are likely to be written to, and at as many others in turn as a time budget allows. A recording is
//! also checked whenever one of its hours is used.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lru::LruCache;

use super::dir::Listed;
use super::scan::Scan;
use crate::catalog::Filed;
use crate::recording::{self, Recording, Stamp, Store, is_not_a_recording};
use crate::support::parallel;
use crate::support::problem::Result;

/// How many of the most recently modified files are looked at in every round.
const RECENT: usize = 16;

/// Time for looking at the other files in one round.
const BUDGET: Duration = Duration::from_millis(20);

/// Vanished recordings that are remembered, so that they have their inodes again if they return,
/// under any name.
const DEPARTED: usize = 1024;

pub struct Recordings {
    scan: Option<Arc<Scan>>,
    slots: Vec<Slot>,
    /// The next slot to be looked at in turn.
    turn: usize,
    /// By fingerprint.
    departed: LruCache<u64, Arc<Recording>>,
}

impl Default for Recordings {
    fn default() -> Self {
        Self {
            scan: None,
            slots: Vec::new(),
            turn: 0,
            departed: LruCache::unbounded(),
        }
    }
}

/// One `.sdj`, whether or not it holds frames.
struct Slot {
    listed: Listed,
    recording: Option<Arc<Recording>>,
    last_open: LastOpen,
    /// Whether it is to be opened in the next round.
    due: bool,
}

/// The state of a file when it was last opened.
#[derive(Clone, Copy)]
enum LastOpen {
    Unknown,
    Stamped(Stamp),
    /// It had no frames, and was stamped only afterwards. A frame may have been written in between,
    /// so it is opened once more, with a stamp taken first.
    StampedLate(Stamp),
}

/// One try at opening a slot's file.
struct Attempt {
    result: Result<Arc<Recording>>,
    /// Only for a file that had no frames the last time.
    stamp_before: Option<Stamp>,
}

/// What a round changed.
#[derive(Default)]
pub struct Changes {
    pub any: bool,
    pub opened: Vec<Arc<Recording>>,
}

impl Recordings {
    pub fn all(&self) -> Vec<Arc<Recording>> {
        let mut all = Vec::with_capacity(self.slots.len());
        for slot in &self.slots {
            all.extend(slot.recording.clone());
        }
        all
    }

    /// With `watch`, files that were opened before are looked at for changes. Before each file
    /// is opened, `opening` is told how many there are and how long they have taken so far.
    pub fn update(
        &mut self,
        store: &Arc<Store>,
        scan: &Arc<Scan>,
        watch: bool,
        opening: &(dyn Fn(usize, Duration) + Sync),
    ) -> Changes {
        if watch {
            self.look_for_changes(store);
        }
        let is_same_scan = matches!(&self.scan, Some(known) if Arc::ptr_eq(known, scan));
        if !is_same_scan {
            self.follow(scan);
        }
        let mut due: Vec<usize> = (0..self.slots.len()).collect();
        due.retain(|at| self.slots[*at].is_due());
        let pairs = due.iter().map(|at| &*self.slots[*at].listed.pair);
        let filed = recording::look_up(store, pairs);
        let mut due: Vec<(usize, Filed)> = due.into_iter().zip(filed).collect();
        // Filesystems place files, and their inodes, much in the order of their numbers.
        due.sort_by_key(|(at, _)| self.slots[*at].listed.inode);
        let start = Instant::now();
        let attempts = parallel::map(&due, |(at, filed)| {
            opening(due.len(), start.elapsed());
            self.slots[*at].attempt(store, filed)
        });

        let mut changes = Changes {
            any: !is_same_scan,
            opened: Vec::new(),
        };
        let mut arrived = Vec::new();
        for ((at, _), attempt) in due.into_iter().zip(attempts) {
            let slot = &mut self.slots[at];
            slot.due = false;
            match attempt.result {
                Ok(recording) => {
                    changes.any = true;
                    slot.last_open = LastOpen::Stamped(recording.stamp);
                    match slot.recording.replace(Arc::clone(&recording)) {
                        Some(old) if recording.identity.continues(&old.identity) => {
                            changes.opened.push(recording)
                        }
                        old => {
                            self.depart(old);
                            arrived.push(at);
                        }
                    }
                }
                Err(problem) if is_not_a_recording(&problem) => {
                    if problem.kind != ErrorKind::NotFound {
                        problem.warn();
                    }
                    slot.last_open = if let Some(stamp) = attempt.stamp_before {
                        LastOpen::Stamped(stamp)
                    } else if let Some(stamp) = slot.stamp_now(store) {
                        LastOpen::StampedLate(stamp)
                    } else {
                        LastOpen::Unknown
                    };
                    let old = slot.recording.take();
                    changes.any |= old.is_some();
                    self.depart(old);
                }
                Err(problem) => {
                    problem.skip();
                    slot.last_open = LastOpen::Unknown;
                    slot.due = watch && problem.kind != ErrorKind::PermissionDenied;
                }
            }
        }
        // Only now are all departures known, and two files may have swapped names.
        for at in arrived {
            changes.opened.extend(self.recognise(store, at));
        }
        while self.departed.len() > DEPARTED {
            self.departed.pop_lru();
        }
        changes
    }

    fn depart(&mut self, recording: Option<Arc<Recording>>) {
        if let Some(recording) = recording {
            self.departed
                .put(recording.identity.fingerprint(), recording);
        }
    }

    /// The recording that is new in slot `at`. If it is one that had departed, it gets that one's identity.
    fn recognise(&mut self, store: &Arc<Store>, at: usize) -> Option<Arc<Recording>> {
        let slot = &mut self.slots[at];
        let fingerprint = slot.recording.as_ref()?.identity.fingerprint();
        if let Some(old) = self.departed.pop(&fingerprint)
            && let [filed] = &recording::look_up(store, [&*slot.listed.pair])[..]
            && let Ok(recording) = slot.open(store, filed, Some(&old))
        {
            slot.recording = Some(recording);
        }
        slot.recording.clone()
    }

    /// Makes the slots match the files that `scan` lists.
    fn follow(&mut self, scan: &Arc<Scan>) {
        let mut known = HashMap::with_capacity(self.slots.len());
        for slot in self.slots.drain(..) {
            known.insert(slot.listed.pair.data.clone(), slot);
        }
        let files = scan.recordings();
        self.slots = Vec::with_capacity(files.len());
        for listed in files {
            self.slots.push(match known.remove(&listed.pair.data) {
                Some(slot) => Slot {
                    due: slot.due || slot.listed != *listed,
                    listed: listed.clone(),
                    ..slot
                },
                None => Slot {
                    listed: listed.clone(),
                    recording: None,
                    last_open: LastOpen::Unknown,
                    due: true,
                },
            });
        }
        for gone in known.into_values() {
            self.depart(gone.recording);
        }
        self.scan = Some(Arc::clone(scan));
    }

    fn look_for_changes(&mut self, store: &Store) {
        let likely = self.likely_to_change();
        let changed = parallel::map(&likely, |at| self.slots[*at].has_changed(store));
        for (at, changed) in likely.iter().zip(changed) {
            self.slots[*at].due |= changed;
        }
        let start = Instant::now();
        for _ in 0..self.slots.len() {
            if start.elapsed() >= BUDGET {
                break;
            }
            self.turn = (self.turn + 1) % self.slots.len();
            if !likely.contains(&self.turn) {
                let slot = &mut self.slots[self.turn];
                slot.due |= slot.has_changed(store);
            }
        }
    }

    /// The slots that were modified last, and the one with the latest frame.
    fn likely_to_change(&self) -> Vec<usize> {
        let all = 0..self.slots.len();
        let mut likely: Vec<usize> = all.clone().collect();
        if likely.len() > RECENT {
            let modified = |at: &usize| Some(self.slots[*at].last_open.stamp()?.modified);
            let last_time = |at: &usize| Some(self.slots[*at].recording.as_ref()?.last_time);
            likely.select_nth_unstable_by_key(RECENT, |at| Reverse(modified(at)));
            likely.truncate(RECENT);
            likely.extend(all.max_by_key(last_time));
        }
        likely
    }
}

impl Slot {
    fn is_due(&self) -> bool {
        self.due || matches!(&self.recording, Some(recording) if recording.is_outdated())
    }

    fn has_changed(&self, store: &Store) -> bool {
        match (&self.recording, self.last_open) {
            (Some(recording), _) => recording.check(Duration::ZERO),
            (None, LastOpen::StampedLate(_)) => true,
            (None, last_open) => self.stamp_now(store) != last_open.stamp(),
        }
    }

    fn attempt(&self, store: &Arc<Store>, filed: &Filed) -> Attempt {
        // Taken first, so that a frame written during the attempt counts as a change.
        let mut stamp_before = None;
        if self.recording.is_none() && self.last_open.stamp().is_some() {
            stamp_before = self.stamp_now(store);
        }
        let result = self.open(store, filed, self.recording.as_deref());
        Attempt {
            result,
            stamp_before,
        }
    }

    fn open(
        &self,
        store: &Arc<Store>,
        filed: &Filed,
        previous: Option<&Recording>,
    ) -> Result<Arc<Recording>> {
        recording::open(store, &self.listed.pair, filed, previous).map(Arc::new)
    }

    fn stamp_now(&self, store: &Store) -> Option<Stamp> {
        Stamp::of_path(&store.path(&self.listed.pair.data)).ok()
    }
}

impl LastOpen {
    fn stamp(self) -> Option<Stamp> {
        match self {
            Self::Unknown => None,
            Self::Stamped(stamp) | Self::StampedLate(stamp) => Some(stamp),
        }
    }
}
