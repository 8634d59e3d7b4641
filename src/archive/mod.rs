//! Which cameras and recordings exist, what they span, and what has changed. Knows nothing of names
//! in the tree.
//!
//! Nothing is read before it is asked for, and nothing is watched: each answer is brought up to date
//! when it is wanted and has aged. So shares need no notifications, and an idle archive sees no I/O.

mod camera;
mod chosen;
mod clock;
mod copies;
mod current;
mod date_words;
pub mod dates;
mod dir;
mod directories;
pub mod file_times;
mod fresh;
mod include;
mod links;
mod losses;
mod lost_files;
pub mod lost_list;
mod naming;
mod passed_over;
mod reach;
mod reading;
mod recordings;
mod search;
mod slot;
mod span;
mod split;
mod timeline;

use std::collections::HashSet;
use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::RwLock;

pub use self::camera::Camera;
use self::camera::KnownCameras;
pub use self::chosen::{camera_argument, camera_meant};
pub use self::clock::ClockOffset;
pub use self::dir::has_extension;
use self::dir::{Bounds, Dir, DirContents};
use self::directories::{Directories, Holdings};
pub use self::include::Include;
use self::links::OutwardLinks;
use self::lost_list::LostLists;
pub use self::naming::CameraFrom;
use self::reach::{Disks, refuse_own_mount};
use self::search::{SearchResult, search};
pub use self::span::Span;
pub use self::timeline::Timeline;
use crate::catalog::{Catalog, place};
use crate::disk::FileStat;
use crate::format::{Layouts, Time};
use crate::recording::{LossKind, Pair, Recording, Serial, Store};
use crate::support::paths::resolve;
use crate::support::problem::{At, Problem, Result};

/// How old an answer about a live archive may be. With a second of caching in a share below us,
/// new frames still appear within two.
const LIVE_AGE: Duration = Duration::from_millis(400);

/// An answer that another one is made from must be younger still, because their ages add up.
const BASIS_AGE: Duration = Duration::from_millis(50);

/// A first visit that takes longer than this is explained in the log.
const LONG_WAIT: Duration = Duration::from_secs(2);

pub struct Settings {
    pub layouts: Layouts,
    pub use_index: bool,
    /// The memory that cached pages of frames may take.
    pub cache_bytes: usize,
    pub include: Include,
    pub camera_from: CameraFrom,
    /// The only cameras to be shown, unless it is empty.
    pub cameras: Vec<PathBuf>,
    pub clock: Option<ClockOffset>,
    /// Whether a recording that is [placed by its file time](file_times) is opened only when its hours are asked for.
    pub opens_late: bool,
    /// Where the archive is mounted, if it is. Only then are changes followed.
    pub mountpoint: Option<PathBuf>,
    /// The catalog's folder, if one is kept.
    pub catalog: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            layouts: Layouts::ALL,
            use_index: true,
            cache_bytes: 0,
            include: Include::default(),
            camera_from: CameraFrom::default(),
            cameras: Vec::new(),
            clock: None,
            opens_late: false,
            mountpoint: None,
            catalog: None,
        }
    }
}

/// A camera's mtime and ctime, as far as they can be told without opening all its recordings.
#[derive(Default)]
pub struct Guess {
    pub modified: Time,
    pub changed: Time,
}

type Listener = Box<dyn Fn(&Arc<Recording>) + Send + Sync>;

pub struct Archive {
    pub store: Arc<Store>,
    pub clock: Option<ClockOffset>,
    opens_late: bool,
    bounds: Bounds,
    pub include: Include,
    on_open: OnceLock<Box<dyn Fn() + Send + Sync>>,
    cameras: RwLock<KnownCameras>,
    on_rewrite: OnceLock<Listener>,
    lost_lists: LostLists,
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
            let remedy = "name the recorder's folder; if this is a disk or an image of one, mount it with \
                          `sudo mount -o ro`, or use `sdjfs recover` if its files are gone";
            return Err(Problem::new(path, cause, remedy));
        };
        std::fs::read_dir(&root).at(path)?;
        refuse_own_mount(path, &root)?;
        let mut catalog = None;
        if let Some(folder) = &settings.catalog {
            catalog = place::outside(folder, &root, settings.mountpoint.as_deref());
        }
        let archive = Self {
            store: Arc::new(Store::new(
                root.clone(),
                settings.layouts,
                settings.use_index,
                settings.cache_bytes,
                Catalog::new(catalog),
            )),
            bounds: Bounds {
                root,
                fence: settings.mountpoint,
                only,
                camera_from: settings.camera_from,
                cameras: settings.cameras,
                disks: Disks::new(),
                links: OutwardLinks::default(),
            },
            clock: settings.clock,
            opens_late: settings.opens_late,
            include: settings.include,
            on_open: OnceLock::new(),
            cameras: RwLock::default(),
            on_rewrite: OnceLock::new(),
            lost_lists: LostLists::default(),
        };
        archive.register(PathBuf::new(), None)?;
        Ok(archive)
    }

    /// Has `listener` told of each recording whose frames may have changed in place.
    pub fn on_rewrite(&self, listener: impl Fn(&Arc<Recording>) + Send + Sync + 'static) {
        _ = self.on_rewrite.set(Box::new(listener));
    }

    /// Has `listener` told of each recording that is opened, instead of the log of a long wait.
    pub fn on_open(&self, listener: impl Fn() + Send + Sync + 'static) {
        _ = self.on_open.set(Box::new(listener));
    }

    pub fn root(&self) -> Arc<Camera> {
        Arc::clone(&self.cameras.read().all[&0])
    }

    pub fn camera(&self, id: u32) -> Option<Arc<Camera>> {
        self.cameras.read().all.get(&id).cloned()
    }

    /// The camera of this name, if it has been seen.
    pub fn camera_named(&self, name: &Path) -> Option<Arc<Camera>> {
        let id = *self.cameras.read().by_name.get(name)?;
        self.camera(id)
    }

    pub fn owner(&self, serial: Serial) -> Option<Arc<Camera>> {
        let id = *self.cameras.read().owners.get(&serial)?;
        self.camera(id)
    }

    /// The folders right below `camera`, in order of name, whether or not they hold recordings.
    pub fn children(&self, camera: &Arc<Camera>) -> Result<Vec<Arc<Camera>>> {
        let directories = self.directories(camera, LIVE_AGE)?;
        directories
            .children
            .keys()
            .map(|name| self.register(camera.name.join(name), Some(camera)))
            .collect()
    }

    pub fn child(&self, camera: &Arc<Camera>, name: &OsStr) -> Result<Option<Arc<Camera>>> {
        if !self
            .directories(camera, LIVE_AGE)?
            .children
            .contains_key(name)
        {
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
        for listed in &self.directories(camera, LIVE_AGE)?.recordings {
            if self.include.admits(&listed.pair.data) {
                pairs.push(Arc::clone(&listed.pair));
            }
        }
        Ok(pairs)
    }

    /// When the camera's directories last changed.
    pub fn modified(&self, camera: &Camera) -> Result<Time> {
        Ok(self.directories(camera, LIVE_AGE)?.modified)
    }

    /// When the camera's directories, or its recordings that feed `times`, last changed in any way.
    pub fn changed(&self, camera: &Camera, times: &Range<Time>) -> Result<Time> {
        let (mut changed, timeline) = (
            self.directories(camera, LIVE_AGE)?.changed,
            self.known_timeline(camera)?,
        );
        if *times == Time::VALID {
            return Ok(changed.max(timeline.changed));
        }
        for span in timeline.spans(times) {
            changed = changed.max(span.recording.stats.data.changed.into());
        }
        Ok(changed)
    }

    /// Whether the archive has any recording with a frame, included or not, or files that cannot be read. A link that
    /// leads nowhere is no sign of an archive.
    pub fn has_recordings(&self) -> bool {
        let all = Holdings::of_archive(&self.bounds);
        let has_any = |include: &Include| match search(&self.store, &self.bounds, &all, include) {
            SearchResult::Found(_) => true,
            SearchResult::Nothing { failure, .. } => {
                failure.is_some_and(|kind| kind != LossKind::NotFollowed)
            }
        };
        // The included files are tried first, so that nothing is said about those that the user has left out.
        has_any(&self.include) || self.include.has_patterns() && has_any(&Include::default())
    }

    /// Tries the clock offset on one recording, so that a mistake shows before a mount is made.
    pub fn check_clock(&self) -> Result<()> {
        if let Some(clock) = self.clock
            && let SearchResult::Found(found) = &*self.search(&self.root())?
            && let Some(time) = found.last_time(&self.store)
        {
            clock.checked(time, &self.store.path(&found.name))?;
        }
        Ok(())
    }

    /// Whether there is an included recording with a frame in or below `camera`, or may be where it cannot be read.
    pub fn has_recordings_below(&self, camera: &Camera) -> Result<bool> {
        let is_empty = matches!(
            *self.search(camera)?,
            SearchResult::Nothing { failure: None, .. }
        );
        Ok(!is_empty || self.is_out_of_reach(camera)?)
    }

    /// Guesses a camera's times from its directories and from one recording that looks new.
    pub fn guess(&self, camera: &Camera) -> Result<Guess> {
        let mut guess = Guess::default();
        for dir in &self.holdings(camera)?.dirs {
            // A failure shows when the camera is entered. Here it would keep file managers from listing the others.
            let Ok(stat) = FileStat::of_path(&dir.real) else {
                continue;
            };
            guess.modified = guess.modified.max(stat.modified.into());
            guess.changed = guess.changed.max(stat.changed.into());
        }
        if let SearchResult::Found(found) = &*self.search(camera)?
            && *found.camera == camera.name
            && let Some(time) = found.last_time(&self.store)
        {
            guess.modified = self.clock.unwrap_or_default().correct(time);
            guess.changed = guess.changed.max(found.stat.changed.into());
        }
        Ok(guess)
    }

    fn search(&self, camera: &Camera) -> Result<Arc<SearchResult>> {
        camera.search.get(self.age(LIVE_AGE), |(), last| {
            let holdings = self.holdings(camera)?;
            if let Some(last) = last
                && last.still_holds(&self.store)
            {
                return Ok(last);
            }

            Ok(Arc::new(search(
                &self.store,
                &self.bounds,
                &holdings,
                &self.include,
            )))
        })
    }

    fn note_opening(&self, camera: &Camera, count: usize, waited: Duration) {
        if let Some(listener) = self.on_open.get() {
            return listener();
        }
        if waited < LONG_WAIT || camera.is_entered() {
            return;
        }
        let cause = format!(
            "reading the first and last frames of {count} recordings, to place them in time"
        );
        let mut remedy = "a catalog and `sdjfs index` would spare this wait";
        if self.store.catalog.is_kept() {
            remedy = "that is done once, and `sdjfs index` does it ahead of time";
        }
        Problem::new(&self.path_of(camera), cause, remedy)
            .about("first visit")
            .explain_wait();
    }

    /// Where the camera would be if it had no date folders, for messages.
    pub fn path_of(&self, camera: &Camera) -> PathBuf {
        self.bounds.root.join(&camera.name).components().collect()
    }

    fn directories(&self, camera: &Camera, age: Duration) -> Result<Arc<Directories>> {
        camera.directories.get(self.age(age), |readings, previous| {
            let forget_gone = |dir: &Dir, contents: &DirContents| self.forget_gone(dir, contents);
            let (bounds, name) = (&self.bounds, &camera.name);
            let mut all =
                Directories::read(bounds, name, self.holdings(camera)?, readings, &forget_gone)?;
            all.failures.extend(self.lost_above(camera)?);
            if let Some(old) =
                previous.filter(|old| old.is_same(&all) && !readings.split.is_pending)
            {
                return Ok(old);
            }
            all.distribute(bounds, &self.store, name, &mut readings.split);
            Ok(all.into())
        })
    }

    /// Has the catalog forget the recordings that are no longer in or below `dir`. In a mount, an
    /// empty directory is more likely a disk that is away.
    fn forget_gone(&self, dir: &Dir, contents: &DirContents) {
        let files = contents.recordings.iter().map(|listed| &listed.pair.data);
        let unreadable = contents
            .skipped
            .iter()
            .filter(|loss| loss.kind.may_come_back());
        let paths = files
            .chain(contents.dirs.iter().map(|sub| &sub.name))
            .chain(&contents.passed_over)
            .chain(unreadable.map(|loss| &loss.problem.file));
        let names: HashSet<&OsStr> = paths.filter_map(|path| path.file_name()).collect();
        if self.bounds.only.is_none() && !(names.is_empty() && self.is_live()) {
            let folder = self.bounds.root.join(&dir.name);
            self.store.catalog.forget_all_but(&folder, &names);
        }
    }

    /// What the cameras above `camera` have found of it.
    fn holdings(&self, camera: &Camera) -> Result<Arc<Holdings>> {
        let (Some(parent), Some(name)) = (&camera.parent, camera.name.file_name()) else {
            return Ok(Holdings::of_archive(&self.bounds));
        };
        let directories = self.directories(parent, BASIS_AGE)?;
        Ok(directories.children.get(name).cloned().unwrap_or_default())
    }

    fn register(&self, name: PathBuf, parent: Option<&Arc<Camera>>) -> Result<Arc<Camera>> {
        self.cameras.write().register(&self.store, name, parent)
    }

    /// Whether it is mounted, and so follows changes.
    pub fn is_live(&self) -> bool {
        self.bounds.fence.is_some()
    }

    fn age(&self, live: Duration) -> Duration {
        if self.is_live() { live } else { Duration::MAX }
    }
}
