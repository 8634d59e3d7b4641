//! One camera's selected frames in one hour of UTC: merged, sorted and numbered.
//!
//! Every folder, in any zone and grouping, is made of slices of these tables. What makes it hard:
//! - Frames are numbered before any filter applies, so that a number means the same in all selections.
//! - A frame stamped outside a steady recording's hours is a [`Stray`]. It lives in the hour of the
//!   frame before it, and is numbered after the frames that belong to its time.
//! - When recordings come and go in a live archive, frames that were shown keep their numbers.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;

use super::zone::MAX_ZONE_OFFSET;
use super::{Key, Options, numbers};
use crate::archive::{ClockOffset, Span, Timeline};
use crate::format::{FileOffset, Hour, Time};
use crate::recording::{Extent, ListEntry, Serial, Version};
use crate::support::cache::Cache;
use crate::support::parallel;
use crate::support::problem::{Problem, Result};

/// Flat, so that it takes 32 bytes.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub time: Time,
    offset: FileOffset,
    room: u32,
    pub number: u32,
    /// Which of the table's spans it comes from.
    pub span: u32,
    is_selected: bool,
}

impl Item {
    pub fn entry(&self, clock: ClockOffset) -> ListEntry {
        ListEntry {
            time: clock.recorded(self.time),
            offset: self.offset,
            room: self.room,
        }
    }

    fn key(&self) -> Key {
        Key {
            time: self.time,
            number: self.number,
        }
    }
}

pub struct Stray {
    pub item: Item,
    /// The time of the frame before it.
    pub placed: Time,
}

#[derive(Default)]
pub struct Table {
    pub spans: Vec<Span>,
    /// Of the spans' recordings when it was made.
    versions: Vec<Version>,
    /// By time, then number.
    pub items: Vec<Item>,
    pub strays: Vec<Stray>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TableKey {
    camera: u32,
    hour: Hour,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FrameId {
    serial: Serial,
    offset: FileOffset,
}

pub struct Tables {
    tables: Cache<TableKey, Table>,
    /// Numbers that differ from what recording order would now give.
    kept: Mutex<HashMap<TableKey, HashMap<FrameId, u32>>>,
}

impl Tables {
    pub fn new(bytes: usize) -> Self {
        Self {
            tables: Cache::new(bytes),
            kept: Mutex::default(),
        }
    }

    pub fn get(
        &self,
        camera: u32,
        timeline: &Timeline,
        options: &Options,
        hour: Hour,
    ) -> Result<Arc<Table>> {
        let spans = timeline.spans(&hour.times());
        let key = TableKey { camera, hour };
        let is_current = |table: &Table| table.versions.iter().copied().eq(versions(spans));
        self.tables.get_or_load(key, is_current, |previous| {
            let mut table = Table::gather(spans, Some(options))?;
            self.number(key, &mut table, previous.as_deref());
            table.number_strays(timeline, hour)?;
            table.items.retain(|item| item.is_selected);
            table.items.shrink_to_fit();
            table.strays.retain(|stray| stray.item.is_selected);
            let bytes =
                size_of_val(&*table.items) + size_of_val(&*table.strays) + size_of_val(spans);
            Ok((Arc::new(table), bytes))
        })
    }

    /// In recording order, except that frames which `previous` showed keep their numbers.
    fn number(&self, key: TableKey, table: &mut Table, previous: Option<&Table>) {
        let mut had = self.kept.lock().remove(&key).unwrap_or_default();
        if let Some(previous) = previous
            && (previous.spans.len() > 1 || table.spans.len() > 1)
        {
            for item in &previous.items {
                had.insert(frame_id(&previous.spans, item), item.number);
            }
        }
        let mut kept = HashMap::new();
        for same_time in table.items.chunk_by_mut(|a, b| a.time == b.time) {
            for (item, number) in same_time.iter_mut().zip(1..) {
                item.number = number;
            }
            let old = |item: &Item| had.get(&frame_id(&table.spans, item)).copied();
            let has_moved = |item: &Item| matches!(old(item), Some(old) if old != item.number);
            if had.is_empty() || !same_time.iter().any(has_moved) {
                continue;
            }
            let numbers = numbers::assign(&Vec::from_iter(same_time.iter().map(old)));
            for (item, number) in same_time.iter_mut().zip(numbers) {
                item.number = number;
                kept.insert(frame_id(&table.spans, item), number);
            }
            same_time.sort_by_key(|item| item.number);
        }
        if !kept.is_empty() {
            self.kept.lock().insert(key, kept);
        }
    }
}

impl Table {
    /// The position of the first item at or after `key`.
    pub fn position(&self, key: Key) -> usize {
        self.items.partition_point(|item| item.key() < key)
    }

    /// All frames of `spans`, which share an hour, by time and then in recording order. Without
    /// `options` none is marked as selected.
    fn gather(spans: &[Span], options: Option<&Options>) -> Result<Self> {
        // Their indexes are read side by side.
        for list in parallel::map(spans, |span| span.recording.frames()) {
            list?;
        }
        let mut table = Self {
            spans: spans.to_vec(),
            ..Self::default()
        };
        for (span, number) in spans.iter().zip(0..) {
            table.add(span, number, options.filter(|_| span.included))?;
        }
        table.items.sort_by_key(|item| item.time);
        table.strays.sort_by_key(|stray| stray.item.time);
        Ok(table)
    }

    fn add(&mut self, span: &Span, number: u32, options: Option<&Options>) -> Result<()> {
        let recording = &*span.recording;
        let hour = span.hour.times();
        let mut wanted = Vec::new();
        if let Some(options) = options {
            wanted = options.selected_parts(&hour, recording);
            if options.selection.needs_headers() {
                options.selection.warn_if_blind(recording);
                for times in &wanted {
                    span.inspect(times)?;
                }
            }
        }
        self.versions.push(recording.version());
        let own = span.steady_hours().unwrap_or(Time::VALID);
        // The frame before a stray may be on an earlier page, so with strays every page is read.
        let reads_all = span.has_strays()?;
        let first_item = self.items.len();
        let first_stray = self.strays.len();
        let mut placed = span.clock.correct(recording.first_time);
        for page in &recording.frames()?.pages {
            if !reads_all && !page.meets(&span.clock.recorded_times(&hour)) {
                continue;
            }
            self.items.reserve(page.count as usize);
            for ListEntry { time, offset, room } in recording.page(page)?.iter() {
                let recorded = time;
                let time = span.clock.correct(recorded);
                if !Time::VALID.contains(&time) {
                    _ = span
                        .clock
                        .checked(recorded, &recording.path())
                        .inspect_err(Problem::skip);
                    continue;
                }
                if own.contains(&time) {
                    placed = time;
                }
                if !hour.contains(&placed) {
                    continue;
                }
                let mut is_selected = wanted.iter().any(|times| times.contains(&placed));
                if let Some(options) = options
                    && placed != time
                {
                    is_selected &= options.selects(time, recording);
                }
                let item = Item {
                    time,
                    offset,
                    room,
                    number: 0,
                    span: number,
                    is_selected,
                };
                if placed == time {
                    self.items.push(item);
                } else {
                    self.strays.push(Stray { item, placed });
                }
            }
        }
        if let Some(options) = options
            && options.selection.needs_headers()
        {
            let strays = self.strays[first_stray..]
                .iter_mut()
                .map(|stray| &mut stray.item);
            apply_filters(
                self.items[first_item..].iter_mut().chain(strays),
                span,
                options,
            )?;
        }
        Ok(())
    }

    /// A stray comes after the frames that belong to its time, and after equal strays of earlier hours
    /// that could share a day's folder with it.
    fn number_strays(&mut self, timeline: &Timeline, hour: Hour) -> Result<()> {
        if self.strays.is_empty() {
            return Ok(());
        }
        let mut counts: HashMap<Time, u32> = self
            .strays
            .iter()
            .map(|stray| (stray.item.time, 0))
            .collect();
        let stamped: BTreeSet<Hour> = counts.keys().map(|time| time.hour()).collect();
        let mut count = |item: &Item| {
            if let Some(count) = counts.get_mut(&item.time) {
                *count += 1;
            }
        };
        for stamped in stamped {
            for item in Self::gather(timeline.spans(&stamped.times()), None)?.items {
                count(&item);
            }
        }
        let start = hour.times().start;
        for span in timeline.spans(&(start + -MAX_ZONE_OFFSET..start)) {
            if span.has_strays()? {
                for stray in Self::gather(std::slice::from_ref(span), None)?.strays {
                    count(&stray.item);
                }
            }
        }
        for Stray { item, .. } in &mut self.strays {
            let count = counts.entry(item.time).or_default();
            *count += 1;
            item.number = *count;
        }
        Ok(())
    }
}

/// Leaves selected only those `items` of `span` that have the motion and triggers asked for.
fn apply_filters<'a>(
    items: impl Iterator<Item = &'a mut Item>,
    span: &Span,
    options: &Options,
) -> Result<()> {
    let recording = &span.recording;
    let mut selected: Vec<&mut Item> = items.filter(|item| item.is_selected).collect();
    for batch in selected.chunks_mut(4096) {
        let entries: Vec<ListEntry> = batch.iter().map(|item| item.entry(span.clock)).collect();
        for (item, detail) in batch
            .iter_mut()
            .zip(recording.details(&entries, Extent::Asked)?)
        {
            item.is_selected = matches!(&detail, Some(detail) if options.selection.admits(detail));
            if detail.is_none() {
                recording.broken(item.entry(span.clock)).skip();
            }
        }
    }
    Ok(())
}

fn versions(spans: &[Span]) -> impl Iterator<Item = Version> {
    spans.iter().map(|span| span.recording.version())
}

fn frame_id(spans: &[Span], item: &Item) -> FrameId {
    let identity = &spans[item.span as usize].recording.identity;
    FrameId {
        serial: identity.serial_at(item.offset),
        offset: item.offset,
    }
}
