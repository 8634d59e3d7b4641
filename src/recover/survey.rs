//! Goes over the disk once, and notes its fragments, its headers and the state of each record.

use std::collections::VecDeque;
use std::fs::File;
use std::io;

use parking_lot::Mutex;

use super::fragment::{Fragment, Look, RECENT_STEPS, SECTOR, Seam, Source, Steps, USUAL_PAUSE};
use super::headers::{HeaderWriter, Headers, SeenHeader};
use super::rows::{RecordState, Row, RowFile, jpeg_in};
use super::search::next_candidate;
use super::window::DiskWindow;
use crate::format::{DAY, FileOffset, Framing, Header, Layouts, TRAILER};
use crate::scan::framing;
use crate::scan::walk::{Extent, Record, Records};
use crate::support::parallel;

/// Records are checked on other cores in batches of about this many bytes.
const BATCH_BYTES: usize = 256 << 10;

/// A record of this size is checked where it lies, since the copies in waiting batches would take too much memory.
pub const LARGE_RECORD: u32 = 4 << 20;

/// So many headers that no whole record leads to are sorted by time at once.
const SPLINTERS_AT_ONCE: usize = 1 << 16;

/// Which records are looked for.
pub struct Wanted<'a> {
    pub layouts: Layouts,
    pub times: &'a (dyn Fn(&Header) -> bool + Sync),
    /// Whether one whose picture fails the check is taken all the same.
    pub keeps_damaged: bool,
}

pub struct Survey {
    pub fragments: Vec<Fragment>,
    pub headers: Headers,
}

/// Which of the two files has failed.
pub enum SurveyFailure {
    Image(io::Error),
    Scratch(io::Error),
}

/// Whole records whose pictures are still to be checked.
#[derive(Default)]
struct RecordBatch {
    /// Each has the number of its row.
    records: Vec<(u64, Record)>,
    bytes: Vec<u8>,
}

/// The list of headers is kept in `scratch`.
pub fn survey(
    window: &DiskWindow<'_>,
    wanted: &Wanted<'_>,
    rows: &RowFile,
    scratch: File,
) -> Result<Survey, SurveyFailure> {
    let failure = Mutex::new(None);
    let check = |written: io::Result<()>| {
        if let Err(error) = written {
            *failure.lock() = Some(error);
        }
    };
    let found = parallel::pipeline(
        |send| {
            let mut surveyor = Surveyor {
                window,
                data: Records {
                    source: window,
                    layouts: wanted.layouts,
                },
                wanted,
                rows,
                headers: HeaderWriter::new(scratch),
                check: &check,
                send,
                batch: RecordBatch::default(),
                fragments: Vec::new(),
                open: None,
                steps: VecDeque::new(),
                splinters: Vec::new(),
            };
            let mut from = FileOffset::START;
            while failure.lock().is_none()
                && let Some(offset) = next_candidate(window, from)?
            {
                from = surveyor.follow(offset)?;
            }
            surveyor.put_splinters();
            send(surveyor.batch);
            Ok((surveyor.fragments, surveyor.headers))
        },
        |batch: RecordBatch| check(batch.check(rows)),
    );
    if let Some(error) = failure.into_inner() {
        return Err(SurveyFailure::Scratch(error));
    }
    let (fragments, headers) = found.map_err(SurveyFailure::Image)?;
    let headers = headers.finish().map_err(SurveyFailure::Scratch)?;
    Ok(Survey { fragments, headers })
}

impl RecordBatch {
    fn check(self, rows: &RowFile) -> io::Result<()> {
        let mut rest = self.bytes.as_slice();
        for (number, record) in self.records {
            let bytes;
            (bytes, rest) = rest.split_at(record.header.len as usize);
            rows.put(number, &[Row::of_whole(&record, bytes)])?;
        }
        Ok(())
    }
}

struct Surveyor<'a, 'disk> {
    window: &'a DiskWindow<'disk>,
    data: Records<'a>,
    wanted: &'a Wanted<'a>,
    rows: &'a RowFile,
    headers: HeaderWriter,
    /// It takes the result of each write to a temporary file.
    check: &'a dyn Fn(io::Result<()>),
    send: &'a dyn Fn(RecordBatch),
    batch: RecordBatch,
    fragments: Vec<Fragment>,
    /// The fragment that is being followed, and its last intervals.
    open: Option<Fragment>,
    steps: VecDeque<u32>,
    /// The latest headers that no whole record leads to.
    splinters: Vec<Row>,
}

impl Surveyor<'_, '_> {
    /// Takes the records from `start` on for as long as they follow each other. Returns where to search on.
    fn follow(&mut self, start: FileOffset) -> io::Result<FileOffset> {
        let (mut offset, mut searched) = (start, start + 1);
        loop {
            match self.extent_at(offset)? {
                Some(Extent::Frame(record)) => {
                    let head = if offset == start {
                        self.seam_before(start)?
                    } else {
                        None
                    };
                    self.add(record, head)?;
                    (offset, searched) = (record.end(), record.end());
                    self.window.reach(offset);
                }
                // The search goes on from before it, in case its length closes only by chance.
                Some(Extent::Unknown { bytes, .. }) if offset > start => offset = bytes.end,
                _ => break,
            }
        }
        self.end_at(offset, offset == start)?;
        Ok(searched)
    }

    /// The walker is given just the one record, so that it never searches ahead and comes back.
    fn extent_at(&self, offset: FileOffset) -> io::Result<Option<Extent>> {
        match framing::record_at(self.window, offset)? {
            Some(record) => self
                .data
                .walk(offset..framing::end_of(&record))
                .next_extent(),
            None => Ok(None),
        }
    }

    /// It is `None` where a file may start, which is noted: at a sector, but for records that hold no picture.
    fn seam_before(&mut self, mut start: FileOffset) -> io::Result<Option<Seam>> {
        while let Some(record) = framing::record_before(self.window, start)?
            && !self.wanted.layouts.is_picture_type(&record.head)
        {
            start = record.offset;
        }
        if start.0.is_multiple_of(SECTOR) {
            self.headers.add_start(start);
            return Ok(None);
        }
        let len = framing::trailer_before(self.window, start)? as u32;
        Ok(Some(Seam::new(len, start)))
    }

    /// Notes a header, and returns whether its time is selected.
    fn see(&mut self, Record { offset, header }: Record) -> bool {
        let (len, is_wanted) = (header.len, (self.wanted.times)(&header));
        (self.check)(self.headers.add(SeenHeader {
            offset,
            len,
            is_wanted,
        }));
        is_wanted
    }

    fn add(&mut self, record: Record, head: Option<Seam>) -> io::Result<()> {
        let Record { offset, header } = record;
        if !self.see(record) {
            self.close();
            return Ok(());
        }
        let (window, bytes, len) = (self.window, offset..record.end(), header.len as usize);
        let look = window.lend(bytes.clone(), |held| {
            Some(Look::of(&header, jpeg_in(held.get(..len)?, &header)))
        })?;
        let Some(look) = look else { return Ok(()) };
        if !self.goes_on_with(&record, look) {
            self.close();
        }
        let next_row = self.rows.count();
        let fragment = self.open.get_or_insert(Fragment {
            head,
            lacks_beginning: head.is_some(),
            opening: look,
            ..Fragment::new(Source::Disk, next_row..next_row, header.time, header.time)
        });
        fragment.closing = look;
        let number = self.count(Some(&header));
        let is_readable = window.is_readable(&bytes);
        window.lend(bytes, |held| {
            let whole = &held[..len];
            if !is_readable {
                self.put(number, Row::new(&record, whole, RecordState::Split));
            } else if header.len >= LARGE_RECORD {
                self.put(number, Row::of_whole(&record, whole));
            } else {
                self.batch.records.push((number, record));
                self.batch.bytes.extend_from_slice(whole);
            }
        })?;
        if self.batch.bytes.len() >= BATCH_BYTES {
            (self.send)(std::mem::take(&mut self.batch));
        }
        Ok(())
    }

    fn put(&self, number: u64, row: Row) {
        (self.check)(self.rows.put(number, &[row]));
    }

    /// Adds a record to the open fragment, and returns the number of its row.
    fn count(&mut self, header: Option<&Header>) -> u64 {
        let numbers = self.rows.reserve(1);
        if let Some(fragment) = &mut self.open {
            if let Some(header) = header.filter(|_| !fragment.rows.is_empty()) {
                self.steps.push_front((header.time - fragment.last) as u32);
                self.steps.truncate(RECENT_STEPS);
                fragment.last = header.time;
            }
            fragment.rows.end = numbers.end;
        }
        numbers.start
    }

    /// A fragment ends where the clock jumps. And at the start of a sector, another file may begin just
    /// where this one has ended, so there the record must also fit.
    fn goes_on_with(&self, Record { offset, header }: &Record, look: Look) -> bool {
        let Some(open) = &self.open else {
            return false;
        };
        let step = header.time - open.last;
        let steps = Steps::of(self.steps.iter().copied());
        let usual = match steps.tell_a_pace() {
            true => i64::from(steps.shortest) / 2..=2 * i64::from(steps.longest),
            false => 0..=USUAL_PAUSE,
        };
        let fits =
            look == open.closing && usual.contains(&step) && header.time.hour() == open.last.hour();
        (0..DAY).contains(&step) && (fits || !offset.0.is_multiple_of(SECTOR))
    }

    /// Ends the open fragment, if there is one, at `offset`. A record may start there that is not whole.
    /// `follows_none` says that no record ends there.
    fn end_at(&mut self, offset: FileOffset, follows_none: bool) -> io::Result<()> {
        let head = self.data.head(offset)?;
        let Framing { len, .. } = Framing::parse(&head);
        let last = self.open.as_mut().map(|open| {
            open.tail = (u64::from(len) > TRAILER).then_some(Seam::new(len, offset + len.into()));
            open.last
        });
        match (self.data.layouts.parse(&head), last) {
            // The search comes here once more, behind the fragment that has ended here.
            (Some(_), _) if !self.headers.is_new(offset) => {}
            (Some(header), _) => {
                if follows_none {
                    self.seam_before(offset)?;
                }
                let record = Record { offset, header };
                let start = offset..offset + 2 * SECTOR;
                let row = self
                    .window
                    .lend(start, |held| Row::new(&record, held, RecordState::Split))?;
                // A file's last record may end with its last sector, and another file's torn one may follow.
                let goes_on = last.is_some_and(|last| (0..DAY).contains(&(header.time - last)));
                match self.see(record) {
                    true if goes_on => {
                        let number = self.count(Some(&header));
                        self.put(number, row);
                    }
                    true => self.splinters.push(row),
                    false => {}
                }
            }
            (None, Some(time)) if self.data.layouts.is_picture_type(&head) => {
                let number = self.count(None);
                self.put(
                    number,
                    Row {
                        time,
                        len,
                        mark: 0,
                        offset,
                        on_disk: offset,
                        state: RecordState::Undated,
                    },
                );
            }
            (None, _) => {}
        }
        self.close();
        if self.splinters.len() >= SPLINTERS_AT_ONCE {
            self.put_splinters();
        }
        Ok(())
    }

    fn close(&mut self) {
        if let Some(mut fragment) = self.open.take() {
            fragment.steps = Steps::of(self.steps.iter().copied());
            self.fragments.push(fragment);
        }
        self.steps.clear();
    }

    /// On FAT nearly every frame is a splinter, and they are too many to be a fragment each.
    fn put_splinters(&mut self) {
        self.splinters.sort_unstable();
        self.splinters
            .dedup_by_key(|row| (row.time, row.len, row.mark));
        if let (Some(first), Some(last)) = (self.splinters.first(), self.splinters.last()) {
            let numbers = self.rows.reserve(self.splinters.len() as u64);
            (self.check)(self.rows.put(numbers.start, &self.splinters));
            self.fragments.push(Fragment::new(
                Source::Splinters,
                numbers,
                first.time,
                last.time,
            ));
        }
        self.splinters.clear();
    }
}
