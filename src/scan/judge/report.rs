//! The faults that follow from the verdicts.

use super::{Judge, Judged, Judgement, Match, Verdict};
use crate::disk::Bytes;
use crate::format::{FileOffset, HOUR, Time};
use crate::scan::index::Numbered;
use crate::scan::walk::Extent;
use crate::scan::{Fault, FaultKind};

/// An entry or a frame that is further than this from the frame before some damage says nothing about
/// it: either the entry is garbage, or the clock has jumped.
const PLAUSIBLE: i64 = 2 * HOUR;

/// `frames` has one verdict for each record. The result has no frames.
pub(super) fn conclude(judge: &Judge<'_>, frames: &[Judged]) -> Judgement {
    let case = judge.case;
    let mut right_entries = Vec::new();
    let mut lost = Vec::new();
    let mut previous = None;
    for at in case.own.clone() {
        let Numbered { number, entry } = case.entries[at];
        match judge.matches[at] {
            Match::Nothing => lost.push(case.entries[at]),
            Match::Wrong => {}
            _ if previous.replace(entry.offset) > Some(entry.offset) => {}
            _ => right_entries.push(number),
        }
    }
    lost.sort_by_key(|lost| lost.entry.offset);
    let lost_from = |offset: FileOffset| lost.partition_point(|lost| lost.entry.offset < offset);

    let mut of_frames = Vec::new();
    let mut damage: Vec<Fault> = Vec::new();
    // The damage from this position on has no frame behind it yet.
    let mut open_damage = 0;
    let mut near = first_time(judge, frames);
    // Frames that are left out count as one fault, whatever lies between them.
    let mut left_out_until = None;
    let mut judged = frames.iter();
    for extent in case.extents {
        let bytes = extent.bytes();
        let lost_here = &lost[lost_from(bytes.start)..lost_from(bytes.end)];
        let is_damage = match extent {
            Extent::Damage(_) => true,
            // An entry that points at it shows its type to be what is damaged.
            Extent::Unknown { .. } => {
                matches!(lost_here, [first, ..] if first.entry.offset == bytes.start)
            }
            Extent::Frame(record) => {
                let Some(frame) = judged.next() else { break };
                if frame.verdict != Verdict::Foreign {
                    near = frame.entry.time;
                    reach_to(&mut damage[open_damage..], near);
                    open_damage = damage.len();
                }
                let mut fault = Fault {
                    kind: FaultKind::WrongTime,
                    bytes: bytes.clone(),
                    frames: 1,
                    times: near..near + 1,
                };
                match frame.verdict {
                    Verdict::LeftOut => {
                        fault.kind = FaultKind::LeftOut;
                        fault.bytes.start = left_out_until.unwrap_or(bytes.start);
                    }
                    Verdict::Foreign => fault.kind = FaultKind::Foreign,
                    Verdict::Intact | Verdict::Broken => {}
                }
                left_out_until = (frame.verdict == Verdict::LeftOut).then_some(bytes.end);
                if frame.verdict != Verdict::Intact || !record.is_stamped(frame.entry.time) {
                    fault.add_to(&mut of_frames);
                }
                frame.verdict == Verdict::Foreign
            }
        };
        if is_damage {
            right_entries.extend(lost_here.iter().map(|lost| lost.number));
            damage_at(bytes, lost_here, near).add_to(&mut damage);
        }
    }

    if case.bytes.end == case.file_end {
        let mut cut_off: Vec<Numbered> = lost[lost_from(case.file_end)..].to_vec();
        cut_off.retain(|lost| (0..PLAUSIBLE).contains(&(lost.entry.time - near)));
        right_entries.extend(cut_off.iter().map(|lost| lost.number));
        if !cut_off.is_empty() {
            damage_at(case.file_end..case.file_end, &cut_off, near).add_to(&mut damage);
        }
    } else if let Some(next) = case.entries.get(case.own.end) {
        reach_to(&mut damage[open_damage..], next.entry.time);
    }
    let mut faults = [damage, of_frames].concat();
    faults.sort_by_key(|fault| fault.bytes.start);
    Judgement {
        frames: Vec::new(),
        faults,
        right_entries,
    }
}

/// Damage that follows the frame of time `near`, and has swallowed the `lost` entries.
fn damage_at(bytes: Bytes, lost: &[Numbered], near: Time) -> Fault {
    let mut fault = Fault {
        kind: FaultKind::Damaged,
        bytes,
        frames: lost.len() as u64,
        times: near..near + 1,
    };
    for Numbered { entry, .. } in lost {
        if (entry.time - near).abs() < PLAUSIBLE {
            fault.cover(entry.time..entry.time + 1);
        }
    }
    fault
}

/// Lets `damage` last until the time of the `next` frame behind it.
fn reach_to(damage: &mut [Fault], next: Time) {
    for fault in damage {
        if (next - fault.times.start).abs() < PLAUSIBLE {
            fault.cover(next..next);
        }
    }
}

/// The time of the frame before this stretch, or else of its first.
fn first_time(judge: &Judge<'_>, frames: &[Judged]) -> Time {
    if let Some(before) = judge.case.entries[..judge.case.own.start].last() {
        return before.entry.time;
    }
    match frames
        .iter()
        .find(|frame| frame.verdict != Verdict::Foreign)
    {
        Some(first) => first.entry.time,
        None => Time::default(),
    }
}
