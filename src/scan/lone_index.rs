//! Reads the times in an index whose `.sdj` is gone or yields no frame. They say what was lost.

use std::io;
use std::ops::Range;

use super::TimeRanges;
use super::index::{Index, IndexForm, Numbered};
use crate::disk::Source;
use crate::format::{EntryLayout, FileOffset, HOUR};

/// So many bytes at the start of an index show how it is packed.
const START: u64 = 2048;

/// So many entries are read at once.
const BATCH: u64 = 8192;

/// An entry continues the one before it if it lies further on in the file, and so far in time.
const STEP: Range<i64> = 0..2 * HOUR;

/// No record starts behind this in a file that can be shown.
const LARGEST_OFFSET: FileOffset = FileOffset(1 << 40);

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
    let mut start = vec![0; source.end().0.min(START) as usize];
    source.read(FileOffset::START, &mut start)?;
    let mut lost = LostFrames::default();
    let Some(&layout) = EntryLayout::candidates(&start, LARGEST_OFFSET).first() else {
        return Ok(lost);
    };
    let form = IndexForm { layout, shift: 0 };
    let index = Index { source, form };
    let mut previous: Option<Numbered> = None;
    // Whether `previous` continues the entry before it. One that neither does nor is continued is garbage.
    let mut is_in_row = false;
    for first in (0..index.count()).step_by(BATCH as usize) {
        for listed in index.read(first..first + BATCH)? {
            let (before, entry) = (previous.replace(listed), listed.entry);
            let continued = before.filter(|before| {
                before.entry.offset < entry.offset
                    && STEP.contains(&(entry.time - before.entry.time))
            });
            if let Some(before) = continued {
                lost.times.add(before.entry.time..entry.time + 1);
                lost.count += if is_in_row { 1 } else { 2 };
            }
            is_in_row = continued.is_some();
        }
    }
    if let Some(last) = previous {
        let average_frame = last.entry.offset.0 / last.number.max(1);
        let reaches_end =
            FileOffset(data_len) - last.entry.offset <= LAST_FRAMES.saturating_mul(average_frame);
        let is_torn = !source.end().0.is_multiple_of(layout.size as u64);
        lost.is_complete = lost.count == index.count() && reaches_end && !is_torn;
    }
    Ok(lost)
}
