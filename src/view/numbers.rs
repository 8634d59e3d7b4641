//! Keeps the numbers of frames that share one time, so that no name in a mount comes to mean another
//! picture when a recording is added.

use std::collections::{HashMap, HashSet};

use super::table::{Table, TableEntry, are_same};
use crate::archive::{Span, Timeline};
use crate::format::FileOffset;
use crate::recording::Serial;

/// How one hour's frames were last numbered. It outlasts the hour's table, and stays small because the
/// table can be made again from the recordings, which never change.
#[derive(Clone, Default)]
pub struct Numbering {
    spans: Vec<Span>,
    /// The numbers at those times where they differ from recording order.
    exceptions: HashMap<(Serial, FileOffset), u32>,
}

impl Numbering {
    /// Whether `timeline` still has one of the recordings that were numbered.
    pub fn matters_in(&self, timeline: &Timeline) -> bool {
        let mut serials = self
            .spans
            .iter()
            .flat_map(|span| span.recording.identity.serials());
        serials.any(|serial| timeline.recording(serial).is_some())
    }

    /// Gives the frames of `table`, which is in recording order, the numbers that they had `earlier`.
    pub fn keep(earlier: Self, table: &mut Table) -> Self {
        let mut had = earlier.exceptions;
        let is_merged = earlier.spans.len() > 1 || table.spans.len() > 1;
        if is_merged
            && !are_same(&earlier.spans, &table.spans)
            && let Ok(old) = Table::gather(&earlier.spans, None)
        {
            for item in &old.items {
                had.entry(item.id(&old.spans)).or_insert(item.number);
            }
        }
        let mut exceptions = HashMap::new();
        for same_time in table.items.chunk_by_mut(|a, b| a.time == b.time) {
            let old = |item: &TableEntry| had.get(&item.id(&table.spans)).copied();
            let has_moved =
                |item: &TableEntry| matches!(old(item), Some(old) if old != item.number);
            if had.is_empty() || !same_time.iter().any(has_moved) {
                continue;
            }
            let numbers = assign(&Vec::from_iter(same_time.iter().map(old)));
            for (item, number) in same_time.iter_mut().zip(numbers) {
                item.number = number;
                exceptions.insert(item.id(&table.spans), number);
            }
            same_time.sort_by_key(|item| item.number);
        }
        let spans = table.spans.clone();
        Self { spans, exceptions }
    }
}

/// Gives each frame the number that it `had` when it was shown before, and the others, in their
/// order, the lowest that are left.
fn assign(had: &[Option<u32>]) -> Vec<u32> {
    let taken: HashSet<u32> = had.iter().flatten().copied().collect();
    let mut given = HashSet::new();
    let mut next = 1;
    let mut numbers = Vec::with_capacity(had.len());
    for old in had {
        if let Some(old) = *old
            && given.insert(old)
        {
            numbers.push(old);
            continue;
        }
        while taken.contains(&next) {
            next += 1;
        }
        numbers.push(next);
        next += 1;
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_frames_count_from_one() {
        assert_eq!(assign(&[None, None, None]), [1, 2, 3]);
    }

    #[test]
    fn shown_frames_keep_their_numbers_when_others_come_and_go() {
        assert_eq!(assign(&[None, Some(1), None]), [2, 1, 3]);
        assert_eq!(assign(&[Some(3), None]), [3, 1]);
    }

    #[test]
    fn no_number_is_given_twice() {
        assert_eq!(assign(&[Some(2), Some(2), None]), [2, 1, 3]);
    }
}
