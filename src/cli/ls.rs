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
use crate::view::{Depth, Folder, Frame, Item, Losses, View};

const COLUMNS: [&str; 7] = [
    "path", "time", "size", "source", "offset", "motion", "triggers",
];

pub fn run(args: &LsArgs) -> Ending {
    let need = args.format.map_or(Need::Names, |_| Need::Headers);
    let view = args.view.open(&args.archive, need)?;
    let mut losses = Losses::default();
    let mut printer = FramePrinter {
        rows: Rows::new(),
        args,
        view: &view,
        frames: 0,
        folder: PathBuf::new(),
        prefix: Vec::new(),
        rest: String::new(),
    };
    if let Some(RowFormat::Csv) = args.format {
        let last = view.archive.clock.map(|_| RECORDED.to_owned());
        printer.rows.csv(COLUMNS.map(|name| name.into()), last)?;
    }
    let depth = args.format.map_or(Depth::Index, |_| Depth::Headers);
    for camera in view.archive.all_cameras()? {
        for item in view.walk(&camera, depth)? {
            match item {
                Item::Folder(folder) => printer.enter(&folder),
                Item::Frame { frame, info, .. } => printer.frame(&frame, info)?,
                Item::Loss(loss) => losses.add(loss),
                Item::FolderDone(_) => printer.leave()?,
                Item::Skipped(_) => {}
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
    Ok(Outcome::of_listing(&losses))
}

struct FramePrinter<'a> {
    rows: Rows,
    args: &'a LsArgs,
    view: &'a View,
    frames: u64,
    /// The path of the current folder, and the bytes that are printed for that. They are empty between folders.
    folder: PathBuf,
    prefix: Vec<u8>,
    /// The buffer for the rest of a line.
    rest: String,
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

impl FramePrinter<'_> {
    fn enter(&mut self, folder: &Folder) {
        self.folder = folder.path();
        self.prefix = self.rows.bytes(&self.folder);
        if self.args.format.is_none() && !self.args.null && self.prefix.contains(&b'\n') {
            let cause = "this name has a line break in it";
            Problem::new(&folder.camera.name, cause, "use -0 to tell the paths apart").warn();
        }
    }

    fn frame(&mut self, frame: &Frame, info: Option<FrameInfo>) -> io::Result<()> {
        self.frames += 1;
        let Some(format) = self.args.format else {
            self.rest.clear();
            self.rest.push('/');
            let zone = &self.view.options.zone;
            frame
                .moment()
                .write_name(frame.number, zone, &mut self.rest);
            self.rest.push_str(self.line_end());
            self.rows.out.write_all(&self.prefix)?;
            return self.rows.out.write_all(self.rest.as_bytes());
        };
        if info.is_none() {
            frame.broken().warn();
        }
        let row = FrameRow::new(&self.folder, frame, info, self.view);
        match format {
            RowFormat::Csv => self.csv_row(row),
            RowFormat::Jsonl => self.json_row(row),
        }
    }

    /// A folder that has had a frame is followed by its video.
    fn leave(&mut self) -> io::Result<()> {
        let prefix = std::mem::take(&mut self.prefix);
        if self.args.view.video && self.args.format.is_none() && !prefix.is_empty() {
            self.rows.out.write_all(&prefix)?;
            write!(self.rows.out, "{}{}", video::SUFFIX, self.line_end())?;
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
