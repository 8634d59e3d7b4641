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
use crate::archive::Camera;
use crate::format::BitOrder;
use crate::support::problem::Result;
use crate::view::{DescribedFrame, Folder, Frame, Losses, View, Zone};

/// Frames whose headers are read at once.
const BATCH: usize = 2048;

/// A graph whose axis is laid out, and whose frames have not been read yet.
pub struct Graph<'a> {
    view: &'a Arc<View>,
    cameras: Vec<Arc<Camera>>,
    axis: Axis,
    folder_count: u64,
}

impl<'a> Graph<'a> {
    /// `None` if `view` selects no folder.
    pub fn plan(view: &'a Arc<View>) -> Result<Option<Self>> {
        let cameras = view.archive.all_cameras()?;
        let mut extents = Vec::new();
        for camera in &cameras {
            // A folder that cannot be listed is reported when it is drawn.
            for folder in view.leaves(camera)?.flatten() {
                extents.push(folder.extent());
            }
        }
        let folder_count = extents.len() as u64;
        let Some(axis) = Axis::covering(extents) else {
            return Ok(None);
        };
        Ok(Some(Self {
            view,
            cameras,
            axis,
            folder_count,
        }))
    }

    pub fn folder_count(&self) -> u64 {
        self.folder_count
    }

    /// Reads the header of every frame, and returns the SVG. `None` if there is no frame.
    pub fn draw(&self, losses: &mut Losses, folder_done: impl Fn()) -> Result<Option<String>> {
        let mut panels = Vec::new();
        let mut first = None;
        for camera in &self.cameras {
            let mut activity = Activity::new(camera.name.clone());
            for folder in self.view.leaves(camera)? {
                if let Err(problem) = self.gather(folder, &mut activity, &mut first) {
                    losses.add(&camera.name, problem);
                }
                folder_done();
            }
            if activity.frames() > 0 {
                panels.push(activity);
            }
        }
        let Some(first) = first else {
            return Ok(None);
        };
        let zone = &self.view.options.zone;
        let ticks = ticks::along(&self.axis, &|time| zone.offset(time, &first.recording));
        let heading = self.heading(&first);
        Ok(Some(draw::svg(&panels, &self.axis, &ticks, &heading)))
    }

    /// Adds the frames of `folder` to `activity`, and keeps the `first` frame of the graph.
    fn gather(
        &self,
        folder: Result<Folder>,
        activity: &mut Activity,
        first: &mut Option<Frame>,
    ) -> Result<()> {
        let order = self.view.options.selection.bit_order;
        for batch in folder?.described(BATCH)? {
            for DescribedFrame { frame, info } in batch? {
                let Some(info) = info else {
                    frame.broken().warn();
                    continue;
                };
                activity.add(&self.axis, &frame, &info, order);
                first.get_or_insert(frame);
            }
        }
        Ok(())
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
