//! What a package's report says of one camera.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::copy::Original;
use super::originals::Taken;
use super::report::LossReport;
use crate::format::Time;
use crate::recording::Recording;
use crate::recording::audit::{AuditPlan, Finding, FindingKind, audit};
use crate::scan::FaultKind;
use crate::summary::{CameraClock, Gaps, ListedGap, Summary};
use crate::support::problem::Result;
use crate::support::text::{camera_title, isolated};
use crate::view::{Footage, Losses, Moment, View};

/// What was taken from one camera.
#[derive(Default)]
pub struct Exported {
    /// It has the frames that are in the package.
    pub summary: Option<Summary>,
    /// The times of the selected frames that could not be read.
    pub lost: Vec<Time>,
    /// The path of its first frame in the package.
    pub first_file: Option<PathBuf>,
    /// The recordings that list a selected frame, by their paths.
    pub recordings: BTreeMap<PathBuf, Taken>,
}

#[derive(Default, Serialize)]
pub struct CameraReport {
    pub name: String,
    pub frames: u64,
    pub first: Option<String>,
    pub last: Option<String>,
    /// What only the page for people needs: the path of its first frame, and the times of that and the last.
    #[serde(skip)]
    pub still: Option<PathBuf>,
    #[serde(skip)]
    pub span: Option<(Moment, Moment)>,
    pub layouts: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub camera_clock: Option<CameraClock>,
    pub gap_count: u64,
    /// The longest, in order of time.
    pub gaps: Vec<ListedGap>,
    /// Its losses, and then the faults that cost no footage.
    pub damage: Vec<Damage>,
    /// How many records in its recordings are of a type that sdjfs does not know.
    pub unknown_records: u64,
    /// The paths of two of its recordings that ran at the same time, and so may be of different cameras.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overlap: Option<[String; 2]>,
    /// Its losses as the page for people tells them.
    #[serde(skip)]
    pub losses: Vec<[String; 4]>,
}

#[derive(Serialize)]
pub struct Damage {
    pub kind: &'static str,
    pub file: String,
    pub offset: u64,
    pub frames: u64,
    /// `None` for a fault of a whole file.
    pub near: Option<String>,
    pub detail: String,
    #[serde(skip)]
    pub is_loss: bool,
}

impl CameraReport {
    /// The camera's recordings among the `sources`, which are sorted by name, are read again to find their faults.
    pub fn new(
        view: &Arc<View>,
        name: &Path,
        exported: Exported,
        losses: &Losses,
        sources: &[Original],
    ) -> Result<Self> {
        let zone = &view.options.zone;
        let mut report = Self {
            name: name.to_string_lossy().into_owned(),
            still: exported.first_file,
            ..Self::default()
        };
        let footage = view
            .archive
            .camera_named(name)
            .map(|one| view.footage(&one));
        let footage = footage.transpose()?;
        let overlap = footage.as_ref().and_then(Footage::overlap);
        report.overlap =
            overlap.map(|pair| pair.map(|one| one.name().to_string_lossy().into_owned()));
        let mut gaps = match footage {
            Some(footage) => Gaps::of(
                view,
                &footage,
                exported.summary.as_ref(),
                exported.lost,
                losses,
            ),
            None => Gaps::default(),
        };
        gaps.longest.sort_by_key(|gap| gap.from);
        report.gap_count = gaps.count;
        report.gaps = gaps.longest.iter().map(|gap| gap.listed(zone)).collect();
        if let Some(summary) = exported.summary {
            report.frames = summary.frames;
            report.first = Some(summary.first.rfc3339(zone));
            report.last = Some(summary.last.rfc3339(zone));
            report.span = Some((summary.first, summary.last));
            report.layouts = summary.layouts();
            report.camera_clock = summary.camera_clock();
        }
        for loss in losses.items().filter(|loss| loss.camera == name) {
            report.losses.push(super::losses::row(loss, view));
            let listed = LossReport::of(loss, view);
            report.damage.push(Damage {
                kind: listed.kind,
                file: listed.file,
                offset: loss.offset.0,
                frames: loss.frames.unwrap_or(0),
                near: listed.from,
                detail: listed.detail,
                is_loss: true,
            });
        }
        for (file, Taken { recording, .. }) in &exported.recordings {
            let source = sources
                .binary_search_by_key(&file, |source| &source.name)
                .map(|at| &sources[at]);
            if let Ok(source) = source
                && source.sum.is_some()
            {
                report.unknown_records += report.add_other_faults(view, name, recording)?;
            }
        }
        Ok(report)
    }

    /// Its name as a part of a sentence.
    pub fn title(&self) -> String {
        isolated(&camera_title(Path::new(&self.name)))
    }

    /// Adds the faults of `recording` that cost no footage, as far as they touch the selected times. Returns how many
    /// of its records are of an unknown type.
    fn add_other_faults(
        &mut self,
        view: &View,
        camera: &Path,
        recording: &Recording,
    ) -> Result<u64> {
        let clock = view.archive.clock.unwrap_or_default();
        let is_selected = |times: &Range<Time>| {
            let zone_offset = view.options.zone.offset(times.start, recording);
            view.options.selects_any_of(times, zone_offset)
        };
        let selected_times = |finding: &Finding| {
            let mut all = finding
                .times
                .iter()
                .map(|times| clock.correct_times(&times));
            all.find(is_selected)
        };
        let wants = |finding: &Finding| {
            let is_other_fault = finding.kind.is_fault()
                && !matches!(finding.kind, FindingKind::Fault(FaultKind::Lost(_)));
            is_other_fault && (finding.times.is_empty() || selected_times(finding).is_some())
        };
        let plan = AuditPlan {
            scrutiny: None,
            state: Some(recording.stats),
            wants: &wants,
            progress: &|_| {},
        };
        let audit = audit(&view.archive.store, &recording.pair, plan)?;
        for finding in audit.findings.kept {
            let near = selected_times(&finding).map(|times| view.moment(camera, times.start));
            self.damage.push(Damage {
                kind: finding.kind.name(),
                file: finding.file.to_string_lossy().into_owned(),
                offset: finding.offset.0,
                frames: finding.frames,
                near: near.map(|moment| moment.rfc3339(&view.options.zone)),
                detail: finding.detail,
                is_loss: false,
            });
        }
        Ok(audit.unknown_records)
    }
}
