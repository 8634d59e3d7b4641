//! Puts bytes into the kernel's cache, and takes them out. A request's handler must never do either.

use std::ops::Range;
use std::time::Duration;

use fuser::{INodeNo, Notifier};
use parking_lot::RwLock;

use crate::disk::Lent;
use crate::format::FileOffset;
use crate::mount::inode;
use crate::recording::{Recording, Result, Serial};

#[derive(Default)]
pub struct KernelCache {
    /// Read-locked during each notification, and `None` before the mount and after it.
    notifier: RwLock<Option<Notifier>>,
}

impl KernelCache {
    pub fn start(&self, notifier: Notifier) {
        *self.notifier.write() = Some(notifier);
    }

    pub fn stop(&self) {
        if let Some(mut notifier) = self.notifier.try_write_for(Duration::from_secs(2)) {
            *notifier = None;
        }
    }

    pub fn store(&self, ino: INodeNo, offset: u64, bytes: Lent<'_>) {
        if let Some(notifier) = &*self.notifier.read() {
            // SAFETY: fuser hands the slice to `writev` as it is.
            _ = notifier.store(ino, offset, unsafe { bytes.for_system_call() });
        }
    }

    /// Drops the frames of `recording` that start within `offsets`.
    pub fn invalidate(
        &self,
        recording: &Recording,
        serial: Serial,
        offsets: Range<FileOffset>,
    ) -> Result<()> {
        for page in recording.pages()? {
            for entry in recording.frames_of(page)?.iter() {
                if offsets.contains(&entry.offset)
                    && let Some(notifier) = &*self.notifier.read()
                {
                    _ = notifier.inval_inode(inode::of_record(serial, entry.offset), 0, 0);
                }
            }
        }
        Ok(())
    }
}
