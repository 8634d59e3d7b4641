//! Puts frames into the kernel's cache, and takes them out. Never from a request's handler.

use std::ops::Range;
use std::time::Duration;

use fuser::Notifier;
use parking_lot::RwLock;

use super::plan::Step;
use crate::format::FileOffset;
use crate::mount::inode;
use crate::recording::{Recording, Serial};
use crate::support::problem::Result;
use crate::view::{Frame, by_recording};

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

    /// Each frame passes the same checks as one that is read. A broken one is left for its reader.
    pub fn push(&self, step: &Step<Frame>) -> Result<()> {
        let page = rustix::param::page_size() as u64;
        let mut left = step.frames.len();
        for run in by_recording(&step.frames, |frame| &frame.recording) {
            let reader = run[0].recording.reader()?;
            for frame in run {
                if step.is_called_off() {
                    return Ok(());
                }
                left -= 1;
                let (Ok(picture), Ok(ino)) = (reader.picture(frame.entry), inode::of_frame(frame))
                else {
                    continue;
                };
                let mut len = u64::from(picture.len());
                if left == 0 {
                    // The step's last page is held back.
                    len = (len - 1) / page * page;
                }
                reader.lend(&picture, 0..len, |bytes| {
                    if let Some(notifier) = &*self.notifier.read()
                        && !step.is_called_off()
                    {
                        _ = notifier.store(ino, 0, bytes);
                    }
                })?;
            }
        }
        Ok(())
    }

    /// Drops the frames of `recording` that start within `offsets`.
    pub fn invalidate(
        &self,
        recording: &Recording,
        serial: Serial,
        offsets: Range<FileOffset>,
    ) -> Result<()> {
        for page in &recording.frames()?.pages {
            for entry in recording.page(page)?.iter() {
                if offsets.contains(&entry.offset)
                    && let Ok(ino) = inode::of_record(serial, entry.offset)
                    && let Some(notifier) = &*self.notifier.read()
                {
                    _ = notifier.inval_inode(ino, 0, 0);
                }
            }
        }
        Ok(())
    }
}
