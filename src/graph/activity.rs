//! What the graph shows of one camera, gathered in a fixed amount of memory.

use std::path::PathBuf;

use super::axis::{Axis, COLUMNS};
use crate::format::{BitOrder, Cells, PictureSize, PictureStart, SECOND, Time, Triggers};
use crate::recording::FrameInfo;
use crate::view::Frame;

/// Frames count as unbroken footage while each pause is shorter than this, or than this many times
/// the pause before it.
const PAUSE: i64 = 10 * SECOND;
const PAUSE_GROWTH: i64 = 5;

#[derive(Clone, Copy, Default)]
pub struct Column {
    pub covered: bool,
    pub frames: u64,
    pub with_motion: u64,
    pub triggers: u8,
}

pub struct Activity {
    pub name: PathBuf,
    pub columns: Vec<Column>,
    /// How many frames have motion in each cell.
    pub cells: [u64; Cells::COLUMNS * Cells::ROWS],
    /// A frame without motion if there is one, else the first that can be read.
    pub backdrop: Option<Backdrop>,
    last: Option<LastFrame>,
}

#[derive(Clone, Copy)]
struct LastFrame {
    time: Time,
    pause_before: i64,
}

pub struct Backdrop {
    pub jpeg: Vec<u8>,
    pub size: Option<PictureSize>,
    is_still: bool,
}

impl Activity {
    pub fn new(name: PathBuf) -> Self {
        Self {
            name,
            columns: vec![Column::default(); COLUMNS],
            cells: [0; _],
            backdrop: None,
            last: None,
        }
    }

    pub fn add(&mut self, axis: &Axis, frame: &Frame, info: &FrameInfo, order: BitOrder) {
        let cells = info.motion.cells(order);
        let is_still = cells.is_empty();
        let column = &mut self.columns[axis.column(frame.placed)];
        column.covered = true;
        column.frames += 1;
        column.with_motion += u64::from(!is_still);
        column.triggers |= info.triggers.bits();
        for cell in cells.numbers() {
            self.cells[cell] += 1;
        }
        if !frame.is_outlier() {
            self.cover_up_to(axis, frame.placed);
        }
        self.offer_backdrop(frame, is_still);
    }

    fn offer_backdrop(&mut self, frame: &Frame, is_still: bool) {
        let is_better = match &self.backdrop {
            Some(backdrop) => is_still && !backdrop.is_still,
            None => true,
        };
        if is_better && let Ok(jpeg) = frame.jpeg() {
            let size = PictureStart::of(&jpeg).size;
            self.backdrop = Some(Backdrop {
                jpeg,
                size,
                is_still,
            });
        }
    }

    /// Fills the columns between two frames, which stand apart when the axis is short.
    fn cover_up_to(&mut self, axis: &Axis, time: Time) {
        let mut pause = 0;
        if let Some(last) = self.last
            && last.time <= time
        {
            pause = time - last.time;
            if pause <= PAUSE.max(PAUSE_GROWTH * last.pause_before) {
                for column in &mut self.columns[axis.column(last.time)..axis.column(time)] {
                    column.covered = true;
                }
            }
        }
        self.last = Some(LastFrame {
            time,
            pause_before: pause,
        });
    }

    pub fn frames(&self) -> u64 {
        self.columns.iter().map(|column| column.frames).sum()
    }

    pub fn frames_with_motion(&self) -> u64 {
        self.columns.iter().map(|column| column.with_motion).sum()
    }
}

impl Column {
    /// How many of its frames have motion, from 0 to 1.
    pub fn motion_share(&self) -> f64 {
        self.with_motion as f64 / self.frames.max(1) as f64
    }

    pub fn has_input(&self, input: u8) -> bool {
        Triggers::from_bits(self.triggers).meets(Triggers::of(&[input]))
    }
}
