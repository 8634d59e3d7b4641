//! Finds damage inside a JPEG (ITU-T T.81). A recording has no checksum, but a JPEG has structure: its
//! segments follow each other, and its coded data must come out at just the picture's number of blocks.
//!
//! No pixel is computed. So time and memory depend on the number of bytes alone, whatever size a picture
//! claims to have. No library does this for us: the decoders written in Rust do not report data that is left
//! over, and libjpeg-turbo would need cmake and an assembler for every build.
//!
//! What makes it hard:
//! - A sector of zeros often decodes without an error, so it is searched for. But with its own Huffman
//!   tables a flat picture can be all zeros and sound: `Scan::may_be_flat`.
//! - Cameras put raw bytes behind the coded data or between segments, pad it, or leave the tables or the end marker out.
//!   Whatever is merely odd has the data decoded, and that decides: [`Impression`].
//! - A progressive, arithmetic or lossless picture is not decoded. Only its segments are followed.

mod huffman;
mod scan;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use self::huffman::Tables;
use self::scan::{FrameHeader, Scan};

const START_OF_BASELINE_FRAME: u8 = 0xC0;
const START_OF_EXTENDED_FRAME: u8 = 0xC1;
const START_OF_PROGRESSIVE_FRAME: u8 = 0xC2;
const HUFFMAN_TABLES: u8 = 0xC4;
const FIRST_RESTART: u8 = 0xD0;
const START_OF_IMAGE: u8 = 0xD8;
const END_OF_IMAGE: u8 = 0xD9;
const START_OF_SCAN: u8 = 0xDA;
const QUANTISATION_TABLES: u8 = 0xDB;
const RESTART_INTERVAL: u8 = 0xDD;

/// A disk loses at least this many bytes at once.
const SECTOR: usize = 512;

/// Encoders that write whole words leave up to this many bytes before a marker.
const PADDING: usize = 8;

/// A sequential picture has each of its at most four components in one scan.
const MAX_SCANS: usize = 4;

/// Motion JPEG cameras may leave out the tables that the standard suggests. An encoder has those.
static PICTURE_WITH_USUAL_TABLES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut jpeg = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 50);
    _ = encoder.encode(&[0; 3], 1, 1, jpeg_encoder::ColorType::Rgb);
    jpeg
});

static USUAL_TABLES: LazyLock<Tables<'static>> =
    LazyLock::new(|| usual_tables().unwrap_or_default());

/// How closely a picture is looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scrutiny {
    /// Its data is searched for zeroed sectors and for markers, which costs next to nothing.
    Search,
    /// Its data is also decoded, which finds nearly any block from another picture.
    Decode,
}

/// What shows a picture to be damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    /// No decoder can show any part of such a picture.
    #[error("the picture's header is ruined")]
    Header,
    #[error("the picture has a sector of zeros in its data")]
    Zeros,
    #[error("the picture has bytes in it that are no picture data")]
    Structure,
    #[error("the picture's data does not decode to a whole picture")]
    Data,
}

/// Checks a JPEG, which begins with its start marker.
pub fn check_picture(jpeg: &[u8], scrutiny: Scrutiny) -> Result<(), Flaw> {
    if follow(jpeg, scrutiny)? == Impression::Odd && scrutiny == Scrutiny::Search {
        follow(jpeg, Scrutiny::Decode)?;
    }
    Ok(())
}

/// The segments that set a picture's quality, which differ between cameras and their settings.
pub fn quantisation_tables(jpeg: &[u8]) -> Vec<&[u8]> {
    let mut segments = Segments::of(jpeg);
    let next = || {
        segments.skip_junk();
        segments.next().ok()?
    };
    std::iter::from_fn(next)
        .take_while(|segment| segment.marker != START_OF_SCAN)
        .filter(|segment| segment.marker == QUANTISATION_TABLES)
        .map(|segment| segment.payload)
        .collect()
}

/// How a picture looks in which no flaw was found.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Impression {
    Usual,
    /// It has something that both damage and a sound picture can have.
    Odd,
}

/// Goes through the segments and scans.
fn follow(jpeg: &[u8], scrutiny: Scrutiny) -> Result<Impression, Flaw> {
    let mut segments = Segments::of(jpeg);
    let mut setup = Setup::new();
    let mut impression = Impression::Usual;
    let mut scans = 0;
    loop {
        let in_place = |flaw: Flaw| if scans == 0 { Flaw::Header } else { flaw };
        if scans == 0 && segments.skip_junk() {
            impression = Impression::Odd;
        }
        let Some(Segment { marker, payload }) = segments.next().map_err(in_place)? else {
            return (scans > 0).then_some(Impression::Odd).ok_or(Flaw::Header);
        };
        match marker {
            END_OF_IMAGE if scans == 0 && impression == Impression::Odd => {
                return Err(Flaw::Header);
            }
            END_OF_IMAGE if is_padding(segments.rest) => return Ok(impression),
            END_OF_IMAGE => return Ok(Impression::Odd),
            START_OF_SCAN => {}
            _ => {
                setup.take(marker, payload).map_err(in_place)?;
                continue;
            }
        }
        // The junk may have been a part of the header.
        if scans == 0 && impression == Impression::Odd && !setup.is_whole() {
            return Err(Flaw::Header);
        }
        let frame = setup.frame.as_ref().filter(|_| scans < MAX_SCANS);
        let scan = frame.map(|frame| Scan::parse(payload, frame, &setup.tables));
        let scan = scan.transpose().map_err(in_place)?;
        scans += 1;
        let data = segments.coded_data(setup.restart_interval > 0)?;
        let Some(scan) = scan else {
            continue;
        };
        if has_zeroed_sector(data) {
            impression = Impression::Odd;
            // Zeros at the very end may be padding.
            if !scan.may_be_flat() && has_zeroed_sector(without_last_zeros(data)) {
                return Err(Flaw::Zeros);
            }
        }
        if scrutiny == Scrutiny::Decode {
            scan.decode(data, setup.restart_interval)?;
        }
    }
}

/// What the segments before a scan have said about it.
struct Setup<'a> {
    /// It stays `None` for the kinds of picture that are not decoded.
    frame: Option<FrameHeader>,
    tables: Tables<'a>,
    restart_interval: u16,
    has_size: bool,
    has_quantisation: bool,
}

impl<'a> Setup<'a> {
    fn new() -> Self {
        Self {
            frame: None,
            tables: *USUAL_TABLES,
            restart_interval: 0,
            has_size: false,
            has_quantisation: false,
        }
    }

    fn take(&mut self, marker: u8, payload: &'a [u8]) -> Result<(), Flaw> {
        match marker {
            HUFFMAN_TABLES => self.tables.define(payload)?,
            QUANTISATION_TABLES => self.has_quantisation = true,
            RESTART_INTERVAL => {
                let interval = payload.first_chunk().ok_or(Flaw::Structure)?;
                self.restart_interval = u16::from_be_bytes(*interval);
            }
            START_OF_BASELINE_FRAME | START_OF_EXTENDED_FRAME => {
                self.frame = FrameHeader::parse(payload)?;
                self.has_size = true;
            }
            START_OF_PROGRESSIVE_FRAME => self.has_size = true,
            _ => {}
        }
        Ok(())
    }

    fn is_whole(&self) -> bool {
        self.has_size && self.has_quantisation
    }
}

fn usual_tables() -> Result<Tables<'static>, Flaw> {
    let mut segments = Segments::of(&PICTURE_WITH_USUAL_TABLES);
    let mut tables = Tables::default();
    while let Some(Segment { marker, payload }) = segments.next()?
        && marker != START_OF_SCAN
    {
        if marker == HUFFMAN_TABLES {
            tables.define(payload)?;
        }
    }
    Ok(tables)
}

struct Segment<'a> {
    marker: u8,
    payload: &'a [u8],
}

struct Segments<'a> {
    rest: &'a [u8],
}

impl<'a> Segments<'a> {
    fn of(jpeg: &'a [u8]) -> Self {
        let rest = jpeg.get(2..).unwrap_or_default();
        Self { rest }
    }

    /// Steps over what decoders step over in a header: bytes that are no marker, and markers without a
    /// segment. Returns whether that was more than padding.
    fn skip_junk(&mut self) -> bool {
        let begins_segment = |pair: &[u8]| {
            pair[0] == 0xFF && !matches!(pair[1], 0 | 1 | FIRST_RESTART..=START_OF_IMAGE | 0xFF)
        };
        let len = self.rest.windows(2).position(begins_segment);
        let (junk, rest) = self.rest.split_at(len.unwrap_or(self.rest.len()));
        self.rest = rest;
        junk.len() > PADDING
    }

    /// Returns `None` where the bytes end between two segments.
    fn next(&mut self) -> Result<Option<Segment<'a>>, Flaw> {
        let padding = count_while(self.rest, |byte| byte != 0xFF);
        if padding > PADDING {
            return Err(Flaw::Structure);
        }
        let fill = count_while(&self.rest[padding..], |byte| byte == 0xFF);
        let Some((&marker, rest)) = self.rest[padding + fill..].split_first() else {
            return Ok(None);
        };
        let len = match (marker, rest.first_chunk()) {
            (END_OF_IMAGE, _) => {
                self.rest = rest;
                let payload = &[];
                return Ok(Some(Segment { marker, payload }));
            }
            // These are reserved, or have no place between segments.
            (..START_OF_BASELINE_FRAME | FIRST_RESTART..=START_OF_IMAGE, _) | (_, None) => {
                return Err(Flaw::Structure);
            }
            (_, Some(len)) => usize::from(u16::from_be_bytes(*len)),
        };
        let payload = rest.get(2..len).ok_or(Flaw::Structure)?;
        self.rest = &rest[len..];
        Ok(Some(Segment { marker, payload }))
    }

    /// Takes the coded data behind a scan's header, with the restart markers in it. Those must count up.
    fn coded_data(&mut self, has_restarts: bool) -> Result<&'a [u8], Flaw> {
        let mut len = find_marker(self.rest);
        let mut expected = 0;
        while has_restarts && let Some((number, behind)) = restart_at(self.rest, len) {
            if number != expected {
                return Err(Flaw::Structure);
            }
            expected = (expected + 1) % 8;
            len = behind + find_marker(&self.rest[behind..]);
        }
        let (data, rest) = self.rest.split_at(len);
        self.rest = rest;
        Ok(data)
    }
}

/// If the marker at `at` is a restart marker, returns its number and the position behind it.
fn restart_at(data: &[u8], at: usize) -> Option<(u8, usize)> {
    let code = at + count_while(&data[at..], |byte| byte == 0xFF);
    let number = data.get(code)?.checked_sub(FIRST_RESTART)?;
    (number < 8).then_some((number, code + 1))
}

/// The position of the first marker in coded data, or else its length. There, a byte `FF` is always
/// followed by `00`.
fn find_marker(data: &[u8]) -> usize {
    /// Testing this many bytes without a branch lets the compiler use vector instructions.
    const STRIDE: usize = 128;
    let is_marker = |(byte, next): (&u8, &u8)| (*byte == 0xFF) & (*next != 0);
    let has_none = |(bytes, next): &(&[u8; STRIDE], &[u8; STRIDE])| {
        let pairs = bytes.iter().zip(*next);
        !pairs.map(is_marker).fold(false, |any, one| any | one)
    };
    let next = data.get(1..).unwrap_or_default();
    let strides = data.as_chunks().0.iter().zip(next.as_chunks().0);
    let at = STRIDE * strides.take_while(has_none).count();
    let found = data[at..].iter().zip(&next[at..]).position(is_marker);
    found.map_or(data.len(), |place| at + place)
}

/// Any sector of zeros covers one of the positions that are a sector apart, so only those are tried.
fn has_zeroed_sector(data: &[u8]) -> bool {
    let is_zero = |byte: &&u8| **byte == 0;
    (0..data.len()).step_by(SECTOR).any(|at| {
        let (before, behind) = data.split_at(at);
        let back = before.iter().rev().take_while(is_zero).count();
        back + behind.iter().take_while(is_zero).take(SECTOR).count() >= SECTOR
    })
}

fn without_last_zeros(data: &[u8]) -> &[u8] {
    let last = data.iter().rposition(|byte| *byte != 0);
    &data[..last.map_or(0, |last| last + 1)]
}

/// Whether an encoder may have left these bytes behind the end of its data.
fn is_padding(bytes: &[u8]) -> bool {
    bytes[bytes.len().min(PADDING)..]
        .iter()
        .all(|byte| matches!(byte, 0 | 0xFF))
}

fn count_while(bytes: &[u8], holds: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|byte| holds(**byte)).count()
}
