//! Counts what an export hands over, so that it can say so at its end.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use crate::support::text::count;
use crate::video::time_caption;
use crate::view::{Frame, Moment};

#[derive(Clone, Default)]
pub struct Handover {
    /// The cameras of which it has a frame, by name.
    pub cameras: BTreeMap<PathBuf, Tally>,
    /// What a package's whole originals hold besides, as a sentence.
    pub surplus: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Tally {
    frames: u64,
    first: Moment,
    last: Moment,
}

impl Handover {
    pub fn add(&mut self, camera: &Path, frame: &Frame) {
        let moment = frame.placed_moment();
        match self.cameras.get_mut(camera) {
            Some(tally) => {
                tally.frames += 1;
                (tally.first, tally.last) = (tally.first.min(moment), tally.last.max(moment));
            }
            None => {
                let (frames, first, last) = (1, moment, moment);
                self.cameras.insert(
                    camera.to_owned(),
                    Tally {
                        frames,
                        first,
                        last,
                    },
                );
            }
        }
    }
}

impl Tally {
    /// The milliseconds from the first frame to the last.
    pub fn length(&self) -> i64 {
        self.last.time - self.first.time
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = (time_caption(self.first), time_caption(self.last));
        write!(
            out,
            "{}, from {first} to {last}",
            count(self.frames, "frame")
        )
    }
}
