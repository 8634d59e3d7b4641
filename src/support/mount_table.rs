//! The kernel's table of mounts.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use rustix::fs::{Dev, makedev};

/// One line of `/proc/self/mountinfo`.
#[derive(Debug, PartialEq, Eq)]
pub struct Mount {
    pub id: u32,
    pub parent: u32,
    pub device: Dev,
    pub point: PathBuf,
    pub kind: String,
    /// For a disk, the path of its device.
    pub source: PathBuf,
    /// For an overlay, the folder that its changes are written to.
    pub upper_folder: Option<PathBuf>,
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
        let mut options = fields.get(dash + 3)?.split(|byte| *byte == b',');
        let upper_folder = options.find_map(|option| unescape(option.strip_prefix(b"upperdir=")?));
        Some(Self {
            upper_folder,
            id: text(0)?.parse().ok()?,
            parent: text(1)?.parse().ok()?,
            device: makedev(major.parse().ok()?, minor.parse().ok()?),
            point: unescape(fields.get(4)?)?,
            kind: text(dash + 1)?.to_owned(),
            source: unescape(fields.get(dash + 2)?)?,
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
            source: "/archive".into(),
            upper_folder: None,
        };
        assert_eq!(Mount::parse(line), Some(expected));
        assert_eq!(Mount::parse(b""), None);
    }
}
