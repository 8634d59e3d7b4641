//! The one definition of an event: a run of one camera's frames with motion or a trigger, in which no pause
//! is longer than ten seconds. `--events`, `sdjfs events` and the viewer's data are all made by [`Joiner`].

use std::ops::Range;

use crate::format::{Cells, SECOND, Time, Triggers};
use crate::support::ranges::joined;

pub const LONGEST_PAUSE: i64 = 10 * SECOND;

/// A frame with motion or a trigger. `F` is whatever the caller knows that frame by.
#[derive(Clone)]
pub struct Hit<F> {
    pub frame: F,
    pub time: Time,
    pub cells: Cells,
    pub triggers: Triggers,
}

pub struct Event<F> {
    pub first: Hit<F>,
    pub last: Hit<F>,
    /// The first of its frames with the most motion cells in the region.
    pub picture: Hit<F>,
    pub frames: u64,
    /// All that occur in it.
    pub cells: Cells,
    pub triggers: Triggers,
}

/// Joins one camera's hits, which must come in order of time.
pub struct Joiner<F> {
    region: Cells,
    open: Option<Event<F>>,
}

impl<F: Clone> Joiner<F> {
    pub fn new(region: Option<Cells>) -> Self {
        let region = region.unwrap_or(Cells::ALL);
        Self { region, open: None }
    }

    /// Returns the event that has ended before `hit`, if one has.
    pub fn add(&mut self, hit: Hit<F>) -> Option<Event<F>> {
        let Some(event) = self
            .open
            .as_mut()
            .filter(|open| hit.time - open.last.time <= LONGEST_PAUSE)
        else {
            return self.open.replace(Event {
                first: hit.clone(),
                last: hit.clone(),
                frames: 1,
                cells: hit.cells,
                triggers: hit.triggers,
                picture: hit,
            });
        };
        event.frames += 1;
        event.cells = event.cells.union(hit.cells);
        event.triggers = event.triggers.union(hit.triggers);
        if hit.cells.count_in(self.region) > event.picture.cells.count_in(self.region) {
            event.picture = hit.clone();
        }
        event.last = hit;
        None
    }

    pub fn finish(self) -> Option<Event<F>> {
        self.open
    }
}

/// The times of the events that have frames at `hits`, each with `margin` milliseconds before and behind it.
pub(super) fn with_margins(mut hits: Vec<Time>, margin: i64) -> Vec<Range<Time>> {
    hits.sort_unstable();
    let mut joiner = Joiner::new(None);
    let hit = |time: Time| Hit {
        frame: (),
        time,
        cells: Cells::default(),
        triggers: Triggers::default(),
    };
    let mut events = Vec::from_iter(hits.into_iter().filter_map(|time| joiner.add(hit(time))));
    events.extend(joiner.finish());
    let widened = |event: &Event<()>| event.first.time - margin..event.last.time + margin + 1;
    joined(events.iter().map(widened).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each event's first and last millisecond, and that of its picture.
    fn events(region: Option<Cells>, hits: &[(i64, u128)]) -> Vec<[i64; 3]> {
        let mut joiner = Joiner::new(region);
        let hit = |&(millis, cells): &(i64, u128)| Hit {
            frame: (),
            time: Time(millis),
            cells: Cells(cells),
            triggers: Triggers::default(),
        };
        let mut events = Vec::from_iter(hits.iter().filter_map(|one| joiner.add(hit(one))));
        events.extend(joiner.finish());
        let times =
            |event: Event<()>| [event.first, event.last, event.picture].map(|hit| hit.time.0);
        events.into_iter().map(times).collect()
    }

    #[test]
    fn a_pause_of_ten_seconds_joins_and_a_longer_one_parts() {
        let hits = [(0, 1), (10_000, 1), (20_001, 1)];
        assert_eq!(events(None, &hits), [[0, 10_000, 0], [20_001; 3]]);
    }

    #[test]
    fn the_picture_is_the_first_with_the_most_cells_in_the_region() {
        let hits = [(0, 0b1), (1, 0b11), (2, 0b11101), (3, 0b11110)];
        assert_eq!(events(None, &hits), [[0, 3, 2]]);
        assert_eq!(events(Some(Cells(0b11)), &hits), [[0, 3, 1]]);
    }
}
