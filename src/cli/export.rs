//! `sdjfs export`: the selection as plain files with their sums, or as one clip.

use std::io::{self, Write};
use std::sync::Arc;

use super::args::ExportArgs;
use super::output_name::{self, Export};
use super::settings::{NOTHING_MATCHES, Need};
use super::{Ending, Failure, Outcome, described, logging, progress};
use crate::archive::Camera;
use crate::export::evidence::{self, Progress};
use crate::export::{self, Clip, Counts, Settings, Tree};
use crate::support::paths::keep_out_of;
use crate::support::problem::{Problem, Result};
use crate::support::text::{camera_title, count};
use crate::view::{Losses, View};

pub fn run(args: &ExportArgs) -> Ending {
    let export = output_name::of_export(&args.dest).map_err(Failure::usage)?;
    if args.evidence && matches!(export, Export::Clip) {
        return Err(Failure::usage(
            "--evidence writes a folder, not a clip; name a folder, and add --video to get clips into it",
        ));
    }
    if args.view.viewer && matches!(export, Export::Clip) {
        return Err(Failure::usage(
            "--viewer plays a folder, not a clip; name a folder, or leave --viewer out",
        ));
    }
    let need = if args.evidence {
        Need::Evidence
    } else {
        Need::Headers
    };
    let view = args.view.open(&args.archive, need)?;
    keep_out_of(&args.archive, &args.dest)?;
    match export {
        Export::Clip => clip(args, &view),
        Export::Folder => tree(args, &view),
    }
}

fn tree(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let mut losses = Losses::default();
    let tree = Tree::select(view, &mut losses)?;
    if args.evidence && tree.is_empty() {
        return Err(Problem::new(&args.dest, "not written", NOTHING_MATCHES).into());
    }
    if tree.is_empty() {
        log::warn!("{NOTHING_MATCHES}");
        return Ok(Outcome::of_export(view, losses));
    }
    let settings = Settings {
        archive: &args.archive,
        dest: &args.dest,
        videos: args.view.videos(),
        viewer: args.view.viewer(view, &args.archive)?,
    };
    let counts = if args.evidence {
        package(args, view, &tree, &settings, &mut losses)?
    } else {
        let bar = progress::bar("Exporting", || tree.millis());
        tree.write(&settings, &mut losses, |millis| bar.set_position(millis))?
    };

    let outcome = Outcome::of_export(view, losses);
    let summary = format!(
        "{} written, {} already there, {} skipped",
        count(counts.written, "file"),
        counts.present,
        counts.skipped
    );
    logging::say(log::Level::Info, &summary);
    Ok(outcome)
}

fn package(
    args: &ExportArgs,
    view: &Arc<View>,
    tree: &Tree<'_>,
    settings: &Settings<'_>,
    losses: &mut Losses,
) -> Result<Counts> {
    let bar = progress::bar("Exporting", || tree.millis());
    let options = described::settings(&args.view, view);
    evidence::write(
        view,
        tree,
        settings,
        options,
        losses,
        |progress| match progress {
            Progress::Frames(millis) => bar.set_position(millis),
            Progress::Originals { done, bytes } => {
                bar.set_message("Copying originals");
                bar.set_length(bytes);
                bar.set_position(done);
            }
        },
    )
}

fn clip(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let dest = &args.dest;
    if dest.symlink_metadata().is_ok() {
        let remedy = "choose another name, or remove it";
        return Err(Problem::new(dest, "exists already", remedy).into());
    }
    let camera = only_camera(args, view)?;
    let clip = Clip::select(view, &camera)?;

    let bar = progress::bar("Reading headers", || clip.folder_count());
    let video = clip.video(args.view.style(), || bar.inc(1))?;
    drop(bar);
    let mut losses = Losses::default();
    losses.extend(video.skipped.iter().cloned());
    if video.frames() == 0 {
        return Err(Problem::new(dest, "not written", "every selected frame is broken").into());
    }

    let bar = progress::bar("Writing", || video.len());
    let sum = export::write_clip(&video, dest, |bytes| bar.inc(bytes))?;
    drop(bar);
    io::stdout().write_all(&export::sum_line(dest, &sum))?;
    Ok(Outcome::of_export(view, losses))
}

fn only_camera(args: &ExportArgs, view: &Arc<View>) -> Result<Arc<Camera>> {
    let cameras = export::cameras_with_frames(view)?;
    let Some(last) = cameras.last() else {
        return Err(Problem::new(&args.dest, "not written", NOTHING_MATCHES));
    };
    if cameras.len() == 1 {
        return Ok(Arc::clone(last));
    }
    let mut names = Vec::new();
    for camera in &cameras {
        names.push(camera_title(&camera.name));
    }
    let names = names.join(", ");
    let example = camera_title(last.name.file_name().unwrap_or_default().as_ref());
    Err(Problem::new(
        &args.archive,
        format!("a clip holds one camera, and these are selected: {names}"),
        format!("choose one with --include '*{example}/*', or name its folder as the archive"),
    ))
}
