//! The ways in which a recording can fail to answer, as far as callers tell them apart.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use super::{Loss, LossKind, Pair, Recording, Version};
use crate::support::problem::{Problem, ProblemKind};

pub type Result<T> = std::result::Result<T, Error>;

/// After the last two, `Archive::ask` publishes a new recording and asks again.
pub enum Error {
    /// One frame, or the question itself, has failed. The recording's other frames may be fine.
    Failed(Problem),
    /// The system does not give the `.sdj` of `pair`, whose recording has version `of`. It may also have been
    /// renamed, deleted or replaced.
    Unreadable {
        of: Version,
        pair: Arc<Pair>,
        problem: Problem,
    },
    /// A page of the recording with version `of` has proved wrong, and `successor` has it right.
    Corrected {
        of: Version,
        successor: Arc<Recording>,
    },
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Failed(problem)
    }
}

/// A caller who cannot ask again gets the error as a message.
impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Failed(problem) | Error::Unreadable { problem, .. } => problem,
            Error::Corrected { successor, .. } => {
                let remedy = "check the disk or share that holds it";
                Self::new(&successor.path(), "its frames keep changing", remedy)
                    .of_kind(ProblemKind::Io(ErrorKind::Other))
            }
        }
    }
}

/// Why a pair of files gave no recording.
pub enum OpenError {
    /// The file is gone, or a recorder has only just made it. There is nothing to report.
    NothingThere,
    /// Unless the file could not be read, it will give no frame until it changes.
    Lost(Box<Loss>),
}

impl OpenError {
    pub(super) fn lost(kind: LossKind, problem: Problem) -> Self {
        Self::Lost(Box::new(Loss::new(kind, problem)))
    }

    pub(super) fn io(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::NothingThere,
            ErrorKind::InvalidInput => Self::lost(LossKind::NoLayout, Problem::io(path, error)),
            _ => Problem::io(path, error).into(),
        }
    }
}

impl From<Problem> for OpenError {
    fn from(problem: Problem) -> Self {
        Self::Lost(Box::new(problem.into()))
    }
}
