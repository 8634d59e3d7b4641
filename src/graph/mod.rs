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
use crate::support::problem::Result;
use crate::view::{Depth, Folder, Footage, Frame, Item, Losses, View, Zone};

/// A graph whose axis is laid out, and whose frames have not been read yet.
pub struct Graph<'a> {
    view: &'a Arc<View>,
    cameras: Vec<Footage>,
    axis: Axis,
    pub folder_count: u64,
}

impl<'a> Graph<'a> {
    /// `None` if `view` selects no folder.
    pub fn plan(view: &'a Arc<View>) -> Result<Option<Self>> {
        let cameras = view.all_footage()?;
        let folders = cameras
            .iter()
            .flat_map(|footage| footage.leaves(view.options.group));
        let extents = Vec::from_iter(folders.map(|folder: Folder| folder.extent()));
        let folder_count = extents.len() as u64;
        Ok(Axis::covering(extents).map(|axis| Self {
            view,
            cameras,
            axis,
            folder_count,
        }))
    }

    /// Reads the header of every frame, and returns the SVG. `None` if there is no frame.
    pub fn draw(&self, losses: &mut Losses, folder_done: impl Fn()) -> Option<String> {
        let options = &self.view.options;
        let mut panels = Vec::new();
        let mut first = None;
        for footage in &self.cameras {
            let mut activity = Activity::new(footage.camera.name.clone());
            for item in footage.walk(Depth::Headers) {
                match item {
                    Item::Frame { frame, info, .. } => {
                        let Some(info) = info else {
                            frame.broken().warn();
                            continue;
                        };
                        activity.add(&self.axis, &frame, &info, options.selection.bit_order);
                        first.get_or_insert(frame);
                    }
                    Item::Loss(loss) => losses.add(loss),
                    Item::FolderDone(_) => folder_done(),
                    _ => {}
                }
            }
            if activity.frames() > 0 {
                panels.push(activity);
            }
        }
        let first = first?;
        let ticks = ticks::along(&self.axis, &|time| {
            options.zone.offset(time, &first.recording)
        });
        let heading = self.heading(&first);
        Some(draw::svg(&panels, &self.axis, &ticks, &heading))
    }

    fn heading(&self, first: &Frame) -> String {
        let options = &self.view.options;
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
            "Times are in {zone}. Cells are named as --region takes them, \
             with --motion-bits {bits}."
        )
    }
}
