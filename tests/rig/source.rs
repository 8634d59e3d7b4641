//! A disk under our control: a read-only FUSE mirror of a folder, whose every call goes through a hook
//! that can count it, hold it up or fail it.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::{DirEntryExt, FileExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fuser::*;

/// What a program has asked of a file or folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Call {
    Stat,
    List,
    Open,
    Read(Range<u64>),
}

type Hook = Box<dyn Fn(&Path, Call) -> Result<(), Errno> + Send + Sync>;

type Disguise = Box<dyn Fn(&mut FileAttr) + Send + Sync>;

struct Mirror {
    paths: Mutex<HashMap<INodeNo, PathBuf>>,
    flags: FopenFlags,
    hook: Hook,
    disguise: Disguise,
    /// How long the kernel may keep names and attributes.
    ttl: Duration,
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
        hook: Box::new(move |path, call| match call {
            Call::Read(bytes) => hook(path, bytes),
            _ => Ok(()),
        }),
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
    let hook = move |path: &Path, call| match call == Call::Open && refuses(path) {
        true => Err(Errno::EIO),
        false => Ok(()),
    };
    let mirror = Mirror {
        hook: Box::new(hook),
        ..Mirror::of(folder)
    };
    mirror.mount(mountpoint)
}

/// Calls that fail or hang for as long as this is in force.
#[derive(Clone, Debug)]
pub struct Outage {
    /// It applies to the paths below the mirrored folder that start with this text.
    pub prefix: String,
    /// `None` stands for every call. A read fails if it touches the bytes that are given here.
    pub call: Option<Call>,
    /// `None` makes the call hang.
    pub errno: Option<Errno>,
}

impl Outage {
    pub fn of(prefix: &str, call: impl Into<Option<Call>>) -> Self {
        Self {
            prefix: prefix.to_owned(),
            call: call.into(),
            errno: Some(Errno::EIO),
        }
    }

    fn hits(&self, name: &Path, call: &Call) -> bool {
        let is_meant = match (&self.call, call) {
            (Some(Call::Read(bad)), Call::Read(bytes)) => {
                bad.start < bytes.end && bytes.start < bad.end
            }
            (Some(meant), _) => meant == call,
            (None, _) => true,
        };
        is_meant && name.to_string_lossy().starts_with(&self.prefix)
    }
}

/// A mirror that fails on request. The kernel keeps nothing of it, so an outage shows at once.
pub struct Flaky {
    outages: Arc<Mutex<Vec<Outage>>>,
    hanging: Arc<AtomicUsize>,
    _session: BackgroundSession,
}

impl Flaky {
    pub fn new(folder: &Path, mountpoint: &Path) -> Self {
        let outages: Arc<Mutex<Vec<Outage>>> = Arc::default();
        let (shared, root) = (Arc::clone(&outages), folder.to_owned());
        let hanging: Arc<AtomicUsize> = Arc::default();
        let count = Arc::clone(&hanging);
        let hook = move |path: &Path, call: Call| loop {
            let name = path.strip_prefix(&root).unwrap();
            let hit = shared
                .lock()
                .unwrap()
                .iter()
                .find(|one| one.hits(name, &call))
                .cloned();
            match hit {
                None => return Ok(()),
                Some(Outage {
                    errno: Some(errno), ..
                }) => return Err(errno),
                Some(_) => {
                    count.fetch_add(1, Relaxed);
                    std::thread::sleep(Duration::from_millis(20));
                    count.fetch_sub(1, Relaxed);
                }
            }
        };
        let mirror = Mirror {
            hook: Box::new(hook),
            ttl: Duration::ZERO,
            ..Mirror::of(folder)
        };
        Self {
            outages,
            hanging,
            _session: mirror.mount(mountpoint),
        }
    }

    /// How many calls hang just now.
    pub fn hanging(&self) -> usize {
        self.hanging.load(Relaxed)
    }

    /// Ends all earlier outages.
    pub fn fail(&self, outages: impl IntoIterator<Item = Outage>) {
        *self.outages.lock().unwrap() = outages.into_iter().collect();
    }
}

impl Drop for Flaky {
    fn drop(&mut self) {
        self.fail([]);
    }
}

impl Mirror {
    fn of(folder: &Path) -> Self {
        Self {
            paths: Mutex::new([(INodeNo::ROOT, folder.to_owned())].into()),
            flags: FopenFlags::FOPEN_DIRECT_IO,
            hook: Box::new(|_, _| Ok(())),
            disguise: Box::new(|_| {}),
            ttl: Duration::from_secs(1),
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

    fn attr(&self, path: &Path) -> Result<FileAttr, Errno> {
        (self.hook)(path, Call::Stat)?;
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
        let attr = match self.attr(&path) {
            Ok(attr) => attr,
            Err(errno) => return reply.error(errno),
        };
        self.paths.lock().unwrap().insert(attr.ino, path);
        reply.entry(&self.ttl, &attr, Generation(0));
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.attr(&self.path(ino)) {
            Ok(attr) => reply.attr(&self.ttl, &attr),
            Err(errno) => reply.error(errno),
        }
    }

    fn open(&self, _: &Request, ino: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        if let Err(errno) = (self.hook)(&self.path(ino), Call::Open) {
            return reply.error(errno);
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
        let read = (self.hook)(&path, Call::Read(offset..offset + u64::from(size)));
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
        let path = self.path(ino);
        let entries = match (self.hook)(&path, Call::List).and_then(|()| Ok(fs::read_dir(path)?)) {
            Ok(entries) => entries,
            Err(errno) => return reply.error(errno),
        };
        for (entry, next) in entries.flatten().zip(1..).skip(offset as usize) {
            let kind = FileType::from_std(entry.file_type().unwrap()).unwrap();
            if reply.add(INodeNo(entry.ino()), next, kind, entry.file_name()) {
                break;
            }
        }
        reply.ok();
    }
}
