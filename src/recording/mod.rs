//! One `.sdj`/`.stx` pair as a sequence of frames. Knows nothing of folders or zones.
//!
//! A [`Recording`] is the pair as it was at one moment. When the files change, a new one is opened
//! that takes over the old one's identity; whoever holds the old one keeps a consistent picture.
//!
//! It hands out a [`FrameList`], which never changes. Should a record prove that list wrong, the
//! recording replaces it, and whatever was asked of the old one fails as outdated. All that changes
//! in a recording is in its [`State`].
//!
//! Each answer comes from the first that has it: the cache of pages, the catalog, the files.

pub mod audit;
pub mod ends;
mod fault;
mod fetch;
mod files;
mod identity;
pub mod index;
mod joints;
pub mod judge;
pub mod list;
pub mod lister;
mod medium;
mod open;
mod pair;
mod read;
mod read_through;
mod recent;
mod sections;
pub mod source;
mod stamp;
mod store;
mod stored;
mod unlisted;
pub mod walk;
mod warnings;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use self::ends::Ends;
use self::fault::{Fault, FaultKind};
use self::files::Files;
use self::identity::Identity;
pub use self::identity::{Serial, Version};
pub use self::list::{Detail, FrameList, ListEntry, Page, PageFrames};
use self::lister::{Listing, glance};
pub use self::open::{last_time, open};
pub use self::pair::{Pair, is_not_a_recording};
pub use self::read::{Picture, Reader};
pub use self::stamp::Stamp;
use self::store::PageKey;
pub use self::store::Store;
pub use self::stored::look_up;
use self::stored::{PairState, Stored};
use crate::format::{FileOffset, Time};
use crate::support::problem::{Problem, Result};

/// The most frames in one recording. Later ones are not shown.
pub const MAX_FRAMES: u64 = 1 << 24;

/// The largest `.sdj`: 1 TiB.
pub const MAX_FILE: u64 = 1 << 40;

/// A page is read whole if more than this share of its frames is to be inspected.
const WHOLE_PAGE_FROM: usize = 4;

/// Whose headers are read for the details of some frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Asked,
    /// Those of their whole pages, which are then kept.
    Pages,
}

pub struct Recording {
    store: Arc<Store>,
    pub pair: Arc<Pair>,
    pub stamp: Stamp,
    pair_state: PairState,
    pub ends: Ends,
    pub identity: Identity,
    /// Of the first and the last frame in the file.
    pub first_time: Time,
    pub last_time: Time,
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

    /// Whether its first and last frames are in order and at most two hours apart, and so place it.
    pub fn is_steady(&self) -> bool {
        self.is_steady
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
        let list = match self.stored().and_then(|stored| stored.list()) {
            Some(list) => list,
            None => {
                let list = Files(self).with_lister(None, |lister, is_whole| {
                    let keep = |page: &Page, frames: PageFrames, faults: &[Fault]| {
                        self.keep(page, frames, faults, is_whole())
                    };
                    lister.frame_list(earlier.as_deref(), &keep)
                })?;
                self.keep_list(&list);
                list
            }
        };
        let list = Arc::new(list);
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
            if is_much
                || Files(self)
                    .with_data(|data| glance(data, &wanted))?
                    .is_none()
            {
                self.load(page, true)?;
            }
        }
        Ok(())
    }

    /// What the records of `frames` tell; `None` for one whose header is broken.
    pub fn details(&self, frames: &[ListEntry], extent: Extent) -> Result<Vec<Option<Detail>>> {
        let list = self.frames()?;
        let mut details = Vec::with_capacity(frames.len());
        while let Some(first) = frames.get(details.len()) {
            let page = list.page_at(first.offset).ok_or_else(|| self.replaced())?;
            let rest = &frames[details.len()..];
            let others = rest[1..]
                .iter()
                .take_while(|frame| page.section.bytes.contains(&frame.offset));
            let run = &rest[..1 + others.count()];
            if extent == Extent::Asked
                && self.page(page)?.details.is_none()
                && let Some(seen) = Files(self).with_data(|data| glance(data, run))?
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

    /// Reads all that the catalog lacks. `advance` counts the bytes passed.
    pub fn inspect_all(&self, advance: impl Fn(u64)) -> Result<()> {
        let mut reached = FileOffset::START;
        for page in &self.frames()?.pages {
            if self.stored().and_then(|stored| stored.page(page)).is_none() {
                self.load(page, true)?;
            }
            advance(page.section.bytes.end - reached);
            reached = page.section.bytes.end;
        }
        advance(self.end() - reached);
        Ok(())
    }

    /// Whether the catalog can keep what is learnt of it.
    pub fn is_settled(&self) -> bool {
        self.pair_state.is_settled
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
        Files(self).reader()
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
            let frames = self.read_page(page, inspected)?.ok_or(None)?;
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

    /// From the catalog as far as that knows it, and else from the files.
    fn read_page(&self, page: &Page, inspected: bool) -> Result<Option<PageFrames>> {
        let list = self.frames()?;
        let Some(stored) = self.stored().and_then(|stored| stored.page(page)) else {
            return self.list_again(&list, page, inspected);
        };
        warnings::of_faults(self, &list, &stored.faults);
        let mut frames = Some(stored.frames());
        if page.is_as_indexed {
            frames = self.list_again(&list, page, false)?;
        }
        if let Some(frames) = &mut frames {
            frames.details = Some(stored.details(frames));
        }
        Ok(frames)
    }

    fn list_again(
        &self,
        list: &FrameList,
        page: &Page,
        inspected: bool,
    ) -> Result<Option<PageFrames>> {
        Files(self).with_lister(Some(list), |lister, is_whole| {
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
                self.replace(page, listings, is_whole());
                return Ok(None);
            }
            if let Some(judgement) = &listing.judgement {
                warnings::of_faults(self, list, &judgement.faults);
                if is_whole()
                    && let Some(stored) = self.stored()
                {
                    stored.keep_page(page, &listing.frames, &judgement.faults);
                }
            }
            Ok(Some(listing.frames))
        })
    }

    /// Puts `listings` in the place of `page`, unless another thread has done so.
    fn replace(&self, page: &Page, listings: Vec<Listing>, is_whole: bool) {
        let _turn = self.listing.lock();
        let List::Current(current) = self.state.lock().list.clone() else {
            return;
        };
        if !current.pages.contains(page) {
            return;
        }
        let mut list = FrameList::clone(&current);
        list.pages.retain(|other| other != page);
        list.faults
            .retain(|fault| !page.section.bytes.contains(&fault.bytes.start));
        for listing in listings {
            list.take(listing, &|page, frames, faults| {
                self.keep(page, frames, faults, is_whole)
            });
        }
        if is_whole {
            self.keep_list(&list);
        }
        warnings::of_faults(self, &list, &list.faults);
        let mut state = self.state.lock();
        state.version = Version::of((state.version, &list.pages));
        state.list = List::Current(Arc::new(list));
        // Its pages place it, and they may reach into other hours now.
        state.is_outdated |= !self.is_steady;
    }

    fn replaced(&self) -> Problem {
        let cause = "its list of frames keeps changing";
        Problem::new(&self.path(), cause, "check the disk or share that holds it").outdated()
    }

    /// `None` also once a read has failed, since what is known may then be less than is there.
    fn stored(&self) -> Option<Stored<'_>> {
        if self.state.lock().has_failed {
            return None;
        }
        Stored::of(&self.store, &self.pair, self.pair_state)
    }

    fn keep_list(&self, list: &FrameList) {
        if let Some(stored) = self.stored() {
            stored.keep_list(list);
        }
    }

    fn keep(&self, page: &Page, frames: PageFrames, faults: &[Fault], was_read_whole: bool) {
        if was_read_whole && let Some(stored) = self.stored() {
            stored.keep_page(page, &frames, faults);
        }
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
}
