//! `sdjfs verify`: every record against every index entry.

use std::io::{self, ErrorKind, Write};
use std::sync::Arc;

use serde_json::json;

use super::args::VerifyArgs;
use super::settings::no_recordings;
use super::{Ending, Outcome, progress};
use crate::archive::Archive;
use crate::format::FileOffset;
use crate::recording::Pair;
use crate::recording::audit::{Audit, Finding, Kind, audit};
use crate::support::paths::printable;
use crate::support::text::count;

#[derive(Default)]
struct Totals {
    recordings: u64,
    frames: u64,
    faults: u64,
    notes: u64,
    affected: u64,
    has_unread_folders: bool,
}

pub fn run(args: &VerifyArgs) -> Ending {
    let archive = Archive::open(&args.archive, args.source.settings()?)?;
    let mut pairs: Vec<Arc<Pair>> = Vec::new();
    for camera in archive.all_cameras()? {
        pairs.extend(archive.pairs(&camera)?);
    }
    if pairs.is_empty() {
        return Err(no_recordings(&args.archive, "check the path and --include").into());
    }

    let bar = progress::bar("Verifying", || total_bytes(&archive, &pairs));
    let mut totals = Totals {
        has_unread_folders: !archive.losses(|_, _| true).is_empty(),
        ..Totals::default()
    };
    let mut findings = Vec::new();
    for pair in &pairs {
        let audit = audit_of(&archive, pair, &|bytes| bar.inc(bytes));
        let frames = count(audit.frames, "frame");
        let layout = audit.layout.as_deref().unwrap_or("no layout");
        log::info!("{}: {frames}, {layout}", printable(&pair.data));
        totals.add(&audit);
        if args.json {
            findings.extend(audit.findings);
        } else {
            print(&text(pair, &audit))?;
        }
    }
    drop(bar);

    if args.json {
        print(&totals.json(&findings))?;
    } else {
        print(&totals.text())?;
    }
    if totals.faults > 0 || totals.has_unread_folders {
        return Ok(Outcome::Damage);
    }
    Ok(Outcome::Done)
}

fn total_bytes(archive: &Archive, pairs: &[Arc<Pair>]) -> u64 {
    let mut bytes = 0;
    for pair in pairs {
        if let Ok(file) = archive.store.root.join(&pair.data).metadata() {
            bytes += file.len();
        }
    }
    bytes
}

/// That a recording cannot be read is a finding like any other.
fn audit_of(archive: &Archive, pair: &Pair, advance: &dyn Fn(u64)) -> Audit {
    let problem = match audit(&archive.store, pair, advance) {
        Ok(audit) => return audit,
        Err(problem) => problem,
    };
    let finding = Finding {
        kind: Kind::Unreadable,
        file: pair.data.clone(),
        offset: FileOffset::START,
        frames: 0,
        times: None,
        detail: problem.to_string(),
    };
    Audit {
        findings: vec![finding],
        ..Audit::default()
    }
}

/// The verdict is in the exit status too, so a closed pipe does not end the work.
fn print(text: &str) -> io::Result<()> {
    match progress::suspend(|| io::stdout().write_all(text.as_bytes())) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn text(pair: &Pair, audit: &Audit) -> String {
    let mut text = String::new();
    for finding in &audit.findings {
        let file = printable(&finding.file);
        let offset = finding.offset;
        let is_fault = finding.kind.is_fault();
        let weight = if is_fault { "fault" } else { "note" };
        text += &format!("{file}: offset {offset}: {weight}: {}", finding.detail);
        if finding.frames > 0 {
            text += &format!(" ({} affected)", count(finding.frames, "frame"));
        }
        text.push('\n');
    }
    if audit.more_faults > 0 {
        let more = count(audit.more_faults, "more fault");
        text += &format!("{}: and {more}\n", printable(&pair.data));
    }
    text
}

impl Totals {
    fn add(&mut self, audit: &Audit) {
        self.recordings += 1;
        self.frames += audit.frames;
        self.faults += audit.more_faults;
        for finding in &audit.findings {
            if finding.kind.is_fault() {
                self.faults += 1;
            } else {
                self.notes += 1;
            }
            // Wrong entries and the frames that they omit are the same frames, and foreign
            // records are no frames of this archive.
            if !matches!(finding.kind, Kind::BadEntries | Kind::Foreign) {
                self.affected += finding.frames;
            }
        }
    }

    fn text(&self) -> String {
        let verdict = if self.faults > 0 {
            let faults = count(self.faults, "fault");
            format!("{faults} affecting {}", count(self.affected, "frame"))
        } else if self.has_unread_folders {
            "some folders could not be read".into()
        } else {
            "no damage".into()
        };
        let recordings = count(self.recordings, "recording");
        let frames = count(self.frames, "intact frame");
        let notes = count(self.notes, "note");
        format!("{recordings}, {frames}: {verdict}, {notes}\n")
    }

    fn json(&self, findings: &[Finding]) -> String {
        let mut faults = Vec::new();
        let mut notes = Vec::new();
        for finding in findings {
            let row = json!({
                "kind": finding.kind.name(),
                "file": finding.file.to_string_lossy(),
                "offset": finding.offset.0,
                "frames": finding.frames,
                "detail": finding.detail,
            });
            if finding.kind.is_fault() {
                faults.push(row);
            } else {
                notes.push(row);
            }
        }
        let report = json!({
            "recordings": self.recordings,
            "frames": self.frames,
            "fault_count": self.faults,
            "faults": faults,
            "notes": notes,
        });
        format!("{report:#}\n")
    }
}
