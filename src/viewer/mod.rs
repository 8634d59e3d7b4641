//! The files that `--viewer` adds to the tree: a page, and its data as small scripts that are made
//! from the view when they are read. Knows nothing of FUSE or of an export's folder.
//!
//! What makes it hard:
//! - From `file://` a page can neither fetch nor import. So data is a [`script`], and the page's
//!   modules are linked into one: [`page`].
//! - Pictures must not wait for headers, and a day's timeline must not load a day's frames. So an
//!   hour has three scripts: [`Aspect`].
//! - A search must open only the hours that can match. So each day has a summary: [`overview`].
//! - A camera may have any name: [`layout`].
//! - An export may be extended by another selection, so data can be merged: [`bundle`].

mod blanks;
mod bundle;
mod data;
mod hour;
mod layout;
mod overview;
mod page;
mod script;
mod sources;

use std::ops::Range;
use std::sync::Arc;

pub use self::bundle::Shelf;
pub use self::data::{ExportCommand, url_of};
use self::layout::Aspect;
pub use self::layout::{DataDirectory, Day, File, ViewerItem};
use self::overview::DaySummary;
use self::page::Home;
pub use self::script::is_ours;
use crate::archive::Camera;
use crate::format::Time;
use crate::recording::Loss;
use crate::support::problem::{Result, digest};
use crate::view::{Depth, Footage, View};

pub struct Viewer {
    view: Arc<View>,
    command: ExportCommand,
    /// The time of the page, which changes with the program.
    built: Time,
}

/// What can be told of a file without reading frames. Only the small lists are made for it.
#[derive(Clone, Copy)]
pub struct State {
    /// Changes whenever its bytes may have.
    pub version: u64,
    pub modified: Time,
}

/// The bytes of one of the viewer's files.
pub struct Script {
    pub bytes: Vec<u8>,
    /// The loss that keeps the file from being whole. The bytes then tell the page what could not be read.
    incomplete: Option<Loss>,
}

impl Script {
    pub fn whole(self) -> Result<Vec<u8>> {
        self.incomplete
            .map_or(Ok(self.bytes), |loss| Err(loss.problem))
    }
}

impl Viewer {
    pub fn new(view: Arc<View>, command: ExportCommand) -> Self {
        let program = std::fs::metadata("/proc/self/exe");
        let built = program.and_then(|program| program.modified());
        Self {
            view,
            command,
            built: built.map(Time::from).unwrap_or_default(),
        }
    }

    pub fn script(&self, file: &File) -> Result<Script> {
        let mut incomplete = None;
        let mut note = |loss: Loss| {
            loss.problem.warn();
            incomplete.get_or_insert(loss);
        };
        let mut footage_of = |camera: &Arc<Camera>, times: Range<Time>| -> Result<Footage> {
            let footage = match times == Time::VALID {
                true => self.view.footage(camera)?,
                false => self.view.checked_footage(camera, &times)?.within(&times),
            };
            footage.failure().map(&mut note);
            Ok(footage)
        };
        let bytes = match file {
            File::Page => self.html(Home::Mount)?,
            File::Cameras => script::of(&self.list_of(&self.shown_cameras()?.0)),
            File::Days(camera) => script::of(&sources::days(&footage_of(camera, Time::VALID)?)?),
            File::Missing(camera) => {
                script::of(&sources::missing(&footage_of(camera, Time::VALID)?))
            }
            File::Hours(camera, day) => {
                script::of(&sources::hours(&footage_of(camera, day.times())?, *day)?)
            }
            File::Summary(camera, day) => {
                let footage = footage_of(camera, day.times())?;
                let mut summary = DaySummary::default();
                for hour in day.hours() {
                    summary.add_hour(&self.shots(
                        &footage,
                        &camera.name,
                        hour,
                        Depth::Surroundings,
                        &mut note,
                    ));
                }
                script::of(&summary)
            }
            File::Hour(camera, hour, aspect) => {
                let footage = footage_of(camera, hour.times())?;
                let depth = match aspect {
                    Aspect::Times => Depth::Index,
                    Aspect::Full | Aspect::Overview => Depth::Surroundings,
                };
                let shots = self.shots(&footage, &camera.name, *hour, depth, &mut note);
                shots.script(*aspect, self.least_pause())
            }
        };
        Ok(Script { bytes, incomplete })
    }

    fn html(&self, home: Home) -> Result<Vec<u8>> {
        Ok(page::html(&self.top_name(layout::DATA_FOLDER)?, home).into_bytes())
    }

    pub fn state(&self, file: &File) -> Result<State> {
        let version = match file {
            File::Page => digest(self.top_name(layout::DATA_FOLDER)?),
            File::Hour(camera, hour, _) => return self.state_of(camera, &hour.times()),
            File::Summary(camera, day) => return self.state_of(camera, &day.times()),
            File::Cameras | File::Days(_) | File::Missing(_) | File::Hours(..) => {
                digest(self.script(file)?.bytes)
            }
        };
        let modified = match file.directory() {
            Some(directory) => self.modified(&directory)?,
            None => self.built,
        };
        Ok(State { version, modified })
    }
}
