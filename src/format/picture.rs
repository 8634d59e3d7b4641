//! The little that is read from inside a JPEG: its size in pixels, their shape and whether it has Exif (ITU-T T.81,
//! annex B), and the time that a StarDot camera stamps at its end.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::exif::EXIF_MARK;
use super::{Time, field};

/// The camera's stamp is in so many last bytes: APP10, `SDTS`, seconds, milliseconds, the end marker.
pub const CAMERA_STAMP: u64 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PictureSize {
    pub width: u16,
    pub height: u16,
}

/// What the segments before a JPEG's frame header tell, as far as they are within the bytes given.
#[derive(Clone, Copy, Debug, Default)]
pub struct PictureStart {
    pub size: Option<PictureSize>,
    pub has_exif: bool,
    /// The two densities of its JFIF segment, which differ if its pixels are not square.
    pub densities: Option<(u16, u16)>,
}

impl PictureStart {
    /// So many bytes of a JPEG are searched at most.
    pub const SEARCHED: usize = 256 << 10;

    pub fn of(jpeg: &[u8]) -> Self {
        let mut start = Self::default();
        start.size = start.follow_segments(&jpeg[..jpeg.len().min(Self::SEARCHED)]);
        start
    }

    fn follow_segments(&mut self, jpeg: &[u8]) -> Option<PictureSize> {
        let mut rest = jpeg.get(2..)?;
        loop {
            rest = match *rest {
                [0xFF, 0xFF, ..] => &rest[1..],
                // SOFn: marker, length, precision, lines, samples per line. C4, C8 and CC are other segments.
                [
                    0xFF,
                    0xC0..=0xC3 | 0xC5..=0xC7 | 0xC9..=0xCB | 0xCD..=0xCF,
                    _,
                    _,
                    _,
                    h1,
                    h0,
                    w1,
                    w0,
                    ..,
                ] => {
                    let size = PictureSize {
                        width: u16::from_be_bytes([w1, w0]),
                        height: u16::from_be_bytes([h1, h0]),
                    };
                    return (size.width > 0 && size.height > 0).then_some(size);
                }
                [0xFF, marker, l1, l0, ..] => {
                    self.has_exif |= marker == 0xE1 && rest[4..].starts_with(&EXIF_MARK[..5]);
                    // JFIF: two bytes of version, the unit, and the densities across and down.
                    if marker == 0xE0
                        && let Some(&[_, _, _, x1, x0, y1, y0, ..]) =
                            rest[4..].strip_prefix(b"JFIF\0")
                    {
                        self.densities =
                            Some((u16::from_be_bytes([x1, x0]), u16::from_be_bytes([y1, y0])));
                    }
                    rest.get(2 + usize::from(u16::from_be_bytes([l1, l0]))..)?
                }
                _ => return None,
            };
        }
    }
}

impl fmt::Display for PictureSize {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{}", self.width, self.height)
    }
}

/// The camera's own time, from the `end` of its picture.
pub fn camera_stamp(end: &[u8]) -> Option<Time> {
    let stamp = end
        .strip_prefix(b"\xFF\xEA\0\x0CSDTS")?
        .strip_suffix(b"\xFF\xD9")?;
    let stamp: &[u8; 6] = stamp.try_into().ok()?;
    let seconds = u32::from_be_bytes(field(stamp, 0));
    Time::from_parts(seconds.into(), u16::from_be_bytes(field(stamp, 4)))
}
