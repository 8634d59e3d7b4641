//! All that the oracle lets pass although it is not the truth.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// An entry is *usable* if its time and offset are right, it stands at a multiple of the entry size, and
/// the index is trusted. An index is *trusted* if at least three records confirm its entries, and they
/// outnumber the stale records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excuse {
    /// Bytes inside a JPEG changed, and it is served as the disk has it. The format has no checksum.
    ChangedPicture,
    /// A header's time changed, and the frame has no usable entry. It has that time, or is not shown.
    HeaderTimeAlone,
    /// A header's time changed into one that no clock gives, so the record may count as broken.
    ImpossibleHeaderTime,
    /// Header and entry differ by no more than the recording's intervals do. Either time may be shown.
    WithinJitter,
    /// Header and entry differ, and neither the order nor the pace of the neighbours favours the true
    /// time. Either may be shown.
    NeighboursCannotTell,
    /// A record is broken and its entry's time changed. The name that reads as `EIO` has that time.
    EntryTimeAlone,
    /// A stale record is shown that lies where no usable entries have frames.
    StaleWhereIndexHasNothing,
    /// A stale record is shown whose time lies between those of its neighbours, or within a minute of
    /// the recording's end where it has no neighbour.
    StaleContinuesNeighbours,
    /// A stale record is shown that starts exactly where an entry points.
    StaleInListedPlace,
    /// A frame is missing that is foreign by every sign: it has no usable entry, lies where the index has
    /// other frames, is not joined to a listed record, and is not in order between two of them.
    LooksForeign,
    /// A listing lacks a frame that the index leaves out, where the gap between the entries is under one
    /// and a half of the largest record. It never excuses an export, be it of just that moment, and the
    /// mount must serve the frame by name.
    NoRoomToSpare,
    /// `ls` has a frame that is stamped outside the hours of the first and last frames, and places it by
    /// another neighbour than `export` does, since it may lack the frame before it.
    FolderOfNeighbours,
    /// A frame is lost without a trace: it has no usable entry, and whole records of the recording or
    /// of another file fill its place, or the file was cut before its end.
    LostWithoutTrace,
    /// A lost frame has no usable entry, and its time does not follow from the frames around it: the
    /// clock changed or paused in or next to the damage, or one of those frames is shown under a wrong time.
    LostAtUnknownTime,
}

impl Excuse {
    /// In how many of 10,000 archives it may be needed. Each is about what was measured, so that a change
    /// which leans on an excuse more often fails.
    fn usual_archives(self) -> f64 {
        match self {
            Self::ChangedPicture => 1200.0,
            Self::HeaderTimeAlone => 680.0,
            Self::ImpossibleHeaderTime => 100.0,
            Self::WithinJitter => 80.0,
            Self::NeighboursCannotTell => 30.0,
            Self::StaleWhereIndexHasNothing => 890.0,
            Self::StaleInListedPlace => 90.0,
            Self::LostWithoutTrace => 500.0,
            Self::LostAtUnknownTime => 145.0,
            Self::EntryTimeAlone | Self::LooksForeign => 7.0,
            Self::StaleContinuesNeighbours | Self::NoRoomToSpare | Self::FolderOfNeighbours => 3.0,
        }
    }

    /// The most of so many `archives` that may need it: the usual share, and room for chance.
    fn bound(self, archives: usize) -> usize {
        let expected = self.usual_archives() * archives as f64 / 10_000.0;
        (expected + 4.0 * expected.sqrt()) as usize + 2
    }
}

/// How often each excuse was needed.
#[derive(Default)]
pub struct Tally(BTreeMap<Excuse, Count>);

#[derive(Default)]
struct Count {
    frames: usize,
    archives: usize,
}

/// The excuses that one archive needed, each with the time of the frame.
pub type Used = BTreeSet<(Excuse, i64)>;

impl Tally {
    /// The excuses that were needed more often than so many `archives` allow.
    pub fn overused(&self, archives: usize) -> Vec<Excuse> {
        let mut overused = Vec::new();
        for (excuse, count) in &self.0 {
            if count.archives > excuse.bound(archives) {
                overused.push(*excuse);
            }
        }
        overused
    }

    pub fn add(&mut self, used: &Used) {
        let mut counted = BTreeSet::new();
        for &(excuse, _) in used {
            let count = self.0.entry(excuse).or_default();
            count.frames += 1;
            if counted.insert(excuse) {
                count.archives += 1;
            }
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{:<28}{:>9}{:>9}", "excuse", "archives", "frames")?;
        for (excuse, count) in &self.0 {
            let name = format!("{excuse:?}");
            writeln!(out, "{name:<28}{:>9}{:>9}", count.archives, count.frames)?;
        }
        Ok(())
    }
}
