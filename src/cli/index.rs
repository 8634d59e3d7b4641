//! `sdjfs index`: fills the catalog ahead of time.

use std::collections::HashSet;
use std::sync::Arc;

use super::args::IndexArgs;
use super::settings::no_recordings;
use super::{Ending, Outcome, logging, progress};
use crate::archive::{Archive, Camera};
use crate::format::Time;
use crate::recording::{Error, LossKind, Recording};
use crate::support::problem::Result;
use crate::support::text::count;
use crate::view::Losses;

pub fn run(args: &IndexArgs) -> Ending {
    let archive = args.open()?;
    if !archive.has_recordings() {
        let remedy = "name the folder that holds the recorder's .sdj files";
        return Err(no_recordings(&args.archive, remedy).into());
    }
    let catalog = &archive.store.catalog;
    if !catalog.is_kept() {
        log::warn!("there is no place for a catalog; name one with --catalog");
        return Ok(Outcome::Done);
    }
    if let Some(problem) = catalog.trouble() {
        problem.warn();
        return Ok(Outcome::Done);
    }

    let mut recordings = open_all(&archive)?;
    let all = recordings.len();
    recordings.retain(|recording| recording.is_settled);
    let bytes = || {
        recordings
            .iter()
            .map(|recording| recording.stats.data.len)
            .sum()
    };
    let bar = progress::bar("Reading headers", bytes);
    let mut losses = Losses::default();
    for recording in &recordings {
        let start = bar.position();
        let failure = read_headers(recording, &mut losses, |done| {
            bar.set_position(start + done)
        });
        losses.extend(failure.err());
        bar.set_position(start + recording.stats.data.len);
    }
    losses.extend(archive.losses(|loss, _| loss.kind == LossKind::Skipped));
    drop(bar);

    catalog.close();
    if let Some(problem) = catalog.trouble() {
        problem.warn();
    } else {
        let mut summary = format!(
            "{} in the catalog",
            count(recordings.len() as u64, "recording")
        );
        if all > recordings.len() {
            summary += &format!(", {} still being written", all - recordings.len());
        }
        logging::say(log::Level::Info, &summary);
    }
    Ok(Outcome::Incomplete.if_any(&losses))
}

/// `reached` is told how many of its bytes are done.
fn read_headers(recording: &Recording, losses: &mut Losses, reached: impl Fn(u64)) -> Result<()> {
    for page in recording.pages()? {
        match recording.fill_catalog(page) {
            // The catalog keeps nothing of a page with a fault, so only what could not be read matters.
            Err(Error::Corrected { successor, .. }) => {
                losses.extend(
                    successor
                        .losses()
                        .filter(|loss| loss.kind == LossKind::Skipped),
                );
            }
            other => other?,
        }
        reached(page.section.bytes.end.0);
    }
    Ok(())
}

/// The included recordings, by camera and then time.
fn open_all(archive: &Archive) -> Result<Vec<Arc<Recording>>> {
    let cameras = archive.all_cameras()?;
    let files = |camera: &Arc<Camera>| archive.pairs(camera).unwrap_or_default().len() as u64;
    let bar = progress::bar("Opening recordings", || cameras.iter().map(files).sum());
    let counter = bar.clone();
    archive.on_open(move || counter.inc(1));
    let mut recordings = Vec::new();
    for camera in &cameras {
        let mut seen = HashSet::new();
        for span in archive.known_timeline(camera)?.spans(&Time::VALID) {
            if span.included && seen.insert(Arc::as_ptr(&span.recording)) {
                recordings.push(Arc::clone(&span.recording));
            }
        }
    }
    bar.finish_and_clear();
    Ok(recordings)
}
