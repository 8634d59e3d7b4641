//! A package for handing over: frames, the originals that they come from, a report, and sums over all.
//!
//! What makes it hard:
//! - It must never look whole before it is. Until the end it has a note that says so, and neither
//!   its reports nor `SHA256SUMS`: [`package`].
//! - The report must be true of every file in it. So a package is resumed only with the same options,
//!   and a finished one is checked and never added to.
//! - The recorder may be writing: [`originals`].

mod html;
mod originals;
mod package;
mod report;

use std::path::Path;
use std::sync::Arc;

use self::package::Package;
pub use self::report::Setting;
use self::report::{Report, Request};
use super::destination::Counts;
use super::{Interrupt, Settings, Tree};
use crate::summary::Summary;
use crate::support::problem::Result;
use crate::view::{Losses, View};

const FRAMES: &str = "frames";
const ORIGINALS: &str = "originals";

/// How far the work has come.
pub enum Progress {
    /// Of [`Tree::millis`].
    Frames(u64),
    Originals {
        done: u64,
        bytes: u64,
    },
}

/// `options` are those that shape the view.
pub fn write(
    view: &Arc<View>,
    tree: &Tree<'_>,
    settings: &Settings<'_>,
    options: Vec<Setting>,
    losses: &mut Losses,
    progress: impl Fn(Progress),
) -> Result<Counts> {
    let request = Request::new(view, options);
    let interrupt = Interrupt::catch(settings.dest)?;
    let mut package = Package::open(settings, &request, losses)?;
    let destination = &mut package.destination;
    let reached = |millis: u64| progress(Progress::Frames(millis));
    tree.write_into(
        destination,
        Path::new(FRAMES),
        settings,
        &interrupt,
        reached,
    )?;
    let counts = destination.counts;

    let mut summaries = Vec::new();
    for camera in view.archive.all_cameras()? {
        summaries.extend(Summary::of(view, &camera, destination.losses)?);
    }
    destination.losses.extend(view.losses());
    let skipped = destination.losses.messages();
    let sources = originals::copy_all(&summaries, destination, &interrupt, &progress)?;
    let copies = settings.dest.join(ORIGINALS);
    package.finish(|| {
        let mut report = Report::new(
            request, view, &summaries, sources, counts, &copies, &interrupt,
        )?;
        report.skipped = skipped;
        Ok([report.json(), html::page(&report)])
    })
}
