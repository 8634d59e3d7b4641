//! Gives cameras and originals names that the destination can hold.
//!
//! A stick formatted for Windows refuses `gate: north`, and takes `Gate` for `gate`. Which names a disk holds
//! depends on its driver and its mount options, so a doubtful name is simply tried. Some drivers take any name,
//! even on a disk that is made for Windows, so there only what Windows can open is tried. One that fails gets a
//! substitute that is made from the name alone. So a resumed export finds it again, and no list of names
//! has to be kept.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::whole::Partial;
use crate::archive::has_extension;
use crate::support::paths::printable;
use crate::support::problem::Problem;
use crate::support::text::hex;

const FORBIDDEN: [char; 8] = ['<', '>', ':', '"', '\\', '|', '?', '*'];

/// Windows takes these for devices, also with an extension. So it does `COM1` and `LPT1`, up to 9.
const DEVICES: [&str; 4] = ["con", "prn", "aux", "nul"];

/// A substitute has at most this many characters of the name, and this many bytes of its hash.
const KEPT_CHARACTERS: usize = 60;
const HASH_BYTES: usize = 3;

pub struct Names {
    root: PathBuf,
    /// What each path below the root has become. Both are relative.
    fitted: HashMap<PathBuf, PathBuf>,
    /// The entries of each folder that has been looked at, with those that are about to be made.
    entries: HashMap<PathBuf, FolderEntries>,
}

/// The key is a name as Windows compares it.
#[derive(Default)]
struct FolderEntries(HashMap<String, Vec<OsString>>);

impl Names {
    pub fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            fitted: HashMap::new(),
            entries: HashMap::new(),
        }
    }

    /// What [`Self::fit`] has given for `path` before.
    pub fn known(&self, path: &Path) -> Option<&Path> {
        self.fitted.get(path).map(PathBuf::as_path)
    }

    /// The path that stands for `path` below the root. Make it before asking for the next.
    pub fn fit(&mut self, path: &Path) -> PathBuf {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return PathBuf::new();
        };
        if let Some(fitted) = self.known(path) {
            return fitted.to_owned();
        }
        let parent = self.fit(parent);
        let fitted = parent.join(self.fit_into(&parent, name));
        self.fitted.insert(path.to_owned(), fitted.clone());
        fitted
    }

    fn fit_into(&mut self, parent: &Path, name: &OsStr) -> OsString {
        let folder = self.root.join(parent);
        let entries = self.entries.entry(parent.to_owned());
        let entries = entries.or_insert_with(|| FolderEntries::of(&folder));
        let suits_windows = is_legal_on_windows(name) && !entries.has_twin_of(name);
        // Some disks are mounted with a character set that has nothing but ASCII.
        let candidates = [
            name.to_owned(),
            substitute(name, |_| true),
            substitute(name, |character| character.is_ascii()),
        ];
        let earlier = candidates.iter().rfind(|one| entries.has(one));
        let needs_no_trial = suits_windows && name.is_ascii();
        let is_for_windows = !suits_windows && is_for_windows(&self.root);
        let holdable = || {
            let mut allowed = candidates.iter().skip(usize::from(is_for_windows));
            allowed.find(|one| needs_no_trial || can_hold(&folder, one))
        };
        // If none can be made, writing under the name itself reports why.
        let chosen = earlier.or_else(holdable).unwrap_or(&candidates[0]).clone();

        let shown = printable(name.as_ref());
        if chosen != name {
            let cause = format!("this disk cannot hold the name \"{shown}\"");
            let chosen = printable(chosen.as_ref());
            let outcome = format!("it is written as \"{chosen}\", and so are others like it");
            Problem::new(&self.root, cause, outcome)
                .about("renamed")
                .warn();
        } else if !suits_windows {
            let cause = format!("Windows cannot hold the name \"{shown}\" in this folder");
            let remedy = match is_for_windows {
                true => {
                    "an earlier export gave it, so export to a new folder to get a name that fits"
                }
                false => {
                    "to hand it over, export straight to the stick, which gets a name that fits"
                }
            };
            Problem::new(&self.root, cause, remedy)
                .about("not for Windows")
                .warn();
        }
        entries.add(chosen.clone());
        chosen
    }
}

impl FolderEntries {
    /// A folder that is not there yet has none.
    fn of(folder: &Path) -> Self {
        let mut entries = Self::default();
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            entries.add(entry.file_name());
        }
        entries
    }

    fn add(&mut self, name: OsString) {
        self.0.entry(folded(&name)).or_default().push(name);
    }

    fn alike(&self, name: &OsStr) -> &[OsString] {
        self.0.get(&folded(name)).map_or(&[], Vec::as_slice)
    }

    fn has(&self, name: &OsStr) -> bool {
        self.alike(name).iter().any(|other| other == name)
    }

    /// Whether it has another name that Windows takes for this one.
    fn has_twin_of(&self, name: &OsStr) -> bool {
        self.alike(name).iter().any(|other| other != name)
    }
}

fn folded(name: &OsStr) -> String {
    name.to_string_lossy().to_uppercase()
}

fn is_legal_on_windows(name: &OsStr) -> bool {
    let Some(text) = name.to_str() else {
        return false;
    };
    !text.contains(is_forbidden) && !text.ends_with(['.', ' ']) && !is_device(text)
}

fn is_forbidden(character: char) -> bool {
    character < ' ' || FORBIDDEN.contains(&character)
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default();
    let stem = stem.trim_end().to_ascii_lowercase();
    let port = stem.strip_prefix("com").or(stem.strip_prefix("lpt"));
    DEVICES.contains(&stem.as_str())
        || port.is_some_and(|port| matches!(port.as_bytes(), [b'1'..=b'9']))
}

/// Turns `gate: north` into `gate_ north~1a2b3c`. A `.sdj` and its `.stx` keep the same stem.
fn substitute(name: &OsStr, may_stay: fn(char) -> bool) -> OsString {
    let is_recorders = ["sdj", "stx"]
        .iter()
        .any(|one| has_extension(name.as_ref(), one));
    let extension_len = if is_recorders { ".sdj".len() } else { 0 };
    let (stem, extension) = name.as_bytes().split_at(name.len() - extension_len);
    let harmless = |character: char| match character {
        '.' | char::REPLACEMENT_CHARACTER => '_',
        _ if is_forbidden(character) || !may_stay(character) => '_',
        _ => character,
    };
    let text = String::from_utf8_lossy(stem);
    let kept = String::from_iter(text.chars().take(KEPT_CHARACTERS).map(harmless));
    let mut substitute = OsString::from(format!(
        "{kept}~{}",
        hex(&Sha256::digest(stem)[..HASH_BYTES])
    ));
    substitute.push(OsStr::from_bytes(extension));
    substitute
}

/// Whether `folder` lies on NTFS, or on a disk that takes upper and lower case for the same, as FAT, exFAT and
/// the shares of Windows do.
fn is_for_windows(folder: &Path) -> bool {
    let ignores_case = |trial: Partial| {
        let name = trial.path.file_name().unwrap_or_default();
        folder.join(name.to_ascii_uppercase()).exists()
    };
    rustix::fs::getxattr(folder, "system.ntfs_attrib", &mut [0_u8; 4]).is_ok()
        || Partial::beside(&folder.join("trial")).is_ok_and(ignores_case)
}

/// Makes an entry of this name in `folder`, and removes it again.
fn can_hold(folder: &Path, name: &OsStr) -> bool {
    let path = folder.join(name);
    if let Err(error) = fs::create_dir_all(folder).and_then(|()| fs::create_dir(&path)) {
        // A full disk says nothing about the name.
        return matches!(
            error.kind(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded
        );
    }
    // Some drivers drop a dot at the end, or replace a character, without a word.
    let is_unchanged = is_legal_on_windows(name) || FolderEntries::of(folder).has(name);
    _ = fs::remove_dir(&path);
    is_unchanged
}

#[cfg(test)]
mod tests {
    use super::*;

    const ILLEGAL: [&[u8]; 8] = [
        b"gate: north",
        b"a?",
        b"dot.",
        b"space ",
        b"NUL",
        b"com1.sdj",
        b"line\n",
        b"T\xFCr",
    ];

    #[test]
    fn every_substitute_is_legal_and_like_no_other() {
        let mut seen = FolderEntries::default();
        for name in ILLEGAL.map(OsStr::from_bytes) {
            assert!(!is_legal_on_windows(name), "{name:?}");
            let other = substitute(name, |_| true);
            assert!(
                is_legal_on_windows(&other) && !seen.has(&other),
                "{other:?}"
            );
            seen.add(other);
        }
        for name in ["Tür", "com10", "console", "a.b", ".hidden"] {
            assert!(is_legal_on_windows(name.as_ref()), "{name}");
        }
    }

    /// Exports keep these names, so they must never change.
    #[test]
    fn a_recording_and_its_index_stay_a_pair() {
        let substitute_of = |name: &str| substitute(name.as_ref(), |_| true);
        assert_eq!(substitute_of("14:00.sdj"), "14_00~fb4506.sdj");
        assert_eq!(substitute_of("14:00.STX"), "14_00~fb4506.STX");
    }

    #[test]
    fn a_substitute_that_is_there_is_used_on_any_disk() {
        let root = tempfile::tempdir().unwrap();
        let earlier = substitute("a:b".as_ref(), |_| true);
        fs::create_dir(root.path().join(&earlier)).unwrap();
        let mut names = Names::new(root.path());
        assert_eq!(
            names.fit("a:b/c:d".as_ref()),
            Path::new(&earlier).join("c:d")
        );
    }
}
