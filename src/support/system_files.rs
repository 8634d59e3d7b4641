//! Tells the files and folders that operating systems leave on a disk from those of its user.

use std::ffi::OsStr;
use std::path::Path;

/// These are closed to ordinary users. Root may find recordings in them.
const PRIVATE_FOLDERS: [&str; 2] = ["lost+found", "System Volume Information"];

const RECYCLE_BIN: &str = "$RECYCLE.BIN";

/// Windows and macOS make these on any disk that is plugged in or looked at.
const OTHERS_AT_THE_TOP: [&str; 8] = [
    ".DS_Store",
    ".fseventsd",
    ".Spotlight-V100",
    ".TemporaryItems",
    ".Trashes",
    "desktop.ini",
    "Thumbs.db",
    RECYCLE_BIN,
];

fn is_among(name: &OsStr, names: &[&str]) -> bool {
    names.iter().any(|known| name.eq_ignore_ascii_case(known))
}

pub fn is_private_folder(name: &OsStr) -> bool {
    is_among(name, &PRIVATE_FOLDERS)
}

/// Whether an entry of `folder` only describes another file, whose extension it has. macOS keeps attributes
/// in such files, and a recycle bin keeps the path that a file was deleted from.
pub fn is_description(folder: &Path, name: &OsStr) -> bool {
    let starts_with = |prefix: &str| name.as_encoded_bytes().starts_with(prefix.as_bytes());
    let is_in_bin = || folder.iter().any(|above| is_among(above, &[RECYCLE_BIN]));
    starts_with("._") || name == ".AppleDouble" || starts_with("$I") && is_in_bin()
}

/// Whether a disk with nothing but entries like this one is empty to its user.
pub fn is_left_by_a_system(name: &OsStr) -> bool {
    is_private_folder(name)
        || is_among(name, &OTHERS_AT_THE_TOP)
        || is_description(Path::new(""), name)
}

/// Whether `folder` holds nothing but what a system has left there.
pub fn is_empty(folder: &Path) -> std::io::Result<bool> {
    for entry in folder.read_dir()? {
        if !is_left_by_a_system(&entry?.file_name()) {
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stub_is_one_only_in_a_recycle_bin() {
        let is_one = |folder: &str, name: &str| is_description(folder.as_ref(), name.as_ref());
        assert!(is_one("/disk/$Recycle.Bin/S-1-5-18", "$IA1B2C3.sdj"));
        assert!(!is_one("/disk/$Recycle.Bin/S-1-5-18", "$RA1B2C3.sdj"));
        assert!(!is_one("/disk/gate", "$IA1B2C3.sdj"));
        assert!(is_one("/disk/gate", "._14.sdj"));
    }
}
