//! `recovered.csv`, which traces every byte of a recovered archive to its place on the disk.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::archive::lost_list::{self, folder_with, is_named_as_recovered};
use crate::support::problem::Result;
use crate::support::spreadsheet::Spreadsheet;

pub const NAME: &str = "recovered.csv";

/// The lists of version 0.2.0 have only these, and no `was`.
const FIRST_COLUMNS: [&str; 6] = ["path", "offset", "image_offset", "length", "first", "last"];
const WAS: &str = "was";

/// One stretch of a `.sdj`, with the times of the first and the last frame that have bytes in it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trace {
    pub path: PathBuf,
    pub offset: u64,
    pub image_offset: u64,
    pub length: u64,
    pub first: String,
    pub last: String,
    /// Its old path, which may be empty. It is `None` in a list that has no such column.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub was: Option<String>,
}

/// What the lists of recoveries say of some files.
#[derive(Default)]
pub struct Traces {
    /// Either all have a `was`, or none.
    pub rows: Vec<Trace>,
    /// Whether one of the recoveries has no list of its losses.
    pub lacks_losses: bool,
}

pub fn head(has_was: bool) -> String {
    let columns = FIRST_COLUMNS.into_iter().chain(has_was.then_some(WAS));
    Vec::from_iter(columns).join(",") + "\n"
}

/// The rows as lines of CSV, without the head.
pub fn lines(rows: impl IntoIterator<Item = Trace>) -> io::Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(Vec::new());
    for row in rows {
        writer.serialize(row)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}

/// Puts an apostrophe wherever a spreadsheet could see a formula begin in `text`: at its start, and behind a
/// semicolon, which is the separator in many countries.
pub fn as_cell(text: &str) -> String {
    let guarded = |part: &str| match part
        .trim_start_matches([' ', '"'])
        .starts_with(['=', '+', '-', '@'])
    {
        true => format!("'{part}"),
        false => part.to_owned(),
    };
    Vec::from_iter(text.split(';').map(guarded)).join(";")
}

/// A `recovered.csv`.
struct List {
    folder: PathBuf,
    /// The rows of all files with one name. Those of each file follow each other.
    by_name: HashMap<OsString, Vec<Trace>>,
    lacks_losses: bool,
}

impl List {
    /// Only the rows of files with these `names` are kept, since there may be millions.
    fn read(folder: &Path, names: &HashSet<&OsStr>) -> Result<Self> {
        let sheet = Spreadsheet::open(&folder.join(NAME), &FIRST_COLUMNS)?;
        let mut by_name: HashMap<OsString, Vec<Trace>> = HashMap::new();
        let has_was = sheet.has_column(WAS);
        sheet.read(|mut row: Trace| {
            row.was = has_was.then(|| row.was.unwrap_or_default());
            if let Some(name) = row.path.file_name().filter(|name| names.contains(name)) {
                by_name.entry(name.to_owned()).or_default().push(row);
            }
            Ok(())
        })?;
        let lacks_losses = !folder.join(lost_list::NAME).is_file();
        Ok(Self {
            folder: folder.to_owned(),
            by_name,
            lacks_losses,
        })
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

/// The rows of these files, each given by its path below `root` and its length.
pub fn traces_of(root: &Path, files: &[(&Path, u64)]) -> Result<Traces> {
    let names = HashSet::from_iter(files.iter().filter_map(|(name, _)| name.file_name()));
    let mut list: Option<List> = None;
    let mut traces = Traces::default();
    for (name, len) in files {
        // Other archives may have an unrelated file that is named like our list.
        if !name.file_name().is_some_and(is_named_as_recovered) {
            continue;
        }
        let path = root.join(name);
        let Some(folder) = folder_with(NAME, &path, root)? else {
            continue;
        };
        let list = match &mut list {
            Some(list) if list.folder == folder => list,
            other => other.insert(List::read(folder, &names)?),
        };
        for row in list.rows_of(&path, *len) {
            traces.rows.push(Trace {
                path: name.to_path_buf(),
                ..row.clone()
            });
            traces.lacks_losses |= list.lacks_losses;
        }
    }
    if traces.rows.iter().any(|row| row.was.is_some()) {
        traces
            .rows
            .iter_mut()
            .for_each(|row| _ = row.was.get_or_insert_default());
    }
    Ok(traces)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_path_is_no_formula() {
        let cells = ["a-b/14.sdj", "=1+1", "a; @SUM(1)"].map(as_cell);
        assert_eq!(cells, ["a-b/14.sdj", "'=1+1", "a;' @SUM(1)"]);
    }
}
