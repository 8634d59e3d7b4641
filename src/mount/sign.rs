//! The entry `unreadable-footage`, which stands in each folder whose listing may lack a name.
//!
//! `stat` on it fails with `EACCES`. Programs that mirror a tree then delete nothing in that folder, and file
//! managers still list the rest, which they would not after `EIO`.

use std::ffi::OsStr;
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, Instant};

use fuser::{Errno, INodeNo};
use lru::LruCache;
use parking_lot::Mutex;

use super::refusal::Answer;
use super::tree::{Directory, Tree};
use crate::archive::has_extension;
use crate::recording::Loss;
use crate::support::paths::printable;
use crate::support::problem::Problem;

pub const SIGN: &str = "unreadable-footage";

/// The footage may come back between a short listing and the `stat` of its sign. rsync would take "no such file" for
/// a file that has vanished, and go on deleting. So a sign that was listed still answers for this long.
const GRACE: Duration = Duration::from_secs(10);
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 12).unwrap();

/// When each folder last listed the sign.
pub struct Signs(Mutex<LruCache<INodeNo, Instant>>);

impl Default for Signs {
    fn default() -> Self {
        Self(Mutex::new(LruCache::sparse(REMEMBERED)))
    }
}

impl Signs {
    pub fn note_listed(&self, folder: INodeNo) {
        self.0.lock().put(folder, Instant::now());
    }
}

impl Tree {
    /// Why the listing of `directory` may lack a name, by what is known now.
    pub fn obstacle(&self, directory: &Directory) -> Answer<Option<Loss>> {
        let (footage, folders, cameras) = match directory {
            Directory::Viewer(_) => return Ok(None),
            Directory::Folder(folder) if !folder.footage().latest().has_obstacles() => {
                return Ok(None);
            }
            Directory::Folder(folder) => {
                (folder.footage().latest(), folder.children()?, Vec::new())
            }
            Directory::Camera(camera) => {
                let footage = self.view.footage(camera)?;
                if !footage.has_obstacles() {
                    return Ok(None);
                }
                (footage.clone(), footage.days()?, self.view.cameras(camera)?)
            }
        };
        Ok(footage.obstacle(&folders, &cameras))
    }

    /// The answer to a lookup of a `name` that `directory` does not list.
    pub fn errno_of_miss(
        &self,
        ino: INodeNo,
        directory: &Directory,
        name: &OsStr,
    ) -> Answer<Errno> {
        let listed = self.signs.0.lock().peek(&ino).copied();
        if name == SIGN && listed.is_some_and(|at| at.elapsed() < GRACE) {
            return Ok(Errno::EACCES);
        }
        // File managers look for their own hidden files in every folder.
        let is_hidden = name.as_bytes().starts_with(b".");
        let obstacle = if is_hidden {
            None
        } else {
            self.obstacle(directory)?
        };
        let Some(loss) = obstacle else {
            return Ok(Errno::ENOENT);
        };
        self.explain(&loss);
        Ok(if name == SIGN {
            Errno::EACCES
        } else {
            Errno::EIO
        })
    }

    pub fn explain(&self, Loss { problem, .. }: &Loss) {
        let name = self.view.archive.store.name_of(&problem.file);
        let pattern = match has_extension(name, "sdj") {
            true => printable(name),
            false => printable(&name.join("*")),
        };
        let remedy = format!(
            "until it can be read, folders that may lack footage list `{SIGN}`. \
             To do without it, mount with --exclude '{pattern}'"
        );
        Problem::new(&problem.file, &problem.cause, remedy)
            .about(SIGN)
            .warn();
    }
}
