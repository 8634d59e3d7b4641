//! What the graph shows of one camera, gathered in a fixed amount of memory.

use std::path::PathBuf;

use super::axis::{Axis, COLUMNS};
use crate::format::{BitOrder, Cells, Header, PictureSize, SECOND, Time, Triggers};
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
    /// The last frame's time, and the pause before it.
    last: Option<(Time, i64)>,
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

    pub fn add(&mut self, axis: &Axis, frame: &Frame, header: &Header, order: BitOrder) {
        let (at, cells) = (axis.column(frame.home), header.motion.cells(order));
        let column = &mut self.columns[at];
        column.covered = true;
        column.frames += 1;
        column.with_motion += u64::from(!cells.is_empty());
        column.triggers |= header.triggers.bits();
        cells.numbers().for_each(|cell| self.cells[cell] += 1);
        if frame.home == frame.entry.time {
            self.cover_up_to(axis, frame.home);
        }
        if self
            .backdrop
            .as_ref()
            .is_none_or(|backdrop| !backdrop.is_still && cells.is_empty())
            && let Ok(jpeg) = frame.jpeg()
        {
            self.backdrop = Some(Backdrop {
                size: PictureSize::of(&jpeg),
                jpeg,
                is_still: cells.is_empty(),
            });
        }
    }

    /// Fills the columns between two frames, which stand apart when the axis is short.
    fn cover_up_to(&mut self, axis: &Axis, time: Time) {
        let mut pause = 0;
        if let Some((last, pause_before)) = self.last.filter(|(last, _)| *last <= time) {
            pause = time - last;
            if pause <= PAUSE.max(PAUSE_GROWTH * pause_before) {
                self.columns[axis.column(last)..axis.column(time)]
                    .iter_mut()
                    .for_each(|column| column.covered = true);
            }
        }
        self.last = Some((time, pause));
    }

    pub fn total(&self, count: impl Fn(&Column) -> u64) -> u64 {
        self.columns.iter().map(count).sum()
    }
}

impl Column {
    pub fn has_input(&self, input: u8) -> bool {
        Triggers::from_bits(self.triggers).meets(Triggers::of(&[input]))
    }
}
