//! What is kept of a fragment: enough to tell which others it goes on from and into.

use std::ops::Range;

use crate::format::{FileOffset, Header, PictureSize, PictureStart, Time, quantisation_tables};
use crate::support::problem::digest;

/// Files and their fragments start at multiples of this on the disk.
pub const SECTOR: u64 = 512;

/// Its records are in order of time.
pub struct Fragment {
    /// The numbers of its rows.
    pub rows: Range<u64>,
    pub first: Time,
    /// The time of its last record, even if only the header of that is there.
    pub last: Time,
    /// What the split records before its first whole one and behind its last tell.
    pub head: Option<Seam>,
    pub tail: Option<Seam>,
    /// Whether it starts in the middle of a file, and nothing has been found that comes just before it.
    pub lacks_beginning: bool,
    /// How its first and its last picture look.
    pub opening: Look,
    pub closing: Look,
    /// The milliseconds between its last few records.
    pub steps: Steps,
}

/// A record that is split between two fragments gives both of them the same seam. Its length stands in its
/// header and in its trailer. And since whole sectors lie between its parts, it ends at the same place within
/// a sector, whether that is worked out from the one or seen at the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seam {
    len: u32,
    end_in_sector: u16,
}

impl Seam {
    pub fn new(len: u32, end: FileOffset) -> Self {
        let end_in_sector = (end.0 % SECTOR) as u16;
        Self { len, end_in_sector }
    }
}

/// What stays the same in one camera's records. Cameras of one model with the same settings look alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Look {
    pub size: PictureSize,
    /// A hash of that size, the header's size and the picture's quantisation tables.
    pub hash: u32,
}

impl Look {
    pub fn of(header: &Header, jpeg: &[u8]) -> Self {
        let size = PictureStart::of(jpeg).size.unwrap_or_default();
        let hash = digest((
            size.width,
            size.height,
            header.size,
            quantisation_tables(jpeg),
        )) as u32;
        Self { size, hash }
    }
}

/// The shortest and the longest of some intervals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steps {
    pub shortest: u32,
    pub longest: u32,
    pub count: u32,
}

impl Steps {
    /// Fewer intervals than this tell no pace.
    const TELLING: u32 = 3;

    pub fn of(intervals: impl Iterator<Item = u32> + Clone) -> Self {
        Self {
            shortest: intervals.clone().min().unwrap_or(0),
            longest: intervals.clone().max().unwrap_or(0),
            count: intervals.count() as u32,
        }
    }

    pub fn tell_a_pace(self) -> bool {
        self.count >= Self::TELLING
    }
}
