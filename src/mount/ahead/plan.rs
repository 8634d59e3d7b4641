//! Decides what is read ahead, and how far. It touches neither disk nor kernel.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::mount::workers::Latch;

/// Readers that are followed at once.
const STREAMS: usize = 8;

/// Frames that must be read in order before anything is fetched.
const WARM_UP: u32 = 2;

/// How far ahead of a reader the disk is read.
const WINDOW: u64 = 48 << 20;

/// The most in one step, and how many steps ahead of the reader are pushed. Steps are large because
/// each one costs several wake-ups across cores.
const STEP_BYTES: u64 = 8 << 20;
const STEP_FRAMES: usize = 256;
const STEPS_PUSHED: usize = 3;

/// Reads of a video this close to the last one count as going on in order: the kernel sends several
/// at once.
const NEARBY: u64 = 2 << 20;

/// What planning needs to know of a frame.
pub trait Planned {
    fn bytes(&self) -> u64;
    fn is_same(&self, other: &Self) -> bool;
}

/// Frames that are pushed together. There is at least one.
pub struct Step<F> {
    pub frames: Vec<F>,
    bytes: u64,
    started: AtomicBool,
    called_off: AtomicBool,
    pub done: Latch,
}

impl<F> Step<F> {
    pub fn call_off(&self) {
        self.called_off.store(true, Relaxed);
    }

    pub fn is_called_off(&self) -> bool {
        self.called_off.load(Relaxed)
    }
}

/// One reader who goes through frames in order.
pub struct Stream<F> {
    /// Those that are in no step yet.
    frames: Box<dyn Iterator<Item = F> + Send>,
    /// The step that the reader is in, then those that are planned.
    steps: VecDeque<Arc<Step<F>>>,
    steps_read: u32,
    bytes_read: u64,
}

/// What is to be done for a stream whose reader has moved on.
pub struct Work<F> {
    /// To be read from the disk.
    pub fetch: Vec<Arc<Step<F>>>,
    /// To be pushed into the kernel's cache.
    pub push: Vec<Arc<Step<F>>>,
    /// The step that the reader enters, if it must wait for that one's pushes.
    pub wait_for: Option<Arc<Step<F>>>,
}

impl<F: Planned> Stream<F> {
    pub fn new(frames: impl Iterator<Item = F> + Send + 'static) -> Self {
        Self {
            frames: Box::new(frames),
            steps: VecDeque::new(),
            steps_read: 0,
            bytes_read: 0,
        }
    }

    /// Notes that the reader has finished step number `step`. Steps that were jumped over earn no
    /// read-ahead.
    pub fn advance(&mut self, step: usize) {
        if step == 0 {
            self.steps_read += 1;
            self.bytes_read += self.steps[0].bytes;
        } else {
            self.steps_read = 0;
            self.bytes_read = 0;
        }
        for passed in self.steps.drain(..=step) {
            passed.call_off();
        }
    }

    /// Plans as far ahead as the reader has come. Until it has warmed up, that is only a note of the
    /// frame that it should want next.
    pub fn plan(&mut self) -> Work<F> {
        let mut window = 0;
        if self.steps_read >= WARM_UP {
            window = self.bytes_read.min(WINDOW);
        }
        let mut work = Work {
            fetch: Vec::new(),
            push: Vec::new(),
            wait_for: None,
        };
        let mut planned: u64 = self.steps.iter().map(|step| step.bytes).sum();
        while planned < window || self.steps.is_empty() {
            let Some(step) = self.next_step(STEP_BYTES.min(window / 4)) else {
                break;
            };
            planned += step.bytes;
            if window > 0 {
                work.fetch.push(Arc::clone(&step));
            }
            self.steps.push_back(step);
        }
        if window > 0 {
            for step in self.steps.iter().take(STEPS_PUSHED) {
                if !step.started.swap(true, Relaxed) {
                    work.push.push(Arc::clone(step));
                }
            }
        }
        if let Some(step) = self.steps.front()
            && step.started.load(Relaxed)
        {
            work.wait_for = Some(Arc::clone(step));
        }
        work
    }

    fn next_step(&mut self, enough_bytes: u64) -> Option<Arc<Step<F>>> {
        let mut frames = vec![self.frames.next()?];
        let mut bytes = frames[0].bytes();
        while bytes < enough_bytes
            && frames.len() < STEP_FRAMES
            && let Some(frame) = self.frames.next()
        {
            bytes += frame.bytes();
            frames.push(frame);
        }
        Some(Arc::new(Step {
            // Small frames count as a page each, which bounds the frames held here.
            bytes: bytes.max(4096 * frames.len() as u64),
            frames,
            started: AtomicBool::new(false),
            called_off: AtomicBool::new(false),
            done: Latch::default(),
        }))
    }
}

/// The readers that are followed, the latest first.
pub struct Streams<F>(VecDeque<Stream<F>>);

/// Where a frame lies among the streams.
pub enum Position<F> {
    /// It is the last of step number `step`. The stream was taken out, to be put back when planned.
    EndOfStep {
        stream: Stream<F>,
        step: usize,
    },
    /// It lies within the step that a reader is in, which tells nothing new.
    WithinStep,
    Elsewhere,
}

impl<F: Planned> Streams<F> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn take_at(&mut self, frame: &F) -> Position<F> {
        let ends_here = |step: &Arc<Step<F>>| step.frames[step.frames.len() - 1].is_same(frame);
        for at in 0..self.0.len() {
            if let Some(step) = self.0[at].steps.iter().position(ends_here)
                && let Some(stream) = self.0.remove(at)
            {
                return Position::EndOfStep { stream, step };
            }
        }
        for stream in &self.0 {
            if let Some(step) = stream.steps.front()
                && step.frames.iter().any(|other| other.is_same(frame))
            {
                return Position::WithinStep;
            }
        }
        Position::Elsewhere
    }

    pub fn put(&mut self, stream: Stream<F>) {
        self.0.truncate(STREAMS - 1);
        self.0.push_front(stream);
    }
}

/// One reader who goes through a video.
#[derive(Default)]
pub struct VideoStream {
    read_in_order: Range<u64>,
    /// How far the disk has been asked to read.
    fetched: u64,
    /// Where the last step ends that was to be pushed.
    pushed: u64,
    /// Where the reader is, so that pushes leave out what it has overtaken.
    pub position: Arc<AtomicU64>,
}

/// What is to be done for a video whose reader has moved on.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct VideoWork {
    pub fetch: Option<Range<u64>>,
    /// Whole steps.
    pub push: Vec<Range<u64>>,
}

impl VideoStream {
    /// Notes a read. As much again as was read in order is fetched, and the nearest part of that pushed.
    pub fn advance(&mut self, bytes: &Range<u64>) -> VideoWork {
        let run = &mut self.read_in_order;
        // What was pushed is read without a request.
        let expected = run.end.saturating_sub(NEARBY)..=run.end.max(self.pushed) + NEARBY;
        if !expected.contains(&bytes.start) {
            *run = bytes.clone();
            self.fetched = bytes.end;
            self.pushed = 0;
            self.position.store(u64::MAX, Relaxed);
            self.position = Arc::default();
        }
        run.end = run.end.max(bytes.end);
        self.position.store(run.end, Relaxed);
        let window = WINDOW.min(run.end - run.start);
        let mut work = VideoWork::default();
        let next = self.fetched.max(bytes.end)..run.end + window;
        if next.end.saturating_sub(next.start) > window / 8 {
            self.fetched = next.end;
            work.fetch = Some(next);
        }
        let limit = self.fetched.min(run.end + STEPS_PUSHED as u64 * STEP_BYTES);
        let mut start = self.pushed.max(run.end.next_multiple_of(STEP_BYTES));
        while start + STEP_BYTES <= limit {
            work.push.push(start..start + STEP_BYTES);
            start += STEP_BYTES;
            self.pushed = start;
        }
        work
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
        waited_for: Option<Arc<Step<Fake>>>,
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
                    Position::EndOfStep { mut stream, step } => {
                        stream.advance(step);
                        stream
                    }
                    Position::WithinStep => continue,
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

    fn numbers_in(steps: &[Arc<Step<Fake>>]) -> Vec<u64> {
        let frames = steps.iter().flat_map(|step| &step.frames);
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
        assert!(lead(&folder.fetched).abs_diff(WINDOW) <= STEP_BYTES);
        assert!(lead(&folder.pushed) <= STEPS_PUSHED as u64 * STEP_BYTES);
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
    fn a_jump_calls_off_the_step_passed_over_and_earns_nothing() {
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

    #[test]
    fn a_video_is_fetched_as_far_again_as_it_was_read_in_order() {
        let mut stream = VideoStream::default();
        let mut read = |at: u64| stream.advance(&(at * MB..(at + 1) * MB)).fetch;
        assert_eq!(read(0), Some(MB..2 * MB));
        assert_eq!(read(2), Some(3 * MB..6 * MB));
        assert_eq!(read(1), None, "a read that was overtaken");
        assert_eq!(read(500), Some(501 * MB..502 * MB), "a seek");
    }

    #[test]
    fn a_reader_who_asks_only_for_the_last_page_of_each_step_keeps_the_pushes_going() {
        let mut stream = VideoStream::default();
        let mut pushed = Vec::new();
        let mut at = 0;
        while at < 400 * MB {
            match pushed.iter().find(|step: &&Range<u64>| step.contains(&at)) {
                Some(step) => at = step.end - 4096,
                None => assert!(at < 40 * MB, "{at} was not pushed"),
            }
            let end = (at + 1).next_multiple_of(MB / 8);
            pushed.extend(stream.advance(&(at..end)).push);
            at = end;
        }
        assert!(pushed.windows(2).all(|pair| pair[0].end == pair[1].start));
        let position = Arc::clone(&stream.position);
        assert_eq!(stream.advance(&(0..MB)).push, []);
        assert_eq!(
            position.load(Relaxed),
            u64::MAX,
            "a seek calls the pushes off"
        );
    }

    #[test]
    fn a_video_is_fetched_in_large_pieces_within_the_window() {
        let mut stream = VideoStream::default();
        let mut fetched = MB;
        for at in 0..200 {
            let end = (at + 1) * MB;
            if let Some(next) = stream.advance(&(at * MB..end)).fetch {
                assert_eq!(next.start, fetched);
                assert!(next.end <= end + WINDOW);
                assert!(end < WINDOW || next.end - next.start > WINDOW / 8);
                fetched = next.end;
            }
        }
        assert!(fetched > 200 * MB + WINDOW / 2);
    }
}
