//! File attributes, and how long the kernel may keep them.

use std::time::Duration;

use fuser::{FileAttr, FileType, INodeNo};

use crate::format::Time;

/// How long the kernel may keep a frame's attributes. No one tells it of a deleted recording, so that
/// one's frames linger for this long plus the age of our own knowledge: under ten seconds.
const FRAME_TTL: Duration = Duration::from_secs(8);

/// Folders and generated files are kept only briefly, because they change as the recorder writes.
const FOLDER_TTL: Duration = Duration::from_millis(500);

/// Whose the files seem to be, and who may read them.
#[derive(Clone, Copy, Debug)]
pub struct Ownership {
    pub file_uid: u32,
    pub folder_uid: u32,
    pub gid: u32,
    pub file_mask: u16,
    pub folder_mask: u16,
}

impl Default for Ownership {
    fn default() -> Self {
        let uid = rustix::process::getuid().as_raw();
        let gid = rustix::process::getgid().as_raw();
        Self {
            file_uid: uid,
            folder_uid: uid,
            gid,
            file_mask: 0o022,
            folder_mask: 0o022,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Attr {
    pub file: FileAttr,
    pub ttl: Duration,
}

impl Attr {
    /// The kernel asks for these attributes again each time, so they end with the failure that they come from.
    pub fn uncached(self) -> Self {
        let ttl = Duration::ZERO;
        Self { ttl, ..self }
    }
}

impl Ownership {
    pub fn folder(
        &self,
        ino: INodeNo,
        modified: Time,
        changed: Time,
        subfolders: Option<usize>,
    ) -> Attr {
        let nlink = match subfolders {
            Some(count) => count.saturating_add(2).try_into().unwrap_or(u32::MAX),
            // Tools such as `find` take a link count of 1 to mean "not counted".
            None => 1,
        };
        let file = FileAttr {
            kind: FileType::Directory,
            perm: 0o777 & !self.folder_mask,
            nlink,
            ctime: changed.into(),
            uid: self.folder_uid,
            ..self.file(ino, modified, 0)
        };
        // A guess must not outlast the visit that puts it right.
        let ttl = match subfolders {
            Some(_) => FOLDER_TTL,
            None => Duration::ZERO,
        };
        Attr { file, ttl }
    }

    /// A folder whose entries are too dear to count.
    pub fn uncounted_folder(&self, ino: INodeNo, modified: Time) -> Attr {
        Attr {
            ttl: FOLDER_TTL,
            ..self.folder(ino, modified, modified, None)
        }
    }

    /// A video, or a file of the viewer.
    pub fn generated(&self, ino: INodeNo, modified: Time, size: u64) -> Attr {
        Attr {
            file: self.file(ino, modified, size),
            ttl: FOLDER_TTL,
        }
    }

    pub fn frame(&self, ino: INodeNo, time: Time, size: u32) -> Attr {
        Attr {
            file: self.file(ino, time, size.into()),
            ttl: FRAME_TTL,
        }
    }

    /// A listing's entry that gives name, inode and type, and no attributes. The protocol's way to say
    /// so is node 0, which fuser would also list as the inode. So the size is one that no file can have:
    /// the kernel then lists the name, drops the attributes, and looks the name up if they are needed.
    pub fn withheld(&self, ino: INodeNo, kind: FileType) -> Attr {
        Attr {
            file: FileAttr {
                kind,
                size: u64::MAX,
                ..self.file(ino, Time(0), 0)
            },
            ttl: Duration::ZERO,
        }
    }

    fn file(&self, ino: INodeNo, time: Time, size: u64) -> FileAttr {
        let time = time.into();
        FileAttr {
            ino,
            size,
            blocks: size.div_ceil(512),
            atime: time,
            mtime: time,
            ctime: time,
            crtime: time,
            kind: FileType::RegularFile,
            perm: 0o666 & !self.file_mask,
            nlink: 1,
            uid: self.file_uid,
            gid: self.gid,
            rdev: 0,
            blksize: 4096,
            flags: 0,
        }
    }
}
