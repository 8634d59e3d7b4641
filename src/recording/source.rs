//! A file as a sequence of bytes that can be searched, bad sectors and all.

use std::fs::File;
use std::io::{self, ErrorKind, IoSliceMut};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use parking_lot::Mutex;
use rustix::fs::{Advice, Mode, OFlags, SeekFrom};
use rustix::io::{Errno, ReadWriteFlags, preadv2};

use super::Stamp;
use super::fetch::fetch;
use super::medium::Medium;
use crate::format::{FileOffset, HEAD, Head, TRAILER};

/// What a disk reads, or fails to read, at once.
pub const BLOCK: u64 = 4096;

/// Past this many unreadable blocks (64 MiB) it is the source that has failed, not some sectors.
const MAX_BAD_BLOCKS: usize = 16_384;

pub type Bytes = Range<FileOffset>;

pub trait Source: Sync {
    fn end(&self) -> FileOffset;

    /// Fills `buffer` from `offset`. What lies past the end reads as zeros.
    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()>;

    /// Like `read`, unless there is something to gain from waiting for many reads at once.
    fn read_at_hand(&self, offset: FileOffset, buffer: &mut [u8]) -> bool {
        self.read(offset, buffer).is_ok()
    }

    /// The first offset from `offset` on that is not in a hole.
    fn next_data(&self, offset: FileOffset) -> FileOffset {
        offset
    }

    /// Has bytes fetched into the kernel's cache. It may return while the last are on their way.
    fn will_need(&self, _bytes: Bytes) {}

    /// What is known of the disk or share that holds it.
    fn medium(&self) -> Option<&Medium> {
        None
    }

    /// The first `len` bytes of the record at `offset`.
    fn head(&self, offset: FileOffset, len: usize) -> io::Result<Head> {
        let mut head = [0; HEAD];
        self.read(offset, &mut head[..len])?;
        Ok(head)
    }

    /// The trailer of a record that would end at `end`.
    fn trailer_before(&self, end: FileOffset) -> io::Result<u64> {
        let mut bytes = [0; TRAILER as usize];
        if let Some(at) = end.back(TRAILER) {
            self.read(at, &mut bytes)?;
        }
        Ok(u32::from_le_bytes(bytes).into())
    }
}

/// Opens a regular file read-only, without waiting on a pipe. The kernel's own read-ahead is turned
/// off, because it would fetch megabytes around each header.
pub fn open(path: &Path) -> io::Result<(File, Stamp)> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY;
    let opened = match rustix::fs::open(path, flags | OFlags::NONBLOCK, Mode::empty()) {
        // A file server holds a lease on it, which a pipe cannot have. The kernel limits the wait.
        Err(Errno::WOULDBLOCK) => {
            rustix::io::retry_on_intr(|| rustix::fs::open(path, flags, Mode::empty()))
        }
        other => other,
    };
    let file = File::from(opened?);
    let stamp = Stamp::of_file(&file)?;
    if !stamp.is_file {
        return Err(io::Error::new(
            ErrorKind::InvalidInput,
            "not a regular file",
        ));
    }
    _ = rustix::fs::fadvise(&file, 0, None, Advice::Random);
    Ok((file, stamp))
}

/// A file up to `end`. A failed read is an error.
pub struct Strict<'a> {
    file: &'a File,
    end: FileOffset,
    medium: Option<&'a Medium>,
}

impl<'a> Strict<'a> {
    pub fn new(file: &'a File, end: FileOffset) -> Self {
        Self {
            file,
            end,
            medium: None,
        }
    }

    pub fn on(mut self, medium: &'a Medium) -> Self {
        self.medium = Some(medium);
        self
    }

    /// The part of `buffer` that the file can fill from `offset`. The rest is zeroed.
    fn fillable<'b>(&self, offset: FileOffset, buffer: &'b mut [u8]) -> &'b mut [u8] {
        let len = (self.end - offset).min(buffer.len() as u64);
        let (within, beyond) = buffer.split_at_mut(len as usize);
        beyond.fill(0);
        within
    }
}

impl Source for Strict<'_> {
    fn end(&self) -> FileOffset {
        self.end
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let buffer = self.fillable(offset, buffer);
        let mut filled = 0;
        while filled < buffer.len() {
            match self
                .file
                .read_at(&mut buffer[filled..], offset.0 + filled as u64)
            {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        buffer[filled..].fill(0);
        Ok(())
    }

    fn read_at_hand(&self, offset: FileOffset, buffer: &mut [u8]) -> bool {
        let buffer = self.fillable(offset, buffer);
        let wanted = buffer.len();
        let slices = &mut [IoSliceMut::new(buffer)];
        preadv2(self.file, slices, offset.0, ReadWriteFlags::NOWAIT) == Ok(wanted)
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        match rustix::fs::seek(self.file, SeekFrom::Data(offset.0)) {
            Ok(data) => offset.max(FileOffset(data)),
            Err(Errno::NXIO) => offset.max(self.end),
            Err(_) => offset,
        }
    }

    fn medium(&self) -> Option<&Medium> {
        self.medium
    }

    fn will_need(&self, bytes: Bytes) {
        fetch(
            self.file,
            bytes.start.0..bytes.end.min(self.end).0,
            self.medium,
        );
    }
}

/// Reads bad sectors as zeros, which makes them ordinary damage, and remembers them.
pub struct Tolerant<S> {
    inner: S,
    bad_blocks: Mutex<Vec<u64>>,
}

impl<S: Source> Tolerant<S> {
    pub fn new(inner: S) -> Self {
        Self {
            inner,
            bad_blocks: Mutex::default(),
        }
    }

    /// The stretches that could not be read, in order.
    pub fn unreadable(&self) -> Vec<Bytes> {
        let mut stretches = Vec::new();
        for run in self.bad_blocks.lock().chunk_by(|a, b| a + 1 == *b) {
            let start = FileOffset(run[0] * BLOCK);
            stretches.push(start..start + run.len() as u64 * BLOCK);
        }
        stretches
    }

    fn read_within_block(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let block = offset.0 / BLOCK;
        let mut bad = self.bad_blocks.lock();
        if let Err(place) = bad.binary_search(&block) {
            match self.inner.read(offset, buffer) {
                Err(error) if is_bad_sector(&error) && bad.len() < MAX_BAD_BLOCKS => {
                    bad.insert(place, block)
                }
                result => return result,
            }
        }
        buffer.fill(0);
        Ok(())
    }
}

fn is_bad_sector(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(libc::EIO | libc::ENODATA | libc::EBADMSG)
    )
}

impl<S: Source> Source for Tolerant<S> {
    fn end(&self) -> FileOffset {
        self.inner.end()
    }

    fn read(&self, mut offset: FileOffset, mut buffer: &mut [u8]) -> io::Result<()> {
        match self.inner.read(offset, buffer) {
            Err(error) if is_bad_sector(&error) => {}
            result => return result,
        }
        while !buffer.is_empty() {
            let len = buffer.len().min((BLOCK - offset.0 % BLOCK) as usize);
            let (piece, rest) = buffer.split_at_mut(len);
            self.read_within_block(offset, piece)?;
            offset += len as u64;
            buffer = rest;
        }
        Ok(())
    }

    fn read_at_hand(&self, offset: FileOffset, buffer: &mut [u8]) -> bool {
        self.inner.read_at_hand(offset, buffer)
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.inner.next_data(offset)
    }

    fn medium(&self) -> Option<&Medium> {
        self.inner.medium()
    }

    fn will_need(&self, bytes: Bytes) {
        self.inner.will_need(bytes);
    }
}

/// Bytes in memory.
impl Source for &[u8] {
    fn end(&self) -> FileOffset {
        FileOffset(self.len() as u64)
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let rest = &self[offset.min(self.end()).0 as usize..];
        let (filled, beyond) = buffer.split_at_mut(rest.len().min(buffer.len()));
        filled.copy_from_slice(&rest[..filled.len()]);
        beyond.fill(0);
        Ok(())
    }
}
