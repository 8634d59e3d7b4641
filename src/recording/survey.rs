//! Divides a recording into pages: from the index where it can be trusted, by walking elsewhere.
//!
//! The index is cut into runs, in which offsets rise and times do not fall. A run is trusted once its
//! first and last entries agree with intact records; entries that do not are trimmed off. Whatever
//! lies before, between and behind the trusted runs is walked. So a sound index costs no record at all,
//! and damage costs a walk of its own length. A wrong entry that keeps the order passes unnoticed
//! until its record is read; it then comes back here as a suspect.

use std::io;
use std::ops::Range;

use super::MAX_FRAMES;
use super::ends::Ends;
use super::index::{Index, IndexForm, PAGE};
use super::page::Page;
use super::source::Source;
use super::walk::{Data, Record, Step};
use crate::format::{Entry, HOUR, MIN_RECORD, MINUTE, Time};

/// Shorter runs of a broken index are walked, which keeps the number of pages small.
const MIN_RUN: u64 = 32;

/// Faults of each kind that are kept for one recording's log.
const MAX_FAULTS: usize = 100;

#[derive(Debug, Default)]
pub struct Survey {
    /// In file order.
    pub pages: Vec<Page>,
    pub form: Option<IndexForm>,
    pub damage: Vec<Damage>,
    /// Stretches that the index does not cover, and how many frames were found in each.
    pub recovered: Vec<(Range<u64>, u64)>,
    pub frames: u64,
}

/// Bytes that hold no intact frame.
#[derive(Clone, Debug)]
pub struct Damage {
    pub bytes: Range<u64>,
    /// How many frames the index has there.
    pub indexed: u64,
    /// The time of the frame before it, or of the first frame.
    pub near: Time,
}

pub struct Surveyor<'a> {
    pub data: Data<'a>,
    pub ends: &'a Ends,
    /// Offsets, in order, whose index entries are not to be believed.
    pub suspects: &'a [u64],
    /// The survey of the same recording when it was shorter. Its walks are not repeated.
    pub earlier: Option<&'a Survey>,
    /// Receives each page that is made, with its entries.
    pub keep: &'a dyn Fn(&Page, &[Entry]),
}

/// Index entries that can be trusted, and the bytes that they cover.
struct Run {
    entries: Range<u64>,
    bytes: Range<u64>,
}

impl Surveyor<'_> {
    pub fn survey(&self, index: Option<&dyn Source>) -> io::Result<Survey> {
        let mut survey = Survey::default();
        if let Some(index) = index {
            survey.form = IndexForm::fit(index, self.data, self.ends)?;
        }
        let mut index = index
            .zip(survey.form)
            .map(|(source, form)| Index::new(source, form));
        let mut covered = 0;
        if let Some(index) = &mut index {
            for run in self.trusted_runs(index)? {
                self.walk(covered..run.bytes.start, &mut survey)?;
                self.take(index, &run, &mut survey)?;
                covered = run.bytes.end;
            }
        }
        self.walk(covered..self.data.source.len(), &mut survey)?;
        if let Some(index) = &mut index {
            self.count_lost(index, &mut survey.damage)?;
        }
        Ok(survey)
    }

    fn trusted_runs(&self, index: &mut Index<'_>) -> io::Result<Vec<Run>> {
        let (mut runs, mut next, count) = (Vec::<Run>::new(), 0, index.count());
        let mut last_trusted = None;
        while next < count {
            let start = next;
            next += 1;
            let Some(first) = self.plausible(index, start)? else {
                continue;
            };
            if runs.last().is_some_and(|run| first.offset < run.bytes.end) {
                // A true entry that points backwards: the index is shuffled, so a run may skip frames.
                if Some(first) != last_trusted
                    && first.time != Time(0)
                    && self.confirm(Some(first))?.is_some()
                {
                    return Ok(Vec::new());
                }
                continue;
            }
            let mut last = first;
            while next < count
                && let Some(entry) = self.plausible(index, next)?
                && entry.offset >= last.offset + MIN_RECORD
                && entry.time >= last.time
            {
                (last, next) = (entry, next + 1);
            }
            if next - start >= MIN_RUN.min(count)
                && let Some(run) = self.trim(index, start..next)?
            {
                last_trusted = index.entry(run.entries.end - 1)?;
                runs.push(run);
            }
        }
        Ok(runs)
    }

    fn plausible(&self, index: &mut Index<'_>, number: u64) -> io::Result<Option<Entry>> {
        Ok(index.entry(number)?.filter(|entry| {
            entry.offset.saturating_add(MIN_RECORD) <= self.data.source.len()
                && self.suspects.binary_search(&entry.offset).is_err()
        }))
    }

    fn trim(&self, index: &mut Index<'_>, entries: Range<u64>) -> io::Result<Option<Run>> {
        let mut first_confirmed =
            |numbers: &mut dyn Iterator<Item = u64>| -> io::Result<Option<(u64, Record)>> {
                for number in numbers {
                    if let Some(record) = self.confirm(index.entry(number)?)? {
                        return Ok(Some((number, record)));
                    }
                }
                Ok(None)
            };
        let Some((start, first)) = first_confirmed(&mut entries.clone())? else {
            return Ok(None);
        };
        let (end, last) =
            first_confirmed(&mut (start + 1..entries.end).rev())?.unwrap_or((start, first));
        let mut run = Run {
            entries: start..end + 1,
            bytes: first.offset..last.end(),
        };
        if start > entries.start
            && let Some(record) = self.mistimed(index.entry(start - 1)?, &first)?
        {
            (run.entries.start, run.bytes.start) = (start - 1, record.offset);
        }
        if end + 1 < entries.end
            && let Some(record) = self.mistimed(index.entry(end + 1)?, &last)?
        {
            (run.entries.end, run.bytes.end) = (end + 2, record.end());
        }
        Ok(Some(run))
    }

    /// The record of `entry`, if its header's time is far from its neighbour's while the entry's is near.
    /// Then the header is what is damaged, and a walk would show the frame under a wrong time.
    fn mistimed(&self, entry: Option<Entry>, neighbour: &Record) -> io::Result<Option<Record>> {
        let is_near = |time: Time| (time - neighbour.header.time).abs() <= MINUTE;
        let Some(entry) = entry.filter(|entry| is_near(entry.time)) else {
            return Ok(None);
        };
        Ok(self
            .data
            .record_at(entry.offset)?
            .filter(|record| !is_near(record.header.time)))
    }

    /// The intact record that `entry` describes, if there is one.
    fn confirm(&self, entry: Option<Entry>) -> io::Result<Option<Record>> {
        let Some(entry) = entry else { return Ok(None) };
        let record = match [self.ends.first, self.ends.last]
            .into_iter()
            .find(|end| end.offset == entry.offset)
        {
            None => self.data.record_at(entry.offset)?,
            known => known,
        };
        Ok(record.filter(|record| record.entry() == entry))
    }

    fn take(&self, index: &mut Index<'_>, run: &Run, survey: &mut Survey) -> io::Result<()> {
        let mut entries = Vec::new();
        for first in run.entries.clone().step_by(PAGE as usize) {
            let next = run.entries.end.min(first + PAGE);
            entries.clear();
            for number in first..next {
                entries.extend(index.entry(number)?);
            }
            let following = if next < run.entries.end {
                index.entry(next)?
            } else {
                None
            };
            self.add(
                &entries,
                following.map_or(run.bytes.end, |entry| entry.offset),
                Some(first),
                survey,
            );
        }
        Ok(())
    }

    fn walk(&self, bytes: Range<u64>, survey: &mut Survey) -> io::Result<()> {
        let before = survey.frames;
        let mut walk = self.data.walk(self.reuse(&bytes, survey)..bytes.end);
        let (mut entries, mut end) = (Vec::new(), 0);
        while survey.frames < MAX_FRAMES
            && let Some(step) = walk.step()?
        {
            match step {
                Step::Frame(record) => {
                    entries.push(record.entry());
                    end = record.end();
                    if entries.len() as u64 == PAGE {
                        self.add(&std::mem::take(&mut entries), end, None, survey);
                    }
                }
                Step::Damage(bytes)
                    if survey
                        .damage
                        .last()
                        .is_some_and(|last| last.bytes.end == bytes.start) =>
                {
                    survey
                        .damage
                        .last_mut()
                        .into_iter()
                        .for_each(|last| last.bytes.end = bytes.end);
                }
                Step::Damage(bytes) if survey.damage.len() < MAX_FAULTS => {
                    let before = entries
                        .last()
                        .map(|entry| entry.time)
                        .or(survey.pages.last().map(|page| page.latest));
                    survey.damage.push(Damage {
                        bytes,
                        indexed: 0,
                        near: before.unwrap_or(self.ends.first.header.time),
                    });
                }
                Step::Damage(_) | Step::Unknown { .. } => {}
            }
        }
        self.add(&entries, end, None, survey);
        if survey.frames > before && survey.recovered.len() < MAX_FAULTS {
            survey.recovered.push((bytes, survey.frames - before));
        }
        Ok(())
    }

    /// Takes over the full pages that the earlier survey walked from the same start. Returns where
    /// the walk goes on.
    fn reuse(&self, bytes: &Range<u64>, survey: &mut Survey) -> u64 {
        let mut reached = bytes.start;
        let Some(earlier) = self.earlier else {
            return reached;
        };
        if earlier
            .recovered
            .iter()
            .any(|(walked, _)| walked.start == bytes.start)
        {
            let from = earlier
                .pages
                .partition_point(|page| page.bytes.start < bytes.start);
            let whole = |page: &&Page| page.first_entry.is_none() && u64::from(page.count) == PAGE;
            for page in earlier.pages[from..]
                .iter()
                .take_while(|page| whole(page) && page.bytes.end <= bytes.end)
            {
                reached = page.bytes.end;
                survey.frames += PAGE;
                survey.pages.push(page.clone());
            }
        }
        reached
    }

    fn add(&self, entries: &[Entry], end: u64, first_entry: Option<u64>, survey: &mut Survey) {
        if survey.frames < MAX_FRAMES
            && let Some(page) = Page::of(entries, end, first_entry)
        {
            (self.keep)(&page, entries);
            survey.frames += u64::from(page.count);
            survey.pages.push(page);
        }
    }

    /// Counts the index entries that point into each stretch of damage, or past the end of the file.
    fn count_lost(&self, index: &mut Index<'_>, damage: &mut Vec<Damage>) -> io::Result<()> {
        let (len, last) = (self.data.source.len(), self.ends.last.header.time);
        let is_cut_off =
            |entry: &Entry| entry.offset >= len && (last..last + 2 * HOUR).contains(&entry.time);
        if index
            .entry(index.count().saturating_sub(1))?
            .is_some_and(|entry| is_cut_off(&entry))
            && damage.last().is_none_or(|tail| tail.bytes.end < len)
        {
            damage.push(Damage {
                bytes: len..len,
                indexed: 0,
                near: last,
            });
        }
        for number in 0..if damage.is_empty() { 0 } else { index.count() } {
            let Some(entry) = index.entry(number)?.filter(|entry| entry.time != Time(0)) else {
                continue;
            };
            let at = damage
                .partition_point(|damage| damage.bytes.end <= entry.offset)
                .min(damage.len() - 1);
            let bytes = &damage[at].bytes;
            damage[at].indexed +=
                u64::from(bytes.contains(&entry.offset) || bytes.end == len && is_cut_off(&entry));
        }
        Ok(())
    }
}
