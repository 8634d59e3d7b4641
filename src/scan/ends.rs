//! Finds a recording's layout and its first and last records, reading as little as it can.

use std::cell::LazyCell;
use std::io;

use serde::{Deserialize, Serialize};

use super::walk::{Extent, Record, RecordWalk, Records};
use super::{framing, unlisted};
use crate::disk::Source;
use crate::format::{Evidence, FileOffset, IndexPiece, Inferred, Layouts, SECOND, Sample};

/// Records looked at when the two ends and the index leave the layout in doubt.
const SAMPLES: usize = 32;

/// So many bytes are read from each end of the index. They hold the samples even in the widest layout.
const INDEX_PIECE: u64 = 24 * (SAMPLES as u64 + 1);

/// Records of unknown types that are stepped over backwards before a search takes over.
const MAX_STEPS_BACK: usize = 64;

/// A listed frame is looked for in so many extents of the file before another layout is considered.
const FIRST_STEPS: usize = 16;

/// The intervals between frames may jitter by one part in so many.
const STEP_PER_JITTER: i64 = 4;

/// The search for the last record starts so many records before the end, and widens by this factor.
const TAIL_GROWTH: u64 = 4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ends {
    pub layouts: Layouts,
    pub first: Record,
    pub last: Record,
    /// Whether a whole record ends the file, and whole ones lead from there back to `last`.
    closes_file: bool,
}

impl Ends {
    /// `None` if `source` holds no intact frame in any of `allowed`, nor in a layout that can be
    /// inferred. The index is read only when the headers leave a doubt.
    pub fn find(
        source: &dyn Source,
        allowed: Layouts,
        read_index: impl FnOnce() -> Vec<IndexPiece>,
    ) -> io::Result<Option<Self>> {
        let data = Records {
            source,
            layouts: allowed,
        };
        let index = LazyCell::new(read_index);
        let index = || index.as_slice();
        let mut walk = data.walk(FileOffset::START..FileOffset::MAX);
        let opening = FileStart::of(&mut walk)?;
        let mut listed = None;
        if let Some(first) = opening.first {
            listed = Self::listed(data, first, &index)?;
        }

        let mut inferred = None;
        if allowed == Layouts::ALL
            && opening.leaves_doubt(source, listed.as_ref())?
            && let Some(inference) = Inferred::of(&unlisted::samples(source)?, index())
        {
            inferred = Some(Layouts::Inferred(inference.layout));
            if inference.outranks_listed {
                return Self::in_layouts(source, Layouts::Inferred(inference.layout));
            }
        }
        if opening.first.is_none()
            && let Some(first) = walk.next_frame()?
        {
            listed = Self::listed(data, first, &index)?;
        }
        match (listed, inferred) {
            (Some(listed), _) => Ok(Some(listed.ends)),
            (None, Some(layouts)) => Self::in_layouts(source, layouts),
            (None, None) => Ok(None),
        }
    }

    /// Narrows the layouts of `data` down to those that suit the file best.
    fn listed<'a>(
        data: Records<'_>,
        first: Record,
        read_index: &dyn Fn() -> &'a [IndexPiece],
    ) -> io::Result<Option<ListedEnds>> {
        let allowed = data.layouts;
        let ends = Self::starting_with(data, first)?;
        let sample = |record: Record| -> io::Result<Sample> {
            Ok(Sample {
                offset: record.offset,
                head: data.head(record.offset)?,
            })
        };
        let mut records = vec![sample(ends.first)?, sample(ends.last)?];
        let mut index: &[IndexPiece] = &[];
        if !allowed.agree_on(&records) {
            index = read_index();
            let evidence = Evidence {
                records: &records,
                index,
            };
            let best = allowed.best(&evidence);
            if !(best.agree_on(&records) && evidence.confirms(best)) {
                let mut walk = data.walk(ends.first.end()..ends.last.offset);
                while records.len() < SAMPLES
                    && let Some(record) = walk.next_frame()?
                {
                    records.push(sample(record)?);
                }
            }
        }
        let layouts = allowed.best(&Evidence {
            records: &records,
            index,
        });
        let is_width_odd = |record: &Sample| Layouts::suggests_unlisted_width(&record.head);
        let is_width_odd = records[..2].iter().any(is_width_odd);
        let ends = match (
            layouts.parse(&records[0].head),
            layouts.parse(&records[1].head),
        ) {
            (Some(first), Some(last)) => Some(Self {
                layouts,
                first: Record {
                    header: first,
                    ..ends.first
                },
                last: Record {
                    header: last,
                    ..ends.last
                },
                ..ends
            }),
            _ => Self::in_layouts(data.source, layouts)?,
        };
        Ok(ends.map(|ends| ListedEnds { ends, is_width_odd }))
    }

    /// Whether the first record starts the file, and a whole one ends it. This reads nothing.
    pub fn fill_file(&self) -> bool {
        self.closes_file && self.first.offset == FileOffset::START
    }

    /// Whether no damage lies before the first record or behind the last.
    pub fn are_whole(&self, data: Records<'_>) -> io::Result<bool> {
        Ok(self.closes_file && data.holds_no_picture(FileOffset::START..self.first.offset)?)
    }

    /// Whether the first two records lie about as far apart in time as the last two. If they do not,
    /// the time in one of the end records may be damaged.
    pub fn are_in_step(&self, data: Records<'_>) -> io::Result<bool> {
        if self.first.offset == self.last.offset {
            return Ok(true);
        }
        let second = match data.layouts.parse(&data.head(self.first.end())?) {
            None => data
                .walk(self.first.end()..self.last.end())
                .next_frame()?
                .map(|next| next.header),
            header => header,
        };
        let (Some(second), Some(before_last)) =
            (second, frame_before(data, self.last.offset, &self.first)?)
        else {
            return Ok(false);
        };
        let (first, last) = (self.first.header.time, self.last.header.time);
        let first_step = second.time - first;
        let last_step = last - before_last.header.time;
        let shorter = first_step.min(last_step);
        let difference = (first_step - last_step).abs();
        let moves_an_hour = (second.time - last_step).hour() != first.hour()
            || (before_last.header.time + first_step).hour() != last.hour();
        let exceeds_jitter = difference > shorter / STEP_PER_JITTER;
        Ok(shorter >= 0 && difference < SECOND && !(moves_an_hour && exceeds_jitter))
    }

    fn in_layouts(source: &dyn Source, layouts: Layouts) -> io::Result<Option<Self>> {
        let data = Records { source, layouts };
        match data.walk(FileOffset::START..FileOffset::MAX).next_frame()? {
            Some(first) => Ok(Some(Self::starting_with(data, first)?)),
            None => Ok(None),
        }
    }

    fn starting_with(data: Records<'_>, first: Record) -> io::Result<Self> {
        let closing = frame_before(data, data.source.end(), &first)?;
        let last = match closing {
            Some(last) => last,
            None => last_by_search(data, &first)?,
        };
        Ok(Self {
            layouts: data.layouts,
            first,
            last,
            closes_file: closing.is_some(),
        })
    }
}

/// The ends in the listed layouts.
struct ListedEnds {
    ends: Ends,
    /// Whether one of the two headers would make more sense in a layout that is not listed.
    is_width_odd: bool,
}

/// What a walk meets at the start of a file.
pub struct FileStart {
    pub first: Option<Record>,
    /// Where the last damage before that frame starts.
    damage: Option<FileOffset>,
}

impl FileStart {
    pub fn of(walk: &mut RecordWalk<'_>) -> io::Result<Self> {
        let mut opening = Self {
            first: None,
            damage: None,
        };
        for _ in 0..FIRST_STEPS {
            match walk.next_extent()? {
                Some(Extent::Frame(record)) => {
                    opening.first = Some(record);
                    break;
                }
                Some(Extent::Damage(bytes)) => opening.damage = Some(bytes.start),
                Some(Extent::Unknown { .. }) => {}
                None => break,
            }
        }
        Ok(opening)
    }

    /// Whether the file may be in another layout: the listed ones find no frame soon, read an odd
    /// time, or cannot read a whole record of a picture's type at one of its ends.
    fn leaves_doubt(&self, source: &dyn Source, listed: Option<&ListedEnds>) -> io::Result<bool> {
        let Some(ListedEnds { ends, is_width_odd }) = listed else {
            return Ok(true);
        };
        let mut unread = Vec::new();
        if let Some(offset) = self.damage {
            unread.extend(framing::record_at(source, offset)?);
        }
        if !ends.closes_file {
            unread.extend(framing::record_before(source, source.end())?);
        }
        let is_picture = |record: &Sample| Layouts::ALL.is_picture_type(&record.head);
        Ok(*is_width_odd || unread.iter().any(is_picture))
    }
}

/// Its first and last entries, in any layout.
pub fn index_pieces(index: &dyn Source) -> io::Result<Vec<IndexPiece>> {
    let len = index.end().0.min(INDEX_PIECE);
    let mut offsets = vec![FileOffset::START, FileOffset(index.end().0 - len)];
    offsets.dedup();
    let mut pieces = Vec::new();
    for offset in offsets {
        let mut bytes = vec![0; len as usize];
        index.read(offset, &mut bytes)?;
        pieces.push(IndexPiece { offset, bytes });
    }
    Ok(pieces)
}

/// The last frame that ends by `end`, if the trailers lead back to it.
fn frame_before(
    data: Records<'_>,
    mut end: FileOffset,
    first: &Record,
) -> io::Result<Option<Record>> {
    for _ in 0..MAX_STEPS_BACK {
        if end == first.end() {
            return Ok(Some(*first));
        }
        let before = framing::record_before(data.source, end)?;
        let Some(Sample { offset, head }) = before.filter(|record| record.offset >= first.end())
        else {
            break;
        };
        if data.layouts.is_picture_type(&head) {
            return Ok(data
                .layouts
                .parse(&head)
                .map(|header| Record { offset, header }));
        }
        end = offset;
    }
    Ok(None)
}

/// Walks ever longer tails of the file. One frame alone does not settle it, since a walk that starts
/// inside a picture can take some of its bytes for a record.
fn last_by_search(data: Records<'_>, first: &Record) -> io::Result<Record> {
    let mut reach = TAIL_GROWTH * u64::from(first.header.len);
    loop {
        let start = first
            .end()
            .max(data.source.end().back(reach).unwrap_or_default());
        let mut walk = data.walk(start..FileOffset::MAX);
        let mut last = *first;
        let mut found = 0;
        while let Some(record) = walk.next_frame()? {
            last = record;
            found += 1;
        }
        if found > 1 || start == first.end() {
            return Ok(last);
        }
        reach = reach.saturating_mul(TAIL_GROWTH);
    }
}
