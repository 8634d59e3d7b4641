//! The two encoders of H.264, and their options.

use std::path::Path;

use super::grid::Grid;

use crate::support::problem::Problem;

/// The levels of H.264 from 4.1 on, by its table A-1 and section A.3.
const LEVELS: [H264Level; 6] = [
    H264Level::new("4.1", 245_760, 172),
    H264Level::new("4.2", 522_240, 172),
    H264Level::new("5.1", 983_040, 172),
    H264Level::new("5.2", 2_073_600, 172),
    H264Level::new("6", 4_177_920, 300),
    H264Level::new("6.2", 16_711_680, 300),
];

/// On the encoders' scale of quality, six steps up halve the size. At the best a number plate stays legible.
const BEST: f64 = 18.0;
const LEAST: f64 = 40.0;
const WORST: f64 = 44.0;
const STEPS_TO_HALVE: f64 = 6.0;

/// The rate and the player's buffer, in kilobits, are within level 4.1.
const MOST_KILOBITS: f64 = 40_000.0;
const LARGEST_BUFFER: f64 = 50_000.0;

/// At an aimed rate, this part of the bytes flows steadily, and this part can be saved up. x264 starts with
/// nearly all of that, and keeps half.
const STEADY_PART: f64 = 0.88;
const SAVED_PART: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoder {
    X264,
    OpenH264,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quality {
    Best,
    /// So many kilobits a second for so many `seconds`, which is `loss` times less than the best quality takes.
    Aimed {
        kilobits: u32,
        seconds: f64,
        loss: f64,
    },
    Least,
}

/// What a player must be able to decode in a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct H264Level {
    name: &'static str,
    blocks: u32,
    pictures: u32,
}

impl H264Level {
    const fn new(name: &'static str, blocks: u32, pictures: u32) -> Self {
        Self {
            name,
            blocks,
            pictures,
        }
    }

    /// The lowest that allows `rate` pictures of this `grid` a second, or else the highest.
    pub fn of(grid: Grid, rate: u32) -> Self {
        let allows = |level: &Self| rate <= level.pictures && rate * grid.blocks() <= level.blocks;
        LEVELS
            .into_iter()
            .find(allows)
            .unwrap_or(LEVELS[LEVELS.len() - 1])
    }

    pub fn warn_if_high(self, dest: &Path) {
        if self != LEVELS[0] {
            let cause = format!(
                "it has so many pictures a second that it needs H.264 level {} at least, which a phone may lack",
                self.name
            );
            Problem::new(
                dest,
                cause,
                "--fps 30 plays anywhere, and --every leaves frames out",
            )
            .warn();
        }
    }
}

impl Encoder {
    /// They are in the order in which they are preferred.
    pub const ALL: [Self; 2] = [Self::X264, Self::OpenH264];

    pub fn name(self) -> &'static str {
        match self {
            Self::X264 => "libx264",
            Self::OpenH264 => "libopenh264",
        }
    }

    /// No option has a space in it.
    pub fn options(self, quality: Quality, level: H264Level) -> String {
        match self {
            Self::X264 => options_of_x264(quality, level),
            Self::OpenH264 => options_of_openh264(quality),
        }
    }
}

/// Without B-frames a player needs no edit list to get the times right.
fn options_of_x264(quality: Quality, level: H264Level) -> String {
    let (mut rate, mut buffer) = (MOST_KILOBITS, LARGEST_BUFFER);
    // The pictures are as good as the rate allows, and what a calm stretch saves is kept for the next event. x264's own
    // two passes would use a fifth of the bytes on grainy footage, since they expect the grain to stay.
    if let Quality::Aimed {
        kilobits, seconds, ..
    } = quality
    {
        rate = rate.min((STEADY_PART * f64::from(kilobits)).ceil());
        buffer = buffer.min((SAVED_PART * f64::from(kilobits) * seconds).ceil());
    }
    let scale = match quality {
        Quality::Best => format!("-crf {BEST}"),
        Quality::Aimed { .. } => format!("-crf {BEST} -qmax {WORST}"),
        Quality::Least => format!("-crf {LEAST}"),
    };
    format!(
        "-preset veryfast -bf 0 -level {} -maxrate {rate}k -bufsize {buffer}k {scale}",
        level.name
    )
}

/// It cannot aim at a rate unless it may drop frames, so it gets a fixed quality. It works out its level itself.
fn options_of_openh264(quality: Quality) -> String {
    let worst = match quality {
        Quality::Best => return "-rc_mode quality -b:v 20M -qmin 12 -qmax 20".to_owned(),
        Quality::Aimed { loss, .. } => (BEST + STEPS_TO_HALVE * loss.log2()).ceil().min(LEAST),
        Quality::Least => LEAST,
    };
    format!("-rc_mode quality -b:v 20M -qmin {worst} -qmax {worst}")
}

#[cfg(test)]
mod tests {
    use super::super::shapes::Size;
    use super::*;

    #[test]
    fn the_level_follows_the_size_and_the_rate() {
        let level =
            |width, height, rate| H264Level::of(Grid::new(1, Size { width, height }), rate).name;
        assert_eq!(
            [30, 60, 120, 240].map(|rate| level(1920, 1080, rate)),
            ["4.1", "4.2", "5.1", "6"]
        );
        assert_eq!(
            [120, 1000].map(|rate| level(320, 240, rate)),
            ["4.1", "6.2"]
        );
    }
}
