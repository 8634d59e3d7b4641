//! Draws the sample's two scenes, and says what moves in them.

use jpeg_encoder::{ColorType, Encoder, EncodingError};

use crate::format::{Cells, Triggers};

const WIDTH: i32 = 480;
const HEIGHT: i32 = 272;

type Colour = [u8; 3];

/// Left, top, width, height.
#[derive(Clone, Copy)]
struct Rect(i32, i32, i32, i32);

/// Something that crosses the picture from time to time.
struct Visitor {
    /// Each part's place while the visitor's left edge is at 0.
    parts: &'static [(Rect, Colour)],
    width: i32,
    /// Seconds from one visit to the next, and that one visit takes.
    period: i64,
    crossing: i64,
    leftwards: bool,
    /// The trigger input that it sets off, and the x at which it does.
    beam: (u8, i32),
}

pub struct Scene {
    pub name: &'static str,
    backdrop: &'static [(Rect, Colour)],
    visitors: &'static [Visitor],
}

const SKY: Colour = [150, 195, 235];
const GRASS: Colour = [96, 150, 82];
const BRICK: Colour = [168, 98, 76];
const DARK: Colour = [38, 40, 46];
const PALE: Colour = [232, 230, 220];
const GLASS: Colour = [196, 226, 240];
const WOOD: Colour = [104, 72, 46];
const LEAF: Colour = [48, 106, 58];

const CAR: Visitor = Visitor {
    parts: &[
        (Rect(0, 200, 96, 24), [196, 44, 40]),
        (Rect(20, 182, 52, 18), [196, 44, 40]),
        (Rect(25, 186, 42, 13), GLASS),
        (Rect(12, 218, 17, 15), DARK),
        (Rect(67, 218, 17, 15), DARK),
    ],
    width: 96,
    period: 1130,
    crossing: 66,
    leftwards: false,
    beam: (1, 240),
};

const WALKER: Visitor = Visitor {
    parts: &[
        (Rect(4, 112, 12, 12), [226, 180, 146]),
        (Rect(0, 124, 20, 24), [36, 84, 170]),
        (Rect(2, 148, 6, 20), DARK),
        (Rect(12, 148, 6, 20), DARK),
    ],
    width: 20,
    period: 2570,
    crossing: 150,
    leftwards: true,
    beam: (2, 330),
};

pub const SCENES: [Scene; 2] = [
    Scene {
        name: "gate",
        backdrop: &[
            (Rect(0, 0, WIDTH, 120), SKY),
            (Rect(0, 120, WIDTH, 152), GRASS),
            (Rect(0, 178, WIDTH, 70), [104, 106, 112]),
            (Rect(60, 210, 60, 4), PALE),
            (Rect(210, 210, 60, 4), PALE),
            (Rect(360, 210, 60, 4), PALE),
            (Rect(0, 104, 190, 40), BRICK),
            (Rect(290, 104, 190, 40), BRICK),
            (Rect(184, 84, 18, 66), PALE),
            (Rect(278, 84, 18, 66), PALE),
            (Rect(202, 104, 76, 5), DARK),
            (Rect(202, 134, 76, 5), DARK),
            (Rect(404, 70, 10, 34), WOOD),
            (Rect(378, 34, 62, 44), LEAF),
        ],
        visitors: &[
            Visitor {
                period: 3310,
                beam: (2, 240),
                ..WALKER
            },
            CAR,
        ],
    },
    Scene {
        name: "front-door",
        backdrop: &[
            (Rect(0, 0, WIDTH, 150), SKY),
            (Rect(0, 150, WIDTH, 122), GRASS),
            (Rect(0, 156, WIDTH, 20), [190, 184, 170]),
            (Rect(170, 56, 270, 100), PALE),
            (Rect(158, 36, 294, 22), BRICK),
            (Rect(310, 92, 40, 64), WOOD),
            (Rect(200, 84, 64, 40), GLASS),
            (Rect(376, 84, 44, 40), GLASS),
            (Rect(70, 100, 12, 54), WOOD),
            (Rect(40, 50, 72, 58), LEAF),
        ],
        visitors: &[WALKER],
    },
];

/// Five rows of three pixels for each of `0123456789-:`.
const GLYPHS: [u16; 12] = [
    0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
    0o00700, 0o02020,
];

pub struct Shot {
    pub jpeg: Vec<u8>,
    pub motion: Cells,
    pub triggers: Triggers,
}

impl Scene {
    /// The scene `second`s into the sample, with `caption` printed in it.
    pub fn shoot(&self, second: i64, caption: &str) -> Result<Shot, EncodingError> {
        let mut canvas = Canvas(vec![0; (3 * WIDTH * HEIGHT) as usize]);
        self.backdrop
            .iter()
            .for_each(|(rect, colour)| canvas.fill(*rect, *colour));
        let (mut motion, mut inputs) = (Cells::default(), Vec::new());
        for visitor in self.visitors {
            let Some(left) = visitor.place(second) else {
                continue;
            };
            for (Rect(x, y, width, height), colour) in visitor.parts {
                let rect = Rect(left + x, *y, *width, *height).clipped();
                canvas.fill(rect, *colour);
                motion = motion.union(rect.cells());
            }
            inputs.extend(
                (left..left + visitor.width)
                    .contains(&visitor.beam.1)
                    .then_some(visitor.beam.0),
            );
        }
        canvas.print(caption);
        let mut jpeg = Vec::new();
        Encoder::new(&mut jpeg, 85).encode(
            &canvas.0,
            WIDTH as u16,
            HEIGHT as u16,
            ColorType::Rgb,
        )?;
        Ok(Shot {
            jpeg,
            motion,
            triggers: Triggers::of(&inputs),
        })
    }
}

impl Visitor {
    /// Its left edge, if it is passing.
    fn place(&self, second: i64) -> Option<i32> {
        let since = (second + self.period * 3 / 4) % self.period;
        let come = (since < self.crossing)
            .then(|| (since * i64::from(WIDTH + self.width) / self.crossing) as i32)?;
        Some(if self.leftwards {
            WIDTH - come
        } else {
            come - self.width
        })
    }
}

impl Rect {
    fn clipped(self) -> Self {
        let Self(x, y, width, height) = self;
        let left = x.clamp(0, WIDTH);
        Self(left, y, (x + width).clamp(0, WIDTH) - left, height)
    }

    fn cells(self) -> Cells {
        let Self(x, y, width, height) = self;
        let cell = |x: i32, y: i32| {
            (
                x as usize * Cells::COLUMNS / WIDTH as usize,
                y as usize * Cells::ROWS / HEIGHT as usize,
            )
        };
        if width > 0 {
            Cells::between(cell(x, y), cell(x + width - 1, y + height - 1))
        } else {
            Cells::default()
        }
    }
}

struct Canvas(Vec<u8>);

impl Canvas {
    fn fill(&mut self, Rect(x, y, width, height): Rect, colour: Colour) {
        let line = colour.repeat(width as usize);
        for row in y..y + height {
            self.0[(3 * (row * WIDTH + x)) as usize..][..line.len()].copy_from_slice(&line);
        }
    }

    fn print(&mut self, text: &str) {
        const DOT: i32 = 4;
        self.fill(Rect(0, 0, (4 * text.len() as i32 + 3) * DOT, 8 * DOT), DARK);
        for (character, place) in text.chars().zip(0..) {
            let glyph = "0123456789-:".find(character).map_or(0, |at| GLYPHS[at]);
            for dot in (0..15).filter(|dot| glyph >> (14 - dot) & 1 == 1) {
                self.fill(
                    Rect((2 + 4 * place + dot % 3) * DOT, 6 + dot / 3 * DOT, DOT, DOT),
                    PALE,
                );
            }
        }
    }
}
