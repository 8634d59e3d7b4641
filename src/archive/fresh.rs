//! A value that is brought up to date when someone asks for it, and never otherwise.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// The newest `T`, and the state `S` that it is made from.
pub struct Fresh<T, S> {
    latest: Mutex<Option<Latest<T>>>,
    state: Mutex<S>,
}

struct Latest<T> {
    value: Arc<T>,
    made: Instant,
}

impl<T, S: Default> Default for Fresh<T, S> {
    fn default() -> Self {
        Self {
            latest: Mutex::default(),
            state: Mutex::default(),
        }
    }
}

impl<T, S> Fresh<T, S> {
    /// Returns the value, which is updated first if it is older than `age`.
    pub fn get<E>(
        &self,
        age: Duration,
        update: impl FnOnce(&mut S, Option<Arc<T>>) -> Result<Arc<T>, E>,
    ) -> Result<Arc<T>, E> {
        self.get_by_clock(Instant::now, age, update)
    }

    /// Replaces the value after one change to the state. The rest of the state is as old as it was, and so is the value.
    pub fn amend(&self, change: impl FnOnce(&mut S) -> T) -> Arc<T> {
        let mut state = self.state.lock();
        let value = Arc::new(change(&mut state));
        if let Some(latest) = &mut *self.latest.lock() {
            latest.value = Arc::clone(&value);
        }
        value
    }

    /// The value if there is one, however old.
    pub fn latest(&self) -> Option<Arc<T>> {
        Some(Arc::clone(&self.latest.lock().as_ref()?.value))
    }

    fn get_by_clock<E>(
        &self,
        now: impl Fn() -> Instant,
        age: Duration,
        update: impl FnOnce(&mut S, Option<Arc<T>>) -> Result<Arc<T>, E>,
    ) -> Result<Arc<T>, E> {
        if let Some(value) = self.younger_than(age, now()) {
            return Ok(value);
        }
        let mut state = self.state.lock();
        if let Some(value) = self.younger_than(age, now()) {
            return Ok(value);
        }
        let value = update(&mut state, self.latest())?;
        *self.latest.lock() = Some(Latest {
            value: Arc::clone(&value),
            made: now(),
        });
        Ok(value)
    }

    fn younger_than(&self, age: Duration, now: Instant) -> Option<Arc<T>> {
        match &*self.latest.lock() {
            Some(latest) if now - latest.made < age => Some(Arc::clone(&latest.value)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const AGE: Duration = Duration::from_secs(10);

    /// A value that counts its updates, and a clock that only the test moves.
    struct Counter {
        fresh: Fresh<u32, ()>,
        now: Cell<Instant>,
    }

    impl Counter {
        fn new() -> Self {
            Self {
                fresh: Fresh::default(),
                now: Cell::new(Instant::now()),
            }
        }

        fn wait(&self, time: Duration) {
            self.now.set(self.now.get() + time);
        }

        fn get(&self, age: Duration) -> u32 {
            self.get_with(age, || Ok(())).unwrap()
        }

        fn get_with(
            &self,
            age: Duration,
            work: impl FnOnce() -> Result<(), ()>,
        ) -> Result<u32, ()> {
            let update = |_: &mut (), previous: Option<Arc<u32>>| {
                work()?;
                Ok(Arc::new(*previous.unwrap_or_default() + 1))
            };
            Ok(*self.fresh.get_by_clock(|| self.now.get(), age, update)?)
        }
    }

    #[test]
    fn updates_only_a_value_that_has_aged() {
        let counter = Counter::new();
        assert_eq!(counter.get(Duration::MAX), 1);
        counter.wait(AGE / 2);
        assert_eq!(counter.get(AGE), 1);
        counter.wait(AGE / 2);
        assert_eq!(counter.get(Duration::MAX), 1);
        assert_eq!(counter.get(AGE), 2);
        assert_eq!(counter.get(Duration::ZERO), 3);
    }

    #[test]
    fn age_counts_from_the_end_of_a_slow_update() {
        let counter = Counter::new();
        let slow = || {
            counter.wait(5 * AGE);
            Ok(())
        };
        assert_eq!(counter.get_with(AGE, slow), Ok(1));
        assert_eq!(counter.get(AGE), 1);
    }

    #[test]
    fn a_failed_update_keeps_the_value_and_is_tried_again() {
        let counter = Counter::new();
        counter.get(AGE);
        counter.wait(AGE);
        assert_eq!(counter.get_with(AGE, || Err(())), Err(()));
        assert_eq!(counter.get(Duration::MAX), 1);
        assert_eq!(counter.get(AGE), 2);
    }

    #[test]
    fn a_value_that_is_young_enough_does_not_wait_for_an_update() {
        let counter = Counter::new();
        counter.get(AGE);
        counter.wait(AGE / 2);
        let _updating = counter.fresh.state.lock();
        assert_eq!(counter.get(AGE), 1);
    }
}
