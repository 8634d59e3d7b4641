//! Serves reads from one pass over every byte. That finds a bad sector inside a picture, and where
//! seeks are dear it costs less than the reads would one by one.

use std::io;

use parking_lot::Mutex;

use super::source::{Bytes, Source};
use crate::format::{FileOffset, MAX_FRAME};

/// The pass asks for this much at a time, and is at least as far ahead of what it has read.
const AHEAD: u64 = 2 << 20;

pub struct ReadThrough<'a> {
    inner: &'a dyn Source,
    /// Where the pass ends.
    end: FileOffset,
    window: Mutex<Window>,
    progress: &'a (dyn Fn(u64) + Sync),
}

/// The chunk that was read last.
struct Window {
    held: Bytes,
    chunk: Box<Chunk>,
    /// How far bytes have been asked for, unless the kernel is left to read ahead.
    asked: Option<FileOffset>,
}

/// The kernel copies five times faster into an aligned buffer on some processors.
#[repr(align(4096))]
struct Chunk([u8; 128 << 10]);

impl<'a> ReadThrough<'a> {
    /// A pass over `bytes`, which reads ahead by itself.
    pub fn over(inner: &'a dyn Source, bytes: Bytes) -> Self {
        let mut pass = Self::whole(inner, &|_| {});
        pass.end = bytes.end.min(inner.end());
        let window = pass.window.get_mut();
        window.held = bytes.start..bytes.start;
        window.asked = Some(bytes.start);
        pass
    }

    /// A pass over a file that the kernel reads ahead in. `progress` is told each number of bytes.
    pub fn whole(inner: &'a dyn Source, progress: &'a (dyn Fn(u64) + Sync)) -> Self {
        let window = Window {
            held: Bytes::default(),
            chunk: Box::new(Chunk([0; _])),
            asked: None,
        };
        Self {
            inner,
            end: inner.end(),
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
        let Window { held, chunk, asked } = &mut *self.window.lock();
        let end = self.end().min(offset + buffer.len() as u64);
        while held.end < end.min(self.end) {
            // A hole has no sectors to be bad.
            let is_far = offset - held.end > MAX_FRAME.into();
            let start = if is_far {
                self.next_data(held.end).min(offset)
            } else {
                held.end
            };
            if let Some(asked) = asked
                && *asked < self.end.min(start + AHEAD)
            {
                let from = start.max(*asked);
                *asked = self.end.min(start + 2 * AHEAD);
                self.inner.will_need(from..*asked);
            }
            let len = (self.end - start).min(chunk.0.len() as u64);
            self.inner.read(start, &mut chunk.0[..len as usize])?;
            (self.progress)(start + len - held.end);
            *held = start..start + len;
        }
        if offset < held.start || end > held.end {
            return self.inner.read(offset, buffer);
        }
        let bytes = &chunk.0[..(held.end - held.start) as usize];
        Source::read(&bytes, FileOffset(offset - held.start), buffer)
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.inner.next_data(offset)
    }
}
