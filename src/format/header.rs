//! A record's header.
//!
//! ```text
//! type u32 | len u32 | time_t | millitm u16 | timezone i16 | dstflag i16 | MotionL, MotionH u64 | triggers u16
//!                                                                         (in `JPG1` only)
//! ```
//! The JPEG follows, then `len` again. Padding between the fields holds garbage.

use serde::{Deserialize, Serialize};

use super::layout::{Shape, decode_time, encode_time};
use super::{Layout, Motion, Time, Triggers, field};

pub(super) const NEW_TYPE: [u8; 4] = *b"JPG1";
pub(super) const OLD_TYPE: [u8; 4] = *b"JPEG";
/// The types of the records that hold a picture.
pub const FRAME_TYPES: [[u8; 4]; 2] = [NEW_TYPE, OLD_TYPE];
pub const JPEG_START: [u8; 3] = [0xFF, 0xD8, 0xFF];
pub(super) const TIME_AT: usize = 8;

pub const TRAILER: u64 = 4;
/// The largest JPEG. A record that claims more is damage.
pub const MAX_FRAME: u32 = 64 << 20;
/// The smallest header, a JPEG's start and the trailer.
pub const MIN_RECORD: u64 = 20 + 3 + TRAILER;
/// Enough of a record's start for the largest header that can be inferred, and the JPEG's start.
pub const HEAD: usize = 256;

/// The start of a record: as much as its layouts need, and then zeros.
pub type Head = [u8; HEAD];

/// The two fields that records of every type and layout begin with.
#[derive(Clone, Copy, Debug)]
pub struct Framing {
    pub kind: [u8; 4],
    pub len: u32,
}

impl Framing {
    /// Of the two fields.
    pub const SIZE: usize = 8;

    /// Type, length and trailer with nothing between them.
    pub const MIN_LEN: u32 = 12;

    pub fn parse(head: &[u8]) -> Self {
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
    /// For a header that is too short to have one.
    const UNKNOWN: Self = Self {
        minutes_west: i16::MAX,
        dst: -1,
    };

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
    /// These are false if the header has no place for them, as the old one has none for motion.
    pub tells_motion: bool,
    pub tells_triggers: bool,
}

impl Header {
    /// `None` unless type, length, the JPEG's start and, without a `stand_in`, the time all make
    /// sense in `shape`.
    pub(super) fn parse(head: &Head, shape: Shape, stand_in: Option<Time>) -> Option<Self> {
        let Framing { kind, len } = Framing::parse(head);
        let size = usize::from(shape.size);
        let jpeg_len = len.checked_sub(size as u32 + TRAILER as u32)?;
        if kind != shape.kind
            || field(head, size) != JPEG_START
            || !(JPEG_START.len() as u32..=MAX_FRAME).contains(&jpeg_len)
        {
            return None;
        }
        let time = decode_time(&head[TIME_AT..], shape.time_size.into());
        let mut header = Self {
            len,
            size: shape.size,
            time: time.or(stand_in)?,
            has_time: time.is_some(),
            zone: RecordedZone::UNKNOWN,
            motion: Motion::default(),
            triggers: Triggers::default(),
            tells_motion: shape.motion_at.is_some(),
            tells_triggers: shape.triggers_at.is_some(),
        };
        let zone_at = shape.zone_at();
        if zone_at + 4 <= size {
            header.zone = RecordedZone {
                minutes_west: i16::from_le_bytes(field(head, zone_at)),
                dst: i16::from_le_bytes(field(head, zone_at + 2)),
            };
        }
        if let Some(at) = shape.motion_at {
            header.motion = Motion(u128::from_le_bytes(field(head, at.into())));
        }
        if let Some(at) = shape.triggers_at {
            header.triggers = Triggers::from_bits(head[usize::from(at)]);
        }
        Some(header)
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
        let shape = self.new;
        let size = usize::from(shape.size);
        let len = ((size + jpeg.len()) as u32 + TRAILER as u32).to_le_bytes();
        let zone_at = shape.zone_at();
        let mut header = [shape.kind, len].concat();
        header.resize(size, 0);
        encode_time(&mut header[TIME_AT..], shape.time_size.into(), time);
        header[zone_at..][..2].copy_from_slice(&zone.minutes_west.to_le_bytes());
        header[zone_at + 2..][..2].copy_from_slice(&zone.dst.to_le_bytes());
        if let Some(at) = shape.motion_at {
            header[at.into()..][..16].copy_from_slice(&motion.0.to_le_bytes());
        }
        if let Some(at) = shape.triggers_at {
            header[usize::from(at)] = triggers.bits();
        }
        [&header, jpeg, &len].concat()
    }
}
