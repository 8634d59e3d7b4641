//! Which layout a recording has, judged from its bytes.
//!
//! What makes it hard:
//! - Where the JPEG starts gives the header's size, but 48, 40 and 24 occur
//!   with both widths of time.
//! - A 64-bit time also reads as a 32-bit one with 0 ms in zone 0. [`points`]
//!   weighs the two readings.
//! - Padding and motion may hold `FF D8 FF`, while a JPEG does not repeat it in
//!   its first bytes. So of two sizes that fit equally well, the larger wins.
//! - Some layouts differ only in a header type that the sampled records lack.
//!   The answer is therefore a set, [`Layouts`], and each header is read in the
//!   member that suits it best.

use serde::{Deserialize, Serialize};

use super::layout::Shape;
use super::{
    Entry, FileOffset, Head, Header, Inferred, JPEG_START, LAYOUTS, Layout, RecordedZone, Time,
};

/// What an index entry that agrees with a header is worth: more than any header alone.
pub(super) const AGREEMENT: u32 = 32;

/// The largest listed header.
const LISTED_SIZE: u8 = 48;

/// The layouts that a recording may be in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Layouts {
    /// A bit for each of [`LAYOUTS`].
    Listed(u8),
    Inferred(Inferred),
}

impl Layouts {
    /// Every listed one. Only where this is allowed may another be inferred.
    pub const ALL: Self = Self::Listed(u8::MAX);

    pub fn named(name: &str) -> Option<Self> {
        let at = LAYOUTS.iter().position(|layout| layout.name == name)?;
        Some(Self::Listed(1 << at))
    }

    /// The listed members.
    pub fn iter(self) -> impl Iterator<Item = &'static Layout> {
        self.members().map(|at| &LAYOUTS[at])
    }

    fn members(self) -> impl Iterator<Item = usize> {
        let bits = match self {
            Self::Listed(bits) => bits,
            Self::Inferred(_) => 0,
        };
        (0..LAYOUTS.len()).filter(move |at| bits >> at & 1 == 1)
    }

    /// The names, with ` or ` between them, or a description.
    pub fn names(self) -> String {
        if let Self::Inferred(inferred) = self {
            return inferred.to_string();
        }
        let names: Vec<&str> = self.iter().map(|layout| layout.name).collect();
        names.join(" or ")
    }

    /// The shapes that are inferred, or else both of one listed layout, for what all have in common.
    fn shapes(self) -> impl Iterator<Item = Shape> {
        let mut shapes = [LAYOUTS[0].new, LAYOUTS[0].old].map(Some);
        let mut inferred = None;
        if let Self::Inferred(layout) = self {
            shapes = [None; 2];
            inferred = Some(layout.shapes());
        }
        shapes
            .into_iter()
            .flatten()
            .chain(inferred.into_iter().flatten())
    }

    /// How much of a record's start `parse` needs.
    pub fn head_len(self) -> usize {
        let size = match self {
            Self::Listed(_) => LISTED_SIZE,
            Self::Inferred(inferred) => inferred.shapes().next().map_or(0, |shape| shape.size),
        };
        usize::from(size) + JPEG_START.len()
    }

    /// Whether `bytes` start with the type of a frame.
    pub fn is_picture_type(self, bytes: &[u8]) -> bool {
        self.shapes().any(|shape| bytes.starts_with(&shape.kind))
    }

    /// What the types of all frames start with.
    pub fn type_prefix(self) -> [u8; 2] {
        match self.shapes().next() {
            Some(Shape { kind, .. }) => [kind[0], kind[1]],
            None => *b"JP",
        }
    }

    /// The header in the layout that suits it best.
    pub fn parse(self, head: &Head) -> Option<Header> {
        self.parse_or(head, None)
    }

    /// Like `parse`, with `time` standing in for one that no calendar can show.
    pub fn parse_or(self, head: &Head, time: Option<Time>) -> Option<Header> {
        match self {
            Self::Listed(_) => Some(self.best_reading(head, time)?.0),
            Self::Inferred(inferred) => inferred.parse(head, time),
        }
    }

    fn best_reading(self, head: &Head, time: Option<Time>) -> Option<(Header, Shape)> {
        let mut best = None;
        let mut best_rank = (0, 0);
        for layout in self.iter() {
            let shape = layout.shape_for(head);
            if let Some(header) = Header::parse(head, shape, time) {
                let rank = (header.size, points(&header, shape));
                if rank > best_rank {
                    best = Some((header, shape));
                    best_rank = rank;
                }
            }
        }
        best
    }

    /// Whether the header makes more sense with a width of time that no layout of its size has.
    pub fn suggests_unlisted_width(head: &Head) -> bool {
        let Some((header, shape)) = Self::ALL.best_reading(head, None) else {
            return false;
        };
        let twin = Shape {
            time_size: if shape.time_size == 4 { 8 } else { 4 },
            ..shape
        };
        match Header::parse(head, twin, None) {
            Some(other) => points(&other, twin) > points(&header, shape),
            None => false,
        }
    }

    /// Whether all members that can read these records read the same from them.
    pub fn agree_on(self, records: &[Sample]) -> bool {
        let mut readings: Vec<Vec<Option<Header>>> = Vec::new();
        for layout in self.iter() {
            readings.push(records.iter().map(|record| record.header(layout)).collect());
        }
        readings.retain(|headers| headers.iter().any(Option::is_some));
        readings.dedup();
        readings.len() == 1
    }

    /// The members that explain the evidence best.
    pub fn best(self, evidence: &Evidence<'_>) -> Self {
        let mut best = 0;
        let mut best_score = Score::default();
        for at in self.members() {
            let score = evidence.score(&LAYOUTS[at]);
            if score > best_score {
                best = 0;
                best_score = score;
            }
            if score == best_score {
                best |= 1 << at;
            }
        }
        Self::Listed(best)
    }
}

/// The first bytes of an intact record.
#[derive(Clone, Copy)]
pub struct Sample {
    pub offset: FileOffset,
    pub head: Head,
}

impl Sample {
    fn header(&self, layout: &Layout) -> Option<Header> {
        Header::parse(&self.head, layout.shape_for(&self.head), None)
    }

    /// Whether an entry has this record's time and points at it or at its JPEG.
    fn is_in(&self, entries: &[Entry], header: &Header) -> bool {
        let places = [self.offset, self.offset + header.size.into()];
        let lists_it = |entry: &Entry| entry.time == header.time && places.contains(&entry.offset);
        entries.iter().any(lists_it)
    }
}

/// Some bytes of an index, which need not start with an entry.
pub struct IndexPiece {
    pub offset: FileOffset,
    pub bytes: Vec<u8>,
}

pub struct Evidence<'a> {
    pub records: &'a [Sample],
    pub index: &'a [IndexPiece],
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    points: u32,
    header_size: u8,
}

impl Evidence<'_> {
    /// Whether the index confirms every record in one of `layouts`.
    pub fn confirms(&self, layouts: Layouts) -> bool {
        layouts.iter().any(|layout| {
            let entries = self.entries(layout);
            self.records
                .iter()
                .all(|record| match record.header(layout) {
                    Some(header) => record.is_in(&entries, &header),
                    None => false,
                })
        })
    }

    fn entries(&self, layout: &Layout) -> Vec<Entry> {
        let mut entries = Vec::new();
        for piece in self.index {
            let first = piece.offset.0.next_multiple_of(layout.entry.size as u64);
            let whole = piece.bytes.get((first - piece.offset.0) as usize..);
            for bytes in whole.unwrap_or_default().chunks(layout.entry.size) {
                entries.extend(layout.entry.decode(bytes));
            }
        }
        entries
    }

    fn score(&self, layout: &Layout) -> Score {
        let entries = self.entries(layout);
        let otherwise_packed: Vec<Entry> =
            LAYOUTS.iter().flat_map(|any| self.entries(any)).collect();
        let is_first = |record: &Sample| record.offset == FileOffset::START;
        let mut score = Score::default();
        for record in self.records {
            let Some(header) = record.header(layout) else {
                continue;
            };
            score.points += points(&header, layout.shape_for(&record.head));
            score.header_size = score.header_size.max(header.size);
            // Any zeros spell offset 0, so that entry counts only if there is no other record.
            let is_telling = !is_first(record) || self.records.iter().all(is_first);
            if is_telling && record.is_in(&entries, &header) {
                score.points += AGREEMENT;
            } else if is_telling && record.is_in(&otherwise_packed, &header) {
                score.points += AGREEMENT / 2;
            }
        }
        score
    }
}

/// How unlikely it is that `header` would make this much sense in a wrong layout.
///
/// Read at the wrong width, a 64-bit time gives 0 ms, zone 0 and its milliseconds as `dstflag`; a
/// 32-bit time gives a year past 2106 unless it has 0 ms in zone 0, and padding as the zone.
pub(super) fn points(header: &Header, shape: Shape) -> u32 {
    let RecordedZone { minutes_west, .. } = header.zone;
    let zone_is_real = header.zone.minutes_east().is_some();
    let millis = header.time.millis();
    if shape.time_size == 4 {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{Motion, Triggers};

    const TIME: Time = Time(1_591_884_207_125);

    fn sample(layout: &Layout, time: Time, minutes_west: i16) -> Sample {
        let zone = RecordedZone {
            minutes_west,
            dst: 0,
        };
        let jpeg = [&[0xFF, 0xD8, 0xFF][..], &[0xDB; 300]].concat();
        let record = layout.encode_record(time, zone, Motion(0), Triggers::default(), &jpeg);
        Sample {
            offset: FileOffset(700),
            head: *record.first_chunk().unwrap(),
        }
    }

    fn best(records: &[Sample], index: &[IndexPiece]) -> Layouts {
        Layouts::ALL.best(&Evidence { records, index })
    }

    #[test]
    fn one_header_gives_its_true_time_in_every_layout() {
        for layout in &LAYOUTS {
            for (time, minutes_west) in [(TIME, 480), (TIME, 0), (TIME - 125, -60)] {
                let record = sample(layout, time, minutes_west);
                let found = best(&[record], &[]);
                assert!(
                    found.iter().any(|member| member == layout),
                    "{}",
                    layout.name
                );
                assert_eq!(found.parse(&record.head).unwrap().time, time);
            }
        }
    }

    #[test]
    fn the_index_settles_a_width_that_the_header_leaves_open() {
        // Read as 32 bits, 1 ms is the daylight flag.
        let time = TIME - 124;
        let record = sample(&LAYOUTS[3], time, 0);
        assert!(!Layouts::ALL.agree_on(&[record]));
        let bytes = LAYOUTS[3].entry.encode(Entry {
            time,
            offset: record.offset,
        });
        let index = [IndexPiece {
            offset: FileOffset::START,
            bytes,
        }];
        assert_eq!(best(&[record], &index).names(), "t64-pack8");
    }
}
