//! Cuts a recording into sections that can be listed one by one. It cuts only at entries that their
//! records confirm, so no frame and no fault lies across a cut.

use std::io;

use super::index::Index;
use super::scanner::{Anchor, PAGE};
use super::{Scanner, Section};
use crate::format::FileOffset;

/// The search for a confirmed entry lengthens its stride by one after this many entries.
const STRIDE_GROWTH: u64 = 8;

impl Scanner<'_> {
    /// The sections from `entry` and `offset` on. Whatever follows the last confirmed entry is a section
    /// of its own, since that is where a recorder is writing or was stopped.
    pub fn sections(self, mut entry: u64, mut offset: FileOffset) -> io::Result<Vec<Section>> {
        let mut sections = Vec::new();
        let count = self.index.map_or(0, Index::count).max(entry);
        if let Some(last) = self.first_confirmed(count - entry, |back| count - 1 - back)?
            && last.record.offset >= offset
        {
            while entry <= last.number {
                let from = entry + PAGE;
                let next =
                    self.first_confirmed(last.number.saturating_sub(from), |on| from + on)?;
                let between = offset + 1..last.record.offset;
                let (next_entry, next_offset) = match next {
                    Some(next) if between.contains(&next.record.offset) => {
                        (next.number, next.record.offset)
                    }
                    _ => (last.number + 1, last.record.end()),
                };
                sections.push(Section {
                    entries: entry..next_entry,
                    bytes: offset..next_offset,
                });
                entry = next_entry;
                offset = next_offset;
            }
        }
        let end = self.data.source.end();
        if entry < count || offset < end {
            sections.push(Section {
                entries: entry..count,
                bytes: offset..end,
            });
        }
        Ok(sections)
    }

    /// A confirmed one among `count` entries, of which `number` gives the nth. The search takes ever
    /// longer strides, so a ruined stretch costs few reads.
    fn first_confirmed(
        self,
        count: u64,
        number: impl Fn(u64) -> u64,
    ) -> io::Result<Option<Anchor>> {
        let mut nth = 0;
        while nth < count
            && let Some(index) = self.index
        {
            if let Some(entry) = index.entry(number(nth))?
                && let Some(record) = self.record_at(entry.offset)?
                && record.entry() == entry
            {
                return Ok(Some(Anchor {
                    number: number(nth),
                    record,
                    dimensions: None,
                }));
            }
            nth += 1 + nth / STRIDE_GROWTH;
        }
        Ok(None)
    }
}
