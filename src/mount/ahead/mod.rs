//! Read-ahead: fetches frames from the disk, and pushes them into the kernel's cache, before a reader
//! who goes through a folder in order asks for them.
//!
//! [`plan`] decides, [`notify`] talks to the kernel, and [`Ahead`] gives their work to threads.
//! [`headers`] does the like for lookups.
//!
//! What makes it hard:
//! - Scattered readers and thumbnailers must not pay for it. A [`Stream`] starts only from frames that
//!   were read to their end, in order, and never runs further ahead than its reader has come.
//! - A reader who finds everything cached sends no requests. So the last page of each step is held
//!   back, and the request for it tells where the reader is.
//! - A push waits, unkillably, for a page that a pending read has locked, and only this process can
//!   answer that read. So handlers never push, the reader is let into a step only when its pushes are
//!   over, and [`Ahead::stop`] ends them before the process does.

mod headers;
mod notify;
mod plan;

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use fuser::{INodeNo, Notifier};
use parking_lot::Mutex;

use self::headers::HeaderRows;
use self::notify::KernelCache;
pub use self::plan::VideoStream;
use self::plan::{Planned, Position, Stream, Streams};
use super::workers::Workers;
use crate::format::FileOffset;
use crate::recording::{Detail, Recording, Serial};
use crate::support::problem::{Result, digest};
use crate::video::Video;
use crate::view::{Frame, View};

/// How long a reader is held for the pushes of its next step, before they are called off.
const PATIENCE: Duration = Duration::from_millis(50);

/// Files that are fetched side by side, so that a slow one seldom holds up another's read-ahead.
const LANES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
struct FrameId {
    serial: Serial,
    offset: FileOffset,
}

impl FrameId {
    fn of(frame: &Frame) -> Self {
        Self {
            serial: frame.serial(),
            offset: frame.entry.offset,
        }
    }
}

impl Planned for Frame {
    fn bytes(&self) -> u64 {
        self.size_bound().into()
    }

    fn is_same(&self, other: &Self) -> bool {
        FrameId::of(self) == FrameId::of(other)
    }
}

pub struct Ahead {
    view: Arc<View>,
    streams: Mutex<Streams<Frame>>,
    headers: HeaderRows,
    /// Between which offsets of each recording the kernel may hold frames' bytes.
    served: Mutex<HashMap<Serial, Range<FileOffset>>>,
    /// Each has one thread, which keeps a file's fetches in order.
    fetchers: [Workers; LANES],
    pushers: Arc<Workers>,
    kernel: Arc<KernelCache>,
}

impl Ahead {
    pub fn new(view: Arc<View>) -> Self {
        Self {
            view,
            streams: Mutex::new(Streams::new()),
            headers: HeaderRows::default(),
            served: Mutex::default(),
            fetchers: std::array::from_fn(|_| Workers::new("fetch", 1)),
            pushers: Arc::new(Workers::new("push", 2)),
            kernel: Arc::default(),
        }
    }

    pub fn start(&self, notifier: Notifier) {
        self.kernel.start(notifier);
    }

    /// Waits a moment for the notifications under way, and sends no more.
    pub fn stop(&self) {
        self.kernel.stop();
    }

    /// Runs a job that only waits for the disk, after earlier ones for the same `file`.
    fn fetch(&self, file: impl Hash, job: impl FnOnce() + Send + 'static) {
        self.fetchers[digest(file) as usize % LANES].run(job);
    }

    /// Runs a push once the fetches for `file` so far are over. One that overtook them would seek.
    fn push(&self, file: impl Hash, job: impl FnOnce() + Send + 'static) {
        let pushers = Arc::clone(&self.pushers);
        self.fetch(file, move || pushers.run(job));
    }

    /// Notes that these `bytes` of a video are being read.
    pub fn reading_video(
        &self,
        ino: INodeNo,
        video: &Arc<Video>,
        stream: &mut VideoStream,
        bytes: &Range<u64>,
    ) {
        let work = stream.advance(bytes);
        if let Some(next) = work.fetch {
            let video = Arc::clone(video);
            self.fetch(ino, move || video.will_need(next));
        }
        for step in work.push {
            let video = Arc::clone(video);
            let kernel = Arc::clone(&self.kernel);
            let reader = Arc::clone(&stream.position);
            self.push(ino, move || {
                _ = kernel.push_video(ino, &video, step, &reader)
            });
        }
    }

    /// Notes that the kernel is about to get bytes of `frame`.
    pub fn note_served(&self, frame: &Frame) {
        let FrameId { serial, offset } = FrameId::of(frame);
        let mut served = self.served.lock();
        let offsets = served.entry(serial).or_insert(offset..offset);
        *offsets = offsets.start.min(offset)..offsets.end.max(offset + 1);
    }

    /// Has the kernel drop what it holds of a recording's frames.
    pub fn invalidate(&self, recording: &Arc<Recording>) {
        for serial in recording.identity.serials() {
            let Some(offsets) = self.served.lock().get(&serial).cloned() else {
                continue;
            };
            let recording = Arc::clone(recording);
            let kernel = Arc::clone(&self.kernel);
            self.fetch(serial, move || {
                _ = kernel.invalidate(&recording, serial, offsets)
            });
        }
    }

    /// What a lookup needs of `frame`; `None` if its header is broken.
    pub fn detail(&self, frame: &Frame) -> Result<Option<Detail>> {
        self.headers.detail(&self.view, frame)
    }

    /// Notes that the end of `frame` is being read, and returns when the reader may have it.
    pub fn finished(&self, frame: &Frame) {
        let Some(mut stream) = self.stream_behind(frame) else {
            return;
        };
        let work = stream.plan();
        for step in work.fetch {
            self.fetch(frame.serial(), move || Frame::will_need(&step.frames));
        }
        for step in work.push {
            for frame in &step.frames {
                self.note_served(frame);
            }
            let kernel = Arc::clone(&self.kernel);
            let view = Arc::clone(&self.view);
            self.push(frame.serial(), move || {
                _ = kernel.push(&view, &step);
                step.done.open();
            });
        }
        self.streams.lock().put(stream);
        if let Some(step) = work.wait_for
            && !step.done.wait(PATIENCE)
        {
            step.call_off();
        }
    }

    /// The stream of a reader who has finished `frame`, unless there is nothing to plan for it.
    fn stream_behind(&self, frame: &Frame) -> Option<Stream<Frame>> {
        let position = self.streams.lock().take_at(frame);
        match position {
            Position::EndOfStep { mut stream, step } => {
                stream.advance(step);
                Some(stream)
            }
            Position::WithinStep => None,
            Position::Elsewhere => {
                let Ok(Some(mut frames)) = self.view.following(frame) else {
                    return None;
                };
                let next = move || frames.next_frame().unwrap_or_default();
                Some(Stream::new(std::iter::from_fn(next)))
            }
        }
    }
}
