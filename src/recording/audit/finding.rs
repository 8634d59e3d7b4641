//! One thing that an audit reports.

use std::ops::Range;
use std::path::PathBuf;

use crate::format::{FileOffset, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    NoLayout,
    Unreadable,
    Damaged,
    Torn,
    NoIndex,
    BadEntries,
    Omitted,
    Foreign,
    WrongTime,
    PastLimit,
    UnknownRecords,
    ClockJump,
    IndexAtJpeg,
    InferredLayout,
}

impl Kind {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoLayout => "no-layout",
            Self::Unreadable => "unreadable",
            Self::Damaged => "damaged",
            Self::Torn => "torn",
            Self::NoIndex => "no-index",
            Self::BadEntries => "bad-entries",
            Self::Omitted => "omitted",
            Self::Foreign => "foreign",
            Self::WrongTime => "wrong-time",
            Self::PastLimit => "past-limit",
            Self::UnknownRecords => "unknown-records",
            Self::ClockJump => "clock-jump",
            Self::IndexAtJpeg => "index-at-jpeg",
            Self::InferredLayout => "inferred-layout",
        }
    }

    /// Whether it is damage, as against a note.
    pub fn is_fault(self) -> bool {
        !matches!(
            self,
            Self::UnknownRecords | Self::ClockJump | Self::IndexAtJpeg | Self::InferredLayout
        )
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub kind: Kind,
    /// The file's path below the archive.
    pub file: PathBuf,
    pub offset: FileOffset,
    /// Frames affected, as far as is known.
    pub frames: u64,
    /// The recorded times that a fault in the `.sdj` may touch.
    pub times: Option<Range<Time>>,
    pub detail: String,
}
