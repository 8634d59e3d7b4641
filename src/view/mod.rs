//! The tree as plain data: selection, zone and names. Knows nothing of FUSE.
//!
//! The mount and every command walk this same view, so they cannot disagree.

mod content;
mod daily;
mod folder;
mod footage;
mod frame;
mod frames;
mod name;
mod numbers;
mod period;
mod selection;
mod table;
mod zone;

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::ops::Range;
use std::sync::Arc;

pub use self::daily::Daily;
pub use self::folder::Folder;
pub use self::frame::{Frame, Key, by_recording};
pub use self::frames::{Frames, Inspected};
pub use self::name::Moment;
use self::period::Window;
pub use self::period::{Level, Period, cut_at_changes};
use self::selection::meet;
pub use self::selection::{Bound, Every, Selection};
use self::table::Tables;
pub use self::zone::{Local, Zone, ZoneOffset};
use crate::archive::{Archive, Camera, Span, Timeline};
use crate::format::{DAY, FileOffset, Time};
use crate::recording::{Recording, Serial};
use crate::support::parallel;
use crate::support::problem::{Problem, Result};

/// No particular hour: asking for it checks no recording by itself.
const NO_TIMES: Range<Time> = Time(0)..Time(0);

/// How often an answer is begun again because a list of frames was replaced meanwhile.
const MAX_REPLACEMENTS: usize = 32;

#[derive(Clone, Debug)]
pub struct Options {
    pub zone: Zone,
    pub selection: Selection,
    /// The level of the folders that hold frames.
    pub group: Level,
    pub adds_exif: bool,
}

impl Options {
    /// The parts of `times` that `--from`, `--to` and `--daily` select of `recording`.
    fn selected_parts(&self, times: &Range<Time>, recording: &Recording) -> Vec<Range<Time>> {
        let windows = match &self.zone {
            Zone::Named(named) => cut_at_changes(times.clone(), named),
            fixed => vec![Window {
                times: times.clone(),
                zone_offset: fixed.offset(times.start, recording),
            }],
        };
        let selected = self.selection.cut(windows);
        selected.into_iter().map(|window| window.times).collect()
    }

    pub fn selects_any_of(&self, times: &Range<Time>, recording: &Recording) -> bool {
        // Two days have every time of day, and a clock may jump by years.
        let mut times = meet(
            times,
            &self
                .selection
                .times(self.zone.offset(times.start, recording)),
        );
        times.end = times.end.min(times.start + 2 * DAY);
        !times.is_empty() && !self.selected_parts(&times, recording).is_empty()
    }

    fn selects(&self, time: Time, recording: &Recording) -> bool {
        let zone_offset = self.zone.offset(time, recording);
        let daily = &self.selection.daily;
        let is_in = |daily: &Daily| daily.contains(zone_offset.local(time));
        self.selection.times(zone_offset).contains(&time)
            && (daily.is_empty() || daily.iter().any(is_in))
    }
}

pub struct View {
    pub archive: Archive,
    pub options: Options,
    tables: Tables,
}

impl View {
    /// `cache_bytes` is for the tables that folders are listed from.
    pub fn new(archive: Archive, options: Options, cache_bytes: usize) -> Arc<Self> {
        let tables = Tables::new(cache_bytes);
        Arc::new(Self {
            archive,
            options,
            tables,
        })
    }

    /// The one way to follow a change under way: `answer` is begun again if it rested on a list of
    /// frames that has been replaced, or on a file of `camera` that is no longer where it was.
    pub fn follow<T>(&self, camera: &Camera, mut answer: impl FnMut() -> Result<T>) -> Result<T> {
        for _ in 0..MAX_REPLACEMENTS {
            match answer() {
                Err(problem) if problem.is_outdated && problem.kind == ErrorKind::NotFound => {
                    self.archive.look_again(camera)?;
                    break;
                }
                Err(problem) if problem.is_outdated => {}
                result => return result,
            }
        }
        answer()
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
                || !self.days(camera)?.is_empty()
                || !self.cameras(camera)?.is_empty()))
    }

    /// The camera's days, in order.
    pub fn days(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<Vec<Folder>> {
        let timeline = self.archive.timeline(camera, &NO_TIMES)?;
        let mut days = Vec::new();
        for period in
            Period::candidates(Level::Day, timeline.spans(&Time::VALID), &self.options.zone)
        {
            days.extend(Folder::new(self, camera, &timeline, period).if_it_exists()?);
        }
        // A command says at its end that nothing matched. A mount has no such moment.
        if days.is_empty() && self.archive.is_live() {
            self.warn_of_empty_range(camera, &timeline);
        }
        Ok(days)
    }

    fn warn_of_empty_range(&self, camera: &Camera, timeline: &Timeline) {
        let spans = || {
            timeline
                .spans(&Time::VALID)
                .iter()
                .filter(|span| span.included)
        };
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
        let mut options = "--from and --to";
        if !self.options.selection.daily.is_empty() {
            options = "--daily, --from and --to";
        }
        let cause = format!(
            "{options} leave nothing of this camera, which has frames from {} to {}",
            text(first.extent().start, first),
            text(last.extent().end + -1, last)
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

    /// The camera's folders of frames, in order.
    pub fn leaves(
        self: &Arc<Self>,
        camera: &Arc<Camera>,
    ) -> Result<impl Iterator<Item = Result<Folder>> + use<>> {
        let mut pending = self.days(camera)?;
        pending.reverse();
        Ok(std::iter::from_fn(move || {
            loop {
                let folder = pending.pop()?;
                if folder.is_leaf() {
                    return Some(Ok(folder));
                }
                match folder.children() {
                    Ok(children) => pending.extend(children.into_iter().rev()),
                    Err(problem) => return Some(Err(problem)),
                }
            }
        }))
    }

    /// The folder as it is now, whether or not it has frames.
    pub fn folder(self: &Arc<Self>, camera: &Arc<Camera>, period: Period) -> Result<Folder> {
        let is_leaf = period.level == self.options.group;
        let times = if is_leaf {
            period.surroundings()
        } else {
            NO_TIMES
        };
        Ok(Folder::new(
            self,
            camera,
            &self.archive.timeline(camera, &times)?,
            period,
        ))
    }

    /// The frame with this serial and offset, outside any folder and so without a number. The archive
    /// is looked at again only if it is known to have changed.
    pub fn locate(&self, serial: Serial, offset: FileOffset) -> Result<Option<Frame>> {
        let Some(camera) = self.archive.owner(serial) else {
            return Ok(None);
        };
        let clock = self.archive.clock.unwrap_or_default();
        let mut timeline = self.archive.known_timeline(&camera)?;
        match timeline.recording(serial) {
            Some(recording) if recording.is_outdated() => {
                timeline = self
                    .archive
                    .timeline(&camera, &clock.correct(recording.first_time).hour().times())?;
            }
            Some(_) => {}
            None => timeline = self.archive.timeline(&camera, &NO_TIMES)?,
        }
        if let Some(recording) = timeline.recording(serial)
            && recording.identity.serial_at(offset) == serial
            && let Some(entry) = recording.frame_at(offset)?
        {
            let time = clock.correct(entry.time);
            return Ok(Some(Frame {
                recording: Arc::clone(recording),
                entry,
                time,
                number: 0,
                zone_offset: self.options.zone.offset(time, recording),
                placed: time,
            }));
        }
        Ok(None)
    }

    /// The frames that a reader going through the tree in order meets after `frame`, up to the end of
    /// its hour. `None` if `frame` is not in that order.
    pub fn following(self: &Arc<Self>, frame: &Frame) -> Result<Option<Frames>> {
        /// So many frames with one time are a stuck clock; finding one among them is not worth it.
        const MOST_EQUAL: usize = 64;
        let Some(camera) = self.archive.owner(frame.serial()) else {
            return Ok(None);
        };
        let time = frame.time;
        let period = Period::containing(Level::Hour, frame.moment().local(), frame.zone_offset);
        let folder = Folder::new(
            self,
            &camera,
            &self.archive.known_timeline(&camera)?,
            period,
        );
        let mut frames = Frames::without_strays(&folder, &(time..time.hour().times().end), None);
        for _ in 0..MOST_EQUAL {
            match frames.next_frame()? {
                Some(next) if next.time != time => break,
                Some(next)
                    if next.entry.offset == frame.entry.offset
                        && next.serial() == frame.serial() =>
                {
                    return Ok(Some(frames));
                }
                Some(_) => {}
                None => break,
            }
        }
        Ok(None)
    }
}
