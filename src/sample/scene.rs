//! Draws the sample's two scenes, and says what moves in them.

use jpeg_encoder::EncodingError;

use super::canvas::{Canvas, CanvasBlock, Colour, DARK, PALE, WIDTH, block};
use crate::format::{Cells, Triggers};

/// Something that crosses the picture from time to time.
struct Visitor {
    /// Each part's place while the visitor's left edge is at 0.
    parts: &'static [CanvasBlock],
    width: i32,
    /// Seconds from one visit to the next, and that one visit takes.
    period: i64,
    crossing: i64,
    leftwards: bool,
    beam: Beam,
}

/// A light barrier, which sets off a trigger input while a visitor is at `x`.
struct Beam {
    input: u8,
    x: i32,
}

pub struct Scene {
    pub name: &'static str,
    backdrop: &'static [CanvasBlock],
    visitors: &'static [Visitor],
}

const SKY: Colour = [150, 195, 235];
const GRASS: Colour = [96, 150, 82];
const BRICK: Colour = [168, 98, 76];
const GLASS: Colour = [196, 226, 240];
const WOOD: Colour = [104, 72, 46];
const LEAF: Colour = [48, 106, 58];

const CAR: Visitor = Visitor {
    parts: &[
        block(0, 200, 96, 24, [196, 44, 40]),
        block(20, 182, 52, 18, [196, 44, 40]),
        block(25, 186, 42, 13, GLASS),
        block(12, 218, 17, 15, DARK),
        block(67, 218, 17, 15, DARK),
    ],
    width: 96,
    period: 1130,
    crossing: 66,
    leftwards: false,
    beam: Beam { input: 1, x: 240 },
};

const WALKER: Visitor = Visitor {
    parts: &[
        block(4, 112, 12, 12, [226, 180, 146]),
        block(0, 124, 20, 24, [36, 84, 170]),
        block(2, 148, 6, 20, DARK),
        block(12, 148, 6, 20, DARK),
    ],
    width: 20,
    period: 2570,
    crossing: 150,
    leftwards: true,
    beam: Beam { input: 2, x: 330 },
};

pub const SCENES: [Scene; 2] = [
    Scene {
        name: "gate",
        backdrop: &[
            block(0, 0, WIDTH, 120, SKY),
            block(0, 120, WIDTH, 152, GRASS),
            block(0, 178, WIDTH, 70, [104, 106, 112]),
            block(60, 210, 60, 4, PALE),
            block(210, 210, 60, 4, PALE),
            block(360, 210, 60, 4, PALE),
            block(0, 104, 190, 40, BRICK),
            block(290, 104, 190, 40, BRICK),
            block(184, 84, 18, 66, PALE),
            block(278, 84, 18, 66, PALE),
            block(202, 104, 76, 5, DARK),
            block(202, 134, 76, 5, DARK),
            block(404, 70, 10, 34, WOOD),
            block(378, 34, 62, 44, LEAF),
        ],
        visitors: &[
            Visitor {
                period: 3310,
                beam: Beam { input: 2, x: 240 },
                ..WALKER
            },
            CAR,
        ],
    },
    Scene {
        name: "front-door",
        backdrop: &[
            block(0, 0, WIDTH, 150, SKY),
            block(0, 150, WIDTH, 122, GRASS),
            block(0, 156, WIDTH, 20, [190, 184, 170]),
            block(170, 56, 270, 100, PALE),
            block(158, 36, 294, 22, BRICK),
            block(310, 92, 40, 64, WOOD),
            block(200, 84, 64, 40, GLASS),
            block(376, 84, 44, 40, GLASS),
            block(70, 100, 12, 54, WOOD),
            block(40, 50, 72, 58, LEAF),
        ],
        visitors: &[WALKER],
    },
];

pub struct SceneShot {
    pub jpeg: Vec<u8>,
    pub motion: Cells,
    pub triggers: Triggers,
}

impl Scene {
    /// The scene `second`s into the sample, with `caption` printed in it.
    pub fn shoot(&self, second: i64, caption: &str) -> Result<SceneShot, EncodingError> {
        let mut canvas = Canvas::black();
        for block in self.backdrop {
            canvas.fill(*block);
        }
        let mut motion = Cells::default();
        let mut inputs = Vec::new();
        for visitor in self.visitors {
            let Some(left) = visitor.place(second) else {
                continue;
            };
            for part in visitor.parts {
                let block = part.moved(left);
                canvas.fill(block);
                motion = motion.union(block.cells());
            }
            if (left..left + visitor.width).contains(&visitor.beam.x) {
                inputs.push(visitor.beam.input);
            }
        }
        canvas.print(caption);
        Ok(SceneShot {
            jpeg: canvas.jpeg()?,
            motion,
            triggers: Triggers::of(&inputs),
        })
    }
}

impl Visitor {
    /// Its left edge, if it is passing.
    fn place(&self, second: i64) -> Option<i32> {
        let since = (second + self.period * 3 / 4) % self.period;
        if since >= self.crossing {
            return None;
        }
        let covered = (since * i64::from(WIDTH + self.width) / self.crossing) as i32;
        if self.leftwards {
            Some(WIDTH - covered)
        } else {
            Some(covered - self.width)
        }
    }
}
