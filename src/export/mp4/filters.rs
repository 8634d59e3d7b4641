//! ffmpeg's filter graph, which masks, scales, turns and captions each camera's pictures, and puts them side by side.

use std::path::{Path, PathBuf};

use super::captions::SLOWED;
use super::clock::LEAD;
use super::grid::Grid;
use super::mask::{Patch, patches};
use super::order::{Edits, Turn};
use super::shapes::{Shapes, Size};

/// So many of a camera's shapes are told apart. Rarer ones are taken to have square pixels.
const MOST_SHAPES: usize = 8;

/// The encoder treats the strips better than the pictures by this part of its whole scale of quality.
const STRIP_BONUS: f64 = 0.2;

/// One camera's part of the clip.
pub struct Tile {
    pub edits: Edits,
    pub shapes: Shapes,
    /// The file of its captions, which lies beside the clip.
    pub captions: PathBuf,
}

/// With `favours_strips`, the captions stay legible even at a low quality.
pub fn graph(tiles: &[Tile], grid: Grid, favours_strips: bool) -> String {
    let mut graph = String::new();
    let mut inputs = String::new();
    for (camera, tile) in tiles.iter().enumerate() {
        graph += &format!(
            "[0:v:{camera}]{}[camera{camera}];",
            tile.filters(grid).join(",")
        );
        inputs += &format!("[camera{camera}]");
    }
    let mut filters = Vec::from_iter((tiles.len() > 1).then(|| side_by_side(grid)));
    filters.push(format!("trim=start_pts={LEAD},setpts=PTS-{LEAD}"));
    for row in (0..grid.rows()).filter(|_| favours_strips) {
        let (top, height) = (
            row * grid.cell_height() + grid.room.height,
            grid.strip_height(),
        );
        filters.push(format!("addroi=0:{top}:iw:{height}:-{STRIP_BONUS}"));
    }
    graph + &inputs + &filters.join(",")
}

fn side_by_side(grid: Grid) -> String {
    let corner = |camera: u32| {
        let (column, row) = (camera % grid.columns, camera / grid.columns);
        format!("{}_{}", column * grid.room.width, row * grid.cell_height())
    };
    let layout = Vec::from_iter((0..grid.cameras).map(corner)).join("|");
    // Filling costs time, and only a grid with an empty place needs it.
    let fill = match grid.cameras.is_multiple_of(grid.columns) {
        true => "none",
        false => "black",
    };
    format!("xstack=inputs={}:layout={layout}:fill={fill}", grid.cameras)
}

impl Tile {
    /// The smallest size that holds each camera's usual picture as it is shown.
    pub fn room_for(tiles: &[Self]) -> Size {
        let size = |tile: &Self| Some(tile.turned(tile.shapes.usual()?.shown));
        Shapes::enclosing(tiles.iter().filter_map(size))
    }

    fn turned(&self, size: Size) -> Size {
        match self.edits.is_sideways() {
            true => size.sideways(),
            false => size,
        }
    }

    /// `eval=frame` lets the picture's size change. Behind the first `pad` it is fixed.
    fn filters(&self, grid: Grid) -> Vec<String> {
        let Size { width, height } = self.turned(grid.room);
        let aspect = self.aspect();
        let mut filters = self.masking();
        filters.push(format!(
            "scale=w='2*max(1,round(min({width},{height}*{aspect})/2))':\
             h='2*max(1,round(min({height},{width}/{aspect})/2))':out_range=tv:eval=frame,format=yuv420p"
        ));
        let centred = |canvas_height: u32| {
            format!("pad={width}:{canvas_height}:(ow-iw)/2:({height}-ih)/2:eval=frame,setsar=1")
        };
        let cell_height = grid.cell_height();
        filters.push(match self.edits.turn {
            None => centred(cell_height),
            Some(turn) => format!("{},{},pad=iw:{cell_height}", centred(height), turning(turn)),
        });
        filters.push(captioning(&self.captions));
        filters
    }

    /// The expression for the aspect in which a picture is shown. `dar` is that of its recorded size. After the canvas of a
    /// mask, ffmpeg 6.1 and later keep the `dar` of the stream's first picture, so a masked camera has its usual aspect.
    fn aspect(&self) -> String {
        if self.edits.is_masked() {
            let shown = Shapes::enclosing(self.shapes.usual().iter().map(|usual| usual.shown));
            return shown.aspect().to_string();
        }
        let mut expression = "dar".to_owned();
        for shape in self.shapes.all().into_iter().take(MOST_SHAPES).rev() {
            let (recorded, shown) = (shape.recorded.aspect(), shape.shown.aspect());
            expression = format!("if(lt(abs(dar-{recorded}),0.00001),{shown},{expression})");
        }
        format!("({expression})")
    }

    fn masking(&self) -> Vec<String> {
        if !self.edits.is_masked() {
            return Vec::new();
        }
        let sizes = Vec::from_iter(self.shapes.all().iter().map(|shape| shape.recorded));
        let canvas = Shapes::enclosing(self.shapes.usual().iter().map(|usual| usual.recorded));
        let Size { width, height } = canvas;
        let stretch =
            format!("scale={width}:{height}:flags=neighbor:out_range=tv:eval=frame,format=yuv420p");
        let paint = |Patch { across, down }: Patch| {
            let (width, height) = (across.len(), down.len());
            format!(
                "drawbox={}:{}:{width}:{height}:black:fill",
                across.start, down.start
            )
        };
        let painting = patches(self.edits.mask, canvas, &sizes)
            .into_iter()
            .map(paint);
        [stretch].into_iter().chain(painting).collect()
    }
}

fn turning(turn: Turn) -> &'static str {
    match turn {
        Turn::Quarter => "transpose=clock",
        Turn::Half => "hflip,vflip",
        Turn::ThreeQuarters => "transpose=cclock",
    }
}

/// Each time is put into the middle of a hundredth of a second for the captions, so that rounding cannot take it
/// out of its own. The name of the file is one that we have chosen, and needs no escaping.
fn captioning(file: &Path) -> String {
    let (name, middle) = (file.file_name().unwrap_or_default().display(), SLOWED / 2);
    format!("setpts=PTS*{SLOWED}+{middle},ass={name},setpts=(PTS-{middle})/{SLOWED}")
}
