//! A file as a sequence of bytes that can be searched, bad sectors and all.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rustix::fs::SeekFrom;
use rustix::io::Errno;

use super::DiskFile;
use crate::format::FileOffset;

/// What a disk reads, or fails to read, at once.
pub const BLOCK: u64 = 4096;

/// Past this many unreadable blocks (64 MiB) it is the disk that has failed, not some of its sectors.
const MAX_BAD_BLOCKS: usize = 16_384;

/// A stretch of a file.
pub type Bytes = Range<FileOffset>;

pub trait Source {
    fn end(&self) -> FileOffset;

    /// Fills `buffer` from `offset`. What lies past the end reads as zeros.
    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()>;

    /// The first offset from `offset` on that is not in a hole.
    fn next_data(&self, offset: FileOffset) -> FileOffset {
        offset
    }

    /// Has the next part of `wanted` from `from` on fetched into the kernel's cache, and returns where
    /// that part ends. Only [`ReadAhead`](super::ReadAhead) calls this.
    fn prefetch(&self, _wanted: &[Bytes], _from: FileOffset) -> FileOffset {
        FileOffset::MAX
    }

    /// The stretches that could not be read so far, in order.
    fn unreadable(&self) -> Vec<Bytes> {
        Vec::new()
    }
}

/// A file up to a fixed end. Bad sectors read as zeros, which makes them ordinary damage.
pub struct FileSource<'a> {
    file: &'a DiskFile,
    end: FileOffset,
    /// The last even and the last odd block that were read. A trailer, the header behind it and the
    /// start of its picture so cost one system call instead of three.
    recent: RefCell<[Block; 2]>,
    bad_blocks: RefCell<BTreeSet<u64>>,
}

#[derive(Default)]
struct Block {
    number: Option<u64>,
    bytes: Vec<u8>,
}

impl<'a> FileSource<'a> {
    pub fn new(file: &'a DiskFile, end: FileOffset) -> Self {
        Self {
            file,
            end,
            recent: RefCell::default(),
            bad_blocks: RefCell::default(),
        }
    }

    fn read_from_file(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        let len = (self.end - offset).min(buffer.len() as u64) as usize;
        let mut filled = 0;
        while filled < len {
            let rest = &mut buffer[filled..len];
            match self.file.file.read_at(rest, offset.0 + filled as u64) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        buffer[filled..].fill(0);
        Ok(())
    }

    fn load(&self, number: u64, block: &mut Block) -> io::Result<()> {
        block.number = None;
        block.bytes.resize(BLOCK as usize, 0);
        let mut bad = self.bad_blocks.borrow_mut();
        if !bad.contains(&number) {
            match self.read_from_file(FileOffset(number * BLOCK), &mut block.bytes) {
                Err(error) if is_bad_sector(&error) && bad.len() < MAX_BAD_BLOCKS => {
                    bad.insert(number);
                }
                result => result?,
            }
        }
        if bad.contains(&number) {
            block.bytes.fill(0);
        }
        block.number = Some(number);
        Ok(())
    }
}

/// The first offset from `offset` on that is not in a hole of a file which reaches to `end`.
pub fn next_data_in(file: &File, offset: FileOffset, end: FileOffset) -> FileOffset {
    match rustix::fs::seek(file, SeekFrom::Data(offset.0)) {
        Ok(data) => offset.max(FileOffset(data)),
        Err(Errno::NXIO) => offset.max(end),
        Err(_) => offset,
    }
}

pub fn is_bad_sector(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(libc::EIO | libc::ENODATA | libc::EBADMSG)
    )
}

impl Source for FileSource<'_> {
    fn end(&self) -> FileOffset {
        self.end
    }

    fn read(&self, mut offset: FileOffset, mut buffer: &mut [u8]) -> io::Result<()> {
        if buffer.len() > BLOCK as usize {
            match self.read_from_file(offset, buffer) {
                // Reading it again block by block saves what lies around the bad sector.
                Err(error) if is_bad_sector(&error) => {}
                result => return result,
            }
        }
        let mut recent = self.recent.borrow_mut();
        while !buffer.is_empty() {
            let number = offset.0 / BLOCK;
            let block = &mut recent[(number % 2) as usize];
            if block.number != Some(number) {
                self.load(number, block)?;
            }
            let available = &block.bytes[(offset.0 % BLOCK) as usize..];
            let (piece, rest) = buffer.split_at_mut(buffer.len().min(available.len()));
            piece.copy_from_slice(&available[..piece.len()]);
            offset += piece.len() as u64;
            buffer = rest;
        }
        Ok(())
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        next_data_in(&self.file.file, offset, self.end)
    }

    fn prefetch(&self, wanted: &[Bytes], from: FileOffset) -> FileOffset {
        self.file.prefetch(wanted, from)
    }

    fn unreadable(&self) -> Vec<Bytes> {
        let blocks = Vec::from_iter(self.bad_blocks.borrow().iter().copied());
        let mut stretches = Vec::new();
        for run in blocks.chunk_by(|a, b| a + 1 == *b) {
            let start = FileOffset(run[0] * BLOCK);
            stretches.push(start..start + run.len() as u64 * BLOCK);
        }
        stretches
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_reads_like_its_bytes_in_memory_at_any_offset_and_length() {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..30_000).map(|_| random.u8(..)).collect();
        let named = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(named.path(), &bytes).unwrap();
        let file = DiskFile::open(named.path()).unwrap();
        let source = FileSource::new(&file, FileOffset(25_000));
        for _ in 0..2000 {
            let offset = FileOffset(random.u64(..32_000));
            let mut found = vec![1; random.usize(..6000)];
            let mut expected = found.clone();
            source.read(offset, &mut found).unwrap();
            (&bytes[..25_000]).read(offset, &mut expected).unwrap();
            assert!(found == expected, "{offset}");
        }
    }
}
