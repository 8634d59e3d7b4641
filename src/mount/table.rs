//! What is mounted at a path, and taking it down.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::fs::{AtFlags, CWD, Dev, StatxFlags, makedev};
use rustix::io::Errno;
use rustix::mount::UnmountFlags;

use crate::support::mount_table::{self, Mount};

/// The mount that is seen at `path`, if that is a mountpoint.
pub fn top_at(path: &Path) -> Option<Mount> {
    let mut stack = mount_table::all();
    stack.retain(|mount| mount.point == path);
    let covered: Vec<u32> = stack.iter().map(|mount| mount.parent).collect();
    stack
        .into_iter()
        .rfind(|mount| !covered.contains(&mount.id))
}

/// The filesystem that `path` leads to. Its driver, which may be busy or dead, is not asked if that can
/// be helped.
pub fn device_at(path: &Path) -> io::Result<Dev> {
    match rustix::fs::statx(CWD, path, AtFlags::STATX_DONT_SYNC, StatxFlags::empty()) {
        Ok(found) => Ok(makedev(found.stx_dev_major, found.stx_dev_minor)),
        Err(_) => match top_at(path) {
            Some(mount) => Ok(mount.device),
            None => Ok(rustix::fs::stat(path)?.st_dev),
        },
    }
}

/// Whether the driver of the mount at `path` has died. `statfs` always reaches the driver, while `stat`
/// may be answered from the cache.
pub fn is_dead(path: &Path) -> bool {
    matches!(
        rustix::fs::statvfs(path),
        Err(Errno::NOTCONN | Errno::CONNABORTED)
    )
}

/// Unmounts what is seen at `path`, even if it is in use.
pub fn detach(path: &Path) -> io::Result<()> {
    match rustix::mount::unmount(path, UnmountFlags::DETACH | UnmountFlags::NOFOLLOW) {
        Err(Errno::PERM) => {}
        result => return Ok(result?),
    }
    let chosen = std::env::var_os("FUSERMOUNT_PATH");
    for helper in chosen
        .into_iter()
        .chain(["fusermount3".into(), "fusermount".into()])
    {
        let status = Command::new(helper)
            .args(["-uz", "--"])
            .arg(path)
            .stderr(Stdio::null())
            .status();
        match status {
            Ok(status) if status.success() => return Ok(()),
            Ok(_) => break,
            Err(_) => {}
        }
    }
    Err(Errno::PERM.into())
}
