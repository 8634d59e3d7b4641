//! How many descriptors and threads, and how much address space, each part of the process may use.

use std::sync::LazyLock;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// What a 32-bit process can count on.
const SMALL_ADDRESS_SPACE: u64 = 2 << 30;

/// A thread takes this much address space for its stack. One that serves requests also has fuser's buffer.
const THREAD: u64 = 2 << 20;
const REQUEST_THREAD: u64 = THREAD + (16 << 20);

/// The most frames in one recording, or in one hour of a camera.
const MAX_FRAMES: u64 = 1 << 24;

/// The memory that a frame may cost in a table, an audit or a video, with room for those to grow.
const FRAME: u64 = 512;

/// The memory that a folder or a recording may cost, with what it takes to find and open it.
const FILE: u64 = 4096;

pub static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
    let mut address_space = getrlimit(Resource::As).current;
    if usize::BITS < 64 {
        address_space = Some(address_space.unwrap_or(u64::MAX).min(SMALL_ADDRESS_SPACE));
    }
    Limits::within(
        getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX),
        address_space,
    )
});

#[derive(Debug, PartialEq, Eq)]
pub struct Limits {
    pub open_recordings: usize,
    /// The most threads that help with batches of jobs, in the whole process.
    pub helper_threads: usize,
    /// A mount serves so many requests at once, so that slow reads leave threads for the rest.
    pub request_threads: usize,
    /// Whether there is room to map whole files. A mapping that just fits would starve the heap.
    pub may_map: bool,
    /// The most frames in one recording, or in one hour of one camera.
    pub frames: u64,
    /// The most frames that fit in memory, which is what limits a clip.
    pub frames_in_memory: u64,
    /// The most cameras and recordings together. Without a limit on address space, inode numbers run
    /// out first.
    pub files: u64,
}

impl Limits {
    /// Each kind of thread or of open file gets an eighth of what the process may have.
    fn within(descriptors: u64, address_space: Option<u64>) -> Self {
        let files = (descriptors / 8).clamp(2, 32);
        let all = address_space.unwrap_or(u64::MAX);
        let bytes = all / 8;
        Self {
            open_recordings: files as usize,
            helper_threads: files.min(bytes / THREAD) as usize,
            request_threads: files.min(bytes / REQUEST_THREAD).clamp(2, 16) as usize,
            may_map: address_space.is_none(),
            frames: MAX_FRAMES.min(all / FRAME),
            frames_in_memory: all / FRAME,
            files: all / FILE,
        }
    }
}

/// Raises the limit on descriptors and sets up the allocator. It must run before any thread starts.
pub fn prepare_process() {
    let files = getrlimit(Resource::Nofile);
    _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: files.maximum,
            ..files
        },
    );
    if !LIMITS.may_map {
        limit_arenas(1);
    }
}

/// By default glibc gives each thread a heap of its own and keeps ever larger freed blocks, so the
/// caches' bound would hold once for each thread. The buffer for one read of a video stays below the
/// size from which a block is mapped anew each time, because mapping it would slow that read by a tenth.
pub fn keep_heap_small() {
    if LIMITS.may_map {
        limit_arenas(2);
    }
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` takes two integers and may be called at any time.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
    }
}

/// Each of glibc's heaps but the first reserves 64 MiB of address space.
fn limit_arenas(_count: i32) {
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` takes two integers and may be called at any time.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, _count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_shrink_with_either_limit() {
        let threads = |limits: Limits| {
            (
                limits.helper_threads,
                limits.request_threads,
                limits.may_map,
            )
        };
        assert_eq!(threads(Limits::within(1024, None)), (32, 16, true));
        assert_eq!(threads(Limits::within(64, None)), (8, 8, true));
        assert_eq!(
            threads(Limits::within(1024, Some(200 << 20))),
            (12, 2, false)
        );
    }
}
