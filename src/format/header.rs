//! A record's header.
//!
//! ```text
//! type u32 | len u32 | time_t | millitm u16 | timezone i16 | dstflag i16 | MotionL, MotionH u64 | triggers u16
//!                                                                         (in `JPG1` only)
//! ```
//! The JPEG follows, then `len` again. Padding between the fields holds garbage.

use serde::{Deserialize, Serialize};

use super::layout::{decode_time, encode_time};
use super::{Layout, Motion, Time, Triggers, field};

const NEW_TYPE: &[u8; 4] = b"JPG1";
const OLD_TYPE: &[u8; 4] = b"JPEG";
const JPEG_START: [u8; 3] = [0xFF, 0xD8, 0xFF];
const TIME_AT: usize = 8;

pub const TRAILER: u64 = 4;
/// The largest JPEG. A record that claims more is damage.
pub const MAX_FRAME: u32 = 64 << 20;
/// The smallest header, a JPEG's start and the trailer.
pub const MIN_RECORD: u64 = 20 + 3 + TRAILER;
/// Enough of a record's start for the largest header and the JPEG's start.
pub const HEAD: usize = 52;

pub type Head = [u8; HEAD];

pub fn is_picture_type(bytes: &[u8]) -> bool {
    bytes.starts_with(NEW_TYPE) || bytes.starts_with(OLD_TYPE)
}

/// The two fields that records of every type and layout begin with.
#[derive(Clone, Copy, Debug)]
pub struct Framing {
    pub kind: [u8; 4],
    pub len: u32,
}

impl Framing {
    /// Type, length and trailer with nothing between them.
    pub const MIN_LEN: u32 = 12;

    pub fn parse(head: &Head) -> Self {
        Self {
            kind: field(head, 0),
            len: u32::from_le_bytes(field(head, 4)),
        }
    }
}

/// The recorder's zone. It may inform a display, and never changes a frame's instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecordedZone {
    pub minutes_west: i16,
    pub dst: i16,
}

impl RecordedZone {
    /// Minutes east of UTC with daylight time applied, or `None` if no place on earth has this zone.
    pub fn minutes_east(self) -> Option<i32> {
        let plausible = (-14 * 60..=12 * 60).contains(&self.minutes_west)
            && self.minutes_west % 15 == 0
            && (-1..=1).contains(&self.dst);
        plausible.then(|| 60 * i32::from(self.dst == 1) - i32::from(self.minutes_west))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// Of the whole record.
    pub len: u32,
    /// Of the header alone: where in the record the JPEG starts.
    pub size: u8,
    pub time: Time,
    /// False if the header holds no valid time, and `time` stands in for it.
    pub has_time: bool,
    pub zone: RecordedZone,
    pub motion: Motion,
    pub triggers: Triggers,
}

impl Header {
    /// `None` unless type, length, the JPEG's start and, without a `stand_in`, the time all make
    /// sense in `layout`.
    pub fn parse(head: &Head, layout: &Layout, stand_in: Option<Time>) -> Option<Self> {
        let Framing { kind, len } = Framing::parse(head);
        let (shape, motion) = match &kind {
            NEW_TYPE => (
                layout.new,
                u128::from_le_bytes(field(head, layout.motion_at)),
            ),
            OLD_TYPE => (layout.old, 0),
            _ => return None,
        };
        let jpeg_len = len.checked_sub(shape.size as u32 + TRAILER as u32)?;
        if field(head, shape.size) != JPEG_START
            || !(JPEG_START.len() as u32..=MAX_FRAME).contains(&jpeg_len)
        {
            return None;
        }
        let zone_at = TIME_AT + layout.time_size + 2;
        let time = decode_time(&head[TIME_AT..], layout.time_size);
        Some(Self {
            len,
            size: shape.size as u8,
            time: time.or(stand_in)?,
            has_time: time.is_some(),
            zone: RecordedZone {
                minutes_west: i16::from_le_bytes(field(head, zone_at)),
                dst: i16::from_le_bytes(field(head, zone_at + 2)),
            },
            motion: Motion(motion),
            triggers: Triggers::from_bits(head[shape.triggers_at]),
        })
    }

    pub fn jpeg_len(&self) -> u32 {
        self.len - u32::from(self.size) - TRAILER as u32
    }
}

impl Layout {
    /// A whole `JPG1` record.
    pub fn encode_record(
        &self,
        time: Time,
        zone: RecordedZone,
        motion: Motion,
        triggers: Triggers,
        jpeg: &[u8],
    ) -> Vec<u8> {
        let len = ((self.new.size + jpeg.len()) as u32 + TRAILER as u32).to_le_bytes();
        let zone_at = TIME_AT + self.time_size + 2;
        let mut header = [*NEW_TYPE, len].concat();
        header.resize(self.new.size, 0);
        encode_time(&mut header[TIME_AT..], self.time_size, time);
        header[zone_at..][..2].copy_from_slice(&zone.minutes_west.to_le_bytes());
        header[zone_at + 2..][..2].copy_from_slice(&zone.dst.to_le_bytes());
        header[self.motion_at..][..16].copy_from_slice(&motion.0.to_le_bytes());
        header[self.new.triggers_at] = triggers.bits();
        [&header, jpeg, &len].concat()
    }
}
