//! Puts bytes into the kernel's cache, and takes them out. A request's handler must never do either.

use std::ops::Range;
use std::time::Duration;

use fuser::{INodeNo, Notifier};
use parking_lot::RwLock;

use super::plan::Batch;
use crate::disk::Lent;
use crate::format::FileOffset;
use crate::mount::inode;
use crate::recording::{Recording, Result, Serial};
use crate::view::{Frame, View, by_recording};

#[derive(Default)]
pub struct KernelCache {
    /// Each notification holds a read lock on this. It is `None` before the mount and after it.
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

    /// Puts the batch into the kernel's cache, all but its last page. The reader's request for that page
    /// tells how far it has come.
    ///
    /// Each frame passes the same checks as one that is read. A broken one is left for its reader.
    pub fn push(&self, batch: &Batch<Frame>, view: &View) -> Result<()> {
        let page = rustix::param::page_size() as u64;
        let mut left = batch.pieces.len();
        for run in by_recording(&batch.pieces, |frame| &frame.recording) {
            let reader = run[0].recording.reader()?;
            for frame in run.iter().take_while(|_| !batch.is_called_off()) {
                left -= 1;
                let Ok(picture) = reader.picture(frame.entry) else {
                    continue;
                };
                let content = view.content(frame, &reader, picture)?;
                let mut len = content.len();
                if left == 0 {
                    len = (len - 1) / page * page;
                }
                // Only pages with added bytes need a copy.
                let copied = content.recorded_from().next_multiple_of(page).min(len);
                for part in [0..copied, copied..len] {
                    if part.is_empty() {
                        continue;
                    }
                    content.lend(part.clone(), |bytes| {
                        if !batch.is_called_off() {
                            self.store(inode::of_frame(frame), part.start, bytes);
                        }
                    })?;
                }
            }
        }
        Ok(())
    }

    fn store(&self, ino: INodeNo, offset: u64, bytes: Lent<'_>) {
        if let Some(notifier) = &*self.notifier.read() {
            // SAFETY: fuser hands the slice to `writev` as it is.
            _ = notifier.store(ino, offset, unsafe { bytes.for_system_call() });
        }
    }

    pub fn drop_name(&self, name: &str) {
        if let Some(notifier) = &*self.notifier.read() {
            _ = notifier.inval_entry(INodeNo::ROOT, name.as_ref());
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
