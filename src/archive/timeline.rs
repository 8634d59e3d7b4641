//! Which recordings of a camera feed which hours, at one moment.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::format::{Hour, Time};
use crate::recording::{Recording, Serial};
use crate::support::parallel;
use crate::support::problem::{Problem, Result};

/// One recording's share of one hour of UTC.
#[derive(Clone)]
pub struct Span {
    pub hour: Hour,
    pub recording: Arc<Recording>,
    /// Whether `--include` admits the recording. One that it does not still counts for numbering.
    pub included: bool,
    /// The first and the last frame in this hour, where they are known without reading the index.
    pub known: [Option<Time>; 2],
}

impl Span {
    /// The times that its frames cover, as far as is known.
    pub fn extent(&self) -> Range<Time> {
        let hour = self.hour.times();
        self.known[0].unwrap_or(hour.start)..self.known[1].map_or(hour.end, |last| last + 1)
    }
}

#[derive(Default)]
pub struct Timeline {
    /// By hour, then in recording order: by first frame, then by name.
    spans: Vec<Span>,
    serials: Vec<(Serial, Arc<Recording>)>,
}

impl Timeline {
    pub fn new(
        mut recordings: Vec<Arc<Recording>>,
        included: impl Fn(&Recording) -> bool,
        previous: Option<&Self>,
    ) -> Self {
        recordings.sort_by(|a, b| {
            a.first_time()
                .cmp(&b.first_time())
                .then_with(|| a.name().cmp(b.name()))
        });
        let unsteady: Vec<&Arc<Recording>> = recordings
            .iter()
            .filter(|recording| recording.steady_hours().is_none())
            .collect();
        let mut placed: BTreeMap<u64, Vec<Place>> = BTreeMap::new();
        for span in previous
            .iter()
            .flat_map(|previous| &previous.spans)
            .filter(|span| span.recording.steady_hours().is_none())
        {
            placed
                .entry(span.recording.version)
                .or_default()
                .push((span.hour, span.known));
        }
        let by_pages = |recording: &&Arc<Recording>| match placed.get(&recording.version) {
            Some(places) => places.clone(),
            None => place_by_pages(recording)
                .inspect_err(Problem::skip)
                .unwrap_or_default(),
        };
        let mut by_pages = parallel::map(&unsteady, by_pages).into_iter();
        let mut timeline = Self::default();
        for recording in &recordings {
            let places = recording.steady_hours().map_or_else(
                || by_pages.next().unwrap_or_default(),
                |_| place_by_ends(recording),
            );
            let included = included(recording);
            let span = |(hour, known): Place| Span {
                hour,
                recording: Arc::clone(recording),
                included,
                known,
            };
            timeline.spans.extend(places.into_iter().map(span));
            timeline.serials.extend(
                recording
                    .serials()
                    .map(|serial| (serial, Arc::clone(recording))),
            );
        }
        timeline.spans.sort_by_key(|span| span.hour);
        timeline.serials.sort_by_key(|(serial, _)| *serial);
        timeline
    }

    /// The spans of all hours that `times` touches.
    pub fn spans(&self, times: &Range<Time>) -> &[Span] {
        let from = self
            .spans
            .partition_point(|span| span.hour.times().end <= times.start);
        let count = self.spans[from..]
            .partition_point(|span| !times.is_empty() && span.hour.times().start < times.end);
        &self.spans[from..from + count]
    }

    pub fn recording(&self, serial: Serial) -> Option<&Arc<Recording>> {
        self.serials
            .binary_search_by_key(&serial, |(serial, _)| *serial)
            .ok()
            .map(|at| &self.serials[at].1)
    }

    /// Two included recordings whose times overlap, if there are any.
    pub fn overlap(&self) -> Option<[&Recording; 2]> {
        self.spans
            .chunk_by(|a, b| a.hour == b.hour)
            .filter(|hour| hour.len() > 1)
            .find_map(|hour| {
                let mut spans: Vec<&Span> = hour.iter().filter(|span| span.included).collect();
                spans.sort_by_key(|span| span.extent().start);
                let pair = spans
                    .windows(2)
                    .find(|pair| pair[1].extent().start + 1 < pair[0].extent().end)?;
                Some([&*pair[0].recording, &*pair[1].recording])
            })
    }
}

type Place = (Hour, [Option<Time>; 2]);

fn place_by_ends(recording: &Recording) -> Vec<Place> {
    let ends = [recording.first_time(), recording.last_time()];
    let place = |hour: Hour| (hour, ends.map(|end| (end.hour() == hour).then_some(end)));
    (ends[0].hour().0..=ends[1].hour().0)
        .map(Hour)
        .map(place)
        .collect()
}

fn place_by_pages(recording: &Recording) -> Result<Vec<Place>> {
    let mut hours: BTreeMap<Hour, [Option<Time>; 2]> = BTreeMap::new();
    let mut note = |time: Time| {
        let [first, last] = hours.entry(time.hour()).or_insert([Some(time); 2]);
        (*first, *last) = (Some(time).min(*first), Some(time).max(*last));
    };
    let survey = recording.survey()?;
    for page in &survey.pages {
        if page.earliest.hour() == page.latest.hour() {
            [page.earliest, page.latest].into_iter().for_each(&mut note);
        } else {
            recording
                .entries(&survey, page)?
                .iter()
                .for_each(|entry| note(entry.time));
        }
    }
    Ok(hours.into_iter().collect())
}
