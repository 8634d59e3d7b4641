//! Refuses to write to the disk that is being read. Every new byte there could take the place of deleted footage.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Dev, major, minor};

use super::image::Image;
use crate::support::mount_table;
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem, Result};

/// Devices and images are not stacked deeper than this.
const MAX_DEPTH: usize = 16;

/// Something that holds a filesystem.
#[derive(PartialEq, Eq)]
enum Medium {
    /// A whole disk or a mapped device, by its folder in sysfs, or else by its number.
    Device(PathBuf),
    /// An image, by the numbers of its filesystem and its inode.
    File(u64, u64),
}

pub fn keep_off(image: &Image, dest: &Path) -> Result<()> {
    let dest_path = resolve(dest, None).at(dest)?;
    let mounts = mount_table::all();
    let holding = mounts
        .iter()
        .filter(|mount| dest_path.starts_with(&mount.point));
    let Some(mount) = holding.max_by_key(|mount| mount.point.as_os_str().len()) else {
        return Ok(());
    };
    // The source counts too, since btrfs and FUSE give their mounts numbers of their own.
    let mut written = media_of_device(mount.device, MAX_DEPTH);
    if mount.source.is_absolute() {
        written.extend(media_of(&mount.source, MAX_DEPTH));
    }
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

/// The disk or image at `path`, and all that a device there is made of. What an image file lies on is not
/// among them, since writing beside an image does it no harm.
fn media_of(path: &Path, depth: usize) -> Vec<Medium> {
    match fs::metadata(path) {
        Ok(found) if found.file_type().is_block_device() => media_of_device(found.rdev(), depth),
        Ok(found) if found.is_file() => vec![Medium::File(found.dev(), found.ino())],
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
