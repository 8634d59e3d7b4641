//! What a view holds of one camera: span, rate, gaps and coverage, gathered in one pass over its
//! indexes. Knows nothing of how that is shown.

mod camera_clock;
mod gaps;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

pub use self::camera_clock::CameraClock;
pub use self::gaps::{Gap, Intervals};
use crate::archive::Camera;
use crate::format::{DAY, HOUR, MINUTE, PictureSize};
use crate::recording::Recording;
use crate::support::problem::Result;
use crate::view::{Depth, Frame, Item, Local, Losses, Moment, View};

pub struct Summary {
    pub name: PathBuf,
    pub frames: u64,
    pub first: Moment,
    pub last: Moment,
    /// By path.
    pub recordings: BTreeMap<PathBuf, Arc<Recording>>,
    pub layouts: BTreeSet<String>,
    /// Of the first frame and of the last.
    pub sizes: Vec<PictureSize>,
    pub camera_clock: Option<CameraClock>,
    /// By the start of each day on the wall clock that has a frame.
    pub coverage: BTreeMap<Local, DayCoverage>,
    pub intervals: Intervals,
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
    pub fn of(view: &Arc<View>, camera: &Arc<Camera>, losses: &mut Losses) -> Result<Option<Self>> {
        let mut survey = Survey::default();
        for item in view.walk(camera, Depth::Index)? {
            match item {
                Item::Frame { frame, .. } => survey.add(camera, frame),
                Item::Loss(loss) => losses.add(loss),
                _ => {}
            }
        }
        Ok(survey.finish())
    }

    /// The size of all its recordings.
    pub fn bytes(&self) -> u64 {
        self.recordings
            .values()
            .map(|recording| recording.stats.data.len)
            .sum()
    }

    fn starting_with(camera: &Camera, frame: &Frame) -> Self {
        let mut summary = Self {
            name: camera.name.clone(),
            frames: 0,
            first: frame.placed_moment(),
            last: frame.placed_moment(),
            recordings: BTreeMap::new(),
            layouts: BTreeSet::new(),
            sizes: Vec::from_iter(picture_size(frame)),
            camera_clock: None,
            coverage: BTreeMap::new(),
            intervals: Intervals::default(),
        };
        summary.add_recording_of(frame);
        summary.add(frame);
        summary
    }

    fn add_recording_of(&mut self, frame: &Frame) {
        let recording = &frame.recording;
        if self.recordings.contains_key(recording.name()) {
            return;
        }
        let name = recording.name().to_owned();
        self.recordings.insert(name, Arc::clone(recording));
        self.layouts.insert(recording.ends.layouts.names());
    }

    /// A frame with a wild time counts, but does not stretch the span or make a gap.
    fn add(&mut self, frame: &Frame) {
        let moment = frame.placed_moment();
        let local = moment.local();
        self.frames += 1;
        self.coverage
            .entry(local.floor(DAY))
            .or_default()
            .add(local);

        let is_wild = frame.is_outlier();
        if is_wild || moment.time <= self.last.time {
            self.first = self.first.min(moment);
            return;
        }
        self.intervals.add(self.last, moment);
        self.last = moment;
    }
}

/// A summary in the making.
#[derive(Default)]
pub struct Survey(Option<Begun>);

struct Begun {
    summary: Summary,
    first: Frame,
    latest: Frame,
}

impl Survey {
    /// Adds the next frame of `camera`.
    pub fn add(&mut self, camera: &Camera, frame: Frame) {
        let Some(Begun {
            summary, latest, ..
        }) = &mut self.0
        else {
            self.0 = Some(Begun {
                summary: Summary::starting_with(camera, &frame),
                first: frame.clone(),
                latest: frame,
            });
            return;
        };
        if !Arc::ptr_eq(&latest.recording, &frame.recording) {
            summary.add_recording_of(&frame);
        }
        summary.add(&frame);
        *latest = frame;
    }

    /// `None` if no frame was added.
    pub fn finish(self) -> Option<Summary> {
        let Begun {
            mut summary,
            first,
            latest,
        } = self.0?;
        summary.sizes.extend(picture_size(&latest));
        summary.sizes.dedup();
        summary.camera_clock = CameraClock::of(&first, &latest);
        Some(summary)
    }
}

fn picture_size(frame: &Frame) -> Option<PictureSize> {
    let reader = frame.recording.reader().ok()?;
    reader.picture_size(&reader.picture(frame.entry).ok()?)
}
