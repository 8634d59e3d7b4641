//! A row for each record that has been found. They are kept in a file, since a disk may have hundreds of millions.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use xxhash_rust::xxh3::xxh3_64;

use super::fragment::SECTOR;
use crate::format::{FileOffset, Header, Scrutiny, Time, check_picture};
use crate::scan::walk::Record;

const WORDS: usize = 6;
const ROW_BYTES: u64 = 8 * WORDS as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    pub time: Time,
    pub len: u32,
    /// A hash of its bytes up to the end of the sector in which its picture starts. Those are its own even if it
    /// is split, so this tells which splinters are copies of each other.
    pub mark: u32,
    /// Where it starts in the source of its fragment, and on the disk.
    pub offset: FileOffset,
    pub on_disk: FileOffset,
    pub state: RecordState,
}

/// A whole record has a hash of all its bytes, by which a copy is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RecordState {
    Sound(u64),
    /// Its lengths agree, but its picture fails the check.
    Damaged(u64),
    /// Only a part of it is there.
    Split,
    /// Even its header is cut, so it has the time of the record before it.
    Undated,
}

impl Row {
    /// `start` has the record's first bytes.
    pub fn new(record: &Record, start: &[u8], state: RecordState) -> Self {
        let Record { offset, header } = *record;
        let own = ((offset.0 + u64::from(header.size) + 1).next_multiple_of(SECTOR) - offset.0)
            .min(header.len.into());
        Self {
            time: header.time,
            len: header.len,
            mark: xxh3_64(&start[..start.len().min(own as usize)]) as u32,
            offset,
            on_disk: offset,
            state,
        }
    }

    /// Checks a record whose lengths agree. `bytes` are all of it.
    pub fn of_whole(record: &Record, bytes: &[u8]) -> Self {
        let state = match check_picture(jpeg_in(bytes, &record.header), Scrutiny::Decode) {
            Ok(()) => RecordState::Sound(xxh3_64(bytes)),
            Err(_) => RecordState::Damaged(xxh3_64(bytes)),
        };
        Self::new(record, bytes, state)
    }
}

pub fn jpeg_in<'a>(record: &'a [u8], header: &Header) -> &'a [u8] {
    &record[header.size.into()..][..header.jpeg_len() as usize]
}

/// Any thread may put rows at any place.
pub struct RowFile {
    file: File,
    count: AtomicU64,
    has_sound: AtomicBool,
    has_damaged: AtomicBool,
}

impl RowFile {
    pub fn new(file: File) -> Self {
        Self {
            file,
            count: AtomicU64::new(0),
            has_sound: AtomicBool::new(false),
            has_damaged: AtomicBool::new(false),
        }
    }

    pub fn count(&self) -> u64 {
        self.count.load(Relaxed)
    }

    pub fn has_any_to_take(&self, keeps_damaged: bool) -> bool {
        self.has_sound.load(Relaxed) || keeps_damaged && self.has_damaged.load(Relaxed)
    }

    /// Returns the numbers of so many new rows, which are still to be put.
    pub fn reserve(&self, count: u64) -> Range<u64> {
        let first = self.count.fetch_add(count, Relaxed);
        first..first + count
    }

    pub fn put(&self, first: u64, rows: &[Row]) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(rows.len() * ROW_BYTES as usize);
        for row in rows {
            let (kind, hash, seen) = match row.state {
                RecordState::Sound(hash) => (0, hash, Some(&self.has_sound)),
                RecordState::Damaged(hash) => (1, hash, Some(&self.has_damaged)),
                RecordState::Split => (2, 0, None),
                RecordState::Undated => (3, 0, None),
            };
            seen.inspect(|seen| seen.store(true, Relaxed));
            let len_and_mark = u64::from(row.len) << 32 | u64::from(row.mark);
            let words: [u64; WORDS] = [
                row.time.0 as u64,
                len_and_mark,
                row.offset.0,
                row.on_disk.0,
                kind,
                hash,
            ];
            bytes.extend_from_slice(words.map(u64::to_ne_bytes).as_flattened());
        }
        self.file.write_all_at(&bytes, first * ROW_BYTES)
    }

    pub fn get(&self, number: u64) -> io::Result<Row> {
        let mut bytes = [[0; 8]; WORDS];
        self.file
            .read_exact_at(bytes.as_flattened_mut(), number * ROW_BYTES)?;
        let [time, len_and_mark, offset, on_disk, kind, hash] = bytes.map(u64::from_ne_bytes);
        Ok(Row {
            time: Time(time as i64),
            len: (len_and_mark >> 32) as u32,
            mark: len_and_mark as u32,
            offset: FileOffset(offset),
            on_disk: FileOffset(on_disk),
            state: match kind {
                0 => RecordState::Sound(hash),
                1 => RecordState::Damaged(hash),
                2 => RecordState::Split,
                _ => RecordState::Undated,
            },
        })
    }
}
