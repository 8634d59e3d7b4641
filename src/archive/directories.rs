//! The directories of one camera: its own, and the date folders below them.

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::dir::{Bounds, Dir, DirContents, ListedFile, check_count};
use super::reach::{Mountpoints, is_missing};
use super::reading::Reading;
use super::split::Split;
use crate::format::Time;
use crate::recording::{Loss, Store};
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};

#[derive(Default)]
pub struct Directories {
    inherited: Arc<Holdings>,
    dirs: Vec<ReadDir>,
    /// The camera's own recordings.
    pub recordings: Vec<ListedFile>,
    /// What may be cameras below it, by name.
    pub children: BTreeMap<OsString, Arc<Holdings>>,
    /// The newest mtime and ctime of the directories.
    pub modified: Time,
    pub changed: Time,
    /// The directories and entries of this camera that may stand for footage, and lead to none.
    pub losses: Vec<Loss>,
    /// The losses among those that are directories which could not be read, and the names of these.
    pub failures: Vec<Loss>,
    failed: HashSet<PathBuf>,
}

/// What a camera's directories hold of one camera below it, and of the cameras below that.
#[derive(Default, PartialEq, Eq)]
pub struct Holdings {
    pub dirs: Vec<Arc<Dir>>,
    pub files: Vec<ListedFile>,
    pub losses: Vec<Loss>,
    /// The newest mtime and ctime of the directories that `files` lie in.
    times: (Time, Time),
}

impl Holdings {
    pub fn of_archive(bounds: &Bounds) -> Arc<Self> {
        let dirs = vec![Dir::root(bounds.root.clone())];
        Arc::new(Self {
            dirs,
            ..Self::default()
        })
    }
}

struct ReadDir {
    dir: Arc<Dir>,
    contents: Arc<DirContents>,
}

/// What a camera remembers of its directories from one round to the next.
#[derive(Default)]
pub struct Readings {
    by_name: HashMap<PathBuf, Reading>,
    pub split: Split,
}

impl Directories {
    /// Reads the directories of `camera`, which [`Self::distribute`] then makes sense of. `on_change` is told of each
    /// that is new or has other contents than before.
    pub fn read(
        bounds: &Bounds,
        camera: &Path,
        inherited: Arc<Holdings>,
        readings: &mut Readings,
        on_change: &dyn Fn(&Dir, &DirContents),
    ) -> Result<Self> {
        let is_own = |dir: &&Arc<Dir>| *dir.naming.camera == *camera;
        let mut level = Vec::from_iter(inherited.dirs.iter().filter(is_own).cloned());
        let (modified, changed) = inherited.times;
        let mut all = Self {
            inherited,
            modified,
            changed,
            ..Self::default()
        };
        let mut fresh = HashMap::new();
        let mut seen = HashSet::new();
        let mut count = 0;
        let is_first = readings.by_name.is_empty();
        let all_took: Duration = readings
            .by_name
            .values()
            .map(|reading| reading.took())
            .sum();
        while !level.is_empty() {
            level.retain(|dir| seen.insert(dir.real.clone()));
            let newest = level.iter().map(|dir| &dir.name).max();
            let results = parallel::map(&level, |dir| {
                let Some(last) = readings.by_name.get(&dir.name) else {
                    return Reading::first(dir, bounds, !is_first);
                };
                // If all of them take too long, those come first in which the next recording is likely.
                let is_likely = last.is_active || Some(&dir.name) == newest;
                let cost = if is_likely { last.took() } else { all_took };
                last.again(dir, bounds, cost)
            });
            let mounted = LazyCell::new(Mountpoints::now);
            for (dir, mut result) in std::mem::take(&mut level).into_iter().zip(results) {
                let last = readings.by_name.get(&dir.name);
                let is_new = |reading: &Reading| {
                    !last.is_some_and(|last| Arc::ptr_eq(&last.contents, &reading.contents))
                };
                // What shows in the place of a disk that has been unmounted is not the archive.
                if result.as_ref().is_ok_and(is_new) {
                    result = bounds.disks.check(&dir.real, &mounted).and(result);
                }
                let Some(reading) = all.settle(&dir, bounds, result, last)? else {
                    continue;
                };
                count += reading.contents.recordings.len() + reading.contents.dirs.len();
                check_count(count).at(&bounds.root.join(&dir.name))?;
                if is_new(&reading) {
                    on_change(&dir, &reading.contents);
                }
                level.extend(reading.contents.dirs.iter().filter(is_own).cloned());
                all.modified = all.modified.max(reading.stat.modified.into());
                all.changed = all.changed.max(reading.stat.changed.into());
                let contents = Arc::clone(&reading.contents);
                fresh.insert(dir.name.clone(), reading);
                all.dirs.push(ReadDir { dir, contents });
            }
        }
        readings.by_name = fresh;
        Ok(all)
    }

    /// Decides what a directory that cannot be read means. Unless it is known to be gone, its last reading stands
    /// until it answers again. A command fails if it is the archive itself.
    fn settle(
        &mut self,
        dir: &Dir,
        bounds: &Bounds,
        result: io::Result<Reading>,
        last: Option<&Reading>,
    ) -> Result<Option<Reading>> {
        let error = match result {
            Ok(reading) => return Ok(Some(reading)),
            Err(error) if bounds.fence.is_none() && dir.name.as_os_str().is_empty() => {
                return Err(error).at(&bounds.root);
            }
            Err(error) if !is_missing(&error) => error,
            Err(_) => match bounds.confirm_gone(&dir.name) {
                Ok(()) => return Ok(None),
                Err(error) => error,
            },
        };
        if !dir
            .name
            .ancestors()
            .any(|above| self.failed.contains(above))
        {
            self.failed.insert(dir.name.clone());
            let loss = Loss::from(Problem::io(&bounds.root.join(&dir.name), &error));
            self.failures.push(loss.of_camera(&dir.naming.camera));
        }
        Ok(last.cloned())
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let contents = |read: &ReadDir| Arc::as_ptr(&read.contents);
        self.modified == other.modified
            && self.changed == other.changed
            && self.failures == other.failures
            && self.inherited == other.inherited
            && self
                .dirs
                .iter()
                .map(contents)
                .eq(other.dirs.iter().map(contents))
    }

    /// Sorts what has been read into the camera's own and that of each camera below it, and drops what `--camera` leaves out.
    pub fn distribute(
        &mut self,
        bounds: &Bounds,
        store: &Arc<Store>,
        camera: &Path,
        split: &mut Split,
    ) {
        let contents = || self.dirs.iter().map(|read| &*read.contents);
        let files = self.files();
        let may_split = |file: &ListedFile| file.may_split && *file.camera == *camera;
        split.update(
            store,
            &Vec::from_iter(files.iter().copied().filter(|file| may_split(file))),
        );

        let mut all: BTreeMap<Option<OsString>, Holdings> = BTreeMap::new();
        let child = |of: &Path| Some(of.strip_prefix(camera).ok()?.iter().next()?.to_owned());
        for dir in self
            .inherited
            .dirs
            .iter()
            .chain(contents().flat_map(|one| &one.dirs))
        {
            if bounds.leads_to_chosen(&dir.naming.camera) {
                all.entry(child(&dir.naming.camera))
                    .or_default()
                    .dirs
                    .push(Arc::clone(dir));
            }
        }
        for mut file in files.into_iter().cloned() {
            if may_split(&file)
                && let Some(added) = split.camera_of(&file.pair.data)
            {
                (file.camera, file.may_split) = (camera.join(added).into(), false);
            }
            let is_passed_on =
                *file.camera != *camera && file.may_split && bounds.leads_to_chosen(&file.camera);
            if is_passed_on || bounds.is_chosen(&file.camera) {
                let holdings = all.entry(child(&file.camera)).or_default();
                holdings.times = (self.modified, self.changed);
                holdings.files.push(file);
            }
        }
        for mut loss in self
            .inherited
            .losses
            .iter()
            .chain(contents().flat_map(|one| &one.skipped))
            .cloned()
        {
            if loss.camera == camera && loss.is_of_one_recording() {
                loss.camera
                    .extend(split.camera_of(store.name_of(&loss.unpacked_file())));
            }
            if bounds.concerns_chosen(&loss) {
                all.entry(child(&loss.camera))
                    .or_default()
                    .losses
                    .push(loss);
            }
        }
        let own = all.remove(&None).unwrap_or_default();
        self.recordings = own.files;
        self.losses = [own.losses, self.failures.clone()].concat();
        self.children = all
            .into_iter()
            .filter_map(|(name, holdings)| Some((name?, Arc::new(holdings))))
            .collect();
    }

    pub fn passed_over(&self) -> impl Iterator<Item = &PathBuf> {
        self.dirs.iter().flat_map(|read| &read.contents.passed_over)
    }

    /// Every `.sdj` that it has read or inherited. A link to one that is there already is left out.
    fn files(&self) -> Vec<&ListedFile> {
        let read = self.dirs.iter().flat_map(|read| &read.contents.recordings);
        let mut files = Vec::from_iter(self.inherited.files.iter().chain(read));
        if files.iter().all(|file| file.target.is_none()) {
            return files;
        }
        let mut taken = HashSet::new();
        for ReadDir { dir, contents } in &self.dirs {
            let plain = contents
                .recordings
                .iter()
                .filter(|file| file.target.is_none());
            taken.extend(plain.filter_map(|file| Some(dir.real.join(file.pair.data.file_name()?))));
        }
        files.retain(|file| {
            file.target
                .as_ref()
                .is_none_or(|real| taken.insert(real.clone()))
        });
        files
    }
}
