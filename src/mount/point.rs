//! The mountpoint: checked, made if it is missing, and cleared of a dead mount.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem, Result};

pub struct Mountpoint {
    /// Absolute, without links.
    pub path: PathBuf,
    /// The folders that were made for it, outermost first. They go when it is dropped.
    made: Vec<PathBuf>,
}

impl Mountpoint {
    /// Changes nothing yet.
    pub fn new(path: &Path, archive: &Path) -> Result<Self> {
        let (real, archive_real) = (resolve(path, None).at(path)?, resolve(archive, None).at(archive)?);
        if real.starts_with(&archive_real) || archive_real.starts_with(&real) {
            let cause =
                format!("this archive and the mountpoint {} lie one inside the other", printable(path));
            return Err(Problem::new(archive, cause, "choose a mountpoint elsewhere"));
        }
        Ok(Self { path: real, made: Vec::new() })
    }

    pub fn prepare(&mut self) -> Result<()> {
        // `statfs` always reaches the driver, while `stat` may be answered from the cache.
        if rustix::fs::statvfs(&self.path).err() == Some(rustix::io::Errno::NOTCONN) {
            self.clear_dead_mount()?;
        }
        let missing: Vec<PathBuf> = self
            .path
            .ancestors()
            .take_while(|path| matches!(path.try_exists(), Ok(false)))
            .map(Path::to_owned)
            .collect();
        for path in missing.into_iter().rev() {
            fs::create_dir(&path).at(&path)?;
            self.made.push(path);
        }
        match fs::metadata(&self.path).at(&self.path)?.is_dir() {
            true => Ok(()),
            false => Err(Problem::new(&self.path, "not a folder", "name a folder to mount on")),
        }
    }

    fn clear_dead_mount(&self) -> Result<()> {
        let run = |program: &str, flags: &str| {
            Command::new(program)
                .args([flags, "--"])
                .arg(&self.path)
                .stderr(Stdio::null())
                .status()
                .is_ok_and(|status| status.success())
        };
        if self.is_ours() && (run("fusermount3", "-uz") || run("umount", "-l")) {
            log::warn!("{}: removed the mount of a driver that had died", printable(&self.path));
            return Ok(());
        }
        let remedy = format!("run `fusermount3 -uz {}` and mount again", printable(&self.path));
        Err(Problem::new(&self.path, "a driver that has died is still mounted here", remedy))
    }

    /// Whether the topmost mount here is of our type. The table writes four characters in octal.
    fn is_ours(&self) -> bool {
        let escape = |byte: &u8| {
            if b" \t\n\\".contains(byte) { format!("\\{byte:03o}").into_bytes() } else { vec![*byte] }
        };
        let wanted: Vec<u8> = self.path.as_os_str().as_bytes().iter().flat_map(escape).collect();
        let table = fs::read("/proc/self/mounts").unwrap_or_default();
        let mut mounts = table
            .rsplit(|byte| *byte == b'\n')
            .map(|line| line.split(|byte| *byte == b' ').collect::<Vec<_>>());
        mounts
            .find(|fields| fields.get(1) == Some(&&wanted[..]))
            .is_some_and(|fields| fields.get(2) == Some(&&b"fuse.sdjfs"[..]))
    }
}

impl Drop for Mountpoint {
    fn drop(&mut self) {
        for path in self.made.iter().rev() {
            _ = fs::remove_dir(path);
        }
    }
}
