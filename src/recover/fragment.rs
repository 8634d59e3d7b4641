//! What is kept of a fragment: enough to tell which others it goes on from and into.

use std::ops::Range;

use crate::format::{
    FileOffset, Header, PictureSize, PictureStart, SECOND, Time, quantisation_tables,
};
use crate::support::problem::digest;

/// Files and their fragments start at multiples of this on the disk.
pub const SECTOR: u64 = 512;

/// A fragment's pace is that of so many last intervals.
pub const RECENT_STEPS: usize = 16;

/// What comes behind a split record follows within so many of its fragment's longest steps. One of those may
/// lead to the split record itself, if its header is cut.
pub const STEPS_TO_NEXT: i64 = 3;

/// Without a pace, this is the longest step that is taken for granted.
pub const USUAL_PAUSE: i64 = 10 * SECOND;

/// Where a fragment's bytes are. Of two copies of a record, that from the earlier source is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// They are in the staged file with this number, and are proven to be those of its file record.
    Own(u32),
    /// They are in that staged file, but may be those of a later file that has taken its clusters.
    Doubtful(u32),
    Disk,
    /// It is no real fragment, but a batch of headers from all over the disk that no whole record leads to.
    Splinters,
}

impl Source {
    /// The number of its staged file.
    pub fn staged(self) -> Option<u32> {
        match self {
            Self::Own(file) | Self::Doubtful(file) => Some(file),
            Self::Disk | Self::Splinters => None,
        }
    }

    /// The number of the old file that it is known to be a part of.
    pub fn owner(self) -> Option<u32> {
        self.staged().filter(|file| self == Self::Own(*file))
    }
}

/// Its records are in order of time.
pub struct Fragment {
    pub source: Source,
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

impl Fragment {
    /// It has no seams, looks or pace so far.
    pub fn new(source: Source, rows: Range<u64>, first: Time, last: Time) -> Self {
        Self {
            source,
            rows,
            first,
            last,
            head: None,
            tail: None,
            lacks_beginning: false,
            opening: Look::default(),
            closing: Look::default(),
            steps: Steps::default(),
        }
    }

    /// The milliseconds within which the next whole record is expected behind its last.
    pub fn reach(&self) -> i64 {
        match self.steps.count {
            0 => USUAL_PAUSE,
            _ => SECOND.max(STEPS_TO_NEXT * i64::from(self.steps.longest)),
        }
    }
}

/// A record that is split between two fragments gives both of them the same seam. Its length stands in its
/// header and in its trailer. And since whole sectors lie between its parts, it ends at the same place within
/// a sector, whether that is worked out from the one or seen at the other.
///
/// It is packed because millions are kept in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(Rust, packed(2))]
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
