//! Which recordings of a camera feed which hours, at one moment.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{ClockOffset, Span};
use crate::format::{Hour, Time};
use crate::recording::{Recording, Serial, Version};
use crate::support::parallel;
use crate::support::problem::Result;

#[derive(Default)]
pub struct Timeline {
    /// By hour, then in recording order: by first frame, then by name.
    spans: Vec<Span>,
    /// In order of serial.
    serials: Vec<SerialOwner>,
}

struct SerialOwner {
    serial: Serial,
    recording: Arc<Recording>,
}

impl Timeline {
    pub fn new(
        mut recordings: Vec<Arc<Recording>>,
        clock: ClockOffset,
        included: impl Fn(&Recording) -> bool,
        previous: Option<&Self>,
    ) -> Self {
        recordings.sort_by(|a, b| {
            let by_time = a.first_time.cmp(&b.first_time);
            by_time.then_with(|| a.name().cmp(b.name()))
        });
        let mut unsteady = unsteady_spans(&recordings, clock, previous).into_iter();
        let mut timeline = Self::default();
        for recording in &recordings {
            let spans = if clock.steady_hours(recording).is_some() {
                spans_by_ends(recording, clock)
            } else {
                unsteady.next().unwrap_or_default()
            };
            let included = included(recording);
            for span in spans {
                timeline.spans.push(Span { included, ..span });
            }
            for serial in recording.identity.serials() {
                let recording = Arc::clone(recording);
                timeline.serials.push(SerialOwner { serial, recording });
            }
        }
        timeline.spans.sort_by_key(|span| span.hour);
        timeline.serials.sort_by_key(|owner| owner.serial);
        timeline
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

    pub fn recording(&self, serial: Serial) -> Option<&Arc<Recording>> {
        let found = self
            .serials
            .binary_search_by_key(&serial, |owner| owner.serial);
        Some(&self.serials[found.ok()?].recording)
    }

    /// Two included recordings whose times overlap, if there are any.
    pub fn overlap(&self) -> Option<[&Recording; 2]> {
        for same_hour in self.spans.chunk_by(|a, b| a.hour == b.hour) {
            if same_hour.len() == 1 {
                continue;
            }
            let mut spans: Vec<&Span> = same_hour.iter().filter(|span| span.included).collect();
            spans.sort_by_key(|span| span.extent().start);
            for pair in spans.windows(2) {
                if pair[1].extent().start + 1 < pair[0].extent().end {
                    return Some([&pair[0].recording, &pair[1].recording]);
                }
            }
        }
        None
    }
}

fn spans_by_ends(recording: &Arc<Recording>, clock: ClockOffset) -> Vec<Span> {
    let first = clock.correct(recording.first_time);
    let last = clock.correct(recording.last_time);
    let mut spans = Vec::new();
    for hour in (first.hour().0..=last.hour().0).map(Hour) {
        let mut span = Span::new(recording, clock, hour);
        span.first = (first.hour() == hour).then_some(first);
        span.last = (last.hour() == hour).then_some(last);
        spans.push(span);
    }
    spans
}

/// The spans of each recording that is not steady, in their order. Finding them reads the index, so
/// those that `previous` has for the same version are used again.
fn unsteady_spans(
    recordings: &[Arc<Recording>],
    clock: ClockOffset,
    previous: Option<&Timeline>,
) -> Vec<Vec<Span>> {
    let mut by_version: BTreeMap<Version, Vec<&Span>> = BTreeMap::new();
    for span in previous.iter().flat_map(|previous| &previous.spans) {
        if span.steady_hours().is_none() {
            by_version.entry(span.version).or_default().push(span);
        }
    }
    let unsteady: Vec<_> = recordings
        .iter()
        .filter(|one| clock.steady_hours(one).is_none())
        .collect();
    parallel::map(&unsteady, |recording| {
        let Some(known) = by_version.get(&recording.version()) else {
            return spans_by_pages(recording, clock).unwrap_or_else(|problem| {
                problem.skip();
                Vec::new()
            });
        };
        let renew = |old: &&Span| Span {
            recording: Arc::clone(recording),
            ..**old
        };
        known.iter().map(renew).collect()
    })
}

fn spans_by_pages(recording: &Arc<Recording>, clock: ClockOffset) -> Result<Vec<Span>> {
    let mut spans = BTreeMap::new();
    let path = recording.path();
    let mut note = |recorded: Time| {
        let time = match clock.checked(recorded, &path) {
            Ok(time) => time,
            Err(problem) => return problem.skip(),
        };
        let new = || Span::new(recording, clock, time.hour());
        let span = spans.entry(time.hour()).or_insert_with(new);
        span.first = Some(span.first.unwrap_or(time).min(time));
        span.last = Some(span.last.unwrap_or(time).max(time));
    };
    for page in &recording.frames()?.pages {
        if clock.correct(page.earliest).hour() == clock.correct(page.latest).hour() {
            note(page.earliest);
            note(page.latest);
        } else {
            for entry in recording.page(page)?.iter() {
                note(entry.time);
            }
        }
    }
    Ok(spans.into_values().collect())
}

#[cfg(test)]
mod tests {
    use globset::{Glob, GlobSet};

    use super::*;
    use crate::archive::{Archive, Settings};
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
            include: GlobSet::new([Glob::new(include).unwrap()]).unwrap(),
            ..Settings::default()
        };
        let archive = Archive::open(dir.path(), settings).unwrap();
        archive.known_timeline(&archive.root()).unwrap()
    }

    fn extents(timeline: &Timeline, times: Range<Time>) -> Vec<Range<Time>> {
        timeline.spans(&times).iter().map(Span::extent).collect()
    }

    #[test]
    fn a_steady_recording_feeds_every_hour_between_its_ends() {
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
    fn only_included_recordings_that_share_more_than_an_instant_overlap() {
        assert!(timeline(&[&[0, 20], &[10, 30]], "*").overlap().is_some());
        assert!(timeline(&[&[0, 20], &[20, 30]], "*").overlap().is_none());
        let one_included = timeline(&[&[0, 20], &[10, 30]], "0.sdj");
        assert!(one_included.overlap().is_none());
        assert_eq!(one_included.spans(&Time::VALID).len(), 2);
    }
}
