//! `recovered.csv`, which traces every byte of a recovered archive to its place on the disk.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::support::problem::{At, Result};

pub const NAME: &str = "recovered.csv";
pub const HEAD: &str = "path,offset,image_offset,length,first,last\n";

/// One stretch of a `.sdj`, with the times of its first and its last frame.
#[derive(Serialize, Deserialize)]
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

/// The rows of the `wanted` files, which are sorted. All paths are those below `root`. The list lies above each
/// camera's folder, which may be above `root` too, if the user has named one camera as the archive.
pub fn rows_of(root: &Path, wanted: &[&Path]) -> Result<Vec<Trace>> {
    let folders = wanted
        .iter()
        .map(|name| root.join(name))
        .filter_map(|file| Some(file.parent()?.parent()?.to_owned()));
    let mut folders = Vec::from_iter(folders);
    folders.sort();
    folders.dedup();
    let mut rows = Vec::new();
    for folder in folders {
        let list = folder.join(NAME);
        if !list.is_file() {
            continue;
        }
        let mut reader = csv::Reader::from_reader(File::open(&list).at(&list)?);
        // A file of this name with other columns is not ours.
        if !reader
            .headers()
            .is_ok_and(|head| head.iter().eq(HEAD.trim_end().split(',')))
        {
            continue;
        }
        for row in reader.deserialize() {
            let row: Trace = row.map_err(io::Error::from).at(&list)?;
            if let Ok(name) = folder.join(&row.path).strip_prefix(root)
                && wanted.binary_search(&name).is_ok()
            {
                rows.push(Trace {
                    path: name.to_owned(),
                    ..row
                });
            }
        }
    }
    Ok(rows)
}
