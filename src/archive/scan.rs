//! The directories of one camera: its own, and the date folders below them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::dir::{Bounds, Contents, Dir, Listed};
use crate::format::Time;
use crate::recording::Stamp;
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
pub struct Scan {
    contents: Vec<(Arc<Dir>, Arc<Contents>)>,
    /// The subfolders that are not dates, which may be cameras, by name.
    pub children: BTreeMap<OsString, Vec<Arc<Dir>>>,
    /// The newest mtime and ctime of the directories.
    pub modified: Time,
    pub changed: Time,
}

/// Each directory as it was last read.
#[derive(Default)]
pub struct Readings {
    by_name: HashMap<PathBuf, Reading>,
}

#[derive(Clone)]
struct Reading {
    contents: Arc<Contents>,
    stamp: Stamp,
    /// When this stamp was first seen.
    stamped: Instant,
    read: Instant,
    took: Duration,
    /// Whether its filesystem is known to move its times.
    keeps_times: bool,
    /// Whether it has come or changed since the camera was first scanned.
    is_active: bool,
}

impl Scan {
    /// Returns `previous` itself if nothing has changed.
    pub fn update(
        bounds: &Bounds,
        roots: Vec<Arc<Dir>>,
        readings: &mut Readings,
        previous: Option<Arc<Self>>,
    ) -> Result<Arc<Self>> {
        let (mut scan, mut fresh, mut level) = (Self::default(), HashMap::new(), roots);
        let mut seen = HashSet::new();
        let is_first = readings.by_name.is_empty();
        let all_took: Duration = readings.by_name.values().map(|reading| reading.took).sum();
        while !level.is_empty() {
            level.retain(|dir| seen.insert(dir.real.clone()));
            let newest = level.iter().map(|dir| &dir.name).max();
            let results = parallel::map(&level, |dir| {
                let Some(last) = readings.by_name.get(&dir.name) else {
                    return Reading::first(dir, bounds, !is_first);
                };
                // If all of them take too long, those come first in which the next recording is likely.
                let is_likely = last.is_active || Some(&dir.name) == newest;
                last.again(dir, bounds, if is_likely { last.took } else { all_took })
            });
            for (dir, result) in std::mem::take(&mut level).into_iter().zip(results) {
                let Some(reading) = settle(&dir, bounds, result, readings)? else {
                    continue;
                };
                for sub in &reading.contents.dirs {
                    match (sub.date, sub.name.file_name()) {
                        (None, Some(name)) => scan
                            .children
                            .entry(name.to_owned())
                            .or_default()
                            .push(Arc::clone(sub)),
                        _ => level.push(Arc::clone(sub)),
                    }
                }
                scan.modified = scan.modified.max(reading.stamp.modified.into());
                scan.changed = scan.changed.max(reading.stamp.changed.into());
                scan.contents
                    .push((Arc::clone(&dir), Arc::clone(&reading.contents)));
                fresh.insert(dir.name.clone(), reading);
            }
        }
        readings.by_name = fresh;
        let contents = |scan: &Self| {
            scan.contents
                .iter()
                .map(|(_, contents)| Arc::as_ptr(contents))
                .collect::<Vec<_>>()
        };
        let unchanged = |old: &Arc<Self>| {
            (old.modified, old.changed) == (scan.modified, scan.changed)
                && contents(old) == contents(&scan)
        };
        Ok(previous.filter(unchanged).unwrap_or_else(|| Arc::new(scan)))
    }

    /// The camera's recordings. A link to one that is there already, like `latest.sdj`, is left out.
    pub fn recordings(&self) -> Vec<&Listed> {
        let all = || {
            self.contents
                .iter()
                .flat_map(|(dir, contents)| contents.recordings.iter().map(move |file| (dir, file)))
        };
        let mut taken = HashSet::new();
        if all().any(|(_, file)| file.target.is_some()) {
            let plain = all().filter(|(_, file)| file.target.is_none());
            taken.extend(
                plain.filter_map(|(dir, file)| Some(dir.real.join(file.pair.data.file_name()?))),
            );
        }
        all()
            .map(|(_, file)| file)
            .filter(|file| file.target.clone().is_none_or(|real| taken.insert(real)))
            .collect()
    }
}

impl Reading {
    fn first(dir: &Arc<Dir>, bounds: &Bounds, is_active: bool) -> io::Result<Self> {
        let stamp = Stamp::of_path(&dir.real)?;
        let keeps_times = rustix::fs::statfs(&dir.real)
            .is_ok_and(|found| KEEPS_TIMES.contains(&(found.f_type as u32)));
        let read = Instant::now();
        let contents = Arc::new(dir.read(bounds)?);
        Ok(Self {
            contents,
            stamp,
            stamped: read,
            read,
            took: read.elapsed(),
            keeps_times,
            is_active,
        })
    }

    /// The directory as it is now. `cost` is the time that reading it, and those like it, takes.
    fn again(&self, dir: &Arc<Dir>, bounds: &Bounds, cost: Duration) -> io::Result<Self> {
        let stamp = Stamp::of_path(&dir.real)?;
        let mut rest = self.took * REREAD_AFTER;
        if !self.keeps_times {
            rest = rest.min(REREAD_EVERY.max(cost * REREAD_SHARE));
        }
        let is_same = stamp.is_same_state(&self.stamp);
        if is_same && self.read > self.stamped + MTIME_GRAIN && self.read.elapsed() < rest {
            return Ok(self.clone());
        }
        let mut now = Self {
            stamp,
            read: Instant::now(),
            ..self.clone()
        };
        let found = dir.read(bounds)?;
        now.took = now.read.elapsed();
        if !is_same {
            now.stamped = now.read;
        }
        if found != *self.contents {
            (now.contents, now.is_active) = (Arc::new(found), true);
        }
        Ok(now)
    }
}

/// Decides what a directory that cannot be read means. For the archive itself it is an error. Another
/// is gone if the system says so; otherwise its last reading stands until it answers again.
fn settle(
    dir: &Dir,
    bounds: &Bounds,
    result: io::Result<Reading>,
    readings: &Readings,
) -> Result<Option<Reading>> {
    match result {
        Ok(reading) => Ok(Some(reading)),
        Err(error) if dir.name.as_os_str().is_empty() => Err(error).at(&bounds.root),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        Err(error) => {
            Problem::io(&bounds.root.join(&dir.name), &error).skip();
            Ok(readings.by_name.get(&dir.name).cloned())
        }
    }
}
