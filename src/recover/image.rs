//! Opens a disk or an image of one, and refuses the formats in which its bytes do not lie as they are.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::{Path, PathBuf};

use rustix::fs::Advice;

use crate::support::problem::{At, Problem, Result};

const EWFMOUNT: &str = "open it with `ewfmount IMAGE FOLDER`, and recover from FOLDER/ewf1";
const QEMU_NBD: &str = "attach it with `sudo qemu-nbd --read-only --connect /dev/nbd0 IMAGE`, and recover from \
                        /dev/nbd0, or copy it with `qemu-img convert -O raw IMAGE raw.img`";

/// What each format starts with, what it is called, and how to get at the disk in it.
const CONTAINERS: [(&[u8], &str, &str); 9] = [
    (b"EVF\x09\r\n\xFF\0", "an E01 image", EWFMOUNT),
    (b"EVF2\r\n\x81\0", "an Ex01 image", EWFMOUNT),
    (b"vhdxfile", "a VHDX image", QEMU_NBD),
    (b"conectix", "a dynamic VHD image", QEMU_NBD),
    (b"QFI\xFB", "a QCOW image", QEMU_NBD),
    (b"KDMV", "a VMDK image", QEMU_NBD),
    (b"<<< ", "a VDI image", QEMU_NBD),
    (b"PK\x03\x04", "a zip file", "unpack it with `unzip IMAGE`"),
    (b"7z\xBC\xAF\x27\x1C", "a 7z file", "unpack it with `7z x`"),
];
/// What the files of each compressing program start with.
const COMPRESSORS: [(&[u8], &str); 5] = [
    (b"\x1F\x8B\x08", "gzip"),
    (b"\xFD7zXZ\0", "xz"),
    (b"\x28\xB5\x2F\xFD", "zstd"),
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"BZh", "bzip2"),
];

pub struct Image {
    pub path: PathBuf,
    /// It is open for reading only.
    pub file: File,
    pub len: u64,
}

impl Image {
    pub fn open(path: &Path) -> Result<Self> {
        let kind = fs::metadata(path).at(path)?.file_type();
        if !kind.is_file() && !kind.is_block_device() {
            let remedy =
                "name a device such as /dev/sdb, or an image file; `sdjfs info` reads a folder";
            return Err(Problem::new(
                path,
                "is neither a disk nor an image of one",
                remedy,
            ));
        }
        let mut file = File::open(path).at(path)?;
        // The size of a device is not in its attributes.
        let len = file.seek(SeekFrom::End(0)).at(path)?;
        let mut start = [0; 8];
        // A first sector that cannot be read is one more bad sector.
        if kind.is_file()
            && file.read_exact_at(&mut start, 0).is_ok()
            && let Some((name, remedy)) = container_of(&start)
        {
            let cause = format!("is {name}, and not a raw image");
            return Err(Problem::new(path, cause, remedy));
        }
        _ = rustix::fs::fadvise(&file, 0, None, Advice::Sequential);
        Ok(Self {
            path: path.to_owned(),
            file,
            len,
        })
    }
}

/// The name of the format whose files `start` so, and how to get at the disk in it.
fn container_of(start: &[u8]) -> Option<(&'static str, String)> {
    if let Some((_, name, remedy)) = CONTAINERS.iter().find(|one| start.starts_with(one.0)) {
        return Some((name, (*remedy).to_owned()));
    }
    let (_, program) = COMPRESSORS.iter().find(|one| start.starts_with(one.0))?;
    let remedy = format!("unpack it with `{program} -dc IMAGE >raw.img`");
    Some(("compressed", remedy))
}
