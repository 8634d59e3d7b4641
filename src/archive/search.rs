//! Answers "is there any recording below here?" by finding one, not by listing all.

use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::dir::{Bounds, Dir, Item};
use crate::recording::{Pair, Stamp, Store, is_not_a_recording};
use crate::support::problem::{At, Problem};

/// A search in vain is not repeated before this many times its duration has passed.
const REST: u32 = 10;

pub enum SearchResult {
    /// A recording with a frame: its path below the archive, and its state then.
    Found { name: PathBuf, stamp: Stamp },
    /// There is no need to look again before `until`.
    Nothing { until: Instant },
}

impl SearchResult {
    pub fn is_found(&self) -> bool {
        matches!(self, Self::Found { .. })
    }

    /// Whether it can stand without a new search.
    pub fn still_holds(&self, store: &Store) -> bool {
        match self {
            Self::Found { name, stamp } => match Stamp::of_path(&store.root.join(name)).at(name) {
                Ok(now) => now.is_same_state(stamp),
                // An error other than "gone" is the source's trouble, which must not hide the camera.
                Err(problem) => !is_not_a_recording(&problem),
            },
            Self::Nothing { until } => Instant::now() < *until,
        }
    }
}

/// Looks in and below `pending` for a recording that has a frame and a name to `accept`.
pub fn search(
    store: &Store,
    bounds: &Bounds,
    mut pending: Vec<Arc<Dir>>,
    accept: impl Fn(&Path) -> bool,
) -> SearchResult {
    let start = Instant::now();
    let mut seen = HashSet::new();
    while let Some(dir) = pending.pop() {
        if !seen.insert(dir.real.clone()) {
            continue;
        }
        let entries = match fs::read_dir(&dir.real) {
            Ok(entries) => entries,
            Err(error) => {
                Problem::io(&store.root.join(&dir.name), &error).skip();
                continue;
            }
        };
        for entry in entries {
            let Ok(entry) = entry else { break };
            match dir.item(&entry, bounds) {
                Some(Item::Dir(sub)) => pending.push(sub),
                Some(Item::Data(file)) => {
                    let name = dir.name.join(file.name);
                    if !accept(&name) {
                        continue;
                    }
                    let pair = Pair {
                        data: name,
                        index: None,
                    };
                    match pair.probe(store) {
                        Ok(stamp) => {
                            return SearchResult::Found {
                                name: pair.data,
                                stamp,
                            };
                        }
                        Err(problem) if problem.kind == ErrorKind::NotFound => {}
                        Err(problem) if is_not_a_recording(&problem) => problem.warn(),
                        Err(problem) => problem.skip(),
                    }
                }
                Some(Item::Index(_)) | None => {}
            }
        }
    }
    let until = Instant::now() + start.elapsed() * REST;
    SearchResult::Nothing { until }
}
