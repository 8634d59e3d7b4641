//! One camera's frames in one hour, and the scripts that are made of them. `page/data.js` has the
//! same types. Times in them count from the start of the hour.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::blanks::Blanks;
use super::data::{Merge, url_of};
use super::layout::Aspect;
use super::overview::Overview;
use super::script;
use crate::format::{Cells, HOUR, Hour, Time, Triggers};
use crate::recording::{FrameInfo, LossKind};
use crate::support::ranges::meet;
use crate::view::{Cadence, Frame, GAP_AT_LEAST, Options, ZoneOffset};

/// Fewer intervals than this tell no usual one: two lone frames are no time-lapse.
const LEAST_INTERVALS: u64 = 3;

pub struct Shots {
    pub(super) hour: Hour,
    places: Vec<Place>,
    pub(super) shots: Vec<Shot>,
    pub(super) blanks: Blanks,
}

pub(super) struct Shot {
    /// Where it plays. For a stray that is the time of the frame before it.
    pub at: i64,
    /// Which of the places it has.
    place: usize,
    /// Its name, unless that follows from `at` and its place.
    odd: Option<OddName>,
    pub activity: ShotActivity,
}

/// What the names of many frames share.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Place {
    /// As a relative URL.
    folder: String,
    /// Seconds east of UTC.
    offset: i32,
    /// The offset as names spell it.
    suffix: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct OddName {
    name: String,
    stray: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ShotActivity {
    pub cells: Cells,
    pub triggers: Triggers,
}

/// A frame's or a minute's number, its cells in hex, and its triggers as bits.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Mark(usize, String, u8);

/// The data of [`Aspect::Full`] and [`Aspect::Times`].
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frames {
    /// The longest time between two frames that is no gap.
    pub(super) pause: i64,
    /// From each frame's predecessor to it.
    steps: Vec<i64>,
    /// Each with the number of the frame from which on it holds.
    places: Vec<(usize, Place)>,
    names: BTreeMap<usize, OddName>,
    marks: Vec<Mark>,
    #[serde(flatten)]
    blanks: Blanks,
}

impl ShotActivity {
    pub fn mark(self, number: usize) -> Option<Mark> {
        if self == Self::default() {
            return None;
        }
        Some(Mark(
            number,
            format!("{:x}", self.cells.0),
            self.triggers.bits(),
        ))
    }
}

impl Shot {
    /// By time, then by number, and strays last.
    fn order(&self) -> (i64, Option<(bool, usize, &str)>) {
        let odd = self.odd.as_ref();
        let rank = odd.map(|odd| (odd.stray, odd.name.len(), odd.name.as_str()));
        (self.at, rank)
    }
}

impl Shots {
    pub fn new(hour: Hour) -> Self {
        Self {
            hour,
            places: Vec::new(),
            shots: Vec::new(),
            blanks: Blanks::default(),
        }
    }

    /// `folder` is the URL of the frame's folder. Call [`Self::sort`] after the last one.
    pub fn add(&mut self, folder: &str, frame: &Frame, info: Option<FrameInfo>, options: &Options) {
        let offset = frame.zone_offset.0;
        let last = self.places.last();
        if !matches!(last, Some(last) if last.offset == offset && last.folder == folder) {
            let mut suffix = String::new();
            frame.moment().write_offset(&options.zone, "", &mut suffix);
            self.places.push(Place {
                folder: folder.to_owned(),
                offset,
                suffix,
            });
        }
        let mut odd = None;
        if frame.number > 1 || frame.is_outlier() {
            odd = Some(OddName {
                name: frame.name(&options.zone),
                stray: frame.is_outlier(),
            });
        }
        let mut activity = ShotActivity::default();
        if let Some(info) = info {
            activity.cells = info.motion.cells(options.selection.bit_order);
            activity.triggers = info.triggers;
        }
        let at = frame.placed - self.hour.times().start;
        if info.is_some_and(|info| !info.tells_motion) {
            let previous = self.shots.last().map(|shot| shot.at);
            match self.blanks.unjudged.last_mut() {
                Some([_, last]) if previous == Some(*last) && at >= *last => *last = at,
                _ => self.blanks.unjudged.push([at, at]),
            }
        }
        self.shots.push(Shot {
            at,
            place: self.places.len() - 1,
            odd,
            activity,
        });
    }

    pub fn remove_last(&mut self) {
        self.shots.pop();
    }

    /// Adds the part of `times` that lies in its hour.
    pub fn add_lost(&mut self, kind: LossKind, times: &Range<Time>) {
        let hour = self.hour.times();
        let part = meet(times, &hour);
        if !part.is_empty() {
            self.blanks.add(
                kind,
                [part.start - hour.start, Time::last_of(&part) - hour.start],
            );
        }
    }

    /// Takes out the frames that an export does not hold, and makes losses of them. `is_held` is given their URLs.
    pub fn keep_held(&mut self, is_held: impl Fn(&str) -> bool) {
        for shot in std::mem::take(&mut self.shots) {
            if is_held(&self.url(&shot)) {
                self.shots.push(shot);
            } else if !self.blanks.lacks_frames_at(shot.at) {
                self.blanks.lost.push([shot.at, shot.at]);
            }
        }
        self.blanks.sort();
    }

    /// Takes out the frames that lie in its losses and that an export does not hold. Version 0.2.0 has listed those.
    pub fn drop_lost(&mut self, is_held: impl Fn(&str) -> bool) {
        let mut shots = std::mem::take(&mut self.shots);
        shots.retain(|shot| !self.blanks.lacks_frames_at(shot.at) || is_held(&self.url(shot)));
        self.shots = shots;
    }

    pub fn sort(&mut self) {
        self.blanks.sort();
        self.shots.sort_by(|a, b| a.order().cmp(&b.order()));
    }

    pub fn is_empty(&self) -> bool {
        self.shots.is_empty()
    }

    /// No time between two frames is a gap unless it is longer than `least_pause`.
    pub fn script(&self, aspect: Aspect, least_pause: i64) -> Vec<u8> {
        let pause = self.pause().max(least_pause);
        match aspect {
            Aspect::Full => script::of(&self.frames(pause)),
            Aspect::Times => script::of(&Frames {
                marks: Vec::new(),
                blanks: Blanks::default(),
                ..self.frames(pause)
            }),
            Aspect::Overview => script::of(&Overview::of(self, pause)),
        }
    }

    /// The frame's path in the tree, as a relative URL.
    pub(super) fn url(&self, shot: &Shot) -> String {
        let Place {
            folder,
            offset,
            suffix,
        } = &self.places[shot.place];
        let name = match &shot.odd {
            Some(odd) => odd.name.clone(),
            None => {
                let local = ZoneOffset(*offset).local(self.hour.times().start + shot.at);
                format!(
                    "{}{suffix}.jpg",
                    local.civil().strftime("%Y-%m-%dT%H-%M-%S%.3f")
                )
            }
        };
        let url = format!("{folder}/{}", url_of(Path::new(&name)));
        url.trim_start_matches("./").to_owned()
    }

    pub(super) fn pause(&self) -> i64 {
        let mut cadence = Cadence::default();
        for pair in self.shots.windows(2) {
            if pair[1].at > pair[0].at {
                cadence.add(pair[1].at - pair[0].at);
            }
        }
        if cadence.intervals() < LEAST_INTERVALS {
            return GAP_AT_LEAST;
        }
        cadence.longest_pause()
    }

    fn frames(&self, pause: i64) -> Frames {
        let mut frames = Frames {
            pause,
            steps: Vec::with_capacity(self.shots.len()),
            places: Vec::new(),
            names: BTreeMap::new(),
            marks: Vec::new(),
            blanks: self.blanks.clone(),
        };
        let mut before = 0;
        for (number, shot) in self.shots.iter().enumerate() {
            frames.steps.push(shot.at - before);
            before = shot.at;
            let place = &self.places[shot.place];
            if !matches!(frames.places.last(), Some((_, last)) if last == place) {
                frames.places.push((number, place.clone()));
            }
            if let Some(odd) = &shot.odd {
                frames.names.insert(number, odd.clone());
            }
            frames.marks.extend(shot.activity.mark(number));
        }
        frames
    }

    /// The shots that `frames` was made of. `None` if it was not made of any.
    pub fn read(hour: Hour, mut frames: Frames) -> Option<Self> {
        let mut shots = Self::new(hour);
        shots.blanks = frames.blanks;
        let mut places = frames.places.into_iter().peekable();
        let mut at: i64 = 0;
        for (number, step) in frames.steps.into_iter().enumerate() {
            at = at.checked_add(step).filter(|at| (0..HOUR).contains(at))?;
            if let Some((_, place)) = places.next_if(|(first, _)| *first == number) {
                shots.places.push(place);
            }
            shots.shots.push(Shot {
                at,
                place: shots.places.len().checked_sub(1)?,
                odd: frames.names.remove(&number),
                activity: ShotActivity::default(),
            });
        }
        for Mark(number, cells, triggers) in frames.marks {
            let cells = Cells(u128::from_str_radix(&cells, 16).ok()?);
            let triggers = Triggers::from_bits(triggers);
            shots.shots.get_mut(number)?.activity = ShotActivity { cells, triggers };
        }
        Some(shots)
    }
}

impl Merge for Shots {
    fn merge(&mut self, mut earlier: Self) {
        earlier.blanks.forget_mended(self, self.hour.times().start);
        for shot in earlier.shots {
            let place = self.places.len() + shot.place;
            self.shots.push(Shot { place, ..shot });
        }
        self.places.extend(earlier.places);
        self.blanks.extend(earlier.blanks);
        self.sort();
        self.shots.dedup_by(|a, b| a.order() == b.order());
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::format::SECOND;

    /// At these seconds, all in `folder`. Each has the cell with the number of its second.
    pub fn shots(folder: &str, seconds: &[i64]) -> Shots {
        let shot = |second: &i64| Shot {
            at: second * SECOND,
            place: 0,
            odd: None,
            activity: ShotActivity {
                cells: Cells(1 << (second % 128)),
                triggers: Triggers::default(),
            },
        };
        Shots {
            blanks: Blanks::default(),
            hour: Hour(0),
            places: vec![Place {
                folder: folder.to_owned(),
                offset: 0,
                suffix: "Z".to_owned(),
            }],
            shots: seconds.iter().map(shot).collect(),
        }
    }

    #[test]
    fn merging_what_was_read_back_keeps_each_frame_once() {
        let mut earlier = shots("a", &[1, 2, 2]);
        earlier.shots[2].odd = Some(OddName {
            name: "second_002.jpg".to_owned(),
            stray: false,
        });
        let earlier = Shots::read(Hour(0), earlier.frames(0)).unwrap();
        let mut merged = shots("b", &[2, 3]);
        merged.merge(earlier);

        let frames = merged.frames(0);
        assert_eq!(frames.steps, [1000, 1000, 0, 1000]);
        assert_eq!(Vec::from_iter(frames.names.keys()), [&2]);
        let folders = frames
            .places
            .iter()
            .map(|(at, place)| (*at, &*place.folder));
        assert_eq!(
            Vec::from_iter(folders),
            [(0, "a"), (1, "b"), (2, "a"), (3, "b")]
        );
        let cells = frames.marks.iter().map(|mark| &*mark.1);
        assert_eq!(Vec::from_iter(cells), ["2", "4", "4", "8"]);
    }

    #[test]
    fn data_that_no_hour_gives_is_not_read() {
        let frames = || shots("a", &[1]).frames(0);
        for wrong in [
            Frames {
                steps: vec![HOUR],
                ..frames()
            },
            Frames {
                places: Vec::new(),
                ..frames()
            },
            Frames {
                marks: vec![Mark(1, "1".to_owned(), 0)],
                ..frames()
            },
        ] {
            assert!(Shots::read(Hour(0), wrong).is_none());
        }
    }
}
