//! Reads headers ahead of a program that asks for the sizes of frames one by one, in order, as `ls -l`
//! does where a listing has given names alone.
//!
//! The asker waits for each batch. Were it left to go on beside the fetch, the two would pull a disk's
//! head, or an object store's one stream, to and fro.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::format::FileOffset;
use crate::recording::{self, Serial};
use crate::view::{Frame, View};

/// The most headers in one batch. That is enough of a page to have all of it verified and kept.
const MAX_BATCH: usize = 1024;

/// A spinning disk reads this many bytes in half the time of a seek.
const FETCHED_WHOLE: u32 = 1 << 20;

#[derive(Default)]
pub struct Lookups(Mutex<LookupRun>);

/// Lookups of consecutive frames.
#[derive(Default)]
struct LookupRun {
    count: usize,
    /// The frames that would continue it, as far as they have been prepared.
    expected: VecDeque<(Serial, FileOffset)>,
}

impl Lookups {
    /// Notes a lookup of `frame`. If that continues a run, as many more headers are read as the run has.
    ///
    /// A frame that is looked up out of order is likely to be read next. So if its header has to come from the disk, its whole
    /// record comes with it, and it costs one seek.
    pub fn note(&self, view: &Arc<View>, frame: &Frame) -> recording::Result<()> {
        let mut run = self.0.lock();
        if run.expected.pop_front() != Some(frame.id()) {
            *run = LookupRun::default();
        }
        run.count += 1;
        if !run.expected.is_empty() {
            return Ok(());
        }
        let count = run.count.min(MAX_BATCH);
        drop(run);
        if count == 1
            && frame.size_bound() <= FETCHED_WHOLE
            && !frame.recording.is_header_known(frame.entry)?
        {
            Frame::prefetch(&[frame]);
        }
        let next = Vec::from_iter(view.following(frame).into_iter().flatten().take(count));
        self.0.lock().expected = next.iter().map(Frame::id).collect();
        if count > 1 {
            // The lookups that need these headers will meet any failure again.
            _ = Frame::describe(next);
        }
        Ok(())
    }

    /// Ends the run, since a program that reads each frame is served by reading those ahead.
    pub fn end_run(&self) {
        *self.0.lock() = LookupRun::default();
    }
}
