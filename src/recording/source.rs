//! A file as a sequence of bytes that can be surveyed, bad sectors and all.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::num::NonZeroU64;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use parking_lot::Mutex;
use rustix::fs::{Advice, Mode, OFlags, SeekFrom};
use rustix::io::Errno;

use super::Stamp;
use crate::format::{HEAD, Head};

const BLOCK: u64 = 4096;

/// Past this many unreadable blocks (64 MiB) it is the source that has failed, not some sectors.
const MAX_BAD_BLOCKS: usize = 16_384;

pub trait Source {
    fn len(&self) -> u64;

    /// Fills `buffer` from `offset`. What lies past the end reads as zeros.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// The first offset from `offset` on that is not in a hole.
    fn next_data(&self, offset: u64) -> u64 {
        offset
    }

    /// Asks for bytes to be fetched in the background.
    fn will_need(&self, _bytes: Range<u64>) {}

    fn head(&self, offset: u64) -> io::Result<Head> {
        let mut head = [0; HEAD];
        self.read(offset, &mut head)?;
        Ok(head)
    }

    /// The trailer of a record that would end at `end`.
    fn trailer_before(&self, end: u64) -> io::Result<u64> {
        let mut bytes = [0; 4];
        if let Some(at) = end.checked_sub(4) {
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

/// The first `len` bytes of a file. A failed read is an error.
pub struct Strict<'a> {
    pub file: &'a File,
    pub len: u64,
}

impl Source for Strict<'_> {
    fn len(&self) -> u64 {
        self.len
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let wanted = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut filled = 0;
        while filled < wanted {
            match self
                .file
                .read_at(&mut buffer[filled..wanted], offset + filled as u64)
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

    fn next_data(&self, offset: u64) -> u64 {
        match rustix::fs::seek(self.file, SeekFrom::Data(offset)) {
            Ok(data) => data.max(offset),
            Err(Errno::NXIO) => self.len.max(offset),
            Err(_) => offset,
        }
    }

    fn will_need(&self, bytes: Range<u64>) {
        // The kernel cuts each request down to the device's read-ahead size, which may be this small.
        const STEP: u64 = 128 << 10;
        let end = bytes.end.min(self.len);
        for start in (bytes.start..end).step_by(STEP as usize) {
            _ = rustix::fs::fadvise(
                self.file,
                start,
                NonZeroU64::new(STEP.min(end - start)),
                Advice::WillNeed,
            );
        }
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
    pub fn unreadable(&self) -> Vec<Range<u64>> {
        let blocks = self.bad_blocks.lock();
        blocks
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| run[0] * BLOCK..(run[0] + run.len() as u64) * BLOCK)
            .collect()
    }

    fn read_within_block(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut bad = self.bad_blocks.lock();
        if let Err(place) = bad.binary_search(&(offset / BLOCK)) {
            match self.inner.read(offset, buffer) {
                Err(error) if is_bad_sector(&error) && bad.len() < MAX_BAD_BLOCKS => {
                    bad.insert(place, offset / BLOCK)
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
    fn len(&self) -> u64 {
        self.inner.len()
    }

    fn read(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        match self.inner.read(offset, buffer) {
            Err(error) if is_bad_sector(&error) => {}
            result => return result,
        }
        while !buffer.is_empty() {
            let (piece, rest) =
                buffer.split_at_mut(buffer.len().min((BLOCK - offset % BLOCK) as usize));
            self.read_within_block(offset, piece)?;
            (offset, buffer) = (offset + piece.len() as u64, rest);
        }
        Ok(())
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.inner.next_data(offset)
    }

    fn will_need(&self, bytes: Range<u64>) {
        self.inner.will_need(bytes);
    }
}

/// Bytes in memory, for tests and fuzzing.
impl Source for &[u8] {
    fn len(&self) -> u64 {
        <[u8]>::len(self) as u64
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(offset)
            .ok()
            .and_then(|offset| self.get(offset..))
            .unwrap_or_default();
        let (filled, beyond) = buffer.split_at_mut(rest.len().min(buffer.len()));
        filled.copy_from_slice(&rest[..filled.len()]);
        beyond.fill(0);
        Ok(())
    }
}
