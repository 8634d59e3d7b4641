//! `sdjfs export`: the selection as plain files with their sums, or as one clip.

use std::io::{self, Write};
use std::sync::Arc;

use jiff::Timestamp;

use super::args::ExportArgs;
use super::output_name::{self, Export};
use super::settings::{Need, nothing_found, nothing_matches};
use super::{Ending, Failure, Outcome, described, logging, lost, progress};
use crate::archive::camera_argument;
use crate::export::evidence::{self, PackageOrder};
use crate::export::mp4::{Ffmpeg, Mp4Order};
use crate::export::{self, Clip, Handover, Tally, TreeSettings};
use crate::format::{DAY, Scrutiny};
use crate::recording::LossKind;
use crate::support::paths::keep_out_of;
use crate::support::problem::Problem;
use crate::support::shell;
use crate::support::text::{camera_title, count, duration};
use crate::view::{Footage, Losses, View};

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
    let is_edited = args.max_size.is_some() || !args.mask.is_empty() || !args.rotate.is_empty();
    if is_edited && export != Export::Mp4 {
        return Err(Failure::usage(
            "--mask, --rotate and --max-size are only for an .mp4, since a folder, a package and a .mov \
             hold the whole recorded pictures; give DEST a name like clip.mp4",
        ));
    }
    let need = if args.evidence {
        Need::Evidence
    } else {
        Need::Pictures
    };
    let started = args
        .evidence
        .then(|| evidence::start_of_unfinished(&args.dest))
        .flatten();
    let started = started.unwrap_or_else(Timestamp::now);
    let view = args.view.open_at(&args.archive, need, started)?;
    keep_out_of(&args.archive, &args.dest)?;
    if export != Export::Folder && args.dest.symlink_metadata().is_ok() {
        let remedy = "choose another name, or remove it";
        return Err(Problem::new(&args.dest, "exists already", remedy).into());
    }
    match export {
        Export::Folder => tree(args, &view, started),
        Export::Mov => clip(args, &view, None),
        Export::Mp4 => clip(args, &view, Some(Ffmpeg::find(&args.dest)?)),
    }
}

fn tree(args: &ExportArgs, view: &Arc<View>, started: Timestamp) -> Ending {
    let mut losses = Losses::default();
    let cameras = view.all_footage()?;
    if args.evidence {
        // A package without a frame can still show that footage was lost, or that it had no motion.
        let tells_nothing = |footage: &Footage| {
            footage.leaves(view.options.group.level()).next().is_none()
                && footage
                    .losses_if_empty()
                    .is_some_and(|losses| losses.is_empty())
        };
        if cameras.iter().all(tells_nothing) {
            return Err(Problem::new(&args.dest, "not written", nothing_matches(view)).into());
        }
    } else if let Some(all) = cameras
        .iter()
        .map(Footage::losses_if_empty)
        .collect::<Option<Vec<_>>>()
    {
        losses.extend(all.into_iter().flatten());
        log::warn!("{}", nothing_found(view, &losses));
        return Ok(conclude(view, &losses, &Handover::default()));
    }
    let settings = TreeSettings {
        view,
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
    let bar = progress::stages(false);
    let show = |verb, done, total| progress::show(&bar, verb, done, total);
    let (counts, handover) = if args.evidence {
        let order = PackageOrder {
            options: described::package_settings(args, view),
            notes: args.note.clone(),
            whole_originals: args.whole_originals,
            started,
            clip: args.mp4.then_some(args.view.style().pace),
        };
        evidence::write(&settings, order, &mut losses, &show)?
    } else {
        export::write_tree(&settings, &mut losses, &show)?
    };
    drop(bar);
    let summary = format!(
        "{} written, {} already there, {} skipped",
        count(counts.written, "file"),
        counts.present,
        counts.skipped
    );
    logging::say(log::Level::Info, &summary);
    let outcome = conclude(view, &losses, &handover);
    // A package may lack its clip although no footage is lost.
    Ok(if counts.skipped > 0 {
        Outcome::Damage
    } else {
        outcome
    })
}

/// Writes an `.mp4` if there is an `ffmpeg` for it, and else a `.mov`.
fn clip(args: &ExportArgs, view: &Arc<View>, ffmpeg: Option<Ffmpeg>) -> Ending {
    let (dest, style) = (&args.dest, args.view.style());
    let order = Mp4Order {
        pace: style.pace,
        max_size: args.max_size,
        masks: args.mask.clone(),
        turns: args.rotate.clone(),
    };
    // A mask for a misspelt camera would hide nothing.
    view.archive
        .check_cameras(&order.cameras(), &args.archive)?;
    let mut clip = Clip::select(view)?;
    if ffmpeg.is_none() && clip.cameras.len() > 1 {
        return Err(too_many_cameras(args, &clip.cameras).into());
    }
    let bar = progress::stages(false);
    let show = |verb, done, total| progress::show(&bar, verb, done, total);
    let sum = match &ffmpeg {
        Some(ffmpeg) => clip.write_mp4(dest, &order, ffmpeg, &show)?,
        None => clip.write_mov(dest, style, &show)?,
    };
    drop(bar);
    match sum {
        Some(sum) => io::stdout().write_all(&export::sum_line(dest, &sum))?,
        None if clip.losses.is_empty() => {
            return Err(Problem::new(dest, "not written", nothing_matches(view)).into());
        }
        None if !clip.losses.has(|kind| kind != LossKind::Unjudged) => Problem::new(
            dest,
            "not written",
            "no frame that could be searched matches",
        )
        .warn(),
        None => Problem::new(dest, "not written", "every selected frame is lost").warn(),
    }
    let length = clip
        .handover
        .cameras
        .values()
        .map(Tally::length)
        .max()
        .unwrap_or(0);
    if ffmpeg.is_none() && args.view.fps.is_none() && length >= DAY {
        let cause = format!(
            "it plays in recorded time, which takes {}",
            duration(length)
        );
        Problem::new(
            dest,
            cause,
            "for a time-lapse, export it with an option like --fps 10",
        )
        .warn();
    }
    Ok(conclude(view, &clip.losses, &clip.handover))
}

/// Ends an export by saying what it lacks and what it holds.
fn conclude(view: &View, losses: &Losses, handover: &Handover) -> Outcome {
    lost::say(view, losses, "lost");
    let say = |text: &str| logging::say(log::Level::Info, &text);
    for (camera, tally) in &handover.cameras {
        say(&format!("handed over: {}: {tally}", camera_title(camera)));
    }
    if handover.cameras.is_empty() {
        say("handed over: no frame");
    }
    handover.surplus.as_deref().map(say);
    Outcome::Damage.only_if(!losses.is_empty())
}

fn too_many_cameras(args: &ExportArgs, cameras: &[Footage]) -> Problem {
    let names = Vec::from_iter(cameras.iter().map(|one| camera_title(&one.camera.name))).join(", ");
    let example = shell::option("--camera", camera_argument(&cameras[0].camera.name));
    Problem::new(
        &args.archive,
        format!("a .mov holds one camera, and these are selected: {names}"),
        format!("choose one, as with {example}, or export an .mp4, which shows them side by side"),
    )
}
