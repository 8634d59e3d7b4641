//! The tree's files that are not recorded but made: videos, and the viewer's files.
//!
//! Each version of such a file is another inode, so a reader who has one open sees one file while the
//! recorder goes on. The inode number is a hash, so what it stands for is kept for as long as the kernel
//! knows it. The contents are made when they are needed, and again if the cache has dropped them.
//!
//! Only a whole file gets a size or contents that way. While some of its footage cannot be read, its name leads to a
//! *provisional* file with an inode of its own, so nothing that is worked out during a failure is seen after it.

use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};

use fuser::{Errno, INodeNo};
use lru::LruCache;
use once_cell::sync::OnceCell;
use parking_lot::Mutex;

use super::ahead::Playback;
use super::inode;
use super::known::KnownInodes;
use super::refusal::{Answer, Refusal};
use crate::archive::Camera;
use crate::format::Time;
use crate::recording::Loss;
use crate::support::cache::Cache;
use crate::support::problem::{Problem, Result, digest};
use crate::video::{Builder, Edition, LEAST_SIZE, Style, Video, size_of_video};
use crate::view::{Depth, Folder, Period, View};
use crate::viewer::{File, Viewer};

/// The memory for contents. It holds the tables of eight videos of an hour at 15 frames a second.
const CACHE_BYTES: usize = 32 << 20;

/// So many videos can be found again after the kernel has forgotten them, for NFS file handles.
const REVIVABLE: NonZeroUsize = NonZeroUsize::new(1 << 15).unwrap();

/// A provisional file is dated 1970, so that rsync replaces a copy of it even if the whole file has the same size.
const PROVISIONAL_TIME: Time = Time(0);

/// What a generated file is made from.
enum Origin {
    Video(Folder, Style),
    Viewer(Arc<Viewer>, File),
    /// A provisional video. Every read fails, but its name stays, since Samba hides a file whose `stat` fails.
    FailedVideo(Problem),
    /// A provisional script of the viewer, which tells the page what cannot be read.
    Provisional(Arc<Contents>),
}

/// One version of a generated file.
pub struct Generated {
    pub ino: INodeNo,
    pub modified: Time,
    origin: Origin,
    size: OnceCell<u64>,
    /// A hash of the contents as they were first made. They must never differ from that.
    digest: OnceLock<u64>,
}

pub enum Contents {
    Video(Arc<Video>, Folder, Mutex<Playback>),
    Bytes(Vec<u8>),
}

impl Generated {
    pub fn video(folder: Folder, style: Style) -> Arc<Self> {
        if let Some(loss) = folder.failure() {
            return Self::failed_video(&folder, loss.problem);
        }
        let (ino, modified) = (inode::of_video(&folder), folder.modified());
        Self::new(ino, modified, Origin::Video(folder.detached(), style))
    }

    /// The viewer's `file` as it is now.
    pub fn of_viewer(viewer: &Arc<Viewer>, file: File) -> Result<Arc<Self>> {
        let state = viewer.state(&file)?;
        let ino = inode::of_viewer_file(&viewer.path(&file)?, state.version);
        let origin = Origin::Viewer(Arc::clone(viewer), file);
        Ok(Self::new(ino, state.modified, origin))
    }

    pub fn is_provisional(&self) -> bool {
        matches!(self.origin, Origin::FailedVideo(_) | Origin::Provisional(_))
    }

    /// Whether it is the viewer's list of a camera's lost files, which grows as the camera's days are opened.
    pub fn lists_losses(&self) -> bool {
        matches!(self.origin, Origin::Viewer(_, File::Missing(_)))
    }

    /// The file that stands in for this one, which `problem` has kept from being whole.
    fn provisional(&self, problem: Problem) -> Result<Arc<Self>> {
        match &self.origin {
            Origin::Video(folder, _) => Ok(Self::failed_video(folder, problem)),
            Origin::Viewer(viewer, file) => {
                let bytes = viewer.script(file)?.bytes;
                let ino = inode::of_provisional((viewer.path(file)?, &bytes));
                Ok(Self::new(
                    ino,
                    PROVISIONAL_TIME,
                    Origin::Provisional(Contents::Bytes(bytes).into()),
                ))
            }
            Origin::FailedVideo(_) | Origin::Provisional(_) => Err(problem),
        }
    }

    fn failed_video(folder: &Folder, problem: Problem) -> Arc<Self> {
        let ino = inode::of_provisional((folder.view.id, folder.camera.id, folder.period));
        Self::new(ino, PROVISIONAL_TIME, Origin::FailedVideo(problem))
    }

    fn new(ino: INodeNo, modified: Time, origin: Origin) -> Arc<Self> {
        Arc::new(Self {
            ino,
            modified,
            origin,
            size: OnceCell::new(),
            digest: OnceLock::new(),
        })
    }
}

type FolderPlace = (Arc<View>, Arc<Camera>, Period);

/// The generated files that the kernel knows of.
pub struct GeneratedFiles {
    pub known: KnownInodes<Arc<Generated>>,
    video_folders: Mutex<LruCache<INodeNo, FolderPlace>>,
    contents: Cache<INodeNo, Contents>,
}

impl Default for GeneratedFiles {
    fn default() -> Self {
        Self {
            known: KnownInodes::default(),
            video_folders: Mutex::new(LruCache::sparse(REVIVABLE)),
            contents: Cache::new(CACHE_BYTES),
        }
    }
}

impl GeneratedFiles {
    /// Counts one lookup of `file`, or of its provisional file if it cannot be made whole. Returns the inode of that one.
    pub fn look_up(&self, file: Arc<Generated>) -> Answer<INodeNo> {
        let ino = file.ino;
        self.remember(file);
        let file = self.known.get(ino)?;
        let problem = match self
            .size(&file)
            .inspect_err(|_| _ = self.known.forget(ino, 1))
        {
            Err(Refusal::Problem(problem)) => problem,
            size => return size.map(|_| ino),
        };
        let provisional = file.provisional(problem)?;
        let ino = provisional.ino;
        self.remember(provisional);
        Ok(ino)
    }

    /// Counts one lookup of `file`.
    pub fn remember(&self, file: Arc<Generated>) {
        if let Origin::Video(folder, _) = &file.origin {
            let place = (
                Arc::clone(&folder.view),
                Arc::clone(&folder.camera),
                folder.period,
            );
            self.video_folders.lock().put(file.ino, place);
        }
        self.known.remember(file.ino, file);
    }

    /// The folder whose video had this inode, even if the kernel has forgotten it.
    pub fn folder_of_video(&self, ino: INodeNo) -> Option<FolderPlace> {
        self.video_folders.lock().get(&ino).cloned()
    }

    /// A video's size follows from the index. Any other file is made to find its size.
    pub fn size(&self, file: &Generated) -> Answer<u64> {
        let find = || match &file.origin {
            Origin::Video(folder, style) => {
                Ok(size_of_video(folder, *style, Loss::refuse_if_incomplete)?)
            }
            Origin::FailedVideo(_) => Ok(LEAST_SIZE),
            Origin::Viewer(..) | Origin::Provisional(_) => {
                self.contents(file).map(|contents| contents.len())
            }
        };
        file.size.get_or_try_init(find).copied()
    }

    pub fn contents(&self, file: &Generated) -> Answer<Arc<Contents>> {
        // The cache may have contents from before the kernel last forgot this inode.
        let is_checked = |_: &Contents| file.digest.get().is_some();
        self.contents
            .get_or_load(file.ino, is_checked, || self.make(file))
    }

    /// Returns the memory that the contents take too.
    fn make(&self, file: &Generated) -> Answer<(Arc<Contents>, usize)> {
        let is_as_before = |digest: u64| *file.digest.get_or_init(|| digest) == digest;
        match &file.origin {
            Origin::Video(folder, style) => {
                let walk = folder.walk(Depth::Headers).in_playing_order();
                let builder = Builder::new(
                    &folder.camera.name,
                    *style,
                    walk,
                    Loss::refuse_if_incomplete,
                )?;
                let video = builder.video(Some(self.size(file)?), Edition::Current);
                // Without this a recording that was deleted meanwhile would be left out in silence.
                folder.check_files()?;
                if !is_as_before(video.digest()) {
                    let cause = "its frames changed under a video";
                    return Err(
                        Problem::new(&folder.path(), cause, "mount again to play it").into(),
                    );
                }
                let memory = video.memory();
                let contents = Contents::Video(video.into(), folder.clone(), Mutex::default());
                Ok((contents.into(), memory))
            }
            Origin::Viewer(viewer, name) => {
                let bytes = viewer.script(name)?.whole()?;
                if !is_as_before(digest(&bytes)) {
                    return Err(Errno::ESTALE.into());
                }
                let memory = bytes.len();
                Ok((Contents::Bytes(bytes).into(), memory))
            }
            Origin::FailedVideo(problem) => Err(problem.clone().into()),
            Origin::Provisional(contents) => Ok((Arc::clone(contents), 0)),
        }
    }
}

impl Contents {
    pub fn len(&self) -> u64 {
        match self {
            Self::Video(video, ..) => video.len(),
            Self::Bytes(bytes) => bytes.len() as u64,
        }
    }
}
