//! Where on the disk record headers stand, whole records or not. They are kept in a file, in the order of the disk.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::FileExt;

use crate::format::FileOffset;

const ENTRY_BYTES: u64 = 16;

/// So many places are kept at which a file may start. A recorder's disk has far fewer files.
const MOST_STARTS: usize = 1 << 21;

#[derive(Clone, Copy)]
pub struct SeenHeader {
    pub offset: FileOffset,
    /// The length of its record.
    pub len: u32,
    /// Whether its time is selected.
    pub is_wanted: bool,
}

pub struct HeaderWriter {
    out: BufWriter<File>,
    count: u64,
    last: Option<FileOffset>,
    starts: Vec<FileOffset>,
}

pub struct Headers {
    file: File,
    count: u64,
    /// The starts of sectors at which records begin that follow no other, as those of a file do. They are in order.
    pub starts: Vec<FileOffset>,
}

impl SeenHeader {
    fn decode(bytes: [[u8; 8]; 2]) -> Self {
        let [offset, rest] = bytes.map(u64::from_ne_bytes);
        Self {
            offset: FileOffset(offset),
            len: (rest >> 1) as u32,
            is_wanted: rest & 1 == 1,
        }
    }
}

impl HeaderWriter {
    pub fn new(file: File) -> Self {
        Self {
            out: BufWriter::with_capacity(1 << 16, file),
            count: 0,
            last: None,
            starts: Vec::new(),
        }
    }

    /// Whether no header has been added at `offset` or behind it.
    pub fn is_new(&self, offset: FileOffset) -> bool {
        self.last < Some(offset)
    }

    pub fn add(&mut self, header: SeenHeader) -> io::Result<()> {
        if !self.is_new(header.offset) {
            return Ok(());
        }
        (self.last, self.count) = (Some(header.offset), self.count + 1);
        let words = [
            header.offset.0,
            u64::from(header.len) << 1 | u64::from(header.is_wanted),
        ];
        self.out
            .write_all(words.map(u64::to_ne_bytes).as_flattened())
    }

    pub fn add_start(&mut self, offset: FileOffset) {
        if self.starts.len() < MOST_STARTS && self.starts.last() < Some(&offset) {
            self.starts.push(offset);
        }
    }

    pub fn finish(self) -> io::Result<Headers> {
        Ok(Headers {
            file: self.out.into_inner()?,
            count: self.count,
            starts: self.starts,
        })
    }
}

impl Headers {
    pub fn for_each(&self, mut see: impl FnMut(SeenHeader)) -> io::Result<()> {
        let mut reader = BufReader::with_capacity(1 << 16, &self.file);
        reader.rewind()?;
        for _ in 0..self.count {
            let mut bytes = [[0; 8]; 2];
            reader.read_exact(bytes.as_flattened_mut())?;
            see(SeenHeader::decode(bytes));
        }
        Ok(())
    }

    /// The length of the record whose header stands at `offset`, if one does.
    pub fn len_at(&self, offset: FileOffset) -> io::Result<Option<u32>> {
        let mut numbers = 0..self.count;
        while !numbers.is_empty() {
            let middle = numbers.start.midpoint(numbers.end);
            let mut bytes = [[0; 8]; 2];
            self.file
                .read_exact_at(bytes.as_flattened_mut(), middle * ENTRY_BYTES)?;
            match SeenHeader::decode(bytes) {
                header if header.offset == offset => return Ok(Some(header.len)),
                header if header.offset < offset => numbers.start = middle + 1,
                _ => numbers.end = middle,
            }
        }
        Ok(None)
    }
}
