//! One directory of the archive: what it holds, with links followed and files paired.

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
use crate::support::problem::{At, Problem};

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
    Data {
        name: OsString,
        inode: u64,
        target: Option<PathBuf>,
    },
    Index(OsString),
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
        let (mut data, mut indexes, mut dirs) = (Vec::new(), Vec::new(), Vec::new());
        for entry in fs::read_dir(&self.real)? {
            match self.item(&entry?, bounds) {
                Some(Item::Dir(dir)) => dirs.push(dir),
                Some(Item::Data {
                    name,
                    inode,
                    target,
                }) => data.push((name, inode, target)),
                Some(Item::Index(name)) => indexes.push(name),
                None => {}
            }
        }
        data.sort_unstable();
        indexes.sort_unstable();
        dirs.sort_by(|a, b| a.name.cmp(&b.name));
        let partners = pair_up(data.iter().map(|(name, ..)| name.as_os_str()), &indexes);
        let mut paired = vec![false; indexes.len()];
        let list = |((name, inode, target), partner): (
            (OsString, u64, Option<PathBuf>),
            Option<usize>,
        )| {
            partner.inspect(|at| paired[*at] = true);
            let pair = Pair {
                data: self.name.join(name),
                index: partner.map(|at| indexes[at].clone()),
            };
            Listed {
                pair: Arc::new(pair),
                inode,
                target,
            }
        };
        let recordings = data.into_iter().zip(partners).map(list).collect();
        for (orphan, _) in indexes.iter().zip(paired).filter(|(_, paired)| !paired) {
            let path = bounds.root.join(&self.name).join(orphan);
            Problem::new(
                &path,
                "an index without its .sdj",
                "it holds no pictures and is skipped",
            )
            .warn();
        }
        Ok(Contents { recordings, dirs })
    }

    /// What `entry` is to us. `None` for anything else, after a warning if it may have been meant for us.
    pub fn item(self: &Arc<Self>, entry: &DirEntry, bounds: &Bounds) -> Option<Item> {
        let name = entry.file_name();
        if bounds
            .only
            .as_ref()
            .is_some_and(|only| !same_stem(stem(&name), only.as_bytes()))
        {
            return None;
        }
        let shown = || bounds.root.join(&self.name).join(&name);
        let skip = |cause: &str| Problem::new(&shown(), cause, "it is skipped").warn();
        let (mut kind, mut target) = (entry.file_type().ok()?, None);
        if kind.is_symlink() {
            let real = resolve(&entry.path(), bounds.fence.as_deref())
                .at(&shown())
                .inspect_err(Problem::warn)
                .ok()?;
            if bounds.fence.as_ref() == Some(&real) {
                skip("a link into the mountpoint");
                return None;
            }
            kind = fs::metadata(&real)
                .at(&shown())
                .inspect_err(Problem::warn)
                .ok()?
                .file_type();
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
                let date = self.date.unwrap_or_default().then(&name);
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
        match (
            has_extension(name.as_ref(), "sdj"),
            has_extension(name.as_ref(), "stx"),
        ) {
            (false, false) => None,
            _ if !kind.is_file() => {
                skip("not a regular file");
                None
            }
            (true, _) => Some(Item::Data {
                name,
                inode: entry.ino(),
                target,
            }),
            (_, true) => Some(Item::Index(name)),
        }
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    let name = path.as_os_str().as_bytes();
    name.last_chunk::<4>().is_some_and(|[dot, rest @ ..]| {
        *dot == b'.' && rest.eq_ignore_ascii_case(extension.as_bytes())
    })
}

/// The name without its dot and three letters.
pub fn stem(name: &OsStr) -> &[u8] {
    &name.as_bytes()[..name.len().saturating_sub(4)]
}

fn same_stem(a: &[u8], b: &[u8]) -> bool {
    folded(a) == folded(b)
}

fn folded(stem: &[u8]) -> Vec<u8> {
    str::from_utf8(stem).map_or_else(
        |_| stem.to_ascii_lowercase(),
        |stem| stem.to_lowercase().into_bytes(),
    )
}

/// For each `.sdj`, the index with the very same stem, or else one whose stem differs in case.
fn pair_up<'a>(data: impl Iterator<Item = &'a OsStr>, indexes: &[OsString]) -> Vec<Option<usize>> {
    let numbered = || indexes.iter().map(|name| stem(name)).zip(0..);
    let exact: HashMap<&[u8], usize> = numbered().collect();
    let loose = std::cell::LazyCell::new(|| {
        numbered()
            .map(|(stem, at)| (folded(stem), at))
            .collect::<HashMap<_, _>>()
    });
    data.map(|name| {
        exact
            .get(stem(name))
            .or_else(|| loose.get(&folded(stem(name))))
            .copied()
    })
    .collect()
}
