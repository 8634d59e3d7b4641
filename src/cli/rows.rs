//! Standard output for the commands that print a row for each frame or event.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use serde_json::Value;

use crate::support::paths::printable;

/// The name of a last column, under `--clock-offset`.
pub const RECORDED: &str = "recorded";

/// On a terminal, control characters in paths are escaped.
pub struct Rows {
    pub out: BufWriter<StdoutLock<'static>>,
    is_terminal: bool,
}

impl Rows {
    pub fn new() -> Self {
        Self {
            out: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
            is_terminal: io::stdout().is_terminal(),
        }
    }

    pub fn json(&mut self, mut object: Value, recorded: Option<String>) -> io::Result<()> {
        if let Some(recorded) = recorded {
            object[RECORDED] = recorded.into();
        }
        serde_json::to_writer(&mut self.out, &object)?;
        self.out.write_all(b"\n")
    }

    pub fn csv<const N: usize>(
        &mut self,
        cells: [Vec<u8>; N],
        recorded: Option<String>,
    ) -> io::Result<()> {
        let mut writer = csv::WriterBuilder::new()
            .buffer_capacity(256)
            .from_writer(Vec::new());
        writer.write_record(cells.into_iter().chain(recorded.map(String::into_bytes)))?;
        let line = writer.into_inner().map_err(|error| error.into_error())?;
        self.out.write_all(&line)
    }

    /// A path that a spreadsheet would take for a formula gets `./` before it, and is still that
    /// path.
    pub fn cell(&self, path: &Path) -> Vec<u8> {
        let bytes = self.bytes(path);
        if let Some(first) = bytes.first()
            && (b"=+-@".contains(first) || first.is_ascii_whitespace())
        {
            return [b"./", &bytes[..]].concat();
        }
        bytes
    }

    pub fn text(&self, path: &Path) -> String {
        if self.is_terminal {
            printable(path)
        } else {
            path.to_string_lossy().into_owned()
        }
    }

    pub fn bytes(&self, path: &Path) -> Vec<u8> {
        if self.is_terminal {
            printable(path).into()
        } else {
            path.as_os_str().as_bytes().into()
        }
    }
}
