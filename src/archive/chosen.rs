//! Checks the names that `--camera` gives.

use std::path::{Path, PathBuf};

use super::{Archive, Camera, LIVE_AGE, Settings};
use crate::support::paths::printable;
use crate::support::problem::{Problem, Result};

/// So many cameras are listed in a message.
const MOST_LISTED: usize = 40;

/// How the camera without a name is spelled on the command line.
pub fn camera_argument(name: &Path) -> &Path {
    match name.as_os_str().is_empty() {
        true => Path::new("."),
        false => name,
    }
}

impl Archive {
    /// Fails if there is no camera of a chosen name, and lists those that there are. `path` is the archive
    /// as the user named it.
    pub fn check_chosen_cameras(&self, path: &Path) -> Result<()> {
        if self.bounds.cameras.is_empty() {
            return Ok(());
        }
        let found = self.camera_names()?;
        let mut chosen = self.bounds.cameras.iter();
        let Some(unknown) = chosen.find(|name| !found.contains(name)) else {
            return Ok(());
        };
        let whole = Settings {
            camera_from: self.bounds.camera_from,
            mountpoint: self.bounds.fence.clone(),
            ..Settings::default()
        };
        let all = Self::open(path, whole)?.camera_names()?;
        let shown = |name: &PathBuf| printable(camera_argument(name));
        let listed = Vec::from_iter(all.iter().take(MOST_LISTED).map(shown)).join(", ");
        let remedy = match all.len() {
            0 => "it has no camera at all, so check the path".to_owned(),
            1..=MOST_LISTED => format!("its cameras are: {listed}"),
            _ => format!("its cameras are: {listed}, and more that `sdjfs info` shows"),
        };
        let cause = format!("no camera is named {}", shown(unknown));
        Err(Problem::new(path, cause, remedy))
    }

    /// The cameras that have recorder files of their own, or may have where they cannot be looked into.
    fn camera_names(&self) -> Result<Vec<PathBuf>> {
        let mut names = Vec::new();
        for camera in self.all_cameras()? {
            names.extend(self.names_within(&camera)?);
        }
        names.sort();
        names.dedup();
        Ok(names)
    }

    fn names_within(&self, camera: &Camera) -> Result<Vec<PathBuf>> {
        let directories = self.directories(camera, LIVE_AGE)?;
        let mut names = Vec::new();
        if !directories.recordings().is_empty() || !directories.failures.is_empty() {
            names.push(camera.name.clone());
        }
        names.extend(directories.skipped().map(|loss| loss.camera.clone()));
        Ok(names)
    }
}
