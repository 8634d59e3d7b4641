//! What `info` knows of one camera, gathered in one pass over its indexes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::path::PathBuf;
use std::sync::Arc;

use crate::archive::Camera;
use crate::format::{DAY, HOUR, MINUTE, PictureSize, SECOND};
use crate::support::problem::{Problem, Result};
use crate::view::{Folder, Frame, Local, Moment, View};

/// A pause is a gap if it is longer than this, and than this many usual intervals.
const GAP_AT_LEAST: i64 = 10 * SECOND;
const GAP_INTERVALS: i64 = 5;

/// How many of the longest gaps are kept.
const GAPS_KEPT: usize = 100;

pub struct Summary {
    pub name: PathBuf,
    pub frames: u64,
    pub first: Moment,
    pub last: Moment,
    /// The size of each recording, by its path.
    pub recordings: BTreeMap<PathBuf, u64>,
    pub layouts: BTreeSet<String>,
    /// Of the first frame and of the last.
    pub sizes: Vec<PictureSize>,
    /// For each day and hour on the wall clock, the minutes that have a frame, as bits.
    pub coverage: BTreeMap<Local, [u64; 24]>,
    /// How often each interval between two frames occurs.
    intervals: BTreeMap<i64, u64>,
    longest: BinaryHeap<Reverse<(i64, [Moment; 2])>>,
}

impl Summary {
    /// `None` if the camera has no selected frame.
    pub fn of(view: &Arc<View>, camera: &Arc<Camera>) -> Result<Option<Self>> {
        let mut state: Option<(Self, Frame)> = None;
        let mut visit = |folder: Result<Folder>| -> Result<()> {
            let mut frames = folder?.frames(None)?;
            while let Some(frame) = frames.next_frame()? {
                match &mut state {
                    Some((summary, before)) => {
                        summary.add(&frame, Some(before));
                        *before = frame;
                    }
                    None => state = Some((Self::starting_with(camera, &frame), frame)),
                }
            }
            Ok(())
        };
        view.leaves(camera)?
            .for_each(|folder| _ = visit(folder).inspect_err(Problem::skip));
        Ok(state.map(|(mut summary, last)| {
            summary.sizes.extend(picture_size(&last));
            summary.sizes.dedup();
            summary
        }))
    }

    fn starting_with(camera: &Camera, frame: &Frame) -> Self {
        let mut summary = Self {
            name: camera.name.clone(),
            frames: 0,
            first: frame.home_moment(),
            last: frame.home_moment(),
            recordings: BTreeMap::new(),
            layouts: BTreeSet::new(),
            sizes: picture_size(frame).into_iter().collect(),
            coverage: BTreeMap::new(),
            intervals: BTreeMap::new(),
            longest: BinaryHeap::new(),
        };
        summary.add(frame, None);
        summary
    }

    /// A frame with a wild time counts, but does not stretch the span or make a gap.
    fn add(&mut self, frame: &Frame, before: Option<&Frame>) {
        let (recording, moment) = (&frame.recording, frame.home_moment());
        self.frames += 1;
        if before.is_none_or(|before| !Arc::ptr_eq(&before.recording, recording))
            && !self.recordings.contains_key(recording.name())
        {
            self.recordings
                .insert(recording.name().to_owned(), recording.stamp.len);
            self.layouts.insert(recording.ends.layouts.names());
        }
        let (day, within) = (moment.local().floor(DAY), moment.local().0.rem_euclid(DAY));
        self.coverage.entry(day).or_default()[(within / HOUR) as usize] |=
            1 << (within % HOUR / MINUTE);
        let interval = moment.time - self.last.time;
        if frame.home != frame.entry.time || interval <= 0 {
            self.first = self.first.min(moment);
            return;
        }
        *self.intervals.entry(interval).or_default() += 1;
        if interval > GAP_AT_LEAST {
            self.longest.push(Reverse((interval, [self.last, moment])));
            if self.longest.len() > GAPS_KEPT {
                self.longest.pop();
            }
        }
        self.last = moment;
    }

    /// Milliseconds from one frame to the next, on average, gaps aside. `None` with only one time.
    pub fn usual_interval(&self) -> Option<f64> {
        let usual = self.intervals.range(..=self.gap_threshold());
        let (sum, count) = usual.fold((0.0, 0.0), |(sum, all), (interval, count)| {
            (sum + *interval as f64 * *count as f64, all + *count as f64)
        });
        (count > 0.0).then(|| sum / count)
    }

    /// How many gaps there are, and how long they are together.
    pub fn gap_totals(&self) -> (u64, i64) {
        let gaps = self.intervals.range(self.gap_threshold() + 1..);
        gaps.fold((0, 0), |(all, millis), (interval, count)| {
            (all + count, millis + interval * *count as i64)
        })
    }

    /// The frames before and after each of the longest gaps, longest first.
    pub fn longest_gaps(&self) -> Vec<[Moment; 2]> {
        let (threshold, longest) = (self.gap_threshold(), self.longest.clone().into_sorted_vec());
        longest
            .into_iter()
            .filter(|Reverse((interval, _))| *interval > threshold)
            .map(|Reverse((_, ends))| ends)
            .collect()
    }

    fn gap_threshold(&self) -> i64 {
        let mut below = self.intervals.values().sum::<u64>().div_ceil(2);
        let median = self.intervals.iter().find(|(_, count)| {
            below = below.saturating_sub(**count);
            below == 0
        });
        GAP_AT_LEAST.max(GAP_INTERVALS * median.map_or(0, |(interval, _)| *interval))
    }
}

fn picture_size(frame: &Frame) -> Option<PictureSize> {
    let reader = frame.recording.reader().ok()?;
    reader.picture_size(&reader.picture(frame.entry).ok()?)
}
