//! `sdjfs verify`: every record against every index entry.

use std::io::{self, ErrorKind, Write};
use std::sync::Arc;

use serde_json::{Value, json};

use super::args::VerifyArgs;
use super::settings::no_recordings;
use super::{Ending, Outcome, progress, units};
use crate::recording::Pair;
use crate::recording::audit::{Audit, Finding, Kind, audit};
use crate::support::paths::printable;
use crate::support::problem::anything_skipped;

#[derive(Default)]
struct Totals {
    frames: u64,
    faults: u64,
    notes: u64,
    affected: u64,
}

pub fn run(args: &VerifyArgs) -> Ending {
    let archive = args.source.open(&args.archive, 0, None)?;
    let mut pairs: Vec<Arc<Pair>> = Vec::new();
    for camera in archive.all_cameras()? {
        pairs.extend(archive.pairs(&camera)?);
    }
    if pairs.is_empty() {
        return Err(no_recordings(&args.archive, "check the path and --include").into());
    }
    let size = |pair: &Arc<Pair>| {
        archive
            .store
            .root
            .join(&pair.data)
            .metadata()
            .map_or(0, |file| file.len())
    };
    let bar = progress::bar("Verifying", || pairs.iter().map(size).sum());
    let (mut totals, mut rows) = (Totals::default(), Vec::new());
    for pair in &pairs {
        let audit =
            audit(&archive.store, pair, &|bytes| bar.inc(bytes)).unwrap_or_else(|problem| {
                let finding = Finding {
                    kind: Kind::Unreadable,
                    file: pair.data.clone(),
                    offset: 0,
                    frames: 0,
                    detail: problem.to_string(),
                };
                Audit {
                    findings: vec![finding],
                    ..Audit::default()
                }
            });
        log::info!(
            "{}: {}, {}",
            printable(&pair.data),
            units::count(audit.frames, "frame"),
            audit.layout.as_deref().unwrap_or("no layout")
        );
        totals.add(&audit);
        if args.json {
            rows.extend(audit.findings);
        } else {
            print(&text(pair, &audit))?;
        }
    }
    drop(bar);
    print(&if args.json {
        totals.json(pairs.len(), &rows)
    } else {
        totals.text(pairs.len())
    })?;
    Ok(if totals.faults > 0 || anything_skipped() {
        Outcome::Damage
    } else {
        Outcome::Done
    })
}

/// The verdict is in the exit status too, so a closed pipe does not end the work.
fn print(text: &str) -> io::Result<()> {
    match progress::suspend(|| io::stdout().write_all(text.as_bytes())) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn text(pair: &Pair, audit: &Audit) -> String {
    let line = |Finding {
                    kind,
                    file,
                    offset,
                    frames,
                    detail,
                }: &Finding| {
        let affected = if *frames > 0 {
            format!(" ({} affected)", units::count(*frames, "frame"))
        } else {
            String::new()
        };
        format!(
            "{}: offset {offset}: {}: {detail}{affected}\n",
            printable(file),
            if kind.is_fault() { "fault" } else { "note" }
        )
    };
    let more = (audit.more_faults > 0).then(|| {
        format!(
            "{}: and {}\n",
            printable(&pair.data),
            units::count(audit.more_faults, "more fault")
        )
    });
    audit.findings.iter().map(line).chain(more).collect()
}

fn name(kind: Kind) -> &'static str {
    match kind {
        Kind::NoLayout => "no-layout",
        Kind::Unreadable => "unreadable",
        Kind::Damaged => "damaged",
        Kind::Torn => "torn",
        Kind::NoIndex => "no-index",
        Kind::BadEntries => "bad-entries",
        Kind::Omitted => "omitted",
        Kind::UnknownRecords => "unknown-records",
        Kind::ClockJump => "clock-jump",
        Kind::IndexAtJpeg => "index-at-jpeg",
    }
}

impl Totals {
    fn add(&mut self, audit: &Audit) {
        let faults = audit
            .findings
            .iter()
            .filter(|finding| finding.kind.is_fault())
            .count() as u64;
        self.frames += audit.frames;
        self.faults += faults + audit.more_faults;
        self.notes += audit.findings.len() as u64 - faults;
        // Wrong entries and the frames that they omit are the same frames.
        self.affected += audit
            .findings
            .iter()
            .filter(|finding| finding.kind != Kind::BadEntries)
            .map(|finding| finding.frames)
            .sum::<u64>();
    }

    fn text(&self, recordings: usize) -> String {
        let verdict = match self.faults {
            0 if anything_skipped() => "some folders could not be read".into(),
            0 => "no damage".into(),
            faults => format!(
                "{} affecting {}",
                units::count(faults, "fault"),
                units::count(self.affected, "frame")
            ),
        };
        let (recordings, frames) = (
            units::count(recordings as u64, "recording"),
            units::count(self.frames, "intact frame"),
        );
        format!(
            "{recordings}, {frames}: {verdict}, {}\n",
            units::count(self.notes, "note")
        )
    }

    fn json(&self, recordings: usize, findings: &[Finding]) -> String {
        let rows = |faults: bool| -> Vec<Value> {
            let row = |Finding {
                           kind,
                           file,
                           offset,
                           frames,
                           detail,
                       }: &Finding| json!({"kind": name(*kind), "file": file.to_string_lossy(), "offset": offset, "frames": frames, "detail": detail});
            findings
                .iter()
                .filter(|finding| finding.kind.is_fault() == faults)
                .map(row)
                .collect()
        };
        let report = json!({"recordings": recordings, "frames": self.frames, "fault_count": self.faults, "faults": rows(true), "notes": rows(false)});
        format!("{report:#}\n")
    }
}
