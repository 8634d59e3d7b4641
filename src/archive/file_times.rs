//! Places recordings by the times of their files, so that entering a camera does not cost a seek for each hour.
//!
//! The recorder's own clock wrote those times. But they can also come from a copy, a restored file or `touch`, so they
//! are believed only in a *run*: files that were last modified one in each hour, in the order of their paths, and whose
//! samples end when they were modified. The ends of a run, and every file outside one, are opened at once.
//!
//! Only the files decide what is placed in this way, and never the catalog or what has been read before.

use std::ops::Range;
use std::sync::Arc;

use crate::format::{HOUR, MINUTE, Time};
use crate::recording::{Glimpse, Pair, Store};

/// A file is written up to this long after its last frame was stamped, or before that by another clock.
const LAG: i64 = MINUTE;

/// This many files at each end of a run are opened at once. The pace around a gap is taken from them.
const OPEN_ENDS: usize = 3;

/// Within a run, the file of one hour in this many is a sample. Those of a year cost 0.4 s on a spinning disk.
const SAMPLE_EVERY: i64 = 256;

/// What a run tells of one of its files, in recorded time.
#[derive(Clone)]
pub struct FileTimes {
    /// Its frames are expected here. This dates the loss if the file has none.
    pub expected: Range<Time>,
    /// The times in which it was written, unless it lies at an end of its run. Its frames are placed within them.
    pub written: Option<Range<Time>>,
    /// Whether it may stay unopened until its times are asked for.
    pub may_wait: bool,
}

/// `files` are in the order of their paths, each with its mtime if that is known. Returns one answer for each.
pub fn place(store: &Store, files: &[(&Arc<Pair>, Option<Time>)]) -> Vec<Option<FileTimes>> {
    let follow = |a: &(_, Option<Time>), b: &(_, Option<Time>)| {
        a.1.zip(b.1).is_some_and(|(a, b)| are_in_step(a, b))
    };
    let runs = Vec::from_iter(files.chunk_by(follow));
    let samples = Vec::from_iter(runs.iter().map(|run| samples_of(run)));
    let pairs = runs
        .iter()
        .zip(&samples)
        .flat_map(|(run, samples)| samples.iter().map(|at| run[*at].0));
    let mut glimpses = Glimpse::of_all(store, &Vec::from_iter(pairs)).into_iter();
    let mut all = Vec::with_capacity(files.len());
    for (run, samples) in runs.iter().zip(&samples) {
        let seen = samples
            .iter()
            .zip(glimpses.by_ref())
            .filter_map(|(at, glimpse)| Some((*at, glimpse?)));
        let seen = Vec::from_iter(seen);
        let is_confirmed = !seen.is_empty()
            && 2 * seen.len() >= samples.len()
            && seen.iter().all(|(_, glimpse)| fits(glimpse));
        all.extend((0..run.len()).map(|at| {
            is_confirmed.then(|| times_of(run, at, &seen, samples.binary_search(&at).is_ok()))
        }));
    }
    all
}

/// Whether a recording's frames lie in the hour or two before its file was last modified.
fn fits(glimpse: &Glimpse) -> bool {
    let modified = Time::from(glimpse.stat.modified);
    (modified - glimpse.last_time).abs() <= LAG
        && (0..=2 * HOUR).contains(&(glimpse.last_time - glimpse.first_time))
}

/// Whether `later` lies in the hour after `earlier`. A file that is closed on the hour may have a time just past it.
fn are_in_step(earlier: Time, later: Time) -> bool {
    (later - LAG).hour().0 == (earlier - LAG).hour().0 + 1 || (later - earlier - HOUR).abs() <= LAG
}

/// The places of the samples in `run`. They go by the hour, so that they stay the same when the oldest files are dropped.
fn samples_of(run: &[(&Arc<Pair>, Option<Time>)]) -> Vec<usize> {
    let inset = OPEN_ENDS.min(run.len() / 2).saturating_sub(1);
    let is_sample = |at: &usize| {
        let is_due = run[*at]
            .1
            .is_some_and(|modified| modified.hour().0 % SAMPLE_EVERY == 0);
        *at == inset
            || *at == run.len() - 1 - inset
            || is_due && (inset..run.len() - inset).contains(at)
    };
    (0..run.len())
        .filter(|_| run.len() >= OPEN_ENDS)
        .filter(is_sample)
        .collect()
}

/// `seen` are the samples that could be read, by their places in `run`.
fn times_of(
    run: &[(&Arc<Pair>, Option<Time>)],
    at: usize,
    seen: &[(usize, Glimpse)],
    is_sample: bool,
) -> FileTimes {
    let modified = |at: usize| run[at].1.unwrap_or_default();
    let (place, sample) = &seen[seen
        .partition_point(|(place, _)| *place < at)
        .min(seen.len() - 1)];
    let shift = (at as i64 - *place as i64) * HOUR;
    let (first, last) = (sample.first_time + shift, sample.last_time + shift);
    let is_inside = at >= OPEN_ENDS && at + OPEN_ENDS < run.len();
    FileTimes {
        expected: if first.hour() == last.hour() {
            last.hour().times()
        } else {
            first..last + 1
        },
        written: is_inside.then(|| {
            (modified(at - 1) - LAG).hour().times().start..(modified(at) + LAG).hour().times().end
        }),
        may_wait: is_inside && !is_sample,
    }
}

/// The recordings among one camera's `pairs` that do not fit their file times. There are none if most do not, as in an
/// archive that was copied without its times.
pub fn misfits(store: &Store, pairs: &[Arc<Pair>]) -> Vec<Glimpse> {
    let glimpses = Glimpse::of_all(store, &Vec::from_iter(pairs))
        .into_iter()
        .flatten();
    let (fitting, others): (Vec<_>, Vec<_>) = glimpses.partition(fits);
    if fitting.len() > others.len().max(OPEN_ENDS) {
        others
    } else {
        Vec::new()
    }
}
