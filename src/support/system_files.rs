//! The names that operating systems, file managers, packers and sync programs give to what they leave on a disk.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex_lite::Regex;

/// These are closed to ordinary users. Root may find recordings in them.
const PRIVATE_FOLDERS: [&str; 2] = ["lost+found", "System Volume Information"];

const RECYCLE_BIN: &str = "$RECYCLE.BIN";

/// The bins and snapshots of Windows and of NAS boxes. Those of other systems begin with a dot.
const BINS: [&str; 7] = [
    RECYCLE_BIN,
    "RECYCLER",
    "#recycle",
    "#snapshot",
    "@eaDir",
    "@Recycle",
    "@Recently-Snapshot",
];

/// The extensions that packers add to one file, and those of clouds' placeholders.
const PACKED: [&str; 14] = [
    "gz",
    "bz2",
    "xz",
    "zst",
    "lz4",
    "z",
    "zip",
    "7z",
    "rar",
    "icloud",
    "cloud",
    "nextcloud",
    "owncloud",
    "gpg",
];

/// The extensions of files that hold whole folders.
const BUNDLES: [&str; 5] = ["zip", "tar", "tgz", "7z", "rar"];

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

/// Whether a folder of this name holds deleted files or older states of others.
pub fn is_bin(name: &OsStr) -> bool {
    name.as_bytes().starts_with(b".") || is_among(name, &BINS)
}

/// Whether it is a name like `june.zip` or `june.tar.gz`.
pub fn is_bundle(name: &OsStr) -> bool {
    let has_extension = |name: &OsStr| {
        Path::new(name)
            .extension()
            .is_some_and(|last| is_among(last, &BUNDLES))
    };
    has_extension(name) || Path::new(name).file_stem().is_some_and(has_extension)
}

/// The `.sdj` that a path like `14.sdj.gz` or `.14.sdj.icloud` stands for.
pub fn unpacked_name(path: &Path) -> Option<PathBuf> {
    let extension = path.extension().filter(|last| is_among(last, &PACKED))?;
    let stem = path.file_stem()?.as_bytes();
    let name = stem
        .strip_prefix(b".")
        .filter(|_| extension == "icloud")
        .unwrap_or(stem);
    let unpacked = path.with_file_name(OsStr::from_bytes(name));
    unpacked
        .extension()?
        .eq_ignore_ascii_case("sdj")
        .then_some(unpacked)
}

/// A folder's name or a file's stem without an end like ` (1)`, ` - Copy` or ` (conflicted copy 2020-06-12)`.
pub fn without_copy_mark(name: &OsStr) -> &OsStr {
    static MARK: LazyLock<Regex> = LazyLock::new(|| {
        let marks = r"(?i)( ?\(\d{1,3}\)|( -)? copy( \d{1,3})?| \([^()]*(copy|conflict)[^()]*\)|\.sync-conflict-.*)+$";
        Regex::new(marks).expect("a valid expression")
    });
    // The expression takes microseconds, which would add up over the files of years.
    let may_have_mark =
        |text: &&str| text.ends_with(')') || text.contains("opy") || text.contains("conflict");
    let mark = name
        .to_str()
        .filter(may_have_mark)
        .and_then(|text| MARK.find(text));
    OsStr::from_bytes(&name.as_bytes()[..mark.map_or(name.len(), |mark| mark.start())])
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
