//! The two things that are read in order: the frames of a folder, and the chunks of a video.

use std::ops::Range;
use std::sync::Arc;

use fuser::INodeNo;

use super::notify::KernelCache;
use super::plan::{Batch, Planned};
use crate::mount::inode;
use crate::recording::Result;
use crate::video::Video;
use crate::view::{Frame, View, by_recording};

/// A video is pushed in chunks that stay in the processor's cache between their two copies.
pub const VIDEO_CHUNK: u64 = 256 << 10;

pub trait Piece: Planned + Send + Sync + Sized + 'static {
    /// A number for the file on the disk. Its fetches are kept in order.
    fn file(&self) -> u64;

    /// Has the bytes behind `pieces` fetched from the disk.
    fn prefetch(pieces: &[Self]);

    /// Puts the batch into the kernel's cache, all but its last page. The reader's request for that page
    /// tells how far it has come.
    fn push(batch: &Batch<Self>, view: &View, kernel: &KernelCache) -> Result<()>;
}

impl Planned for Frame {
    fn bytes(&self) -> u64 {
        self.size_bound().into()
    }

    fn is_same(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

impl Piece for Frame {
    fn file(&self) -> u64 {
        self.serial().0.into()
    }

    fn prefetch(frames: &[Self]) {
        Frame::prefetch(frames);
    }

    /// Each frame passes the same checks as one that is read. A broken one is left for its reader.
    fn push(batch: &Batch<Self>, view: &View, kernel: &KernelCache) -> Result<()> {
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
                    len = without_last_page(len);
                }
                // Only pages with added bytes need a copy.
                let copied = content.recorded_from().next_multiple_of(page).min(len);
                for part in [0..copied, copied..len] {
                    if part.is_empty() {
                        continue;
                    }
                    content.lend(part.clone(), |bytes| {
                        if !batch.is_called_off() {
                            kernel.store(inode::of_frame(frame), part.start, bytes);
                        }
                    })?;
                }
            }
        }
        Ok(())
    }
}

pub struct VideoChunk {
    pub ino: INodeNo,
    pub video: Arc<Video>,
    pub bytes: Range<u64>,
}

impl Planned for VideoChunk {
    fn bytes(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    fn is_same(&self, other: &Self) -> bool {
        self.ino == other.ino && self.bytes == other.bytes
    }
}

impl Piece for VideoChunk {
    fn file(&self) -> u64 {
        self.ino.0
    }

    fn prefetch(chunks: &[Self]) {
        let (first, last) = (&chunks[0], &chunks[chunks.len() - 1]);
        first.video.prefetch(first.bytes.start..last.bytes.end);
    }

    fn push(batch: &Batch<Self>, _: &View, kernel: &KernelCache) -> Result<()> {
        let end = without_last_page(batch.pieces[batch.pieces.len() - 1].bytes.end);
        let mut buffer = vec![0; VIDEO_CHUNK as usize];
        for chunk in batch.pieces.iter().take_while(|_| !batch.is_called_off()) {
            let bytes = &mut buffer[..(chunk.bytes.end.min(end) - chunk.bytes.start) as usize];
            chunk.video.read(chunk.bytes.start, bytes)?;
            kernel.store(chunk.ino, chunk.bytes.start, (&*bytes).into());
        }
        Ok(())
    }
}

fn without_last_page(len: u64) -> u64 {
    let page = rustix::param::page_size() as u64;
    (len - 1) / page * page
}
