//! Finds the fragments in a staged file, and tells which of them are the file's own.
//!
//! A joined record proves itself: its lengths agree, and its picture decodes. That does not prove whose it is. A
//! later file, whose record is gone, may have taken the same clusters for another camera. So the file's path counts
//! only for a stretch that is [tied](Stretch::tie) to the file record, and for those that go on at its pace.

use std::io;
use std::ops::Range;
use std::path::Path;

use parking_lot::Mutex;

use super::Wanted;
use super::careful::avoids;
use super::fragment::{Fragment, Look, RECENT_STEPS, SECTOR, Source, Steps, USUAL_PAUSE};
use super::ntfs::{DiskExtent, OldFile};
use super::rows::{RecordState, Row, RowFile, jpeg_in};
use super::staging::{Proven, StagedFile};
use super::survey::LARGE_RECORD;
use crate::disk::{Bytes, DiskFile, Source as _};
use crate::format::{DAY, FileOffset, JPEG_START, MINUTE, Time};
use crate::scan::walk::{Extent, Record, Records};

/// A frame is stamped within this many milliseconds of when it is written.
const WRITING_DELAY: i64 = MINUTE;

/// Behind a hole, a camera's footage goes on within this factor of the time that the hole's bytes would last.
const PACE_FACTOR: f64 = 2.0;

/// Only one large record is in memory at once.
static LARGE: Mutex<()> = Mutex::new(());

/// Records that follow each other in the old file, whole or not. Either all their times are selected, or none.
struct RecordStretch {
    /// Its bytes in the old file.
    bytes: Range<u64>,
    first: Time,
    last: Time,
    records: u64,
    /// Whether one of its whole records lies in several pieces.
    has_join: bool,
    is_wanted: bool,
    rows: Vec<Row>,
    /// How its first and its last whole picture look.
    looks: Option<(Look, Look)>,
}

/// What shows a stretch to be the file's own. The stronger comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Tie {
    /// Its frames were taken while the file was being written.
    Times,
    /// It ends at the very byte at which the file does.
    End,
    /// The file is in use, and it is the file's start or follows the file from one extent into the next.
    InUse,
}

struct Prover<'a> {
    file: StagedFile<'a>,
    data: Records<'a>,
    unreadable: &'a [Bytes],
    wanted: &'a Wanted<'a>,
    stretches: Vec<RecordStretch>,
    proven: Proven,
}

/// `path` has the bytes of `file`, with zeros for the `unreadable` sectors of the disk.
pub fn prove(
    path: &Path,
    file: StagedFile<'_>,
    unreadable: &[Bytes],
    wanted: &Wanted<'_>,
    rows: &RowFile,
) -> io::Result<Proven> {
    let opened = DiskFile::open(path)?;
    let source = opened.source();
    let data = Records {
        source: &source,
        layouts: wanted.layouts,
    };
    let mut prover = Prover {
        file,
        data,
        unreadable,
        wanted,
        stretches: Vec::new(),
        proven: Proven::default(),
    };
    let mut walk = data.walk(FileOffset::START..FileOffset::MAX);
    while let Some(extent) = walk.next_extent()? {
        match extent {
            Extent::Frame(record) => prover.add(record, true)?,
            Extent::Unknown { bytes, .. } => prover.step_over(&bytes),
            Extent::Damage(bytes) => prover.add_split_records(&bytes)?,
        }
    }
    if !source.unreadable().is_empty() {
        return Err(io::Error::from_raw_os_error(libc::EIO));
    }
    let Prover {
        stretches,
        mut proven,
        ..
    } = prover;
    let own = own_stretches(&stretches, file.old);
    let mut reached = 0;
    for (stretch, is_own) in stretches.iter().zip(own) {
        let follows_hole =
            std::mem::replace(&mut reached, stretch.bytes.end) != stretch.bytes.start;
        if stretch.is_wanted {
            let source = if is_own {
                Source::Own(file.number)
            } else {
                Source::Doubtful(file.number)
            };
            proven
                .fragments
                .push(stretch.as_fragment(source, follows_hole, rows)?);
        }
    }
    Ok(proven)
}

impl Prover<'_> {
    /// Where the byte at `offset` of the staged file was in the old one.
    fn place_of(&self, offset: FileOffset) -> Option<u64> {
        Some(self.file.parts(offset.0..offset.0 + 1).next()?.in_file)
    }

    /// Whether a record at `offset` is the next of the last stretch, or the first of the file.
    fn is_next(&self, offset: FileOffset) -> bool {
        self.place_of(offset) == Some(self.stretches.last().map_or(0, |last| last.bytes.end))
    }

    /// Takes a record that holds no picture.
    fn step_over(&mut self, bytes: &Bytes) {
        if self.is_next(bytes.start) {
            match self.stretches.last_mut() {
                Some(last) => last.bytes.end += bytes.end - bytes.start,
                None => self.stretches.push(RecordStretch::new(
                    0..bytes.end - bytes.start,
                    Time(0),
                    false,
                )),
            }
        }
    }

    /// Takes the headers at the start of some damaged `bytes`, for as long as each leads to the next.
    fn add_split_records(&mut self, bytes: &Bytes) -> io::Result<()> {
        let mut offset = bytes.start;
        while offset < bytes.end
            && self.is_next(offset)
            && let Some(header) = self.data.layouts.parse(&self.data.head(offset)?)
        {
            self.add(Record { offset, header }, false)?;
            offset += header.len.into();
        }
        Ok(())
    }

    /// `closes` says whether the record's trailer has its length.
    fn add(&mut self, record: Record, closes: bool) -> io::Result<()> {
        let Record { offset, header } = record;
        let parts = Vec::from_iter(self.file.parts(offset.0..record.end().0));
        let Some(first) = parts.first() else {
            return Ok(());
        };
        let follow = |pair: &[DiskExtent]| pair[0].in_file + pair[0].len == pair[1].in_file;
        let is_whole = closes
            && parts.windows(2).all(follow)
            && parts
                .iter()
                .all(|part| avoids(&part.bytes(), self.unreadable));
        let is_wanted = (self.wanted.times)(&header);
        let checked = is_wanted
            .then(|| self.check(&record, is_whole))
            .transpose()?;
        if first.len < u64::from(header.size) + JPEG_START.len() as u64 {
            self.proven.cut_headers.insert(first.on_disk);
        }

        let bytes = first.in_file..first.in_file + u64::from(header.len);
        if !self
            .stretches
            .last()
            .is_some_and(|last| last.goes_on_with(bytes.start, header.time, is_wanted))
        {
            // The records without a picture at the start of a file are a part of its first stretch.
            let before = self
                .stretches
                .pop_if(|last| last.records == 0 && last.bytes.end == bytes.start);
            let start = before.map_or(bytes.start, |before| before.bytes.start);
            self.stretches
                .push(RecordStretch::new(start..start, header.time, is_wanted));
        }
        let Some(stretch) = self.stretches.last_mut() else {
            return Ok(());
        };
        (stretch.bytes.end, stretch.last) = (bytes.end, header.time);
        stretch.records += 1;
        stretch.has_join |= is_whole
            && parts
                .windows(2)
                .any(|pair| pair[0].bytes().end != pair[1].on_disk);
        if let Some((row, look)) = checked {
            stretch.rows.push(Row {
                on_disk: first.on_disk,
                ..row
            });
            if let Some(look) = look {
                stretch.looks.get_or_insert((look, look)).1 = look;
            }
        }
        Ok(())
    }

    fn check(&self, record: &Record, is_whole: bool) -> io::Result<(Row, Option<Look>)> {
        let Record { offset, header } = *record;
        let _turn = (header.len >= LARGE_RECORD).then(|| LARGE.lock());
        let mut bytes = vec![
            0;
            if is_whole {
                header.len as usize
            } else {
                2 * SECTOR as usize
            }
        ];
        self.data.source.read(offset, &mut bytes)?;
        Ok(match is_whole {
            true => (
                Row::of_whole(record, &bytes),
                Some(Look::of(&header, jpeg_in(&bytes, &header))),
            ),
            false => (Row::new(record, &bytes, RecordState::Split), None),
        })
    }
}

impl RecordStretch {
    fn new(bytes: Range<u64>, time: Time, is_wanted: bool) -> Self {
        Self {
            bytes,
            first: time,
            last: time,
            records: 0,
            has_join: false,
            is_wanted,
            rows: Vec::new(),
            looks: None,
        }
    }

    /// At the start of a sector another file may begin, so there a record must also follow soon.
    fn goes_on_with(&self, start: u64, time: Time, is_wanted: bool) -> bool {
        let longest = if start.is_multiple_of(SECTOR) {
            USUAL_PAUSE
        } else {
            DAY
        };
        self.records > 0
            && self.bytes.end == start
            && self.is_wanted == is_wanted
            && (0..longest).contains(&(time - self.last))
    }

    fn tie(&self, file: &OldFile) -> Option<Tie> {
        let holds = |written: &Range<Time>| {
            written.start - WRITING_DELAY <= self.first && self.last <= written.end + WRITING_DELAY
        };
        let ties = [
            (Tie::Times, file.written.as_ref().is_some_and(holds)),
            (Tie::End, file.len == Some(self.bytes.end)),
            (
                Tie::InUse,
                file.is_in_use && (self.bytes.start == 0 || self.has_join),
            ),
        ];
        ties.into_iter()
            .find(|(_, holds)| *holds && self.records > 0)
            .map(|(tie, _)| tie)
    }

    /// Whether the `later` one is what the same camera went on to record.
    fn leads_to(&self, later: &Self) -> bool {
        if self.bytes.end == later.bytes.start && !later.bytes.start.is_multiple_of(SECTOR) {
            return true;
        }
        let longer = std::cmp::max_by_key(self, later, |stretch| stretch.records);
        let step = (longer.last - longer.first) as f64 / (longer.records.max(2) - 1) as f64;
        let record_bytes = (longer.bytes.end - longer.bytes.start) as f64 / longer.records as f64;
        let expected =
            step * (1.0 + later.bytes.start.saturating_sub(self.bytes.end) as f64 / record_bytes);
        let sizes = self
            .looks
            .zip(later.looks)
            .map(|((_, closing), (opening, _))| (closing.size, opening.size));
        let pause = (later.first - self.last) as f64;
        sizes.is_none_or(|(one, other)| one == other)
            && pause > expected / PACE_FACTOR
            && pause <= expected * PACE_FACTOR
    }

    fn as_fragment(
        &self,
        source: Source,
        lacks_beginning: bool,
        rows: &RowFile,
    ) -> io::Result<Fragment> {
        let numbers = rows.reserve(self.rows.len() as u64);
        rows.put(numbers.start, &self.rows)?;
        let (opening, closing) = self.looks.unwrap_or_default();
        let steps = self
            .rows
            .windows(2)
            .rev()
            .take(RECENT_STEPS)
            .map(|pair| (pair[1].time - pair[0].time) as u32);
        Ok(Fragment {
            lacks_beginning,
            opening,
            closing,
            steps: Steps::of(steps),
            ..Fragment::new(source, numbers, self.first, self.last)
        })
    }
}

/// Tells of each stretch whether it is the file's own.
fn own_stretches(stretches: &[RecordStretch], file: &OldFile) -> Vec<bool> {
    let ties = Vec::from_iter(stretches.iter().map(|stretch| stretch.tie(file)));
    let mut own = Vec::from_iter(ties.iter().map(|tie| *tie == Some(Tie::Times)));
    let strongest = ties
        .iter()
        .enumerate()
        .filter_map(|(at, tie)| Some(((*tie)?, at)))
        .min();
    let Some((_, anchor)) = strongest else {
        return own;
    };
    own[anchor] = true;
    let mut nearest = anchor;
    for at in anchor + 1..stretches.len() {
        own[at] |= stretches[nearest].leads_to(&stretches[at]);
        nearest = if own[at] { at } else { nearest };
    }
    nearest = anchor;
    for at in (0..anchor).rev() {
        own[at] |= stretches[at].leads_to(&stretches[nearest]);
        nearest = if own[at] { at } else { nearest };
    }
    own
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{HOUR, SECOND};

    /// Each stretch is the number of its first record in the file, its first second, and how many records it has.
    /// The file has 100 records of 1,000 bytes, a second apart.
    fn own(
        stretches: &[(u64, i64, u64)],
        is_in_use: bool,
        written: Option<Range<Time>>,
    ) -> Vec<bool> {
        let stretch = |&(number, second, records): &(u64, i64, u64)| RecordStretch {
            last: Time((second + records as i64 - 1) * SECOND),
            records,
            ..RecordStretch::new(
                1000 * number..1000 * (number + records),
                Time(second * SECOND),
                true,
            )
        };
        let file = OldFile {
            path: "".into(),
            home: None,
            is_in_use,
            len: Some(100_000),
            written,
        };
        own_stretches(&Vec::from_iter(stretches.iter().map(stretch)), &file)
    }

    #[test]
    fn later_footage_in_a_files_clusters_is_not_its_own() {
        let stretches = [(0, 9000, 20), (30, 30, 10), (45, 9020, 5), (60, 60, 40)];
        for is_in_use in [false, true] {
            assert_eq!(own(&stretches, is_in_use, None), [false, true, false, true]);
        }
    }

    #[test]
    fn the_start_of_a_deleted_file_counts_only_with_its_times() {
        let start = [(0, 0, 50)];
        assert_eq!(own(&start, true, None), [true]);
        assert_eq!(own(&start, false, None), [false]);
        assert_eq!(own(&start, false, Some(Time(0)..Time(HOUR))), [true]);
        assert_eq!(
            own(&start, false, Some(Time(-2 * HOUR)..Time(-HOUR))),
            [false]
        );
    }
}
