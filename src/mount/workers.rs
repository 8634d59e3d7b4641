//! A few threads that take jobs from a queue, and a way to wait for one job.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

type Job = Box<dyn FnOnce() + Send>;

/// The threads start with the first job.
pub struct Workers {
    name: &'static str,
    count: usize,
    queue: OnceLock<Sender<Job>>,
}

impl Workers {
    pub fn new(name: &'static str, count: usize) -> Self {
        Self {
            name,
            count,
            queue: OnceLock::new(),
        }
    }

    /// The job is dropped if no thread could be started: all of them are optional work.
    pub fn run(&self, job: impl FnOnce() + Send + 'static) {
        let queue = self.queue.get_or_init(|| {
            let (sender, receiver) = mpsc::channel::<Job>();
            let receiver = Arc::new(Mutex::new(receiver));
            for _ in 0..self.count {
                let receiver = Arc::clone(&receiver);
                // In a closure, so that the queue is unlocked before the job runs.
                let next = move || receiver.lock().recv();
                _ = thread::Builder::new()
                    .name(self.name.into())
                    .spawn(move || {
                        yield_to_readers();
                        while let Ok(job) = next() {
                            job();
                        }
                    });
            }
            sender
        });
        _ = queue.send(Box::new(job));
    }
}

/// A thread that is woken to work ahead must not take the core from the reader that it works for.
fn yield_to_readers() {
    // SAFETY: all zeros is a valid `sched_param`, which the call only reads; pid 0 is this thread.
    unsafe { libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed()) };
}

#[derive(Default)]
pub struct Latch {
    is_open: Mutex<bool>,
    opened: Condvar,
}

impl Latch {
    pub fn open(&self) {
        *self.is_open.lock() = true;
        self.opened.notify_all();
    }

    /// Whether it opened within `limit`.
    pub fn wait(&self, limit: Duration) -> bool {
        let mut is_open = self.is_open.lock();
        self.opened
            .wait_while_for(&mut is_open, |is_open| !*is_open, limit);
        *is_open
    }
}
