//! What the inode numbers that are hashes stand for, kept for as long as the kernel knows each.

use std::collections::HashMap;

use fuser::{Errno, INodeNo};
use parking_lot::Mutex;

/// Each value comes with the number of its lookups that the kernel has not forgotten.
pub struct KnownInodes<T>(Mutex<HashMap<INodeNo, (T, u64)>>);

impl<T> Default for KnownInodes<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> KnownInodes<T> {
    /// Counts one lookup.
    pub fn remember(&self, ino: INodeNo, value: T) {
        self.0.lock().entry(ino).or_insert((value, 0)).1 += 1;
    }

    /// Returns the value if that was its last lookup.
    pub fn forget(&self, ino: INodeNo, count: u64) -> Option<T> {
        let mut known = self.0.lock();
        let (_, lookups) = known.get_mut(&ino)?;
        *lookups = lookups.saturating_sub(count);
        (*lookups == 0)
            .then(|| known.remove(&ino))?
            .map(|(value, _)| value)
    }

    pub fn get(&self, ino: INodeNo) -> Result<T, Errno> {
        Ok(self.0.lock().get(&ino).ok_or(Errno::ESTALE)?.0.clone())
    }
}
