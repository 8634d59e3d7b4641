//! The faults that follow from the verdicts.

use super::{Judge, Judged, Judgement, Match, Verdict};
use crate::format::{FileOffset, HOUR, Time};
use crate::recording::fault::{Fault, FaultKind};
use crate::recording::index::Numbered;
use crate::recording::walk::Step;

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
    let mut damage = Vec::new();
    let mut near = first_time(judge, frames);
    // Frames that are left out count as one fault, whatever lies between them.
    let mut left_out_until = None;
    let mut judged = frames.iter();
    for step in case.steps {
        let bytes = step.bytes();
        let lost_here = &lost[lost_from(bytes.start)..lost_from(bytes.end)];
        let is_damage = match step {
            Step::Damage(_) => true,
            // An entry that points at it shows its type to be what is damaged.
            Step::Unknown { .. } => {
                matches!(lost_here, [first, ..] if first.entry.offset == bytes.start)
            }
            Step::Frame(record) => {
                let Some(frame) = judged.next() else { break };
                if frame.verdict != Verdict::Foreign {
                    near = frame.entry.time;
                }
                let mut fault = Fault {
                    kind: FaultKind::WrongTime,
                    bytes: bytes.clone(),
                    frames: 1,
                    near,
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
            let frames = lost_here.len() as u64;
            Fault {
                kind: FaultKind::Damaged,
                bytes,
                frames,
                near,
            }
            .add_to(&mut damage);
        }
    }

    if case.bytes.end == case.file_end {
        let mut cut_off: Vec<Numbered> = lost[lost_from(case.file_end)..].to_vec();
        cut_off.retain(|lost| (0..2 * HOUR).contains(&(lost.entry.time - near)));
        right_entries.extend(cut_off.iter().map(|lost| lost.number));
        if !cut_off.is_empty() {
            let bytes = case.file_end..case.file_end;
            let frames = cut_off.len() as u64;
            Fault {
                kind: FaultKind::Damaged,
                bytes,
                frames,
                near,
            }
            .add_to(&mut damage);
        }
    }
    let mut faults = [damage, of_frames].concat();
    faults.sort_by_key(|fault| fault.bytes.start);
    Judgement {
        frames: Vec::new(),
        faults,
        right_entries,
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
