//! The SVG: for each camera a timeline on the left and a heat map on the right.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::activity::{Activity, Column};
use super::axis::{Axis, COLUMNS, Tick};
use crate::cli::{camera_title, units};
use crate::format::{Cells, Triggers};

const COLUMN: f64 = 1.6;
const LEFT: f64 = 96.0;
const PLOT: f64 = COLUMN * COLUMNS as f64;
const MAP_LEFT: f64 = LEFT + PLOT + 56.0;
const MAP: (f64, f64) = (400.0, 226.0);
const WIDTH: f64 = MAP_LEFT + MAP.0 + 20.0;
const TOP: f64 = 44.0;
const PANEL: f64 = 300.0;

/// The top and height of each lane within a panel.
const COVERAGE: (f64, f64) = (40.0, 16.0);
const MOTION: (f64, f64) = (66.0, 104.0);
const TRIGGER: (f64, f64) = (180.0, 12.0);
const TRIGGER_PITCH: f64 = 16.0;
const AXIS: f64 = 246.0;

const STYLE: &str = "text{font:12px sans-serif;fill:#333}.title{font-size:16px;font-weight:bold}.quiet{fill:#666}\
.end{text-anchor:end}.mid{text-anchor:middle}.lane{fill:#eceef1}.coverage{fill:#3b78b5}.motion{fill:#d9480f}\
.trigger{fill:#6f42c1}.grid{stroke:#bbb;stroke-width:.5}.cell{fill:#ff2d00;stroke:#fff;stroke-opacity:.55;stroke-width:.6}";

pub fn svg(cameras: &[Activity], axis: &Axis, ticks: &[Tick], heading: &str) -> String {
    let height = TOP + PANEL * cameras.len() as f64;
    let mut svg = Svg(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\">\n\
         <title>{}</title>\n<style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
        escape(heading)
    ));
    svg.text(16.0, 26.0, "quiet", heading);
    for (camera, place) in cameras.iter().zip(0..) {
        svg.0 += &format!(
            "<g transform=\"translate(0 {})\">\n",
            TOP + PANEL * f64::from(place)
        );
        svg.timeline(camera, axis, ticks);
        svg.heat_map(camera);
        svg.0 += "</g>\n";
    }
    svg.0 + "</svg>\n"
}

struct Svg(String);

impl Svg {
    fn timeline(&mut self, camera: &Activity, axis: &Axis, ticks: &[Tick]) {
        let (frames, moving) = (
            camera.total(|column| column.frames),
            camera.total(|column| column.with_motion),
        );
        self.text(16.0, 22.0, "title", &camera_title(&camera.name));
        self.text(
            LEFT + PLOT,
            22.0,
            "quiet end",
            &format!(
                "{}, {} with motion",
                units::count(frames, "frame"),
                indicatif::HumanCount(moving)
            ),
        );
        self.lane(camera, axis, COVERAGE, "coverage", "footage", |column| {
            f64::from(column.covered)
        });
        let share = |column: &Column| column.with_motion as f64 / column.frames.max(1) as f64;
        let most = camera.columns.iter().map(share).fold(0.0, f64::max);
        self.lane(camera, axis, MOTION, "motion", "motion", |column| {
            if most > 0.0 {
                share(column) / most
            } else {
                0.0
            }
        });
        if most > 0.0 {
            self.text(
                LEFT - 8.0,
                MOTION.0 + 10.0,
                "quiet end",
                &format!("{:.*}%", if most < 0.1 { 2 } else { 0 }, 100.0 * most),
            );
            self.text(LEFT - 8.0, MOTION.0 + 24.0, "quiet end", "of frames");
        }
        for input in 1..=Triggers::INPUTS {
            let lane = (TRIGGER.0 + TRIGGER_PITCH * f64::from(input - 1), TRIGGER.1);
            self.lane(
                camera,
                axis,
                lane,
                "trigger",
                &format!("trigger {input}"),
                |column| f64::from(column.has_input(input)),
            );
        }
        let mut below = "";
        for Tick {
            column,
            label: [label, context],
        } in ticks
        {
            let x = LEFT + COLUMN * column;
            self.0 += &format!(
                "<path class=\"grid\" d=\"M{x:.1} {}V{AXIS}\"/>\n",
                COVERAGE.0 + COVERAGE.1
            );
            self.text(x, AXIS + 14.0, "mid", label);
            if std::mem::replace(&mut below, context) != context {
                self.text(x, AXIS + 29.0, "quiet mid", context);
            }
        }
    }

    /// One bar for each run of columns with the same `value`, which is from 0 to 1.
    fn lane(
        &mut self,
        camera: &Activity,
        axis: &Axis,
        (top, height): (f64, f64),
        class: &str,
        label: &str,
        value: impl Fn(&Column) -> f64,
    ) {
        self.text(LEFT - 8.0, top + height / 2.0 + 4.0, "end", label);
        for part in &axis.parts {
            let mut x = LEFT + COLUMN * part.columns.start as f64;
            self.rect("lane", [x, top, COLUMN * part.columns.len() as f64, height]);
            for run in camera.columns[part.columns.clone()].chunk_by(|a, b| value(a) == value(b)) {
                let (width, bar) = (
                    COLUMN * run.len() as f64,
                    (height * value(&run[0])).max(2.0),
                );
                if value(&run[0]) > 0.0 {
                    self.rect(class, [x, top + height - bar, width, bar]);
                }
                x += width;
            }
        }
    }

    fn heat_map(&mut self, camera: &Activity) {
        let size = camera.backdrop.as_ref().and_then(|backdrop| backdrop.size);
        let shape = size
            .map_or(MAP.0 / MAP.1, |size| {
                f64::from(size.width) / f64::from(size.height)
            })
            .clamp(1.0, 3.0);
        let (width, top) = (MAP.0.min(MAP.1 * shape), COVERAGE.0);
        let height = width / shape;
        match &camera.backdrop {
            None => self.rect("lane", [MAP_LEFT, top, width, height]),
            Some(backdrop) => {
                self.0 += &format!(
                    "<image x=\"{MAP_LEFT}\" y=\"{top}\" width=\"{width:.1}\" height=\"{height:.1}\" preserveAspectRatio=\"none\" \
                     href=\"data:image/jpeg;base64,{}\"/>\n",
                    BASE64_STANDARD.encode(&backdrop.jpeg)
                );
            }
        }
        let (across, down) = (width / Cells::COLUMNS as f64, height / Cells::ROWS as f64);
        let most = camera.cells.iter().copied().max().unwrap_or(0);
        for (number, count) in camera.cells.iter().enumerate() {
            let (column, row, name) = (
                number % Cells::COLUMNS,
                number / Cells::COLUMNS,
                Cells::name(number),
            );
            let (x, y) = (MAP_LEFT + across * column as f64, top + down * row as f64);
            let heat = if *count == 0 {
                0.0
            } else {
                0.15 + 0.55 * *count as f64 / most as f64
            };
            self.0 += &format!(
                "<rect class=\"cell\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{across:.1}\" height=\"{down:.1}\" fill-opacity=\"{heat:.2}\">\
                 <title>{name}: {}</title></rect>\n",
                units::count(*count, "frame")
            );
            if row == 0 {
                self.text(x + across / 2.0, top - 6.0, "mid", &name[..1]);
            }
            if column == 0 {
                self.text(x - 6.0, y + down / 2.0 + 4.0, "end", &name[1..]);
            }
        }
        let legend = if most == 0 {
            "No motion".into()
        } else {
            format!(
                "Motion by cell; the reddest has it in {}",
                units::count(most, "frame")
            )
        };
        self.text(MAP_LEFT, top + height + 16.0, "quiet", &legend);
    }

    fn rect(&mut self, class: &str, [x, y, width, height]: [f64; 4]) {
        self.0 += &format!(
            "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\"/>\n"
        );
    }

    fn text(&mut self, x: f64, y: f64, class: &str, text: &str) {
        self.0 += &format!(
            "<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>\n",
            escape(text)
        );
    }
}

/// Names come without control characters, which XML cannot hold.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
