//! `sdjfs events`: each stretch of motion or triggers, as a table or as rows for programs.

use std::io::{self, Write};
use std::path::PathBuf;

use super::args::EventsArgs;
use super::rows::{Field, Rows};
use super::settings::Need;
use super::{Ending, Failure, Outcome, logging, lost};
use crate::events::{self, FiledFrame};
use crate::support::paths::printable;
use crate::support::text::{camera_title, count, duration};
use crate::video::time_caption;
use crate::view::{Event, Losses, View, Zone};

const COLUMNS: [&str; 7] = [
    "camera", "from", "to", "frames", "motion", "triggers", "path",
];

pub fn run(args: &EventsArgs) -> Ending {
    let view = args.view.open(&args.archive, Need::Activity)?;
    let cameras = view.archive.all_cameras()?;
    let title_lens = cameras
        .iter()
        .map(|camera| camera_title(&camera.name).chars().count());
    let mut printer = EventPrinter {
        rows: Rows::begin(args.format, &COLUMNS, &view)?,
        view: &view,

        camera_width: title_lens.max().unwrap_or(0),
        events: 0,
    };
    let mut losses = Losses::default();
    for camera in &cameras {
        events::for_each(&view, camera, &mut losses, |event| {
            printer.event(&event).map_err(Failure::from)
        })?;
    }
    printer.rows.out.flush()?;

    lost::say(&view, &losses, "not searched");
    lost::say_unjudged(&view, &losses);
    if args.format.is_none() || printer.events == 0 {
        let rest = if losses.is_empty() {
            ""
        } else {
            " in the footage that could be searched"
        };
        logging::say(log::Level::Info, &(count(printer.events, "event") + rest));
    }
    // Broken headers lie in damage, which has just been named as not searched.
    let has_failed = losses.items().any(|loss| loss.kind.fails_command());
    Ok(Outcome::Incomplete.only_if(has_failed))
}

struct EventPrinter<'a> {
    rows: Rows,
    view: &'a View,

    camera_width: usize,
    events: u64,
}

impl EventPrinter<'_> {
    fn event(&mut self, event: &Event<FiledFrame>) -> io::Result<()> {
        self.events += 1;
        let zone = &self.view.options.zone;
        let FiledFrame { folder, frame } = &event.picture.frame;
        let path = folder.path().join(frame.name(zone));
        if self.rows.format.is_none() {
            return self.line_of_table(event, path);
        }
        let (first, last) = (&event.first.frame.frame, &event.last.frame.frame);
        let fields = vec![
            Field::Path(&folder.camera.name),
            Field::Text(first.placed_moment().rfc3339(zone)),
            Field::Text(last.placed_moment().rfc3339(zone)),
            Field::Number(Some(event.frames)),
            Field::Motion(event.cells),
            Field::Triggers(event.triggers),
            Field::Path(&path),
        ];
        self.rows.add(fields, first)
    }

    /// The head comes with the first line, so that a search in vain prints nothing.
    fn line_of_table(&mut self, event: &Event<FiledFrame>, path: PathBuf) -> io::Result<()> {
        if self.events == 1 {
            self.columns([
                "camera", "from", "length", "frames", "motion", "triggers", "picture",
            ])?;
        }
        let FiledFrame { folder, frame } = &event.first.frame;
        self.columns([
            &camera_title(&folder.camera.name),
            &time_caption(frame.placed_moment()),
            &duration(event.last.time - event.first.time),
            &event.frames.to_string(),
            &event.cells.enclosing_name(),
            &event.triggers.names().join(","),
            &printable(&path),
        ])
    }

    fn columns(
        &mut self,
        [camera, from, length, frames, motion, triggers, path]: [&str; 7],
    ) -> io::Result<()> {
        let camera_width = self.camera_width;
        let from_width = match self.view.options.zone {
            Zone::Utc => "2020-06-11 14:03:27 UTC".len(),
            _ => "2020-06-11 07:03:27 UTC-07:00".len(),
        };
        writeln!(
            self.rows.out,
            "{camera:camera_width$}  {from:from_width$}  {length:>9}  {frames:>6}  {motion:6}  {triggers:8}  {path}"
        )
    }
}
