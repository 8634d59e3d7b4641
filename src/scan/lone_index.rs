//! Reads the times in an index whose `.sdj` is gone or yields no frame. They say what was lost.

use std::io;

use super::TimeRanges;
use super::index::{BATCH, Index, IndexForm, Numbered, possible_layouts};
use super::judge::is_soon_after;
use crate::disk::Source;
use crate::format::{EntryLayout, FileOffset, MAX_FILE, Time};

/// A step this many times as long as the one before it, in time and in bytes, may hide a torn record.
const LONG_STEP: f64 = 1.5;
/// An index lists a whole file if its last entry leaves room for at most so many average frames.
const LAST_FRAMES: u64 = 4;

#[derive(Default)]
pub struct LostFrames {
    pub times: TimeRanges,
    pub count: u64,
    /// Whether the index seems to list every frame that there was.
    pub is_complete: bool,
}

/// `data_len` is the length of the `.sdj`, or 0 if that is not known.
pub fn lost_frames(source: &dyn Source, data_len: u64) -> io::Result<LostFrames> {
    let mut lost = LostFrames::default();
    let Some(index) = open(source)? else {
        return Ok(lost);
    };
    let mut previous: Option<Numbered> = None;
    // Whether `previous` continues the entry before it. One that neither does nor is continued is garbage.
    let mut is_in_row = false;
    let mut last_step = (f64::INFINITY, f64::INFINITY);
    for first in (0..index.count()).step_by(BATCH as usize) {
        for listed in index.read(first..first + BATCH)? {
            let (before, entry) = (previous.replace(listed), listed.entry);
            let continued = before.filter(|before| {
                before.entry.offset < entry.offset && is_soon_after(before.entry.time, entry.time)
            });
            if let Some(before) = continued {
                lost.times.add(before.entry.time..entry.time + 1);
                lost.count += if is_in_row { 1 } else { 2 };
                let step = (
                    (entry.time - before.entry.time) as f64,
                    (entry.offset - before.entry.offset) as f64,
                );
                // The recorder was interrupted there, and its clock may have been set, so nothing dates that record.
                if step.0 > LONG_STEP * last_step.0 && step.1 > LONG_STEP * last_step.1 {
                    lost.times.add(entry.time.hour().times());
                }
                last_step = step;
            }
            is_in_row = continued.is_some();
        }
    }
    if let Some(last) = previous {
        let average_frame = last.entry.offset.0 / last.number.max(1);
        let reaches_end =
            FileOffset(data_len) - last.entry.offset <= LAST_FRAMES.saturating_mul(average_frame);
        let is_torn = !source.end().0.is_multiple_of(index.form.layout.size as u64);
        lost.is_complete = lost.count == index.count() && reaches_end && !is_torn;
    }
    Ok(lost)
}

/// How many entries have a time that `is_wanted`.
pub fn count_listed(source: &dyn Source, is_wanted: impl Fn(Time) -> bool) -> io::Result<u64> {
    let Some(index) = open(source)? else {
        return Ok(0);
    };
    let mut count = 0;
    for first in (0..index.count()).step_by(BATCH as usize) {
        let batch = index.read(first..first + BATCH)?;
        count += batch
            .iter()
            .filter(|listed| is_wanted(listed.entry.time))
            .count() as u64;
    }
    Ok(count)
}

/// `None` if it is in no known layout.
fn open(source: &dyn Source) -> io::Result<Option<Index<'_>>> {
    let index = |layout: &EntryLayout| Index {
        source,
        form: IndexForm {
            layout: *layout,
            shift: 0,
        },
    };
    Ok(possible_layouts(source, FileOffset(MAX_FILE))?
        .first()
        .map(index))
}
