//! Messages: to standard error, or to syslog once a mount is in the background.

use std::ffi::CString;
use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use log::{Level, Log, Metadata, Record};

use super::progress;

static TO_SYSLOG: AtomicBool = AtomicBool::new(false);

/// env_logger decides what is logged, and [`say`] where it goes.
struct Logger(env_logger::Logger);

pub fn start(verbose: u8) {
    // fuser warns of each request that is declined, and its errors are reported by us with a remedy.
    let default = ["warn,fuser=off", "info,fuser=error", "debug"][usize::from(verbose.min(2))];
    let filter =
        env_logger::Builder::from_env(env_logger::Env::default().default_filter_or(default))
            .build();
    log::set_max_level(filter.filter());
    _ = log::set_boxed_logger(Box::new(Logger(filter)));
}

pub fn switch_to_syslog() {
    // SAFETY: the name is a C string that lives as long as the process, as `openlog` requires.
    unsafe { libc::openlog(c"sdjfs".as_ptr(), libc::LOG_PID, libc::LOG_DAEMON) };
    TO_SYSLOG.store(true, Relaxed);
}

/// Writes one message, whatever the filter says.
pub fn say(level: Level, message: &dyn Display) {
    let (label, priority) = match level {
        Level::Error => ("error: ", libc::LOG_ERR),
        Level::Warn => ("warning: ", libc::LOG_WARNING),
        Level::Info => ("", libc::LOG_INFO),
        Level::Debug | Level::Trace => ("debug: ", libc::LOG_DEBUG),
    };
    if !TO_SYSLOG.load(Relaxed) {
        _ = progress::suspend(|| {
            std::io::stderr().write_all(format!("sdjfs: {label}{message}\n").as_bytes())
        });
    } else if let Ok(text) = CString::new(message.to_string()) {
        // SAFETY: the format takes exactly one C string, and `text` is one that outlives the call.
        unsafe { libc::syslog(priority, c"%s".as_ptr(), text.as_ptr()) };
    }
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn log(&self, record: &Record<'_>) {
        if self.0.matches(record) {
            say(record.level(), record.args());
        }
    }

    fn flush(&self) {}
}
