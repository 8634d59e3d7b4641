//! Which cameras and recordings exist, what they span, and what has changed. Knows nothing of names
//! in the tree.
//!
//! Nothing is read before it is asked for, and nothing is watched: each answer is brought up to date
//! when it is wanted and has aged. So shares need no notifications, and an idle archive sees no I/O.

mod dates;
mod dir;
mod fresh;
mod recordings;
mod scan;
mod search;
mod timeline;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use globset::GlobSet;
use parking_lot::RwLock;

pub use self::dir::has_extension;
use self::dir::{Bounds, Dir};
use self::fresh::Fresh;
use self::recordings::Recordings;
use self::scan::{Readings, Scan};
use self::search::{SearchResult, search};
pub use self::timeline::{Span, Timeline};
use crate::format::{Layouts, Time};
use crate::recording::{Pair, Recording, Serial, Store};
use crate::support::parallel;
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem, Result, is_news};

/// The most folders that can be cameras or lie above one.
pub const MAX_CAMERAS: usize = 1 << 18;

/// How old an answer about a live archive may be. With a second of caching in a share below us,
/// new frames still appear within two.
const LIVE_AGE: Duration = Duration::from_millis(400);

/// How old an answer may be that another is made from, since the ages add up.
const BASIS_AGE: Duration = Duration::from_millis(50);

pub struct Settings {
    pub layouts: Layouts,
    pub use_index: bool,
    /// For index pages.
    pub cache_bytes: usize,
    /// Empty for all recordings.
    pub include: GlobSet,
    /// Where the archive is mounted, if it is. Only then are changes followed.
    pub mountpoint: Option<PathBuf>,
}

/// A folder of the archive with the date folders left out. It may have recordings, further cameras
/// below it, both or neither.
pub struct Camera {
    pub id: u32,
    pub name: PathBuf,
    pub parent: Option<Arc<Camera>>,
    scan: Fresh<Scan, Readings>,
    timeline: Fresh<Timeline, Recordings>,
    search: Fresh<SearchResult, ()>,
}

type Listener = Box<dyn Fn(&Arc<Recording>) + Send + Sync>;

pub struct Archive {
    pub store: Arc<Store>,
    bounds: Bounds,
    include: GlobSet,
    cameras: RwLock<Cameras>,
    on_rewrite: OnceLock<Listener>,
}

#[derive(Default)]
struct Cameras {
    all: Vec<Arc<Camera>>,
    by_name: HashMap<PathBuf, u32>,
    /// The camera of each serial.
    owners: Vec<u32>,
}

impl Archive {
    /// Checks that `path` can be read, and reads nothing.
    pub fn open(path: &Path, settings: Settings) -> Result<Self> {
        let mut only = None;
        let root = if std::fs::metadata(path).at(path)?.is_dir() {
            resolve(path, None).at(path)?
        } else if has_extension(path, "sdj") || has_extension(path, "stx") {
            let stem = dir::stem(path.file_name().unwrap_or_default());
            only = Some(OsStr::from_bytes(stem).to_owned());
            resolve(&path.with_file_name("."), None).at(path)?
        } else {
            let cause = "not a folder, a .sdj or a .stx";
            return Err(Problem::new(path, cause, "name the recorder's archive"));
        };
        std::fs::read_dir(&root).at(path)?;
        let archive = Self {
            store: Arc::new(Store::new(
                root.clone(),
                settings.layouts,
                settings.use_index,
                settings.cache_bytes,
            )),
            bounds: Bounds {
                root,
                fence: settings.mountpoint,
                only,
            },
            include: settings.include,
            cameras: RwLock::default(),
            on_rewrite: OnceLock::new(),
        };
        archive.register(PathBuf::new(), None)?;
        Ok(archive)
    }

    /// Has `listener` told of each recording whose frames may have changed in place.
    pub fn on_rewrite(&self, listener: impl Fn(&Arc<Recording>) + Send + Sync + 'static) {
        _ = self.on_rewrite.set(Box::new(listener));
    }

    pub fn root(&self) -> Arc<Camera> {
        Arc::clone(&self.cameras.read().all[0])
    }

    pub fn camera(&self, id: u32) -> Option<Arc<Camera>> {
        self.cameras.read().all.get(id as usize).cloned()
    }

    pub fn owner(&self, serial: Serial) -> Option<Arc<Camera>> {
        let id = *self.cameras.read().owners.get(serial.0 as usize)?;
        self.camera(id)
    }

    /// The folders right below `camera`, in order of name, whether or not they hold recordings.
    pub fn children(&self, camera: &Arc<Camera>) -> Result<Vec<Arc<Camera>>> {
        let scan = self.scan(camera, LIVE_AGE)?;
        scan.children
            .keys()
            .map(|name| self.register(camera.name.join(name), Some(camera)))
            .collect()
    }

    pub fn child(&self, camera: &Arc<Camera>, name: &OsStr) -> Result<Option<Arc<Camera>>> {
        if !self.scan(camera, LIVE_AGE)?.children.contains_key(name) {
            return Ok(None);
        }
        Ok(Some(self.register(camera.name.join(name), Some(camera))?))
    }

    /// Every camera, each before those below it.
    pub fn all_cameras(&self) -> Result<Vec<Arc<Camera>>> {
        let mut all = Vec::new();
        let mut pending = vec![self.root()];
        while let Some(camera) = pending.pop() {
            pending.extend(self.children(&camera)?.into_iter().rev());
            all.push(camera);
        }
        Ok(all)
    }

    /// The camera's own included files, unopened.
    pub fn pairs(&self, camera: &Camera) -> Result<Vec<Arc<Pair>>> {
        let mut pairs = Vec::new();
        for listed in self.scan(camera, LIVE_AGE)?.recordings() {
            if self.includes(&listed.pair.data) {
                pairs.push(Arc::clone(&listed.pair));
            }
        }
        Ok(pairs)
    }

    /// When the camera's directories last changed.
    pub fn modified(&self, camera: &Camera) -> Result<Time> {
        Ok(self.scan(camera, LIVE_AGE)?.modified)
    }

    /// When the camera's directories, or its recordings that feed `times`, last changed in any way.
    pub fn changed(&self, camera: &Camera, times: &Range<Time>) -> Result<Time> {
        let mut changed = self.scan(camera, LIVE_AGE)?.changed;
        for span in self.known_timeline(camera)?.spans(times) {
            changed = changed.max(span.recording.stamp.changed.into());
        }
        Ok(changed)
    }

    /// Whether the archive has any recording with a frame, included or not. Stops at the first.
    pub fn has_recordings(&self) -> bool {
        let root = Dir::root(self.bounds.root.clone());
        search(&self.store, &self.bounds, vec![root], |_| true).is_found()
    }

    /// Whether there is an included recording with a frame in or below `camera`. Stops at the first.
    pub fn has_recordings_below(&self, camera: &Camera) -> Result<bool> {
        let result = camera
            .search
            .get::<Problem>(self.age(LIVE_AGE), |(), last| {
                let dirs = self.dirs(camera)?;
                if let Some(last) = last
                    && last.still_holds(&self.store)
                {
                    return Ok(last);
                }
                let accept = |name: &Path| self.includes(name);
                Ok(Arc::new(search(&self.store, &self.bounds, dirs, accept)))
            })?;
        Ok(result.is_found())
    }

    /// The camera's own recordings. Those that feed `times` are checked for changes as well.
    pub fn timeline(&self, camera: &Camera, times: &Range<Time>) -> Result<Arc<Timeline>> {
        let timeline = self.update(camera, self.age(LIVE_AGE))?;
        let is_outdated = |span: &Span| {
            if self.is_live() {
                span.recording.check(LIVE_AGE)
            } else {
                span.recording.is_outdated()
            }
        };
        // Every span is asked, so that one update takes in all changes; a day's worth side by side.
        let any_outdated = match timeline.spans(times) {
            [only] => is_outdated(only),
            spans => parallel::map(spans, is_outdated).contains(&true),
        };
        if any_outdated {
            return self.update(camera, Duration::ZERO);
        }
        Ok(timeline)
    }

    /// The timeline as it was last seen, without any I/O if it was seen before.
    pub fn known_timeline(&self, camera: &Camera) -> Result<Arc<Timeline>> {
        self.update(camera, Duration::MAX)
    }

    /// Brings the camera up to date now, after one of its files was not found.
    pub fn look_again(&self, camera: &Camera) -> Result<()> {
        if let Some(parent) = &camera.parent {
            self.scan(parent, Duration::ZERO)?;
        }
        self.scan(camera, Duration::ZERO)?;
        self.update(camera, Duration::ZERO)?;
        Ok(())
    }

    fn update(&self, camera: &Camera, age: Duration) -> Result<Arc<Timeline>> {
        camera.timeline.get(age, |recordings, previous| {
            let scan = self.scan(camera, BASIS_AGE)?;
            let changes = recordings.update(&self.store, &scan, self.is_live());
            if !changes.any
                && let Some(previous) = previous
            {
                return Ok(previous);
            }
            self.adopt(camera, &changes.opened);
            let included = |recording: &Recording| self.includes(recording.name());
            let timeline = Timeline::new(recordings.all(), included, previous.as_deref());
            warn_of_overlap(camera, &timeline);
            Ok(Arc::new(timeline))
        })
    }

    fn adopt(&self, camera: &Camera, recordings: &[Arc<Recording>]) {
        let owners = &mut self.cameras.write().owners;
        for recording in recordings {
            for Serial(serial) in recording.identity.serials() {
                owners.resize(owners.len().max(serial as usize + 1), u32::MAX);
                owners[serial as usize] = camera.id;
            }
            if let Some(listener) = self.on_rewrite.get()
                && recording.identity.was_rewritten
            {
                listener(recording);
            }
        }
    }

    fn scan(&self, camera: &Camera, age: Duration) -> Result<Arc<Scan>> {
        camera.scan.get(self.age(age), |readings, previous| {
            Scan::update(&self.bounds, self.dirs(camera)?, readings, previous)
        })
    }

    /// The directories that bear the camera's name.
    fn dirs(&self, camera: &Camera) -> Result<Vec<Arc<Dir>>> {
        let (Some(parent), Some(name)) = (&camera.parent, camera.name.file_name()) else {
            return Ok(vec![Dir::root(self.bounds.root.clone())]);
        };
        let scan = self.scan(parent, BASIS_AGE)?;
        Ok(scan.children.get(name).cloned().unwrap_or_default())
    }

    fn register(&self, name: PathBuf, parent: Option<&Arc<Camera>>) -> Result<Arc<Camera>> {
        let cameras = &mut *self.cameras.write();
        if let Some(id) = cameras.by_name.get(&name) {
            return Ok(Arc::clone(&cameras.all[*id as usize]));
        }
        if cameras.all.len() >= MAX_CAMERAS {
            let cause = format!("more than {MAX_CAMERAS} folders");
            return Err(Problem::new(&self.bounds.root, cause, "name a part of it"));
        }
        let id = cameras.all.len() as u32;
        cameras.by_name.insert(name.clone(), id);
        let camera = Arc::new(Camera {
            id,
            name,
            parent: parent.cloned(),
            scan: Fresh::default(),
            timeline: Fresh::default(),
            search: Fresh::default(),
        });
        cameras.all.push(Arc::clone(&camera));
        Ok(camera)
    }

    fn includes(&self, name: &Path) -> bool {
        self.include.is_empty() || self.include.is_match(name)
    }

    /// Whether it is mounted, and so follows changes.
    pub fn is_live(&self) -> bool {
        self.bounds.fence.is_some()
    }

    fn age(&self, live: Duration) -> Duration {
        if self.is_live() { live } else { Duration::MAX }
    }
}

fn warn_of_overlap(camera: &Camera, timeline: &Timeline) {
    if let Some([one, other]) = timeline.overlap()
        && is_news(("overlap", camera.id))
    {
        let other = printable(&other.path());
        let cause = format!("overlaps {other} in time, and their frames are merged");
        let advice = "if they are different cameras, choose one with --include";
        Problem::new(&one.path(), cause, advice).warn();
    }
}
