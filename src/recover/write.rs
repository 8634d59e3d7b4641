//! Moves the pieces to their places in the new files: first those of the staged files, and then those of the disk,
//! in its order.
//!
//! A file has another extension until it is whole and has its index. So whenever this ends, the archive has
//! only sound recordings. After a failure, each unfinished file is cut back to its first hole and finished too.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::copies::FoundPiece;
use super::finish::{Finished, Finisher, PARTIAL_DATA, PARTIAL_INDEX};
use super::image::Image;
use super::lost::{self, LostRun, NOBODY};
use super::plan::{NewFile, RecoveryPlan};
use super::{UNREADABLE, Watch, trace};
use crate::disk::{Bytes, is_bad_sector};
use crate::format::{FileOffset, Layouts};
use crate::support::problem::{At, Problem, Result};

const CHUNK: u64 = 1 << 20;

/// A place in the order of the work: the number of a staged file or else [`DISK`], and an offset in that.
type Place = (u32, FileOffset);
const DISK: u32 = u32::MAX;

/// Where one piece goes.
struct Move {
    piece: u32,
    file: u32,
    offset: u64,
}

struct PieceWriter<'a> {
    plan: &'a RecoveryPlan,
    image: &'a Image,
    dest: &'a Path,
    finisher: Finisher<'a>,
    /// Every piece has been copied as far as it lies before this.
    reached: Place,
    is_finished: Vec<bool>,
    /// The frames that were planned and are not in the archive, each with the number of its file.
    misfits: Vec<(u32, LostRun)>,
    uncopied: Vec<(u32, LostRun)>,
}

/// Changes the `plan` to what has been written.
pub fn write(
    plan: &mut RecoveryPlan,
    image: &Image,
    dest: &Path,
    layouts: Layouts,
    watch: Watch<'_>,
) -> Result<()> {
    list_unreadable(&plan.unreadable, dest)?;
    lost::write(plan, dest)?;
    let list = dest.join(trace::NAME);
    fs::write(&list, trace::head(true)).at(&list)?;
    let list = File::options().append(true).open(&list).at(&list)?;
    let mut writer = PieceWriter {
        plan,
        image,
        dest,
        finisher: Finisher {
            plan,
            dest,
            layouts,
            list,
        },
        reached: (0, FileOffset::START),
        is_finished: vec![false; plan.files.len()],
        misfits: Vec::new(),
        uncopied: Vec::new(),
    };
    let outcome = writer.copy_all(watch);
    plan.staging.remove();
    (0..plan.files.len() as u32).for_each(|number| writer.salvage(number));

    let PieceWriter {
        misfits, uncopied, ..
    } = writer;
    if misfits.is_empty() && uncopied.is_empty() {
        return outcome;
    }
    plan.losses.misfits = misfits.iter().map(|(_, run)| u64::from(run.frames)).sum();
    for (file, run) in misfits.into_iter().chain(uncopied) {
        plan.withdraw(file, run);
    }
    lost::condense(&mut plan.lost);
    let listed = lost::write(plan, dest);
    outcome.and(listed)
}

fn list_unreadable(unreadable: &[Bytes], dest: &Path) -> Result<()> {
    if unreadable.is_empty() {
        return Ok(());
    }
    let rows = unreadable
        .iter()
        .map(|bad| format!("{},{}\n", bad.start, bad.end - bad.start));
    let text = format!("image_offset,length\n{}", String::from_iter(rows));
    fs::write(dest.join(UNREADABLE), text).at(dest)
}

fn source_of(piece: &FoundPiece) -> u32 {
    piece.source.staged().unwrap_or(DISK)
}

impl PieceWriter<'_> {
    fn copy_all(&mut self, watch: Watch<'_>) -> Result<()> {
        let plan = self.plan;
        let piece_of = |one: &Move| &plan.pieces[one.piece as usize];
        let mut pieces_left =
            Vec::from_iter(plan.files.iter().map(|file| file.pieces.len() as u32));
        let (mut done, all) = (0, plan.bytes());
        let mut advance = |more: u64| {
            done += more;
            watch("Copying", done, all)
        };
        let mut buffer = vec![0; CHUNK as usize];
        for of_source in self
            .moves()
            .chunk_by(|a, b| source_of(piece_of(a)) == source_of(piece_of(b)))
        {
            let staged = piece_of(&of_source[0])
                .source
                .staged()
                .map(|number| plan.staging.path_of(number));
            for one in of_source {
                let (file, piece) = (&plan.files[one.file as usize], piece_of(one));
                let path = self.partial_path_of(file);
                if let Some(folder) = path
                    .parent()
                    .filter(|_| pieces_left[one.file as usize] as usize == file.pieces.len())
                {
                    fs::create_dir_all(folder).at(folder)?;
                }
                match &staged {
                    // Usually a staged file is the new one as it stands, but for the rest of its last cluster.
                    Some(staged)
                        if of_source.len() == 1
                            && file.pieces.len() == 1
                            && piece.bytes.start == FileOffset::START =>
                    {
                        fs::rename(staged, &path).at(&path)?;
                        self.reached = (source_of(piece), piece.bytes.end);
                        advance(piece.bytes.end.0)?;
                    }
                    _ => self.copy(one, staged.as_deref(), &mut buffer, &mut advance)?,
                }
                pieces_left[one.file as usize] -= 1;
                if pieces_left[one.file as usize] == 0 {
                    self.finish_whole(one.file)?;
                }
            }
            _ = staged.map(fs::remove_file);
        }
        Ok(())
    }

    /// They are in the order of the work.
    fn moves(&self) -> Vec<Move> {
        let mut moves = Vec::with_capacity(self.plan.pieces.len());
        for (number, file) in (0..).zip(&self.plan.files) {
            let mut offset = 0;
            for (piece, planned) in file.pieces.clone().zip(self.plan.pieces_of(file)) {
                moves.push(Move {
                    piece,
                    file: number,
                    offset,
                });
                offset += planned.bytes.end - planned.bytes.start;
            }
        }
        moves.sort_unstable_by_key(|one| {
            let piece = &self.plan.pieces[one.piece as usize];
            (source_of(piece), piece.bytes.start)
        });
        moves
    }

    fn partial_path_of(&self, file: &NewFile) -> PathBuf {
        self.dest
            .join(self.plan.path_of(file))
            .with_extension(PARTIAL_DATA)
    }

    /// Copies from the `staged` file, or else from the disk.
    fn copy(
        &mut self,
        one: &Move,
        staged: Option<&Path>,
        buffer: &mut [u8],
        advance: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        let piece = &self.plan.pieces[one.piece as usize];
        let path = self.partial_path_of(&self.plan.files[one.file as usize]);
        let out = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .at(&path)?;
        let opened = staged.map(|path| File::open(path).at(path)).transpose()?;
        for start in (piece.bytes.start.0..piece.bytes.end.0).step_by(CHUNK as usize) {
            let chunk = &mut buffer[..CHUNK.min(piece.bytes.end.0 - start) as usize];
            match &opened {
                Some(staged) => staged.read_exact_at(chunk, start).at(self.dest)?,
                None => self.read_disk(start, chunk)?,
            }
            out.write_all_at(chunk, one.offset + start - piece.bytes.start.0)
                .at(self.dest)?;
            self.reached = (source_of(piece), FileOffset(start + chunk.len() as u64));
            advance(chunk.len() as u64)?;
        }
        Ok(())
    }

    fn read_disk(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let Image { path, file, .. } = self.image;
        match file.read_exact_at(buffer, offset) {
            Err(error) if is_bad_sector(&error) => {
                let cause =
                    format!("offset {offset} can no longer be read, so the disk is failing");
                let remedy = "copy it with ddrescue, and recover from that image";
                Err(Problem::new(path, cause, remedy))
            }
            result => result.at(path),
        }
    }

    /// How many bytes at the start of `file` have been copied.
    fn copied_of(&self, file: &NewFile) -> u64 {
        let mut len = 0;
        for piece in self.plan.pieces_of(file) {
            let [start, end] =
                [piece.bytes.start, piece.bytes.end].map(|offset| (source_of(piece), offset));
            len += self.reached.clamp(start, end).1 - piece.bytes.start;
            if self.reached < end {
                break;
            }
        }
        len
    }

    fn finish_whole(&mut self, number: u32) -> Result<()> {
        let file = &self.plan.files[number as usize];
        let finished = self
            .finisher
            .finish(file, self.copied_of(file))
            .at(self.dest)?;
        if self.account_for(number, finished) > 0 {
            let cause = "has changed while it was read";
            let remedy = "unmount it, and run the command again";
            return Err(Problem::new(&self.image.path, cause, remedy));
        }
        Ok(())
    }

    /// Finishes a file that is not whole. On a full disk its index needs room too, so less and less of it is kept
    /// until that fits.
    fn salvage(&mut self, number: u32) {
        if self.is_finished[number as usize] {
            return;
        }
        let file = &self.plan.files[number as usize];
        let path = self.partial_path_of(file);
        let (mut len, mut finished) = (self.copied_of(file), None);
        while finished.is_none() && len > 0 {
            finished = self.finisher.finish(file, len).ok();
            len -= len.div_ceil(4);
        }
        self.account_for(number, finished.unwrap_or_default());
        for extension in [PARTIAL_DATA, PARTIAL_INDEX] {
            _ = fs::remove_file(path.with_extension(extension));
        }
        _ = path.parent().map(fs::remove_dir);
    }

    /// Notes the frames that a `finished` file lacks, and returns how many of them were not copied.
    fn account_for(&mut self, number: u32, finished: Finished) -> u32 {
        self.is_finished[number as usize] = true;
        let pieces = self.plan.pieces_of(&self.plan.files[number as usize]);
        let owner = finished.last.map_or(NOBODY, |_| number);
        let planned: u32 = pieces.iter().map(|piece| piece.frames).sum();
        let frames = planned.saturating_sub(finished.frames + finished.misfits.len() as u32);
        for (first, last) in finished.misfits {
            self.misfits.push((
                number,
                LostRun {
                    first,
                    last,
                    frames: 1,
                    owner,
                },
            ));
        }
        if frames > 0 {
            let last = pieces[pieces.len() - 1].last;
            let first = finished
                .last
                .map_or(pieces[0].first, |time| last.min(time + 1));
            self.uncopied.push((
                number,
                LostRun {
                    first,
                    last,
                    frames,
                    owner,
                },
            ));
        }
        frames
    }
}
