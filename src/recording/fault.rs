//! What is wrong with a stretch of a `.sdj`.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::source::Bytes;
use crate::format::{FileOffset, Time};
use crate::support::problem::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FaultKind {
    /// Bytes that hold no intact frame of this recording.
    Damaged,
    LeftOut,
    Foreign,
    /// Headers whose time has lost against their entries'.
    WrongTime,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fault {
    pub kind: FaultKind,
    pub bytes: Bytes,
    /// How many frames it affects. For damage, those that the index has there.
    pub frames: u64,
    /// The time of its first frame, or of the one before it.
    pub near: Time,
}

impl Fault {
    /// Appends it, or extends a fault of the same kind that ends where it starts.
    pub fn add_to(self, faults: &mut Vec<Self>) {
        /// Faults of different kinds can cover the same bytes.
        const LOOK_BACK: usize = 4;
        for earlier in faults.iter_mut().rev().take(LOOK_BACK) {
            if earlier.kind == self.kind && earlier.bytes.end == self.bytes.start {
                earlier.bytes.end = self.bytes.end;
                earlier.frames += self.frames;
                return;
            }
        }
        faults.push(self);
    }

    /// What it is, for a file that ends at `file_end`.
    pub fn describe(&self, file_end: FileOffset) -> String {
        let len = self.bytes.end - self.bytes.start;
        match self.kind {
            FaultKind::Damaged if len == 0 => "the file is cut short".into(),
            FaultKind::Damaged if self.bytes.end == file_end => {
                format!("{len} bytes at the end hold no whole record")
            }
            FaultKind::Damaged => format!("{len} bytes hold no intact record"),
            FaultKind::LeftOut => "intact frames that the index omits or has wrong".into(),
            FaultKind::Foreign => "foreign records: stale sectors of another file".into(),
            FaultKind::WrongTime => "a header's time is out of line, and the index's is not".into(),
        }
    }

    pub fn problem(&self, path: &Path, file_end: FileOffset) -> Problem {
        let frames = self.frames;
        let outcome = match self.kind {
            FaultKind::Damaged if frames == 0 => "any frame there is lost".into(),
            FaultKind::Damaged => format!("{frames} indexed frame(s) lost"),
            FaultKind::LeftOut => format!("{frames} frame(s) were found by walking the records"),
            FaultKind::Foreign => {
                format!("{frames} picture(s) are not shown, except by --no-index")
            }
            FaultKind::WrongTime => format!("{frames} frame(s) are shown under the index's time"),
        };
        let cause = format!("offset {}: {}", self.bytes.start, self.describe(file_end));
        Problem::new(path, cause, outcome).about((self.kind, self.bytes.start))
    }
}

/// The problem of a frame whose record does not hold what its entry promises.
pub fn broken(path: &Path, offset: FileOffset) -> Problem {
    let cause = format!("offset {offset}: the record of 1 frame is broken");
    let remedy = "the frame cannot be read; `sdjfs verify` lists all damage";
    Problem::new(path, cause, remedy).about((FaultKind::Damaged, offset))
}
