//! The viewer's files that the kernel knows of.
//!
//! As with a video, each version of one is another inode, so no reader sees parts of two. Their bytes
//! are made for the first `stat`, and made again if the cache has dropped them since.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fuser::{Errno, INodeNo};

use super::attr::{Attr, Ownership};
use super::counted::Counted;
use super::inode;
use super::refusal::{Answer, Refusal};
use crate::format::Time;
use crate::support::cache::Cache;
use crate::support::problem::{Result, digest};
use crate::viewer::{File, Viewer};

/// The kernel keeps what has been read, so this only bridges the time from `stat` to `read`.
const CACHE_BYTES: usize = 4 << 20;

pub struct ViewerFiles {
    pub viewer: Viewer,
    known: Counted<Known>,
    bytes: Cache<INodeNo, [u8]>,
}

/// One version of a file.
#[derive(Clone)]
pub struct Version {
    pub ino: INodeNo,
    file: File,
    modified: Time,
}

struct Known {
    version: Version,
    first_made: OnceLock<Fingerprint>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Fingerprint {
    len: u64,
    digest: u64,
}

impl Fingerprint {
    fn of(bytes: &[u8]) -> Self {
        Self {
            len: bytes.len() as u64,
            digest: digest(bytes),
        }
    }
}

impl ViewerFiles {
    pub fn new(viewer: Viewer) -> Self {
        Self {
            viewer,
            known: Counted::default(),
            bytes: Cache::new(CACHE_BYTES),
        }
    }

    /// The file as it is now.
    pub fn version(&self, file: File) -> Result<Version> {
        let state = self.viewer.state(&file)?;
        Ok(Version {
            ino: inode::of_viewer_file(&self.viewer.path(&file)?, state.version),
            file,
            modified: state.modified,
        })
    }

    /// Counts one lookup.
    pub fn remember(&self, version: Version) {
        self.known.remember(version.ino, || Known {
            version,
            first_made: OnceLock::new(),
        });
    }

    pub fn forget(&self, ino: INodeNo, lookups: u64) {
        self.known.forget(ino, lookups);
    }

    pub fn file(&self, ino: INodeNo) -> Answer<File> {
        Ok(self.known.get(ino)?.version.file.clone())
    }

    pub fn attr(&self, ino: INodeNo, ownership: &Ownership) -> Answer<Attr> {
        let known = self.known.get(ino)?;
        let len = match known.first_made.get() {
            Some(made) => made.len,
            None => self.bytes_of(&known)?.len() as u64,
        };
        Ok(ownership.generated(ino, known.version.modified, len))
    }

    pub fn read(&self, ino: INodeNo, part: Range<u64>, send: impl FnOnce(&[u8])) -> Answer<()> {
        let bytes = self.bytes_of(&*self.known.get(ino)?)?;
        let within = |at: u64| at.min(bytes.len() as u64) as usize;
        send(&bytes[within(part.start)..within(part.end)]);
        Ok(())
    }

    fn bytes_of(&self, known: &Known) -> Answer<Arc<[u8]>> {
        let make = |_| -> Answer<(Arc<[u8]>, usize)> {
            let bytes = self.viewer.bytes(&known.version.file)?;
            let made = Fingerprint::of(&bytes);
            if *known.first_made.get_or_init(|| made) != made {
                return Err(Refusal::Errno(Errno::ESTALE));
            }
            Ok((bytes.into(), made.len as usize))
        };
        // The cache may have bytes from before the kernel last forgot this inode.
        let is_checked = |_: &[u8]| known.first_made.get().is_some();
        self.bytes.get_or_load(known.version.ino, is_checked, make)
    }
}
