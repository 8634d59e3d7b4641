//! Keeps the files that were used last open, within the process's limit on descriptors.
//!
//! Closing a file on a share can take long, so none is dropped while the lock is held.

use std::io;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lru::LruCache;
use parking_lot::Mutex;

use super::DiskFile;
use crate::support::limits::LIMITS;

/// A file is closed after this long, in use or not, so that a deleted one gives its space back.
const MAX_OPEN: Duration = Duration::from_secs(20);

/// The caller chooses the keys. A key stands for one file in one state.
pub struct OpenFiles(Mutex<LruCache<u64, OpenFile>>);

struct OpenFile {
    file: Arc<DiskFile>,
    opened: Instant,
}

impl Default for OpenFiles {
    fn default() -> Self {
        let capacity = NonZeroUsize::new(LIMITS.open_recordings).unwrap_or(NonZeroUsize::MIN);
        Self(Mutex::new(LruCache::new(capacity)))
    }
}

impl OpenFiles {
    pub fn get(&self, key: u64) -> Option<Arc<DiskFile>> {
        Some(Arc::clone(&self.0.lock().get(&key)?.file))
    }

    pub fn open(&self, key: u64, path: &Path) -> io::Result<Arc<DiskFile>> {
        let file = Arc::new(DiskFile::open(path)?);
        let open = OpenFile {
            file: Arc::clone(&file),
            opened: Instant::now(),
        };
        let _evicted = self.0.lock().push(key, open);
        Ok(file)
    }

    pub fn close(&self, key: u64) {
        let _closed = self.0.lock().pop(&key);
    }

    /// Closes the files that have been open for too long. Whoever needs one opens it again.
    pub fn close_old(&self) {
        let mut old = Vec::new();
        for (key, open) in self.0.lock().iter() {
            if open.opened.elapsed() > MAX_OPEN {
                old.push(*key);
            }
        }
        for key in old {
            self.close(key);
        }
    }
}
