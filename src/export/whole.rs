//! Writes a file so that it appears whole or not at all, and never by accident in place of another.
//!
//! An unfinished file is locked for as long as its writer lives. That tells a leftover from work in
//! progress where a process id cannot: after a restart, in another container, on another machine.

use std::fs::{self, File, FileTimes, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;
use sha2::{Digest, Sha256};

use super::Sum;

/// What the name of an unfinished file starts with.
const PREFIX: &str = ".sdjfs-partial-";

/// Names that are tried for one file.
const ATTEMPTS: usize = 16;

/// Where there are no locks, a file counts as abandoned once it has been unchanged for this long.
const ABANDONED_SECONDS: i64 = 3600;

/// A file under a hidden name, which is removed if it is dropped before [`Partial::publish`].
pub struct Partial {
    pub file: File,
    pub path: PathBuf,
    published: bool,
}

impl Partial {
    pub fn beside(target: &Path) -> io::Result<Self> {
        for _ in 0..ATTEMPTS {
            // Random, so that no name is used twice: a leftover is removed by its name.
            let token = RandomState::new().hash_one(std::process::id());
            let path = target.with_file_name(format!("{PREFIX}{token:016x}"));
            let partial = Self {
                file: File::create_new(&path)?,
                path,
                published: false,
            };
            if partial.claim()? {
                return Ok(partial);
            }
        }
        Err(io::Error::other(
            "another program keeps taking away the unfinished file",
        ))
    }

    pub fn holding(target: &Path, bytes: &[u8]) -> io::Result<Self> {
        let mut partial = Self::beside(target)?;
        partial.file.write_all(bytes)?;
        Ok(partial)
    }

    /// `None` if `target` is there already, so that its contents are needed only for their sum.
    pub fn unless_taken(target: &Path) -> io::Result<Option<Self>> {
        if target.symlink_metadata().is_ok() {
            return Ok(None);
        }
        Ok(Some(Self::beside(target)?))
    }

    /// Takes over a file of a [`Scratch`] that the other program has finished.
    pub fn adopt(finished: &Path) -> io::Result<Self> {
        let mut partial = Self::beside(finished)?;
        let file = File::options().read(true).write(true).open(finished)?;
        _ = file.try_lock();
        fs::rename(finished, &partial.path)?;
        partial.file = file;
        Ok(partial)
    }

    /// The sum of a file that has just been adopted.
    pub fn sum(&self) -> io::Result<Sum> {
        sum_of_rest(&self.file)
    }

    /// Takes the lock. False if another export came first, and took the new file for a leftover.
    fn claim(&self) -> io::Result<bool> {
        match self.file.try_lock() {
            Ok(()) => fs::exists(&self.path),
            Err(TryLockError::WouldBlock) => Ok(false),
            // A filesystem without locks can still be exported to.
            Err(TryLockError::Error(_)) => Ok(true),
        }
    }

    /// Fails with `AlreadyExists` if `target` does.
    pub fn publish(mut self, target: &Path) -> io::Result<()> {
        match renameat_with(CWD, &self.path, CWD, target, RenameFlags::NOREPLACE) {
            // Some shares cannot refuse by themselves.
            Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => {
                if target.symlink_metadata().is_ok() {
                    return Err(ErrorKind::AlreadyExists.into());
                }
                fs::rename(&self.path, target)?;
            }
            result => result?,
        }
        self.published = true;
        Ok(())
    }

    /// Takes the place of `target`. Its bytes reach the disk first, so a power cut leaves one of the two.
    pub fn replace(mut self, target: &Path) -> io::Result<()> {
        self.file.sync_data()?;
        fs::rename(&self.path, target)?;
        self.published = true;
        Ok(())
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if !self.published {
            _ = fs::remove_file(&self.path);
        }
    }
}

/// Names for files that another program reads or writes. They are removed when this is dropped.
///
/// On an SMB share a lock would keep that program out. So these files are not locked themselves, and share
/// their stem with an empty one that is.
pub struct Scratch {
    guard: Partial,
    paths: Vec<PathBuf>,
}

impl Scratch {
    pub fn beside(target: &Path) -> io::Result<Self> {
        Ok(Self {
            guard: Partial::beside(target)?,
            paths: Vec::new(),
        })
    }

    pub fn path(&mut self, extension: &str) -> PathBuf {
        let path = self.guard.path.with_extension(extension);
        self.paths.push(path.clone());
        path
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        for path in &self.paths {
            _ = fs::remove_file(path);
        }
    }
}

/// exfat-fuse ignores a time of modification unless the time of access is set with it.
pub fn set_time(file: &File, modified: SystemTime) -> io::Result<()> {
    let times = FileTimes::new().set_accessed(SystemTime::now());
    file.set_times(times.set_modified(modified))
}

pub fn folder_of(file: &Path) -> &Path {
    match file.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

pub fn sum_of(path: &Path) -> io::Result<Sum> {
    sum_of_rest(&File::open(path)?)
}

fn sum_of_rest(file: &File) -> io::Result<Sum> {
    let mut file = BufReader::with_capacity(256 << 10, file);
    let mut sum = Sha256::new();
    loop {
        let bytes = file.fill_buf()?;
        let len = bytes.len();
        if len == 0 {
            return Ok(sum.finalize().into());
        }
        sum.update(bytes);
        file.consume(len);
    }
}

/// Removes what killed exports left in `folder`. What cannot be removed is no reason to fail.
pub fn remove_leftovers(folder: &Path) {
    let Ok(entries) = fs::read_dir(folder) else {
        return;
    };
    for entry in entries.flatten() {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(PREFIX.as_bytes()) {
            _ = remove_if_abandoned(&entry.path());
        }
    }
}

fn remove_if_abandoned(path: &Path) -> io::Result<()> {
    // A scratch file goes by the lock of its guard. Any other is its own guard.
    let guard = File::options()
        .read(true)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(path.with_extension(""));
    let file = match guard {
        Err(error) if error.kind() == ErrorKind::NotFound => return fs::remove_file(path),
        guard => guard?,
    };
    // Shared, because NFS grants no other lock on a file that is open for reading. It is held until
    // the name is gone, so a writer that has only just made the file cannot claim it in between.
    let is_abandoned = match file.try_lock_shared() {
        Ok(()) => true,
        Err(TryLockError::WouldBlock) => false,
        Err(TryLockError::Error(_)) => {
            jiff::Timestamp::now().as_second() - file.metadata()?.ctime() > ABANDONED_SECONDS
        }
    };
    if is_abandoned {
        fs::remove_file(path)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn a_file_in_progress_stays_and_a_leftover_goes() {
        let dir = tempfile::tempdir().unwrap();
        let target = dir.path().join("clip.mov");
        let leftover = dir.path().join(format!("{PREFIX}{}-0", std::process::id()));
        fs::write(&leftover, "half").unwrap();
        let partial = Partial::beside(&target).unwrap();
        remove_leftovers(dir.path());
        partial.publish(&target).unwrap();
        assert!(target.exists() && !leftover.exists());
    }

    #[test]
    fn a_file_that_was_taken_for_a_leftover_is_not_claimed() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join(format!("{PREFIX}new"));
        let partial = Partial {
            file: File::create_new(&path).unwrap(),
            path,
            published: false,
        };
        remove_leftovers(dir.path());
        assert!(!partial.claim().unwrap());
    }

    #[test]
    fn writing_goes_on_beside_a_sweep_that_never_rests() {
        let dir = tempfile::tempdir().unwrap();
        let target = dir.path().join("frame.jpg");
        thread::scope(|scope| {
            let writer = scope.spawn(|| {
                for _ in 0..2000 {
                    Partial::beside(&target).unwrap().publish(&target).unwrap();
                    fs::remove_file(&target).unwrap();
                }
            });
            while !writer.is_finished() {
                remove_leftovers(dir.path());
            }
        });
    }
}
