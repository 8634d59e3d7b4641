//! Answers "is there any recording below here?" by finding one, not by listing all. It takes one
//! that looks new, whose time can stand for a camera's until that is entered.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use once_cell::sync::OnceCell;

use super::dir::{Bounds, Dir, DirItem, ListedFile, check_count};
use super::directories::Holdings;
use super::include::Include;
use super::reach::{Mountpoints, is_missing};
use super::split;
use crate::disk::FileStat;
use crate::format::Time;
use crate::recording::{Glimpse, Loss, LossKind, OpenError, Pair, Store};
use crate::support::problem::At;

/// A search in vain is not repeated before this many times its duration has passed.
const REST: u32 = 10;

/// So many entries of a directory are read before the newest is tried. Reading a year's would cost many seeks.
const SAMPLE: usize = 600;

pub enum SearchResult {
    Found(Found),
    /// There is no need to look again before `until`.
    Nothing {
        until: Instant,
        /// What has kept the search from looking everywhere, if anything.
        failure: Option<LossKind>,
    },
}

/// A recording with a frame.
pub struct Found {
    /// Its path relative to the archive.
    pub name: PathBuf,
    pub stat: FileStat,
    pub camera: Arc<Path>,
    last_time: OnceCell<Time>,
}

impl SearchResult {
    /// Whether the result is still good, so that no new search is needed.
    pub fn still_holds(&self, store: &Store) -> bool {
        match self {
            Self::Found(Found { name, stat, .. }) => {
                match FileStat::of_path(&store.path(name)) {
                    Ok(now) => now.is_same_state(stat),
                    // An error other than "gone" is the source's trouble, which must not hide the camera.
                    Err(error) => error.kind() != ErrorKind::NotFound,
                }
            }
            Self::Nothing { until, .. } => Instant::now() < *until,
        }
    }
}

impl Found {
    /// The recorded time of its last frame.
    pub fn last_time(&self, store: &Store) -> Option<Time> {
        let read = || {
            let glimpse =
                Glimpse::of_all(store, &[&Arc::new(Pair::beside(store, &self.name))]).remove(0);
            glimpse.map(|glimpse| glimpse.last_time).ok_or(())
        };
        self.last_time.get_or_try_init(read).ok().copied()
    }
}

struct RecordingSearch<'a> {
    store: &'a Store,
    bounds: &'a Bounds,
    include: &'a Include,
    pending: Vec<Arc<Dir>>,
    failure: Option<LossKind>,
}

/// Looks in and below `holdings` for an included recording that has a frame.
pub fn search(
    store: &Store,
    bounds: &Bounds,
    holdings: &Holdings,
    include: &Include,
) -> SearchResult {
    let start = Instant::now();
    let mut search = RecordingSearch {
        store,
        bounds,
        include,
        pending: holdings.dirs.clone(),
        failure: None,
    };
    if let Some(found) = search.last_with_a_frame(&holdings.files) {
        return SearchResult::Found(found);
    }
    let mut seen = HashMap::new();
    while let Some(dir) = search.pending.pop() {
        if seen.insert(dir.real.clone(), Arc::clone(&dir)).is_some() {
            continue;
        }
        match search.look_in(&dir) {
            Ok(Some(found)) => return SearchResult::Found(found),
            Ok(None) => {}
            Err(error) if is_missing(&error) => {
                search.note_failure(&dir.name, bounds.confirm_gone(&dir.name))
            }
            Err(error) => search.note_failure(&dir.name, Err(error)),
        }
    }
    let mounted = Mountpoints::now();
    for dir in seen.values() {
        search.note_failure(&dir.name, bounds.disks.check(&dir.real, &mounted));
    }
    SearchResult::Nothing {
        until: Instant::now() + start.elapsed() * REST,
        failure: search.failure,
    }
}

impl RecordingSearch<'_> {
    /// Tries the recordings in `dir`. If none has a frame, its folders are added to those that are pending.
    fn look_in(&mut self, dir: &Arc<Dir>) -> io::Result<Option<Found>> {
        let mut entries = fs::read_dir(&dir.real)?.peekable();
        let mut subfolders = Vec::new();
        while entries.peek().is_some() && check_count(subfolders.len()).is_ok() {
            let mut files = Vec::new();
            for entry in entries.by_ref().take(SAMPLE) {
                match dir.item(&entry?, self.bounds) {
                    Some(DirItem::Dir(sub)) if self.bounds.leads_to_chosen(&sub.naming.camera) => {
                        subfolders.push(sub)
                    }
                    Some(DirItem::Data(file)) => files.push(file),
                    Some(DirItem::Skipped(loss)) if self.bounds.concerns_chosen(&loss) => {
                        self.note(&loss)
                    }
                    _ => {}
                }
            }
            files.sort_unstable_by(|a, b| a.pair.data.as_os_str().cmp(b.pair.data.as_os_str()));
            if let Some(found) = self.last_with_a_frame(&files) {
                return Ok(Some(found));
            }
        }
        // The last date is taken first.
        subfolders
            .sort_by_cached_key(|sub| (sub.naming.camera == dir.naming.camera, sub.name.clone()));
        self.pending.extend(subfolders);
        Ok(None)
    }

    fn last_with_a_frame(&mut self, files: &[ListedFile]) -> Option<Found> {
        let (bounds, include) = (self.bounds, self.include);
        let may_be_chosen = |file: &ListedFile| {
            let is_split_off = |chosen: &PathBuf| {
                chosen.parent() == Some(&file.camera)
                    && chosen
                        .file_name()
                        .is_some_and(|name| split::may_name(&file.pair.data, name))
            };
            bounds.is_chosen(&file.camera)
                || file.may_split && bounds.cameras.iter().any(is_split_off)
        };
        let mut wanted = files
            .iter()
            .rev()
            .filter(|file| may_be_chosen(file) && include.admits(&file.pair.data));
        wanted.find_map(|file| {
            Some(Found {
                stat: self.probe(&file.pair.data)?,
                name: file.pair.data.clone(),
                camera: Arc::clone(&file.camera),
                last_time: OnceCell::new(),
            })
        })
    }

    fn probe(&mut self, name: &Path) -> Option<FileStat> {
        let pair = Pair {
            data: name.to_owned(),
            index: None,
        };
        match pair.probe(self.store) {
            Ok(stat) => return Some(stat),
            Err(OpenError::NothingThere) => self.note_failure(name, self.bounds.confirm_gone(name)),
            Err(OpenError::Lost(loss)) => self.note(&loss),
        }
        None
    }

    fn note_failure(&mut self, name: &Path, result: io::Result<()>) {
        if let Err(problem) = result.at(&self.store.path(name)) {
            self.note(&problem.into());
        }
    }

    fn note(&mut self, loss: &Loss) {
        if loss.kind == LossKind::Packed
            || !self
                .include
                .may_admit(self.store.name_of(&loss.problem.file))
        {
            return;
        }
        loss.problem.warn();
        if loss.kind.fails_folder()
            && self
                .failure
                .is_none_or(|kind| kind == LossKind::NotFollowed)
        {
            self.failure = Some(loss.kind);
        }
    }
}
