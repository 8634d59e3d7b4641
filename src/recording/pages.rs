//! A recording's list of pages, and the frames of each: from the cache, the catalog or the files.

use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::faults::FaultyPage;
use super::store::PageKey;
use super::stored::Stored;
use super::{Error, LossKind, Recording, Result, Version};
use crate::disk::{Bytes, DiskFile, Source};
use crate::format::{EntryLayout, FileOffset, LAYOUTS};
use crate::scan::index::{Index, IndexForm};
use crate::scan::{Basis, Fault, FaultKind, Page, PageFrames, Scanner, Section};
use crate::support::limits::LIMITS;
use crate::support::problem::digest;

/// When a recording grows, its last pages are listed again: the unfinished end, and the page before it.
const OPEN_PAGES: usize = 2;

/// The catalog keeps a list only if it has no fault, so the last three fields are not stored.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PageList {
    /// They are in file order, and each has a frame.
    pub pages: Vec<Page>,
    /// How the index is read. `None` if there is no index that fits.
    pub form: Option<IndexForm>,
    /// The pages that have faults, also those without a frame, in file order. The faults themselves are
    /// cached with the frames, so that memory does not grow with their number.
    #[serde(skip)]
    pub faulty: Vec<FaultyPage>,
    /// The stretches that were not looked at, because they are unreadable or lie past a limit.
    #[serde(skip)]
    pub unread: Vec<Fault>,
    #[serde(skip)]
    pub has_read_errors: bool,
}

/// The two files of a recording while they are being read.
struct OpenPair<'a> {
    recording: &'a Recording,
    scanner: Scanner<'a>,
    /// The `.stx`, whether or not it fits.
    index: Option<&'a dyn Source>,
    has_index_failed_to_open: bool,
}

impl PageList {
    pub fn count(&self) -> u64 {
        self.pages.iter().map(|page| u64::from(page.count)).sum()
    }

    pub fn fault_count(&self) -> u64 {
        self.faulty.iter().map(|faulty| faulty.count).sum()
    }

    /// The page in which a record at `offset` would be.
    pub fn page_at(&self, offset: FileOffset) -> Option<&Page> {
        let is_before = |page: &Page| page.section.bytes.end <= offset;
        self.pages.get(self.pages.partition_point(is_before))
    }
}

impl Recording {
    /// The pages in file order. The first call reads the index, and any records that it leaves in doubt.
    pub fn pages(&self) -> Result<&[Page]> {
        Ok(&self.list()?.pages)
    }

    /// The pages if they have been listed, and else none.
    pub fn known_pages(&self) -> &[Page] {
        self.list.get().map_or(&[], |list| &list.pages)
    }

    /// The frames of one of its pages.
    pub fn frames_of(&self, page: &Page) -> Result<Arc<PageFrames>> {
        self.load(page, page.basis)
    }

    /// How its index is packed, or would be if it had one.
    pub fn entry_layout(&self) -> Result<EntryLayout> {
        let like_headers = self.ends.layouts.iter().next().unwrap_or(&LAYOUTS[0]).entry;
        Ok(self.list()?.form.map_or(like_headers, |form| form.layout))
    }

    pub(super) fn list(&self) -> Result<&PageList> {
        let make = || -> Result<Arc<PageList>> {
            let list = match self.stored().and_then(|stored| stored.list()) {
                Some(list) if list.count() <= LIMITS.frames => list,
                _ => self.read(None, |reading| reading.list())?,
            };
            self.log_index(&list);
            Ok(Arc::new(list))
        };
        Ok(self.list.get_or_try_init(make)?)
    }

    /// The frames of `page`. With [`Basis::Records`] they are verified, whatever the page's own basis.
    pub(super) fn load(&self, page: &Page, basis: Basis) -> Result<Arc<PageFrames>> {
        let is_enough = |frames: &PageFrames| basis == Basis::Index || frames.infos.is_some();
        let read = || {
            let frames = self.read_page(page, basis)?;
            let bytes = frames.memory();
            Ok((Arc::new(frames), bytes))
        };
        let cache = &self.store.pages;
        cache.get_or_load(self.key_of(page), is_enough, read)
    }

    /// Whether the catalog may keep `list`. Another rescue pass can mend a file without changing its
    /// size or times, so nothing may be remembered that tells of damage, be it only in the index.
    pub(super) fn is_sound(&self, list: &PageList) -> bool {
        let is_index_sound = list.form.is_some() || self.pair.index.is_none();
        is_index_sound && list.faulty.is_empty() && list.unread.is_empty() && !list.has_read_errors
    }

    /// Its entry in the catalog, unless nothing may be kept of it.
    pub(super) fn stored(&self) -> Option<Stored<'_>> {
        let may_be_kept = self.is_settled && !self.has_unread_ends;
        Stored::of(&self.store, &self.pair, self.stats).filter(|_| may_be_kept)
    }

    fn read_page(&self, page: &Page, basis: Basis) -> Result<PageFrames> {
        let stored = self.stored().and_then(|stored| stored.page(page));
        if let Some(stored) = &stored
            && page.basis == Basis::Records
        {
            return Ok(stored.frames(page));
        }
        let list = self.list()?;
        self.read(Some(list), |reading| {
            if (basis == Basis::Index || stored.is_some())
                && let Some(mut frames) = reading.scanner.as_indexed(&page.section)?
                && frames.page == *page
            {
                frames.infos = stored.map(|stored| stored.infos(&frames));
                return Ok(Ok(frames));
            }
            let frames = reading.scanner.verify(&page.section)?.frames;
            if frames.page != *page {
                return Ok(Err(reading.correct(list, page, frames)?));
            }
            reading.keep_in_catalog(&frames);
            Ok(Ok(frames))
        })?
    }

    /// Runs `work` on both files, as far as they reached when the recording was opened. The index is read in the form that `list` has, or in one that fits.
    fn read<T>(
        &self,
        list: Option<&PageList>,
        work: impl FnOnce(&OpenPair<'_>) -> io::Result<T>,
    ) -> Result<T> {
        let reader = self.reader()?;
        let index_file = self.identity.place().open_index(&self.store);
        let index_file = index_file.map(|file| file.map(|file| file.up_to(self.stats.index)));
        let index = index_file.as_ref().ok().and_then(Option::as_ref);
        let index = index.map(DiskFile::source);
        let index = index.as_ref().map(|source| source as &dyn Source);
        reader.with_records(|data| {
            let fitting = match (index, list) {
                (None, _) => None,
                (Some(source), Some(list)) => list.form.map(|form| Index { source, form }),
                (Some(source), None) => Index::fit(source, data, &self.ends)?,
            };
            work(&OpenPair {
                recording: self,
                scanner: Scanner {
                    data,
                    index: fitting,
                    ends: &self.ends,
                },
                index,
                has_index_failed_to_open: index_file.is_err(),
            })
        })
    }

    fn key_of(&self, page: &Page) -> PageKey {
        PageKey {
            content: self.identity.content,
            page: digest(page),
        }
    }
}

impl OpenPair<'_> {
    /// Lists the whole recording.
    fn list(&self) -> io::Result<PageList> {
        let mut list = PageList {
            form: self.scanner.index.map(|index| index.form),
            ..PageList::default()
        };
        let mut open_pages = Vec::new();
        if let Some(earlier) = &self.recording.earlier_list
            && earlier.form == list.form
        {
            list = PageList::clone(earlier);
            let settled = list.pages.len().saturating_sub(OPEN_PAGES);
            open_pages = list.pages.split_off(settled);
        }
        let (entry, offset) = match list.pages.last() {
            Some(page) => (page.section.entries.end, page.section.bytes.end),
            None => (0, FileOffset::START),
        };
        list.faulty
            .retain(|faulty| faulty.page.section.bytes.start < offset);
        list.unread.retain(|fault| fault.bytes.start < offset);
        for section in self.scanner.sections(entry, offset)? {
            // What verifying has found must not be forgotten because the file has grown.
            let was_verified = |page: &Page| {
                page.basis == Basis::Records && page.section.bytes.start == section.bytes.start
            };
            let first = if open_pages.iter().any(was_verified) {
                self.scanner.verify(&section)?.frames
            } else {
                self.scanner.list(&section)?
            };
            if !self.add(&mut list, &section, first)? {
                break;
            }
        }
        self.note_read_errors(&mut list);
        if self.recording.is_sound(&list)
            && let Some(stored) = self.recording.stored()
        {
            stored.keep_list(&list);
        }
        Ok(list)
    }

    /// Makes the recording's successor, whose list has `frames` in the place of the `wrong` page.
    fn correct(&self, list: &PageList, wrong: &Page, frames: PageFrames) -> io::Result<Error> {
        let recording = self.recording;
        let mut list = list.clone();
        list.pages.retain(|page| page != wrong);
        list.faulty.retain(|faulty| faulty.page != *wrong);
        self.add(&mut list, &wrong.section, frames)?;
        self.note_read_errors(&mut list);
        let successor = Recording {
            version: Version::of((recording.version, &list.pages)),
            list: Arc::new(list).into(),
            ..recording.clone()
        };
        Ok(Error::Corrected {
            of: recording.version,
            successor: Arc::new(successor),
        })
    }

    /// Adds the `first` page of `section` to `list`, and as many more as it takes to cover the section.
    /// Returns false if that reached the limit on frames.
    fn add(&self, list: &mut PageList, section: &Section, first: PageFrames) -> io::Result<bool> {
        let mut frames = first;
        loop {
            let page = frames.page.clone();
            let start = page.section.bytes.start;
            if list.count() + list.fault_count() >= LIMITS.frames {
                let bytes = start..self.recording.end();
                self.note_unread(list, LossKind::PastLimit, bytes);
                return Ok(false);
            }
            let is_before = |other: &Page| other.section.bytes.start < start;
            if !frames.faults.is_empty() {
                self.recording
                    .log_faults(&frames.faults, list.fault_count() as usize);
                let place = list.faulty.partition_point(|other| is_before(&other.page));
                list.faulty.insert(place, FaultyPage::of(&frames));
            }
            if page.count > 0 {
                self.keep_in_catalog(&frames);
                let place = list.pages.partition_point(is_before);
                list.pages.insert(place, page.clone());
            }
            let (key, bytes) = (self.recording.key_of(&page), frames.memory());
            self.recording.store.pages.put(key, Arc::new(frames), bytes);
            match section.behind(&page.section) {
                Some(rest) => frames = self.scanner.verify(&rest)?.frames,
                None => return Ok(true),
            }
        }
    }

    fn keep_in_catalog(&self, frames: &PageFrames) {
        if frames.faults.is_empty()
            && !self.has_read_errors()
            && let Some(stored) = self.recording.stored()
        {
            stored.keep_page(frames);
        }
    }

    fn has_read_errors(&self) -> bool {
        let has_bad_sectors = |source: &dyn Source| !source.unreadable().is_empty();
        self.has_index_failed_to_open
            || self.index.is_some_and(has_bad_sectors)
            || has_bad_sectors(self.scanner.data.source)
    }

    fn note_read_errors(&self, list: &mut PageList) {
        list.has_read_errors |= self.has_read_errors();
        for bytes in self.scanner.data.source.unreadable() {
            self.note_unread(list, LossKind::Unreadable, bytes);
        }
    }

    fn note_unread(&self, list: &mut PageList, kind: LossKind, bytes: Bytes) {
        let fault = Fault::new(FaultKind::Lost(kind), bytes, 0);
        self.recording
            .log_faults(std::slice::from_ref(&fault), list.unread.len());
        list.unread.push(fault);
    }
}
