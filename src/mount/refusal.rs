//! Why a request fails.

use fuser::Errno;

use crate::support::problem::Problem;

pub type Answer<T> = Result<T, Refusal>;

#[derive(Debug)]
pub enum Refusal {
    Errno(Errno),
    Problem(Problem),
}

impl Refusal {
    /// What the client is told. Of a problem it gets `EIO`, and the log gets the reason.
    pub fn report(self) -> Errno {
        match self {
            Self::Errno(errno) => errno,
            Self::Problem(problem) => {
                problem.warn();
                Errno::EIO
            }
        }
    }
}

impl From<Errno> for Refusal {
    fn from(errno: Errno) -> Self {
        Self::Errno(errno)
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}
