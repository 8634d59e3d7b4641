//! Finds the index entries of frames that went when the data file was cut short.
//!
//! Such entries point past the end of the file. Or, if the recorder wrote on after a power cut, they point
//! at the later frames that have taken their place. Garbled entries and stale sectors of another index
//! have no record either. The difference is that those stand in for the entries of intact frames, which are
//! then left out, and that their times do not fit in.

use super::lost_times::{UsualFrame, is_soon_after};
use super::{Judge, Judged, Match, Verdict};
use crate::format::{Entry, FileOffset, Time};
use crate::scan::index::Numbered;

/// Entries without a record that go on from each other in the file.
pub(super) struct LostRow {
    /// The positions of the entries, in the order of the index.
    pub entries: Vec<usize>,
    /// Where the data ended when their frames were lost.
    pub cut_at: FileOffset,
}

/// Where frames are of one size, the entry of a lost frame points at the very start of a later record. That is
/// chance if the entry goes on from another whose place an intact record has taken.
pub(super) fn unpair_chance_matches(judge: &mut Judge<'_>) {
    let own = judge.case.own.clone();
    let forward = (own.start + 1..own.end).map(|at| (at - 1, at));
    for (lost, at) in forward.clone().chain(forward.rev().map(|(a, b)| (b, a))) {
        let is_doubtful = matches!(judge.matches[at], Match::OffsetOnly | Match::NearlyExact);
        let [earlier, later] = [lost.min(at), lost.max(at)].map(|at| judge.entry(at));
        if is_doubtful
            && judge.matches[lost] == Match::Nothing
            && earlier.offset < later.offset
            && is_soon_after(earlier.time, later.time)
            && is_taken(judge, judge.entry(lost).offset)
            && let Some(place) = judge.record_under(judge.entry(at))
        {
            judge.records[place].entry = None;
            judge.matches[at] = Match::Nothing;
        }
    }
}

/// Whether one of the recording's own records covers `offset`.
fn is_taken(Judge { records, .. }: &Judge<'_>, offset: FileOffset) -> bool {
    let place = records.partition_point(|found| found.record.end() <= offset);
    matches!(records.get(place), Some(found) if found.record.offset <= offset && !found.is_foreign)
}

/// `frames` are the recording's own intact frames, in file order.
pub(super) fn lost_rows(judge: &Judge<'_>, frames: &[Judged], usual: &UsualFrame) -> Vec<LostRow> {
    let entries = judge.case.entries;
    let confirmed = judge.entries_that_match(Match::Exact, 0..entries.len());
    let mut unmatched = judge.entries_that_match(Match::Nothing, judge.case.own.clone());
    // An entry that stands in the index twice has no record left to match, and yet its frame is there.
    unmatched.retain(|at| {
        let place = judge.record_under(judge.entry(*at));
        place.is_none_or(|place| judge.records[place].record.entry() != judge.entry(*at))
    });
    let mut rows = Vec::new();
    let goes_on = |one: &usize, next: &usize| {
        one + 1 == *next && usual.leads_to(entries[*one], entries[*next])
    };
    for row in unmatched.chunk_by(goes_on) {
        let (earlier, later) = confirmed.split_at(confirmed.partition_point(|at| *at < row[0]));
        let before = earlier.last().map(|at| entries[*at]);
        let after = later.first().map(|at| entries[*at]);
        let candidate = Candidate {
            before,
            first: entries[row[0]],
            last: entries[row[row.len() - 1]],
            after,
            frames: frames_between(frames, before, after),
        };
        if candidate.starts_where_data_ended(judge)
            || candidate.fills_a_pause()
            || candidate.fits_in()
        {
            rows.push(LostRow {
                entries: row.to_vec(),
                cut_at: candidate
                    .next()
                    .map_or(judge.case.bytes.end, |next| next.offset),
            });
        }
    }
    rows
}

fn frames_between(
    frames: &[Judged],
    before: Option<Numbered>,
    after: Option<Numbered>,
) -> &[Judged] {
    let start = before.map(|listed| listed.entry.offset);
    let end = after.map_or(FileOffset::MAX, |listed| listed.entry.offset);
    let behind = &frames[frames.partition_point(|frame| Some(frame.entry.offset) <= start)..];
    &behind[..behind.partition_point(|frame| frame.entry.offset < end)]
}

/// The two ends of a row, and the nearest entries on each side that their records confirm.
struct Candidate<'a> {
    before: Option<Numbered>,
    first: Numbered,
    last: Numbered,
    after: Option<Numbered>,
    /// The intact frames that lie between those of `before` and `after`.
    frames: &'a [Judged],
}

impl Candidate<'_> {
    /// Whether it goes on from a confirmed entry to the very byte. That holds even if the clock was set.
    fn starts_where_data_ended(&self, judge: &Judge<'_>) -> bool {
        let Some(before) = self.before else {
            return false;
        };
        let end_of_before = match judge.record_under(before.entry) {
            Some(place) => judge.records[place].record.end(),
            None => judge.case.bytes.start,
        };
        before.number + 1 == self.first.number && self.first.entry.offset == end_of_before
    }

    /// Whether it has several entries, and lies between two frames that follow each other in the file.
    fn fills_a_pause(&self) -> bool {
        let (first, last) = (self.first.entry, self.last.entry);
        let surround = |pair: &[Judged]| {
            let (before, next) = (pair[0].entry, pair[1].entry);
            (before.offset + 1..=next.offset).contains(&first.offset)
                && is_soon_after(before.time, first.time)
                && last.time < next.time
        };
        first != last && self.frames.windows(2).any(surround)
    }

    fn fits_in(&self) -> bool {
        let (first, last) = (self.first.entry.time, self.last.entry.time);
        let time_of = |listed: Numbered| listed.entry.time;
        let (before, after) = (self.before.map(time_of), self.after.map(time_of));
        let is_left_out = |frame: &&Judged| frame.verdict == Verdict::LeftOut;
        let left_out = self.frames.iter().filter(is_left_out);
        let left_out: Vec<Time> = left_out.map(|frame| frame.entry.time).collect();
        let len = (self.last.number - self.first.number + 1) as usize;

        // In the midst of the index, entries that stand in for none can only be those of further frames.
        let begins_file = self.first.number == 0 && self.first.entry.offset == FileOffset::START;
        if after.is_some() && left_out.is_empty() && (len > 1 || begins_file) {
            return true;
        }

        let is_in_order = match before {
            Some(before) => {
                is_soon_after(before, first) && after.is_none_or(|after| first <= after)
            }
            None => self
                .next()
                .is_some_and(|next| is_soon_after(last, next.time)),
        };
        // The times of a single entry prove little, and so do those of a row with nothing before it.
        let may_stand_in = (len == 1 || before.is_none()) && left_out.len() >= len;
        let overlaps = left_out.iter().any(|time| (first..=last).contains(time));
        is_in_order && !may_stand_in && !overlaps
    }

    /// The first frame that was written after it, if there is one.
    fn next(&self) -> Option<Entry> {
        let unconfirmed = self.frames.iter().map(|frame| frame.entry);
        let mut later = unconfirmed.filter(|entry| entry.time > self.last.entry.time);
        later.next().or(self.after.map(|listed| listed.entry))
    }
}
