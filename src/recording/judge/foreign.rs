//! Tells frames that the index leaves out from stale sectors of another file.
//!
//! Both are runs of intact records that no entry describes. A run is foreign if it lies where a
//! trusted index has other frames, and does not continue its neighbours. The frames that a recorder
//! writes after a power cut may lie there too, but they follow on whole records and are later than
//! those that were lost.

use std::ops::Range;

use super::{Judge, Match};
use crate::format::{Entry, FileOffset, HOUR, Time};
use crate::recording::source::Bytes;
use crate::recording::walk::Step;

/// Records that follow each other without damage between them, and of which none is certain.
struct Run {
    records: Range<usize>,
    /// With any unknown records in and around them.
    bytes: Bytes,
}

/// The nearest frames that are certain.
struct Bounds {
    before: Option<Entry>,
    after: Option<Entry>,
    /// Whether no damage lies between the run and that frame, or that end of the file.
    joins_before: bool,
    joins_after: bool,
}

pub(super) fn mark(judge: &mut Judge<'_>) {
    let own = judge.case.own.clone();
    let mut unexplained: Vec<usize> = own.filter(|at| judge.is_trusted[*at]).collect();
    unexplained.retain(|at| matches!(judge.matches[*at], Match::Nothing | Match::OffsetOnly));
    unexplained.sort_by_key(|at| judge.entry(*at).offset);
    if unexplained.is_empty() {
        return;
    }
    for run in runs(judge) {
        let is_foreign = is_foreign(judge, &run, &unexplained);
        let disputed = count(judge, &run, Match::OffsetOnly);
        for found in &mut judge.records[run.records] {
            found.is_foreign = is_foreign;
            // One wrong time is a damaged field. Several in a row are entries for other frames.
            if (is_foreign || disputed > 1)
                && let Some(at) = found.entry.take()
            {
                judge.matches[at] = Match::Nothing;
            }
        }
    }
}

fn is_certain(judge: &Judge<'_>, place: usize) -> bool {
    matches!(
        judge.match_of(&judge.records[place]),
        Match::Exact | Match::NearlyExact
    )
}

fn count(judge: &Judge<'_>, run: &Run, kind: Match) -> usize {
    let records = judge.records[run.records.clone()].iter();
    records
        .filter(|found| judge.match_of(found) == kind)
        .count()
}

fn runs(judge: &Judge<'_>) -> Vec<Run> {
    let start = judge.case.bytes.start;
    let mut runs = vec![Run {
        records: 0..0,
        bytes: start..start,
    }];
    let mut place = 0;
    for step in judge.case.steps {
        let ends_run = match step {
            Step::Frame(_) => {
                place += 1;
                is_certain(judge, place - 1)
            }
            Step::Unknown { .. } => false,
            Step::Damage(_) => true,
        };
        let end = step.bytes().end;
        if ends_run {
            runs.push(Run {
                records: place..place,
                bytes: end..end,
            });
        } else if let Some(run) = runs.last_mut() {
            run.records.end = place;
            run.bytes.end = end;
        }
    }
    runs.retain(|run| !run.records.is_empty());
    runs
}

/// `unexplained` are the trusted entries without a certain record, by offset.
fn is_foreign(judge: &Judge<'_>, run: &Run, unexplained: &[usize]) -> bool {
    let records = &judge.records[run.records.clone()];
    // The index knows their times, and has only their places wrong.
    if 2 * count(judge, run, Match::Wrong) > records.len() {
        return false;
    }
    let bounds = Bounds::of(judge, run);
    let displaced = displaced(judge, run, unexplained, &bounds);
    let (Some(first_lost), Some(last_lost)) = (displaced.first(), displaced.last()) else {
        return false;
    };
    let is_between_own = bounds.joins_before
        && bounds.joins_after
        && bounds.before.is_some()
        && bounds.after.is_some();
    let cuts_a_record =
        |entry: &Entry| entry.offset > run.bytes.start && judge.record_under(*entry).is_none();
    let clashes = displaced.iter().any(cuts_a_record);
    let ends_at_a_frame = bounds.joins_after
        || unexplained
            .iter()
            .any(|at| judge.entry(*at).offset == run.bytes.end);
    match count(judge, run, Match::OffsetOnly) {
        0 | 1 if is_between_own => return false,
        1 if ends_at_a_frame && !clashes => return false,
        _ => {}
    }

    let first = records[0].record.header.time;
    let last = records[records.len() - 1].record.header.time;
    let is_in_order = bounds.admit(first) && bounds.admit(last);
    let overlaps_the_lost = first <= last_lost.time && last >= first_lost.time;
    let is_attached = bounds.joins_before || bounds.joins_after || !clashes;
    !(is_in_order && !overlaps_the_lost && is_attached)
}

/// The frames that the index has where `run` lies, as far as their times are credible.
fn displaced(judge: &Judge<'_>, run: &Run, unexplained: &[usize], bounds: &Bounds) -> Vec<Entry> {
    let first_from =
        |offset: FileOffset| unexplained.partition_point(|at| judge.entry(*at).offset < offset);
    let mut places = first_from(run.bytes.start)..first_from(run.bytes.end);
    if let Some(before) = unexplained[..places.start].last()
        && bounds
            .before
            .is_none_or(|certain| certain.offset < judge.entry(*before).offset)
        && (!places.is_empty() || run.bytes.end <= room_end(judge, *before))
    {
        places.start -= 1;
    }
    let mut displaced: Vec<Entry> = unexplained[places]
        .iter()
        .map(|at| judge.entry(*at))
        .collect();
    displaced.retain(|entry| bounds.admit(entry.time));
    displaced
}

/// Where the record of entry `at` ends at the latest. The last may be twice the one before it.
fn room_end(judge: &Judge<'_>, at: usize) -> FileOffset {
    let offset = judge.entry(at).offset;
    match judge.case.entries.get(at + 1) {
        Some(next) => next.entry.offset,
        None => offset + (offset - judge.entry(at.saturating_sub(1)).offset).saturating_mul(2),
    }
}

impl Bounds {
    fn of(judge: &Judge<'_>, run: &Run) -> Self {
        let case = judge.case;
        let certain = |place: usize| match judge.records[place].entry {
            Some(at) if is_certain(judge, place) => Some(Entry {
                time: judge.entry(at).time,
                offset: judge.records[place].record.offset,
            }),
            _ => None,
        };
        let outside = |at: usize| Some(case.entries.get(at)?.entry);
        let behind = case
            .steps
            .partition_point(|step| step.bytes().start < run.bytes.start);
        let beyond = case
            .steps
            .partition_point(|step| step.bytes().start < run.bytes.end);
        Self {
            before: (0..run.records.start)
                .rev()
                .find_map(certain)
                .or(outside(case.own.start.wrapping_sub(1))),
            after: (run.records.end..judge.records.len())
                .find_map(certain)
                .or(outside(case.own.end)),
            joins_before: !matches!(case.steps[..behind].last(), Some(Step::Damage(_))),
            joins_after: !matches!(case.steps.get(beyond), Some(Step::Damage(_))),
        }
    }

    /// Whether a frame of this recording between the two can have this time.
    fn admit(&self, time: Time) -> bool {
        let soon_after = |entry: Entry| (0..=HOUR).contains(&(time - entry.time));
        let soon_before = |entry: Entry| (0..=HOUR).contains(&(entry.time - time));
        match (self.before, self.after) {
            (Some(before), Some(after)) if before.time <= after.time => {
                (before.time..=after.time).contains(&time)
            }
            // The clock was set back in between.
            (Some(before), Some(after)) => soon_after(before) || soon_before(after),
            (Some(before), None) => soon_after(before),
            (None, Some(after)) => soon_before(after),
            (None, None) => true,
        }
    }
}
