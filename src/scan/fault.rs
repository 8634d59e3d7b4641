//! What is wrong with a stretch of a `.sdj`.

use super::TimeRanges;
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};

/// A fault may continue one of so many before it, since faults of different kinds can cover the same bytes.
pub const LOOK_BACK: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FaultKind {
    /// The bytes hold no intact frame of this recording.
    Damaged,
    /// Within such damage, the index lists a frame whose header is gone. No filter can judge it.
    NoHeader,
    /// The disk or share could not deliver the bytes.
    Unreadable,
    /// The records are intact, but the index omits them or has them wrong.
    LeftOut,
    /// The records are stale sectors of another file.
    Foreign,
    /// The headers' times have lost against those of their entries.
    WrongTime,
    /// A header and its entry give different times, and neither fits clearly better.
    UncertainTime { header: Time, entry: Time },
    /// The bytes lie behind the last frame that a recording may have, and were not looked at.
    PastLimit,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fault {
    pub kind: FaultKind,
    pub bytes: Bytes,
    /// How many frames it affects. For damage, that is how many the index has there.
    pub frames: u64,
    /// Whether damage may have held more frames than the index has there.
    pub has_unlisted_frames: bool,
    /// The recorded times that those bytes may have held.
    pub times: TimeRanges,
    /// Further times for damage at an end of the file, where no frame says how far it reaches. The
    /// camera's other recordings may narrow them.
    pub guessed_times: TimeRanges,
}

impl Fault {
    /// A fault that has no times yet.
    pub fn new(kind: FaultKind, bytes: Bytes, frames: u64) -> Self {
        Self {
            kind,
            bytes,
            frames,
            has_unlisted_frames: false,
            times: TimeRanges::default(),
            guessed_times: TimeRanges::default(),
        }
    }

    /// A fault of the one frame that was taken at `time`.
    pub fn of_frame(kind: FaultKind, bytes: Bytes, time: Time) -> Self {
        Self {
            times: (time..time + 1).into(),
            ..Self::new(kind, bytes, 1)
        }
    }

    /// Appends it, or extends a fault of the same kind that ends where it starts.
    pub fn add_to(self, faults: &mut Vec<Self>) {
        for earlier in faults.iter_mut().rev().take(LOOK_BACK) {
            if earlier.kind == self.kind && earlier.bytes.end == self.bytes.start {
                earlier.bytes.end = self.bytes.end;
                earlier.frames += self.frames;
                earlier.has_unlisted_frames |= self.has_unlisted_frames;
                earlier.times.add_all(&self.times);
                earlier.guessed_times.add_all(&self.guessed_times);
                return;
            }
        }
        faults.push(self);
    }

    /// What it is, in a file that ends at `file_end`.
    pub fn describe(&self, file_end: FileOffset) -> String {
        let len = self.bytes.end - self.bytes.start;
        match self.kind {
            FaultKind::Damaged if len == 0 && self.bytes.end == file_end => {
                "the file is cut short".into()
            }
            FaultKind::Damaged if len == 0 => {
                "the file was cut short here, and then written on".into()
            }
            FaultKind::Damaged if self.bytes.end == file_end => {
                format!("{len} bytes at the end hold no whole record")
            }
            FaultKind::Damaged => format!("{len} bytes hold no intact record"),
            FaultKind::NoHeader => format!("the headers of {} frame(s) are broken", self.frames),
            FaultKind::Unreadable => format!("{len} bytes cannot be read"),
            FaultKind::LeftOut => "intact frames that the index omits or has wrong".into(),
            FaultKind::Foreign => "foreign records: stale sectors of another file".into(),
            FaultKind::WrongTime => "a header's time is out of line, and the index's is not".into(),
            FaultKind::UncertainTime { header, entry } => format!(
                "the header says {header} and the index says {entry}, and it cannot be told which is right"
            ),
            FaultKind::PastLimit => {
                format!("{len} bytes lie past the limit on frames in one recording")
            }
        }
    }
}
