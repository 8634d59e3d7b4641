//! What the faults of a recording mean: which of them are losses, and what the log says about them.

use std::ops::Range;

use super::pages::PageList;
use super::{FrameEntry, Loss, LossKind, Recording, Result};
use crate::format::{HOUR, Time};
use crate::scan::{Basis, Fault, FaultKind, Page, PageFrames};
use crate::support::limits::LIMITS;
use crate::support::problem::Problem;
use crate::support::ranges::meet;

/// Only so many faults of one recording are logged as they are found. This limit changes no loss.
const MAX_LOGGED: usize = 200;

/// An index that is shorter than this has no entry yet in some layouts.
const WIDEST_ENTRY: u64 = 24;

/// What stays in memory of a page's faults.
#[derive(Clone)]
pub(super) struct FaultyPage {
    pub page: Page,
    pub count: u64,
    /// Its losses lie within these times. It is empty if it has none.
    reach: Range<Time>,
}

impl FaultyPage {
    pub fn of(frames: &PageFrames) -> Self {
        let mut reach = Time::VALID.end..Time::VALID.start;
        for fault in frames
            .faults
            .iter()
            .filter(|fault| fault.kind == FaultKind::DAMAGED)
        {
            if fault.times.is_empty() || !fault.guessed_times.is_empty() {
                reach = Time::VALID;
            }
            for times in fault.times.iter() {
                reach = reach.start.min(times.start)..reach.end.max(times.end);
            }
        }
        Self {
            page: frames.page.clone(),
            count: frames.faults.len() as u64,
            reach,
        }
    }
}

impl Recording {
    /// Whether a fault has been found in as much of it as has been read.
    pub fn has_faults(&self) -> bool {
        matches!(self.list.get(), Some(list) if !list.faulty.is_empty() || !list.unread.is_empty())
    }

    /// Whether its pages are not listed yet, and could tell of lost frames before its first or behind its
    /// last. Without an index, only damage there could.
    pub fn may_hide_loss_at_ends(&self) -> bool {
        let has_index = self.store.use_index && self.pair.index.is_some();
        self.list.get().is_none() && (has_index || !self.ends.fill_file())
    }

    /// Passes `take` the losses in as much of it as has been read, with their recorded times. Pages whose
    /// times are not `wanted` are left out. The camera's other recordings leave it this much `room`.
    pub fn losses(
        &self,
        room: &Range<Time>,
        wanted: impl Fn(&Range<Time>) -> bool,
        mut take: impl FnMut(Loss),
    ) {
        let Some(list) = self.list.get() else { return };
        for FaultyPage { page, reach, .. } in &list.faulty {
            if reach.is_empty() || *reach != Time::VALID && !wanted(reach) {
                continue;
            }
            match self.frames_of(page) {
                Ok(frames) => {
                    let losses = |fault: &Fault| self.losses_in(fault, list, room);
                    frames.faults.iter().flat_map(losses).for_each(&mut take);
                }
                Err(error) => take(Loss {
                    times: Some(reach.clone()).filter(|reach| *reach != Time::VALID),
                    ..Problem::from(error).into()
                }),
            }
        }
        for fault in list
            .unread
            .iter()
            .filter(|fault| fault.kind == FaultKind::Lost(LossKind::PastLimit))
        {
            let shown_until = list.pages.last().map(|page| Time::last_of(&page.times));
            let rest = shown_until.map(|shown_until| shown_until..self.last_time + 1);
            take(Loss {
                offset: fault.bytes.start,
                times: rest.filter(|rest| self.is_placed_by_ends && !rest.is_empty()),
                ..Loss::new(LossKind::PastLimit, self.problem_of(fault))
            });
        }
    }

    /// Whether parts of it were not looked at, because they are unreadable or lie past a limit.
    pub fn has_unread_parts(&self) -> bool {
        self.list.get().is_some_and(|list| !list.unread.is_empty())
    }

    /// Whether the file may hold pictures that are neither its frames nor among its losses: foreign records, a record
    /// that is still being written, or parts that were not looked at.
    pub fn has_stray_bytes(&self) -> Result<bool> {
        for FaultyPage { page, .. } in &self.list()?.faulty {
            for fault in &self.frames_of(page)?.faults {
                // Damage with more headers than the index has frames there holds a part of another file.
                let headers = || {
                    self.reader()?
                        .with_records(|data| data.count_frame_types(fault.bytes.clone()))
                };
                if fault.kind == FaultKind::Foreign
                    || self.is_unfinished(fault)
                    || fault.kind == FaultKind::DAMAGED && headers()? > fault.frames.max(1)
                {
                    return Ok(true);
                }
            }
        }
        Ok(self.has_unread_parts())
    }

    /// Verifies the page of a frame that could not be read, and returns whether one of the recording's
    /// losses now stands for that frame.
    pub fn has_lost(&self, frame: FrameEntry) -> Result<bool> {
        let list = self.list()?;
        let mut faulty = list.faulty.iter().map(|faulty| &faulty.page);
        let page = faulty.find(|page| page.section.bytes.contains(&frame.offset));
        let Some(page) = page.or(list.page_at(frame.offset)) else {
            return Ok(false);
        };
        let has_it = |fault: &Fault| {
            fault.kind == FaultKind::DAMAGED
                && !self.is_unfinished(fault)
                && fault.bytes.contains(&frame.offset)
                && fault.times.iter().any(|times| times.contains(&frame.time))
        };
        Ok(self.load(page, Basis::Records)?.faults.iter().any(has_it))
    }

    /// The problem of a frame whose record does not hold what its page promises.
    pub fn broken(&self, frame: FrameEntry) -> Problem {
        let cause = format!("offset {}: the record of 1 frame is broken", frame.offset);
        let remedy = "the frame cannot be read; `sdjfs verify` lists all damage";
        Problem::new(&self.path(), cause, remedy).about((FaultKind::DAMAGED, frame.offset))
    }

    /// There is one for each stretch of time that the fault has.
    fn losses_in(&self, fault: &Fault, list: &PageList, room: &Range<Time>) -> Vec<Loss> {
        // Bad sectors read as zeros, and so show as damage.
        let unread = list
            .unread
            .iter()
            .find(|one| !meet(&one.bytes, &fault.bytes).is_empty());
        let kind = match fault.kind_in(self.end()) {
            FaultKind::Lost(kind) if unread.is_some() || !self.is_unfinished(fault) => kind,
            _ => return Vec::new(),
        };
        let mut loss = Loss::new(kind, self.problem_of(fault));
        loss.offset = fault.bytes.start;
        if let Some(unread) = unread {
            loss.kind = LossKind::Unreadable;
            loss.problem = self.problem_of(unread);
        }

        let mut all_times = fault.times.clone();
        for mut guess in fault.guessed_times.iter() {
            // A recorder that does not start its files on the hour still fills each for an hour.
            if kind == LossKind::Torn && self.is_placed_by_ends {
                guess.end = guess.end.max(self.first_time + HOUR);
            }
            let within_room = meet(&guess, room);
            all_times.add(if within_room.is_empty() {
                guess
            } else {
                within_room
            });
        }
        if all_times.len() <= 1 && !fault.has_unlisted_frames {
            loss.frames = Some(fault.frames);
        }
        if all_times.is_empty() {
            return vec![loss];
        }
        let dated = |times: Range<Time>| Loss {
            times: Some(times),
            ..loss.clone()
        };
        all_times.iter().map(dated).collect()
    }

    /// Whether it is the record that a recorder is writing just now, which may be indexed already.
    fn is_unfinished(&self, fault: &Fault) -> bool {
        self.is_being_written && self.is_torn_end(fault) && fault.frames <= 1
    }

    fn is_torn_end(&self, fault: &Fault) -> bool {
        fault.kind_in(self.end()) == FaultKind::Lost(LossKind::Torn)
    }

    /// Logs the `faults` of one page. So many others of their sort have been `logged` before.
    pub(super) fn log_faults(&self, faults: &[Fault], logged: usize) {
        let torn_end = faults.iter().find(|fault| self.is_torn_end(fault));
        let whole_until = torn_end.map_or(self.end(), |torn| torn.bytes.start);
        // A recorder that is at work leaves frames that it has not indexed yet, and an unfinished record.
        let is_telling = |fault: &&Fault| {
            let is_unindexed = fault.kind == FaultKind::LeftOut && fault.bytes.end == whole_until;
            let is_passing = self.is_being_written && (is_unindexed || self.is_torn_end(fault));
            fault.kind != FaultKind::Lost(LossKind::NoHeader) && !is_passing
        };
        let room = MAX_LOGGED.saturating_sub(logged);
        for fault in faults.iter().filter(is_telling).take(room) {
            self.problem_of(fault).warn();
        }
    }

    /// Says so if the frames were found without an index.
    pub(super) fn log_index(&self, list: &PageList) {
        let cause = match self.stats.index {
            _ if list.form.is_some() || !self.store.use_index => return,
            Some(index) if index.len < WIDEST_ENTRY && self.is_being_written => return,
            Some(_) if list.has_read_errors => "the index cannot be read, or does not fit",
            Some(_) => "the index does not fit this file",
            None => "there is no index",
        };
        let count = list.count();
        let outcome = format!("{count} frame(s) were found by walking the records");
        Problem::new(&self.path(), cause, outcome).warn();
    }

    fn problem_of(&self, fault: &Fault) -> Problem {
        let frames = fault.frames;
        let outcome = match fault.kind {
            FaultKind::Lost(kind) => match kind {
                LossKind::NoHeader => "the filter leaves it out".into(),
                LossKind::Unreadable => "frames there are missing; check the disk".into(),
                LossKind::PastLimit => format!("only {} are shown; split the file", LIMITS.frames),
                _ if frames == 0 => "any frame there is lost".into(),
                _ => format!("{frames} indexed frame(s) lost"),
            },
            FaultKind::LeftOut => format!("{frames} frame(s) were found by walking the records"),
            FaultKind::Foreign => {
                format!("{frames} picture(s) are not shown, except by --no-index")
            }
            FaultKind::WrongTime => format!("{frames} frame(s) are shown under the index's time"),
            FaultKind::UncertainTime { entry, .. }
                if fault.times.iter().any(|shown| shown.start == entry) =>
            {
                "the frame is shown under the index's time".into()
            }
            FaultKind::UncertainTime { .. } => "the frame is shown under the header's time".into(),
        };
        let offset = fault.bytes.start;
        let cause = format!("offset {offset}: {}", fault.describe(self.end()));
        Problem::new(&self.path(), cause, outcome).about((fault.kind, offset))
    }
}
