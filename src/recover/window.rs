//! The disk as a [`Source`] that is read only forward, and only once.
//!
//! A header's trailer may lie up to a whole frame ahead. Looking there and back for each false header would
//! make a disk seek without end. So whatever lies between is read too, and kept until the search has passed it.

use std::cell::RefCell;
use std::fs::File;
use std::io;

use memmap2::MmapMut;

use super::careful::{CarefulReader, avoids};
use super::fragment::SECTOR;
use crate::disk::{BLOCK, Bytes, Source, next_data_in};
use crate::format::{FileOffset, MAX_FRAME};

/// So many bytes are read at once. They stay in the processor's cache while they are searched.
pub const CHUNK: u64 = 128 << 10;

/// The window reaches this far behind and ahead of where the search is. Anything else reads as zeros.
const BEHIND: u64 = 64 << 10;
const AHEAD: u64 = MAX_FRAME as u64 + 4 * CHUNK;

/// What is kept moves to the buffer's start once this much, and as much as is kept, has been passed. It also moves
/// when the buffer is full, which leaves room for a quarter as much again.
const LEAST_PASSED: u64 = 4 * CHUNK;
const CAPACITY: u64 = (BEHIND + AHEAD + 2 * CHUNK) / 4 * 5;

/// It is shown the start of each sector once, with a block of bytes unless the disk has no more there.
pub type SectorWatch<'a> = &'a dyn Fn(FileOffset, &[u8]);

pub struct DiskWindow<'a> {
    len: u64,
    held: RefCell<HeldBytes<'a>>,
}

struct HeldBytes<'a> {
    disk: CarefulReader<'a>,
    /// It has the disk's bytes from `start` to `end`. Only the pages that are used take memory.
    buffer: MmapMut,
    start: u64,
    end: u64,
    /// Where the search is.
    reached: u64,
    progress: &'a dyn Fn(u64) -> io::Result<()>,
    /// The sectors before `shown` have been shown to `see_sector`.
    shown: u64,
    see_sector: SectorWatch<'a>,
}

impl<'a> DiskWindow<'a> {
    /// `progress` is told how far the disk has been read. An error from it is that of the read.
    pub fn new(
        file: &'a File,
        len: u64,
        progress: &'a dyn Fn(u64) -> io::Result<()>,
        see_sector: SectorWatch<'a>,
    ) -> io::Result<Self> {
        let held = HeldBytes {
            disk: CarefulReader::new(file),
            buffer: MmapMut::map_anon(CAPACITY as usize)?,
            start: 0,
            end: 0,
            reached: 0,
            progress,
            shown: 0,
            see_sector,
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
        avoids(bytes, &self.held.borrow().disk.unreadable)
    }

    /// Shows the last sectors, and returns the stretches that could not be read.
    pub fn finish(self) -> Vec<Bytes> {
        let mut held = self.held.into_inner();
        held.show_sectors(held.end);
        let mut unreadable = held.disk.unreadable;
        if let Some(last) = unreadable.last_mut() {
            last.end = last.end.min(FileOffset(self.len));
        }
        unreadable
    }
}

impl Source for DiskWindow<'_> {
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

impl HeldBytes<'_> {
    fn read_chunk(&mut self, len: u64) -> io::Result<()> {
        let kept_from = (self.reached.saturating_sub(BEHIND) / BLOCK * BLOCK).max(self.start);
        if kept_from >= self.end && kept_from > self.start {
            // The search has jumped over a hole.
            self.show_sectors(self.end);
            (self.start, self.end, self.shown) = (kept_from, kept_from, kept_from);
            return Ok(());
        }
        let kept_from = kept_from.min(self.shown);
        let (passed, kept) = (kept_from - self.start, self.end - kept_from);
        if passed >= kept.max(LEAST_PASSED) || passed + kept + len > CAPACITY {
            self.buffer
                .copy_within(passed as usize..(passed + kept) as usize, 0);
            self.start = kept_from;
        }
        let chunk = &mut self.buffer[(self.end - self.start) as usize..][..len as usize];
        self.disk.read(self.end, chunk)?;
        self.end += len;
        self.show_sectors(self.end.saturating_sub(BLOCK));
        (self.progress)(self.end)
    }

    fn show_sectors(&mut self, until: u64) {
        let held = &self.buffer[..(self.end - self.start) as usize];
        while self.shown < until {
            (self.see_sector)(
                FileOffset(self.shown),
                &held[(self.shown - self.start) as usize..],
            );
            self.shown += SECTOR;
        }
    }
}
