//! A folder's ctime, which moves whenever its entries change.
//!
//! It is when the archive's files and directories last changed, so it is the same on every mount. Those
//! times may stand still or go back, though, as when a file is deleted from an object store. A change
//! that this mount sees happen then gets the time at which it was seen.

use std::num::NonZeroUsize;
use std::time::SystemTime;

use fuser::INodeNo;
use lru::LruCache;
use parking_lot::Mutex;

use crate::format::Time;

/// The state of so many folders is remembered.
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 15).unwrap();

/// A folder at one moment.
#[derive(Clone, Copy)]
pub struct FolderState {
    /// A hash that differs whenever the folder's entries do.
    pub entries: u64,
    pub changed: Time,
}

pub struct Changes(Mutex<LruCache<INodeNo, FolderState>>);

impl Default for Changes {
    fn default() -> Self {
        Self(Mutex::new(LruCache::sparse(REMEMBERED)))
    }
}

impl Changes {
    /// The ctime of a folder that the archive shows in this `state`.
    pub fn ctime(&self, folder: INodeNo, mut state: FolderState, now: SystemTime) -> Time {
        let mut seen = self.0.lock();
        if let Some(before) = seen.get(&folder)
            && state.changed <= before.changed
        {
            state.changed = before.changed;
            if state.entries != before.entries {
                state.changed = Time::from(now).max(before.changed + 1);
            }
        }
        seen.put(folder, state);
        state.changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_archive_and_moves_on_where_that_does_not() {
        let changes = Changes::default();
        let ctime = |entries, changed, now| {
            changes
                .ctime(
                    INodeNo(2),
                    FolderState {
                        entries,
                        changed: Time(changed),
                    },
                    Time(now).into(),
                )
                .0
        };
        assert_eq!(ctime(1, 100, 900), 100);
        assert_eq!(ctime(2, 200, 901), 200);
        assert_eq!(ctime(3, 150, 902), 902);
        assert_eq!(ctime(3, 150, 903), 902);
        assert_eq!(ctime(4, 150, 5), 903);
    }
}
