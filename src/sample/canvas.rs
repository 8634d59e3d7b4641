//! A picture of filled rectangles.

use jpeg_encoder::{ColorType, Encoder, EncodingError};

use crate::format::Cells;

pub const WIDTH: i32 = 480;
const HEIGHT: i32 = 272;

pub type Colour = [u8; 3];

pub const DARK: Colour = [38, 40, 46];
pub const PALE: Colour = [232, 230, 220];

/// Five rows of three dots for each of [`CHARACTERS`].
const GLYPHS: [u16; 12] = [
    0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
    0o00700, 0o02020,
];
const CHARACTERS: &str = "0123456789-:";

/// A rectangle of one colour.
#[derive(Clone, Copy)]
pub struct CanvasBlock {
    left: i32,
    top: i32,
    width: i32,
    height: i32,
    colour: Colour,
}

pub const fn block(left: i32, top: i32, width: i32, height: i32, colour: Colour) -> CanvasBlock {
    CanvasBlock {
        left,
        top,
        width,
        height,
        colour,
    }
}

impl CanvasBlock {
    /// What is still in the picture after a move to the right.
    pub fn moved(self, distance: i32) -> Self {
        let left = (self.left + distance).clamp(0, WIDTH);
        let right = (self.left + distance + self.width).clamp(0, WIDTH);
        Self {
            left,
            width: right - left,
            ..self
        }
    }

    /// The motion cells that it touches.
    pub fn cells(self) -> Cells {
        if self.width <= 0 {
            return Cells::default();
        }
        let column = |x: i32| x as usize * Cells::COLUMNS / WIDTH as usize;
        let row = |y: i32| y as usize * Cells::ROWS / HEIGHT as usize;
        let right = self.left + self.width - 1;
        let bottom = self.top + self.height - 1;
        Cells::between(
            (column(self.left), row(self.top)),
            (column(right), row(bottom)),
        )
    }
}

/// Red, green and blue of each pixel, row by row.
pub struct Canvas(Vec<u8>);

impl Canvas {
    pub fn black() -> Self {
        Self(vec![0; (3 * WIDTH * HEIGHT) as usize])
    }

    pub fn fill(&mut self, block: CanvasBlock) {
        let line = block.colour.repeat(block.width as usize);
        for row in block.top..block.top + block.height {
            let start = (3 * (row * WIDTH + block.left)) as usize;
            self.0[start..start + line.len()].copy_from_slice(&line);
        }
    }

    /// Writes a date and time into the top left corner.
    pub fn print(&mut self, text: &str) {
        const DOT: i32 = 4;
        let width = (4 * text.len() as i32 + 3) * DOT;
        self.fill(block(0, 0, width, 8 * DOT, DARK));
        for (place, character) in text.chars().enumerate() {
            let Some(number) = CHARACTERS.find(character) else {
                continue;
            };
            for dot in 0..15 {
                if GLYPHS[number] >> (14 - dot) & 1 == 1 {
                    let left = (2 + 4 * place as i32 + dot % 3) * DOT;
                    let top = 6 + dot / 3 * DOT;
                    self.fill(block(left, top, DOT, DOT, PALE));
                }
            }
        }
    }

    pub fn jpeg(&self) -> Result<Vec<u8>, EncodingError> {
        let mut jpeg = Vec::new();
        let encoder = Encoder::new(&mut jpeg, 85);
        encoder.encode(&self.0, WIDTH as u16, HEIGHT as u16, ColorType::Rgb)?;
        Ok(jpeg)
    }
}
