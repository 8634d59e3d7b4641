//! All the viewer's files for an export, telling of its selection and of the earlier ones.
//!
//! Unlike a mount it leaves out the hours, days and cameras that have neither a frame nor a loss. Every
//! overview and summary is made from the frames of its hours, also from those that an earlier export wrote.
//! So a folder from a version without events gets them for all that it holds.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::data::{Cameras, Days, Hours, Merge, Missing, path_of};
use super::hour::{Frames, Shots};
use super::layout::{Aspect, DAYS, Day, File, HOURS, MISSING, SUMMARY};
use super::overview::DaySummary;
use super::page::Home;
use super::sources::each_once;
use super::{Viewer, script};
use crate::archive::Camera;
use crate::format::Time;
use crate::recording::Loss;
use crate::support::problem::{Problem, Result};
use crate::view::Depth;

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
        let mut cameras = Vec::new();
        // A camera whose selected footage is all lost is not in the tree, and the page still tells of it.
        let candidates = [self.view.archive.all_cameras()?, self.shown_cameras()?].concat();
        for camera in each_once(candidates) {
            let folder = list_path.with_file_name(self.key(&camera));
            if self.write_camera(shelf, &folder, Some(&camera))? {
                cameras.push(camera);
            }
        }
        let list = self.list_of(&cameras);
        match earlier::<Cameras>(shelf, &list_path) {
            Some(earlier) if earlier.naming == list.naming => {
                for entry in earlier.cameras.iter().filter(|entry| !list.has(entry)) {
                    // The key is a hash, unless someone has written another into the list.
                    if entry.key.bytes().all(|byte| byte.is_ascii_hexdigit()) {
                        self.write_camera(shelf, &list_path.with_file_name(&entry.key), None)?;
                    }
                }
            }
            Some(_) => {
                let cause = "the page now shows only what was exported with this --tz, --group, \
                             --clock-offset and --motion-bits";
                let remedy = "to play both, export to a folder for each";
                Problem::new(&self.page()?, cause, remedy).warn();
            }
            None => {}
        }
        put_merged(shelf, list_path, list)?;
        shelf.put(self.page()?, self.html(Home::Export)?)
    }

    /// Writes the scripts in one camera's `folder`, and returns whether it has a frame or a loss. `camera` is
    /// `None` for one that only earlier exports have.
    fn write_camera(
        &self,
        shelf: &mut impl Shelf,
        folder: &Path,
        camera: Option<&Arc<Camera>>,
    ) -> Result<bool> {
        let selected = camera
            .map(|camera| self.days(camera))
            .transpose()?
            .unwrap_or_default();
        let written: Days = earlier(shelf, &folder.join(DAYS)).unwrap_or_default();
        let mut days = Days::default();
        let mut missing: Missing = earlier(shelf, &folder.join(MISSING)).unwrap_or_default();
        for &day in BTreeSet::from_iter(selected.0.iter().chain(&written.0)) {
            let camera = camera.filter(|_| selected.0.binary_search(&day).is_ok());
            let folder = folder.join(Day(day).name());
            let is_up_to_date = camera.is_none() && shelf.earlier(&folder.join(SUMMARY)).is_some();
            if is_up_to_date || self.write_day(shelf, &folder, Day(day), camera, &mut missing)? {
                days.0.push(day);
            }
        }
        if let Some(camera) = camera {
            missing.merge(self.missing(camera)?);
        }
        if days.0.is_empty() && missing == Missing::default() {
            return Ok(false);
        }
        shelf.put(folder.join(MISSING), script::of(&missing))?;
        shelf.put(folder.join(DAYS), script::of(&days))?;
        Ok(true)
    }

    /// Returns whether the day has a frame. An hour without one gets no scripts, so its losses go to `missing`.
    fn write_day(
        &self,
        shelf: &mut impl Shelf,
        folder: &Path,
        day: Day,
        camera: Option<&Arc<Camera>>,
        missing: &mut Missing,
    ) -> Result<bool> {
        let mut hours = Hours::default();
        let mut summary = DaySummary::default();
        let footage = camera.map(|camera| self.view.footage(camera)).transpose()?;
        let extents = camera
            .map(|camera| self.hours(camera, day))
            .transpose()?
            .unwrap_or_default();
        for hour in day.hours() {
            let mut shots = Shots::new(hour);
            if let Some(footage) = &footage {
                let camera_folder = shelf.folder_of(&footage.camera.name);
                shots = self.shots(footage, &camera_folder, hour, Depth::Surroundings, |loss| {
                    shelf.note(loss)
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
        put_merged(shelf, folder.join(SUMMARY), summary)?;
        put_merged(shelf, folder.join(HOURS), hours)?;
        Ok(true)
    }
}

fn put_merged<T: Merge + Serialize + DeserializeOwned>(
    shelf: &mut impl Shelf,
    path: PathBuf,
    mut data: T,
) -> Result<()> {
    if let Some(earlier) = earlier(shelf, &path) {
        data.merge(earlier);
    }
    shelf.put(path, script::of(&data))
}

fn earlier<T: DeserializeOwned>(shelf: &impl Shelf, path: &Path) -> Option<T> {
    script::parse(&shelf.earlier(path)?)
}
