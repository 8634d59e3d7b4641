//! `sdjfs ls`: the frames' paths, or a row of facts for each.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::args::{LsArgs, RowFormat};
use super::rows::{RECORDED, Rows};
use super::settings::{Need, nothing_matches};
use super::{Ending, Failure, Outcome};
use crate::format::{Cells, Triggers};
use crate::recording::FrameInfo;
use crate::support::problem::Problem;
use crate::video;
use crate::view::{DescribedFrame, Folder, Frame, Losses, View};

const COLUMNS: [&str; 7] = [
    "path", "time", "size", "source", "offset", "motion", "triggers",
];

/// Frames whose headers are read at once.
const BATCH: usize = 1024;

pub fn run(args: &LsArgs) -> Ending {
    let need = args.format.map_or(Need::Names, |_| Need::Headers);
    let view = args.view.open(&args.archive, need)?;
    let mut losses = Losses::default();
    let mut printer = Printer {
        rows: Rows::new(),
        args,
        view: &view,
        frames: 0,
    };
    if let Some(RowFormat::Csv) = args.format {
        let last = view.archive.clock.map(|_| RECORDED.to_owned());
        printer.rows.csv(COLUMNS.map(|name| name.into()), last)?;
    }
    for camera in view.archive.all_cameras()? {
        for folder in view.leaves(&camera)? {
            match printer.folder(folder) {
                Err(Failure::Problem(problem)) => losses.add(&camera.name, problem),
                printed => printed?,
            }
        }
    }
    if args.format.is_none()
        && let Some(viewer) = args.view.viewer(&view, &args.archive)?
    {
        viewer.for_each_path(|path| printer.path(path))?;
    }
    printer.rows.out.flush()?;
    if printer.frames == 0 {
        log::warn!("{}", nothing_matches(&view));
    }
    Outcome::of_listing(&view, losses)
}

struct Printer<'a> {
    rows: Rows,
    args: &'a LsArgs,
    view: &'a View,
    frames: u64,
}

/// The facts about one frame. One whose header is broken has no size, motion or triggers.
struct FrameRow<'a> {
    path: PathBuf,
    time: String,
    size: Option<u32>,
    source: &'a Path,
    offset: u64,
    motion: Cells,
    triggers: Triggers,
    /// Only with a clock offset.
    recorded: Option<String>,
}

impl<'a> FrameRow<'a> {
    fn new(folder: &Path, frame: &'a Frame, info: Option<FrameInfo>, view: &View) -> Self {
        let options = &view.options;
        let mut row = Self {
            path: folder.join(frame.name(&options.zone)),
            time: frame.moment().rfc3339(&options.zone),
            size: None,
            source: frame.recording.name(),
            offset: frame.entry.offset.0,
            motion: Cells::default(),
            triggers: Triggers::default(),
            recorded: view.archive.clock.map(|_| frame.recorded()),
        };
        if let Some(info) = info {
            row.size = Some(view.file_size(frame, &info));
            row.motion = info.motion.cells(options.selection.bit_order);
            row.triggers = info.triggers;
        }
        row
    }
}

impl Printer<'_> {
    fn folder(&mut self, folder: Result<Folder, Problem>) -> Result<(), Failure> {
        let folder = folder?;
        match self.args.format {
            Some(format) => self.rows(&folder, format),
            None => self.paths(&folder),
        }
    }

    fn paths(&mut self, folder: &Folder) -> Result<(), Failure> {
        let prefix = self.rows.bytes(&folder.path());
        let batches = folder.listed()?;
        if !self.args.null && prefix.contains(&b'\n') {
            let cause = "this name has a line break in it";
            Problem::new(&folder.camera.name, cause, "use -0 to tell the paths apart").warn();
        }
        let zone = &self.view.options.zone;
        let end = self.line_end();
        let frames_before = self.frames;
        let mut rest = String::new();
        for batch in batches {
            for frame in batch? {
                rest.clear();
                rest.push('/');
                frame.moment().write_name(frame.number, zone, &mut rest);
                rest.push_str(end);
                self.rows.out.write_all(&prefix)?;
                self.rows.out.write_all(rest.as_bytes())?;
                self.frames += 1;
            }
        }
        if self.args.view.video && self.frames > frames_before {
            self.rows.out.write_all(&prefix)?;
            write!(self.rows.out, "{}{end}", video::SUFFIX)?;
        }
        Ok(())
    }

    fn path(&mut self, path: &Path) -> Result<(), Failure> {
        self.rows.out.write_all(&self.rows.bytes(path))?;
        Ok(self.rows.out.write_all(self.line_end().as_bytes())?)
    }

    fn line_end(&self) -> &'static str {
        if self.args.null { "\0" } else { "\n" }
    }

    fn rows(&mut self, folder: &Folder, format: RowFormat) -> Result<(), Failure> {
        let path = folder.path();
        for batch in folder.described(BATCH)? {
            for DescribedFrame { frame, info } in batch? {
                if info.is_none() {
                    frame.broken().warn();
                }
                self.frames += 1;
                let row = FrameRow::new(&path, &frame, info, self.view);
                match format {
                    RowFormat::Csv => self.csv_row(row)?,
                    RowFormat::Jsonl => self.json_row(row)?,
                }
            }
        }
        Ok(())
    }

    fn json_row(&mut self, row: FrameRow) -> io::Result<()> {
        let object = json!({
            "path": self.rows.text(&row.path),
            "time": row.time,
            "size": row.size,
            "source": self.rows.text(row.source),
            "offset": row.offset,
            "motion": row.motion.names(),
            "triggers": Vec::from_iter(row.triggers.inputs()),
        });
        self.rows.json(object, row.recorded)
    }

    fn csv_row(&mut self, row: FrameRow) -> io::Result<()> {
        let size = match row.size {
            Some(size) => size.to_string(),
            None => String::new(),
        };
        self.rows.csv(
            [
                self.rows.cell(&row.path),
                row.time.into(),
                size.into(),
                self.rows.cell(row.source),
                row.offset.to_string().into(),
                row.motion.names().join(",").into(),
                row.triggers.names().join(",").into(),
            ],
            row.recorded,
        )
    }
}
