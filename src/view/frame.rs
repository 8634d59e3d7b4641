//! One frame of a view.

use std::sync::Arc;

use super::{Moment, Zone, ZoneOffset};
use crate::format::{MAX_FRAME, Time};
use crate::recording::{Detail, Extent, ListEntry, Recording, Serial};
use crate::support::problem::{Problem, Result};

/// A frame's place in the order of its camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub time: Time,
    /// Among the camera's frames of the same time, from 1.
    pub number: u32,
}

impl Key {
    /// Comes before every frame of this time.
    pub fn before(time: Time) -> Self {
        Self { time, number: 0 }
    }
}

#[derive(Clone)]
pub struct Frame {
    pub recording: Arc<Recording>,
    /// With the time as it was recorded.
    pub entry: ListEntry,
    /// With the clock offset.
    pub time: Time,
    pub number: u32,
    pub zone_offset: ZoneOffset,
    /// The time by which it is put into a folder: its own, or for a stray that of the frame before it.
    pub placed: Time,
}

impl Frame {
    pub fn key(&self) -> Key {
        Key {
            time: self.time,
            number: self.number,
        }
    }

    pub fn moment(&self) -> Moment {
        Moment {
            time: self.time,
            zone_offset: self.zone_offset,
        }
    }

    /// Where it counts in summaries and videos, which a stray's time would stretch over years.
    pub fn placed_moment(&self) -> Moment {
        Moment {
            time: self.placed,
            zone_offset: self.zone_offset,
        }
    }

    /// Its time without the clock offset, as RFC 3339 in UTC.
    pub fn recorded(&self) -> String {
        Moment::utc_text(self.entry.time)
    }

    pub fn is_stray(&self) -> bool {
        self.placed != self.time
    }

    pub fn serial(&self) -> Serial {
        self.recording.identity.serial_at(self.entry.offset)
    }

    pub fn name(&self, zone: &Zone) -> String {
        let mut name = String::with_capacity(40);
        self.moment().write_name(self.number, zone, &mut name);
        name
    }

    /// The most that its JPEG can measure, known without reading its header.
    pub fn size_bound(&self) -> u32 {
        self.entry.room.clamp(1, MAX_FRAME)
    }

    /// `None` if its header is broken.
    pub fn detail(&self) -> Result<Option<Detail>> {
        Ok(self.recording.details(&[self.entry], Extent::Asked)?[0])
    }

    pub fn broken(&self) -> Problem {
        self.recording.broken(self.entry)
    }

    /// A checked copy of its JPEG.
    pub fn jpeg(&self) -> Result<Vec<u8>> {
        let reader = self.recording.reader()?;
        reader.read(&reader.picture(self.entry)?, 0..u64::MAX)
    }

    /// Has the frames fetched into the kernel's cache.
    pub fn will_need(frames: &[Self]) {
        for run in by_recording(frames, |frame| &frame.recording) {
            if let Ok(reader) = run[0].recording.reader() {
                reader.will_need(run.iter().map(|frame| frame.entry));
            }
        }
    }
}

/// Cuts `items` into runs that come from one recording.
pub fn by_recording<T>(
    items: &[T],
    recording: fn(&T) -> &Arc<Recording>,
) -> impl Iterator<Item = &[T]> {
    items.chunk_by(move |a, b| Arc::ptr_eq(recording(a), recording(b)))
}
