//! Looks at a file without knowing its layout, by the framing that all records share.

use std::collections::BTreeMap;
use std::io;

use memchr::memmem;

use super::framing::{end_of, record_at, record_before, trailer_before};
use crate::disk::Source;
use crate::format::{FileOffset, Framing, HEAD, JPEG_START, Sample, TRAILER};

/// Records that are taken from the start of a file, and from its end.
const FROM_START: usize = 48;
const FROM_END: usize = 16;

/// The most that is spent on finding records behind damage: bytes searched, and trailers tried.
const MAX_SEARCHED: u64 = 32 << 20;
const MAX_TRIES: u32 = 4096;
const CHUNK: u64 = 128 << 10;

/// A census stops at so many records, or types.
const MAX_COUNTED: u64 = 1 << 20;
const MAX_TYPES: usize = 16;

/// A file is video if one record in so many is. Audio and other records may outnumber the video's.
const RECORDS_PER_VIDEO: u64 = 8;

const VIDEO_TYPES: [&[u8; 4]; 7] = [
    b"H264", b"H265", b"AVC1", b"HEVC", b"HVC1", b"MPG4", b"MP4V",
];

/// Whole records of any type from both ends of the file, in file order.
pub fn samples(source: &dyn Source) -> io::Result<Vec<Sample>> {
    let mut search = Search {
        source,
        searched: 0,
        tries: 0,
    };
    let mut records = Vec::new();
    let mut reached = FileOffset::START;
    while records.len() < FROM_START {
        let record = match record_at(source, reached)? {
            None => search.behind(reached)?,
            found => found,
        };
        let Some(record) = record else {
            break;
        };
        reached = end_of(&record);
        records.push(record);
    }
    let mut end = source.end();
    for _ in 0..FROM_END {
        match record_before(source, end)? {
            Some(record) if record.offset >= reached => {
                end = record.offset;
                records.push(record);
            }
            _ => break,
        }
    }
    records.sort_by_key(|record| record.offset);
    Ok(records)
}

struct Search<'a> {
    source: &'a dyn Source,
    searched: u64,
    tries: u32,
}

impl Search<'_> {
    /// The next whole record behind `damage` that has a JPEG near its start.
    fn behind(&mut self, damage: FileOffset) -> io::Result<Option<Sample>> {
        let mut from = damage + 1;
        let mut buffer = Vec::new();
        while from < self.source.end() && self.searched < MAX_SEARCHED && self.tries < MAX_TRIES {
            buffer.resize(CHUNK.min(self.source.end() - from) as usize + HEAD, 0);
            self.source.read(from, &mut buffer)?;
            let mut untried = 0;
            for jpeg in memmem::find_iter(&buffer, &JPEG_START) {
                for at in untried.max(jpeg.saturating_sub(HEAD))..jpeg.saturating_sub(8) {
                    if self.starts_record(from + at as u64, &buffer[at..])? {
                        self.searched += at as u64;
                        return record_at(self.source, from + at as u64);
                    }
                    untried = at + 1;
                }
            }
            self.searched += CHUNK;
            from = self.source.next_data(from + CHUNK);
        }
        Ok(None)
    }

    fn starts_record(&mut self, offset: FileOffset, bytes: &[u8]) -> io::Result<bool> {
        let Framing { kind, len } = Framing::parse(bytes);
        let fits = offset + len.into() <= self.source.end();
        if !fits || !kind.iter().all(u8::is_ascii_graphic) || self.tries >= MAX_TRIES {
            return Ok(false);
        }
        self.tries += 1;
        let end = offset + len.into();
        Ok(len >= Framing::MIN_LEN && trailer_before(self.source, end)? == u64::from(len))
    }
}

/// The whole records that a file begins with.
#[derive(Default)]
pub struct Census {
    counts: BTreeMap<[u8; 4], u64>,
    /// How many of those look like compressed video, and how many hold a JPEG.
    videos: u64,
    pictures: u64,
}

impl Census {
    pub fn of(source: &dyn Source) -> io::Result<Self> {
        let mut census = Self::default();
        let mut offset = FileOffset::START;
        for _ in 0..MAX_COUNTED {
            let Some(record) = record_at(source, offset)? else {
                break;
            };
            let Framing { kind, len } = Framing::parse(&record.head);
            if census.counts.len() == MAX_TYPES && !census.counts.contains_key(&kind) {
                break;
            }
            let bytes = &record.head[..HEAD.min(len as usize - TRAILER as usize)];
            *census.counts.entry(kind).or_default() += 1;
            census.videos += u64::from(is_video(bytes));
            census.pictures += u64::from(memmem::find(bytes, &JPEG_START).is_some());
            offset = end_of(&record);
        }
        Ok(census)
    }

    pub fn is_video(&self) -> bool {
        self.videos > 0 && RECORDS_PER_VIDEO * self.videos >= self.counts.values().sum()
    }

    /// What the file holds. `None` if it has no whole record.
    pub fn describe(&self) -> Option<String> {
        let mut types = Vec::new();
        for (kind, count) in &self.counts {
            types.push(format!("{count} of type \"{}\"", kind.escape_ascii()));
        }
        if types.is_empty() {
            return None;
        }
        let what = if self.is_video() {
            "compressed video, which is not supported"
        } else if self.pictures == 0 {
            "no JPEG"
        } else {
            "pictures in no layout that could be worked out"
        };
        Some(format!("its records hold {what}: {}", types.join(", ")))
    }
}

/// A record counts as video by its type, or by a start code before a slice or parameter set of H.264 or H.265.
fn is_video(record: &[u8]) -> bool {
    let is_named_so = |kind: &&[u8; 4]| kind.eq_ignore_ascii_case(&record[..4]);
    let starts_unit = |bytes: &[u8]| match *bytes {
        [0, 0, 0, 1, unit] => unit < 0x80 && matches!(unit & 0x1F, 1 | 2 | 5..=9) || unit == 0x40,
        _ => false,
    };
    VIDEO_TYPES.iter().any(is_named_so) || record[8..].windows(5).any(starts_unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(kind: &[u8; 4], body: &[u8]) -> Vec<u8> {
        let len = (body.len() as u32 + 12).to_le_bytes();
        [kind, &len[..], body, &len].concat()
    }

    fn census(records: &[Vec<u8>]) -> Option<String> {
        Census::of(&&records.concat()[..]).unwrap().describe()
    }

    #[test]
    fn records_are_found_behind_damage_and_from_the_end() {
        let one = record(b"JPG2", b"a header of sorts\xFF\xD8\xFF and a picture");
        let file = [&one[5..], &one.repeat(3), &[0; 200_000], &one.repeat(100)].concat();
        let found = samples(&&file[..]).unwrap();
        assert_eq!(found.len(), FROM_START + FROM_END);
        assert_eq!(found[0].offset.0, one.len() as u64 - 5);
        assert_eq!(end_of(&found[found.len() - 1]).0, file.len() as u64);
    }

    #[test]
    fn a_census_names_types_and_knows_video() {
        let audio = record(b"AUD0", b"\0\0\0\x01\0");
        assert_eq!(
            census(&[audio.clone(), record(b"META", b""), audio.clone()]).unwrap(),
            "its records hold no JPEG: 2 of type \"AUD0\", 1 of type \"META\""
        );
        for video in [record(b"h264", b""), record(b"VID0", b"time\0\0\0\x01\x67")] {
            assert!(
                census(&[audio.clone(), video])
                    .unwrap()
                    .contains("not supported")
            );
        }
        assert_eq!(census(&[b"RIFF....AVI LIST".to_vec()]), None);
    }
}
