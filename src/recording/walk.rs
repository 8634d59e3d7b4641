//! Reads a `.sdj` record by record, and finds its footing again after damage.
//!
//! What makes it hard:
//! - A length proves nothing until the trailer repeats it: [`Data::record_at`].
//! - A record torn 8 bytes short has the next record's length where its trailer belongs: `closes`.
//! - A picture may hold bytes that look like a whole record: `Walk::resume_after`.
//! - Damage may be gigabytes long, or recur every few bytes. The search is linear in both cases.

use std::io;
use std::ops::Range;

use super::source::Source;
use crate::format::{
    Entry, Framing, HEAD, Head, Header, Layouts, MAX_FRAME, MIN_RECORD, TRAILER, is_picture_type,
};

/// A search reads this much at first, and twice as much each time up to the most.
const SEARCH_CHUNK: Range<usize> = 1 << 12..1 << 20;

/// How many records without a sound successor are held back while looking for what encloses them.
const MAX_DOUBTFUL: usize = 8;

/// A long walk over records smaller than this streams the file, which beats a seek for each header.
const STREAM_BELOW: u32 = 128 << 10;
const STREAM_AFTER: u64 = 64;
const STREAM_AHEAD: u64 = 4 << 20;

/// A picture record whose header, JPEG start and trailer agree.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub offset: u64,
    pub header: Header,
}

impl Record {
    pub fn entry(&self) -> Entry {
        Entry {
            time: self.header.time,
            offset: self.offset,
        }
    }

    pub fn end(&self) -> u64 {
        self.offset + u64::from(self.header.len)
    }

    pub fn jpeg(&self) -> Range<u64> {
        self.offset + u64::from(self.header.size)..self.end() - TRAILER
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    Frame(Record),
    /// A sound record of a type that holds no picture.
    Unknown {
        kind: [u8; 4],
        bytes: Range<u64>,
    },
    Damage(Range<u64>),
}

/// A `.sdj` and the layouts to read it in.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub source: &'a dyn Source,
    pub layouts: Layouts,
}

impl<'a> Data<'a> {
    /// Walks the records that lie wholly within `bytes`.
    pub fn walk(self, bytes: Range<u64>) -> Walk<'a> {
        let end = bytes.end.min(self.source.len());
        Walk {
            data: self,
            at: bytes.start,
            end,
            head: None,
            frames: 0,
            fetched: 0,
        }
    }

    /// The intact record at `offset`, if there is one.
    pub fn record_at(self, offset: u64) -> io::Result<Option<Record>> {
        let Some(header) = self.layouts.parse(&self.source.head(offset)?) else {
            return Ok(None);
        };
        Ok(self
            .closes(offset, header.len, self.source.len())?
            .map(|_| Record { offset, header }))
    }

    /// If the record at `offset` ends by `limit` and its trailer repeats `len`: the bytes behind it.
    fn closes(self, offset: u64, len: u32, limit: u64) -> io::Result<Option<Head>> {
        let end = offset.saturating_add(len.into());
        if len < Framing::MIN_LEN || end > limit {
            return Ok(None);
        }
        let mut bytes = [0; 8 + HEAD];
        self.source.read(end - 8, &mut bytes)?;
        if bytes[4..8] != len.to_le_bytes() {
            return Ok(None);
        }
        let overlapped = bytes
            .first_chunk()
            .is_some_and(|head| self.layouts.parse(head).is_some());
        Ok(bytes.last_chunk().filter(|_| !overlapped).copied())
    }
}

/// Zeros or ones, as a wiped sector leaves them, are no record type.
fn is_overwritten_type(kind: &[u8; 4]) -> bool {
    matches!(kind, [0, 0, 0, 0] | [0xFF, 0xFF, 0xFF, 0xFF])
}

pub struct Walk<'a> {
    data: Data<'a>,
    at: u64,
    end: u64,
    /// The bytes at `at`, when they came with the previous trailer.
    head: Option<Head>,
    frames: u64,
    fetched: u64,
}

impl Walk<'_> {
    pub fn step(&mut self) -> io::Result<Option<Step>> {
        let offset = self.at;
        if offset >= self.end {
            return Ok(None);
        }
        let head = self
            .head
            .take()
            .map_or_else(|| self.data.source.head(offset), Ok)?;
        let Framing { kind, len } = Framing::parse(&head);
        let Some(next) = self.data.closes(offset, len, self.end)? else {
            self.at = self.resume_after(offset, &head)?;
            return Ok(Some(Step::Damage(offset..self.at)));
        };
        (self.at, self.head) = (offset + u64::from(len), Some(next));
        Ok(Some(match self.data.layouts.parse(&head) {
            Some(header) => {
                self.stream(len);
                Step::Frame(Record { offset, header })
            }
            None if is_picture_type(&kind) || is_overwritten_type(&kind) => {
                Step::Damage(offset..self.at)
            }
            None => Step::Unknown {
                kind,
                bytes: offset..self.at,
            },
        }))
    }

    pub fn next_frame(&mut self) -> io::Result<Option<Record>> {
        while let Some(step) = self.step()? {
            if let Step::Frame(record) = step {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    fn stream(&mut self, len: u32) {
        self.frames += 1;
        if self.frames > STREAM_AFTER && len < STREAM_BELOW && self.at + STREAM_AHEAD > self.fetched
        {
            let start = self.fetched.max(self.at);
            self.fetched = start + STREAM_AHEAD;
            self.data
                .source
                .will_need(start..self.fetched.min(self.end));
        }
    }

    /// Where sound records start again after the damage at `start`.
    ///
    /// A record that junk follows is doubtful: it is a frame between two faults, or part of the damaged
    /// record's picture. It is passed over only if the damaged record demonstrably encloses it.
    fn resume_after(&self, start: u64, head: &Head) -> io::Result<u64> {
        let mut doubtful: Vec<Record> = Vec::new();
        let sound = loop {
            let from = doubtful.last().map_or(start + 1, Record::end);
            let Some((record, behind)) = self.search(from)? else {
                break self.end;
            };
            if self.is_boundary(record.end(), &behind)? {
                break record.offset;
            }
            doubtful.push(record);
            if doubtful.len() > MAX_DOUBTFUL || record.offset - start > u64::from(MAX_FRAME) {
                return Ok(doubtful[0].offset);
            }
        };
        let Some(first) = doubtful.first() else {
            return Ok(sound);
        };
        let source = self.data.source;
        if source.trailer_before(first.offset)? == first.offset - start {
            return Ok(first.offset);
        }
        let claimed = self
            .data
            .layouts
            .parse(head)
            .map(|header| start + u64::from(header.len));
        let closing = source.trailer_before(sound)?;
        let enclosed = claimed == Some(sound) || closing == sound - start;
        // The file ends within the damaged record, and not in a trailer or zeros that tell of a later one.
        let torn = sound == source.len()
            && claimed > Some(sound)
            && doubtful.len() == 1
            && ![0, sound - first.end()].contains(&closing);
        Ok(if enclosed || torn {
            sound
        } else {
            first.offset
        })
    }

    /// Whether the walk ends at `offset`, or another record starts there, be it torn.
    fn is_boundary(&self, offset: u64, head: &Head) -> io::Result<bool> {
        Ok(offset + 4 > self.end
            || is_picture_type(head)
            || self
                .data
                .closes(offset, Framing::parse(head).len, self.end)?
                .is_some())
    }

    /// The first intact frame from `from` on, and the bytes behind it.
    fn search(&self, mut from: u64) -> io::Result<Option<(Record, Head)>> {
        let source = self.data.source;
        let finder = memchr::memmem::Finder::new(b"JP");
        let (mut buffer, mut chunk) = (Vec::new(), SEARCH_CHUNK.start);
        while from.saturating_add(MIN_RECORD) <= self.end {
            let searched = (self.end - from).min(chunk as u64) as usize;
            buffer.resize(searched + HEAD, 0);
            source.read(from, &mut buffer)?;
            for at in finder.find_iter(&buffer[..=searched]) {
                let offset = from + at as u64;
                if let Some(header) = buffer[at..]
                    .first_chunk()
                    .and_then(|head| self.data.layouts.parse(head))
                    && let Some(behind) = self.data.closes(offset, header.len, self.end)?
                {
                    return Ok(Some((Record { offset, header }, behind)));
                }
            }
            from += searched as u64;
            if chunk == SEARCH_CHUNK.end {
                from = source.next_data(from);
                source.will_need(from..self.end.min(from.saturating_add(2 * chunk as u64)));
            }
            chunk = SEARCH_CHUNK.end.min(2 * chunk);
        }
        Ok(None)
    }
}
