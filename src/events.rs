//! A camera's events, for `sdjfs events`. The view says [what an event is](crate::view::Joiner).

use std::sync::Arc;

use crate::archive::Camera;
use crate::support::problem::Problem;
use crate::view::{Depth, Event, Folder, Frame, Hit, Item, Joiner, Losses, View};

/// A frame with the folder that holds it.
#[derive(Clone)]
pub struct FiledFrame {
    pub folder: Arc<Folder>,
    pub frame: Frame,
}

/// Passes `take` the camera's events in order of time, and adds what could not be searched to `losses`.
/// The filters of `view` must admit only frames with motion or a trigger.
pub fn for_each<E: From<Problem>>(
    view: &Arc<View>,
    camera: &Arc<Camera>,
    losses: &mut Losses,
    mut take: impl FnMut(Event<FiledFrame>) -> Result<(), E>,
) -> Result<(), E> {
    let selection = &view.options.selection;
    let mut joiner = Joiner::new(selection.region);
    let mut folder = None;
    for item in view.walk(camera, Depth::Surroundings)?.in_playing_order() {
        match (item, &folder) {
            (Item::Folder(next), _) => folder = Some(Arc::new(next)),
            (Item::Frame(frame, Some(info)), Some(folder))
                if selection.admits(&info) == Ok(true) =>
            {
                let folder = Arc::clone(folder);
                let ended = joiner.add(Hit {
                    time: frame.placed,
                    cells: info.motion.cells(selection.bit_order),
                    triggers: info.triggers,
                    frame: FiledFrame { folder, frame },
                });
                ended.map_or(Ok(()), &mut take)?;
            }
            (Item::Loss(loss), _) => losses.add(loss),
            _ => {}
        }
    }
    joiner.finish().map_or(Ok(()), take)
}
