//! A model of a spinning disk: one image file behind one head.
//!
//! It is a FUSE filesystem with a single file, for a loop device to stand on.
//! One thread serves it, and holds each answer back until the head would have
//! read it.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use fuser::{
    Config, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation, INodeNo,
    LockOwner, MountOption, OpenFlags, ReplyAttr, ReplyData, ReplyEntry, ReplyOpen, Request,
};

use crate::mounts::Served;

/// An average movement of the arm, and half a turn at 7,200 rpm.
const SEEK: Duration = Duration::from_millis(12);

pub const BYTES_PER_SECOND: u64 = 150_000_000;

/// What passes the head in one turn. Up to this far ahead, waiting for the
/// bytes to pass takes the place of a seek.
const TRACK_BYTES: u64 = BYTES_PER_SECOND / 120;

/// The drive remembers this much of what has passed since the last seek.
const BUFFER_BYTES: u64 = 4_000_000;

/// The head reads on for this long after an answer. Without that, the round
/// trips through FUSE would lower the transfer rate.
const READ_ON: Duration = Duration::from_millis(1);

const FOLDER: &str = "drive";

/// The file that shows the image.
pub const FILE: &str = "drive/platter";

const FILE_INODE: INodeNo = INodeNo(2);
const TTL: Duration = Duration::from_secs(3600);

struct Head {
    /// The bytes in the drive's buffer. The head is at their end.
    buffered: Range<u64>,
    /// When it gets there.
    arrival: Instant,
}

impl Head {
    /// Moves over `wanted`, and returns when that is done.
    fn read(&mut self, wanted: Range<u64>, now: Instant) -> Instant {
        let in_reach = self.buffered.start..=self.buffered.end + TRACK_BYTES;
        if in_reach.contains(&wanted.start) {
            self.arrival = self.arrival.max(now - READ_ON);
        } else {
            self.arrival = self.arrival.max(now) + SEEK;
            self.buffered = wanted.start..wanted.start;
        }
        if wanted.end > self.buffered.end {
            let passed = wanted.end - self.buffered.end;
            self.arrival += Duration::from_secs_f64(passed as f64 / BYTES_PER_SECOND as f64);
            let oldest = wanted.end.saturating_sub(BUFFER_BYTES);
            self.buffered = self.buffered.start.max(oldest)..wanted.end;
        }
        self.arrival
    }
}

struct Drive {
    image: File,
    head: Mutex<Head>,
}

/// Shows `image` as [`FILE`].
pub fn spin_up(image: &str) -> Served {
    let drive = Drive {
        image: File::open(image).unwrap(),
        head: Mutex::new(Head {
            buffered: 0..0,
            arrival: Instant::now(),
        }),
    };
    let mut config = Config::default();
    config.n_threads = Some(1);
    config.mount_options = vec![MountOption::RO];
    fs::create_dir_all(FOLDER).unwrap();
    Served {
        folder: FOLDER,
        _session: fuser::spawn_mount(drive, FOLDER, &config).unwrap(),
    }
}

impl Drive {
    fn attributes(&self, ino: INodeNo) -> FileAttr {
        let metadata = self.image.metadata().unwrap();
        let mut attributes = FileAttr::try_from(&metadata).unwrap();
        attributes.ino = ino;
        if ino == INodeNo::ROOT {
            attributes.kind = FileType::Directory;
            attributes.perm = 0o755;
        }
        attributes
    }
}

impl Filesystem for Drive {
    fn lookup(&self, _: &Request, _: INodeNo, name: &OsStr, reply: ReplyEntry) {
        if name == "platter" {
            reply.entry(&TTL, &self.attributes(FILE_INODE), Generation(0));
        } else {
            reply.error(Errno::ENOENT);
        }
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        reply.attr(&TTL, &self.attributes(ino));
    }

    fn open(&self, _: &Request, _: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        // No cache and no read-ahead between the loop device and the head.
        reply.opened(FileHandle(0), FopenFlags::FOPEN_DIRECT_IO);
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let mut head = self.head.lock().unwrap();
        let done = head.read(offset..offset + u64::from(size), Instant::now());
        // The real read is part of the modelled time, not added to it.
        let mut bytes = vec![0; size as usize];
        let result = self.image.read_at(&mut bytes, offset);
        thread::sleep(done.saturating_duration_since(Instant::now()));
        match result {
            Ok(count) => reply.data(&bytes[..count]),
            Err(error) => reply.error(error.into()),
        }
    }
}
