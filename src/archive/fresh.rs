//! A value that is brought up to date when someone asks for it, and never otherwise.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// The newest `T`, and the state `S` that it is made from.
pub struct Fresh<T, S> {
    latest: Mutex<Option<(Instant, Arc<T>)>>,
    state: Mutex<S>,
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
    /// The value as it is, however old.
    pub fn peek(&self) -> Option<Arc<T>> {
        self.within(Duration::MAX)
    }

    /// The value, updated first if it is older than `age`. While another thread updates it, a value
    /// of up to twice that age is returned without waiting.
    pub fn get<E>(
        &self,
        age: Duration,
        update: impl FnOnce(&mut S, Option<Arc<T>>) -> Result<Arc<T>, E>,
    ) -> Result<Arc<T>, E> {
        let patience = if self.state.is_locked() {
            age.saturating_mul(2)
        } else {
            age
        };
        if let Some(value) = self.within(patience) {
            return Ok(value);
        }
        let mut state = self.state.lock();
        if let Some(value) = self.within(age) {
            return Ok(value);
        }
        let value = update(&mut state, self.peek())?;
        *self.latest.lock() = Some((Instant::now(), Arc::clone(&value)));
        Ok(value)
    }

    fn within(&self, age: Duration) -> Option<Arc<T>> {
        self.latest
            .lock()
            .as_ref()
            .filter(|(made, _)| made.elapsed() < age)
            .map(|(_, value)| Arc::clone(value))
    }
}
