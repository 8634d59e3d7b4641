//! A file's size and times, which tell one state of it from another without reading it.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustix::fs::{AtFlags, CWD, Statx, StatxFlags, statx};
use rustix::io::Errno;

use crate::format::{SECOND, Time};

/// A file that was written to within this time counts as still being written.
pub const RECENT: Duration = Duration::from_secs(60);

const WANTED: StatxFlags = StatxFlags::INO
    .union(StatxFlags::SIZE)
    .union(StatxFlags::MTIME)
    .union(StatxFlags::CTIME);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileTime {
    pub seconds: i64,
    pub nanos: u32,
}

impl FileTime {
    pub fn is_recent(self) -> bool {
        let age = Time::from(SystemTime::now()) - Time::from(self);
        u128::from(age.unsigned_abs()) < RECENT.as_millis()
    }
}

impl From<FileTime> for Time {
    /// A time that no calendar can show becomes 1970.
    fn from(time: FileTime) -> Self {
        let millis = time
            .seconds
            .saturating_mul(SECOND)
            .saturating_add((time.nanos / 1_000_000).into());
        if Self::VALID.contains(&Self(millis)) {
            Self(millis)
        } else {
            Self::default()
        }
    }
}

impl From<FileTime> for SystemTime {
    fn from(time: FileTime) -> Self {
        let finer = Duration::from_nanos((time.nanos % 1_000_000).into());
        Self::from(Time::from(time)) + finer
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileStat {
    pub inode: u64,
    pub len: u64,
    pub modified: FileTime,
    pub changed: FileTime,
}

impl FileStat {
    /// On a share this asks the server, because cached attributes can be a minute old there.
    pub fn of_path(path: &Path) -> io::Result<Self> {
        match statx(CWD, path, AtFlags::STATX_FORCE_SYNC, WANTED) {
            // rustix says so too where a sandbox filters the call.
            Err(Errno::NOSYS) => Ok(path.metadata()?.into()),
            found => Ok(found?.into()),
        }
    }

    pub fn of_file(file: &File) -> io::Result<Self> {
        Ok(file.metadata()?.into())
    }

    pub fn is_recent(&self) -> bool {
        self.modified.is_recent()
    }

    /// The same without the inode number.
    pub fn state(self) -> Self {
        Self { inode: 0, ..self }
    }

    /// Whether only the inode numbers differ, if anything. exFAT, CIFS and sshfs give out new ones by
    /// themselves.
    pub fn is_same_state(&self, other: &Self) -> bool {
        self.state() == other.state()
    }
}

impl From<Statx> for FileStat {
    fn from(found: Statx) -> Self {
        Self {
            inode: found.stx_ino,
            len: found.stx_size,
            modified: FileTime {
                seconds: found.stx_mtime.tv_sec,
                nanos: found.stx_mtime.tv_nsec,
            },
            changed: FileTime {
                seconds: found.stx_ctime.tv_sec,
                nanos: found.stx_ctime.tv_nsec,
            },
        }
    }
}

impl From<Metadata> for FileStat {
    fn from(found: Metadata) -> Self {
        Self {
            inode: found.ino(),
            len: found.len(),
            modified: FileTime {
                seconds: found.mtime(),
                nanos: found.mtime_nsec() as u32,
            },
            changed: FileTime {
                seconds: found.ctime(),
                nanos: found.ctime_nsec() as u32,
            },
        }
    }
}
