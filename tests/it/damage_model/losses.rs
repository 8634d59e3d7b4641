//! Compares the losses that an export of a window names with the frames that are truly gone.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use super::excuses::Excuse;
use super::generator::Shot;
use super::observe::{Name, Seen};
use super::oracle::{Fault, Judgement};
use super::truth::{Ruling, Truth, framed, is_picture};
use crate::support::HOUR;

/// A window that is further than this from all damage must end with status 0.
const NEAR: i64 = 60_000;

/// A frame that an export of everything writes.
struct Shown<'a> {
    shot: &'a Shot,
    /// The time in its name.
    ms: i64,
    has_changed: bool,
}

/// What lies between two such frames in the file, or between one and an end of the file.
struct Between<'a> {
    before: Option<&'a Shown<'a>>,
    after: Option<&'a Shown<'a>>,
    /// Whether it has bytes that are no whole records of other types.
    is_damaged: bool,
}

pub fn check(
    truth: &Truth,
    rulings: &[Ruling],
    window: &Range<i64>,
    seen: &Seen,
    judgement: &mut Judgement,
) {
    let mut fault = |rule: &str, detail: String| {
        let kind = format!("losses: {rule}");
        judgement.faults.push(Fault { kind, detail });
    };
    let (status, package) = (seen.selected.export.status, &seen.package);
    if (status == 3) != (package.status == 3) || (status == 3) == package.losses.is_empty() {
        let detail = format!("{status}, {} and {:?}", package.status, package.losses);
        fault("statuses and report disagree", detail);
    }

    let shown = shown_frames(rulings, seen);
    let places = between(truth, &shown);
    let mut suspect_times = Vec::from_iter(
        places
            .iter()
            .filter(|place| place.is_damaged)
            .flat_map(Between::times),
    );
    for frame in shown.iter().filter(|frame| frame.has_changed) {
        let is_outlier = seen
            .places
            .keys()
            .any(|path| Name::parse(path).unwrap().ms == frame.ms);
        suspect_times.push(if is_outlier {
            i64::MIN..=i64::MAX
        } else {
            frame.ms..=frame.ms
        });
    }
    for shot in truth.pair.shots.iter().filter(|shot| !shot.stale) {
        let behind = shown.partition_point(|frame| frame.shot.record.start <= shot.record.start);
        if shown[..behind]
            .last()
            .is_some_and(|frame| std::ptr::eq(frame.shot, shot))
        {
            continue;
        }
        let place = &places[behind];
        suspect_times.push(shot.ms..=shot.ms);
        suspect_times.extend(place.times());
        let has_it = |times: &Option<RangeInclusive<i64>>| {
            times.as_ref().is_none_or(|times| times.contains(&shot.ms))
        };
        if !window.contains(&shot.ms) || package.losses.iter().any(has_it) {
            continue;
        }
        match place.excuse_for(shot, truth) {
            Some(excuse) => _ = judgement.used.insert((excuse, shot.ms)),
            None => fault(
                "a lost frame lies in no span",
                format!(
                    "{} at {:?}, not in {:?}",
                    shot.ms, shot.record, package.losses
                ),
            ),
        }
    }
    let is_near = |times: &RangeInclusive<i64>| {
        *times.start() < window.end + NEAR && *times.end() >= window.start - NEAR
    };
    if status == 3 && !suspect_times.iter().any(is_near) {
        fault("status 3 far from any", format!("{:?}", package.losses));
    }
}

/// They are in the order of the file.
fn shown_frames<'a>(rulings: &[Ruling<'a>], seen: &Seen) -> Vec<Shown<'a>> {
    let mut times = HashMap::new();
    for (path, bytes) in &seen.whole.exported {
        times.extend(bytes.as_deref().zip(Name::parse(path).map(|name| name.ms)));
    }
    let shown = |ruling: &Ruling<'a>| {
        let record = ruling.record;
        Some(Shown {
            shot: record.shot,
            ms: *times.get(record.picture)?,
            has_changed: record.picture != record.shot.jpeg,
        })
    };
    rulings.iter().filter_map(shown).collect()
}

/// There is one before each frame, and one behind the last.
fn between<'a>(truth: &Truth, shown: &'a [Shown<'a>]) -> Vec<Between<'a>> {
    let data = &truth.pair.data;
    let place = |behind: usize| {
        let (before, after) = (shown[..behind].last(), shown.get(behind));
        let mut at = before.map_or(0, |frame| frame.shot.record.end);
        let end = after.map_or(data.len(), |frame| frame.shot.record.start);
        while at < end
            && let Some(record) = framed(data, at).filter(|record| !is_picture(record))
        {
            at += record.len();
        }
        Between {
            before,
            after,
            is_damaged: at != end,
        }
    };
    (0..=shown.len()).map(place).collect()
}

impl Between<'_> {
    /// The times that a reader may give to what was lost here.
    fn times(&self) -> Vec<RangeInclusive<i64>> {
        match (
            self.before.map(|frame| frame.ms),
            self.after.map(|frame| frame.ms),
        ) {
            (Some(from), Some(to)) if (0..=2 * HOUR).contains(&(to - from)) => vec![from..=to],
            (Some(from), Some(to)) => vec![from..=from + HOUR, to - HOUR..=to],
            (from, to) => vec![from.unwrap_or(i64::MIN)..=to.unwrap_or(i64::MAX)],
        }
    }

    /// Why no reader could name the time of `lost`, which lay here.
    fn excuse_for(&self, lost: &Shot, truth: &Truth) -> Option<Excuse> {
        let pace = &truth.pair.habits;
        let is_steady = |one: &Shot, other: &Shot| {
            let frames = truth
                .pair
                .shots
                .iter()
                .filter(|shot| !shot.stale && (one.ms..other.ms).contains(&shot.ms))
                .count() as i64;
            (0..=frames * (pace.pace + pace.jitter)).contains(&(other.ms - one.ms))
        };
        let is_true = |frame: &&Shown| !frame.shot.stale && frame.ms == frame.shot.ms;
        let follows = match (self.before, self.after) {
            (Some(before), Some(after)) => {
                (before.ms..=after.ms).contains(&lost.ms) && after.ms - before.ms <= 2 * HOUR
            }
            (Some(before), None) => is_steady(before.shot, lost),
            (None, Some(after)) => is_steady(lost, after.shot),
            (None, None) => true,
        };
        let has_true_neighbours = [self.before, self.after].iter().flatten().all(is_true);
        let is_gone = lost.cut_off || lost.record.end > truth.pair.data.len();
        let has_left_bytes = self.is_damaged && !is_gone;
        if !has_left_bytes && !truth.lists(lost) {
            Some(Excuse::LostWithoutTrace)
        } else if !follows && !truth.lists(lost) || !has_true_neighbours {
            Some(Excuse::LostAtUnknownTime)
        } else {
            None
        }
    }
}
