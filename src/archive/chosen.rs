//! Checks the names that `--camera` and other options give.

use std::path::{Component, Path, PathBuf};

use super::{Archive, LIVE_AGE, Settings};
use crate::recording::Loss;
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

/// The camera that is meant by `typed`. `./yard/` is `yard`, as a shell completes it, and `.` is the one without a name.
pub fn camera_meant(typed: &Path) -> PathBuf {
    typed
        .components()
        .filter(|part| *part != Component::CurDir)
        .collect()
}

impl Archive {
    /// Fails if there is no camera of a chosen name, and lists those that there are. `path` is the archive
    /// as the user named it. A camera that may lie in a folder which cannot be read passes, and that folder is its loss.
    pub fn check_chosen_cameras(&self, path: &Path) -> Result<()> {
        let mut names = self.bounds.cameras.clone();
        if !names.is_empty() {
            for camera in self.all_cameras()? {
                if self
                    .directories(&camera, LIVE_AGE)?
                    .losses
                    .iter()
                    .any(Loss::may_hide_cameras)
                {
                    names.retain(|name| !name.starts_with(&camera.name));
                }
            }
        }
        self.check_cameras(&names, path)
    }

    /// Fails unless each of `names` is known to be a camera, whether or not it is among the chosen ones.
    pub fn check_cameras(&self, names: &[PathBuf], path: &Path) -> Result<()> {
        let first_unknown = |known: &[PathBuf]| names.iter().find(|name| !known.contains(name));
        if names.is_empty() || first_unknown(&self.camera_names()?).is_none() {
            return Ok(());
        }
        let whole = Settings {
            camera_from: self.bounds.camera_from,
            mountpoint: self.bounds.fence.clone(),
            ..Settings::default()
        };
        let all = Self::open(path, whole)?.camera_names()?;
        let Some(unknown) = first_unknown(&all) else {
            return Ok(());
        };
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
            let directories = self.directories(&camera, LIVE_AGE)?;
            if !directories.recordings().is_empty() || !directories.losses.is_empty() {
                names.push(camera.name.clone());
            }
        }
        names.sort();
        Ok(names)
    }
}
