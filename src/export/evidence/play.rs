//! The clip in a package. Its bytes depend on the ffmpeg that made it, so unlike any other file it cannot be
//! made again to be compared.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use crate::export::destination::{Destination, Policy};
use crate::export::mp4::{Ffmpeg, Mp4};
use crate::export::sums::SummedFile;
use crate::export::{Clip, Progress};

use crate::support::problem::{At, Result};
use crate::video::Pace;
use crate::view::View;

pub const PLAY: &str = "play.mp4";

/// Returns whether the package has a clip now. One without an intact frame has none.
pub fn write(
    view: &Arc<View>,
    pace: Pace,
    destination: &mut Destination<'_>,

    progress: Progress<'_>,
) -> Result<bool> {
    let name = Path::new(PLAY);
    if destination.policy == Policy::OnlyListed {
        let has_clip = destination.sums.has(name);
        if has_clip {
            destination.check(name)?;
            destination.counts.present += 1;
        }
        return Ok(has_clip);
    }
    // The archive may have grown since an unfinished package got its clip.
    let target = destination.path_of(name);
    destination.sums.remove(&[name.to_owned()])?;
    _ = fs::remove_file(&target);

    let mp4 = Mp4 {
        dest: &target,
        pace,
        ffmpeg: &Ffmpeg::find(&target)?,
        interrupt: &destination.interrupt,
        progress,
    };
    let mut clip = Clip::select(view)?;
    let encoded = mp4.encode(&mut clip)?;
    for loss in clip.losses.items() {
        destination.losses.add_if_new(loss.clone());
    }
    let Some(partial) = encoded else {
        return Ok(false);
    };
    let file = SummedFile {
        name: name.to_owned(),
        sum: partial.sum().at(&target)?,
    };
    let fate = destination.place(file, SystemTime::now(), |_| Ok(partial));
    destination.record(vec![fate])?;
    Ok(true)
}
