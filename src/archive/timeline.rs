//! Which recordings of a camera feed which hours, at one moment.

use std::ops::Range;
use std::sync::Arc;

use imbl::{OrdMap, OrdSet};

use super::Span;
use super::lost_files::LostFiles;
use crate::format::{FileOffset, HOUR, Hour, Time};
use crate::recording::{Recording, Serial};

/// A clone shares its memory with the original, and changing one recording in it takes logarithmic time. So publishing a
/// new timeline costs about the same for ten years as for one.
#[derive(Clone, Default)]
pub struct Timeline {
    /// The spans of each hour are in recording order: by first frame, then by name.
    hours: OrdMap<Hour, Vec<Span>>,
    /// Each recording under each of its serials.
    serials: OrdMap<Serial, Arc<Recording>>,
    /// The [group](Span::copy_group) of each included recording that has copies, by its first serial, and each group's members.
    groups: OrdMap<Serial, Serial>,
    copies: OrdSet<(Serial, Serial)>,
    /// The included files that are placed by their file times, and the files, included or not, that are still to be opened.
    placed: FilesByWriting,
    unopened: FilesByWriting,
    /// The latest ctime of the files.
    pub(super) changed: Time,
    /// The included files and folders that give no frames, or none for now.
    pub lost: LostFiles,
}

/// The times in which a file that is placed by its file time was written are at most this long.
pub(super) const LONGEST_WRITTEN: i64 = 4 * HOUR;

/// How many files were written from one time to another.
type FilesByWriting = OrdMap<(Time, Time), u32>;

/// The keys of the stretches that may meet `times`.
fn keys_near(times: &Range<Time>) -> Range<(Time, Time)> {
    (times.start - LONGEST_WRITTEN, Time(i64::MAX))..(times.end.max(times.start), Time(i64::MIN))
}

impl Timeline {
    /// Adds or removes a file that was `written` in these times, and is placed by them.
    pub(super) fn set_placed(
        &mut self,
        written: &Range<Time>,
        is_there: bool,
        is_included: bool,
        is_unopened: bool,
    ) {
        let key = (written.start, written.end);
        for (files, _) in [
            (&mut self.placed, is_included),
            (&mut self.unopened, is_unopened),
        ]
        .into_iter()
        .filter(|(_, counts)| *counts)
        {
            let count = files.entry(key).or_default();
            *count = if is_there { *count + 1 } else { *count - 1 };
            if *count == 0 {
                files.remove(&key);
            }
        }
    }

    /// Whether a file that may have frames in `times` is still to be opened, so that the spans may lack some.
    pub fn has_unopened(&self, times: &Range<Time>) -> bool {
        !times.is_empty()
            && self
                .unopened
                .range(keys_near(times))
                .any(|((_, end), _)| *end > times.start)
    }

    /// Whether `times` hold a whole file that is placed by its file time. They then have footage, or have lost it.
    pub fn has_placed_within(&self, times: &Range<Time>) -> bool {
        self.placed
            .range(keys_near(times))
            .any(|((start, end), _)| times.start <= *start && *end <= times.end)
    }

    /// The hours in `times` in which a file was written that is placed by its file time. One may come several times.
    pub fn placed_hours(&self, times: &Range<Time>) -> impl Iterator<Item = Hour> + use<'_> {
        let (times, mut reached) = (times.clone(), times.start);
        self.placed
            .range(keys_near(&times))
            .flat_map(move |(&(start, end), _)| {
                let part = start.max(reached)..end.min(times.end);
                reached = reached.max(end);
                let hours =
                    (!part.is_empty()).then(|| part.start.hour().0..=Time::last_of(&part).hour().0);
                hours.into_iter().flatten().map(Hour)
            })
    }

    pub(super) fn add(&mut self, recording: &Arc<Recording>, spans: &[Span]) {
        for serial in recording.identity.serials() {
            self.serials.insert(serial, Arc::clone(recording));
        }
        if let Some(Span {
            copy_group: Some(group),
            included: true,
            ..
        }) = spans.first()
        {
            let serial = recording.identity.serial_at(FileOffset::START);
            self.groups.insert(serial, *group);
            self.copies.insert((*group, serial));
        }
        for span in spans {
            // Nearly every hour has one or two spans, and a new `Vec` would make room for four.
            let same_hour = self
                .hours
                .entry(span.hour)
                .or_insert_with(|| Vec::with_capacity(1));
            let place =
                same_hour.partition_point(|other| other.recording.order() < recording.order());
            same_hour.insert(place, span.clone());
        }
    }

    pub(super) fn remove(&mut self, recording: &Arc<Recording>, spans: &[Span]) {
        for serial in recording.identity.serials() {
            self.serials.remove(&serial);
            if let Some(group) = self.groups.remove(&serial) {
                self.copies.remove(&(group, serial));
            }
        }
        for Span { hour, .. } in spans {
            let same_hour = self.hours.entry(*hour).or_default();
            same_hour.retain(|span| !Arc::ptr_eq(&span.recording, recording));
            if same_hour.is_empty() {
                self.hours.remove(hour);
            }
        }
    }

    /// A timeline with only the spans that `times` touches, for someone who keeps it for long.
    pub fn part(&self, times: &Range<Time>) -> Self {
        let mut part = Self::default();
        for span in self.spans(times) {
            part.add(&span.recording, std::slice::from_ref(span));
        }
        part
    }

    /// The spans of all hours that `times` touches, in order.
    pub fn spans(&self, times: &Range<Time>) -> impl DoubleEndedIterator<Item = &Span> + use<'_> {
        self.hours_in(times).flat_map(|(_, spans)| spans)
    }

    pub fn spans_in(&self, hour: Hour) -> &[Span] {
        self.hours.get(&hour).map_or(&[], Vec::as_slice)
    }

    /// The hours that `times` touches and that an included recording feeds, in order.
    pub fn included_hours(
        &self,
        times: &Range<Time>,
    ) -> impl DoubleEndedIterator<Item = Hour> + use<'_> {
        let included = self
            .hours_in(times)
            .filter(|(_, spans)| spans.iter().any(|span| span.included));
        included.map(|(hour, _)| *hour)
    }

    /// The hours that are known to hold unreadable footage within `times`. One may come several times.
    pub fn unreadable_hours(&self, times: &Range<Time>) -> impl Iterator<Item = Hour> + use<'_> {
        let parts = self.lost.skipped.unreadable(times);
        parts.flat_map(|part| (part.start.hour().0..=Time::last_of(&part).hour().0).map(Hour))
    }

    fn hours_in(
        &self,
        times: &Range<Time>,
    ) -> impl DoubleEndedIterator<Item = (&Hour, &Vec<Span>)> + use<'_> {
        let hours = (!times.is_empty()).then(|| times.start.hour()..=Time::last_of(times).hour());
        hours
            .map(|hours| self.hours.range(hours))
            .into_iter()
            .flatten()
    }

    /// The spans of `times`, and those of the nearest hour on each side that has an included one.
    pub fn around(&self, times: &Range<Time>) -> impl Iterator<Item = &Span> + use<'_> {
        let earlier = Time::VALID.start..times.start.hour().times().start;
        let later = Time::last_of(times).hour().times().end.max(earlier.end)..Time::VALID.end;
        let start = self
            .included_hours(&earlier)
            .next_back()
            .map_or(times.start, |hour| hour.times().start);
        let end = self
            .included_hours(&later)
            .next()
            .map_or(times.end, |hour| hour.times().end);
        self.spans(&(start..end))
    }

    /// The last recording up to the hour of `time`, or else the first.
    pub fn recording_near(&self, time: Time) -> Option<&Recording> {
        let before = self.spans(&(Time::VALID.start..time + 1)).next_back();
        Some(
            &before
                .or_else(|| self.spans(&Time::VALID).next())?
                .recording,
        )
    }

    pub fn recording(&self, serial: Serial) -> Option<&Arc<Recording>> {
        self.serials.get(&serial)
    }

    pub fn has_copies(&self) -> bool {
        !self.groups.is_empty()
    }

    /// The other included recordings that are copies of `recording`.
    pub fn copies_of(
        &self,
        recording: &Recording,
    ) -> impl Iterator<Item = &Arc<Recording>> + use<'_> {
        let own = recording.identity.serial_at(FileOffset::START);
        let members = self.groups.get(&own).map(|&group| {
            self.copies
                .range((group, Serial(0))..=(group, Serial(u32::MAX)))
        });
        members
            .into_iter()
            .flatten()
            .filter(move |(_, serial)| *serial != own)
            .filter_map(|(_, serial)| self.recording(*serial))
    }

    /// The first two included recordings that overlap in `hour` and are no copies of each other.
    pub fn overlap(&self, hour: Hour) -> Option<[&Recording; 2]> {
        let mut spans = Vec::from_iter(self.spans_in(hour).iter().filter(|span| span.included));
        spans.sort_by_key(|span| span.extent().start);
        let are_copies = |pair: &[&Span]| {
            pair[0].copy_group.is_some() && pair[0].copy_group == pair[1].copy_group
        };
        let pair = spans
            .windows(2)
            .find(|pair| pair[1].extent().start + 1 < pair[0].extent().end && !are_copies(pair))?;
        Some([&pair[0].recording, &pair[1].recording])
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
        timeline.spans(&times).map(Span::extent).collect()
    }

    #[test]
    fn a_recording_in_order_feeds_every_hour_between_its_ends() {
        let timeline = timeline(&[&[50, 130]], "*");
        assert_eq!(
            extents(&timeline, Time::VALID),
            [at(50)..at(60), at(60)..at(120), at(120)..at(130) + 1]
        );
        let spans = Vec::from_iter(timeline.spans(&Time::VALID));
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
        assert!(timeline.spans(&(at(70)..at(70))).next().is_none());
    }

    #[test]
    fn a_part_keeps_only_the_recordings_of_its_hours() {
        let part = timeline(&[&[10], &[70, 130], &[200]], "*").part(&(at(60)..at(120)));
        assert_eq!(extents(&part, Time::VALID), [at(70)..at(120)]);
        assert_eq!(part.serials.len(), 1);
    }

    #[test]
    fn only_included_recordings_that_share_more_than_an_instant_overlap() {
        let overlap = |timeline: &Timeline| timeline.overlap(at(0).hour()).is_some();
        assert!(overlap(&timeline(&[&[0, 20], &[10, 30]], "*")));
        assert!(!overlap(&timeline(&[&[0, 20], &[20, 30]], "*")));
        assert!(!overlap(&timeline(&[&[0, 20], &[0, 20, 30]], "*")));
        let one_included = timeline(&[&[0, 20], &[10, 30]], "0.sdj");
        assert!(!overlap(&one_included));
        assert_eq!(one_included.spans(&Time::VALID).count(), 2);
    }

    #[test]
    fn the_hours_around_some_times_are_the_nearest_with_an_included_recording() {
        let timeline = timeline(&[&[10], &[70], &[130], &[250], &[600], &[700]], "[!2].sdj");
        let around = timeline.around(&(at(240)..at(300)));
        let starts = Vec::from_iter(around.map(|span| span.extent().start));
        assert_eq!(starts, [at(70), at(130), at(250), at(600)]);
    }
}
