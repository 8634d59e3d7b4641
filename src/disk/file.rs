//! A file of the archive, opened read-only, and its mapping.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::OnceLock;

use memmap2::{Mmap, MmapOptions};
use rustix::fs::{Advice, Mode, OFlags};
use rustix::io::Errno;

use super::{Bytes, FileSource, FileStat};
use crate::format::FileOffset;
use crate::support::limits::LIMITS;

pub struct DiskFile {
    pub file: File,
    /// The file's size and times when it was opened.
    pub stat: FileStat,
    pub(super) device: u64,
    map: OnceLock<Option<Mmap>>,
}

/// Bytes that may lie in a mapping of a file. If the file has shrunk, reading them kills the process
/// with SIGBUS, whereas a system call that is given them only fails. So safe code cannot get at them.
///
/// A record is checked microseconds before the kernel copies it. If the file is cut in between, and within the
/// last 4 KiB of that very read, the reader gets zeros instead of an error.
pub struct Lent<'a>(&'a [u8]);

impl<'a> Lent<'a> {
    /// # Safety
    ///
    /// The caller must hand the slice to a system call, and must never read it in this process.
    pub unsafe fn for_system_call(self) -> &'a [u8] {
        self.0
    }
}

impl<'a> From<&'a [u8]> for Lent<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }
}

impl DiskFile {
    /// Has the file end where it did in the `earlier` state, if it has grown since.
    pub fn up_to(mut self, earlier: Option<FileStat>) -> Self {
        self.stat.len = earlier.map_or(self.stat.len, |earlier| earlier.len.min(self.stat.len));
        self
    }
    /// Opens a regular file without waiting on a pipe. The kernel's own read-ahead is turned off,
    /// because it would fetch megabytes around each header.
    pub fn open(path: &Path) -> io::Result<Self> {
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY;
        let opened = match rustix::fs::open(path, flags | OFlags::NONBLOCK, Mode::empty()) {
            // A file server holds a lease on it, which a pipe cannot have. The kernel limits the wait.
            Err(Errno::WOULDBLOCK) => {
                rustix::io::retry_on_intr(|| rustix::fs::open(path, flags, Mode::empty()))
            }
            other => other,
        };
        let file = File::from(opened?);
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            let cause = "not a regular file";
            return Err(io::Error::new(ErrorKind::InvalidInput, cause));
        }
        _ = rustix::fs::fadvise(&file, 0, None, Advice::Random);
        Ok(Self {
            file,
            device: metadata.dev(),
            stat: metadata.into(),
            map: OnceLock::new(),
        })
    }

    /// Turns the kernel's read-ahead back on, for a caller who will read every byte.
    pub fn expect_sequential_reads(&self) {
        _ = rustix::fs::fadvise(&self.file, 0, None, Advice::Sequential);
    }

    /// The file's bytes, as far as it reached when it was opened.
    pub fn source(&self) -> FileSource<'_> {
        FileSource::new(self, FileOffset(self.stat.len))
    }

    /// These bytes in a mapping of the file. `None` if they cannot be mapped or read, or were appended
    /// since the file was opened.
    pub fn mapped(&self, bytes: Bytes) -> Option<Lent<'_>> {
        let map = self.map.get_or_init(|| self.new_mapping()).as_ref()?;
        let bytes = usize::try_from(bytes.start.0).ok()?..usize::try_from(bytes.end.0).ok()?;
        let slice = map.get(bytes.clone())?;
        // One call maps all the pages, where the copy would fault on each. It also finds unreadable ones.
        match map.advise_range(memmap2::Advice::PopulateRead, bytes.start, bytes.len()) {
            Err(error) if error.raw_os_error() != Some(libc::EINVAL) => None,
            _ => Some(Lent(slice)),
        }
    }

    fn new_mapping(&self) -> Option<Mmap> {
        if !LIMITS.may_map {
            return None;
        }
        let len = self.stat.len.try_into().ok()?;
        // SAFETY: the file may change or shrink under the mapping, but this process never reads it. Its
        // bytes leave this type only as `Lent`.
        let map = unsafe { MmapOptions::new().len(len).map(&self.file) }.ok()?;
        _ = map.advise(memmap2::Advice::Random);
        Some(map)
    }
}
