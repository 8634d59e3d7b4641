//! One `.sdj`/`.stx` pair as a sequence of frames. Knows nothing of folders or zones.
//!
//! A [`Recording`] is the pair as it was at one moment. When the files change, a new one is opened
//! that takes over the old one's identity; whoever holds the old one keeps a consistent picture.

pub mod audit;
pub mod ends;
mod identity;
pub mod index;
mod page;
mod read;
pub mod source;
mod stamp;
mod store;
pub mod survey;
mod surveyed;
pub mod walk;

use std::ffi::OsString;
use std::fs::File;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use self::ends::Ends;
use self::identity::Identity;
pub use self::identity::Serial;
pub use self::page::Page;
use self::source::{Source, Strict, Tolerant};
pub use self::stamp::Stamp;
pub use self::store::{PageKey, Store};
use self::surveyed::Surveyed;
use self::walk::Data;
pub use self::walk::Record;
use crate::format::{HOUR, Layouts, Time};
use crate::support::problem::{At, Problem, Result};

/// The most frames in one recording. Later ones are not shown.
pub const MAX_FRAMES: u64 = 1 << 24;

/// The largest `.sdj`: 1 TiB.
pub const MAX_FILE: u64 = 1 << 40;

/// The files of one recording.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    /// The path of the `.sdj` below the archive.
    pub data: PathBuf,
    /// The name of the `.stx` beside it.
    pub index: Option<OsString>,
}

impl Pair {
    pub fn index_path(&self) -> Option<PathBuf> {
        self.index
            .as_ref()
            .map(|name| self.data.with_file_name(name))
    }

    /// An index that cannot be opened is as good as none.
    fn open_index(&self, store: &Store) -> Option<(File, u64)> {
        let path = store
            .root
            .join(self.index_path().filter(|_| store.use_index)?);
        let (file, stamp) = source::open(&path)
            .at(&path)
            .inspect_err(Problem::warn)
            .ok()?;
        Some((file, stamp.len))
    }
}

pub struct Recording {
    store: Arc<Store>,
    pub pair: Arc<Pair>,
    pub stamp: Stamp,
    pub ends: Ends,
    /// Differs between any two that may have different frames.
    pub version: u64,
    identity: Identity,
    /// Whether the ends say which hours it covers.
    steady: bool,
    surveyed: Mutex<Surveyed>,
    /// Offsets, in order, at which the index was caught out.
    suspects: Mutex<Vec<u64>>,
    outdated: AtomicBool,
    checks: Mutex<Checks>,
}

struct Checks {
    last: Instant,
    /// When to try again what could not be read.
    retry: Option<Instant>,
}

impl Recording {
    /// Reads the two ends of the recording. `previous` is what the same path held before.
    pub fn open(store: &Arc<Store>, pair: &Arc<Pair>, previous: Option<&Self>) -> Result<Self> {
        let started = Instant::now();
        let path = store.root.join(&pair.data);
        let (file, stamp) = source::open(&path).at(&path)?;
        let data = Tolerant::new(Strict {
            file: &file,
            len: stamp.len,
        });
        let ends =
            find_ends(store, pair, &data)?.ok_or_else(|| no_frames(&path, &data, store.layouts))?;
        let identity = Identity::new(store, pair, &data, &stamp, &ends, previous).at(&path)?;
        let continued = previous.filter(|previous| previous.identity.content == identity.content);
        let span = ends.last.header.time - ends.first.header.time;
        // Once its clock has misbehaved a growing recording stays unsteady, or shown frames would move.
        let steady = (0..=2 * HOUR).contains(&span)
            && continued
                .is_none_or(|old| old.steady && old.ends.last.header.time <= ends.last.header.time);
        let unchanged = continued.filter(|old| {
            old.pair == *pair && old.stamp.is_same_state(&stamp) && old.suspects.lock().is_empty()
        });
        let recording = Self {
            store: Arc::clone(store),
            pair: Arc::clone(pair),
            stamp,
            ends,
            version: unchanged.map_or_else(|| store.unique(), |old| old.version),
            identity,
            steady,
            surveyed: Mutex::new(continued.map_or_else(Surveyed::default, Self::bequest)),
            suspects: Mutex::new(
                continued
                    .map(|old| old.suspects.lock().clone())
                    .unwrap_or_default(),
            ),
            outdated: AtomicBool::new(false),
            checks: Mutex::new(Checks {
                last: started,
                retry: None,
            }),
        };
        recording.note_unreadable(&data.unreadable(), started);
        Ok(recording)
    }

    /// The path of the `.sdj` below the archive.
    pub fn name(&self) -> &Path {
        &self.pair.data
    }

    pub fn path(&self) -> PathBuf {
        self.store.root.join(self.name())
    }

    pub fn first_time(&self) -> Time {
        self.ends.first.header.time
    }

    pub fn last_time(&self) -> Time {
        self.ends.last.header.time
    }

    /// The whole hours from the first frame's to the last frame's, if those two are in order and at
    /// most two hours apart. Otherwise only the pages tell where the frames belong.
    pub fn steady_hours(&self) -> Option<Range<Time>> {
        self.steady
            .then(|| self.first_time().hour().times().start..self.last_time().hour().times().end)
    }

    /// Whether it is known that the recording should be opened again.
    pub fn is_outdated(&self) -> bool {
        self.outdated.load(Relaxed)
    }

    /// Looks for a change in the `.sdj`, unless that was done within `age`. Returns `is_outdated`.
    pub fn check(&self, age: Duration) -> bool {
        let mut checks = self.checks.lock();
        if checks.last.elapsed() >= age {
            checks.last = Instant::now();
            let due = checks.retry.is_some_and(|retry| retry <= checks.last);
            drop(checks);
            if due || Stamp::of_path(&self.path()).ok() != Some(self.stamp) {
                self.outdated.store(true, Relaxed);
            }
        }
        self.is_outdated()
    }

    fn note_unreadable(&self, stretches: &[Range<u64>], started: Instant) {
        for bytes in stretches {
            let cause = format!(
                "offset {}: {} bytes cannot be read",
                bytes.start,
                bytes.end - bytes.start
            );
            Problem::new(
                &self.path(),
                cause,
                "frames there are missing; check the disk",
            )
            .skip();
            self.retry_later(started.elapsed());
        }
    }

    /// A failed read may be a passing fault of a share, so the recording is opened again, but rarely
    /// enough to spare a failing disk.
    fn retry_later(&self, took: Duration) {
        self.checks
            .lock()
            .retry
            .get_or_insert(Instant::now() + Duration::from_secs(2).max(100 * took));
    }
}

/// Checks that the `.sdj` at `name` has an intact frame, and returns the state that it was in.
pub fn probe(store: &Store, name: &Path) -> Result<Stamp> {
    let path = store.root.join(name);
    let (file, stamp) = source::open(&path).at(&path)?;
    within_limit(&path, stamp.len)?;
    let source = Tolerant::new(Strict {
        file: &file,
        len: stamp.len,
    });
    let first = Data {
        source: &source,
        layouts: store.layouts,
    }
    .walk(0..stamp.len)
    .next_frame()
    .at(&path)?;
    first
        .map(|_| stamp)
        .ok_or_else(|| no_frames(&path, &source, store.layouts))
}

fn within_limit(path: &Path, len: u64) -> Result<()> {
    (len <= MAX_FILE)
        .then_some(())
        .ok_or_else(|| Problem::new(path, "larger than the limit of 1 TiB", "it is skipped"))
}

fn find_ends(store: &Store, pair: &Pair, data: &dyn Source) -> Result<Option<Ends>> {
    let path = store.root.join(&pair.data);
    within_limit(&path, data.len())?;
    let index = std::cell::OnceCell::new();
    let open_index = || {
        index
            .get_or_init(|| pair.open_index(store))
            .as_ref()
            .map(|(file, len)| Strict { file, len: *len })
    };
    Ends::find(data, store.layouts, open_index).at(&path)
}

fn no_frames(path: &Path, data: &Tolerant<Strict<'_>>, layouts: Layouts) -> Problem {
    if data.len() == 0 {
        return Problem::new(path, "empty file", "it is skipped until it has a frame");
    }
    if !data.unreadable().is_empty() {
        return Problem::io(path, &std::io::Error::from_raw_os_error(libc::EIO));
    }
    let head = data.head(0).unwrap_or([0; _]);
    let start = &head[..data.len().min(16) as usize];
    let tried = if layouts == Layouts::ALL {
        "any known layout".into()
    } else {
        format!("layout {}", layouts.names())
    };
    let cause = format!(
        "no intact frame in {tried}; it starts {} (\"{}\")",
        hex(start),
        start.escape_ascii()
    );
    Problem::new(
        path,
        cause,
        "it is skipped. If a recorder wrote it, report what `sdjfs verify` prints for it",
    )
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Whether a failure to open a recording is a verdict on the file, which holds until it changes.
pub fn is_not_a_recording(problem: &Problem) -> bool {
    matches!(
        problem.kind,
        ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::NotFound
    )
}
