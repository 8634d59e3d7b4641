//! Which recordings of a camera feed which hours, at one moment.

use std::ops::Range;
use std::sync::Arc;

use super::{LostFile, Span};
use crate::format::Time;
use crate::recording::{Recording, Serial};

#[derive(Default)]
pub struct Timeline {
    /// They are sorted by hour, and then in recording order: by first frame, then by name.
    spans: Vec<Span>,
    /// Each recording under each of its serials, sorted by serial.
    serials: Vec<(Serial, Arc<Recording>)>,
    /// The included files and folders that give no frames, or none for now.
    pub lost: Vec<Arc<LostFile>>,
}

impl Timeline {
    pub(super) fn new<'a>(
        recordings: impl Iterator<Item = &'a Arc<Recording>>,
        mut spans: Vec<Span>,
        lost: Vec<Arc<LostFile>>,
    ) -> Self {
        spans.sort_by(|a, b| {
            let by_time = (a.hour, a.recording.first_time).cmp(&(b.hour, b.recording.first_time));
            by_time.then_with(|| a.recording.name().cmp(b.recording.name()))
        });
        let mut serials = Vec::with_capacity(spans.len());
        for recording in recordings {
            for serial in recording.identity.serials() {
                serials.push((serial, Arc::clone(recording)));
            }
        }
        serials.sort_unstable_by_key(|(serial, _)| *serial);
        Self {
            spans,
            serials,
            lost,
        }
    }

    /// A timeline with only the spans that `times` touches, for someone who keeps it for long.
    pub fn part(&self, times: &Range<Time>) -> Self {
        let spans = self.spans(times);
        let recordings = spans.iter().map(|span| &span.recording);
        Self::new(recordings, spans.to_vec(), Vec::new())
    }

    /// The spans of all hours that `times` touches.
    pub fn spans(&self, times: &Range<Time>) -> &[Span] {
        if times.is_empty() {
            return &[];
        }
        let is_before = |span: &Span| span.hour.times().end <= times.start;
        let rest = &self.spans[self.spans.partition_point(is_before)..];
        &rest[..rest.partition_point(|span| span.hour.times().start < times.end)]
    }

    /// The spans of `times`, and those of the nearest hour on each side that has an included one.
    pub fn around(&self, times: &Range<Time>) -> &[Span] {
        let start = self
            .spans
            .partition_point(|span| span.hour < times.start.hour());
        let (earlier, rest) = self.spans.split_at(start);
        let before = earlier.iter().rfind(|span| span.included);
        let after = rest[self.spans(times).len()..]
            .iter()
            .find(|span| span.included);
        let start = before.map_or(times.start, |span| span.hour.times().start);
        self.spans(&(start..after.map_or(times.end, |span| span.hour.times().end)))
    }

    /// The last recording up to the hour of `time`, or else the first.
    pub fn recording_near(&self, time: Time) -> Option<&Recording> {
        let behind = self.spans.partition_point(|span| span.hour <= time.hour());
        Some(&self.spans.get(behind.saturating_sub(1))?.recording)
    }

    pub fn recording(&self, serial: Serial) -> Option<&Arc<Recording>> {
        let found = self.serials.binary_search_by_key(&serial, |(own, _)| *own);
        Some(&self.serials[found.ok()?].1)
    }

    /// Each two included recordings that follow each other in one hour and overlap, or that are copies.
    pub fn overlaps(&self) -> Vec<[&Recording; 2]> {
        let mut overlaps = Vec::new();
        for same_hour in self.spans.chunk_by(|a, b| a.hour == b.hour) {
            if same_hour.len() == 1 {
                continue;
            }
            let mut spans: Vec<&Span> = same_hour.iter().filter(|span| span.included).collect();
            spans.sort_by_key(|span| span.extent().start);
            for pair in spans.windows(2) {
                let (one, next) = (&*pair[0].recording, &*pair[1].recording);
                if pair[1].extent().start + 1 < pair[0].extent().end || one.is_copy_of(next) {
                    overlaps.push([one, next]);
                }
            }
        }
        overlaps
    }
}

#[cfg(test)]
mod tests {
    use globset::Glob;

    use super::*;
    use crate::archive::{Archive, Include, Settings};
    use crate::format::{LAYOUTS, MINUTE, Motion, RecordedZone, Triggers};

    /// Minutes after 2020-06-11T00:00Z.
    fn at(minute: i64) -> Time {
        Time(1_591_833_600_000 + minute * MINUTE)
    }

    /// Of recordings that are named `0.sdj`, `1.sdj` and so on, with frames at these minutes.
    fn timeline(recordings: &[&[i64]], include: &str) -> Arc<Timeline> {
        let dir = tempfile::tempdir().unwrap();
        for (number, minutes) in recordings.iter().enumerate() {
            let mut data = Vec::new();
            for minute in *minutes {
                data.extend(LAYOUTS[0].encode_record(
                    at(*minute),
                    RecordedZone::default(),
                    Motion(0),
                    Triggers::from_bits(0),
                    b"\xFF\xD8\xFF a picture \xFF\xD9",
                ));
            }
            std::fs::write(dir.path().join(format!("{number}.sdj")), data).unwrap();
        }
        let settings = Settings {
            use_index: false,
            cache_bytes: 1 << 20,
            include: Include::new(&[Glob::new(include).unwrap()], &[]).unwrap(),
            ..Settings::default()
        };
        let archive = Archive::open(dir.path(), settings).unwrap();
        archive.known_timeline(&archive.root()).unwrap()
    }

    fn extents(timeline: &Timeline, times: Range<Time>) -> Vec<Range<Time>> {
        timeline.spans(&times).iter().map(Span::extent).collect()
    }

    #[test]
    fn a_recording_in_order_feeds_every_hour_between_its_ends() {
        let timeline = timeline(&[&[50, 130]], "*");
        assert_eq!(
            extents(&timeline, Time::VALID),
            [at(50)..at(60), at(60)..at(120), at(120)..at(130) + 1]
        );
        let spans = timeline.spans(&Time::VALID);
        assert!(spans[0].has_known_frame_in(&Time::VALID));
        assert!(!spans[1].has_known_frame_in(&Time::VALID));
    }

    #[test]
    fn after_a_clock_was_set_back_only_hours_with_frames_are_fed() {
        let timeline = timeline(&[&[310, 320, 20, 10]], "*");
        assert_eq!(
            extents(&timeline, Time::VALID),
            [at(10)..at(20) + 1, at(310)..at(320) + 1]
        );
    }

    #[test]
    fn spans_are_those_of_the_hours_touched_in_order_of_first_frame() {
        let timeline = timeline(&[&[90], &[70], &[10], &[130]], "*");
        assert_eq!(
            extents(&timeline, at(119)..at(120)),
            [at(70)..at(70) + 1, at(90)..at(90) + 1]
        );
        assert!(timeline.spans(&(at(70)..at(70))).is_empty());
    }

    #[test]
    fn a_part_keeps_only_the_recordings_of_its_hours() {
        let part = timeline(&[&[10], &[70, 130], &[200]], "*").part(&(at(60)..at(120)));
        assert_eq!(extents(&part, Time::VALID), [at(70)..at(120)]);
        assert_eq!(part.serials.len(), 1);
    }

    #[test]
    fn only_included_recordings_that_share_more_than_an_instant_overlap() {
        assert_eq!(timeline(&[&[0, 20], &[10, 30]], "*").overlaps().len(), 1);
        assert!(timeline(&[&[0, 20], &[20, 30]], "*").overlaps().is_empty());
        let one_included = timeline(&[&[0, 20], &[10, 30]], "0.sdj");
        assert!(one_included.overlaps().is_empty());
        assert_eq!(one_included.spans(&Time::VALID).len(), 2);
    }

    #[test]
    fn the_hours_around_some_times_are_the_nearest_with_an_included_recording() {
        let timeline = timeline(&[&[10], &[70], &[130], &[250], &[600], &[700]], "[!2].sdj");
        let around = timeline.around(&(at(240)..at(300))).iter();
        let starts = Vec::from_iter(around.map(|span| span.extent().start));
        assert_eq!(starts, [at(70), at(130), at(250), at(600)]);
    }
}
