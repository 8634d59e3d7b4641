//! Where each camera's picture and caption lie in the clip, and the filters that put them there.

use std::path::PathBuf;

use super::captions::SLOWED;
use crate::format::PictureSize;

/// H.264's level 4.1, which every phone decodes, allows this many blocks of 16 by 16 pixels in a picture.
const MAX_BLOCKS: u32 = 8192;
const BLOCK_SIDE: u32 = 16;
const MAX_SIDE: u32 = 2048;

/// Smaller pictures are enlarged to this width, so that their caption can be read.
const LEAST_WIDTH: u32 = 320;

/// A line of a caption is this part of its camera's width, so that it holds about 50 characters.
const LINES_IN_WIDTH: u32 = 28;

/// A size that is more than this many times as wide as high, or as high as wide, comes from damage.
const WILDEST_ASPECT: u16 = 8;

/// It stands in where no picture tells its size.
const USUAL_SIZE: (u32, u32) = (640, 480);

/// All lengths are even numbers of pixels, since 4:2:0 has one colour for each two by two.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    cameras: u32,
    columns: u32,
    /// The room for one camera's picture.
    pub width: u32,
    pub height: u32,
}

/// The smallest size that holds both.
pub fn enclosing(all: PictureSize, size: Option<PictureSize>) -> PictureSize {
    let is_sane = |size: &PictureSize| {
        size.width.max(size.height) / WILDEST_ASPECT <= size.width.min(size.height)
    };
    let size = size.filter(is_sane).unwrap_or_default();
    PictureSize {
        width: all.width.max(size.width),
        height: all.height.max(size.height),
    }
}

impl Grid {
    /// Pictures of the `largest` size are scaled down only as far as the whole requires.
    pub fn new(cameras: usize, largest: PictureSize) -> Self {
        let (width, height) = match largest {
            PictureSize { width: 0, .. } | PictureSize { height: 0, .. } => USUAL_SIZE,
            PictureSize { width, height } => (width.into(), height.into()),
        };
        let cameras = cameras as u32;
        let with_width = |scaled: u32| Self {
            cameras,
            columns: (cameras - 1).isqrt() + 1,
            width: scaled,
            height: (height * scaled).div_ceil(width).next_multiple_of(2),
        };
        let mut grid = with_width(width.clamp(LEAST_WIDTH, MAX_SIDE).next_multiple_of(2));
        while !grid.suits_a_phone() {
            grid = with_width(grid.width - 2);
        }
        grid
    }

    /// The height of one line of a caption.
    pub fn line(self) -> u32 {
        self.width.div_ceil(LINES_IN_WIDTH)
    }

    /// The height of a picture with the two lines below it and their margins.
    pub fn cell_height(self) -> u32 {
        self.height + (5 * self.line() / 2).next_multiple_of(2)
    }

    fn size(self) -> (u32, u32) {
        let rows = self.cameras.div_ceil(self.columns);
        (self.columns * self.width, rows * self.cell_height())
    }

    fn suits_a_phone(self) -> bool {
        let (width, height) = self.size();
        let blocks = width.div_ceil(BLOCK_SIDE) * height.div_ceil(BLOCK_SIDE);
        width.max(height) <= MAX_SIDE && blocks <= MAX_BLOCKS
    }

    /// ffmpeg's filter graph. Only the last part of each path in `captions` is used, which we have chosen.
    pub fn filters(self, captions: &[PathBuf]) -> String {
        let (width, height, cell_height) = (self.width, self.height, self.cell_height());
        let middle = SLOWED / 2;
        let mut chains = Vec::new();
        for (camera, path) in captions.iter().enumerate() {
            let file = path.file_name().unwrap_or_default().display();
            // `eval=frame` lets the picture's size change. Each time is put into the middle of a hundredth of
            // a second for the captions, so that rounding cannot take it out of its own.
            chains.push(format!(
                "[0:v:{camera}]\
                 scale={width}:{height}:force_original_aspect_ratio=decrease:force_divisible_by=2:\
                 out_range=tv:eval=frame,format=yuv420p,\
                 pad={width}:{cell_height}:(ow-iw)/2:({height}-ih)/2:eval=frame,setsar=1,\
                 setpts=PTS*{SLOWED}+{middle},ass={file},setpts=(PTS-{middle})/{SLOWED}"
            ));
        }
        if let [only] = chains.as_slice() {
            return only.clone();
        }
        let (mut graph, mut inputs, mut corners) = (String::new(), String::new(), Vec::new());
        for (camera, chain) in (0..).zip(chains) {
            graph += &format!("{chain}[camera{camera}];");
            inputs += &format!("[camera{camera}]");
            let (column, row) = (camera % self.columns, camera / self.columns);
            corners.push(format!("{}_{}", column * width, row * cell_height));
        }
        // Filling costs time, and only a grid with an empty place needs it.
        let fill = if self.cameras.is_multiple_of(self.columns) {
            "none"
        } else {
            "black"
        };
        let (cameras, layout) = (self.cameras, corners.join("|"));
        format!("{graph}{inputs}xstack=inputs={cameras}:layout={layout}:fill={fill}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(cameras: usize, width: u16, height: u16) -> Grid {
        Grid::new(cameras, PictureSize { width, height })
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
                (0, 0),
                (1, 8),
                (641, 361),
                (2592, 1944),
                (65535, 8192),
                (8192, 65535),
            ] {
                let grid = grid(cameras, width, height);
                assert!(
                    grid.suits_a_phone() && grid.width > 0 && grid.height > 0,
                    "{grid:?}"
                );
                assert!(grid.width.is_multiple_of(2) && grid.cell_height().is_multiple_of(2));
            }
        }
    }

    #[test]
    fn a_size_that_no_camera_has_is_passed_over() {
        let size = |width, height| PictureSize { width, height };
        assert_eq!(
            enclosing(size(640, 480), Some(size(33408, 480))),
            size(640, 480)
        );
        assert_eq!(
            enclosing(size(640, 480), Some(size(704, 240))),
            size(704, 480)
        );
    }
}
