//! Turns the raw arguments into an archive and a view, once, for every command.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use super::args::{ChoiceArgs, IndexArgs, SourceArgs, TimeArgs, ViewArgs};
use super::{Failure, clock, described, when};
use crate::archive::{self, Archive, ClockOffset, Include, camera_meant};
use crate::catalog::place::default_folder;
use crate::format::{Cells, Layouts, Time, Triggers};
use crate::recording::LossKind;
use crate::support::problem::Problem;
use crate::video::Style;
use crate::view::{Bound, Losses, Options, Selection, View, ZoneOffset};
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
        archive.check_chosen_cameras(&self.archive)?;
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
        let view = self.view(self.options()?, path, None, need)?;
        view.archive.check_chosen_cameras(path)?;
        let is_export = matches!(need, Need::Pictures | Need::Evidence);
        if view.archive.has_recordings() || is_export && view.archive.has_recorder_files()? {
            return Ok(view);
        }
        Err(no_recordings(path, NAME_THE_FOLDER).into())
    }

    /// Index pages and folder tables get half of the cache each.
    pub(super) fn view(
        &self,
        mut options: Options,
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
            camera_from: self.camera_from,
            clock: self.clock()?,
            catalog: self.source.catalog().filter(|_| need != Need::Evidence),
            ..self.source.settings()?
        };
        let archive = Archive::open(path, settings)?;
        archive.check_clock()?;
        Ok(View::new(archive, options, half))
    }

    /// Checks all that was typed, so that wrong usage shows before a mount leaves the terminal.
    pub(super) fn options(&self) -> Result<Options, Failure> {
        self.clock()?;
        Ok(Options {
            zone: self.times.tz.clone(),
            selection: self.selection()?,
            group: self.group,
            adds_exif: self.exif,
            reads_headers: false,
        })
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

    fn clock(&self) -> Result<Option<ClockOffset>, Failure> {
        let Some(text) = &self.clock_offset else {
            return Ok(None);
        };
        match clock::offset(text, &self.times.tz, Timestamp::now()) {
            Ok(offset) => Ok(Some(offset)),
            Err(why) => Err(Failure::Usage(format!("--clock-offset {text:?}: {why}"))),
        }
    }

    fn selection(&self) -> Result<Selection, Failure> {
        let (from, to) = self.times.span()?;
        if self.times.from.len() > 1 || self.times.to.len() > 1 {
            log::warn!(
                "of several --from or --to the widest counts; for separate stretches, repeat --during FROM..TO"
            );
        }
        let during = self.during.iter().map(|text| self.times.stretch(text));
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
        })
    }
}

impl TimeArgs {
    /// What `--from` and `--to` say. Repeated filters combine with "or", so the widest bound counts.
    pub fn span(&self) -> Result<(Option<Bound>, Option<Bound>), Failure> {
        let now = Timestamp::now();
        let starts = self.bounds("--from", &self.from, now)?;
        let ends = self.bounds("--to", &self.to, now)?;
        let from = starts.into_iter().min_by_key(as_if_utc);
        let to = ends.into_iter().max_by_key(as_if_utc);
        if from.zip(to).is_some_and(|(from, to)| is_after(from, to)) {
            let (from, to) = (self.from.join(", "), self.to.join(", "));
            let message = format!("--from {from} is after --to {to}; swap them");
            return Err(Failure::Usage(message));
        }
        Ok((from, to))
    }

    /// What one `--during` says.
    fn stretch(&self, text: &str) -> Result<(Bound, Bound), Failure> {
        let wrong = |why: &str| Failure::Usage(format!("--during {text:?}: {why}"));
        let Some((from, to)) = text.split_once("..") else {
            return Err(wrong(
                "write two times with .. between them, like '2020-06-11 14:01..2020-06-11 14:03'",
            ));
        };
        let now = Timestamp::now();
        let parse = |end: &str| {
            when::parse(end, &self.tz, now).map_err(|why| wrong(&format!("{end:?}: {why}")))
        };
        match (parse(from)?, parse(to)?) {
            (from, to) if is_after(from, to) => {
                Err(wrong("this ends before it starts; swap the two times"))
            }
            ends => Ok(ends),
        }
    }

    fn bounds(
        &self,
        option: &str,
        texts: &[String],
        now: Timestamp,
    ) -> Result<Vec<Bound>, Failure> {
        let parse = |text: &String| {
            when::parse(text, &self.tz, now)
                .map_err(|why| Failure::Usage(format!("{option} {text:?}: {why}")))
        };
        texts.iter().map(parse).collect()
    }
}

fn as_if_utc(bound: &Bound) -> Time {
    bound.time(ZoneOffset(0))
}

/// False for an instant and a reading of a wall clock, whose order depends on the recording.
fn is_after(from: Bound, to: Bound) -> bool {
    match (from, to) {
        (Bound::Instant(from), Bound::Instant(to)) => from > to,
        (Bound::Local(from), Bound::Local(to)) => from > to,
        _ => false,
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
        text += ". Patterns go by the paths of .sdj files, and --camera by a camera's name";
    }
    text
}
