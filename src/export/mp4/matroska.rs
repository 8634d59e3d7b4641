//! JPEGs with their times as a Matroska stream (RFC 9559), the simplest form in which ffmpeg takes several
//! tracks through one pipe.

use std::io::{self, Write};

const EBML: &[u8] = b"\x1A\x45\xDF\xA3";
const DOC_TYPE: &[u8] = b"\x42\x82";
const SEGMENT: &[u8] = b"\x18\x53\x80\x67";
const INFO: &[u8] = b"\x15\x49\xA9\x66";
const TIMESTAMP_SCALE: &[u8] = b"\x2A\xD7\xB1";
const TRACKS: &[u8] = b"\x16\x54\xAE\x6B";
const TRACK_ENTRY: &[u8] = b"\xAE";
const TRACK_NUMBER: &[u8] = b"\xD7";
const TRACK_TYPE: &[u8] = b"\x83";
const CODEC_ID: &[u8] = b"\x86";
const VIDEO: &[u8] = b"\xE0";
const PIXEL_WIDTH: &[u8] = b"\xB0";
const PIXEL_HEIGHT: &[u8] = b"\xBA";
const CLUSTER: &[u8] = b"\x1F\x43\xB6\x75";
const TIMESTAMP: &[u8] = b"\xE7";
const SIMPLE_BLOCK: &[u8] = b"\xA3";

/// The length of an element that goes on to the end of the stream.
const UNKNOWN_LENGTH: &[u8] = b"\xFF";

const VIDEO_TRACK: u64 = 1;
const KEYFRAME: u8 = 0x80;
const NANOS_IN_A_MILLI: u64 = 1_000_000;

/// Each picture has its own size. A track must state one too, and ffmpeg takes a picture that is much lower
/// than that for one field of interlaced video.
const STATED_SIDE: u64 = 1;

pub fn write_header(out: &mut dyn Write, tracks: usize) -> io::Result<()> {
    let track = |track: u64| {
        let size = [
            number(PIXEL_WIDTH, STATED_SIDE),
            number(PIXEL_HEIGHT, STATED_SIDE),
        ];
        let fields = [
            number(TRACK_NUMBER, track),
            number(TRACK_TYPE, VIDEO_TRACK),
            element(CODEC_ID, b"V_MJPEG"),
            element(VIDEO, &size.concat()),
        ];
        element(TRACK_ENTRY, &fields.concat())
    };
    out.write_all(&element(EBML, &element(DOC_TYPE, b"matroska")))?;
    out.write_all(&[SEGMENT, UNKNOWN_LENGTH].concat())?;
    out.write_all(&element(INFO, &number(TIMESTAMP_SCALE, NANOS_IN_A_MILLI)))?;
    out.write_all(&element(
        TRACKS,
        &Vec::from_iter((1..=tracks as u64).flat_map(track)),
    ))
}

/// `track` counts from 0, and is less than 126. Each frame gets a cluster of its own.
pub fn write_frame(out: &mut dyn Write, track: usize, millis: i64, jpeg: &[u8]) -> io::Result<()> {
    let block_header = [0x80 | (track as u8 + 1), 0, 0, KEYFRAME];
    let mut contents = number(TIMESTAMP, millis as u64);
    contents.extend(start_of(SIMPLE_BLOCK, block_header.len() + jpeg.len()));
    contents.extend(block_header);
    out.write_all(&[start_of(CLUSTER, contents.len() + jpeg.len()), contents].concat())?;
    out.write_all(jpeg)
}

/// An element's name and its length, which always takes eight bytes here.
fn start_of(id: &[u8], len: usize) -> Vec<u8> {
    const EIGHT_BYTES: u64 = 1 << 56;
    [id, &(EIGHT_BYTES | len as u64).to_be_bytes()].concat()
}

fn element(id: &[u8], contents: &[u8]) -> Vec<u8> {
    [&start_of(id, contents.len()), contents].concat()
}

fn number(id: &[u8], value: u64) -> Vec<u8> {
    element(id, &value.to_be_bytes())
}
