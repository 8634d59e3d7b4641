//! The eight ways in which a Windows compiler may have laid out the recorder's structs.

use serde::{Deserialize, Serialize};

use super::{FileOffset, Time, field};

/// Sizes and field offsets, in bytes. In every layout an index entry starts with `time` and
/// `millitm`, and a header with `type`, `len` and the `_timeb`.
#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    pub name: &'static str,
    pub(super) time_size: usize,
    pub entry: EntryLayout,
    pub(super) new: Shape,
    pub(super) motion_at: usize,
    pub(super) old: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EntryLayout {
    time_size: usize,
    pub size: usize,
    fpos_at: usize,
}

/// One of the two header types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    pub size: usize,
    pub triggers_at: usize,
}

const fn layout(
    name: &'static str,
    time_size: usize,
    entry: [usize; 2],
    new: [usize; 3],
    old: [usize; 2],
) -> Layout {
    Layout {
        name,
        time_size,
        entry: EntryLayout {
            time_size,
            size: entry[0],
            fpos_at: entry[1],
        },
        new: Shape {
            size: new[0],
            triggers_at: new[2],
        },
        motion_at: new[1],
        old: Shape {
            size: old[0],
            triggers_at: old[1],
        },
    }
}

/// Name; width of `time_t`; entry `[size, fpos]`; `JPG1` `[size, MotionL, triggers]`; `JPEG` `[size, triggers]`.
pub static LAYOUTS: [Layout; 8] = [
    layout("t32-pack8", 4, [16, 8], [48, 24, 40], [24, 20]),
    layout("t32-pack4", 4, [16, 8], [40, 20, 36], [24, 20]),
    layout("t32-pack1", 4, [14, 6], [38, 20, 36], [22, 20]),
    layout("t64-pack8", 8, [24, 16], [48, 24, 40], [32, 24]),
    layout("t64-pack4", 8, [20, 12], [44, 24, 40], [28, 24]),
    layout("t64-pack1", 8, [18, 10], [42, 24, 40], [26, 24]),
    layout("t32-tight", 4, [14, 6], [36, 18, 34], [20, 18]),
    layout("t64-tight", 8, [18, 10], [40, 22, 38], [24, 22]),
];

/// When a frame was taken and where its record starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Entry {
    pub time: Time,
    pub offset: FileOffset,
}

impl EntryLayout {
    /// Decodes the entry at the start of `bytes`. `None` if it is short or its time is invalid.
    pub fn decode(self, bytes: &[u8]) -> Option<Entry> {
        let bytes = bytes.get(..self.size)?;
        Some(Entry {
            time: decode_time(bytes, self.time_size)?,
            offset: FileOffset(u64::from_le_bytes(field(bytes, self.fpos_at))),
        })
    }

    pub fn encode(self, entry: Entry) -> Vec<u8> {
        let mut bytes = vec![0; self.size];
        encode_time(&mut bytes, self.time_size, entry.time);
        bytes[self.fpos_at..][..8].copy_from_slice(&entry.offset.0.to_le_bytes());
        bytes
    }
}

/// Decodes a `time_t` of `size` bytes and the `millitm` behind it. A 32-bit time is unsigned.
pub(super) fn decode_time(bytes: &[u8], size: usize) -> Option<Time> {
    let seconds = match size {
        4 => u32::from_le_bytes(field(bytes, 0)).into(),
        _ => u64::from_le_bytes(field(bytes, 0)),
    };
    Time::from_parts(seconds, u16::from_le_bytes(field(bytes, size)))
}

pub(super) fn encode_time(bytes: &mut [u8], size: usize, time: Time) {
    bytes[..size].copy_from_slice(&time.seconds().to_le_bytes()[..size]);
    bytes[size..][..2].copy_from_slice(&time.millis().to_le_bytes());
}
