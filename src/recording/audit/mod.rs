//! Reads a whole recording and compares every record with every index entry.

mod bug_report;
mod read_through;

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::path::PathBuf;

use rustix::fs::Advice;

use self::bug_report::bug_report;
use self::read_through::ReadThrough;
use super::index::{Index, IndexForm};
use super::source::{self, Source, Strict, Tolerant};
use super::walk::{Data, Step};
use super::{Ends, MAX_FRAMES, Pair, Store, find_ends};
use crate::format::{Entry, HOUR, MINUTE, SECOND, Time};
use crate::support::problem::{At, Result};

/// Findings kept for one recording. More are only counted.
const MAX_FINDINGS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    NoLayout,
    Unreadable,
    Damaged,
    Torn,
    NoIndex,
    BadEntries,
    Omitted,
    UnknownRecords,
    ClockJump,
    IndexAtJpeg,
}

impl Kind {
    /// Whether it is damage, as against a note.
    pub fn is_fault(self) -> bool {
        !matches!(
            self,
            Self::UnknownRecords | Self::ClockJump | Self::IndexAtJpeg
        )
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub kind: Kind,
    /// Below the archive.
    pub file: PathBuf,
    pub offset: u64,
    /// Frames affected, as far as is known.
    pub frames: u64,
    pub detail: String,
}

#[derive(Debug, Default)]
pub struct Audit {
    pub frames: u64,
    pub layout: Option<String>,
    pub findings: Vec<Finding>,
    /// Faults past the limit on findings.
    pub more_faults: u64,
}

impl Audit {
    fn add(
        &mut self,
        kind: Kind,
        file: &std::path::Path,
        offset: u64,
        frames: u64,
        detail: String,
    ) {
        let room = if kind.is_fault() {
            MAX_FINDINGS
        } else {
            MAX_FINDINGS / 2
        };
        if self.findings.len() < room {
            self.findings.push(Finding {
                kind,
                file: file.to_owned(),
                offset,
                frames,
                detail,
            });
        } else {
            self.more_faults += u64::from(kind.is_fault());
        }
    }
}

/// `progress` is told each number of bytes read.
pub fn audit(store: &Store, pair: &Pair, progress: &dyn Fn(u64)) -> Result<Audit> {
    let path = store.root.join(&pair.data);
    let (file, stamp) = source::open(&path).at(&path)?;
    let source = Tolerant::new(Strict {
        file: &file,
        len: stamp.len,
    });
    let index = pair.open_index(store);
    let index = index
        .as_ref()
        .map(|(file, len)| Tolerant::new(Strict { file, len: *len }));
    let index = index.as_ref().map(|index| index as &dyn Source);
    let mut auditor = Auditor {
        pair,
        audit: Audit::default(),
        frames: Vec::new(),
        damage: Vec::new(),
    };
    match find_ends(store, pair, &source)? {
        Some(ends) => {
            _ = rustix::fs::fadvise(&file, 0, None, Advice::Sequential);
            let whole = ReadThrough::new(&source, progress);
            auditor
                .records(Data {
                    source: &whole,
                    layouts: ends.layouts,
                })
                .at(&path)?;
            if store.use_index {
                auditor
                    .index(
                        index,
                        Data {
                            source: &source,
                            layouts: ends.layouts,
                        },
                        &ends,
                    )
                    .at(&path)?;
            }
            auditor.finish(&ends, stamp.len);
        }
        None if stamp.len == 0 && index.is_none_or(|index| index.len() == 0) => {}
        None => auditor.audit.add(
            Kind::NoLayout,
            &pair.data,
            0,
            0,
            bug_report(&source, index).at(&path)?,
        ),
    }
    for bytes in source.unreadable() {
        let first = auditor
            .frames
            .partition_point(|entry| entry.offset <= bytes.start)
            .saturating_sub(1);
        let frames =
            auditor.frames[first..].partition_point(|entry| entry.offset < bytes.end) as u64;
        let detail = format!("{} bytes cannot be read", bytes.end - bytes.start);
        auditor
            .audit
            .add(Kind::Unreadable, &pair.data, bytes.start, frames, detail);
    }
    Ok(auditor.audit)
}

struct Auditor<'a> {
    pair: &'a Pair,
    audit: Audit,
    frames: Vec<Entry>,
    /// Each damaged stretch, and how many index entries point into it.
    damage: Vec<(Range<u64>, u64)>,
}

impl Auditor<'_> {
    fn records(&mut self, data: Data<'_>) -> io::Result<()> {
        let mut unknown: BTreeMap<[u8; 4], (u64, u64)> = BTreeMap::new();
        let (mut walk, mut interval) = (data.walk(0..u64::MAX), HOUR);
        while ((self.frames.len() + self.damage.len()) as u64) < MAX_FRAMES
            && let Some(step) = walk.step()?
        {
            let damaged = match step {
                Step::Frame(record) => {
                    if let Some(before) = self.frames.last() {
                        interval = self.clock(record.entry(), before.time, interval);
                    }
                    self.frames.push(record.entry());
                    continue;
                }
                Step::Unknown { kind, bytes } => {
                    if unknown.len() < MAX_FINDINGS {
                        unknown.entry(kind).or_insert((bytes.start, 0)).1 += 1;
                    }
                    continue;
                }
                Step::Damage(bytes) => bytes,
            };
            match self.damage.last_mut() {
                Some((last, _)) if last.end == damaged.start => last.end = damaged.end,
                _ => self.damage.push((damaged, 0)),
            }
        }
        for (kind, (offset, count)) in unknown {
            let detail = format!(
                "{count} record(s) of the unknown type \"{}\"",
                kind.escape_ascii()
            );
            self.audit
                .add(Kind::UnknownRecords, &self.pair.data, offset, 0, detail);
        }
        Ok(())
    }

    /// Notes a step back, or a step forward far beyond the last `interval`. Returns the new interval.
    fn clock(&mut self, entry: Entry, before: Time, interval: i64) -> i64 {
        let step = entry.time - before;
        if step < 0 || step > (10 * interval).clamp(10 * MINUTE, 2 * HOUR) {
            let how = if step < 0 {
                "goes back"
            } else {
                "jumps or pauses"
            };
            let detail = format!(
                "the clock {how} by {:.3} s",
                step.abs() as f64 / SECOND as f64
            );
            self.audit
                .add(Kind::ClockJump, &self.pair.data, entry.offset, 0, detail);
            return interval;
        }
        step
    }

    fn index(
        &mut self,
        source: Option<&dyn Source>,
        data: Data<'_>,
        ends: &Ends,
    ) -> io::Result<()> {
        let all = self.frames.len() as u64;
        let (Some(source), Some(name)) = (source, self.pair.index_path()) else {
            self.audit.add(
                Kind::NoIndex,
                &self.pair.data,
                0,
                all,
                "the index is missing or unreadable".into(),
            );
            return Ok(());
        };
        let Some(form) = IndexForm::fit(source, data, ends)? else {
            self.audit.add(
                Kind::NoIndex,
                &name,
                0,
                all,
                "the index is empty, ruined or from another recording".into(),
            );
            return Ok(());
        };
        if form.shift > 0 {
            self.audit.add(
                Kind::IndexAtJpeg,
                &name,
                0,
                0,
                "entries point at the JPEG, not at the header".into(),
            );
        }
        let (mut index, size) = (Index::new(source, form), form.layout.entry_size as u64);
        let (mut listed, mut bad, mut previous) =
            (vec![false; self.frames.len()], Vec::new(), None);
        for number in 0..index.count() {
            let entry = index
                .entry(number)?
                .filter(|entry| entry.time != Time(0) || ends.first.header.time == Time(0));
            match entry.and_then(|entry| self.frame_of(entry, form)) {
                Some(at) => {
                    if previous.replace(at).is_some_and(|previous| previous >= at) {
                        bad.push(number);
                    }
                    listed[at] = true;
                }
                None if entry.is_some_and(|entry| self.blame_damage(entry)) => {}
                None => bad.push(number),
            }
        }
        for run in bad.chunk_by(|a, b| a + 1 == *b) {
            let detail = format!(
                "{} index entries match no record, or are out of order",
                run.len()
            );
            self.audit.add(
                Kind::BadEntries,
                &name,
                run[0] * size,
                run.len() as u64,
                detail,
            );
        }
        if source.len() % size != 0 {
            self.audit.add(
                Kind::BadEntries,
                &name,
                source.len() / size * size,
                0,
                "the last entry is torn".into(),
            );
        }
        let omitted: Vec<usize> = (0..listed.len()).filter(|at| !listed[*at]).collect();
        for run in omitted.chunk_by(|a, b| a + 1 == *b) {
            let detail = "intact frames that the index omits; --no-index shows them all".into();
            self.audit.add(
                Kind::Omitted,
                &self.pair.data,
                self.frames[run[0]].offset,
                run.len() as u64,
                detail,
            );
        }
        Ok(())
    }

    /// Which frame `entry` describes. An entry that points at the JPEG may be off by the difference
    /// between the two header types.
    fn frame_of(&self, entry: Entry, form: IndexForm) -> Option<usize> {
        let target = entry.offset.saturating_add(form.shift.into());
        let at = self
            .frames
            .partition_point(|frame| frame.offset <= target)
            .checked_sub(1)?;
        let slack = if form.shift > 0 { 48 } else { 0 };
        (self.frames[at].time == entry.time && target - self.frames[at].offset <= slack)
            .then_some(at)
    }

    /// Counts `entry` as lost if it points into damage.
    fn blame_damage(&mut self, entry: Entry) -> bool {
        let at = self
            .damage
            .partition_point(|(bytes, _)| bytes.end <= entry.offset);
        let hit = self
            .damage
            .get_mut(at)
            .filter(|(bytes, _)| bytes.contains(&entry.offset));
        hit.map(|(_, lost)| *lost += 1).is_some()
    }

    fn finish(&mut self, ends: &Ends, len: u64) {
        for (bytes, lost) in std::mem::take(&mut self.damage) {
            let (kind, what) = match bytes.end == len {
                true => (Kind::Torn, "at the end hold no whole record"),
                false => (Kind::Damaged, "hold no intact record"),
            };
            let detail = format!("{} bytes {what}", bytes.end - bytes.start);
            self.audit
                .add(kind, &self.pair.data, bytes.start, lost.max(1), detail);
        }
        self.audit
            .findings
            .sort_by(|a, b| (&a.file, a.offset).cmp(&(&b.file, b.offset)));
        self.audit.frames = self.frames.len() as u64;
        self.audit.layout = Some(ends.layouts.names());
    }
}
