//! Reads a `.sdj` record by record, and finds the next record again after damage.
//!
//! What makes it hard:
//! - A length proves nothing until the trailer repeats it: [`Records::record_at`].
//! - A record torn 8 bytes short has the next record's length where its trailer
//!   belongs: `closes`.
//! - A picture may hold bytes that look like a whole record: `resume_after`.
//! - Damage may be gigabytes long, or recur every few bytes. The search is
//!   linear in both cases.

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::framing;
use crate::disk::{Bytes, ReadAhead, Source};
use crate::format::{
    Entry, FRAME_TYPES, FileOffset, Framing, HEAD, Head, Header, Layouts, MAX_FRAME, MIN_RECORD,
    TRAILER, Time,
};

/// What is read before a record's end: its trailer, and what could be the next one's type.
pub const TAIL: usize = 8;

/// A search reads this much at first, and twice as much each time up to the most.
const SEARCH_CHUNK: Range<usize> = 1 << 12..1 << 20;

/// How many records without a sound successor are held back while looking for what encloses them.
const MAX_DOUBTFUL: usize = 8;

/// A walk reads the file through once it has met this many frames that are smaller than this. That
/// beats waiting for each header in turn.
const READ_THROUGH_AFTER: u64 = 64;
const SMALL_FRAME: u32 = 128 << 10;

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

/// What one stretch of the file holds.
#[derive(Clone, Debug)]
pub enum Extent {
    Frame(Record),
    /// A sound record of a type that holds no picture.
    Unknown {
        kind: [u8; 4],
        bytes: Bytes,
    },
    Damage(Bytes),
}

impl Extent {
    pub fn bytes(&self) -> Bytes {
        match self {
            Self::Frame(record) => record.offset..record.end(),
            Self::Unknown { bytes, .. } | Self::Damage(bytes) => bytes.clone(),
        }
    }
}

/// A `.sdj` and the layouts to read it in.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub source: &'a dyn Source,
    pub layouts: Layouts,
}

impl<'a> Records<'a> {
    /// Walks the records that lie wholly within `bytes`.
    pub fn walk(self, bytes: Bytes) -> RecordWalk<'a> {
        RecordWalk {
            data: self,
            at: bytes.start,
            end: bytes.end.min(self.source.end()),
            small_frames: 0,
            ahead: None,
        }
    }

    pub fn head(self, offset: FileOffset) -> io::Result<Head> {
        framing::head(self.source, offset, self.layouts.head_len())
    }

    /// The header that `entry` points at, if it has the entry's time. The record may still be broken.
    pub fn header_for(self, entry: Entry) -> io::Result<Option<Header>> {
        let header = self.layouts.parse(&self.head(entry.offset)?);
        Ok(header.filter(|header| header.time == entry.time))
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
        while let Some(extent) = walk.next_extent()? {
            if !matches!(extent, Extent::Unknown { .. }) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How often the type of a frame's record occurs in `bytes`.
    pub fn count_frame_types(self, bytes: Bytes) -> io::Result<u64> {
        const CHUNK: u64 = 1 << 20;
        let (mut count, mut start) = (0, self.source.next_data(bytes.start));
        while start < bytes.end {
            // Chunks overlap by three bytes, so that no type is cut in two.
            let mut chunk = vec![0; (bytes.end - start).min(CHUNK + 3) as usize];
            self.source.read(start, &mut chunk)?;
            count += FRAME_TYPES
                .iter()
                .map(|kind| memchr::memmem::find_iter(&chunk, kind).count() as u64)
                .sum::<u64>();
            start = self.source.next_data(start + CHUNK);
        }
        Ok(count)
    }

    fn complete(self, offset: FileOffset, header: Option<Header>) -> io::Result<Option<Record>> {
        let Some(header) = header else {
            return Ok(None);
        };
        let is_whole = self.closes(offset, header.len, self.source.end())?;
        Ok(is_whole.then_some(Record { offset, header }))
    }

    /// Whether the record at `offset` ends by `limit`, and its trailer repeats `len`.
    fn closes(self, offset: FileOffset, len: u32, limit: FileOffset) -> io::Result<bool> {
        if len < Framing::MIN_LEN || offset + len.into() > limit {
            return Ok(false);
        }
        let tail = self.head(offset + (u64::from(len) - TAIL as u64))?;
        let repeats_len = tail[TAIL - TRAILER as usize..TAIL] == len.to_le_bytes();
        // In a record that was torn 8 bytes short, those bytes are the start of the next header.
        Ok(repeats_len && self.layouts.parse(&tail).is_none())
    }
}

/// Zeros or ones, as a wiped sector leaves them, are no record type.
fn is_overwritten_type(kind: &[u8; 4]) -> bool {
    matches!(kind, [0, 0, 0, 0] | [0xFF, 0xFF, 0xFF, 0xFF])
}

pub struct RecordWalk<'a> {
    data: Records<'a>,
    at: FileOffset,
    end: FileOffset,
    small_frames: u64,
    /// It is started once the walk has proved long.
    ahead: Option<ReadAhead<'a>>,
}

impl RecordWalk<'_> {
    pub fn next_extent(&mut self) -> io::Result<Option<Extent>> {
        let offset = self.at;
        if offset >= self.end {
            return Ok(None);
        }
        let head = self.data.head(offset)?;
        let Framing { kind, len } = Framing::parse(&head);
        if !self.data.closes(offset, len, self.end)? {
            self.at = self.resume_after(offset, &head)?;
            return Ok(Some(Extent::Damage(offset..self.at)));
        }
        self.at += len.into();
        let bytes = offset..self.at;
        Ok(Some(match self.data.layouts.parse(&head) {
            Some(header) => {
                self.small_frames += u64::from(len < SMALL_FRAME);
                if len < SMALL_FRAME && self.small_frames > READ_THROUGH_AFTER {
                    self.read_ahead_from(self.at);
                }
                Extent::Frame(Record { offset, header })
            }
            None if self.data.layouts.is_picture_type(&kind) || is_overwritten_type(&kind) => {
                Extent::Damage(bytes)
            }
            None => Extent::Unknown { kind, bytes },
        }))
    }

    pub fn next_frame(&mut self) -> io::Result<Option<Record>> {
        while let Some(extent) = self.next_extent()? {
            if let Extent::Frame(record) = extent {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    fn read_ahead_from(&mut self, offset: FileOffset) {
        let start = || ReadAhead::new(self.data.source, [offset..self.end]);
        self.ahead.get_or_insert_with(start).reach(offset);
    }

    /// Where sound records start again after the damage at `start`.
    ///
    /// A record that junk follows is doubtful: it is a frame between two faults, or part of the
    /// damaged record's picture. It is passed over only if that record demonstrably encloses it.
    fn resume_after(&mut self, start: FileOffset, head: &Head) -> io::Result<FileOffset> {
        let mut doubtful: Vec<Record> = Vec::new();
        let mut from = start + 1;
        let mut sound = self.end;
        while let Some(record) = self.search(from)? {
            if self.is_boundary(record.end())? {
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
        if framing::trailer_before(source, first.offset)? == first.offset - start {
            return Ok(first.offset);
        }
        let claimed = self
            .data
            .layouts
            .parse(head)
            .map(|header| start + header.len.into());
        let closing = framing::trailer_before(source, sound)?;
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
    fn is_boundary(&self, offset: FileOffset) -> io::Result<bool> {
        let head = self.data.head(offset)?;
        let Framing { kind, len } = Framing::parse(&head);
        Ok(offset + kind.len() as u64 > self.end
            || self.data.layouts.is_picture_type(&kind)
            || self.data.closes(offset, len, self.end)?)
    }

    /// The first intact frame from `from` on.
    fn search(&mut self, mut from: FileOffset) -> io::Result<Option<Record>> {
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
                    && self.data.closes(offset, header.len, self.end)?
                {
                    return Ok(Some(Record { offset, header }));
                }
            }
            from += searched as u64;
            if chunk == SEARCH_CHUNK.end {
                from = source.next_data(from);
                self.read_ahead_from(from);
            }
            chunk = SEARCH_CHUNK.end.min(2 * chunk);
        }
        Ok(None)
    }
}
