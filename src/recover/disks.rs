//! Refuses to write to the disk that is being read. Every new byte there could take the place of deleted footage.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Dev, major, minor};

use super::image::Image;
use crate::support::mount_table::{self, Mount};
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem, Result};

/// Devices and images are not stacked deeper than this.
const MAX_DEPTH: usize = 8;

/// Something that holds a filesystem.
#[derive(PartialEq)]
enum Medium {
    /// A whole disk or a mapped device, by its folder in sysfs, or else by its number.
    Device(PathBuf),
    File(ImageFile),
}

/// It is known by the numbers of its filesystem and its inode, whatever its path.
struct ImageFile {
    numbers: (u64, u64),
    path: PathBuf,
}

impl PartialEq for ImageFile {
    fn eq(&self, other: &Self) -> bool {
        self.numbers == other.numbers
    }
}

pub fn keep_off(image: &Image, dest: &Path) -> Result<()> {
    let written = media_below(
        &resolve(dest, None).at(dest)?,
        &mount_table::all(),
        MAX_DEPTH,
    );
    if media_of(&image.path, MAX_DEPTH)
        .iter()
        .any(|read| written.contains(read))
    {
        let cause = format!(
            "lies on {}, where it would overwrite deleted footage",
            printable(&image.path)
        );
        return Err(Problem::new(dest, cause, "choose a folder on another disk"));
    }
    Ok(())
}

/// All that a write to `path` changes: what its filesystem is made of, and what those images lie on in turn.
fn media_below(path: &Path, mounts: &[Mount], depth: usize) -> Vec<Medium> {
    let holding = mounts.iter().filter(|mount| path.starts_with(&mount.point));
    let nearest = holding.max_by_key(|mount| mount.point.as_os_str().len());
    let Some((mount, deeper)) = nearest.zip(depth.checked_sub(1)) else {
        return Vec::new();
    };
    // The source counts too, since btrfs and FUSE give their mounts numbers of their own.
    let mut media = media_of_device(mount.device, deeper);
    if mount.source.is_absolute() {
        media.extend(media_of(&mount.source, deeper));
    }
    if mount.kind == "btrfs" {
        media.extend(other_devices_of_btrfs(&media, deeper));
    }
    // An overlay writes to its upper folder, and a FUSE filesystem such as bindfs to the folder that is its source.
    let images = media.iter().filter_map(|medium| match medium {
        Medium::File(file) => Some(file.path.clone()),
        Medium::Device(_) => None,
    });
    let source_folder =
        Some(mount.source.clone()).filter(|source| source.is_absolute() && source.is_dir());
    for below in Vec::from_iter(
        images
            .chain(mount.upper_folder.clone())
            .chain(source_folder),
    ) {
        media.extend(media_below(
            &below.canonicalize().unwrap_or(below),
            mounts,
            deeper,
        ));
    }
    media
}

/// A btrfs may span several devices, and the table of mounts names only one of them.
fn other_devices_of_btrfs(known: &[Medium], depth: usize) -> Vec<Medium> {
    let entries = |folder: PathBuf| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let devices_of = |filesystem: PathBuf| {
        Vec::from_iter(
            entries(filesystem.join("devices")).flat_map(|link| media_in_sysfs(&link, depth)),
        )
    };
    let all = entries("/sys/fs/btrfs".into()).map(devices_of);
    all.filter(|devices| devices.iter().any(|device| known.contains(device)))
        .flatten()
        .collect()
}

/// The disk or image at `path`, and all that a device there is made of. What an image file lies on is not
/// among them, since writing beside an image does it no harm.
fn media_of(path: &Path, depth: usize) -> Vec<Medium> {
    match fs::metadata(path) {
        Ok(found) if found.file_type().is_block_device() => media_of_device(found.rdev(), depth),
        Ok(found) if found.is_file() => vec![Medium::File(ImageFile {
            numbers: (found.dev(), found.ino()),
            path: path.to_owned(),
        })],
        _ => Vec::new(),
    }
}

fn media_of_device(device: Dev, depth: usize) -> Vec<Medium> {
    let link = PathBuf::from(format!(
        "/sys/dev/block/{}:{}",
        major(device),
        minor(device)
    ));
    media_in_sysfs(&link, depth)
}

fn media_in_sysfs(link: &Path, depth: usize) -> Vec<Medium> {
    let mut folder = link.canonicalize().unwrap_or(link.to_owned());
    if folder.join("partition").exists() {
        folder.pop();
    }
    let mut media = Vec::new();
    if let Some(deeper) = depth.checked_sub(1) {
        for part in fs::read_dir(folder.join("slaves"))
            .into_iter()
            .flatten()
            .flatten()
        {
            media.extend(media_in_sysfs(&part.path(), deeper));
        }
        if let Ok(file) = fs::read_to_string(folder.join("loop/backing_file")) {
            media.extend(media_of(file.trim_end_matches('\n').as_ref(), deeper));
        }
    }
    media.push(Medium::Device(folder));
    media
}
