//! One camera's selected frames in one hour of UTC: merged, sorted and numbered.
//!
//! Every folder, in any zone and grouping, is made of slices of these tables. What makes it hard:
//! - Frames are numbered before any filter applies, so that a number means the same in all selections.
//! - A frame stamped outside a steady recording's hours is a *stray*. It lives in the hour of the
//!   frame before it, its *home*, and is numbered after the frames that belong to its time.
//! - When recordings come and go in a live archive, frames that were shown keep their numbers.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use parking_lot::Mutex;

use super::selection::Selection;
use super::zone::{MAX_ZONE_OFFSET, Zone};
use crate::archive::{Span, Timeline};
use crate::format::{Entry, Hour, Time};
use crate::recording::{Page, PageKey, Recording, Serial};
use crate::support::cache::Cache;
use crate::support::parallel;
use crate::support::problem::Result;

#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub entry: Entry,
    /// The most that the record can measure.
    pub room: u32,
    /// Among the camera's frames of the same time, from 1.
    pub number: u32,
    /// Which of the table's spans it comes from.
    pub span: u32,
    selected: bool,
}

pub struct Table {
    pub spans: Vec<Span>,
    /// By time, then number.
    pub items: Vec<Item>,
    /// Each with the time of its home.
    pub strays: Vec<(Item, Time)>,
    /// Whether filtering found an index wrong, so that a newer timeline has more frames.
    pub disputed: bool,
}

impl Table {
    /// The position of the first item at or after `key`.
    pub fn position(&self, key: super::Key) -> usize {
        self.items
            .partition_point(|item| (item.entry.time, item.number) < key)
    }

    fn identity(&self, item: &Item) -> (Serial, u64) {
        (
            self.spans[item.span as usize]
                .recording
                .serial_at(item.entry.offset),
            item.entry.offset,
        )
    }
}

type Key = (u32, Hour);
type Numbers = HashMap<(Serial, u64), u32>;

pub struct Tables {
    tables: Cache<Key, Table>,
    /// For each entry of a page, whether it passes the motion and trigger filters.
    verdicts: Cache<PageKey, [bool]>,
    /// Numbers that differ from what recording order would now give.
    kept: Mutex<HashMap<Key, Numbers>>,
}

/// What a table is made from.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub camera: u32,
    pub timeline: &'a Timeline,
    pub selection: &'a Selection,
    pub zone: &'a Zone,
}

impl Tables {
    pub fn new(bytes: usize) -> Self {
        Self {
            tables: Cache::new(bytes - bytes / 8),
            verdicts: Cache::new(bytes / 8),
            kept: Mutex::default(),
        }
    }

    pub fn get(&self, inputs: Inputs<'_>, hour: Hour) -> Result<Arc<Table>> {
        let (spans, key) = (inputs.timeline.spans(&hour.times()), (inputs.camera, hour));
        let version = |span: &Span| span.recording.version;
        let current = |table: &Table| {
            table
                .spans
                .iter()
                .map(version)
                .eq(spans.iter().map(version))
        };
        self.tables.get_or_load(key, current, |previous| {
            let mut table = self.gather(spans, Some(inputs))?;
            for same_time in table
                .items
                .chunk_by_mut(|a, b| a.entry.time == b.entry.time)
            {
                same_time
                    .iter_mut()
                    .zip(1..)
                    .for_each(|(item, number)| item.number = number);
            }
            self.keep_numbers(key, &mut table, previous.as_deref());
            self.number_strays(&mut table, inputs.timeline, hour)?;
            table.items.retain(|item| item.selected);
            table.items.shrink_to_fit();
            table.strays.retain(|(item, _)| item.selected);
            let bytes =
                size_of_val(&table.items[..]) + size_of_val(&table.strays[..]) + size_of_val(spans);
            Ok((Arc::new(table), bytes))
        })
    }

    /// All frames of `spans`, which share an hour, by time and then in recording order. Without `inputs`
    /// none is marked as selected.
    fn gather(&self, spans: &[Span], inputs: Option<Inputs<'_>>) -> Result<Table> {
        let mut table = Table {
            spans: spans.to_vec(),
            items: Vec::new(),
            strays: Vec::new(),
            disputed: false,
        };
        let surveys = parallel::map(spans, |span| span.recording.survey());
        for ((span, survey), at) in spans.iter().zip(surveys).zip(0..) {
            let (survey, recording, hour) = (survey?, &*span.recording, span.hour.times());
            let own = recording.steady_hours().unwrap_or(Time::VALID);
            let inputs = inputs.filter(|_| span.included);
            let wanted = inputs
                .map(|inputs| {
                    inputs
                        .selection
                        .times(inputs.zone.offset(hour.start, recording))
                })
                .unwrap_or_default();
            // A stray's home may be on an earlier page, so with strays every page is read.
            let with_strays = has_strays(recording)?;
            let pages = || {
                survey
                    .pages
                    .iter()
                    .filter(|page| with_strays || page.meets(&hour))
            };
            table
                .items
                .reserve(pages().map(|page| page.count as usize).sum());
            let mut home = recording.first_time();
            for page in pages() {
                let entries = recording.entries(&survey, page)?;
                let filter = inputs
                    .map(|inputs| inputs.selection)
                    .filter(|selection| selection.needs_headers() && page.meets(&wanted));
                let verdicts = filter
                    .map(|selection| {
                        self.verdicts(recording, page, &entries, selection, &mut table.disputed)
                    })
                    .transpose()?;
                for (place, entry) in entries.iter().copied().enumerate() {
                    let is_stray = !own.contains(&entry.time);
                    home = if is_stray { home } else { entry.time };
                    if hour.contains(&home) {
                        let passes = verdicts
                            .as_ref()
                            .is_none_or(|verdicts| verdicts.get(place) == Some(&true));
                        let selected =
                            passes && wanted.contains(&entry.time) && wanted.contains(&home);
                        let room = page.room(&entries, place).try_into().unwrap_or(u32::MAX);
                        let item = Item {
                            entry,
                            room,
                            number: 0,
                            span: at,
                            selected,
                        };
                        if is_stray {
                            table.strays.push((item, home))
                        } else {
                            table.items.push(item)
                        }
                    }
                }
            }
        }
        table.items.sort_by_key(|item| item.entry.time);
        table.strays.sort_by_key(|(item, _)| item.entry.time);
        Ok(table)
    }

    fn verdicts(
        &self,
        recording: &Recording,
        page: &Page,
        entries: &[Entry],
        selection: &Selection,
        disputed: &mut bool,
    ) -> Result<Arc<[bool]>> {
        let key = recording.page_key(page);
        if let Some(verdicts) = self.verdicts.get(key) {
            return Ok(verdicts);
        }
        let headers = recording.reader()?.headers(entries);
        let verdicts: Arc<[bool]> = headers
            .iter()
            .map(|header| header.is_some_and(|header| selection.admits(&header)))
            .collect();
        let broken = || {
            entries
                .iter()
                .zip(&headers)
                .filter(|(_, header)| header.is_none())
                .map(|(entry, _)| *entry)
        };
        // A header that could not be read this time may be readable the next.
        if broken().next().is_none() {
            self.verdicts.put(key, Arc::clone(&verdicts), entries.len());
        } else if recording.dispute(broken())? {
            *disputed = true;
        } else {
            broken().for_each(|entry| recording.broken(entry).skip());
        }
        Ok(verdicts)
    }

    /// Gives frames that `previous` showed the numbers that they had there, and others the lowest left.
    fn keep_numbers(&self, key: Key, table: &mut Table, previous: Option<&Table>) {
        let mut had = self.kept.lock().remove(&key).unwrap_or_default();
        if let Some(previous) =
            previous.filter(|previous| previous.spans.len() > 1 || table.spans.len() > 1)
        {
            had.extend(
                previous
                    .items
                    .iter()
                    .map(|item| (previous.identity(item), item.number)),
            );
        }
        if had.is_empty() {
            return;
        }
        let (mut items, mut kept) = (std::mem::take(&mut table.items), Numbers::new());
        for same_time in items.chunk_by_mut(|a, b| a.entry.time == b.entry.time) {
            let old = |item: &Item| had.get(&table.identity(item)).copied();
            if same_time
                .iter()
                .all(|item| old(item).is_none_or(|number| number == item.number))
            {
                continue;
            }
            let taken: HashSet<u32> = same_time.iter().filter_map(old).collect();
            let (mut free, mut given) = (
                (1..).filter(|number| !taken.contains(number)),
                HashSet::new(),
            );
            for item in same_time.iter_mut() {
                item.number = old(item)
                    .filter(|number| given.insert(*number))
                    .or_else(|| free.next())
                    .unwrap_or(u32::MAX);
                kept.insert(table.identity(item), item.number);
            }
            same_time.sort_by_key(|item| item.number);
        }
        table.items = items;
        if !kept.is_empty() {
            self.kept.lock().insert(key, kept);
        }
    }

    /// A stray comes after the frames that belong to its time, and after equal strays of earlier hours
    /// that could share a day's folder with it.
    fn number_strays(&self, table: &mut Table, timeline: &Timeline, hour: Hour) -> Result<()> {
        if table.strays.is_empty() {
            return Ok(());
        }
        let mut counts: HashMap<Time, u32> = table
            .strays
            .iter()
            .map(|(item, _)| (item.entry.time, 0))
            .collect();
        let stamped: BTreeSet<Hour> = counts.keys().map(|time| time.hour()).collect();
        let mut count = |item: &Item| _ = counts.get_mut(&item.entry.time).map(|count| *count += 1);
        for stamped in stamped {
            self.gather(timeline.spans(&stamped.times()), None)?
                .items
                .iter()
                .for_each(&mut count);
        }
        let earlier = timeline.spans(&(hour.times().start + -MAX_ZONE_OFFSET..hour.times().start));
        for span in earlier {
            if has_strays(&span.recording)? {
                self.gather(std::slice::from_ref(span), None)?
                    .strays
                    .iter()
                    .for_each(|(item, _)| count(item));
            }
        }
        for (item, _) in &mut table.strays {
            let count = counts.entry(item.entry.time).or_default();
            *count += 1;
            item.number = *count;
        }
        Ok(())
    }
}

pub fn has_strays(recording: &Recording) -> Result<bool> {
    let Some(own) = recording.steady_hours() else {
        return Ok(false);
    };
    Ok(recording
        .survey()?
        .pages
        .iter()
        .any(|page| page.earliest < own.start || page.latest >= own.end))
}
