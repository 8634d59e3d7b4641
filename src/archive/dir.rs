//! One directory of the archive: what it holds, with links followed and files paired.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::dates::Spelled;
use crate::recording::Pair;
use crate::support::paths::resolve;
use crate::support::problem::Problem;

/// Folders deeper than this below the archive are not entered.
pub const MAX_DEPTH: usize = 32;

#[derive(Debug, PartialEq, Eq)]
pub struct Dir {
    /// Below the archive.
    pub name: PathBuf,
    /// Absolute, without links.
    pub real: PathBuf,
    /// `None` unless its name is part of a date.
    pub date: Option<Spelled>,
    parent: Option<Arc<Dir>>,
}

/// Where looking stops.
pub struct Bounds {
    pub root: PathBuf,
    /// Our own mountpoint.
    pub fence: Option<PathBuf>,
    /// The stem of the one recording that makes up the archive, if it was named by a file.
    pub only: Option<OsString>,
}

/// A `.sdj` as its directory lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    pub pair: Arc<Pair>,
    /// Changes when another file is moved over it.
    pub inode: u64,
    /// Where it leads, if it is a link.
    pub target: Option<PathBuf>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Contents {
    /// In order of name, as are the `dirs`.
    pub recordings: Vec<Listed>,
    pub dirs: Vec<Arc<Dir>>,
}

pub enum Item {
    Dir(Arc<Dir>),
    Data(DataFile),
    Index(OsString),
}

/// A `.sdj` that has not been paired yet. See [`Listed`].
pub struct DataFile {
    pub name: OsString,
    inode: u64,
    target: Option<PathBuf>,
}

impl Dir {
    pub fn root(real: PathBuf) -> Arc<Self> {
        Arc::new(Self {
            name: PathBuf::new(),
            real,
            date: None,
            parent: None,
        })
    }

    pub fn read(self: &Arc<Self>, bounds: &Bounds) -> io::Result<Contents> {
        let mut data = Vec::new();
        let mut indexes = Vec::new();
        let mut dirs = Vec::new();
        for entry in fs::read_dir(&self.real)? {
            match self.item(&entry?, bounds) {
                Some(Item::Dir(dir)) => dirs.push(dir),
                Some(Item::Data(file)) => data.push(file),
                Some(Item::Index(name)) => indexes.push(name),
                None => {}
            }
        }
        data.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        indexes.sort_unstable();
        dirs.sort_by(|a, b| a.name.cmp(&b.name));

        let partners = pair_up(&data, &indexes);
        let mut is_paired = vec![false; indexes.len()];
        let mut recordings = Vec::with_capacity(data.len());
        for (file, partner) in data.into_iter().zip(partners) {
            let mut pair = Pair {
                data: self.name.join(file.name),
                index: None,
            };
            if let Some(at) = partner {
                is_paired[at] = true;
                pair.index = Some(indexes[at].clone());
            }
            recordings.push(Listed {
                pair: Arc::new(pair),
                inode: file.inode,
                target: file.target,
            });
        }
        for (index, is_paired) in indexes.iter().zip(is_paired) {
            if !is_paired {
                let path = bounds.root.join(&self.name).join(index);
                let cause = "an index without its .sdj";
                Problem::new(&path, cause, "it holds no pictures and is skipped").warn();
            }
        }
        Ok(Contents { recordings, dirs })
    }

    /// What `entry` is to us. `None` for anything else, after a warning if it may have been meant for us.
    pub fn item(self: &Arc<Self>, entry: &DirEntry, bounds: &Bounds) -> Option<Item> {
        let name = entry.file_name();
        if let Some(only) = &bounds.only
            && folded(stem(&name)) != folded(only.as_bytes())
        {
            return None;
        }
        let shown = || bounds.root.join(&self.name).join(&name);
        let skip = |cause: &str| Problem::new(&shown(), cause, "it is skipped").warn();
        let mut kind = entry.file_type().ok()?;
        let mut target = None;
        if kind.is_symlink() {
            let warn = |error: io::Error| Problem::io(&shown(), &error).warn();
            let real = resolve(&entry.path(), bounds.fence.as_deref())
                .map_err(warn)
                .ok()?;
            if bounds.fence.as_ref() == Some(&real) {
                skip("a link into the mountpoint");
                return None;
            }
            kind = fs::metadata(&real).map_err(warn).ok()?.file_type();
            target = Some(real);
        }
        if kind.is_dir() {
            let real = target.unwrap_or_else(|| entry.path());
            let mut above = std::iter::successors(Some(self), |dir| dir.parent.as_ref());
            if above.clone().count() > MAX_DEPTH {
                skip(&format!("more than {MAX_DEPTH} folders deep"));
            } else if above.any(|dir| dir.real.starts_with(&real)) {
                skip("a link that loops");
            } else if bounds.only.is_none() && bounds.fence.as_ref() != Some(&real) {
                let date = self.date.unwrap_or_default().enter(&name);
                let dir = Self {
                    name: self.name.join(&name),
                    real,
                    date,
                    parent: Some(Arc::clone(self)),
                };
                return Some(Item::Dir(Arc::new(dir)));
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
            return Some(Item::Data(DataFile {
                name,
                inode,
                target,
            }));
        }
        Some(Item::Index(name))
    }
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

/// For each `.sdj`, the index with the very same stem, or else one whose stem differs in case.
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
