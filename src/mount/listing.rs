//! An open directory.
//!
//! It lists the folder as it was when the listing began, so nothing is repeated or skipped while the
//! archive changes. A frame's size needs its header, and sizes given here save a lookup for each file.
//! But on a spinning disk or a share each header is a seek, wasted if only names are wanted. So headers
//! are read while they prove cheap; after that names go out alone, until someone asks about one.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::time::{Duration, Instant};

use fuser::FileType;

use super::attr::Attr;
use super::inode;
use super::refusal::Answer;
use super::tree::{Directory, Tree};
use crate::video;
use crate::view::{Folder, Frames, Key};

/// Frames fetched at once. It starts small, so that a slow source is found out early.
const BATCH: std::ops::Range<usize> = 64..1024;

/// What headers that nobody asked for may cost: this much at first, and this much more for each. A
/// solid-state disk takes a tenth of that, a spinning one several times more.
const ALLOWANCE: Duration = Duration::from_millis(30);
const ALLOWANCE_EACH: Duration = Duration::from_micros(100);

pub struct Row {
    pub name: OsString,
    pub attr: Attr,
    /// The folder whose video this is.
    pub video: Option<Folder>,
    made: Instant,
}

impl Row {
    fn new(name: impl Into<OsString>, attr: Attr) -> Self {
        Self {
            name: name.into(),
            attr,
            video: None,
            made: Instant::now(),
        }
    }

    /// What is left of the attributes' lifetime: a reader may pause in the middle of a listing.
    pub fn ttl(&self, now: Instant) -> Duration {
        self.attr.ttl.saturating_sub(now - self.made)
    }
}

#[derive(Default)]
pub struct Listing {
    /// The rows from number `first` on that the kernel may not have taken yet.
    rows: VecDeque<Row>,
    first: u64,
    frames: Option<FrameRows>,
}

struct FrameRows {
    folder: Folder,
    /// `None` at first and after a failure, which both start from the folder as it is then.
    frames: Option<Frames>,
    last: Option<Key>,
    batch: usize,
    /// `None` once it is used up.
    allowance: Option<Duration>,
}

impl Listing {
    /// Offers `add` the rows from number `from` on, each with the number of the next, until it returns
    /// true for full. `wanted` says that attributes were asked for since the directory was opened.
    pub fn read(
        &mut self,
        tree: &Tree,
        directory: impl FnOnce() -> Answer<Directory>,
        from: u64,
        wanted: bool,
        mut add: impl FnMut(&Row, u64) -> bool,
    ) -> Answer<()> {
        if from == 0 || from < self.first || self.first + self.rows.len() as u64 == 0 {
            *self = Self::begin(tree, directory()?)?;
        }
        for number in from.. {
            while self.first + (self.rows.len() as u64) <= number {
                self.drop_before(from);
                match self.fetch(tree, wanted) {
                    Ok(true) => {}
                    Err(refusal) if number == from => return Err(refusal),
                    _ => return Ok(()),
                }
            }
            if add(&self.rows[(number - self.first) as usize], number + 1) {
                break;
            }
        }
        Ok(())
    }

    fn drop_before(&mut self, number: u64) {
        let count = self.rows.len().min((number - self.first) as usize);
        self.rows.drain(..count);
        self.first += count as u64;
    }

    fn begin(tree: &Tree, directory: Directory) -> Answer<Self> {
        let row = |name: OsString, directory: &Directory| -> Answer<Row> {
            Ok(Row::new(
                name,
                tree.ownership
                    .withheld(tree.inode(directory)?, FileType::Directory),
            ))
        };
        let mut listing = Self {
            rows: [
                row(".".into(), &directory)?,
                row("..".into(), &directory.parent())?,
            ]
            .into(),
            ..Self::default()
        };
        let (folders, cameras) = match directory {
            Directory::Camera(camera) => (tree.view.days(&camera)?, tree.view.cameras(&camera)?),
            Directory::Folder(folder) if folder.is_leaf() => {
                listing.frames = Some(FrameRows {
                    folder,
                    frames: None,
                    last: None,
                    batch: BATCH.start,
                    allowance: Some(ALLOWANCE),
                });
                return Ok(listing);
            }
            Directory::Folder(folder) => (folder.refreshed()?.children()?, Vec::new()),
        };
        for folder in folders {
            listing.rows.push_back(row(
                folder.name().into(),
                &Directory::Folder(folder.clone()),
            )?);
            if tree.videos.is_some() && folder.is_leaf() && !folder.is_empty()? {
                let attr = tree
                    .ownership
                    .withheld(inode::of_video(&folder), FileType::RegularFile);
                listing.rows.push_back(Row {
                    video: Some(folder.clone()),
                    ..Row::new(folder.name() + video::SUFFIX, attr)
                });
            }
        }
        for camera in cameras {
            let name = camera.name.file_name().unwrap_or_default().to_owned();
            listing
                .rows
                .push_back(row(name, &Directory::Camera(camera))?);
        }
        Ok(listing)
    }

    /// Appends more rows, if there are any.
    fn fetch(&mut self, tree: &Tree, wanted: bool) -> Answer<bool> {
        let Some(frames) = &mut self.frames else {
            return Ok(false);
        };
        // After a failure, most likely a recording that was just deleted, go on with what there is now.
        let rows = frames
            .fetch(tree, wanted)
            .or_else(|_| frames.fetch(tree, wanted))?;
        let any = !rows.is_empty();
        self.rows.extend(rows);
        Ok(any)
    }
}

impl FrameRows {
    fn fetch(&mut self, tree: &Tree, wanted: bool) -> Answer<Vec<Row>> {
        let mut frames = self
            .frames
            .take()
            .map_or_else(|| self.folder.refreshed()?.frames(self.last), Ok)?;
        let (zone, mut rows, mut last) = (&tree.view.options.zone, Vec::new(), self.last);
        if self.allowance.is_some() || wanted {
            frames.prepare()?;
            let start = Instant::now();
            for (frame, header) in frames.next_inspected(self.batch)? {
                rows.push(Row::new(
                    frame.name(zone),
                    tree.attr_with(&frame, header.as_ref())?,
                ));
                last = Some(frame.key());
            }
            self.allowance = self.allowance.and_then(|left| {
                (left + ALLOWANCE_EACH * rows.len() as u32).checked_sub(start.elapsed())
            });
            self.batch = BATCH.end.min(2 * self.batch);
        } else {
            for frame in frames.next_batch(BATCH.start)? {
                rows.push(Row::new(
                    frame.name(zone),
                    tree.ownership
                        .withheld(inode::of_frame(&frame)?, FileType::RegularFile),
                ));
                last = Some(frame.key());
            }
        }
        (self.frames, self.last) = (Some(frames), last);
        Ok(rows)
    }
}
