//! A package for handing over: frames, the originals that they come from, a report, and sums over all.
//!
//! What makes it hard:
//! - It must never look whole before it is. Until the end it has a note that says so, and neither
//!   its reports nor `SHA256SUMS`: [`package`].
//! - The report must be true of every file in it. So a package is resumed only with the same options,
//!   and a finished one is checked and never added to.
//! - The recorder may be writing: [`originals`].

mod camera;
mod html;
mod originals;
mod package;
mod report;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::camera::{CameraReport, Exported};
use self::package::Package;
pub use self::report::Setting;
use self::report::{Report, Request};
use super::destination::Counts;
use super::{Interrupt, Settings, Tree};
use crate::archive::Camera;
use crate::support::problem::Result;
use crate::view::{Frame, Losses, View};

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
    let mut cameras: BTreeMap<PathBuf, Exported> = BTreeMap::new();
    let mut witness = |camera: &Camera, frame: Frame, is_in_place: bool| {
        let exported = cameras.entry(camera.name.clone()).or_default();
        if !exported.recordings.contains_key(frame.recording.name()) {
            let name = frame.recording.name().to_owned();
            exported
                .recordings
                .insert(name, Arc::clone(&frame.recording));
        }
        if is_in_place {
            exported.survey.add(camera, frame);
        }
    };
    let top = Path::new(FRAMES);
    tree.write_into(
        destination,
        top,
        settings,
        &interrupt,
        reached,
        &mut witness,
    )?;
    let counts = destination.counts;

    for camera in view.archive.all_cameras()? {
        if !view.archive.pairs(&camera)?.is_empty() {
            cameras.entry(camera.name.clone()).or_default();
        }
    }
    for item in destination.losses.items() {
        cameras.entry(item.camera.clone()).or_default();
    }
    let recordings = cameras
        .values()
        .flat_map(|camera| camera.recordings.values());
    let originals = originals::wanted(view, recordings, destination.losses)?;
    let sources = originals::copy_all(view, &originals, destination, &interrupt, &progress)?;
    let copies = settings.dest.join(ORIGINALS);
    package.finish(|losses| {
        let mut report = Report::new(request, view, losses, sources, counts);
        for (name, exported) in cameras {
            interrupt.check()?;
            let camera = CameraReport::new(view, &name, exported, losses, &copies)?;
            report.cameras.push(camera);
        }
        Ok([report.json(), html::page(&report)])
    })
}
