//! `lost.csv`, which counts each frame whose header was seen and that was not recovered.

use std::fs;
use std::path::Path;

use super::plan::RecoveryPlan;
use crate::archive::lost_list::{COLUMNS, NAME};
use crate::format::{MINUTE, Time};
use crate::support::problem::{At, Result};
use crate::view::Moment;

/// The owner of frames of which it cannot be told where they belong.
pub const NOBODY: u32 = u32::MAX;

/// One file has at most so many rows. Beyond that, those that lie closest become one.
const MOST_OF_FILE: usize = 100;

/// Lost frames with no recovered one of their recording between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LostRun {
    pub first: Time,
    pub last: Time,
    /// It is 0 for footage that is known to be missing, although none of its headers was seen.
    pub frames: u32,
    /// The number of their fragment, and in a plan that of their new file.
    pub owner: u32,
}

impl LostRun {
    /// A run spans no long pause and no hour, so that it counts only for selections that it really touches.
    pub fn is_close_to(&self, later: &Self) -> bool {
        later.first - self.last <= MINUTE && later.first.hour() == self.first.hour()
    }

    pub fn absorb(&mut self, later: &Self) {
        self.last = self.last.max(later.last);
        self.frames = self.frames.saturating_add(later.frames);
    }
}

/// Sorts `runs` by file and time, and makes them few enough to be read with each camera.
pub fn condense(runs: &mut Vec<LostRun>) {
    runs.sort_unstable_by_key(|run| (run.owner, run.first));
    let mut condensed: Vec<LostRun> = Vec::new();
    for of_file in runs.chunk_by(|a, b| a.owner == b.owner) {
        let mut gaps = Vec::from_iter(of_file.windows(2).map(|pair| pair[1].first - pair[0].last));
        gaps.sort_unstable();
        let widest_closed = gaps
            .len()
            .checked_sub(MOST_OF_FILE)
            .map_or(0, |at| gaps[at].max(0));
        for run in of_file {
            let goes_on = |earlier: &&mut LostRun| match run.owner {
                _ if earlier.owner != run.owner => false,
                NOBODY => earlier.is_close_to(run),
                _ => run.first - earlier.last <= widest_closed,
            };
            match condensed.last_mut().filter(goes_on) {
                Some(earlier) => earlier.absorb(run),
                None => condensed.push(*run),
            }
        }
    }
    *runs = condensed;
}

pub fn write(plan: &RecoveryPlan, dest: &Path) -> Result<()> {
    let mut text = COLUMNS.join(",") + "\n";
    for run in &plan.lost {
        let path = plan
            .files
            .get(run.owner as usize)
            .map(|file| plan.path_of(file))
            .unwrap_or_default();
        let [first, last] = [run.first, run.last].map(Moment::utc_text);
        text += &format!("{},{first},{last},{}\n", path.display(), run.frames);
    }
    // The earlier list stays if there is no room for this one.
    let (path, partial) = (dest.join(NAME), dest.join(".sdjfs-lost"));
    let written = fs::write(&partial, text).and_then(|()| fs::rename(&partial, &path));
    written
        .inspect_err(|_| _ = fs::remove_file(&partial))
        .at(&path)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::SECOND;

    #[test]
    fn very_many_runs_become_few_with_every_frame() {
        let run = |owner: u32, second: i64| {
            let time = Time(second * SECOND);
            LostRun {
                first: time,
                last: time,
                frames: 1,
                owner,
            }
        };
        let of_file = (0..300).map(|at| run(0, at * at));
        let mut runs = Vec::from_iter(
            of_file
                .chain([run(1, 0), run(1, 1)])
                .chain([0, 50, 200].map(|at| run(NOBODY, at))),
        );
        condense(&mut runs);
        let counts = |owner: u32| {
            let own = Vec::from_iter(
                runs.iter()
                    .filter(|run| run.owner == owner)
                    .map(|run| run.frames),
            );
            (own.len(), own.iter().sum::<u32>())
        };
        assert_eq!(
            [0, 1, NOBODY].map(counts),
            [(MOST_OF_FILE, 300), (2, 2), (2, 3)]
        );
    }
}
