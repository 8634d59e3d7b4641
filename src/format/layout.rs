//! The eight ways in which a Windows compiler may have laid out the recorder's structs.

use serde::{Deserialize, Serialize};

use super::header::{NEW_TYPE, OLD_TYPE, TIME_AT};
use super::{FileOffset, Time, field};

/// The longest index entry that can be inferred.
pub(super) const MAX_ENTRY: usize = 64;

/// Sizes and field offsets, in bytes. In every layout an index entry starts with `time` and
/// `millitm`, and a header with `type`, `len` and the `_timeb`.
#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    pub name: &'static str,
    pub entry: EntryLayout,
    pub(super) new: Shape,
    pub(super) old: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EntryLayout {
    time_size: usize,
    pub size: usize,
    fpos_at: usize,
}

/// One kind of header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Shape {
    pub kind: [u8; 4],
    pub size: u8,
    pub time_size: u8,
    /// `None` where the field is not there, or its place is not certain.
    pub motion_at: Option<u8>,
    pub triggers_at: Option<u8>,
}

impl Shape {
    pub fn zone_at(self) -> usize {
        TIME_AT + usize::from(self.time_size) + 2
    }
}

const fn layout(
    name: &'static str,
    time_size: u8,
    entry: [usize; 2],
    new: [u8; 3],
    old: [u8; 2],
) -> Layout {
    Layout {
        name,
        entry: EntryLayout {
            time_size: time_size as usize,
            size: entry[0],
            fpos_at: entry[1],
        },
        new: Shape {
            kind: NEW_TYPE,
            size: new[0],
            time_size,
            motion_at: Some(new[1]),
            triggers_at: Some(new[2]),
        },
        old: Shape {
            kind: OLD_TYPE,
            size: old[0],
            time_size,
            motion_at: None,
            triggers_at: Some(old[1]),
        },
    }
}

impl Layout {
    /// The one of its two that a record starting with `head` would have.
    pub(super) fn shape_for(&self, head: &[u8]) -> Shape {
        if head.starts_with(&OLD_TYPE) {
            self.old
        } else {
            self.new
        }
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
    /// Those in which the first bytes of an index read as ascending entries for a file that ends at
    /// `end`: the listed ones, and then any with the time first and an offset somewhere behind it.
    pub fn candidates(start: &[u8], end: FileOffset) -> Vec<Self> {
        let mut all: Vec<Self> = LAYOUTS.iter().map(|layout| layout.entry).collect();
        for size in 14..=MAX_ENTRY {
            for time_size in [8, 4] {
                for fpos_at in time_size + 2..=size - 8 {
                    all.push(Self {
                        time_size,
                        size,
                        fpos_at,
                    });
                }
            }
        }
        let mut fitting = Vec::new();
        for layout in all {
            if !fitting.contains(&layout) && layout.ascends_in(start, end) {
                fitting.push(layout);
            }
        }
        fitting
    }

    /// The same fields in a half, a third and so on of its size.
    pub fn fractions(self) -> impl Iterator<Item = Self> {
        let sizes =
            (self.fpos_at + 8..self.size).filter(move |size| self.size.is_multiple_of(*size));
        sizes.map(move |size| Self { size, ..self })
    }

    /// Whether most entries in `bytes` do.
    fn ascends_in(self, bytes: &[u8], end: FileOffset) -> bool {
        let mut ascending = 0;
        let mut reached = None;
        for bytes in bytes.chunks_exact(self.size) {
            if let Some(Entry { offset, .. }) = self.decode(bytes)
                && offset < end
            {
                ascending += usize::from(reached < Some(offset));
                reached = Some(offset);
            }
        }
        2 * ascending > bytes.len() / self.size
    }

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
