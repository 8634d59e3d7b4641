//! Keeps a camera's recordings up to date with its files, at a bounded cost for each round.
//!
//! A year is 8,760 files, too many to look at twice a second on a share. Each round looks at those that
//! are likely to be written to, and at as many others in turn as a time budget allows. A recording is
//! also checked whenever one of its hours is used.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use lru::LruCache;

use super::dir::Listed;
use super::scan::Scan;
use crate::recording::{Recording, Stamp, Store, is_not_a_recording};
use crate::support::parallel;

/// How many of the most recently modified files are looked at in every round.
const RECENT: usize = 16;

/// Time for looking at the other files in one round.
const BUDGET: Duration = Duration::from_millis(20);

/// Vanished recordings that are remembered, so that they have their inodes again if they return,
/// under any name.
const DEPARTED: usize = 1024;

pub struct Roster {
    scan: Option<Arc<Scan>>,
    slots: Vec<Slot>,
    /// The next slot to be looked at in turn.
    turn: usize,
    /// By fingerprint.
    departed: LruCache<u64, Arc<Recording>>,
}

impl Default for Roster {
    fn default() -> Self {
        Self {
            scan: None,
            slots: Vec::new(),
            turn: 0,
            departed: LruCache::unbounded(),
        }
    }
}

struct Slot {
    listed: Listed,
    recording: Option<Arc<Recording>>,
    /// The file when it was last opened, whether or not it held frames.
    stamp: Option<Stamp>,
    due: bool,
}

/// What a round changed.
#[derive(Default)]
pub struct Changes {
    pub any: bool,
    pub opened: Vec<Arc<Recording>>,
}

impl Roster {
    pub fn recordings(&self) -> Vec<Arc<Recording>> {
        self.slots
            .iter()
            .filter_map(|slot| slot.recording.clone())
            .collect()
    }

    /// With `watch`, files that were opened before are looked at for changes.
    pub fn update(&mut self, store: &Arc<Store>, scan: &Arc<Scan>, watch: bool) -> Changes {
        let mut changes = Changes::default();
        if watch {
            self.look_for_changes(store);
        }
        if !self
            .scan
            .as_ref()
            .is_some_and(|known| Arc::ptr_eq(known, scan))
        {
            self.follow(scan);
            changes.any = true;
        }
        let due = |slot: &Slot| {
            slot.due
                || slot
                    .recording
                    .as_ref()
                    .is_some_and(|recording| recording.is_outdated())
        };
        let due: Vec<usize> = (0..self.slots.len())
            .filter(|at| due(&self.slots[*at]))
            .collect();
        let results = parallel::map(&due, |at| {
            let Slot {
                listed,
                recording,
                stamp,
                ..
            } = &self.slots[*at];
            // Taken first, so that a frame written during the attempt counts as a change.
            let before = (recording.is_none() && stamp.is_some())
                .then(|| stamp_of(store, &listed.pair.data))
                .flatten();
            (
                Recording::open(store, &listed.pair, recording.as_deref()).map(Arc::new),
                before,
            )
        });
        let mut arrived = Vec::new();
        for (at, (result, before)) in due.into_iter().zip(results) {
            let slot = &mut self.slots[at];
            slot.due = false;
            match result {
                Ok(recording) => {
                    slot.stamp = Some(recording.stamp);
                    match slot.recording.replace(Arc::clone(&recording)) {
                        Some(old) if recording.continues(&old) => changes.opened.push(recording),
                        Some(old) => {
                            self.departed.put(old.fingerprint(), old);
                            arrived.push(at);
                        }
                        None => arrived.push(at),
                    }
                    changes.any = true;
                }
                Err(problem) if is_not_a_recording(&problem) => {
                    if problem.kind != ErrorKind::NotFound {
                        problem.warn_as("no frames");
                    }
                    if let Some(old) = slot.recording.take() {
                        self.departed.put(old.fingerprint(), old);
                        changes.any = true;
                    }
                    // A stamp that matches no file has the slot opened once more, with a true one taken first.
                    slot.stamp = before.or_else(|| {
                        Some(Stamp {
                            is_file: false,
                            ..stamp_of(store, &slot.listed.pair.data)?
                        })
                    });
                }
                Err(problem) => {
                    problem.skip();
                    slot.stamp = None;
                    slot.due = watch && problem.kind != ErrorKind::PermissionDenied;
                }
            }
        }
        for at in arrived {
            changes.opened.extend(self.recognise(store, at));
        }
        while self.departed.len() > DEPARTED {
            self.departed.pop_lru();
        }
        changes
    }

    /// The recording that is new in slot `at`. If it is one that had departed, it gets that one's identity.
    fn recognise(&mut self, store: &Arc<Store>, at: usize) -> Option<Arc<Recording>> {
        let slot = &mut self.slots[at];
        if let Some(old) = self.departed.pop(&slot.recording.as_ref()?.fingerprint())
            && let Ok(recording) = Recording::open(store, &slot.listed.pair, Some(&old))
        {
            slot.recording = Some(Arc::new(recording));
        }
        slot.recording.clone()
    }

    /// Makes the slots match the files that `scan` lists.
    fn follow(&mut self, scan: &Arc<Scan>) {
        let known = std::mem::take(&mut self.slots).into_iter();
        let mut known: HashMap<PathBuf, Slot> = known
            .map(|slot| (slot.listed.pair.data.clone(), slot))
            .collect();
        let slot = |listed: &Listed| match known.remove(&listed.pair.data) {
            Some(slot) => Slot {
                due: slot.due || slot.listed != *listed,
                listed: listed.clone(),
                ..slot
            },
            None => Slot {
                listed: listed.clone(),
                recording: None,
                stamp: None,
                due: true,
            },
        };
        self.slots = scan.recordings().into_iter().map(slot).collect();
        for recording in known.into_values().filter_map(|slot| slot.recording) {
            self.departed.put(recording.fingerprint(), recording);
        }
        self.scan = Some(Arc::clone(scan));
    }

    fn look_for_changes(&mut self, store: &Store) {
        let changed = |slot: &Slot| match &slot.recording {
            Some(recording) => recording.check(Duration::ZERO),
            None => stamp_of(store, &slot.listed.pair.data) != slot.stamp,
        };
        let all = 0..self.slots.len();
        let mut likely: Vec<usize> = all.clone().collect();
        if likely.len() > RECENT {
            likely.select_nth_unstable_by_key(RECENT, |at| {
                std::cmp::Reverse(self.slots[*at].stamp.map(|stamp| stamp.modified))
            });
            likely.truncate(RECENT);
            likely.extend(all.clone().max_by_key(|at| {
                self.slots[*at]
                    .recording
                    .as_ref()
                    .map(|newest| newest.last_time())
            }));
        }
        for (at, changed) in likely
            .iter()
            .zip(parallel::map(&likely, |at| changed(&self.slots[*at])))
        {
            self.slots[*at].due |= changed;
        }
        let start = Instant::now();
        for _ in all.take_while(|_| start.elapsed() < BUDGET) {
            self.turn = (self.turn + 1) % self.slots.len();
            if !likely.contains(&self.turn) {
                let slot = &mut self.slots[self.turn];
                slot.due |= changed(slot);
            }
        }
    }
}

fn stamp_of(store: &Store, name: &Path) -> Option<Stamp> {
    Stamp::of_path(&store.root.join(name)).ok()
}
