//! Decides which part of a video is fetched from the disk ahead of its reader.
//!
//! A video is one large file, so the kernel asks for its bytes early enough, and nothing is pushed.

use std::ops::Range;

use super::plan::WINDOW;

/// The kernel sends several requests at once, so they arrive up to this far out of order.
const DISORDER: u64 = 4 << 20;

/// The latest stretch of a video that was read in order.
#[derive(Default)]
pub struct Playback {
    read: Range<u64>,
    fetched_to: u64,
}

impl Playback {
    /// Notes a read of `bytes`, and returns what to fetch now. That reaches as far ahead as the reader
    /// has come, so one who seeks about causes next to no work.
    pub fn advance(&mut self, bytes: Range<u64>) -> Option<Range<u64>> {
        if bytes.start.abs_diff(self.read.end) > DISORDER {
            self.fetched_to = bytes.end;
            self.read = bytes;
            return None;
        }
        self.read.end = self.read.end.max(bytes.end);
        let window = WINDOW.min(self.read.end - self.read.start);
        let due = self.fetched_to.max(self.read.end)..self.read.end + window;
        if due.is_empty() || due.end - due.start < window / 4 {
            return None;
        }
        self.fetched_to = due.end;
        Some(due)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: u64 = 1 << 20;

    fn fetched(megabytes: impl IntoIterator<Item = u64>) -> Vec<Range<u64>> {
        let mut playback = Playback::default();
        let read = |at| playback.advance(at * MB..(at + 1) * MB);
        megabytes.into_iter().filter_map(read).collect()
    }

    #[test]
    fn a_reader_who_seeks_about_causes_no_work() {
        assert!(fetched([500, 20, 900, 100, 90, 80]).is_empty());
    }

    #[test]
    fn a_reader_in_order_has_each_byte_fetched_once_and_at_most_a_window_ahead() {
        let in_order = fetched(100..600);
        let swapped_in_pairs = fetched((100..600).map(|at| at ^ 1));
        for parts in [in_order, swapped_in_pairs] {
            assert!(parts[0].end <= 106 * MB);
            assert!(parts.windows(2).all(|pair| pair[0].end <= pair[1].start));
            let unfetched = parts.windows(2).map(|pair| pair[1].start - pair[0].end);
            assert!(unfetched.sum::<u64>() <= 2 * MB);
            let lead = parts[parts.len() - 1].end - 600 * MB;
            assert!((WINDOW / 2..=WINDOW).contains(&lead));
        }
    }
}
