//! One recording's share of one hour, in corrected time.

use std::ops::Range;
use std::sync::Arc;

use super::ClockOffset;
use crate::format::{Hour, Time};
use crate::recording::{Recording, Version};
use crate::support::problem::Result;

#[derive(Clone)]
pub struct Span {
    /// Of UTC.
    pub hour: Hour,
    pub recording: Arc<Recording>,
    pub clock: ClockOffset,
    /// Whether `--include` admits the recording. One that it does not still counts for numbering.
    pub included: bool,
    /// Of the recording when it was placed.
    pub(super) version: Version,
    /// The first and the last frame in this hour, where they are known without reading the index.
    pub(super) first: Option<Time>,
    pub(super) last: Option<Time>,
}

impl Span {
    pub(super) fn new(recording: &Arc<Recording>, clock: ClockOffset, hour: Hour) -> Self {
        Self {
            hour,
            recording: Arc::clone(recording),
            clock,
            included: true,
            version: recording.version(),
            first: None,
            last: None,
        }
    }

    /// The times that its frames cover, as far as is known.
    pub fn extent(&self) -> Range<Time> {
        let mut times = self.hour.times();
        if let Some(first) = self.first {
            times.start = first;
        }
        if let Some(last) = self.last {
            times.end = last + 1;
        }
        times
    }

    pub fn steady_hours(&self) -> Option<Range<Time>> {
        self.clock.steady_hours(&self.recording)
    }

    /// Whether its recording is steady, and has frames that are stamped outside its hours.
    pub fn has_strays(&self) -> Result<bool> {
        let Some(own) = self.steady_hours() else {
            return Ok(false);
        };
        let own = self.clock.recorded_times(&own);
        let pages = &self.recording.frames()?.pages;
        Ok(pages
            .iter()
            .any(|page| page.earliest < own.start || page.latest >= own.end))
    }

    pub fn has_frame_in(&self, times: &Range<Time>) -> Result<bool> {
        self.recording
            .has_frame_in(&self.clock.recorded_times(times))
    }

    pub fn has_lost_frames(&self, times: &Range<Time>) -> Result<bool> {
        self.recording
            .has_lost_frames(&self.clock.recorded_times(times))
    }

    pub fn inspect(&self, times: &Range<Time>) -> Result<()> {
        self.recording.inspect(&self.clock.recorded_times(times))
    }

    /// Whether it is known, without reading the index, to have a frame in `times`.
    pub fn has_known_frame_in(&self, times: &Range<Time>) -> bool {
        let ends = [self.first, self.last];
        ends.iter().flatten().any(|time| times.contains(time))
    }
}
