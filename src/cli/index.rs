//! `sdjfs index`: fills the catalog ahead of time.

use std::collections::HashSet;
use std::sync::Arc;

use super::args::IndexArgs;
use super::settings::{NAME_THE_FOLDER, no_recordings};
use super::{Ending, Outcome, logging, progress};
use crate::archive::{Archive, Camera};
use crate::format::Time;
use crate::recording::{Error, Recording};
use crate::support::problem::{Problem, Result};
use crate::support::text::count;

pub fn run(args: &IndexArgs) -> Ending {
    let archive = args.open()?;
    if !archive.has_recordings() {
        return Err(no_recordings(&args.archive, NAME_THE_FOLDER).into());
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
    let mut is_complete = !has_unread_files(&archive)?;
    for recording in &recordings {
        let start = bar.position();
        let reached = |done: u64| bar.set_position(start + done);
        is_complete &= read_headers(recording, reached).inspect_err(Problem::warn) == Ok(true);
        bar.set_position(start + recording.stats.data.len);
    }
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
    Ok(Outcome::Incomplete.only_if(!is_complete))
}

fn has_unread_files(archive: &Archive) -> Result<bool> {
    let has_skipped = |camera: &Arc<Camera>| {
        camera
            .latest_timeline()
            .lost
            .skipped
            .near(&Time::VALID)
            .next()
            .is_some()
    };
    Ok(archive.all_cameras()?.iter().any(has_skipped))
}

/// Returns whether all of it could be read. `reached` is told how many of its bytes are done.
fn read_headers(recording: &Recording, reached: impl Fn(u64)) -> Result<bool> {
    let pages = recording.pages()?;
    let mut is_complete = !recording.has_unread_parts();
    for page in pages {
        match recording.fill_catalog(page) {
            // The catalog keeps nothing of a page with a fault, so only what could not be read matters.
            Err(Error::Corrected { successor, .. }) => is_complete &= !successor.has_unread_parts(),
            other => other?,
        }
        reached(page.section.bytes.end.0);
    }
    Ok(is_complete)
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
