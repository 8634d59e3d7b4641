//! The faults that follow from the verdicts.

use super::holes::faults_of_holes;
use super::{Judge, Judged, Judgement, Match, Verdict};
use crate::scan::index::Numbered;
use crate::scan::{Fault, FaultKind};

/// `frames` has one verdict for each record. The result has no frames.
pub(super) fn conclude(judge: &Judge<'_>, frames: &[Judged]) -> Judgement {
    let case = judge.case;
    let mut right_entries = Vec::new();
    let mut previous = None;
    for at in case.own.clone() {
        let Numbered { number, entry } = case.entries[at];
        match judge.matches[at] {
            Match::Nothing | Match::Wrong => {}
            _ if previous.replace(entry.offset) > Some(entry.offset) => {}
            _ => right_entries.push(number),
        }
    }
    let mut faults = faults_of_holes(judge, frames, &mut right_entries);
    faults.extend(faults_of_frames(frames));
    faults.sort_by_key(|fault| fault.bytes.start);
    Judgement {
        frames: Vec::new(),
        faults,
        right_entries,
    }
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
