//! Finds a recording's layout and its first and last frames, reading as little as it can.

use std::io;

use super::source::Source;
use super::walk::{Data, Record};
use crate::format::{Evidence, Framing, Head, Layouts, is_picture_type};

/// Records looked at when the two ends and the index leave the layout in doubt.
const SAMPLES: usize = 32;

/// Bytes taken from each end of the index: room for the samples in the widest layout.
const INDEX_PIECE: u64 = 24 * (SAMPLES as u64 + 1);

/// Records of unknown types that are stepped over backwards before a search takes over.
const MAX_STEPS_BACK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Ends {
    pub layouts: Layouts,
    pub first: Record,
    pub last: Record,
}

impl Ends {
    /// `None` if `source` holds no intact frame in any of `allowed`. The index is opened only when
    /// the headers can be read in more than one way.
    pub fn find<I: Source>(
        source: &dyn Source,
        allowed: Layouts,
        open_index: impl FnOnce() -> Option<I>,
    ) -> io::Result<Option<Self>> {
        let data = Data {
            source,
            layouts: allowed,
        };
        let Some((first, last)) = outermost(data)? else {
            return Ok(None);
        };
        let mut records = vec![
            (first.offset, source.head(first.offset)?),
            (last.offset, source.head(last.offset)?),
        ];
        let ends = [records[0], records[1]];
        let mut index = Vec::new();
        if !allowed.agree_on(&records) {
            index = open_index()
                .and_then(|index| pieces(&index).ok())
                .unwrap_or_default();
            let evidence = Evidence {
                records: &records,
                index: &index,
            };
            let best = allowed.best(&evidence);
            if !(best.agree_on(&records) && evidence.confirms(best)) {
                let mut walk = data.walk(first.end()..last.offset);
                while records.len() < SAMPLES
                    && let Some(record) = walk.next_frame()?
                {
                    records.push((record.offset, source.head(record.offset)?));
                }
            }
        }
        let layouts = allowed.best(&Evidence {
            records: &records,
            index: &index,
        });
        let reread = |(offset, head): (u64, Head)| {
            Some(Record {
                offset,
                header: layouts.parse(&head)?,
            })
        };
        let found = match ends.map(reread) {
            [Some(first), Some(last)] => Some((first, last)),
            _ => outermost(Data { source, layouts })?,
        };
        Ok(found.map(|(first, last)| Self {
            layouts,
            first,
            last,
        }))
    }
}

fn pieces(index: &dyn Source) -> io::Result<Vec<(u64, Vec<u8>)>> {
    let len = index.len().min(INDEX_PIECE);
    let read = |offset: u64| {
        let mut bytes = vec![0; len as usize];
        index.read(offset, &mut bytes).map(|()| (offset, bytes))
    };
    let tail = (index.len() > len).then(|| index.len() - len);
    [0].into_iter().chain(tail).map(read).collect()
}

fn outermost(data: Data<'_>) -> io::Result<Option<(Record, Record)>> {
    let Some(first) = data.walk(0..u64::MAX).next_frame()? else {
        return Ok(None);
    };
    let last = match last_by_trailers(data, &first)? {
        Some(last) => last,
        None => last_by_search(data, &first)?,
    };
    Ok(Some((first, last)))
}

fn last_by_trailers(data: Data<'_>, first: &Record) -> io::Result<Option<Record>> {
    let mut end = data.source.len();
    for _ in 0..MAX_STEPS_BACK {
        if end == first.end() {
            return Ok(Some(*first));
        }
        let len = data.source.trailer_before(end)?;
        let Some(offset) = end.checked_sub(len).filter(|offset| *offset >= first.end()) else {
            break;
        };
        let head = data.source.head(offset)?;
        if len < Framing::MIN_LEN.into() || u64::from(Framing::parse(&head).len) != len {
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
        let start = data.source.len().saturating_sub(reach).max(first.end());
        let (mut walk, mut last, mut found) = (data.walk(start..u64::MAX), *first, 0);
        while let Some(record) = walk.next_frame()? {
            (last, found) = (record, found + 1);
        }
        if found > 1 || start == first.end() {
            return Ok(last);
        }
        reach = reach.saturating_mul(4);
    }
}
