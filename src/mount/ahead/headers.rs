//! Fetches headers in rows for a program that asks for the sizes of frames one by one, in order.
//!
//! The asker waits for each row. Were it left to go on beside the fetch, the two would pull a disk's
//! head, or an object store's one stream, to and fro.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::FrameId;
use crate::recording::{Detail, Extent, ListEntry};
use crate::support::problem::Result;
use crate::view::{Frame, View, by_recording};

/// A header that takes this long alone came from a disk or a network.
const SLOW_ALONE: Duration = Duration::from_micros(200);

/// The same, for each header of a row.
const SLOW_IN_ROW: Duration = Duration::from_micros(20);

/// Rows start short and double.
const ROW: std::ops::Range<usize> = 32..256;

/// The row to fetch if its first frame is asked about.
#[derive(Clone, Copy)]
struct Row {
    first: FrameId,
    len: usize,
}

#[derive(Default)]
pub struct HeaderRows(Mutex<Option<Row>>);

impl HeaderRows {
    /// The frame's detail, after which those of the next frames may be at hand.
    pub fn detail(&self, view: &Arc<View>, frame: &Frame) -> Result<Option<Detail>> {
        let due = self.0.lock().take_if(|row| row.first == FrameId::of(frame));
        if let Some(row) = due {
            self.fetch(view, frame, row.len);
            return frame.detail();
        }
        let start = Instant::now();
        let detail = frame.detail()?;
        if start.elapsed() >= SLOW_ALONE {
            self.expect(following(view, frame, 1).first(), ROW.start);
        }
        Ok(detail)
    }

    fn fetch(&self, view: &Arc<View>, first: &Frame, len: usize) {
        let mut frames = following(view, first, len);
        frames.insert(0, first.clone());
        let start = Instant::now();
        for run in by_recording(&frames, |frame| &frame.recording) {
            let entries: Vec<ListEntry> = run.iter().map(|frame| frame.entry).collect();
            _ = run[0].recording.details(&entries, Extent::Asked);
        }
        if start.elapsed() >= SLOW_IN_ROW * frames.len() as u32 {
            // Rows overlap by a frame, so that a pass over the file leaves no gap.
            self.expect(frames[1..].last(), ROW.end.min(2 * len));
        }
    }

    fn expect(&self, first: Option<&Frame>, len: usize) {
        if let Some(first) = first {
            let first = FrameId::of(first);
            *self.0.lock() = Some(Row { first, len });
        }
    }
}

fn following(view: &Arc<View>, frame: &Frame, count: usize) -> Vec<Frame> {
    match view.following(frame) {
        Ok(Some(mut frames)) => frames.next_batch(count).unwrap_or_default(),
        _ => Vec::new(),
    }
}
