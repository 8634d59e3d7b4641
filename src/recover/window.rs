//! The disk as a [`Source`] that is read only forward, and only once.
//!
//! A header's trailer may lie up to a whole frame ahead. Looking there and back for each false header would
//! make a disk seek without end. So whatever lies between is read too, and kept until the search has passed it.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;

use memmap2::MmapMut;
use rustix::fs::Advice;

use crate::disk::{BLOCK, Bytes, Source, is_bad_sector, next_data_in};
use crate::format::{FileOffset, MAX_FRAME};

/// So many bytes are read at once. They stay in the processor's cache while they are searched.
pub const CHUNK: u64 = 128 << 10;

/// The window reaches this far behind and ahead of where the search is. Anything else reads as zeros.
const BEHIND: u64 = 64 << 10;
const AHEAD: u64 = MAX_FRAME as u64 + 4 * CHUNK;

/// What is kept moves to the buffer's start once this much, and as much as is kept, has been passed.
const LEAST_PASSED: u64 = 4 * CHUNK;
const CAPACITY: u64 = 2 * (BEHIND + AHEAD + 2 * CHUNK) + LEAST_PASSED;

/// Behind a bad sector, the first step is a block. Each step that ends on another is twice as long, up to this.
const LONGEST_STEP: u64 = 64 << 20;

pub struct Window<'a> {
    len: u64,
    held: RefCell<Held<'a>>,
}

struct Held<'a> {
    disk: Disk<'a>,
    /// It has the disk's bytes from `start` to `end`. Only the pages that are used take memory.
    buffer: MmapMut,
    start: u64,
    end: u64,
    /// Where the search is.
    reached: u64,
    progress: &'a dyn Fn(u64) -> io::Result<()>,
}

impl<'a> Window<'a> {
    /// `progress` is told how far the disk has been read. An error from it is that of the read.
    pub fn new(
        file: &'a File,
        len: u64,
        progress: &'a dyn Fn(u64) -> io::Result<()>,
    ) -> io::Result<Self> {
        let held = Held {
            disk: Disk {
                file,
                step: BLOCK,
                careful_until: 0,
                unreadable: Vec::new(),
            },
            buffer: MmapMut::map_anon(CAPACITY as usize)?,
            start: 0,
            end: 0,
            reached: 0,
            progress,
        };
        Ok(Self {
            len,
            held: RefCell::new(held),
        })
    }

    /// Lets it forget what lies well before `offset`.
    pub fn reach(&self, offset: FileOffset) {
        let mut held = self.held.borrow_mut();
        held.reached = held.reached.max(offset.0);
    }

    /// Passes `look` all that is held from the start of `bytes` on. That includes `bytes`, as far as the disk
    /// and the window reach.
    pub fn lend<T>(&self, bytes: Bytes, look: impl FnOnce(&[u8]) -> T) -> io::Result<T> {
        let held = &mut *self.held.borrow_mut();
        if bytes.start.0 < held.start || bytes.start.0 >= held.reached + AHEAD {
            return Ok(look(&[]));
        }
        while held.end < bytes.end.0.min(self.len).min(held.reached + AHEAD) {
            held.read_chunk(CHUNK.min(self.len - held.end))?;
        }
        let from = bytes.start.0.min(held.end) - held.start;
        Ok(look(
            &held.buffer[from as usize..(held.end - held.start) as usize],
        ))
    }

    pub fn is_readable(&self, bytes: &Bytes) -> bool {
        let unreadable = &self.held.borrow().disk.unreadable;
        let next = unreadable.get(unreadable.partition_point(|bad| bad.end <= bytes.start));
        next.is_none_or(|bad| bad.start >= bytes.end)
    }

    pub fn into_unreadable(self) -> Vec<Bytes> {
        let mut unreadable = self.held.into_inner().disk.unreadable;
        if let Some(last) = unreadable.last_mut() {
            last.end = last.end.min(FileOffset(self.len));
        }
        unreadable
    }
}

impl Source for Window<'_> {
    fn end(&self) -> FileOffset {
        FileOffset(self.len)
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        self.lend(offset..offset + buffer.len() as u64, |held| {
            held.read(FileOffset::START, buffer)
        })?
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        next_data_in(self.held.borrow().disk.file, offset, self.end())
    }
}

impl Held<'_> {
    fn read_chunk(&mut self, len: u64) -> io::Result<()> {
        let kept_from = (self.reached.saturating_sub(BEHIND) / BLOCK * BLOCK).max(self.start);
        if kept_from >= self.end && kept_from > self.start {
            // The search has jumped over a hole.
            (self.start, self.end) = (kept_from, kept_from);
            return Ok(());
        }
        let (passed, kept) = (kept_from - self.start, self.end - kept_from);
        if passed >= kept.max(LEAST_PASSED) {
            self.buffer
                .copy_within(passed as usize..(passed + kept) as usize, 0);
            self.start = kept_from;
        }
        let chunk = &mut self.buffer[(self.end - self.start) as usize..][..len as usize];
        self.disk.read(self.end, chunk)?;
        self.end += len;
        (self.progress)(self.end)
    }
}

/// Reads past bad sectors. Each failed read costs a failing disk seconds and wear, so it steps over them.
struct Disk<'a> {
    file: &'a File,
    step: u64,
    /// Up to here it reads block by block, to lose no more than it must.
    careful_until: u64,
    unreadable: Vec<Bytes>,
}

impl Disk<'_> {
    /// What it passes over reads as zeros.
    fn read(&mut self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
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
