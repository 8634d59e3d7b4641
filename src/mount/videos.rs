//! The videos that the kernel knows of.
//!
//! Each keeps its folder as it was when it was looked up, so a reader who has it open sees one file
//! while the recorder goes on. Its tables are built on the first read and dropped when it lies idle.

use std::cmp::Reverse;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use fuser::INodeNo;
use lru::LruCache;
use parking_lot::Mutex;

use super::ahead::{Ahead, VideoStream};
use super::attr::{Attr, Ownership};
use super::counted::Counted;
use super::inode;
use super::refusal::Answer;
use crate::archive::Camera;
use crate::support::problem::Problem;
use crate::video::{Style, Video, size_of_video};
use crate::view::{Folder, Period};

/// Tables are dropped after this long without a read; much sooner while all of them exceed the budget.
const IDLE: Duration = Duration::from_secs(60);
const IDLE_OVER_BUDGET: Duration = Duration::from_millis(500);
const BUDGET: usize = 16 << 20;

/// Videos whose place is remembered after the kernel has forgotten them, for file handles.
const PLACES: NonZeroUsize = NonZeroUsize::new(1 << 15).unwrap();

/// Which folder's video an inode number stands for.
#[derive(Clone)]
pub struct Place {
    pub camera: Arc<Camera>,
    pub period: Period,
}

pub struct Videos {
    style: Style,
    known: Counted<Known>,
    forgotten: Mutex<LruCache<INodeNo, Place>>,
    /// Used again, because a new one costs a page fault for every 4 KiB.
    buffers: Mutex<Vec<Vec<u8>>>,
}

struct Known {
    folder: Folder,
    size: OnceLock<u64>,
    /// Of the tables when they were first built.
    digest: OnceLock<u64>,
    open: Mutex<Option<Open>>,
}

struct Open {
    video: Arc<Video>,
    used: Instant,
    stream: VideoStream,
}

impl Videos {
    pub fn new(style: Style) -> Self {
        Self {
            style,
            known: Counted::default(),
            forgotten: Mutex::new(LruCache::sparse(PLACES)),
            buffers: Mutex::default(),
        }
    }

    /// Counts one lookup of the folder's video.
    pub fn remember(&self, folder: Folder) {
        self.known.remember(inode::of_video(&folder), || Known {
            folder,
            size: OnceLock::new(),
            digest: OnceLock::new(),
            open: Mutex::default(),
        });
    }

    pub fn forget(&self, ino: INodeNo, lookups: u64) {
        // Taken first, so that `place` finds the video in one of the two.
        let mut forgotten = self.forgotten.lock();
        if let Some(known) = self.known.forget(ino, lookups) {
            forgotten.put(ino, known.place());
        }
    }

    pub fn place(&self, ino: INodeNo) -> Option<Place> {
        match self.known.get(ino) {
            Ok(known) => Some(known.place()),
            Err(_) => self.forgotten.lock().get(&ino).cloned(),
        }
    }

    pub fn attr(&self, ino: INodeNo, ownership: &Ownership) -> Answer<Attr> {
        let known = self.known.get(ino)?;
        Ok(ownership.generated(ino, known.folder.modified(), known.size(self.style)?))
    }

    pub fn read(
        &self,
        ino: INodeNo,
        bytes: Range<u64>,
        ahead: &Ahead,
        send: impl FnOnce(&[u8]),
    ) -> Answer<()> {
        let known = self.known.get(ino)?;
        let mut slot = known.open.lock();
        let open = match &mut *slot {
            Some(open) => open,
            None => {
                self.drop_idle_tables();
                slot.insert(Open {
                    video: Arc::new(known.build(self.style)?),
                    used: Instant::now(),
                    stream: VideoStream::default(),
                })
            }
        };
        let video = Arc::clone(&open.video);
        let bytes = bytes.start.min(video.len())..bytes.end.min(video.len());
        open.used = Instant::now();
        ahead.reading_video(ino, &video, &mut open.stream, &bytes);
        drop(slot);
        let mut buffer = self.buffers.lock().pop().unwrap_or_default();
        buffer.resize((bytes.end - bytes.start) as usize, 0);
        video.read(bytes.start, &mut buffer)?;
        send(&buffer);
        self.buffers.lock().push(buffer);
        Ok(())
    }

    pub fn drop_idle_tables(&self) {
        let all = self.known.all();
        let mut built = Vec::new();
        for known in &all {
            if let Some(slot) = known.open.try_lock()
                && slot.is_some()
            {
                built.push(slot);
            }
        }
        built.sort_by_key(|slot| Reverse(slot.as_ref().map(|open| open.used)));
        let mut bytes = 0;
        for mut slot in built {
            let Some(open) = &*slot else { continue };
            bytes += open.video.memory();
            let limit = if bytes > BUDGET {
                IDLE_OVER_BUDGET
            } else {
                IDLE
            };
            if open.used.elapsed() > limit {
                *slot = None;
            }
        }
    }
}

impl Known {
    fn place(&self) -> Place {
        Place {
            camera: Arc::clone(&self.folder.camera),
            period: self.folder.period,
        }
    }

    fn size(&self, style: Style) -> Answer<u64> {
        if let Some(size) = self.size.get() {
            return Ok(*size);
        }
        let size = size_of_video(&self.folder, style)?;
        Ok(*self.size.get_or_init(|| size))
    }

    fn build(&self, style: Style) -> Answer<Video> {
        let video = Video::of_folder(&self.folder, style, self.size(style)?)?;
        let digest = video.digest();
        if *self.digest.get_or_init(|| digest) != digest {
            let cause = "its frames changed under a video";
            return Err(Problem::new(&self.folder.path(), cause, "mount again to play it").into());
        }
        Ok(video)
    }
}
