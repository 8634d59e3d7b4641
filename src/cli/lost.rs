//! Names a command's losses at its end, with their times. The warnings before that may also have told of
//! damage outside the selection.

use super::logging;
use crate::recording::{Loss, LossKind};
use crate::support::paths::printable;
use crate::support::ranges::hull;
use crate::support::text::{camera_title, count};
use crate::view::{Losses, View};

/// So many losses are named. A report has them all.
const SHOWN: usize = 20;

/// `verdict` says what the losses mean for this command.
pub fn say(view: &View, losses: &Losses, verdict: &str) {
    // A file that was not written has had its own message, and so has a camera that a filter cannot judge.
    let mut lost = losses
        .items()
        .filter(|loss| !matches!(loss.kind, LossKind::NotWritten | LossKind::Unjudged));
    for loss in lost.by_ref().take(SHOWN) {
        logging::say(
            log::Level::Info,
            &format!("{verdict}: {}", describe(loss, view)),
        );
    }
    let more = lost.count();
    if more > 0 {
        let text = format!("and {more} more; the report of `export --evidence` lists every loss");
        logging::say(log::Level::Info, &text);
    }
}

/// Names the times at which a filter could not judge each camera.
pub fn say_unjudged(view: &View, losses: &Losses) {
    let unjudged = Vec::from_iter(
        losses
            .items()
            .filter(|loss| loss.kind == LossKind::Unjudged),
    );
    for of_camera in unjudged.chunk_by(|a, b| a.camera == b.camera) {
        let mut all = of_camera[0].clone();
        all.frames = of_camera.iter().map(|loss| loss.frames).sum();
        all.times = hull(of_camera.iter().filter_map(|loss| loss.times.clone()));
        if of_camera
            .iter()
            .any(|loss| loss.problem.file != all.problem.file)
        {
            all.problem.file = camera_title(&all.camera).into();
        }
        logging::say(
            log::Level::Info,
            &format!("not searched: {}", describe(&all, view)),
        );
    }
}

fn describe(loss: &Loss, view: &View) -> String {
    let what = loss
        .frames
        .map_or("footage".to_owned(), |frames| count(frames, "frame"));
    let when = match view.span_of(loss) {
        Some((from, to)) if from == to => format!("at {from}"),
        Some((from, to)) => format!("from {from} to {to}"),
        None => "of unknown time".to_owned(),
    };
    let file = printable(view.archive.store.name_of(&loss.problem.file));
    format!("{what} {when} in {file} ({})", loss.kind.name())
}
