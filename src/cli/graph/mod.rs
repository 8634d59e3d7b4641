//! `sdjfs graph`: coverage, motion and triggers over time, and where in the picture the motion was.

mod activity;
mod axis;
mod draw;

use std::path::Path;

use self::activity::Activity;
use self::axis::Axis;
use super::args::GraphArgs;
use super::settings::{NOTHING_MATCHES, keep_out_of};
use super::{Ending, Failure, Outcome, output_name, progress};
use crate::archive::has_extension;
use crate::format::BitOrder;
use crate::support::problem::{At, Problem, Result};
use crate::view::{Folder, Frame, Zone};

/// Frames whose headers are read at once.
const BATCH: usize = 2048;

pub fn run(args: &GraphArgs) -> Ending {
    output_name::check_graph(&args.out).map_err(|problem| Failure::Usage(problem.to_string()))?;
    let view = args.view.open(&args.archive)?;
    keep_out_of(&args.archive, &args.out)?;
    if !has_extension(&args.out, "svg") && holds_data(&args.out) {
        return Err(Problem::new(
            &args.out,
            "exists and is no .svg",
            "name a file for the graph",
        )
        .into());
    }
    let (cameras, zone, order) = (
        view.archive.all_cameras()?,
        &view.options.zone,
        view.options.selection.bit_order,
    );
    let mut extents = Vec::new();
    for camera in &cameras {
        extents.extend(view.leaves(camera)?.flatten().map(|folder| folder.extent()));
    }
    let nothing = || Problem::new(&args.out, "not written", NOTHING_MATCHES);
    let bar = progress::bar("Reading headers", || extents.len() as u64);
    let axis = Axis::covering(extents).ok_or_else(nothing)?;
    let (mut panels, mut first) = (Vec::new(), None);
    for camera in &cameras {
        let mut activity = Activity::new(camera.name.clone());
        for folder in bar.wrap_iter(view.leaves(camera)?) {
            _ = folder
                .and_then(|folder| gather(&folder, &axis, order, &mut activity, &mut first))
                .inspect_err(Problem::skip);
        }
        if activity.total(|column| column.frames) > 0 {
            panels.push(activity);
        }
    }
    drop(bar);
    let first = first.ok_or_else(nothing)?;
    let ticks = axis.ticks(&|time| zone.offset(time, &first.recording));
    let zone = if let Zone::Recorded = zone {
        format!("UTC{}, as first recorded", first.offset.text(":"))
    } else {
        zone.to_string()
    };
    let bits = if order == BitOrder::Lsb { "lsb" } else { "msb" };
    let heading = format!(
        "Times are in {zone}. Cells are named as --region takes them, with --motion-bits {bits}."
    );
    std::fs::write(&args.out, draw::svg(&panels, &axis, &ticks, &heading)).at(&args.out)?;
    Ok(Outcome::unless_skipped(Outcome::Incomplete))
}

/// An empty file has nothing to lose. `/dev/stdout` is one when the shell redirects it.
fn holds_data(path: &Path) -> bool {
    let Ok(found) = path.metadata() else {
        return false;
    };
    found.is_file() && found.len() > 0
}

fn gather(
    folder: &Folder,
    axis: &Axis,
    order: BitOrder,
    activity: &mut Activity,
    first: &mut Option<Frame>,
) -> Result<()> {
    let mut frames = folder.frames(None)?;
    loop {
        let batch = frames.next_inspected(BATCH)?;
        if batch.is_empty() {
            return Ok(());
        }
        for (frame, header) in batch {
            match header {
                Some(header) => {
                    activity.add(axis, &frame, &header, order);
                    first.get_or_insert(frame);
                }
                None => frame.recording.broken(frame.entry).warn(),
            }
        }
    }
}
