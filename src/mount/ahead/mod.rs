//! Follows readers who go through a folder or a video in order. What they will read next is fetched from
//! the disk, and pushed into the kernel's cache.
//!
//! [`plan`] decides how far, [`pieces`] says what fetching and pushing mean, [`notify`] talks to the
//! kernel, and [`Ahead`] gives the work to threads. [`lookups`] does the like for headers.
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
mod pieces;
mod plan;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use fuser::{INodeNo, Notifier};
use parking_lot::Mutex;

use self::lookups::Lookups;
use self::notify::KernelCache;
use self::pieces::{Piece, VIDEO_CHUNK, VideoChunk};
use self::plan::{Batch, Position, Stream, Streams};
use super::workers::Workers;
use crate::format::FileOffset;
use crate::recording::{Recording, Serial};
use crate::video::Video;
use crate::view::{Frame, View};

/// How long a reader is held for the pushes of its next batch, before they are called off.
const PATIENCE: Duration = Duration::from_millis(50);

/// Files that are fetched side by side, so that a slow one seldom holds up another's read-ahead.
const LANES: usize = 4;

pub struct Ahead {
    view: Arc<View>,
    frame_readers: Mutex<Streams<Frame>>,
    video_readers: Mutex<Streams<VideoChunk>>,
    pub lookups: Lookups,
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
            frame_readers: Mutex::new(Streams::new()),
            video_readers: Mutex::new(Streams::new()),
            lookups: Lookups::default(),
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
        let following = || self.view.following(frame).map(Stream::new);
        let note_pushed = |frame: &Frame| self.note_served(frame);
        self.finished(&self.frame_readers, frame, following, note_pushed);
    }

    /// Notes that these `bytes` of a video are being read, and returns when the reader may have them.
    pub fn reading_video(&self, ino: INodeNo, video: &Arc<Video>, bytes: &Range<u64>) {
        let (len, video) = (video.len(), Arc::clone(video));
        let chunk = move |number: u64| VideoChunk {
            ino,
            video: Arc::clone(&video),
            bytes: number * VIDEO_CHUNK..len.min((number + 1) * VIDEO_CHUNK),
        };
        for number in bytes.start / VIDEO_CHUNK..bytes.end / VIDEO_CHUNK {
            let rest = (number + 1..len.div_ceil(VIDEO_CHUNK)).map(chunk.clone());
            let following = || Some(Stream::new(rest));
            self.finished(&self.video_readers, &chunk(number), following, |_| {});
        }
    }

    /// Moves on the reader who has finished `piece`, or starts to follow a new one through `following`.
    fn finished<P: Piece>(
        &self,
        readers: &Mutex<Streams<P>>,
        piece: &P,
        following: impl FnOnce() -> Option<Stream<P>>,
        note_pushed: impl Fn(&P),
    ) {
        let position = readers.lock().take_at(piece);
        let stream = match position {
            Position::EndOfBatch { mut stream, batch } => {
                stream.advance(batch);
                Some(stream)
            }
            Position::WithinBatch => None,
            Position::Elsewhere => following(),
        };
        let Some(mut stream) = stream else { return };
        let work = stream.plan();
        for batch in work.fetch {
            self.fetch(piece.file(), move || P::prefetch(&batch.pieces));
        }
        for batch in work.push {
            batch.pieces.iter().for_each(&note_pushed);
            self.push(piece.file(), batch);
        }
        readers.lock().put(stream);
        if let Some(batch) = work.wait_for
            && !batch.done.wait(PATIENCE)
        {
            batch.call_off();
        }
    }

    /// Pushes `batch` once the fetches for `file` so far are over. A push that overtook them would seek.
    fn push<P: Piece>(&self, file: u64, batch: Arc<Batch<P>>) {
        let (view, kernel) = (Arc::clone(&self.view), Arc::clone(&self.kernel));
        let pushers = Arc::clone(&self.pushers);
        let push = move || {
            _ = P::push(&batch, &view, &kernel);
            batch.done.open();
        };
        self.fetch(file, move || pushers.run(push));
    }
}
