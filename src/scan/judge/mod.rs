//! The one place that decides what a recording's frames are, and when each was taken. It compares
//! index entries with records, and reads no file.
//!
//! What makes it hard:
//! - Either side may be the damaged one. An entry finds its record by offset and time, or else by
//!   one of the two: `Judge::pair_up`.
//! - Frames that the index leaves out look like stale sectors of another file: [`foreign`].
//! - Names must not depend on whether headers were read. So an entry that the index alone gives no
//!   reason to doubt ([`pace`]) keeps its time, whatever its header says.
//!
//! The bytes cannot decide these cases, so the judge may be wrong about them:
//! - A header and its entry differ by no more than the frames' own jitter, or neither fits better. It takes the
//!   time that misses the pace by less, or else the entry's, and says that it cannot be told.
//! - A record is broken, and its entry's time has changed a little. That time is listed, and cannot be read.
//! - One stale record starts just where an entry points, and fills that frame's place. It is shown under the
//!   entry's time.
//! - The recorder's own frames lie without entries where the index has other frames, and neither join a listed
//!   record nor follow on in time. They are hidden as foreign.

mod foreign;
mod holes;
mod lost_rows;
mod lost_times;
pub mod pace;
mod report;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::ops::Range;

pub use self::lost_times::is_soon_after;
use self::pace::{Fit, FramePace, Neighbours};
use super::Fault;
use super::index::Numbered;
use super::walk::{Extent, Record};
use crate::disk::Bytes;
use crate::format::{Entry, FileOffset, HOUR, Time};

/// So many entries in a row must rise before they are trusted without a record that confirms them.
const TRUSTED_RUN: usize = 3;

/// What the two files say about one stretch of a recording.
pub struct Case<'a> {
    /// They are in the order of the index. Those outside `own` belong to the stretches before and behind.
    pub entries: &'a [Numbered],
    pub own: Range<usize>,
    /// The number behind that of the stretch's last entry, even if that one cannot be read.
    pub entries_end: u64,
    /// Whether no entry is missing or out of place, so that names may have been given out unread.
    pub is_index_whole: bool,
    /// See `IndexForm::shift`.
    pub shift: u8,
    /// They cover `bytes`, in order.
    pub extents: &'a [Extent],
    pub bytes: Bytes,
    pub file_end: FileOffset,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// An intact record that the index lists.
    Intact,
    /// An intact record that the index omits, or has wrong.
    LeftOut,
    /// Listed, but its record is not intact. It is shown, and cannot be read.
    Broken,
    /// An intact record of another file. It is not shown.
    Foreign,
}

#[derive(Clone, Copy, Debug)]
pub struct Judged {
    /// When it was taken, and where its record is.
    pub entry: Entry,
    pub verdict: Verdict,
    pub record: Option<Record>,
    /// The times of its header and of its entry, if they differ and neither fits clearly better.
    pub equally_likely: Option<[Time; 2]>,
}

#[derive(Default)]
pub struct Judgement {
    /// The frames and the faults are both in file order.
    pub frames: Vec<Judged>,
    pub faults: Vec<Fault>,
    /// The numbers of the entries that describe a frame, be it lost. The others are wrong, or out of order.
    pub right_entries: Vec<u64>,
}

pub fn judge(case: &Case<'_>) -> Judgement {
    let mut judge = Judge::new(case);
    judge.pair_up();
    foreign::mark(&mut judge);
    lost_rows::unpair_chance_matches(&mut judge);
    judge.find_trusted();
    let mut frames = judge.records_judged();
    let broken = judge.broken_among(&frames);
    let report = report::conclude(&judge, &frames);
    // A lost frame takes the place of a foreign record that starts where it did.
    frames.extend(broken);
    frames.sort_by_key(|frame| (frame.entry.offset, frame.verdict == Verdict::Foreign));
    frames.dedup_by_key(|frame| frame.entry.offset);
    Judgement { frames, ..report }
}

/// What an entry has in common with a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Match {
    Nothing,
    Exact,
    /// The offset, and the time but for one bit.
    NearlyExact,
    OffsetOnly,
    /// The time alone; or the offset, where the header's time has won.
    Wrong,
}

/// An intact record, and what is known of it.
struct FoundRecord {
    record: Record,
    /// The position of the entry that it is paired with.
    entry: Option<usize>,
    is_foreign: bool,
}

struct Judge<'a> {
    case: &'a Case<'a>,
    pace: FramePace,
    records: Vec<FoundRecord>,
    /// How each entry matches a record. The entries of the neighbouring sections count as exact.
    matches: Vec<Match>,
    /// An entry is trusted if it is in a row of rising offsets that has an exact match, or resumes such a row.
    is_trusted: Vec<bool>,
}

impl<'a> Judge<'a> {
    fn new(case: &'a Case<'a>) -> Self {
        let mut records = Vec::new();
        for extent in case.extents {
            if let Extent::Frame(record) = extent {
                records.push(FoundRecord {
                    record: *record,
                    entry: None,
                    is_foreign: false,
                });
            }
        }
        let mut matches = vec![Match::Exact; case.entries.len()];
        matches[case.own.clone()].fill(Match::Nothing);
        let is_trusted = vec![false; matches.len()];
        Self {
            case,
            pace: FramePace::of(case.entries),
            records,
            matches,
            is_trusted,
        }
    }

    fn entry(&self, at: usize) -> Entry {
        self.case.entries[at].entry
    }

    /// The positions of those entries `among` some that have this kind of match.
    fn entries_that_match(&self, kind: Match, among: Range<usize>) -> Vec<usize> {
        among.filter(|at| self.matches[*at] == kind).collect()
    }

    fn match_of(&self, found: &FoundRecord) -> Match {
        match found.entry {
            Some(at) => self.matches[at],
            None => Match::Nothing,
        }
    }

    /// The surer kinds of match go first, and each record is taken once.
    fn pair_up(&mut self) {
        self.pair_by_offset(Match::Exact);
        self.find_trusted();
        self.pair_by_offset(Match::NearlyExact);
        self.pair_by_time();
        self.find_trusted();
        self.pair_by_offset(Match::OffsetOnly);
    }

    fn pair_by_offset(&mut self, kind: Match) {
        for at in self.case.own.clone() {
            let entry = self.entry(at);
            if self.matches[at] != Match::Nothing {
                continue;
            }
            let Some(place) = self.record_under(entry) else {
                continue;
            };
            let found = &mut self.records[place];
            let time = found.record.header.time;
            let fits = match kind {
                Match::Exact => time == entry.time,
                Match::NearlyExact => self.is_trusted[at] && differ_by_one_bit(time, entry.time),
                _ => self.is_trusted[at],
            };
            if fits && found.entry.is_none() {
                found.entry = Some(at);
                self.matches[at] = kind;
            }
        }
    }

    /// The position of the record whose header or JPEG `entry` points at.
    fn record_under(&self, entry: Entry) -> Option<usize> {
        let target = entry.offset + self.case.shift.into();
        let behind = self
            .records
            .partition_point(|found| found.record.offset <= target);
        let record = &self.records[behind.checked_sub(1)?].record;
        let start = if self.case.shift == 0 {
            record.offset
        } else {
            record.jpeg().start
        };
        (start == target).then_some(behind - 1)
    }

    fn pair_by_time(&mut self) {
        let mut free: HashMap<Time, Vec<usize>> = HashMap::new();
        for (place, found) in self.records.iter().enumerate().rev() {
            if found.entry.is_none() {
                free.entry(found.record.header.time)
                    .or_default()
                    .push(place);
            }
        }
        for at in self.case.own.clone() {
            if self.matches[at] == Match::Nothing
                && let Some(places) = free.get_mut(&self.entry(at).time)
                && let Some(place) = places.pop()
            {
                self.records[place].entry = Some(at);
                self.matches[at] = Match::Wrong;
            }
        }
    }

    fn find_trusted(&mut self) {
        let mut placed: Vec<usize> = (0..self.matches.len()).collect();
        placed.retain(|at| match self.matches[*at] {
            Match::Exact => true,
            Match::Wrong => false,
            _ => self.case.bytes.contains(&self.entry(*at).offset),
        });
        let mut is_trusted = vec![false; self.matches.len()];
        let mut latest: Option<Time> = None;
        for run in placed.chunk_by(|a, b| self.entry(*a).offset < self.entry(*b).offset) {
            let has_exact = run.iter().any(|at| self.matches[*at] == Match::Exact);
            // After a power cut the recorder goes on where the data ends, before its last entry.
            let first = self.entry(run[0]).time;
            let resumes = run.len() >= TRUSTED_RUN
                && matches!(latest, Some(latest) if (0..HOUR).contains(&(first - latest)));
            if has_exact || resumes {
                latest = Some(self.entry(run[run.len() - 1]).time);
                for at in run {
                    is_trusted[*at] = true;
                }
            }
        }
        self.is_trusted = is_trusted;
    }

    fn records_judged(&mut self) -> Vec<Judged> {
        let mut frames = Vec::with_capacity(self.records.len());
        let mut overruled = Vec::new();
        let mut records = Vec::with_capacity(self.records.len());
        for (number, found) in (0..).zip(&self.records) {
            records.push(Numbered {
                number,
                entry: found.record.entry(),
            });
        }
        for (place, found) in self.records.iter().enumerate() {
            let mut entry = found.record.entry();
            let mut equally_likely = None;
            let mut verdict = Verdict::LeftOut;
            match (self.match_of(found), found.entry) {
                _ if found.is_foreign => verdict = Verdict::Foreign,
                (Match::Exact, _) => verdict = Verdict::Intact,
                (Match::NearlyExact | Match::OffsetOnly, Some(at)) => {
                    let [of_header, of_entry] = self.fits(at, place, &records);
                    let entry_wins = self.raised_no_doubt(at) || of_entry <= of_header;
                    let (winner, loser) = if entry_wins {
                        (of_entry, of_header)
                    } else {
                        (of_header, of_entry)
                    };
                    if found.record.header.has_time && !winner.is_clearly_better_than(loser) {
                        equally_likely = Some([entry.time, self.entry(at).time]);
                    }
                    if entry_wins {
                        entry.time = self.entry(at).time;
                        verdict = Verdict::Intact;
                    }
                }
                _ => {}
            }
            if verdict == Verdict::LeftOut {
                overruled.extend(found.entry);
            }
            frames.push(Judged {
                entry,
                verdict,
                record: Some(found.record),
                equally_likely,
            });
        }
        for at in overruled {
            self.matches[at] = Match::Wrong;
        }
        frames
    }

    /// Whether the index alone gave no reason to doubt entry `at`, so that its name may be in use.
    fn raised_no_doubt(&self, at: usize) -> bool {
        self.case.is_index_whole && self.is_inside(at) && !self.pace.is_doubtful[at]
    }

    /// How well the time of the record at `place`, and that of entry `at`, fit their neighbours.
    /// `records` are the times of all records, numbered by their places.
    fn fits(&self, at: usize, place: usize, records: &[Numbered]) -> [Fit; 2] {
        let Numbered { number, entry } = self.case.entries[at];
        // Lost frames upset the pace among the records, and frames left out that among the entries.
        let is_undisputed = |place: &usize| {
            let found = &self.records[*place];
            !found.is_foreign
                && !matches!(self.match_of(found), Match::NearlyExact | Match::OffsetOnly)
        };
        let by_index = Neighbours::among(self.case.entries, at, |at| {
            self.matches[*at] == Match::Exact
        });
        let by_data = Neighbours::among(records, place, is_undisputed);
        let sides = [(&by_index, number), (&by_data, place as u64)];
        [records[place].entry.time, entry.time].map(|time| self.pace.fit(time, sides))
    }

    fn is_inside(&self, at: usize) -> bool {
        let (before, after) = self.matches.split_at(at);
        before.contains(&Match::Exact) && after.contains(&Match::Exact)
    }

    /// The frames that only the index tells of. Those at the file's ends are not shown, and neither
    /// are those whose time is in doubt or whose place another frame has taken.
    fn broken_among(&self, frames: &[Judged]) -> Vec<Judged> {
        let mut own: Vec<Record> = Vec::new();
        for frame in frames {
            if frame.verdict != Verdict::Foreign {
                own.extend(frame.record);
            }
        }
        let mut broken = Vec::new();
        for at in self.case.own.clone() {
            let entry = self.entry(at);
            if self.matches[at] != Match::Nothing
                || !self.is_trusted[at]
                || self.pace.is_doubtful[at]
            {
                continue;
            }
            let behind = own.partition_point(|record| record.offset <= entry.offset);
            let is_free = match own[..behind].last() {
                Some(before) => before.end() <= entry.offset,
                None => self.case.bytes.start > FileOffset::START,
            };
            if is_free && (behind < own.len() || self.case.bytes.end < self.case.file_end) {
                broken.push(Judged {
                    entry,
                    verdict: Verdict::Broken,
                    record: None,
                    equally_likely: None,
                });
            }
        }
        broken
    }
}

/// Whether one bit is flipped, in the seconds or in the milliseconds. The two are stored apart.
fn differ_by_one_bit(a: Time, b: Time) -> bool {
    (a.seconds() ^ b.seconds()).count_ones() + (a.millis() ^ b.millis()).count_ones() == 1
}
