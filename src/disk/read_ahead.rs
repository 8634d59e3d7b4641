//! Has bytes fetched into the kernel's cache before they are read. Whoever knows what they will read
//! says so through a [`ReadAhead`], and this module chooses how to ask the device for it.
//!
//! It changes when bytes arrive, and never what a read returns.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::os::unix::fs::FileExt;
use std::time::Instant;

use parking_lot::Mutex;
use rustix::fs::Advice;

use super::source::BLOCK;
use super::speed::{Speed, Way};
use super::{Bytes, DiskFile, Source};
use crate::format::FileOffset;
use crate::support::ranges::joined;

/// The kernel cuts each request down to the device's read-ahead size, which may be this small.
const REQUEST: u64 = 128 << 10;

/// How many bytes are in flight while a stretch is fetched in order.
const IN_FLIGHT: u64 = 4 * REQUEST;

/// How far ahead of its reader a [`ReadAhead`] stays. It exceeds [`IN_FLIGHT`], so that the device has
/// work while the reader looks at what has arrived.
const LEAD: u64 = 2 * IN_FLIGHT;

/// The most bytes in one round. The way of fetching is chosen anew for each round.
const ROUND_BYTES: u64 = 4 << 20;

/// Fewer pieces than this say nothing about a device, and gain nothing from a pass over the file.
const FEW_PIECES: usize = 8;

/// A seek costs about as much as reading this many bytes, so no pass bridges a larger gap.
const SEEK_BYTES: u64 = 2 << 20;

/// What has been measured of each device, by its number.
static SPEEDS: Mutex<BTreeMap<u64, Speed>> = Mutex::new(BTreeMap::new());

/// Stays ahead of a reader who goes forward through known parts of a file.
pub struct ReadAhead<'a> {
    source: &'a dyn Source,
    /// These are sorted, and do not touch each other.
    wanted: Vec<Bytes>,
    /// Everything wanted before this offset has been asked for.
    asked: FileOffset,
}

impl<'a> ReadAhead<'a> {
    pub fn new(source: &'a dyn Source, wanted: impl IntoIterator<Item = Bytes>) -> Self {
        let clip = |bytes: Bytes| bytes.start..bytes.end.min(source.end());
        let mut wanted: Vec<Bytes> = wanted.into_iter().map(clip).collect();
        wanted.retain(|bytes| !bytes.is_empty());
        Self {
            source,
            wanted: joined(wanted),
            asked: FileOffset::START,
        }
    }

    /// Tells it that the reader has come to `offset`. What the reader has passed is no longer fetched.
    pub fn reach(&mut self, offset: FileOffset) {
        self.asked = self.asked.max(offset);
        self.fetch_until(offset + LEAD);
    }

    /// Asks for all that is wanted. It may return while the last bytes are on their way.
    pub fn fetch_all(mut self) {
        self.fetch_until(FileOffset::MAX);
    }

    fn fetch_until(&mut self, limit: FileOffset) {
        while self.asked < limit {
            let done = self.wanted.partition_point(|bytes| bytes.end <= self.asked);
            if done == self.wanted.len() {
                return;
            }
            self.asked = self.source.prefetch(&self.wanted[done..], self.asked);
        }
    }
}

impl DiskFile {
    /// Whether small reads that lie `spacing` bytes apart have proved slow on this file's device.
    pub fn is_slow_for(&self, spacing: u64) -> bool {
        self.speed().is_slow_for(spacing, Instant::now())
    }

    /// Fetches one round of `wanted`, which is not empty, and returns where the round ends.
    pub(super) fn prefetch(&self, wanted: &[Bytes], from: FileOffset) -> FileOffset {
        let speed = self.speed();
        let began = Instant::now();
        let mut start = wanted[0].start.max(from);
        let mut end = wanted[0].end;
        let mut way = speed.way_for_stretch(began);

        let pieces = leading_small_pieces(wanted, speed.pieces_in_a_round(began));
        if let [_, .., last] = pieces
            && pieces.len() >= FEW_PIECES
        {
            let spacing = (last.start - wanted[0].start) / (pieces.len() as u64 - 1);
            way = speed.way_for_pieces(spacing, began);
            end = last.end;
            // Even a small gap between two rounds is a seek to an object store.
            if start - from <= spacing {
                start = from;
            }
        }

        let amount = if way == Way::Scattered {
            end = self.fetch_scattered(pieces);
            pieces.len() as u64
        } else {
            end = end.min(start + ROUND_BYTES);
            // A short stretch is only asked for, so nothing waits for it and it cannot be timed.
            if end - start <= LEAD {
                self.ask_for(start..end);
                return end;
            }
            self.fetch_stretch(start..end, way);
            end - start
        };
        let mut speeds = SPEEDS.lock();
        let speed = speeds.entry(self.device).or_default();
        speed.note(way, amount, began.elapsed(), Instant::now());
        end
    }

    fn speed(&self) -> Speed {
        SPEEDS.lock().get(&self.device).copied().unwrap_or_default()
    }

    /// Returns where the last piece ends, once it has arrived.
    fn fetch_scattered(&self, pieces: &[Bytes]) -> FileOffset {
        for piece in pieces {
            self.ask_for(piece.clone());
        }
        let end = pieces[pieces.len() - 1].end;
        self.wait_for(end.0 - 1);
        end
    }

    fn fetch_stretch(&self, bytes: Bytes, way: Way) {
        if way == Way::AllAtOnce {
            self.ask_for(bytes.clone());
            self.wait_for(bytes.end.0 - 1);
            return;
        }
        for start in (bytes.start.0..bytes.end.0).step_by(REQUEST as usize) {
            let is_window_full = start - bytes.start.0 >= IN_FLIGHT;
            if is_window_full && !self.wait_for(start - IN_FLIGHT + REQUEST - 1) {
                return;
            }
            self.ask_for(FileOffset(start)..bytes.end.min(FileOffset(start + REQUEST)));
        }
    }

    fn ask_for(&self, bytes: Bytes) {
        for start in (bytes.start.0..bytes.end.0).step_by(REQUEST as usize) {
            let len = NonZeroU64::new(REQUEST.min(bytes.end.0 - start));
            _ = rustix::fs::fadvise(&self.file, start, len, Advice::WillNeed);
        }
    }

    /// Returns whether the byte at `offset` could be read.
    fn wait_for(&self, offset: u64) -> bool {
        self.file.read_at(&mut [0], offset).is_ok()
    }
}

/// The pieces at the start of `wanted` that are small and lie close together, as headers do.
fn leading_small_pieces(wanted: &[Bytes], most: usize) -> &[Bytes] {
    let mut count = 0;
    let mut reached = wanted[0].start;
    for piece in wanted.iter().take(most) {
        if piece.end - piece.start > BLOCK || piece.start - reached > SEEK_BYTES {
            break;
        }
        reached = piece.end;
        count += 1;
    }
    &wanted[..count]
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::io;

    use super::*;

    const MB: u64 = 1 << 20;

    /// A file of 100 MB that fetches one wanted stretch in each round, and notes it in megabytes.
    #[derive(Default)]
    struct Noting(RefCell<Vec<(u64, u64)>>);

    impl Source for Noting {
        fn end(&self) -> FileOffset {
            FileOffset(100 * MB)
        }

        fn read(&self, _: FileOffset, _: &mut [u8]) -> io::Result<()> {
            unreachable!()
        }

        fn prefetch(&self, wanted: &[Bytes], from: FileOffset) -> FileOffset {
            let start = wanted[0].start.max(from);
            self.0
                .borrow_mut()
                .push((start.0 / MB, wanted[0].end.0 / MB));
            wanted[0].end
        }
    }

    fn megabytes(stretches: &[(u64, u64)]) -> Vec<Bytes> {
        let bytes = |&(start, end): &(u64, u64)| FileOffset(start * MB)..FileOffset(end * MB);
        stretches.iter().map(bytes).collect()
    }

    #[test]
    fn what_is_wanted_is_fetched_once_in_order_and_within_the_file() {
        let source = Noting::default();
        let wanted = megabytes(&[(90, 200), (5, 8), (1, 2), (2, 3), (6, 7), (150, 160)]);
        ReadAhead::new(&source, wanted).fetch_all();
        assert_eq!(*source.0.borrow(), [(1, 3), (5, 8), (90, 100)]);
    }

    #[test]
    fn it_stays_just_ahead_of_its_reader_and_leaves_out_what_was_passed() {
        let source = Noting::default();
        let wanted = megabytes(&[(0, 5), (10, 15), (20, 25), (30, 35)]);
        let mut ahead = ReadAhead::new(&source, wanted);
        for offset in [0, MB, 22 * MB] {
            ahead.reach(FileOffset(offset));
        }
        assert_eq!(*source.0.borrow(), [(0, 5), (22, 25)]);
    }
}
