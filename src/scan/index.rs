//! Reads a `.stx`, and works out how it relates to its `.sdj`.

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ends::Ends;
use super::walk::Records;
use crate::disk::Source;
use crate::format::{Entry, EntryLayout, FileOffset, LAYOUTS, Time};
use crate::support::limits::LIMITS;

/// So many entries are compared with their records when the first and the last do not settle the form.
const PROBES: u64 = 16;

/// So many bytes at the start of an index show how it may be packed, and so many of those ways are tried.
const START: u64 = 2048;
const MAX_LAYOUTS: usize = 8;

/// So many entries are read at once.
pub(super) const BATCH: u64 = 8192;

/// The most entries that one call returns. So many never belong to one page of a real index.
const MAX_READ: usize = 1 << 20;

/// An entry, and where in the index it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbered {
    pub number: u64,
    pub entry: Entry,
}

/// How the entries of one index are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IndexForm {
    pub layout: EntryLayout,
    /// How far behind its header each entry points: 0, or the header's size if it points at the JPEG.
    pub shift: u8,
}

#[derive(Clone, Copy)]
pub struct Index<'a> {
    pub source: &'a dyn Source,
    pub form: IndexForm,
}

/// The form that has fitted best so far.
#[derive(Default)]
struct IndexFit<'a> {
    index: Option<Index<'a>>,
    agreeing: u64,
}

impl<'a> IndexFit<'a> {
    /// Returns whether one of `candidates` leaves no doubt.
    fn try_all(
        &mut self,
        candidates: &[Index<'a>],
        data: Records<'_>,
        ends: &Ends,
    ) -> io::Result<bool> {
        for index in candidates {
            if index.entry(0)? == Some(ends.first.entry())
                && index.entry(index.count().saturating_sub(1))? == Some(ends.last.entry())
            {
                self.index = Some(*index);
                return Ok(true);
            }
        }
        for index in candidates {
            let agreeing = index.probe(data)?;
            if agreeing > self.agreeing {
                self.index = Some(*index);
                self.agreeing = agreeing;
            }
            if agreeing > PROBES / 2 {
                // The first entry alone reads the same in several packings.
                return Ok(index.count() > 1);
            }
        }
        Ok(false)
    }
}

/// The packings that the start of an index allows, if its `.sdj` ends at `data_end`. The likeliest is first.
pub(super) fn possible_layouts(
    source: &dyn Source,
    data_end: FileOffset,
) -> io::Result<Vec<EntryLayout>> {
    let mut start = vec![0; source.end().0.min(START) as usize];
    source.read(FileOffset::START, &mut start)?;
    let mut layouts = EntryLayout::candidates(&start, data_end);
    layouts.truncate(MAX_LAYOUTS);
    Ok(layouts)
}

impl<'a> Index<'a> {
    /// The index in the form in which most entries agree with their records. `None` if none does:
    /// it is empty, ruined, or from another recording. It need not be packed like the headers.
    pub fn fit(source: &'a dyn Source, data: Records<'_>, ends: &Ends) -> io::Result<Option<Self>> {
        let mut best = IndexFit::default();
        let like_headers: Vec<EntryLayout> =
            ends.layouts.iter().map(|layout| layout.entry).collect();
        let likely = Self::in_each(source, &like_headers, ends);
        if best.try_all(&likely, data, ends)? {
            return Ok(best.index);
        }
        let mut others = possible_layouts(source, data.source.end())?;
        // Its start may be damaged.
        others.extend(LAYOUTS.iter().map(|layout| layout.entry));
        others.retain(|layout| !like_headers.contains(layout));
        // Among so many, a few entries may agree by chance. Most must.
        let mut other = IndexFit::default();
        if other.try_all(&Self::in_each(source, &others, ends), data, ends)?
            && let Some(index) = other.index
            && !index.skips_entries(data)?
        {
            return Ok(Some(index));
        }
        // After a power cut that took nearly all the data, only the last few entries may have records.
        for index in likely.into_iter().filter(|_| best.index.is_none()) {
            for number in index.count().saturating_sub(PROBES)..index.count() {
                if index.agrees(number, data)? {
                    return Ok(Some(index));
                }
            }
        }
        Ok(best.index)
    }

    fn in_each(source: &'a dyn Source, layouts: &[EntryLayout], ends: &Ends) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for shift in [0, ends.first.header.size, ends.last.header.size] {
            for &layout in layouts {
                let form = IndexForm { layout, shift };
                if all.iter().all(|known| known.form != form) {
                    all.push(Self { source, form });
                }
            }
        }
        all
    }

    fn probe(self, data: Records<'_>) -> io::Result<u64> {
        let mut agreeing = 0;
        for probe in 0..PROBES {
            agreeing += u64::from(self.agrees(self.count() * probe / PROBES, data)?);
        }
        Ok(agreeing)
    }

    fn agrees(self, number: u64, data: Records<'_>) -> io::Result<bool> {
        let Some(entry) = self.entry(number)? else {
            return Ok(false);
        };
        Ok(matches!(data.record_at(entry.offset)?, Some(record) if record.entry() == entry))
    }

    /// Whether its size is a multiple of the true one, so that further entries lie within its own.
    fn skips_entries(mut self, data: Records<'_>) -> io::Result<bool> {
        let (whole, count) = (self.form.layout, self.count());
        for part in whole.fractions() {
            self.form.layout = part;
            for probe in 0..PROBES {
                let first = count * probe / PROBES * (whole.size / part.size) as u64;
                if self.agrees(first + 1, data)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The number of whole entries, up to the limit.
    pub fn count(self) -> u64 {
        (self.source.end().0 / self.form.layout.size as u64).min(LIMITS.frames)
    }

    pub fn offset_of(self, number: u64) -> FileOffset {
        FileOffset(number * self.form.layout.size as u64)
    }

    pub fn entry(self, number: u64) -> io::Result<Option<Entry>> {
        Ok(self
            .read(number..number + 1)?
            .first()
            .map(|found| found.entry))
    }

    /// Reads the entries with these numbers. Zeros and entries with impossible times are left out.
    pub fn read(self, numbers: Range<u64>) -> io::Result<Vec<Numbered>> {
        let IndexForm { layout, shift } = self.form;
        let end = numbers.end.min(self.count());
        let mut entries = Vec::with_capacity(end.saturating_sub(numbers.start).min(BATCH) as usize);
        let mut buffer = Vec::new();
        for first in (numbers.start..end).step_by(BATCH as usize) {
            buffer.resize(BATCH.min(end - first) as usize * layout.size, 0);
            self.source.read(self.offset_of(first), &mut buffer)?;
            for (number, bytes) in (first..).zip(buffer.chunks(layout.size)) {
                if let Some(Entry { time, offset }) = layout.decode(bytes)
                    && (number == 0 || time != Time(0) || offset != FileOffset::START)
                    && let Some(offset) = offset.back(shift.into())
                {
                    entries.push(Numbered {
                        number,
                        entry: Entry { time, offset },
                    });
                }
            }
            if entries.len() >= MAX_READ {
                break;
            }
        }
        Ok(entries)
    }
}
