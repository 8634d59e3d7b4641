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

/// A read names a frame and no selection, so its reader is looked for in this many of the selections that were used last.
const RECENT_SELECTIONS: usize = 2;

pub struct Ahead {
    view: Arc<View>,
    /// The latest comes last.
    selections: Mutex<Vec<Arc<View>>>,
    readers: Mutex<Streams<Frame>>,
    pub lookups: Lookups,
    /// For each recording, the kernel may hold the bytes of frames that start within these offsets.
    served: Mutex<HashMap<Serial, Range<FileOffset>>>,
    /// All fetches for one file go to the same worker, which keeps them in order.
    fetchers: [Worker; LANES],
    pusher: Arc<Worker>,
    /// Dropping a name waits for the lookups at the top, so it must not hold up pushes.
    dropper: Worker,
    kernel: Arc<KernelCache>,
}

impl Ahead {
    pub fn new(view: Arc<View>) -> Self {
        Self {
            view,
            selections: Mutex::default(),
            readers: Mutex::new(Streams::new()),
            lookups: Lookups::default(),
            served: Mutex::default(),
            fetchers: Default::default(),
            pusher: Arc::default(),
            dropper: Worker::default(),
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

    /// Notes that a name has been looked up in `view`.
    pub fn note_view(&self, view: &Arc<View>) {
        if view.is_narrowed() {
            let mut recent = self.selections.lock();
            recent.retain(|other| other.id != view.id);
            recent.push(Arc::clone(view));
            let surplus = recent.len().saturating_sub(RECENT_SELECTIONS);
            recent.drain(..surplus);
        }
    }

    /// Has the kernel drop this name from the top of the mount.
    pub fn drop_name(&self, name: String) {
        let kernel = Arc::clone(&self.kernel);
        self.dropper.run(move || kernel.drop_name(&name));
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
        match position {
            Position::EndOfBatch { mut stream, batch } => {
                stream.advance(batch);
                self.follow(stream, frame);
            }
            Position::WithinBatch => {}
            // Each view proposes a next frame, and the reader goes on with the stream of the right one.
            Position::Elsewhere => {
                let selections = self.selections.lock().clone();
                for frames in [&self.view]
                    .into_iter()
                    .chain(&selections)
                    .filter_map(|view| view.following(frame))
                {
                    self.follow(Stream::new(frames), frame);
                }
            }
        }
    }

    /// Fetches and pushes ahead of a reader who has just finished `frame`.
    fn follow(&self, mut stream: Stream<Frame>, frame: &Frame) {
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
