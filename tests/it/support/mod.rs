//! A scratch folder with an archive and a mountpoint, which cleans up and has a time limit.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

pub use rig::recorder::*;
pub use rig::source;

pub const SDJFS: &str = env!("CARGO_BIN_EXE_sdjfs");
pub const START: &str = "2020-06-11T14:03:27.125";
pub const FIRST_HOUR: &str = "2020-06-11/14";

pub const MARKER: &str = "unreadable-footage";
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// The folder of a site in which `sdjfs` is a link to `other_binary`.
const OTHER_BINARY_FOLDER: &str = ".bin";

/// The folder of a site that stands in for the user's cache folder.
const CACHE_FOLDER: &str = "cache";

/// The build that `SDJFS_BINARY` names, to be tested instead of this one.
fn other_binary() -> Option<PathBuf> {
    let path = std::env::var_os("SDJFS_BINARY")?;
    Some(fs::canonicalize(path).expect("SDJFS_BINARY names no file"))
}

/// Each file's path and bytes; `None` for one that reads as `EIO`.
pub type Tree = BTreeMap<String, Option<Vec<u8>>>;

pub struct Site {
    pub archive: PathBuf,
    pub mnt: PathBuf,
    dir: tempfile::TempDir,
    _watchdog: Sender<()>,
}

pub struct Output {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Output {
    #[track_caller]
    pub fn status(self, expected: i32) -> Self {
        assert_eq!(self.status, expected, "{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(
            self.out.contains(words) || self.err.contains(words),
            "no {words:?} in:\n{}\n{}",
            self.out,
            self.err
        );
        self
    }

    pub fn warnings(&self) -> usize {
        self.err.matches("warning:").count()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

impl Site {
    pub fn new() -> Self {
        let dir = tempfile::Builder::new()
            .prefix("sdjfs-test-")
            .tempdir()
            .unwrap();
        fs::set_permissions(dir.path(), fs::Permissions::from_mode(0o755)).unwrap();
        let (archive, mnt) = (dir.path().join("archive"), dir.path().join("mnt"));
        [&archive, &mnt]
            .iter()
            .for_each(|path| fs::create_dir(path).unwrap());
        if let Some(binary) = other_binary() {
            let folder = dir.path().join(OTHER_BINARY_FOLDER);
            fs::create_dir(&folder).unwrap();
            std::os::unix::fs::symlink(binary, folder.join("sdjfs")).unwrap();
        }
        let (watchdog, dropped) = mpsc::channel::<()>();
        let (root, test) = (dir.path().to_owned(), thread::current());
        thread::spawn(move || {
            if dropped.recv_timeout(TIME_LIMIT) == Err(RecvTimeoutError::Timeout) {
                clean_up(&root);
                _ = std::io::Write::write_all(
                    &mut std::io::stderr(),
                    format!("{:?} ran out of time\n", test.name()).as_bytes(),
                );
                std::process::exit(1);
            }
        });
        Self {
            archive,
            mnt,
            dir,
            _watchdog: watchdog,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Where the commands of this site keep their catalog.
    pub fn catalog(&self) -> PathBuf {
        self.path(CACHE_FOLDER).join("sdjfs")
    }

    pub fn recording(&self, stem: &str) -> Recording {
        Recording::new(&self.archive.join(stem), LAYOUTS[0])
    }

    /// A command that runs in the scratch folder, with sdjfs on its path and a cache folder there.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let binary = match other_binary() {
            Some(_) => self.path(OTHER_BINARY_FOLDER).join("sdjfs"),
            None => PathBuf::from(SDJFS),
        };
        let path = format!(
            "{}:{}:/usr/sbin",
            binary.parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        // For a bare name and another PATH, `Command` forks, which is slow in a process this large.
        let mut places = std::env::split_paths(&path).map(|folder| folder.join(program.as_ref()));
        let mut command = if program.as_ref() == SDJFS {
            Command::new(&binary)
        } else {
            Command::new(
                places
                    .find(|place| place.is_file())
                    .expect("a program on the path"),
            )
        };
        command
            .current_dir(self.dir.path())
            .env("PATH", path)
            .env("XDG_CACHE_HOME", self.path(CACHE_FOLDER))
            .env_remove("RUST_LOG")
            .env_remove("SDJFS_TZ")
            .env("TZ", "UTC")
            .env("LC_ALL", "C.UTF-8")
            .stdin(Stdio::null());
        command
    }

    /// Runs shell commands in the scratch folder, and stops at the first that fails.
    pub fn sh(&self, script: &str) -> Output {
        let done = self
            .command("bash")
            .args(["-euo", "pipefail", "-c", script])
            .output()
            .unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Output {
            status: done.status.code().unwrap_or(-1),
            out: text(&done.stdout),
            err: text(&done.stderr),
        }
    }

    /// Mounts in the foreground, with the log kept.
    pub fn mount(&self, options: &str) -> Driver {
        self.mount_from("archive", options)
    }

    pub fn mount_from(&self, archive: &str, options: &str) -> Driver {
        unmount(&self.mnt);
        let script = format!(
            "exec sdjfs -f {archive} '{}' {options} 2>log",
            self.mnt.display()
        );
        let mut driver = Driver(self.command("bash").args(["-c", &script]).spawn().unwrap());
        eventually(10, || {
            is_mounted(&self.mnt) || driver.0.try_wait().unwrap().is_some()
        });
        assert!(is_mounted(&self.mnt), "{}", self.log());
        driver
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    #[track_caller]
    pub fn expect(&self, options: &str, expected: &Tree) {
        let _driver = self.mount(options);
        assert_tree(&read_tree(&self.mnt).unwrap(), expected);
    }

    /// Waits for the mount to show `expected`.
    #[track_caller]
    pub fn becomes(&self, seconds: u64, expected: &Tree) {
        eventually(seconds, || {
            read_tree(&self.mnt).is_ok_and(|tree| tree == *expected)
        });
        assert_tree(&read_tree(&self.mnt).unwrap(), expected);
    }
}

/// A site with one recording of twenty frames.
pub fn small() -> (Site, Vec<Frame>) {
    let (site, shot) = (Site::new(), frames(START, 20, 1000));
    site.recording("a").append(&shot);
    (site, shot)
}

impl Drop for Site {
    fn drop(&mut self) {
        clean_up(self.dir.path());
    }
}

/// A driver in the foreground. Dropping it unmounts.
pub struct Driver(pub std::process::Child);

impl Driver {
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        if self.0.try_wait().unwrap().is_none() {
            self.signal(rustix::process::Signal::TERM);
            let status = self.0.wait().unwrap();
            assert!(
                status.success() || thread::panicking(),
                "the driver ended with {status}"
            );
        }
    }
}

fn mounts() -> Vec<PathBuf> {
    let table = String::from_utf8_lossy(&fs::read("/proc/self/mounts").unwrap()).into_owned();
    table
        .lines()
        .rev()
        .filter_map(|line| line.split(' ').nth(1))
        .map(PathBuf::from)
        .collect()
}

pub fn is_mounted(path: &Path) -> bool {
    mounts().iter().any(|point| point == path)
}

pub fn mounts_on(path: &Path) -> usize {
    mounts().iter().filter(|point| *point == path).count()
}

pub fn unmount(path: &Path) {
    if is_mounted(path) {
        Command::new("fusermount3")
            .arg("-uzq")
            .arg(path)
            .status()
            .unwrap();
    }
}

/// Unmounts everything below `root`, and kills the processes that were started in it.
fn clean_up(root: &Path) {
    mounts()
        .iter()
        .filter(|point| point.starts_with(root))
        .for_each(|point| unmount(point));
    for process in fs::read_dir("/proc").unwrap().flatten() {
        let pid = process
            .file_name()
            .to_str()
            .and_then(|pid| rustix::process::Pid::from_raw(pid.parse().ok()?));
        if let Some(pid) = pid.filter(|_| {
            fs::read_link(process.path().join("cwd")).is_ok_and(|cwd| cwd.starts_with(root))
        }) {
            _ = rustix::process::kill_process(pid, rustix::process::Signal::KILL);
        }
    }
}

/// Whether `holds` came true in time.
pub fn eventually(seconds: u64, mut holds: impl FnMut() -> bool) -> bool {
    let (start, mut pause) = (Instant::now(), Duration::from_millis(1));
    while !holds() {
        if start.elapsed().as_secs() >= seconds {
            return false;
        }
        thread::sleep(pause);
        pause = Duration::from_millis(50).min(2 * pause);
    }
    true
}

pub fn names(folder: &Path) -> std::io::Result<Vec<String>> {
    fs::read_dir(folder)?
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
        .collect()
}

/// The names that a folder lists, and whether that listing has ended with `EIO`.
pub fn listing(folder: &Path) -> std::io::Result<(Vec<String>, bool)> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        match entry {
            Err(error) if error.raw_os_error() == Some(libc::EIO) => return Ok((names, true)),
            entry => names.push(entry?.file_name().to_string_lossy().into_owned()),
        }
    }
    Ok((names, false))
}
pub fn read_tree(root: &Path) -> std::io::Result<Tree> {
    read_tree_by(root, names)
}

/// Goes on past the folders that may lack a name.
pub fn read_incomplete_tree(root: &Path) -> std::io::Result<Tree> {
    read_tree_by(root, |folder| {
        Ok(listing(folder)?
            .0
            .into_iter()
            .filter(|name| name != MARKER)
            .collect())
    })
}

fn read_tree_by(
    root: &Path,
    names: fn(&Path) -> std::io::Result<Vec<String>>,
) -> std::io::Result<Tree> {
    let (mut tree, mut pending) = (Tree::new(), vec![PathBuf::new()]);
    while let Some(folder) = pending.pop() {
        for name in names(&root.join(&folder))? {
            let (name, metadata) = (
                folder.join(&name),
                root.join(&folder).join(name).metadata()?,
            );
            if metadata.is_dir() {
                pending.push(name);
                continue;
            }
            let bytes = match fs::read(root.join(&name)) {
                Err(error) if error.raw_os_error() == Some(libc::EIO) => None,
                result => Some(result?),
            };
            if bytes
                .as_ref()
                .is_some_and(|bytes| bytes.len() as u64 != metadata.len())
            {
                return Err(std::io::Error::other(format!(
                    "{name:?} is not as long as stat says"
                )));
            }
            assert!(
                tree.insert(name.display().to_string(), bytes).is_none(),
                "{name:?} is listed twice"
            );
        }
    }
    Ok(tree)
}

/// The path of a frame in UTC, without its number and `.jpg`.
fn stem_of(ms: i64) -> String {
    jiff::Timestamp::from_millisecond(ms)
        .unwrap()
        .strftime("%Y-%m-%d/%H/%Y-%m-%dT%H-%M-%S.%3fZ")
        .to_string()
}

pub fn path_of(frame: &Frame) -> String {
    stem_of(frame.ms) + ".jpg"
}

/// The default tree of one camera's frames, given in recording order.
pub fn tree_of<'a>(camera: &str, frames: impl IntoIterator<Item = &'a Frame>) -> Tree {
    let mut seen = HashMap::new();
    let entry = |frame: &Frame| {
        let number = seen
            .entry(frame.ms)
            .and_modify(|number| *number += 1)
            .or_insert(1);
        let suffix = if *number > 1 {
            format!("_{number:03}")
        } else {
            String::new()
        };
        let path = Path::new(camera).join(format!("{}{suffix}.jpg", stem_of(frame.ms)));
        (path.display().to_string(), Some(frame.jpeg.clone()))
    };
    frames.into_iter().map(entry).collect()
}

#[track_caller]
pub fn assert_tree(found: &Tree, expected: &Tree) {
    let missing: Vec<_> = expected
        .keys()
        .filter(|path| !found.contains_key(*path))
        .take(5)
        .collect();
    let wrong: Vec<_> = found
        .keys()
        .filter(|path| expected.get(*path) != found.get(*path))
        .take(5)
        .collect();
    assert!(
        missing.is_empty() && wrong.is_empty(),
        "missing: {missing:?}; unexpected or different: {wrong:?}"
    );
}

pub fn overwrite(path: &Path, offset: u64, bytes: &[u8]) {
    File::options()
        .write(true)
        .open(path)
        .unwrap()
        .write_all_at(bytes, offset)
        .unwrap();
}

pub fn truncate(path: &Path, len: u64) {
    File::options()
        .write(true)
        .open(path)
        .unwrap()
        .set_len(len)
        .unwrap();
}

/// The same cases in every run. `SEED` and `CASES` in the environment try others, and more.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let number = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|number| number.parse::<u32>().unwrap())
    };
    proptest::test_runner::Config {
        cases: number("CASES").unwrap_or(cases),
        rng_seed: proptest::test_runner::RngSeed::Fixed(number("SEED").unwrap_or(1).into()),
        failure_persistence: None,
        max_shrink_time: 30_000,
        ..Default::default()
    }
}
