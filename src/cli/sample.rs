//! `sdjfs sample`: a small archive to try things on.

use super::args::SampleArgs;
use super::{Ending, Outcome, logging, progress};
use crate::sample::SampleArchive;
use crate::support::paths::printable;
use crate::support::text::count;

pub fn run(args: &SampleArgs) -> Ending {
    let sample = SampleArchive::plan(&args.dir)?;
    let bar = progress::bar("Drawing", || sample.frames());
    sample.write(|frames| bar.inc(frames))?;
    drop(bar);

    let frames = count(sample.frames(), "frame");
    let message = format!("wrote {frames} to {}", printable(&args.dir));
    logging::say(log::Level::Info, &message);
    Ok(Outcome::Done)
}
