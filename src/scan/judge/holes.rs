//! Finds the stretches of a file that have lost their frames, and the entries of those frames.
//!
//! An entry without a record tells of a lost frame in three cases:
//! - It points into damage.
//! - It points past the end of a file that was cut short: `cut_off`.
//! - After a power cut the index was ahead of the data, and the recorder wrote on where the data
//!   ended. Other frames now lie where it points: `written_over`, and for what that misses
//!   `displaced_rows`.

use std::collections::{HashMap, HashSet};

use super::lost_times::{Hole, LostEntry, PLAUSIBLE, UsualFrame};
use super::{Judge, Judged, Match, Verdict};
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};
use crate::scan::index::Numbered;
use crate::scan::walk::Extent;
use crate::scan::{Fault, FaultKind};

/// Entries whose frames went when the file was cut at `offset`.
struct Cut {
    offset: FileOffset,
    entries: Vec<LostEntry>,
}

/// `frames` has one verdict for each record. The numbers of the lost frames' entries are added to
/// `right_entries`.
pub(super) fn faults_of_holes(
    judge: &Judge<'_>,
    frames: &[Judged],
    right_entries: &mut Vec<u64>,
) -> Vec<Fault> {
    let case = judge.case;
    let mut unmatched = Vec::from_iter(
        case.own
            .clone()
            .filter(|at| judge.matches[*at] == Match::Nothing),
    );
    let is_sound = |extent: &Extent| !matches!(extent, Extent::Damage(_));
    let is_own = |frame: &Judged| frame.verdict != Verdict::Foreign;
    if unmatched.is_empty() && case.extents.iter().all(is_sound) && frames.iter().all(is_own) {
        return Vec::new();
    }
    let usual = UsualFrame::among(frames, case.entries);
    let mut cuts = written_over(judge, frames, &usual);
    let taken = cuts.iter().flat_map(|cut| &cut.entries);
    let taken: HashSet<u64> = taken.map(|lost| lost.listed.number).collect();
    unmatched.retain(|at| !taken.contains(&case.entries[*at].number));
    let mut lost = Vec::from_iter(unmatched.into_iter().map(|at| judge.lost_entry(at)));
    lost.sort_by_key(|lost| lost.listed.entry.offset);
    let lost_from =
        |offset: FileOffset| lost.partition_point(|lost| lost.listed.entry.offset < offset);
    let lost_in = |bytes: &Bytes| &lost[lost_from(bytes.start)..lost_from(bytes.end)];
    if case.bytes.end == case.file_end {
        cuts.extend(cut_off(judge, &lost[lost_from(case.file_end)..], &usual));
    }

    let stretches = damaged_stretches(judge, frames, &cuts, lost_in);
    let own_frames = Vec::from_iter(frames.iter().copied().filter(is_own));
    let mut of_holes = Vec::new();
    for bytes in &stretches {
        let mut entries = lost_in(bytes).to_vec();
        let is_here = |cut: &&Cut| (bytes.start..=bytes.end).contains(&cut.offset);
        entries.extend(cuts.iter().filter(is_here).flat_map(|cut| &cut.entries));
        entries.sort_by_key(|lost| lost.listed.number);
        of_holes.push(entries);
    }
    let mut spare = HashMap::from_iter(lost.iter().map(|lost| (lost.listed.number, *lost)));
    for lost in of_holes.iter().flatten() {
        spare.remove(&lost.listed.number);
    }
    let mut faults = Vec::new();
    for (bytes, mut entries) in stretches.into_iter().zip(of_holes) {
        add_sequel(&mut entries, &mut spare, &usual);
        right_entries.extend(entries.iter().map(|lost| lost.listed.number));
        faults.push(hole_at(bytes, judge, &own_frames).fault(&entries, &usual));
    }
    for row in displaced_rows(judge, frames, spare, &usual) {
        right_entries.extend(row.iter().map(|listed| listed.number));
        let (first, last) = (row[0].entry, row[row.len() - 1].entry);
        let offset = first.offset.max(case.bytes.start);
        faults.push(Fault {
            times: (first.time..last.time + 1).into(),
            ..Fault::new(FaultKind::Damaged, offset..offset, row.len() as u64)
        });
    }
    faults
}

/// The steady rows among the entries that are still `spare`, as several power cuts leave them. They could
/// be stale sectors of another index, but not if every record has its own entry and later ones follow.
fn displaced_rows(
    judge: &Judge<'_>,
    frames: &[Judged],
    spare: HashMap<u64, LostEntry>,
    usual: &UsualFrame,
) -> Vec<Vec<Numbered>> {
    let case = judge.case;
    let last_matched = judge.matches.iter().rposition(|kind| *kind == Match::Exact);
    let Some(last_matched) = last_matched.map(|at| case.entries[at]) else {
        return Vec::new();
    };
    if judge
        .records
        .iter()
        .zip(frames)
        .any(|(found, frame)| found.entry.is_none() && frame.verdict == Verdict::LeftOut)
    {
        return Vec::new();
    }
    let mut entries = Vec::from_iter(spare.into_values().map(|lost| lost.listed));
    entries.retain(|listed| {
        let is_before = (0..PLAUSIBLE).contains(&(last_matched.entry.time - listed.entry.time));
        is_before && listed.number < last_matched.number
    });
    entries.sort_by_key(|listed| listed.number);
    let rows = entries.chunk_by(|one, next| continues(*one, *next, usual));
    let is_steady = |row: &&[Numbered]| row.len() > 1 && row[0].entry.offset < case.bytes.end;
    rows.filter(is_steady).map(<[_]>::to_vec).collect()
}

/// Whether `next` is the entry behind `one`, and goes on from it in the file and in time.
fn continues(one: Numbered, next: Numbered, usual: &UsualFrame) -> bool {
    let is_soon_after = (0..PLAUSIBLE).contains(&(next.entry.time - one.entry.time));
    one.number + 1 == next.number && is_soon_after && follows_in_file(one, next, usual)
}

/// Damage, foreign records and cuts, joined where they touch. `lost_in` gives the unmatched entries that
/// point into some bytes.
fn damaged_stretches<'a>(
    judge: &Judge<'_>,
    frames: &[Judged],
    cuts: &[Cut],
    lost_in: impl Fn(&Bytes) -> &'a [LostEntry],
) -> Vec<Bytes> {
    let mut stretches = Vec::from_iter(cuts.iter().map(|cut| cut.offset..cut.offset));
    let mut verdicts = frames.iter().map(|frame| frame.verdict);
    for extent in judge.case.extents {
        let is_damage = match extent {
            Extent::Damage(_) => true,
            // An entry that points at it shows its type to be what is damaged.
            Extent::Unknown { bytes, .. } => {
                matches!(lost_in(bytes), [first, ..] if first.listed.entry.offset == bytes.start)
            }
            Extent::Frame(_) => verdicts.next() == Some(Verdict::Foreign),
        };
        stretches.extend(is_damage.then(|| extent.bytes()));
    }
    stretches.sort_by_key(|bytes| (bytes.start, bytes.end));
    stretches.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    stretches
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

/// Whether `next` goes on from `one` in the file, as far as the entries between them explain.
fn follows_in_file(one: Numbered, next: Numbered, usual: &UsualFrame) -> bool {
    let frames = next.number.saturating_sub(one.number);
    next.entry.offset > one.entry.offset
        && usual.may_have_filled(frames, next.entry.offset - one.entry.offset)
}

/// Adds to the `entries` of a hole those `spare` ones that go on from them. They point at frames that were
/// written later, and that the index does not list.
fn add_sequel(
    entries: &mut Vec<LostEntry>,
    spare: &mut HashMap<u64, LostEntry>,
    usual: &UsualFrame,
) {
    while let Some(last) = entries.last().map(|lost| lost.listed)
        && let Some(next) = spare.remove(&(last.number + 1))
        && continues(last, next.listed, usual)
    {
        entries.push(next);
    }
}

/// Takes those of the entries `beyond_end` of the file that continue it. The others are garbage, or stale
/// sectors of another index.
fn cut_off(judge: &Judge<'_>, beyond_end: &[LostEntry], usual: &UsualFrame) -> Option<Cut> {
    let case = judge.case;
    let is_in_file = |listed: &&Numbered| listed.entry.offset < case.file_end;
    let mut previous = *case.entries.iter().rfind(is_in_file)?;
    let mut last_time = judge.records.last().map(|found| found.record.header.time);
    let mut entries = Vec::new();
    for &lost in beyond_end {
        let listed = lost.listed;
        let is_soon_after = |time: Time| (0..PLAUSIBLE).contains(&(listed.entry.time - time));
        let is_next = previous.number + 1 == listed.number;
        let is_in_time = last_time.is_some_and(is_soon_after) || is_soon_after(previous.entry.time);
        if (is_in_time || is_next) && follows_in_file(previous, listed, usual) {
            entries.push(lost);
            previous = listed;
            last_time = None;
        }
    }
    let offset = case.file_end;
    (!entries.is_empty()).then_some(Cut { offset, entries })
}

/// Finds each place where the index goes back in the file and on in time, and the row of entries before
/// it whose bytes the later frames have taken.
fn written_over(judge: &Judge<'_>, frames: &[Judged], usual: &UsualFrame) -> Vec<Cut> {
    let (entries, own) = (judge.case.entries, &judge.case.own);
    let is_lost = |at: usize| own.contains(&at) && judge.matches[at] == Match::Nothing;
    let follows = |at: usize| follows_in_file(entries[at - 1], entries[at], usual);
    let mut cuts = Vec::new();
    for last in own.clone().filter(|at| is_lost(*at)) {
        let Some(resumed) = entries.get(last + 1).map(|next| next.entry) else {
            continue;
        };
        if resumed.offset > entries[last].entry.offset || resumed.time <= entries[last].entry.time {
            continue;
        }
        let mut first = last;
        while entries[first].entry.offset > resumed.offset
            && first > 0
            && is_lost(first - 1)
            && follows(first)
        {
            first -= 1;
        }
        // Stale sectors of another index go back too, but intact records lie where their row begins.
        let head = entries[first].entry.offset;
        let before =
            frames[..frames.partition_point(|frame| frame.entry.offset < resumed.offset)].last();
        let is_free = before
            .and_then(|frame| frame.record)
            .is_none_or(|record| record.end() <= head);
        let is_in_time = before
            .is_none_or(|frame| (entries[first].entry.time - frame.entry.time).abs() < PLAUSIBLE);
        if head <= resumed.offset
            && is_free
            && is_in_time
            && judge.case.bytes.start <= resumed.offset
        {
            cuts.push(Cut {
                offset: resumed.offset,
                entries: (first..=last).map(|at| judge.lost_entry(at)).collect(),
            });
        }
    }
    cuts
}
