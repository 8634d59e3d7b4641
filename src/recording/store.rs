//! What all recordings of one archive share: settings, the caches and the open files.

use std::path::{Path, PathBuf};

use super::identity::ContentId;
use crate::catalog::Catalog;
use crate::disk::OpenFiles;
use crate::format::Layouts;
use crate::scan::PageFrames;
use crate::support::cache::Cache;

/// Names one page's frames in the cache.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PageKey {
    pub content: ContentId,
    /// A hash of the page.
    pub page: u64,
}

pub struct Store {
    /// The folder that recordings are named from.
    pub root: PathBuf,
    pub layouts: Layouts,
    pub use_index: bool,
    pub catalog: Catalog,
    pub files: OpenFiles,
    pub(super) pages: Cache<PageKey, PageFrames>,
}

impl Store {
    pub fn new(
        root: PathBuf,
        layouts: Layouts,
        use_index: bool,
        cache_bytes: usize,
        catalog: Catalog,
    ) -> Self {
        Self {
            root,
            layouts,
            use_index,
            catalog,
            files: OpenFiles::default(),
            pages: Cache::new(cache_bytes),
        }
    }

    /// The path of a `file` of the archive, relative to that.
    pub fn name_of<'a>(&self, file: &'a Path) -> &'a Path {
        file.strip_prefix(&self.root).unwrap_or(file)
    }

    /// Where the file of this name is.
    pub fn path(&self, name: &Path) -> PathBuf {
        self.root.join(name)
    }
}
