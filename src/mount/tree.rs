//! The view by inode number: lookups, attributes and reads.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::time::Instant;

use fuser::{Errno, INodeNo};

use super::ahead::Ahead;
use super::attr::{Attr, Ownership};
use super::inode::{self, Inodes, Node};
use super::videos::Videos;
use crate::archive::Camera;
use crate::format::Header;
use crate::support::problem::Problem;
use crate::video::{self, Pace};
use crate::view::{Folder, Frame, View};

/// Why a request fails.
#[derive(Debug)]
pub struct Refusal(pub Errno);

pub type Answer<T> = Result<T, Refusal>;

impl From<Errno> for Refusal {
    fn from(errno: Errno) -> Self {
        Self(errno)
    }
}

/// The client gets `EIO` and the log gets the reason.
impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        problem.warn();
        Self(Errno::EIO)
    }
}

/// What a directory's inode stands for.
#[derive(Clone)]
pub enum Directory {
    Camera(Arc<Camera>),
    Folder(Folder),
}

pub struct Tree {
    pub view: Arc<View>,
    pub ownership: Ownership,
    pub videos: Option<Videos>,
    pub ahead: Arc<Ahead>,
    inodes: Inodes,
}

impl Tree {
    pub fn new(view: Arc<View>, ownership: Ownership, video: Option<Pace>) -> Self {
        let ahead = Arc::new(Ahead::new(Arc::clone(&view)));
        Self { view, ownership, videos: video.map(Videos::new), ahead, inodes: Inodes::default() }
    }

    pub fn directory(&self, ino: INodeNo) -> Answer<Directory> {
        let camera = |id: u32| self.view.archive.camera(id).ok_or(Errno::ESTALE);
        match self.inodes.node(ino)? {
            Node::Camera(id) => Ok(Directory::Camera(camera(id)?)),
            Node::Folder(id, period) => Ok(Directory::Folder(self.view.folder(&camera(id)?, period)?)),
            Node::Frame(..) | Node::Video => Err(Errno::ENOTDIR.into()),
        }
    }

    pub fn inode(&self, directory: &Directory) -> Answer<INodeNo> {
        Ok(match directory {
            Directory::Camera(camera) => inode::of_camera(camera.id),
            Directory::Folder(folder) => self.inodes.of_folder(folder.camera.id, folder.period)?,
        })
    }

    /// A recording can vanish, or its index be mended, between two steps of an answer. The second try
    /// knows of that.
    pub fn lookup(&self, parent: INodeNo, name: &OsStr) -> Answer<Attr> {
        match self.find(parent, name) {
            Err(Refusal(Errno::EIO | Errno::ESTALE)) => self.find(parent, name),
            answer => answer,
        }
    }

    fn find(&self, parent: INodeNo, name: &OsStr) -> Answer<Attr> {
        let (parent, text) = (self.directory(parent)?, name.to_str().unwrap_or_default());
        let folder = |name: &str| match &parent {
            Directory::Camera(camera) => self.view.day(camera, name),
            Directory::Folder(folder) => folder.child(name),
        };
        match &parent {
            Directory::Folder(folder) if folder.is_leaf() => {
                return self.frame_attr(&folder.frame(text)?.ok_or(Errno::ENOENT)?);
            }
            Directory::Camera(camera) => {
                if let Some(child) = self.view.camera(camera, name)? {
                    return self.directory_attr(&Directory::Camera(child));
                }
            }
            Directory::Folder(_) => {}
        }
        if let Some((videos, stem)) = self.videos.as_ref().zip(text.strip_suffix(video::SUFFIX)) {
            let folder = folder(stem)?.filter(Folder::is_leaf).ok_or(Errno::ENOENT)?.refreshed()?;
            if folder.is_empty()? {
                return Err(Errno::ENOENT.into());
            }
            let ino = videos.remember(folder);
            return self.attr(ino).inspect_err(|_| videos.forget(ino, 1));
        }
        self.directory_attr(&Directory::Folder(folder(text)?.ok_or(Errno::ENOENT)?))
    }

    pub fn attr(&self, ino: INodeNo) -> Answer<Attr> {
        match self.inodes.node(ino)? {
            Node::Camera(_) | Node::Folder(..) => self.directory_attr(&self.directory(ino)?),
            Node::Frame(serial, offset) => {
                self.frame_attr(&self.view.locate(serial, offset)?.ok_or(Errno::ESTALE)?)
            }
            Node::Video => {
                let (modified, size) = self.videos.as_ref().ok_or(Errno::ESTALE)?.facts(ino)?;
                Ok(self.ownership.video(ino, modified, size))
            }
        }
    }

    fn directory_attr(&self, directory: &Directory) -> Answer<Attr> {
        let (modified, subfolders) = match directory {
            Directory::Folder(folder) => (folder.modified(), folder.children()?.len()),
            Directory::Camera(camera) => {
                let days = self.view.days(camera)?;
                let modified = days
                    .last()
                    .map_or_else(|| self.view.archive.modified(camera), |last| Ok(last.modified()))?;
                (modified, days.len() + self.view.cameras(camera)?.len())
            }
        };
        Ok(self.ownership.folder(self.inode(directory)?, modified, subfolders))
    }

    /// `ESTALE` if the frame's header showed its index entry to be wrong.
    fn frame_attr(&self, frame: &Frame) -> Answer<Attr> {
        let start = Instant::now();
        let header = header(frame)?;
        self.ahead.looked_up(frame, start.elapsed());
        if header.is_none() && frame.recording.dispute([frame.entry])? {
            return Err(Errno::ESTALE.into());
        }
        self.attr_with(frame, header.as_ref())
    }

    pub fn attr_with(&self, frame: &Frame, header: Option<&Header>) -> Answer<Attr> {
        let (ino, time) = (inode::of_frame(frame)?, frame.entry.time);
        Ok(match header {
            Some(header) => self.ownership.frame(ino, time, header.jpeg_len()),
            None => self.ownership.broken_frame(ino, time, frame.size_bound()),
        })
    }

    /// Calls `send` with these bytes of the file, or as many as it has. See `Reader::lend` for what
    /// `send` may do with them.
    pub fn read(&self, ino: INodeNo, bytes: Range<u64>, send: impl FnOnce(&[u8])) -> Answer<()> {
        match (self.inodes.node(ino)?, &self.videos) {
            (Node::Frame(serial, offset), _) => {
                let frame = self.view.locate(serial, offset)?.ok_or(Errno::EIO)?;
                let reader = frame.recording.reader()?;
                let mut picture = reader.picture_for(frame.entry, bytes.clone(), frame.size_bound())?;
                if bytes.end >= picture.len().into() {
                    self.ahead.finished(&frame);
                    // That may have waited, and the check must be fresh.
                    picture = reader.picture(frame.entry)?;
                }
                Ok(reader.lend(&picture, bytes, send)?)
            }
            (Node::Video, Some(videos)) => videos.read(ino, bytes, &self.ahead, send),
            _ => Err(Errno::EISDIR.into()),
        }
    }

    /// The extended attributes, each with its value.
    pub fn xattrs(&self, ino: INodeNo) -> Answer<Vec<(&'static str, Vec<u8>)>> {
        let Node::Frame(serial, offset) = self.inodes.node(ino)? else { return Ok(Vec::new()) };
        let frame = self.view.locate(serial, offset)?.ok_or(Errno::ESTALE)?;
        let mut all = vec![
            ("user.sdj.source", frame.recording.name().as_os_str().as_bytes().to_vec()),
            ("user.sdj.offset", offset.to_string().into()),
        ];
        if let Some(header) = header(&frame)? {
            all.push((
                "user.sdj.motion",
                header.motion.cells(self.view.options.selection.bit_order).names().join(",").into(),
            ));
            all.push(("user.sdj.triggers", header.triggers.names().join(",").into()));
        }
        all.retain(|(_, value)| !value.is_empty());
        Ok(all)
    }
}

fn header(frame: &Frame) -> Answer<Option<Header>> {
    Ok(frame.recording.reader()?.header(frame.entry))
}
