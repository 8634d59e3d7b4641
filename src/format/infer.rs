//! A layout that is not listed, worked out from what every version of the format shares: type and
//! length first, the time next, a JPEG, the length again.
//!
//! What makes it hard:
//! - A picture may lie in a record that is no frame, such as a thumbnail: [`frame_shapes`].
//! - Any bytes read as some time. They count only if the index has that time too, or if several
//!   records follow each other as a recorder's would: [`is_borne_out`].
//! - A listed layout may read some records of such a file, or read them at the wrong width of
//!   time: [`Inference::outranks_listed`].

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::detect::{AGREEMENT, points};
use super::header::{JPEG_START, NEW_TYPE, OLD_TYPE, TIME_AT};
use super::layout::{MAX_ENTRY, Shape};
use super::{
    DAY, FileOffset, Framing, Head, Header, IndexPiece, LAYOUTS, Layouts, SECOND, Sample, Time,
};

/// So many records must agree where no index confirms one.
const SEVERAL: usize = 3;

/// Kinds of header in one file.
const MAX_SHAPES: usize = 4;

/// From 1990 to 2100. A counter or zeros in the place of the time fall outside.
const BELIEVABLE: Range<Time> = Time(631_152_000 * SECOND)..Time(4_102_444_800 * SECOND);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inferred {
    /// The largest first.
    shapes: [Option<Shape>; MAX_SHAPES],
}

pub struct Inference {
    pub layout: Inferred,
    /// If not, it holds only for a file in which no listed layout finds a frame.
    pub outranks_listed: bool,
}

/// A record's type, and how far behind its start the JPEG begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Form {
    kind: [u8; 4],
    size: u8,
}

impl Inferred {
    pub(super) fn shapes(self) -> impl Iterator<Item = Shape> {
        self.shapes.into_iter().flatten()
    }

    pub(super) fn parse(self, head: &Head, stand_in: Option<Time>) -> Option<Header> {
        self.shapes()
            .find_map(|shape| Header::parse(head, shape, stand_in))
    }

    /// `records` are whole ones of any type, in file order.
    pub fn of(records: &[Sample], index: &[IndexPiece]) -> Option<Inference> {
        let listed = |record: &Sample| Layouts::ALL.parse(&record.head);
        let has_listed = records.iter().any(|record| listed(record).is_some());
        let forms = frame_shapes(records, index, has_listed);
        let narrow = Self::with(&forms, 4);
        let wide = Self::with(&forms, 8);
        let mut layout = narrow;
        if wide.score(records, index) > narrow.score(records, index) {
            layout = wide;
        }
        if !is_borne_out(layout, records, index) {
            return None;
        }
        let mut gained = 0;
        for record in records {
            gained += match (layout.parse(&record.head, None), listed(record)) {
                (Some(_), None) => 1,
                (None, Some(_)) => -1,
                (Some(ours), Some(theirs)) => i32::from(is_misread(theirs.time, ours.time)),
                (None, None) => 0,
            };
        }
        let is_named_so = forms.iter().all(|form| names_a_picture(form.kind));
        Some(Inference {
            layout,
            outranks_listed: is_named_so && gained >= SEVERAL as i32,
        })
    }

    fn with(forms: &[Form], time_size: u8) -> Self {
        let mut shapes = [None; MAX_SHAPES];
        for (shape, form) in shapes.iter_mut().zip(forms) {
            *shape = form.shape(time_size);
        }
        shapes.sort_by_key(|shape| Reverse(shape.map(|shape| shape.size)));
        Self { shapes }
    }

    fn score(self, records: &[Sample], index: &[IndexPiece]) -> u32 {
        let mut score = 0;
        for record in records {
            for shape in self.shapes() {
                let Some(header) = Header::parse(&record.head, shape, None) else {
                    continue;
                };
                score += points(&header, shape);
                if is_indexed(index, record.offset, &header) {
                    score += AGREEMENT;
                }
            }
        }
        score
    }
}

impl fmt::Display for Inferred {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        for shape in self.shapes() {
            let activity = match (shape.motion_at, shape.triggers_at) {
                (Some(_), _) => "motion and triggers",
                (None, Some(_)) => "triggers but no motion",
                (None, None) => "motion and triggers unknown",
            };
            parts.push(format!(
                "type \"{}\" with a header of {} bytes, {}-bit time, {activity}",
                shape.kind.escape_ascii(),
                shape.size,
                8 * shape.time_size
            ));
        }
        write!(out, "inferred ({})", parts.join("; "))
    }
}

impl Form {
    /// One for each place where a JPEG could start: padding may hold those bytes too.
    fn all_of(record: &Sample) -> impl Iterator<Item = Self> {
        const LEAST_SIZE: usize = TIME_AT + 4 + 2;
        let Framing { kind, len } = Framing::parse(&record.head);
        let within = &record.head[..record.head.len().min(len as usize)];
        memmem::find_iter(within, &JPEG_START)
            .filter(|at| *at >= LEAST_SIZE)
            .map(move |at| Self {
                kind,
                size: at as u8,
            })
    }

    /// Motion and triggers have a place only in a header that the vendor describes: a listed one, or
    /// the old one under the new type.
    fn shape(self, time_size: u8) -> Option<Shape> {
        if usize::from(self.size) < TIME_AT + usize::from(time_size) + 2 {
            return None;
        }
        for layout in &LAYOUTS {
            let renamed = Shape {
                kind: NEW_TYPE,
                ..layout.old
            };
            for shape in [layout.new, layout.old, renamed] {
                if (shape.kind, shape.size, shape.time_size) == (self.kind, self.size, time_size) {
                    return Some(shape);
                }
            }
        }
        Some(Shape {
            kind: self.kind,
            size: self.size,
            time_size,
            motion_at: None,
            triggers_at: None,
        })
    }

    fn is_indexed(self, records: &[Sample], index: &[IndexPiece]) -> bool {
        let is_confirmed =
            |time_size: u8| confirmed(Inferred::with(&[self], time_size), records, index);
        is_confirmed(4) || is_confirmed(8)
    }
}

/// Whether `listed` is what `time` looks like at the wrong width: a wild year, or without its
/// milliseconds. One millisecond may be a daylight flag.
fn is_misread(listed: Time, time: Time) -> bool {
    let is_wild = BELIEVABLE.contains(&time) && !BELIEVABLE.contains(&listed);
    is_wild || listed.millis() == 0 && time.millis() > 1
}

/// Whether it is a listed type in which damage has made one byte something that is no letter or digit.
fn is_garbled(kind: [u8; 4]) -> bool {
    let is_near = |listed: &[u8; 4]| (0..4).filter(|at| listed[*at] != kind[*at]).count() == 1;
    !kind.iter().all(u8::is_ascii_alphanumeric) && [NEW_TYPE, OLD_TYPE].iter().any(is_near)
}

fn names_a_picture(kind: [u8; 4]) -> bool {
    kind.starts_with(b"JP")
}

/// The forms of the records that are frames, the most frequent first. Beside listed frames, records of
/// other types never are. A type that does not sound like a picture must be in the index, or prevail.
fn frame_shapes(records: &[Sample], index: &[IndexPiece], has_listed: bool) -> Vec<Form> {
    let mut rest: Vec<&Sample> = records.iter().collect();
    let mut named = Vec::new();
    let mut other = None;
    while let Some((form, count)) = most_frequent(&rest) {
        rest.retain(|record| !Form::all_of(record).any(|own| own == form));
        if has_listed && ![NEW_TYPE, OLD_TYPE].contains(&form.kind) || is_garbled(form.kind) {
            continue;
        }
        if names_a_picture(form.kind) {
            let is_new_type = named.iter().all(|known: &Form| known.kind != form.kind);
            if is_new_type || count >= SEVERAL {
                named.push(form);
            }
        } else if form.is_indexed(records, index) {
            other = other.filter(|other: &Form| other.is_indexed(records, index));
            other.get_or_insert(form);
        } else if 2 * count > records.len() {
            other.get_or_insert(form);
        }
    }
    if named.is_empty() {
        named.extend(other);
    }
    named.truncate(MAX_SHAPES);
    named
}

/// Of two that are equally frequent the nearer start wins: the other is a thumbnail in the picture.
fn most_frequent(records: &[&Sample]) -> Option<(Form, usize)> {
    let mut counts: BTreeMap<Form, usize> = BTreeMap::new();
    for form in records.iter().flat_map(|record| Form::all_of(record)) {
        *counts.entry(form).or_default() += 1;
    }
    counts.into_iter().min_by_key(|(_, count)| Reverse(*count))
}

fn is_borne_out(layout: Inferred, records: &[Sample], index: &[IndexPiece]) -> bool {
    if confirmed(layout, records, index) {
        return true;
    }
    let is_ours = |kind: [u8; 4]| layout.shapes().any(|shape| shape.kind == kind);
    let mut count = 0;
    let mut times = Vec::new();
    for record in records {
        count += usize::from(is_ours(Framing::parse(&record.head).kind));
        if let Some(header) = layout.parse(&record.head, None)
            && BELIEVABLE.contains(&header.time)
        {
            times.push(header.time);
        }
    }
    let is_step = |pair: &&[Time]| (0..DAY).contains(&(pair[1] - pair[0]));
    let in_a_row = 1 + times.windows(2).filter(is_step).count();
    in_a_row >= SEVERAL && 2 * in_a_row > count
}

/// Whether the index has one of the records as `layout` reads it. Zeros would match anything.
fn confirmed(layout: Inferred, records: &[Sample], index: &[IndexPiece]) -> bool {
    records
        .iter()
        .any(|record| match layout.parse(&record.head, None) {
            Some(header) => header.time.seconds() > 0 && is_indexed(index, record.offset, &header),
            None => false,
        })
}

/// Whether the header's time stands in the index, closely followed by the offset of its record or
/// JPEG. That holds however the entries are packed.
fn is_indexed(index: &[IndexPiece], offset: FileOffset, header: &Header) -> bool {
    let seconds = header.time.seconds().to_le_bytes();
    let millis = header.time.millis().to_le_bytes();
    let places = [offset.0, offset.0 + u64::from(header.size)].map(u64::to_le_bytes);
    for stamp in [[&seconds[..4], &millis], [&seconds[..], &millis]] {
        let stamp = stamp.concat();
        for piece in index {
            for at in memmem::find_iter(&piece.bytes, &stamp) {
                // A wide time starts like a narrow one without milliseconds.
                if let Some(&[0, 0, 0, 0, low, high]) = piece.bytes.get(at + 4..at + 10)
                    && (1..1000).contains(&u16::from_le_bytes([low, high]))
                    && [low, high] != millis
                {
                    continue;
                }
                let rest = &piece.bytes[at + stamp.len()..piece.bytes.len().min(at + MAX_ENTRY)];
                if rest
                    .windows(8)
                    .any(|bytes| places.iter().any(|place| place == bytes))
                {
                    return true;
                }
            }
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::HEAD;

    const START: u32 = 1_591_884_000;

    fn record(kind: &[u8; 4], size: usize, seconds: u32) -> Sample {
        let mut head = [0x55; HEAD];
        head[..4].copy_from_slice(kind);
        head[4..8].copy_from_slice(&1000_u32.to_le_bytes());
        head[8..12].copy_from_slice(&seconds.to_le_bytes());
        head[12..14].copy_from_slice(&125_u16.to_le_bytes());
        head[size..][..3].copy_from_slice(&JPEG_START);
        Sample {
            offset: FileOffset(1000 * u64::from(seconds % 100)),
            head,
        }
    }

    fn row(kind: &[u8; 4], size: usize, count: u32) -> Vec<Sample> {
        (0..count)
            .map(|at| record(kind, size, START + at))
            .collect()
    }

    fn described(records: &[Sample], index: &[IndexPiece]) -> Option<String> {
        Some(Inferred::of(records, index)?.layout.to_string())
    }

    #[test]
    fn it_takes_several_records_or_the_index() {
        let two = row(b"JPG2", 60, 2);
        assert_eq!(described(&two, &[]), None);
        let entry = crate::format::Entry {
            time: Time(i64::from(START + 1) * SECOND + 125),
            offset: two[1].offset,
        };
        let index = [IndexPiece {
            offset: FileOffset::START,
            bytes: LAYOUTS[4].entry.encode(entry),
        }];
        let expected = "inferred (type \"JPG2\" with a header of 60 bytes, 32-bit time, \
                        motion and triggers unknown)";
        assert_eq!(described(&two, &index).unwrap(), expected);
        assert_eq!(described(&row(b"JPG2", 60, 3), &[]).unwrap(), expected);
    }

    #[test]
    fn a_counter_is_no_time() {
        let counted: Vec<Sample> = (1..20).map(|at| record(b"JPG2", 60, at)).collect();
        assert_eq!(described(&counted, &[]), None);
    }

    #[test]
    fn thumbnails_are_no_frames_even_if_they_prevail() {
        let records = [row(b"JPG1", 60, 4), row(b"THMB", 20, 9)].concat();
        assert!(!described(&records, &[]).unwrap().contains("THMB"));
        let records = [row(b"JPG1", 48, 4), row(b"JPGT", 20, 9)].concat();
        assert!(!Inferred::of(&records, &[]).unwrap().outranks_listed);
    }

    #[test]
    fn the_old_header_under_the_new_type_has_triggers() {
        let text = described(&row(b"JPG1", 24, 5), &[]).unwrap();
        assert!(text.contains("triggers but no motion"), "{text}");
    }
}
