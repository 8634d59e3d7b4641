//! When the frames were taken that a damaged stretch held. The index tells, as far as it lists them.
//! For the rest, the frames on both sides do.

use std::ops::Range;

use super::Judged;
use crate::disk::Bytes;
use crate::format::{FileOffset, HOUR, Time};
use crate::scan::index::Numbered;
use crate::scan::{Fault, FaultKind};

/// Two frames further apart than this, and than the bytes between them explain, have a jump of the
/// clock between them.
const PLAUSIBLE: i64 = 2 * HOUR;

/// The bytes behind an entry hold only its own frame if they are at most this many times the usual one.
const ONE_FRAME: f64 = 1.5;

/// No frame is more than this many times as large as the usual one.
const LARGEST_FRAME: u64 = 16;

/// Lost frames may have been smaller than the others, so an estimate of their time is widened this much.
const MARGIN: f64 = 1.5;

/// Whether a recording can go on from one time to the other without a jump of the clock.
pub fn is_soon_after(earlier: Time, later: Time) -> bool {
    (0..PLAUSIBLE).contains(&(later - earlier))
}

/// A damaged stretch, with the times of the intact frames on both sides, where there are any.
pub(super) struct Hole {
    pub bytes: Bytes,
    pub before: Option<Time>,
    pub after: Option<Time>,
    /// Whether it ends the file, and the index ends in entries that cannot be read.
    pub has_lost_entries: bool,
}

/// An entry whose record lay in a hole.
#[derive(Clone, Copy)]
pub(super) struct LostEntry {
    pub listed: Numbered,
    /// Whether its time is out of line with those of the entries around it.
    pub is_doubtful: bool,
}

/// How large the frames around a hole are, and how long each lasts.
pub(super) struct UsualFrame {
    bytes: Option<u64>,
    millis: Option<i64>,
}

impl UsualFrame {
    pub fn among(frames: &[Judged], entries: &[Numbered]) -> Self {
        let mut sizes = Vec::new();
        let mut intervals = Vec::new();
        let records = Vec::from_iter(frames.iter().filter_map(|frame| frame.record));
        sizes.extend(records.iter().map(|record| u64::from(record.header.len)));
        let in_data = records
            .windows(2)
            .map(|pair| (pair[0].entry(), pair[1].entry()));
        let in_index = entries
            .windows(2)
            .map(|pair| (pair[0].entry, pair[1].entry));
        for (one, next) in in_data.chain(in_index) {
            if next.time > one.time && next.offset > one.offset {
                sizes.push(next.offset - one.offset);
                intervals.push(next.time - one.time);
            }
        }
        Self {
            bytes: median(sizes),
            millis: median(intervals),
        }
    }

    /// For how long the recorder may have written to fill `bytes`. Without a pace it is an hour.
    fn duration_of(&self, bytes: u64) -> i64 {
        let (Some(size), Some(interval)) = (self.bytes, self.millis) else {
            return HOUR;
        };
        let frames = bytes as f64 / size as f64 + 1.0;
        (frames * interval as f64 * MARGIN).min(Time::VALID.end.0 as f64) as i64
    }

    /// Whether `next` lies no further behind `one` in the file than the frames between them may fill, even
    /// if those were unusually large.
    pub fn leads_to(&self, one: Numbered, next: Numbered) -> bool {
        let bytes = next.entry.offset - one.entry.offset;
        let frames = next.number.saturating_sub(one.number).max(1);
        bytes > 0
            && self
                .bytes
                .is_none_or(|size| bytes / frames / LARGEST_FRAME <= size)
    }

    fn could_fill(&self, bytes: u64) -> bool {
        matches!(self.bytes, Some(size) if bytes as f64 <= size as f64 * ONE_FRAME)
    }
}

/// A place in a hole, or at its edge, and the time of the frame there.
#[derive(Clone, Copy)]
struct TimeMark {
    offset: FileOffset,
    time: Option<Time>,
    /// The number of its entry, if it is one of the lost frames.
    number: Option<u64>,
}

impl Hole {
    /// `lost` are its entries, in the order of the index.
    pub fn fault(&self, lost: &[LostEntry], usual: &UsualFrame) -> Fault {
        let mut fault = Fault::new(FaultKind::DAMAGED, self.bytes.clone(), lost.len() as u64);
        let mut previous = TimeMark {
            offset: self.bytes.start,
            time: self.before,
            number: None,
        };
        for &LostEntry {
            listed,
            is_doubtful,
        } in lost
        {
            if is_doubtful {
                // Its time may be wild, so the frames around it must say where it was.
                let is_near = |time: Time| (listed.entry.time - time).abs() < PLAUSIBLE;
                if previous.time.is_some_and(is_near) || self.after.is_some_and(is_near) {
                    fault.times.add_entry(listed.entry);
                }
                previous.number = None;
                continue;
            }
            let mark = TimeMark {
                offset: listed.entry.offset,
                time: Some(listed.entry.time),
                number: Some(listed.number),
            };
            fault.times.add_entry(listed.entry);
            add_between(previous, mark, usual, &mut fault);
            previous = mark;
        }
        if self.has_lost_entries {
            previous.number = None;
        }
        let end = TimeMark {
            offset: self.bytes.end,
            time: self.after,
            number: None,
        };
        add_between(previous, end, usual, &mut fault);
        fault.has_unlisted_frames = !self.is_listed_whole(lost, usual);
        fault
    }

    /// Whether `lost` are consecutive entries that reach from one end of it to the other.
    fn is_listed_whole(&self, lost: &[LostEntry], usual: &UsualFrame) -> bool {
        let (Some(LostEntry { listed: first, .. }), Some(LostEntry { listed: last, .. })) =
            (lost.first(), lost.last())
        else {
            return false;
        };
        !self.has_lost_entries
            && first.entry.offset == self.bytes.start
            && first.number + lost.len() as u64 == last.number + 1
            && usual.could_fill(self.bytes.end - last.entry.offset)
    }
}

/// Adds the times of any frames that lay between two marks.
fn add_between(one: TimeMark, next: TimeMark, usual: &UsualFrame, fault: &mut Fault) {
    let bytes = next.offset - one.offset;
    let duration = usual.duration_of(bytes);
    let is_accounted_for = match (one.number, next.number) {
        (None, None) => false,
        (None, Some(_)) => bytes == 0,
        (Some(_), None) => usual.could_fill(bytes),
        (Some(number), Some(next)) => number + 1 == next,
    };
    if let (Some(from), Some(to)) = (one.time, next.time)
        && (0..=PLAUSIBLE.max(duration)).contains(&(to - from))
    {
        let is_within_hole = one.number.is_some() && next.number.is_some();
        if !is_accounted_for || is_within_hole {
            fault.times.add(strictly_between(from, to));
        }
        return;
    }
    if is_accounted_for {
        return;
    }
    // The clock has jumped, or the file begins or ends here. A file that was cut short had more bytes
    // than are left, and a recorder fills a file for an hour.
    let guesses = &mut fault.guessed_times;
    match (one.time, next.time) {
        (Some(from), Some(to)) => {
            fault.times.add(from + 1..from + 1 + duration);
            fault.times.add(to - duration..to);
        }
        (Some(from), None) => guesses.add(from + 1..from.hour().times().end.max(from + duration)),
        (None, Some(to)) => guesses.add(to.hour().times().start.min(to - duration)..to),
        (None, None) => {}
    }
}

/// Frames with one and the same time have only that between them.
fn strictly_between(from: Time, to: Time) -> Range<Time> {
    if to - from > 1 {
        from + 1..to
    } else {
        from..to + 1
    }
}

fn median<T: Ord + Copy>(mut values: Vec<T>) -> Option<T> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable(middle).1)
}
