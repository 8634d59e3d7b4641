//! One camera's selected frames in one hour of UTC: merged, sorted and numbered.
//!
//! Every folder, in any zone and grouping, is made of slices of these tables. What makes it hard:
//! - Frames are numbered before any filter applies, so that a number means the same in all selections.
//! - An [`Outlier`] is stamped outside the hours of its recording's first and last frames. It lives in
//!   the hour of the frame before it, and is numbered after the frames that belong to its time.
//! - When recordings come and go in a mount, frames that were shown keep their numbers: [`Numbering`].

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::numbers::Numbering;
use super::zone::MAX_ZONE_OFFSET;
use super::{Frame, Group, Key, Moment, Options, Period, Selection, View, Zone};
use crate::archive::{Camera, ClockOffset, Span, Timeline};
use crate::format::{FileOffset, Hour, Time};
use crate::recording::{FrameEntry, Loss, Result, Serial};
use crate::support::limits::LIMITS;
use crate::support::parallel;
use crate::support::problem::{Problem, ProblemKind};
use crate::support::ranges::{hull, meet};

/// One frame in a table. Its fields are flat, so that it takes 32 bytes.
#[derive(Clone, Copy, Debug)]
pub struct TableEntry {
    pub time: Time,
    pub(super) offset: FileOffset,
    max_len: u32,
    pub number: u32,
    /// Which of the table's spans it comes from.
    pub(super) span: u32,
    pub(super) is_selected: bool,
}

impl TableEntry {
    pub(super) fn entry(&self, clock: ClockOffset) -> FrameEntry {
        FrameEntry {
            time: clock.recorded(self.time),
            offset: self.offset,
            max_len: self.max_len,
        }
    }

    /// Names the frame for as long as the process lasts. `spans` are those of its table.
    pub fn id(&self, spans: &[Span]) -> (Serial, FileOffset) {
        let identity = &spans[self.span as usize].recording.identity;
        (identity.serial_at(self.offset), self.offset)
    }

    fn key(&self) -> Key {
        Key {
            time: self.time,
            number: self.number,
        }
    }
}

struct Outlier {
    item: TableEntry,
    /// The time of the frame before it.
    placed: Time,
}

#[derive(Default)]
pub struct Table {
    pub spans: Vec<Span>,
    /// The same, and under `--events` those of the neighbouring hours too.
    pub(super) context: Vec<Span>,
    /// They are sorted by time, then by number.
    pub items: Vec<TableEntry>,
    outliers: Vec<Outlier>,
    /// The frames that a filter could not judge, with at most one loss for each span.
    pub unjudged: Vec<Loss>,
}

/// A camera's number and an hour.
pub type CameraHour = (u32, Hour);

impl View {
    /// Forgets how the frames were numbered whose recordings are gone, so that a mount on a recorder that drops
    /// its oldest hours does not grow.
    pub fn forget_departed(&self) {
        self.numberings.lock().retain(|(camera, _), numbering| {
            let camera = self.archive.camera(*camera);
            camera.is_some_and(|camera| numbering.matters_in(&camera.latest_timeline()))
        });
    }

    /// The table of `camera` in `hour`.
    pub(super) fn table(
        &self,
        camera: &Arc<Camera>,
        hour: Hour,
        timeline: &Arc<Timeline>,
    ) -> Result<Arc<Table>> {
        let key = (camera.id, hour);
        let context = || timeline.spans(&self.options.selection.deciding_times(&hour.times()));
        let is_current = |table: &Table| are_same(&table.context, context());
        self.tables.get_or_load((self.id, key), is_current, || {
            let mut table = Table::gather(timeline.spans_in(hour), Some(&self.options))?;
            table.context = context().cloned().collect();
            if let Some(whole) = &self.whole {
                whole.hide_in(&mut table, camera, hour, timeline)?;
            }
            if self.options.selection.has_filter() {
                self.filter(&mut table, camera, hour)?;
            }
            if self.archive.is_live() {
                let earlier = self.numberings.lock().get(&key).cloned();
                let numbering = Numbering::keep(earlier.unwrap_or_default(), &mut table);
                self.numberings.lock().insert(key, numbering);
            }
            if !table.outliers.is_empty() {
                let opened = |times: &Range<Time>| {
                    self.archive
                        .with_opened(camera, camera.latest_timeline(), times)
                };
                table.number_outliers(opened, hour, self.options.group)?;
            }
            table.items.retain(|item| item.is_selected);
            table.items.shrink_to_fit();
            table.outliers.retain(|outlier| outlier.item.is_selected);
            let bytes = size_of_val(&*table.items)
                + size_of_val(&*table.outliers)
                + 2 * size_of_val(&*table.context);
            Ok((Arc::new(table), bytes))
        })
    }

    /// Whether someone has used this hour of the view lately.
    pub(super) fn has_table(&self, camera: &Camera, hour: Hour) -> bool {
        self.tables.get((self.id, (camera.id, hour))).is_some()
    }

    /// Unselects those frames in the `table` of a narrowed view that this view does not show.
    fn hide_in(
        self: &Arc<Self>,
        table: &mut Table,
        camera: &Arc<Camera>,
        hour: Hour,
        timeline: &Arc<Timeline>,
    ) -> Result<()> {
        if self.options.selection == Selection::default() {
            return Ok(());
        }
        let (footage, times) = (self.footage_in(camera, Arc::clone(timeline)), hour.times());
        let mut shown = HashSet::new();
        for period in Period::candidates(
            self.options.group.level(),
            timeline,
            &times,
            &self.options.zone,
        ) {
            let folder = footage.folder(period).opened();
            let frames = folder.frames_in_order(Key::before(times.start), times.end, usize::MAX)?;
            shown.extend(frames.iter().chain(&folder.outliers()?).map(Frame::id));
        }
        let spans = table.spans.clone();
        table
            .placed_mut()
            .for_each(|(_, item)| item.is_selected &= shown.contains(&item.id(&spans)));
        Ok(())
    }
}

/// Whether both have the same recordings in the same state.
pub fn are_same<'a>(one: &[Span], other: impl IntoIterator<Item = &'a Span>) -> bool {
    let version = |span: &Span| span.recording.version;
    one.iter().map(version).eq(other.into_iter().map(version))
}

/// Of each frame that several copies of a recording list, keeps that of the included copy with the shortest path, which
/// is the original where a file manager has made the others. A group's frames take the place of its first span.
fn keep_one_copy<T>(items: &mut Vec<T>, spans: &[Span], entry: impl Fn(&T) -> &TableEntry) {
    let mut firsts = HashMap::new();
    let first_of = |(at, span): (usize, &Span)| {
        span.copy_group
            .map_or(at, |group| *firsts.entry(group).or_insert(at))
    };
    let groups = Vec::from_iter(spans.iter().enumerate().map(first_of));
    let frame = |item: &TableEntry| (groups[item.span as usize], item.offset, item.time);
    items.sort_by_key(|item| {
        let span = &spans[entry(item).span as usize];
        (
            frame(entry(item)),
            !span.included,
            span.recording.name().as_os_str().len(),
        )
    });
    items.dedup_by_key(|item| frame(entry(item)));
}

impl Table {
    /// The position of the first item behind `key`.
    pub fn position_behind(&self, key: Key) -> usize {
        self.items.partition_point(|item| item.key() <= key)
    }

    /// Each of its frames, with the time at which it is placed.
    pub(super) fn placed_mut(&mut self) -> impl Iterator<Item = (Time, &mut TableEntry)> {
        let outliers = self
            .outliers
            .iter_mut()
            .map(|one| (one.placed, &mut one.item));
        self.items
            .iter_mut()
            .map(|item| (item.time, item))
            .chain(outliers)
    }

    pub fn frame(&self, item: &TableEntry, zone: &Zone) -> Frame {
        let span = &self.spans[item.span as usize];
        Frame {
            recording: Arc::clone(&span.recording),
            entry: item.entry(span.clock),
            time: item.time,
            number: item.number,
            zone_offset: zone.offset(item.time, &span.recording),
            placed: item.time,
        }
    }

    pub fn outlier_frames(&self, zone: &Zone) -> impl Iterator<Item = Frame> {
        self.outliers.iter().map(|outlier| Frame {
            placed: outlier.placed,
            ..self.frame(&outlier.item, zone)
        })
    }

    /// All frames of `spans`, which share an hour, sorted and numbered in recording order. Without
    /// `options` none is marked as selected, and with them those that have a selected time.
    pub fn gather(spans: &[Span], options: Option<&Options>) -> Result<Self> {
        // Their indexes are read side by side.
        for pages in parallel::map(spans, |span| span.recording.pages().map(drop)) {
            pages?;
        }
        let mut table = Self {
            spans: spans.to_vec(),
            ..Self::default()
        };
        for (span, number) in spans.iter().zip(0..) {
            table.add(
                span,
                number,
                &span.hour.times(),
                options.filter(|_| span.included),
            )?;
        }
        if spans.iter().any(|span| span.copy_group.is_some()) {
            keep_one_copy(&mut table.items, spans, |item| item);
            keep_one_copy(&mut table.outliers, spans, |outlier| &outlier.item);
        }
        table.items.sort_by_key(|item| item.time);
        for same_time in table.items.chunk_by_mut(|a, b| a.time == b.time) {
            for (item, number) in same_time.iter_mut().zip(1..) {
                item.number = number;
            }
        }
        table.outliers.sort_by_key(|outlier| outlier.item.time);
        Ok(table)
    }

    /// Adds the frames of `span` that are placed within `hour`, which may be a part of its own.
    pub(super) fn add(
        &mut self,
        span: &Span,
        number: u32,
        hour: &Range<Time>,
        options: Option<&Options>,
    ) -> Result<()> {
        let recording = &*span.recording;
        let wanted = options.map_or(Vec::new(), |options| options.selected_in(span));
        let own = span.hours_by_ends().unwrap_or(Time::VALID);
        // The frame before an outlier may be on an earlier page, so with outliers every page is read.
        let reads_all = span.has_outliers()?;

        let mut placed = span.first_regular_time()?;
        let recorded_hour = span.clock.recorded_times(hour);
        for page in recording.pages()? {
            if !reads_all && meet(&page.times, &recorded_hour).is_empty() {
                continue;
            }
            if (self.items.len() + self.outliers.len()) as u64 > LIMITS.frames {
                let cause = format!("one hour has more than {} frames", LIMITS.frames);
                let remedy = "name a part of the archive, or allow more memory";
                return Err(Problem::new(&recording.path(), cause, remedy)
                    .of_kind(ProblemKind::Limit)
                    .into());
            }
            for entry in recording.frames_of(page)?.iter() {
                let Some(time) = span.clock.correct_or_warn(entry.time, recording) else {
                    continue;
                };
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
                    let moment = |time: Time| Moment {
                        time,
                        zone_offset: options.zone.offset(time, recording),
                    };
                    is_selected = options
                        .selection
                        .covers_outlier(moment(time), moment(placed));
                }
                let item = TableEntry {
                    time,
                    offset: entry.offset,
                    max_len: entry.max_len,
                    number: 0,
                    span: number,
                    is_selected,
                };
                if placed == time {
                    self.items.push(item);
                } else {
                    self.outliers.push(Outlier { item, placed });
                }
            }
        }
        Ok(())
    }

    /// An outlier comes after the frames that belong to its time, and after equal outliers of earlier hours
    /// that could share a day's folder with it, or the camera's own.
    fn number_outliers(
        &mut self,
        timeline_for: impl Fn(&Range<Time>) -> Arc<Timeline>,
        hour: Hour,
        group: Group,
    ) -> Result<()> {
        let mut counts: HashMap<Time, u32> = self
            .outliers
            .iter()
            .map(|outlier| (outlier.item.time, 0))
            .collect();
        let stamped: BTreeSet<Hour> = counts.keys().map(|time| time.hour()).collect();
        let reach = hull(counts.keys().map(|time| *time..*time + 1)).unwrap_or_default();
        let mut count = |item: &TableEntry| {
            if let Some(count) = counts.get_mut(&item.time) {
                *count += 1;
            }
        };
        for stamped in stamped {
            for item in Self::gather(timeline_for(&stamped.times()).spans_in(stamped), None)?.items
            {
                count(&item);
            }
        }
        let start = hour.times().start;
        let earliest = if group == Group::None {
            Time::VALID.start
        } else {
            start - MAX_ZONE_OFFSET
        };
        for span in timeline_for(&(earliest..start)).spans(&(earliest..start)) {
            if span.has_outliers()? && span.has_frame_in(&reach)? {
                for outlier in Self::gather(std::slice::from_ref(span), None)?.outliers {
                    count(&outlier.item);
                }
            }
        }
        for Outlier { item, .. } in &mut self.outliers {
            let count = counts.entry(item.time).or_default();
            *count += 1;
            item.number = *count;
        }
        Ok(())
    }
}
