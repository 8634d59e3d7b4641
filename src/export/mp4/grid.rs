//! Where each camera's picture and caption lie in the clip.

use super::shapes::Size;

/// H.264's level 4.1, which every phone decodes, allows this many blocks of 16 by 16 pixels in a picture.
const MAX_BLOCKS: u32 = 8192;
const BLOCK_SIDE: u32 = 16;
const MAX_SIDE: u32 = 2048;

/// The caption below a picture of this width can still be read. Smaller pictures are enlarged to it.
const LEAST_WIDTH: u32 = 320;

/// A line of a caption is this part of its camera's width, so that it holds about 50 characters.
const LINES_IN_WIDTH: u32 = 28;

/// All lengths are even numbers of pixels, since 4:2:0 has one colour for each two by two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub cameras: u32,
    pub columns: u32,
    /// The room for one camera's picture, and the size that this is scaled from.
    pub room: Size,
    unscaled: Size,
}

impl Grid {
    /// Pictures of the size `unscaled` are scaled down only as far as the whole requires.
    pub fn new(cameras: usize, unscaled: Size) -> Self {
        let cameras = cameras as u32;
        let grid = Self {
            cameras,
            columns: (cameras - 1).isqrt() + 1,
            room: unscaled,
            unscaled,
        };
        let mut grid = grid.with_width(unscaled.width.clamp(LEAST_WIDTH, MAX_SIDE));
        while !grid.suits_a_phone() {
            grid = grid.with_width(grid.room.width - 2);
        }
        grid
    }

    /// The same with about this `part` of its pixels, or with as few as leave the captions legible.
    pub fn shrunk(self, part: f64) -> Self {
        let width = (f64::from(self.room.width) * part.sqrt()) as u32;
        self.with_width(width.max(LEAST_WIDTH).min(self.room.width))
    }

    fn with_width(self, width: u32) -> Self {
        let width = width.next_multiple_of(2);
        let exact = u64::from(self.unscaled.height) * u64::from(width);
        let height = exact
            .div_ceil(self.unscaled.width.into())
            .next_multiple_of(2) as u32;
        let room = Size { width, height };
        Self { room, ..self }
    }

    /// The height of one line of a caption.
    pub fn line(self) -> u32 {
        self.room.width.div_ceil(LINES_IN_WIDTH)
    }

    /// The height of the two lines below a picture, with their margins.
    pub fn strip_height(self) -> u32 {
        (5 * self.line() / 2).next_multiple_of(2)
    }

    pub fn cell_height(self) -> u32 {
        self.room.height + self.strip_height()
    }

    pub fn rows(self) -> u32 {
        self.cameras.div_ceil(self.columns)
    }

    /// How many blocks the encoder sees in each picture of the clip.
    pub fn blocks(self) -> u32 {
        let (width, height) = self.size();
        width.div_ceil(BLOCK_SIDE) * height.div_ceil(BLOCK_SIDE)
    }

    fn size(self) -> (u32, u32) {
        (
            self.columns * self.room.width,
            self.rows() * self.cell_height(),
        )
    }

    fn suits_a_phone(self) -> bool {
        let (width, height) = self.size();
        width.max(height) <= MAX_SIDE && self.blocks() <= MAX_BLOCKS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(cameras: usize, width: u32, height: u32) -> Grid {
        Grid::new(cameras, Size { width, height })
    }

    #[test]
    fn pictures_keep_their_size_as_long_as_a_phone_can_decode_the_whole() {
        assert_eq!(grid(1, 1280, 960).size(), (1280, 1076));
        assert_eq!(grid(2, 640, 480).size(), (1280, 538));
        assert_eq!(grid(3, 32, 16).size(), (640, 380));
    }

    #[test]
    fn any_grid_has_even_sides_and_suits_a_phone() {
        for cameras in [1, 2, 5, 9, 64] {
            for (width, height) in [
                (1, 8),
                (641, 361),
                (2592, 1944),
                (65535, 8192),
                (8192, 65535),
            ] {
                let grid = grid(cameras, width, height);
                assert!(
                    grid.suits_a_phone() && grid.room.width > 0 && grid.room.height > 0,
                    "{grid:?}"
                );
                assert!(grid.room.width.is_multiple_of(2) && grid.cell_height().is_multiple_of(2));
            }
        }
    }

    #[test]
    fn it_shrinks_only_while_its_captions_are_legible_and_never_grows() {
        let widths = [4.0, 0.25, 0.0].map(|part| grid(1, 1280, 960).shrunk(part).room.width);
        assert_eq!(widths, [1280, 640, 320]);
        assert_eq!(grid(64, 640, 480).shrunk(0.0), grid(64, 640, 480));
    }
}
