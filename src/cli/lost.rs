//! Names a command's losses at its end, with their times. The warnings before that may also have told of
//! damage outside the selection.

use super::logging;
use crate::recording::{Loss, LossKind};
use crate::support::paths::printable;
use crate::support::text::count;
use crate::view::{Losses, View};

/// So many losses are named. A report has them all.
const SHOWN: usize = 20;

/// `verdict` says what the losses mean for this command.
pub fn say(view: &View, losses: &Losses, verdict: &str) {
    // A file that was not written has had its own message.
    let mut lost = losses
        .items()
        .filter(|loss| loss.kind != LossKind::NotWritten);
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
