//! Writes a file so that it appears whole or not at all, and never in place of another.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustix::fs::{CWD, RenameFlags, renameat_with};

/// What the name of an unfinished file starts with.
const PREFIX: &str = ".sdjfs-partial-";

/// A file under a hidden name, which is removed if it is dropped before [`Partial::publish`].
pub struct Partial {
    pub file: File,
    path: PathBuf,
    published: bool,
}

impl Partial {
    pub fn beside(target: &Path) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let path =
            target.with_file_name(format!("{PREFIX}{}-{}", std::process::id(), COUNT.fetch_add(1, Relaxed)));
        Ok(Self { file: File::create_new(&path)?, path, published: false })
    }

    /// Fails with `AlreadyExists` if `target` does.
    pub fn publish(mut self, target: &Path) -> io::Result<()> {
        match renameat_with(CWD, &self.path, CWD, target, RenameFlags::NOREPLACE) {
            // Some shares cannot refuse by themselves.
            Err(rustix::io::Errno::INVAL | rustix::io::Errno::NOSYS | rustix::io::Errno::OPNOTSUPP) => {
                match target.symlink_metadata() {
                    Ok(_) => return Err(ErrorKind::AlreadyExists.into()),
                    Err(_) => fs::rename(&self.path, target)?,
                }
            }
            result => result?,
        }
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

/// Removes what a killed export left in `folder`. The caller holds the lock that keeps others out.
pub fn remove_leftovers(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes()) {
            _ = fs::remove_file(entry.path());
        }
    }
}
