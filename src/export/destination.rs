//! The folder that a tree is exported to. Files are added to it and listed, and only the
//! [viewer's](super::viewer) are ever replaced.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use super::Sum;
use super::sums::{Listed, SummedFile, Sums};
use super::whole::{Partial, remove_leftovers};
use crate::format::Time;
use crate::recording::{Loss, LossKind};
use crate::support::paths::keep_out_of;
use crate::support::problem::{At, Problem, Result};
use crate::view::Losses;

pub struct Destination<'a> {
    root: &'a Path,
    /// A link below `root` could lead into it.
    archive: &'a Path,
    sums: Sums,
    pub policy: Policy,
    /// The folders, below `root`, that have been cleared of leftovers.
    swept: HashSet<PathBuf>,
    pub counts: Counts,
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
            sums: Sums::open(root, list)?,
            policy,
            swept: HashSet::new(),
            counts: Counts::default(),
            losses,
        })
    }

    pub fn path_of(&self, name: &Path) -> PathBuf {
        self.root.join(name)
    }

    /// How many files the list of sums has.
    pub fn listed(&self) -> u64 {
        self.sums.count()
    }

    /// Whether a file of this name is in the list of sums.
    pub fn lists(&self, name: &Path) -> bool {
        self.sums.has(name)
    }

    pub fn listing(&self, file: &SummedFile) -> Listed {
        self.sums.listed(file)
    }

    /// Takes files out of the list of sums, so that they may change.
    pub fn unlist(&mut self, names: &[PathBuf]) -> Result<()> {
        self.sums.remove(names)
    }

    /// Makes sure that a file is there as it is listed.
    pub fn check(&self, name: &Path) -> Result<()> {
        let path = self.path_of(name);
        let file = SummedFile {
            name: name.to_owned(),
            sum: sum_of(&path).at(&path)?,
        };
        if self.sums.listed(&file) != Listed::WithThisSum {
            return Err(Problem::new(
                &path,
                "is not as SHA256SUMS lists it",
                "export to another folder",
            ));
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
            _ = folder.set_modified(modified().into());
        }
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
        let partial = write(&target).at(&target)?;
        partial.file.set_modified(modified.into()).at(&target)?;
        partial.publish(&target).at(&target)?;
        Ok(Fate::Written(file))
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
                    self.losses
                        .add(Path::new(""), Loss::new(LossKind::NotWritten, problem));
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

fn refusal(target: &Path, cause: &str) -> Fate {
    let remedy = "it was left alone; export to another folder";
    Fate::Refused(Problem::new(target, cause, remedy))
}

fn sum_of(path: &Path) -> io::Result<Sum> {
    let mut file = BufReader::with_capacity(256 << 10, File::open(path)?);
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
