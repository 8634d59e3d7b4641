//! The clip in a package. Its bytes depend on the ffmpeg that made it, so unlike any other file it cannot be
//! made again to be compared.

use std::fs;
use std::io::ErrorKind::{QuotaExceeded, StorageFull};
use std::path::Path;
use std::sync::Arc;

use crate::export::destination::{Destination, Policy};
use crate::export::mp4::{Encoded, Ffmpeg, Mp4, Mp4Order};
use crate::export::sums::SummedFile;
use crate::export::{Clip, Progress};
use crate::support::problem::{At, Problem, ProblemKind, Result};
use crate::video::Pace;
use crate::view::View;

pub const PLAY: &str = "play.mp4";

/// Gives the package its clip. A package is finished without one too, so it returns why there is none.
pub fn write(
    view: &Arc<View>,
    pace: Pace,
    destination: &mut Destination<'_>,
    progress: Progress<'_>,
) -> Result<Option<Problem>> {
    let name = Path::new(PLAY);
    let target = destination.path_of(name);
    if destination.policy == Policy::OnlyListed {
        if !destination.sums.has(name) {
            let cause = "the package was finished without it";
            return Ok(Some(Problem::new(&target, cause, "its report says why")));
        }
        destination.check(name)?;
        destination.counts.present += 1;
        return Ok(None);
    }
    // The archive may have grown since an unfinished package got its clip.
    destination.sums.remove(&[name.to_owned()])?;
    _ = fs::remove_file(&target);

    let mp4 = Mp4 {
        dest: &target,
        order: &Mp4Order {
            pace,
            ..Mp4Order::default()
        },
        ffmpeg: &Ffmpeg::find(&target)?,
        interrupt: &destination.interrupt,
        progress,
    };
    let mut clip = Clip::select(view)?;
    let encoded = mp4.encode(&mut clip);
    destination.interrupt.check()?;
    for loss in clip.losses.items() {
        destination.losses.add_if_new(loss.clone());
    }
    let Encoded { partial, start, .. } = match encoded {
        Ok(Some(encoded)) => encoded,
        Ok(None) => {
            let cause = "none of the selected pictures can be shown";
            return Ok(Some(Problem::new(
                &target,
                cause,
                "the report says what is lost",
            )));
        }
        // The user can make room, and the same command then finishes the package with its clip.
        Err(problem) if matches!(problem.kind, ProblemKind::Io(StorageFull | QuotaExceeded)) => {
            return Err(problem);
        }
        Err(problem) => return Ok(Some(problem)),
    };
    let file = SummedFile {
        name: name.to_owned(),
        sum: partial.sum().at(&target)?,
    };
    let fate = destination.place(file, start, |_| Ok(partial));
    destination.record(vec![fate])?;
    Ok(None)
}
