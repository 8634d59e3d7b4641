//! What went wrong with a file, and the log line that says so once.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::hash::{BuildHasher, BuildHasherDefault, Hash};
use std::io::{self, ErrorKind};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::LazyLock;

use lru::LruCache;
use parking_lot::Mutex;
use xxhash_rust::xxh3::Xxh3Default;

use super::paths::printable;

pub type Result<T> = std::result::Result<T, Problem>;

/// A failure in the form that users get: file, cause, remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{file}: {cause}; {remedy}")]
pub struct Problem {
    file: String,
    pub cause: String,
    pub remedy: String,
    pub kind: ErrorKind,
    /// Names the fault, so that it is logged once however it is worded.
    topic: u64,
    /// Whether the answer rested on something that has been replaced or moved since, so that asking
    /// again may succeed.
    pub is_outdated: bool,
}

impl Problem {
    pub fn new(file: &Path, cause: impl Display, remedy: impl Display) -> Self {
        let cause = cause.to_string();
        Self {
            file: printable(file),
            topic: digest(&cause),
            cause,
            remedy: remedy.to_string(),
            kind: ErrorKind::InvalidData,
            is_outdated: false,
        }
    }

    /// For a message that varies while the fault, named by `topic`, stays the same.
    pub fn about(mut self, topic: impl Hash) -> Self {
        self.topic = digest(topic);
        self
    }

    pub fn outdated(mut self) -> Self {
        self.is_outdated = true;
        self
    }

    pub fn io(file: &Path, error: &io::Error) -> Self {
        let remedy = match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => "check the path",
            ErrorKind::PermissionDenied => "give this user access to it",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
                "free some space and run the command again"
            }
            ErrorKind::ReadOnlyFilesystem | ErrorKind::FileTooLarge | ErrorKind::AlreadyExists => {
                "choose another place"
            }
            _ => "check the disk or share that holds it",
        };
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self {
            kind: error.kind(),
            ..Self::new(file, cause, remedy)
        }
    }

    /// Logs the problem unless it was logged before. Work goes on.
    pub fn warn(&self) {
        if is_news((&self.file, self.topic)) {
            log::warn!("{self}");
        }
    }

    /// Like `warn`, for a problem that hides frames which may be intact. The exit status remembers it.
    pub fn skip(&self) {
        let message = self.to_string();
        let mut skipped = SKIPPED.lock();
        if skipped.len() < MAX_SKIPPED {
            skipped.insert(message);
        }
        drop(skipped);
        self.warn();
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

const MAX_SKIPPED: usize = 1000;

static SKIPPED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Whether any problem was reported with [`Problem::skip`].
pub fn anything_skipped() -> bool {
    !SKIPPED.lock().is_empty()
}

/// The messages of the first thousand of those.
pub fn skipped_so_far() -> Vec<String> {
    SKIPPED.lock().iter().cloned().collect()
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
