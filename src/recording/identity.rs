//! Whether a changed file is still the recording that it was.
//!
//! Inode numbers and the kernel's cached bytes hang on the answer. Size, mtime and the file's own
//! inode do not give it (a mirror replaces a growing file, a share changes inodes on reconnecting), so
//! the first bytes of the first and last records do.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;

use super::source::Source;
use super::{Ends, Pair, Record, Recording, Stamp, Store};
use crate::support::problem::digest;

/// Reaches past a JPEG's tables, which are alike in all frames, into its picture.
const FINGERPRINT: usize = 2048;

/// Names a stretch of one recording. With an offset it names one frame for the life of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Serial(pub u32);

impl Serial {
    fn next() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

pub(super) struct Identity {
    /// Each serial with the offset from which it holds. A truncation starts a new one, because other
    /// frames may then be written at old offsets.
    serials: Vec<(u64, Serial)>,
    /// Stays the same while the file is only appended to.
    pub content: u64,
    /// Whether frames that keep their serial may have other bytes than before.
    rewritten: bool,
    fingerprints: [u64; 2],
    /// Where the files are now. All versions share it, so that one which is held follows a rename.
    place: Arc<Mutex<Arc<Pair>>>,
}

impl Identity {
    pub fn new(
        store: &Store,
        pair: &Arc<Pair>,
        data: &dyn Source,
        stamp: &Stamp,
        ends: &Ends,
        previous: Option<&Recording>,
    ) -> io::Result<Self> {
        let fingerprints = [
            fingerprint(data, &ends.first)?,
            fingerprint(data, &ends.last)?,
        ];
        let old = match previous {
            Some(old) if old.lives_on_in(data)? => old,
            _ => {
                let serials = vec![(0, Serial::next())];
                let place = Arc::new(Mutex::new(Arc::clone(pair)));
                return Ok(Self {
                    serials,
                    content: store.unique(),
                    rewritten: false,
                    fingerprints,
                    place,
                });
            }
        };
        let mut serials = old.identity.serials.clone();
        if stamp.len < old.ends.last.end() {
            serials.retain(|(from, _)| *from < ends.last.end());
            serials.push((ends.last.end(), Serial::next()));
        }
        let grown = stamp.len > old.stamp.len || ends.last.offset > old.ends.last.offset;
        let rewritten = !stamp.is_same_state(&old.stamp) && !grown;
        *old.identity.place.lock() = Arc::clone(pair);
        let read_whole = old.checks.lock().retry.is_none();
        let same = !rewritten && read_whole && ends.layouts == old.ends.layouts;
        Ok(Self {
            serials,
            content: if same {
                old.identity.content
            } else {
                store.unique()
            },
            rewritten,
            fingerprints,
            place: Arc::clone(&old.identity.place),
        })
    }
}

impl Recording {
    pub fn serials(&self) -> impl Iterator<Item = Serial> {
        self.identity.serials.iter().map(|(_, serial)| *serial)
    }

    /// Equal for a recording and its copies, under any name and however far they have grown.
    pub fn fingerprint(&self) -> u64 {
        self.identity.fingerprints[0]
    }

    /// Whether it is a later version of `earlier`.
    pub fn continues(&self, earlier: &Self) -> bool {
        Arc::ptr_eq(&self.identity.place, &earlier.identity.place)
    }

    /// Where its files were last seen.
    pub(super) fn place(&self) -> Arc<Pair> {
        Arc::clone(&self.identity.place.lock())
    }

    /// The serial of the frame at `offset`.
    pub fn serial_at(&self, offset: u64) -> Serial {
        let serials = &self.identity.serials;
        serials[serials.partition_point(|(from, _)| *from <= offset) - 1].1
    }

    /// Whether bytes that were served from the previous version may have changed.
    pub fn was_rewritten(&self) -> bool {
        self.identity.rewritten
    }

    /// Whether `data` is this recording, grown or cut short.
    pub(super) fn lives_on_in(&self, data: &dyn Source) -> io::Result<bool> {
        let [first, last] = self.identity.fingerprints;
        Ok(fingerprint(data, &self.ends.first)? == first
            && (data.len() < self.ends.last.end() || fingerprint(data, &self.ends.last)? == last))
    }
}

fn fingerprint(data: &dyn Source, record: &Record) -> io::Result<u64> {
    let bytes = &mut [0; FINGERPRINT][..FINGERPRINT.min(record.header.len as usize)];
    data.read(record.offset, bytes)?;
    Ok(digest(bytes))
}
