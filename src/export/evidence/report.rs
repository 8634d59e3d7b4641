//! What a package's report says. Its fields are the keys of `report.json`.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::ORIGINALS;
use super::camera::CameraReport;
use super::copy::Original;
use super::originals::Originals;
use super::recovered::Recovery;
use crate::disk::Bytes;
use crate::export::destination::Counts;
use crate::format::SECOND;
use crate::recording::Loss;
use crate::support::paths::{last_part, resolve};
use crate::support::problem::{At, Result};
use crate::support::text::hex;
use crate::view::{Losses, Moment, View};

/// The version of the package's format. Format 1 had no such number, and held whole originals.
const FORMAT: u32 = 2;

const NOTICES: [&str; 3] = [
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
    format: u32,
    started: String,
    /// The last part of the archive's path.
    pub archive: String,
    pub options: Vec<Setting>,
    pub notes: Vec<String>,
}

/// The files that the page for people leads to, by their paths in the package.
pub struct Links {
    pub clip: Option<&'static str>,
    pub viewer: Option<PathBuf>,
}

#[derive(Serialize)]
pub struct Report {
    pub version: &'static str,
    /// The commit that the program was built from, if that is known.
    pub commit: Option<&'static str>,
    pub exported: String,
    #[serde(flatten)]
    pub request: Request,
    pub zone: String,
    /// Seconds that were added to each recorded time.
    pub clock_offset: f64,
    pub clock: String,
    /// In `frames/`.
    pub files: u64,
    pub cameras: Vec<CameraReport>,
    pub losses: Vec<LossReport>,
    /// The same losses as messages.
    pub skipped: Vec<String>,
    pub sources: Vec<SourceReport>,
    /// Whether the originals hold more than the selection, in words.
    pub originals: String,
    /// Whether `sdjfs recover` wrote any of the sources. The package then has their rows of `recovered.csv`.
    pub recovered: bool,
    /// Whether that recovery has left no list of its losses, so that `losses` may lack some.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub losses_unknown: bool,
    /// Why the package has no clip, if one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_clip: Option<String>,
    pub notices: [&'static str; 3],
    #[serde(skip)]
    pub links: Links,
}

#[derive(Serialize)]
pub struct LossReport {
    pub camera: String,
    pub file: String,
    pub kind: &'static str,
    pub detail: String,
    /// The first and the last millisecond that a lost frame may have.
    pub from: Option<String>,
    pub to: Option<String>,
    pub frames: Option<u64>,
}

#[derive(Serialize)]
pub struct SourceReport {
    pub path: String,
    /// The path of its copy, if the disk could not hold that under `originals/` and the same name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copy: Option<String>,
    pub size: u64,
    pub modified: String,
    /// `None` if a part of the file that was not taken cannot be read.
    pub sha256: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excerpt: Option<Vec<Excerpt>>,
    /// Whether the recorder was still writing to it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub growing: bool,
    /// Its path on the disk that it was recovered from, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub was: Option<String>,
}

#[derive(Serialize)]
pub struct Excerpt {
    offset: u64,
    pub length: u64,
}

impl Request {
    pub fn new(
        archive: &Path,
        options: Vec<Setting>,
        notes: Vec<String>,
        started: Timestamp,
    ) -> Result<Self> {
        Ok(Self {
            format: FORMAT,
            started: started.to_string(),
            archive: last_part(&resolve(archive, None).at(archive)?),
            options,
            notes,
        })
    }

    pub fn json(&self) -> Value {
        json!(self)
    }

    /// Whether two requests or reports ask for the same. How an option is described may differ between
    /// versions, and the disk may be mounted elsewhere: the files themselves are compared anyway.
    pub fn is_same(earlier: &Value, other: &Value) -> bool {
        // A package of format 1 has whole originals without that option.
        let counts =
            |one: &&Value| !earlier["format"].is_null() || one["option"] != "--whole-originals";
        let options = |request: &Value| -> Option<Vec<Value>> {
            let all = request["options"].as_array()?.iter().filter(counts);
            Some(
                all.map(|one| json!([one["option"], one["value"]]))
                    .collect(),
            )
        };
        let notes = |request: &Value| request["notes"].as_array().cloned().unwrap_or_default();
        options(earlier) == options(other) && notes(earlier) == notes(other)
    }
}

impl Report {
    /// It has no cameras yet.
    pub fn new(
        request: Request,
        view: &View,
        losses: &Losses,
        originals: &Originals,
        counts: Counts,
        links: Links,
    ) -> Self {
        let clock = view.archive.clock;
        Self {
            version: env!("CARGO_PKG_VERSION"),
            commit: Some(env!("SDJFS_COMMIT")).filter(|commit| !commit.is_empty()),
            exported: Moment::utc_text(std::time::SystemTime::now().into()),
            request,
            zone: view.options.zone.to_string(),
            clock_offset: clock.unwrap_or_default().0 as f64 / SECOND as f64,
            clock: match clock {
                Some(clock) => clock.in_words(),
                None => "No clock offset was given, so every time is as recorded.".to_owned(),
            },
            files: counts.written + counts.present,
            cameras: Vec::new(),
            losses: Vec::from_iter(losses.items().map(|loss| LossReport::of(loss, view))),
            skipped: Vec::from_iter(losses.items().map(|loss| {
                let mut problem = loss.problem.clone();
                problem.file = file_of(loss, view).to_owned();
                problem.to_string()
            })),
            sources: originals.sources.iter().map(SourceReport::of).collect(),
            originals: originals.surplus.clone().unwrap_or_else(|| {
                "The originals hold the recorder's own records of the selected footage, and no other footage.".to_owned()
            }),
            recovered: false,
            losses_unknown: false,
            no_clip: None,
            notices: NOTICES,
            links,
        }
    }

    pub fn add_recovery(&mut self, mut recovery: Recovery) {
        (self.recovered, self.losses_unknown) = (true, recovery.lacks_losses);
        for source in &mut self.sources {
            source.was = recovery.old_paths.remove(Path::new(&source.path));
        }
    }

    pub fn json(&self) -> String {
        format!("{:#}\n", json!(self))
    }
}

/// The path below the archive of the file that `loss` names. Of a file elsewhere only the name is given.
pub fn file_of<'a>(loss: &'a Loss, view: &View) -> &'a Path {
    let file = &loss.problem.file;
    let name = file.file_name().map_or(Path::new(""), Path::new);
    file.strip_prefix(&view.archive.store.root).unwrap_or(name)
}

impl LossReport {
    pub fn of(loss: &Loss, view: &View) -> Self {
        let (from, to) = view.span_of(loss).unzip();
        let file = file_of(loss, view);
        Self {
            camera: loss.camera.to_string_lossy().into_owned(),
            file: file.to_string_lossy().into_owned(),
            kind: loss.kind.name(),
            detail: loss.detail(),
            from,
            to,
            frames: loss.frames,
        }
    }
}

impl SourceReport {
    fn of(original: &Original) -> Self {
        let is_renamed = original.copy != Path::new(ORIGINALS).join(&original.name);
        Self {
            copy: is_renamed.then(|| original.copy.to_string_lossy().into_owned()),
            path: original.name.to_string_lossy().into_owned(),
            size: original.stat.len,
            modified: Moment::utc_text(original.stat.modified.into()),
            sha256: original.sum.map(|sum| hex(&sum)),
            excerpt: original.excerpt.as_ref().map(|parts| {
                let excerpt = |part: &Bytes| Excerpt {
                    offset: part.start.0,
                    length: part.end - part.start,
                };
                parts.iter().map(excerpt).collect()
            }),
            growing: original.is_growing,
            was: None,
        }
    }
}
