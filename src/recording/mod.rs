//! One `.sdj`/`.stx` pair as a sequence of frames. Knows nothing of folders or zones.
//!
//! A [`Recording`] is the pair as it was at one moment. When the files change, a new one is opened
//! that takes over the old one's identity; whoever holds the old one keeps a consistent picture.
//!
//! It hands out a [`FrameList`], which never changes. Should a record prove that list wrong, the
//! recording replaces it, and whatever was asked of the old one fails as outdated. All that changes
//! in a recording is in its [`State`].

pub mod audit;
pub mod ends;
mod fault;
mod identity;
pub mod index;
mod joints;
pub mod judge;
pub mod list;
pub mod lister;
mod pair;
mod read;
mod sections;
pub mod source;
mod stamp;
mod store;
pub mod walk;
mod warnings;

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use self::ends::Ends;
use self::fault::{Fault, FaultKind};
use self::identity::{ContentId, Identity};
pub use self::identity::{Serial, Version};
use self::index::Index;
pub use self::list::{Detail, FrameList, ListEntry, Page, PageFrames};
use self::lister::{Lister, glance};
pub use self::pair::{Pair, is_not_a_recording};
pub use self::read::Reader;
use self::source::{Bytes, Strict, Tolerant};
pub use self::stamp::Stamp;
pub use self::store::Store;
use self::store::{FileKey, PageKey};
use self::walk::Data;
use crate::format::{FileOffset, HOUR, Time};
use crate::support::problem::{At, Problem, Result};

/// The most frames in one recording. Later ones are not shown.
pub const MAX_FRAMES: u64 = 1 << 24;

/// The largest `.sdj`: 1 TiB.
pub const MAX_FILE: u64 = 1 << 40;

/// A page is read whole if more than this share of its frames is to be inspected.
const WHOLE_PAGE_FROM: usize = 4;

pub struct Recording {
    store: Arc<Store>,
    pub pair: Arc<Pair>,
    pub stamp: Stamp,
    pub ends: Ends,
    pub identity: Identity,
    /// Of the first and the last frame in the file.
    pub first_time: Time,
    pub last_time: Time,
    /// Whether those two say which hours it covers.
    is_steady: bool,
    is_being_written: bool,
    state: Mutex<State>,
    /// Held while the list is made, so that this is done once and holds up nothing else.
    listing: Mutex<()>,
}

struct State {
    list: List,
    version: Version,
    /// Whether it is known that the files should be opened again.
    is_outdated: bool,
    checked: Instant,
    /// When to open them again even if they have not changed.
    reopen: Option<Instant>,
    /// Whether a read has failed, so that what is known may be less than is there.
    has_failed: bool,
}

#[derive(Clone)]
enum List {
    Unread,
    /// That of the recording when it was shorter.
    Earlier(Arc<FrameList>),
    Current(Arc<FrameList>),
}

impl Recording {
    /// Reads the two ends of the recording. `previous` is the one that it may continue.
    pub fn open(store: &Arc<Store>, pair: &Arc<Pair>, previous: Option<&Self>) -> Result<Self> {
        let started = Instant::now();
        let path = store.root.join(&pair.data);
        let opened = pair.open_data(store)?;
        let stamp = opened.stamp;
        let source = opened.source();
        let Some(ends) = pair.find_ends(store, &source)? else {
            return Err(pair.no_frames(store, &source, stamp));
        };
        let old_identity = previous.map(|old| &old.identity);
        let mut recording = Self {
            store: Arc::clone(store),
            pair: Arc::clone(pair),
            stamp,
            ends,
            identity: Identity::new(pair, &source, stamp, &ends, old_identity).at(&path)?,
            first_time: ends.first.header.time,
            last_time: ends.last.header.time,
            is_steady: true,
            is_being_written: stamp.is_recent(),
            state: Mutex::new(State {
                list: List::Unread,
                version: Version::new(),
                is_outdated: false,
                checked: started,
                reopen: None,
                has_failed: false,
            }),
            listing: Mutex::default(),
        };
        let continued = previous.filter(|old| recording.take_over(old));
        let data = Data {
            source: &source,
            layouts: ends.layouts,
        };
        if !ends.are_plain(data).at(&path)? {
            recording.take_ends_from_list()?;
        }
        recording.is_steady =
            (0..=2 * HOUR).contains(&(recording.last_time - recording.first_time));
        if let Some(old) = continued {
            // Once its clock has misbehaved it stays unsteady, or frames that are shown would move.
            recording.is_steady &= old.is_steady && old.last_time <= recording.last_time;
        }
        recording.note_unreadable(&source.unreadable(), started);
        Ok(recording)
    }

    /// Keeps what is known of `old`, if this is that recording with no more than frames appended.
    fn take_over(&mut self, old: &Self) -> bool {
        let known = old.state.lock();
        if known.has_failed || old.ends.layouts != self.ends.layouts {
            self.identity.content = ContentId::new();
        }
        if self.identity.content != old.identity.content {
            return false;
        }
        let state = self.state.get_mut();
        if let List::Earlier(list) | List::Current(list) = &known.list {
            state.list = List::Earlier(Arc::clone(list));
        }
        if self.stamp.is_same_state(&old.stamp) && self.pair == old.pair {
            state.version = known.version;
        } else {
            // A share's clock may be too far off for the mtime to tell.
            self.is_being_written = true;
        }
        true
    }

    fn take_ends_from_list(&mut self) -> Result<()> {
        if !self.with_lister(None, |lister| Ok(lister.index.is_some()))? {
            return Ok(());
        }
        let list = self.frames()?;
        if let (Some(first), Some(last)) = (list.pages.first(), list.pages.last()) {
            self.first_time = self.page(first)?.entries[0].time;
            self.last_time = self.page(last)?.entries[last.count as usize - 1].time;
        }
        Ok(())
    }

    /// The path of the `.sdj` below the archive.
    pub fn name(&self) -> &Path {
        &self.pair.data
    }

    pub fn path(&self) -> PathBuf {
        self.store.root.join(self.name())
    }

    fn end(&self) -> FileOffset {
        FileOffset(self.stamp.len)
    }

    /// The whole hours from the first frame's to the last frame's, if those two are in order and at
    /// most two hours apart. Otherwise only the pages tell where the frames belong.
    pub fn steady_hours(&self) -> Option<Range<Time>> {
        let hours = self.first_time.hour().times().start..self.last_time.hour().times().end;
        self.is_steady.then_some(hours)
    }

    pub fn version(&self) -> Version {
        self.state.lock().version
    }

    /// Whether it is known that the recording should be opened again.
    pub fn is_outdated(&self) -> bool {
        self.state.lock().is_outdated
    }

    /// Looks for a change in the `.sdj`, unless that was done within `age`. Returns `is_outdated`.
    pub fn check(&self, age: Duration) -> bool {
        let now = Instant::now();
        let mut state = self.state.lock();
        if now - state.checked < age {
            return state.is_outdated;
        }
        state.checked = now;
        let is_due = matches!(state.reopen, Some(due) if due <= now);
        drop(state);
        let has_changed = is_due || Stamp::of_path(&self.path()).ok() != Some(self.stamp);
        let mut state = self.state.lock();
        state.is_outdated |= has_changed;
        state.is_outdated
    }

    /// The current list. The first call reads the index, and whatever records that leaves in doubt.
    pub fn frames(&self) -> Result<Arc<FrameList>> {
        let _turn = self.listing.lock();
        let earlier = match self.state.lock().list.clone() {
            List::Current(list) => return Ok(list),
            List::Earlier(list) => Some(list),
            List::Unread => None,
        };
        let keep = |page: &Page, frames: PageFrames| self.keep(page, frames);
        let list = Arc::new(
            self.with_lister(None, |lister| lister.frame_list(earlier.as_deref(), &keep))?,
        );
        self.state.lock().list = List::Current(Arc::clone(&list));
        warnings::of_list(self, &list);
        Ok(list)
    }

    /// The frames of one page of a list.
    pub fn page(&self, page: &Page) -> Result<Arc<PageFrames>> {
        self.load(page, false)?.ok_or_else(|| self.replaced())
    }

    /// The frame whose record starts at `offset`.
    pub fn frame_at(&self, offset: FileOffset) -> Result<Option<ListEntry>> {
        let list = self.frames()?;
        let Some(page) = list.page_at(offset) else {
            return Ok(None);
        };
        let frames = self.page(page)?;
        Ok(frames.position(offset).map(|at| frames.get(at)))
    }

    pub fn has_frame_in(&self, times: &Range<Time>) -> Result<bool> {
        for page in &self.frames()?.pages {
            if times.contains(&page.earliest)
                || page.meets(times)
                    && self
                        .page(page)?
                        .iter()
                        .any(|frame| times.contains(&frame.time))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads the headers for `times`, after which the list has every frame that is there.
    pub fn inspect(&self, times: &Range<Time>) -> Result<()> {
        let list = self.frames()?;
        for (at, page) in list.pages.iter().enumerate() {
            let next = list
                .pages
                .get(at + 1)
                .map_or(page.latest, |next| next.earliest);
            if page.earliest >= times.end || page.latest.max(next) < times.start {
                continue;
            }
            let Some(frames) = self.load(page, false)? else {
                continue;
            };
            if frames.details.is_some() {
                continue;
            }
            let wanted = frames.around(times, next);
            let is_much = wanted.len() * WHOLE_PAGE_FROM > frames.entries.len();
            if is_much || self.with_data(|data| glance(data, &wanted))?.is_none() {
                self.load(page, true)?;
            }
        }
        Ok(())
    }

    /// What the records of `frames` tell; `None` for one whose header is broken.
    pub fn details(&self, frames: &[ListEntry]) -> Result<Vec<Option<Detail>>> {
        let list = self.frames()?;
        let mut details = Vec::with_capacity(frames.len());
        for run in frames.chunk_by(|a, b| list.page_at(a.offset) == list.page_at(b.offset)) {
            let page = list.page_at(run[0].offset).ok_or_else(|| self.replaced())?;
            if self.page(page)?.details.is_none()
                && let Some(seen) = self.with_data(|data| glance(data, run))?
            {
                details.extend(seen);
                continue;
            }
            let inspected = self.load(page, true)?.ok_or_else(|| self.replaced())?;
            for frame in run {
                details.push(inspected.detail_of(*frame).ok_or_else(|| self.replaced())?);
            }
        }
        Ok(details)
    }

    /// Whether damage has taken frames out of `times`. The one that is being written is no loss.
    pub fn has_lost_frames(&self, times: &Range<Time>) -> Result<bool> {
        let is_loss = |fault: &Fault| {
            let is_at_end = fault.bytes.end == self.end();
            !is_at_end || fault.frames > u64::from(self.is_being_written)
        };
        let list = self.frames()?;
        let mut damage = list
            .faults
            .iter()
            .filter(|fault| fault.kind == FaultKind::Damaged);
        Ok(damage.any(|fault| times.contains(&fault.near) && is_loss(fault)))
    }

    /// The `.sdj`, open and known to be the same recording still.
    pub fn reader(&self) -> Result<Reader<'_>> {
        let open = || {
            let file = self
                .store
                .open(self.file_key(), &self.identity.place().data)?;
            let now = Stamp::of_file(&file.file)?;
            let source = Strict {
                file: &file.file,
                end: FileOffset(now.len),
            };
            if !now.is_same_state(&self.stamp) && !self.identity.lives_on_in(&source)? {
                return Err(io::Error::new(ErrorKind::NotFound, "replaced while in use"));
            }
            Ok(Reader::new(self, file))
        };
        open().map_err(|error| self.failed(&error))
    }

    /// The problem of a frame whose record does not hold what the list promises.
    pub fn broken(&self, frame: ListEntry) -> Problem {
        fault::broken(&self.path(), frame.offset)
    }

    /// The page's frames through the cache, with their details if `inspected`. `None` if that showed
    /// the page to be wrong; the list has then been replaced.
    fn load(&self, page: &Page, inspected: bool) -> Result<Option<Arc<PageFrames>>> {
        let is_enough = |frames: &PageFrames| !inspected || frames.details.is_some();
        let read = |_| {
            let list = self.frames()?;
            let same = self.with_lister(Some(&list), |lister| {
                let listing = if inspected {
                    lister.inspect(&page.section)?
                } else {
                    lister.reload(page)?
                };
                if listing.page().as_ref() != Some(page) {
                    let mut listings = Vec::new();
                    lister.complete(listing, &page.section, &mut |listing| {
                        listings.push(listing);
                        true
                    })?;
                    self.replace(page, listings);
                    return Ok(None);
                }
                if let Some(judgement) = &listing.judgement {
                    warnings::of_faults(self, &list, &judgement.faults);
                }
                Ok(Some(listing.frames))
            })?;
            let frames = same.ok_or(None)?;
            let bytes = frames.memory();
            Ok((Arc::new(frames), bytes))
        };
        match self
            .store
            .pages
            .get_or_load(self.page_key(page), is_enough, read)
        {
            Ok(frames) => Ok(Some(frames)),
            Err(None) => Ok(None),
            Err(Some(problem)) => Err(problem),
        }
    }

    /// Puts `listings` in the place of `page`, unless another thread has done so.
    fn replace(&self, page: &Page, listings: Vec<lister::Listing>) {
        let mut state = self.state.lock();
        let List::Current(current) = &state.list else {
            return;
        };
        if !current.pages.contains(page) {
            return;
        }
        let mut list = FrameList::clone(current);
        list.pages.retain(|other| other != page);
        list.faults
            .retain(|fault| !page.section.bytes.contains(&fault.bytes.start));
        for listing in listings {
            list.take(listing, &|page, frames| self.keep(page, frames));
        }
        let list = Arc::new(list);
        state.list = List::Current(Arc::clone(&list));
        state.version = Version::new();
        // Its pages place it, and they may reach into other hours now.
        state.is_outdated |= !self.is_steady;
        drop(state);
        warnings::of_faults(self, &list, &list.faults);
    }

    fn replaced(&self) -> Problem {
        let cause = "its list of frames keeps changing";
        Problem::new(&self.path(), cause, "check the disk or share that holds it").outdated()
    }

    fn keep(&self, page: &Page, frames: PageFrames) {
        let bytes = frames.memory();
        self.store
            .pages
            .put(self.page_key(page), Arc::new(frames), bytes);
    }

    fn page_key(&self, page: &Page) -> PageKey {
        PageKey {
            content: self.identity.content,
            start: page.section.bytes.start,
            digest: page.digest,
        }
    }

    fn file_key(&self) -> FileKey {
        FileKey {
            content: self.identity.content,
            inode: self.stamp.inode,
        }
    }

    /// Runs `work` on the `.sdj` as long as it was when opened, with bad sectors read as zeros.
    fn with_data<T>(&self, work: impl FnOnce(Data<'_>) -> io::Result<T>) -> Result<T> {
        let started = Instant::now();
        let reader = self.reader()?;
        let source = Tolerant::new(reader.source());
        let result = work(Data {
            source: &source,
            layouts: self.ends.layouts,
        });
        self.note_unreadable(&source.unreadable(), started);
        result.map_err(|error| self.failed(&error))
    }

    /// Like `with_data`, with the index too: in the form that `list` found, or else in one that fits.
    fn with_lister<T>(
        &self,
        list: Option<&FrameList>,
        work: impl FnOnce(Lister<'_>) -> io::Result<T>,
    ) -> Result<T> {
        let opened = self.identity.place().open_index(&self.store);
        let source = opened.as_ref().map(|opened| opened.source());
        self.with_data(|data| {
            let index = match (&source, list) {
                (None, _) => None,
                (Some(source), Some(list)) => list.form.map(|form| Index { source, form }),
                (Some(source), None) => Index::fit(source, data, &self.ends)?,
            };
            work(Lister {
                data,
                index,
                ends: &self.ends,
            })
        })
    }

    /// After an I/O error the descriptor may be dead for good while the path works again.
    fn failed(&self, error: &io::Error) -> Problem {
        self.store.close(self.file_key());
        let problem = Problem::io(&self.path(), error);
        if error.kind() == ErrorKind::NotFound {
            self.state.lock().is_outdated = true;
            return problem.outdated();
        }
        self.retry_later(Duration::ZERO);
        problem
    }

    fn note_unreadable(&self, stretches: &[Bytes], started: Instant) {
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
        let mut state = self.state.lock();
        if !state.has_failed {
            state.has_failed = true;
            state.reopen = Some(Instant::now() + Duration::from_secs(2).max(100 * took));
        }
    }
}
