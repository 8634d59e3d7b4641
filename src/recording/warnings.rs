//! What the log says about a recording's list of frames.

use super::fault::{Fault, FaultKind};
use super::{FrameList, MAX_FRAMES, Recording, Stamp};
use crate::support::problem::Problem;

/// An index that is shorter has no entry yet in some layouts.
const WIDEST_ENTRY: u64 = 24;

pub(super) fn of_list(recording: &Recording, list: &FrameList) {
    of_faults(recording, list, &list.faults);
    if list.form.is_none()
        && recording.store.use_index
        && let Some(cause) = why_unindexed(recording)
    {
        let remedy = format!(
            "{} frame(s) were found by walking the records",
            list.count()
        );
        Problem::new(&recording.path(), cause, remedy).warn();
    }
    if list.count() >= MAX_FRAMES {
        let cause = format!("reaches the limit of {MAX_FRAMES} frames");
        let remedy = "later frames are not shown; split the file";
        Problem::new(&recording.path(), cause, remedy).skip();
    }
}

pub(super) fn of_faults(recording: &Recording, list: &FrameList, faults: &[Fault]) {
    for fault in faults {
        let is_unfinished =
            recording.is_being_written && list.is_unfinished_end(fault, recording.end());
        if !is_unfinished && (list.form.is_some() || fault.kind != FaultKind::LeftOut) {
            fault.problem(&recording.path(), recording.end()).warn();
        }
    }
}

/// `None` if the recorder has merely not written out its first entries yet.
fn why_unindexed(recording: &Recording) -> Option<&'static str> {
    let Some(name) = recording.pair.index_path() else {
        return Some("there is no index");
    };
    match Stamp::of_path(&recording.store.root.join(name)) {
        Ok(index) if index.len < WIDEST_ENTRY && recording.is_being_written => None,
        _ => Some("the index does not fit this file"),
    }
}
