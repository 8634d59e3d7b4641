//! Reads a `.stx`, and works out how it relates to its `.sdj`.

use std::io;

use super::MAX_FRAMES;
use super::ends::Ends;
use super::source::Source;
use super::walk::Data;
use crate::format::{Entry, Layout};

/// Entries in one index page.
pub const PAGE: u64 = 4096;

/// Entries compared with their records when the first and the last do not settle the form.
const PROBES: u64 = 16;

/// How the entries of one index are to be read.
#[derive(Clone, Copy, Debug)]
pub struct IndexForm {
    pub layout: &'static Layout,
    /// How far behind its header each entry points: 0, or the header's size if it points at the JPEG.
    pub shift: u8,
}

impl IndexForm {
    /// The form in which most entries agree with their records. `None` if none does: the index is
    /// empty, ruined, or from another recording.
    pub fn fit(index: &dyn Source, data: Data<'_>, ends: &Ends) -> io::Result<Option<Self>> {
        let shifts = [0, ends.first.header.size, ends.last.header.size];
        let forms = || {
            shifts.into_iter().flat_map(|shift| {
                ends.layouts
                    .iter()
                    .map(move |layout| Self { layout, shift })
            })
        };
        for form in forms() {
            let last = form.count(index).saturating_sub(1);
            if form.read(index, 0, 1)? == [Some(ends.first.entry())]
                && form.read(index, last, 1)? == [Some(ends.last.entry())]
            {
                return Ok(Some(form));
            }
        }
        let mut best = (0, None);
        for form in forms() {
            let agreeing = form.probe(index, data)?;
            if agreeing > best.0 {
                best = (agreeing, Some(form));
            }
            if agreeing > PROBES / 2 {
                break;
            }
        }
        Ok(best.1)
    }

    fn probe(self, index: &dyn Source, data: Data<'_>) -> io::Result<u64> {
        let mut agreeing = 0;
        for probe in 0..PROBES {
            if let [Some(entry)] = self.read(index, self.count(index) * probe / PROBES, 1)?[..] {
                agreeing += u64::from(
                    data.record_at(entry.offset)?
                        .is_some_and(|record| record.entry() == entry),
                );
            }
        }
        Ok(agreeing)
    }

    /// The number of whole entries, up to the limit.
    pub fn count(self, index: &dyn Source) -> u64 {
        (index.len() / self.layout.entry_size as u64).min(MAX_FRAMES)
    }

    /// Up to `count` entries from number `first` on. One that cannot be an entry is `None`.
    pub fn read(
        self,
        index: &dyn Source,
        first: u64,
        count: u64,
    ) -> io::Result<Vec<Option<Entry>>> {
        let size = self.layout.entry_size;
        let mut bytes = vec![0; count.min(self.count(index).saturating_sub(first)) as usize * size];
        index.read(first * size as u64, &mut bytes)?;
        let decode = |bytes: &[u8]| {
            let entry = self.layout.entry(bytes)?;
            Some(Entry {
                offset: entry.offset.checked_sub(self.shift.into())?,
                ..entry
            })
        };
        Ok(bytes.chunks(size).map(decode).collect())
    }
}

/// An index read one page at a time.
pub struct Index<'a> {
    pub form: IndexForm,
    source: &'a dyn Source,
    first: u64,
    page: Vec<Option<Entry>>,
}

impl<'a> Index<'a> {
    pub fn new(source: &'a dyn Source, form: IndexForm) -> Self {
        source.will_need(0..form.count(source) * form.layout.entry_size as u64);
        Self {
            form,
            source,
            first: 0,
            page: Vec::new(),
        }
    }

    pub fn count(&self) -> u64 {
        self.form.count(self.source)
    }

    pub fn entry(&mut self, number: u64) -> io::Result<Option<Entry>> {
        if !(self.first..self.first + self.page.len() as u64).contains(&number) {
            self.first = number - number % PAGE;
            self.page = self.form.read(self.source, self.first, PAGE)?;
        }
        Ok(self
            .page
            .get((number - self.first) as usize)
            .copied()
            .flatten())
    }
}
