//! `lost.csv`, in which `recover` lists the frames that it has seen and could not take. They are losses of the
//! recovered archive.
//!
//! People rename the cameras' folders and move files between them. No two files of a recovery have the same name,
//! so a row is matched by that alone. A row without a file may be of any camera of the recovery, and counts for each.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use regex_lite::Regex;
use serde::Deserialize;

use super::directories::Directories;
use super::lost_files::LostFile;
use super::{Archive, Camera};
use crate::disk::FileStat;
use crate::format::Time;
use crate::recording::{Loss, LossKind};
use crate::support::problem::{At, Problem, Result};
use crate::support::spreadsheet::Spreadsheet;
use crate::support::text::count;

pub const NAME: &str = "lost.csv";
pub const COLUMNS: [&str; 4] = ["path", "first", "last", "frames"];

const REMEDY: &str = "it is split, damaged or overwritten on the disk that was recovered";

/// The lists that have been read, by their paths.
#[derive(Default)]
pub(super) struct LostLists(Mutex<HashMap<PathBuf, (FileStat, Arc<LostList>)>>);

#[derive(Default)]
struct LostList {
    /// The times and the number of frames of each row.
    by_name: HashMap<OsString, Vec<(Range<Time>, u64)>>,
    of_any_camera: Vec<Arc<LostFile>>,
}

#[derive(Deserialize)]
struct ListRow {
    path: String,
    first: String,
    last: String,
    frames: u64,
}

/// The folder of the recovery that has written `file`, which is the nearest above it with a list of this `name`. That
/// may be the one above `root`, if the user has named one camera as the archive.
pub fn folder_with<'a>(name: &str, file: &'a Path, root: &Path) -> Result<Option<&'a Path>> {
    let top = root.parent().unwrap_or(root);
    for folder in file
        .ancestors()
        .skip(1)
        .take_while(|folder| folder.starts_with(top))
    {
        let list = folder.join(name);
        match list.metadata() {
            Ok(found) if found.is_file() => return Ok(Some(folder)),
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(Problem::io(&list, &error));
            }
            _ => {}
        }
    }
    Ok(None)
}

/// Whether `recover` gives such names. Other archives are spared the search for a list.
pub fn is_named_as_recovered(name: &OsStr) -> bool {
    static PATTERN: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.\d{3}Z(_\d+)?\.sdj$")
            .expect("a valid pattern")
    });
    name.to_str().is_some_and(|name| PATTERN.is_match(name))
}

impl Archive {
    /// What `recover` has seen of the camera with these `directories`, and could not take.
    pub(super) fn not_recovered(
        &self,
        camera: &Camera,
        directories: &Directories,
    ) -> Vec<Arc<LostFile>> {
        let mut lost = Vec::new();
        let mut by_folder: HashMap<&Path, Option<Arc<LostList>>> = HashMap::new();
        let mut lists: Vec<Arc<LostList>> = Vec::new();
        for listed in &directories.recordings {
            let data = &listed.pair.data;
            let Some(name) = data
                .file_name()
                .filter(|name| is_named_as_recovered(name) && self.include.admits(data))
            else {
                continue;
            };
            let path = self.store.path(data);
            let list = by_folder
                .entry(data.parent().unwrap_or(data))
                .or_insert_with(|| {
                    self.list_of(&path).unwrap_or_else(|problem| {
                        problem.warn();
                        lost.push(LostFile::new(
                            Loss::new(LossKind::NotRecovered, problem),
                            None,
                        ));
                        None
                    })
                });
            let Some(list) = list else { continue };
            if !lists.iter().any(|known| Arc::ptr_eq(known, list)) {
                lists.push(Arc::clone(list));
                lost.extend(list.of_any_camera.iter().cloned());
            }
            for (times, frames) in list.by_name.get(name).into_iter().flatten() {
                let loss = self.loss_of_row(&path, times.clone(), *frames, "");
                lost.push(LostFile::new(loss.of_camera(&camera.name), None));
            }
        }
        lost
    }

    fn list_of(&self, file: &Path) -> Result<Option<Arc<LostList>>> {
        let Some(folder) = folder_with(NAME, file, &self.store.root)? else {
            return Ok(None);
        };
        let path = folder.join(NAME);
        let stat = FileStat::of_path(&path).at(&path)?;
        let mut known = self.lost_lists.0.lock();
        if let Some((_, list)) = known
            .get(&path)
            .filter(|(earlier, _)| earlier.is_same_state(&stat))
        {
            return Ok(Some(Arc::clone(list)));
        }
        let list = Arc::new(self.read_list(&path)?);
        known.insert(path, (stat, Arc::clone(&list)));
        Ok(Some(list))
    }

    fn read_list(&self, path: &Path) -> Result<LostList> {
        let sheet = Spreadsheet::open(path, &COLUMNS)?;
        let time = |text: &str| match text.trim().parse::<jiff::Timestamp>() {
            Ok(time) if Time::VALID.contains(&Time(time.as_millisecond())) => {
                Ok(Time(time.as_millisecond()))
            }
            _ => Err(format!("{text:?} is no time like 2020-06-11T14:03:27.125Z")),
        };
        let mut list = LostList::default();
        sheet.read(|row: ListRow| {
            let (first, last) = (time(&row.first)?, time(&row.last)?);
            let times = first.min(last)..first.max(last) + 1;
            match row
                .path
                .trim()
                .rsplit(['/', '\\'])
                .next()
                .filter(|name| !name.is_empty())
            {
                Some(name) => list
                    .by_name
                    .entry(name.into())
                    .or_default()
                    .push((times, row.frames)),
                None => {
                    let loss =
                        self.loss_of_row(path, times, row.frames, " of this or another camera");
                    list.of_any_camera.push(LostFile::new(loss, None));
                }
            }
            Ok(())
        })?;
        Ok(list)
    }

    /// No `frames` means that their number is not known.
    fn loss_of_row(&self, file: &Path, times: Range<Time>, frames: u64, whose: &str) -> Loss {
        let frames = (frames > 0).then_some(frames);
        let what = frames.map_or("footage".to_owned(), |frames| count(frames, "frame"));
        let problem = Problem::new(
            file,
            format!("{what}{whose} could not be recovered"),
            REMEDY,
        )
        .about(NAME);
        self.corrected(Loss {
            times: Some(times),
            frames,
            ..Loss::new(LossKind::NotRecovered, problem)
        })
    }
}
