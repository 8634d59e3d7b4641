//! Footage that could not be handed over, as a value, and what the log says about a recording's faults.

use std::ops::Range;

use super::pages::PageList;
use super::{FrameEntry, Recording};
use crate::disk::Bytes;
use crate::format::Time;
use crate::scan::{Fault, FaultKind};
use crate::support::limits::LIMITS;
use crate::support::problem::Problem;

/// Only so many faults of one recording are logged as they are found. This limit changes no loss.
const MAX_LOGGED: usize = 200;

/// An index that is shorter than this has no entry yet in some layouts.
const WIDEST_ENTRY: u64 = 24;

/// Something that may have held frames, and did not yield them.
#[derive(Clone, Debug)]
pub struct Loss {
    pub kind: LossKind,
    /// The file or folder, the cause and the remedy.
    pub problem: Problem,
    /// The part of the file that is lost. `None` if that is all of it.
    pub bytes: Option<Bytes>,
    /// When the lost frames were taken. `None` if that cannot be told.
    pub times: Option<Range<Time>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LossKind {
    /// The frames' records are destroyed.
    Damaged,
    /// The frames' headers are broken, so a filter cannot tell whether it wants them.
    Unjudged,
    /// The frames may be intact, but could not be read, named or written, or lie past a limit.
    Skipped,
}

/// A failure that cost whatever its file holds.
impl From<Problem> for Loss {
    fn from(problem: Problem) -> Self {
        Self {
            kind: LossKind::Skipped,
            problem,
            bytes: None,
            times: None,
        }
    }
}

impl Recording {
    /// The losses in as much of it as has been read, with their recorded times. This reads nothing.
    pub fn losses(&self) -> impl Iterator<Item = Loss> {
        let faults = self.list.get().into_iter().flat_map(|list| &list.faults);
        faults.filter_map(|fault| {
            Some(Loss {
                kind: self.kind_of_loss(fault)?,
                problem: self.problem_of(fault),
                bytes: Some(fault.bytes.clone()),
                times: Some(fault.times.clone()),
            })
        })
    }

    /// The problem of a frame whose record does not hold what its page promises.
    pub fn broken(&self, frame: FrameEntry) -> Problem {
        let cause = format!("offset {}: the record of 1 frame is broken", frame.offset);
        let remedy = "the frame cannot be read; `sdjfs verify` lists all damage";
        Problem::new(&self.path(), cause, remedy).about((FaultKind::Damaged, frame.offset))
    }

    /// `None` if the fault costs no frame.
    fn kind_of_loss(&self, fault: &Fault) -> Option<LossKind> {
        // A recorder that is at work may have indexed the frame that it is still writing.
        let frames_to_come = u64::from(self.is_being_written);
        match fault.kind {
            FaultKind::Damaged if self.is_torn_end(fault) && fault.frames <= frames_to_come => None,
            FaultKind::Damaged => Some(LossKind::Damaged),
            FaultKind::NoHeader => Some(LossKind::Unjudged),
            FaultKind::Unreadable | FaultKind::PastLimit => Some(LossKind::Skipped),
            FaultKind::LeftOut | FaultKind::Foreign | FaultKind::WrongTime => None,
        }
    }

    pub(super) fn log_faults(&self, list: &PageList) {
        let torn_end = list.faults.iter().find(|fault| self.is_torn_end(fault));
        let whole_until = torn_end.map_or(self.end(), |torn| torn.bytes.start);
        // A recorder that is at work leaves frames that it has not indexed yet, and an unfinished record.
        let is_unfinished = |fault: &Fault| {
            let is_unindexed = fault.kind == FaultKind::LeftOut && fault.bytes.end == whole_until;
            self.is_being_written && (is_unindexed || self.is_torn_end(fault))
        };
        let is_telling =
            |fault: &&Fault| fault.kind != FaultKind::NoHeader && !is_unfinished(fault);
        for fault in list.faults.iter().filter(is_telling).take(MAX_LOGGED) {
            self.problem_of(fault).warn();
        }

        let cause = match self.stats.index {
            _ if list.form.is_some() || !self.store.use_index => return,
            Some(index) if index.len < WIDEST_ENTRY && self.is_being_written => return,
            Some(_) => "the index does not fit this file",
            None => "there is no index",
        };
        let count = list.count();
        let outcome = format!("{count} frame(s) were found by walking the records");
        Problem::new(&self.path(), cause, outcome).warn();
    }

    fn is_torn_end(&self, fault: &Fault) -> bool {
        fault.kind == FaultKind::Damaged && fault.bytes.end == self.end()
    }

    fn problem_of(&self, fault: &Fault) -> Problem {
        let frames = fault.frames;
        let outcome = match fault.kind {
            FaultKind::Damaged if frames == 0 => "any frame there is lost".into(),
            FaultKind::Damaged => format!("{frames} indexed frame(s) lost"),
            FaultKind::NoHeader => "the filter leaves it out".into(),
            FaultKind::Unreadable => "frames there are missing; check the disk".into(),
            FaultKind::LeftOut => format!("{frames} frame(s) were found by walking the records"),
            FaultKind::Foreign => {
                format!("{frames} picture(s) are not shown, except by --no-index")
            }
            FaultKind::WrongTime => format!("{frames} frame(s) are shown under the index's time"),
            FaultKind::PastLimit => format!("only {} are shown; split the file", LIMITS.frames),
        };
        let offset = fault.bytes.start;
        let cause = format!("offset {offset}: {}", fault.describe(self.end()));
        Problem::new(&self.path(), cause, outcome).about((fault.kind, offset))
    }
}
