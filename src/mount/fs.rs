//! Translates the kernel's requests into calls on the tree, and the results into replies.
//!
//! Round trips are the cost of FUSE, so whatever can be declined for good is: after one `ENOSYS` the
//! kernel stops asking to open or flush.

use std::collections::{HashMap, VecDeque};
use std::ffi::OsStr;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant, SystemTime};

use fuser::{
    AccessFlags, Errno, FileHandle, Filesystem, FopenFlags, Generation, INodeNo, InitFlags,
    KernelConfig, LockOwner, OpenAccMode, OpenFlags, ReplyAttr, ReplyData, ReplyDirectoryPlus,
    ReplyEmpty, ReplyEntry, ReplyOpen, ReplyStatfs, ReplyXattr, Request,
};
use parking_lot::Mutex;

use super::listing::{DirEntry, Hashed, Listing};
use super::point::REQUEST_XATTR;
use super::read_only::refuse_changes;
use super::tree::Tree;
use super::{MountSettings, inode, kernel};
use crate::disk::Lent;

/// An NFS server opens a folder anew for each request. So this many closed listings are kept for this long, and go on
/// where they were instead of being made again from their first row.
const CLOSED_LISTINGS: usize = 8;
const CLOSED_FOR: Duration = Duration::from_secs(2);

pub struct Fs {
    tree: Arc<Tree>,
    open: Mutex<HashMap<FileHandle, Arc<Mutex<Listing>>>>,
    handles: AtomicU64,
    /// The listings that were closed last, with their folders and when that was.
    closed: Mutex<VecDeque<(INodeNo, Instant, Listing)>>,
    declines_open: bool,
    lists_xattrs: bool,
    /// Whether the kernel is to check modes although the mount was perhaps not made so.
    forces_mode_checks: bool,
    /// A message on this channel says that the session is over.
    end: Sender<()>,
    is_started: bool,
    generations: RandomState,
}

impl Fs {
    pub fn new(tree: Arc<Tree>, end: Sender<()>, options: &MountSettings) -> Self {
        Self {
            tree,
            open: Mutex::default(),
            handles: AtomicU64::new(0),
            closed: Mutex::default(),
            declines_open: kernel::may_decline_open(),
            lists_xattrs: options.lists_xattrs,
            forces_mode_checks: false,
            end,
            is_started: false,
            generations: RandomState::new(),
        }
    }

    /// Serves a mount that the caller has made, whose flags we did not choose. It may be writable, so each
    /// `open` is looked at.
    pub fn for_callers_mount(tree: Arc<Tree>, end: Sender<()>, options: &MountSettings) -> Self {
        Self {
            declines_open: false,
            forces_mode_checks: options.checks_modes(),
            ..Self::new(tree, end, options)
        }
    }

    /// A file handle is an inode number and this. Numbers spell their meaning, so without it an NFS client
    /// could make up a handle for a frame that the view leaves out, or keep one from an earlier mount.
    fn generation(&self, ino: INodeNo) -> Generation {
        if ino == INodeNo::ROOT {
            return Generation(0);
        }
        // A handle has room for 32 bits of it.
        Generation(self.generations.hash_one(ino) >> 32)
    }
}

/// A `size` of 0 asks how much room the value needs.
fn send_xattr(value: &[u8], size: u32, reply: ReplyXattr) {
    if size == 0 {
        reply.size(value.len() as u32);
    } else if value.len() <= size as usize {
        reply.data(value);
    } else {
        reply.error(Errno::ERANGE);
    }
}

impl Filesystem for Fs {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        let needed = InitFlags::FUSE_DO_READDIRPLUS | InitFlags::FUSE_PARALLEL_DIROPS;
        config
            .add_capabilities(needed)
            .map_err(|_| io::Error::other("this kernel's FUSE is too old"))?;
        _ = config.add_capabilities(InitFlags::FUSE_EXPORT_SUPPORT);
        if self.forces_mode_checks {
            // It implies `default_permissions`. No file has an ACL.
            let checks = config.add_capabilities(InitFlags::FUSE_POSIX_ACL);
            checks.map_err(|_| io::Error::other("this kernel cannot be made to check modes"))?;
        }
        _ = config.set_max_background(64);
        self.is_started = true;
        Ok(())
    }

    /// fuser also calls this for a filesystem that never got mounted.
    fn destroy(&mut self) {
        if self.is_started {
            _ = self.end.send(());
        }
    }

    refuse_changes!();

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        match self.tree.lookup(parent, name) {
            Ok(attr) => reply.entry(&attr.ttl, &attr.file, self.generation(attr.file.ino)),
            Err(refusal) => reply.error(refusal.report()),
        }
    }

    fn forget(&self, _: &Request, ino: INodeNo, lookups: u64) {
        self.tree.generated.known.forget(ino, lookups);
        self.tree.selections.forget(ino, lookups);
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.tree.attr(ino) {
            Ok(attr) => reply.attr(&attr.ttl, &attr.file),
            Err(refusal) => reply.error(refusal.report()),
        }
    }

    /// Whoever gets this far may read everything, and no file is a program.
    fn access(&self, _: &Request, ino: INodeNo, wanted: AccessFlags, reply: ReplyEmpty) {
        if wanted.contains(AccessFlags::W_OK) {
            reply.error(Errno::EROFS);
        } else if wanted.contains(AccessFlags::X_OK) && inode::is_file(ino) {
            reply.error(Errno::EACCES);
        } else {
            reply.ok();
        }
    }

    fn open(&self, _: &Request, _: INodeNo, flags: OpenFlags, _: bool, reply: ReplyOpen) {
        if self.declines_open {
            reply.error(Errno::ENOSYS);
        } else if flags.acc_mode() == OpenAccMode::O_RDONLY {
            reply.opened(FileHandle(0), FopenFlags::FOPEN_KEEP_CACHE);
        } else {
            reply.error(Errno::EROFS);
        }
    }

    fn read(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let mut reply = Some(reply);
        let range = offset..offset.saturating_add(size.into());
        let send = |bytes: Lent<'_>| {
            if let Some(reply) = reply.take() {
                // SAFETY: fuser hands the slice to `writev` as it is.
                reply.data(unsafe { bytes.for_system_call() });
            }
        };
        if let Err(refusal) = self.tree.read(ino, range, send)
            && let Some(reply) = reply
        {
            reply.error(refusal.report());
        }
    }

    fn opendir(&self, _: &Request, ino: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        let directory = self.tree.directory(ino);
        if let Err(refusal) = directory.and_then(|directory| self.tree.check_readable(&directory)) {
            return reply.error(refusal.report());
        }
        let handle = FileHandle(self.handles.fetch_add(1, Relaxed));
        self.open.lock().insert(handle, Arc::default());
        reply.opened(handle, FopenFlags::empty());
    }

    fn readdirplus(
        &self,
        _: &Request,
        ino: INodeNo,
        handle: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let Some(listing) = self.open.lock().get(&handle).cloned() else {
            return reply.error(Errno::EBADF);
        };
        let now = Instant::now();
        let add = |row: &DirEntry, next: u64| {
            let file = &row.attr.file;
            let generation = self.generation(file.ino);
            let full = reply.add(file.ino, next, &row.name, &row.ttl(now), file, generation);
            // The kernel counts every entry that it is sent as a lookup.
            match row.hashed.clone().filter(|_| !full) {
                Some(Hashed::File(file)) => self.tree.generated.remember(file),
                Some(Hashed::Folder(folder)) => self.tree.selections.remember(folder),
                None => {}
            }
            full
        };
        let mut listing = listing.lock();
        if offset > 0 && !listing.continues_at(offset) {
            let mut closed = self.closed.lock();
            let fits = |(folder, at, listing): &(INodeNo, Instant, Listing)| {
                *folder == ino && now - *at < CLOSED_FOR && listing.continues_at(offset)
            };
            if let Some((.., earlier)) = closed
                .iter()
                .position(fits)
                .and_then(|at| closed.remove(at))
            {
                *listing = earlier;
            }
        }
        match listing.read(&self.tree, ino, offset, add) {
            Ok(()) => reply.ok(),
            Err(refusal) => reply.error(refusal.report()),
        }
    }

    fn releasedir(
        &self,
        _: &Request,
        ino: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        reply: ReplyEmpty,
    ) {
        let listing = self
            .open
            .lock()
            .remove(&handle)
            .map(|listing| std::mem::take(&mut *listing.lock()));
        if let Some(listing) = listing.filter(Listing::is_unfinished) {
            let mut closed = self.closed.lock();
            closed.truncate(CLOSED_LISTINGS - 1);
            closed.push_front((ino, Instant::now(), listing));
        }
        reply.ok();
    }

    /// The disk that holds the archive, with nothing available since nothing can be written.
    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        match rustix::fs::statvfs(&self.tree.view.archive.store.root) {
            Ok(disk) => reply.statfs(
                disk.f_blocks,
                disk.f_bfree,
                0,
                disk.f_files,
                disk.f_ffree,
                disk.f_bsize as u32,
                255,
                disk.f_frsize as u32,
            ),
            Err(_) => reply.error(Errno::EIO),
        }
    }

    fn getxattr(&self, _: &Request, ino: INodeNo, name: &OsStr, size: u32, reply: ReplyXattr) {
        if self.forces_mode_checks && name.as_bytes().starts_with(b"system.posix_acl_") {
            return reply.error(Errno::ENODATA);
        }
        // "Not supported" is what makes `ls -l` stop asking each file for labels and ACLs.
        if !name.as_bytes().starts_with(b"user.") {
            return reply.error(Errno::EOPNOTSUPP);
        }
        if ino == INodeNo::ROOT && name == REQUEST_XATTR {
            return send_xattr(self.tree.request.as_bytes(), size, reply);
        }
        let all = match self.tree.xattrs(ino) {
            Ok(all) => all,
            Err(refusal) => return reply.error(refusal.report()),
        };
        for xattr in all {
            if xattr.name == name {
                return send_xattr(&xattr.value, size, reply);
            }
        }
        reply.error(Errno::ENODATA);
    }

    fn listxattr(&self, _: &Request, ino: INodeNo, size: u32, reply: ReplyXattr) {
        if !self.lists_xattrs {
            return reply.error(Errno::ENOSYS);
        }
        let all = match self.tree.xattrs(ino) {
            Ok(all) => all,
            Err(refusal) => return reply.error(refusal.report()),
        };
        let mut names = Vec::new();
        for xattr in all {
            names.extend(xattr.name.bytes());
            names.push(0);
        }
        send_xattr(&names, size, reply);
    }
}
