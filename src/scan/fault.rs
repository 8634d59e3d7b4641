//! What is wrong with a stretch of a `.sdj`.

use super::{LossKind, TimeRanges};
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};

/// A fault may continue one of so many before it, since faults of different kinds can cover the same bytes.
pub const LOOK_BACK: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FaultKind {
    /// The fault costs frames. Those of the other kinds do not.
    Lost(LossKind),
    /// The records are intact, but the index omits them or has them wrong.
    LeftOut,
    /// The records are stale sectors of another file.
    Foreign,
    /// The headers' times have lost against those of their entries.
    WrongTime,
    /// A header and its entry give different times, and neither fits clearly better.
    UncertainTime { header: Time, entry: Time },
}

impl FaultKind {
    /// The bytes hold no intact frame of this recording.
    pub const DAMAGED: Self = Self::Lost(LossKind::Damaged);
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

    /// Its kind in a file that ends at `file_end`, where damage is a torn end.
    pub fn kind_in(&self, file_end: FileOffset) -> FaultKind {
        match self.kind {
            FaultKind::DAMAGED if self.bytes.end == file_end => FaultKind::Lost(LossKind::Torn),
            kind => kind,
        }
    }

    /// What it is, in a file that ends at `file_end`.
    pub fn describe(&self, file_end: FileOffset) -> String {
        let len = self.bytes.end - self.bytes.start;
        match self.kind_in(file_end) {
            FaultKind::Lost(kind) => match kind {
                LossKind::Torn if len == 0 => "the file is cut short".into(),
                LossKind::Torn => format!("{len} bytes at the end hold no whole record"),
                LossKind::NoHeader => format!("the headers of {} frame(s) are broken", self.frames),
                LossKind::Unreadable => format!("{len} bytes cannot be read"),
                LossKind::PastLimit => {
                    format!("{len} bytes lie past the limit on frames in one recording")
                }
                _ if len == 0 => "the file was cut short here, and then written on".into(),
                _ => format!("{len} bytes hold no intact record"),
            },
            FaultKind::LeftOut => "intact frames that the index omits or has wrong".into(),
            FaultKind::Foreign => "foreign records: stale sectors of another file".into(),
            FaultKind::WrongTime => "a header's time is out of line, and the index's is not".into(),
            FaultKind::UncertainTime { header, entry } => format!(
                "the header says {header} and the index says {entry}, and it cannot be told which is right"
            ),
        }
    }
}
