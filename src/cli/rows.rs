//! Standard output for the commands that print a row for each frame or event.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde_json::{Map, Value};

use super::args::RowFormat;
use crate::format::{Cells, Triggers};
use crate::support::paths::printable;
use crate::view::{Frame, View};

/// One value in a row.
pub enum Field<'a> {
    Path(&'a Path),
    Text(String),
    /// It is `None` if it is not known.
    Number(Option<u64>),
    Motion(Cells),
    Triggers(Triggers),
}

/// On a terminal, control characters in paths are escaped.
pub struct Rows {
    pub out: BufWriter<StdoutLock<'static>>,
    pub format: Option<RowFormat>,
    columns: Vec<&'static str>,
    is_terminal: bool,
}

impl Rows {
    /// Prints the head of a CSV. Under `--clock-offset` a last column has the time as it was recorded.
    pub fn begin(
        format: Option<RowFormat>,
        columns: &[&'static str],
        view: &View,
    ) -> io::Result<Self> {
        let mut rows = Self {
            out: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
            format,
            columns: columns.to_vec(),
            is_terminal: io::stdout().is_terminal(),
        };
        rows.columns.extend(view.archive.clock.map(|_| "recorded"));
        if let Some(RowFormat::Csv) = format {
            writeln!(rows.out, "{}", rows.columns.join(","))?;
        }
        Ok(rows)
    }

    /// Prints one row. `frame` gives the recorded time.
    pub fn add(&mut self, mut fields: Vec<Field<'_>>, frame: &Frame) -> io::Result<()> {
        if fields.len() < self.columns.len() {
            fields.push(Field::Text(frame.recorded()));
        }
        if let Some(RowFormat::Csv) = self.format {
            let mut line = csv::WriterBuilder::new()
                .buffer_capacity(256)
                .from_writer(Vec::new());
            line.write_record(fields.into_iter().map(|field| self.csv(field)))?;
            return self
                .out
                .write_all(&line.into_inner().map_err(|error| error.into_error())?);
        }
        let names = self.columns.iter().map(|name| (*name).to_owned());
        let object = Map::from_iter(names.zip(fields.into_iter().map(|field| self.json(field))));
        serde_json::to_writer(&mut self.out, &object)?;
        self.out.write_all(b"\n")
    }

    fn json(&self, field: Field<'_>) -> Value {
        match field {
            Field::Path(path) => String::from_utf8_lossy(&self.bytes(path)).into(),
            Field::Text(text) => text.into(),
            Field::Number(number) => number.into(),
            Field::Motion(cells) => cells.names().into(),
            Field::Triggers(triggers) => triggers.inputs().collect(),
        }
    }

    /// A path that a spreadsheet would take for a formula gets `./` before it, and is still that path.
    fn csv(&self, field: Field<'_>) -> Vec<u8> {
        let starts_formula = |first: &u8| b"=+-@".contains(first) || first.is_ascii_whitespace();
        match field {
            Field::Path(path) => match self.bytes(path) {
                bytes if bytes.first().is_some_and(starts_formula) => [b"./", &bytes[..]].concat(),
                bytes => bytes,
            },
            Field::Text(text) => text.into(),
            Field::Number(number) => number.map_or(Vec::new(), |known| known.to_string().into()),
            Field::Motion(cells) => cells.names().join(",").into(),
            Field::Triggers(triggers) => triggers.names().join(",").into(),
        }
    }

    pub fn bytes(&self, path: &Path) -> Vec<u8> {
        match self.is_terminal {
            true => printable(path).into(),
            false => path.as_os_str().as_bytes().into(),
        }
    }
}
