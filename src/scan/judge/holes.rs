//! Finds the stretches of a file that have lost their frames, and the entries of those frames.
//!
//! An entry without a record tells of a lost frame if it points into damage, or if it is in one of the
//! [`lost_rows`].

use super::lost_rows::{LostRow, lost_rows};
use super::lost_times::{Hole, LostEntry, UsualFrame};
use super::{Judge, Judged, Match, Verdict};
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};
use crate::scan::Fault;
use crate::scan::index::Numbered;
use crate::scan::walk::Extent;
use crate::support::ranges::joined;

/// `frames` has one verdict for each record. The numbers of the lost frames' entries are added to
/// `right_entries`.
pub(super) fn faults_of_holes(
    judge: &Judge<'_>,
    frames: &[Judged],
    right_entries: &mut Vec<u64>,
) -> Vec<Fault> {
    let case = judge.case;
    let unmatched = judge.entries_that_match(Match::Nothing, case.own.clone());
    let mut stretches = damaged_stretches(judge, frames, &unmatched);
    if unmatched.is_empty() && stretches.is_empty() {
        return Vec::new();
    }
    let usual = UsualFrame::among(frames, case.entries);
    let is_own = |frame: &Judged| frame.verdict != Verdict::Foreign;
    let own_frames = Vec::from_iter(frames.iter().copied().filter(is_own));

    // Each lost frame gets a place in the file: where its entry points, or else where its row was cut off.
    let mut places: Vec<Option<FileOffset>> = vec![None; case.entries.len()];
    for &at in &unmatched {
        let offset = judge.entry(at).offset;
        let behind = stretches.partition_point(|bytes| bytes.start <= offset);
        if stretches[..behind]
            .last()
            .is_some_and(|bytes| offset < bytes.end)
        {
            places[at] = Some(offset);
        }
    }
    for LostRow { entries, cut_at } in lost_rows(judge, &own_frames, &usual) {
        if entries.iter().any(|at| places[*at].is_none()) {
            entries.iter().for_each(|at| places[*at] = Some(cut_at));
            stretches.push(cut_at..cut_at);
        }
    }
    let stretches = joined(stretches);
    let mut lost_in: Vec<Vec<LostEntry>> = vec![Vec::new(); stretches.len()];
    for (at, place) in places.into_iter().enumerate() {
        let Some(place) = place else { continue };
        lost_in[stretches.partition_point(|bytes| bytes.end < place)].push(judge.lost_entry(at));
        right_entries.push(case.entries[at].number);
    }
    let holes = stretches.into_iter().zip(lost_in);
    holes
        .map(|(bytes, lost)| hole_at(bytes, judge, &own_frames).fault(&lost, &usual))
        .collect()
}

/// Damage and foreign records, joined where they touch.
fn damaged_stretches(judge: &Judge<'_>, frames: &[Judged], unmatched: &[usize]) -> Vec<Bytes> {
    let mut targets = Vec::from_iter(unmatched.iter().map(|at| judge.entry(*at).offset));
    targets.sort_unstable();
    let mut verdicts = frames.iter().map(|frame| frame.verdict);
    let is_damage = |extent: &&Extent| match extent {
        Extent::Damage(_) => true,
        // An entry that points at it shows its type to be what is damaged.
        Extent::Unknown { bytes, .. } => targets.binary_search(&bytes.start).is_ok(),
        Extent::Frame(_) => verdicts.next() == Some(Verdict::Foreign),
    };
    let damage = judge.case.extents.iter().filter(is_damage);
    joined(damage.map(Extent::bytes).collect())
}

impl Judge<'_> {
    fn lost_entry(&self, at: usize) -> LostEntry {
        LostEntry {
            listed: self.case.entries[at],
            is_doubtful: self.pace.is_doubtful[at],
        }
    }
}

/// Where `frames` has none before or behind the hole, the entries of the neighbouring sections stand in.
fn hole_at(bytes: Bytes, judge: &Judge<'_>, frames: &[Judged]) -> Hole {
    let case = judge.case;
    let (earlier, later) =
        frames.split_at(frames.partition_point(|frame| frame.entry.offset < bytes.start));
    let time_of = |frame: Option<&Judged>, listed: Option<&Numbered>| -> Option<Time> {
        Some(
            frame
                .map(|frame| frame.entry)
                .or(listed.map(|listed| listed.entry))?
                .time,
        )
    };
    let ends_file = bytes.end == case.file_end;
    let next_listed = case.entries.get(case.own.end).filter(|_| !ends_file);
    let readable_entries = case.entries.last().map_or(0, |last| last.number + 1);
    Hole {
        before: time_of(earlier.last(), case.entries[..case.own.start].last()),
        after: time_of(later.first(), next_listed),
        has_lost_entries: ends_file && readable_entries < case.entries_end,
        bytes,
    }
}
