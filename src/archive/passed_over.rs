//! The bins, snapshots and packed folders that may hold recordings, and that are never entered.

use std::fs;
use std::path::{Path, PathBuf};

use super::dir::MAX_DEPTH;
use super::{Archive, LIVE_AGE, has_extension};
use crate::support::problem::Result;

impl Archive {
    /// Their paths below the archive, each with a note for the user.
    pub fn passed_over(&self) -> Result<Vec<(PathBuf, &'static str)>> {
        let mut all = Vec::new();
        for camera in self.all_cameras()? {
            for name in self
                .directories(&camera, LIVE_AGE)?
                .passed_over()
                .filter(|name| self.include.may_admit(name))
            {
                let path = self.store.path(name);
                let note = match path.is_file() {
                    true => "it may hold recordings, and is not read; unpack it to see them",
                    false if may_hold_recordings(&path, MAX_DEPTH) => {
                        "a bin or snapshot with recordings, which is not entered; to read it, give it as the archive"
                    }
                    false => continue,
                };
                all.push((name.to_owned(), note));
            }
        }
        Ok(all)
    }
}

/// A bin that is closed to this user is not worth a note.
fn may_hold_recordings(folder: &Path, depth: usize) -> bool {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .any(|entry| match entry.file_type() {
            Ok(kind) if kind.is_dir() => depth > 0 && may_hold_recordings(&entry.path(), depth - 1),
            _ => has_extension(&entry.path(), "sdj"),
        })
}
