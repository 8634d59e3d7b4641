//! Has long stretches of a file fetched into the kernel's cache, as deeply as is measured to help.
//!
//! A few requests at a time, in order, keep a disk busy. More would reach a network filesystem out of
//! order, and an object store pays for each step back with a new connection. But a share with latency
//! gets faster with every request in flight.

use std::fs::File;
use std::num::NonZeroU64;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::Instant;

use rustix::fs::Advice;

use super::medium::{Depth, Medium};

/// The kernel cuts each request down to the device's read-ahead, which may be this small.
const REQUEST: u64 = 128 << 10;

/// Bytes in flight at each depth. The depth is chosen anew for each piece of the larger size.
const SHALLOW: u64 = 4 * REQUEST;
const DEEP: u64 = 32 * REQUEST;

/// It may return while the last bytes are on their way.
pub fn fetch(file: &File, bytes: Range<u64>, medium: Option<&Medium>) {
    for start in bytes.clone().step_by(DEEP as usize) {
        let piece = start..bytes.end.min(start + DEEP);
        let len = piece.end - piece.start;
        let Some(medium) = medium.filter(|_| len > 2 * SHALLOW) else {
            in_order(file, piece, bytes.start);
            continue;
        };
        let began = Instant::now();
        let depth = medium.depth(began);
        match depth {
            Depth::Shallow => in_order(file, piece, bytes.start),
            Depth::Deep => at_once(file, piece),
        }
        medium.note_fetch(depth, len, began.elapsed(), Instant::now());
    }
}

/// Everything from `asked_from` up to `piece` has been asked for.
fn in_order(file: &File, piece: Range<u64>, asked_from: u64) {
    for start in piece.clone().step_by(REQUEST as usize) {
        if start - asked_from >= SHALLOW && !arrives(file, start - SHALLOW + REQUEST - 1) {
            return;
        }
        ask(file, start, piece.end);
    }
}

fn at_once(file: &File, piece: Range<u64>) {
    for start in piece.clone().step_by(REQUEST as usize) {
        ask(file, start, piece.end);
    }
    arrives(file, piece.end - 1);
}

fn ask(file: &File, start: u64, end: u64) {
    let len = NonZeroU64::new(REQUEST.min(end - start));
    _ = rustix::fs::fadvise(file, start, len, Advice::WillNeed);
}

/// Waits for one byte.
fn arrives(file: &File, offset: u64) -> bool {
    file.read_at(&mut [0], offset).is_ok()
}
