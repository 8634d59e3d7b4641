//! A camera, and the numbers by which cameras are found again.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use super::Timeline;
use super::directories::{Directories, Readings};
use super::fresh::Fresh;
use super::recordings::Recordings;
use super::search::SearchResult;
use crate::catalog::Kind;
use crate::recording::{Serial, Store, Version};
use crate::support::problem::{Problem, Result};

/// A folder of the archive with the date folders left out. It may have recordings, further cameras
/// below it, both or neither.
pub struct Camera {
    pub id: u32,
    pub name: PathBuf,
    pub parent: Option<Arc<Camera>>,
    pub(super) directories: Fresh<Directories, Readings>,
    pub(super) timeline: Fresh<Timeline, Recordings>,
    pub(super) search: Fresh<SearchResult, ()>,
    /// The recordings that have been checked for changes since the timeline last aged.
    pub(super) checked: Mutex<HashSet<Version>>,
}

impl Camera {
    /// Its timeline as it was last seen, which is empty until it has been entered.
    pub fn latest_timeline(&self) -> Arc<Timeline> {
        self.timeline.latest().unwrap_or_default()
    }

    /// Whether its recordings have been opened.
    pub fn is_entered(&self) -> bool {
        self.timeline.latest().is_some()
    }
}

#[derive(Default)]
pub(super) struct KnownCameras {
    /// The archive itself has number 0.
    pub all: HashMap<u32, Arc<Camera>>,
    pub by_name: HashMap<PathBuf, u32>,
    /// The camera of each serial.
    pub owners: HashMap<Serial, u32>,
}

impl KnownCameras {
    /// The camera of this name, which is made if it is new.
    pub fn register(
        &mut self,
        store: &Store,
        name: PathBuf,
        parent: Option<&Arc<Camera>>,
    ) -> Result<Arc<Camera>> {
        if let Some(id) = self.by_name.get(&name) {
            return Ok(Arc::clone(&self.all[id]));
        }
        let mut id = 0;
        if parent.is_some() {
            let path = store.path(&name);
            let cause = || format!("more than {} folders", Kind::Camera.most());
            let too_many = || Problem::new(&store.root, cause(), "name a part of it");
            let lookup = &store.catalog.look_up(Kind::Camera, [path.clone()], 0)[0];
            let number = store.catalog.number(Kind::Camera, &path, lookup);
            id = number.ok_or_else(too_many)?;
            store.catalog.pin(Kind::Camera, &path, id);
        }
        self.by_name.insert(name.clone(), id);
        let camera = Arc::new(Camera {
            id,
            name,
            parent: parent.cloned(),
            directories: Fresh::default(),
            timeline: Fresh::default(),
            search: Fresh::default(),
            checked: Mutex::default(),
        });
        self.all.insert(id, Arc::clone(&camera));
        Ok(camera)
    }
}
