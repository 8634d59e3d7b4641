//! The tree as plain data: selection, zone and names. Knows nothing of FUSE.
//!
//! The mount and every command walk this same view, so they cannot disagree.

mod folder;
mod frames;
mod name;
mod period;
mod selection;
mod table;
mod zone;

use std::ffi::OsStr;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

pub use self::folder::Folder;
pub use self::frames::Frames;
pub use self::name::Moment;
pub use self::period::{Level, Period};
pub use self::selection::{Bound, Every, Selection};
use self::table::Tables;
pub use self::zone::{Local, Zone, ZoneOffset};
use crate::archive::{Archive, Camera, Span, Timeline};
use crate::format::{Entry, MAX_FRAME, Time};
use crate::recording::{Recording, Serial};
use crate::support::problem::{Problem, Result};

/// No particular hour: asking for it checks no recording by itself.
const NO_TIMES: Range<Time> = Time(0)..Time(0);

#[derive(Clone, Debug)]
pub struct Options {
    pub zone: Zone,
    pub selection: Selection,
    /// The level of the folders that hold frames.
    pub group: Level,
}

pub struct View {
    pub archive: Archive,
    pub options: Options,
    tables: Tables,
}

/// A frame's place in the order of its camera: time, then number.
pub type Key = (Time, u32);

#[derive(Clone)]
pub struct Frame {
    pub recording: Arc<Recording>,
    pub entry: Entry,
    /// The most that its record can measure.
    room: u32,
    pub number: u32,
    pub zone_offset: ZoneOffset,
    /// Its own time, or for a frame with a wild time that of the frame before it.
    pub home: Time,
}

impl Frame {
    pub fn key(&self) -> Key {
        (self.entry.time, self.number)
    }

    pub fn moment(&self) -> Moment {
        Moment {
            time: self.entry.time,
            zone_offset: self.zone_offset,
        }
    }

    /// Where it counts in summaries and videos, which a wild time would stretch over years.
    pub fn home_moment(&self) -> Moment {
        Moment {
            time: self.home,
            zone_offset: self.zone_offset,
        }
    }

    /// A checked copy of its JPEG.
    pub fn jpeg(&self) -> Result<Vec<u8>> {
        let reader = self.recording.reader()?;
        reader.read(&reader.picture(self.entry)?, 0..u64::MAX)
    }

    /// Asks for the header of each frame, and `bytes` of its JPEG, to be fetched in the background.
    pub fn will_need<'a>(frames: impl IntoIterator<Item = &'a Self>, bytes: impl Fn(&Self) -> u64) {
        let frames: Vec<&Self> = frames.into_iter().collect();
        for run in frames.chunk_by(|a, b| Arc::ptr_eq(&a.recording, &b.recording)) {
            if let Ok(reader) = run[0].recording.reader() {
                reader
                    .will_need_records(run.iter().map(|frame| (frame.entry.offset, bytes(frame))));
            }
        }
    }

    pub fn serial(&self) -> Serial {
        self.recording.serial_at(self.entry.offset)
    }

    pub fn name(&self, zone: &Zone) -> String {
        let mut name = String::with_capacity(40);
        self.moment().write_name(self.number, zone, &mut name);
        name
    }

    /// The most that its JPEG can measure, known without reading its header.
    pub fn size_bound(&self) -> u32 {
        self.room.clamp(1, MAX_FRAME)
    }
}

impl View {
    /// `cache_bytes` is for the tables that folders are listed from.
    pub fn new(archive: Archive, options: Options, cache_bytes: usize) -> Arc<Self> {
        Arc::new(Self {
            archive,
            options,
            tables: Tables::new(cache_bytes),
        })
    }

    /// The cameras that are shown right below `camera`, in order of name.
    pub fn cameras(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<Vec<Arc<Camera>>> {
        let children = self.archive.children(camera)?;
        let shown = crate::support::parallel::map(&children, |child| self.shows(child));
        children
            .into_iter()
            .zip(shown)
            .filter_map(|(child, shown)| shown.map(|shown| shown.then_some(child)).transpose())
            .collect()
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
        let days = Period::candidates(Level::Day, timeline.spans(&Time::VALID), &self.options.zone)
            .into_iter();
        let folder = |period| Folder {
            view: Arc::clone(self),
            camera: Arc::clone(camera),
            timeline: Arc::clone(&timeline),
            period,
        };
        let days: Vec<Folder> = days
            .map(folder)
            .filter_map(|day| day.if_it_exists().transpose())
            .collect::<Result<_>>()?;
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
            Moment {
                time,
                zone_offset: zone.offset(time, &span.recording),
            }
            .rfc3339(zone)
        };
        let cause = format!(
            "--from and --to leave nothing of this camera, which has frames from {} to {}",
            text(first.extent().start, first),
            text(last.extent().end + -1, last)
        );
        let path: PathBuf = self
            .archive
            .store
            .root
            .join(&camera.name)
            .components()
            .collect();
        Problem::new(&path, cause, "widen the range to see them").warn_as("empty range");
    }

    pub fn day(self: &Arc<Self>, camera: &Arc<Camera>, name: &str) -> Result<Option<Folder>> {
        let Some(period) = Period::day_named(name) else {
            return Ok(None);
        };
        Some(self.folder(camera, period)?)
            .filter(|day| day.name() == name)
            .map_or(Ok(None), Folder::if_it_exists)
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
                match folder.is_leaf() {
                    true => return Some(Ok(folder)),
                    false => match folder.children() {
                        Ok(children) => pending.extend(children.into_iter().rev()),
                        Err(problem) => return Some(Err(problem)),
                    },
                }
            }
        }))
    }

    /// The folder as it is now, whether or not it has frames.
    pub fn folder(self: &Arc<Self>, camera: &Arc<Camera>, period: Period) -> Result<Folder> {
        let times = if period.level == self.options.group {
            period.surroundings()
        } else {
            NO_TIMES
        };
        let timeline = self.archive.timeline(camera, &times)?;
        Ok(Folder {
            view: Arc::clone(self),
            camera: Arc::clone(camera),
            timeline,
            period,
        })
    }

    /// The frame with this serial and offset, outside any folder and so without a number. The archive
    /// is looked at again only if it is known to have changed.
    pub fn locate(&self, serial: Serial, offset: u64) -> Result<Option<Frame>> {
        let Some(camera) = self.archive.owner(serial) else {
            return Ok(None);
        };
        let mut timeline = self.archive.known_timeline(&camera)?;
        if timeline
            .recording(serial)
            .is_none_or(|recording| recording.is_outdated())
        {
            let times = timeline
                .recording(serial)
                .map_or(NO_TIMES, |recording| recording.first_time().hour().times());
            timeline = self.archive.timeline(&camera, &times)?;
        }
        let Some(recording) = timeline
            .recording(serial)
            .filter(|recording| recording.serial_at(offset) == serial)
        else {
            return Ok(None);
        };
        Ok(recording.entry_at(offset)?.map(|(entry, room)| Frame {
            recording: Arc::clone(recording),
            entry,
            room: room.try_into().unwrap_or(u32::MAX),
            number: 0,
            zone_offset: self.options.zone.offset(entry.time, recording),
            home: entry.time,
        }))
    }

    /// The frames that a reader going through the tree in order meets after `frame`, up to the end of
    /// its hour. `None` if `frame` is not in that order.
    pub fn following(self: &Arc<Self>, frame: &Frame) -> Result<Option<Frames>> {
        /// So many frames with one time are a stuck clock; finding one among them is not worth it.
        const MOST_EQUAL: usize = 64;
        let Some(camera) = self.archive.owner(frame.serial()) else {
            return Ok(None);
        };
        let (time, timeline) = (frame.entry.time, self.archive.known_timeline(&camera)?);
        let period = Period::containing(Level::Hour, frame.moment().local(), frame.zone_offset);
        let folder = Folder {
            view: Arc::clone(self),
            camera,
            timeline,
            period,
        };
        let mut frames = Frames::regular(&folder, &(time..time.hour().times().end));
        for _ in 0..MOST_EQUAL {
            match frames.next_frame()? {
                Some(next) if next.entry == frame.entry && next.serial() == frame.serial() => {
                    return Ok(Some(frames));
                }
                Some(next) if next.entry.time == time => {}
                _ => break,
            }
        }
        Ok(None)
    }
}
