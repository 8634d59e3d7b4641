//! All the viewer's files for an export, telling of its selection and of the earlier ones.
//!
//! Unlike a mount it leaves out the hours, days and cameras in which the filters leave no frame.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::data::{Cameras, Days, Hours, Merge};
use super::hour::Shots;
use super::layout::{Aspect, Day, File};
use super::page::Home;
use super::{Viewer, script};
use crate::archive::Camera;
use crate::format::Hour;
use crate::support::problem::{Problem, Result};

/// Where the files go. Paths are those in the tree.
pub trait Shelf {
    /// What an earlier export wrote there, if that can be trusted.
    fn earlier(&self, path: &Path) -> Option<Vec<u8>>;

    /// A file comes after all those that it refers to.
    fn put(&mut self, path: PathBuf, bytes: Vec<u8>) -> Result<()>;

    /// The folder that holds a camera's frames. On some disks it cannot have the camera's name.
    fn folder_of(&self, camera: &Path) -> PathBuf;

    /// Notes why an hour has no files.
    fn leave_out(&mut self, camera: &Path, problem: Problem);
}

impl Viewer {
    /// An hour that cannot be read is reported and left out.
    pub fn write(&self, shelf: &mut impl Shelf) -> Result<()> {
        let mut cameras = Vec::new();
        for camera in self.shown_cameras()? {
            if self.write_camera(shelf, &camera)? {
                cameras.push(camera);
            }
        }
        let list = self.list_of(&cameras);
        if let Some(earlier) = self.earlier::<Cameras>(shelf, &File::Cameras)?
            && earlier.naming != list.naming
        {
            let cause = "the page now shows only what was exported with this --tz, --group, \
                         --clock-offset and --motion-bits";
            let remedy = "to play both, export to a folder for each";
            Problem::new(&self.path(&File::Page)?, cause, remedy).warn();
        }
        self.put_merged(shelf, &File::Cameras, list)?;
        shelf.put(self.page()?, self.html(Home::Export)?)
    }

    /// Returns whether it has a frame.
    fn write_camera(&self, shelf: &mut impl Shelf, camera: &Arc<Camera>) -> Result<bool> {
        let mut days = Days::default();
        let folder = shelf.folder_of(&camera.name);
        for day in self.days(camera)?.0.into_iter().map(Day) {
            let mut hours = Hours::default();
            for extent in self.hours(camera, day)?.0 {
                match self.shots(camera, &folder, extent.hour(), true) {
                    Ok(shots) if shots.is_empty() => {}
                    Ok(shots) => {
                        self.write_hour(shelf, camera, extent.hour(), shots)?;
                        hours.0.push(extent);
                    }
                    Err(problem) => shelf.leave_out(&camera.name, problem),
                }
            }
            if !hours.0.is_empty() {
                self.put_merged(shelf, &File::Hours(Arc::clone(camera), day), hours)?;
                days.0.push(day.0);
            }
        }
        if days.0.is_empty() {
            return Ok(false);
        }
        self.put_merged(shelf, &File::Days(Arc::clone(camera)), days)?;
        Ok(true)
    }

    fn write_hour(
        &self,
        shelf: &mut impl Shelf,
        camera: &Arc<Camera>,
        hour: Hour,
        mut shots: Shots,
    ) -> Result<()> {
        let file = |aspect: Aspect| File::Hour(Arc::clone(camera), hour, aspect);
        if let Some(frames) = self.earlier(shelf, &file(Aspect::Full))?
            && let Some(earlier) = Shots::read(hour, frames)
        {
            shots.merge(earlier);
        }
        for aspect in Aspect::ALL {
            let bytes = shots.script(aspect, self.least_pause());
            shelf.put(self.path(&file(aspect))?, bytes)?;
        }
        Ok(())
    }

    fn put_merged<T: Merge + Serialize + DeserializeOwned>(
        &self,
        shelf: &mut impl Shelf,
        file: &File,
        mut data: T,
    ) -> Result<()> {
        if let Some(earlier) = self.earlier(shelf, file)? {
            data.merge(earlier);
        }
        shelf.put(self.path(file)?, script::of(&data))
    }

    fn earlier<T: DeserializeOwned>(&self, shelf: &impl Shelf, file: &File) -> Result<Option<T>> {
        match shelf.earlier(&self.path(file)?) {
            Some(bytes) => Ok(script::parse(&bytes)),
            None => Ok(None),
        }
    }
}
