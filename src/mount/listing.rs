//! An open directory.
//!
//! It lists the folder as it was when the listing began, so nothing is repeated or skipped while the
//! archive changes. A frame's size needs its header, and sizes given here save a lookup for each file.
//! But on a spinning disk or a share each header is a seek, wasted if only names are wanted. So headers
//! are read while they prove cheap; after that names go out alone, until someone asks about one.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::time::{Duration, Instant};

use fuser::{FileType, INodeNo};

use super::attr::Attr;
use super::generated::Generated;
use super::inode;
use super::refusal::Answer;
use super::tree::{Directory, Tree};
use crate::recording::Extent;
use crate::video;
use crate::view::{Folder, Frames, Inspected, Key};
use crate::viewer::Item;

/// Frames fetched at once. It starts small, so that a slow source is found out early.
const BATCH: std::ops::Range<usize> = 64..1024;

/// What headers that nobody asked for may cost: this much at first, and this much more for each. A
/// solid-state disk takes a tenth of that, a spinning one several times more.
const ALLOWANCE: Duration = Duration::from_millis(30);
const ALLOWANCE_EACH: Duration = Duration::from_micros(100);

pub struct Row {
    pub name: OsString,
    pub attr: Attr,
    pub generated: Option<Generated>,
    made: Instant,
}

impl Row {
    fn new(name: impl Into<OsString>, attr: Attr) -> Self {
        Self {
            name: name.into(),
            attr,
            generated: None,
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
        ino: INodeNo,
        from: u64,
        wanted: bool,
        mut add: impl FnMut(&Row, u64) -> bool,
    ) -> Answer<()> {
        if from == 0 || from < self.first || self.end() == 0 {
            *self = tree.follow(ino, || Self::begin(tree, tree.directory(ino)?))?;
        }
        for number in from.. {
            while self.end() <= number {
                self.drop_before(from);
                let Some(frames) = &mut self.frames else {
                    return Ok(());
                };
                match tree.follow(ino, || frames.fetch(tree, wanted)) {
                    Ok(rows) if !rows.is_empty() => self.rows.extend(rows),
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

    fn end(&self) -> u64 {
        self.first + self.rows.len() as u64
    }

    fn drop_before(&mut self, number: u64) {
        let count = self.rows.len().min((number - self.first) as usize);
        self.rows.drain(..count);
        self.first += count as u64;
    }

    fn begin(tree: &Tree, directory: Directory) -> Answer<Self> {
        let mut listing = Self::default();
        listing.add_directory(tree, ".", &directory)?;
        listing.add_directory(tree, "..", &tree.parent(&directory))?;
        listing.add_viewer_items(tree, &directory)?;
        match directory {
            Directory::Camera(camera) => {
                listing.add_folders(tree, tree.view.days(&camera)?)?;
                for child in tree.view.cameras(&camera)? {
                    let name = child.name.file_name().unwrap_or_default().to_owned();
                    listing.add_directory(tree, name, &Directory::Camera(child))?;
                }
            }
            Directory::Folder(folder) if folder.is_leaf() => {
                listing.frames = Some(FrameRows {
                    folder,
                    frames: None,
                    last: None,
                    batch: BATCH.start,
                    allowance: Some(ALLOWANCE),
                });
            }
            Directory::Folder(folder) => {
                listing.add_folders(tree, folder.refreshed()?.children()?)?
            }
            Directory::Viewer(_) => {}
        }
        Ok(listing)
    }

    fn add_folders(&mut self, tree: &Tree, folders: Vec<Folder>) -> Answer<()> {
        for folder in folders {
            self.add_directory(tree, folder.name(), &Directory::Folder(folder.clone()))?;
            if tree.videos.is_some() && folder.is_leaf() && !folder.is_empty()? {
                let name = folder.name() + video::SUFFIX;
                self.add_generated(tree, name, Generated::Video(folder));
            }
        }
        Ok(())
    }

    fn add_viewer_items(&mut self, tree: &Tree, directory: &Directory) -> Answer<()> {
        for item in tree.viewer_items(directory)? {
            let files = tree.viewer_files()?;
            let name = files.viewer.name(&item)?;
            match item {
                Item::Directory(folder) => {
                    self.add_directory(tree, name, &Directory::Viewer(folder))?;
                }
                Item::File(file) => {
                    self.add_generated(tree, name, Generated::Viewer(files.version(file)?));
                }
            }
        }
        Ok(())
    }

    fn add_generated(&mut self, tree: &Tree, name: String, file: Generated) {
        let attr = tree.ownership.withheld(file.inode(), FileType::RegularFile);
        let mut row = Row::new(name, attr);
        row.generated = Some(file);
        self.rows.push_back(row);
    }

    fn add_directory(
        &mut self,
        tree: &Tree,
        name: impl Into<OsString>,
        directory: &Directory,
    ) -> Answer<()> {
        let attr = tree
            .ownership
            .withheld(tree.inode(directory)?, FileType::Directory);
        self.rows.push_back(Row::new(name, attr));
        Ok(())
    }
}

impl FrameRows {
    fn fetch(&mut self, tree: &Tree, wanted: bool) -> Answer<Vec<Row>> {
        let mut frames = match self.frames.take() {
            Some(frames) => frames,
            None => self.folder.refreshed()?.frames(self.last)?,
        };
        let zone = &tree.view.options.zone;
        let mut rows = Vec::new();
        let mut last = self.last;
        if self.allowance.is_some() || wanted {
            // Once headers have proved cheap, all of them will be read.
            let extent = if wanted || self.batch == BATCH.end {
                self.folder.extent_of_listing()
            } else {
                Extent::Asked
            };
            frames.prepare()?;
            let start = Instant::now();
            for Inspected { frame, detail } in frames.next_inspected(self.batch, extent)? {
                rows.push(Row::new(frame.name(zone), tree.attr_with(&frame, detail)));
                last = Some(frame.key());
            }
            if let Some(left) = self.allowance {
                self.allowance =
                    (left + ALLOWANCE_EACH * rows.len() as u32).checked_sub(start.elapsed());
            }
            if rows.is_empty() && self.allowance.take().is_some() {
                self.folder.keep_headers();
            }
            self.batch = BATCH.end.min(2 * self.batch);
        } else {
            for frame in frames.next_batch(BATCH.start)? {
                let attr = tree
                    .ownership
                    .withheld(inode::of_frame(&frame), FileType::RegularFile);
                rows.push(Row::new(frame.name(zone), attr));
                last = Some(frame.key());
            }
        }
        self.frames = Some(frames);
        self.last = last;
        Ok(rows)
    }
}
