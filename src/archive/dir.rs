//! One directory of the archive: what it holds, with links followed and files paired.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::dates::{Spelled, without_date};
use super::reach::Disks;
use crate::disk::FileStat;
use crate::recording::{Loss, LossKind, Pair};
use crate::support::limits::LIMITS;
use crate::support::paths::resolve;
use crate::support::problem::Problem;
use crate::support::system_files::{is_description, is_private_folder};

/// Folders deeper than this below the archive are not entered.
pub const MAX_DEPTH: usize = 32;

/// What makes up a camera's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CameraFrom {
    /// The name consists of every folder in the path that is no date.
    #[default]
    Folder,
    /// The name is the first folder that is no date.
    Top,
    /// The name consists of the folders that are no date, and of the file's stem without its date.
    Name,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Dir {
    /// Its path relative to the archive.
    pub name: PathBuf,
    /// Its absolute path, with links resolved.
    pub real: PathBuf,
    /// What it adds to the name of its parent's camera, if anything.
    pub camera: Option<OsString>,
    /// Whether it is no directory of its own, but stands for those files of its parent whose names give
    /// `camera` under `--camera-from name`.
    pub is_virtual: bool,
    spelled: Spelled,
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
}

impl Bounds {
    /// Whether every recording below the root belongs to the archive.
    pub fn is_whole(&self) -> bool {
        self.only.is_none() && self.cameras.is_empty()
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
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct DirContents {
    /// Both these and `dirs` are sorted by name.
    pub recordings: Vec<ListedFile>,
    pub dirs: Vec<Arc<Dir>>,
    /// The recordings that belong to the virtual ones among `dirs`.
    pub in_virtual_dirs: Vec<PathBuf>,
    /// The entries that may stand for footage, and lead to none.
    pub skipped: Vec<Loss>,
}

pub enum DirItem {
    Dir(Arc<Dir>),
    Data(DataFile),
    Index(OsString),
    Skipped(Loss),
}

/// A `.sdj` that has not been paired yet. See [`ListedFile`].
pub struct DataFile {
    pub name: OsString,
    /// The camera that its name gives, if that is not the directory's own.
    pub named_camera: Option<OsString>,
    inode: u64,
    target: Option<PathBuf>,
}

impl Dir {
    pub fn root(real: PathBuf) -> Arc<Self> {
        Arc::new(Self {
            name: PathBuf::new(),
            real,
            camera: None,
            is_virtual: false,
            spelled: Spelled::Nothing,
            parent: None,
        })
    }

    pub fn read(self: &Arc<Self>, bounds: &Bounds) -> io::Result<DirContents> {
        let mut data = Vec::new();
        let mut indexes = Vec::new();
        let mut dirs = Vec::new();
        let mut skipped = Vec::new();
        for entry in fs::read_dir(&self.real)? {
            match self.item(&entry?, bounds) {
                Some(DirItem::Dir(dir)) => dirs.push(dir),
                Some(DirItem::Data(file)) => data.push(file),
                Some(DirItem::Index(name)) => indexes.push(name),
                Some(DirItem::Skipped(entry)) => skipped.push(entry),
                None => {}
            }
            check_count(dirs.len() + skipped.len() + data.len().max(indexes.len()))?;
        }
        data.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        indexes.sort_unstable();
        dirs.sort_by(|a, b| a.name.cmp(&b.name));

        let partners = pair_up(&data, &indexes);
        if self.is_virtual {
            // Its real directory has these already, and the `.sdj` files of the other indexes.
            skipped.clear();
        } else {
            let lone = lone_indexes(&data, &skipped, &indexes, &partners).into_iter();
            skipped.extend(lone.filter_map(|index| self.lone_index(index, bounds)));
        }
        skipped.sort_by(|a, b| a.problem.file.cmp(&b.problem.file));
        let mut recordings = Vec::with_capacity(data.len());
        let mut in_virtual_dirs = Vec::new();
        let mut named_cameras = BTreeSet::new();
        for (file, partner) in data.into_iter().zip(partners) {
            let mut pair = Pair {
                data: self.name.join(file.name),
                index: None,
            };
            if let Some(at) = partner {
                pair.index = Some(indexes[at].clone());
            }
            if let Some(named_camera) = file.named_camera {
                named_cameras.insert(named_camera);
                in_virtual_dirs.push(pair.data);
                continue;
            }
            recordings.push(ListedFile {
                pair: Arc::new(pair),
                inode: file.inode,
                target: file.target,
            });
        }
        dirs.extend(
            named_cameras
                .into_iter()
                .map(|camera| self.virtual_dir(camera)),
        );
        Ok(DirContents {
            recordings,
            dirs,
            in_virtual_dirs,
            skipped,
        })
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
        let camera = self.camera_name(self.camera_of(name, None, bounds).as_ref());
        Some(Loss::new(LossKind::NoData, problem).of_camera(&camera))
    }

    /// Notes that the link or folder of this `name` cannot be followed. Behind a missing index, no
    /// footage is lost.
    fn not_followed(
        self: &Arc<Self>,
        name: &OsStr,
        loss: Loss,
        bounds: &Bounds,
    ) -> Option<DirItem> {
        let camera = if has_extension(name.as_ref(), "sdj") {
            self.camera_of(name, None, bounds)
        } else if has_extension(name.as_ref(), "stx") || bounds.only.is_some() {
            loss.problem.warn();
            return None;
        } else {
            self.subfolder(name.to_owned(), PathBuf::new(), bounds)
                .camera
                .clone()
        };
        let camera = self.camera_name(camera.as_ref());
        Some(DirItem::Skipped(loss.of_camera(&camera)))
    }

    fn virtual_dir(self: &Arc<Self>, camera: OsString) -> Arc<Self> {
        Arc::new(Self {
            name: self.name.clone(),
            real: self.real.clone(),
            camera: Some(camera),
            is_virtual: true,
            spelled: self.spelled,
            parent: Some(Arc::clone(self)),
        })
    }

    fn subfolder(self: &Arc<Self>, name: OsString, real: PathBuf, bounds: &Bounds) -> Arc<Self> {
        let date = self.spelled.enter(&name);
        let is_named = bounds.camera_from == CameraFrom::Top
            && self.and_above().any(|dir| dir.camera.is_some());
        Arc::new(Self {
            name: self.name.join(&name),
            real,
            camera: (date.is_none() && !is_named).then_some(name),
            is_virtual: false,
            spelled: date.unwrap_or_default(),
            parent: Some(Arc::clone(self)),
        })
    }

    fn and_above(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |dir| dir.parent.as_deref())
    }

    /// The whole name of its camera, or of the one that has `added` behind that.
    pub fn camera_name(&self, added: Option<&OsString>) -> PathBuf {
        let above = Vec::from_iter(self.and_above().filter_map(|dir| dir.camera.as_ref()));
        above.into_iter().rev().chain(added).collect()
    }

    /// Whether `item` is a file of a chosen camera, or something that may lead to one.
    fn is_chosen(&self, item: &DirItem, bounds: &Bounds) -> bool {
        if bounds.cameras.is_empty() {
            return true;
        }
        let (camera, is_file) = match item {
            DirItem::Dir(dir) => (dir.camera_name(None), false),
            DirItem::Data(file) => (self.camera_name(file.named_camera.as_ref()), true),
            DirItem::Index(_) if self.is_virtual => return true,
            DirItem::Index(name) => {
                let added = self.camera_of(name, None, bounds);
                (self.camera_name(added.as_ref()), true)
            }
            DirItem::Skipped(loss) => (
                loss.camera.clone(),
                has_extension(&loss.problem.file, "sdj"),
            ),
        };
        let is_it = |chosen: &PathBuf| *chosen == camera || !is_file && chosen.starts_with(&camera);
        bounds.cameras.iter().any(is_it)
    }

    /// What a file's name adds to that of its camera. A link like `latest.sdj` goes by its target.
    fn camera_of(&self, name: &OsStr, target: Option<&Path>, bounds: &Bounds) -> Option<OsString> {
        if bounds.camera_from != CameraFrom::Name {
            return None;
        }
        let name = match target {
            Some(real) if real.starts_with(&bounds.root) && has_extension(real, "sdj") => {
                real.file_name()?
            }
            _ => name,
        };
        let is_in_day = self.and_above().any(|dir| dir.spelled == Spelled::Day);
        let camera = without_date(stem(name), is_in_day);
        (!camera.is_empty()).then(|| OsString::from_vec(camera))
    }

    /// Sorts `entry` into folder, `.sdj` or `.stx`. Anything else gives `None`, with a warning if it may have
    /// been meant as part of the archive. So does what `--camera` leaves out, without a warning.
    pub fn item(self: &Arc<Self>, entry: &DirEntry, bounds: &Bounds) -> Option<DirItem> {
        self.classify(entry, bounds)
            .filter(|item| self.is_chosen(item, bounds))
    }

    fn classify(self: &Arc<Self>, entry: &DirEntry, bounds: &Bounds) -> Option<DirItem> {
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
        let lost = |kind: LossKind, error: io::Error| {
            self.not_followed(
                &name,
                Loss::new(kind, Problem::io(&shown(), &error)),
                bounds,
            )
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
        if kind.is_dir() && self.is_virtual {
            return None;
        }
        if kind.is_dir() {
            let real = target.unwrap_or_else(|| entry.path());
            if self.and_above().count() > MAX_DEPTH {
                let cause = format!("more than {MAX_DEPTH} folders deep");
                let problem = Problem::new(&shown(), cause, "it is skipped");
                return self.not_followed(&name, Loss::new(LossKind::Oversized, problem), bounds);
            } else if self.and_above().any(|dir| dir.real.starts_with(&real)) {
                skip("a link that loops");
            } else if bounds.only.is_none() && bounds.fence.as_ref() != Some(&real) {
                return Some(DirItem::Dir(self.subfolder(name, real, bounds)));
            }
            return None;
        }
        let is_data = has_extension(name.as_ref(), "sdj");
        if !is_data && !has_extension(name.as_ref(), "stx") {
            return None;
        }
        if !kind.is_file() {
            skip("not a regular file");
            return None;
        }
        if is_data {
            let inode = entry.ino();
            let mut named_camera = self.camera_of(&name, target.as_deref(), bounds);
            if self.is_virtual && named_camera.take() != self.camera {
                return None;
            }
            return Some(DirItem::Data(DataFile {
                name,
                named_camera,
                inode,
                target,
            }));
        }
        Some(DirItem::Index(name))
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
    data: &[DataFile],
    skipped: &[Loss],
    indexes: &'a [OsString],
    partners: &[Option<usize>],
) -> Vec<&'a OsStr> {
    let paired: HashSet<usize> = partners.iter().flatten().copied().collect();
    let skipped = skipped.iter().map(|loss| &loss.problem.file);
    let skipped = skipped
        .filter(|file| has_extension(file, "sdj"))
        .filter_map(|file| file.file_name());
    let names = data.iter().map(|file| &*file.name).chain(skipped);
    let stems = LazyCell::new(|| HashSet::<_>::from_iter(names.map(|name| folded(stem(name)))));
    let is_lone =
        |at: &usize| !paired.contains(at) && !stems.contains(&folded(stem(&indexes[*at])));
    (0..indexes.len())
        .filter(is_lone)
        .map(|at| &*indexes[at])
        .collect()
}

/// Finds for each `.sdj` the index with the very same stem, or else one whose stem differs in case.
fn pair_up(data: &[DataFile], indexes: &[OsString]) -> Vec<Option<usize>> {
    let stems = || indexes.iter().map(|name| stem(name));
    let exact: HashMap<&[u8], usize> = stems().zip(0..).collect();
    let loose = LazyCell::new(|| stems().map(folded).zip(0..).collect::<HashMap<_, _>>());
    let mut partners = Vec::with_capacity(data.len());
    for file in data {
        let stem = stem(&file.name);
        partners.push(match exact.get(stem) {
            Some(at) => Some(*at),
            None => loose.get(&folded(stem)).copied(),
        });
    }
    partners
}
