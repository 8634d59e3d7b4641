//! A row for each record that the survey has found. They are kept in a file, since a disk may have hundreds
//! of millions.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::format::{FileOffset, Time};

const WORDS: usize = 4;
const ROW_BYTES: u64 = 8 * WORDS as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    pub time: Time,
    pub offset: FileOffset,
    pub len: u32,
    pub state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// It has a hash of all its bytes, by which a copy is known.
    Sound(u64),
    /// It lies in one piece, but its picture is damaged.
    Damaged,
    /// Only its start is there.
    Split,
}

/// Any thread may put a row at any place.
pub struct RowFile(File);

impl RowFile {
    pub fn new(file: File) -> Self {
        Self(file)
    }

    pub fn put(&self, number: u64, row: Row) -> io::Result<()> {
        let (kind, hash) = match row.state {
            State::Sound(hash) => (0, hash),
            State::Damaged => (1, 0),
            State::Split => (2, 0),
        };
        let words: [u64; WORDS] = [
            row.time.0 as u64,
            row.offset.0,
            kind << 32 | u64::from(row.len),
            hash,
        ];
        self.0.write_all_at(
            words.map(u64::to_ne_bytes).as_flattened(),
            number * ROW_BYTES,
        )
    }

    pub fn get(&self, number: u64) -> io::Result<Row> {
        let mut bytes = [[0; 8]; WORDS];
        self.0
            .read_exact_at(bytes.as_flattened_mut(), number * ROW_BYTES)?;
        let [time, offset, kind_and_len, hash] = bytes.map(u64::from_ne_bytes);
        Ok(Row {
            time: Time(time as i64),
            offset: FileOffset(offset),
            len: kind_and_len as u32,
            state: match kind_and_len >> 32 {
                0 => State::Sound(hash),
                1 => State::Damaged,
                _ => State::Split,
            },
        })
    }
}
