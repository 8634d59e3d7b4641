//! Whether a changed file is still the recording that it was.
//!
//! Inode numbers and the kernel's cached bytes hang on the answer. Size, mtime and the file's own
//! inode do not give it (a mirror replaces a growing file, a share changes inodes on reconnecting), so
//! the first bytes of the first and last records do.

use std::io;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::source::Source;
use super::{Ends, Record, Recording, Stamp, Store};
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
}

impl Identity {
    pub fn new(
        store: &Store,
        data: &dyn Source,
        stamp: &Stamp,
        ends: &Ends,
        previous: Option<&Recording>,
    ) -> io::Result<Self> {
        let fingerprints = [fingerprint(data, &ends.first)?, fingerprint(data, &ends.last)?];
        let old = match previous {
            Some(old) if old.lives_on_in(data)? => old,
            _ => {
                let serials = vec![(0, Serial::next())];
                return Ok(Self { serials, content: store.unique(), rewritten: false, fingerprints });
            }
        };
        let mut serials = old.identity.serials.clone();
        if stamp.len < old.ends.last.end() {
            serials.retain(|(from, _)| *from < ends.last.end());
            serials.push((ends.last.end(), Serial::next()));
        }
        let grown = stamp.len > old.stamp.len || ends.last.offset > old.ends.last.offset;
        let rewritten = *stamp != old.stamp && !(grown && stamp.inode == old.stamp.inode);
        let read_whole = old.checks.lock().retry.is_none();
        let same = !rewritten && read_whole && ends.layouts == old.ends.layouts;
        Ok(Self {
            serials,
            content: if same { old.identity.content } else { store.unique() },
            rewritten,
            fingerprints,
        })
    }
}

impl Recording {
    pub fn serials(&self) -> impl Iterator<Item = Serial> {
        self.identity.serials.iter().map(|(_, serial)| *serial)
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
