//! One `.sdj`/`.stx` pair as a sequence of frames. This layer knows nothing of folders or zones.
//!
//! A [`Recording`] is a value: the pair as it was at one moment. Each of its pages is either taken from
//! the index or verified against its records. It never changes, so whoever holds one keeps a consistent
//! picture. When the files change, the archive opens a new one. When a read proves a page wrong, the
//! question fails with [`Error::Corrected`], which carries the recording that is to replace this one.
//!
//! The cache of pages and the catalog hold only what reading the files again would give. So they make
//! an answer quicker, and never different.

pub mod audit;
mod error;
mod faults;
mod glimpse;
mod headers;
mod identity;
mod loss;
mod open;
mod pages;
mod pair;
mod read;
mod store;
mod stored;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use once_cell::sync::OnceCell;

pub use self::error::{Error, OpenError, Result};
pub use self::glimpse::Glimpse;
use self::identity::Identity;
pub use self::identity::{Fingerprint, Fingerprints, Serial, Version};
pub use self::loss::Loss;
pub use self::open::open;
use self::pages::PageList;
pub use self::pair::{Pair, PairStats};
pub use self::read::{Picture, Reader};
pub use self::store::Store;
pub use self::stored::look_up;
use crate::format::{FileOffset, Time};
use crate::scan::ends::Ends;
pub use crate::scan::{FrameEntry, FrameInfo, LossKind};

#[derive(Clone)]
pub struct Recording {
    store: Arc<Store>,
    pub pair: Arc<Pair>,
    pub stats: PairStats,
    pub ends: Ends,
    pub identity: Identity,
    pub version: Version,
    /// The times of the first and the last frame in the file.
    pub first_time: Time,
    pub last_time: Time,
    /// Whether those two are in order and at most two hours apart, and so tell which hours it feeds.
    pub is_placed_by_ends: bool,
    /// Whether a recorder may still be writing to the `.sdj`.
    is_being_written: bool,
    /// Whether both files have been left alone for a while. Only then does the catalog keep anything.
    pub is_settled: bool,
    /// Whether a read failed while it was opened.
    has_unread_ends: bool,
    /// The list is made when it is first needed, since that takes reading the index.
    list: OnceCell<Arc<PageList>>,
    /// The list of this recording when it was shorter. Most of its pages still hold.
    earlier_list: Option<Arc<PageList>>,
}

impl Recording {
    /// The path of the `.sdj` below the archive.
    pub fn name(&self) -> &Path {
        &self.pair.data
    }

    /// The key of recording order, which numbers the frames that share a time.
    pub fn order(&self) -> (Time, &Path) {
        (self.first_time, self.name())
    }

    pub fn path(&self) -> PathBuf {
        self.store.path(self.name())
    }

    fn end(&self) -> FileOffset {
        FileOffset(self.stats.data.len)
    }

    /// Whether a read has failed, so that it may show less than the files hold.
    pub fn has_read_errors(&self) -> bool {
        self.has_unread_ends || self.list.get().is_some_and(|list| list.has_read_errors)
    }

    /// The frame whose record starts at `offset`.
    pub fn frame_at(&self, offset: FileOffset) -> Result<Option<FrameEntry>> {
        let Some(page) = self.list()?.page_at(offset) else {
            return Ok(None);
        };
        let frames = self.frames_of(page)?;
        Ok(frames.position(offset).map(|at| frames.get(at)))
    }

    pub fn has_frame_in(&self, times: &Range<Time>) -> Result<bool> {
        for page in self.pages()? {
            if page.times.start >= times.end || page.times.end <= times.start {
                continue;
            }
            let is_within = |frame: FrameEntry| times.contains(&frame.time);
            if times.contains(&page.times.start) || self.frames_of(page)?.iter().any(is_within) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
