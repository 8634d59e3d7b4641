//! `sdjfs ls`: the frames' paths, or a row of facts for each.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde_json::json;

use super::args::{LsArgs, RowFormat};
use super::settings::NOTHING_MATCHES;
use super::{Ending, Failure, Outcome};
use crate::format::Header;
use crate::support::paths::printable;
use crate::support::problem::Problem;
use crate::video;
use crate::view::{Folder, Frame, Options};

const COLUMNS: [&str; 7] = [
    "path", "time", "size", "source", "offset", "motion", "triggers",
];

/// Frames whose headers are read at once.
const BATCH: usize = 1024;

pub fn run(args: &LsArgs) -> Ending {
    let view = args.view.open(&args.archive)?;
    let out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let mut printer = Printer {
        out,
        args,
        options: &view.options,
        on_terminal: io::stdout().is_terminal(),
        frames: 0,
    };
    if let Some(RowFormat::Csv) = args.format {
        printer.csv(COLUMNS.map(|name| name.into()))?;
    }
    for camera in view.archive.all_cameras()? {
        for folder in view.leaves(&camera)? {
            match folder
                .map_err(Failure::from)
                .and_then(|folder| printer.folder(&folder))
            {
                Err(Failure::Problem(problem)) => problem.skip(),
                printed => printed?,
            }
        }
    }
    printer.out.flush()?;
    if printer.frames == 0 {
        log::warn!("{NOTHING_MATCHES}");
    }
    Ok(Outcome::unless_skipped(Outcome::Incomplete))
}

struct Printer<'a, W> {
    out: W,
    args: &'a LsArgs,
    options: &'a Options,
    on_terminal: bool,
    frames: u64,
}

impl<W: Write> Printer<'_, W> {
    fn folder(&mut self, folder: &Folder) -> Result<(), Failure> {
        let (path, mut frames, before) = (folder.path(), folder.frames(None)?, self.frames);
        if let Some(format) = self.args.format {
            loop {
                let batch = frames.next_inspected(BATCH)?;
                if batch.is_empty() {
                    return Ok(());
                }
                for (frame, header) in batch {
                    self.row(
                        format,
                        &path.join(frame.name(&self.options.zone)),
                        &frame,
                        header,
                    )?;
                }
            }
        }
        let (prefix, end) = (self.bytes(&path), if self.args.null { "\0" } else { "\n" });
        if !self.args.null && prefix.contains(&b'\n') {
            Problem::new(
                &folder.camera.name,
                "this name has a line break in it",
                "use -0 to tell the paths apart",
            )
            .warn();
        }
        let mut rest = String::new();
        while let Some(frame) = frames.next_frame()? {
            rest.clear();
            rest.push('/');
            frame
                .moment()
                .write_name(frame.number, &self.options.zone, &mut rest);
            rest.push_str(end);
            self.out.write_all(&prefix)?;
            self.out.write_all(rest.as_bytes())?;
            self.frames += 1;
        }
        if self.args.view.video && self.frames > before {
            self.out
                .write_all(&[&prefix, video::SUFFIX.as_bytes(), end.as_bytes()].concat())?;
        }
        Ok(())
    }

    /// A frame whose header is broken has no size, motion or triggers.
    fn row(
        &mut self,
        format: RowFormat,
        path: &Path,
        frame: &Frame,
        header: Option<Header>,
    ) -> io::Result<()> {
        if header.is_none() {
            frame.recording.broken(frame.entry).warn();
        }
        self.frames += 1;
        let (time, source, offset) = (
            frame.moment().rfc3339(&self.options.zone),
            frame.recording.name(),
            frame.entry.offset,
        );
        let size = header.map(|header| header.jpeg_len());
        let motion = header
            .map(|header| header.motion)
            .unwrap_or_default()
            .cells(self.options.selection.bit_order)
            .names();
        let triggers = header.map(|header| header.triggers).unwrap_or_default();
        match format {
            RowFormat::Csv => self.csv([
                self.cell(path),
                time.into(),
                size.map(|size| size.to_string()).unwrap_or_default().into(),
                self.cell(source),
                offset.to_string().into(),
                motion.join(",").into(),
                triggers.names().join(",").into(),
            ]),
            RowFormat::Jsonl => {
                let text = |path: &Path| {
                    if self.on_terminal {
                        printable(path)
                    } else {
                        path.to_string_lossy().into_owned()
                    }
                };
                let inputs: Vec<u8> = triggers.inputs().collect();
                let values = [
                    json!(text(path)),
                    json!(time),
                    json!(size),
                    json!(text(source)),
                    json!(offset),
                    json!(motion),
                    json!(inputs),
                ];
                let row: serde_json::Map<_, _> =
                    COLUMNS.map(String::from).into_iter().zip(values).collect();
                serde_json::to_writer(&mut self.out, &row)?;
                self.out.write_all(b"\n")
            }
        }
    }

    fn csv(&mut self, cells: [Vec<u8>; 7]) -> io::Result<()> {
        let mut line = csv::WriterBuilder::new()
            .buffer_capacity(256)
            .from_writer(Vec::new());
        line.write_record(cells)?;
        self.out
            .write_all(&line.into_inner().map_err(|error| error.into_error())?)
    }

    /// A path that a spreadsheet would take for a formula gets `./` before it, and is still that path.
    fn cell(&self, path: &Path) -> Vec<u8> {
        let bytes = self.bytes(path);
        let risky = bytes
            .first()
            .is_some_and(|first| b"=+-@".contains(first) || first.is_ascii_whitespace());
        if risky {
            [b"./", &bytes[..]].concat()
        } else {
            bytes
        }
    }

    fn bytes(&self, path: &Path) -> Vec<u8> {
        if self.on_terminal {
            printable(path).into()
        } else {
            path.as_os_str().as_bytes().into()
        }
    }
}
