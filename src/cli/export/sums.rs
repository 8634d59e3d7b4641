//! The `SHA256SUMS` of an export, in the format of `sha256sum`. Lines are only ever added.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::support::problem::{At, Problem, Result};

pub type Sum = [u8; 32];

pub struct Sums {
    file: File,
    path: PathBuf,
    /// The length of its whole lines.
    len: u64,
    /// What earlier runs listed: for each escaped name its sum in hex, both shortened by hashing.
    earlier: HashMap<u128, u128>,
}

impl Sums {
    /// Also takes a lock, so that two exports do not write to one folder at once.
    pub fn open(dest: &Path) -> Result<Self> {
        let path = dest.join("SHA256SUMS");
        let file = File::options().read(true).append(true).create(true).open(&path).at(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Problem::new(dest, "another export is writing here", "wait for it to end"));
        }
        let mut sums = Self { file, path, len: 0, earlier: HashMap::new() };
        sums.load(dest).at(&sums.path.clone())?;
        Ok(sums)
    }

    fn load(&mut self, dest: &Path) -> io::Result<()> {
        let (mut lines, mut line) = (BufReader::new(self.file.try_clone()?), Vec::new());
        while lines.read_until(b'\n', &mut line)? > 0 {
            let text = line.strip_prefix(b"\\").unwrap_or(&line);
            let text = text.strip_suffix(b"\r\n").or(text.strip_suffix(b"\n")).unwrap_or(text);
            let (sum, name) = (text.get(..64).unwrap_or(text), text.get(66..).unwrap_or_default());
            if !line.ends_with(b"\n") {
                // Either a line of ours that a crash tore, or the user's own text, which stays.
                if sum.iter().all(u8::is_ascii_hexdigit) && !dest.join(OsStr::from_bytes(name)).is_file() {
                    return self.file.set_len(self.len);
                }
                self.file.write_all(b"\n")?;
                self.len += 1;
                lines.consume(usize::MAX);
                lines.read_until(b'\n', &mut Vec::new())?;
            }
            self.earlier.insert(shorten(name), shorten(&sum.to_ascii_lowercase()));
            self.len += line.len() as u64;
            line.clear();
        }
        Ok(())
    }

    /// Whether an earlier run listed `name` with this sum; `None` if it did not list it.
    pub fn agrees(&self, name: &Path, sum: &Sum) -> Option<bool> {
        let listed = (!self.earlier.is_empty()).then(|| self.earlier.get(&shorten(&escape(name))))??;
        Some(*listed == shorten(hex(sum).as_bytes()))
    }

    /// Adds the files that are not listed yet: all of them, or none if the disk is full.
    pub fn add(&mut self, files: &[(PathBuf, Sum)]) -> Result<()> {
        let new = files.iter().filter(|(name, sum)| self.agrees(name, sum).is_none());
        let lines: Vec<u8> = new.flat_map(|(name, sum)| line(name, sum)).collect();
        self.file.write_all(&lines).inspect_err(|_| _ = self.file.set_len(self.len)).at(&self.path)?;
        self.len += lines.len() as u64;
        Ok(())
    }
}

/// A backslash at the start says that the name has escapes.
pub fn line(name: &Path, sum: &Sum) -> Vec<u8> {
    let escaped = escape(name);
    let mark = if escaped.len() > name.as_os_str().len() { "\\" } else { "" };
    [mark.as_bytes(), hex(sum).as_bytes(), b"  ", &escaped, b"\n"].concat()
}

fn escape(name: &Path) -> Vec<u8> {
    let mut escaped = Vec::new();
    for byte in name.as_os_str().as_bytes() {
        match byte {
            b'\\' | b'\n' | b'\r' => escaped.extend(byte.escape_ascii()),
            _ => escaped.push(*byte),
        }
    }
    escaped
}

fn hex(sum: &Sum) -> String {
    sum.iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

fn shorten(bytes: &[u8]) -> u128 {
    Sha256::digest(bytes).iter().take(16).fold(0, |short, byte| short << 8 | u128::from(*byte))
}
