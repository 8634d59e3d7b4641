//! The folder that a tree is exported to. Files are added to it and listed, and only the
//! [viewer's](super::viewer) are ever replaced.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};

use super::names::Names;
use super::sums::{Listed, SummedFile, Sums};
use super::whole::{Partial, remove_leftovers, set_time, sum_of};
use super::{Handover, Interrupt};
use crate::format::{MAX_FRAME, Time};
use crate::recording::{Loss, LossKind};
use crate::support::paths::keep_out_of;
use crate::support::problem::{At, Problem, Result};
use crate::support::text::count;
use crate::view::Losses;

/// FAT keeps times in steps of this.
const COARSEST_TIME: Duration = Duration::from_secs(2);

/// A FAT32 folder holds 16,382 of our names, or fewer if they have an offset and a number.
const FULL_FOLDER: usize = 13_000;

pub struct Destination<'a> {
    root: &'a Path,
    /// A link below `root` could lead into it.
    archive: &'a Path,
    pub sums: Sums,
    /// Ctrl-C ends the export between two files.
    pub interrupt: Interrupt,
    names: Names,
    /// The first file that is written shows whether the disk keeps times.
    time_check: Once,
    pub policy: Policy,
    /// The folders, below `root`, that have been cleared of leftovers.
    swept: HashSet<PathBuf>,
    pub counts: Counts,
    pub handover: Handover,
    /// What the export could not hand over.
    pub losses: &'a mut Losses,
}

/// What may be written, and what a file that may not means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    /// It is skipped.
    AsMuchAsPossible,
    /// It ends the export.
    AllOrNothing,
    /// So does any file that is not in the list already.
    OnlyListed,
}

/// What became of the files of an export.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub written: u64,
    /// Already there, with the same bytes.
    pub present: u64,
    pub skipped: u64,
}

/// What became of one file. An error instead is the destination's, and ends the export.
pub enum Fate {
    Written(SummedFile),
    Present(SummedFile),
    /// Its name belongs to a different file.
    Refused(Problem),
    /// It could not be read. Whoever tried has noted the loss.
    Skipped,
}

impl Fate {
    /// The file's name, if the destination has it now.
    pub fn name(&self) -> Option<&Path> {
        match self {
            Self::Written(file) | Self::Present(file) => Some(&file.name),
            Self::Refused(_) | Self::Skipped => None,
        }
    }
}

impl<'a> Destination<'a> {
    /// `list` names the file of sums.
    pub fn open(
        root: &'a Path,
        archive: &'a Path,
        list: &str,
        policy: Policy,
        losses: &'a mut Losses,
    ) -> Result<Self> {
        fs::create_dir_all(root).at(root)?;
        Ok(Self {
            root,
            archive,
            sums: Sums::open(root, list, policy == Policy::AsMuchAsPossible)?,
            interrupt: Interrupt::catch(root)?,
            names: Names::new(root),
            time_check: Once::new(),
            policy,
            swept: HashSet::new(),
            counts: Counts::default(),
            handover: Handover::default(),
            losses,
        })
    }

    pub fn path_of(&self, name: &Path) -> PathBuf {
        self.root.join(name)
    }

    /// What [`Self::fit`] has given for `name`, or else that name.
    pub fn fitted<'b>(&'b self, name: &'b Path) -> &'b Path {
        self.names.known(name).unwrap_or(name)
    }

    /// The name under which a camera's folder or an original is written, which the disk can hold.
    pub fn fit(&mut self, name: &Path) -> Result<PathBuf> {
        if let Some(fitted) = self.names.known(name) {
            return Ok(fitted.to_owned());
        }
        // Trying a name makes a folder.
        keep_out_of(self.archive, &self.path_of(name))?;
        Ok(self.names.fit(name))
    }

    /// Makes sure that a file is there as it is listed.
    pub fn check(&self, name: &Path) -> Result<()> {
        let path = self.path_of(name);
        let file = SummedFile {
            name: name.to_owned(),
            sum: sum_of(&path).at(&path)?,
        };
        if self.sums.listed(&file) != Listed::WithThisSum {
            let remedy = "export to another folder";
            return Err(Problem::new(&path, "is not as SHA256SUMS lists it", remedy));
        }
        Ok(())
    }

    pub fn make_folder(&mut self, name: &Path) -> Result<()> {
        let path = self.path_of(name);
        keep_out_of(self.archive, &path)?;
        fs::create_dir_all(&path).at(&path)?;
        for folder in name.ancestors() {
            if self.swept.insert(folder.to_owned()) {
                remove_leftovers(&self.path_of(folder));
            }
        }
        Ok(())
    }

    /// Gives a folder its time. One that got no file is not left behind.
    pub fn finish_folder(&self, name: &Path, modified: impl FnOnce() -> Time) {
        let path = self.path_of(name);
        if fs::remove_dir(&path).is_ok() {
            return;
        }
        if let Ok(folder) = File::open(&path) {
            _ = set_time(&folder, modified().into());
        }
    }

    pub fn place_bytes(
        &self,
        name: PathBuf,
        modified: impl Into<SystemTime>,
        bytes: &[u8],
    ) -> Result<Fate> {
        let sum = Sha256::digest(bytes).into();
        let write = |target: &Path| Partial::holding(target, bytes);
        self.place(SummedFile { name, sum }, modified, write)
    }

    /// Puts what `write` makes in place as `file`, unless its name is taken.
    pub fn place(
        &self,
        file: SummedFile,
        modified: impl Into<SystemTime>,
        write: impl FnOnce(&Path) -> io::Result<Partial>,
    ) -> Result<Fate> {
        let target = self.path_of(&file.name);
        match self.sums.listed(&file) {
            Listed::WithAnotherSum => {
                let cause = "SHA256SUMS lists a different file under this name";
                return Ok(refusal(&target, cause));
            }
            Listed::No if self.policy == Policy::OnlyListed => {
                return Ok(refusal(
                    &target,
                    "the finished package does not have this file",
                ));
            }
            _ => {}
        }
        if let Ok(found) = target.symlink_metadata() {
            if found.is_file() && sum_of(&target).ok() == Some(file.sum) {
                return Ok(Fate::Present(file));
            }
            return Ok(refusal(&target, "a different file has this name"));
        }
        let modified = modified.into();
        let failed = |error: io::Error| problem_of_writing(&target, &error);
        let partial = write(&target).map_err(failed)?;
        _ = set_time(&partial.file, modified);
        partial.publish(&target).map_err(failed)?;
        self.time_check
            .call_once(|| self.check_time(&target, modified));
        Ok(Fate::Written(file))
    }

    /// Only a file's owner may set its time, and on a stick that is often root. Some drivers drop it silently.
    fn check_time(&self, file: &Path, wanted: SystemTime) {
        let found = file.metadata().and_then(|found| found.modified());
        let miss = |found: SystemTime| {
            wanted
                .duration_since(found)
                .unwrap_or_else(|later| later.duration())
        };
        if !found.is_ok_and(|found| miss(found) <= COARSEST_TIME) {
            let cause = "the files here cannot be given the times of their frames";
            Problem::new(self.root, cause, "their names still have those").warn();
        }
    }

    /// Lists the files that are in place, even if one of the others ends the export.
    pub fn record(&mut self, fates: Vec<Result<Fate>>) -> Result<()> {
        let mut files = Vec::new();
        let mut first_failure = None;
        for fate in fates {
            match fate {
                Ok(Fate::Written(file)) => {
                    self.counts.written += 1;
                    files.push(file);
                }
                Ok(Fate::Present(file)) => {
                    self.counts.present += 1;
                    files.push(file);
                }
                Ok(Fate::Refused(problem)) if self.policy != Policy::AsMuchAsPossible => {
                    first_failure.get_or_insert(problem);
                }
                Ok(Fate::Refused(problem)) => {
                    self.counts.skipped += 1;
                    self.losses.add(Loss::new(LossKind::NotWritten, problem));
                }
                Ok(Fate::Skipped) => self.counts.skipped += 1,
                Err(problem) => {
                    first_failure.get_or_insert(problem);
                }
            }
        }
        let added = self.sums.add(&files);
        match first_failure {
            Some(problem) => Err(problem),
            None => added,
        }
    }
}

/// FAT32 says that the disk is full when only the folder is.
fn problem_of_writing(target: &Path, error: &io::Error) -> Problem {
    let folder = target.parent().unwrap_or(target);
    if error.kind() == ErrorKind::StorageFull
        && let Ok(disk) = rustix::fs::statvfs(folder)
        && disk.f_bavail.saturating_mul(disk.f_frsize) > u64::from(MAX_FRAME)
        && (disk.f_files == 0 || disk.f_favail > 0)
        && let Ok(entries) = fs::read_dir(folder).map(Iterator::count)
        && entries >= FULL_FOLDER
    {
        let cause = format!(
            "this folder is full at {}, as on FAT32, though the disk has room",
            count(entries as u64, "file")
        );
        return Problem::new(folder, cause, "export to a new folder with --group minute");
    }
    Problem::io(target, error)
}

fn refusal(target: &Path, cause: &str) -> Fate {
    let remedy = "it was left alone; export to another folder";
    Fate::Refused(Problem::new(target, cause, remedy))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_folder_on_a_disk_with_room_is_not_called_a_full_disk() {
        let folder = tempfile::tempdir().unwrap();
        let message = || {
            let error = ErrorKind::StorageFull.into();
            problem_of_writing(&folder.path().join("next.jpg"), &error).to_string()
        };
        assert!(message().contains("free some space"));
        for number in 0..FULL_FOLDER {
            File::create(folder.path().join(number.to_string())).unwrap();
        }
        assert!(message().contains("--group minute"));
    }
}
