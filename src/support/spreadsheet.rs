//! Reads one of our lists in CSV, also after a spreadsheet has saved it again.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::problem::{At, Problem, Result};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub struct Spreadsheet {
    path: PathBuf,
    reader: csv::Reader<BufReader<File>>,
    head: csv::StringRecord,
}

impl Spreadsheet {
    /// It may have another separator, a byte order mark, quotes around every cell, and the line ends of Windows.
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path).at(path)?);
        let start = file.fill_buf().at(path)?;
        if matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
            return Err(Self::refusal(path, "it is in UTF-16"));
        }
        let separator = start.iter().copied().find(|byte| SEPARATORS.contains(byte));
        // Excel may name the separator in a line of its own.
        if start
            .strip_prefix(b"\xEF\xBB\xBF")
            .unwrap_or(start)
            .starts_with(b"sep=")
        {
            file.skip_until(b'\n').at(path)?;
        }
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator.unwrap_or(b','))
            .flexible(true)
            .from_reader(file);
        let head = reader
            .headers()
            .map_err(|error| Self::failure(path, error))?
            .clone();
        Ok(Self {
            path: path.to_owned(),
            reader,
            head,
        })
    }

    pub fn has_columns(&self, names: &[&str]) -> bool {
        names
            .iter()
            .all(|name| self.head.iter().any(|column| column == *name))
    }

    /// Gives each row that is not blank to `take`, which may refuse it with the cause.
    pub fn read<T: DeserializeOwned>(
        mut self,
        mut take: impl FnMut(T) -> std::result::Result<(), String>,
    ) -> Result<()> {
        let mut cells = csv::StringRecord::new();
        while self
            .reader
            .read_record(&mut cells)
            .map_err(|error| Self::failure(&self.path, error))?
        {
            if cells.iter().all(str::is_empty) {
                continue;
            }
            let row = cells
                .deserialize(Some(&self.head))
                .map_err(|error| Self::failure(&self.path, error))?;
            let line = cells.position().map_or(0, csv::Position::line);
            take(row)
                .map_err(|cause| Self::refusal(&self.path, &format!("in line {line}, {cause}")))?;
        }
        Ok(())
    }

    pub fn refusal(path: &Path, cause: &str) -> Problem {
        let remedy = "put back the file as `sdjfs recover` wrote it, or save it as CSV in UTF-8 with every cell as it was";
        Problem::new(
            path,
            format!("cannot be read as a list of a recovery, since {cause}"),
            remedy,
        )
    }

    fn failure(path: &Path, error: csv::Error) -> Problem {
        match error.kind() {
            csv::ErrorKind::Io(error) => Problem::io(path, error),
            _ => Self::refusal(path, &format!("it has a {error}")),
        }
    }
}
