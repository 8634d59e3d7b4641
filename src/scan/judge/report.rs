//! The faults that follow from the verdicts.

use super::lost_times::{Hole, LostEntry, PLAUSIBLE, UsualFrame};
use super::{Judge, Judged, Judgement, Match, Verdict};
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};
use crate::scan::index::Numbered;
use crate::scan::walk::Extent;
use crate::scan::{Fault, FaultKind};

/// `frames` has one verdict for each record. The result has no frames.
pub(super) fn conclude(judge: &Judge<'_>, frames: &[Judged]) -> Judgement {
    let case = judge.case;
    let mut right_entries = Vec::new();
    let mut lost = Vec::new();
    let mut previous = None;
    for at in case.own.clone() {
        let listed @ Numbered { number, entry } = case.entries[at];
        let is_doubtful = judge.pace.is_doubtful[at];
        match judge.matches[at] {
            Match::Nothing => lost.push(LostEntry {
                listed,
                is_doubtful,
            }),
            Match::Wrong => {}
            _ if previous.replace(entry.offset) > Some(entry.offset) => {}
            _ => right_entries.push(number),
        }
    }
    lost.sort_by_key(|lost| lost.listed.entry.offset);

    let mut faults = Vec::new();
    for (hole, entries) in holes(judge, frames, &lost) {
        right_entries.extend(entries.iter().map(|lost| lost.listed.number));
        faults.push(hole);
    }
    faults.extend(faults_of_frames(frames));
    faults.sort_by_key(|fault| fault.bytes.start);
    Judgement {
        frames: Vec::new(),
        faults,
        right_entries,
    }
}

/// The fault of each damaged stretch, with the entries that it has swallowed.
fn holes(judge: &Judge<'_>, frames: &[Judged], lost: &[LostEntry]) -> Vec<(Fault, Vec<LostEntry>)> {
    let case = judge.case;
    let lost_from =
        |offset: FileOffset| lost.partition_point(|lost| lost.listed.entry.offset < offset);
    let lost_in = |bytes: &Bytes| &lost[lost_from(bytes.start)..lost_from(bytes.end)];
    let time_of = |listed: &Numbered| listed.entry.time;

    let mut holes: Vec<Hole> = Vec::new();
    // The holes from this position on have no frame behind them yet.
    let mut first_open = 0;
    let mut before = case.entries[..case.own.start].last().map(time_of);
    let mut judged = frames.iter();
    for extent in case.extents {
        let bytes = extent.bytes();
        let is_damage = match extent {
            Extent::Damage(_) => true,
            // An entry that points at it shows its type to be what is damaged.
            Extent::Unknown { .. } => {
                matches!(lost_in(&bytes), [first, ..] if first.listed.entry.offset == bytes.start)
            }
            Extent::Frame(_) => {
                let Some(frame) = judged.next() else { break };
                if frame.verdict != Verdict::Foreign {
                    before = Some(frame.entry.time);
                    close(&mut holes[first_open..], before);
                    first_open = holes.len();
                }
                frame.verdict == Verdict::Foreign
            }
        };
        if is_damage {
            add_hole(&mut holes, bytes, before);
        }
    }

    let ends_file = case.bytes.end == case.file_end;
    let beyond_end = if ends_file {
        &lost[lost_from(case.file_end)..]
    } else {
        &[]
    };
    if holes.is_empty() && beyond_end.is_empty() {
        return Vec::new();
    }
    let usual = UsualFrame::among(frames, case.entries);
    let cut_off = cut_off(judge, beyond_end, before, &usual);
    if !cut_off.is_empty() {
        add_hole(&mut holes, case.file_end..case.file_end, before);
    }
    if !ends_file {
        close(
            &mut holes[first_open..],
            case.entries.get(case.own.end).map(time_of),
        );
    }

    let readable_entries = case.entries.last().map_or(0, |last| last.number + 1);
    let conclude = |mut hole: Hole| {
        let mut entries = lost_in(&hole.bytes).to_vec();
        if hole.bytes.end == case.file_end {
            entries.extend(&cut_off);
            hole.has_lost_entries = readable_entries < case.entries_end;
        }
        (hole.fault(&entries, &usual), entries)
    };
    holes.into_iter().map(conclude).collect()
}

fn add_hole(holes: &mut Vec<Hole>, bytes: Bytes, before: Option<Time>) {
    match holes.last_mut() {
        Some(last) if last.bytes.end == bytes.start => last.bytes.end = bytes.end,
        _ => holes.push(Hole {
            bytes,
            before,
            after: None,
            has_lost_entries: false,
        }),
    }
}

fn close(holes: &mut [Hole], after: Option<Time>) {
    for hole in holes {
        hole.after = after;
    }
}

/// Those of the entries `beyond_end` of the file that continue it, in time or else in place. The others
/// are garbage, or stale sectors of another index. `last_time` is that of the last intact frame.
fn cut_off(
    judge: &Judge<'_>,
    beyond_end: &[LostEntry],
    mut last_time: Option<Time>,
    usual: &UsualFrame,
) -> Vec<LostEntry> {
    let case = judge.case;
    let is_in_file = |listed: &&Numbered| listed.entry.offset < case.file_end;
    let mut previous = case.entries.iter().rfind(is_in_file).copied();
    let mut entries = Vec::new();
    for &lost in beyond_end {
        let Numbered { number, entry } = lost.listed;
        let follows_in_time =
            matches!(last_time, Some(last) if (0..PLAUSIBLE).contains(&(entry.time - last)));
        let follows_in_place = matches!(previous, Some(previous)
            if previous.number + 1 == number && usual.could_fill(entry.offset - previous.entry.offset));
        if follows_in_time || follows_in_place {
            entries.push(lost);
            previous = Some(lost.listed);
            last_time = Some(entry.time);
        }
    }
    entries
}

/// The faults of intact records: those that are foreign, left out of the index, or differ from it in time.
fn faults_of_frames(frames: &[Judged]) -> Vec<Fault> {
    let mut faults = Vec::new();
    // Frames that are left out count as one fault, whatever lies between them.
    let mut left_out_until = None;
    // A foreign record's own time says nothing about where it lies.
    let own_frame = frames
        .iter()
        .find(|frame| frame.verdict != Verdict::Foreign);
    let mut near = own_frame.map(|frame| frame.entry.time).unwrap_or_default();
    for frame in frames {
        let Some(record) = frame.record else { continue };
        let mut bytes = record.offset..record.end();
        if frame.verdict != Verdict::Foreign {
            near = frame.entry.time;
        }
        let kind = match (frame.verdict, frame.equally_likely) {
            (Verdict::Foreign, _) => Some(FaultKind::Foreign),
            (_, Some([header, entry])) => Some(FaultKind::UncertainTime { header, entry }),
            (Verdict::LeftOut, _) => {
                bytes.start = left_out_until.unwrap_or(bytes.start);
                Some(FaultKind::LeftOut)
            }
            _ if !record.is_stamped(frame.entry.time) => Some(FaultKind::WrongTime),
            _ => None,
        };
        left_out_until = (kind == Some(FaultKind::LeftOut)).then_some(bytes.end);
        if let Some(kind) = kind {
            Fault::of_frame(kind, bytes, near).add_to(&mut faults);
        }
    }
    faults
}
