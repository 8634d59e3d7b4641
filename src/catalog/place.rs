//! Where the catalog lives. It tells when and where there was motion, so it is its owner's alone.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::process::geteuid;

use crate::support::paths::resolve;
use crate::support::problem::{Problem, Result};

pub(super) const REMEDY: &str = "sdjfs goes on without a catalog; --catalog names another folder";

/// The user's cache folder. Root, with no home or with another user's as under sudo, gets the system's.
pub fn default_folder() -> Option<PathBuf> {
    let variable =
        |name: &str| Some(PathBuf::from(std::env::var_os(name)?)).filter(|path| path.is_absolute());
    let cache = match variable("XDG_CACHE_HOME") {
        Some(cache) => Some(cache),
        None => variable("HOME")
            .filter(|home| home.parent().is_some() && home.is_dir())
            .map(|home| home.join(".cache")),
    };
    match cache {
        Some(cache) if !geteuid().is_root() || !is_another_users(&cache) => {
            Some(cache.join("sdjfs"))
        }
        _ if geteuid().is_root() => Some("/var/cache/sdjfs".into()),
        _ => None,
    }
}

/// Whether the nearest folder of `path` that exists belongs to another user.
fn is_another_users(path: &Path) -> bool {
    let nearest = path.ancestors().find_map(|folder| folder.metadata().ok());
    matches!(nearest, Some(found) if found.uid() != geteuid().as_raw())
}

/// Makes the folder and the file in it, if they are missing. SQLite gives its other files the same
/// mode. A file that is there is not opened: closing it would drop the locks of this process.
pub(super) fn prepare(folder: &Path, name: &str) -> Result<()> {
    let path = folder.join(name);
    let refusal = |cause: &dyn std::fmt::Display| Problem::new(&path, cause, REMEDY);
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)
        .map_err(|error| refusal(&error))?;
    match File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(&path)
    {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(refusal(&error)),
        _ => {}
    }
    let found = path.symlink_metadata().map_err(|error| refusal(&error))?;
    if !found.is_file() || found.uid() != geteuid().as_raw() {
        return Err(refusal(&"not a file of this user's own"));
    }
    if found.mode() & 0o077 != 0 {
        fs::set_permissions(&path, Permissions::from_mode(found.mode() & 0o700))
            .map_err(|error| refusal(&error))?;
    }
    Ok(())
}

/// The catalog's `folder` without links, unless it lies in the archive, which is never written to,
/// or in the mount, which would wait for itself.
pub fn outside(folder: &Path, archive: &Path, mountpoint: Option<&Path>) -> Option<PathBuf> {
    let real = resolve(folder, mountpoint).ok()?;
    if real.starts_with(archive) || matches!(mountpoint, Some(point) if real.starts_with(point)) {
        let cause = "the catalog cannot lie inside the archive or the mountpoint";
        Problem::new(
            folder,
            cause,
            "none is kept; --catalog names another folder",
        )
        .warn();
        return None;
    }
    Some(real)
}
