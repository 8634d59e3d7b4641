//! Answers "is there any recording below here?" by finding one, not by listing all.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::dir::{Bounds, Dir, Item};
use crate::recording::{Stamp, Store, is_not_a_recording, probe};
use crate::support::problem::{At, Problem};

/// A search in vain is not repeated before this many times its duration has passed.
const REST: u32 = 10;

#[derive(Clone)]
pub enum Witness {
    /// A recording with a frame: its path below the archive, and its state then.
    Found(PathBuf, Stamp),
    /// Nothing, and no need to look again before this moment.
    Nothing(Instant),
}

impl Witness {
    pub fn found(&self) -> bool {
        matches!(self, Self::Found(..))
    }

    pub fn search(
        store: &Store,
        bounds: &Bounds,
        mut pending: Vec<Arc<Dir>>,
        accept: &dyn Fn(&Path) -> bool,
        last: Option<&Self>,
    ) -> Self {
        let start = Instant::now();
        let holds = |last: &&Self| match last {
            // An error other than "gone" is the source's trouble, which must not hide the camera.
            Self::Found(name, stamp) => match Stamp::of_path(&store.root.join(name)).at(name) {
                Ok(now) => now.is_same_state(stamp),
                Err(problem) => !is_not_a_recording(&problem),
            },
            Self::Nothing(until) => start < *until,
        };
        if let Some(last) = last.filter(holds) {
            return last.clone();
        }
        let mut seen = HashSet::new();
        while let Some(dir) = pending.pop() {
            if !seen.insert(dir.real.clone()) {
                continue;
            }
            let entries = fs::read_dir(&dir.real)
                .at(&store.root.join(&dir.name))
                .inspect_err(Problem::skip);
            for entry in entries.into_iter().flatten().map_while(Result::ok) {
                match dir.item(&entry, bounds) {
                    Some(Item::Dir(sub)) => pending.push(sub),
                    Some(Item::Data { name, .. }) if accept(&dir.name.join(&name)) => {
                        let name = dir.name.join(name);
                        match probe(store, &name) {
                            Ok(stamp) => return Self::Found(name, stamp),
                            Err(problem) if is_not_a_recording(&problem) => {
                                problem.warn_as("no frames")
                            }
                            Err(problem) => problem.skip(),
                        }
                    }
                    _ => {}
                }
            }
        }
        Self::Nothing(Instant::now() + start.elapsed() * REST)
    }
}
