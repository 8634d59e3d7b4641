//! Reads a disk forward, past its bad sectors. Each failed read costs a failing disk seconds and wear, so it steps
//! over them.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;

use rustix::fs::Advice;

use super::window::CHUNK;
use crate::disk::{BLOCK, Bytes, is_bad_sector};
use crate::format::FileOffset;

/// Behind a bad sector, the first step is a block. Each step that ends on another is twice as long, up to this.
const LONGEST_STEP: u64 = 64 << 20;

pub struct CarefulReader<'a> {
    pub file: &'a File,
    step: u64,
    /// Up to here it reads block by block, to lose no more than it must.
    careful_until: u64,
    /// The stretches that it has passed over, in order.
    pub unreadable: Vec<Bytes>,
}

impl<'a> CarefulReader<'a> {
    pub fn new(file: &'a File) -> Self {
        Self {
            file,
            step: BLOCK,
            careful_until: 0,
            unreadable: Vec::new(),
        }
    }

    /// What it passes over reads as zeros.
    pub fn read(&mut self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            let passed_over = self
                .unreadable
                .last()
                .map_or(0, |bad| bad.end - FileOffset(offset));
            let mut done = buffer.len().min(passed_over as usize);
            if done > 0 {
                buffer[..done].fill(0);
            } else {
                done = self.try_to_read(offset, buffer)?;
            }
            offset += done as u64;
            buffer = &mut buffer[done..];
        }
        Ok(())
    }

    /// Returns how many bytes it has read. If that is none, it has noted what to do next.
    fn try_to_read(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let is_careful = offset < self.careful_until;
        let len = if is_careful {
            buffer.len().min(BLOCK as usize)
        } else {
            buffer.len()
        };
        match self.file.read_at(&mut buffer[..len], offset) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(count) => {
                self.step = BLOCK;
                if is_careful && offset + count as u64 >= self.careful_until {
                    _ = rustix::fs::fadvise(self.file, 0, None, Advice::Sequential);
                }
                return Ok(count);
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if !is_bad_sector(&error) => return Err(error),
            Err(_) if is_careful => self.step_over(offset),
            Err(_) => {
                // The kernel must not run ahead into the bad sectors either.
                _ = rustix::fs::fadvise(self.file, 0, None, Advice::Random);
                self.careful_until = offset + len as u64;
            }
        }
        Ok(0)
    }

    fn step_over(&mut self, offset: u64) {
        let end = FileOffset(offset + self.step);
        match self.unreadable.last_mut() {
            Some(last) if last.end.0 == offset => last.end = end,
            _ => self.unreadable.push(FileOffset(offset)..end),
        }
        self.careful_until = end.0 + CHUNK;
        self.step = LONGEST_STEP.min(2 * self.step);
    }
}

/// Whether `bytes` touch none of the `unreadable` stretches, which are in order.
pub fn avoids(bytes: &Bytes, unreadable: &[Bytes]) -> bool {
    let next = unreadable.get(unreadable.partition_point(|bad| bad.end <= bytes.start));
    next.is_none_or(|bad| bad.start >= bytes.end)
}
