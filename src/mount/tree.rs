//! The view by inode number: lookups, attributes and reads.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::time::SystemTime;

use fuser::{Errno, INodeNo};

use super::ahead::Ahead;
use super::attr::{Attr, Ownership};
use super::changes::{Changes, State};
use super::generated::Generated;
use super::inode::{self, Inodes, Node};
use super::refusal::{Answer, Refusal};
use super::videos::Videos;
use super::viewer::ViewerFiles;
use crate::archive::Camera;
use crate::format::Time;
use crate::recording::Detail;
use crate::support::problem::digest;
use crate::video::{self, Style};
use crate::view::{Folder, Frame, Period, View};
use crate::viewer::{self, Viewer};

/// What a directory's inode stands for.
#[derive(Clone)]
pub enum Directory {
    Camera(Arc<Camera>),
    Folder(Folder),
    Viewer(viewer::Directory),
}

pub struct Tree {
    pub view: Arc<View>,
    pub ownership: Ownership,
    pub videos: Option<Videos>,
    pub viewer: Option<ViewerFiles>,
    pub ahead: Arc<Ahead>,
    /// What the mount was asked to show.
    pub request: String,
    pub inodes: Inodes,
    changes: Changes,
}

impl Tree {
    pub fn new(
        view: Arc<View>,
        ownership: Ownership,
        video: Option<Style>,
        viewer: Option<Viewer>,
        request: String,
    ) -> Self {
        Self {
            ahead: Arc::new(Ahead::new(Arc::clone(&view))),
            view,
            ownership,
            videos: video.map(Videos::new),
            viewer: viewer.map(ViewerFiles::new),
            request,
            inodes: Inodes::default(),
            changes: Changes::default(),
        }
    }

    /// Writes what was learnt, and drops old descriptors and idle tables.
    pub fn tidy(&self) {
        self.view.archive.store.catalog.flush();
        self.view.archive.store.close_old_files();
        if let Some(videos) = &self.videos {
            videos.drop_idle_tables();
        }
    }

    pub fn directory(&self, ino: INodeNo) -> Answer<Directory> {
        let camera = |id: u32| self.view.archive.camera(id).ok_or(Errno::ESTALE);
        match self.inodes.node(ino)? {
            Node::Camera(id) => Ok(Directory::Camera(camera(id)?)),
            Node::Folder(id, period) => {
                Ok(Directory::Folder(self.view.folder(&camera(id)?, period)?))
            }
            Node::ViewerFolder(id, day) => Ok(Directory::Viewer(match (id, day) {
                (None, _) => viewer::Directory::Data,
                (Some(id), None) => viewer::Directory::Camera(camera(id)?),
                (Some(id), Some(day)) => viewer::Directory::Day(camera(id)?, day),
            })),
            Node::Frame(..) | Node::Video | Node::ViewerFile => Err(Errno::ENOTDIR.into()),
        }
    }

    /// The top is its own parent.
    pub fn parent(&self, directory: &Directory) -> Directory {
        match directory {
            Directory::Camera(camera) => {
                Directory::Camera(Arc::clone(camera.parent.as_ref().unwrap_or(camera)))
            }
            Directory::Folder(folder) => match folder.parent() {
                Some(parent) => Directory::Folder(parent),
                None => Directory::Camera(Arc::clone(&folder.camera)),
            },
            Directory::Viewer(directory) => match directory.parent() {
                Some(parent) => Directory::Viewer(parent),
                None => Directory::Camera(self.view.archive.root()),
            },
        }
    }

    pub fn inode(&self, directory: &Directory) -> Answer<INodeNo> {
        Ok(match directory {
            Directory::Camera(camera) => inode::of_camera(camera.id),
            Directory::Folder(folder) => self.inodes.of_folder(folder.camera.id, folder.period)?,
            Directory::Viewer(directory) => inode::of_viewer_folder(directory),
        })
    }

    /// Gives `answer` about `ino` again if a change of its camera came in between.
    pub fn follow<T>(&self, ino: INodeNo, mut answer: impl FnMut() -> Answer<T>) -> Answer<T> {
        let camera = self.camera_of(ino).ok_or(Errno::ESTALE)?;
        self.view.follow(&camera, || match answer() {
            Err(Refusal::Problem(problem)) => Err(problem),
            other => Ok(other),
        })?
    }

    fn camera_of(&self, ino: INodeNo) -> Option<Arc<Camera>> {
        match self.inodes.node(ino).ok()? {
            Node::Camera(id) | Node::Folder(id, _) | Node::ViewerFolder(Some(id), _) => {
                self.view.archive.camera(id)
            }
            Node::ViewerFolder(None, _) => Some(self.view.archive.root()),
            Node::ViewerFile => match self.viewer.as_ref()?.file(ino).ok()?.camera() {
                Some(camera) => Some(Arc::clone(camera)),
                None => Some(self.view.archive.root()),
            },
            Node::Frame(serial, _) => self.view.archive.owner(serial),
            Node::Video => Some(self.videos.as_ref()?.place(ino)?.camera),
        }
    }

    pub fn lookup(&self, parent: INodeNo, name: &OsStr) -> Answer<Attr> {
        // The kernel asks for these two to revive a file handle whose inode it has forgotten.
        if name == "." {
            return self.revive(parent);
        }
        let parent = self.directory(parent)?;
        if name == ".." {
            return self.directory_attr(&self.parent(&parent));
        }
        let text = name.to_str().unwrap_or_default();
        if let Directory::Folder(folder) = &parent
            && folder.is_leaf()
        {
            return self.frame_attr(&folder.frame(text)?.ok_or(Errno::ENOENT)?);
        }
        if let Directory::Camera(camera) = &parent
            && let Some(child) = self.view.camera(camera, name)?
        {
            return self.directory_attr(&Directory::Camera(child));
        }
        if let Some(attr) = self.look_up_in_viewer(&parent, text)? {
            return Ok(attr);
        }
        let folder = |name: &str| -> Answer<Folder> {
            let found = match &parent {
                Directory::Camera(camera) => self.view.day(camera, name)?,
                Directory::Folder(folder) => folder.child(name)?,
                Directory::Viewer(_) => None,
            };
            Ok(found.ok_or(Errno::ENOENT)?)
        };
        if self.videos.is_some()
            && let Some(stem) = text.strip_suffix(video::SUFFIX)
        {
            let folder = folder(stem)?.refreshed()?;
            if !folder.is_leaf() || folder.is_empty()? {
                return Err(Errno::ENOENT.into());
            }
            return self.look_up_generated(Generated::Video(folder));
        }
        self.directory_attr(&Directory::Folder(folder(text)?))
    }

    pub fn attr(&self, ino: INodeNo) -> Answer<Attr> {
        match self.inodes.node(ino)? {
            Node::Camera(_) | Node::Folder(..) | Node::ViewerFolder(..) => {
                self.directory_attr(&self.directory(ino)?)
            }
            Node::ViewerFile => self.viewer_files()?.attr(ino, &self.ownership),
            Node::Frame(serial, offset) => {
                self.frame_attr(&self.view.locate(serial, offset)?.ok_or(Errno::ESTALE)?)
            }
            Node::Video => {
                let videos = self.videos.as_ref().ok_or(Errno::ESTALE)?;
                videos.attr(ino, &self.ownership)
            }
        }
    }

    pub fn directory_attr(&self, directory: &Directory) -> Answer<Attr> {
        let archive = &self.view.archive;
        let (modified, subfolders, state) = match directory {
            Directory::Folder(folder) => {
                let changed = archive.changed(&folder.camera, &folder.period.surroundings())?;
                (
                    folder.modified(),
                    folder.children()?.len(),
                    State {
                        entries: folder.version(),
                        changed,
                    },
                )
            }
            Directory::Viewer(folder) => {
                let modified = self.viewer_files()?.viewer.modified(folder)?;
                let ino = self.inode(directory)?;
                return Ok(self.ownership.uncounted_folder(ino, modified));
            }
            Directory::Camera(camera) if !camera.is_entered() => {
                let guess = archive.guess(camera)?;
                let ino = self.inode(directory)?;
                return Ok(self
                    .ownership
                    .folder(ino, guess.modified, guess.changed, None));
            }
            Directory::Camera(camera) => {
                let (days, cameras) = (self.view.days(camera)?, self.view.cameras(camera)?);
                let modified = match days.last() {
                    Some(last) => last.modified(),
                    None => archive.modified(camera)?,
                };
                let periods: Vec<Period> = days.iter().map(|day| day.period).collect();
                let ids: Vec<u32> = cameras.iter().map(|camera| camera.id).collect();
                let changed = archive.changed(camera, &Time::VALID)?;
                let has_viewer = !self.viewer_items(directory)?.is_empty();
                (
                    modified,
                    days.len() + cameras.len() + usize::from(has_viewer),
                    State {
                        entries: digest((periods, ids)),
                        changed,
                    },
                )
            }
        };
        let ino = self.inode(directory)?;
        let changed = self.changes.ctime(ino, state, SystemTime::now());
        Ok(self
            .ownership
            .folder(ino, modified, changed, Some(subfolders)))
    }

    fn frame_attr(&self, frame: &Frame) -> Answer<Attr> {
        Ok(self.attr_with(frame, self.ahead.detail(frame)?))
    }

    pub fn attr_with(&self, frame: &Frame, detail: Option<Detail>) -> Attr {
        let ino = inode::of_frame(frame);
        let time = frame.time;
        match detail {
            Some(detail) => self
                .ownership
                .frame(ino, time, self.view.file_size(frame, &detail)),
            None => self.ownership.broken_frame(ino, time, frame.size_bound()),
        }
    }

    /// Calls `send` with these bytes of the file, or as many as it has. See `Reader::lend` for what
    /// `send` may do with them.
    pub fn read(&self, ino: INodeNo, bytes: Range<u64>, send: impl FnOnce(&[u8])) -> Answer<()> {
        match (self.inodes.node(ino)?, &self.videos) {
            (Node::Frame(serial, offset), _) => {
                let frame = self.view.locate(serial, offset)?.ok_or(Errno::EIO)?;
                self.ahead.note_served(&frame);
                let reader = frame.recording.reader()?;
                let picture = reader.picture_for(frame.entry, bytes.clone())?;
                let mut content = self.view.content(&frame, &reader, picture)?;
                if bytes.end >= content.len() {
                    self.ahead.finished(&frame);
                    // That may have waited, and the check must be fresh.
                    content = self
                        .view
                        .content(&frame, &reader, reader.picture(frame.entry)?)?;
                }
                Ok(content.lend(bytes, send)?)
            }
            (Node::Video, Some(videos)) => videos.read(ino, bytes, &self.ahead, send),
            (Node::ViewerFile, _) => self.viewer_files()?.read(ino, bytes, send),
            _ => Err(Errno::EISDIR.into()),
        }
    }

    /// The extended attributes that have a value.
    pub fn xattrs(&self, ino: INodeNo) -> Answer<Vec<Xattr>> {
        let Node::Frame(serial, offset) = self.inodes.node(ino)? else {
            return Ok(Vec::new());
        };
        let frame = self.view.locate(serial, offset)?.ok_or(Errno::ESTALE)?;
        let mut all = Vec::new();
        let mut add = |name: &'static str, value: &[u8]| {
            if !value.is_empty() {
                all.push(Xattr {
                    name,
                    value: value.to_vec(),
                });
            }
        };
        add(
            "user.sdj.source",
            frame.recording.name().as_os_str().as_bytes(),
        );
        add("user.sdj.offset", offset.to_string().as_bytes());
        if self.view.archive.clock.is_some() {
            add("user.sdj.recorded", frame.recorded().as_bytes());
        }
        if let Some(detail) = frame.detail()? {
            let cells = detail.motion.cells(self.view.options.selection.bit_order);
            add("user.sdj.motion", cells.names().join(",").as_bytes());
            add(
                "user.sdj.triggers",
                detail.triggers.names().join(",").as_bytes(),
            );
        }
        Ok(all)
    }
}

pub struct Xattr {
    pub name: &'static str,
    pub value: Vec<u8>,
}
