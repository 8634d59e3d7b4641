//! Finds a recording's layout and its first and last records, reading as little as it can.

use std::io;

use serde::{Deserialize, Serialize};

use super::source::Source;
use super::walk::{Data, Record};
use crate::format::{
    Evidence, FileOffset, Framing, IndexPiece, Layouts, SECOND, Sample, is_picture_type,
};

/// Records looked at when the two ends and the index leave the layout in doubt.
const SAMPLES: usize = 32;

/// Bytes taken from each end of the index: room for the samples in the widest layout.
const INDEX_PIECE: u64 = 24 * (SAMPLES as u64 + 1);

/// Records of unknown types that are stepped over backwards before a search takes over.
const MAX_STEPS_BACK: usize = 64;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ends {
    pub layouts: Layouts,
    pub first: Record,
    pub last: Record,
    /// Whether a whole record ends the file, and whole ones lead from there back to `last`.
    closes_file: bool,
}

impl Ends {
    /// `None` if `source` holds no intact frame in any of `allowed`. The index is read only when
    /// the headers can be read in more than one way.
    pub fn find(
        source: &dyn Source,
        allowed: Layouts,
        read_index: impl FnOnce() -> Vec<IndexPiece>,
    ) -> io::Result<Option<Self>> {
        let data = Data {
            source,
            layouts: allowed,
        };
        let Some(ends) = Self::outermost(data)? else {
            return Ok(None);
        };
        let sample = |record: Record| -> io::Result<Sample> {
            Ok(Sample {
                offset: record.offset,
                head: source.head(record.offset)?,
            })
        };
        let mut records = vec![sample(ends.first)?, sample(ends.last)?];
        let mut index = Vec::new();
        if !allowed.agree_on(&records) {
            index = read_index();
            let evidence = Evidence {
                records: &records,
                index: &index,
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
            index: &index,
        });
        let (Some(first), Some(last)) = (
            layouts.parse(&records[0].head),
            layouts.parse(&records[1].head),
        ) else {
            return Self::outermost(Data { source, layouts });
        };
        Ok(Some(Self {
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
        }))
    }

    /// Whether the two records' times can stand for those of the first and last frames, without a
    /// look at the index. Stale sectors leave an end ragged, and a damaged time is out of step.
    pub fn are_plain(&self, data: Data<'_>) -> io::Result<bool> {
        if !self.closes_file || !data.holds_no_picture(FileOffset::START..self.first.offset)? {
            return Ok(false);
        }
        if self.first.offset == self.last.offset {
            return Ok(true);
        }
        let second = match data.layouts.parse(&data.source.head(self.first.end())?) {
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
        let moves_an_hour = (second.time + -last_step).hour() != first.hour()
            || (before_last.header.time + first_step).hour() != last.hour();
        Ok(shorter >= 0 && difference < SECOND && !(moves_an_hour && difference > shorter / 4))
    }

    fn outermost(data: Data<'_>) -> io::Result<Option<Self>> {
        let Some(first) = data.walk(FileOffset::START..FileOffset::MAX).next_frame()? else {
            return Ok(None);
        };
        let closing = frame_before(data, data.source.end(), &first)?;
        let last = match closing {
            Some(last) => last,
            None => last_by_search(data, &first)?,
        };
        Ok(Some(Self {
            layouts: data.layouts,
            first,
            last,
            closes_file: closing.is_some(),
        }))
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
fn frame_before(data: Data<'_>, mut end: FileOffset, first: &Record) -> io::Result<Option<Record>> {
    for _ in 0..MAX_STEPS_BACK {
        if end == first.end() {
            return Ok(Some(*first));
        }
        let len = data.source.trailer_before(end)?;
        if len < Framing::MIN_LEN.into() || len > end - first.end() {
            break;
        }
        let offset = FileOffset(end.0 - len);
        let head = data.source.head(offset)?;
        if u64::from(Framing::parse(&head).len) != len {
            break;
        }
        if is_picture_type(&head) {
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
fn last_by_search(data: Data<'_>, first: &Record) -> io::Result<Record> {
    let mut reach = 4 * u64::from(first.header.len);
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
        reach = reach.saturating_mul(4);
    }
}
