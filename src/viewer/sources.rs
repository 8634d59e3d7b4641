//! Gathers each script's data from the view.

use std::collections::BTreeSet;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::data::{CameraEntry, Cameras, Days, HourExtent, Hours, Missing, ZoneTable, url_of};
use super::hour::Shots;
use super::layout::{DataDirectory, Day};
use super::{State, Viewer};
use crate::archive::{Camera, camera_argument};
use crate::format::{BitOrder, Hour, Time};
use crate::recording::{Loss, LossKind};
use crate::support::parallel;
use crate::support::problem::{Result, digest};
use crate::support::text::{camera_title, hex};
use crate::view::{Depth, Folder, Footage, Frame, Group, Item, LONGEST_PAUSE, Level};

impl Viewer {
    /// Equal for two views in which a frame has the same path, time and cells. Exports keep this text and its
    /// hash, so its spelling is part of their format and must never change.
    fn naming(&self) -> String {
        let options = &self.view.options;
        let group = match options.group {
            Group::Day => "Day",
            Group::Hour => "Hour",
            Group::Minute => "Minute",
            Group::None => "None",
        };
        let bit_order = match options.selection.bit_order {
            BitOrder::Lsb => "Lsb",
            BitOrder::Msb => "Msb",
            BitOrder::Bytes => "Bytes",
        };
        let clock = self.view.archive.clock.unwrap_or_default().0;
        format!("{}, {group}, {clock} ms, {bit_order}", options.zone)
    }

    /// The name of the folder with a camera's data. It is the same in every run, and another for
    /// data that must not be merged.
    pub(super) fn key(&self, camera: &Camera) -> String {
        let mut sum = Sha256::new_with_prefix(self.naming());
        sum.update(b"/");
        sum.update(camera.name.as_os_str().as_bytes());
        hex(&sum.finalize()[..8])
    }

    /// The cameras of the tree that have files of their own, or may have where nothing can be read. It enters no
    /// more than a listing does. The loss is that of a folder which may hide further cameras.
    pub(super) fn shown_cameras(&self) -> Result<(Vec<Arc<Camera>>, Option<Loss>)> {
        let archive = &self.view.archive;
        let (mut shown, mut incomplete) = (Vec::new(), None);
        let mut level = vec![archive.root()];
        while !level.is_empty() {
            let found = parallel::map(&level, |camera| -> Result<_> {
                let below = self.view.cameras(camera)?;
                let lost = archive.lost_unopened(camera)?.into_iter();
                let failures = Vec::from_iter(lost.filter(|file| file.loss.kind.fails_folder()));
                // The cameras in a folder tell by themselves that a part of it cannot be read.
                let is_shown =
                    !archive.pairs(camera)?.is_empty() || !failures.is_empty() && below.is_empty();
                let hiding = failures.iter().find(|file| file.loss.may_hide_cameras());
                Ok((
                    is_shown.then(|| Arc::clone(camera)),
                    below,
                    hiding.map(|file| file.loss.clone()),
                ))
            });
            level.clear();
            for found in found {
                let (own, below, hiding) = found?;
                shown.extend(own);
                level.extend(below);
                incomplete = incomplete.or(hiding);
            }
        }
        shown.sort_by(|a, b| a.name.cmp(&b.name));
        Ok((shown, incomplete))
    }

    pub(super) fn list_of(&self, cameras: &[Arc<Camera>]) -> Cameras {
        let entry = |camera: &Arc<Camera>| CameraEntry {
            path: url_of(&camera.name),
            title: camera_title(&camera.name),
            key: self.key(camera),
        };
        let mut list = Cameras {
            naming: self.naming(),
            zone: ZoneTable::of(&self.view.options.zone),
            clock: self.view.archive.clock.map(|clock| clock.in_words()),
            command: self.command.clone(),
            event_pause: LONGEST_PAUSE,
            cameras: cameras.iter().map(entry).collect(),
        };
        list.sort();
        list
    }

    /// For a camera or a day, the time of its last frame.
    pub fn modified(&self, directory: &DataDirectory) -> Result<Time> {
        let archive = &self.view.archive;
        let (camera, times) = match directory {
            DataDirectory::Data => return archive.modified(&archive.root()),
            DataDirectory::Camera(camera) => (camera, Time::VALID),
            DataDirectory::Day(camera, day) => (camera, day.times()),
        };
        let timeline = archive.known_timeline(camera)?;
        match timeline.spans(&times).next_back() {
            Some(span) => Ok(Time::last_of(&span.extent())),
            None => Ok(times.start),
        }
    }

    pub(super) fn state_of(&self, camera: &Arc<Camera>, times: &Range<Time>) -> Result<State> {
        let footage = self.view.checked_footage(camera, times)?;
        let footage = footage.within(times);
        let folders = footage.folders(Level::Hour)?;
        let version = |folder: &Folder| (folder.name(), folder.version());
        Ok(State {
            version: digest((
                footage.version(),
                Vec::from_iter(folders.iter().map(version)),
            )),
            modified: match extent_of(&folders) {
                Some(extent) => Time(extent.last),
                None => times.start,
            },
        })
    }

    /// One hour of `footage`, whose frames lie in the tree below `camera_folder`. At [`Depth::Index`] they have no
    /// motion or triggers. `note` is called with each loss that leaves the hour incomplete.
    pub(super) fn shots(
        &self,
        footage: &Footage,
        camera_folder: &Path,
        hour: Hour,
        depth: Depth,
        mut note: impl FnMut(Loss),
    ) -> Shots {
        let mut shots = Shots::new(hour);
        let mut url = String::new();
        let mut last_added: Option<Frame> = None;
        for item in footage.within(&hour.times()).walk(depth) {
            match item {
                Item::Folder(folder) => {
                    let path =
                        PathBuf::from_iter(camera_folder.iter().chain(&folder.path_in_camera()));
                    url = url_of(camera_argument(&path));
                }
                // Its record is destroyed, and one of the losses stands for it. Damage that reaches a header has
                // mostly begun in the record before it.
                Item::Frame(_, None) if depth != Depth::Index => {
                    let is_cut = last_added.take().is_some_and(|frame| frame.jpeg().is_err());
                    if is_cut {
                        shots.remove_last();
                    }
                }
                Item::Frame(frame, info) => {
                    shots.add(&url, &frame, info, &self.view.options);
                    last_added = Some(frame);
                }
                // Frames say for themselves that they cannot be judged, and broken headers lie within other damage.
                Item::Loss(loss)
                    if matches!(loss.kind, LossKind::Unjudged | LossKind::NoHeader) => {}
                Item::Loss(loss) => {
                    if let Some(times) = &loss.times {
                        shots.add_lost(loss.kind, times);
                    }
                    if loss.kind.fails_folder() {
                        note(loss);
                    }
                }
                _ => {}
            }
        }
        shots.sort();
        shots
    }

    /// A pause that is no longer than this comes from `--every`, and is no gap.
    pub(super) fn least_pause(&self) -> i64 {
        match self.view.options.selection.every {
            Some(every) => every.0 * 3 / 2,
            None => 0,
        }
    }
}

pub(super) fn days(footage: &Footage) -> Result<Days> {
    let mut candidates = Vec::from_iter(
        footage
            .hours()
            .iter()
            .map(|hour| Day::of(hour.times().start)),
    );
    candidates.dedup();
    let mut days = Vec::new();
    for day in candidates {
        if has_day(footage, day)? {
            days.push(day.0);
        }
    }
    Ok(Days(days))
}

pub(super) fn has_day(footage: &Footage, day: Day) -> Result<bool> {
    Ok(!footage.within(&day.times()).folders(Level::Day)?.is_empty())
}

pub(super) fn hours(footage: &Footage, day: Day) -> Result<Hours> {
    let mut hours = Vec::new();
    for hour in day.hours() {
        let folders = footage.within(&hour.times()).folders(Level::Hour)?;
        hours.extend(extent_of(&folders));
    }
    Ok(Hours(hours))
}

pub(super) fn missing(footage: &Footage) -> Missing {
    let mut missing = Missing::default();
    let mut undated = BTreeSet::new();
    for loss in footage.known_losses(Depth::Files) {
        if let Some(times) = &loss.times {
            let stretch = [times.start.0, Time::last_of(times).0];
            missing.blanks.add(loss.kind, stretch);
        } else if undated.insert(loss.problem.file) {
            missing.undated += 1;
            missing.undated_unreadable += u64::from(loss.kind.may_come_back());
        }
    }
    missing.blanks.sort();
    missing
}

fn extent_of(folders: &[Folder]) -> Option<HourExtent> {
    let first = folders.iter().map(|folder| folder.extent().start).min()?;
    let last = folders.iter().map(Folder::modified).max()?;
    Some(HourExtent {
        first: first.0,
        last: last.0,
    })
}
