//! Tells frames that the index leaves out from stale sectors of another file.
//!
//! Both are runs of intact records that no entry describes. A run is foreign if it lies where a
//! trusted index has other frames, and does not continue its neighbours. The frames that a recorder
//! writes after a power cut may lie there too, but they follow on whole records and are later than
//! those that were lost.

use std::ops::Range;

use super::{Judge, Match};
use crate::disk::Bytes;
use crate::format::{Entry, FileOffset, HOUR, Time};
use crate::scan::walk::Extent;

/// A run is the recording's own if the index knows the times of more than this share of its records.
/// The times of another camera match only by chance.
const KNOWN_SHARE: f64 = 0.75;

/// The last record of a row is taken to end with the file if that makes it at most this many times as
/// long as the record before it.
const LAST_RECORD_GROWTH: u64 = 2;

/// Records that follow each other without damage between them, and of which none is certain.
struct SuspectRun {
    records: Range<usize>,
    /// These include any records of unknown types in and around the run.
    bytes: Bytes,
}

/// The nearest frames that are certain.
struct RunBounds {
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
        let foreign_until = foreign_until(judge, &run, &unexplained);
        let disputed = count(judge, &run, Match::OffsetOnly);
        for found in &mut judge.records[run.records] {
            found.is_foreign = Some(found.record.offset) < foreign_until;
            // One wrong time is a damaged field. Several in a row are entries for other frames.
            if (found.is_foreign || disputed > 1)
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

fn count(judge: &Judge<'_>, run: &SuspectRun, kind: Match) -> usize {
    let records = judge.records[run.records.clone()].iter();
    records
        .filter(|found| judge.match_of(found) == kind)
        .count()
}

fn runs(judge: &Judge<'_>) -> Vec<SuspectRun> {
    let start = judge.case.bytes.start;
    let mut runs = vec![SuspectRun {
        records: 0..0,
        bytes: start..start,
    }];
    let mut place = 0;
    for extent in judge.case.extents {
        let ends_run = match extent {
            Extent::Frame(_) => {
                place += 1;
                is_certain(judge, place - 1)
            }
            Extent::Unknown { .. } => false,
            Extent::Damage(_) => true,
        };
        let end = extent.bytes().end;
        if ends_run {
            runs.push(SuspectRun {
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

/// If the run is foreign, up to where: beyond the index's reach nothing tells against a record.
/// `unexplained` are the trusted entries without a certain record, by offset.
fn foreign_until(judge: &Judge<'_>, run: &SuspectRun, unexplained: &[usize]) -> Option<FileOffset> {
    let misplaced = count(judge, run, Match::Wrong);
    if misplaced as f64 > run.records.len() as f64 * KNOWN_SHARE {
        return None;
    }
    let bounds = RunBounds::of(judge, run);
    let displaced = displaced(judge, run, unexplained, &bounds);
    let reach = indexed_end(judge, *displaced.last()?);
    let disputed = displaced
        .iter()
        .filter(|at| judge.matches[**at] == Match::OffsetOnly)
        .count();
    let displaced: Vec<Entry> = displaced.iter().map(|at| judge.entry(*at)).collect();
    // Stale sectors end where a sector does, not just where one of our records begins.
    let leads_to_own = bounds.joins_after && bounds.after.is_some();
    let cuts_a_record =
        |entry: &Entry| entry.offset > run.bytes.start && judge.record_under(*entry).is_none();
    let clashes = displaced.iter().any(cuts_a_record);
    let ends_at_a_frame = bounds.joins_after
        || unexplained
            .iter()
            .any(|at| judge.entry(*at).offset == run.bytes.end);
    match disputed {
        0 | 1 if leads_to_own => return None,
        1 if ends_at_a_frame && !clashes => return None,
        _ => {}
    }

    let first = judge.records[run.records.start].record.header.time;
    let last = judge.records[run.records.end - 1].record.header.time;
    let is_in_order = bounds.admit(first) && bounds.admit(last);
    let is_later = displaced.iter().all(|lost| lost.time < first);
    let is_earlier = displaced.iter().all(|lost| lost.time > last);
    let is_attached = bounds.joins_before && bounds.before.is_some() || bounds.joins_after;
    let continues = is_in_order && (is_later || is_earlier) && (is_attached || !clashes);
    (!continues).then_some(reach)
}

/// The entries that the index has where `run` lies, as far as their times are credible.
fn displaced(
    judge: &Judge<'_>,
    run: &SuspectRun,
    unexplained: &[usize],
    bounds: &RunBounds,
) -> Vec<usize> {
    let first_from =
        |offset: FileOffset| unexplained.partition_point(|at| judge.entry(*at).offset < offset);
    let mut places = first_from(run.bytes.start)..first_from(run.bytes.end);
    if let Some(before) = unexplained[..places.start].last()
        && bounds
            .before
            .is_none_or(|certain| certain.offset < judge.entry(*before).offset)
        && (!places.is_empty() || run.bytes.end <= indexed_end(judge, *before))
    {
        places.start -= 1;
    }
    let mut displaced = unexplained[places].to_vec();
    displaced.retain(|at| !judge.pace.is_doubtful[*at] || bounds.admit(judge.entry(*at).time));
    displaced
}

/// Where the record of entry `at` ends, as far as the index tells.
fn indexed_end(judge: &Judge<'_>, at: usize) -> FileOffset {
    let offset = judge.entry(at).offset;
    let before = offset - judge.entry(at.saturating_sub(1)).offset;
    match judge.case.entries.get(at + 1) {
        Some(next) if next.entry.offset > offset && !judge.pace.is_doubtful[at + 1] => {
            next.entry.offset
        }
        _ if (judge.case.file_end - offset) / LAST_RECORD_GROWTH <= before => judge.case.file_end,
        _ => offset + before,
    }
}

impl RunBounds {
    fn of(judge: &Judge<'_>, run: &SuspectRun) -> Self {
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
            .extents
            .partition_point(|extent| extent.bytes().start < run.bytes.start);
        let beyond = case
            .extents
            .partition_point(|extent| extent.bytes().start < run.bytes.end);
        Self {
            before: (0..run.records.start)
                .rev()
                .find_map(certain)
                .or(outside(case.own.start.wrapping_sub(1))),
            after: (run.records.end..judge.records.len())
                .find_map(certain)
                .or(outside(case.own.end)),
            joins_before: !matches!(case.extents[..behind].last(), Some(Extent::Damage(_))),
            joins_after: !matches!(case.extents.get(beyond), Some(Extent::Damage(_))),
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
