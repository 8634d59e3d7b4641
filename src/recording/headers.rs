//! Reads the headers of a recording's frames, for their sizes, motion and triggers. That is also what
//! finds the frames which an index leaves out.
//!
//! Whose headers are read depends only on which frames are asked about. So the same question finds the
//! same frames, whatever the caches hold and however fast the disk is.

use std::ops::Range;

use super::{FrameEntry, FrameInfo, Recording, Result};
use crate::format::Time;
use crate::scan::{Basis, Page, read_headers};

/// A page is verified as a whole, and so kept, once one in this many of its frames is asked about.
const WHOLE_PAGE_FROM: usize = 4;

impl Recording {
    /// What the headers of `frames` say, which must be in file order. A broken header gives `None`.
    pub fn infos(&self, mut frames: &[FrameEntry]) -> Result<Vec<Option<FrameInfo>>> {
        let list = self.list()?;
        let mut infos = Vec::with_capacity(frames.len());
        while let Some(first) = frames.first() {
            let page = list.page_at(first.offset);
            let page = page.ok_or_else(|| self.broken(*first))?;
            let count = frames.partition_point(|frame| frame.offset < page.section.bytes.end);
            if is_much_of(page, count) {
                // This only fills the caches. Whether the page is wrong is for the wanted headers to show.
                _ = self.load(page, Basis::Records);
            }
            infos.extend(self.infos_in(page, &frames[..count])?);
            frames = &frames[count..];
        }
        Ok(infos)
    }

    pub fn is_header_known(&self, frame: FrameEntry) -> Result<bool> {
        match self.list()?.page_at(frame.offset) {
            Some(page) => Ok(self.frames_of(page)?.infos.is_some()),
            None => Ok(false),
        }
    }

    /// Whether the header of `frame` is known already, or its disk is quick enough to read it unasked.
    pub fn is_header_cheap(&self, frame: FrameEntry) -> Result<bool> {
        Ok(self.is_header_known(frame)? || !self.reader()?.file.is_slow_for(frame.max_len.into()))
    }

    /// Reads the headers around `times`. If it succeeds, the recording lacks no frame of those times.
    pub fn verify(&self, times: &Range<Time>) -> Result<()> {
        let pages = self.pages()?;
        for (at, page) in pages.iter().enumerate() {
            let next_page = pages.get(at + 1).map(|next| next.times.start);
            let reach = page.times.end.max(next_page.unwrap_or_default() + 1);
            if page.times.start >= times.end || reach <= times.start {
                continue;
            }
            let frames = self.frames_of(page)?;
            if frames.infos.is_some() {
                continue;
            }
            // A frame that is left out lies behind a listed one, and before the next in time.
            let mut wanted = Vec::new();
            for (at, frame) in frames.iter().enumerate() {
                let next = frames.entries.get(at + 1).map(|next| next.time);
                let until = frame.time.max(next.or(next_page).unwrap_or_default());
                if frame.time < times.end && until >= times.start {
                    wanted.push(frame);
                }
            }
            if is_much_of(page, wanted.len()) {
                self.load(page, Basis::Records)?;
            } else {
                self.infos_in(page, &wanted)?;
            }
        }
        Ok(())
    }

    /// Verifies `page` for the catalog's sake, unless the catalog has it.
    pub fn fill_catalog(&self, page: &Page) -> Result<()> {
        if self.stored().and_then(|stored| stored.page(page)).is_none() {
            self.load(page, Basis::Records)?;
        }
        Ok(())
    }

    /// Reads just the `wanted` headers, unless one of them contradicts the page.
    fn infos_in(&self, page: &Page, wanted: &[FrameEntry]) -> Result<Vec<Option<FrameInfo>>> {
        if self.frames_of(page)?.infos.is_none()
            && let Some(infos) = self
                .reader()?
                .with_records(|data| read_headers(data, wanted))?
        {
            return Ok(infos.into_iter().map(Some).collect());
        }
        let verified = self.load(page, Basis::Records)?;
        let info =
            |frame: &FrameEntry| verified.infos.as_ref()?[verified.position(frame.offset)?];
        Ok(wanted.iter().map(info).collect())
    }
}

fn is_much_of(page: &Page, count: usize) -> bool {
    count * WHOLE_PAGE_FROM >= page.count as usize
}
