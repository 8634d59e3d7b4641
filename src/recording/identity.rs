//! Whether a changed file is still the recording that it was.
//!
//! Inode numbers and the kernel's cached bytes hang on the answer. Path, size, mtime and the file's
//! own inode do not give it: files are renamed, a mirror replaces a growing one, a share changes
//! inodes on reconnecting. The first bytes of the first and last records do.

use std::hash::Hash;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Pair, Recording, Store};
use crate::catalog::{Kind, Lookup};
use crate::disk::{FileStat, Source};
use crate::format::FileOffset;
use crate::scan::ends::Ends;
use crate::scan::walk::Record;
use crate::support::problem::{Problem, ProblemKind, Result, digest};

/// So many bytes of a record are hashed. That reaches past a JPEG's tables, which are alike in all
/// frames, into its picture.
const FINGERPRINT: usize = 2048;

/// Names a stretch of one recording. With an offset it names one frame for the life of the process,
/// and from run to run while the catalog is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Serial(pub u32);

/// Names a file's bytes in the caches. It stays the same while the file is only appended to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ContentId(u64);

/// A hash that differs between any two recordings whose frames may differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(u64);

impl ContentId {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl Version {
    /// It is made from what the frames depend on, so that it is the same in the next mount.
    pub(super) fn of(origin: impl Hash) -> Self {
        Self(digest(origin))
    }
}

/// A serial, and the offset from which it holds.
#[derive(Clone, Copy)]
struct Stretch {
    start: FileOffset,
    serial: Serial,
}

impl Stretch {
    fn new(store: &Store, pair: &Pair, lookup: &Lookup, start: FileOffset) -> Result<Self> {
        let path = store.path(&pair.data);
        let Some(number) = store.catalog.number(Kind::Recording, &path, lookup) else {
            let cause = format!("more than {} recordings were seen", Kind::Recording.most());
            let remedy = "mount again, or name a part of the archive";
            return Err(Problem::new(&path, cause, remedy).of_kind(ProblemKind::Limit));
        };
        Ok(Self {
            start,
            serial: Serial(number),
        })
    }
}

/// The first and the last intact record. Two files that share one of them are copies of each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fingerprints {
    pub first: Fingerprint,
    pub last: Fingerprint,
}

impl Fingerprints {
    pub fn of(ends: &Ends, data: &dyn Source) -> io::Result<Self> {
        Ok(Self {
            first: Fingerprint::of(&ends.first, data)?,
            last: Fingerprint::of(&ends.last, data)?,
        })
    }
}

/// A digest of a record's first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fingerprint {
    pub(super) offset: FileOffset,
    len: u32,
    digest: u64,
}

impl Fingerprint {
    fn of(record: &Record, data: &dyn Source) -> io::Result<Self> {
        let digest = Self::digest(record.offset, record.header.len, data)?;
        Ok(Self {
            offset: record.offset,
            len: record.header.len,
            digest,
        })
    }

    pub fn is_in(self, data: &dyn Source) -> io::Result<bool> {
        Ok(Self::digest(self.offset, self.len, data)? == self.digest)
    }

    fn end(self) -> FileOffset {
        self.offset + self.len.into()
    }

    fn digest(offset: FileOffset, len: u32, data: &dyn Source) -> io::Result<u64> {
        let bytes = &mut [0; FINGERPRINT][..FINGERPRINT.min(len as usize)];
        data.read(offset, bytes)?;
        Ok(digest(bytes))
    }
}

#[derive(Clone)]
pub struct Identity {
    /// A truncation starts a new one, because other frames may then be written at old offsets.
    stretches: Vec<Stretch>,
    pub(super) content: ContentId,
    /// Whether frames that keep their serial may have other bytes than before.
    pub was_rewritten: bool,
    pub(super) fingerprints: Fingerprints,
    /// Where the files are now. All versions share it, so that one which is held follows a rename.
    place: Arc<Mutex<Arc<Pair>>>,
}

impl Identity {
    pub(super) fn new(
        store: &Store,
        pair: &Arc<Pair>,
        lookup: &Lookup,
        fingerprints: Fingerprints,
    ) -> Result<Self> {
        Ok(Self {
            stretches: vec![Stretch::new(store, pair, lookup, FileOffset::START)?],
            content: ContentId::new(),
            was_rewritten: false,
            fingerprints,
            place: Arc::new(Mutex::new(Arc::clone(pair))),
        })
    }

    pub fn serials(&self) -> impl Iterator<Item = Serial> {
        self.stretches.iter().map(|stretch| stretch.serial)
    }

    /// The serial of the frame at `offset`.
    pub fn serial_at(&self, offset: FileOffset) -> Serial {
        let behind = self
            .stretches
            .partition_point(|stretch| stretch.start <= offset);
        self.stretches[behind - 1].serial
    }

    /// A hash that is equal for a recording and its copies, under any name and however far they have grown.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprints.first.digest
    }

    /// Whether it is a later version of `earlier`.
    pub fn continues(&self, earlier: &Self) -> bool {
        Arc::ptr_eq(&self.place, &earlier.place)
    }

    /// Where the files were last seen.
    pub(super) fn place(&self) -> Arc<Pair> {
        Arc::clone(&self.place.lock())
    }

    /// Whether `data` is this recording, grown or cut short.
    pub(super) fn lives_on_in(&self, data: &dyn Source) -> io::Result<bool> {
        let Fingerprints { first, last } = self.fingerprints;
        Ok(first.is_in(data)? && (data.end() < last.end() || last.is_in(data)?))
    }
}

impl Recording {
    /// The identity of a `.sdj` in which this recording lives on. `stat` is that file's.
    pub(super) fn continued_identity(
        &self,
        pair: &Arc<Pair>,
        stat: FileStat,
        fingerprints: Fingerprints,
    ) -> Result<Identity> {
        let mut identity = self.identity.clone();
        let (old_last, last) = (identity.fingerprints.last, fingerprints.last);
        if FileOffset(stat.len) < old_last.end() {
            let stretches = &mut identity.stretches;
            stretches.retain(|stretch| stretch.start < last.end());
            let unknown = Lookup::default();
            stretches.push(Stretch::new(&self.store, pair, &unknown, last.end())?);
        }
        let has_grown = stat.len > self.stats.data.len || last.offset > old_last.offset;
        identity.was_rewritten = !has_grown && !stat.is_same_state(&self.stats.data);
        if identity.was_rewritten {
            identity.content = ContentId::new();
        }
        identity.fingerprints = fingerprints;
        *identity.place.lock() = Arc::clone(pair);
        Ok(identity)
    }
}
