//! The atoms of a subtitle track in `tx3g` (3GPP TS 26.245, and "Subtitle media" in the QuickTime
//! format). Its samples make one chunk, which stands before the first picture.

use super::Edition;
use super::captions::Caption;
use super::writer::{Times, Writer};
use crate::format::PictureSize;

const TRACK_ID: u32 = 2;
const FONT_ID: u16 = 1;

/// The display flags "some samples are forced" and "all samples are forced". VLC selects a subtitle track
/// by itself only if it has them.
const FORCED: u32 = 0xC000_0000;

/// The most that the track and its samples can measure, given the longest text.
pub const fn bound(captions: u64, max_len: u64) -> u64 {
    const FIXED: u64 = 1024;
    FIXED + captions * (8 + 4 + 2 + max_len)
}

/// Each is its length and its text.
pub fn samples(captions: &[Caption]) -> Vec<u8> {
    let mut out = Writer::default();
    for caption in captions {
        out.bytes(&(caption.text.len() as u16).to_be_bytes());
        out.bytes(caption.text.as_bytes());
    }
    out.0
}

/// The track ends in the 8 bytes for its chunk's offset, which are left for the caller to fill in.
pub fn write(
    out: &mut Writer,
    captions: &[Caption],
    times: Times,
    picture: PictureSize,
    edition: Edition,
) {
    out.atom(b"trak", |out| {
        // In front of the pictures, and in a group of its own, from which players take the enabled one.
        out.track_header(times, TRACK_ID, 0xFFFF_0002, picture);
        out.atom(b"mdia", |out| {
            out.media_header(times);
            out.handler(b"mhlr", b"sbtl");
            out.atom(b"minf", |out| {
                out.atom(b"nmhd", |out| out.words(&[0]));
                out.data_in_this_file();
                out.atom(b"stbl", |out| sample_table(out, captions, picture, edition));
            });
        });
    });
}

fn sample_table(out: &mut Writer, captions: &[Caption], picture: PictureSize, edition: Edition) {
    let count = captions.len() as u32;
    out.atom(b"stsd", |out| {
        out.words(&[0, 1]);
        out.atom(b"tx3g", |out| description(out, picture, edition));
    });
    out.durations(captions, |caption| caption.duration);
    out.atom(b"stsc", |out| out.words(&[0, 1, 1, count, 1]));
    out.atom(b"stsz", |out| {
        out.words(&[0, 0, count]);
        for caption in captions {
            out.words(&[2 + caption.text.len() as u32]);
        }
    });
    out.atom(b"co64", |out| out.words(&[0, 1, 0, 0]));
}

fn description(out: &mut Writer, picture: PictureSize, edition: Edition) {
    let font_size = (picture.height / 20).clamp(8, 255) as u8;
    let display_flags = if matches!(edition, Edition::Current | Edition::BareNames) {
        FORCED
    } else {
        0
    };
    // Reserved and data reference 1; the flags; centred at the bottom, on translucent black.
    out.words(&[0, 1, display_flags]);
    out.bytes(&[1, 0xFF, 0, 0, 0, 0x80]);
    // The box for the text: top and left, bottom and right.
    out.words(&[
        0,
        u32::from(picture.height) << 16 | u32::from(picture.width),
    ]);
    // The style of all characters: plain and white.
    out.words(&[0]);
    out.bytes(&FONT_ID.to_be_bytes());
    out.bytes(&[0, font_size, 0xFF, 0xFF, 0xFF, 0xFF]);
    out.atom(b"ftab", |out| {
        out.bytes(&1_u16.to_be_bytes());
        out.bytes(&FONT_ID.to_be_bytes());
        out.bytes(b"\x0aSans-Serif");
    });
}
