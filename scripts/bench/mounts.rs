//! Mounts and loop devices, each released when its guard is dropped.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Child;
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::shell::{bash, sh, sh_shielded, unwind_if_interrupted};

const DRIVER_LOG: &str = "driver.log";

/// How long a mount may stay busy after its last user has ended.
const BUSY_TIME: Duration = Duration::from_secs(2);

/// How long a driver may take to end, and to let go of its files.
const EXIT_TIME: Duration = Duration::from_secs(20);

/// Whether `is_done` came true in time.
fn wait_until(patience: Duration, mut is_done: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + patience;
    while !is_done() {
        if Instant::now() > deadline {
            return false;
        }
        thread::sleep(Duration::from_millis(20));
    }
    true
}

fn is_mounted(folder: &str) -> bool {
    let path = env::current_dir().unwrap().join(folder);
    let escaped = path.to_string_lossy().replace(' ', "\\040");
    let table = fs::read("/proc/self/mounts").unwrap();
    String::from_utf8_lossy(&table).contains(&format!(" {escaped} "))
}

/// Unmounts `folder`, or detaches it and returns false if it stays busy.
fn unmount(folder: &str, patience: Duration) -> bool {
    let script = format!("umount {folder}");
    let is_gone = || !is_mounted(folder) || sh_shielded(&script).is_ok();
    if wait_until(patience, is_gone) {
        return true;
    }
    release(&format!("umount --lazy {folder}"));
    false
}

/// Runs a step of a `drop`, which must not panic.
fn release(script: &str) {
    if let Err(message) = sh_shielded(script) {
        eprintln!("{script}: {message}");
    }
}

/// Unmounts whatever is mounted on a folder.
pub struct Mount(pub &'static str);

impl Mount {
    pub fn ext4(device: &str, options: &str, folder: &'static str) -> Self {
        fs::create_dir_all(folder).unwrap();
        let mount = Self(folder);
        sh(&format!("mount -t ext4 -o {options} {device} {folder}"));
        mount
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        unmount(self.0, EXIT_TIME);
    }
}

/// A FUSE driver that serves `mnt` from the foreground. Once this is dropped
/// it has ended, so its catalog is complete and its files are closed.
pub struct Driver(Child);

impl Driver {
    /// Returns when the mount answers.
    pub fn start(command: &str) -> Self {
        assert!(!is_mounted("mnt"), "something is mounted on mnt");
        let log = File::create(DRIVER_LOG).unwrap();
        let child = bash(&format!("exec {command} >&2")).stderr(log).spawn();
        let mut driver = Self(child.unwrap());
        while !is_mounted("mnt") {
            unwind_if_interrupted();
            if driver.has_ended() {
                panic!("{command}: {}", fs::read_to_string(DRIVER_LOG).unwrap());
            }
            thread::sleep(Duration::from_millis(1));
        }
        // `fs::metadata` would ask for the time of birth, and conda-forge's squashfuse_ll 0.6.1 never answers that.
        rustix::fs::stat("mnt").unwrap();
        driver
    }

    pub fn heap_mebibytes(&self) -> f64 {
        let status = format!("/proc/{}/status", self.0.id());
        let kibibytes = sh(&format!("awk '/RssAnon/ {{ print $2 }}' {status}"));
        kibibytes.parse::<f64>().unwrap() / 1024.0
    }

    /// The time that its threads have run so far, in the program and in the kernel.
    pub fn processor_seconds(&self) -> f64 {
        let ticks = sh(&format!(
            "awk '{{ print $14 + $15 }}' /proc/{}/stat",
            self.0.id()
        ));
        ticks.parse::<f64>().unwrap() / rustix::param::clock_ticks_per_second() as f64
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.0.try_wait(), Ok(None))
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        if unmount("mnt", BUSY_TIME) && wait_until(EXIT_TIME, || self.has_ended()) {
            return;
        }
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// The command for a [`Driver`] that is sdjfs. `arguments` has the archive.
pub fn sdjfs(arguments: &str) -> String {
    format!("sdjfs -f {arguments} mnt")
}

/// A read-only loop device, with the settings that Linux gives a spinning disk.
pub struct LoopDevice {
    pub path: String,
    /// The kernel keeps settings for the device's next user.
    former_settings: Vec<Setting>,
}

struct Setting {
    file: PathBuf,
    value: String,
}

impl LoopDevice {
    pub fn attach(file: &str) -> Self {
        let script = format!("losetup --read-only --find --show {file}");
        let mut device = Self {
            path: sh_shielded(&script).unwrap(),
            former_settings: Vec::new(),
        };
        device.set("scheduler", "mq-deadline");
        device.set("read_ahead_kb", "128");
        device
    }

    fn set(&mut self, setting: &str, value: &str) {
        let name = Path::new(&self.path).file_name().unwrap();
        let queue = Path::new("/sys/block").join(name).join("queue");
        let file = queue.join(setting);
        let shown = fs::read_to_string(&file).unwrap();
        // In a list of choices, the current one is in brackets.
        let former = shown.split(['[', ']']).nth(1).unwrap_or(&shown);
        fs::write(&file, value).unwrap();
        self.former_settings.push(Setting {
            file,
            value: former.to_owned(),
        });
    }
}

impl Drop for LoopDevice {
    fn drop(&mut self) {
        for setting in &self.former_settings {
            _ = fs::write(&setting.file, &setting.value);
        }
        release(&format!("losetup --detach {}", self.path));
    }
}

/// A FUSE filesystem that this process serves on `folder`.
pub struct Served {
    pub folder: &'static str,
    pub _session: fuser::BackgroundSession,
}

impl Drop for Served {
    fn drop(&mut self) {
        // The kernel may close a detached loop device's file a moment later.
        unmount(self.folder, BUSY_TIME);
    }
}
