//! The view by inode number: lookups and attributes.

use std::ffi::OsStr;
use std::sync::Arc;
use std::time::SystemTime;

use fuser::{Errno, INodeNo};

use super::ahead::Ahead;
use super::attr::{Attr, Ownership};
use super::changes::{Changes, FolderState};
use super::generated::{Generated, GeneratedFiles};
use super::inode::{self, Inodes, Node};
use super::refusal::{Answer, Refusal};
use super::selections::{SelectedFolder, Selections};
use crate::archive::Camera;
use crate::format::Time;
use crate::recording::{self, FrameInfo};
use crate::support::problem::digest;
use crate::video::{self, Style};
use crate::view::{Folder, Frame, Period, View};
use crate::viewer::{self, Viewer, ViewerItem};

/// What a directory's inode stands for.
#[derive(Clone)]
pub enum Directory {
    Camera(Arc<View>, Arc<Camera>),
    Folder(Folder),
    Viewer(viewer::DataDirectory),
}

pub struct Tree {
    pub view: Arc<View>,
    pub ownership: Ownership,
    pub videos: Option<Style>,
    viewer: Option<Arc<Viewer>>,
    pub selections: Selections,
    pub generated: GeneratedFiles,
    pub ahead: Arc<Ahead>,
    /// What the mount was asked to show.
    pub request: String,
    pub inodes: Inodes,
    changes: Changes,
}

/// Whether `camera` is the top of the mount in this view, and not that of a selection.
fn is_top(view: &View, camera: &Camera) -> bool {
    camera.parent.is_none() && !view.is_narrowed()
}

impl Tree {
    pub fn new(
        view: Arc<View>,
        ownership: Ownership,
        videos: Option<Style>,
        viewer: Option<Viewer>,
        selections: Selections,
        request: String,
    ) -> Self {
        Self {
            ahead: Arc::new(Ahead::new(Arc::clone(&view))),
            view,
            ownership,
            videos,
            viewer: viewer.map(Arc::new),
            selections,
            generated: GeneratedFiles::default(),
            request,
            inodes: Inodes::default(),
            changes: Changes::default(),
        }
    }

    /// Writes what was learnt to the catalog, and lets go of old descriptors and deleted recordings.
    pub fn tidy(&self) {
        self.view.forget_departed();
        self.view.archive.store.catalog.flush();
        self.view.archive.store.files.close_old();
    }

    pub fn viewer(&self) -> Answer<&Arc<Viewer>> {
        Ok(self.viewer.as_ref().ok_or(Errno::ESTALE)?)
    }

    /// What the viewer adds to the folder of `camera`.
    pub fn viewer_items(&self, view: &View, camera: &Camera) -> &'static [ViewerItem] {
        match self.viewer.is_some() && is_top(view, camera) {
            true => &ViewerItem::TOP,
            false => &[],
        }
    }

    pub fn directory(&self, ino: INodeNo) -> Answer<Directory> {
        let camera = |id: u32| self.view.archive.camera(id).ok_or(Errno::ESTALE);
        let (view, ino) = match self.inodes.node(ino)? {
            Node::InSelection => self.selections.get(ino)?,
            _ => (Arc::clone(&self.view), ino),
        };
        match self.inodes.node(ino)? {
            Node::Camera(id) => Ok(Directory::Camera(view, camera(id)?)),
            Node::Folder(id, period) => Ok(Directory::Folder(view.folder(&camera(id)?, period)?)),
            Node::InSelection => Err(Errno::ESTALE.into()),
            Node::ViewerFolder(id, day) => Ok(Directory::Viewer(match (id, day) {
                (None, _) => viewer::DataDirectory::Data,
                (Some(id), None) => viewer::DataDirectory::Camera(camera(id)?),
                (Some(id), Some(day)) => viewer::DataDirectory::Day(camera(id)?, day),
            })),
            Node::Marker => Err(Errno::EIO.into()),
            Node::Frame(..) | Node::Generated => Err(Errno::ENOTDIR.into()),
        }
    }

    /// The top is its own parent.
    pub fn parent(&self, directory: &Directory) -> Directory {
        match directory {
            Directory::Camera(view, camera) => match &camera.parent {
                Some(parent) => Directory::Camera(Arc::clone(view), Arc::clone(parent)),
                None => self.top(),
            },
            Directory::Folder(folder) => match folder.parent() {
                Some(parent) => Directory::Folder(parent),
                None => Directory::Camera(Arc::clone(&folder.view), Arc::clone(&folder.camera)),
            },
            Directory::Viewer(directory) => match directory.parent() {
                Some(parent) => Directory::Viewer(parent),
                None => self.top(),
            },
        }
    }

    fn top(&self) -> Directory {
        Directory::Camera(Arc::clone(&self.view), self.view.archive.root())
    }

    pub fn inode(&self, directory: &Directory) -> Answer<INodeNo> {
        let (view, ino) = self.place(directory)?;
        Ok(inode::in_view(&view, ino))
    }

    /// Its view, and the inode that it has in the main tree.
    pub fn place(&self, directory: &Directory) -> Answer<SelectedFolder> {
        let (view, ino) = match directory {
            Directory::Camera(view, camera) => (view, inode::of_camera(camera.id)),
            Directory::Folder(folder) => (
                &folder.view,
                self.inodes.of_folder(folder.camera.id, folder.period)?,
            ),
            Directory::Viewer(directory) => (&self.view, inode::of_viewer_folder(directory)),
        };
        Ok((Arc::clone(view), ino))
    }

    fn look_up_directory(&self, directory: &Directory) -> Answer<Attr> {
        let (attr, place) = (self.directory_attr(directory)?, self.place(directory)?);
        self.ahead.note_view(&place.0);
        self.selections.remember(place);
        Ok(attr)
    }

    fn look_up_frame(&self, folder: &Folder, name: &str) -> Answer<Option<Attr>> {
        self.ahead.note_view(&folder.view);
        Ok(folder.frame(name, |frame| {
            self.ahead.lookups.note(&folder.view, &frame)?;
            self.frame_attr(frame)
        })?)
    }

    pub fn lookup(&self, parent: INodeNo, name: &OsStr) -> Answer<Attr> {
        // The kernel asks for these two to revive a file handle whose inode it has forgotten.
        if name == "." {
            return self.revive(parent);
        }
        let directory = self.directory(parent)?;
        if name == ".." {
            return self.look_up_directory(&self.parent(&directory));
        }
        match self.find(&directory, name) {
            Err(Refusal::Errno(Errno::ENOENT)) => self.look_up_missing(parent, &directory, name),
            answer => answer,
        }
    }

    fn find(&self, parent: &Directory, name: &OsStr) -> Answer<Attr> {
        let text = name.to_str().unwrap_or_default();
        if let Directory::Folder(folder) = parent
            && folder.is_leaf()
        {
            return Ok(self.look_up_frame(folder, text)?.ok_or(Errno::ENOENT)?);
        }
        if let Directory::Camera(view, camera) = parent {
            if let Some(child) = view.camera(camera, name)? {
                return self.look_up_directory(&Directory::Camera(Arc::clone(view), child));
            }
            if is_top(view, camera) && text.starts_with('@') {
                let selected = self.selections.view(view, text, &self.ahead)?;
                return self.look_up_directory(&Directory::Camera(selected, Arc::clone(camera)));
            }
            if view.is_flat() {
                for hour in view.hours_for(camera, text)? {
                    if let Some(attr) = self.look_up_frame(&hour, text)? {
                        return Ok(attr);
                    }
                }
            }
        }
        if let Some(attr) = self.look_up_in_viewer(parent, text)? {
            return Ok(attr);
        }
        let folder = |name: &str| -> Answer<Folder> {
            let found = match parent {
                Directory::Camera(view, _) if view.is_flat() => None,
                Directory::Camera(view, camera) => view.day(camera, name)?,
                Directory::Folder(folder) => folder.child(name)?,
                Directory::Viewer(_) => None,
            };
            Ok(found.ok_or(Errno::ENOENT)?)
        };
        if let Some(style) = self.videos
            && let Some(stem) = text.strip_suffix(video::SUFFIX)
        {
            let folder = folder(stem)?.refreshed()?;
            if !folder.is_leaf() || folder.is_empty()? {
                return Err(Errno::ENOENT.into());
            }
            return self.look_up_generated(Generated::video(folder, style));
        }
        self.look_up_directory(&Directory::Folder(folder(text)?))
    }

    fn look_up_in_viewer(&self, parent: &Directory, name: &str) -> Answer<Option<Attr>> {
        let (viewer, directory) = match (&self.viewer, parent) {
            (Some(viewer), Directory::Viewer(directory)) => (viewer, Some(directory)),
            (Some(viewer), Directory::Camera(view, camera)) if is_top(view, camera) => {
                (viewer, None)
            }
            _ => return Ok(None),
        };
        let attr = match viewer.item(directory, name)? {
            Some(ViewerItem::Directory(found)) => self.directory_attr(&Directory::Viewer(found))?,
            Some(ViewerItem::File(found)) => {
                self.look_up_generated(Generated::of_viewer(viewer, found)?)?
            }
            None => return Ok(None),
        };
        Ok(Some(attr))
    }

    fn look_up_generated(&self, file: Arc<Generated>) -> Answer<Attr> {
        self.attr(self.generated.look_up(file)?)
    }

    /// A lookup of the inode itself. A video that has changed since it was forgotten is another file.
    fn revive(&self, ino: INodeNo) -> Answer<Attr> {
        match self.inodes.node(ino)? {
            Node::InSelection => return self.look_up_directory(&self.directory(ino)?),
            Node::Generated => {}
            _ => return self.attr(ino),
        }
        let mut file = self.generated.known.get(ino).ok();
        if let (None, Some(style)) = (&file, self.videos)
            && let Some((view, camera, period)) = self.generated.folder_of_video(ino)
        {
            file = Some(Generated::video(view.folder(&camera, period)?, style));
        }
        self.look_up_generated(file.filter(|file| file.ino == ino).ok_or(Errno::ESTALE)?)
    }

    pub fn attr(&self, ino: INodeNo) -> Answer<Attr> {
        match self.inodes.node(ino)? {
            Node::Camera(_) | Node::Folder(..) | Node::InSelection | Node::ViewerFolder(..) => {
                self.directory_attr(&self.directory(ino)?)
            }
            Node::Frame(serial, offset) => {
                let attr = self
                    .view
                    .with_frame(serial, offset, |frame, _| self.frame_attr(frame))?;
                Ok(attr.ok_or(Errno::ESTALE)?)
            }
            Node::Marker => Ok(self.ownership.uncounted_folder(ino, Time(0))),
            Node::Generated => {
                let file = self.generated.known.get(ino)?;
                let size = self.generated.size(&file)?;
                let attr = self.ownership.generated(ino, file.modified, size);
                Ok(if file.is_provisional() || file.lists_losses() {
                    attr.uncached()
                } else {
                    attr
                })
            }
        }
    }

    pub fn directory_attr(&self, directory: &Directory) -> Answer<Attr> {
        let archive = &self.view.archive;
        let (modified, subfolders, has_failure, entries, changed) = match directory {
            Directory::Folder(folder) => {
                let changed = archive.changed(&folder.camera, &folder.period.surroundings())?;
                let has_failure = folder.footage_in_reach().may_have_failure();
                (
                    folder.modified(),
                    folder.children()?.len(),
                    has_failure,
                    folder.version(),
                    changed,
                )
            }
            Directory::Viewer(folder) => {
                let modified = self.viewer()?.modified(folder)?;
                let ino = self.inode(directory)?;
                return Ok(self.ownership.uncounted_folder(ino, modified));
            }
            Directory::Camera(_, camera) if !camera.is_entered() => {
                let guess = archive.guess(camera)?;
                let ino = self.inode(directory)?;
                return Ok(self
                    .ownership
                    .folder(ino, guess.modified, guess.changed, None));
            }
            Directory::Camera(view, camera) => {
                let footage = view.footage(camera)?;
                let (days, cameras) = (footage.days()?, view.cameras(camera)?);
                let modified = match days.last() {
                    Some(last) => last.modified_once_opened(),
                    None => archive.modified(camera)?,
                };
                let periods: Vec<Period> = days.iter().map(|day| day.period).collect();
                let ids: Vec<u32> = cameras.iter().map(|camera| camera.id).collect();
                let changed = archive.changed(camera, &Time::VALID)?;
                let (day_count, frames) = if view.is_flat() {
                    (0, footage.version())
                } else {
                    (days.len(), 0)
                };
                let subfolders = day_count
                    + cameras.len()
                    + usize::from(!self.viewer_items(view, camera).is_empty());
                (
                    modified,
                    subfolders,
                    footage.may_have_failure(),
                    digest((periods, ids, frames)),
                    changed,
                )
            }
        };
        let ino = self.inode(directory)?;
        let entries = digest((entries, has_failure));
        let changed = self
            .changes
            .ctime(ino, FolderState { entries, changed }, SystemTime::now());
        let mut attr = self
            .ownership
            .folder(ino, modified, changed, Some(subfolders));
        // Whether it lists `unreadable-footage` may take reading indexes to find out. A link count of 1 means "not counted".
        if has_failure {
            attr.file.nlink = 1;
        }
        Ok(attr)
    }

    fn frame_attr(&self, frame: Frame) -> recording::Result<Attr> {
        Ok(self.attr_with(&frame, frame.info()?))
    }

    /// `info` is `None` if the frame's header is broken. It then has the size that the index suggests, so that reading it
    /// is tried and fails.
    pub fn attr_with(&self, frame: &Frame, info: Option<FrameInfo>) -> Attr {
        let (ino, time) = (inode::of_frame(frame), frame.time);
        match info.and_then(|info| self.view.file_size(frame, &info)) {
            Some(size) => self.ownership.frame(ino, time, size),
            None => self
                .ownership
                .frame(ino, time, self.view.likely_file_size(frame))
                .uncached(),
        }
    }
}
