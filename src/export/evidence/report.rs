//! What a package's report says. Its fields are the keys of `report.json`.

use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};

use super::originals;
use crate::export::Interrupt;
use crate::export::destination::Counts;
use crate::format::SECOND;
use crate::recording::Recording;
use crate::recording::audit::{Finding, audit};
use crate::summary::{CameraClock, Summary};
use crate::support::paths::printable;
use crate::support::problem::Result;
use crate::support::text::hex;
use crate::view::{Moment, View, Zone};

const NOTICES: [&str; 4] = [
    "The originals are whole files, so they hold footage outside the selection.",
    "Times come from the recorder's clock. sdjfs cannot tell whether that clock, or an offset that it was given, is right.",
    "The checksums show whether a file has changed since this export. They say nothing of the time before it, and the recorder's format has no checksum or signature of its own.",
    "This report is not a certification. It records what a program did, and neither it nor the program has been certified by anyone.",
];

/// One option that shapes the view.
#[derive(Clone, Serialize)]
pub struct Setting {
    pub option: &'static str,
    pub value: Option<String>,
    /// How it changes bytes or times, if it does.
    pub changes: Option<String>,
}

/// What a package is made for.
#[derive(Serialize)]
pub struct Request {
    pub archive: String,
    pub options: Vec<Setting>,
}

#[derive(Serialize)]
pub struct Report {
    pub version: &'static str,
    pub exported: String,
    #[serde(flatten)]
    pub request: Request,
    pub zone: String,
    /// Seconds that were added to each recorded time.
    pub clock_offset: f64,
    pub clock: String,
    /// In `frames/`.
    pub files: u64,
    pub cameras: Vec<Camera>,
    /// The messages about whatever could not be exported.
    pub skipped: Vec<String>,
    pub sources: Vec<Source>,
    pub notices: [&'static str; 4],
}

#[derive(Serialize)]
pub struct Camera {
    pub name: String,
    pub frames: u64,
    pub first: String,
    pub last: String,
    pub layouts: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub camera_clock: Option<CameraClock>,
    pub gap_count: u64,
    /// The longest, in order of time.
    pub gaps: Vec<Gap>,
    pub damage: Vec<Damage>,
}

#[derive(Serialize)]
pub struct Gap {
    pub from: String,
    pub to: String,
    pub seconds: f64,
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
}

#[derive(Serialize)]
pub struct Source {
    pub path: String,
    pub size: u64,
    pub modified: String,
    pub sha256: String,
}

impl Request {
    pub fn new(view: &View, options: Vec<Setting>) -> Self {
        let archive = printable(&view.archive.store.root);
        Self { archive, options }
    }

    pub fn json(&self) -> Value {
        json!(self)
    }

    /// Whether two requests or reports ask for the same. How an option is described may differ between
    /// versions, and the disk may be mounted elsewhere: the files themselves are compared anyway.
    pub fn is_same(one: &Value, other: &Value) -> bool {
        let options = |request: &Value| -> Option<Vec<Value>> {
            let all = request["options"].as_array()?.iter();
            Some(
                all.map(|one| json!([one["option"], one["value"]]))
                    .collect(),
            )
        };
        options(one) == options(other)
    }
}

impl Report {
    /// Checks the originals in `copies` for damage.
    pub fn new(
        request: Request,
        view: &View,
        summaries: &[Summary],
        sources: Vec<originals::Source>,
        counts: Counts,
        copies: &Path,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let store = view.archive.store.for_copy_in(copies);
        let mut cameras = Vec::new();
        for summary in summaries {
            let mut camera = Camera::of(summary, &view.options.zone);
            for recording in summary.recordings.values() {
                interrupt.check()?;
                for finding in audit(&store, &recording.pair, &|_| {})?.findings {
                    camera.damage.extend(Damage::of(finding, recording, view));
                }
            }
            cameras.push(camera);
        }
        let clock = view.archive.clock;
        Ok(Self {
            version: env!("CARGO_PKG_VERSION"),
            exported: Moment::utc_text(std::time::SystemTime::now().into()),
            request,
            zone: view.options.zone.to_string(),
            clock_offset: clock.unwrap_or_default().0 as f64 / SECOND as f64,
            clock: match clock {
                Some(clock) => clock.in_words(),
                None => "No clock offset was given, so every time is as recorded.".to_owned(),
            },
            files: counts.written + counts.present,
            cameras,
            skipped: Vec::new(),
            sources: sources.iter().map(Source::of).collect(),
            notices: NOTICES,
        })
    }

    pub fn json(&self) -> String {
        format!("{:#}\n", json!(self))
    }
}

impl Camera {
    fn of(summary: &Summary, zone: &Zone) -> Self {
        let mut longest = summary.intervals.longest_gaps();
        longest.sort_by_key(|gap| gap.from);
        let mut gaps = Vec::new();
        for gap in longest {
            gaps.push(Gap {
                from: gap.from.rfc3339(zone),
                to: gap.to.rfc3339(zone),
                seconds: gap.millis as f64 / SECOND as f64,
            });
        }
        Self {
            name: summary.name.to_string_lossy().into_owned(),
            frames: summary.frames,
            first: summary.first.rfc3339(zone),
            last: summary.last.rfc3339(zone),
            layouts: summary.layouts.iter().cloned().collect(),
            camera_clock: summary.camera_clock,
            gap_count: summary.intervals.gap_totals().count,
            gaps,
            damage: Vec::new(),
        }
    }
}

impl Damage {
    /// `None` for a note, and for a fault that lies outside the selected times.
    fn of(finding: Finding, recording: &Recording, view: &View) -> Option<Self> {
        if !finding.kind.is_fault() {
            return None;
        }
        let mut near = None;
        if let Some(recorded) = &finding.times {
            let clock = view.archive.clock.unwrap_or_default();
            let times = clock.correct(recorded.start)..clock.correct(recorded.end);
            if !view.options.selects_any_of(&times, recording) {
                return None;
            }
            let moment = Moment {
                time: times.start,
                zone_offset: view.options.zone.offset(times.start, recording),
            };
            near = Some(moment.rfc3339(&view.options.zone));
        }
        Some(Self {
            kind: finding.kind.name(),
            file: finding.file.to_string_lossy().into_owned(),
            offset: finding.offset.0,
            frames: finding.frames,
            near,
            detail: finding.detail,
        })
    }
}

impl Source {
    fn of(original: &originals::Source) -> Self {
        Self {
            path: original.name.to_string_lossy().into_owned(),
            size: original.stat.len,
            modified: Moment::utc_text(original.stat.modified.into()),
            sha256: hex(&original.sum),
        }
    }
}
