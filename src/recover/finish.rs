//! Makes a recording of a file whose pieces are in place: it gets an index, its rows in `recovered.csv`, and its name.
//!
//! The search reads each header in whichever layout suits it, but a file has only one. A flipped bit can leave a
//! header that makes sense only in another. Such a *misfit* would have a wrong time, and is taken out.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::copies::FoundPiece;
use super::plan::{NewFile, RecoveryPlan};
use super::trace::{self, Trace};
use crate::disk::{Bytes, DiskFile, Source};
use crate::format::{Entry, Evidence, FileOffset, LAYOUTS, Layouts, SECOND, Sample, Time};
use crate::scan::ends::Ends;
use crate::scan::walk::{Extent, Records};
use crate::view::Moment;

/// The extensions of a `.sdj` and a `.stx` that are not finished.
pub const PARTIAL_DATA: &str = "partial-data";
pub const PARTIAL_INDEX: &str = "partial-index";

/// So many records decide a file's layout.
const SAMPLES: usize = 32;

const CHUNK: u64 = 1 << 20;

pub struct Finisher<'a> {
    pub plan: &'a RecoveryPlan,
    pub dest: &'a Path,
    pub layouts: Layouts,
    /// `recovered.csv`.
    pub list: File,
}

#[derive(Default)]
pub struct Finished {
    pub frames: u32,
    /// The time of its last frame. Without one there is no file.
    pub last: Option<Time>,
    /// The earliest and the latest time that each misfit may have.
    pub misfits: Vec<(Time, Time)>,
}

/// What is kept of a file.
#[derive(Default)]
struct KeptContents<'a> {
    finished: Finished,
    /// The parts of the unfinished file that stay, and how many bytes they have.
    parts: Vec<Range<u64>>,
    len: u64,
    traces: Vec<TracedStretch<'a>>,
}

/// A row of `recovered.csv`.
struct TracedStretch<'a> {
    offset: u64,
    on_disk: Bytes,
    first: Time,
    last: Time,
    was: &'a str,
}

impl<'a> Finisher<'a> {
    /// Keeps the whole frames in the first `len` bytes of `file`.
    pub fn finish(&mut self, file: &NewFile, len: u64) -> io::Result<Finished> {
        let name = self.plan.path_of(file);
        let path = self.dest.join(&name);
        let [data_path, index_path] =
            [PARTIAL_DATA, PARTIAL_INDEX].map(|ending| path.with_extension(ending));
        let data = File::options().read(true).write(true).open(&data_path)?;
        data.set_len(len)?;
        let index = File::create(&index_path)?;
        let contents = self.write_index(file, &DiskFile::open(&data_path)?.source(), &index)?;
        let Some(last) = contents.finished.last else {
            return Ok(contents.finished);
        };
        let row = |stretch: &TracedStretch<'_>| Trace {
            path: name.clone(),
            offset: stretch.offset,
            image_offset: stretch.on_disk.start.0,
            length: stretch.on_disk.end - stretch.on_disk.start,
            first: Moment::utc_text(stretch.first),
            last: Moment::utc_text(stretch.last),
            was: Some(trace::as_cell(stretch.was)),
        };
        let listed = self.list.metadata()?.len();
        let mut publish = || {
            self.list
                .write_all(&trace::lines(contents.traces.iter().map(row))?)?;
            close_gaps(&data, &contents.parts).inspect_err(|_| _ = fs::remove_file(&data_path))?;
            data.set_len(contents.len)?;
            for written in [&data, &index] {
                _ = written.set_modified(last.into());
            }
            fs::rename(&index_path, path.with_extension("stx"))?;
            fs::rename(&data_path, &path)
        };
        publish().inspect_err(|_| _ = self.list.set_len(listed))?;
        Ok(contents.finished)
    }

    /// Reads the file as any command will, so that the index agrees with that.
    fn write_index(
        &self,
        file: &NewFile,
        source: &dyn Source,
        index: &File,
    ) -> io::Result<KeptContents<'a>> {
        let any = Records {
            source,
            layouts: self.layouts,
        };
        let layouts = layouts_of(any)?;
        let entry_layout = layouts.iter().next().unwrap_or(&LAYOUTS[0]).entry;
        let (mut contents, mut out) = (KeptContents::default(), BufWriter::new(index));
        let mut start = FileOffset::START;
        for piece in self.plan.pieces_of(file) {
            let end = start + (piece.bytes.end - piece.bytes.start);
            let mut walk = Records { source, layouts }.walk(start..end);
            while let Some(extent) = walk.next_extent()? {
                let finished = &mut contents.finished;
                match &extent {
                    Extent::Frame(record) => {
                        let (time, offset) = (record.header.time, FileOffset(contents.len));
                        out.write_all(&entry_layout.encode(Entry { time, offset }))?;
                        (finished.frames, finished.last) = (finished.frames + 1, Some(time));
                    }
                    Extent::Unknown { .. } => {}
                    Extent::Damage(bytes) => {
                        let mut misfits = any.walk(bytes.clone());
                        while let Some(record) = misfits.next_frame()? {
                            // The other layout reads its seconds, but not its milliseconds.
                            finished
                                .misfits
                                .push((record.header.time, record.header.time + (SECOND - 1)));
                        }
                        continue;
                    }
                }
                let bytes = extent.bytes();
                let in_source = piece.bytes.start + (bytes.start - start)
                    ..piece.bytes.start + (bytes.end - start);
                self.keep(&mut contents, piece, bytes.start.0..bytes.end.0, in_source);
            }
            start = end;
        }
        out.flush()?;
        Ok(contents)
    }

    /// Adds a record that lies at these `bytes` of the file, and `in_source` of its `piece`.
    fn keep(
        &self,
        contents: &mut KeptContents<'a>,
        piece: &FoundPiece,
        bytes: Range<u64>,
        in_source: Bytes,
    ) {
        match contents.parts.last_mut() {
            Some(last) if last.end == bytes.start => last.end = bytes.end,
            _ => contents.parts.push(bytes),
        }
        let staging = &self.plan.staging;
        let on_disk: Vec<Bytes> = match piece.source.staged() {
            Some(file) => staging
                .file(file)
                .parts(in_source.start.0..in_source.end.0)
                .map(|part| part.bytes())
                .collect(),
            None => vec![in_source],
        };
        let was = piece
            .source
            .owner()
            .map_or("", |file| &staging.old_files()[file as usize].path);
        let time = contents.finished.last.unwrap_or(piece.first);
        for on_disk in on_disk {
            let len = on_disk.end - on_disk.start;
            match contents.traces.last_mut() {
                Some(last) if last.on_disk.end == on_disk.start && last.was == was => {
                    (last.on_disk.end, last.last) = (on_disk.end, time)
                }
                _ => contents.traces.push(TracedStretch {
                    offset: contents.len,
                    on_disk,
                    first: time,
                    last: time,
                    was,
                }),
            }
            contents.len += len;
        }
    }
}

/// The layouts that suit most of the file's first records, unless it has one that is not listed.
fn layouts_of(any: Records<'_>) -> io::Result<Layouts> {
    if let Some(Ends {
        layouts: inferred @ Layouts::Inferred(_),
        ..
    }) = Ends::find(any.source, any.layouts, Vec::new)?
    {
        return Ok(inferred);
    }
    let mut walk = any.walk(FileOffset::START..FileOffset::MAX);
    let mut records = Vec::new();
    while records.len() < SAMPLES
        && let Some(record) = walk.next_frame()?
    {
        records.push(Sample {
            offset: record.offset,
            head: any.head(record.offset)?,
        });
    }
    Ok(any.layouts.best(&Evidence {
        records: &records,
        index: &[],
    }))
}

/// Moves the `parts` of `file` together at its start.
fn close_gaps(file: &File, parts: &[Range<u64>]) -> io::Result<()> {
    let mut len = 0;
    for part in parts {
        for start in part
            .clone()
            .step_by(CHUNK as usize)
            .filter(|_| part.start != len)
        {
            let mut chunk = vec![0; CHUNK.min(part.end - start) as usize];
            file.read_exact_at(&mut chunk, start)?;
            file.write_all_at(&chunk, len + start - part.start)?;
        }
        len += part.end - part.start;
    }
    Ok(())
}
