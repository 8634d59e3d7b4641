//! Copies the recorder's own files, and makes sure that each held still meanwhile.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::ORIGINALS;
use crate::disk::{DiskFile, FileStat};
use crate::export::destination::{Destination, Policy};
use crate::export::sums::SummedFile;
use crate::export::whole::Partial;
use crate::export::{Progress, Sum};
use crate::format::FileOffset;
use crate::recording::{Loss, LossKind, Pair, Recording, Serial};
use crate::support::problem::{At, Problem, ProblemKind, Result};
use crate::view::{Losses, View};

const CHUNK: usize = 1 << 20;

pub struct Original {
    /// Below the archive.
    pub name: PathBuf,
    /// The path of its copy in the package.
    pub copy: PathBuf,
    pub stat: FileStat,
    pub sum: Sum,
}

/// The copies of a recording's files, by their paths in the package. `sources` are sorted by name.
pub fn copies_of(pair: &Pair, sources: &[Original]) -> Option<Pair> {
    let copy_of = |name: &PathBuf| {
        let found = sources.binary_search_by_key(&name, |source| &source.name);
        Some(&sources[found.ok()?].copy)
    };
    let index = pair.index_path().and_then(|name| copy_of(&name));
    Some(Pair {
        data: copy_of(&pair.data)?.clone(),
        index: index.and_then(|copy| copy.file_name()).map(OsString::from),
    })
}

/// Why a file belongs among the originals.
#[derive(Clone, Copy)]
pub enum Reason {
    /// Frames were taken from it. For a `.sdj`, this is the state in which it was opened for that. The
    /// serial is that of its recording.
    Feeds(Option<FileStat>, Serial),
    /// A loss names it.
    Lost,
}

/// Both files of each of `recordings`, and those that `losses` name, by their paths below the archive.
pub fn wanted<'a>(
    view: &View,
    recordings: impl Iterator<Item = &'a Arc<Recording>>,
    losses: &Losses,
) -> Result<BTreeMap<PathBuf, Reason>> {
    let mut files = BTreeMap::new();
    for loss in losses.items() {
        if !matches!(
            loss.kind,
            LossKind::Oversized
                | LossKind::NotFollowed
                | LossKind::NotRecovered
                | LossKind::NotWritten
        ) {
            let name = view.archive.store.name_of(&loss.problem.file);
            files.insert(name.to_owned(), Reason::Lost);
        }
    }
    for camera in view.archive.all_cameras()? {
        for pair in view.archive.pairs(&camera)? {
            if files.contains_key(&pair.data) {
                files.extend(pair.index_path().map(|name| (name, Reason::Lost)));
            }
        }
    }
    for recording in recordings {
        let serial = recording.identity.serial_at(FileOffset::START);
        let opened = Reason::Feeds(Some(recording.stats.data), serial);
        files.insert(recording.name().to_owned(), opened);
        let index = recording.pair.index_path();
        files.extend(index.map(|name| (name, Reason::Feeds(None, serial))));
    }
    Ok(files)
}

/// A file that cannot be read whole is left out. If frames were taken from it, that is a loss.
pub fn copy_all(
    view: &View,
    files: &BTreeMap<PathBuf, Reason>,
    destination: &mut Destination<'_>,
    progress: Progress<'_>,
) -> Result<Vec<Original>> {
    let path_of = |name: &Path| view.archive.store.path(name);
    let len = |name: &PathBuf| FileStat::of_path(&path_of(name)).map_or(0, |stat| stat.len);
    let bytes = files.keys().map(len).sum();
    let mut done = 0;
    let mut advance = |more: u64| {
        done += more;
        progress("Copying originals", done, bytes);
    };
    let mut sources = Vec::new();
    for (name, reason) in files {
        let path = path_of(name);
        let copy_name = destination.fit(&Path::new(ORIGINALS).join(name))?;
        let (known, camera) = match *reason {
            Reason::Feeds(known, serial) => (known, view.archive.owner(serial)),
            // A finished package is never added to. One from an earlier version lacks such files.
            Reason::Lost
                if destination.policy == Policy::OnlyListed
                    && !destination.sums.has(&copy_name) =>
            {
                continue;
            }
            Reason::Lost => (None, None),
        };
        match copy(&path, name, copy_name, known, destination, &mut advance) {
            Err(problem) if problem.file == path && matches!(problem.kind, ProblemKind::Io(_)) => {
                problem.warn();
                destination
                    .losses
                    .extend(camera.map(|camera| not_copied(&problem).of_camera(&camera.name)));
            }
            source => sources.push(source?),
        }
    }
    Ok(sources)
}

fn copy(
    path: &Path,
    name: &Path,
    copy_name: PathBuf,
    known: Option<FileStat>,
    destination: &mut Destination<'_>,
    advance: &mut dyn FnMut(u64),
) -> Result<Original> {
    let opened = DiskFile::open(path).at(path)?;
    opened.expect_sequential_reads();
    let (mut original, stat) = (&opened.file, opened.stat);
    let target = destination.path_of(&copy_name);
    destination.make_folder(copy_name.parent().unwrap_or(Path::new(ORIGINALS)))?;

    let mut partial = Partial::unless_taken(&target).at(&target)?;
    let mut sum = Sha256::new();
    let mut buffer = vec![0; CHUNK];
    for start in (0..stat.len).step_by(CHUNK) {
        let chunk = &mut buffer[..(stat.len - start).min(CHUNK as u64) as usize];
        match original.read_exact(chunk) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(changed(path)),
            result => result.at(path)?,
        }
        sum.update(&*chunk);
        if let Some(partial) = &mut partial {
            partial.file.write_all(chunk).at(&target)?;
        }
        advance(chunk.len() as u64);
        destination.interrupt.check()?;
    }
    let now = FileStat::of_path(path).at(path)?;
    if !now.is_same_state(&stat) || !now.is_same_state(&known.unwrap_or(stat)) {
        return Err(changed(path));
    }

    let sum: Sum = sum.finalize().into();
    let file = SummedFile {
        name: copy_name.clone(),
        sum,
    };
    let modified = original.metadata().at(path)?.modified().at(path)?;
    let fate = destination.place(file, modified, |_| {
        partial.ok_or(ErrorKind::AlreadyExists.into())
    });
    destination.record(vec![fate])?;
    Ok(Original {
        name: name.to_owned(),
        copy: copy_name,
        stat,
        sum,
    })
}

fn changed(path: &Path) -> Problem {
    let cause = "changed while it was exported, so the package is not complete";
    let remedy = "run the command again once the recorder has closed it";
    Problem::new(path, cause, remedy)
}

fn not_copied(problem: &Problem) -> Loss {
    let cause = format!(
        "it is not among the originals, because it cannot be read whole ({})",
        problem.cause
    );
    let remedy = "rescue the disk, as with ddrescue, and export from the copy";
    Loss {
        frames: Some(0),
        ..Loss::new(
            LossKind::Unreadable,
            Problem::new(&problem.file, cause, remedy),
        )
    }
}
