//! An open directory.
//!
//! It lists the folder as it was when the listing began, so nothing is repeated or skipped while the
//! archive changes. A frame's size needs its header, and sizes given here save a lookup for each file.
//! But on a spinning disk or a share each header is a seek, wasted if only names are wanted. So headers
//! are read only where they are cheap, and else names go out alone.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fuser::{FileType, INodeNo};

use super::attr::Attr;
use super::generated::Generated;
use super::inode;
use super::refusal::Answer;
use super::sign::SIGN;
use super::tree::{Directory, Tree};
use crate::recording::Loss;
use crate::view::{DescribedFrame, Folder, Frame, FrameCursor};
use crate::viewer::ViewerItem;
use crate::{recording, video};

/// So many frames are listed at once. The first batch is small, because its headers are read even from
/// a slow disk: that is what measures the disk.
const BATCH: usize = 1024;
const FIRST_BATCH: usize = 64;

pub struct DirEntry {
    pub name: OsString,
    pub attr: Attr,
    pub generated: Option<Arc<Generated>>,
    made: Instant,
}

impl DirEntry {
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
    rows: VecDeque<DirEntry>,
    first: u64,
    /// The frames that are still to come, if this is a folder of frames.
    frames: Option<FrameCursor>,
    has_listed_frames: bool,
    /// Why it may lack a name. It then ends with the sign.
    obstacle: Option<Loss>,
}

impl Listing {
    /// Offers `add` the rows from number `from` on, each with the number of the next, until it returns
    /// true for full.
    pub fn read(
        &mut self,
        tree: &Tree,
        ino: INodeNo,
        from: u64,
        mut add: impl FnMut(&DirEntry, u64) -> bool,
    ) -> Answer<()> {
        if from == 0 || from < self.first || self.end() == 0 {
            *self = Self::begin(tree, tree.directory(ino)?)?;
        }
        for number in from.. {
            while self.end() <= number {
                self.drop_before(from);
                match self.next_rows(tree, ino) {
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
                let footage = tree.view.footage(&camera)?;
                let (days, cameras) = (footage.days()?, tree.view.cameras(&camera)?);
                listing.obstacle = footage.obstacle(&days, &cameras);
                listing.add_folders(tree, days)?;
                for child in cameras {
                    let name = child.name.file_name().unwrap_or_default().to_owned();
                    listing.add_directory(tree, name, &Directory::Camera(child))?;
                }
            }
            Directory::Folder(folder) if folder.is_leaf() => {
                listing.frames = Some(folder.frames()?)
            }
            Directory::Folder(folder) => {
                let folder = folder.refreshed()?;
                let children = folder.children()?;
                listing.obstacle = folder.footage().obstacle(&children, &[]);
                listing.add_folders(tree, children)?;
            }
            Directory::Viewer(_) => {}
        }
        Ok(listing)
    }

    fn add_folders(&mut self, tree: &Tree, folders: Vec<Folder>) -> Answer<()> {
        for folder in folders {
            self.add_directory(tree, folder.name(), &Directory::Folder(folder.clone()))?;
            if let Some(style) = tree.videos
                && folder.is_leaf()
                && !folder.is_empty()?
            {
                let name = folder.name() + video::SUFFIX;
                self.add_generated(tree, name, Generated::video(folder, style));
            }
        }
        Ok(())
    }

    fn add_viewer_items(&mut self, tree: &Tree, directory: &Directory) -> Answer<()> {
        for item in tree.viewer_items(directory)? {
            let viewer = tree.viewer()?;
            let name = viewer.name(&item)?;
            match item {
                ViewerItem::Directory(folder) => {
                    self.add_directory(tree, name, &Directory::Viewer(folder))?;
                }
                ViewerItem::File(file) => {
                    self.add_generated(tree, name, Generated::of_viewer(viewer, file)?);
                }
            }
        }
        Ok(())
    }

    fn add_generated(&mut self, tree: &Tree, name: String, file: Arc<Generated>) {
        let attr = tree.ownership.withheld(file.ino, FileType::RegularFile);
        let mut row = DirEntry::new(name, attr);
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
        self.rows.push_back(DirEntry::new(name, attr));
        Ok(())
    }

    /// There are none at the end.
    fn next_rows(&mut self, tree: &Tree, ino: INodeNo) -> Answer<Vec<DirEntry>> {
        let mut rows = self.next_frames(tree)?;
        if let Some(loss) = self.obstacle.take_if(|_| rows.is_empty()) {
            tree.explain(&loss);
            tree.signs.note_listed(ino);
            let attr = tree
                .ownership
                .withheld(inode::OF_SIGN, FileType::RegularFile);
            rows.push(DirEntry::new(SIGN, attr));
        }
        Ok(rows)
    }

    fn next_frames(&mut self, tree: &Tree) -> Answer<Vec<DirEntry>> {
        let Some(frames) = &mut self.frames else {
            return Ok(Vec::new());
        };
        let is_first = !std::mem::replace(&mut self.has_listed_frames, true);
        let count = if is_first { FIRST_BATCH } else { BATCH };
        let rows = frames.next_batch(count, |frames| {
            if is_first || are_headers_cheap(&frames)? {
                with_attributes(tree, frames)
            } else {
                Ok(names_alone(tree, &frames))
            }
        })?;
        // A recording that this batch had to do without may be back by the next.
        if self.obstacle.is_none() {
            self.obstacle = frames.folder.obstacle_to_frames();
        }
        if rows.len() < count {
            self.frames = None;
        }
        Ok(rows)
    }
}

fn are_headers_cheap(frames: &[Frame]) -> recording::Result<bool> {
    for frame in frames.first().into_iter().chain(frames.last()) {
        if !frame.recording.is_header_cheap(frame.entry)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn with_attributes(tree: &Tree, frames: Vec<Frame>) -> recording::Result<Vec<DirEntry>> {
    let zone = &tree.view.options.zone;
    let entry = |DescribedFrame { frame, info }| {
        DirEntry::new(frame.name(zone), tree.attr_with(&frame, info))
    };
    Ok(Frame::describe(frames)?.into_iter().map(entry).collect())
}

fn names_alone(tree: &Tree, frames: &[Frame]) -> Vec<DirEntry> {
    let entry = |frame: &Frame| {
        let attr = tree
            .ownership
            .withheld(inode::of_frame(frame), FileType::RegularFile);
        DirEntry::new(frame.name(&tree.view.options.zone), attr)
    };
    frames.iter().map(entry).collect()
}
