//! An open directory.
//!
//! It lists the folder as it was when the listing began, so nothing is repeated or skipped while the
//! archive changes. A frame's size needs its header, and sizes given here save a lookup for each file.
//! But on a spinning disk or a share each header is a seek, wasted if only names are wanted. So headers
//! are read only where they are cheap, and else names go out alone. A listing that may lack a name ends as
//! [`incomplete`](super::incomplete) describes.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fuser::{FileType, INodeNo};

use super::attr::Attr;
use super::generated::Generated;
use super::incomplete::MARKER;
use super::inode;
use super::refusal::Answer;
use super::selections::SelectedFolder;
use super::tree::{Directory, Tree};
use crate::recording::Loss;
use crate::video;
use crate::view::{self, Depth, Item, View, Walk};
use crate::viewer::ViewerItem;

pub struct DirEntry {
    pub name: OsString,
    pub attr: Attr,
    pub hashed: Option<Hashed>,
    made: Instant,
}

/// What an entry stands for whose inode number may be a hash.
#[derive(Clone)]
pub enum Hashed {
    File(Arc<Generated>),
    Folder(SelectedFolder),
}

impl DirEntry {
    fn new(name: impl Into<OsString>, attr: Attr) -> Self {
        Self {
            name: name.into(),
            attr,
            hashed: None,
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
    frames: Option<Walk>,
    /// The loss because of which it may lack a name.
    incomplete: Option<Loss>,
    /// Whether the last row has been added.
    has_ended: bool,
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
            while self.end() <= number && !self.has_ended {
                self.drop_before(from);
                self.add_more(tree, ino);
            }
            if self.end() <= number {
                // A reply holds either rows or an error, so the error waits for the next request.
                let loss = self.incomplete.as_ref().filter(|_| number == from);
                return loss.map_or(Ok(()), |loss| Err(tree.refusal_for(loss)));
            }
            if add(&self.rows[(number - self.first) as usize], number + 1) {
                break;
            }
        }
        Ok(())
    }

    /// Whether it has frames that are still to come.
    pub fn is_unfinished(&self) -> bool {
        self.frames.is_some()
    }

    /// Whether it can go on at the row of this number without beginning anew.
    pub fn continues_at(&self, number: u64) -> bool {
        number > 0 && (self.first..=self.end()).contains(&number)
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
        // The kernel counts no lookup for these two.
        listing.rows.iter_mut().for_each(|row| row.hashed = None);
        match directory {
            Directory::Camera(view, camera) => {
                listing.add_viewer_items(tree, tree.viewer_items(&view, &camera).to_vec())?;
                listing.add_entries(tree, &view, view.list(&camera)?)?;
                if view.is_flat() {
                    listing.frames = Some(view.walk(&camera, Depth::Sizes)?);
                }
            }
            Directory::Folder(folder) if folder.is_leaf() => {
                listing.frames = Some(folder.walk(Depth::Sizes))
            }
            Directory::Folder(folder) => {
                listing.add_entries(tree, &folder.view, folder.refreshed()?.list()?)?
            }
            Directory::Viewer(directory) => {
                let entries = tree.viewer()?.list(&directory)?;
                listing.incomplete = entries.incomplete;
                listing.add_viewer_items(tree, entries.items)?;
            }
        }
        Ok(listing)
    }

    fn add_entries(&mut self, tree: &Tree, view: &Arc<View>, entries: view::Listing) -> Answer<()> {
        self.incomplete = entries.incomplete;
        for folder in entries.folders {
            self.add_directory(tree, folder.name(), &Directory::Folder(folder.clone()))?;
            if let Some(style) = tree.videos
                && folder.is_leaf()
                && let folder = folder.opened()
                && !folder.is_empty()?
            {
                let name = folder.name() + video::SUFFIX;
                self.add_generated(tree, name, Generated::video(folder, style));
            }
        }
        for camera in entries.cameras {
            let name = camera.name.file_name().unwrap_or_default().to_owned();
            self.add_directory(tree, name, &Directory::Camera(Arc::clone(view), camera))?;
        }
        Ok(())
    }

    fn add_viewer_items(&mut self, tree: &Tree, items: Vec<ViewerItem>) -> Answer<()> {
        for item in items {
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
        row.hashed = Some(Hashed::File(file));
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
        let mut row = DirEntry::new(name, attr);
        row.hashed = Some(Hashed::Folder(tree.place(directory)?));
        self.rows.push_back(row);
        Ok(())
    }

    /// Adds the next batch of frames, or else ends the listing.
    fn add_more(&mut self, tree: &Tree, ino: INodeNo) {
        let Some(items) = self.frames.as_mut().and_then(Walk::step) else {
            (self.frames, self.has_ended) = (None, true);
            if self
                .incomplete
                .as_ref()
                .is_some_and(|loss| loss.kind.may_come_back())
            {
                self.rows
                    .push_back(DirEntry::new(MARKER, tree.marker_attr(ino)));
            }
            return;
        };
        for item in items {
            match item {
                Item::Frame(frame, info) => {
                    let attr = match info {
                        Some(_) => tree.attr_with(&frame, info),
                        None => tree
                            .ownership
                            .withheld(inode::of_frame(&frame), FileType::RegularFile),
                    };
                    self.rows
                        .push_back(DirEntry::new(frame.name(&tree.view.options.zone), attr));
                }
                Item::Loss(loss) if loss.kind.fails_folder() => {
                    _ = self.incomplete.get_or_insert(loss)
                }
                _ => {}
            }
        }
    }
}
