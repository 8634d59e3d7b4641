//! Streams a file of the recorder into `originals/`, whole or as an excerpt, and takes the sum of the whole file in the
//! same pass. A file that the recorder is writing counts as far as it reached when the export began.

use std::io::{ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::ORIGINALS;
use crate::disk::{Bytes, DiskFile, FileStat};
use crate::export::destination::Destination;
use crate::export::sums::SummedFile;
use crate::export::whole::Partial;
use crate::export::{Progress, Sum};
use crate::format::{FileOffset, Time};
use crate::recording::{Recording, Store};
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};
use crate::support::ranges::meet;

const CHUNK: u64 = 4 << 20;

/// A file of the archive that the package holds, whole or in part.
pub struct Original {
    /// Its path below the archive.
    pub name: PathBuf,
    /// The path of its copy in the package.
    pub copy: PathBuf,
    /// Its size and times when the export began.
    pub stat: FileStat,
    /// The sum of the whole file. `None` if a part that was not taken cannot be read.
    pub sum: Option<Sum>,
    /// What was taken, unless it was copied whole.
    pub excerpt: Option<Vec<Bytes>>,
    /// Whether the recorder was still writing to it.
    pub is_growing: bool,
}

pub struct Copier<'a, 'b> {
    pub store: &'a Store,
    pub destination: &'a mut Destination<'b>,
    pub sources: Vec<Original>,
    progress: Progress<'a>,
    /// How many bytes have been read, and how many there are in all.
    done: u64,
    all: u64,
}

impl<'a, 'b> Copier<'a, 'b> {
    pub fn new(
        store: &'a Store,
        destination: &'a mut Destination<'b>,
        progress: Progress<'a>,
        all: u64,
    ) -> Self {
        Self {
            store,
            destination,
            sources: Vec::new(),
            progress,
            done: 0,
            all,
        }
    }

    /// `opened` is the file's state when frames were taken from it, and `len` its size in a package that is being checked.
    pub fn whole(&mut self, name: &Path, opened: Option<FileStat>, len: Option<u64>) -> Result<()> {
        let path = self.store.path(name);
        let mut stat = opened.map_or_else(|| FileStat::of_path(&path).at(&path), Ok)?;
        stat.len = len.map_or(stat.len, |len| len.min(stat.len));
        self.copy(name, stat, None)
    }

    /// Copies these `records` of the `.sdj`, and writes `index` beside them.
    pub fn excerpt(
        &mut self,
        recording: &Recording,
        records: Vec<Bytes>,
        index: &[u8],
    ) -> Result<()> {
        let (data, stats) = (recording.name(), recording.stats);
        self.copy(data, stats.data, Some(records))?;
        let name = recording.pair.index_path();
        let copy = self.name_of_copy(name.as_deref().unwrap_or(&data.with_extension("stx")))?;
        let fate =
            self.destination
                .place_bytes(copy.clone(), Time::from(stats.data.modified), index);
        self.destination.record(vec![fate])?;
        if let Some((name, stat)) = name.zip(stats.index) {
            let source = self.read(&name, copy, stat, Some(Vec::new()), |_| Ok(()))?;
            self.sources.push(source);
        }
        Ok(())
    }

    fn name_of_copy(&mut self, name: &Path) -> Result<PathBuf> {
        let copy = self.destination.fit(&Path::new(ORIGINALS).join(name))?;
        self.destination
            .make_folder(copy.parent().unwrap_or(Path::new(ORIGINALS)))?;
        Ok(copy)
    }

    fn copy(&mut self, name: &Path, stat: FileStat, excerpt: Option<Vec<Bytes>>) -> Result<()> {
        let copy = self.name_of_copy(name)?;
        let target = self.destination.path_of(&copy);
        let mut partial = Partial::unless_taken(&target).at(&target)?;
        let mut sum_of_excerpt = excerpt.as_ref().map(|_| Sha256::new());
        let source = self.read(name, copy.clone(), stat, excerpt, |bytes| {
            sum_of_excerpt.iter_mut().for_each(|sum| sum.update(bytes));
            partial
                .as_mut()
                .map_or(Ok(()), |partial| partial.file.write_all(bytes).at(&target))
        })?;
        let sum = sum_of_excerpt
            .map(|sum| sum.finalize().into())
            .or(source.sum);
        let file = SummedFile {
            name: copy,
            sum: sum.expect("a whole copy fails unless all is read"),
        };
        let fate = self.destination.place(file, stat.modified, |_| {
            partial.ok_or(ErrorKind::AlreadyExists.into())
        });
        self.destination.record(vec![fate])?;
        self.sources.push(source);
        Ok(())
    }

    /// Reads the first `stat.len` bytes of a file, and passes `write` those of the `excerpt`, or all.
    fn read(
        &mut self,
        name: &Path,
        copy: PathBuf,
        stat: FileStat,
        excerpt: Option<Vec<Bytes>>,
        mut write: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Original> {
        let path = self.store.path(name);
        let file = DiskFile::open(&path)
            .inspect(DiskFile::expect_sequential_reads)
            .at(&path);
        let read = |bytes: &mut [u8], offset: FileOffset| match file
            .as_ref()
            .map_err(Problem::clone)?
            .file
            .read_exact_at(bytes, offset.0)
        {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(changed(&path)),
            result => result.at(&path),
        };
        let all = FileOffset::START..FileOffset(stat.len);
        let mut wanted = excerpt.as_deref().unwrap_or(std::slice::from_ref(&all));
        let mut sum = Some(Sha256::new());
        let mut buffer = vec![0; stat.len.min(CHUNK) as usize];
        for start in (0..stat.len.max(1)).step_by(CHUNK as usize).map(FileOffset) {
            let chunk = meet(&(start..start + CHUNK), &all);
            let place = |part: &Bytes| (part.start - start) as usize..(part.end - start) as usize;
            wanted = &wanted[wanted.partition_point(|part| part.end <= start)..];
            let parts = wanted.iter().take_while(|part| part.start < chunk.end);
            let parts = Vec::from_iter(parts.map(|part| meet(part, &chunk)));
            if sum.is_some()
                && let Err(problem) = read(&mut buffer[place(&chunk)], start)
            {
                if excerpt.is_none() {
                    return Err(problem);
                }
                let remedy = "the report cannot give the sum of this whole file";
                Problem::new(&path, problem.cause, remedy)
                    .about(remedy)
                    .warn();
                sum = None;
            }
            for part in parts.iter().filter(|_| sum.is_none()) {
                read(&mut buffer[place(part)], part.start)?;
            }
            let add_to_sum = || {
                sum.iter_mut()
                    .for_each(|sum| sum.update(&buffer[place(&chunk)]))
            };
            parallel::beside(add_to_sum, || {
                parts
                    .iter()
                    .try_for_each(|part| write(&buffer[place(part)]))
            })
            .1?;
            self.done += chunk.end - chunk.start;
            (self.progress)("Copying originals", self.done, self.all);
            self.destination.interrupt.check()?;
        }
        // A recorder only appends. Any other change may have altered what was read.
        let now = match &file {
            Ok(file) => FileStat::of_file(&file.file).at(&path)?,
            Err(_) => stat,
        };
        if now.len <= stat.len && !now.is_same_state(&stat) {
            return Err(changed(&path));
        }
        Ok(Original {
            name: name.to_owned(),
            copy,
            stat,
            sum: sum.map(|sum| sum.finalize().into()),
            excerpt,
            is_growing: now.len > stat.len || stat.is_recent(),
        })
    }
}

fn changed(path: &Path) -> Problem {
    let cause = "was rewritten while it was exported, so the package is not complete";
    Problem::new(path, cause, "run the command again once nothing changes it")
}
