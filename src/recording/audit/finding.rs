//! The things that an audit reports.

use std::ops::AddAssign;
use std::path::{Path, PathBuf};

use crate::format::FileOffset;
use crate::scan::{FaultKind, LossKind, TimeRanges};

/// So many findings of one recording are kept.
const MAX_FAULTS: u64 = 1000;
const MAX_NOTES: u64 = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FindingKind {
    /// Something is wrong with the `.sdj`, or with a file or folder that gives no recording.
    Fault(FaultKind),
    NoIndex,
    BadEntries,
    UnknownRecords,
    ClockJump,
    IndexAtJpeg,
    InferredLayout,
    /// The recording is a copy of another of the same camera.
    Copy,
    /// A bin, a snapshot or a packed folder is not entered.
    PassedOver,
    /// The file was not last modified when its last frame was taken, although most of its camera's were.
    FileTime,
}

impl FindingKind {
    pub fn lost(kind: LossKind) -> Self {
        Self::Fault(FaultKind::Lost(kind))
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fault(FaultKind::Lost(kind)) => kind.name(),
            Self::Fault(FaultKind::LeftOut) => "omitted",
            Self::Fault(FaultKind::Foreign) => "foreign",
            Self::Fault(FaultKind::WrongTime | FaultKind::UncertainTime { .. }) => "wrong-time",
            Self::NoIndex => "no-index",
            Self::BadEntries => "bad-entries",

            Self::UnknownRecords => "unknown-records",
            Self::ClockJump => "clock-jump",
            Self::IndexAtJpeg => "index-at-jpeg",
            Self::InferredLayout => "inferred-layout",
            Self::Copy => "copy",
            Self::FileTime => "file-time",
            Self::PassedOver => "passed-over",
        }
    }

    /// Whether it is damage, as against a note.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::Fault(_) | Self::NoIndex | Self::BadEntries)
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub kind: FindingKind,
    /// The file's path below the archive.
    pub file: PathBuf,
    pub offset: FileOffset,
    /// Frames affected, as far as is known.
    pub frames: u64,
    /// The recorded times that it touches. There are none for a finding about a whole file.
    pub times: TimeRanges,
    pub detail: String,
}

impl Finding {
    /// A finding about the whole of `file`.
    pub fn new(kind: FindingKind, file: &Path, detail: impl Into<String>) -> Self {
        Self {
            kind,
            file: file.to_owned(),
            offset: FileOffset::START,
            frames: 0,
            times: TimeRanges::default(),
            detail: detail.into(),
        }
    }

    pub fn at(self, offset: FileOffset) -> Self {
        Self { offset, ..self }
    }

    pub fn affecting(self, frames: u64) -> Self {
        Self { frames, ..self }
    }
}

/// Findings of which only the first are kept. All are counted.
#[derive(Debug, Default)]
pub struct Findings {
    pub kept: Vec<Finding>,
    pub totals: Totals,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub faults: u64,
    pub notes: u64,
    pub affected_frames: u64,
}

impl Findings {
    pub fn add(&mut self, finding: Finding) {
        let (count, most) = match finding.kind.is_fault() {
            true => (&mut self.totals.faults, MAX_FAULTS),
            false => (&mut self.totals.notes, MAX_NOTES),
        };
        *count += 1;
        let is_kept = *count <= most;
        // Wrong entries and the frames that they omit are the same frames, and foreign records are no
        // frames of this archive.
        if !matches!(
            finding.kind,
            FindingKind::BadEntries | FindingKind::Fault(FaultKind::Foreign)
        ) {
            self.totals.affected_frames += finding.frames;
        }
        if is_kept {
            self.kept.push(finding);
        }
    }

    pub fn faults_not_kept(&self) -> u64 {
        self.totals.faults.saturating_sub(MAX_FAULTS)
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.faults += other.faults;
        self.notes += other.notes;
        self.affected_frames += other.affected_frames;
    }
}
