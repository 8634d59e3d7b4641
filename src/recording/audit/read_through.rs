//! Reads every byte of a file on the way to those that are asked for. That finds a bad sector inside a
//! picture, which no header or trailer would show. The latest bytes are kept, so that a picture can be
//! checked without being read a second time.

use std::cell::RefCell;
use std::io;

use memmap2::MmapMut;

use crate::disk::{Bytes, Source};
use crate::format::{FileOffset, MAX_FRAME};

/// So many bytes are read at once, and so many of the latest are kept.
const CHUNK: u64 = 128 << 10;
const RING: u64 = 32 * CHUNK;

/// The kernel reads ahead for this source, so it has no use for [`Source::prefetch`].
pub struct ReadThrough<'a> {
    inner: &'a dyn Source,
    /// It is told each number of bytes that were passed.
    progress: &'a dyn Fn(u64),
    ring: RefCell<Ring>,
}

struct Ring {
    /// Each byte that is `held` lies here at its offset modulo [`RING`]. A mapping starts at a page, and
    /// on some processors the kernel copies five times faster into such a buffer.
    buffer: MmapMut,
    held: Bytes,
}

impl<'a> ReadThrough<'a> {
    pub fn new(inner: &'a dyn Source, progress: &'a dyn Fn(u64)) -> io::Result<Self> {
        let ring = Ring {
            buffer: MmapMut::map_anon(RING as usize)?,
            held: FileOffset::START..FileOffset::START,
        };
        Ok(Self {
            inner,
            progress,
            ring: RefCell::new(ring),
        })
    }

    pub fn read_until(&self, end: FileOffset) -> io::Result<()> {
        let Ring { buffer, held } = &mut *self.ring.borrow_mut();
        while held.end < end.min(self.end()) {
            let mut start = held.end;
            // A hole has no sectors to be bad.
            if end - start > MAX_FRAME.into() {
                start = FileOffset(self.next_data(start).min(end).0 / CHUNK * CHUNK);
            }
            if start > held.end {
                held.start = start;
            }
            let chunk = &mut buffer[(start.0 % RING) as usize..][..CHUNK as usize];
            self.inner.read(start, chunk)?;
            held.start = held
                .start
                .max((start + CHUNK).back(RING).unwrap_or_default());
            let next = self.end().min(start + CHUNK);
            (self.progress)(next - held.end);
            held.end = next;
        }
        Ok(())
    }

    /// Passes these `bytes` of the file to `look`, if possible without copying them.
    pub fn lend(&self, bytes: Bytes, look: impl FnOnce(&[u8])) -> io::Result<()> {
        self.read_until(bytes.end)?;
        let Ring { buffer, held } = &*self.ring.borrow();
        let (at, len) = (
            (bytes.start.0 % RING) as usize,
            (bytes.end - bytes.start) as usize,
        );
        match buffer.get(at..at + len) {
            Some(kept) if held.start <= bytes.start && bytes.end <= held.end => look(kept),
            _ => {
                let mut copy = vec![0; len];
                self.inner.read(bytes.start, &mut copy)?;
                look(&copy);
            }
        }
        Ok(())
    }
}

impl Source for ReadThrough<'_> {
    fn end(&self) -> FileOffset {
        self.inner.end()
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = offset..offset + buffer.len() as u64;
        self.lend(bytes, |kept| buffer.copy_from_slice(kept))
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.inner.next_data(offset)
    }
}
