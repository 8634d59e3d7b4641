//! Reads a whole recording, and reports what the scanner finds in it and what is wrong with its pictures.

mod bug_report;
mod finding;
mod read_through;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use parking_lot::Mutex;

use self::bug_report::bug_report;
pub use self::finding::{Finding, FindingKind, Findings, Totals};
use self::read_through::ReadThrough;
use super::{Fingerprints, Loss, LossKind, OpenError, Pair, PairStats, Store};
use crate::disk::{DiskFile, Source};
use crate::format::{
    Entry, FileOffset, Flaw, HOUR, Layouts, MINUTE, SECOND, Scrutiny, check_picture,
};
use crate::scan::ends::Ends;
use crate::scan::index::Index;
use crate::scan::judge::Verdict;
use crate::scan::walk::{Extent, Record, Records};
use crate::scan::{Fault, FaultKind, LOOK_BACK, Scanned, Scanner};
use crate::support::limits::LIMITS;
use crate::support::parallel;
use crate::support::problem::{At, Result};

/// So many unknown types of record are told apart.
const MAX_TYPES: usize = 1000;

/// How a recording is audited.
#[derive(Clone, Copy)]
pub struct AuditPlan<'a> {
    /// `None` if pictures are not looked into.
    pub scrutiny: Option<Scrutiny>,
    /// The state up to which the files are read, if not their present one.
    pub state: Option<PairStats>,
    /// Other findings are neither kept nor counted.
    pub wants: &'a dyn Fn(&Finding) -> bool,
    /// It is told each number of bytes that were read.
    pub progress: &'a dyn Fn(u64),
}

#[derive(Debug, Default)]
pub struct Audit {
    pub frames: u64,
    pub layout: Option<String>,
    /// How many records are of a type that holds no picture.
    pub unknown_records: u64,
    /// `None` if it has no frame.
    pub fingerprints: Option<Fingerprints>,
    pub findings: Findings,
}

impl Audit {
    /// That a file or a folder gives nothing to audit is a finding like any other.
    pub fn of_loss(store: &Store, loss: &Loss) -> Self {
        let file = store.name_of(&loss.problem.file);
        let finding = Finding::new(FindingKind::lost(loss.kind), file, loss.problem.to_string());
        let mut audit = Self::default();
        audit
            .findings
            .add(finding.affecting(loss.frames.unwrap_or(0)));
        audit
    }
}

pub fn audit(store: &Store, pair: &Pair, plan: AuditPlan<'_>) -> Result<Audit> {
    let path = store.path(&pair.data);
    let opened = match pair.open_data(store) {
        Ok(opened) => opened.up_to(plan.state.map(|state| state.data)),
        Err(OpenError::NothingThere) => return Err(io::ErrorKind::NotFound).at(&path),
        Err(OpenError::Lost(loss)) => return Ok(Audit::of_loss(store, &loss)),
    };
    let source = opened.source();
    let opened_index = pair.open_index(store).unwrap_or_default();
    let opened_index =
        opened_index.map(|index| index.up_to(plan.state.and_then(|state| state.index)));
    let index = opened_index.as_ref().map(DiskFile::source);
    let index = index.as_ref().map(|index| index as &dyn Source);
    let mut auditor = Auditor {
        pair,
        plan,
        uses_index: store.use_index,
        audit: Audit::default(),
        frames: Vec::new(),
        faults: Vec::new(),
        right_entries: Vec::new(),
        unknown: BTreeMap::new(),
    };
    if let Some(ends) = pair.find_ends(store, &source).at(&path)?.ends {
        opened.expect_sequential_reads();
        auditor.run(&source, index, &ends).at(&path)?;
    } else if opened.stat.len > 0 || matches!(index, Some(index) if index.end() > FileOffset::START)
    {
        let report = bug_report(&source, index).at(&path)?;
        auditor.add(Finding::new(
            FindingKind::lost(LossKind::NoLayout),
            &pair.data,
            report,
        ));
    } else if let OpenError::Lost(loss) = pair.no_frames(store, &source, opened.stat) {
        return Ok(Audit::of_loss(store, &loss));
    }
    auditor.report_bad_sectors(&source);
    let mut audit = auditor.audit;
    audit
        .findings
        .kept
        .sort_by(|a, b| (&a.file, a.offset).cmp(&(&b.file, b.offset)));
    Ok(audit)
}

struct Auditor<'a> {
    pair: &'a Pair,
    plan: AuditPlan<'a>,
    uses_index: bool,
    audit: Audit,
    /// The intact frames, in file order.
    frames: Vec<Entry>,
    /// The latest faults, which the next page may continue.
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
    fn add(&mut self, finding: Finding) {
        if (self.plan.wants)(&finding) {
            self.audit.findings.add(finding);
        }
    }

    /// A finding about the `.sdj`.
    fn finding(&self, kind: FindingKind, detail: impl Into<String>) -> Finding {
        Finding::new(kind, &self.pair.data, detail)
    }

    fn run(
        &mut self,
        source: &dyn Source,
        index_source: Option<&dyn Source>,
        ends: &Ends,
    ) -> io::Result<()> {
        let data = Records {
            source,
            layouts: ends.layouts,
        };
        let index = match index_source {
            Some(index) => Index::fit(index, data, ends)?,
            None => None,
        };
        let scanner = Scanner { data, index, ends };
        let flaws = with_picture_check(self.plan.scrutiny, |check| self.scan(scanner, check))?;

        self.audit.frames = self.frames.len() as u64;
        self.audit.fingerprints = Some(Fingerprints::of(ends, source)?);
        self.audit.layout = Some(ends.layouts.names());
        if let Layouts::Inferred(layout) = ends.layouts {
            self.add(self.finding(
                FindingKind::InferredLayout,
                format!("the layout is {layout}"),
            ));
        }
        self.report_pictures(flaws);
        self.report_clock();
        self.report_unknown_records();
        let all = self.audit.frames;
        match (index, index_source.and(self.pair.index_path())) {
            (Some(index), Some(name)) => self.report_entries(index, &name),
            (None, Some(name)) => {
                let detail = "the index is empty, ruined or from another recording";
                self.add(Finding::new(FindingKind::NoIndex, &name, detail).affecting(all));
            }
            (_, None) if self.uses_index => {
                let detail = "the index is missing or unreadable";
                self.add(self.finding(FindingKind::NoIndex, detail).affecting(all));
            }
            (_, None) => {}
        }
        Ok(())
    }

    /// Reads every byte and verifies every page. Each picture goes to `check` with its record's offset.
    fn scan(&mut self, scanner: Scanner<'_>, check: PictureCheck<'_>) -> io::Result<()> {
        let mut sections = scanner.sections(0, FileOffset::START)?;
        sections.reverse();
        let whole = ReadThrough::new(scanner.data.source, self.plan.progress)?;
        let mut scanner = scanner;
        scanner.data.source = &whole;
        let mut visit =
            |record: &Record| whole.lend(record.jpeg(), |jpeg| check(record.offset, jpeg));
        while let Some(section) = sections.pop() {
            if self.frames.len() as u64 >= LIMITS.frames {
                let most = LIMITS.frames;
                let detail =
                    format!("the rest is not verified: it lies past the limit of {most} frames");
                let finding = self.finding(FindingKind::lost(LossKind::PastLimit), detail);
                self.add(finding.at(section.bytes.start));
                break;
            }
            let scanned = scanner.verify_and_visit(&section, &mut visit)?;
            sections.extend(section.behind(&scanned.frames.page.section));
            self.take(scanned);
            self.report_faults(scanner, LOOK_BACK);
        }
        self.report_faults(scanner, 0);
        whole.read_until(whole.end())
    }

    fn take(&mut self, scanned: Scanned) {
        let judgement = scanned.judgement;
        for frame in judgement.frames {
            if matches!(frame.verdict, Verdict::Intact | Verdict::LeftOut) {
                self.frames.push(frame.entry);
            }
        }
        let is_fault = |offset: FileOffset| {
            let faults = &judgement.faults;
            faults
                .binary_search_by_key(&offset, |fault| fault.bytes.start)
                .is_ok()
        };
        for extent in scanned.extents {
            if let Extent::Unknown { kind, bytes } = extent
                && !is_fault(bytes.start)
            {
                self.audit.unknown_records += 1;
                if self.unknown.len() < MAX_TYPES {
                    let first = bytes.start;
                    self.unknown
                        .entry(kind)
                        .or_insert(Unknown { first, count: 0 })
                        .count += 1;
                }
            }
        }
        for fault in judgement.faults {
            fault.add_to(&mut self.faults);
        }
        self.right_entries.extend(judgement.right_entries);
    }

    /// Reports all faults but the last few, which are `held_back`.
    fn report_faults(&mut self, scanner: Scanner<'_>, held_back: usize) {
        let end = scanner.data.source.end();
        let later = self
            .faults
            .split_off(self.faults.len().saturating_sub(held_back));
        for fault in std::mem::replace(&mut self.faults, later) {
            if fault.kind == FaultKind::LeftOut && scanner.index.is_none() {
                continue;
            }
            let kind = FindingKind::Fault(fault.kind_in(end));
            let finding = self.finding(kind, fault.describe(end));
            self.add(Finding {
                times: fault.times,
                ..finding.at(fault.bytes.start).affecting(fault.frames.max(1))
            });
        }
    }

    /// A foreign record's picture is no picture of this recording.
    fn report_pictures(&mut self, flaws: BTreeMap<FileOffset, Flaw>) {
        for (offset, flaw) in flaws {
            if self
                .frames
                .binary_search_by_key(&offset, |frame| frame.offset)
                .is_ok()
            {
                let finding =
                    self.finding(FindingKind::lost(LossKind::BadPicture), flaw.to_string());
                self.add(finding.at(offset).affecting(1));
            }
        }
    }

    fn report_bad_sectors(&mut self, source: &dyn Source) {
        for bytes in source.unreadable() {
            let behind = self
                .frames
                .partition_point(|frame| frame.offset <= bytes.start);
            let beyond = self
                .frames
                .partition_point(|frame| frame.offset < bytes.end);
            let frames = (beyond - behind.saturating_sub(1)) as u64;
            let detail = format!("{} bytes cannot be read", bytes.end - bytes.start);
            let finding = self.finding(FindingKind::lost(LossKind::Unreadable), detail);
            self.add(finding.at(bytes.start).affecting(frames));
        }
    }

    /// Notes each step back, and each step forward far beyond the interval before it.
    fn report_clock(&mut self) {
        let mut interval = HOUR;
        for at in 1..self.frames.len() {
            let step = self.frames[at].time - self.frames[at - 1].time;
            if (0..=(10 * interval).clamp(10 * MINUTE, 2 * HOUR)).contains(&step) {
                interval = step;
                continue;
            }
            let how = if step < 0 {
                "goes back"
            } else {
                "jumps or pauses"
            };
            let seconds = step.abs() as f64 / SECOND as f64;
            let detail = format!("the clock {how} by {seconds:.3} s");
            self.add(
                self.finding(FindingKind::ClockJump, detail)
                    .at(self.frames[at].offset),
            );
        }
    }

    fn report_unknown_records(&mut self) {
        for (kind, Unknown { first, count }) in std::mem::take(&mut self.unknown) {
            let kind = kind.escape_ascii();
            let detail = format!("{count} record(s) of the unknown type \"{kind}\"");
            self.add(self.finding(FindingKind::UnknownRecords, detail).at(first));
        }
    }

    fn report_entries(&mut self, index: Index<'_>, name: &Path) {
        if index.form.shift > 0 {
            let detail = "entries point at the JPEG, not at the header";
            self.add(Finding::new(FindingKind::IndexAtJpeg, name, detail));
        }
        let mut right_entries = std::mem::take(&mut self.right_entries);
        right_entries.sort_unstable();
        let mut next = 0;
        for right in right_entries.into_iter().chain([index.count()]) {
            if right > next {
                let count = right - next;
                let detail = format!("{count} index entries match no record, or are out of order");
                let finding = Finding::new(FindingKind::BadEntries, name, detail);
                self.add(finding.at(index.offset_of(next)).affecting(count));
            }
            next = right + 1;
        }
        let torn = index.source.end().0 % index.form.layout.size as u64;
        if torn > 0 {
            let finding = Finding::new(FindingKind::BadEntries, name, "the last entry is torn");
            self.add(finding.at(FileOffset(index.source.end().0 - torn)));
        }
    }
}

/// It takes a picture and the offset of its record.
type PictureCheck<'a> = &'a mut dyn FnMut(FileOffset, &[u8]);

/// Runs `read`, and returns the flaws of the pictures that it has passed to its check. Decoding is far
/// slower than reading, so it is done on every core while the reading goes on.
fn with_picture_check(
    scrutiny: Option<Scrutiny>,
    read: impl FnOnce(PictureCheck<'_>) -> io::Result<()>,
) -> io::Result<BTreeMap<FileOffset, Flaw>> {
    let flaws = Mutex::new(BTreeMap::new());
    let mut check = |offset: FileOffset, jpeg: &[u8]| {
        if let Some(Err(flaw)) = scrutiny.map(|scrutiny| check_picture(jpeg, scrutiny)) {
            flaws.lock().insert(offset, flaw);
        }
    };
    if scrutiny == Some(Scrutiny::Decode) {
        parallel::pipeline(
            |send| read(&mut |offset, jpeg| send((offset, jpeg.to_vec()))),
            |(offset, jpeg): (FileOffset, Vec<u8>)| check(offset, &jpeg),
        )?;
    } else {
        read(&mut check)?;
    }
    Ok(flaws.into_inner())
}
