//! Opens a disk or an image of one, and refuses the formats in which its bytes do not lie as they are.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{Seek, SeekFrom};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::{Path, PathBuf};

use rustix::fs::Advice;

use crate::support::paths::printable;
use crate::support::problem::{At, Problem, Result};

const EWFMOUNT: &str = "open it with `ewfmount IMAGE FOLDER`, and recover from FOLDER/ewf1";
const QEMU_NBD: &str = "attach it with `sudo qemu-nbd --read-only --connect /dev/nbd0 IMAGE`, and recover from \
                        /dev/nbd0, or copy it with `qemu-img convert -O raw IMAGE raw.img`";
const PARTCLONE: &str = "restore it with `partclone.restore --restore_raw_file -s IMAGE -O raw.img`, but it holds no \
                         deleted files, so make a raw image of the disk if you can";
const NTFSCLONE: &str = "restore it with `ntfsclone --restore-image --output raw.img IMAGE`, but it holds no deleted \
                         files, so make a raw image of the disk if you can";

/// A format by what it starts with, with what it is called and how to get at the disk in it.
pub struct Container {
    start: &'static [u8],
    pub name: &'static str,
    pub remedy: &'static str,
}

const fn container(start: &'static [u8], name: &'static str, remedy: &'static str) -> Container {
    Container {
        start,
        name,
        remedy,
    }
}

static CONTAINERS: [Container; 17] = [
    container(b"EVF\x09\r\n\xFF\0", "an E01 image", EWFMOUNT),
    container(b"EVF2\r\n\x81\0", "an Ex01 image", EWFMOUNT),
    container(b"vhdxfile", "a VHDX image", QEMU_NBD),
    container(b"conectix", "a dynamic VHD image", QEMU_NBD),
    container(b"QFI\xFB", "a QCOW image", QEMU_NBD),
    container(b"KDMV", "a VMDK image", QEMU_NBD),
    container(
        b"# Disk DescriptorFile",
        "the descriptor of a VMDK image",
        QEMU_NBD,
    ),
    container(b"<<< ", "a VDI image", QEMU_NBD),
    container(b"partclone-image", "a partclone image", PARTCLONE),
    container(b"\0ntfsclone-image", "an ntfsclone image", NTFSCLONE),
    container(b"PK\x03\x04", "a zip file", "unpack it with `unzip IMAGE`"),
    container(b"7z\xBC\xAF\x27\x1C", "a 7z file", "unpack it with `7z x`"),
    container(
        b"\x1F\x8B\x08",
        "compressed",
        "unpack it with `gzip -dc IMAGE >raw.img`",
    ),
    container(
        b"\xFD7zXZ\0",
        "compressed",
        "unpack it with `xz -dc IMAGE >raw.img`",
    ),
    container(
        b"\x28\xB5\x2F\xFD",
        "compressed",
        "unpack it with `zstd -dc IMAGE >raw.img`",
    ),
    container(
        b"\x04\x22\x4D\x18",
        "compressed",
        "unpack it with `lz4 -dc IMAGE >raw.img`",
    ),
    container(
        b"BZh",
        "compressed",
        "unpack it with `bzip2 -dc IMAGE >raw.img`",
    ),
];

/// These may also be a device, or one partition of the disk.
static LUKS: Container = container(
    b"LUKS\xBA\xBE",
    "an encrypted LUKS volume",
    "unlock that with `sudo cryptsetup open --readonly VOLUME unlocked`, and recover from /dev/mapper/unlocked",
);
static BITLOCKER: Container = container(
    b"\xEB\x58\x90-FVE-FS-",
    "an encrypted BitLocker volume",
    "unlock that with `sudo cryptsetup open --type bitlk --readonly VOLUME unlocked`, and recover from /dev/mapper/unlocked",
);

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
        let mut start = [0; 32];
        // A first sector that cannot be read is one more bad sector.
        _ = file.read_at(&mut start, 0);
        let format = CONTAINERS
            .iter()
            .find(|one| kind.is_file() && start.starts_with(one.start));
        if let Some(Container { name, remedy, .. }) = format.or(encryption_of(&start)) {
            return Err(Problem::new(
                path,
                format!("is {name}, and not a raw image"),
                remedy,
            ));
        }
        if let Some(other) =
            neighbouring_parts(path).find(|other| kind.is_file() && other.is_file())
        {
            let cause = format!(
                "is only a part of an image, which has {} too",
                printable(&other)
            );
            let remedy = "join the parts with `cat PART... >raw.img`; if it is a whole disk, rename it to end in .img";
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

/// The encrypted volume that starts with these `bytes`, if one does.
#[inline]
pub fn encryption_of(bytes: &[u8]) -> Option<&'static Container> {
    [&LUKS, &BITLOCKER]
        .into_iter()
        .find(|one| bytes.first() == one.start.first() && bytes.starts_with(one.start))
}

/// The names that the next and the previous part would have if `path` were a part of an image. Imagers count in
/// digits, as in `disk.001` and `disk-f001.vmdk`, and `split` counts from `aa`.
fn neighbouring_parts(path: &Path) -> impl Iterator<Item = PathBuf> {
    let name = path.as_os_str().as_bytes();
    let (counted, ending) = name.split_at(name.strip_suffix(b".vmdk").unwrap_or(name).len());
    let digits = counted
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let (stem, number) = counted.split_at(counted.len() - digits);
    let number = String::from_utf8_lossy(number)
        .parse::<u32>()
        .ok()
        .filter(|_| digits >= 2);
    let numbers = [
        number.and_then(|own| own.checked_add(1)),
        number.and_then(|own| own.checked_sub(1)),
    ];
    let numbered = numbers
        .into_iter()
        .flatten()
        .map(move |other| [stem, format!("{other:0digits$}").as_bytes(), ending].concat());
    let lettered = name.strip_suffix(b"aa").map(|stem| [stem, b"ab"].concat());
    numbered
        .chain(lettered)
        .map(|other| OsString::from_vec(other).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_counted_in_digits_or_in_letters() {
        let others = |name: &str| {
            Vec::from_iter(neighbouring_parts(name.as_ref()).map(|path| printable(&path))).join(" ")
        };
        let names = [
            "a/disk.009",
            "disk.000",
            "disk-f001.vmdk",
            "disk.img.aa",
            "disk.img",
            "sdb1",
        ];
        let expected = [
            "a/disk.010 a/disk.008",
            "disk.001",
            "disk-f002.vmdk disk-f000.vmdk",
            "disk.img.ab",
            "",
            "",
        ];
        assert_eq!(names.map(others), expected);
    }
}
