//! One frame of a view.

use std::borrow::Borrow;
use std::sync::Arc;

use super::{Moment, Zone, ZoneOffset};
use crate::archive::Timeline;
use crate::format::{FileOffset, MAX_FRAME, Scrutiny, Time, check_picture};
use crate::recording::{Error, FrameEntry, FrameInfo, Loss, Recording, Result, Serial};
use crate::support::problem::Problem;

/// A frame's place in the order of its camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub time: Time,
    /// Its number among the camera's frames of the same time, counted from 1.
    pub number: u32,
}

impl Key {
    /// The key that comes before every frame of this time.
    pub fn before(time: Time) -> Self {
        Self { time, number: 0 }
    }

    /// The key that comes before this frame and behind all earlier ones.
    pub fn just_before(self) -> Self {
        let number = self.number.saturating_sub(1);
        Self { number, ..self }
    }
}

#[derive(Clone)]
pub struct Frame {
    pub recording: Arc<Recording>,
    /// The entry has the time as it was recorded.
    pub entry: FrameEntry,
    /// The time after the clock offset has been added.
    pub time: Time,
    pub number: u32,
    pub zone_offset: ZoneOffset,
    /// The time by which it is put into a folder: its own, or for an outlier that of the frame before it.
    pub placed: Time,
}

/// A frame with what its header says.
pub struct DescribedFrame {
    pub frame: Frame,
    /// `None` if its header is broken.
    pub info: Option<FrameInfo>,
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

    /// Where it counts in summaries and videos, which an outlier's time would stretch over years.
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

    pub fn is_outlier(&self) -> bool {
        self.placed != self.time
    }

    pub fn serial(&self) -> Serial {
        self.recording.identity.serial_at(self.entry.offset)
    }

    /// Names it for as long as the process lasts.
    pub fn id(&self) -> (Serial, FileOffset) {
        (self.serial(), self.entry.offset)
    }

    pub fn name(&self, zone: &Zone) -> String {
        let mut name = String::with_capacity(40);
        self.moment().write_name(self.number, zone, &mut name);
        name
    }

    /// The most that its JPEG can measure, known without reading its header.
    pub fn size_bound(&self) -> u32 {
        self.entry.max_len.clamp(1, MAX_FRAME)
    }

    /// What its JPEG measures if its record is like the first of its recording, and no other record follows it. That is
    /// nearly always so.
    pub fn likely_size(&self) -> u32 {
        let first = &self.recording.ends.first.header;
        self.size_bound()
            .saturating_sub(first.len - first.jpeg_len())
            .max(1)
    }

    /// What its header says. `None` if that is broken.
    pub fn info(&self) -> Result<Option<FrameInfo>> {
        Ok(self.recording.infos(&[self.entry])?[0])
    }

    /// Reads the headers of `frames`, each recording's in the order of its file.
    pub fn describe(frames: Vec<Self>) -> Result<Vec<DescribedFrame>> {
        let mut in_file_order = Vec::from_iter(frames.iter().enumerate());
        in_file_order.sort_by_key(|(_, frame)| (frame.recording.version, frame.entry.offset));
        let mut infos = vec![None; frames.len()];
        for run in by_recording(&in_file_order, |(_, frame)| &frame.recording) {
            let entries = Vec::from_iter(run.iter().map(|(_, frame)| frame.entry));
            for ((at, _), info) in run.iter().zip(run[0].1.recording.infos(&entries)?) {
                infos[*at] = info;
            }
        }
        let pair = |(frame, info)| DescribedFrame { frame, info };
        Ok(frames.into_iter().zip(infos).map(pair).collect())
    }

    pub fn broken(&self) -> Problem {
        self.recording.broken(self.entry)
    }

    /// Narrows `loss` to this one frame.
    pub fn lost(&self, loss: impl Into<Loss>) -> Loss {
        Loss {
            offset: self.entry.offset,
            times: Some(self.placed..self.placed + 1),
            frames: Some(1),
            ..loss.into()
        }
    }

    /// A checked copy of its JPEG.
    pub fn jpeg(&self) -> Result<Vec<u8>> {
        let reader = self.recording.reader()?;
        reader.read(&reader.picture(self.entry)?, 0..u64::MAX)
    }

    /// The same frame from the first copy of its recording that has a sound picture, or else from the first that has it at
    /// all. Nothing is read for a recording without copies.
    pub fn in_soundest_copy(&self, timeline: &Timeline, scrutiny: Scrutiny) -> Result<Self> {
        let mut others = timeline.copies_of(&self.recording).peekable();
        let own = others.peek().map(|_| &self.recording);
        let mut damaged = None;
        for recording in own.into_iter().chain(others) {
            let read = || -> Result<Option<(Self, Vec<u8>)>> {
                let Some(entry) = recording
                    .frame_at(self.entry.offset)?
                    .filter(|entry| entry.time == self.entry.time)
                else {
                    return Ok(None);
                };
                let copy = Self {
                    recording: Arc::clone(recording),
                    entry,
                    ..self.clone()
                };
                let jpeg = copy.jpeg()?;
                Ok(Some((copy, jpeg)))
            };
            match read() {
                Ok(Some((copy, jpeg))) if check_picture(&jpeg, scrutiny).is_ok() => {
                    return Ok(copy);
                }
                Ok(Some((copy, _))) => _ = damaged.get_or_insert(copy),
                Err(corrected @ Error::Corrected { .. }) => return Err(corrected),
                Ok(None) | Err(_) => {}
            }
        }
        Ok(damaged.unwrap_or_else(|| self.clone()))
    }

    /// Has the frames fetched into the kernel's cache.
    pub fn prefetch(frames: &[impl Borrow<Self>]) {
        for run in by_recording(frames, |frame| &frame.borrow().recording) {
            if let Ok(reader) = run[0].borrow().recording.reader() {
                reader.prefetch(run.iter().map(|frame| frame.borrow().entry));
            }
        }
    }
}

/// Cuts `items` into runs that come from one recording.
pub fn by_recording<T>(
    items: &[T],
    recording: impl Fn(&T) -> &Arc<Recording>,
) -> impl Iterator<Item = &[T]> {
    items.chunk_by(move |a, b| Arc::ptr_eq(recording(a), recording(b)))
}
