//! `recovered.csv`, which traces every byte of a recovered archive to its place on the disk.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::support::problem::{At, Result};

pub const NAME: &str = "recovered.csv";
pub const HEAD: &str = "path,offset,image_offset,length,first,last\n";

/// One stretch of a `.sdj`, with the times of its first and its last frame.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trace {
    pub path: PathBuf,
    pub offset: u64,
    pub image_offset: u64,
    pub length: u64,
    pub first: String,
    pub last: String,
}

/// The rows as lines of CSV, without the head.
pub fn lines(rows: &[Trace]) -> io::Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(Vec::new());
    for row in rows {
        writer.serialize(row)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}

/// A `recovered.csv`.
struct List {
    folder: PathBuf,
    /// The rows of all files with one name. Those of each file follow each other.
    by_name: HashMap<OsString, Vec<Trace>>,
}

impl List {
    fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let mut reader = csv::Reader::from_reader(File::open(&path).at(&path)?);
        let mut by_name: HashMap<OsString, Vec<Trace>> = HashMap::new();
        // A file of this name with other columns is not ours.
        let columns = HEAD.trim_end().split(',');
        if reader.headers().is_ok_and(|head| head.iter().eq(columns)) {
            for row in reader.deserialize() {
                let row: Trace = row.at(&path)?;
                let name = row.path.file_name().unwrap_or_default().to_owned();
                by_name.entry(name).or_default().push(row);
            }
        }
        let folder = folder.to_owned();
        Ok(Self { folder, by_name })
    }

    /// The rows of the file at `path`, which has `len` bytes. There are none unless `recover` wrote it.
    ///
    /// People rename the cameras' folders and move files between them. So a file that is not listed under its
    /// path takes the rows of one with its name and length that is gone, if there is just one.
    fn rows_of(&self, path: &Path, len: u64) -> &[Trace] {
        let Some(same_name) = path.file_name().and_then(|name| self.by_name.get(name)) else {
            return &[];
        };
        let has_len = |rows: &&[Trace]| {
            let last = &rows[rows.len() - 1];
            last.offset.checked_add(last.length) == Some(len)
        };
        let mut alike = Vec::from_iter(same_name.chunk_by(|a, b| a.path == b.path).filter(has_len));
        let listed_path = |rows: &[Trace]| self.folder.join(&rows[0].path);
        if let Some(rows) = alike.iter().find(|rows| listed_path(rows) == path) {
            return rows;
        }
        alike.retain(|rows| !listed_path(rows).exists());
        if let [rows] = alike[..] { rows } else { &[] }
    }
}

/// The rows of these files, each given by its path below `root` and its length. A file's list is in the nearest
/// folder above it that has one. That may be the one above `root`, if the user has named one camera as the archive.
pub fn rows_of<'a>(
    root: &Path,
    files: impl Iterator<Item = (&'a Path, u64)>,
) -> Result<Vec<Trace>> {
    let top = root.parent().unwrap_or(root);
    let mut list: Option<List> = None;
    let mut rows = Vec::new();
    for (name, len) in files {
        let path = root.join(name);
        let mut above = path
            .ancestors()
            .skip(1)
            .take_while(|folder| folder.starts_with(top));
        let Some(folder) = above.find(|folder| folder.join(NAME).is_file()) else {
            continue;
        };
        let list = match &mut list {
            Some(list) if list.folder == folder => list,
            other => other.insert(List::read(folder)?),
        };
        let renamed = |row: &Trace| Trace {
            path: name.to_owned(),
            ..row.clone()
        };
        rows.extend(list.rows_of(&path, len).iter().map(renamed));
    }
    Ok(rows)
}
