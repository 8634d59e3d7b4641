//! One recording's share of one hour, in corrected time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::ClockOffset;
use crate::format::{Hour, Time};
use crate::recording::{Recording, Result, Serial};

#[derive(Clone)]
pub struct Span {
    /// An hour of UTC.
    pub hour: Hour,
    pub recording: Arc<Recording>,
    pub clock: ClockOffset,
    /// Whether `--include` admits the recording. One that it does not still counts for numbering.
    pub included: bool,
    /// The copies of one recording have the same value here. It is `None` for a recording without a copy.
    pub copy_group: Option<Serial>,
    /// The hours in which its file was written, if it is placed by those and has an end outside them.
    written: Option<(Time, Time)>,
    /// The first and the last frame in this hour, where they are known without reading the index.
    first: Option<Time>,
    last: Option<Time>,
}

/// Where the frames of a file are placed if none is stamped within the times in which that was `written`.
fn middle_of(written: &Range<Time>) -> Time {
    written.start + (written.end - written.start) / 2
}

impl Span {
    /// Places a recording: by its first and last frames where those tell, and else by its pages. If its file has placed it
    /// already, it stays within the corrected times in which that was `written`.
    pub(super) fn all_of(
        recording: &Arc<Recording>,
        clock: ClockOffset,
        included: bool,
        written: Option<Range<Time>>,
    ) -> Result<Vec<Self>> {
        let is_within = |written: &Range<Time>| {
            let ends = [recording.first_time, recording.last_time];
            recording.is_placed_by_ends
                && ends
                    .iter()
                    .all(|end| written.contains(&clock.correct(*end)))
        };
        let written = written.filter(|written| !is_within(written));
        let span = |hour: Hour, first: Option<Time>, last: Option<Time>| Self {
            hour,
            recording: Arc::clone(recording),
            clock,
            included,
            copy_group: None,
            written: written.as_ref().map(|times| (times.start, times.end)),
            first: first.filter(|time| time.hour() == hour),
            last: last.filter(|time| time.hour() == hour),
        };
        if written.is_none() && clock.hours_by_ends(recording).is_some() {
            let first = clock.correct(recording.first_time);
            let last = clock.correct(recording.last_time);
            let hours = (first.hour().0..=last.hour().0).map(Hour);
            return Ok(hours
                .map(|hour| span(hour, Some(first), Some(last)))
                .collect());
        }

        let mut extremes: BTreeMap<Hour, (Time, Time)> = BTreeMap::new();
        let mut note = |recorded: Time| {
            let is_regular = |time: &Time| {
                written
                    .as_ref()
                    .is_none_or(|written| written.contains(time))
            };
            if let Some(time) = clock
                .correct_or_warn(recorded, recording)
                .filter(is_regular)
            {
                let (first, last) = extremes.entry(time.hour()).or_insert((time, time));
                (*first, *last) = (time.min(*first), time.max(*last));
            }
        };
        for page in recording.pages()? {
            let (earliest, latest) = (page.times.start, Time::last_of(&page.times));
            if clock.correct(earliest).hour() == clock.correct(latest).hour() {
                note(earliest);
                note(latest);
            } else {
                for frame in recording.frames_of(page)?.iter() {
                    note(frame.time);
                }
            }
        }
        if let Some(written) = written.as_ref().filter(|_| extremes.is_empty()) {
            let place = middle_of(written);
            extremes.insert(place.hour(), (place, place));
        }
        let spans = extremes.into_iter();
        Ok(spans
            .map(|(hour, (first, last))| span(hour, Some(first), Some(last)))
            .collect())
    }

    /// The times that its frames cover, as far as is known.
    pub fn extent(&self) -> Range<Time> {
        let hour = self.hour.times();
        self.first.unwrap_or(hour.start)..self.last.map_or(hour.end, |last| last + 1)
    }

    /// The hours of its recording, if that is placed by its first and last frames or by its file.
    pub fn hours_by_ends(&self) -> Option<Range<Time>> {
        let written = self.written.map(|(start, end)| start..end);
        written.or_else(|| self.clock.hours_by_ends(&self.recording))
    }

    /// Whether its recording is placed by its ends, and has frames that are stamped outside their hours.
    pub fn has_outliers(&self) -> Result<bool> {
        let Some(own) = self.hours_by_ends() else {
            return Ok(false);
        };
        let own = self.clock.recorded_times(&own);
        let mut pages = self.recording.pages()?.iter();
        Ok(pages.any(|page| page.times.start < own.start || page.times.end > own.end))
    }

    /// The time of the recording's first frame that is no outlier. Outliers before it are placed there.
    /// It is not always that of the first record, which may have proved foreign or mistimed.
    pub fn first_regular_time(&self) -> Result<Time> {
        if let Some(own) = self.hours_by_ends()
            && self.has_outliers()?
        {
            for page in self.recording.pages()? {
                let frames = self.recording.frames_of(page)?;
                let mut times = frames.iter().map(|frame| self.clock.correct(frame.time));
                if let Some(time) = times.find(|time| own.contains(time)) {
                    return Ok(time);
                }
            }
        }
        let without_regular_frame = self.written.map(|(start, end)| middle_of(&(start..end)));
        Ok(without_regular_frame.unwrap_or(self.clock.correct(self.recording.first_time)))
    }

    pub fn has_frame_in(&self, times: &Range<Time>) -> Result<bool> {
        self.recording
            .has_frame_in(&self.clock.recorded_times(times))
    }

    /// See [`Recording::verify`].
    pub fn verify(&self, times: &Range<Time>) -> Result<()> {
        self.recording.verify(&self.clock.recorded_times(times))
    }

    /// Whether it is known, without reading the index, to have a frame in `times`.
    pub fn has_known_frame_in(&self, times: &Range<Time>) -> bool {
        let ends = [self.first, self.last];
        ends.iter().flatten().any(|time| times.contains(time))
    }
}
