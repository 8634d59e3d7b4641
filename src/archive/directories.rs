//! The directories of one camera: its own, and the date folders below them.

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::dir::{Bounds, Dir, DirContents, ListedFile, check_count};
use super::reach::{Mountpoints, is_missing};
use crate::disk::FileStat;
use crate::format::Time;
use crate::recording::Loss;
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};

/// An mtime can hide a second change for this long: FAT counts in two seconds.
const MTIME_GRAIN: Duration = Duration::from_secs(3);

/// Each directory is also read again after this many times the time that reading it took, whatever its
/// times say.
const REREAD_AFTER: u32 = 300;

/// Where a directory's times cannot be relied on, as on object stores, it is read again this often. It
/// may take up a quarter of the time at most, or a slow store would do nothing else.
const REREAD_EVERY: Duration = Duration::from_secs(1);
const REREAD_SHARE: u32 = 4;

/// The `f_type` of filesystems that always move a directory's times when its entries change: ext2 to
/// ext4, XFS, Btrfs, F2FS, ZFS, tmpfs, overlayfs, NFS.
const KEEPS_TIMES: [u32; 8] = [
    0xEF53,
    0x5846_5342,
    0x9123_683E,
    0xF2F5_2010,
    0x2FC1_2FC1,
    0x0102_1994,
    0x794C_7630,
    0x6969,
];

#[derive(Default)]
pub struct Directories {
    dirs: Vec<ReadDir>,
    /// The directories that may be cameras, by name.
    pub children: BTreeMap<OsString, Child>,
    /// The newest mtime and ctime of the directories.
    pub modified: Time,
    pub changed: Time,
    /// The directories and entries of this camera that may stand for footage, and lead to none.
    pub losses: Vec<Loss>,
    /// The names of the directories that could not be read.
    failed: HashSet<PathBuf>,
}

/// What a camera's directories hold of a camera below it.
#[derive(Default)]
pub struct Child {
    pub dirs: Vec<Arc<Dir>>,
    pub losses: Vec<Loss>,
}

struct ReadDir {
    dir: Arc<Dir>,
    contents: Arc<DirContents>,
}

/// Each directory as it was last read.
#[derive(Default)]
pub struct Readings {
    by_name: HashMap<PathBuf, Reading>,
}

#[derive(Clone)]
struct Reading {
    contents: Arc<DirContents>,
    stat: FileStat,
    timing: Timing,
    /// Whether it has come or changed since the camera was first read.
    is_active: bool,
}

/// What decides when a directory is read again although its stat is the same.
#[derive(Clone, Copy)]
struct Timing {
    /// When its stat was first seen.
    first_seen: Instant,
    read: Instant,
    took: Duration,
    /// Whether its filesystem is known to move its times.
    keeps_times: bool,
    /// Whether its stat was old when it was first seen, if its clock is right.
    looks_settled: bool,
}

impl Directories {
    /// `on_change` is told of each directory that is new or has other contents than before.
    pub fn read(
        bounds: &Bounds,
        roots: Vec<Arc<Dir>>,
        readings: &mut Readings,
        on_change: &dyn Fn(&Dir, &DirContents),
    ) -> Result<Self> {
        let mut all = Self::default();
        let mut fresh = HashMap::new();
        let mut level = roots;
        let mut seen = HashSet::new();
        let mut count = 0;
        let is_first = readings.by_name.is_empty();
        let all_took: Duration = readings
            .by_name
            .values()
            .map(|reading| reading.timing.took)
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
                let cost = if is_likely {
                    last.timing.took
                } else {
                    all_took
                };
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
                for sub in &reading.contents.dirs {
                    if let Some(name) = &sub.camera {
                        let child = all.children.entry(name.clone()).or_default();
                        child.dirs.push(Arc::clone(sub));
                    } else {
                        level.push(Arc::clone(sub));
                    }
                }
                for loss in &reading.contents.skipped {
                    let child = loss
                        .camera
                        .file_name()
                        .filter(|_| loss.camera != dir.camera_name(None));
                    match child {
                        Some(name) => all
                            .children
                            .entry(name.to_owned())
                            .or_default()
                            .losses
                            .push(loss.clone()),
                        None => all.losses.push(loss.clone()),
                    }
                }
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
            self.losses.push(loss.of_camera(&dir.camera_name(None)));
        }
        Ok(last.cloned())
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let contents = |read: &ReadDir| Arc::as_ptr(&read.contents);
        self.modified == other.modified
            && self.changed == other.changed
            && self.losses == other.losses
            && self
                .dirs
                .iter()
                .map(contents)
                .eq(other.dirs.iter().map(contents))
    }

    /// The camera's recordings. A link to one that is there already, like `latest.sdj`, is left out.
    pub fn recordings(&self) -> Vec<&ListedFile> {
        let mut files = Vec::new();
        for read in &self.dirs {
            files.extend(&read.contents.recordings);
        }
        if files.iter().all(|file| file.target.is_none()) {
            return files;
        }
        let mut taken = HashSet::new();
        for ReadDir { dir, contents } in &self.dirs {
            for file in &contents.recordings {
                if file.target.is_none()
                    && let Some(name) = file.pair.data.file_name()
                {
                    taken.insert(dir.real.join(name));
                }
            }
        }
        files.retain(|file| match &file.target {
            Some(real) => taken.insert(real.clone()),
            None => true,
        });
        files
    }
}

impl Reading {
    fn first(dir: &Arc<Dir>, bounds: &Bounds, is_active: bool) -> io::Result<Self> {
        let stat = FileStat::of_path(&dir.real)?;
        let keeps_times = match rustix::fs::statfs(&dir.real) {
            Ok(filesystem) => KEEPS_TIMES.contains(&(filesystem.f_type as u32)),
            Err(_) => false,
        };
        let read = Instant::now();
        let contents = Arc::new(dir.read(bounds)?);
        let timing = Timing {
            first_seen: read,
            read,
            took: read.elapsed(),
            keeps_times,
            looks_settled: !stat.changed.is_recent() && !stat.is_recent(),
        };
        Ok(Self {
            contents,
            stat,
            timing,
            is_active,
        })
    }

    /// The directory as it is now. It is read again only if its stat has changed or [`Timing::is_due`].
    fn again(&self, dir: &Arc<Dir>, bounds: &Bounds, cost: Duration) -> io::Result<Self> {
        let stat = FileStat::of_path(&dir.real)?;
        let is_same = stat.is_same_state(&self.stat);
        let now = Instant::now();
        let mut reading = self.clone();
        // A folder's times do not move when one of its entries can be read again.
        let mut timing = self.timing;
        timing.keeps_times &= !self
            .contents
            .skipped
            .iter()
            .any(|loss| loss.kind.may_come_back());
        if is_same && !timing.is_due(now, cost) {
            return Ok(reading);
        }
        let contents = dir.read(bounds)?;
        reading.stat = stat;
        reading.timing.read = now;
        reading.timing.took = now.elapsed();
        if !is_same {
            reading.timing.first_seen = now;
            reading.timing.looks_settled = false;
        }
        if contents != *self.contents {
            reading.contents = Arc::new(contents);
            reading.is_active = true;
        }
        Ok(reading)
    }
}

impl Timing {
    /// `cost` is the time that reading the directory, and those like it, takes.
    fn is_due(&self, now: Instant, cost: Duration) -> bool {
        if self.read <= self.first_seen + MTIME_GRAIN {
            return !self.looks_settled || now - self.read >= REREAD_EVERY;
        }
        let mut rest = self.took * REREAD_AFTER;
        if !self.keeps_times {
            rest = rest.min(REREAD_EVERY.max(cost * REREAD_SHARE));
        }
        now - self.read >= rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    /// A reading that took 100 ms, made when the directory's stat was `stat_age` old.
    fn timing(stat_age: Duration, keeps_times: bool) -> Timing {
        let first_seen = Instant::now();
        Timing {
            first_seen,
            read: first_seen + stat_age,
            took: 100 * MS,
            keeps_times,
            looks_settled: false,
        }
    }

    #[track_caller]
    fn assert_rests(timing: Timing, cost: Duration, rest: Duration) {
        assert!(!timing.is_due(timing.read + rest - MS, cost));
        assert!(timing.is_due(timing.read + rest, cost));
    }

    #[test]
    fn a_reading_is_not_trusted_while_the_mtime_can_hide_a_change() {
        let timing = timing(2000 * MS, true);
        assert!(timing.is_due(timing.read, MS));
    }

    #[test]
    fn an_old_stamp_is_doubted_less_often() {
        let timing = Timing {
            looks_settled: true,
            ..timing(2000 * MS, true)
        };
        assert_rests(timing, MS, 1000 * MS);
    }

    #[test]
    fn a_directory_with_reliable_times_is_read_rarely() {
        assert_rests(timing(4000 * MS, true), 100 * MS, 30_000 * MS);
    }

    #[test]
    fn another_is_read_each_second_unless_that_costs_too_much() {
        let timing = timing(4000 * MS, false);
        assert_rests(timing, 100 * MS, 1000 * MS);
        assert_rests(timing, 2000 * MS, 8000 * MS);
        assert_rests(timing, 60_000 * MS, 30_000 * MS);
    }
}
