//! Read-ahead: fetches frames from the disk, and pushes them into the kernel's cache, before a reader
//! who goes through a folder in order asks for them.
//!
//! What makes it hard:
//! - Scattered readers and thumbnailers must not pay for it. A [`Stream`] starts only from frames that
//!   were read to their end, in order, and never runs further ahead than its reader has come.
//! - A reader who finds everything cached sends no requests. So the last page of each [`Step`] is held
//!   back, and the request for it tells where the reader is.
//! - A push waits, unkillably, for a page that a pending read has locked, and only this process can
//!   answer that read. So handlers never push, the reader is let into a step only when its pushes are
//!   over, and [`Ahead::stop`] ends them before the process does.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use fuser::Notifier;
use parking_lot::{Mutex, RwLock};

use super::inode;
use super::workers::{Latch, Workers};
use crate::recording::{Recording, Serial};
use crate::support::problem::Result;
use crate::view::{Frame, Frames, View};

/// Readers that are followed at once.
const STREAMS: usize = 8;

/// Frames that must be read in order before anything is fetched.
const WARM_UP: u32 = 2;

/// How far ahead of a reader the disk is read.
pub const WINDOW: u64 = 48 << 20;

/// The most in one step, and how many steps ahead of the reader are pushed. Steps are large because
/// each one costs several wake-ups across cores.
const STEP_BYTES: u64 = 8 << 20;
const STEP_FRAMES: usize = 256;
const STEPS_PUSHED: usize = 3;

/// How long a reader is held for the pushes of its next step, before they are called off.
const PATIENCE: Duration = Duration::from_millis(50);

/// A header that took this long came from a disk or a network; in order, this many more are fetched.
const SLOW_HEADER: Duration = Duration::from_micros(200);
const HEADERS_AHEAD: usize = 256;

type FrameId = (Serial, u64);

fn id(frame: &Frame) -> FrameId {
    (frame.serial(), frame.entry.offset)
}

pub struct Ahead {
    view: Arc<View>,
    streams: Mutex<VecDeque<Stream>>,
    /// The frame after the one whose header was last slow.
    next_lookup: Mutex<Option<FrameId>>,
    /// Between which offsets of each recording the kernel may hold frames' bytes.
    served: Mutex<HashMap<Serial, Range<u64>>>,
    fetchers: Workers,
    pushers: Workers,
    /// Read-locked during each notification, and `None` before the mount and after it.
    kernel: Arc<RwLock<Option<Notifier>>>,
}

/// Frames that are pushed together.
#[derive(Default)]
struct Step {
    frames: Vec<Frame>,
    bytes: u64,
    started: AtomicBool,
    called_off: AtomicBool,
    done: Latch,
}

struct Stream {
    frames: Frames,
    /// The step that the reader is in, then those that are planned.
    steps: VecDeque<Arc<Step>>,
    steps_read: u32,
    bytes_read: u64,
}

impl Ahead {
    pub fn new(view: Arc<View>) -> Self {
        let (fetchers, pushers) = (Workers::new("fetch", 2), Workers::new("push", 2));
        Self {
            view,
            streams: Mutex::default(),
            next_lookup: Mutex::default(),
            served: Mutex::default(),
            fetchers,
            pushers,
            kernel: Arc::default(),
        }
    }

    pub fn start(&self, notifier: Notifier) {
        *self.kernel.write() = Some(notifier);
    }

    /// Waits a moment for the notifications under way, and sends no more.
    pub fn stop(&self) {
        if let Some(mut kernel) = self.kernel.try_write_for(Duration::from_secs(2)) {
            *kernel = None;
        }
    }

    /// Runs a job that only waits for the disk.
    pub fn fetch(&self, job: impl FnOnce() + Send + 'static) {
        self.fetchers.run(job);
    }

    /// Notes that the kernel is about to get bytes of `frame`.
    pub fn note_served(&self, frame: &Frame) {
        let offset = frame.entry.offset;
        let mut served = self.served.lock();
        let offsets = served.entry(frame.serial()).or_insert(offset..offset);
        *offsets = offsets.start.min(offset)..offsets.end.max(offset + 1);
    }

    /// Has the kernel drop what it holds of a recording's frames.
    pub fn invalidate(&self, recording: &Arc<Recording>) {
        for serial in recording.serials() {
            let Some(offsets) = self.served.lock().get(&serial).cloned() else {
                continue;
            };
            let (recording, kernel) = (Arc::clone(recording), Arc::clone(&self.kernel));
            let drop_all = move || -> Result<()> {
                let survey = recording.survey()?;
                for page in &survey.pages {
                    for entry in recording.entries(&survey, page)?.iter() {
                        if offsets.contains(&entry.offset)
                            && let Ok(ino) = inode::of_record(serial, entry.offset)
                            && let Some(kernel) = &*kernel.read()
                        {
                            _ = kernel.inval_inode(ino, 0, 0);
                        }
                    }
                }
                Ok(())
            };
            self.fetchers.run(move || _ = drop_all());
        }
    }

    /// Notes a lookup whose header `took` so long. Slow ones in order have the next headers fetched.
    pub fn looked_up(&self, frame: &Frame, took: Duration) {
        if took < SLOW_HEADER {
            return;
        }
        let count = if *self.next_lookup.lock() == Some(id(frame)) {
            HEADERS_AHEAD
        } else {
            1
        };
        let following = self.view.following(frame).ok().flatten();
        let next = following
            .and_then(|mut frames| frames.next_batch(count).ok())
            .unwrap_or_default();
        *self.next_lookup.lock() = next.first().map(id);
        if count > 1 {
            self.fetchers.run(move || Frame::will_need(&next, |_| 0));
        }
    }

    /// Notes that the end of `frame` is being read, and returns when the reader may have it.
    pub fn finished(&self, frame: &Frame) {
        let is_it = |other: &Frame| other.entry == frame.entry && id(other) == id(frame);
        let mut streams = self.streams.lock();
        let reached = streams.iter().enumerate().find_map(|(at, stream)| {
            Some((
                at,
                stream
                    .steps
                    .iter()
                    .position(|step| step.frames.last().is_some_and(is_it))?,
            ))
        });
        let inside = |stream: &Stream| {
            stream
                .steps
                .front()
                .is_some_and(|step| step.frames.iter().any(is_it))
        };
        if reached.is_none() && streams.iter().any(inside) {
            return;
        }
        let known = reached.and_then(|(at, step)| Some((streams.remove(at)?, step)));
        drop(streams);
        let Some(mut stream) = known
            .map(Stream::advanced)
            .or_else(|| self.new_stream(frame))
        else {
            return;
        };
        self.plan(&mut stream);
        let entering = stream
            .steps
            .front()
            .filter(|step| step.started.load(Relaxed))
            .cloned();
        let mut streams = self.streams.lock();
        streams.truncate(STREAMS - 1);
        streams.push_front(stream);
        drop(streams);
        if let Some(step) = entering.filter(|step| !step.done.wait(PATIENCE)) {
            step.called_off.store(true, Relaxed);
        }
    }

    fn new_stream(&self, frame: &Frame) -> Option<Stream> {
        Some(Stream {
            frames: self.view.following(frame).ok()??,
            steps: VecDeque::new(),
            steps_read: 0,
            bytes_read: 0,
        })
    }

    fn plan(&self, stream: &mut Stream) {
        let window = if stream.steps_read < WARM_UP {
            0
        } else {
            stream.bytes_read.min(WINDOW)
        };
        let mut planned: u64 = stream.steps.iter().map(|step| step.bytes).sum();
        while planned < window || stream.steps.is_empty() {
            let mut step = Step::default();
            while (step.frames.is_empty()
                || step.bytes < STEP_BYTES.min(window / 4) && step.frames.len() < STEP_FRAMES)
                && let Ok(Some(frame)) = stream.frames.next_frame()
            {
                step.bytes += u64::from(frame.size_bound());
                step.frames.push(frame);
            }
            if step.frames.is_empty() {
                break;
            }
            // Small frames count as a page each, which bounds the frames held here.
            step.bytes = step.bytes.max(4096 * step.frames.len() as u64);
            planned += step.bytes;
            let step = Arc::new(step);
            stream.steps.push_back(Arc::clone(&step));
            if window > 0 {
                self.fetchers
                    .run(move || Frame::will_need(&step.frames, |frame| frame.size_bound().into()));
            }
        }
        for step in stream
            .steps
            .iter()
            .take(if window > 0 { STEPS_PUSHED } else { 0 })
        {
            if !step.started.swap(true, Relaxed) {
                step.frames.iter().for_each(|frame| self.note_served(frame));
                let (step, kernel) = (Arc::clone(step), Arc::clone(&self.kernel));
                self.pushers.run(move || {
                    _ = step.push(&kernel);
                    step.done.open();
                });
            }
        }
    }
}

impl Stream {
    /// The stream once its reader has finished step number `step`. Steps that were jumped over earn
    /// no read-ahead.
    fn advanced((mut stream, step): (Self, usize)) -> Self {
        let passed: Vec<Arc<Step>> = stream.steps.drain(..=step).collect();
        passed
            .iter()
            .for_each(|step| step.called_off.store(true, Relaxed));
        match &passed[..] {
            [only] => {
                (stream.steps_read, stream.bytes_read) =
                    (stream.steps_read + 1, stream.bytes_read + only.bytes)
            }
            _ => (stream.steps_read, stream.bytes_read) = (0, 0),
        }
        stream
    }
}

impl Step {
    /// Each frame passes the same checks as one that is read. A broken one is left for its reader.
    fn push(&self, kernel: &RwLock<Option<Notifier>>) -> Result<()> {
        let (page, mut left) = (rustix::param::page_size() as u64, self.frames.len());
        for run in self
            .frames
            .chunk_by(|a, b| Arc::ptr_eq(&a.recording, &b.recording))
        {
            let reader = run[0].recording.reader()?;
            for frame in run.iter().take_while(|_| !self.called_off.load(Relaxed)) {
                left -= 1;
                let (Ok(picture), Ok(ino)) = (reader.picture(frame.entry), inode::of_frame(frame))
                else {
                    continue;
                };
                let len = u64::from(picture.len());
                reader.lend(
                    &picture,
                    0..if left > 0 {
                        len
                    } else {
                        (len - 1) / page * page
                    },
                    |bytes| {
                        if let Some(kernel) = kernel
                            .read()
                            .as_ref()
                            .filter(|_| !self.called_off.load(Relaxed))
                        {
                            _ = kernel.store(ino, 0, bytes);
                        }
                    },
                )?;
            }
        }
        Ok(())
    }
}
