//! Answers "is there any recording below here?" by finding one, not by listing all. It takes one
//! that looks new, whose time can stand for a camera's until that is entered.

use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::dir::{Bounds, Dir, DirItem, check_count};
use crate::disk::FileStat;
use crate::format::Time;
use crate::recording::{self, OpenError, Pair, Store};
use crate::support::problem::Problem;

/// A search in vain is not repeated before this many times its duration has passed.
const REST: u32 = 10;

/// So many entries of a directory are read before the newest is tried. Reading a year's would cost many seeks.
const SAMPLE: usize = 600;

pub enum SearchResult {
    Found(Found),
    /// There is no need to look again before `until`.
    Nothing {
        until: Instant,
    },
}

/// A recording with a frame.
pub struct Found {
    /// Its path relative to the archive.
    pub name: PathBuf,
    pub stat: FileStat,
    /// Whether it is of the camera where the search began.
    pub is_own: bool,
    last_time: OnceLock<Option<Time>>,
}

/// A directory that is still to be searched.
struct Pending {
    dir: Arc<Dir>,
    is_own: bool,
}

impl SearchResult {
    pub fn is_found(&self) -> bool {
        matches!(self, Self::Found(_))
    }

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
            Self::Nothing { until } => Instant::now() < *until,
        }
    }
}

impl Found {
    /// The recorded time of its last frame.
    pub fn last_time(&self, store: &Store) -> Option<Time> {
        let pair = || Pair::beside(store, &self.name);
        *self
            .last_time
            .get_or_init(|| recording::last_time(store, &pair()))
    }
}

/// Looks in and below `dirs` for a recording that has a frame and a name to `accept`.
pub fn search(
    store: &Store,
    bounds: &Bounds,
    dirs: Vec<Arc<Dir>>,
    accept: impl Fn(&Path) -> bool,
) -> SearchResult {
    let start = Instant::now();
    let mut pending: Vec<Pending> = dirs
        .into_iter()
        .map(|dir| Pending { dir, is_own: true })
        .collect();
    let mut seen = HashSet::new();
    while let Some(Pending { dir, is_own }) = pending.pop() {
        if !seen.insert(dir.real.clone()) {
            continue;
        }
        let mut entries = match fs::read_dir(&dir.real) {
            Ok(entries) => entries.map_while(Result::ok).peekable(),
            Err(error) => {
                Problem::io(&store.path(&dir.name), &error).warn();
                continue;
            }
        };
        let mut subfolders = Vec::new();
        while entries.peek().is_some() && check_count(subfolders.len()).is_ok() {
            let mut names = Vec::new();
            for entry in entries.by_ref().take(SAMPLE) {
                match dir.item(&entry, bounds) {
                    Some(DirItem::Dir(sub)) => subfolders.push(sub),
                    Some(DirItem::Data(file)) => {
                        names.push((dir.name.join(file.name), file.named_camera.is_none()))
                    }
                    Some(DirItem::Index(_) | DirItem::Skipped(_)) | None => {}
                }
            }
            names.retain(|(name, _)| accept(name));
            names.sort_unstable();
            while let Some((name, is_dirs_own)) = names.pop() {
                if let Some(stat) = probe(store, &name) {
                    let last_time = OnceLock::new();
                    return SearchResult::Found(Found {
                        name,
                        stat,
                        is_own: is_own && is_dirs_own,
                        last_time,
                    });
                }
            }
        }
        // The last date is taken first.
        subfolders
            .sort_by(|a, b| (a.camera.is_none(), &a.name).cmp(&(b.camera.is_none(), &b.name)));
        for dir in subfolders {
            let is_own = is_own && dir.camera.is_none();
            pending.push(Pending { dir, is_own });
        }
    }
    let until = Instant::now() + start.elapsed() * REST;
    SearchResult::Nothing { until }
}

fn probe(store: &Store, name: &Path) -> Option<FileStat> {
    let pair = Pair {
        data: name.to_owned(),
        index: None,
    };
    match pair.probe(store) {
        Ok(stat) => return Some(stat),
        Err(OpenError::NothingThere) => {}
        Err(OpenError::Lost(loss)) => loss.problem.warn(),
    }
    None
}
