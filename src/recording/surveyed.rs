//! A recording's survey, made on first need, and its pages through the cache.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::source::{Source, Strict, Tolerant};
use super::survey::{Survey, Surveyor};
use super::walk::Data;
use super::{MAX_FRAMES, Page, PageKey, Recording, Stamp};
use crate::format::{Entry, Time};
use crate::support::problem::{Problem, Result};

/// An index that was caught out at this many places is not used any more.
pub(super) const MAX_SUSPECTS: usize = 256;

pub(super) enum Surveyed {
    /// With the survey of an earlier version, if there was one.
    NotYet(Option<Arc<Survey>>),
    Done(Arc<Survey>),
}

impl Default for Surveyed {
    fn default() -> Self {
        Self::NotYet(None)
    }
}

impl Recording {
    /// The pages. The first call reads the index, and walks what that does not cover.
    pub fn survey(&self) -> Result<Arc<Survey>> {
        let mut surveyed = self.surveyed.lock();
        let earlier = match &*surveyed {
            Surveyed::Done(survey) => return Ok(Arc::clone(survey)),
            Surveyed::NotYet(earlier) => earlier.as_deref(),
        };
        let suspects = self.suspects.lock().clone();
        let index = self
            .place()
            .open_index(&self.store)
            .filter(|_| suspects.len() < MAX_SUSPECTS);
        let index = index
            .as_ref()
            .map(|(file, len)| Tolerant::new(Strict { file, len: *len }));
        let keep = |page: &Page, entries: &[Entry]| {
            self.store
                .pages
                .put(self.page_key(page), entries.into(), size_of_val(entries));
        };
        let mut survey = self.with_data(|data| {
            let surveyor = Surveyor {
                data,
                ends: &self.ends,
                suspects: &suspects,
                earlier,
                keep: &keep,
            };
            surveyor.survey(index.as_ref().map(|index| index as &dyn Source))
        })?;
        // The tail of a growing recording is always a little torn and unindexed, which is no fault.
        let len = self.stamp.len;
        let is_ragged = survey
            .damage
            .iter()
            .map(|damage| &damage.bytes)
            .chain(survey.recovered.iter().map(|(bytes, _)| bytes))
            .any(|bytes| bytes.end == len);
        let growing = is_ragged
            && (earlier.is_some() || Stamp::of_path(&self.path()).is_ok_and(|now| now.len > len));
        survey
            .damage
            .retain(|damage| !growing || damage.bytes.end < len);
        self.log_faults(&survey, growing);
        let survey = Arc::new(survey);
        *surveyed = Surveyed::Done(Arc::clone(&survey));
        Ok(survey)
    }

    /// What the next version can build on. Does not wait for a survey that is under way.
    pub(super) fn bequest(&self) -> Surveyed {
        Surveyed::NotYet(
            self.surveyed
                .try_lock()
                .and_then(|surveyed| match &*surveyed {
                    Surveyed::Done(survey) => Some(Arc::clone(survey)),
                    Surveyed::NotYet(earlier) => earlier.clone(),
                }),
        )
    }

    pub fn page_key(&self, page: &Page) -> PageKey {
        (self.identity.content, page.bytes.start, page.digest)
    }

    /// The entries of one page of `survey`, in file order.
    pub fn entries(&self, survey: &Survey, page: &Page) -> Result<Arc<[Entry]>> {
        let load = |_| {
            let reread = survey
                .form
                .filter(|_| page.first_entry.is_some())
                .and_then(|form| {
                    let (file, len) = self.place().open_index(&self.store)?;
                    page.reread(&Strict { file: &file, len }, form)
                });
            let entries = reread.map_or_else(|| self.with_data(|data| page.walk(data)), Ok)?;
            Ok((entries[..].into(), size_of_val(&entries[..])))
        };
        self.store
            .pages
            .get_or_load(self.page_key(page), |_| true, load)
    }

    /// The entry of the frame whose record starts at `offset`, and the most that record can measure.
    pub fn entry_at(&self, offset: u64) -> Result<Option<(Entry, u64)>> {
        let survey = self.survey()?;
        let Some(page) = survey.pages.get(
            survey
                .pages
                .partition_point(|page| page.bytes.end <= offset),
        ) else {
            return Ok(None);
        };
        let entries = self.entries(&survey, page)?;
        let found = entries
            .binary_search_by_key(&offset, |entry| entry.offset)
            .ok();
        Ok(found.map(|at| (entries[at], page.room(&entries, at))))
    }

    pub fn has_frame_in(&self, times: &Range<Time>) -> Result<bool> {
        let survey = self.survey()?;
        for page in survey.pages.iter().filter(|page| page.meets(times)) {
            if times.contains(&page.earliest)
                || self
                    .entries(&survey, page)?
                    .iter()
                    .any(|entry| times.contains(&entry.time))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Runs `work` on the `.sdj` as long as it was when opened, with bad sectors read as zeros.
    pub(super) fn with_data<T>(
        &self,
        work: impl FnOnce(Data<'_>) -> std::io::Result<T>,
    ) -> Result<T> {
        let (started, reader) = (Instant::now(), self.reader()?);
        let source = Tolerant::new(reader.source());
        let result = work(Data {
            source: &source,
            layouts: self.ends.layouts,
        });
        self.note_unreadable(&source.unreadable(), started);
        result.map_err(|error| self.failed(&error))
    }

    fn log_faults(&self, survey: &Survey, growing: bool) {
        let path = self.path();
        let settled = |bytes: &Range<u64>| !growing || bytes.end < self.stamp.len;
        for damage in &survey.damage {
            let Range { start, end } = damage.bytes;
            let what = if end == self.stamp.len {
                "the file is cut short or ends in damage".into()
            } else {
                format!("{} bytes are damaged", end - start)
            };
            let lost = match damage.indexed {
                0 => "any frame there is lost".into(),
                count => format!("{count} indexed frame(s) lost"),
            };
            let cause = format!("offset {start}: {what}, {lost}");
            Problem::new(&path, cause, "all intact frames are shown").warn_as(("damage", start));
        }
        for (bytes, frames) in survey
            .recovered
            .iter()
            .filter(|(bytes, _)| self.store.use_index && settled(bytes))
        {
            let why = match (&self.pair.index, survey.form) {
                (None, _) => "there is no index",
                (Some(_), None) => "the index does not fit this file",
                (Some(_), Some(_)) => "the index is wrong or silent from here",
            };
            let cause = format!("offset {}: {why}", bytes.start);
            let remedy = format!("{frames} frame(s) were found by walking the records");
            Problem::new(&path, cause, remedy).warn_as(("index", bytes.start));
        }
        if survey.frames >= MAX_FRAMES {
            let cause = format!("reaches the limit of {MAX_FRAMES} frames");
            Problem::new(&path, cause, "later frames are not shown; split the file").skip();
        }
    }
}
