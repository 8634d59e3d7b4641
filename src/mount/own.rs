//! Ending our own mount, and no other.
//!
//! Unmounting goes by path, and by now the path may lead elsewhere: our mount may have been detached
//! while a file was open, and another made in its place or on top of it. The device number tells.

use std::io::{self, PipeWriter, Read, Write};
use std::path::{Path, PathBuf};

use rustix::fs::Dev;

use super::daemon::{self, Inherited};
use super::table;
use crate::support::mount_table;
use crate::support::problem::{At, Problem, Result};

pub struct OwnMount {
    path: PathBuf,
    device: Dev,
}

impl OwnMount {
    /// The mount that was made at `path` a moment ago.
    pub fn just_made(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            device: table::device_at(path).at(path)?,
        })
    }

    /// The caller knows that the filesystem still exists: once it is gone, its number is given out again.
    pub fn unmount(&self) -> Result<()> {
        let mounts = mount_table::all();
        let own = mounts
            .iter()
            .find(|mount| mount.device == self.device && mount.point == self.path);
        if let Some(own) = own
            && mounts.iter().any(|mount| mount.parent == own.id)
        {
            let remedy = "unmount that one, and then what is left of this";
            Problem::new(
                &self.path,
                "not unmounted, because another mount lies on top",
                remedy,
            )
            .warn();
            return Ok(());
        }
        match table::device_at(&self.path) {
            Ok(device) if device == self.device => table::detach(&self.path).at(&self.path),
            _ => Ok(()),
        }
    }
}

/// `auto_unmount`: a process that outlives a killed driver, and removes its mount. The one that
/// fusermount3 offers would have fuser open the mount to all users.
pub struct Janitor(PipeWriter);

impl Janitor {
    /// Must be called while the process has one thread, and before FUSE is opened.
    pub fn start(path: &Path, inherited: &Inherited) -> io::Result<Self> {
        let (mut line, writer) = io::pipe()?;
        if !daemon::fork()? {
            return Ok(Self(writer));
        }
        drop(writer);
        _ = daemon::leave_caller(inherited);
        let mut device = [0; size_of::<Dev>()];
        if line.read_exact(&mut device).is_ok() {
            // The line ends when the driver does.
            _ = line.read(&mut [0]);
            if table::is_dead(path) {
                _ = OwnMount {
                    path: path.to_owned(),
                    device: Dev::from_ne_bytes(device),
                }
                .unmount();
            }
        }
        std::process::exit(0)
    }

    pub fn watch(&mut self, mount: &OwnMount) -> io::Result<()> {
        self.0.write_all(&mount.device.to_ne_bytes())
    }
}
