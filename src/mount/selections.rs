//! The selection folders at the top of a mount, such as `@motion`. Each is the mount's view, [narrowed](View::narrowed).
//!
//! A frame has the same inode in all of them, so the kernel caches it once. A folder must have one path, so its inode is
//! a hash of the selection's name and of the inode that it has in the main tree.
//!
//! The kernel keeps every name that it has looked up, and we keep what the kernel knows. So it is asked to drop the
//! selections that have not been used for longest. It does not forget a folder that is open.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use fuser::{Errno, INodeNo};
use lru::LruCache;
use parking_lot::Mutex;

use super::ahead::Ahead;
use super::inode;
use super::known::KnownInodes;
use crate::support::problem::Problem;
use crate::view::{Group, Selection, View};

/// The kernel may keep the names of this many selections that are not in use.
const KEPT_SELECTIONS: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

/// This many folders can be found again after the kernel has forgotten them, for NFS file handles.
const REVIVABLE: NonZeroUsize = NonZeroUsize::new(1 << 13).unwrap();

/// Reads what follows the `@`, or says why that is no selection.
pub type SelectionParser =
    Arc<dyn Fn(&str) -> Result<(Selection, Option<Group>), String> + Send + Sync>;

/// A folder of a selection, with the inode that it has in the main tree.
pub type SelectedFolder = (Arc<View>, INodeNo);

pub struct Selections {
    parse: SelectionParser,
    by_name: Mutex<LruCache<String, Arc<View>>>,
    known: KnownInodes<SelectedFolder>,
    forgotten: Mutex<LruCache<INodeNo, SelectedFolder>>,
}

impl Selections {
    pub fn new(parse: SelectionParser) -> Self {
        Self {
            parse,
            by_name: Mutex::new(LruCache::sparse(KEPT_SELECTIONS)),
            known: KnownInodes::default(),
            forgotten: Mutex::new(LruCache::sparse(REVIVABLE)),
        }
    }

    /// The part of the `whole` view that the folder of this `name` selects. The log says why a name selects none.
    pub fn view(&self, whole: &Arc<View>, name: &str, ahead: &Ahead) -> Result<Arc<View>, Errno> {
        if let Some(view) = self.by_name.lock().get(name) {
            return Ok(Arc::clone(view));
        }
        let options = name.strip_prefix('@').ok_or(Errno::ENOENT)?;
        let (selection, group) = (self.parse)(options).map_err(|why| {
            Problem::new(Path::new(name), "this is no selection folder", why).warn();
            Errno::ENOENT
        })?;
        let view = whole.narrowed(name, selection, group);
        if let Some((oldest, _)) = self
            .by_name
            .lock()
            .push(name.to_owned(), Arc::clone(&view))
            .filter(|(old, _)| old != name)
        {
            ahead.drop_name(oldest);
        }
        Ok(view)
    }

    /// Counts one lookup of `folder`, unless it lies in the main tree.
    pub fn remember(&self, folder: SelectedFolder) {
        if folder.0.is_narrowed() {
            self.known
                .remember(inode::in_view(&folder.0, folder.1), folder);
        }
    }

    pub fn forget(&self, ino: INodeNo, count: u64) {
        if let Some(folder) = self.known.forget(ino, count) {
            self.forgotten.lock().put(ino, folder);
        }
    }

    pub fn get(&self, ino: INodeNo) -> Result<SelectedFolder, Errno> {
        self.known
            .get(ino)
            .or_else(|stale| self.forgotten.lock().get(&ino).cloned().ok_or(stale))
    }
}
