//! Reads a `.sdj` record by record, and finds its footing again after damage.
//!
//! What makes it hard:
//! - A length proves nothing until the trailer repeats it: [`Data::record_at`].
//! - A record torn 8 bytes short has the next record's length where its trailer
//!   belongs: `closes`.
//! - A picture may hold bytes that look like a whole record: `resume_after`.
//! - Damage may be gigabytes long, or recur every few bytes. The search is
//!   linear in both cases.

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::source::{Bytes, Source};
use crate::format::{
    Entry, FileOffset, Framing, HEAD, Head, Header, Layouts, MAX_FRAME, MIN_RECORD, TRAILER, Time,
};

/// What is read before a record's end: its trailer, and what could be the next one's type.
pub const TAIL: usize = 8;

/// A search reads this much at first, and twice as much each time up to the most.
const SEARCH_CHUNK: Range<usize> = 1 << 12..1 << 20;

/// How many records without a sound successor are held back while looking for what encloses them.
const MAX_DOUBTFUL: usize = 8;

/// A long walk over records smaller than this streams the file, which beats a seek for each header.
const STREAM_BELOW: u32 = 128 << 10;
const STREAM_AFTER: u64 = 64;
const STREAM_AHEAD: u64 = 4 << 20;

/// A picture record whose header, JPEG start and trailer agree.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Record {
    pub offset: FileOffset,
    pub header: Header,
}

impl Record {
    pub fn entry(&self) -> Entry {
        Entry {
            time: self.header.time,
            offset: self.offset,
        }
    }

    /// Whether its header itself gives this time.
    pub fn is_stamped(&self, time: Time) -> bool {
        self.header.has_time && self.header.time == time
    }

    pub fn end(&self) -> FileOffset {
        self.offset + self.header.len.into()
    }

    pub fn jpeg(&self) -> Bytes {
        let start = self.offset + self.header.size.into();
        start..start + self.header.jpeg_len().into()
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    Frame(Record),
    /// A sound record of a type that holds no picture.
    Unknown {
        kind: [u8; 4],
        bytes: Bytes,
    },
    Damage(Bytes),
}

impl Step {
    pub fn bytes(&self) -> Bytes {
        match self {
            Self::Frame(record) => record.offset..record.end(),
            Self::Unknown { bytes, .. } | Self::Damage(bytes) => bytes.clone(),
        }
    }
}

/// A `.sdj` and the layouts to read it in.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub source: &'a dyn Source,
    pub layouts: Layouts,
}

impl<'a> Data<'a> {
    /// Walks the records that lie wholly within `bytes`.
    pub fn walk(self, bytes: Bytes) -> Walk<'a> {
        Walk {
            data: self,
            at: bytes.start,
            end: bytes.end.min(self.source.end()),
            head: None,
            frames: 0,
            fetched: bytes.start,
        }
    }

    pub fn head(self, offset: FileOffset) -> io::Result<Head> {
        self.source.head(offset, self.layouts.head_len())
    }

    /// The intact record at `offset`, if there is one.
    pub fn record_at(self, offset: FileOffset) -> io::Result<Option<Record>> {
        self.complete(offset, self.layouts.parse(&self.head(offset)?))
    }

    /// The record that `entry` points at. If its header's time is no time at all, it has the entry's.
    pub fn record_for(self, entry: Entry) -> io::Result<Option<Record>> {
        let head = self.head(entry.offset)?;
        let header = match self.layouts.parse(&head) {
            None => self.layouts.parse_or(&head, Some(entry.time)),
            header => header,
        };
        self.complete(entry.offset, header)
    }

    /// Whether `bytes` hold nothing but sound records of unknown types.
    pub fn holds_no_picture(self, bytes: Bytes) -> io::Result<bool> {
        let mut walk = self.walk(bytes);
        while let Some(step) = walk.step()? {
            if !matches!(step, Step::Unknown { .. }) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn complete(self, offset: FileOffset, header: Option<Header>) -> io::Result<Option<Record>> {
        let Some(header) = header else {
            return Ok(None);
        };
        let behind = self.closes(offset, header.len, self.source.end())?;
        Ok(behind.map(|_| Record { offset, header }))
    }

    /// If the record at `offset` ends by `limit` and its trailer repeats `len`: the bytes behind it.
    fn closes(self, offset: FileOffset, len: u32, limit: FileOffset) -> io::Result<Option<Head>> {
        if len < Framing::MIN_LEN || offset + len.into() > limit {
            return Ok(None);
        }
        let mut bytes = [0; TAIL + HEAD];
        let wanted = &mut bytes[..TAIL + self.layouts.head_len()];
        self.source
            .read(offset + (u64::from(len) - TAIL as u64), wanted)?;
        if bytes[TAIL - TRAILER as usize..TAIL] != len.to_le_bytes() {
            return Ok(None);
        }
        if let Some(head) = bytes.first_chunk()
            && self.layouts.parse(head).is_some()
        {
            return Ok(None);
        }
        Ok(bytes.last_chunk().copied())
    }
}

/// Zeros or ones, as a wiped sector leaves them, are no record type.
fn is_overwritten_type(kind: &[u8; 4]) -> bool {
    matches!(kind, [0, 0, 0, 0] | [0xFF, 0xFF, 0xFF, 0xFF])
}

pub struct Walk<'a> {
    data: Data<'a>,
    at: FileOffset,
    end: FileOffset,
    /// The bytes at `at`, when they came with the previous trailer.
    head: Option<Head>,
    frames: u64,
    fetched: FileOffset,
}

/// What a search finds.
struct Found {
    record: Record,
    behind: Head,
}

impl Walk<'_> {
    pub fn step(&mut self) -> io::Result<Option<Step>> {
        let offset = self.at;
        if offset >= self.end {
            return Ok(None);
        }
        let head = match self.head.take() {
            Some(head) => head,
            None => self.data.head(offset)?,
        };
        let Framing { kind, len } = Framing::parse(&head);
        self.head = self.data.closes(offset, len, self.end)?;
        if self.head.is_none() {
            self.at = self.resume_after(offset, &head)?;
            return Ok(Some(Step::Damage(offset..self.at)));
        }
        self.at += len.into();
        let bytes = offset..self.at;
        Ok(Some(match self.data.layouts.parse(&head) {
            Some(header) => {
                self.stream(len);
                Step::Frame(Record { offset, header })
            }
            None if self.data.layouts.is_picture_type(&kind) || is_overwritten_type(&kind) => {
                Step::Damage(bytes)
            }
            None => Step::Unknown { kind, bytes },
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
    /// A record that junk follows is doubtful: it is a frame between two faults, or part of the
    /// damaged record's picture. It is passed over only if that record demonstrably encloses it.
    fn resume_after(&self, start: FileOffset, head: &Head) -> io::Result<FileOffset> {
        let mut doubtful: Vec<Record> = Vec::new();
        let mut from = start + 1;
        let mut sound = self.end;
        while let Some(Found { record, behind }) = self.search(from)? {
            if self.is_boundary(record.end(), &behind)? {
                sound = record.offset;
                break;
            }
            doubtful.push(record);
            if doubtful.len() > MAX_DOUBTFUL || record.offset - start > u64::from(MAX_FRAME) {
                return Ok(doubtful[0].offset);
            }
            from = record.end();
        }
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
            .map(|header| start + header.len.into());
        let closing = source.trailer_before(sound)?;
        let enclosed = claimed == Some(sound) || closing == sound - start;
        // The file ends within the damaged record, not in a trailer or zeros that tell of a later one.
        let torn = sound == source.end()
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
    fn is_boundary(&self, offset: FileOffset, head: &Head) -> io::Result<bool> {
        let len = Framing::parse(head).len;
        Ok(offset + 4 > self.end
            || self.data.layouts.is_picture_type(head)
            || self.data.closes(offset, len, self.end)?.is_some())
    }

    /// The first intact frame from `from` on.
    fn search(&self, mut from: FileOffset) -> io::Result<Option<Found>> {
        let source = self.data.source;
        let prefix = self.data.layouts.type_prefix();
        let finder = memchr::memmem::Finder::new(&prefix);
        let mut buffer = Vec::new();
        let mut chunk = SEARCH_CHUNK.start;
        while from + MIN_RECORD <= self.end {
            let searched = (self.end - from).min(chunk as u64) as usize;
            buffer.resize(searched + HEAD, 0);
            source.read(from, &mut buffer[..searched + self.data.layouts.head_len()])?;
            for at in finder.find_iter(&buffer[..=searched]) {
                let offset = from + at as u64;
                if let Some(head) = buffer[at..].first_chunk()
                    && let Some(header) = self.data.layouts.parse(head)
                    && let Some(behind) = self.data.closes(offset, header.len, self.end)?
                {
                    let record = Record { offset, header };
                    return Ok(Some(Found { record, behind }));
                }
            }
            from += searched as u64;
            if chunk == SEARCH_CHUNK.end {
                from = source.next_data(from);
                source.will_need(from..self.end.min(from + 2 * chunk as u64));
            }
            chunk = SEARCH_CHUNK.end.min(2 * chunk);
        }
        Ok(None)
    }
}
