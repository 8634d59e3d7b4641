//! `sdjfs export ARCHIVE clip.mov`: the selection as one video.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use super::whole::{Partial, remove_leftovers};
use super::{Interrupt, sum_line, write_video};
use crate::archive::Camera;
use crate::cli::args::ExportArgs;
use crate::cli::settings::NOTHING_MATCHES;
use crate::cli::{Ending, Failure, Outcome, camera_title, progress};
use crate::support::problem::{At, Problem, Result};
use crate::video::Builder;
use crate::view::View;

pub fn run(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let dest = &args.dest;
    if dest.symlink_metadata().is_ok() {
        return Err(
            Problem::new(dest, "exists already", "choose another name, or remove it").into(),
        );
    }
    let camera = only_camera(args, view)?;
    let (mut builder, folders) = (
        Builder::default(),
        view.leaves(&camera)?.collect::<Result<Vec<_>>>()?,
    );
    for folder in
        progress::bar("Reading headers", || folders.len() as u64).wrap_iter(folders.iter())
    {
        builder.add(folder.frames(None)?)?;
        super::report_losses(folder)?;
    }
    let video = builder.finish(args.view.fps.unwrap_or_default(), None);
    if video.frames() == 0 {
        return Err(Problem::new(dest, "not written", "every selected frame is broken").into());
    }
    let (interrupt, bar) = (
        Interrupt::catch(dest)?,
        progress::bar("Writing", || video.len()),
    );
    let folder = folder_of(dest);
    std::fs::create_dir_all(folder).at(folder)?;
    remove_leftovers(folder);
    let mut partial = Partial::beside(dest).at(dest)?;
    let sum = write_video(&video, &interrupt, |bytes| {
        bar.inc(bytes.len() as u64);
        partial.file.write_all(bytes).at(dest)
    })?;
    partial.file.sync_all().at(dest)?;
    partial.publish(dest).at(dest)?;
    drop(bar);
    io::stdout().write_all(&sum_line::line(dest, &sum))?;
    Ok(Outcome::unless_skipped(Outcome::Damage))
}

fn folder_of(file: &Path) -> &Path {
    match file.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

fn only_camera(args: &ExportArgs, view: &Arc<View>) -> std::result::Result<Arc<Camera>, Failure> {
    let mut selected = Vec::new();
    for camera in view.archive.all_cameras()? {
        for folder in view.leaves(&camera)? {
            if !folder?.is_empty()? {
                selected.push(camera);
                break;
            }
        }
    }
    match &selected[..] {
        [] => Err(Problem::new(&args.dest, "not written", NOTHING_MATCHES).into()),
        [camera] => Ok(Arc::clone(camera)),
        [.., last] => {
            let names: Vec<String> = selected
                .iter()
                .map(|camera| camera_title(&camera.name))
                .collect();
            let example = camera_title(last.name.file_name().unwrap_or_default().as_ref());
            let cause = format!(
                "a clip holds one camera, and these are selected: {}",
                names.join(", ")
            );
            Err(Problem::new(
                &args.archive,
                cause,
                format!(
                    "choose one with --include '*{example}/*', or name its folder as the archive"
                ),
            )
            .into())
        }
    }
}
