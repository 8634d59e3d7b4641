//! The folder of a package, from its first file until it is whole.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use jiff::Timestamp;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::report::Request;
use crate::export::destination::{Counts, Destination, Policy};
use crate::export::sums::SUMS;
use crate::export::whole::{Partial, remove_leftovers};
use crate::export::{TreeSettings, sum_line};
use crate::support::problem::{At, Problem, Result};
use crate::support::system_files::{is_empty, is_left_by_a_system};
use crate::view::Losses;

const REPORTS: [&str; 2] = ["report.json", "report.html"];

/// These two are there until it is whole. The note ends in the request, as JSON.
const NOTE: &str = "INCOMPLETE.txt";
const SUMS_SO_FAR: &str = ".sdjfs-sums";

const NOTE_TEXT: &str =
    "This package is not complete. Run the same sdjfs command again to finish it.\n\n";

const NEW_FOLDER: &str = "export to a new folder";

pub struct Package<'a> {
    root: &'a Path,
    pub destination: Destination<'a>,
    is_whole: bool,
    pub earlier: Earlier,
}

/// What an earlier run has settled about the package's originals.
#[derive(Default)]
pub struct Earlier {
    /// Whether the package was begun in format 1, whose originals are all whole files.
    pub is_first_format: bool,
    /// The sources of a finished package by their paths, with the size of each that was copied whole.
    sources: Option<HashMap<String, Option<u64>>>,
}

impl Earlier {
    fn of(request: &Value) -> Self {
        let source = |one: &Value| {
            Some((
                one["path"].as_str()?.to_owned(),
                one["size"].as_u64().filter(|_| one["excerpt"].is_null()),
            ))
        };
        Self {
            is_first_format: request["format"].is_null(),
            sources: request["sources"]
                .as_array()
                .map(|all| all.iter().filter_map(source).collect()),
        }
    }

    fn source(&self, name: &Path) -> Option<Option<u64>> {
        self.sources
            .as_ref()?
            .get(&*name.to_string_lossy())
            .copied()
    }

    /// A finished package gets no further original.
    pub fn may_add(&self, name: &Path) -> bool {
        self.sources.is_none() || self.source(name).is_some()
    }

    /// Whether a finished package has this file whole or as an excerpt. The file may have grown since.
    pub fn has_whole(&self, name: &Path) -> Option<bool> {
        Some(self.source(name)?.is_some())
    }

    pub fn size_of(&self, name: &Path) -> Option<u64> {
        self.source(name)?
    }
}

impl<'a> Package<'a> {
    /// Begins one in an empty folder, or takes up one that was made for the same `request`.
    pub fn open(
        settings: &TreeSettings<'a>,
        request: &Request,
        losses: &'a mut Losses,
    ) -> Result<Self> {
        let root = settings.dest;
        fs::create_dir_all(root).at(root)?;
        remove_leftovers(root);
        let is_whole = is_whole(root);
        let wanted = request.json();
        let earlier = earlier_request(root, is_whole);
        match &earlier {
            Some(earlier) if Request::is_same(earlier, &wanted) => {}
            Some(_) => {
                let list = if is_whole { REPORTS[0] } else { NOTE };
                let cause = format!(
                    "holds a package that was made with other options or notes, which its {list} lists"
                );
                return Err(Problem::new(root, cause, NEW_FOLDER));
            }
            None if is_empty(root).at(root)? => {
                let note = format!("{NOTE_TEXT}{wanted:#}\n");
                publish(&root.join(NOTE), note.as_bytes())?;
            }
            None => {
                return Err(Problem::new(
                    root,
                    "is not empty, and is no package",
                    NEW_FOLDER,
                ));
            }
        }
        let (list, policy) = if is_whole {
            (SUMS, Policy::OnlyListed)
        } else {
            (SUMS_SO_FAR, Policy::AllOrNothing)
        };
        Ok(Self {
            root,
            destination: Destination::open(root, settings.archive, list, policy, losses)?,
            is_whole,
            earlier: earlier.as_ref().map(Earlier::of).unwrap_or_default(),
        })
    }

    /// Adds what `reports` makes, and then the sums. A whole package keeps its own.
    pub fn finish(
        self,
        reports: impl FnOnce(&Destination<'_>) -> Result<[String; 2]>,
    ) -> Result<Counts> {
        let counts = self.destination.counts;
        let files = counts.written + counts.present;
        let listed_reports: &[&str] = if self.is_whole { &REPORTS } else { &[] };
        for name in listed_reports {
            self.destination.check(Path::new(name))?;
        }
        if self.destination.sums.count() != files + listed_reports.len() as u64 {
            let cause = "holds files that the archive no longer gives";
            return Err(Problem::new(self.root, cause, NEW_FOLDER));
        }
        // Every file that is listed has just been found in its place, so any further one is not listed.
        let own_files = [SUMS, SUMS_SO_FAR, NOTE, REPORTS[0], REPORTS[1]];
        let is_ignored =
            |name: &OsStr| is_left_by_a_system(name) || own_files.iter().any(|own| name == *own);
        if count_files(self.root, &is_ignored)? > files {
            let cause =
                "holds files that are not from this footage, and that SHA256SUMS would lack";
            let problem = Problem::new(self.root, cause, NEW_FOLDER);
            if !self.is_whole {
                return Err(problem);
            }
            problem.warn();
        }
        if !self.is_whole
            && let Err(problem) = self.seal(&reports(&self.destination)?)
        {
            _ = self.remove(&REPORTS);
            return Err(problem);
        }
        self.remove(&[SUMS_SO_FAR, NOTE])?;
        Ok(counts)
    }

    fn seal(&self, reports: &[String; 2]) -> Result<()> {
        self.remove(&REPORTS)?;
        let path = self.root.join(SUMS);
        let mut sums = Partial::beside(&path).at(&path)?;
        let mut so_far = File::open(self.root.join(SUMS_SO_FAR)).at(&path)?;
        io::copy(&mut so_far, &mut sums.file).at(&path)?;
        for (name, text) in REPORTS.iter().zip(reports) {
            publish(&self.root.join(name), text.as_bytes())?;
            let line = sum_line(Path::new(name), &Sha256::digest(text).into());
            sums.file.write_all(&line).at(&path)?;
        }
        // A share may tell only now that it is full.
        rustix::fs::syncfs(&sums.file).at(self.root)?;
        sums.file.sync_all().at(&path)?;
        sums.publish(&path).at(&path)
    }

    fn remove(&self, names: &[&str]) -> Result<()> {
        for name in names {
            let path = self.root.join(name);
            match fs::remove_file(&path) {
                Err(error) if error.kind() != ErrorKind::NotFound && path.exists() => {
                    return Err(Problem::io(&path, &error));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

pub fn is_whole(root: &Path) -> bool {
    root.join(SUMS).exists()
}

/// When the unfinished package at `root` was begun, if there is one. The same command counts its relative times from then.
pub fn start_of_unfinished(root: &Path) -> Option<Timestamp> {
    let note = earlier_request(root, false).filter(|_| !is_whole(root))?;
    note["started"].as_str()?.parse().ok()
}

fn earlier_request(root: &Path, is_whole: bool) -> Option<Value> {
    let name = if is_whole { REPORTS[0] } else { NOTE };
    let text = fs::read_to_string(root.join(name)).ok()?;
    serde_json::from_str(text.trim_start_matches(NOTE_TEXT)).ok()
}

/// Counts the files in and below `folder`, but for the ignored ones at its top. What killed exports left
/// half written is removed first.
fn count_files(folder: &Path, is_ignored: &dyn Fn(&OsStr) -> bool) -> Result<u64> {
    remove_leftovers(folder);
    let mut count = 0;
    for entry in fs::read_dir(folder).at(folder)? {
        let entry = entry.at(folder)?;
        let name = entry.file_name();
        if is_ignored(&name) {
            continue;
        }
        count += match entry.file_type().at(folder)?.is_dir() {
            true => count_files(&entry.path(), &|_| false)?,
            false => 1,
        };
    }
    Ok(count)
}

fn publish(path: &Path, bytes: &[u8]) -> Result<()> {
    let partial = Partial::holding(path, bytes).at(path)?;
    partial.file.sync_all().at(path)?;
    partial.publish(path).at(path)
}
