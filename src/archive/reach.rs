//! Tells footage that is gone from footage that is only out of reach.
//!
//! The system says "no such file", or shows an empty folder, both when files have been deleted and when their disk
//! has been unmounted. What differs is the table of mounts, or a link on the way that now leads nowhere.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::dir::Bounds;
use crate::support::mount_table::{self, Mount};
use crate::support::paths::{last_part, resolve};
use crate::support::problem::Problem;
use crate::support::shell;

/// The mountpoints at one moment.
pub struct Mountpoints(BTreeSet<PathBuf>);

/// The mountpoints that there were when the archive was opened, and those that have held one of its folders since.
pub struct Disks(Mutex<BTreeSet<PathBuf>>);

impl Mountpoints {
    pub fn contains(&self, path: &Path) -> bool {
        self.0.contains(path)
    }
    pub fn now() -> Self {
        Self(
            mount_table::all()
                .into_iter()
                .map(|mount| mount.point)
                .collect(),
        )
    }
}

impl Disks {
    pub fn new() -> Self {
        Self(Mutex::new(Mountpoints::now().0))
    }

    /// Fails if the filesystem that held the path `real` has been unmounted. `now` must have been taken after
    /// whatever was seen at that path.
    pub fn check(&self, real: &Path, now: &Mountpoints) -> io::Result<()> {
        let mut known = self.0.lock();
        for point in real.ancestors() {
            if now.0.contains(point) {
                known.insert(point.to_owned());
                break;
            }
            // The table is empty if it could not be read, and that says nothing.
            if known.contains(point) && !now.0.is_empty() {
                let cause = format!(
                    "the filesystem on the folder {} has been unmounted",
                    last_part(point)
                );
                return Err(io::Error::other(cause));
            }
        }
        Ok(())
    }
}

/// Fails if the folder that the user has named as `path` lies in a mount of sdjfs, which holds no recordings.
pub fn refuse_own_mount(path: &Path, real: &Path) -> Result<(), Problem> {
    let above = mount_table::all()
        .into_iter()
        .filter(|mount| real.starts_with(&mount.point));
    let Some(mount) = above
        .max_by_key(|mount| mount.point.as_os_str().len())
        .filter(Mount::is_sdjfs)
    else {
        return Ok(());
    };
    let remedy = format!(
        "name its archive, {}, or use the mount's selection folders, like {}",
        shell::path(&mount.source),
        shell::path(&mount.point.join("@motion"))
    );
    Err(Problem::new(
        path,
        "this is a mount of sdjfs, and no archive",
        remedy,
    ))
}

pub fn is_missing(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
    )
}

impl Bounds {
    /// Fails if the file or folder of this `name`, which the system has not found, may still exist.
    pub fn confirm_gone(&self, name: &Path) -> io::Result<()> {
        let real = resolve(&self.root.join(name), self.fence.as_deref())?;
        self.disks.check(&real, &Mountpoints::now())?;
        for path in name.ancestors().map(|above| self.root.join(above)) {
            if (path == self.root || path.is_symlink()) && !path.try_exists()? {
                let cause = format!("{} leads nowhere", last_part(&path));
                return Err(io::Error::other(cause));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(points: &[&str]) -> Mountpoints {
        Mountpoints(points.iter().map(PathBuf::from).collect())
    }

    #[test]
    fn a_folder_is_away_while_the_disk_that_held_it_is_not_mounted() {
        let disks = Disks(Mutex::default());
        let is_there =
            |path: &str, points: &[&str]| disks.check(path.as_ref(), &table(points)).is_ok();
        assert!(is_there("/media/a/gate", &["/"]));
        assert!(is_there("/media/a/gate", &["/", "/media/a"]));
        assert!(!is_there("/media/a/gate", &["/"]));
        assert!(is_there("/media/ab", &["/"]));
        assert!(is_there("/media/a/gate", &["/", "/media/a"]));
    }
}
