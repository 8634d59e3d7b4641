//! Reads a whole recording, and reports what the scanner finds in it.

mod bug_report;
mod finding;
mod read_through;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use self::bug_report::bug_report;
pub use self::finding::{Finding, Kind};
use self::read_through::ReadThrough;
use super::{OpenError, Pair, Store};
use crate::disk::{DiskFile, Source};
use crate::format::{Entry, FileOffset, HOUR, Layouts, MINUTE, SECOND};
use crate::scan::ends::Ends;
use crate::scan::index::Index;
use crate::scan::judge::Verdict;
use crate::scan::walk::{Extent, Records};
use crate::scan::{Fault, FaultKind, Scanned, Scanner};
use crate::support::limits::LIMITS;
use crate::support::problem::{At, Problem, Result};

/// Findings kept for one recording. More are only counted.
const MAX_FINDINGS: usize = 1000;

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
        file: &Path,
        offset: FileOffset,
        frames: u64,
        detail: impl Into<String>,
    ) {
        let most = if kind.is_fault() {
            MAX_FINDINGS
        } else {
            MAX_FINDINGS / 2
        };
        if self.findings.len() < most {
            self.findings.push(Finding {
                kind,
                file: file.to_owned(),
                offset,
                frames,
                times: None,
                detail: detail.into(),
            });
        } else {
            self.more_faults += u64::from(kind.is_fault());
        }
    }
}

/// `progress` is told each number of bytes read.
pub fn audit(store: &Store, pair: &Pair, progress: &dyn Fn(u64)) -> Result<Audit> {
    let path = store.path(&pair.data);
    let opened = pair.open_data(store).map_err(|error| match error {
        OpenError::NothingThere => Problem::io(&path, &io::ErrorKind::NotFound.into()),
        OpenError::NoFrames(problem) | OpenError::Unreadable(problem) => problem,
    })?;
    let source = opened.source();
    let opened_index = pair.open_index(store).unwrap_or_default();
    let index = opened_index.as_ref().map(DiskFile::source);
    let index = index.as_ref().map(|index| index as &dyn Source);
    let mut auditor = Auditor {
        pair,
        audit: Audit::default(),
        frames: Vec::new(),
        faults: Vec::new(),
        right_entries: Vec::new(),
        unknown: BTreeMap::new(),
    };
    if let Some(ends) = pair.find_ends(store, &source).at(&path)?.ends {
        opened.expect_sequential_reads();
        auditor.run(&source, index, &ends, progress).at(&path)?;
        if !store.use_index {
            auditor
                .audit
                .findings
                .retain(|finding| finding.kind != Kind::NoIndex);
        }
    } else if opened.stat.len > 0 || matches!(index, Some(index) if index.end() > FileOffset::START)
    {
        let report = bug_report(&source, index).at(&path)?;
        auditor
            .audit
            .add(Kind::NoLayout, &pair.data, FileOffset::START, 0, report);
    }
    for bytes in source.unreadable() {
        let behind = auditor
            .frames
            .partition_point(|frame| frame.offset <= bytes.start);
        let beyond = auditor
            .frames
            .partition_point(|frame| frame.offset < bytes.end);
        let frames = (beyond - behind.saturating_sub(1)) as u64;
        let detail = format!("{} bytes cannot be read", bytes.end - bytes.start);
        auditor
            .audit
            .add(Kind::Unreadable, &pair.data, bytes.start, frames, detail);
    }
    auditor.place_in_time();
    Ok(auditor.audit)
}

struct Auditor<'a> {
    pair: &'a Pair,
    audit: Audit,
    /// The intact frames, in file order.
    frames: Vec<Entry>,
    faults: Vec<Fault>,
    right_entries: Vec<u64>,
    unknown: BTreeMap<[u8; 4], Unknown>,
}

/// The records of one type that holds no picture.
struct Unknown {
    first: FileOffset,
    count: u64,
}

impl Auditor<'_> {
    fn run(
        &mut self,
        source: &dyn Source,
        index_source: Option<&dyn Source>,
        ends: &Ends,
        progress: &dyn Fn(u64),
    ) -> io::Result<()> {
        let data = Records {
            source,
            layouts: ends.layouts,
        };
        let index = match index_source {
            Some(index) => Index::fit(index, data, ends)?,
            None => None,
        };
        let mut scanner = Scanner { data, index, ends };
        let mut sections = scanner.sections(0, FileOffset::START)?;
        sections.reverse();
        let whole = ReadThrough::new(source, progress);
        scanner.data.source = &whole;
        while let Some(section) = sections.pop() {
            if (self.frames.len() + self.faults.len()) as u64 >= LIMITS.frames {
                let most = LIMITS.frames;
                let detail =
                    format!("the rest is not verified: it lies past the limit of {most} frames");
                let offset = section.bytes.start;
                self.audit
                    .add(Kind::PastLimit, &self.pair.data, offset, 0, detail);
                break;
            }
            let scanned = scanner.verify(&section)?;
            sections.extend(section.behind(&scanned.frames.page.section));
            self.take(scanned);
        }
        whole.read_until(source.end())?;

        self.audit.frames = self.frames.len() as u64;
        self.audit.layout = Some(ends.layouts.names());
        if let Layouts::Inferred(layout) = ends.layouts {
            let detail = format!("the layout is {layout}");
            let file = &self.pair.data;
            self.audit
                .add(Kind::InferredLayout, file, FileOffset::START, 0, detail);
        }
        self.report_clock();
        self.report_records(source.end(), index.is_some());
        let all = self.audit.frames;
        match (index, index_source.and(self.pair.index_path())) {
            (Some(index), Some(name)) => self.report_entries(index, &name)?,
            (None, Some(name)) => {
                let detail = "the index is empty, ruined or from another recording";
                self.audit
                    .add(Kind::NoIndex, &name, FileOffset::START, all, detail);
            }
            (_, None) => {
                let detail = "the index is missing or unreadable";
                self.audit.add(
                    Kind::NoIndex,
                    &self.pair.data,
                    FileOffset::START,
                    all,
                    detail,
                );
            }
        }
        self.audit
            .findings
            .sort_by(|a, b| (&a.file, a.offset).cmp(&(&b.file, b.offset)));
        Ok(())
    }

    /// Damage lies between the intact frames around it. At the end of a file, it may reach to the end of
    /// the hour.
    fn place_in_time(&mut self) {
        for finding in &mut self.audit.findings {
            if finding.file != self.pair.data || finding.kind == Kind::NoIndex {
                continue;
            }
            let next = self
                .frames
                .partition_point(|frame| frame.offset < finding.offset);
            let before = self.frames[..next].last().map(|frame| frame.time);
            let mut last = next;
            if matches!(
                finding.kind,
                Kind::Omitted | Kind::WrongTime | Kind::Unreadable
            ) {
                last += finding.frames as usize;
            }
            let after = self.frames.get(last).map(|frame| frame.time);
            finding.times = match (before, after) {
                (Some(before), Some(after)) if before < after => Some(before..after),
                (Some(before), Some(after)) => Some(after.min(before)..after.max(before) + 1),
                (Some(before), None) => Some(before..before.hour().times().end),
                (None, Some(after)) => Some(after.hour().times().start..after + 1),
                (None, None) => None,
            };
        }
    }

    fn take(&mut self, scanned: Scanned) {
        let judgement = scanned.judgement;
        for frame in judgement.frames {
            if matches!(frame.verdict, Verdict::Intact | Verdict::LeftOut) {
                self.frames.push(frame.entry);
            }
        }
        for extent in scanned.extents {
            if let Extent::Unknown { kind, bytes } = extent
                && !judgement
                    .faults
                    .iter()
                    .any(|fault| fault.bytes.start == bytes.start)
                && self.unknown.len() < MAX_FINDINGS
            {
                self.unknown
                    .entry(kind)
                    .or_insert(Unknown {
                        first: bytes.start,
                        count: 0,
                    })
                    .count += 1;
            }
        }
        for fault in judgement.faults {
            fault.add_to(&mut self.faults);
        }
        self.right_entries.extend(judgement.right_entries);
    }

    /// Notes each step back, and each step forward far beyond the interval before it.
    fn report_clock(&mut self) {
        let mut interval = HOUR;
        for pair in self.frames.windows(2) {
            let step = pair[1].time - pair[0].time;
            if (0..=(10 * interval).clamp(10 * MINUTE, 2 * HOUR)).contains(&step) {
                interval = step;
                continue;
            }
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
                .add(Kind::ClockJump, &self.pair.data, pair[1].offset, 0, detail);
        }
    }

    fn report_records(&mut self, end: FileOffset, has_index: bool) {
        let file = &self.pair.data;
        for (kind, Unknown { first, count }) in &self.unknown {
            let detail = format!(
                "{count} record(s) of the unknown type \"{}\"",
                kind.escape_ascii()
            );
            self.audit
                .add(Kind::UnknownRecords, file, *first, 0, detail);
        }
        for fault in &self.faults {
            let kind = match fault.kind {
                FaultKind::Damaged if fault.bytes.end == end => Kind::Torn,
                FaultKind::Damaged => Kind::Damaged,
                FaultKind::LeftOut if !has_index => continue,
                FaultKind::LeftOut => Kind::Omitted,
                FaultKind::Foreign => Kind::Foreign,
                FaultKind::WrongTime => Kind::WrongTime,
                // The judge finds none of these.
                FaultKind::NoHeader | FaultKind::Unreadable | FaultKind::PastLimit => continue,
            };
            self.audit.add(
                kind,
                file,
                fault.bytes.start,
                fault.frames.max(1),
                fault.describe(end),
            );
        }
    }

    fn report_entries(&mut self, index: Index<'_>, name: &Path) -> io::Result<()> {
        if index.form.shift > 0 {
            let detail = "entries point at the JPEG, not at the header";
            self.audit
                .add(Kind::IndexAtJpeg, name, FileOffset::START, 0, detail);
        }
        self.right_entries.sort_unstable();
        let mut next = 0;
        for right in self.right_entries.iter().copied().chain([index.count()]) {
            if right > next {
                let detail = format!(
                    "{} index entries match no record, or are out of order",
                    right - next
                );
                self.audit.add(
                    Kind::BadEntries,
                    name,
                    index.offset_of(next),
                    right - next,
                    detail,
                );
            }
            next = right + 1;
        }
        let torn = index.source.end().0 % index.form.layout.size as u64;
        if torn > 0 {
            let offset = FileOffset(index.source.end().0 - torn);
            self.audit
                .add(Kind::BadEntries, name, offset, 0, "the last entry is torn");
        }
        Ok(())
    }
}
