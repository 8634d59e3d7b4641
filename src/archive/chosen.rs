//! Checks that each camera and each pattern that an option names exists. A misspelt `--exclude` or `--mask` would
//! otherwise hand over what it was meant to hide.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use super::dir::{Dir, DirItem};
use super::include::{Pattern, Spellings};
use super::{Archive, LIVE_AGE, Settings};
use crate::recording::Loss;
use crate::support::paths::printable;
use crate::support::problem::{Problem, Result};
use crate::support::shell;

/// A message lists at most this many cameras.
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
    /// Fails if `--camera`, `--include` or `--exclude` names nothing, and lists the cameras. `path` is the archive as the
    /// user named it. What may lie in a folder that cannot be read passes, and that folder is its loss.
    pub fn check_choice(&self, path: &Path) -> Result<()> {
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
        self.check_cameras(&names, path)?;
        for pattern in self.include.patterns() {
            let whole = self.whole(path)?;
            if !whole.has_match(pattern) {
                let option = shell::option(pattern.option, &pattern.typed);
                let cause =
                    format!("{option} matches no path below it, with or without the date folders");
                return Err(whole.unknown_name(path, cause)?);
            }
        }
        Ok(())
    }

    /// Fails unless each of `names` is known to be a camera, whether or not it is among the chosen ones.
    pub fn check_cameras(&self, names: &[PathBuf], path: &Path) -> Result<()> {
        let first_unknown = |known: &[PathBuf]| names.iter().find(|name| !known.contains(name));
        if names.is_empty() || first_unknown(&self.camera_names()?).is_none() {
            return Ok(());
        }
        let whole = self.whole(path)?;
        match first_unknown(&whole.camera_names()?) {
            Some(name) => Err(whole.unknown_name(
                path,
                format!("no camera is named {}", printable(camera_argument(name))),
            )?),
            None => Ok(()),
        }
    }

    /// The same archive with all its cameras and recordings.
    fn whole(&self, path: &Path) -> Result<Self> {
        let settings = Settings {
            camera_from: self.bounds.camera_from.clone(),
            mountpoint: self.bounds.fence.clone(),
            ..Settings::default()
        };
        Self::open(path, settings)
    }

    fn unknown_name(&self, path: &Path, cause: String) -> Result<Problem> {
        let all = self.camera_names()?;
        let shown = |name: &PathBuf| printable(camera_argument(name));
        let listed = Vec::from_iter(all.iter().take(MOST_LISTED).map(shown)).join(", ");
        let remedy = match all.len() {
            0 => "it has no camera at all, so check the path".to_owned(),
            1..=MOST_LISTED => format!("its cameras are: {listed}"),
            _ => format!("its cameras are: {listed}, and more that `sdjfs info` shows"),
        };
        Ok(Problem::new(path, cause, remedy))
    }

    /// The cameras that have recorder files of their own, or may have where they cannot be looked into.
    fn camera_names(&self) -> Result<Vec<PathBuf>> {
        let mut names = Vec::new();
        for camera in self.all_cameras()? {
            let directories = self.directories(&camera, LIVE_AGE)?;
            if !directories.recordings.is_empty() || !directories.losses.is_empty() {
                names.push(camera.name.clone());
            }
        }
        names.sort();
        Ok(names)
    }

    /// Searches depth first and stops at the first match, so a pattern that names a camera costs a listing or two.
    fn has_match(&self, pattern: &Pattern) -> bool {
        let (mut pending, mut seen) = (vec![Dir::root(self.bounds.root.clone())], HashSet::new());
        while let Some(dir) = pending.pop() {
            if !seen.insert(dir.real.clone()) {
                continue;
            }
            let mut below = Vec::new();
            let mut is_match = |item: DirItem| match item {
                DirItem::Data(file) => pattern.matches(&Spellings::of(&file.pair.data)),
                DirItem::PassedOver(name) => {
                    let entry = Spellings::of(&name);
                    pattern.matches_all_in(&entry) || pattern.points_into(&entry)
                }
                DirItem::Index(name) => Spellings::of_data(&dir.name.join(name))
                    .iter()
                    .any(|file| pattern.matches(file)),
                DirItem::Skipped(loss) => {
                    let entry = Spellings::of(self.store.name_of(&loss.unpacked_file()));
                    pattern.matches(&entry)
                        || pattern.matches_all_in(&entry)
                        || pattern.points_into(&entry)
                }
                DirItem::Dir(sub) => {
                    let folder = Spellings::of(&sub.name);
                    below.push((pattern.may_match_in(&folder), sub));
                    pattern.matches_all_in(&folder)
                }
            };
            let mut look_in = || -> std::io::Result<bool> {
                for entry in std::fs::read_dir(&dir.real)? {
                    if dir.item(&entry?, &self.bounds).is_some_and(&mut is_match) {
                        return Ok(true);
                    }
                }
                Ok(false)
            };
            let may_be_in_it = |_| {
                dir.name.file_name().is_none() || pattern.points_into(&Spellings::of(&dir.name))
            };
            if look_in().unwrap_or_else(may_be_in_it) {
                return true;
            }
            // The folder that the pattern spells out is taken first, then cameras, and then the newest date.
            below.retain(|(may_match, _)| may_match.contains(&true));
            below.sort_by_key(|(may_match, sub)| {
                (may_match[0], !sub.naming.is_date(), sub.name.clone())
            });
            pending.extend(below.into_iter().map(|(_, sub)| sub));
        }
        false
    }
}
