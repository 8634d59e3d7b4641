//! What a view holds of one camera: span, rate, gaps and coverage, gathered in one pass over its
//! indexes. Knows nothing of how that is shown.

mod camera_clock;
mod gaps;
mod pattern_hint;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

pub use self::camera_clock::CameraClock;
use self::gaps::Pauses;
pub use self::gaps::{Gaps, ListedGap};
pub use self::pattern_hint::camera_pattern;
use crate::archive::Camera;
use crate::format::{DAY, HOUR, MINUTE, PictureSize};
use crate::recording::{self, Picture, Reader, Recording};
use crate::support::problem::Problem;
use crate::view::{Cadence, Depth, Footage, Frame, Item, Local, Losses, Moment};

pub struct Summary {
    pub name: PathBuf,
    pub frames: u64,
    pub first: Moment,
    pub last: Moment,
    /// By path.
    pub recordings: BTreeMap<PathBuf, Arc<Recording>>,
    /// The frames that were added first and last.
    ends: [Frame; 2],
    /// By the start of each day on the wall clock that has a frame.
    pub coverage: BTreeMap<Local, DayCoverage>,
    pub cadence: Cadence,
    pauses: Pauses,
}

/// The minutes of a day that have a frame.
#[derive(Default)]
pub struct DayCoverage {
    /// For each hour, a bit for each minute.
    hours: [u64; 24],
}

impl DayCoverage {
    fn add(&mut self, local: Local) {
        let since_midnight = local.0.rem_euclid(DAY);
        let hour = since_midnight / HOUR;
        let minute = since_midnight % HOUR / MINUTE;
        self.hours[hour as usize] |= 1 << minute;
    }

    /// For each hour, how many of its minutes have a frame.
    pub fn minutes(&self) -> [u32; 24] {
        self.hours.map(u64::count_ones)
    }
}

impl Summary {
    /// `None` if the camera has no selected frame. What cannot be read is added to `losses`.
    pub fn of(footage: &Footage, losses: &mut Losses) -> Option<Self> {
        let mut summary = None;
        for item in footage.walk(Depth::Index) {
            match item {
                Item::Frame(frame, _) => Self::add(&mut summary, &footage.camera, frame),
                Item::Loss(loss) => losses.add(loss),
                _ => {}
            }
        }
        summary
    }

    /// Adds the next frame of `camera`. A frame with a wild time counts, but does not stretch the span or make a gap.
    pub fn add(summary: &mut Option<Self>, camera: &Camera, frame: Frame) {
        let moment = frame.placed_moment();
        let summary = summary.get_or_insert_with(|| Self {
            name: camera.name.clone(),
            frames: 0,
            first: moment,
            last: moment,
            recordings: BTreeMap::new(),
            ends: [frame.clone(), frame.clone()],
            coverage: BTreeMap::new(),
            cadence: Cadence::default(),
            pauses: Pauses::default(),
        });
        if summary.frames == 0 || !Arc::ptr_eq(&summary.ends[1].recording, &frame.recording) {
            let name = frame.recording.name().to_owned();
            summary.recordings.insert(name, frame.recording.clone());
        }
        summary.frames += 1;
        let local = moment.local();
        let day = summary.coverage.entry(local.floor(DAY)).or_default();
        day.add(local);
        summary.first = summary.first.min(moment);
        if !frame.is_outlier() && moment.time > summary.last.time {
            summary.cadence.add(moment.time - summary.last.time);
            summary.pauses.add(summary.last.time..moment.time);
            summary.last = moment;
        }
        summary.ends[1] = frame;
    }

    /// The size of all its recordings.
    pub fn bytes(&self) -> u64 {
        self.recordings.values().map(|one| one.stats.data.len).sum()
    }

    pub fn layouts(&self) -> Vec<String> {
        let names = self.recordings.values().map(|one| one.ends.layouts.names());
        Vec::from_iter(BTreeSet::from_iter(names))
    }

    /// The size of its first picture, and that of its last if it differs.
    pub fn sizes(&self) -> Vec<PictureSize> {
        let mut sizes = Vec::from_iter(self.ends.iter().filter_map(picture_size));
        sizes.dedup();
        sizes
    }

    pub fn camera_clock(&self) -> Option<CameraClock> {
        CameraClock::of(&self.ends[0], &self.ends[1])
    }
}

fn picture_size(frame: &Frame) -> Option<PictureSize> {
    look_into(frame, |reader, picture| reader.picture_start(picture))?.size
}

/// A summary does without what a picture would have told, if that cannot be read. The log says so.
fn look_into<T>(
    frame: &Frame,
    look: impl FnOnce(&Reader<'_>, &Picture) -> recording::Result<T>,
) -> Option<T> {
    let found = frame
        .recording
        .reader()
        .and_then(|reader| look(&reader, &reader.picture(frame.entry)?));
    found.map_err(|error| Problem::from(error).warn()).ok()
}
