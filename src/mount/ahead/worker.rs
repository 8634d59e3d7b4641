//! A thread that does jobs in the order in which they were queued, and a way to wait for one job.

use std::sync::OnceLock;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

type Job = Box<dyn FnOnce() + Send>;

/// The thread starts with the first job.
#[derive(Default)]
pub struct Worker(OnceLock<Sender<Job>>);

impl Worker {
    /// The job is dropped if no thread could be started, since all of them are optional work.
    pub fn run(&self, job: impl FnOnce() + Send + 'static) {
        let queue = self.0.get_or_init(|| {
            let (queue, jobs) = mpsc::channel::<Job>();
            let work = move || jobs.iter().for_each(|job| job());
            _ = thread::Builder::new().name("ahead".into()).spawn(work);
            queue
        });
        _ = queue.send(Box::new(job));
    }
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
