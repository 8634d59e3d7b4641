//! An index page: a few thousand frames of one recording, decoded.

use std::io;
use std::ops::Range;

use super::index::{IndexForm, PAGE};
use super::source::Source;
use super::walk::Data;
use crate::format::{Entry, Time};

/// What stays in memory of a page: enough to find it, and to load its entries again.
#[derive(Clone, Debug)]
pub struct Page {
    /// The number of its first entry in the `.stx`, or `None` if its frames were found by walking.
    pub first_entry: Option<u64>,
    /// From its first record to the end of its last, or to the start of the next.
    pub bytes: Range<u64>,
    pub count: u32,
    pub earliest: Time,
    pub latest: Time,
    /// Of its entries. Tells whether the index still says what it said.
    pub digest: u64,
}

impl Page {
    /// Describes `entries`, whose last record ends by `end`. `None` if there are none.
    pub fn of(entries: &[Entry], end: u64, first_entry: Option<u64>) -> Option<Self> {
        let times = || entries.iter().map(|entry| entry.time);
        Some(Self {
            first_entry,
            bytes: entries.first()?.offset..end,
            count: entries.len() as u32,
            earliest: times().min()?,
            latest: times().max()?,
            digest: digest(entries),
        })
    }

    pub fn meets(&self, times: &Range<Time>) -> bool {
        self.earliest < times.end && self.latest >= times.start
    }

    /// The bytes from entry `at` to the next: the most that its record can measure.
    pub fn room(&self, entries: &[Entry], at: usize) -> u64 {
        entries
            .get(at + 1)
            .map_or(self.bytes.end, |next| next.offset)
            .saturating_sub(entries[at].offset)
    }

    /// The entries, from the index if it still has them.
    pub fn reread(&self, index: &dyn Source, form: IndexForm) -> Option<Vec<Entry>> {
        let entries = form
            .read(index, self.first_entry?, self.count.into())
            .ok()?;
        let entries: Vec<Entry> = entries.into_iter().flatten().collect();
        (digest(&entries) == self.digest).then_some(entries)
    }

    /// The entries, from the records themselves.
    pub fn walk(&self, data: Data<'_>) -> io::Result<Vec<Entry>> {
        let (mut walk, mut entries) = (data.walk(self.bytes.clone()), Vec::new());
        while (entries.len() as u64) < 2 * PAGE
            && let Some(record) = walk.next_frame()?
        {
            entries.push(record.entry());
        }
        Ok(entries)
    }
}

fn digest(entries: &[Entry]) -> u64 {
    let mix =
        |sum: u64, word: u64| (sum.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    entries.iter().fold(0, |sum, entry| {
        mix(mix(sum, entry.time.0 as u64), entry.offset)
    })
}
