//! Reads one of our lists in CSV, also after a spreadsheet has saved it again.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::problem::{At, Problem, Result};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The header must be among this many rows at the top. Those above it are taken for a title.
const HEADER_WITHIN: usize = 20;

pub struct Spreadsheet {
    path: PathBuf,
    reader: csv::Reader<File>,
    /// The names of the columns, in lower case.
    head: csv::StringRecord,
}

impl Spreadsheet {
    /// Opens a list whose header has all `columns`, in any letter case and with any usual separator.
    pub fn open(path: &Path, columns: &[&str]) -> Result<Self> {
        for separator in SEPARATORS {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(separator)
                .has_headers(false)
                .flexible(true)
                .from_reader(File::open(path).at(path)?);
            for row in reader.byte_records().take(HEADER_WITHIN) {
                let row = row.map_err(|error| Self::failure(path, error))?;
                let name = |cell: &[u8]| String::from_utf8_lossy(cell).trim().to_lowercase();
                let head = csv::StringRecord::from_iter(row.iter().map(name));
                if columns
                    .iter()
                    .all(|column| head.iter().any(|name| name == *column))
                {
                    let path = path.to_owned();
                    return Ok(Self { path, reader, head });
                }
            }
        }
        let cause = format!("it has no header with the columns {}", columns.join(", "));
        Err(Self::refusal(path, &cause))
    }

    pub fn has_column(&self, name: &str) -> bool {
        self.head.iter().any(|column| column == name)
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

    fn refusal(path: &Path, cause: &str) -> Problem {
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
