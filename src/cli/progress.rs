//! The progress bar. It is drawn on standard error, and only if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};
use parking_lot::Mutex;

const PLAIN: &str = "{msg} {wide_bar} {percent:>3}%, {eta} left";

static CURRENT: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// A bar that is cleared when it is dropped. `total` is only worked out if the bar can be seen.
pub fn bar(verb: &'static str, total: impl FnOnce() -> u64) -> ProgressBar {
    styled(PLAIN, verb, total)
}

/// A bar for work in stages, which [`show`] tells of. If they count bytes, it can show the rate.
pub fn stages(shows_rate: bool) -> ProgressBar {
    let with_rate = "{msg} {wide_bar} {percent:>3}%, {bytes_per_sec}, {eta} left";
    styled(if shows_rate { with_rate } else { PLAIN }, "", || 0)
}

fn styled(template: &str, verb: &'static str, total: impl FnOnce() -> u64) -> ProgressBar {
    let style = ProgressStyle::with_template(template);
    let bar = ProgressBar::new(0)
        .with_message(verb)
        .with_finish(ProgressFinish::AndClear);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.set_length(total());
        *CURRENT.lock() = Some(bar.downgrade());
    }
    bar
}

/// Shows `done` of `total`. Another `verb` than before begins a new stage, with an estimate of its own.
pub fn show(bar: &ProgressBar, verb: &'static str, done: u64, total: u64) {
    if bar.message() != verb {
        bar.set_message(verb);
        bar.set_length(total);
        bar.reset();
    }
    bar.set_position(done);
}

/// Runs `write` with the bar out of the way.
pub fn suspend<T>(write: impl FnOnce() -> T) -> T {
    let current = CURRENT.lock().as_ref().and_then(WeakProgressBar::upgrade);
    match current {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}
