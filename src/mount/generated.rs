//! The tree's files that are not recorded but made: videos, and the viewer's. Their inode numbers are
//! digests, so what each stands for is kept for as long as the kernel knows it.

use fuser::{Errno, INodeNo};

use super::attr::Attr;
use super::inode::{self, Node};
use super::refusal::Answer;
use super::tree::{Directory, Tree};
use super::viewer::{Version, ViewerFiles};
use crate::view::Folder;
use crate::viewer::Item;

#[derive(Clone)]
pub enum Generated {
    Video(Folder),
    Viewer(Version),
}

impl Generated {
    pub fn inode(&self) -> INodeNo {
        match self {
            Self::Video(folder) => inode::of_video(folder),
            Self::Viewer(version) => version.ino,
        }
    }
}

impl Tree {
    /// What the viewer has in `directory`.
    pub fn viewer_items(&self, directory: &Directory) -> Answer<Vec<Item>> {
        Ok(match (&self.viewer, directory) {
            (Some(files), Directory::Viewer(directory)) => files.viewer.items(directory)?,
            (Some(_), Directory::Camera(camera)) if camera.parent.is_none() => Item::TOP.to_vec(),
            _ => Vec::new(),
        })
    }

    pub fn viewer_files(&self) -> Answer<&ViewerFiles> {
        Ok(self.viewer.as_ref().ok_or(Errno::ESTALE)?)
    }

    pub fn look_up_in_viewer(&self, parent: &Directory, name: &str) -> Answer<Option<Attr>> {
        let Some(files) = &self.viewer else {
            return Ok(None);
        };
        let directory = match parent {
            Directory::Viewer(directory) => Some(directory),
            Directory::Camera(camera) if camera.parent.is_none() => None,
            _ => return Ok(None),
        };
        Ok(match files.viewer.item(directory, name)? {
            Some(Item::Directory(found)) => Some(self.directory_attr(&Directory::Viewer(found))?),
            Some(Item::File(found)) => {
                Some(self.look_up_generated(Generated::Viewer(files.version(found)?))?)
            }
            None => None,
        })
    }

    pub fn look_up_generated(&self, file: Generated) -> Answer<Attr> {
        let ino = file.inode();
        self.remember(file);
        self.attr(ino).inspect_err(|_| self.forget(ino, 1))
    }

    /// Counts one lookup.
    pub fn remember(&self, file: Generated) {
        match (file, &self.videos, &self.viewer) {
            (Generated::Video(folder), Some(videos), _) => videos.remember(folder),
            (Generated::Viewer(version), _, Some(files)) => files.remember(version),
            _ => {}
        }
    }

    pub fn forget(&self, ino: INodeNo, lookups: u64) {
        match (self.inodes.node(ino), &self.videos, &self.viewer) {
            (Ok(Node::Video), Some(videos), _) => videos.forget(ino, lookups),
            (Ok(Node::ViewerFile), _, Some(files)) => files.forget(ino, lookups),
            _ => {}
        }
    }

    /// A lookup of the inode itself. A generated file that has changed since is another file.
    pub fn revive(&self, ino: INodeNo) -> Answer<Attr> {
        let file = match (self.inodes.node(ino)?, &self.videos, &self.viewer) {
            (Node::Video, Some(videos), _) => {
                let place = videos.place(ino).ok_or(Errno::ESTALE)?;
                Generated::Video(self.view.folder(&place.camera, place.period)?)
            }
            (Node::ViewerFile, _, Some(files)) => {
                Generated::Viewer(files.version(files.file(ino)?)?)
            }
            _ => return self.attr(ino),
        };
        if file.inode() != ino {
            return Err(Errno::ESTALE.into());
        }
        self.look_up_generated(file)
    }
}
