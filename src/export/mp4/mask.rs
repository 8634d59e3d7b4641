//! The pixels that a mask covers.
//!
//! ffmpeg paints only at fixed places. So each picture of a masked camera is first stretched over a canvas of one
//! size, in a way that mixes no pixels, and is painted there.

use std::ops::Range;

use super::shapes::Size;
use crate::format::Cells;

/// A JPEG is coded in units of at most this many pixels on a side.
const UNIT: u32 = 16;

#[derive(Debug, PartialEq, Eq)]
pub struct Patch {
    pub across: Range<u32>,
    pub down: Range<u32>,
}

/// The patches of the `canvas` that cover `cells` in pictures of any of these `sizes`.
pub fn patches(cells: Cells, canvas: Size, sizes: &[Size]) -> Vec<Patch> {
    let across = MaskAxis::new(
        Cells::COLUMNS,
        canvas.width,
        sizes.iter().map(|size| size.width),
    );
    let down = MaskAxis::new(
        Cells::ROWS,
        canvas.height,
        sizes.iter().map(|size| size.height),
    );
    let numbers = Vec::from_iter(cells.numbers());
    let are_neighbours =
        |left: &usize, right: &usize| left + 1 == *right && !right.is_multiple_of(Cells::COLUMNS);
    let patch = |run: &[usize]| {
        let (row, column) = (run[0] / Cells::COLUMNS, run[0] % Cells::COLUMNS);
        Patch {
            across: across.pixels_of(column..column + run.len()),
            down: down.pixels_of(row..row + 1),
        }
    };
    numbers.chunk_by(are_neighbours).map(patch).collect()
}

/// The widths of a camera's pictures, or their heights.
struct MaskAxis {
    cells: u32,
    canvas: u32,
    /// Each side that a picture claims, with each that it may really have. A flipped bit that leaves the number of
    /// its units alone goes unnoticed, and moves the cells by a few pixels.
    sides: Vec<(u32, u32)>,
}

impl MaskAxis {
    fn new(cells: usize, canvas: u32, sides: impl Iterator<Item = u32>) -> Self {
        let mut all = Vec::from_iter(sides.chain([canvas]));
        all.sort_unstable();
        all.dedup();
        let mut sides = Vec::new();
        for alike in all.chunk_by(|a, b| a.div_ceil(UNIT) == b.div_ceil(UNIT)) {
            for claimed in alike {
                sides.extend(alike.iter().map(|real| (*claimed, *real)));
            }
        }
        Self {
            cells: cells as u32,
            canvas,
            sides,
        }
    }

    /// Both in a picture and on the canvas, the ends are rounded outwards to pairs of pixels, which share a colour.
    fn pixels_of(&self, cells: Range<usize>) -> Range<u32> {
        let (mut start, mut end) = (self.canvas, 0);
        for &(claimed, real) in &self.sides {
            let in_picture =
                scaled_outwards(cells.start as u32..cells.end as u32, self.cells, real);
            let on_canvas = scaled_outwards(in_picture, claimed, self.canvas);
            (start, end) = (start.min(on_canvas.start), end.max(on_canvas.end));
        }
        start..end.min(self.canvas)
    }
}

/// Takes a part of the length `from`, and gives the same part of the length `to`, with even ends.
fn scaled_outwards(part: Range<u32>, from: u32, to: u32) -> Range<u32> {
    let (from, to) = (u64::from(from), u64::from(to));
    let start = u64::from(part.start) * to / from / 2 * 2;
    let end = (u64::from(part.end) * to)
        .div_ceil(from)
        .next_multiple_of(2);
    start as u32..end as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    fn covered(cells: &str, sizes: &[(u32, u32)]) -> Vec<(Range<u32>, Range<u32>)> {
        let sizes = Vec::from_iter(sizes.iter().map(|&(width, height)| Size { width, height }));
        let all = patches(cells.parse().unwrap(), sizes[0], &sizes);
        all.into_iter()
            .map(|patch| (patch.across, patch.down))
            .collect()
    }

    #[test]
    fn a_run_of_cells_in_a_row_is_one_patch() {
        assert_eq!(
            covered("O1:P1,A2", &[(320, 240)]),
            [(280..320, 0..30), (0..20, 30..60)]
        );
    }

    #[test]
    fn a_patch_holds_every_pixel_that_touches_its_cell_in_any_size() {
        assert_eq!(covered("B2", &[(328, 244)]), [(20..42, 30..62)]);
        assert_eq!(covered("B2", &[(320, 240), (40, 24)]), [(16..48, 20..60)]);
    }

    #[test]
    fn a_height_that_is_a_little_wrong_moves_nothing_out_from_under_it() {
        // The picture is cut to 232 lines and then stretched, so line 210 comes to lie at 217.2.
        assert_eq!(covered("A7", &[(320, 240), (320, 232)])[0].1.end, 218);
    }
}
