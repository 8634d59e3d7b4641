//! How a folder behaves whose listing may lack a name because footage cannot be read.
//!
//! No single signal keeps every mirroring program from deleting its copy of that footage, so such a listing has two:
//! - It lists the folder `unreadable-footage`, which fails to open. rclone needs that, and so does any client of Samba,
//!   which passes on no error from the middle of a listing.
//! - It ends with `EIO`. rsync needs that, because a filter can exclude any name.
//!
//! The entry's `stat` succeeds, since file managers stop listing at an entry whose `stat` fails.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use fuser::{Errno, INodeNo};

use super::attr::Attr;
use super::inode;
use super::refusal::{Answer, Refusal};
use super::tree::{Directory, Tree};
use crate::archive::has_extension;
use crate::format::Time;
use crate::recording::Loss;
use crate::support::problem::Problem;
use crate::support::shell;
use crate::view::Folder;

pub const MARKER: &str = "unreadable-footage";

impl Tree {
    /// The attributes of the marker in the folder `parent`.
    pub fn marker_attr(&self, parent: INodeNo) -> Attr {
        self.ownership
            .uncounted_folder(inode::of_marker(parent), Time(0))
    }

    /// The answer to a lookup of a `name` that is none of the entries which `directory` can give.
    pub fn look_up_missing(
        &self,
        ino: INodeNo,
        directory: &Directory,
        name: &OsStr,
    ) -> Answer<Attr> {
        // File managers look for their own hidden files in every folder.
        if name.as_bytes().starts_with(b".") || !self.may_have_failure(directory)? {
            return Err(Errno::ENOENT.into());
        }
        let incomplete = match directory {
            Directory::Camera(view, camera) => view.list(camera)?.incomplete,
            Directory::Folder(folder) => folder.list()?.incomplete,
            Directory::Viewer(directory) => self.viewer()?.list(directory)?.incomplete,
        };
        match incomplete {
            Some(loss) if name == MARKER && loss.kind.may_come_back() => Ok(self.marker_attr(ino)),
            Some(loss) => Err(self.refusal_for(&loss)),
            None => Err(Errno::ENOENT.into()),
        }
    }

    /// Fails if `directory` has unreadable footage and nothing else. Its name stays in its parent's listing.
    pub fn check_readable(&self, directory: &Directory) -> Answer<()> {
        if !self.may_have_failure(directory)? {
            return Ok(());
        }
        let failure = match directory {
            Directory::Camera(view, camera)
                if camera.parent.is_some() && view.cameras(camera)?.is_empty() =>
            {
                let footage = view.footage(camera)?;
                let is_readable = footage.days()?.iter().any(Folder::has_recordings);
                (!is_readable).then(|| footage.failure()).flatten()
            }
            Directory::Folder(folder) if !folder.has_recordings() => folder.failure(),
            Directory::Folder(folder) if folder.is_leaf() => folder.failure_if_empty(),
            _ => None,
        };
        failure.map_or(Ok(()), |loss| Err(self.refusal_for(&loss)))
    }

    fn may_have_failure(&self, directory: &Directory) -> Answer<bool> {
        Ok(match directory {
            Directory::Camera(view, camera) => view.footage(camera)?.may_have_failure(),
            Directory::Folder(folder) => folder.footage_in_reach().may_have_failure(),
            Directory::Viewer(_) => true,
        })
    }

    /// The `EIO` of a folder that `loss` leaves incomplete. The log gets the file, the cause and the way round it.
    pub fn refusal_for(&self, Loss { problem, kind, .. }: &Loss) -> Refusal {
        if !kind.may_come_back() {
            return problem.clone().into();
        }
        let name = self.view.archive.store.name_of(&problem.file);
        let option = match has_extension(name, "sdj") {
            true => shell::glob_option("--exclude", name, ""),
            false => shell::glob_option("--exclude", &name.join(""), "*"),
        };
        let remedy = format!(
            "until it can be read, folders that may lack its footage give an error. To do without it, mount with {option}"
        );
        Problem::new(&problem.file, &problem.cause, remedy)
            .about(MARKER)
            .into()
    }
}
