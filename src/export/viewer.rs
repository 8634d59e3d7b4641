//! The viewer's files in an export. They tell of the whole folder, so unlike any other file they are
//! replaced when it is extended.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use super::destination::{Destination, Fate, Policy};
use super::sums::{Listed, SummedFile};
use super::whole::Partial;
use crate::recording::Loss;
use crate::support::problem::{At, Result};
use crate::viewer::{self, Shelf, Viewer};

/// Files are replaced this many bytes at a time, since each time the list of sums is written anew.
const BATCH_BYTES: usize = 16 << 20;

/// Writes the viewer into the folder `top` of `destination`.
pub fn write(viewer: &Viewer, destination: &mut Destination<'_>, top: &Path) -> Result<()> {
    let mut writer = ViewerWriter {
        destination,
        top,
        batch: Vec::new(),
        batch_bytes: 0,
    };
    viewer.write(&mut writer)?;
    writer.flush()
}

struct ViewerWriter<'a, 'b> {
    destination: &'a mut Destination<'b>,
    top: &'a Path,

    batch: Vec<Made>,
    batch_bytes: usize,
}

struct Made {
    file: SummedFile,
    bytes: Vec<u8>,
}

impl Made {
    fn new(name: PathBuf, bytes: Vec<u8>) -> Self {
        let sum = Sha256::digest(&bytes).into();
        let file = SummedFile { name, sum };
        Self { file, bytes }
    }
}

/// What is to be done with a file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    /// As with any file: written if it is missing, and refused if another has its name.
    Place,
    /// It is missing, and its line is that of other bytes.
    Relist,
    Replace,
}

impl Shelf for ViewerWriter<'_, '_> {
    fn earlier(&self, path: &Path) -> Option<Vec<u8>> {
        Some(self.own(&self.top.join(path))?.bytes)
    }

    fn put(&mut self, path: PathBuf, bytes: Vec<u8>) -> Result<()> {
        self.destination.interrupt.check()?;
        let name = self.top.join(path);
        // A finished package gets none of the scripts that later versions have added.
        if self.destination.policy == Policy::OnlyListed && !self.destination.sums.has(&name) {
            return Ok(());
        }
        self.batch_bytes += bytes.len();
        self.batch.push(Made::new(name, bytes));
        if self.batch_bytes >= BATCH_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn folder_of(&self, camera: &Path) -> PathBuf {
        let name = self.top.join(camera);
        let fitted = self.destination.fitted(&name);
        fitted.strip_prefix(self.top).unwrap_or(camera).to_owned()
    }

    fn holds(&self, path: &Path) -> bool {
        let found = self
            .destination
            .path_of(&self.top.join(path))
            .symlink_metadata();
        !found.is_err_and(|error| error.kind() == ErrorKind::NotFound)
    }

    fn has_skipped(&self) -> bool {
        self.destination.counts.skipped > 0
    }

    fn note(&mut self, loss: Loss) {
        self.destination.losses.add_if_new(loss);
    }
}

impl ViewerWriter<'_, '_> {
    /// The file of this name, unless it is the user's or has been altered since it was listed.
    fn own(&self, name: &Path) -> Option<Made> {
        let path = self.destination.path_of(name);
        if !path.symlink_metadata().ok()?.is_file() {
            return None;
        }
        let found = Made::new(name.to_owned(), fs::read(path).ok()?);
        let is_altered = self.destination.sums.listed(&found.file) == Listed::WithAnotherSum;
        (viewer::is_ours(&found.bytes) && !is_altered).then_some(found)
    }

    /// A finished package keeps the viewer that it was made with.
    fn plan(&self, made: Made) -> (Made, Action) {
        let is_finished = self.destination.policy == Policy::OnlyListed;
        let path = self.destination.path_of(&made.file.name);
        let is_stale = self.destination.sums.listed(&made.file) == Listed::WithAnotherSum;
        match self.own(&made.file.name) {
            Some(own) if is_finished => (own, Action::Place),
            Some(own) if own.file.sum != made.file.sum => (made, Action::Replace),
            None if is_stale && !is_finished && path.symlink_metadata().is_err() => {
                (made, Action::Relist)
            }
            _ => (made, Action::Place),
        }
    }

    /// A file loses its line before it changes, so the list is true wherever this is cut short.
    fn flush(&mut self) -> Result<()> {
        self.batch_bytes = 0;
        let mut planned = Vec::new();
        let mut unlisted = Vec::new();
        for made in std::mem::take(&mut self.batch) {
            let (made, action) = self.plan(made);
            if action != Action::Place {
                unlisted.push(made.file.name.clone());
            }
            planned.push((made, action));
        }
        self.destination.sums.remove(&unlisted)?;
        let mut fates = Vec::new();
        for (made, action) in planned {
            fates.push(self.carry_out(made, action));
        }
        self.destination.record(fates)
    }

    fn carry_out(&mut self, Made { file, bytes }: Made, action: Action) -> Result<Fate> {
        let write = |target: &Path| Partial::holding(target, &bytes);
        self.destination
            .make_folder(file.name.parent().unwrap_or(self.top))?;
        if action != Action::Replace {
            return self.destination.place(file, SystemTime::now(), write);
        }
        let target = self.destination.path_of(&file.name);
        write(&target).at(&target)?.replace(&target).at(&target)?;
        Ok(Fate::Written(file))
    }
}
