//! The view as a FUSE filesystem: inodes, the kernel's caches, read-ahead, mounting. Knows nothing of
//! record bytes.

mod access;
mod ahead;
mod attr;
pub mod daemon;
mod fs;
mod inode;
mod listing;
mod point;
mod tree;
mod videos;
mod workers;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use fuser::{Config, MountOption, Session};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

pub use self::access::Access;
pub use self::attr::Ownership;
pub use self::point::Mountpoint;
use self::{fs::Fs, tree::Tree};
use crate::support::parallel::FILE_SHARE;
use crate::support::problem::{At, Problem, Result};
use crate::video::Pace;
use crate::view::View;

/// Requests that are served at once, so that slow reads leave threads for the rest.
const THREADS: usize = 16;

/// How often old descriptors and idle tables are dropped. That touches no disk.
const TIDY_EVERY: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct Options {
    pub ownership: Ownership,
    pub access: Access,
    /// The source in the table of mounts.
    pub name: Option<String>,
    /// Passed on to the kernel.
    pub flags: Vec<MountOption>,
    pub video: Option<Pace>,
}

/// Mounts, calls `ready` once the kernel has been answered, and serves until an unmount or a signal.
pub fn serve(
    view: Arc<View>,
    mut point: Mountpoint,
    options: &Options,
    ready: impl FnOnce() -> io::Result<()>,
) -> Result<()> {
    limit_heap();
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP]).at(&point.path)?;
    let tree = Arc::new(Tree::new(view, options.access.restrict(options.ownership), options.video));
    let mut mount = || {
        point.prepare()?;
        Session::new(Fs::new(Arc::clone(&tree)), &point.path, &config(options))
            .map_err(|error| explain(&point.path, &error))
    };
    // The driver of an earlier mount may be removing the mountpoint just now.
    let mut session = mount()
        .or_else(|problem| if problem.kind == ErrorKind::NotFound { mount() } else { Err(problem) })?;
    let mut unmounter = session.unmount_callable();
    tree.ahead.start(session.notifier());
    let ahead = Arc::clone(&tree.ahead);
    tree.view.archive.on_rewrite(move |recording| ahead.invalidate(recording));

    let (end, ended) = mpsc::channel();
    let signalled = end.clone();
    thread::Builder::new().spawn(move || end.send(session.run())).at(&point.path)?;
    thread::Builder::new()
        .spawn(move || signals.forever().next().map(|_| signalled.send(Ok(()))))
        .at(&point.path)?;
    let result = ready().and_then(|()| {
        loop {
            if let Ok(result) = ended.recv_timeout(TIDY_EVERY) {
                break result;
            }
            tree.view.archive.store.close_old_files();
            tree.videos.iter().for_each(videos::Videos::drop_idle_tables);
        }
    });
    tree.ahead.stop();
    result.and(unmounter.unmount()).at(&point.path)
}

fn config(options: &Options) -> Config {
    let mut config = Config::default();
    // As `MountOption::Subtype`, fuser would leave it out when it mounts as root.
    let subtype = MountOption::CUSTOM("subtype=sdjfs".into());
    config.mount_options = vec![MountOption::RO, MountOption::NoDev, MountOption::NoSuid, subtype];
    config.mount_options.extend(options.name.clone().map(MountOption::FSName));
    config.mount_options.extend(options.flags.iter().cloned());
    if options.access.needs_modes_checked() {
        config.mount_options.push(MountOption::DefaultPermissions);
    }
    config.acl = options.access.into();
    config.n_threads = Some(THREADS.min(*FILE_SHARE));
    config
}

fn explain(point: &Path, error: &io::Error) -> Problem {
    const EXPORT: &str = "`sdjfs export` writes the same files without FUSE";
    let (device, text) = (Path::new("/dev/fuse"), error.to_string());
    let text = text.trim();
    if let Err(error) = std::fs::File::options().read(true).write(true).open(device) {
        let remedy = match error.kind() {
            ErrorKind::PermissionDenied => "let this user open it (it usually has mode 0666)",
            _ => "run `modprobe fuse`, or give the container this device",
        };
        Problem::new(device, format!("FUSE cannot be used: {error}"), format!("{remedy}. {EXPORT}"))
    } else if text.contains("no FUSE mount helper") {
        Problem::new(
            point,
            "cannot mount without fusermount3",
            format!("install the fuse3 package. {EXPORT}"),
        )
    } else if text.contains("user_allow_other") {
        Problem::new(
            point,
            "this user may not let others in",
            "add the line user_allow_other to /etc/fuse.conf, or mount as root",
        )
    } else {
        let mut problem = Problem::new(
            point,
            format!("cannot mount: {text}"),
            format!("check the options, and that this user may write to the folder. {EXPORT}"),
        );
        problem.kind = error.kind();
        problem
    }
}

/// By default glibc gives each thread a heap of its own and keeps ever larger freed blocks, so the
/// caches' bound would hold once for each thread.
fn limit_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` takes two integers and may be called at any time.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 2);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 256 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
    }
}
