//! Footage that could not be handed over, as a value. Exit statuses, messages, reports, `verify` and the
//! viewer are all made from these.

use std::ops::Range;
use std::path::Path;

use super::Store;
use crate::disk::DiskFile;
use crate::format::{FileOffset, Flaw, Time};
use crate::scan::lone_index::{LostFrames, lost_frames};
use crate::support::problem::Problem;

/// Something that may have held frames, and did not yield them whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loss {
    pub kind: LossKind,
    /// The file or folder, the cause and the remedy.
    pub problem: Problem,
    /// Where in the file it starts.
    pub offset: FileOffset,
    /// When the lost frames were taken. `None` if that cannot be told.
    pub times: Option<Range<Time>>,
    /// How many they are. `None` if that cannot be told.
    pub frames: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LossKind {
    /// A stretch of a file holds no intact record.
    Damaged,
    /// The same at the end of a file, or the file is cut short.
    Torn,
    /// The record is intact, but its picture is damaged inside. The frame is still shown.
    BadPicture,
    /// A file is empty, zeroed, or in no known layout.
    NoLayout,
    /// There is an index, but its `.sdj` is gone.
    NoData,
    /// The disk or share did not deliver a file, a folder or some bytes.
    Unreadable,
    /// A link leads nowhere, or to where this user may not go.
    NotFollowed,
    /// A file is too large, or a folder lies too deep.
    Oversized,
    /// Frames lie past the limit on their number, or have a time that cannot be named.
    PastLimit,
    /// The frames' headers have no place for what a filter asks.
    Unjudged,
    /// Their headers are broken, so no filter can judge them. They are part of some damage too.
    NoHeader,
    /// An export could not write a file, because another has its name.
    NotWritten,
}

impl LossKind {
    /// Whether frames may exist that a list lacks. Those that are known to be destroyed are not meant.
    pub fn leaves_lists_incomplete(self) -> bool {
        matches!(self, Self::Unreadable | Self::PastLimit)
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Damaged | Self::NoHeader => "damaged",
            Self::Torn => "torn",
            Self::BadPicture => "bad-picture",
            Self::NoLayout => "no-layout",
            Self::NoData => "no-data",
            Self::Unreadable => "unreadable",
            Self::NotFollowed => "not-followed",
            Self::Oversized | Self::PastLimit => "past-limit",
            Self::Unjudged => "unjudged",
            Self::NotWritten => "not-written",
        }
    }
}

impl Loss {
    /// A loss of which neither times nor frames can be told.
    pub fn new(kind: LossKind, problem: Problem) -> Self {
        Self {
            kind,
            problem,
            offset: FileOffset::START,
            times: None,
            frames: None,
        }
    }

    /// The loss of the one frame at `offset`.
    pub fn of_frame(kind: LossKind, problem: Problem, offset: FileOffset, time: Time) -> Self {
        Self {
            offset,
            times: Some(time..time + 1),
            frames: Some(1),
            ..Self::new(kind, problem)
        }
    }

    pub fn of_picture(file: &Path, offset: FileOffset, time: Time, flaw: Flaw) -> Self {
        let cause = format!("offset {offset}: {flaw}");
        let problem = Problem::new(file, cause, "the frame is handed over as it is on the disk");
        Self::of_frame(LossKind::BadPicture, problem, offset, time)
    }

    /// Takes the loss of a whole `.sdj`, and dates it by the index with this `name`. There is one loss for
    /// each stretch of time in the index, and one without a time if the index may lack frames.
    pub fn dated_by_index(self, store: &Store, name: &Path) -> Vec<Self> {
        let mut data_len = 0;
        if self.kind != LossKind::NoData {
            data_len = self.problem.file.metadata().map_or(0, |data| data.len());
        }
        let index = DiskFile::open(&store.path(name));
        let lost = index.and_then(|index| lost_frames(&index.source(), data_len));
        let LostFrames {
            times,
            count,
            is_complete,
        } = lost.unwrap_or_default();
        let frames = (is_complete && times.len() == 1).then_some(count);
        let dated = |times: Range<Time>| Self {
            times: Some(times),
            frames,
            ..self.clone()
        };
        let mut losses = Vec::from_iter(times.iter().map(dated));
        if !is_complete || times.is_empty() {
            losses.push(self);
        }
        losses
    }
}

/// A failure to read, which cost whatever its file holds.
impl From<Problem> for Loss {
    fn from(problem: Problem) -> Self {
        Self::new(LossKind::Unreadable, problem)
    }
}
