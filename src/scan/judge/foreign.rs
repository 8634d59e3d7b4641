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

/// Why a run is taken for the recording's own, or else that it is not. The first case that applies counts.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Ruling {
    /// The index has most of its times, though at other offsets.
    KnownTimes,
    /// The index has no other frame where it lies.
    Unclaimed,
    /// A listed record follows it directly. Stale sectors end where a sector does, not just where a record begins.
    LeadsToListed,
    /// It fills the place of one entry and cuts no other's record, so only a time is damaged.
    OneWrongTime,
    /// It fits between its neighbours, and wholly before or behind the frames whose place it has taken. That is
    /// how a recorder goes on after a power cut.
    Continues,
    /// Its records are foreign up to this offset. Beyond the index's reach, nothing tells against them.
    ForeignUntil(FileOffset),
}

/// Marks the foreign records, and returns the ruling on each run.
pub(super) fn mark(judge: &mut Judge<'_>) -> Vec<Ruling> {
    let own = judge.case.own.clone();
    let mut unexplained: Vec<usize> = own.filter(|at| judge.is_trusted[*at]).collect();
    unexplained.retain(|at| matches!(judge.matches[*at], Match::Nothing | Match::OffsetOnly));
    unexplained.sort_by_key(|at| judge.entry(*at).offset);
    let mut rulings = Vec::new();
    if unexplained.is_empty() {
        return rulings;
    }
    for run in runs(judge) {
        let ruling = rule_on(judge, &run, &unexplained);
        let disputed = count(judge, &run, Match::OffsetOnly);
        for found in &mut judge.records[run.records] {
            found.is_foreign =
                matches!(ruling, Ruling::ForeignUntil(end) if found.record.offset < end);
            // One wrong time is a damaged field. Several in a row are entries for other frames.
            if (found.is_foreign || disputed > 1)
                && let Some(at) = found.entry.take()
            {
                judge.matches[at] = Match::Nothing;
            }
        }
        rulings.push(ruling);
    }
    rulings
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

/// `unexplained` are the trusted entries without a certain record, by offset.
fn rule_on(judge: &Judge<'_>, run: &SuspectRun, unexplained: &[usize]) -> Ruling {
    if count(judge, run, Match::Wrong) as f64 > run.records.len() as f64 * KNOWN_SHARE {
        return Ruling::KnownTimes;
    }
    let bounds = RunBounds::of(judge, run);
    let displaced = displaced(judge, run, unexplained, &bounds);
    let Some(&last_displaced) = displaced.last() else {
        return Ruling::Unclaimed;
    };
    let is_disputed = |at: &&usize| judge.matches[**at] == Match::OffsetOnly;
    let disputed = displaced.iter().filter(is_disputed).count();
    if disputed <= 1 && bounds.joins_after && bounds.after.is_some() {
        return Ruling::LeadsToListed;
    }

    let lost = Vec::from_iter(displaced.iter().map(|at| judge.entry(*at)));
    let is_cut = |one: &Entry| one.offset > run.bytes.start && judge.record_under(*one).is_none();
    let cuts_a_record = lost.iter().any(is_cut);
    let starts_behind = |at: &usize| judge.entry(*at).offset == run.bytes.end;
    let ends_at_a_frame = bounds.joins_after || unexplained.iter().any(starts_behind);
    if disputed == 1 && ends_at_a_frame && !cuts_a_record {
        return Ruling::OneWrongTime;
    }

    let is_attached = bounds.joins_before && bounds.before.is_some() || bounds.joins_after;
    if is_in_order(judge, run, &bounds, &lost) && (is_attached || !cuts_a_record) {
        return Ruling::Continues;
    }
    Ruling::ForeignUntil(indexed_end(judge, last_displaced))
}

/// Whether the times of `run` lie between those of its neighbours, and all before or all behind the `lost` ones.
fn is_in_order(judge: &Judge<'_>, run: &SuspectRun, bounds: &RunBounds, lost: &[Entry]) -> bool {
    let time_at = |place: usize| judge.records[place].record.header.time;
    let (first, last) = (time_at(run.records.start), time_at(run.records.end - 1));
    let is_later = lost.iter().all(|entry| entry.time < first);
    let is_earlier = lost.iter().all(|entry| entry.time > last);
    bounds.admit(first) && bounds.admit(last) && (is_later || is_earlier)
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
