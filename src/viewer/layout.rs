//! The viewer's files and folders, and their names.
//!
//! ```text
//! index.html
//! index_files/cameras.js
//!             KEY/days.js, missing.js
//!                 2020-06-11/hours.js, summary.js
//!                            14.js, 14-times.js, 14-overview.js
//! ```
//!
//! Days and hours are those of UTC, whatever the view's zone: they never overlap or occur twice.
//! Windows copies a folder named like this one along with its page.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Viewer, sources};
use crate::archive::Camera;
use crate::format::{DAY, HOUR, Hour, Time};
use crate::recording::Loss;
use crate::support::problem::{Problem, Result};
use crate::view::{Local, Period};

/// A name at the top of the tree, which steps aside for a camera that has it.
#[derive(Clone, Copy)]
pub struct TopName {
    stem: &'static str,
    suffix: &'static str,
}

pub const PAGE: TopName = TopName {
    stem: "index",
    suffix: ".html",
};
pub const DATA_FOLDER: TopName = TopName {
    stem: "index_files",
    suffix: "",
};

pub const DAYS: &str = "days.js";
pub const MISSING: &str = "missing.js";
pub const HOURS: &str = "hours.js";
pub const SUMMARY: &str = "summary.js";

/// Days of UTC since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Day(pub i64);

impl Day {
    pub fn of(time: Time) -> Self {
        Self(time.0.div_euclid(DAY))
    }

    pub fn name(self) -> String {
        Local(self.times().start.0).civil().date().to_string()
    }

    pub fn times(self) -> Range<Time> {
        Time(self.0 * DAY)..Time((self.0 + 1) * DAY)
    }

    pub fn hours(self) -> impl Iterator<Item = Hour> {
        (self.0 * 24..(self.0 + 1) * 24).map(Hour)
    }
}

/// What one script tells of an hour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    /// Each frame, with its motion and triggers.
    Full,
    /// Each frame, from the index alone.
    Times,
    /// Coverage, events, and motion and triggers by the minute.
    Overview,
}

impl Aspect {
    pub const ALL: [Self; 3] = [Self::Full, Self::Times, Self::Overview];

    /// The name of its script for `hour`.
    pub fn name_in(self, hour: Hour) -> String {
        let suffix = match self {
            Self::Full => ".js",
            Self::Times => "-times.js",
            Self::Overview => "-overview.js",
        };
        format!("{:02}{suffix}", hour.0.rem_euclid(DAY / HOUR))
    }
}

#[derive(Clone)]
pub enum DataDirectory {
    Data,
    Camera(Arc<Camera>),
    Day(Arc<Camera>, Day),
}

#[derive(Clone)]
pub enum File {
    Page,
    Cameras,
    Days(Arc<Camera>),
    Missing(Arc<Camera>),
    Hours(Arc<Camera>, Day),
    Summary(Arc<Camera>, Day),
    Hour(Arc<Camera>, Hour, Aspect),
}

#[derive(Clone)]
pub enum ViewerItem {
    Directory(DataDirectory),
    File(File),
}

/// The entries of one of the viewer's folders.
pub struct ViewerListing {
    pub items: Vec<ViewerItem>,
    /// The loss because of which a name may be missing.
    pub incomplete: Option<Loss>,
}

impl DataDirectory {
    /// `None` at the top of the tree.
    pub fn parent(&self) -> Option<Self> {
        match self {
            Self::Data => None,
            Self::Camera(_) => Some(Self::Data),
            Self::Day(camera, _) => Some(Self::Camera(Arc::clone(camera))),
        }
    }
}

impl File {
    /// `None` at the top of the tree.
    pub fn directory(&self) -> Option<DataDirectory> {
        match self {
            Self::Page => None,
            Self::Cameras => Some(DataDirectory::Data),
            Self::Days(camera) | Self::Missing(camera) => {
                Some(DataDirectory::Camera(Arc::clone(camera)))
            }
            Self::Hours(camera, day) | Self::Summary(camera, day) => {
                Some(DataDirectory::Day(Arc::clone(camera), *day))
            }
            Self::Hour(camera, hour, _) => Some(DataDirectory::Day(
                Arc::clone(camera),
                Day::of(hour.times().start),
            )),
        }
    }
}

impl ViewerItem {
    /// What the viewer adds to the top of the tree.
    pub const TOP: [Self; 2] = [Self::File(File::Page), Self::Directory(DataDirectory::Data)];

    fn files_of(camera: &Arc<Camera>) -> [Self; 2] {
        [File::Days, File::Missing].map(|file| Self::File(file(Arc::clone(camera))))
    }
}

impl Viewer {
    pub(super) fn top_name(&self, TopName { stem, suffix }: TopName) -> Result<String> {
        let archive = &self.view.archive;
        let mut name = format!("{stem}{suffix}");
        let mut number = 1;
        while let Some(camera) = archive.child(&archive.root(), OsStr::new(&name))?
            && archive.has_recordings_below(&camera)?
        {
            number += 1;
            name = format!("{stem}-{number}{suffix}");
        }
        Ok(name)
    }

    /// Says where the page is, if not where people will look for it.
    pub fn warn_if_displaced(&self) -> Result<()> {
        let usual = format!("{}{}", PAGE.stem, PAGE.suffix);
        let name = self.top_name(PAGE)?;
        if name != usual {
            let path = self.view.archive.store.root.join(usual);
            let cause = "this camera has the name of the viewer's page";
            Problem::new(&path, cause, format!("open {name} instead")).warn();
        }
        Ok(())
    }

    pub fn name(&self, item: &ViewerItem) -> Result<String> {
        Ok(match item {
            ViewerItem::Directory(DataDirectory::Data) => self.top_name(DATA_FOLDER)?,
            ViewerItem::Directory(DataDirectory::Camera(camera)) => self.key(camera),
            ViewerItem::Directory(DataDirectory::Day(_, day)) => day.name(),
            ViewerItem::File(File::Page) => self.top_name(PAGE)?,
            ViewerItem::File(File::Cameras) => "cameras.js".to_owned(),
            ViewerItem::File(File::Days(_)) => DAYS.to_owned(),
            ViewerItem::File(File::Missing(_)) => MISSING.to_owned(),
            ViewerItem::File(File::Hours(..)) => HOURS.to_owned(),
            ViewerItem::File(File::Summary(..)) => SUMMARY.to_owned(),
            ViewerItem::File(File::Hour(_, hour, aspect)) => aspect.name_in(*hour),
        })
    }

    /// The page's path in the tree.
    pub fn page(&self) -> Result<PathBuf> {
        self.path(&File::Page)
    }

    /// The file's path in the tree.
    pub fn path(&self, file: &File) -> Result<PathBuf> {
        let mut path = PathBuf::from(self.name(&ViewerItem::File(file.clone()))?);
        for directory in std::iter::successors(file.directory(), DataDirectory::parent) {
            path = Path::new(&self.name(&ViewerItem::Directory(directory))?).join(path);
        }
        Ok(path)
    }

    pub fn list(&self, directory: &DataDirectory) -> Result<ViewerListing> {
        let mut items = Vec::new();
        let incomplete = match directory {
            DataDirectory::Data => {
                let (cameras, incomplete) = self.shown_cameras()?;
                items.push(ViewerItem::File(File::Cameras));
                items.extend(
                    cameras
                        .into_iter()
                        .map(DataDirectory::Camera)
                        .map(ViewerItem::Directory),
                );
                incomplete
            }
            DataDirectory::Camera(camera) => {
                let footage = self.view.footage(camera)?;
                let days = Vec::from_iter(sources::days(&footage)?.0.into_iter().map(Day));
                items.extend(ViewerItem::files_of(camera));
                for day in &days {
                    items.push(ViewerItem::Directory(DataDirectory::Day(
                        Arc::clone(camera),
                        *day,
                    )));
                }
                footage.failure_outside(days.into_iter().map(Day::times).collect())
            }
            DataDirectory::Day(camera, day) => {
                let footage = self
                    .view
                    .checked_footage(camera, &day.times())?
                    .within(&day.times());
                let hours = Vec::from_iter(
                    sources::hours(&footage, *day)?
                        .0
                        .into_iter()
                        .map(|extent| extent.hour()),
                );
                items.push(ViewerItem::File(File::Hours(Arc::clone(camera), *day)));
                items.push(ViewerItem::File(File::Summary(Arc::clone(camera), *day)));
                for hour in &hours {
                    items.extend(Aspect::ALL.map(|aspect| {
                        ViewerItem::File(File::Hour(Arc::clone(camera), *hour, aspect))
                    }));
                }
                footage.failure_outside(hours.into_iter().map(Hour::times).collect())
            }
        };
        Ok(ViewerListing { items, incomplete })
    }

    /// `directory` is `None` for the top of the tree.
    pub fn item(
        &self,
        directory: Option<&DataDirectory>,
        name: &str,
    ) -> Result<Option<ViewerItem>> {
        let candidates = match directory {
            None if name.starts_with(PAGE.stem) => ViewerItem::TOP.to_vec(),
            None => Vec::new(),
            // Listing years for each day that is looked up would be slow.
            Some(DataDirectory::Camera(camera)) => self.items_near(camera, name)?,
            Some(directory) => self.list(directory)?.items,
        };
        for item in candidates {
            if self.name(&item)? == name {
                return Ok(Some(item));
            }
        }
        Ok(None)
    }

    /// The items of a camera's folder that may have this name.
    fn items_near(&self, camera: &Arc<Camera>, name: &str) -> Result<Vec<ViewerItem>> {
        let Some(period) = Period::day_named(name) else {
            return Ok(ViewerItem::files_of(camera).into());
        };
        let day = Day::of(Time(period.start.0));
        if !sources::has_day(&self.view.footage(camera)?, day)? {
            return Ok(Vec::new());
        }
        let day = DataDirectory::Day(Arc::clone(camera), day);
        Ok(vec![ViewerItem::Directory(day)])
    }

    /// Calls `visit` with the path of each file.
    pub fn for_each_path<E: From<Problem>>(
        &self,
        mut visit: impl FnMut(&Path) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut pending: Vec<ViewerItem> = ViewerItem::TOP.into_iter().rev().collect();
        while let Some(item) = pending.pop() {
            match item {
                ViewerItem::File(file) => visit(&self.path(&file)?)?,
                ViewerItem::Directory(directory) => {
                    pending.extend(self.list(&directory)?.items.into_iter().rev());
                }
            }
        }
        Ok(())
    }
}
