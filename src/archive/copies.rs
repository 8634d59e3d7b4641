//! Finds the copies of one recording among a camera's files, and decides what is lost in spite of them.
//!
//! A copy has its records at the same offsets. Recordings are compared only if they overlap in time, or if their paths
//! differ only in the mark of a copy, so an archive without copies pays nothing. The view merges their frames.

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsStr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::lost_files::LostFile;
use super::recordings::Recordings;
use super::slot::Slot;
use super::{Archive, Timeline};
use crate::format::{FileOffset, Time};
use crate::recording::{Loss, LossKind, Recording};
use crate::support::parallel;
use crate::support::ranges::{meet, without};
use crate::support::system_files::{unpacked_name, without_copy_mark};

/// A recording is compared with this many that begin just before it and just after it.
const NEIGHBOURS: usize = 8;

/// Files whose paths are equal but for their extensions and the marks of copies.
#[derive(Default)]
pub(super) struct Namesakes {
    pub slots: Vec<usize>,
    /// The lone indexes and packed recordings among them.
    lost: Vec<Arc<LostFile>>,
}

impl Namesakes {
    pub fn find(archive: &Archive, slots: &[Slot], lost: &[Arc<LostFile>]) -> Vec<Self> {
        let mut all: HashMap<PathBuf, Self> = HashMap::new();
        for file in lost
            .iter()
            .filter(|file| matches!(file.loss.kind, LossKind::NoData | LossKind::Packed))
        {
            let name = archive.store.name_of(&file.loss.problem.file);
            let name = unpacked_name(name).unwrap_or_else(|| name.to_owned());
            all.entry(original_path(&name))
                .or_default()
                .lost
                .push(Arc::clone(file));
        }
        let is_marked = |slot: &Slot| {
            original_names(&slot.listed.pair.data).any(|(name, original)| name != original)
        };
        if !all.is_empty() || slots.iter().any(is_marked) {
            for (at, slot) in slots.iter().enumerate() {
                all.entry(original_path(&slot.listed.pair.data))
                    .or_default()
                    .slots
                    .push(at);
            }
        }
        Vec::from_iter(
            all.into_values()
                .filter(|one| one.slots.len() + one.lost.len() > 1),
        )
    }
}

/// The folders and the stem of `file`, each as it is and without the mark of a copy.
fn original_names(file: &Path) -> impl Iterator<Item = (&OsStr, &OsStr)> {
    let names = file.parent().into_iter().flatten().chain(file.file_stem());
    names.map(|name| (name, without_copy_mark(name)))
}

fn original_path(file: &Path) -> PathBuf {
    original_names(file).map(|(_, original)| original).collect()
}

impl Recordings {
    /// Compares the slots at these places, which have just been opened, with those that may be their copies.
    pub(super) fn group_copies(&mut self, archive: &Archive, opened: &[usize]) {
        let mut candidates = BTreeSet::new();
        for &at in opened {
            for span in self.slots[at].spans() {
                let same_hour = self.timeline.spans_in(span.hour);
                let place = same_hour
                    .partition_point(|other| other.recording.order() < span.recording.order());
                let near = same_hour
                    .iter()
                    .skip(place.saturating_sub(NEIGHBOURS))
                    .take(2 * NEIGHBOURS + 1);
                let overlapping =
                    near.filter(|other| !meet(&span.extent(), &other.extent()).is_empty());
                let others =
                    overlapping.filter_map(|other| self.places.get(&other.recording.version));
                candidates.extend(others.map(|&other| (at.min(other), at.max(other), false)));
            }
        }
        for Namesakes { slots, .. } in &self.namesakes {
            let pairs = slots.iter().enumerate().flat_map(|(nth, one)| {
                slots[nth + 1..]
                    .iter()
                    .take(NEIGHBOURS)
                    .map(move |other| (*one, *other, true))
            });
            candidates.extend(pairs.filter(|(one, other, _)| {
                [one, other]
                    .iter()
                    .any(|at| opened.binary_search(at).is_ok())
            }));
        }
        let candidates = Vec::from_iter(
            candidates
                .into_iter()
                .filter(|(one, other, _)| one != other),
        );
        let verdicts = parallel::map(&candidates, |&(one, other, are_namesakes)| {
            let [Some(one), Some(other)] =
                [one, other].map(|at| self.slots[at].recording.as_deref())
            else {
                return false;
            };
            // Two rescue passes may have no record in common. Different recordings both begin at their first byte.
            are_namesakes && one.ends.first.offset != other.ends.first.offset
                || one.glimpse().is_copy_of(&other.glimpse(), &archive.store)
        });
        for ((one, other, _), _) in candidates
            .into_iter()
            .zip(verdicts)
            .filter(|(_, is_copy)| *is_copy)
        {
            self.join(archive, one, other);
        }
        for Namesakes { slots, lost } in &self.namesakes {
            let slots = slots.iter().map(|at| &self.slots[*at]);
            let empty = slots
                .clone()
                .flat_map(Slot::losses)
                .filter(|file| file.loss.kind == LossKind::NoLayout);
            for file in lost.iter().chain(empty) {
                let mut shown = slots
                    .clone()
                    .filter_map(|slot| slot.spans().first())
                    .filter(|span| span.included);
                match shown.any(|span| archive.is_replaced_by(file, &span.recording)) {
                    true => self.timeline.lost.remove(file),
                    false => self.timeline.lost.add(file),
                }
            }
        }
    }

    /// Puts two slots, and their known copies, into one group.
    fn join(&mut self, archive: &Archive, one: usize, other: usize) {
        let groups = [one, other].map(|at| self.slots[at].copy_group);
        let own = self.slots[one]
            .recording
            .as_ref()
            .map(|recording| recording.identity.serial_at(FileOffset::START));
        let group = groups[0].or(groups[1]).or(own);
        let mut members = vec![one, other];
        if groups[1].is_some() && groups[1] != group {
            members
                .extend((0..self.slots.len()).filter(|at| self.slots[*at].copy_group == groups[1]));
        }
        for at in members {
            if self.slots[at].copy_group != group {
                self.withdraw(at);
                self.slots[at].set_copy_group(group);
                self.publish(archive, &[at]);
            }
        }
    }
}

impl Archive {
    /// Whether `copy` has all that a `file` without frames is known to have had.
    fn is_replaced_by(&self, file: &LostFile, copy: &Recording) -> bool {
        let times = self
            .clock
            .unwrap_or_default()
            .correct_times(&(copy.first_time..copy.last_time + 1));
        let is_within = |lost: &Range<Time>| meet(lost, &times) == *lost;
        let is_no_longer = || {
            file.loss
                .problem
                .file
                .metadata()
                .is_ok_and(|lost| lost.len() <= copy.stats.data.len)
        };
        (file.loss.kind != LossKind::NoLayout || is_no_longer())
            && self
                .dated(file)
                .iter()
                .filter_map(|loss| loss.times.as_ref())
                .all(is_within)
    }

    /// The parts of a `loss` in `recording` for which none of its copies has the frames.
    pub fn not_in_copies(
        &self,
        loss: Loss,
        recording: &Recording,
        timeline: &Timeline,
    ) -> Vec<Loss> {
        let whole = loss.times.clone().unwrap_or(Time::VALID);
        let mut covered = Vec::new();
        for copy in timeline
            .copies_of(recording)
            .filter(|copy| copy.pages().is_ok())
        {
            // A copy that ends early need not know it.
            let mut lacking = Vec::new();
            if copy.stats.data.len <= recording.stats.data.len {
                let last = self.clock.unwrap_or_default().correct(copy.last_time);
                let is_whole =
                    copy.stats.data.len == recording.stats.data.len && loss.kind != LossKind::Torn;
                lacking.extend((!is_whole).then_some(last + 1..Time::VALID.end));
            }
            let is_near = |times: &Range<Time>| !meet(times, &whole).is_empty();
            self.losses_in(copy, timeline, is_near, |own| {
                lacking.push(own.times.unwrap_or(Time::VALID))
            });
            covered.extend(without(&whole, lacking));
        }
        let parts = without(&whole, covered);
        if loss.times.is_none() && !parts.is_empty() || parts == [whole] {
            return vec![loss];
        }
        let part = |times: Range<Time>| Loss {
            times: Some(times),
            frames: None,
            ..loss.clone()
        };
        parts.into_iter().map(part).collect()
    }
}
