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

/// Object stores do not update a directory's mtime, so each directory is also read again after this
/// many times the time that reading it took.
const REREAD_AFTER: u32 = 300;

#[derive(Default)]
pub struct Scan {
    contents: Vec<(Arc<Dir>, Arc<Contents>)>,
    /// The subfolders that are not dates, which may be cameras, by name.
    pub children: BTreeMap<OsString, Vec<Arc<Dir>>>,
    /// The newest mtime of the directories.
    pub modified: Time,
}

/// Each directory as it was last read.
#[derive(Default)]
pub struct Readings(HashMap<PathBuf, Reading>);

#[derive(Clone)]
struct Reading {
    contents: Arc<Contents>,
    stamp: Stamp,
    /// When this stamp was first seen.
    stamped: Instant,
    read: Instant,
    took: Duration,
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
        while !level.is_empty() {
            level.retain(|dir| seen.insert(dir.real.clone()));
            let results = parallel::map(&level, |dir| read(dir, bounds, readings.0.get(&dir.name)));
            for (dir, result) in std::mem::take(&mut level).into_iter().zip(results) {
                let Some(reading) = settle(&dir, bounds, result, readings)? else { continue };
                for sub in &reading.contents.dirs {
                    match (sub.date, sub.name.file_name()) {
                        (None, Some(name)) => {
                            scan.children.entry(name.to_owned()).or_default().push(Arc::clone(sub))
                        }
                        _ => level.push(Arc::clone(sub)),
                    }
                }
                let seconds = u64::try_from(reading.stamp.modified.0).unwrap_or(0);
                let modified = Time::from_parts(seconds, (reading.stamp.modified.1 / 1_000_000) as u16);
                scan.modified = scan.modified.max(modified.unwrap_or_default());
                scan.contents.push((Arc::clone(&dir), Arc::clone(&reading.contents)));
                fresh.insert(dir.name.clone(), reading);
            }
        }
        readings.0 = fresh;
        let contents =
            |scan: &Self| scan.contents.iter().map(|(_, contents)| Arc::as_ptr(contents)).collect::<Vec<_>>();
        let unchanged = |old: &Arc<Self>| old.modified == scan.modified && contents(old) == contents(&scan);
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
            taken.extend(plain.filter_map(|(dir, file)| Some(dir.real.join(file.pair.data.file_name()?))));
        }
        all()
            .map(|(_, file)| file)
            .filter(|file| file.target.clone().is_none_or(|real| taken.insert(real)))
            .collect()
    }
}

fn read(dir: &Arc<Dir>, bounds: &Bounds, last: Option<&Reading>) -> io::Result<Reading> {
    let stamp = Stamp::of_path(&dir.real)?;
    let same_stamp = last.filter(|last| last.stamp == stamp);
    if let Some(last) = same_stamp
        && last.read > last.stamped + MTIME_GRAIN
        && last.read.elapsed() < last.took * REREAD_AFTER
    {
        return Ok(last.clone());
    }
    let read = Instant::now();
    let found = dir.read(bounds)?;
    let contents = last
        .filter(|last| *last.contents == found)
        .map_or_else(|| Arc::new(found), |last| Arc::clone(&last.contents));
    Ok(Reading {
        contents,
        stamp,
        stamped: same_stamp.map_or(read, |last| last.stamped),
        read,
        took: read.elapsed(),
    })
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
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        Err(error) => {
            Problem::io(&bounds.root.join(&dir.name), &error).skip();
            Ok(readings.0.get(&dir.name).cloned())
        }
    }
}
