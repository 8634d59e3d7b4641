//! Saves a system call for each field of the few records that opening a recording looks at.

use std::io;

use parking_lot::Mutex;

use super::source::{BLOCK, Bytes, Source};
use crate::format::FileOffset;

/// Blocks that are kept.
const KEPT: usize = 8;

/// A source whose small reads fetch whole blocks, of which the last few are kept.
pub struct RecentBlocks<S> {
    pub inner: S,
    blocks: Mutex<Vec<Block>>,
}

struct Block {
    start: FileOffset,
    bytes: Box<[u8]>,
}

impl<S: Source> RecentBlocks<S> {
    pub fn new(inner: S) -> Self {
        Self {
            inner,
            blocks: Mutex::default(),
        }
    }
}

impl<S: Source> Source for RecentBlocks<S> {
    fn end(&self) -> FileOffset {
        self.inner.end()
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let within = (offset.0 % BLOCK) as usize;
        if within + buffer.len() > BLOCK as usize {
            return self.inner.read(offset, buffer);
        }
        let start = FileOffset(offset.0 - within as u64);
        let mut blocks = self.blocks.lock();
        let at = match blocks.iter().position(|block| block.start == start) {
            Some(at) => at,
            None => {
                let mut bytes: Box<[u8]> = vec![0; BLOCK as usize].into();
                self.inner.read(start, &mut bytes)?;
                blocks.truncate(KEPT - 1);
                blocks.insert(0, Block { start, bytes });
                0
            }
        };
        buffer.copy_from_slice(&blocks[at].bytes[within..within + buffer.len()]);
        Ok(())
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.inner.next_data(offset)
    }

    fn will_need(&self, bytes: Bytes) {
        self.inner.will_need(bytes);
    }
}
