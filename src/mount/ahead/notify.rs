//! Puts frames into the kernel's cache, and takes them out. Never from a request's handler.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use fuser::{INodeNo, Notifier};
use parking_lot::RwLock;

use super::plan::Step;
use crate::format::FileOffset;
use crate::mount::inode;
use crate::recording::{Recording, Serial};
use crate::support::problem::Result;
use crate::video::Video;
use crate::view::{Frame, View, by_recording};

/// A video is pushed in pieces that stay in the processor's cache between two copies.
const VIDEO_PIECE: u64 = 192 << 10;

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
    pub fn push(&self, view: &View, step: &Step<Frame>) -> Result<()> {
        let page = rustix::param::page_size() as u64;
        let mut left = step.frames.len();
        for run in by_recording(&step.frames, |frame| &frame.recording) {
            let reader = run[0].recording.reader()?;
            for frame in run {
                if step.is_called_off() {
                    return Ok(());
                }
                left -= 1;
                let Ok(picture) = reader.picture(frame.entry) else {
                    continue;
                };
                let content = view.content(frame, &reader, picture)?;
                let mut len = content.len();
                if left == 0 {
                    // The step's last page is held back.
                    len = (len - 1) / page * page;
                }
                // Only pages with added bytes need a copy.
                let copied = content.recorded_from().next_multiple_of(page).min(len);
                for part in [0..copied, copied..len] {
                    if part.is_empty() {
                        continue;
                    }
                    content.lend(part.clone(), |bytes| {
                        if let Some(notifier) = &*self.notifier.read()
                            && !step.is_called_off()
                        {
                            _ = notifier.store(inode::of_frame(frame), part.start, bytes);
                        }
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Pushes `step` but for its last page, and for what the `reader` has come too close to.
    pub fn push_video(
        &self,
        ino: INodeNo,
        video: &Video,
        step: Range<u64>,
        reader: &AtomicU64,
    ) -> Result<()> {
        let page = rustix::param::page_size() as u64;
        let end = video.len().min(step.end - page);
        let mut buffer = vec![0; VIDEO_PIECE as usize];
        for start in (step.start..end).step_by(VIDEO_PIECE as usize) {
            if start < reader.load(Relaxed) {
                continue;
            }
            let piece = &mut buffer[..VIDEO_PIECE.min(end - start) as usize];
            video.read(start, piece)?;
            if let Some(notifier) = &*self.notifier.read() {
                _ = notifier.store(ino, start, piece);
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
                    && let Some(notifier) = &*self.notifier.read()
                {
                    _ = notifier.inval_inode(inode::of_record(serial, entry.offset), 0, 0);
                }
            }
        }
        Ok(())
    }
}
