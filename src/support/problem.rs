//! What went wrong with a file, and the log line that says so once.

use std::fmt::Display;
use std::hash::{BuildHasher, BuildHasherDefault, Hash};
use std::io::{self, ErrorKind};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use lru::LruCache;
use parking_lot::Mutex;
use xxhash_rust::xxh3::Xxh3Default;

use super::paths::printable;

/// The target in the log of what [`Problem::explain_wait`] says.
pub const WAIT_TARGET: &str = "sdjfs::wait";

pub type Result<T> = std::result::Result<T, Problem>;

/// A failure in the form that users get: file, cause, remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}; {remedy}", printable(file))]
pub struct Problem {
    pub file: PathBuf,
    pub cause: String,
    remedy: String,
    pub kind: ProblemKind,
    /// Names the fault, so that it is logged once however it is worded.
    topic: u64,
}

/// What has caused a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemKind {
    /// The system has refused a call.
    Io(ErrorKind),
    /// The work is larger than one of our limits allows.
    Limit,
    /// The data or the request is wrong.
    Invalid,
}

impl Problem {
    pub fn new(file: &Path, cause: impl Display, remedy: impl Display) -> Self {
        let cause = cause.to_string();
        Self {
            file: file.to_owned(),
            topic: digest(&cause),
            cause,
            remedy: remedy.to_string(),
            kind: ProblemKind::Invalid,
        }
    }

    pub fn of_kind(self, kind: ProblemKind) -> Self {
        Self { kind, ..self }
    }

    /// Names the fault by a `topic`, so that it is logged once even if its message varies.
    pub fn about(mut self, topic: impl Hash) -> Self {
        self.topic = digest(topic);
        self
    }

    pub fn io(file: &Path, error: &io::Error) -> Self {
        let remedy = match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => "check the path",
            ErrorKind::PermissionDenied => "give this user access to it",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
                "free some space and run the command again"
            }
            ErrorKind::ReadOnlyFilesystem | ErrorKind::AlreadyExists => "choose another place",
            ErrorKind::FileTooLarge => {
                "FAT32 holds no file of 4 GiB or more, so select less, or use exFAT or NTFS"
            }
            ErrorKind::OutOfMemory => "name a part of the archive, or allow more memory",
            _ => "check the disk or share that holds it",
        };
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self::new(file, cause, remedy).of_kind(match error.kind() {
            ErrorKind::OutOfMemory => ProblemKind::Limit,
            kind => ProblemKind::Io(kind),
        })
    }

    /// Logs the problem unless it was logged before. Work goes on.
    pub fn warn(&self) {
        if is_news((&self.file, self.topic)) {
            log::warn!("{self}");
        }
    }

    /// The same for the cause of a long wait, which someone may be sitting through right now.
    pub fn explain_wait(&self) {
        if is_news((&self.file, self.topic)) {
            log::warn!(target: WAIT_TARGET, "{self}");
        }
    }
}

/// Names the file that an I/O error belongs to.
pub trait At<T> {
    fn at(self, file: &Path) -> Result<T>;
}

impl<T, E: Into<io::Error>> At<T> for std::result::Result<T, E> {
    fn at(self, file: &Path) -> Result<T> {
        self.map_err(|error| Problem::io(file, &error.into()))
    }
}

/// True the first time that `key` is seen, among the most recent 65,536 keys.
pub fn is_news(key: impl Hash) -> bool {
    const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 16).unwrap();
    static SEEN: LazyLock<Mutex<LruCache<u64, ()>>> =
        LazyLock::new(|| Mutex::new(LruCache::sparse(REMEMBERED)));
    SEEN.lock().put(digest(key), ()).is_none()
}

/// A 64-bit hash that is the same in every run.
pub fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<Xxh3Default>::default().hash_one(value)
}
