//! `sdjfs ls`: the frames' paths, or a row of facts for each.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::args::LsArgs;
use super::rows::{Field, Rows};
use super::settings::{Need, nothing_found};
use super::{Ending, Failure, Outcome};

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
        rows: Rows::begin(args.format, &COLUMNS, &view)?,
        args,
        view: &view,
        frames: 0,
        folder: PathBuf::new(),
        prefix: Vec::new(),
        rest: String::new(),
    };
    let depth = args.format.map_or(Depth::Index, |_| Depth::Headers);
    for camera in view.archive.all_cameras()? {
        for item in view.walk(&camera, depth)? {
            match item {
                Item::Folder(folder) => printer.enter(&folder),
                Item::Frame(frame, info) => printer.frame(&frame, info)?,
                Item::Loss(loss) => losses.add(loss),
                Item::FolderDone(_) => printer.leave()?,
                _ => {}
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
        log::warn!("{}", nothing_found(&view, &losses));
    }
    Ok(Outcome::of_listing(&losses))
}

struct FramePrinter<'a> {
    rows: Rows,
    args: &'a LsArgs,
    view: &'a View,
    frames: u64,
    /// The path of the current folder, and the bytes that are printed before a frame's name. They are empty between folders.
    folder: PathBuf,
    prefix: Vec<u8>,
    /// The buffer for the rest of a line.
    rest: String,
}

impl FramePrinter<'_> {
    fn enter(&mut self, folder: &Folder) {
        self.folder = folder.path();
        self.prefix = self.rows.bytes(&self.folder.join(""));
        if self.args.format.is_none() && !self.args.null && self.prefix.contains(&b'\n') {
            let cause = "this name has a line break in it";
            Problem::new(&folder.camera.name, cause, "use -0 to tell the paths apart").warn();
        }
    }

    fn frame(&mut self, frame: &Frame, info: Option<FrameInfo>) -> io::Result<()> {
        self.frames += 1;
        if self.args.format.is_some() {
            return self.row(frame, info);
        }
        self.rest.clear();
        let zone = &self.view.options.zone;
        frame
            .moment()
            .write_name(frame.number, zone, &mut self.rest);
        self.rest.push_str(self.line_end());
        self.rows.out.write_all(&self.prefix)?;
        self.rows.out.write_all(self.rest.as_bytes())
    }

    /// A frame whose header is broken has no size, motion or triggers.
    fn row(&mut self, frame: &Frame, info: Option<FrameInfo>) -> io::Result<()> {
        if info.is_none() {
            frame.broken().warn();
        }
        let options = &self.view.options;
        let path = self.folder.join(frame.name(&options.zone));
        let motion = info.map(|info| info.motion.cells(options.selection.bit_order));
        let fields = vec![
            Field::Path(&path),
            Field::Text(frame.moment().rfc3339(&options.zone)),
            Field::Number(
                info.and_then(|info| self.view.file_size(frame, &info))
                    .map(u64::from),
            ),
            Field::Path(frame.recording.name()),
            Field::Number(Some(frame.entry.offset.0)),
            Field::Motion(motion.unwrap_or_default()),
            Field::Triggers(info.map(|info| info.triggers).unwrap_or_default()),
        ];
        self.rows.add(fields, frame)
    }

    /// A folder that has had a frame is followed by its video.
    fn leave(&mut self) -> io::Result<()> {
        let prefix = std::mem::take(&mut self.prefix);
        let has_videos = self.args.view.video && self.args.format.is_none() && !self.view.is_flat();
        if has_videos && let Some(folder) = prefix.strip_suffix(b"/") {
            self.rows.out.write_all(folder)?;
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
}
