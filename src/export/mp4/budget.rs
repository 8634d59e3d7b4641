//! Chooses how to encode a clip again that has come out too large.
//!
//! The first encoding has the best quality, and tells how much must go. The second aims at the limit, and usually
//! fits. A miss is corrected twice at most. The last resort does not depend on the limit, so its size is one
//! that would do.

use std::path::Path;

use super::clock::Tempo;
use super::encoder::Quality;
use super::grid::Grid;
use crate::format::SECOND;
use crate::support::problem::Problem;

/// An encoding aims at this part of the limit, since the encoder misses its rate by a few percent.
const AIM: f64 = 0.95;

/// The file's tables take about this many bytes, and this many more for each picture.
const TABLES: u64 = 2000;
const TABLES_FOR_PICTURE: u64 = 16;

/// A lower quality alone makes a clip up to this many times smaller, or brings it down to so many bits for each block
/// of each picture. Beyond both, fewer pixels look better. The second is for grainy footage, whose size is mostly grain.
const FAIR_LOSS: f64 = 6.0;
const FAIR_BITS: f64 = 8.0;

/// A file that is more than this many times too large has too many pixels for its rate.
const NEAR_MISS: f64 = 1.2;

const MOST_AIMED_ATTEMPTS: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    pub grid: Grid,
    pub quality: Quality,
}

pub struct Budget {
    limit: f64,
    /// The bytes that are left for the pictures, and for how many seconds they must last.
    for_pictures: f64,
    seconds: f64,
    pictures: f64,
    aimed_attempts: u32,
}

/// No encoding fits, and the smallest has this many bytes.
#[derive(Debug, PartialEq, Eq)]
pub struct TooLarge(u64);

impl Budget {
    /// The file may have `limit` bytes.
    pub fn new(limit: u64, tempo: &Tempo) -> Self {
        let tables = TABLES + TABLES_FOR_PICTURE * tempo.instants;
        Self {
            limit: limit as f64,
            for_pictures: AIM * limit.saturating_sub(tables) as f64,
            seconds: tempo.millis as f64 / SECOND as f64,
            pictures: tempo.instants as f64,
            aimed_attempts: 0,
        }
    }

    /// What to try after `last` has given a file of this `size`.
    pub fn after(&mut self, last: Attempt, size: u64) -> Result<Attempt, TooLarge> {
        let excess = size as f64 / (AIM * self.limit);
        let (grid, loss) = match last.quality {
            Quality::Least => return Err(TooLarge(size)),
            Quality::Best => {
                let bits = 8.0 * self.for_pictures / self.pictures / f64::from(last.grid.blocks());
                let grid = last.grid.shrunk((FAIR_LOSS / excess).max(bits / FAIR_BITS));
                (
                    grid,
                    excess * f64::from(grid.blocks()) / f64::from(last.grid.blocks()),
                )
            }
            Quality::Aimed { loss, .. } if excess <= NEAR_MISS => {
                self.for_pictures /= excess;
                (last.grid, loss * excess)
            }
            Quality::Aimed { loss, .. } => (last.grid.shrunk(1.0 / excess), loss),
        };
        let is_stuck = last.quality != Quality::Best && excess > NEAR_MISS && grid == last.grid;
        self.aimed_attempts += 1;
        let kilobits = (self.for_pictures * 8.0 / 1000.0 / self.seconds) as u32;
        if is_stuck || kilobits == 0 || self.aimed_attempts > MOST_AIMED_ATTEMPTS {
            return Ok(Attempt {
                grid: grid.shrunk(0.0),
                quality: Quality::Least,
            });
        }
        Ok(Attempt {
            grid,
            quality: Quality::Aimed {
                kilobits,
                seconds: self.seconds,
                loss,
            },
        })
    }
}

impl TooLarge {
    pub fn problem(&self, dest: &Path) -> Problem {
        // The margin is for an encoder whose output varies a little from run to run.
        let enough = self.0 + self.0 / 50;
        let size = match enough.div_ceil(1000) {
            kilobytes @ ..10_000 => format!("{kilobytes}k"),
            kilobytes => format!("{}M", kilobytes.div_ceil(1000)),
        };
        let cause =
            "not written, because it cannot be made that small with every frame and a legible time";
        let remedy =
            format!("--max-size {size} would do; or choose a shorter time or fewer cameras");
        Problem::new(dest, cause, remedy)
    }
}

#[cfg(test)]
mod tests {
    use super::super::shapes::Size;
    use super::*;

    /// The width and the rate of each attempt that follows a file of one of these sizes, for a limit of 1 MB.
    fn attempts(sizes: &[u64]) -> Result<Vec<(u32, Option<u32>)>, TooLarge> {
        let mut tempo = Tempo::default();
        (1..1000).for_each(|tenth| tempo.add(tenth * SECOND / 10));
        let mut budget = Budget::new(1_000_000, &tempo);
        let grid = Grid::new(
            1,
            Size {
                width: 1280,
                height: 960,
            },
        );
        let mut attempt = Attempt {
            grid,
            quality: Quality::Best,
        };
        let mut all = Vec::new();
        for size in sizes {
            attempt = budget.after(attempt, *size)?;
            let kilobits = match attempt.quality {
                Quality::Aimed { kilobits, .. } => Some(kilobits),
                _ => None,
            };
            all.push((attempt.grid.room.width, kilobits));
        }
        Ok(all)
    }

    #[test]
    fn the_quality_goes_first_and_then_the_size() {
        let widths = [5_000_000, 22_800_000, 900_000_000].map(|size| attempts(&[size]).unwrap()[0]);
        assert_eq!(widths, [(1280, Some(74)), (640, Some(74)), (530, Some(74))]);
    }

    #[test]
    fn a_near_miss_lowers_the_rate_and_a_wide_one_the_size() {
        let sizes = [5_000_000, 1_010_000, 1_900_000, 1_900_000];
        let expected = [
            (1280, Some(74)),
            (1280, Some(70)),
            (906, Some(70)),
            (320, None),
        ];
        assert_eq!(attempts(&sizes).unwrap(), expected);
    }

    #[test]
    fn the_last_resort_tells_the_size_that_would_do() {
        let miss = attempts(&[900_000_000, 9_000_000, 3_000_000, 2_000_000]).unwrap_err();
        assert!(
            miss.problem("a.mp4".as_ref())
                .to_string()
                .contains("--max-size 2040k would do")
        );
    }
}
