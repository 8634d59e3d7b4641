//! A page: a few thousand frames of a recording that are listed, verified and cached together.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Fault;
use super::judge::pace;
use crate::disk::Bytes;
use crate::format::{Entry, FileOffset, Header, Motion, PictureSize, Time, Triggers};
use crate::support::problem::digest;

/// A stretch of the `.sdj`, and the numbers of the `.stx` entries that are about it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Section {
    pub entries: Range<u64>,
    pub bytes: Bytes,
}

/// Where the frames of a page come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Basis {
    /// They are just what the index says, and nothing is known to be wrong with them.
    Index,
    /// Their records were verified, and the index is missing, wrong or silent about a fault.
    Records,
}

/// What stays in memory of a page: enough to find it by time or offset, and to load it again.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Page {
    pub section: Section,
    pub basis: Basis,
    pub count: u32,
    /// It runs from the earliest frame to just behind the latest. It is empty if the page has no frame.
    pub times: Range<Time>,
    /// A hash of its frames and faults, by which two listings of a section are compared.
    pub digest: u64,
}

/// A page with its frames, in file order.
pub struct PageFrames {
    pub page: Page,
    pub entries: Box<[Entry]>,
    /// The offset by which the last frame ends.
    pub end: FileOffset,
    /// What each frame's header says, once the page has been verified. A broken header gives `None`.
    pub infos: Option<Box<[Option<FrameInfo>]>>,
    pub faults: Vec<Fault>,
}

/// A frame as it is known without reading its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameEntry {
    pub time: Time,
    pub offset: FileOffset,
    /// The distance to the next frame, which is the most that its record can measure.
    pub max_len: u32,
}

/// What only a frame's record tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameInfo {
    pub jpeg_len: u32,
    pub motion: Motion,
    pub triggers: Triggers,
    /// These are false if the header has no place for them, so that no filter can judge the frame.
    pub tells_motion: bool,
    pub tells_triggers: bool,
    /// Width and height, for videos and the Exif segment. `None` unless the record was found intact
    /// and the start of its JPEG has a size and no Exif.
    pub dimensions: Option<PictureSize>,
    /// Whether the header has another time than the one that the frame is shown under.
    pub is_mistimed: bool,
}

impl PageFrames {
    pub fn new(
        section: Section,
        basis: Basis,
        entries: Box<[Entry]>,
        end: FileOffset,
        faults: Vec<Fault>,
    ) -> Self {
        let times = || entries.iter().map(|entry| entry.time);
        let page = Page {
            section,
            basis,
            count: entries.len() as u32,
            times: match (times().min(), times().max()) {
                (Some(earliest), Some(latest)) => earliest..latest + 1,
                _ => Range::default(),
            },
            digest: digest((&entries, &faults)),
        };
        Self {
            page,
            entries,
            end,
            infos: None,
            faults,
        }
    }

    pub fn get(&self, at: usize) -> FrameEntry {
        let Entry { time, offset } = self.entries[at];
        let distance = pace::distance(&self.entries, at, self.end);
        FrameEntry {
            time,
            offset,
            max_len: distance.try_into().unwrap_or(u32::MAX),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = FrameEntry> {
        (0..self.entries.len()).map(|at| self.get(at))
    }

    /// The position of the frame whose record starts at `offset`.
    pub fn position(&self, offset: FileOffset) -> Option<usize> {
        self.entries
            .binary_search_by_key(&offset, |entry| entry.offset)
            .ok()
    }

    pub fn memory(&self) -> usize {
        let infos = self.infos.as_deref().unwrap_or_default();
        size_of_val(&*self.entries) + size_of_val(infos) + size_of_val(&*self.faults)
    }
}

impl FrameEntry {
    pub fn entry(self) -> Entry {
        Entry {
            time: self.time,
            offset: self.offset,
        }
    }

    pub fn end(self) -> FileOffset {
        self.offset + self.max_len.into()
    }
}

impl FrameInfo {
    pub fn of(header: &Header) -> Self {
        Self {
            jpeg_len: header.jpeg_len(),
            motion: header.motion,
            triggers: header.triggers,
            tells_motion: header.tells_motion,
            tells_triggers: header.tells_triggers,
            dimensions: None,
            is_mistimed: false,
        }
    }
}
