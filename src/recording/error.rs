//! The ways in which a recording can fail to answer, as far as callers tell them apart.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use super::{LossKind, Pair, Recording, Version};
use crate::support::problem::Problem;

pub type Result<T> = std::result::Result<T, Error>;

/// After the last two, `Archive::ask` publishes a new recording and asks again.
pub enum Error {
    Failed(Problem),
    /// The `.sdj` of `pair` has been renamed, deleted or replaced.
    Moved {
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
            Error::Failed(problem) | Error::Moved { problem, .. } => problem,
            Error::Corrected { successor, .. } => {
                let remedy = "check the disk or share that holds it";
                Self::new(&successor.path(), "its frames keep changing", remedy)
            }
        }
    }
}

/// Why a pair of files gave no recording.
pub enum OpenError {
    /// The file is gone, or a recorder has only just made it. There is nothing to report.
    NothingThere,
    /// Unless the file could not be read, it will give no frame until it changes.
    Lost(LossKind, Problem),
}

impl OpenError {
    pub(super) fn io(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::NothingThere,
            ErrorKind::InvalidInput => Self::Lost(LossKind::NoLayout, Problem::io(path, error)),
            _ => Self::Lost(LossKind::Unreadable, Problem::io(path, error)),
        }
    }
}

impl From<Problem> for OpenError {
    fn from(problem: Problem) -> Self {
        Self::Lost(LossKind::Unreadable, problem)
    }
}
