//! Turns the raw arguments into an archive and a view, once, for every command.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use super::args::{ChoiceArgs, IndexArgs, SourceArgs, ViewArgs};
use super::{Failure, clock, described};
use crate::archive::{self, Archive, ClockOffset, Include, camera_meant};
use crate::catalog::place::default_folder;
use crate::format::{Cells, Layouts, Triggers};
use crate::recording::LossKind;
use crate::support::problem::Problem;
use crate::video::Style;
use crate::view::{Losses, Options, Selection, View, Zone};
use crate::viewer::Viewer;

/// What a command needs to know of the frames that it selects.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// Their names, which the indexes give.
    Names,
    /// What their headers say.
    Headers,
    /// The same, of only those with motion or a trigger.
    Activity,
    /// Their headers and their pictures.
    Pictures,
    /// The same, read from the files themselves and never from the catalog.
    Evidence,
}

impl SourceArgs {
    /// The settings for a command that keeps no pages and no catalog.
    pub(super) fn settings(&self) -> Result<archive::Settings, Failure> {
        Ok(archive::Settings {
            layouts: self.layout.unwrap_or(Layouts::ALL),
            use_index: !self.no_index,
            ..self.choice.settings()?
        })
    }

    fn catalog(&self) -> Option<PathBuf> {
        if self.no_catalog {
            return None;
        }
        self.catalog.clone().or_else(default_folder)
    }
}

impl IndexArgs {
    pub(super) fn open(&self) -> Result<Archive, Failure> {
        let settings = archive::Settings {
            catalog: self.catalog.clone().or_else(default_folder),
            ..self.choice.settings()?
        };
        let archive = Archive::open(&self.archive, settings)?;
        archive.check_choice(&self.archive)?;
        Ok(archive)
    }
}

impl ChoiceArgs {
    fn settings(&self) -> Result<archive::Settings, Failure> {
        let include = Include::new(&self.include, &self.exclude);
        Ok(archive::Settings {
            include: include
                .map_err(|error| Failure::Usage(format!("--include or --exclude: {error}")))?,
            cameras: self.cameras(),
            ..archive::Settings::default()
        })
    }

    pub(super) fn cameras(&self) -> Vec<PathBuf> {
        self.camera
            .iter()
            .map(|typed| camera_meant(typed))
            .collect()
    }
}

impl ViewArgs {
    /// The view for a command, which needs an archive with recordings. To an export, a recorder's files matter even
    /// if none of them has a frame.
    pub(super) fn open(&self, path: &Path, need: Need) -> Result<Arc<View>, Failure> {
        self.open_at(path, need, Timestamp::now())
    }

    /// The same, with relative times counted from `now`.
    pub(super) fn open_at(
        &self,
        path: &Path,
        need: Need,
        now: Timestamp,
    ) -> Result<Arc<View>, Failure> {
        let view = self.view(self.options(now)?, path, None, need)?;
        view.archive.check_choice(path)?;
        let is_export = matches!(need, Need::Pictures | Need::Evidence);
        if view.archive.has_recordings() || is_export && view.archive.has_recorder_files()? {
            return Ok(view);
        }
        Err(no_recordings(path, NAME_THE_FOLDER).into())
    }

    /// Index pages and folder tables get half of the cache each.
    pub(super) fn view(
        &self,
        (mut options, clock): (Options, Option<ClockOffset>),
        path: &Path,
        mountpoint: Option<PathBuf>,
        need: Need,
    ) -> Result<Arc<View>, Failure> {
        options.reads_headers = need != Need::Names;
        options.selection.needs_activity |=
            need == Need::Activity && !options.selection.needs_headers();
        let half = self.cache_size / 2;
        let settings = archive::Settings {
            cache_bytes: half,
            mountpoint,
            // Under recorded zones, only a recording itself tells which day it belongs to.
            opens_late: !matches!(options.zone, Zone::Recorded),
            camera_from: self.camera_from.clone(),
            clock,
            catalog: self.source.catalog().filter(|_| need != Need::Evidence),
            ..self.source.settings()?
        };
        let archive = Archive::open(path, settings)?;
        archive.check_clock()?;
        Ok(View::new(archive, options, half))
    }

    /// Checks all that was typed, so that wrong usage shows before a mount leaves the terminal.
    pub(super) fn options(
        &self,
        now: Timestamp,
    ) -> Result<(Options, Option<ClockOffset>), Failure> {
        let read_offset = |text: &String| {
            self.times.read("--clock-offset", text, |zone| {
                clock::offset(text, zone, now)
            })
        };
        let clock = self.clock_offset.as_ref().map(read_offset).transpose()?;
        let options = Options {
            zone: self.times.zone(),
            selection: self.selection(now)?,
            group: self.group,
            adds_exif: self.exif,
            reads_headers: false,
        };
        Ok((options, clock))
    }

    /// What the videos beside the folders are like, if there are any.
    pub(super) fn videos(&self) -> Option<Style> {
        self.video.then(|| self.style())
    }

    /// The viewer of the archive at `path`, if there is to be one.
    pub(super) fn viewer(&self, view: &Arc<View>, path: &Path) -> Result<Option<Viewer>, Problem> {
        if !self.viewer {
            return Ok(None);
        }
        let viewer = Viewer::new(Arc::clone(view), described::command(self, view, path)?);
        viewer.warn_if_displaced()?;
        Ok(Some(viewer))
    }

    pub(super) fn style(&self) -> Style {
        Style {
            pace: self.fps.unwrap_or_default(),
            has_captions: self.captions,
        }
    }

    pub(super) fn selection(&self, now: Timestamp) -> Result<Selection, Failure> {
        let (from, to) = self.times.span(now)?;
        if !self.daily.is_empty() {
            self.times.require_zone("--daily")?;
        }
        let during = self.during.iter().map(|text| self.times.stretch(text, now));
        let mut region = self.region.iter().copied().reduce(Cells::union);
        if region.is_none() && self.motion {
            region = Some(Cells::ALL);
        }
        let mut triggers = None;
        if !self.trigger.is_empty() {
            triggers = Some(Triggers::of(&self.trigger));
        }
        Ok(Selection {
            from,
            to,
            during: during.collect::<Result<_, _>>()?,
            daily: self.daily.clone(),
            region,
            triggers,
            needs_activity: self.events.is_some() && region.is_none() && triggers.is_none(),
            events: self.events,
            every: self.every,
            bit_order: self.motion_bits,
            outer: None,
        })
    }
}

pub fn no_recordings(archive: &Path, remedy: &str) -> Problem {
    let remedy = format!(
        "if a disk or share belongs there, mount it first; otherwise {remedy}; if the files were deleted, \
         unmount their disk and try `sdjfs recover`"
    );
    Problem::new(archive, "no recordings found", remedy)
}

pub const NAME_THE_FOLDER: &str = "name the folder that holds the recorder's .sdj files";

/// What is said when a walk with these `losses` has had no frame.
pub fn nothing_found(view: &View, losses: &Losses) -> String {
    match losses.has(LossKind::fails_folder) {
        true => "no frame was found, but footage of the selection could not be read".to_owned(),
        false => nothing_matches(view),
    }
}

/// What is said when the selection has no frame.
pub fn nothing_matches(view: &View) -> String {
    let mut text =
        "no frame matches the selection; `sdjfs info` shows what the archive covers".to_owned();
    if view.archive.include.has_patterns() {
        text += ". Patterns go by paths in the archive, and --camera by a camera's name";
    }
    text
}
