//! Paths: resolving them with care, and showing them safely.

use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use super::problem::{At, Problem};

/// The kernel's own limit on links in one path.
const MAX_LINKS: u32 = 40;

/// The absolute form of `path` without links. Unlike `canonicalize` it accepts a path that does not
/// exist yet, and it stops on reaching `fence` without touching it: a driver that looks into its own
/// mount waits for itself.
pub fn resolve(path: &Path, fence: Option<&Path>) -> io::Result<PathBuf> {
    let mut done = PathBuf::new();
    let mut rest = std::path::absolute(path)?;
    let mut links = 0;
    loop {
        let mut parts = rest.components();
        let Some(part) = parts.next() else {
            return Ok(done);
        };
        let mut after = parts.as_path().to_owned();
        match part {
            Component::ParentDir => _ = done.pop(),
            Component::CurDir => {}
            _ => done.push(part),
        }
        if fence == Some(&done) {
            return Ok(done);
        }
        if let Ok(target) = fs::read_link(&done) {
            links += 1;
            if links > MAX_LINKS {
                return Err(io::Error::from_raw_os_error(libc::ELOOP));
            }
            done.pop();
            after = target.join(after);
        }
        rest = after;
    }
}

/// Refuses a `path` that lies in the archive, which is never written to.
pub fn keep_out_of(archive: &Path, path: &Path) -> Result<(), Problem> {
    let real_path = resolve(path, None).at(path)?;
    let real_archive = resolve(archive, None).at(archive)?;
    if real_path.starts_with(real_archive) {
        let cause = format!("lies inside the archive {}", printable(archive));
        return Err(Problem::new(path, cause, "choose a place outside it"));
    }
    Ok(())
}

/// The last part of `path` as text. The cause of a loss may end up in a report, which has no path of this machine.
pub fn last_part(path: &Path) -> String {
    printable(path.file_name().map_or(path, Path::new))
}

/// `path` as text for people. Control characters, characters that reorder the text after them, and bytes that are not
/// UTF-8 are escaped.
pub fn printable(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => {
                    text.extend(character.escape_unicode())
                }
                _ if character.is_control() => text.extend(character.escape_default()),
                _ => text.push(character),
            }
        }
        for byte in chunk.invalid() {
            _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn resolves_links_and_missing_tails_and_stops_at_the_fence() {
        let dir = tempfile::tempdir().unwrap();
        let root = dir.path().canonicalize().unwrap();
        fs::create_dir_all(root.join("a/b")).unwrap();
        symlink("a/b", root.join("link")).unwrap();
        symlink("loop", root.join("loop")).unwrap();
        assert_eq!(
            resolve(&root.join("link/../new/x"), None).unwrap(),
            root.join("a/new/x")
        );
        assert_eq!(
            resolve(&root.join("link/c"), Some(&root.join("a"))).unwrap(),
            root.join("a")
        );
        assert!(resolve(&root.join("loop"), None).is_err());
    }

    #[test]
    fn escapes_what_a_terminal_would_obey() {
        let name = OsStr::from_bytes(b"a\x1b[2J\n\xe9 \xc3\xa9");
        assert_eq!(printable(Path::new(name)), "a\\u{1b}[2J\\n\\xe9 é");
    }
}
