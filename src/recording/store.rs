//! What all recordings of one archive share: settings, the caches and the open files.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use lru::LruCache;
use memmap2::{Advice, Mmap, MmapOptions};
use parking_lot::Mutex;

use super::identity::ContentId;
use super::list::PageFrames;
use super::medium::Medium;
use super::source::{self, Bytes};
use crate::catalog::Catalog;
use crate::format::{FileOffset, Layouts};
use crate::support::cache::Cache;
use crate::support::limits::LIMITS;

/// A file is closed after this long, in use or not, so that a deleted one gives its space back.
const MAX_OPEN: Duration = Duration::from_secs(20);

/// Names one page's frames in the cache.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PageKey {
    pub content: ContentId,
    pub start: FileOffset,
    pub digest: u64,
}

/// Names one open file. A mirror replaces a growing file, so the content alone does not.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FileKey {
    pub content: ContentId,
    pub inode: u64,
}

pub struct Store {
    /// The folder that recordings are named from.
    pub root: PathBuf,
    pub layouts: Layouts,
    pub use_index: bool,
    pub catalog: Catalog,
    /// By device.
    media: Mutex<HashMap<u64, Arc<Medium>>>,
    pub(super) pages: Cache<PageKey, PageFrames>,
    files: Mutex<LruCache<FileKey, Arc<OpenFile>>>,
}

impl Store {
    /// Where the file of this name is. Entering a camera asks that several times for each file, and
    /// `join` would allocate twice.
    pub fn path(&self, name: &Path) -> PathBuf {
        let len = self.root.as_os_str().len() + 1 + name.as_os_str().len();
        let mut path = PathBuf::with_capacity(len);
        path.push(&self.root);
        path.push(name);
        path
    }

    pub fn new(
        root: PathBuf,
        layouts: Layouts,
        use_index: bool,
        cache_bytes: usize,
        catalog: Catalog,
    ) -> Self {
        let files = Mutex::new(LruCache::new(
            NonZeroUsize::new(LIMITS.open_recordings).unwrap_or(NonZeroUsize::MIN),
        ));
        Self {
            root,
            layouts,
            use_index,
            catalog,
            media: Mutex::default(),
            pages: Cache::new(cache_bytes),
            files,
        }
    }

    /// Reads the same files in another folder, and keeps nothing.
    pub fn for_copy_in(&self, root: &Path) -> Self {
        Self::new(
            root.to_owned(),
            self.layouts,
            self.use_index,
            0,
            Catalog::new(None),
        )
    }

    /// Closes the files that have been open for too long. Whoever needs one opens it again.
    pub fn close_old_files(&self) {
        let mut files = self.files.lock();
        let old: Vec<_> = files
            .iter()
            .filter(|(_, file)| file.opened.elapsed() > MAX_OPEN)
            .map(|(key, _)| *key)
            .collect();
        let closing: Vec<_> = old.iter().map(|key| files.pop(key)).collect();
        drop(files);
        drop(closing);
    }

    /// A file that had less than `len` bytes is opened again: on some object stores a descriptor
    /// stays with the object as it was.
    pub(super) fn open(&self, key: FileKey, name: &Path, len: u64) -> io::Result<Arc<OpenFile>> {
        if let Some(file) = self.files.lock().get(&key)
            && file.opened_for >= len
        {
            return Ok(Arc::clone(file));
        }
        let (file, stamp) = source::open(&self.root.join(name))?;
        let device = file.metadata()?.dev();
        let file = Arc::new(OpenFile {
            file,
            medium: Arc::clone(self.media.lock().entry(device).or_default()),
            opened_for: len,
            len: stamp.len,
            opened: Instant::now(),
            map: OnceLock::new(),
        });
        // Bound to a name so that it is closed after the lock is released: a share may take its time.
        let _evicted = self.files.lock().push(key, Arc::clone(&file));
        Ok(file)
    }

    pub(super) fn close(&self, key: FileKey) {
        let _closed = self.files.lock().pop(&key);
    }
}

pub struct OpenFile {
    pub file: File,
    pub medium: Arc<Medium>,
    /// The length that the recording had for which it was opened.
    opened_for: u64,
    len: u64,
    opened: Instant,
    map: OnceLock<Option<Mmap>>,
}

impl OpenFile {
    /// These bytes in a mapping of the file, or `None` if they cannot be mapped or were appended since
    /// it was opened. The slice may be handed to a system call and must never be read: see below.
    pub(super) fn mapped(&self, bytes: Bytes) -> Option<&[u8]> {
        if !LIMITS.may_map {
            return None;
        }
        let map = self.map.get_or_init(|| {
            // SAFETY: the file may shrink or vanish, and touching the mapping then raises SIGBUS. No code in
            // this process touches it: slices go straight to `writev`, which fails with EFAULT instead.
            let map = unsafe {
                MmapOptions::new()
                    .len(self.len.try_into().ok()?)
                    .map(&self.file)
            }
            .ok()?;
            _ = map.advise(Advice::Random);
            Some(map)
        });
        let map = map.as_ref()?;
        let bytes = usize::try_from(bytes.start.0).ok()?..usize::try_from(bytes.end.0).ok()?;
        let slice = map.get(bytes.clone())?;
        // One call maps all the pages, where the copy would fault on each. It also finds unreadable ones.
        match map.advise_range(Advice::PopulateRead, bytes.start, bytes.len()) {
            Err(error) if error.raw_os_error() != Some(libc::EINVAL) => None,
            _ => Some(slice),
        }
    }
}
