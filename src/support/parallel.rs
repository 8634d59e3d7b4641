//! Runs a batch of jobs side by side when that pays, within the process's limits.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::limits::LIMITS;

/// A batch that ends sooner than this is not worth a thread.
const WORTH_THREADS: Duration = Duration::from_micros(500);

/// Jobs that take less than this on average find all in memory, and gain nothing from more threads than cores.
const WAITING_JOB: Duration = Duration::from_micros(50);

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// Counts the helper threads that are at work, in all batches together.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

/// Applies `job` to every item and returns the results in order. It starts on the calling thread. If the
/// jobs take a while, they are waiting for a disk or a network, and many threads join in.
pub fn map<T: Sync, R: Send>(items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
    map_on(LIMITS.helper_threads, items, job)
}

/// Like [`map`], for jobs that are slow because they compute.
pub fn map_on_cores<T: Sync, R: Send>(items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
    map_on(*CORES, items, job)
}

/// Runs `work` while `other` runs on another thread, or after it if there is none to spare.
pub fn beside<O: Send, R>(other: impl FnOnce() -> O + Send, work: impl FnOnce() -> R) -> (O, R) {
    let other = Mutex::new(Some(other));
    let run_other = || other.lock().take().expect("only one thread runs it")();
    thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, run_other);
        let result = work();
        match helper {
            Ok(helper) => (joined(helper), result),
            Err(_) => (run_other(), result),
        }
    })
}

/// Waits for a thread's result, and passes its panic on.
fn joined<R>(helper: thread::ScopedJoinHandle<'_, R>) -> R {
    helper
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Runs `produce`, and has each item that it sends consumed on one of the cores meanwhile. Sending waits
/// while they are all busy, so few items are held at once.
pub fn pipeline<T: Send, R>(
    produce: impl FnOnce(&dyn Fn(T)) -> R,
    consume: impl Fn(T) + Sync,
) -> R {
    let (sender, receiver) = mpsc::sync_channel::<T>(2 * *CORES);
    // Only the workers hold the receiver. If they all panic, sending fails instead of waiting for ever, and the
    // scope passes the panic on.
    let receiver = Arc::new(Mutex::new(receiver));
    let consume = &consume;
    thread::scope(|scope| {
        let spawn = move |_| {
            let receiver = Arc::clone(&receiver);
            // This is a closure of its own so that the queue is unlocked before the item is consumed.
            let next = move || receiver.lock().recv().ok();
            let work = move || std::iter::from_fn(next).for_each(consume);
            thread::Builder::new().spawn_scoped(scope, work).ok()
        };
        let workers = (0..LIMITS.helper_threads.min(*CORES))
            .filter_map(spawn)
            .count();
        if workers == 0 {
            return produce(consume);
        }
        produce(&move |item| _ = sender.send(item))
    })
}

fn map_on<T: Sync, R: Send>(most: usize, items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take = || {
        let at = next.fetch_add(1, Relaxed);
        Some((at, job(items.get(at)?)))
    };
    let mut done = Vec::with_capacity(items.len());
    thread::scope(|scope| {
        let start = Instant::now();
        let mut helpers = Vec::new();
        while let Some(result) = take() {
            done.push(result);
            if start.elapsed() < WORTH_THREADS {
                continue;
            }
            let left = || items.len().saturating_sub(next.load(Relaxed));
            let is_waiting = start.elapsed() > WAITING_JOB * done.len() as u32;
            let most = if is_waiting { most } else { most.min(*CORES) };
            while helpers.len() + 1 < most.min(left()) {
                let Some(permit) = Permit::take() else { break };
                let work = || {
                    let _permit = permit;
                    std::iter::from_fn(take).collect::<Vec<_>>()
                };
                let Ok(helper) = thread::Builder::new().spawn_scoped(scope, work) else {
                    break;
                };
                helpers.push(helper);
            }
        }
        done.extend(helpers.into_iter().flat_map(joined));
    });
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}

/// It is held by each helper thread, and keeps their number within the limit.
struct Permit;

impl Permit {
    fn take() -> Option<Self> {
        let one_more = |busy| (busy < LIMITS.helper_threads).then_some(busy + 1);
        HELPERS.fetch_update(Relaxed, Relaxed, one_more).ok()?;
        Some(Self)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        HELPERS.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pipeline_whose_workers_all_panic_ends_with_that_panic() {
        let (ended, end) = mpsc::channel();
        thread::spawn(move || {
            let run = || {
                pipeline(
                    |send| (0..1000).for_each(send),
                    |_: i32| panic!("on purpose"),
                )
            };
            ended.send(std::panic::catch_unwind(run).is_err())
        });
        assert_eq!(end.recv_timeout(Duration::from_secs(30)), Ok(true));
    }

    #[test]
    fn slow_jobs_share_threads_and_keep_their_order() {
        let items: Vec<u32> = (0..40).collect();
        let results = map(&items, |item| {
            thread::sleep(Duration::from_millis(2));
            (*item, thread::current().id())
        });
        assert!(results.iter().map(|(item, _)| *item).eq(items));
        assert!(results.iter().any(|(_, thread)| *thread != results[0].1));
    }
}
