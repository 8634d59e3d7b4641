//! Finds the places on a disk at which a record may start, nearly as fast as memory can be read. Whether one
//! does is then the walker's to say.

use std::io;

use super::window::{CHUNK, DiskWindow};
use crate::disk::Source;
use crate::format::{FileOffset, Framing, HEAD, JPEG_START, MAX_FRAME, MIN_RECORD};

/// So many places are tested without a branch, which lets the compiler use vector instructions.
const STRIDE: usize = 64;

/// In every listed layout the JPEG starts within this many bytes of its record.
const LONGEST_HEADER: usize = 48;

/// The bytes that are looked at for one stride.
const REACH: usize = STRIDE + LONGEST_HEADER + 16;

/// The first place from `from` on at which a picture's type stands, with a length that a record can have.
pub fn next_candidate(
    window: &DiskWindow<'_>,
    mut from: FileOffset,
) -> io::Result<Option<FileOffset>> {
    while from + MIN_RECORD <= window.end() {
        window.reach(from);
        // It ends where a chunk does, less the bytes that the last stride looks at.
        let len = CHUNK - (from.0 + REACH as u64) % CHUNK;
        let bytes = from..from + (len + REACH as u64);
        let (found, is_blank) = window.lend(bytes, |held| {
            (search(held, len as usize), held.ends_with(&[0; 64]))
        })?;
        match found {
            Some(at) => return Ok(Some(from + at as u64)),
            None if is_blank => from = window.next_data(from + len),
            None => from += len,
        }
    }
    Ok(None)
}

/// Searches the first `len` places in `bytes`.
fn search(bytes: &[u8], len: usize) -> Option<usize> {
    for start in (0..len.min(bytes.len())).step_by(STRIDE) {
        let mut padded = [0; REACH];
        let stride = bytes[start..].first_chunk().unwrap_or_else(|| {
            padded[..bytes.len() - start].copy_from_slice(&bytes[start..]);
            &padded
        });
        let mut places = places_in(stride);
        while places != 0 {
            let place = places.trailing_zeros() as usize;
            places &= places - 1;
            let Framing { len, .. } = Framing::parse(&stride[place..]);
            if (MIN_RECORD as u32..=MAX_FRAME + HEAD as u32).contains(&len) {
                return Some(start + place);
            }
        }
    }
    None
}

/// Has a bit for each place at which a picture's type starts, unless no JPEG starts anywhere near.
fn places_in(stride: &[u8; REACH]) -> u64 {
    let starts_type =
        |at: usize| (stride[at] == b'J') & (stride[at + 1] == b'P') & (stride[at + 2] >= b'E');
    let starts_jpeg = |at: usize| (stride[at] == JPEG_START[0]) & (stride[at + 1] == JPEG_START[1]);
    let is_anywhere =
        |len: usize, holds: &dyn Fn(usize) -> bool| (0..len).fold(false, |any, at| any | holds(at));
    if !is_anywhere(STRIDE, &starts_type) || !is_anywhere(STRIDE + LONGEST_HEADER, &starts_jpeg) {
        return 0;
    }
    let flags: [u8; STRIDE] = std::array::from_fn(|at| starts_type(at).into());
    // The product has the lowest bit of each of eight bytes in its highest byte.
    let gather =
        |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags
        .as_chunks()
        .0
        .iter()
        .rfold(0, |places, bytes| places << 8 | gather(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{LAYOUTS, Motion, RecordedZone, Time, Triggers};

    #[test]
    fn a_record_is_found_at_every_place_and_in_every_layout() {
        for (layout, before) in LAYOUTS.iter().cycle().zip(0..200) {
            let (zone, triggers) = (RecordedZone::default(), Triggers::default());
            let record = layout.encode_record(Time(0), zone, Motion(0), triggers, &JPEG_START);
            let bytes = [&b"J-PG".repeat(50)[..before], &record].concat();
            assert_eq!(search(&bytes, bytes.len()), Some(before));
            assert_eq!(search(&bytes[..before + 8], before + 8), None);
        }
    }
}
