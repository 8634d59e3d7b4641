//! `sdjfs export`: the selection as plain files with their sums, or as one clip.

mod clip;
mod sum_line;
mod sums;
mod tree;
mod whole;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sha2::{Digest, Sha256};
use signal_hook::consts::SIGXFSZ;

use self::sum_line::Sum;
use super::args::ExportArgs;
use super::output_name::{self, Export};
use super::settings::keep_out_of;
use super::{Ending, Failure};
use crate::support::problem::{At, Problem, Result};
use crate::support::signals;
use crate::video::Video;
use crate::view::Folder;

pub fn run(args: &ExportArgs) -> Ending {
    let export = output_name::of_export(&args.dest)
        .map_err(|problem| Failure::Usage(problem.to_string()))?;
    let view = args.view.open(&args.archive)?;
    keep_out_of(&args.archive, &args.dest)?;
    match export {
        Export::Clip => clip::run(args, &view),
        Export::Folder => tree::run(args, &view),
    }
}

/// Lets Ctrl-C end an export between two writes. A second one ends it at once.
struct Interrupt {
    raised: Arc<AtomicBool>,
    dest: PathBuf,
}

impl Interrupt {
    fn catch(dest: &Path) -> Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        for signal in signals::endings() {
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&raised))
                .at(dest)?;
            signal_hook::flag::register(signal, Arc::clone(&raised)).at(dest)?;
        }
        // Makes a limit on file sizes an error to report, where it would kill the process.
        signal_hook::flag::register(SIGXFSZ, Arc::default()).at(dest)?;
        Ok(Self {
            raised,
            dest: dest.to_owned(),
        })
    }

    fn check(&self) -> Result<()> {
        match self.raised.load(Relaxed) {
            true => Err(Problem::new(
                &self.dest,
                "interrupted",
                "run the same command again to finish",
            )),
            false => Ok(()),
        }
    }
}

/// Passes all of `video` to `write`, and returns its sum.
fn write_video(
    video: &Video,
    interrupt: &Interrupt,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Sum> {
    const CHUNK: u64 = 4 << 20;
    let (mut sum, mut buffer) = (Sha256::new(), Vec::new());
    for offset in (0..video.len()).step_by(CHUNK as usize) {
        interrupt.check()?;
        video.will_need(if offset == 0 { 0 } else { offset + CHUNK }..offset + 2 * CHUNK);
        buffer.resize(CHUNK.min(video.len() - offset) as usize, 0);
        video.read(offset, &mut buffer)?;
        sum.update(&buffer);
        write(&buffer)?;
    }
    Ok(sum.finalize().into())
}

/// Frames that damage took out of the tree count as skipped, like those that are listed and broken.
fn report_losses(folder: &Folder) -> Result<()> {
    if folder.lost_frames()? {
        Problem::new(
            &folder.path(),
            "frames of this time were lost to damage",
            "`sdjfs verify` tells where",
        )
        .skip();
    }
    Ok(())
}
