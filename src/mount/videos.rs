//! The videos that the kernel knows of.
//!
//! Each keeps its folder as it was when it was looked up, so a reader who has it open sees one file
//! while the recorder goes on. Its tables are built on the first read and dropped when it lies idle.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use fuser::{Errno, INodeNo};
use lru::LruCache;
use parking_lot::Mutex;

use super::ahead::{Ahead, WINDOW};
use super::inode;
use super::refusal::Answer;
use crate::archive::Camera;
use crate::format::Time;
use crate::support::problem::Problem;
use crate::video::{Pace, Video, size_of_video};
use crate::view::{Folder, Period};

/// Tables are dropped after this long without a read; much sooner while all of them exceed the budget.
const IDLE: Duration = Duration::from_secs(60);
const IDLE_OVER_BUDGET: Duration = Duration::from_millis(500);
const BUDGET: usize = 16 << 20;

/// Reads this close to the last one count as going on in order: the kernel sends several at once.
const NEARBY: u64 = 2 << 20;

/// Videos whose place is remembered after the kernel has forgotten them, for file handles.
const PLACES: NonZeroUsize = NonZeroUsize::new(1 << 15).unwrap();

/// Which folder's video an inode number stands for.
#[derive(Clone)]
pub struct Place {
    pub camera: Arc<Camera>,
    pub period: Period,
}

pub struct Videos {
    pace: Pace,
    /// Each with the number of lookups that the kernel has not forgotten.
    known: Mutex<HashMap<INodeNo, (u64, Arc<Known>)>>,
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
    /// What has been read in order, and how far the disk has been asked to read.
    run: Range<u64>,
    fetched: u64,
}

impl Videos {
    pub fn new(pace: Pace) -> Self {
        Self {
            pace,
            known: Mutex::default(),
            forgotten: Mutex::new(LruCache::sparse(PLACES)),
            buffers: Mutex::default(),
        }
    }

    /// Counts one lookup of the folder's video.
    pub fn remember(&self, folder: Folder) -> INodeNo {
        let ino = inode::of_video(&folder);
        let new = || {
            (
                0,
                Arc::new(Known {
                    folder,
                    size: OnceLock::new(),
                    digest: OnceLock::new(),
                    open: Mutex::default(),
                }),
            )
        };
        self.known.lock().entry(ino).or_insert_with(new).0 += 1;
        ino
    }

    pub fn forget(&self, ino: INodeNo, lookups: u64) {
        let mut known = self.known.lock();
        if let Some((count, video)) = known.get_mut(&ino) {
            *count = count.saturating_sub(lookups);
            if *count == 0 {
                self.forgotten.lock().put(ino, video.place());
                known.remove(&ino);
            }
        }
    }

    pub fn place(&self, ino: INodeNo) -> Option<Place> {
        match self.get(ino) {
            Ok(known) => Some(known.place()),
            Err(_) => self.forgotten.lock().get(&ino).cloned(),
        }
    }

    /// Its mtime and size.
    pub fn facts(&self, ino: INodeNo) -> Answer<(Time, u64)> {
        let known = self.get(ino)?;
        Ok((known.folder.modified(), known.size()?))
    }

    pub fn read(
        &self,
        ino: INodeNo,
        bytes: Range<u64>,
        ahead: &Ahead,
        send: impl FnOnce(&[u8]),
    ) -> Answer<()> {
        let known = self.get(ino)?;
        let mut slot = known.open.lock();
        let open = match &mut *slot {
            Some(open) => open,
            None => {
                self.drop_idle_tables();
                slot.insert(Open {
                    video: Arc::new(known.build(self.pace)?),
                    used: Instant::now(),
                    run: 0..0,
                    fetched: 0,
                })
            }
        };
        let video = Arc::clone(&open.video);
        let bytes = bytes.start.min(video.len())..bytes.end.min(video.len());
        if let Some(next) = open.note(&bytes) {
            let video = Arc::clone(&video);
            ahead.fetch(move || video.will_need(next));
        }
        drop(slot);
        let mut buffer = self.buffers.lock().pop().unwrap_or_default();
        buffer.resize((bytes.end - bytes.start) as usize, 0);
        video.read(bytes.start, &mut buffer)?;
        send(&buffer);
        self.buffers.lock().push(buffer);
        Ok(())
    }

    pub fn drop_idle_tables(&self) {
        let all: Vec<Arc<Known>> = self
            .known
            .lock()
            .values()
            .map(|(_, known)| Arc::clone(known))
            .collect();
        let mut built: Vec<_> = all
            .iter()
            .filter_map(|known| known.open.try_lock())
            .filter(|slot| slot.is_some())
            .collect();
        built.sort_by_key(|slot| std::cmp::Reverse(slot.as_ref().map(|open| open.used)));
        let mut bytes = 0;
        for mut slot in built {
            slot.take_if(|open| {
                bytes += open.video.memory();
                open.used.elapsed()
                    > if bytes > BUDGET {
                        IDLE_OVER_BUDGET
                    } else {
                        IDLE
                    }
            });
        }
    }

    fn get(&self, ino: INodeNo) -> Answer<Arc<Known>> {
        Ok(Arc::clone(
            &self.known.lock().get(&ino).ok_or(Errno::ESTALE)?.1,
        ))
    }
}

impl Known {
    fn place(&self) -> Place {
        Place {
            camera: Arc::clone(&self.folder.camera),
            period: self.folder.period,
        }
    }

    fn size(&self) -> Answer<u64> {
        let size = self
            .size
            .get()
            .map_or_else(|| size_of_video(&self.folder), |size| Ok(*size))?;
        Ok(*self.size.get_or_init(|| size))
    }

    fn build(&self, pace: Pace) -> Answer<Video> {
        let video = Video::of_folder(&self.folder, pace, self.size()?)?;
        let digest = video.digest();
        if *self.digest.get_or_init(|| digest) != digest {
            return Err(Problem::new(
                &self.folder.path(),
                "its frames changed under a video",
                "mount again to play it",
            )
            .into());
        }
        Ok(video)
    }
}

impl Open {
    /// Notes a read, and returns what to fetch for the next ones: as much again as was read in order.
    fn note(&mut self, bytes: &Range<u64>) -> Option<Range<u64>> {
        self.used = Instant::now();
        if bytes.start.abs_diff(self.run.end) > NEARBY {
            (self.run, self.fetched) = (bytes.clone(), bytes.end);
        }
        self.run.end = self.run.end.max(bytes.end);
        let window = WINDOW.min(self.run.end - self.run.start);
        let next = self.fetched.max(bytes.end)..self.run.end + window;
        (next.end.saturating_sub(next.start) > window / 8).then(|| {
            self.fetched = next.end;
            next
        })
    }
}
