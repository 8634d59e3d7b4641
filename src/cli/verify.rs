//! `sdjfs verify`: every record against every index entry, and every picture.

use std::collections::HashMap;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use super::args::VerifyArgs;
use super::settings::no_recordings;
use super::{Ending, Outcome, progress};
use crate::archive::{Archive, file_times};
use crate::format::{Scrutiny, Time};
use crate::recording::audit::{Audit, AuditPlan, Finding, FindingKind, Totals, audit};
use crate::recording::{Fingerprint, Fingerprints, Pair};
use crate::support::paths::printable;
use crate::support::problem::Problem;
use crate::support::text::count;

/// What has been found so far.
#[derive(Default)]
struct VerifyReport {
    recordings: u64,
    frames: u64,
    totals: Totals,
    /// They are kept only for JSON. Text is printed as it comes.
    findings: Vec<Finding>,
}

pub fn run(args: &VerifyArgs) -> Ending {
    let archive = Archive::open(&args.archive, args.source.settings()?)?;
    archive.check_choice(&args.archive)?;
    if !archive.has_recorder_files()? {
        return Err(no_recordings(&args.archive, "check the path, --include and --exclude").into());
    }
    let mut report = VerifyReport::default();
    let mut pairs_by_camera: Vec<Vec<Arc<Pair>>> = Vec::new();
    for camera in archive.all_cameras()? {
        pairs_by_camera.push(archive.pairs(&camera)?);
        for file in archive.lost_unopened(&camera)? {
            // One finding stands for the file, however many stretches of time its index has.
            if let Some(loss) = archive.dated(&file).first() {
                report.add(Audit::of_loss(&archive.store, loss), args.json)?;
            }
        }
    }

    for (name, note) in archive.passed_over()? {
        report.add_note(FindingKind::PassedOver, &name, note, args.json)?;
    }

    let len = |pair: &Arc<Pair>| {
        archive
            .store
            .path(&pair.data)
            .metadata()
            .map_or(0, |file| file.len())
    };
    let bar = progress::bar("Verifying", || {
        pairs_by_camera.iter().flatten().map(len).sum()
    });
    let plan = AuditPlan {
        scrutiny: Some(if args.pictures {
            Scrutiny::Decode
        } else {
            Scrutiny::Search
        }),
        state: None,
        wants: &|_| true,
        progress: &|bytes| bar.inc(bytes),
    };
    for pairs in &pairs_by_camera {
        let mut seen: HashMap<Fingerprint, &Path> = HashMap::new();
        for pair in pairs {
            let failed = |problem: Problem| Audit::of_loss(&archive.store, &problem.into());
            let mut audit = audit(&archive.store, pair, plan).unwrap_or_else(failed);
            if let Some(Fingerprints { first, last }) = audit.fingerprints {
                let owners = [first, last].map(|record| *seen.entry(record).or_insert(&pair.data));
                if let Some(other) = owners.into_iter().find(|owner| *owner != pair.data) {
                    audit.findings.add(note_of_copy([other, &pair.data]));
                }
            }
            report.add_recording(&pair.data, audit, args.json)?;
        }
        for misfit in file_times::misfits(&archive.store, pairs) {
            let (first, last, modified) = (
                misfit.first_time,
                misfit.last_time,
                Time::from(misfit.stat.modified),
            );
            let note = format!(
                "its frames reach from {first} to {last}, which does not fit its file time of {modified}"
            );
            report.add_note(FindingKind::FileTime, &misfit.pair.data, &note, args.json)?;
        }
    }
    drop(bar);

    print(&if args.json {
        report.json()
    } else {
        report.text()
    })?;
    Ok(Outcome::Damage.only_if(report.totals.faults > 0))
}

fn note_of_copy(mut files: [&Path; 2]) -> Finding {
    // A file manager gives a copy the longer name.
    files.sort_by_key(|file| file.as_os_str().len());
    let [original, copy] = files;
    Finding::new(
        FindingKind::Copy,
        copy,
        format!("a copy of {}", printable(original)),
    )
}

/// The verdict is in the exit status too, so a closed pipe does not end the work.
fn print(text: &str) -> io::Result<()> {
    match progress::suspend(|| io::stdout().write_all(text.as_bytes())) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn line(finding: &Finding) -> String {
    let file = printable(&finding.file);
    let offset = finding.offset;
    let is_fault = finding.kind.is_fault();
    let weight = if is_fault { "fault" } else { "note" };
    let mut line = format!("{file}: offset {offset}: {weight}: {}", finding.detail);
    if finding.frames > 0 {
        line += &format!(" ({} affected)", count(finding.frames, "frame"));
    }
    line + "\n"
}

impl VerifyReport {
    fn add_recording(&mut self, file: &Path, audit: Audit, is_json: bool) -> io::Result<()> {
        let frames = count(audit.frames, "frame");
        let layout = audit.layout.as_deref().unwrap_or("no layout");
        log::info!("{}: {frames}, {layout}", printable(file));
        let not_kept = audit.findings.faults_not_kept();
        self.recordings += 1;
        self.add(audit, is_json)?;
        if not_kept > 0 && !is_json {
            let more = count(not_kept, "more fault");
            print(&format!("{}: and {more}\n", printable(file)))?;
        }
        Ok(())
    }

    fn add_note(
        &mut self,
        kind: FindingKind,
        file: &Path,
        note: &str,
        is_json: bool,
    ) -> io::Result<()> {
        let mut audit = Audit::default();
        audit.findings.add(Finding::new(kind, file, note));
        self.add(audit, is_json)
    }

    fn add(&mut self, audit: Audit, is_json: bool) -> io::Result<()> {
        self.frames += audit.frames;
        self.totals += audit.findings.totals;
        if is_json {
            self.findings.extend(audit.findings.kept);
            return Ok(());
        }
        print(&String::from_iter(audit.findings.kept.iter().map(line)))
    }

    fn text(&self) -> String {
        let Totals {
            faults,
            notes,
            affected_frames,
        } = self.totals;
        let mut verdict = "no damage".to_owned();
        if faults > 0 {
            verdict = format!(
                "{} affecting {}",
                count(faults, "fault"),
                count(affected_frames, "frame")
            );
        }
        let recordings = count(self.recordings, "recording");
        let frames = count(self.frames, "intact frame");
        let notes = count(notes, "note");
        format!("{recordings}, {frames}: {verdict}, {notes}\n")
    }

    fn json(&self) -> String {
        let mut faults = Vec::new();
        let mut notes = Vec::new();
        for finding in &self.findings {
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
            "fault_count": self.totals.faults,
            "faults": faults,
            "notes": notes,
        });
        format!("{report:#}\n")
    }
}
