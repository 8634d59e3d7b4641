//! A package for handing over: frames, the originals that they come from, a report, and sums over all.
//!
//! What makes it hard:
//! - It must never look whole before it is. Until the end it has a note that says so, and neither
//!   its reports nor `SHA256SUMS`: [`package`].
//! - The report must be true of every file in it. So a package is resumed only with the same options,
//!   and a finished one is checked and never added to.
//! - It must hold no footage that was not selected, and still prove where its frames came from: [`originals`].
//! - The recorder may be writing: [`copy`].

mod camera;
mod copy;
mod html;
mod losses;
mod opening;
mod originals;
mod package;
mod page;
mod play;
mod recovered;
mod report;

use jiff::Timestamp;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use self::camera::{CameraReport, Exported};
use self::originals::Taken;
use self::package::Package;
pub use self::package::start_of_unfinished;
pub use self::report::Setting;
use self::report::{Links, Report, Request};
use super::destination::{Counts, Destination};
use super::mp4::Ffmpeg;
use super::tree::TreeWriter;
use super::{Handover, Progress, TreeSettings};
use crate::archive::Camera;
use crate::summary::Summary;
use crate::support::problem::Result;
use crate::video::Pace;
use crate::view::{Frame, Losses};
use crate::viewer::Viewer;

const FRAMES: &str = "frames";
const ORIGINALS: &str = "originals";

/// What the user has asked of a package.
pub struct PackageOrder {
    /// The options as the report lists them.
    pub options: Vec<Setting>,
    pub notes: Vec<String>,
    /// How its clip plays, if it is to have one.
    pub clip: Option<Pace>,
    pub whole_originals: bool,
    /// The moment that relative times such as `2 hours ago` were counted from.
    pub started: Timestamp,
}

pub fn write(
    settings: &TreeSettings<'_>,
    order: PackageOrder,
    losses: &mut Losses,
    progress: Progress<'_>,
) -> Result<(Counts, Handover)> {
    let view = settings.view;
    if order.clip.is_some() && !package::is_whole(settings.dest) {
        // It is needed late, and its absence should not cost the user a wait.
        Ffmpeg::find(settings.dest)?;
    }
    let request = Request::new(settings.archive, order.options, order.notes, order.started)?;

    let mut package = Package::open(settings, &request, losses)?;
    let destination = &mut package.destination;

    let mut cameras: BTreeMap<PathBuf, Exported> = BTreeMap::new();
    let mut witness = |camera: &Camera, frame: Frame, file: Option<&Path>| {
        let exported = cameras.entry(camera.name.clone()).or_default();
        match exported.recordings.get_mut(frame.recording.name()) {
            Some(taken) => taken,
            None => exported
                .recordings
                .entry(frame.recording.name().to_owned())
                .or_insert(Taken::new(&frame)),
        }
        .add(&frame, file.is_some());
        if let Some(file) = file {
            exported.first_file.get_or_insert_with(|| file.to_owned());
            Summary::add(&mut exported.summary, camera, frame);
        } else {
            exported.lost.push(frame.placed);
        }
    };
    let top = Path::new(FRAMES);
    let mut writer = TreeWriter {
        settings,
        destination,
        top,
    };
    writer.write(progress, &mut witness)?;
    let counts = destination.counts;
    let mut links = Links {
        viewer: settings
            .viewer
            .as_ref()
            .map(Viewer::page)
            .transpose()?
            .map(|page| top.join(page)),
        clip: None,
    };
    let mut no_clip = None;
    if let Some(pace) = order.clip {
        no_clip = play::write(view, pace, destination, progress)?;
        links.clip = no_clip.is_none().then_some(play::PLAY);
    }
    // A package without a frame owes no clip.
    if let Some(problem) = &no_clip
        && cameras.values().any(|camera| camera.summary.is_some())
    {
        problem.warn();
        destination.counts.skipped += 1;
    }

    for camera in view.archive.all_cameras()? {
        if !view.archive.pairs(&camera)?.is_empty() {
            cameras.entry(camera.name.clone()).or_default();
        }
    }
    for loss in destination.losses.items() {
        cameras.entry(loss.camera.clone()).or_default();
    }
    let mut taken = Vec::new();
    for (name, exported) in &cameras {
        if let Some(camera) = view.archive.camera_named(name) {
            taken.push((view.footage(&camera)?, &exported.recordings));
        }
    }
    let copies_whole = order.whole_originals || package.earlier.is_first_format;
    let originals = originals::write(
        view,
        &taken,
        (copies_whole, &package.earlier),
        destination,
        progress,
    )?;
    let sources = &originals.sources;
    let recovery = recovered::write(&view.archive.store.root, sources, destination)?;
    let mut handover = std::mem::take(&mut destination.handover);
    handover.surplus.clone_from(&originals.surplus);
    let counts = package.finish(
        |Destination {
             losses, interrupt, ..
         }| {
            let mut report = Report::new(request, view, losses, &originals, counts, links);
            if let Some(recovery) = recovery {
                report.add_recovery(recovery);
            }
            report.no_clip = no_clip.map(|problem| problem.cause);
            for (name, exported) in cameras {
                interrupt.check()?;
                let camera = CameraReport::new(view, &name, exported, losses, sources)?;
                report.cameras.push(camera);
            }
            Ok([report.json(), html::page(&report)])
        },
    )?;
    Ok((counts, handover))
}
