//! The mountpoint: checked, made if it is missing, and cleared of a dead mount.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::os::fd::{BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use super::table;
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem, Result};
use crate::support::shell;

/// An attribute of a mount's top folder, which is not listed: what the mount was asked to show.
pub const REQUEST_XATTR: &str = "user.sdj.mount";

/// How long a command waits for another that is mounting at the same place.
const TURN_PATIENCE: Duration = Duration::from_secs(5);

pub struct Mountpoint {
    /// The absolute path, with links resolved.
    pub path: PathBuf,
    /// If the mountpoint was given as `/dev/fd/N`, this is the connection to the caller's mount.
    pub(super) handed: Option<OwnedFd>,
    /// The folders that were made for it, outermost first. They go when it is dropped.
    made: Vec<PathBuf>,
}

/// What is mounted at a mountpoint before we are.
#[derive(Debug, PartialEq, Eq)]
pub enum Occupant {
    Nothing,
    SameRequest,
    /// Another filesystem, of this type.
    Other(String),
}

impl Mountpoint {
    /// Checks the mountpoint, and changes nothing on the disk yet.
    pub fn new(path: &Path, archive: &Path) -> Result<Self> {
        if let Some(number) = fuse_descriptor(path) {
            // SAFETY: the descriptor was just seen to be open, and nothing closes it during this call.
            let handed = unsafe { BorrowedFd::borrow_raw(number) }
                .try_clone_to_owned()
                .at(path)?;
            return Ok(Self {
                path: path.to_owned(),
                handed: Some(handed),
                made: Vec::new(),
            });
        }
        let (real, archive_real) = (
            resolve(path, None).at(path)?,
            resolve(archive, None).at(archive)?,
        );
        if real.starts_with(&archive_real) || archive_real.starts_with(&real) {
            let cause = format!(
                "this archive and the mountpoint {} lie one inside the other",
                printable(path)
            );
            let remedy = "choose a mountpoint elsewhere";
            return Err(Problem::new(archive, cause, remedy));
        }
        Ok(Self {
            path: real,
            handed: None,
            made: Vec::new(),
        })
    }

    /// False for a mount that the caller has made.
    pub fn is_ours_to_unmount(&self) -> bool {
        self.handed.is_none()
    }

    pub(super) fn prepare(&mut self) -> Result<()> {
        while table::is_dead(&self.path) {
            self.clear_dead_mount()?;
        }
        let is_missing = |path: &&Path| matches!(path.try_exists(), Ok(false));
        let missing: Vec<PathBuf> = self
            .path
            .ancestors()
            .take_while(is_missing)
            .map(Path::to_owned)
            .collect();
        for path in missing.into_iter().rev() {
            match fs::create_dir(&path) {
                Ok(()) => self.made.push(path),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error).at(&path),
            }
        }
        if !fs::metadata(&self.path).at(&self.path)?.is_dir() {
            let remedy = "name a folder to mount on";
            return Err(Problem::new(&self.path, "not a folder", remedy));
        }
        Ok(())
    }

    /// Keeps other sdjfs commands from mounting here while the result is held, so that two which start
    /// at once do not both find the place free. Mounting goes on without if the folder cannot be locked.
    pub(super) fn take_turn(&self) -> Option<File> {
        let folder = File::open(&self.path).ok()?;
        let start = Instant::now();
        while matches!(folder.try_lock(), Err(TryLockError::WouldBlock))
            && start.elapsed() < TURN_PATIENCE
        {
            thread::sleep(Duration::from_millis(5));
        }
        Some(folder)
    }

    pub(super) fn occupant(&self, request: &str) -> Occupant {
        let Some(top) = table::top_at(&self.path) else {
            return Occupant::Nothing;
        };
        let mut shown = vec![0; request.len()];
        if top.is_sdjfs()
            && rustix::fs::getxattr(&self.path, REQUEST_XATTR, &mut shown[..]).is_ok()
            && shown == request.as_bytes()
        {
            return Occupant::SameRequest;
        }
        Occupant::Other(top.kind)
    }

    fn clear_dead_mount(&self) -> Result<()> {
        if table::top_at(&self.path).is_some_and(|top| top.is_sdjfs())
            && table::detach(&self.path).is_ok()
        {
            log::warn!(
                "{}: removed the mount of a driver that had died",
                printable(&self.path)
            );
            return Ok(());
        }
        let remedy = format!(
            "run `fusermount3 -uz {}` and mount again",
            shell::path(&self.path)
        );
        Err(Problem::new(
            &self.path,
            "a driver that has died is still mounted here",
            remedy,
        ))
    }
}

impl Drop for Mountpoint {
    fn drop(&mut self) {
        for path in self.made.iter().rev() {
            _ = fs::remove_dir(path);
        }
    }
}

/// N, if `path` is `/dev/fd/N` and that descriptor is open on `/dev/fuse`.
fn fuse_descriptor(path: &Path) -> Option<RawFd> {
    let number: RawFd = path.to_str()?.strip_prefix("/dev/fd/")?.parse().ok()?;
    let found = path.metadata().ok()?;
    let is_fuse =
        found.file_type().is_char_device() && found.rdev() == rustix::fs::makedev(10, 229);
    is_fuse.then_some(number)
}
