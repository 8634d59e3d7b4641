//! Decides what is read ahead, and how far. It touches neither disk nor kernel.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::worker::Latch;

/// At most this many streams are kept. A reader who jumps begins up to three, one for each view that it may be in.
const STREAMS: usize = 24;

/// So many pieces must be read in order before anything is fetched.
const WARM_UP: u32 = 2;

/// How far ahead of a reader the disk is read.
pub const WINDOW: u64 = 48 << 20;

/// The most in one batch, and how many batches ahead of the reader are pushed. Batches are large because
/// each one costs several wake-ups across cores.
const BATCH_BYTES: u64 = 8 << 20;
const BATCH_PIECES: usize = 256;
const BATCHES_PUSHED: usize = 3;

/// What planning needs to know of a piece. In the mount, a piece is a frame.
pub trait Planned {
    fn bytes(&self) -> u64;
    fn is_same(&self, other: &Self) -> bool;
}

/// Pieces that are pushed together. There is at least one.
pub struct Batch<P> {
    pub pieces: Vec<P>,
    bytes: u64,
    started: AtomicBool,
    called_off: AtomicBool,
    pub done: Latch,
}

impl<P> Batch<P> {
    pub fn call_off(&self) {
        self.called_off.store(true, Relaxed);
    }

    pub fn is_called_off(&self) -> bool {
        self.called_off.load(Relaxed)
    }
}

/// One reader who goes through pieces in order.
pub struct Stream<P> {
    /// The pieces that are in no batch yet.
    pieces: Box<dyn Iterator<Item = P> + Send>,
    /// The batch that the reader is in, then those that are planned.
    batches: VecDeque<Arc<Batch<P>>>,
    batches_read: u32,
    bytes_read: u64,
}

/// What is to be done for a stream whose reader has moved on.
pub struct Work<P> {
    /// These are to be read from the disk.
    pub fetch: Vec<Arc<Batch<P>>>,
    /// These are to be pushed into the kernel's cache.
    pub push: Vec<Arc<Batch<P>>>,
    /// The batch that the reader enters, if it must wait for that one's pushes.
    pub wait_for: Option<Arc<Batch<P>>>,
}

impl<P: Planned> Stream<P> {
    pub fn new(pieces: impl Iterator<Item = P> + Send + 'static) -> Self {
        Self {
            pieces: Box::new(pieces),
            batches: VecDeque::new(),
            batches_read: 0,
            bytes_read: 0,
        }
    }

    /// Notes that the reader has finished batch number `batch`. Batches that were jumped over earn no
    /// read-ahead.
    pub fn advance(&mut self, batch: usize) {
        if batch == 0 {
            self.batches_read += 1;
            self.bytes_read += self.batches[0].bytes;
        } else {
            self.batches_read = 0;
            self.bytes_read = 0;
        }
        for passed in self.batches.drain(..=batch) {
            passed.call_off();
        }
    }

    /// Plans as far ahead as the reader has come. Until it has warmed up, that is only a note of the
    /// piece that it should want next.
    pub fn plan(&mut self) -> Work<P> {
        let mut window = 0;
        if self.batches_read >= WARM_UP {
            window = self.bytes_read.min(WINDOW);
        }
        let mut work = Work {
            fetch: Vec::new(),
            push: Vec::new(),
            wait_for: None,
        };
        let mut planned: u64 = self.batches.iter().map(|batch| batch.bytes).sum();
        while planned < window || self.batches.is_empty() {
            let Some(batch) = self.next_batch(BATCH_BYTES.min(window / 4)) else {
                break;
            };
            planned += batch.bytes;
            if window > 0 {
                work.fetch.push(Arc::clone(&batch));
            }
            self.batches.push_back(batch);
        }
        if window > 0 {
            for batch in self.batches.iter().take(BATCHES_PUSHED) {
                if !batch.started.swap(true, Relaxed) {
                    work.push.push(Arc::clone(batch));
                }
            }
        }
        if let Some(batch) = self.batches.front()
            && batch.started.load(Relaxed)
        {
            work.wait_for = Some(Arc::clone(batch));
        }
        work
    }

    fn next_batch(&mut self, enough_bytes: u64) -> Option<Arc<Batch<P>>> {
        let mut pieces = vec![self.pieces.next()?];
        let mut bytes = pieces[0].bytes();
        while bytes < enough_bytes
            && pieces.len() < BATCH_PIECES
            && let Some(piece) = self.pieces.next()
        {
            bytes += piece.bytes();
            pieces.push(piece);
        }
        Some(Arc::new(Batch {
            // Small pieces count as a page each, which bounds the pieces held here.
            bytes: bytes.max(4096 * pieces.len() as u64),
            pieces,
            started: AtomicBool::new(false),
            called_off: AtomicBool::new(false),
            done: Latch::default(),
        }))
    }
}

/// The readers that are followed, the latest first.
pub struct Streams<P>(VecDeque<Stream<P>>);

/// Where a piece lies among the streams.
pub enum Position<P> {
    /// It is the last of batch number `batch`. The stream was taken out, to be put back when planned.
    EndOfBatch {
        stream: Stream<P>,
        batch: usize,
    },
    /// It lies within the batch that a reader is in, which tells nothing new.
    WithinBatch,
    Elsewhere,
}

impl<P: Planned> Streams<P> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn take_at(&mut self, piece: &P) -> Position<P> {
        let ends_here = |batch: &Arc<Batch<P>>| batch.pieces[batch.pieces.len() - 1].is_same(piece);
        for at in 0..self.0.len() {
            if let Some(batch) = self.0[at].batches.iter().position(ends_here)
                && let Some(stream) = self.0.remove(at)
            {
                return Position::EndOfBatch { stream, batch };
            }
        }
        for stream in &self.0 {
            if let Some(batch) = stream.batches.front()
                && batch.pieces.iter().any(|other| other.is_same(piece))
            {
                return Position::WithinBatch;
            }
        }
        Position::Elsewhere
    }

    pub fn put(&mut self, stream: Stream<P>) {
        self.0.truncate(STREAMS - 1);
        self.0.push_front(stream);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: u64 = 1 << 20;

    struct Fake {
        number: u64,
        bytes: u64,
    }

    impl Planned for Fake {
        fn bytes(&self) -> u64 {
            self.bytes
        }

        fn is_same(&self, other: &Self) -> bool {
            self.number == other.number
        }
    }

    /// Frames 0 to 9,999 of one size, and the numbers of those that were fetched and pushed.
    struct Folder {
        bytes: u64,
        streams: Streams<Fake>,
        fetched: Vec<u64>,
        pushed: Vec<u64>,
        waited_for: Option<Arc<Batch<Fake>>>,
    }

    impl Folder {
        fn new(bytes: u64) -> Self {
            Self {
                bytes,
                streams: Streams::new(),
                fetched: Vec::new(),
                pushed: Vec::new(),
                waited_for: None,
            }
        }

        fn read(&mut self, numbers: impl IntoIterator<Item = u64>) {
            let bytes = self.bytes;
            let fake = move |number| Fake { number, bytes };
            for number in numbers {
                let mut stream = match self.streams.take_at(&fake(number)) {
                    Position::EndOfBatch { mut stream, batch } => {
                        stream.advance(batch);
                        stream
                    }
                    Position::WithinBatch => continue,
                    Position::Elsewhere => Stream::new((number + 1..10_000).map(fake)),
                };
                let work = stream.plan();
                self.streams.put(stream);
                self.fetched.extend(numbers_in(&work.fetch));
                self.pushed.extend(numbers_in(&work.push));
                self.waited_for = work.wait_for;
            }
        }
    }

    fn numbers_in(batches: &[Arc<Batch<Fake>>]) -> Vec<u64> {
        let frames = batches.iter().flat_map(|batch| &batch.pieces);
        frames.map(|frame| frame.number).collect()
    }

    #[test]
    fn scattered_and_backward_readers_cause_no_work() {
        let mut folder = Folder::new(MB);
        folder.read([500, 20, 21, 900, 7, 6, 5, 4]);
        assert!(folder.fetched.is_empty() && folder.pushed.is_empty());
        assert!(folder.waited_for.is_none());
    }

    #[test]
    fn a_stream_starts_small_and_grows_to_the_window() {
        let mut folder = Folder::new(MB);
        folder.read(0..3);
        assert_eq!(folder.fetched, [3, 4]);
        assert_eq!(folder.pushed, [3, 4]);
        folder.read(3..500);
        let lead = |numbers: &[u64]| (numbers[numbers.len() - 1] - 499) * MB;
        assert!(lead(&folder.fetched).abs_diff(WINDOW) <= BATCH_BYTES);
        assert!(lead(&folder.pushed) <= BATCHES_PUSHED as u64 * BATCH_BYTES);
    }

    #[test]
    fn each_frame_is_fetched_and_pushed_once_whatever_its_size() {
        for bytes in [100, MB, 64 * MB] {
            let mut folder = Folder::new(bytes);
            folder.read(0..10_000);
            assert!(folder.fetched.into_iter().eq(3..10_000));
            assert!(folder.pushed.into_iter().eq(3..10_000));
        }
    }

    #[test]
    fn a_jump_calls_off_the_batch_passed_over_and_earns_nothing() {
        let mut folder = Folder::new(MB);
        folder.read(0..3);
        let passed = folder.waited_for.take().unwrap();
        assert!(!passed.is_called_off());
        folder.read([4, 5]);
        assert!(passed.is_called_off());
        assert_eq!(folder.fetched, [3, 4]);
    }

    #[test]
    fn readers_are_followed_side_by_side_up_to_a_limit() {
        for (readers, followed) in [(STREAMS, STREAMS), (STREAMS + 1, 0)] {
            let mut folder = Folder::new(MB);
            for turn in 0..3 {
                folder.read((0..readers as u64).map(|reader| 100 * reader + turn));
            }
            assert_eq!(folder.fetched.len(), 2 * followed);
        }
    }
}
