//! `sdjfs export`: the selection as plain files with their sums, or as one clip.

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use super::args::ExportArgs;
use super::output_name::{self, Export};
use super::settings::{Need, nothing_matches};
use super::{Ending, Failure, Outcome, described, logging, lost, progress, shell};
use crate::archive::camera_argument;
use crate::export::evidence::{self, Order, Progress};
use crate::export::mp4::{Ffmpeg, Mp4, Mp4Progress};
use crate::export::{self, Clip, Counts, Settings, Tree};
use crate::format::Scrutiny;
use crate::recording::Loss;
use crate::support::paths::keep_out_of;
use crate::support::problem::{Problem, Result};
use crate::support::text::{camera_title, count};
use crate::view::{Losses, View};

pub fn run(args: &ExportArgs) -> Ending {
    let export = output_name::of_export(&args.dest).map_err(Failure::usage)?;
    if args.evidence && export != Export::Folder {
        return Err(Failure::usage(
            "--evidence writes a folder, not a clip; name a folder, and add --mp4 to get a clip into it",
        ));
    }
    if args.view.viewer && export != Export::Folder {
        return Err(Failure::usage(
            "--viewer plays a folder, not a clip; name a folder, or leave --viewer out",
        ));
    }
    let need = if args.evidence {
        Need::Evidence
    } else {
        Need::Headers
    };
    let view = args.view.open_for_export(&args.archive, need)?;
    keep_out_of(&args.archive, &args.dest)?;
    if export != Export::Folder && args.dest.symlink_metadata().is_ok() {
        let remedy = "choose another name, or remove it";
        return Err(Problem::new(&args.dest, "exists already", remedy).into());
    }
    match export {
        Export::Folder => tree(args, &view),
        Export::Mov => mov(args, &view),
        Export::Mp4 => mp4(args, &view),
    }
}

fn tree(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let mut losses = Losses::default();
    let tree = Tree::select(view, &mut losses)?;
    if tree.is_empty() && !args.evidence {
        log::warn!("{}", nothing_matches(view));
        view.add_losses_of_export(&mut losses)?;
        return Ok(conclude(view, &losses));
    }
    // A package without a frame can still show that footage was lost, or that it had no motion.
    if !tree.has_footage() && losses.is_empty() && losses_of(view)?.is_empty() {
        return Err(Problem::new(&args.dest, "not written", nothing_matches(view)).into());
    }
    let settings = Settings {
        archive: &args.archive,
        dest: &args.dest,
        videos: args.view.videos(),
        viewer: args.view.viewer(view, &args.archive)?,
        scrutiny: if args.evidence {
            Scrutiny::Decode
        } else {
            Scrutiny::Search
        },
    };
    let counts = if args.evidence {
        package(args, view, &tree, &settings, &mut losses)?
    } else {
        let bar = progress::bar("Exporting", || tree.millis());
        tree.write(&settings, &mut losses, |millis| bar.set_position(millis))?
    };

    let outcome = conclude(view, &losses);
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
    let order = Order {
        options: described::package_settings(args, view),
        notes: args.note.clone(),
        clip: args.mp4.then_some(args.view.style().pace),
    };
    let show = |progress: Progress| match progress {
        Progress::Frames(millis) => bar.set_position(millis),
        Progress::Clip(Mp4Progress::FolderRead) => {}
        Progress::Clip(Mp4Progress::Encoded { done, frames }) => {
            progress::show(&bar, "Encoding", done, frames)
        }
        Progress::Originals { done, bytes } => {
            progress::show(&bar, "Copying originals", done, bytes)
        }
    };
    evidence::write(view, tree, settings, order, losses, show)
}

fn mp4(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let dest = &args.dest;
    let mp4 = Mp4 {
        view,
        ffmpeg: &Ffmpeg::find(dest)?,
        clips: &Clip::select(view)?,
        pace: args.view.style().pace,
    };
    let folders = || mp4.clips.iter().map(|clip| clip.folders.len() as u64).sum();
    let bar = progress::bar("Reading headers", folders);
    let show = |progress: Mp4Progress| match progress {
        Mp4Progress::FolderRead => bar.inc(1),
        Mp4Progress::Encoded { done, frames } => progress::show(&bar, "Encoding", done, frames),
    };
    let mut losses = Losses::default();
    let sum = export::write_mp4(&mp4, dest, &mut losses, &show)?;
    drop(bar);
    view.add_losses_of_export(&mut losses)?;
    let Some(sum) = sum else {
        return no_clip(args, view, losses);
    };
    io::stdout().write_all(&export::sum_line(dest, &sum))?;
    Ok(conclude(view, &losses))
}

fn mov(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let dest = &args.dest;
    let clips = Clip::select(view)?;
    let clip = match clips.as_slice() {
        [] => return no_clip(args, view, losses_of(view)?),
        [only] => only,
        several => return Err(too_many_cameras(args, several).into()),
    };
    let bar = progress::bar("Reading headers", || clip.folders.len() as u64);
    let video = clip.video(args.view.style(), || bar.inc(1))?;
    drop(bar);
    let mut losses = Losses::default();
    for (frame, problem) in &video.skipped {
        view.add_lost_frame(frame, problem.clone(), &mut losses);
    }
    view.add_losses_of_export(&mut losses)?;
    if video.frames() == 0 {
        return no_clip(args, view, losses);
    }

    let bar = progress::bar("Writing", || video.len());
    let advance = |bytes: u64| bar.inc(bytes);
    let note_loss = |loss: Loss| losses.add(&clip.camera.name, loss);
    let sum = export::write_mov(&video, dest, advance, note_loss)?;
    drop(bar);
    io::stdout().write_all(&export::sum_line(dest, &sum))?;
    Ok(conclude(view, &losses))
}

/// How it ends when there is no frame to make a clip of.
fn no_clip(args: &ExportArgs, view: &View, losses: Losses) -> Ending {
    if losses.is_empty() {
        return Err(Problem::new(&args.dest, "not written", nothing_matches(view)).into());
    }
    Problem::new(&args.dest, "not written", "every selected frame is lost").warn();
    Ok(conclude(view, &losses))
}

fn losses_of(view: &View) -> Result<Losses> {
    let mut losses = Losses::default();
    view.add_losses_of_export(&mut losses)?;
    Ok(losses)
}

fn conclude(view: &View, losses: &Losses) -> Outcome {
    lost::say(view, losses, "lost");
    Outcome::Damage.if_any(losses)
}

fn too_many_cameras(args: &ExportArgs, clips: &[Clip]) -> Problem {
    let names = Vec::from_iter(clips.iter().map(|clip| camera_title(&clip.camera.name))).join(", ");
    let example = shell::quote(
        camera_argument(&clips[0].camera.name)
            .as_os_str()
            .as_bytes(),
    );
    Problem::new(
        &args.archive,
        format!("a .mov holds one camera, and these are selected: {names}"),
        format!(
            "choose one, as with --camera {example}, or export an .mp4, which shows them side by side"
        ),
    )
}
