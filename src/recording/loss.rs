//! Footage that could not be handed over, as a value. Exit statuses, messages, reports, `verify` and the
//! viewer are all made from these.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{LossKind, Store};
use crate::disk::{DiskFile, Source};
use crate::format::{FileOffset, Time};
use crate::scan::lone_index::{LostFrames, lost_frames};
use crate::support::problem::{Problem, ProblemKind};

/// Something that may have held frames, and did not yield them whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loss {
    pub kind: LossKind,
    /// The name of its camera. A recording does not know that, so the archive fills it in.
    pub camera: PathBuf,
    /// The file or folder, the cause and the remedy.
    pub problem: Problem,
    /// Where in the file it starts.
    pub offset: FileOffset,
    /// When the lost frames were taken. `None` if that cannot be told.
    pub times: Option<Range<Time>>,
    /// How many they are. `None` if that cannot be told.
    pub frames: Option<u64>,
    /// How many further losses of the same file and kind it stands for. It has the times and frames of all.
    pub more: u64,
}

impl Loss {
    /// A loss of which neither times nor frames can be told.
    pub fn new(kind: LossKind, problem: Problem) -> Self {
        Self {
            kind,
            camera: PathBuf::new(),
            problem,
            offset: FileOffset::START,
            times: None,
            frames: None,
            more: 0,
        }
    }

    pub fn of_camera(self, camera: &Path) -> Self {
        let camera = camera.to_owned();
        Self { camera, ..self }
    }

    /// Fails if a file that is generated from a folder would be incomplete because of this loss.
    pub fn refuse_if_incomplete(self) -> Result<(), Problem> {
        match self.kind.fails_folder() {
            true => Err(self.problem),
            false => Ok(()),
        }
    }

    /// What was found, without file and remedy.
    pub fn detail(&self) -> String {
        let cause = &self.problem.cause;
        match self.more {
            0 => cause.clone(),
            more => format!("{cause}, and {more} more like it"),
        }
    }

    /// Takes the loss of a whole `.sdj`, and dates it by the index with this `name`. There is one loss for
    /// each stretch of time in the index, and one without a time if the index may lack frames.
    pub fn dated_by_index(self, store: &Store, name: &Path) -> io::Result<Vec<Self>> {
        let mut data_len = 0;
        if !matches!(self.kind, LossKind::NoData | LossKind::Packed) {
            data_len = self.problem.file.metadata().map_or(0, |data| data.len());
        }
        let index = DiskFile::open(&store.path(name))?;
        let source = index.source();
        let LostFrames {
            times,
            count,
            is_complete,
        } = lost_frames(&source, data_len)?;
        if times.is_empty() && !source.unreadable().is_empty() {
            return Err(io::Error::from_raw_os_error(libc::EIO));
        }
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
        Ok(losses)
    }
}

impl From<Problem> for Loss {
    fn from(problem: Problem) -> Self {
        let kind = match problem.kind {
            ProblemKind::Io(_) => LossKind::Unreadable,
            ProblemKind::Limit => LossKind::TooMany,
            ProblemKind::Invalid => LossKind::Damaged,
        };
        Self::new(kind, problem)
    }
}
