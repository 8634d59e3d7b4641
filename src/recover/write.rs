//! Copies the pieces in the order of the disk, each to its place in its file.
//!
//! A file has another extension until it is whole and has its index. So whenever this ends, the archive has
//! only sound recordings. After a failure, each unfinished file is cut back to its first hole and finished too.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::UNREADABLE;
use super::image::Image;
use super::plan::{NewFile, Plan};
use super::trace::{self, Trace};
use crate::disk::{DiskFile, is_bad_sector};
use crate::format::{FileOffset, LAYOUTS, Layouts, Time};
use crate::scan::ends::Ends;
use crate::scan::walk::Records;
use crate::support::problem::{At, Problem, Result};
use crate::view::Moment;

const CHUNK: u64 = 1 << 20;

/// The extensions of a `.sdj` and a `.stx` that are not finished.
const PARTIAL_DATA: &str = "partial-data";
const PARTIAL_INDEX: &str = "partial-index";

/// Where one piece goes.
struct Move {
    piece: u32,
    file: u32,
    offset: u64,
}

/// `copied` is told how many bytes are done, and may end the work with an error.
pub fn write(
    plan: &Plan,
    image: &Image,
    dest: &Path,
    layouts: Layouts,
    copied: &dyn Fn(u64) -> Result<()>,
) -> Result<()> {
    if !plan.unreadable.is_empty() {
        let rows = plan
            .unreadable
            .iter()
            .map(|bad| format!("{},{}\n", bad.start, bad.end - bad.start));
        let text = format!("image_offset,length\n{}", String::from_iter(rows));
        fs::write(dest.join(UNREADABLE), text).at(dest)?;
    }
    let list = dest.join(trace::NAME);
    fs::write(&list, trace::HEAD).at(&list)?;
    let mut writer = Writer {
        plan,
        image,
        dest,
        layouts,
        list: File::options().append(true).open(&list).at(&list)?,
        reached: FileOffset::START,
    };
    let outcome = writer.copy_all(copied);
    if outcome.is_err() {
        plan.files.iter().for_each(|file| writer.salvage(file));
    }
    outcome
}

struct Writer<'a> {
    plan: &'a Plan,
    image: &'a Image,
    dest: &'a Path,
    layouts: Layouts,
    /// `recovered.csv`.
    list: File,
    /// Every piece has been copied as far as it lies before this on the disk.
    reached: FileOffset,
}

impl Writer<'_> {
    fn copy_all(&mut self, copied: &dyn Fn(u64) -> Result<()>) -> Result<()> {
        let plan = self.plan;
        let mut pieces_left =
            Vec::from_iter(plan.files.iter().map(|file| file.pieces.len() as u32));
        let (mut buffer, mut done) = (vec![0; CHUNK as usize], 0);
        for Move {
            piece,
            file: number,
            offset,
        } in self.moves()
        {
            let (file, bytes) = (
                &plan.files[number as usize],
                &plan.pieces[piece as usize].bytes,
            );
            let path = self.path_of(file).with_extension(PARTIAL_DATA);
            let is_first = pieces_left[number as usize] as usize == file.pieces.len();
            if is_first && let Some(folder) = path.parent() {
                fs::create_dir_all(folder).at(folder)?;
            }
            let out = File::options()
                .write(true)
                .create_new(is_first)
                .open(&path)
                .at(&path)?;
            for start in (bytes.start.0..bytes.end.0).step_by(CHUNK as usize) {
                let chunk = &mut buffer[..CHUNK.min(bytes.end.0 - start) as usize];
                self.read(start, chunk)?;
                out.write_all_at(chunk, offset + start - bytes.start.0)
                    .at(self.dest)?;
                self.reached = FileOffset(start + chunk.len() as u64);
                done += chunk.len() as u64;
                copied(done)?;
            }
            pieces_left[number as usize] -= 1;
            if pieces_left[number as usize] == 0 {
                self.finish_whole(file)?;
            }
        }
        Ok(())
    }

    /// They are in the order of the disk.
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
        moves.sort_unstable_by_key(|one| self.plan.pieces[one.piece as usize].bytes.start);
        moves
    }

    fn path_of(&self, file: &NewFile) -> PathBuf {
        self.dest.join(self.plan.path_of(file))
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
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
            len += self.reached.min(piece.bytes.end) - piece.bytes.start;
            if self.reached < piece.bytes.end {
                break;
            }
        }
        len
    }

    fn finish_whole(&mut self, file: &NewFile) -> Result<()> {
        let planned: u64 = self
            .plan
            .pieces_of(file)
            .iter()
            .map(|piece| u64::from(piece.frames))
            .sum();
        if self.finish(file, self.copied_of(file)).at(self.dest)? != planned {
            let cause = "has changed while it was read";
            let remedy = "unmount it, and run the command again";
            return Err(Problem::new(&self.image.path, cause, remedy));
        }
        Ok(())
    }

    /// On a full disk the index needs room too, so less and less of the file is kept until that fits.
    fn salvage(&mut self, file: &NewFile) {
        let path = self.path_of(file);
        if !path.with_extension(PARTIAL_DATA).exists() {
            return;
        }
        let mut len = self.copied_of(file);
        while self.finish(file, len).is_err() && len > 0 {
            len -= len.div_ceil(4);
        }
        for extension in [PARTIAL_DATA, PARTIAL_INDEX] {
            _ = fs::remove_file(path.with_extension(extension));
        }
        _ = path.parent().map(fs::remove_dir);
    }

    /// Makes a recording of the whole frames in the first `len` bytes of `file`, and returns their number.
    fn finish(&mut self, file: &NewFile, len: u64) -> io::Result<u64> {
        let path = self.path_of(file);
        let [data_path, index_path] =
            [PARTIAL_DATA, PARTIAL_INDEX].map(|ending| path.with_extension(ending));
        let data = File::options().write(true).open(&data_path)?;
        data.set_len(len)?;
        let index = File::create(&index_path)?;
        let (rows, frames, last_time) =
            self.write_index(file, &DiskFile::open(&data_path)?, &index)?;
        let Some(last) = rows.last() else {
            return Ok(0);
        };
        data.set_len(last.offset + last.length)?;
        for written in [data, index] {
            _ = written.set_modified(last_time.into());
        }
        let listed = self.list.metadata()?.len();
        let published = self.list.write_all(&trace::lines(&rows)?).and_then(|()| {
            fs::rename(&index_path, path.with_extension("stx"))?;
            fs::rename(&data_path, &path)
        });
        published.inspect_err(|_| _ = self.list.set_len(listed))?;
        Ok(frames)
    }

    /// Reads the file as any command will, so that the index agrees with that. Returns the file's rows for
    /// `recovered.csv`, the number of its frames, and the time of the last.
    fn write_index(
        &self,
        file: &NewFile,
        data: &DiskFile,
        index: &File,
    ) -> io::Result<(Vec<Trace>, u64, Time)> {
        let source = data.source();
        let (mut rows, mut frames, mut last) = (Vec::new(), 0, Time(0));
        let Some(Ends { layouts, .. }) = Ends::find(&source, self.layouts, Vec::new)? else {
            return Ok((rows, frames, last));
        };
        let layout = layouts.iter().next().unwrap_or(&LAYOUTS[0]);
        let mut out = BufWriter::new(index);
        let mut start = FileOffset::START;
        for piece in self.plan.pieces_of(file) {
            let end = start + (piece.bytes.end - piece.bytes.start);
            let mut walk = Records {
                source: &source,
                layouts,
            }
            .walk(start..end);
            let (mut first, mut reached) = (None, start);
            while let Some(record) = walk.next_frame()? {
                out.write_all(&layout.entry.encode(record.entry()))?;
                (last, reached) = (record.header.time, record.end());
                first.get_or_insert(last);
                frames += 1;
            }
            let Some(first) = first else { break };
            rows.push(Trace {
                path: self.plan.path_of(file),
                offset: start.0,
                image_offset: piece.bytes.start.0,
                length: reached - start,
                first: Moment::utc_text(first),
                last: Moment::utc_text(last),
            });
            start = end;
        }
        out.flush()?;
        Ok((rows, frames, last))
    }
}
