//! A disk under our control: a read-only FUSE mirror of a folder, whose every read goes through a hook
//! that can count it, hold it up or fail it.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::{DirEntryExt, FileExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use fuser::*;

const TTL: Duration = Duration::from_secs(1);

type Hook = Box<dyn Fn(&Path, Range<u64>) -> Result<(), Errno> + Send + Sync>;

type Disguise = Box<dyn Fn(&mut FileAttr) + Send + Sync>;

type Refusal = Box<dyn Fn(&Path) -> bool + Send + Sync>;

struct Mirror {
    paths: Mutex<HashMap<INodeNo, PathBuf>>,
    flags: FopenFlags,
    hook: Hook,
    disguise: Disguise,
    refuses: Refusal,
}

/// Unless `cached`, the kernel keeps nothing and the hook sees reads exactly as they were made.
/// It is unmounted when the result is dropped.
pub fn mirror(
    folder: &Path,
    mountpoint: &Path,
    cached: bool,
    hook: impl Fn(&Path, Range<u64>) -> Result<(), Errno> + Send + Sync + 'static,
) -> BackgroundSession {
    let flags = if cached {
        FopenFlags::FOPEN_KEEP_CACHE
    } else {
        FopenFlags::FOPEN_DIRECT_IO
    };
    let mirror = Mirror {
        flags,
        hook: Box::new(hook),
        ..Mirror::of(folder)
    };
    mirror.mount(mountpoint)
}

/// A mirror whose files have the attributes that `disguise` gives them.
pub fn disguised(
    folder: &Path,
    mountpoint: &Path,
    disguise: impl Fn(&mut FileAttr) + Send + Sync + 'static,
) -> BackgroundSession {
    let mirror = Mirror {
        disguise: Box::new(disguise),
        ..Mirror::of(folder)
    };
    mirror.mount(mountpoint)
}

/// A mirror that fails to open the files which it `refuses`.
pub fn refusing(
    folder: &Path,
    mountpoint: &Path,
    refuses: impl Fn(&Path) -> bool + Send + Sync + 'static,
) -> BackgroundSession {
    let mirror = Mirror {
        refuses: Box::new(refuses),
        ..Mirror::of(folder)
    };
    mirror.mount(mountpoint)
}

impl Mirror {
    fn of(folder: &Path) -> Self {
        Self {
            paths: Mutex::new([(INodeNo::ROOT, folder.to_owned())].into()),
            flags: FopenFlags::FOPEN_DIRECT_IO,
            hook: Box::new(|_, _| Ok(())),
            disguise: Box::new(|_| {}),
            refuses: Box::new(|_| false),
        }
    }

    fn mount(self, mountpoint: &Path) -> BackgroundSession {
        fs::create_dir_all(mountpoint).unwrap();
        let mut config = Config::default();
        (config.n_threads, config.mount_options) = (Some(48), vec![MountOption::RO]);
        spawn_mount(self, mountpoint, &config).unwrap()
    }

    fn path(&self, ino: INodeNo) -> PathBuf {
        self.paths.lock().unwrap()[&ino].clone()
    }

    fn attr(&self, path: &Path) -> std::io::Result<FileAttr> {
        let mut attr = FileAttr::try_from(&path.metadata()?)?;
        (self.disguise)(&mut attr);
        Ok(attr)
    }
}

impl Filesystem for Mirror {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> std::io::Result<()> {
        config.set_max_background(32).unwrap();
        config
            .add_capabilities(InitFlags::FUSE_PARALLEL_DIROPS)
            .unwrap();
        Ok(())
    }

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let path = self.path(parent).join(name);
        let Ok(attr) = self.attr(&path) else {
            return reply.error(Errno::ENOENT);
        };
        self.paths.lock().unwrap().insert(attr.ino, path);
        reply.entry(&TTL, &attr, Generation(0));
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.attr(&self.path(ino)) {
            Ok(attr) => reply.attr(&TTL, &attr),
            Err(error) => reply.error(error.into()),
        }
    }

    fn open(&self, _: &Request, ino: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        if (self.refuses)(&self.path(ino)) {
            return reply.error(Errno::EIO);
        }
        reply.opened(FileHandle(0), self.flags);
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
        let (path, mut bytes) = (self.path(ino), vec![0; size as usize]);
        let read = (self.hook)(&path, offset..offset + u64::from(size));
        match read.and_then(|()| Ok(File::open(&path)?.read_at(&mut bytes, offset)?)) {
            Ok(count) => reply.data(&bytes[..count]),
            Err(errno) => reply.error(errno),
        }
    }

    fn readdir(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        for (entry, next) in fs::read_dir(self.path(ino))
            .unwrap()
            .flatten()
            .zip(1..)
            .skip(offset as usize)
        {
            let kind = FileType::from_std(entry.file_type().unwrap()).unwrap();
            if reply.add(INodeNo(entry.ino()), next, kind, entry.file_name()) {
                break;
            }
        }
        reply.ok();
    }
}
