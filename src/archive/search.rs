//! Answers "is there any recording below here?" by finding one, not by listing all. It takes one
//! that looks new, whose time can stand for a camera's until that is entered.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use once_cell::sync::OnceCell;

use super::dir::{Bounds, Dir, DirItem, check_count};
use super::include::Include;
use super::reach::{Mountpoints, is_missing};
use crate::disk::FileStat;
use crate::format::Time;
use crate::recording::{self, Loss, LossKind, OpenError, Pair, Store};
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
    /// Whether it is of the camera where the search began.
    pub is_own: bool,
    last_time: OnceCell<Time>,
}

/// A directory that is still to be searched.
struct Pending {
    dir: Arc<Dir>,
    is_own: bool,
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
        let read = || recording::last_time(store, &Pair::beside(store, &self.name)).ok_or(());
        self.last_time.get_or_try_init(read).ok().copied()
    }
}

struct RecordingSearch<'a> {
    store: &'a Store,
    bounds: &'a Bounds,
    include: &'a Include,
    pending: Vec<Pending>,
    failure: Option<LossKind>,
}

/// Looks in and below `dirs` for an included recording that has a frame.
pub fn search(
    store: &Store,
    bounds: &Bounds,
    dirs: Vec<Arc<Dir>>,
    include: &Include,
) -> SearchResult {
    let start = Instant::now();
    let pending = dirs.into_iter().map(|dir| Pending { dir, is_own: true });
    let mut search = RecordingSearch {
        store,
        bounds,
        include,
        pending: pending.collect(),
        failure: None,
    };
    let mut seen = HashMap::new();
    while let Some(Pending { dir, is_own }) = search.pending.pop() {
        if seen.insert(dir.real.clone(), Arc::clone(&dir)).is_some() {
            continue;
        }
        match search.look_in(&dir, is_own) {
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
    fn look_in(&mut self, dir: &Arc<Dir>, is_own: bool) -> io::Result<Option<Found>> {
        let mut entries = fs::read_dir(&dir.real)?.peekable();
        let mut subfolders = Vec::new();
        while entries.peek().is_some() && check_count(subfolders.len()).is_ok() {
            let mut names = Vec::new();
            for entry in entries.by_ref().take(SAMPLE) {
                match dir.item(&entry?, self.bounds) {
                    Some(DirItem::Dir(sub)) => subfolders.push(sub),
                    Some(DirItem::Data(file)) => {
                        names.push((dir.name.join(file.name), file.named_camera.is_none()))
                    }
                    Some(DirItem::Skipped(loss)) => self.note(&loss),
                    Some(DirItem::Index(_)) | None => {}
                }
            }
            names.retain(|(name, _)| self.include.admits(name));
            names.sort_unstable();
            while let Some((name, is_dirs_own)) = names.pop() {
                if let Some(stat) = self.probe(&name) {
                    let (is_own, last_time) = (is_own && is_dirs_own, OnceCell::new());
                    return Ok(Some(Found {
                        name,
                        stat,
                        is_own,
                        last_time,
                    }));
                }
            }
        }
        // The last date is taken first.
        subfolders
            .sort_by(|a, b| (a.camera.is_none(), &a.name).cmp(&(b.camera.is_none(), &b.name)));
        for dir in subfolders {
            let is_own = is_own && dir.camera.is_none();
            self.pending.push(Pending { dir, is_own });
        }
        Ok(None)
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
        if !self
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
