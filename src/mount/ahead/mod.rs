//! Follows readers who go through a folder or a video in order. What they will read next is fetched from
//! the disk, and frames are also pushed into the kernel's cache.
//!
//! [`plan`] decides how far for frames, and [`playback`] for a video. [`notify`] talks to the kernel, and
//! [`Ahead`] gives the work to threads. [`lookups`] does the like for headers.
//!
//! What makes it hard:
//! - Scattered readers and thumbnailers must not pay for it. A [`Stream`] starts only from frames that
//!   were read to their end, in order, and never runs further ahead than its reader has come.
//! - A reader who finds everything cached sends no requests. So the last page of each batch is held
//!   back, and the request for it tells where the reader is.
//! - A push waits, unkillably, for a page that a pending read has locked, and only this process can
//!   answer that read. So handlers never push, the reader is let into a batch only when its pushes are
//!   over, and [`Ahead::stop`] ends them before the process does.

mod lookups;
mod notify;
mod plan;
mod playback;
mod worker;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use fuser::Notifier;
use parking_lot::Mutex;

use self::lookups::Lookups;
use self::notify::KernelCache;
use self::plan::{Batch, Planned, Position, Stream, Streams};
pub use self::playback::Playback;
use self::worker::Worker;
use crate::format::FileOffset;
use crate::recording::{Recording, Serial};
use crate::video::Video;
use crate::view::{Frame, View};

/// How long a reader is held for the pushes of its next batch, before they are called off.
const PATIENCE: Duration = Duration::from_millis(50);

/// So many files are fetched side by side, so that one which hangs seldom holds up the others.
const LANES: usize = 4;

pub struct Ahead {
    view: Arc<View>,
    readers: Mutex<Streams<Frame>>,
    pub lookups: Lookups,
    /// For each recording, the kernel may hold the bytes of frames that start within these offsets.
    served: Mutex<HashMap<Serial, Range<FileOffset>>>,
    /// All fetches for one file go to the same worker, which keeps them in order.
    fetchers: [Worker; LANES],
    pusher: Arc<Worker>,
    kernel: Arc<KernelCache>,
}

impl Ahead {
    pub fn new(view: Arc<View>) -> Self {
        Self {
            view,
            readers: Mutex::new(Streams::new()),
            lookups: Lookups::default(),
            served: Mutex::default(),
            fetchers: Default::default(),
            pusher: Arc::default(),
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
    fn fetch(&self, file: u64, job: impl FnOnce() + Send + 'static) {
        self.fetchers[file as usize % LANES].run(job);
    }

    /// Notes that the kernel is about to get bytes of `frame`.
    pub fn note_served(&self, frame: &Frame) {
        let (serial, offset) = frame.id();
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
            self.fetch(serial.0.into(), move || {
                _ = kernel.invalidate(&recording, serial, offsets)
            });
        }
    }

    /// Notes that the end of `frame` is being read, and returns when the reader may have it.
    pub fn finished_frame(&self, frame: &Frame) {
        self.lookups.end_run();
        let position = self.readers.lock().take_at(frame);
        let stream = match position {
            Position::EndOfBatch { mut stream, batch } => {
                stream.advance(batch);
                Some(stream)
            }
            Position::WithinBatch => None,
            Position::Elsewhere => self.view.following(frame).map(Stream::new),
        };
        let Some(mut stream) = stream else { return };
        let work = stream.plan();
        let file = frame.serial().0.into();
        for batch in work.fetch {
            self.fetch(file, move || Frame::prefetch(&batch.pieces));
        }
        for batch in work.push {
            self.push(file, batch);
        }
        self.readers.lock().put(stream);
        if let Some(batch) = work.wait_for
            && !batch.done.wait(PATIENCE)
        {
            batch.call_off();
        }
    }

    /// Has these `bytes` of the video with the inode number `ino` fetched in the background.
    pub fn fetch_video(&self, ino: u64, video: Arc<Video>, bytes: Range<u64>) {
        self.fetch(ino, move || video.prefetch(bytes));
    }

    /// Pushes `batch` once the fetches for `file` so far are over. A push that overtook them would seek.
    fn push(&self, file: u64, batch: Arc<Batch<Frame>>) {
        for frame in &batch.pieces {
            self.note_served(frame);
        }
        let (view, kernel) = (Arc::clone(&self.view), Arc::clone(&self.kernel));
        let pusher = Arc::clone(&self.pusher);
        let push = move || {
            _ = kernel.push(&batch, &view);
            batch.done.open();
        };
        self.fetch(file, move || pusher.run(push));
    }
}

impl Planned for Frame {
    fn bytes(&self) -> u64 {
        self.size_bound().into()
    }

    fn is_same(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}
