//! What the records of every layout share: a type and a length first, and the length again at the end.

use std::io;

use crate::disk::Source;
use crate::format::{FileOffset, Framing, HEAD, Head, Sample, TRAILER};

/// The first `len` bytes of the record at `offset`.
pub fn head(source: &dyn Source, offset: FileOffset, len: usize) -> io::Result<Head> {
    let mut head = [0; HEAD];
    source.read(offset, &mut head[..len])?;
    Ok(head)
}

/// The length in the trailer of a record that would end at `end`.
pub fn trailer_before(source: &dyn Source, end: FileOffset) -> io::Result<u64> {
    let mut bytes = [0; TRAILER as usize];
    if let Some(at) = end.back(TRAILER) {
        source.read(at, &mut bytes)?;
    }
    Ok(u32::from_le_bytes(bytes).into())
}

/// The record of any type that starts at `offset`, if its trailer repeats its length.
pub fn record_at(source: &dyn Source, offset: FileOffset) -> io::Result<Option<Sample>> {
    let head = head(source, offset, HEAD)?;
    let record = Sample { offset, head };
    let end = end_of(&record);
    let is_whole = end - offset >= Framing::MIN_LEN.into()
        && end <= source.end()
        && trailer_before(source, end)? == end - offset;
    Ok(is_whole.then_some(record))
}

/// The record of any type that ends at `end`, if its header repeats its length.
pub fn record_before(source: &dyn Source, end: FileOffset) -> io::Result<Option<Sample>> {
    let len = trailer_before(source, end)?;
    let Some(offset) = end.back(len).filter(|_| len >= Framing::MIN_LEN.into()) else {
        return Ok(None);
    };
    let head = head(source, offset, HEAD)?;
    Ok(Some(Sample { offset, head }).filter(|record| end_of(record) == end))
}

/// Where a record ends, by the length in its header.
pub fn end_of(record: &Sample) -> FileOffset {
    record.offset + Framing::parse(&record.head).len.into()
}
