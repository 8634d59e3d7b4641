//! The view as a FUSE filesystem: inodes, the kernel's caches, read-ahead, mounting. Knows nothing of
//! record bytes.

mod access;
mod ahead;
mod attr;
mod changes;
pub mod daemon;
mod fs;
mod generated;
mod incomplete;
mod inode;
mod kernel;
mod known;
mod listing;
mod own;
mod point;
mod read;
mod read_only;
mod refusal;
mod selections;
mod session;
mod table;
mod tree;

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use fuser::Session;
use rustix::event::{PollFd, PollFlags, Timespec};
use signal_hook::iterator::Signals;

pub use self::access::Access;
pub use self::attr::Ownership;
use self::fs::Fs;
pub use self::own::Janitor;
use self::own::OwnMount;
pub use self::point::Mountpoint;
use self::point::Occupant;
pub use self::selections::SelectionParser;
use self::selections::Selections;
use self::tree::Tree;
use crate::support::problem::{At, Problem, ProblemKind, Result};
use crate::support::{limits, signals};
use crate::video::Style;
use crate::view::View;
use crate::viewer::Viewer;

/// How often the catalog is written and old descriptors are closed. That does not touch the archive.
const TIDY_EVERY: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct MountSettings {
    pub ownership: Ownership,
    pub access: Access,
    pub default_permissions: bool,
    pub no_exec: bool,
    /// Whether extended attributes are listed, which costs `ls -l` a request for each file. They can always be had by name.
    pub lists_xattrs: bool,
    pub auto_unmount: bool,
    /// The source in the table of mounts.
    pub name: Option<String>,
    /// These mount options are passed on to the kernel as they are.
    pub for_kernel: BTreeSet<String>,
    pub video: Option<Style>,
}

impl MountSettings {
    fn checks_modes(&self) -> bool {
        self.default_permissions || self.access.needs_modes_checked()
    }
}

/// A mount that is about to be made.
pub struct MountPlan {
    pub view: Arc<View>,
    pub viewer: Option<Viewer>,
    pub selection_parser: SelectionParser,
    pub point: Mountpoint,
    pub options: MountSettings,
    /// This text is equal for two commands that ask for the same archive with the same options.
    pub request: String,
    /// Whether a mount of the same request is covered too, instead of being left to serve.
    pub always_mounts: bool,
    pub janitor: Option<Janitor>,
}

/// A mount that is being served.
pub struct Mounted {
    tree: Arc<Tree>,
    point: Mountpoint,
    /// `None` if the caller made the mount, and so has to end it.
    own: Option<OwnMount>,
    connection: OwnedFd,
    /// Hears of the session's end, and of signals.
    ended: mpsc::Receiver<()>,
    _janitor: Option<Janitor>,
}

impl MountPlan {
    /// Returns once the kernel has been answered. `None` if the same request is mounted there already.
    pub fn mount(mut self) -> Result<Option<Mounted>> {
        limits::keep_heap_small();
        let path = self.point.path.clone();
        let mut signals = Signals::new(signals::endings()).at(&path)?;
        if self.point.is_ours_to_unmount() {
            self.options.access = self.options.access.narrowed();
        }
        let ownership = self.options.access.restrict(self.options.ownership);
        let tree = Tree::new(
            Arc::clone(&self.view),
            ownership,
            self.options.video,
            self.viewer.take(),
            Selections::new(Arc::clone(&self.selection_parser)),
            self.request.clone(),
        );
        let tree = Arc::new(tree);
        let (end, ended) = mpsc::channel();

        let (session, own) = if let Some(connection) = self.point.handed.take() {
            let fs = Fs::for_callers_mount(Arc::clone(&tree), end.clone(), &self.options);
            (session::adopt(fs, connection, &path, &self.options)?, None)
        } else {
            let mounted = match self.mount_at_point(&tree, &end) {
                // The driver of an earlier mount may be removing the mountpoint just now.
                Err(problem) if problem.kind == ProblemKind::Io(ErrorKind::NotFound) => {
                    self.mount_at_point(&tree, &end)
                }
                other => other,
            };
            let Some(session) = mounted? else {
                return Ok(None);
            };
            (session, Some(OwnMount::just_made(&path)?))
        };
        if let (Some(janitor), Some(own)) = (&mut self.janitor, &own) {
            janitor.watch(own).at(&path)?;
        }
        tree.ahead.start(session.notifier());
        let ahead = Arc::clone(&tree.ahead);
        tree.view
            .archive
            .on_rewrite(move |recording| ahead.invalidate(recording));

        let connection = session.as_fd().try_clone_to_owned().at(&path)?;
        let pass_on_signal = move || signals.forever().next().map(|_| end.send(()));
        thread::Builder::new().spawn(pass_on_signal).at(&path)?;
        // Dropping it would unmount whatever is at the path by then.
        std::mem::forget(session.spawn().at(&path)?);
        Ok(Some(Mounted {
            tree,
            point: self.point,
            own,
            connection,
            ended,
            _janitor: self.janitor,
        }))
    }

    fn mount_at_point(
        &mut self,
        tree: &Arc<Tree>,
        end: &mpsc::Sender<()>,
    ) -> Result<Option<Session<Fs>>> {
        self.point.prepare()?;
        let _turn = self.point.take_turn();
        let covered = match self.point.occupant(&self.request) {
            Occupant::Nothing => None,
            Occupant::SameRequest if !self.always_mounts => return Ok(None),
            Occupant::SameRequest => Some("the same archive".to_owned()),
            Occupant::Other(kind) => Some(format!("another filesystem ({kind})")),
        };
        let fs = Fs::new(Arc::clone(tree), end.clone(), &self.options);
        let session = session::mount(fs, &self.point.path, &self.options)?;
        if let Some(covered) = covered {
            let cause = format!("{covered} is mounted here, and this mount goes on top of it");
            Problem::new(&self.point.path, cause, "each takes an unmount of its own").warn();
        }
        Ok(Some(session))
    }
}

impl Mounted {
    /// Calls `ready`, and serves until an unmount or a signal.
    pub fn serve(self, ready: impl FnOnce() -> io::Result<()>) -> Result<()> {
        let result = ready().at(&self.point.path);
        // Closing a file on a source that hangs may hang too, and must not keep a signal from being heard.
        let tree = Arc::clone(&self.tree);
        let tidy = move || loop {
            thread::sleep(TIDY_EVERY);
            tree.tidy();
        };
        if result.is_ok() {
            _ = thread::Builder::new().name("tidy".into()).spawn(tidy);
            _ = self.ended.recv();
        }
        self.tree.ahead.stop();
        self.tree.view.archive.store.catalog.close();
        if let Some(own) = &self.own
            && self.is_connected()
        {
            own.unmount()?;
        }
        result
    }

    /// False once the kernel has let go of the filesystem.
    fn is_connected(&self) -> bool {
        let mut watched = [PollFd::new(&self.connection, PollFlags::empty())];
        _ = rustix::io::retry_on_intr(|| {
            rustix::event::poll(&mut watched, Some(&Timespec::default()))
        });
        !watched[0].revents().contains(PollFlags::ERR)
    }
}
