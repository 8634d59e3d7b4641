//! The tree as plain data: selection, zone and names. Knows nothing of FUSE.
//!
//! The mount and every command walk this same view, so they cannot disagree.

mod cadence;
mod content;
mod cursor;
mod daily;
mod event;
mod filter;
mod folder;
mod footage;
mod frame;
mod gaps;
mod ledger;
mod listing;
mod loss_list;
mod name;
mod numbers;
mod period;
mod selection;
mod table;
mod walk;
mod zone;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

pub use self::cadence::{Cadence, GAP_AT_LEAST};
use self::cursor::{FrameCursor, Order};
pub use self::daily::{Daily, Weekdays};
pub use self::event::{Event, Hit, Joiner, LONGEST_PAUSE};
pub use self::folder::Folder;
pub use self::footage::Footage;
pub use self::frame::{DescribedFrame, Frame, Key, by_recording};
pub use self::gaps::GapFinder;
pub use self::listing::Listing;
pub use self::loss_list::Losses;
use self::name::ParsedName;
pub use self::name::{FramePath, Moment};
use self::numbers::Numbering;
use self::period::Window;
pub use self::period::{Group, Level, Period, cut_at_changes};
pub use self::selection::{Bound, Every, Selection};
use self::table::{CameraHour, Table};
pub use self::walk::{Depth, Item, Jpeg, Walk};
pub use self::zone::{Local, Zone, ZoneOffset};
use crate::archive::{Archive, Camera, Span, Timeline};
use crate::format::{DAY, FileOffset, Time};
use crate::recording::{self, Loss, Serial};
use crate::support::cache::Cache;
use crate::support::parallel;
use crate::support::problem::{Problem, Result, digest};
use crate::support::ranges::meet;

/// Asking for the timeline of this empty range has no particular recording checked for changes.
const NO_TIMES: Range<Time> = Time(0)..Time(0);

#[derive(Clone, Debug)]
pub struct Options {
    pub zone: Zone,
    pub selection: Selection,
    pub group: Group,
    pub adds_exif: bool,
    /// Whether the command will read the header of each frame that it selects, as `export` does.
    pub reads_headers: bool,
}

impl Options {
    /// Whether frames that an index leaves out must be found, even where the index gives no hint of them.
    fn finds_every_frame(&self) -> bool {
        self.selection.needs_headers() || self.reads_headers && !self.selection.has_interval()
    }

    /// The parts of `times` that `--from`, `--to`, `--during` and `--daily` select. They start at `zone_offset`.
    pub fn selected_parts(&self, times: &Range<Time>, zone_offset: ZoneOffset) -> Vec<Range<Time>> {
        let windows = match &self.zone {
            Zone::Named(named) => cut_at_changes(times.clone(), named),
            _ => vec![Window {
                times: times.clone(),
                zone_offset,
            }],
        };
        let selected = self.selection.cut(windows, 0);
        selected.into_iter().map(|window| window.times).collect()
    }

    /// The selected parts of the hour of `span`.
    fn selected_in(&self, span: &Span) -> Vec<Range<Time>> {
        let hour = span.hour.times();
        self.selected_parts(&hour, self.zone.offset(hour.start, &span.recording))
    }

    pub fn selects_any_of(&self, times: &Range<Time>, zone_offset: ZoneOffset) -> bool {
        // Eight days have every time of a week, and a clock may jump by years.
        self.selection
            .stretches(zone_offset, 0)
            .iter()
            .any(|stretch| {
                let mut times = meet(times, stretch);
                times.end = times.end.min(times.start + 8 * DAY);
                !times.is_empty() && !self.selected_parts(&times, zone_offset).is_empty()
            })
    }
}

pub struct View {
    pub archive: Arc<Archive>,
    pub options: Options,
    /// It is 0, unless this view is narrowed from a `whole` one. All fields below are shared with that.
    pub id: u64,
    whole: Option<Arc<View>>,
    tables: Arc<Cache<(u64, CameraHour), Table>>,
    /// Only a mount keeps these, for each hour that it has shown and still has.
    numberings: Arc<Mutex<HashMap<CameraHour, Numbering>>>,
}

impl View {
    /// `cache_bytes` is for the tables that folders are listed from.
    pub fn new(archive: Archive, options: Options, cache_bytes: usize) -> Arc<Self> {
        Arc::new(Self {
            archive: Arc::new(archive),
            options,
            id: 0,
            whole: None,
            tables: Arc::new(Cache::new(cache_bytes)),
            numberings: Arc::default(),
        })
    }

    /// The view of those of its frames that `selection` selects too. `name` tells it from the other such views.
    pub fn narrowed(
        self: &Arc<Self>,
        name: &str,
        selection: Selection,
        group: Option<Group>,
    ) -> Arc<Self> {
        let outer = Some(Arc::new(self.options.selection.clone()));
        Arc::new(Self {
            archive: Arc::clone(&self.archive),
            options: Options {
                selection: Selection { outer, ..selection },
                group: group.unwrap_or(self.options.group),
                ..self.options.clone()
            },
            id: digest(name) | 1,
            whole: Some(Arc::clone(self)),
            tables: Arc::clone(&self.tables),
            numberings: Arc::clone(&self.numberings),
        })
    }

    pub fn is_narrowed(&self) -> bool {
        self.whole.is_some()
    }

    /// Whether a camera's own folder holds its frames.
    pub fn is_flat(&self) -> bool {
        self.options.group == Group::None
    }

    /// The hours that may hold the frame of this `name`, in a camera's own folder. Those of an outlier are among them if they
    /// lie near its time, or if their indexes have been read.
    pub fn hours_for(
        self: &Arc<Self>,
        camera: &Arc<Camera>,
        name: &str,
    ) -> Result<impl Iterator<Item = Folder> + use<>> {
        let parsed = ParsedName::of(name).filter(|parsed| Time::VALID.contains(&parsed.time));
        let own = parsed.as_ref().map(|parsed| {
            Period::containing(
                Level::Hour,
                parsed.zone_offset.local(parsed.time),
                parsed.zone_offset,
            )
        });
        let own = own.map(|period| self.folder(camera, period)).transpose()?;
        let elsewhere = own
            .clone()
            .zip(parsed)
            .into_iter()
            .flat_map(|(own, parsed)| own.hours_of_outliers(parsed.time));
        Ok(own.into_iter().chain(elsewhere))
    }

    /// The cameras that are shown right below `camera`, in order of name.
    pub fn cameras(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<Vec<Arc<Camera>>> {
        let children = self.archive.children(camera)?;
        let shown = parallel::map(&children, |child| self.shows(child));
        let mut cameras = Vec::new();
        for (child, is_shown) in children.into_iter().zip(shown) {
            if is_shown? {
                cameras.push(child);
            }
        }
        Ok(cameras)
    }

    pub fn camera(
        self: &Arc<Self>,
        parent: &Arc<Camera>,
        name: &OsStr,
    ) -> Result<Option<Arc<Camera>>> {
        match self.archive.child(parent, name)? {
            Some(child) if self.shows(&child)? => Ok(Some(child)),
            _ => Ok(None),
        }
    }

    fn shows(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<bool> {
        Ok(self.archive.has_recordings_below(camera)?
            && (!self.options.selection.limits_time()
                || !self.footage(camera)?.days()?.is_empty()
                || !self.cameras(camera)?.is_empty()
                || self.footage(camera)?.failure().is_some()))
    }

    fn warn_of_empty_range(&self, camera: &Camera, timeline: &Timeline) {
        let spans = || timeline.spans(&Time::VALID).filter(|span| span.included);
        let first = spans().min_by_key(|span| span.extent().start);
        let last = spans().max_by_key(|span| span.extent().end);
        let (Some(first), Some(last)) = (first, last) else {
            return;
        };
        let zone = &self.options.zone;
        let text = |time: Time, span: &Span| {
            let zone_offset = zone.offset(time, &span.recording);
            Moment { time, zone_offset }.rfc3339(zone)
        };
        let cause = format!(
            "the selected times leave nothing of this camera, which has frames from {} to {}",
            text(first.extent().start, first),
            text(Time::last_of(&last.extent()), last)
        );
        let path = self.archive.path_of(camera);
        Problem::new(&path, cause, "widen the range to see them")
            .about("empty range")
            .warn();
    }

    pub fn day(self: &Arc<Self>, camera: &Arc<Camera>, name: &str) -> Result<Option<Folder>> {
        let Some(period) = Period::day_named(name) else {
            return Ok(None);
        };
        let day = self.folder(camera, period)?;
        if day.name() != name {
            return Ok(None);
        }
        day.if_it_exists()
    }

    /// An instant as it is shown for the camera of this name, whether or not that has a frame then.
    pub fn moment(&self, camera: &Path, time: Time) -> Moment {
        let timeline = self.timeline_of(camera);
        let zone = &self.options.zone;
        let zone_offset = zone.offset_near(time, timeline.recording_near(time));
        Moment { time, zone_offset }
    }

    /// Whether its zone and grouping give a frame this path.
    pub fn would_give(&self, frame: &FramePath<'_>) -> bool {
        let (zone, time) = (&self.options.zone, frame.moment.time);
        // The recorded zone of footage that has left the archive cannot be told.
        let is_gone = self
            .timeline_of(frame.camera)
            .spans_in(time.hour())
            .is_empty();
        let is_zone_unknown = is_gone && matches!(zone, Zone::Recorded);
        frame.group == self.options.group
            && (is_zone_unknown
                || frame.is_named_in(zone, self.moment(frame.camera, time).zone_offset))
    }

    /// The first and the last millisecond that a frame of this loss may have, as RFC 3339.
    pub fn span_of(&self, loss: &Loss) -> Option<(String, String)> {
        let text = |time: Time| self.moment(&loss.camera, time).rfc3339(&self.options.zone);
        let times = loss.times.as_ref()?;
        Some((text(times.start), text(Time::last_of(times))))
    }

    /// Where the selected times begin and end for the camera of this name, as far as an option says so.
    pub fn bounds(&self, camera: &Path) -> [Option<Time>; 2] {
        let in_utc = self.options.selection.times(ZoneOffset(0));
        let near = |time: Time| {
            self.options
                .selection
                .times(self.moment(camera, time).zone_offset)
        };
        let start = (in_utc.start != Time::VALID.start).then(|| near(in_utc.start).start);
        let end = (in_utc.end != Time::VALID.end).then(|| near(in_utc.end).end);
        [start, end]
    }

    fn timeline_of(&self, camera: &Path) -> Arc<Timeline> {
        let camera = self.archive.camera_named(camera);
        camera
            .map(|camera| camera.latest_timeline())
            .unwrap_or_default()
    }

    /// The folder as it is now, whether or not it has frames.
    pub fn folder(self: &Arc<Self>, camera: &Arc<Camera>, period: Period) -> Result<Folder> {
        let is_leaf = period.level == self.options.group.level();
        let times = if is_leaf {
            self.options.selection.with_context(&period.surroundings())
        } else {
            NO_TIMES
        };
        Ok(self
            .checked_footage(camera, &times)?
            .folder(period)
            .opened())
    }

    /// Puts `question` to the frame with this serial and offset. It lies outside any folder, and so has
    /// no number. The archive is looked at again only if the frame's recording is unknown or has moved.
    pub fn with_frame<T>(
        &self,
        serial: Serial,
        offset: FileOffset,
        mut question: impl FnMut(Frame, &Timeline) -> recording::Result<T>,
    ) -> Result<Option<T>> {
        let Some(camera) = self.archive.owner(serial) else {
            return Ok(None);
        };
        let mut timeline = self.archive.known_timeline(&camera)?;
        if timeline.recording(serial).is_none() {
            timeline = self.archive.timeline(&camera, &NO_TIMES)?;
        }
        self.archive.ask(&camera, &mut timeline, |timeline| {
            let named = timeline
                .recording(serial)
                .filter(|recording| recording.identity.serial_at(offset) == serial);
            // A record that has proved broken since it was listed may be whole in a copy.
            for recording in named
                .into_iter()
                .flat_map(|named| [named].into_iter().chain(timeline.copies_of(named)))
            {
                let Some(entry) = recording.frame_at(offset)? else {
                    continue;
                };
                let time = self.archive.clock.unwrap_or_default().correct(entry.time);
                let frame = Frame {
                    recording: Arc::clone(recording),
                    entry,
                    time,
                    number: 0,
                    zone_offset: self.options.zone.offset(time, recording),
                    placed: time,
                };
                return question(frame, timeline).map(Some);
            }
            Ok(None)
        })
    }

    /// The frames that a reader going through the tree in order meets after `frame`, up to the end of
    /// its hour. They are for reading ahead, so a failure just ends them.
    pub fn following(
        self: &Arc<Self>,
        frame: &Frame,
    ) -> Option<impl Iterator<Item = Frame> + use<>> {
        /// Batches are small, because most readers never ask for more than the next frame.
        const BATCH: usize = 8;
        /// So many frames with one time are a stuck clock. Finding one among them is not worth it.
        const MOST_EQUAL: usize = 64;
        let camera = self.archive.owner(frame.serial())?;
        let timeline = self.archive.known_timeline(&camera).ok()?;
        // A selection that is not being read in this hour must not have its headers searched.
        if self.is_narrowed() && !self.has_table(&camera, frame.time.hour()) {
            return None;
        }
        // Which copy has the sound picture is decided only when a frame is read.
        if timeline
            .spans_in(frame.time.hour())
            .iter()
            .any(|span| span.copy_group.is_some())
        {
            return None;
        }
        let period = Period::containing(Level::Hour, frame.moment().local(), frame.zone_offset);
        let folder = self.footage_in(&camera, timeline).folder(period);
        let until = frame.time.hour().times().end;
        let mut after = Key::before(frame.time);
        let batches = std::iter::from_fn(move || {
            let batch = folder.frames_in_order(after, until, BATCH).ok()?;
            after = batch.last()?.key();
            Some(batch)
        });
        let mut frames = batches.flatten();
        let equal = frames.by_ref().take_while(|next| next.time == frame.time);
        equal
            .take(MOST_EQUAL)
            .find(|next| next.id() == frame.id())?;
        Some(frames)
    }
}
