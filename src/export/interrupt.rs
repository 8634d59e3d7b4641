//! Lets Ctrl-C end an export between two writes. A second one ends it at once.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use signal_hook::consts::SIGXFSZ;
use signal_hook::flag;

use crate::support::problem::{At, Problem, Result};
use crate::support::signals;

pub struct Interrupt {
    raised: Arc<AtomicBool>,
    dest: PathBuf,
}

impl Interrupt {
    pub fn catch(dest: &Path) -> Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        for signal in signals::endings() {
            flag::register_conditional_default(signal, Arc::clone(&raised)).at(dest)?;
            flag::register(signal, Arc::clone(&raised)).at(dest)?;
        }
        // Makes a limit on file sizes an error to report, where it would kill the process.
        flag::register(SIGXFSZ, Arc::default()).at(dest)?;
        Ok(Self {
            raised,
            dest: dest.to_owned(),
        })
    }

    pub fn check(&self) -> Result<()> {
        if self.raised.load(Relaxed) {
            let remedy = "run the same command again to finish";
            return Err(Problem::new(&self.dest, "interrupted", remedy));
        }
        Ok(())
    }
}
