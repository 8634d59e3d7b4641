//! Draws a view as an SVG: coverage, motion and triggers over time, and where in the picture the
//! motion was. Knows nothing of arguments or the terminal.

mod activity;
mod axis;
mod draw;
mod svg;
mod ticks;

use std::sync::Arc;

use self::activity::Activity;
use self::axis::Axis;
use crate::format::BitOrder;
use crate::support::Progress;
use crate::support::problem::Result;
use crate::view::{Depth, Frame, Item, Losses, Options, View, Zone};

/// Reads the header of every frame, and returns the SVG. `None` if there is no frame.
pub fn draw(
    view: &Arc<View>,
    losses: &mut Losses,
    progress: Progress<'_>,
) -> Result<Option<String>> {
    let (options, cameras) = (&view.options, view.all_footage()?);
    let folders = cameras
        .iter()
        .flat_map(|one| one.leaves(options.group.level()));
    let extents = Vec::from_iter(folders.map(|folder| folder.extent()));
    let (mut done, all) = (0, extents.len() as u64);
    let Some(axis) = Axis::covering(extents) else {
        losses.extend(
            cameras
                .iter()
                .flat_map(|footage| footage.known_losses(Depth::Headers)),
        );
        return Ok(None);
    };
    let mut panels = Vec::new();
    let mut first = None;
    for footage in &cameras {
        let mut activity = Activity::new(footage.camera.name.clone());
        for item in footage.walk(Depth::Headers) {
            match item {
                Item::Frame(frame, None) => frame.broken().warn(),
                Item::Frame(frame, Some(info)) => {
                    activity.add(&axis, &frame, &info, options.selection.bit_order);
                    first.get_or_insert(frame);
                }
                Item::Loss(loss) => losses.add(loss),
                Item::FolderDone(_) => {
                    done += 1;
                    progress("Reading headers", done, all);
                }
                _ => {}
            }
        }
        panels.extend((activity.frames() > 0).then_some(activity));
    }
    Ok(first.map(|first| {
        let ticks = ticks::along(&axis, &|time| options.zone.offset(time, &first.recording));
        draw::svg(&panels, &axis, &ticks, &heading(options, &first))
    }))
}

fn heading(options: &Options, first: &Frame) -> String {
    let zone = match &options.zone {
        Zone::Recorded => format!("UTC{}, as first recorded", first.zone_offset.text(":")),
        zone => zone.to_string(),
    };
    let bits = match options.selection.bit_order {
        BitOrder::Lsb => "lsb",
        BitOrder::Msb => "msb",
        BitOrder::Bytes => "bytes",
    };
    format!(
        "Times are in {zone}. Cells are named as --region takes them, with --motion-bits {bits}."
    )
}
