//! One directory of the archive: what it holds, with links followed and files paired.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::links::{OutwardLinks, leads_to};
use super::naming::{CameraFrom, Naming};
use super::reach::Disks;
use crate::disk::FileStat;
use crate::recording::{Loss, LossKind, Pair};
use crate::support::limits::LIMITS;
use crate::support::paths::resolve;
use crate::support::problem::Problem;
use crate::support::system_files::{
    is_bin, is_bundle, is_description, is_private_folder, unpacked_name,
};

/// Folders deeper than this below the archive are not entered.
pub const MAX_DEPTH: usize = 32;

#[derive(Debug, PartialEq, Eq)]
pub struct Dir {
    /// Its path relative to the archive.
    pub name: PathBuf,
    /// Its absolute path, with links resolved.
    pub real: PathBuf,
    pub naming: Naming,
    parent: Option<Arc<Dir>>,
}

/// Says which parts of the file system belong to the archive, and how they are divided into cameras.
pub struct Bounds {
    pub root: PathBuf,
    /// Our own mountpoint is never entered, because the mount would wait for itself.
    pub fence: Option<PathBuf>,
    /// The stem of the one recording that makes up the archive, if it was named by a file.
    pub only: Option<OsString>,
    pub camera_from: CameraFrom,
    /// The cameras that `--camera` names. If there are any, the others' files are not part of the archive.
    pub cameras: Vec<PathBuf>,
    pub disks: Disks,
    pub links: OutwardLinks,
}

impl Bounds {
    pub fn is_chosen(&self, camera: &Path) -> bool {
        self.cameras.is_empty() || self.cameras.iter().any(|chosen| chosen == camera)
    }

    /// Whether `camera` or a camera below it is chosen.
    pub fn leads_to_chosen(&self, camera: &Path) -> bool {
        self.cameras.is_empty() || self.cameras.iter().any(|chosen| chosen.starts_with(camera))
    }

    /// Whether an entry that gives no frames concerns a chosen camera.
    pub fn concerns_chosen(&self, loss: &Loss) -> bool {
        match loss.is_of_one_recording() {
            true => self.is_chosen(&loss.camera),
            false => self.leads_to_chosen(&loss.camera),
        }
    }
}

/// A `.sdj` as its directory lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListedFile {
    pub pair: Arc<Pair>,
    /// The inode number shows when another file has been moved over this one.
    pub inode: u64,
    /// Where it leads, if it is a link.
    pub target: Option<PathBuf>,
    pub camera: Arc<Path>,
    /// Whether that is only its folder's camera, which [may prove to be several](super::split).
    pub may_split: bool,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct DirContents {
    /// Each list is sorted by name.
    pub recordings: Vec<ListedFile>,
    pub dirs: Vec<Arc<Dir>>,
    /// The entries that may stand for footage, and lead to none.
    pub skipped: Vec<Loss>,
    /// The paths below the archive of its bins, snapshots, and files like `june.zip`.
    pub passed_over: Vec<PathBuf>,
}

pub enum DirItem {
    Dir(Arc<Dir>),
    /// It has not been paired with its index yet.
    Data(ListedFile),
    Index(OsString),
    Skipped(Loss),
    PassedOver(PathBuf),
}

impl ListedFile {
    fn file_name(&self) -> &OsStr {
        self.pair.data.file_name().unwrap_or_default()
    }
}

impl Dir {
    pub fn root(real: PathBuf) -> Arc<Self> {
        Arc::new(Self {
            name: PathBuf::new(),
            real,
            naming: Naming::of_archive(),
            parent: None,
        })
    }

    pub fn read(self: &Arc<Self>, bounds: &Bounds) -> io::Result<DirContents> {
        let (mut all, mut indexes) = (DirContents::default(), Vec::new());
        for entry in fs::read_dir(&self.real)? {
            match self.item(&entry?, bounds) {
                Some(DirItem::Dir(dir)) => all.dirs.push(dir),
                Some(DirItem::Data(file)) => all.recordings.push(file),
                Some(DirItem::Index(name)) => indexes.push(name),
                Some(DirItem::Skipped(entry)) => all.skipped.push(entry),
                Some(DirItem::PassedOver(name)) => all.passed_over.push(name),
                None => {}
            }
            check_count(
                all.dirs.len()
                    + all.skipped.len()
                    + all.passed_over.len()
                    + all.recordings.len().max(indexes.len()),
            )?;
        }
        all.recordings
            .sort_unstable_by(|a, b| a.pair.data.as_os_str().cmp(b.pair.data.as_os_str()));
        indexes.sort_unstable();
        all.dirs.sort_by(|a, b| a.name.cmp(&b.name));
        all.passed_over.sort();

        let partners = pair_up(&all.recordings, &indexes);
        let lone = lone_indexes(&all.recordings, &all.skipped, &indexes, &partners).into_iter();
        all.skipped
            .extend(lone.filter_map(|index| self.lone_index(index, bounds)));
        all.skipped
            .sort_by(|a, b| a.problem.file.cmp(&b.problem.file));
        for (file, partner) in all.recordings.iter_mut().zip(partners) {
            Arc::make_mut(&mut file.pair).index = partner.map(|at| indexes[at].clone());
        }
        Ok(all)
    }

    /// `None` if a recorder may have just made it, and be about to make the `.sdj`.
    fn lone_index(&self, name: &OsStr, bounds: &Bounds) -> Option<Loss> {
        let stat = FileStat::of_path(&self.real.join(name));
        if matches!(stat, Ok(stat) if stat.len == 0 && stat.is_recent()) {
            return None;
        }
        let path = bounds.root.join(&self.name).join(name);
        let cause = "an index without its .sdj";
        let problem = Problem::new(&path, cause, "it holds no pictures and is skipped");
        Some(Loss::new(LossKind::NoData, problem).of_camera(&self.camera_of(name, bounds).0))
    }

    /// Notes that the link or folder of this `name` cannot be followed. Behind a missing index, no
    /// footage is lost.
    fn not_followed(&self, name: &OsStr, loss: Loss, bounds: &Bounds) -> Option<DirItem> {
        let camera = if has_extension(name.as_ref(), "sdj") {
            self.camera_of(name, bounds).0
        } else if has_extension(name.as_ref(), "stx") || bounds.only.is_some() {
            loss.problem.warn();
            return None;
        } else {
            self.naming.enter(name, &bounds.camera_from).camera
        };
        Some(DirItem::Skipped(loss.of_camera(&camera)))
    }

    pub(super) fn and_above(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |dir| dir.parent.as_deref())
    }

    fn camera_of(&self, file: &OsStr, bounds: &Bounds) -> (Arc<Path>, bool) {
        self.naming
            .of_file(OsStr::from_bytes(stem(file)), &bounds.camera_from)
    }

    /// Says what `entry` is. Anything else gives `None`, with a warning if it may have been meant as part of the archive.
    pub fn item(self: &Arc<Self>, entry: &DirEntry, bounds: &Bounds) -> Option<DirItem> {
        let name = entry.file_name();
        let is_closed = || is_private_folder(&name) && fs::read_dir(entry.path()).is_err();
        if is_description(&self.real, &name) || is_closed() {
            return None;
        }
        if let Some(only) = &bounds.only
            && folded(stem(&name)) != folded(only.as_bytes())
        {
            return None;
        }
        let shown = || bounds.root.join(&self.name).join(&name);
        let skip = |cause: &str| Problem::new(&shown(), cause, "it is skipped").warn();
        let is_data = has_extension(name.as_ref(), "sdj");
        let is_recorders = is_data || has_extension(name.as_ref(), "stx");
        let lost = |kind: LossKind, error: io::Error| {
            let loss = Loss::new(kind, Problem::io(&shown(), &error));
            (is_recorders || !is_bin(&name)).then(|| self.not_followed(&name, loss, bounds))?
        };
        // Where a listing gives no types, as on some shares, this takes an `lstat`.
        let mut kind = match entry.file_type() {
            Ok(kind) => kind,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
            Err(error) => return lost(LossKind::Unreadable, error),
        };
        let mut target = None;
        if kind.is_symlink() {
            let real = match resolve(&entry.path(), bounds.fence.as_deref()) {
                Ok(real) => real,
                Err(error) => return lost(LossKind::NotFollowed, error),
            };
            if bounds.fence.as_ref() == Some(&real) {
                skip("a link into the mountpoint");
                return None;
            }
            kind = match fs::metadata(&real) {
                Ok(found) => found.file_type(),
                Err(error) => return lost(LossKind::NotFollowed, error),
            };
            target = Some(real);
        }
        if kind.is_dir() {
            return self.folder_item(entry, target, bounds);
        }
        if !is_recorders {
            return self.packed_item(&name, bounds);
        }
        if !kind.is_file() {
            skip("not a regular file");
            return None;
        }
        // A link like `latest.sdj` adds nothing to the file that it leads to.
        let is_alias = |real: &PathBuf| {
            leads_to(&bounds.root, real) && real.extension() == Path::new(&name).extension()
        };
        if bounds.only.is_none() && target.as_ref().is_some_and(is_alias) {
            return None;
        }
        if !is_data {
            return Some(DirItem::Index(name));
        }
        let (camera, may_split) = self.camera_of(&name, bounds);
        let pair = Arc::new(Pair {
            data: self.name.join(name),
            index: None,
        });
        Some(DirItem::Data(ListedFile {
            pair,
            inode: entry.ino(),
            target,
            camera,
            may_split,
        }))
    }

    /// `target` is where the entry leads, if it is a link.
    fn folder_item(
        self: &Arc<Self>,
        entry: &DirEntry,
        target: Option<PathBuf>,
        bounds: &Bounds,
    ) -> Option<DirItem> {
        let (own_name, is_link) = (entry.file_name(), target.is_some());
        let (name, real) = (
            self.name.join(&own_name),
            target.unwrap_or_else(|| entry.path()),
        );
        let skipped = |cause: &str| Problem::new(&bounds.root.join(&name), cause, "it is skipped");
        if bounds.only.is_some() || bounds.fence.as_ref() == Some(&real) {
            return None;
        }
        if is_bin(&own_name) {
            return Some(DirItem::PassedOver(name));
        }
        if self.and_above().count() > MAX_DEPTH {
            let problem = skipped(&format!("more than {MAX_DEPTH} folders deep"));
            return self.not_followed(&own_name, Loss::new(LossKind::Oversized, problem), bounds);
        }
        if self.and_above().any(|dir| dir.real.starts_with(&real)) {
            skipped("a link that loops").warn();
            return None;
        }
        let naming = self.naming.enter(&own_name, &bounds.camera_from);
        let dir = Self {
            name,
            real,
            naming,
            parent: Some(Arc::clone(self)),
        };
        (!is_link || !dir.has_better_path(bounds)).then(|| DirItem::Dir(Arc::new(dir)))
    }

    fn packed_item(&self, name: &OsStr, bounds: &Bounds) -> Option<DirItem> {
        let Some(unpacked) = unpacked_name(name.as_ref()) else {
            return is_bundle(name).then(|| DirItem::PassedOver(self.name.join(name)));
        };
        let cause = "the recording is here only packed, or as a cloud's placeholder";
        let problem = Problem::new(
            &bounds.root.join(&self.name).join(name),
            cause,
            "unpack or download it",
        );
        let (camera, _) = self.camera_of(unpacked.as_os_str(), bounds);
        Some(DirItem::Skipped(
            Loss::new(LossKind::Packed, problem).of_camera(&camera),
        ))
    }
}

/// Refuses to go on with so many folders and recordings that memory would run out.
pub fn check_count(count: usize) -> io::Result<()> {
    if count as u64 <= LIMITS.files {
        return Ok(());
    }
    let cause = format!("more than {} folders and recordings", LIMITS.files);
    Err(io::Error::new(io::ErrorKind::OutOfMemory, cause))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    match path.as_os_str().as_bytes().last_chunk::<4>() {
        Some([b'.', letters @ ..]) => letters.eq_ignore_ascii_case(extension.as_bytes()),
        _ => false,
    }
}

/// The name without its dot and three letters.
pub fn stem(name: &OsStr) -> &[u8] {
    &name.as_bytes()[..name.len().saturating_sub(4)]
}

fn folded(stem: &[u8]) -> Vec<u8> {
    match str::from_utf8(stem) {
        Ok(text) => text.to_lowercase().into_bytes(),
        Err(_) => stem.to_ascii_lowercase(),
    }
}

/// The indexes that no `.sdj` has as its partner, nor could have but for the case of a letter. A `.sdj` among the
/// `skipped` entries still exists.
fn lone_indexes<'a>(
    data: &[ListedFile],
    skipped: &[Loss],
    indexes: &'a [OsString],
    partners: &[Option<usize>],
) -> Vec<&'a OsStr> {
    let paired: HashSet<usize> = partners.iter().flatten().copied().collect();
    let skipped = skipped
        .iter()
        .map(Loss::unpacked_file)
        .filter(|file| has_extension(file, "sdj"));
    let skipped = skipped.map(|file| folded(stem(file.file_name().unwrap_or_default())));
    let names = data.iter().map(|file| folded(stem(file.file_name())));
    let stems = LazyCell::new(|| HashSet::<_>::from_iter(names.chain(skipped)));
    let is_lone =
        |at: &usize| !paired.contains(at) && !stems.contains(&folded(stem(&indexes[*at])));
    (0..indexes.len())
        .filter(is_lone)
        .map(|at| &*indexes[at])
        .collect()
}

/// Finds for each `.sdj` the index with the very same stem, or else one whose stem differs in case.
fn pair_up(data: &[ListedFile], indexes: &[OsString]) -> Vec<Option<usize>> {
    let stems = || indexes.iter().map(|name| stem(name));
    let exact: HashMap<&[u8], usize> = stems().zip(0..).collect();
    let loose = LazyCell::new(|| stems().map(folded).zip(0..).collect::<HashMap<_, _>>());
    let mut partners = Vec::with_capacity(data.len());
    for file in data {
        let stem = stem(file.file_name());
        partners.push(match exact.get(stem) {
            Some(at) => Some(*at),
            None => loose.get(&folded(stem)).copied(),
        });
    }
    partners
}
