//! Cuts a recording into sections that can be listed one by one. It cuts only at entries that their
//! records confirm, so no frame and no fault lies across a cut.

use std::io;

use super::index::Index;
use super::list::Section;
use super::lister::Lister;
use super::walk::Record;
use crate::format::FileOffset;

/// Entries in one section, and frames that a page may have beyond those.
pub const PAGE: u64 = 4096;

/// An entry that its record confirms.
pub struct Anchor {
    pub number: u64,
    pub record: Record,
}

/// The sections from `entry` and `offset` on. Whatever follows the last confirmed entry is one of
/// its own, since that is where a recorder is writing or was stopped.
pub fn sections(
    lister: Lister<'_>,
    mut entry: u64,
    mut offset: FileOffset,
) -> io::Result<Vec<Section>> {
    let mut sections = Vec::new();
    let mut count = entry;
    if let Some(index) = lister.index {
        count = count.max(index.count());
        if let Some(last) = anchor(lister, index, count - entry, |back| count - 1 - back)?
            && last.record.offset >= offset
        {
            loop {
                let from = entry + PAGE;
                let next = anchor(lister, index, last.number.saturating_sub(from), |on| {
                    from + on
                })?;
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
                if entry > last.number {
                    break;
                }
            }
        }
    }
    let end = lister.data.source.end();
    if entry < count || offset < end {
        sections.push(Section {
            entries: entry..count,
            bytes: offset..end,
        });
    }
    Ok(sections)
}

/// A confirmed one among `count` entries, of which `number` gives the nth. The search takes ever
/// longer steps, so a ruined stretch costs few reads.
fn anchor(
    lister: Lister<'_>,
    index: Index<'_>,
    count: u64,
    number: impl Fn(u64) -> u64,
) -> io::Result<Option<Anchor>> {
    let mut nth = 0;
    while nth < count {
        if let Some(entry) = index.entry(number(nth))?
            && let Some(record) = lister.record_at(entry.offset)?
            && record.entry() == entry
        {
            return Ok(Some(Anchor {
                number: number(nth),
                record,
            }));
        }
        nth += 1 + nth / 8;
    }
    Ok(None)
}
