//! Checks the names that `--camera` and other options give.

use std::path::{Component, Path, PathBuf};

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

/// The camera that is meant by `typed`. `./yard/` is `yard`, as a shell completes it, and `.` is the one without a name.
pub fn camera_meant(typed: &Path) -> PathBuf {
    typed
        .components()
        .filter(|part| *part != Component::CurDir)
        .collect()
}

impl Archive {
    /// Fails if there is no camera of a chosen name, and lists those that there are. `path` is the archive
    /// as the user named it.
    pub fn check_chosen_cameras(&self, path: &Path) -> Result<()> {
        self.check_cameras(&self.bounds.cameras, path)
    }

    /// The same for other `names`, which need not be among the chosen ones.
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
