//! Runs scripts in the data folder.
//!
//! Every script finds the sdjfs under test on its path, and has a cache folder
//! inside the data folder, so that the user's own catalog is never touched.
//!
//! A signal does not end the benchmark on the spot: the next step unwinds
//! instead, so that the guards of mounts and loop devices are dropped.

use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::Instant;
use std::{env, fs, panic};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// The `XDG_CACHE_HOME` of every script.
pub const CACHE_HOME: &str = "cache";

/// The first folder on the path of every script.
const PROGRAMS: &str = "bin";

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn catch_signals() {
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&INTERRUPTED)).unwrap();
    }
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

pub fn unwind_if_interrupted() {
    if is_interrupted() {
        panic::resume_unwind(Box::new("interrupted"));
    }
}

/// Lets scripts call `program` by `name`.
pub fn install(name: &str, program: &Path) {
    fs::create_dir_all(PROGRAMS).unwrap();
    let link = Path::new(PROGRAMS).join(name);
    if link.is_symlink() {
        fs::remove_file(&link).unwrap();
    }
    symlink(program, link).unwrap();
}

pub fn bash(script: &str) -> Command {
    let data = env::current_dir().unwrap();
    let inherited = env::var("PATH").unwrap();
    let path = format!("{}:{inherited}", data.join(PROGRAMS).display());
    let mut command = Command::new("bash");
    command
        .args(["-euo", "pipefail", "-c", script])
        .env("PATH", path)
        .env("XDG_CACHE_HOME", data.join(CACHE_HOME))
        .env("LC_ALL", "C")
        .env("SDJFS_TZ", "utc")
        .stdin(Stdio::null());
    command
}

/// Returns what `script` prints, and panics if it fails.
pub fn sh(script: &str) -> String {
    unwind_if_interrupted();
    let output = bash(script).output().unwrap();
    unwind_if_interrupted();
    match printed(&output) {
        Ok(text) => text,
        Err(message) => panic!("{script}: {message}"),
    }
}

/// Runs `script` out of the reach of Ctrl-C, to take or release a resource.
pub fn sh_shielded(script: &str) -> Result<String, String> {
    match bash(script).process_group(0).output() {
        Ok(output) => printed(&output),
        Err(error) => Err(error.to_string()),
    }
}

/// How long `script` takes. What it prints is thrown away.
pub fn seconds(script: &str) -> f64 {
    let start = Instant::now();
    sh(&format!("{{ {script}; }} >/dev/null"));
    start.elapsed().as_secs_f64()
}

/// The output of a script that succeeded, or the messages of one that failed.
fn printed(output: &Output) -> Result<String, String> {
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(text(&output.stderr))
    }
}

/// The most memory that `command` takes, in MiB. It must end with `status`.
pub fn most_memory(command: &str, status: u8) -> f64 {
    let program = format!(
        "import resource, subprocess, sys; \
        assert subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL) == {status}; \
        print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    );
    sh(&format!("rm -rf out; python3 -c '{program}' {command}"))
        .parse()
        .unwrap()
}
