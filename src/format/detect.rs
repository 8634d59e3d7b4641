//! Which layout a recording has, judged from its bytes.
//!
//! What makes it hard:
//! - Where the JPEG starts gives the header's size, but 48, 40 and 24 occur with both widths of time.
//! - A 64-bit time also reads as a 32-bit one with 0 ms in zone 0. [`points`] weighs the two readings.
//! - Padding and motion may hold `FF D8 FF`, while a JPEG does not repeat it in its first bytes. So of
//!   two sizes that fit equally well, the larger wins.
//! - Some layouts differ only in a header type that the sampled records lack. The verdict is therefore
//!   a set, [`Layouts`], and each header is read in the member that suits it best.

use super::{Entry, Head, Header, LAYOUTS, Layout, RecordedZone};

/// What an index entry that agrees with a header is worth: more than any header alone.
const AGREEMENT: u32 = 32;

/// A set of layouts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layouts(u8);

impl Layouts {
    pub const ALL: Self = Self(u8::MAX);

    pub fn named(name: &str) -> Option<Self> {
        LAYOUTS
            .iter()
            .position(|layout| layout.name == name)
            .map(|at| Self(1 << at))
    }

    pub fn iter(self) -> impl Iterator<Item = &'static Layout> {
        LAYOUTS
            .iter()
            .enumerate()
            .filter(move |(at, _)| self.0 >> at & 1 == 1)
            .map(|(_, layout)| layout)
    }

    /// The names, with ` or ` between them.
    pub fn names(self) -> String {
        self.iter()
            .map(|layout| layout.name)
            .collect::<Vec<_>>()
            .join(" or ")
    }

    /// The header in the layout that suits it best.
    pub fn parse(self, head: &Head) -> Option<Header> {
        let readings = self
            .iter()
            .filter_map(|layout| Some((Header::parse(head, layout)?, layout)));
        let rank = |(header, layout): &(Header, &Layout)| {
            std::cmp::Reverse((header.size, points(header, layout)))
        };
        readings.min_by_key(rank).map(|(header, _)| header)
    }

    /// Whether all members that can read these records read the same from them.
    pub fn agree_on(self, records: &[(u64, Head)]) -> bool {
        let read = |layout: &'static Layout| {
            records
                .iter()
                .map(move |(_, head)| Header::parse(head, layout))
        };
        let mut able = self
            .iter()
            .filter(|layout| read(layout).any(|header| header.is_some()));
        able.next()
            .is_some_and(|first| able.all(|other| read(first).eq(read(other))))
    }

    /// The members that explain the evidence best.
    pub fn best(self, evidence: &Evidence<'_>) -> Self {
        let scores: [(u32, u8); 8] = std::array::from_fn(|at| match self.0 >> at & 1 {
            1 => evidence.score(&LAYOUTS[at]),
            _ => (0, 0),
        });
        let top = scores.iter().max();
        Self(self.0 & (0..8).fold(0, |set, at| set | u8::from(Some(&scores[at]) == top) << at))
    }
}

pub struct Evidence<'a> {
    /// The offset and first bytes of some intact records.
    pub records: &'a [(u64, Head)],
    /// Pieces of the index, each with its offset there.
    pub index: &'a [(u64, Vec<u8>)],
}

impl Evidence<'_> {
    /// Whether the index confirms every record in one of `layouts`.
    pub fn confirms(&self, layouts: Layouts) -> bool {
        layouts.iter().any(|layout| {
            let entries = self.entries(layout);
            let known = |(offset, head): &(u64, Head)| {
                Header::parse(head, layout).is_some_and(|header| lists(&entries, *offset, &header))
            };
            self.records.iter().all(known)
        })
    }

    fn entries(&self, layout: &Layout) -> Vec<Entry> {
        let pieces = self.index.iter().filter_map(|(offset, bytes)| {
            bytes.get((offset.next_multiple_of(layout.entry_size as u64) - offset) as usize..)
        });
        pieces
            .flat_map(|bytes| bytes.chunks(layout.entry_size))
            .filter_map(|bytes| layout.entry(bytes))
            .collect()
    }

    /// Points, then header size.
    fn score(&self, layout: &Layout) -> (u32, u8) {
        let headers = self
            .records
            .iter()
            .filter_map(|(offset, head)| Some((*offset, Header::parse(head, layout)?)));
        let mut entries = None;
        // Any zeros spell offset 0, so the entry for that counts only if there is no other record.
        let is_telling =
            |offset: u64| offset > 0 || self.records.iter().all(|(offset, _)| *offset == 0);
        headers.fold((0, 0), |(sum, size), (offset, header)| {
            let listed = is_telling(offset)
                && lists(
                    entries.get_or_insert_with(|| self.entries(layout)),
                    offset,
                    &header,
                );
            (
                sum + points(&header, layout) + AGREEMENT * u32::from(listed),
                size.max(header.size),
            )
        })
    }
}

/// Whether an entry has this header's time and points at it or at its JPEG.
fn lists(entries: &[Entry], offset: u64, header: &Header) -> bool {
    let places = [offset, offset + u64::from(header.size)];
    entries
        .iter()
        .any(|entry| entry.time == header.time && places.contains(&entry.offset))
}

/// How unlikely it is that `header` would make this much sense in a wrong layout.
///
/// Read at the wrong width, a 64-bit time gives 0 ms, zone 0 and its milliseconds as `dstflag`; a
/// 32-bit time gives a year past 2106 unless it has 0 ms in zone 0, and padding as the zone.
fn points(header: &Header, layout: &Layout) -> u32 {
    let RecordedZone { minutes_west, .. } = header.zone;
    let zone_is_real = header.zone.minutes_east().is_some();
    let millis = header.time.millis();
    if layout.time_size == 4 {
        let west_is_real = RecordedZone {
            minutes_west,
            dst: 0,
        }
        .minutes_east()
        .is_some();
        return match (millis == 0 && minutes_west == 0, zone_is_real) {
            (true, true) => 6,
            (true, false) => 2,
            (false, true) => 8,
            (false, false) if west_is_real => 7,
            (false, false) => 4,
        };
    }
    match (header.time.seconds() > i64::from(u32::MAX), zone_is_real) {
        (_, true) if minutes_west != 0 => 16,
        (true, true) => 5,
        (true, false) => 1,
        (false, _) if millis > 1 => 8,
        (false, true) if millis == 0 => 6,
        (false, _) => 5,
    }
}
