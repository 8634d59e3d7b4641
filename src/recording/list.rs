//! A recording's frames, as values that never change.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::MAX_FRAMES;
use super::fault::{Fault, FaultKind};
use super::index::IndexForm;
use super::judge::pace;
use super::lister::Listing;
use super::source::Bytes;
use crate::format::{Entry, FileOffset, Header, Motion, PictureSize, Time, Triggers};

/// Faults that are kept, and so logged, for one recording.
pub(super) const MAX_FAULTS: usize = 200;

/// Receives the frames and the faults of each page that is made.
pub type Keep<'a> = &'a dyn Fn(&Page, PageFrames, &[Fault]);

/// What stays in memory of a recording's frames: enough to find each page, and to load it again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FrameList {
    /// In file order. Each has a frame.
    pub pages: Vec<Page>,
    /// `None` without an index that fits.
    pub form: Option<IndexForm>,
    /// The first of them, as far as they have been come across.
    pub faults: Vec<Fault>,
}

/// A stretch of the `.sdj`, and the entries of the `.stx` that are about it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Hash)]
pub struct Section {
    pub entries: Range<u64>,
    pub bytes: Bytes,
}

/// A section with a few thousand frames.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Hash)]
pub struct Page {
    pub section: Section,
    pub count: u32,
    pub earliest: Time,
    pub latest: Time,
    /// Whether its frames are just what the index says.
    pub is_as_indexed: bool,
    /// Of its frames' times and offsets.
    pub digest: u64,
}

/// The frames of one page, in file order.
pub struct PageFrames {
    pub entries: Box<[Entry]>,
    pub end: FileOffset,
    /// For each, once every record of the page has been looked at. `None` where the header is broken.
    pub details: Option<Box<[Option<Detail>]>>,
}

/// A frame as the list has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListEntry {
    pub time: Time,
    pub offset: FileOffset,
    /// The bytes up to the next frame: the most that its record can measure.
    pub room: u32,
}

/// What only a frame's record tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Detail {
    /// Of the JPEG.
    pub len: u32,
    pub motion: Motion,
    pub triggers: Triggers,
    /// Known only if the record was found intact and its picture has no Exif, and not always then.
    pub picture: Option<PictureSize>,
    /// Whether its header has another time than the frame.
    pub is_mistimed: bool,
}

impl FrameList {
    pub fn count(&self) -> u64 {
        self.pages.iter().map(|page| u64::from(page.count)).sum()
    }

    /// Adds a listing's page and faults, and hands its frames to `keep`. False once the list is full.
    pub(super) fn take(&mut self, listing: Listing, keep: Keep<'_>) -> bool {
        if self.count() >= MAX_FRAMES {
            return false;
        }
        let page = listing.page();
        let faults = listing
            .judgement
            .map(|judgement| judgement.faults)
            .unwrap_or_default();
        if let Some(page) = page {
            keep(&page, listing.frames, &faults);
            let place = self
                .pages
                .partition_point(|other| other.section.bytes.start < page.section.bytes.start);
            self.pages.insert(place, page);
        }
        for fault in faults {
            // Without an index, every frame is left out of it.
            let is_telling = self.form.is_some() || fault.kind != FaultKind::LeftOut;
            if is_telling && self.faults.len() < MAX_FAULTS {
                fault.add_to(&mut self.faults);
            }
        }
        true
    }

    /// Whether a recorder that is at work would leave this fault at the end of a file: frames that
    /// it has not indexed yet, and a record that it has not finished.
    pub(super) fn is_unfinished_end(&self, fault: &Fault, file_end: FileOffset) -> bool {
        let is_torn_end =
            |fault: &Fault| fault.kind == FaultKind::Damaged && fault.bytes.end == file_end;
        match fault.kind {
            FaultKind::LeftOut => {
                let follows =
                    |next: &Fault| is_torn_end(next) && next.bytes.start == fault.bytes.end;
                fault.bytes.end == file_end || self.faults.iter().any(follows)
            }
            _ => is_torn_end(fault),
        }
    }

    /// The page in which a record at `offset` would be.
    pub fn page_at(&self, offset: FileOffset) -> Option<&Page> {
        let at = self
            .pages
            .partition_point(|page| page.section.bytes.end <= offset);
        self.pages.get(at)
    }
}

impl Page {
    /// `None` if there are no frames.
    pub fn of(section: Section, entries: &[Entry], is_as_indexed: bool) -> Option<Self> {
        let times = || entries.iter().map(|entry| entry.time);
        Some(Self {
            section,
            count: entries.len() as u32,
            earliest: times().min()?,
            latest: times().max()?,
            is_as_indexed,
            digest: digest(entries),
        })
    }

    pub fn meets(&self, times: &Range<Time>) -> bool {
        self.earliest < times.end && self.latest >= times.start
    }
}

impl PageFrames {
    pub fn get(&self, at: usize) -> ListEntry {
        let Entry { time, offset } = self.entries[at];
        let room = pace::room(&self.entries, at, self.end);
        ListEntry {
            time,
            offset,
            room: room.try_into().unwrap_or(u32::MAX),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = ListEntry> {
        (0..self.entries.len()).map(|at| self.get(at))
    }

    /// The frames within `times`, and those behind which the index could have left out such a frame.
    /// `next` is the time of the frame after the page.
    pub(super) fn around(&self, times: &Range<Time>, next: Time) -> Vec<ListEntry> {
        let mut found = Vec::new();
        for (at, entry) in self.entries.iter().enumerate() {
            let until = self
                .entries
                .get(at + 1)
                .map_or(next, |next| next.time)
                .max(entry.time);
            if entry.time < times.end && until >= times.start {
                found.push(self.get(at));
            }
        }
        found
    }

    pub fn position(&self, offset: FileOffset) -> Option<usize> {
        self.entries
            .binary_search_by_key(&offset, |entry| entry.offset)
            .ok()
    }

    /// `None` if the page has no such frame, or no details.
    pub(super) fn detail_of(&self, frame: ListEntry) -> Option<Option<Detail>> {
        let at = self.position(frame.offset)?;
        (self.entries[at].time == frame.time).then_some(self.details.as_ref()?[at])
    }

    pub fn memory(&self) -> usize {
        size_of_val(&*self.entries) + size_of_val(self.details.as_deref().unwrap_or_default())
    }
}

impl ListEntry {
    pub fn entry(self) -> Entry {
        Entry {
            time: self.time,
            offset: self.offset,
        }
    }

    pub fn end(self) -> FileOffset {
        self.offset + self.room.into()
    }
}

impl Detail {
    pub fn of(header: &Header) -> Self {
        Self {
            len: header.jpeg_len(),
            motion: header.motion,
            triggers: header.triggers,
            picture: None,
            is_mistimed: false,
        }
    }
}

/// The same in every run and on every machine.
pub fn digest(entries: &[Entry]) -> u64 {
    let mut sum: u64 = 0;
    for entry in entries {
        for word in [entry.time.0 as u64, entry.offset.0] {
            sum = (sum.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        }
    }
    sum
}
