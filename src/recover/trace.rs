//! `recovered.csv`, which traces every byte of a recovered archive to its place on the disk.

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

/// The rows of the file at `path`, which has `len` bytes. There are none unless `recover` wrote it.
///
/// People rename the cameras' folders and move files between them. So a file that is not listed under its
/// path takes the rows of one with its name and length that is gone, if there is just one.
fn rows_of_file<'a>(list: &'a List, path: &Path, len: u64) -> &'a [Trace] {
    let files = list.rows.chunk_by(|a, b| a.path == b.path);
    let is_alike = |rows: &&[Trace]| {
        let last = &rows[rows.len() - 1];
        last.path.file_name() == path.file_name()
            && last.offset.checked_add(last.length) == Some(len)
    };
    let mut alike = Vec::from_iter(files.filter(is_alike));
    let listed_path = |rows: &[Trace]| list.folder.join(&rows[0].path);
    if let Some(rows) = alike.iter().find(|rows| listed_path(rows) == path) {
        return rows;
    }
    alike.retain(|rows| !listed_path(rows).exists());
    if let [rows] = alike[..] { rows } else { &[] }
}

/// The `recovered.csv` of a folder, or no rows if it has none.
struct List {
    folder: PathBuf,
    rows: Vec<Trace>,
}

impl List {
    fn of(folder: &Path) -> Result<Self> {
        let (path, mut rows) = (folder.join(NAME), Vec::new());
        if path.is_file() {
            let mut reader = csv::Reader::from_reader(File::open(&path).at(&path)?);
            // A file of this name with other columns is not ours.
            if reader
                .headers()
                .is_ok_and(|head| head.iter().eq(HEAD.trim_end().split(',')))
            {
                rows = reader.deserialize().collect::<csv::Result<_>>().at(&path)?;
            }
        }
        let folder = folder.to_owned();
        Ok(Self { folder, rows })
    }
}

/// The rows of these files, each given by its path below `root` and its length. The list lies above each camera's
/// folder, which may be above `root` too, if the user has named one camera as the archive.
pub fn rows_of<'a>(
    root: &Path,
    files: impl Iterator<Item = (&'a Path, u64)>,
) -> Result<Vec<Trace>> {
    let mut list: Option<List> = None;
    let mut rows = Vec::new();
    for (name, len) in files {
        let path = root.join(name);
        let Some(folder) = path.parent().and_then(Path::parent) else {
            continue;
        };
        let list = match &mut list {
            Some(list) if list.folder == folder => list,
            other => other.insert(List::of(folder)?),
        };
        let renamed = |row: &Trace| Trace {
            path: name.to_owned(),
            ..row.clone()
        };
        rows.extend(rows_of_file(list, &path, len).iter().map(renamed));
    }
    Ok(rows)
}
