//! Reads every byte of a file on the way to those that are asked for. That finds a bad sector inside a
//! picture, which no header or trailer would show.

use std::cell::RefCell;
use std::io;

use crate::disk::Source;
use crate::format::{FileOffset, MAX_FRAME};

/// The kernel reads ahead for this source, so it has no use for [`Source::prefetch`].
pub struct ReadThrough<'a> {
    inner: &'a dyn Source,
    /// It is told each number of bytes that were passed.
    progress: &'a dyn Fn(u64),
    pass: RefCell<Pass>,
}

struct Pass {
    reached: FileOffset,
    chunk: Box<Chunk>,
}

/// The kernel copies five times faster into an aligned buffer on some processors.
#[repr(align(4096))]
struct Chunk([u8; 128 << 10]);

impl<'a> ReadThrough<'a> {
    pub fn new(inner: &'a dyn Source, progress: &'a dyn Fn(u64)) -> Self {
        let pass = Pass {
            reached: FileOffset::START,
            chunk: Box::new(Chunk([0; _])),
        };
        Self {
            inner,
            progress,
            pass: RefCell::new(pass),
        }
    }

    pub fn read_until(&self, end: FileOffset) -> io::Result<()> {
        let Pass { reached, chunk } = &mut *self.pass.borrow_mut();
        while *reached < end.min(self.end()) {
            // A hole has no sectors to be bad.
            let mut start = *reached;
            if end - start > MAX_FRAME.into() {
                start = self.next_data(start).min(end);
            }
            self.inner.read(start, &mut chunk.0)?;
            let next = self.end().min(start + chunk.0.len() as u64);
            (self.progress)(next - *reached);
            *reached = next;
        }
        Ok(())
    }
}

impl Source for ReadThrough<'_> {
    fn end(&self) -> FileOffset {
        self.inner.end()
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        self.read_until(offset + buffer.len() as u64)?;
        self.inner.read(offset, buffer)
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.inner.next_data(offset)
    }
}
