//! The `SHA256SUMS` of an export, in the format of `sha256sum`. Lines are added at its end.

use std::collections::{HashMap, HashSet};
use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::sum_line::{Line, Spacing, Sum, line};
use super::whole::Partial;
use crate::archive::has_extension;
use crate::support::problem::{At, Problem, Result};
use crate::support::text::hex;

pub const SUMS: &str = "SHA256SUMS";

pub struct SummedFile {
    /// Its path below the export's folder.
    pub name: PathBuf,
    pub sum: Sum,
}

/// Whether an earlier run listed a file's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listed {
    No,
    WithThisSum,
    WithAnotherSum,
}

pub struct Sums {
    file: File,
    /// The lists that it has replaced. Their locks keep out an export that opened one just before.
    replaced: Vec<File>,
    path: PathBuf,
    /// Whether an export could go on without it. A package could not.
    may_be_replaced: bool,
    /// The length of its whole lines.
    len: u64,
    /// Files that this run has listed.
    added: u64,
    /// What earlier runs listed: for each name its sum in hex, both shortened by hashing.
    earlier: HashMap<u128, u128>,
    /// One picture of each folder that they listed.
    pub examples: Vec<PathBuf>,
}

impl Sums {
    /// Also takes a lock, so that two exports do not write to one folder at once.
    pub fn open(dest: &Path, name: &str, may_be_replaced: bool) -> Result<Self> {
        let path = dest.join(name);
        let file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(&path)
            .at(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let cause = "another export is writing here";
            return Err(Problem::new(dest, cause, "wait for it to end"));
        }
        let mut sums = Self {
            file,
            replaced: Vec::new(),
            path,
            may_be_replaced,
            len: 0,
            added: 0,
            earlier: HashMap::new(),
            examples: Vec::new(),
        };
        sums.load(dest)?;
        Ok(sums)
    }

    /// Reads what is listed. A list that is refused is left as it was.
    fn load(&mut self, dest: &Path) -> Result<()> {
        let mut reader = BufReader::new(self.file.try_clone().at(&self.path)?);
        let mut bytes = Vec::new();
        let mut spacing = None;
        for number in 1.. {
            bytes.clear();
            if reader.read_until(b'\n', &mut bytes).at(&self.path)? == 0 {
                break;
            }
            let line = Line::parse(&bytes);
            if let Some(flaw) = line.flaw() {
                let remedy = "save it as UTF-8 without a byte-order mark and with LF line ends";
                return Err(self.refusal(number, flaw, remedy));
            }
            spacing = spacing.or(line.spacing());
            if spacing == Some(Spacing::OneSpace) {
                let remedy = "put two spaces before each name";
                return Err(self.refusal(number, "has only one space before its name", remedy));
            }
            if has_backslashes_for_slashes(&line.name(), dest) {
                let remedy = "put / between the folders in its names";
                return Err(self.refusal(number, "has \\ between its folders", remedy));
            }
            if !bytes.ends_with(b"\n") {
                return self.mend_last(&line, dest).at(&self.path);
            }
            self.remember(&line);
            self.len += bytes.len() as u64;
        }
        Ok(())
    }

    /// A last line without an end is one of ours that a crash tore, which goes, or the user's,
    /// which stays.
    fn mend_last(&mut self, line: &Line, dest: &Path) -> io::Result<()> {
        if line.starts_like_a_sum() && !dest.join(line.name()).is_file() {
            return self.file.set_len(self.len);
        }
        self.remember(line);
        self.len += line.text.len() as u64;
        self.file.set_len(self.len)?;
        self.file.write_all(b"\n")?;
        self.len += 1;
        Ok(())
    }

    fn remember(&mut self, line: &Line) {
        let name = line.name();
        let sum = shorten(&line.sum.to_ascii_lowercase());
        self.earlier.insert(key_of(&name), sum);
        let is_new_folder = self
            .examples
            .last()
            .is_none_or(|last| last.parent() != name.parent());
        if is_new_folder && has_extension(&name, "jpg") {
            self.examples.push(name);
        }
    }

    fn refusal(&self, number: u64, flaw: &str, remedy: &str) -> Problem {
        let cause = format!("line {number} {flaw}, so `sha256sum -c` could not check this export");
        let otherwise = match self.may_be_replaced {
            true => "move it away to start a new list",
            false => "put back the list that the package came with",
        };
        Problem::new(&self.path, cause, format!("{remedy}, or {otherwise}"))
    }

    /// How many files it lists.
    pub fn count(&self) -> u64 {
        self.earlier.len() as u64 + self.added
    }

    /// Whether an earlier run listed this name.
    pub fn has(&self, name: &Path) -> bool {
        self.earlier.contains_key(&key_of(name))
    }

    pub fn listed(&self, file: &SummedFile) -> Listed {
        // A first run need not hash the name.
        if self.earlier.is_empty() {
            return Listed::No;
        }
        match self.earlier.get(&key_of(&file.name)) {
            None => Listed::No,
            Some(sum) if *sum == shorten(hex(&file.sum).as_bytes()) => Listed::WithThisSum,
            Some(_) => Listed::WithAnotherSum,
        }
    }

    /// Adds the files that are not listed yet: all of them, or none if the disk is full.
    pub fn add(&mut self, files: &[SummedFile]) -> Result<()> {
        let mut lines = Vec::new();
        let mut added = 0;
        for file in files {
            if self.listed(file) == Listed::No {
                lines.extend(line(&file.name, &file.sum));
                added += 1;
            }
        }
        if let Err(error) = self.file.write_all(&lines) {
            _ = self.file.set_len(self.len);
            return Err(Problem::io(&self.path, &error));
        }
        self.len += lines.len() as u64;
        self.added += added;
        Ok(())
    }

    /// Takes out what earlier runs listed under these names, in one step.
    pub fn remove(&mut self, names: &[PathBuf]) -> Result<()> {
        let mut gone: HashSet<u128> = names.iter().map(|name| key_of(name)).collect();
        gone.retain(|name| self.earlier.remove(name).is_some());
        if gone.is_empty() {
            return Ok(());
        }
        self.write_without(&gone).at(&self.path)
    }

    fn write_without(&mut self, gone: &HashSet<u128>) -> io::Result<()> {
        let path = self.path.canonicalize()?;
        let partial = Partial::beside(&path)?;
        let mut out = BufWriter::new(&partial.file);
        for line in BufReader::new(File::open(&path)?).split(b'\n') {
            let line = line?;
            if !gone.contains(&key_of(&Line::parse(&line).name())) {
                out.write_all(&line)?;
                out.write_all(b"\n")?;
            }
        }
        out.flush()?;
        drop(out);
        // Some disks have no modes.
        _ = partial
            .file
            .set_permissions(self.file.metadata()?.permissions());
        // The copy shares the lock, and writes on at the end.
        let file = partial.file.try_clone()?;
        partial.replace(&path)?;
        self.len = file.metadata()?.len();
        self.replaced.push(std::mem::replace(&mut self.file, file));
        Ok(())
    }
}

/// Programs on Windows write such names. But a camera's name may have a backslash too.
fn has_backslashes_for_slashes(name: &Path, dest: &Path) -> bool {
    let bytes = name.as_os_str().as_bytes();
    bytes.contains(&b'\\') && !bytes.contains(&b'/') && !dest.join(name).exists()
}

fn key_of(name: &Path) -> u128 {
    shorten(name.as_os_str().as_bytes())
}

fn shorten(bytes: &[u8]) -> u128 {
    let mut short = [0; 16];
    short.copy_from_slice(&Sha256::digest(bytes)[..16]);
    u128::from_be_bytes(short)
}
