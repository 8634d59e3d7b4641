//! The kernel's table of mounts, and taking one of them down.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use rustix::fs::{AtFlags, CWD, Dev, StatxFlags, makedev};
use rustix::io::Errno;
use rustix::mount::UnmountFlags;

/// One line of `/proc/self/mountinfo`.
#[derive(Debug, PartialEq, Eq)]
pub struct Mount {
    pub id: u32,
    pub parent: u32,
    pub device: Dev,
    pub point: PathBuf,
    pub kind: String,
}

impl Mount {
    pub fn is_sdjfs(&self) -> bool {
        self.kind == "fuse.sdjfs"
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let fields: Vec<&[u8]> = line.split(|byte| *byte == b' ').collect();
        let text = |at: usize| str::from_utf8(fields.get(at)?).ok();
        let (major, minor) = text(2)?.split_once(':')?;
        let dash = fields.iter().position(|field| *field == b"-")?;
        Some(Self {
            id: text(0)?.parse().ok()?,
            parent: text(1)?.parse().ok()?,
            device: makedev(major.parse().ok()?, minor.parse().ok()?),
            point: unescape(fields.get(4)?)?,
            kind: text(dash + 1)?.to_owned(),
        })
    }
}

/// The table writes blanks and backslashes as a backslash and three octal digits.
fn unescape(field: &[u8]) -> Option<PathBuf> {
    let mut pieces = field.split(|byte| *byte == b'\\');
    let mut bytes = pieces.next()?.to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(3)?;
        bytes.push(u8::from_str_radix(str::from_utf8(digits).ok()?, 8).ok()?);
        bytes.extend_from_slice(rest);
    }
    Some(OsString::from_vec(bytes).into())
}

/// Every mount. None where `/proc` is missing.
pub fn all() -> Vec<Mount> {
    let table = fs::read("/proc/self/mountinfo").unwrap_or_default();
    table
        .split(|byte| *byte == b'\n')
        .filter_map(Mount::parse)
        .collect()
}

/// The mount that is seen at `path`, if that is a mountpoint.
pub fn top_at(path: &Path) -> Option<Mount> {
    let mut stack = all();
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_with_optional_fields_and_escapes() {
        let line =
            br"61 29 0:52 / /mnt/a\040b\134 ro,nosuid shared:7 master:1 - fuse.sdjfs /archive ro";
        let expected = Mount {
            id: 61,
            parent: 29,
            device: makedev(0, 52),
            point: r"/mnt/a b\".into(),
            kind: "fuse.sdjfs".into(),
        };
        assert_eq!(Mount::parse(line), Some(expected));
        assert_eq!(Mount::parse(b""), None);
    }
}
