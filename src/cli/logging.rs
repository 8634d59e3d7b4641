//! Messages: to standard error, or to syslog once a mount is in the background. The cause of a long
//! wait then also goes to the terminal that the mount was started from, since nobody looks for it in syslog.

use std::ffi::CString;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use log::{Level, Log, Metadata, Record};

use super::progress;
use crate::support::problem::WAIT_TARGET;

static TO_SYSLOG: AtomicBool = AtomicBool::new(false);

static TERMINAL: OnceLock<Terminal> = OnceLock::new();

/// It is opened anew for each message, because holding it would keep its session from ending.
struct Terminal {
    path: PathBuf,
    /// Another user may get a terminal of the same name later.
    owner: u32,
}

impl Terminal {
    fn of_standard_error() -> Option<Self> {
        let path = fs::read_link("/proc/self/fd/2").ok()?;
        let owner = fs::metadata(&path).ok()?.uid();
        io::stderr().is_terminal().then_some(Self { path, owner })
    }

    fn tell(&self, message: &dyn Display) -> io::Result<()> {
        let mut file = File::options()
            .write(true)
            .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
            .open(&self.path)?;
        if file.metadata()?.uid() == self.owner {
            file.write_all(format!("sdjfs: {message}\n").as_bytes())?;
        }
        Ok(())
    }
}

/// env_logger decides what is logged, and [`say`] where it goes.
struct Logger(env_logger::Logger);

pub fn start(verbose: u8) {
    // fuser warns of each request that is declined, and we report its errors with a remedy. mft warns of each
    // torn file record, which is nothing unusual on a disk that is being recovered.
    let default = match verbose {
        0 => "warn,fuser=off,mft=off",
        1 => "info,fuser=error,mft=off",
        _ => "debug",
    };
    let env = env_logger::Env::default().default_filter_or(default);
    let filter = env_logger::Builder::from_env(env).build();
    log::set_max_level(filter.filter());
    _ = log::set_boxed_logger(Box::new(Logger(filter)));
}

pub fn switch_to_syslog() {
    // SAFETY: the name is a C string that lives as long as the process, as `openlog` requires.
    unsafe { libc::openlog(c"sdjfs".as_ptr(), libc::LOG_PID, libc::LOG_DAEMON) };
    if let Some(terminal) = Terminal::of_standard_error() {
        _ = TERMINAL.set(terminal);
    }
    TO_SYSLOG.store(true, Relaxed);
}

/// Writes one message, whatever the filter says.
pub fn say(level: Level, message: &dyn Display) {
    if TO_SYSLOG.load(Relaxed) {
        to_syslog(level, message);
        return;
    }
    let label = match level {
        Level::Error => "error: ",
        Level::Warn => "warning: ",
        Level::Info => "",
        Level::Debug | Level::Trace => "debug: ",
    };
    let line = format!("sdjfs: {label}{message}\n");
    _ = progress::suspend(|| io::stderr().write_all(line.as_bytes()));
}

fn to_syslog(level: Level, message: &dyn Display) {
    let priority = match level {
        Level::Error => libc::LOG_ERR,
        Level::Warn => libc::LOG_WARNING,
        Level::Info => libc::LOG_INFO,
        Level::Debug | Level::Trace => libc::LOG_DEBUG,
    };
    let Ok(text) = CString::new(message.to_string()) else {
        return;
    };
    // SAFETY: the format takes exactly one C string, and `text` is one that outlives the call.
    unsafe { libc::syslog(priority, c"%s".as_ptr(), text.as_ptr()) };
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn log(&self, record: &Record<'_>) {
        if self.0.matches(record) {
            say(record.level(), record.args());
            if record.target() == WAIT_TARGET
                && let Some(terminal) = TERMINAL.get()
            {
                _ = terminal.tell(record.args());
            }
        }
    }

    fn flush(&self) {}
}
