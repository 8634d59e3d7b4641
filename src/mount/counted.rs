//! What is kept for a generated file for as long as the kernel knows its inode.

use std::collections::HashMap;
use std::sync::Arc;

use fuser::{Errno, INodeNo};
use parking_lot::Mutex;

use super::refusal::Answer;

pub struct Counted<T>(Mutex<HashMap<INodeNo, Held<T>>>);

struct Held<T> {
    value: Arc<T>,
    /// Those that the kernel has not forgotten.
    lookups: u64,
}

impl<T> Default for Counted<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Counted<T> {
    /// Counts one lookup. `make` is called for the first.
    pub fn remember(&self, ino: INodeNo, make: impl FnOnce() -> T) {
        let mut all = self.0.lock();
        let held = all.entry(ino).or_insert_with(|| Held {
            value: Arc::new(make()),
            lookups: 0,
        });
        held.lookups += 1;
    }

    /// Returns the value once its last lookup is forgotten.
    pub fn forget(&self, ino: INodeNo, lookups: u64) -> Option<Arc<T>> {
        let mut all = self.0.lock();
        let held = all.get_mut(&ino)?;
        held.lookups = held.lookups.saturating_sub(lookups);
        if held.lookups > 0 {
            return None;
        }
        Some(all.remove(&ino)?.value)
    }

    pub fn get(&self, ino: INodeNo) -> Answer<Arc<T>> {
        let all = self.0.lock();
        Ok(Arc::clone(&all.get(&ino).ok_or(Errno::ESTALE)?.value))
    }

    pub fn all(&self) -> Vec<Arc<T>> {
        let all = self.0.lock();
        all.values().map(|held| Arc::clone(&held.value)).collect()
    }
}
