//! A least-recently-used cache that is bounded in bytes and shared between threads.

use std::collections::HashSet;
use std::hash::Hash;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::{Condvar, Mutex};

/// Each value is charged this many bytes more, for its key, its links and allocation headers.
const OVERHEAD: usize = 160;

/// This many values stay whatever they weigh. A folder can straddle two of them, and dropping one
/// would rebuild it for every request.
const ALWAYS_KEPT: usize = 2;

pub struct Cache<K, V: ?Sized> {
    budget: usize,
    held: Mutex<Held<K, V>>,
    loading: Mutex<HashSet<K>>,
    loaded: Condvar,
}

struct Held<K, V: ?Sized> {
    values: LruCache<K, Weighed<V>>,
    bytes: usize,
}

struct Weighed<V: ?Sized> {
    value: Arc<V>,
    bytes: usize,
}

impl<K: Hash + Eq + Copy, V: ?Sized> Cache<K, V> {
    pub fn new(budget: usize) -> Self {
        let held = Held {
            values: LruCache::unbounded(),
            bytes: 0,
        };
        Self {
            budget,
            held: Mutex::new(held),
            loading: Mutex::default(),
            loaded: Condvar::new(),
        }
    }

    pub fn get(&self, key: K) -> Option<Arc<V>> {
        let mut held = self.held.lock();
        Some(Arc::clone(&held.values.get(&key)?.value))
    }

    pub fn put(&self, key: K, value: Arc<V>, bytes: usize) {
        let bytes = bytes + OVERHEAD;
        let mut held = self.held.lock();
        held.bytes += bytes;
        if let Some(replaced) = held.values.put(key, Weighed { value, bytes }) {
            held.bytes -= replaced.bytes;
        }
        while held.bytes > self.budget
            && held.values.len() > ALWAYS_KEPT
            && let Some((_, oldest)) = held.values.pop_lru()
        {
            held.bytes -= oldest.bytes;
        }
    }

    /// Returns the cached value if it is `usable`, or else the one that `load` makes.
    /// Threads that want the same key wait for one load; other keys are not held up.
    pub fn get_or_load<E>(
        &self,
        key: K,
        usable: impl Fn(&V) -> bool,
        load: impl FnOnce() -> Result<(Arc<V>, usize), E>,
    ) -> Result<Arc<V>, E> {
        if let Some(value) = self.get(key)
            && usable(&value)
        {
            return Ok(value);
        }
        let _turn = self.take_turn(key);
        match self.get(key) {
            Some(value) if usable(&value) => Ok(value),
            _ => {
                let (value, bytes) = load()?;
                self.put(key, Arc::clone(&value), bytes);
                Ok(value)
            }
        }
    }

    fn take_turn(&self, key: K) -> LoadTurn<'_, K, V> {
        let mut loading = self.loading.lock();
        while !loading.insert(key) {
            self.loaded.wait(&mut loading);
        }
        LoadTurn { cache: self, key }
    }
}

struct LoadTurn<'a, K: Hash + Eq, V: ?Sized> {
    cache: &'a Cache<K, V>,
    key: K,
}

impl<K: Hash + Eq, V: ?Sized> Drop for LoadTurn<'_, K, V> {
    fn drop(&mut self) {
        self.cache.loading.lock().remove(&self.key);
        self.cache.loaded.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drops_the_least_recently_used_past_its_budget() {
        let cache = Cache::new(3 * (1000 + OVERHEAD));
        for key in 0..3 {
            cache.put(key, Arc::new(key), 1000);
        }
        cache.get(0);
        cache.put(3, Arc::new(3), 1000);
        assert_eq!(
            [0, 1, 2, 3].map(|key| cache.get(key).is_some()),
            [true, false, true, true]
        );
    }

    #[test]
    fn reloads_only_an_unusable_value() {
        let cache = Cache::new(0);
        let loads = std::cell::Cell::new(0);
        let at_least = |least| {
            let load = || {
                loads.set(loads.get() + 1);
                Ok::<_, ()>((Arc::new(loads.get()), 4))
            };
            *cache
                .get_or_load('k', |value| *value >= least, load)
                .unwrap()
        };
        assert_eq!([1, 1, 2, 1].map(at_least), [1, 1, 2, 2]);
    }
}
