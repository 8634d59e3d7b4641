//! Copies the recorder's own files, and makes sure that each held still meanwhile.

use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::{ORIGINALS, Progress};
use crate::disk::{DiskFile, FileStat};
use crate::export::destination::Destination;
use crate::export::sums::SummedFile;
use crate::export::whole::Partial;
use crate::export::{Interrupt, Sum};
use crate::summary::Summary;
use crate::support::problem::{At, Problem, Result};

const CHUNK: usize = 1 << 20;

pub struct Source {
    /// Below the archive.
    pub name: PathBuf,
    pub stat: FileStat,
    pub sum: Sum,
}

/// Both files of each recording that `summaries` name.
pub fn copy_all(
    summaries: &[Summary],
    destination: &mut Destination<'_>,
    interrupt: &Interrupt,
    progress: impl Fn(Progress),
) -> Result<Vec<Source>> {
    let bytes = summaries.iter().map(Summary::bytes).sum();
    let mut done = 0;
    let mut advance = |more: u64| {
        done += more;
        progress(Progress::Originals { done, bytes });
        interrupt.check()
    };
    let mut sources = Vec::new();
    for recording in summaries
        .iter()
        .flat_map(|summary| summary.recordings.values())
    {
        let path = recording.path();
        // The frames were taken from it as it was when it was opened.
        let known = Some(recording.stats.data);
        sources.push(copy(
            &path,
            recording.name(),
            known,
            destination,
            &mut advance,
        )?);
        if let (Some(name), Some(file)) = (recording.pair.index_path(), &recording.pair.index)
            && sources
                .iter()
                .rev()
                .take(4)
                .all(|source| source.name != name)
        {
            let path = path.with_file_name(file);
            sources.push(copy(&path, &name, None, destination, &mut |_| {
                interrupt.check()
            })?);
        }
    }
    Ok(sources)
}

fn copy(
    path: &Path,
    name: &Path,
    known: Option<FileStat>,
    destination: &mut Destination<'_>,
    advance: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<Source> {
    let opened = DiskFile::open(path).at(path)?;
    opened.expect_sequential_reads();
    let (mut original, stat) = (&opened.file, opened.stat);
    let copy_name = Path::new(ORIGINALS).join(name);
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
        advance(chunk.len() as u64)?;
    }
    let now = FileStat::of_path(path).at(path)?;
    if !now.is_same_state(&stat) || !now.is_same_state(&known.unwrap_or(stat)) {
        return Err(changed(path));
    }

    let sum: Sum = sum.finalize().into();
    let file = SummedFile {
        name: copy_name,
        sum,
    };
    let modified = original.metadata().at(path)?.modified().at(path)?;
    let fate = destination.place(file, modified, |_| {
        partial.ok_or(ErrorKind::AlreadyExists.into())
    });
    destination.record(vec![fate])?;
    Ok(Source {
        name: name.to_owned(),
        stat,
        sum,
    })
}

fn changed(path: &Path) -> Problem {
    let cause = "changed while it was exported, so the package is not complete";
    let remedy = "run the command again once the recorder has closed it";
    Problem::new(path, cause, remedy)
}
