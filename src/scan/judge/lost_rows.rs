//! Finds the index entries of frames that went when the data file was cut short.
//!
//! Such entries point past the end of the file. Or, if the recorder wrote on after a power cut, they point
//! at the later frames that have taken their place. Garbled entries and stale sectors of another index
//! have no record either. The difference is that lost frames fit in among the recording's own.

use super::lost_times::{UsualFrame, is_soon_after};
use super::{Judge, Judged, Match, Verdict};
use crate::format::{FileOffset, Time};
use crate::scan::index::Numbered;

/// Entries without a record that go on from each other, in the file and in time.
pub(super) struct LostRow {
    /// The positions of the entries, in the order of the index.
    pub entries: Vec<usize>,
    /// Where the data ended when their frames were lost.
    pub cut_at: FileOffset,
}

/// `frames` are the recording's own intact frames, in file order.
pub(super) fn lost_rows(judge: &Judge<'_>, frames: &[Judged], usual: &UsualFrame) -> Vec<LostRow> {
    let entries = judge.case.entries;
    let times = FrameTimes::of(frames);
    let confirmed = judge.entries_that_match(Match::Exact, 0..entries.len());
    let mut unmatched = judge.entries_that_match(Match::Nothing, judge.case.own.clone());
    // An entry that stands in the index twice has no record left to match, and yet its frame is there.
    unmatched.retain(|at| {
        let place = judge.record_under(judge.entry(*at));
        place.is_none_or(|place| judge.records[place].record.entry() != judge.entry(*at))
    });
    let continues = |one: &usize, next: &usize| {
        let (one, next) = (entries[*one], entries[*next]);
        one.number + 1 == next.number
            && is_soon_after(one.entry.time, next.entry.time)
            && usual.is_step_between(one, next)
    };
    let mut rows = Vec::new();
    for row in unmatched.chunk_by(continues) {
        let (earlier, later) = confirmed.split_at(confirmed.partition_point(|at| *at < row[0]));
        let candidate = Candidate {
            before: earlier.last().map(|at| entries[*at]),
            first: entries[row[0]],
            last: entries[row[row.len() - 1]],
            after: later.first().map(|at| entries[*at]),
        };
        if candidate.starts_where_data_ended(judge) || candidate.fills_a_pause(&times) {
            rows.push(LostRow {
                entries: row.to_vec(),
                cut_at: candidate.cut_at(frames).unwrap_or(judge.case.bytes.end),
            });
        }
    }
    rows
}

/// The sorted times of all intact frames, and of those that the index leaves out.
struct FrameTimes {
    all: Vec<Time>,
    left_out: Vec<Time>,
}

impl FrameTimes {
    fn of(frames: &[Judged]) -> Self {
        let time = |frame: &Judged| frame.entry.time;
        let is_left_out = |frame: &&Judged| frame.verdict == Verdict::LeftOut;
        let mut all = Vec::from_iter(frames.iter().map(time));
        let mut left_out = Vec::from_iter(frames.iter().filter(is_left_out).map(time));
        all.sort_unstable();
        left_out.sort_unstable();
        Self { all, left_out }
    }
}

fn count_between(sorted: &[Time], from: Time, to: Time) -> usize {
    let start = sorted.partition_point(|time| *time < from);
    sorted[start..].partition_point(|time| *time <= to)
}

/// The two ends of a row, and the nearest entries on each side that their records confirm.
struct Candidate {
    before: Option<Numbered>,
    first: Numbered,
    last: Numbered,
    after: Option<Numbered>,
}

impl Candidate {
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

    /// Whether its times are in order between those of its neighbours, and no intact frame has one of them.
    fn fills_a_pause(&self, times: &FrameTimes) -> bool {
        let (first, last) = (self.first.entry.time, self.last.entry.time);
        let before = self.before.map(|listed| listed.entry.time);
        let after = self.after.map(|listed| listed.entry.time);
        let is_in_order = match (before, after) {
            (Some(before), _) => is_soon_after(before, first) && after.is_none_or(|t| last <= t),
            (None, _) => matches!(times.all.first(), Some(next) if is_soon_after(last, *next)),
        };
        // Garbled or stale entries have replaced those of intact frames, which are then left out. That may
        // explain a single entry, and a row at the start of the index, where its times prove little.
        let len = (self.last.number - self.first.number + 1) as usize;
        let (from, to) = (before.unwrap_or(first), after.unwrap_or(Time::VALID.end));
        let may_be_replaced =
            (len == 1 || before.is_none()) && count_between(&times.left_out, from, to) >= len;
        is_in_order && !may_be_replaced && count_between(&times.all, first, last) == 0
    }

    /// The offset of the first frame that was written after it, if there is one.
    fn cut_at(&self, frames: &[Judged]) -> Option<FileOffset> {
        let before = self.before.map(|listed| listed.entry.offset);
        let after = self.after.map(|listed| listed.entry.offset);
        let behind = &frames[frames.partition_point(|frame| Some(frame.entry.offset) <= before)..];
        let is_later = |frame: &&Judged| {
            frame.entry.time > self.last.entry.time || Some(frame.entry.offset) == after
        };
        behind.iter().find(is_later).map(|frame| frame.entry.offset)
    }
}
