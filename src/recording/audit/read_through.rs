//! Serves a walk from one pass over every byte, so that a bad sector inside a picture is found too.

use std::io;

use parking_lot::Mutex;

use crate::format::{FileOffset, MAX_FRAME};
use crate::recording::source::{Bytes, Source};

pub struct ReadThrough<'a> {
    inner: &'a dyn Source,
    window: Mutex<Window>,
    progress: &'a (dyn Fn(u64) + Sync),
}

/// The chunk that was read last.
struct Window {
    held: Bytes,
    chunk: Box<Chunk>,
}

/// The kernel copies five times faster into an aligned buffer on some processors.
#[repr(align(4096))]
struct Chunk([u8; 128 << 10]);

impl<'a> ReadThrough<'a> {
    /// `progress` is told each number of bytes passed.
    pub fn new(inner: &'a dyn Source, progress: &'a (dyn Fn(u64) + Sync)) -> Self {
        let window = Window {
            held: Bytes::default(),
            chunk: Box::new(Chunk([0; _])),
        };
        Self {
            inner,
            window: Mutex::new(window),
            progress,
        }
    }
}

impl Source for ReadThrough<'_> {
    fn end(&self) -> FileOffset {
        self.inner.end()
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let Window { held, chunk } = &mut *self.window.lock();
        while held.end < self.end().min(offset + buffer.len() as u64) {
            // A hole has no sectors to be bad.
            let is_far = offset - held.end > MAX_FRAME.into();
            let start = if is_far {
                self.next_data(held.end).min(offset)
            } else {
                held.end
            };
            self.inner.read(start, &mut chunk.0)?;
            let reached = self.end().min(start + chunk.0.len() as u64);
            (self.progress)(reached - held.end);
            *held = start..reached;
        }
        match offset.back(held.start.0) {
            Some(within) => (&chunk.0[..]).read(within, buffer),
            None => self.inner.read(offset, buffer),
        }
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.inner.next_data(offset)
    }
}
