//! Inode numbers. Each spells what it stands for, so no table grows with the files visited.
//!
//! ```text
//! frame   0 1   | serial 22 | offset 40
//! video   0 011 | digest of folder and version 60
//! folder  0 010 | camera 18 | level 2 | which zone offset 8 | wall-clock minute 32
//! viewer  0 0011 | digest of a file's path and version 59
//!         0 0010 | depth 2 | camera 18 | day 32, for a folder
//! marker  0 0001 | digest of its folder's number 59
//! chosen  0 00001 | digest of a selection and of a folder's number 58, for that folder in the selection
//! camera  0 00000 | id + 1, so that the root is 1
//! ```

use std::hash::Hash;
use std::path::Path;

use fuser::{Errno, INodeNo};
use parking_lot::Mutex;

use crate::catalog::Kind;
use crate::format::MAX_FILE;
use crate::format::{DAY, FileOffset, MINUTE};
use crate::recording::Serial;
use crate::support::problem::digest;
use crate::view::{Folder, Frame, Level, Local, Period, View, ZoneOffset};
use crate::viewer::{self, Day};

const FRAME: u64 = 1 << 62;
const VIDEO: u64 = 3 << 60;
const FOLDER: u64 = 2 << 60;
const VIEWER_FILE: u64 = 3 << 59;
const VIEWER_FOLDER: u64 = 2 << 59;
const MARKER: u64 = 1 << 59;
const IN_SELECTION: u64 = 1 << 58;
const OFFSET_BITS: u32 = MAX_FILE.ilog2();

/// West of Greenwich, the first day starts before 1970.
const FIRST_MINUTE: i64 = -2 * DAY;

const _: () = assert!(Kind::Camera.limit() <= 1 << 18 && Kind::Recording.limit() <= 1 << 22);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Camera(u32),
    Folder(u32, Period),
    Frame(Serial, FileOffset),
    /// A camera or a folder in a selection.
    InSelection,
    /// The folder `unreadable-footage`.
    Marker,
    /// A video, or a file of the viewer.
    Generated,
    /// A folder of the viewer's data. It has a camera and a day if it lies that deep.
    ViewerFolder(Option<u32>, Option<Day>),
}

/// The zone offsets that folders can have, by their place in an inode number.
pub struct Inodes {
    zone_offsets: Mutex<Vec<Option<ZoneOffset>>>,
}

pub fn is_file(ino: INodeNo) -> bool {
    matches!(ino.0, VIEWER_FILE..FOLDER | VIDEO..)
}

pub fn of_camera(id: u32) -> INodeNo {
    INodeNo(u64::from(id) + 1)
}

/// The inode in `view` of the directory that has `ino` in the main tree.
pub fn in_view(view: &View, ino: INodeNo) -> INodeNo {
    match view.is_narrowed() {
        true => INodeNo(IN_SELECTION | digest((view.id, ino.0)) >> 6),
        false => ino,
    }
}

pub fn of_record(serial: Serial, offset: FileOffset) -> INodeNo {
    INodeNo(FRAME | u64::from(serial.0) << OFFSET_BITS | offset.0)
}

pub fn of_frame(frame: &Frame) -> INodeNo {
    of_record(frame.serial(), frame.entry.offset)
}

/// A video that has grown is another file, as if it had been moved over the old one.
pub fn of_video(folder: &Folder) -> INodeNo {
    let in_main_tree = digest((folder.camera.id, folder.period, folder.version()));
    INodeNo(VIDEO | (in_main_tree ^ folder.view.id) >> 4)
}

/// A video or a file of the viewer as it is during a failure. `state` tells it from every other such file.
pub fn of_provisional(state: impl Hash) -> INodeNo {
    INodeNo(VIDEO | digest(("provisional", state)) >> 4)
}

pub fn of_marker(parent: INodeNo) -> INodeNo {
    INodeNo(MARKER | digest(parent.0) >> 5)
}

pub fn of_viewer_file(path: &Path, version: u64) -> INodeNo {
    INodeNo(VIEWER_FILE | digest((path, version)) >> 5)
}

pub fn of_viewer_folder(directory: &viewer::DataDirectory) -> INodeNo {
    let (depth, camera, day) = match directory {
        viewer::DataDirectory::Data => (0, 0, 0),
        viewer::DataDirectory::Camera(camera) => (1, camera.id, 0),
        viewer::DataDirectory::Day(camera, day) => (2, camera.id, day.0 as u64),
    };
    INodeNo(VIEWER_FOLDER | depth << 50 | u64::from(camera) << 32 | day)
}

/// Every offset in use today has a place that is the same in each mount. Others get one as they come.
impl Default for Inodes {
    fn default() -> Self {
        let quarter_hours = (-14 * 4..=15 * 4).map(|quarters| Some(ZoneOffset(quarters * 15 * 60)));
        Self {
            zone_offsets: Mutex::new([None].into_iter().chain(quarter_hours).collect()),
        }
    }
}

impl Inodes {
    pub fn of_folder(&self, camera: u32, period: Period) -> Result<INodeNo, Errno> {
        let mut zone_offsets = self.zone_offsets.lock();
        let mut place = zone_offsets.len();
        match zone_offsets
            .iter()
            .position(|known| *known == period.zone_offset)
        {
            Some(known) => place = known,
            None => zone_offsets.push(period.zone_offset),
        }
        let minute = (period.start.0 - FIRST_MINUTE) / MINUTE;
        let (Ok(place), Ok(minute)) = (u8::try_from(place), u32::try_from(minute)) else {
            return Err(Errno::EOVERFLOW);
        };
        Ok(INodeNo(
            FOLDER
                | u64::from(camera) << 42
                | (period.level as u64) << 40
                | u64::from(place) << 32
                | u64::from(minute),
        ))
    }

    pub fn node(&self, INodeNo(ino): INodeNo) -> Result<Node, Errno> {
        let bits = |from: u32, count: u32| ino >> from & ((1 << count) - 1);
        match ino {
            FRAME.. => {
                let serial = Serial(bits(OFFSET_BITS, 62 - OFFSET_BITS) as u32);
                Ok(Node::Frame(serial, FileOffset(bits(0, OFFSET_BITS))))
            }
            VIDEO.. => Ok(Node::Generated),
            FOLDER.. => {
                let zone_offsets = self.zone_offsets.lock();
                let period = Period {
                    level: *Level::ALL.get(bits(40, 2) as usize).ok_or(Errno::ESTALE)?,
                    start: Local(FIRST_MINUTE + bits(0, 32) as i64 * MINUTE),
                    zone_offset: *zone_offsets
                        .get(bits(32, 8) as usize)
                        .ok_or(Errno::ESTALE)?,
                };
                Ok(Node::Folder(bits(42, 18) as u32, period))
            }
            VIEWER_FILE.. => Ok(Node::Generated),
            VIEWER_FOLDER.. => {
                let depth = bits(50, 2);
                let camera = (depth >= 1).then_some(bits(32, 18) as u32);
                let day = (depth >= 2).then_some(Day(bits(0, 32) as i64));
                Ok(Node::ViewerFolder(camera, day))
            }
            MARKER.. => Ok(Node::Marker),
            IN_SELECTION.. => Ok(Node::InSelection),
            _ => Ok(Node::Camera((ino as u32).wrapping_sub(1))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Time;

    #[test]
    fn the_extremes_read_back() {
        let inodes = Inodes::default();
        let camera = Kind::Camera.limit() - 1;
        for (time, offset) in [
            (Time::VALID.start, ZoneOffset(-86_399)),
            (Time::VALID.end, ZoneOffset(86_399)),
        ] {
            for level in Level::ALL {
                let period = Period::containing(level, offset.local(time), offset);
                assert_eq!(
                    inodes
                        .node(inodes.of_folder(camera, period).unwrap())
                        .unwrap(),
                    Node::Folder(camera, period)
                );
            }
        }
        let serial = Serial((1 << 22) - 1);
        assert_eq!(
            inodes
                .node(of_record(serial, FileOffset(MAX_FILE - 1)))
                .unwrap(),
            Node::Frame(serial, FileOffset(MAX_FILE - 1))
        );
        assert_eq!(inodes.node(INodeNo::ROOT).unwrap(), Node::Camera(0));
    }
}
