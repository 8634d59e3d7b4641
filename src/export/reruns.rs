//! Finds the times that a camera's clock has passed twice, as a recorder without a battery does after each power
//! cut. A clip goes by time, so it shuffles the frames of those runs together.
//!
//! In order of time, the frames of one run lie further and further on in their file. Where two runs are shuffled,
//! the clip steps back from one to the other again and again, and lands a little further on each time.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use crate::format::FileOffset;
use crate::recording::Serial;
use crate::support::paths::printable;
use crate::support::problem::Problem;
use crate::support::text::camera_title;
use crate::video::time_caption;
use crate::view::{Frame, Moment};

/// So many steps back are remembered, which is enough for as many runs at once.
const REMEMBERED: usize = 64;

/// The warning names so many stretches of time.
const NAMED: usize = 5;

/// Where a frame was recorded.
type Place = (Serial, FileOffset);

#[derive(Clone, Default)]
pub struct Reruns {
    last: Option<Frame>,
    steps: VecDeque<StepBack>,
    /// The first and the last moment of each stretch that is passed twice.
    stretches: Vec<(Moment, Moment)>,
    /// The files of two runs, which may be the same.
    files: Option<[PathBuf; 2]>,
}

#[derive(Clone, Copy)]
struct StepBack {
    from: Place,
    to: Place,
    moment: Moment,
}

impl Reruns {
    /// Takes a camera's frames in playing order.
    pub fn add(&mut self, frame: &Frame) {
        let Some(last) = self.last.replace(frame.clone()) else {
            return;
        };
        let (from, to) = (last.id(), frame.id());
        if to >= from {
            return;
        }
        let moment = last.placed_moment();
        let continues = |step: &&StepBack| step.to.0 == to.0 && step.to < to && to < step.from;
        if let Some(earlier) = self.steps.iter().rfind(continues) {
            match self.stretches.last_mut() {
                Some((_, end)) if earlier.moment.time <= end.time => *end = moment,
                _ => self.stretches.push((earlier.moment, moment)),
            }
            let name = |frame: &Frame| frame.recording.name().to_owned();
            self.files.get_or_insert_with(|| [name(frame), name(&last)]);
        }
        if self.steps.len() == REMEMBERED {
            self.steps.pop_front();
        }
        self.steps.push_back(StepBack { from, to, moment });
    }

    pub fn warn(&self, camera: &Path) {
        let Some([one, other]) = &self.files else {
            return;
        };
        let named = |(from, to): &(Moment, Moment)| {
            format!("from {} to {}", time_caption(*from), time_caption(*to))
        };
        let mut times = Vec::from_iter(self.stretches.iter().take(NAMED).map(named));
        if self.stretches.len() > NAMED {
            times.push(format!(
                "and at {} other times",
                self.stretches.len() - NAMED
            ));
        }
        let cause = format!(
            "its clock passes the same times twice, so the clip mixes two runs of frames {}",
            times.join(", ")
        );
        let remedy = match one == other {
            true => format!(
                "both are in {}, where `sdjfs ls --format csv` tells them apart by offset",
                printable(one)
            ),
            false => format!(
                "they are in {} and {}, so choose one with --include",
                printable(one),
                printable(other)
            ),
        };
        Problem::new(camera_title(camera).as_ref(), cause, remedy).warn();
    }
}
