//! Finds the places on a disk at which a record may start, nearly as fast as memory can be read. Whether one
//! does is then the walker's to say.

use std::io;

use super::window::{CHUNK, Window};
use crate::disk::Source;
use crate::format::{FileOffset, Framing, HEAD, JPEG_START, MAX_FRAME, MIN_RECORD, TRAILER};

/// So many places are tested without a branch, which lets the compiler use vector instructions.
const STRIDE: usize = 64;

/// In every listed layout the JPEG starts within this many bytes of its record.
const LONGEST_HEADER: usize = 48;

/// The bytes that are looked at for one stride.
const REACH: usize = STRIDE + LONGEST_HEADER + 16;

/// What the search of some bytes has come to, with a place in them.
#[derive(Debug, PartialEq, Eq)]
enum Outcome {
    /// A picture's type and a length stand there, and the length stands again at the end.
    Closed(usize),
    /// The same may be true there, but the bytes end before this length does.
    Open(usize, u32),
    Nothing,
}

/// The first such place from `from` on.
pub fn next_candidate(window: &Window<'_>, mut from: FileOffset) -> io::Result<Option<FileOffset>> {
    let mut wanted = 0;
    while from + MIN_RECORD <= window.end() {
        window.reach(from);
        // It ends where a chunk does, less the bytes that the last stride looks at.
        let len = CHUNK - (from.0 + REACH as u64) % CHUNK;
        let bytes = from..from + (len + REACH as u64).max(wanted);
        let left = window.end() - from;
        let (outcome, is_blank) = window.lend(bytes, |held| {
            (search(held, len as usize, left), held.ends_with(&[0; 64]))
        })?;
        wanted = 0;
        match outcome {
            Outcome::Closed(at) => return Ok(Some(from + at as u64)),
            Outcome::Open(at, len) => (from, wanted) = (from + at as u64, len.into()),
            Outcome::Nothing if is_blank => from = window.next_data(from + len),
            Outcome::Nothing => from += len,
        }
    }
    Ok(None)
}

/// Searches the first `len` places in `bytes`. The disk has `left` bytes from their start on.
fn search(bytes: &[u8], len: usize, left: u64) -> Outcome {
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
            let (at, Framing { len, .. }) = (start + place, Framing::parse(&stride[place..]));
            let end = at + len as usize;
            if u64::from(len) < MIN_RECORD || len > MAX_FRAME + HEAD as u32 || end as u64 > left {
                continue;
            }
            match bytes.get(end - TRAILER as usize..end) {
                None => return Outcome::Open(at, len),
                Some(trailer) if trailer == len.to_le_bytes() => return Outcome::Closed(at),
                Some(_) => {}
            }
        }
    }
    Outcome::Nothing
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
            let bytes = [&b"JPEG".repeat(50)[..before], &record].concat();
            let (len, left) = (bytes.len(), bytes.len() as u64);
            assert_eq!(search(&bytes, len, left), Outcome::Closed(before));
            assert_eq!(
                search(&bytes[..len - 1], len, left),
                Outcome::Open(before, record.len() as u32)
            );
            assert_eq!(search(&bytes[..len - 1], len, left - 1), Outcome::Nothing);
        }
    }
}
