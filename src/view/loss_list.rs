//! The list of a command's losses. Its exit status, its messages and its report are made from that.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::recording::{Loss, LossKind};

/// Only so many losses are logged as they are added.
const MAX_LOGGED: u64 = 1000;

/// Past so many items for one file, or for all files together, neighbouring losses become one item. That
/// bounds the memory, and drops no loss.
const MAX_OF_FILE: usize = 100;
const MAX_IN_ALL: usize = 5000;

#[derive(Default)]
pub struct Losses {
    /// The items of each group are in order of time.
    groups: BTreeMap<Group, Vec<LossItem>>,
    items: usize,
    added: u64,
}

/// The losses that may become one item.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    camera: PathBuf,
    file: PathBuf,
    kind: LossKind,
    has_times: bool,
}

pub struct LossItem {
    pub camera: PathBuf,
    /// It has the cause of the first loss that it stands for, and the times and frames of all.
    pub loss: Loss,
    /// How many further losses it stands for.
    pub more: u64,
}

impl Losses {
    /// Logs the loss, unless that was done when it was found. `camera` is the camera's name.
    pub fn add(&mut self, camera: &Path, loss: impl Into<Loss>) {
        let loss = loss.into();
        if self.added < MAX_LOGGED {
            loss.problem.warn();
        }
        self.added += 1;
        let mut group = Group {
            camera: camera.to_owned(),
            file: loss.problem.file.clone(),
            kind: loss.kind,
            has_times: loss.times.is_some(),
        };
        // Each of these is another file, and they may be millions.
        if loss.kind == LossKind::NotWritten {
            group.file.clear();
        }
        let items = self.groups.entry(group).or_default();
        let start = |loss: &Loss| loss.times.as_ref().map(|times| times.start);
        let place = items.partition_point(|item| start(&item.loss) <= start(&loss));
        let camera = camera.to_owned();
        items.insert(
            place,
            LossItem {
                camera,
                loss,
                more: 0,
            },
        );
        let is_full = items.len() > MAX_OF_FILE || self.items >= MAX_IN_ALL;
        let gap_before = |at: &usize| items[*at - 1].gap_to(&items[*at]);
        match (1..items.len()).min_by_key(gap_before).filter(|_| is_full) {
            Some(at) => {
                let later = items.remove(at);
                items[at - 1].absorb(later);
            }
            None => self.items += 1,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// They come by camera and file.
    pub fn items(&self) -> impl Iterator<Item = &LossItem> {
        self.groups.values().flatten()
    }
}

impl LossItem {
    /// What was found, without file and remedy.
    pub fn detail(&self) -> String {
        let cause = &self.loss.problem.cause;
        match self.more {
            0 => cause.clone(),
            more => format!("{cause}, and {more} more like it"),
        }
    }

    fn gap_to(&self, later: &Self) -> i64 {
        match (&self.loss.times, &later.loss.times) {
            (Some(times), Some(later)) => later.start - times.end,
            _ => 0,
        }
    }

    fn absorb(&mut self, later: Self) {
        self.more += later.more + 1;
        self.loss.frames = self.loss.frames.zip(later.loss.frames).map(|(a, b)| a + b);
        if let (Some(times), Some(later)) = (&mut self.loss.times, later.loss.times) {
            times.end = times.end.max(later.end);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{FileOffset, Time};
    use crate::support::problem::Problem;

    fn add(losses: &mut Losses, file: &str, millis: i64) {
        let problem = Problem::new(file.as_ref(), "broken", "none");
        let loss = Loss::of_frame(LossKind::Damaged, problem, FileOffset::START, Time(millis));
        losses.add("gate".as_ref(), loss);
    }

    #[test]
    fn very_many_losses_become_few_items_with_every_frame_and_time() {
        let mut losses = Losses::default();
        let times = Vec::from_iter(
            (0..3000)
                .map(|number| number * 7919 % 100_000)
                .chain([9_000_000]),
        );
        for time in &times {
            add(&mut losses, "a.sdj", *time);
        }
        let items = Vec::from_iter(losses.items().map(|item| &item.loss));
        assert_eq!(items.len(), MAX_OF_FILE);
        assert_eq!(
            items.iter().map(|loss| loss.frames).sum::<Option<u64>>(),
            Some(3001)
        );
        let is_covered = |time: i64| {
            items
                .iter()
                .any(|loss| loss.times.clone().unwrap().contains(&Time(time)))
        };
        assert!(times.into_iter().all(is_covered));
        assert!(!is_covered(5_000_000));
    }

    #[test]
    fn every_file_keeps_an_item_of_its_own() {
        let mut losses = Losses::default();
        for file in 0..200 {
            for millis in 0..MAX_OF_FILE as i64 {
                add(&mut losses, &format!("{file}.sdj"), millis);
            }
        }
        assert_eq!(losses.groups.len(), 200);
        assert!(losses.items().count() <= MAX_IN_ALL + 200);
    }
}
