//! Lets Ctrl-C end a command between two writes. A second one ends it at once.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use signal_hook::consts::SIGXFSZ;
use signal_hook::flag;

use super::problem::{At, Problem, Result};
use super::signals;

pub struct Interrupt {
    raised: Arc<AtomicBool>,
    dest: PathBuf,
    remedy: &'static str,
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
            remedy: "run the same command again to finish",
        })
    }

    /// For a command that cannot resume.
    pub fn with_remedy(self, remedy: &'static str) -> Self {
        Self { remedy, ..self }
    }

    pub fn check(&self) -> Result<()> {
        if self.raised.load(Relaxed) {
            return Err(Problem::new(&self.dest, "interrupted", self.remedy));
        }
        Ok(())
    }
}
