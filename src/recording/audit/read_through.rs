//! Serves a walk from one pass over every byte, so that a bad sector inside a picture is found too.

use std::cell::RefCell;
use std::io;
use std::ops::Range;

use crate::format::MAX_FRAME;
use crate::recording::source::Source;

pub struct ReadThrough<'a> {
    inner: &'a dyn Source,
    /// Where the chunk that was read last lies, and its bytes.
    window: RefCell<(Range<u64>, Box<Chunk>)>,
    progress: &'a dyn Fn(u64),
}

/// The kernel copies five times faster into an aligned buffer on some processors.
#[repr(align(4096))]
struct Chunk([u8; 128 << 10]);

impl<'a> ReadThrough<'a> {
    /// `progress` is told each number of bytes passed.
    pub fn new(inner: &'a dyn Source, progress: &'a dyn Fn(u64)) -> Self {
        Self {
            inner,
            window: RefCell::new((0..0, Box::new(Chunk([0; _])))),
            progress,
        }
    }
}

impl Source for ReadThrough<'_> {
    fn len(&self) -> u64 {
        self.inner.len()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (held, chunk) = &mut *self.window.borrow_mut();
        let end = offset.saturating_add(buffer.len() as u64);
        while held.end < end.min(self.len()) {
            // A hole has no sectors to be bad.
            let is_far = offset.saturating_sub(held.end) > MAX_FRAME.into();
            let start = if is_far {
                self.next_data(held.end).min(offset)
            } else {
                held.end
            };
            self.inner.read(start, &mut chunk.0)?;
            let reached = self.len().min(start + chunk.0.len() as u64);
            (self.progress)(reached - held.end);
            *held = start..reached;
        }
        match offset.checked_sub(held.start) {
            Some(within) => (&chunk.0[..]).read(within, buffer),
            None => self.inner.read(offset, buffer),
        }
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.inner.next_data(offset)
    }
}
