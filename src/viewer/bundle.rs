//! All the viewer's files for an export, telling of its selection and of the earlier ones.
//!
//! Unlike a mount it leaves out the hours, days and cameras that have neither a frame nor a loss. Every
//! overview and summary is made from the frames of its hours, also from those that an earlier export wrote.
//! So a folder from a version without events gets them for all that it holds.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::data::{Cameras, Days, Hours, Merge, Missing, path_of};
use super::hour::{Frames, Shots};
use super::layout::{Aspect, DAYS, Day, File, HOURS, MISSING, SUMMARY};
use super::overview::DaySummary;
use super::page::Home;
use super::{Viewer, script, sources};
use crate::format::Time;
use crate::recording::Loss;
use crate::support::problem::{Problem, Result};
use crate::view::{Depth, Footage};

/// Where the files go. Paths are those in the tree.
pub trait Shelf {
    /// What an earlier export wrote there, if that can be trusted.
    fn earlier(&self, path: &Path) -> Option<Vec<u8>>;

    /// A file comes after all those that it refers to.
    fn put(&mut self, path: PathBuf, bytes: Vec<u8>) -> Result<()>;

    /// The folder that holds a camera's frames. On some disks it cannot have the camera's name.
    fn folder_of(&self, camera: &Path) -> PathBuf;

    /// Whether the export has this file.
    fn holds(&self, path: &Path) -> bool;

    /// Whether this export has left out any file that it was to write.
    fn has_skipped(&self) -> bool;

    /// Notes footage that could not be read.
    fn note(&mut self, loss: Loss);
}

impl Viewer {
    pub fn write(&self, shelf: &mut impl Shelf) -> Result<()> {
        let list_path = self.path(&File::Cameras)?;
        let (mut cameras, mut renewed) = (Vec::new(), BTreeSet::new());
        // A camera whose selected footage is all lost is not in the tree, and the page still tells of it.
        for footage in self.view.all_footage()? {
            let key = self.key(&footage.camera);
            if self.write_camera(shelf, &list_path.with_file_name(&key), Some(&footage))? {
                cameras.push(footage.camera);
            }
            renewed.insert(key);
        }
        let mut list = self.list_of(&cameras);
        match earlier::<Cameras>(shelf, &list_path) {
            Some(earlier) if earlier.naming == list.naming => {
                for entry in earlier
                    .cameras
                    .into_iter()
                    .filter(|entry| renewed.insert(entry.key.clone()))
                {
                    // The key is a hash, unless someone has written another into the list.
                    if entry.key.bytes().all(|byte| byte.is_ascii_hexdigit()) {
                        self.write_camera(shelf, &list_path.with_file_name(&entry.key), None)?;
                    }
                    list.cameras.push(entry);
                }
                list.sort();
            }
            Some(_) => {
                let cause = "the page now shows only what was exported with this --tz, --group, \
                             --clock-offset and --motion-bits";
                let remedy = "to play both, export to a folder for each";
                Problem::new(&self.page()?, cause, remedy).warn();
            }
            None => {}
        }
        // The page of an export offers no command, and its reader is not to learn the paths of this machine.
        list.command.archive.clear();
        shelf.put(list_path, script::of(&list))?;
        shelf.put(self.page()?, self.html(Home::Export)?)
    }

    /// Writes the scripts in one camera's `folder`, and returns whether it has a frame or a loss. `footage` is
    /// `None` for one that only earlier exports have.
    fn write_camera(
        &self,
        shelf: &mut impl Shelf,
        folder: &Path,
        footage: Option<&Footage>,
    ) -> Result<bool> {
        let selected = footage.map(sources::days).transpose()?.unwrap_or_default();
        let written: Days = earlier(shelf, &folder.join(DAYS)).unwrap_or_default();
        let mut days = Days::default();
        let mut missing: Missing = earlier(shelf, &folder.join(MISSING)).unwrap_or_default();
        let had_missing = missing != Missing::default();
        if let Some(footage) = footage {
            missing.blanks.forget_unreadable(footage, Time(0));
        }
        for &day in BTreeSet::from_iter(selected.0.iter().chain(&written.0)) {
            let footage = footage.filter(|_| selected.0.binary_search(&day).is_ok());
            let folder = folder.join(Day(day).name());
            let is_up_to_date = footage.is_none() && shelf.earlier(&folder.join(SUMMARY)).is_some();
            if is_up_to_date || self.write_day(shelf, &folder, Day(day), footage, &mut missing)? {
                days.0.push(day);
            }
        }
        if let Some(footage) = footage.map(Footage::latest) {
            missing.add(sources::missing(&footage), &footage);
        }
        let has_any = !days.0.is_empty() || missing != Missing::default();
        if has_any || had_missing {
            shelf.put(folder.join(MISSING), script::of(&missing))?;
            shelf.put(folder.join(DAYS), script::of(&days))?;
        }
        Ok(has_any)
    }

    /// Returns whether the day has a frame. An hour without one gets no scripts, so its losses go to `missing`.
    fn write_day(
        &self,
        shelf: &mut impl Shelf,
        folder: &Path,
        day: Day,
        footage: Option<&Footage>,
        missing: &mut Missing,
    ) -> Result<bool> {
        let mut hours = Hours::default();
        let mut summary = DaySummary::default();
        let footage = footage.map(Footage::latest);
        let extents = footage
            .as_ref()
            .map(|footage| sources::hours(footage, day))
            .transpose()?
            .unwrap_or_default();
        for hour in day.hours() {
            let mut shots = Shots::new(hour);
            if let Some(footage) = &footage {
                let camera_folder = shelf.folder_of(&footage.camera.name);
                shots = self.shots(footage, &camera_folder, hour, Depth::Surroundings, |loss| {
                    // The walk over the whole camera has decided whether those of unknown time count.
                    if loss.times.is_some() {
                        shelf.note(loss);
                    }
                });
            }
            let is_held = |url: &str| shelf.holds(&path_of(url));
            if shelf.has_skipped() {
                shots.keep_held(is_held);
            }
            missing.blanks.forget_mended(&shots, Time(0));
            let extent = extents.0.iter().find(|extent| extent.hour() == hour);
            hours.0.extend(extent.filter(|_| !shots.is_empty()));
            let path = |aspect: Aspect| folder.join(aspect.name_in(hour));
            let mut least_pause = self.least_pause();
            if let Some(frames) = earlier::<Frames>(shelf, &path(Aspect::Full)) {
                if shots.is_empty() {
                    least_pause = frames.pause;
                }
                let mut earlier = Shots::read(hour, frames).unwrap_or_else(|| Shots::new(hour));
                earlier.drop_lost(is_held);
                if let Some(footage) = &footage {
                    earlier
                        .blanks
                        .forget_unreadable(footage, hour.times().start);
                }
                shots.merge(earlier);
            }
            summary.add_hour(&shots);
            if shots.is_empty() {
                missing
                    .blanks
                    .extend(shots.blanks.shifted(hour.times().start.0));
                continue;
            }
            for aspect in Aspect::ALL {
                shelf.put(path(aspect), shots.script(aspect, least_pause))?;
            }
        }
        if !summary.has_frames() {
            return Ok(false);
        }
        let mut written: DaySummary = earlier(shelf, &folder.join(SUMMARY)).unwrap_or_default();
        footage.inspect(|footage| written.forget_unreadable(footage));
        summary.merge(written);
        hours.merge(earlier(shelf, &folder.join(HOURS)).unwrap_or_default());
        shelf.put(folder.join(SUMMARY), script::of(&summary))?;
        shelf.put(folder.join(HOURS), script::of(&hours))?;
        Ok(true)
    }
}

fn earlier<T: DeserializeOwned>(shelf: &impl Shelf, path: &Path) -> Option<T> {
    script::parse(&shelf.earlier(path)?)
}
