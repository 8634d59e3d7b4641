//! The layout of the graph: for each camera a timeline on the left and a heat map on the right.

use indicatif::HumanCount;

use super::activity::{Activity, Column};
use super::axis::{Axis, COLUMNS};
use super::svg::{Rect, Svg};
use super::ticks::Tick;
use crate::format::{Cells, Triggers};
use crate::support::text::{camera_title, count};

const COLUMN: f64 = 1.6;
const LEFT: f64 = 96.0;
const PLOT: f64 = COLUMN * COLUMNS as f64;
const MAP_LEFT: f64 = LEFT + PLOT + 56.0;
const MAP_WIDTH: f64 = 400.0;
const MAP_HEIGHT: f64 = 226.0;
const WIDTH: f64 = MAP_LEFT + MAP_WIDTH + 20.0;
const TOP: f64 = 44.0;
const PANEL: f64 = 300.0;

/// A strip of the timeline. `top` is counted from the top of the camera's panel.
#[derive(Clone, Copy)]
struct Lane {
    class: &'static str,
    top: f64,
    height: f64,
}

const COVERAGE: Lane = Lane {
    class: "coverage",
    top: 40.0,
    height: 16.0,
};
const MOTION: Lane = Lane {
    class: "motion",
    top: 66.0,
    height: 104.0,
};
const FIRST_TRIGGER: Lane = Lane {
    class: "trigger",
    top: 180.0,
    height: 12.0,
};
const TRIGGER_PITCH: f64 = 16.0;
const AXIS: f64 = 246.0;

const STYLE: &str = "\
    text{font:12px sans-serif;fill:#333}\
    .title{font-size:16px;font-weight:bold}.quiet{fill:#666}\
    .end{text-anchor:end}.mid{text-anchor:middle}\
    .lane{fill:#eceef1}.coverage{fill:#3b78b5}.motion{fill:#d9480f}.trigger{fill:#6f42c1}\
    .grid{stroke:#bbb;stroke-width:.5}\
    .cell{fill:#ff2d00;stroke:#fff;stroke-opacity:.55;stroke-width:.6}";

pub fn svg(cameras: &[Activity], axis: &Axis, ticks: &[Tick], heading: &str) -> String {
    let height = TOP + PANEL * cameras.len() as f64;
    let mut svg = Svg::new(WIDTH, height, heading, STYLE);
    svg.text(16.0, 26.0, "quiet", heading);
    for (place, camera) in cameras.iter().enumerate() {
        svg.group(TOP + PANEL * place as f64, |svg| {
            let mut panel = Panel { svg, camera, axis };
            panel.title();
            panel.lane(COVERAGE, "footage", |column| f64::from(column.covered));
            panel.motion();
            panel.triggers();
            panel.ticks(ticks);
            panel.heat_map();
        });
    }
    svg.finish()
}

/// Draws one camera.
struct Panel<'a> {
    svg: &'a mut Svg,
    camera: &'a Activity,
    axis: &'a Axis,
}

impl Panel<'_> {
    fn title(&mut self) {
        let name = camera_title(&self.camera.name);
        let frames = count(self.camera.frames(), "frame");
        let moving = HumanCount(self.camera.frames_with_motion());
        let totals = format!("{frames}, {moving} with motion");
        self.svg.text(16.0, 22.0, "title", &name);
        self.svg.text(LEFT + PLOT, 22.0, "quiet end", &totals);
    }

    /// The column with the largest share of motion fills the lane.
    fn motion(&mut self) {
        let shares = self.camera.columns.iter().map(Column::motion_share);
        let most = shares.fold(0.0, f64::max);
        if most == 0.0 {
            self.lane(MOTION, "motion", |_| 0.0);
            return;
        }
        self.lane(MOTION, "motion", |column| column.motion_share() / most);
        let decimals = if most < 0.1 { 2 } else { 0 };
        let percent = format!("{:.decimals$}%", 100.0 * most);
        let x = LEFT - 8.0;
        self.svg.text(x, MOTION.top + 10.0, "quiet end", &percent);
        self.svg
            .text(x, MOTION.top + 24.0, "quiet end", "of frames");
    }

    fn triggers(&mut self) {
        let mut lane = FIRST_TRIGGER;
        for input in 1..=Triggers::INPUTS {
            let label = format!("trigger {input}");
            self.lane(lane, &label, |column| f64::from(column.has_input(input)));
            lane.top += TRIGGER_PITCH;
        }
    }

    /// One bar for each run of columns with the same `value`, which is from 0 to 1.
    fn lane(&mut self, lane: Lane, label: &str, value: impl Fn(&Column) -> f64) {
        let baseline = lane.top + lane.height / 2.0 + 4.0;
        self.svg.text(LEFT - 8.0, baseline, "end", label);
        for part in &self.axis.parts {
            let columns = &self.camera.columns[part.columns.clone()];
            let mut x = LEFT + COLUMN * part.columns.start as f64;
            let ground = Rect {
                x,
                y: lane.top,
                width: COLUMN * columns.len() as f64,
                height: lane.height,
            };
            self.svg.rect("lane", ground);
            for run in columns.chunk_by(|a, b| value(a) == value(b)) {
                let width = COLUMN * run.len() as f64;
                let level = value(&run[0]);
                if level > 0.0 {
                    let height = (lane.height * level).max(2.0);
                    let y = lane.top + lane.height - height;
                    self.svg.rect(
                        lane.class,
                        Rect {
                            x,
                            y,
                            width,
                            height,
                        },
                    );
                }
                x += width;
            }
        }
    }

    fn ticks(&mut self, ticks: &[Tick]) {
        let top = COVERAGE.top + COVERAGE.height;
        let mut context = "";
        for tick in ticks {
            let x = LEFT + COLUMN * tick.column;
            self.svg.vertical_line("grid", x, top, AXIS);
            self.svg.text(x, AXIS + 14.0, "mid", &tick.label);
            if tick.context != context {
                context = &tick.context;
                self.svg.text(x, AXIS + 29.0, "quiet mid", context);
            }
        }
    }

    fn heat_map(&mut self) {
        let map = self.map_area();
        match &self.camera.backdrop {
            Some(backdrop) => self.svg.image(map, &backdrop.jpeg),
            None => self.svg.rect("lane", map),
        }
        let width = map.width / Cells::COLUMNS as f64;
        let height = map.height / Cells::ROWS as f64;
        let most = self.camera.cells.iter().copied().max().unwrap_or(0);
        for (number, &frames) in self.camera.cells.iter().enumerate() {
            let column = number % Cells::COLUMNS;
            let row = number / Cells::COLUMNS;
            let x = map.x + width * column as f64;
            let y = map.y + height * row as f64;
            let heat = match frames {
                0 => 0.0,
                _ => 0.15 + 0.55 * frames as f64 / most as f64,
            };
            let name = Cells::name(number);
            let tooltip = format!("{name}: {}", count(frames, "frame"));
            self.svg.overlay(
                "cell",
                Rect {
                    x,
                    y,
                    width,
                    height,
                },
                heat,
                &tooltip,
            );

            let (letter, digit) = name.split_at(1);
            if row == 0 {
                self.svg.text(x + width / 2.0, map.y - 6.0, "mid", letter);
            }
            if column == 0 {
                self.svg.text(x - 6.0, y + height / 2.0 + 4.0, "end", digit);
            }
        }
        let legend = match most {
            0 => "No motion".into(),
            _ => format!(
                "Motion by cell; the reddest has it in {}",
                count(most, "frame")
            ),
        };
        self.svg
            .text(map.x, map.y + map.height + 16.0, "quiet", &legend);
    }

    /// As large as there is room for, in the shape of the camera's picture.
    fn map_area(&self) -> Rect {
        let mut shape = MAP_WIDTH / MAP_HEIGHT;
        if let Some(backdrop) = &self.camera.backdrop
            && let Some(size) = backdrop.size
        {
            shape = (f64::from(size.width) / f64::from(size.height)).clamp(1.0, 3.0);
        }
        let width = MAP_WIDTH.min(MAP_HEIGHT * shape);
        Rect {
            x: MAP_LEFT,
            y: COVERAGE.top,
            width,
            height: width / shape,
        }
    }
}
