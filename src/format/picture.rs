//! The one thing that is read from inside a JPEG: its size in pixels (ITU-T T.81, annex B).

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PictureSize {
    pub width: u16,
    pub height: u16,
}

impl PictureSize {
    /// Follows the marker segments at the start of `jpeg` to the frame header. `None` if that is not
    /// within the bytes given.
    pub fn of(jpeg: &[u8]) -> Option<Self> {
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
                    let size = Self {
                        width: u16::from_be_bytes([w1, w0]),
                        height: u16::from_be_bytes([h1, h0]),
                    };
                    return (size.width > 0 && size.height > 0).then_some(size);
                }
                [0xFF, _, l1, l0, ..] => {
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
