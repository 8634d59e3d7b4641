//! Goes over the disk once, and notes its fragments and the state of each of their records.

use std::collections::VecDeque;
use std::io;

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

use super::Failure;
use super::fragment::{Fragment, Look, SECTOR, Seam, Steps};
use super::rows::{Row, RowFile, State};
use super::search::next_candidate;
use super::window::Window;
use crate::format::{
    DAY, FileOffset, Framing, Header, Layouts, SECOND, Scrutiny, TRAILER, check_picture,
};
use crate::scan::framing;
use crate::scan::walk::{Extent, Record, Records};
use crate::support::parallel;

/// A fragment's pace is that of so many last intervals.
const RECENT_STEPS: usize = 16;

/// Without a pace, this is the longest step that is taken for granted.
const USUAL_PAUSE: i64 = 10 * SECOND;

/// Records are checked on other cores in batches of about this many bytes.
const BATCH_BYTES: usize = 256 << 10;

/// Which records are looked for.
pub struct Wanted<'a> {
    pub layouts: Layouts,
    pub times: &'a dyn Fn(&Header) -> bool,
}

/// Whole records whose pictures are still to be checked.
#[derive(Default)]
struct Batch {
    /// Each has the number of its row.
    records: Vec<(u64, Record)>,
    bytes: Vec<u8>,
}

/// Returns the fragments in the order of the disk.
pub fn survey(
    window: &Window<'_>,
    wanted: &Wanted<'_>,
    rows: &RowFile,
) -> Result<Vec<Fragment>, Failure> {
    let failure = Mutex::new(None);
    let note = |number: u64, row: Row| {
        if let Err(error) = rows.put(number, row) {
            *failure.lock() = Some(error);
        }
    };
    let fragments = parallel::pipeline(
        |send| {
            let mut surveyor = Surveyor {
                window,
                data: Records {
                    source: window,
                    layouts: wanted.layouts,
                },
                wanted,
                note: &note,
                send,
                batch: Batch::default(),
                fragments: Vec::new(),
                open: None,
                steps: VecDeque::new(),
                rows: 0,
            };
            let mut from = FileOffset::START;
            while failure.lock().is_none()
                && let Some(offset) = next_candidate(window, from)?
            {
                from = surveyor.follow(offset)?;
            }
            send(surveyor.batch);
            Ok(surveyor.fragments)
        },
        |batch: Batch| batch.check(&note),
    );
    match failure.into_inner() {
        Some(error) => Err(Failure::Scratch(error)),
        None => fragments.map_err(Failure::Image),
    }
}

impl Batch {
    fn check(self, note: &dyn Fn(u64, Row)) {
        let mut rest = self.bytes.as_slice();
        for (number, record) in self.records {
            let bytes;
            (bytes, rest) = rest.split_at(record.header.len as usize);
            let state = match check_picture(jpeg_in(bytes, &record.header), Scrutiny::Decode) {
                Ok(()) => State::Sound(xxh3_64(bytes)),
                Err(_) => State::Damaged,
            };
            note(number, row_of(&record, state));
        }
    }
}

fn jpeg_in<'a>(record: &'a [u8], header: &Header) -> &'a [u8] {
    &record[header.size.into()..][..header.jpeg_len() as usize]
}

fn row_of(Record { offset, header }: &Record, state: State) -> Row {
    Row {
        time: header.time,
        offset: *offset,
        len: header.len,
        state,
    }
}

struct Surveyor<'a, 'disk> {
    window: &'a Window<'disk>,
    data: Records<'a>,
    wanted: &'a Wanted<'a>,
    note: &'a dyn Fn(u64, Row),
    send: &'a dyn Fn(Batch),
    batch: Batch,
    fragments: Vec<Fragment>,
    /// The fragment that is being followed, and its last intervals.
    open: Option<Fragment>,
    steps: VecDeque<u32>,
    /// How many rows there are.
    rows: u64,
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
                    self.window.reach(offset);
                    self.add(record, head)?;
                    (offset, searched) = (record.end(), record.end());
                }
                // The search goes on from before it, in case its length closes only by chance.
                Some(Extent::Unknown { bytes, .. }) if offset > start => offset = bytes.end,
                _ => break,
            }
        }
        if offset > start {
            self.end_at(offset)?;
        }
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

    /// It is `None` where a file may start: at a sector, but for records that hold no picture.
    fn seam_before(&self, mut start: FileOffset) -> io::Result<Option<Seam>> {
        while let Some(record) = framing::record_before(self.window, start)?
            && !self.wanted.layouts.is_picture_type(&record.head)
        {
            start = record.offset;
        }
        let len = framing::trailer_before(self.window, start)? as u32;
        Ok((!start.0.is_multiple_of(SECTOR)).then_some(Seam::new(len, start)))
    }

    fn add(&mut self, record: Record, head: Option<Seam>) -> io::Result<()> {
        let Record { offset, header } = record;
        if !(self.wanted.times)(&header) {
            self.close();
            return Ok(());
        }
        let bytes = offset..record.end();
        let look = self.window.lend(bytes.clone(), |held| {
            let whole = held.get(..header.len as usize)?;
            self.batch.bytes.extend_from_slice(whole);
            Some(Look::of(&header, jpeg_in(whole, &header)))
        })?;
        let Some(look) = look else { return Ok(()) };
        if !self.goes_on_with(&record, look) {
            self.close();
        }
        let fragment = self.open.get_or_insert(Fragment {
            rows: self.rows..self.rows,
            first: header.time,
            last: header.time,
            head,
            tail: None,
            lacks_beginning: head.is_some(),
            opening: look,
            closing: look,
            steps: Steps::default(),
        });
        fragment.closing = look;
        let number = self.count(&header);
        if self.window.is_readable(&bytes) {
            self.batch.records.push((number, record));
        } else {
            self.batch
                .bytes
                .truncate(self.batch.bytes.len() - header.len as usize);
            (self.note)(number, row_of(&record, State::Damaged));
        }
        if self.batch.bytes.len() >= BATCH_BYTES {
            (self.send)(std::mem::take(&mut self.batch));
        }
        Ok(())
    }

    /// Adds a record to the open fragment, and returns the number of its row.
    fn count(&mut self, header: &Header) -> u64 {
        if let Some(fragment) = &mut self.open {
            if !fragment.rows.is_empty() {
                self.steps.push_front((header.time - fragment.last) as u32);
                self.steps.truncate(RECENT_STEPS);
            }
            fragment.last = header.time;
            fragment.rows.end += 1;
        }
        self.rows += 1;
        self.rows - 1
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

    /// Ends the open fragment at `offset`, where a record may start that is not whole.
    fn end_at(&mut self, offset: FileOffset) -> io::Result<()> {
        let head = self.data.head(offset)?;
        let Some(open) = &mut self.open else {
            return Ok(());
        };
        let Framing { len, .. } = Framing::parse(&head);
        open.tail = (u64::from(len) > TRAILER).then_some(Seam::new(len, offset + len.into()));
        // A file's last record may end with its last sector, and another file's torn one may follow.
        let header = self.data.layouts.parse(&head);
        let header = header.filter(|header| (0..DAY).contains(&(header.time - open.last)));
        let mut row = Row {
            time: open.last,
            offset,
            len,
            state: State::Split,
        };
        match header {
            Some(header) if (self.wanted.times)(&header) => {
                row.time = header.time;
                (self.note)(self.count(&header), row);
            }
            None if self.data.layouts.is_picture_type(&head) => {
                open.rows.end += 1;
                (self.note)(self.rows, row);
                self.rows += 1;
            }
            _ => {}
        }
        self.close();
        Ok(())
    }

    fn close(&mut self) {
        if let Some(mut fragment) = self.open.take() {
            fragment.steps = Steps::of(self.steps.iter().copied());
            self.fragments.push(fragment);
        }
        self.steps.clear();
    }
}
