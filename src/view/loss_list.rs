//! The list of a command's losses. Its exit status, its messages and its report are made from that.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::format::Time;

use crate::recording::{Loss, LossKind};
use crate::support::ranges::meet;

/// Only so many losses are logged as they are added.
const MAX_LOGGED: u64 = 1000;

/// Past so many items for one file, or for all files together, neighbouring losses become one item. That
/// bounds the memory, and drops no loss.
const MAX_OF_FILE: usize = 100;
const MAX_IN_ALL: usize = 5000;

#[derive(Clone, Default)]
pub struct Losses {
    /// The items of each group are in order of time.
    groups: BTreeMap<Group, Vec<Loss>>,
    items: usize,
    added: u64,
}

/// The losses that may become one item.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    camera: PathBuf,
    file: PathBuf,
    kind: LossKind,
    has_times: bool,
}

impl Losses {
    /// Logs the loss, unless that was done when it was found.
    pub fn add(&mut self, mut loss: Loss) {
        // Frames that a recovery could not give to any camera are a loss of each, but are counted only once.
        if loss.kind == LossKind::NotRecovered && self.is_counted_for_another_camera(&loss) {
            loss.frames = None;
        }
        // A filter warns by itself of what it cannot judge, once for each camera.
        if self.added < MAX_LOGGED && loss.kind != LossKind::Unjudged {
            loss.problem.warn();
        }
        self.added += 1;
        let mut group = Group {
            camera: loss.camera.clone(),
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
        let place = items.partition_point(|item| start(item) <= start(&loss));
        items.insert(place, loss);
        let is_full = items.len() > MAX_OF_FILE || self.items >= MAX_IN_ALL;
        let gap_before = |at: &usize| gap(&items[*at - 1], &items[*at]);
        match (1..items.len()).min_by_key(gap_before).filter(|_| is_full) {
            Some(at) => {
                let later = items.remove(at);
                absorb(&mut items[at - 1], later);
            }
            None => self.items += 1,
        }
    }

    fn is_counted_for_another_camera(&self, loss: &Loss) -> bool {
        self.groups.iter().any(|(group, items)| {
            group.file == loss.problem.file
                && group.camera != loss.camera
                && items.iter().any(|item| item.frames.is_some())
        })
    }

    /// Adds a loss from a second walk over the same footage, unless an item has its file and times already.
    pub fn add_if_new(&mut self, loss: Loss) {
        let covers = |item: &Loss| match (&item.times, &loss.times) {
            (Some(known), Some(times)) => meet(known, times) == *times,
            (known, times) => known == times,
        };
        if !self.of_file(&loss.camera, &loss.problem.file).any(covers) {
            self.add(loss);
        }
    }

    pub fn of_file(&self, camera: &Path, file: &Path) -> impl Iterator<Item = &Loss> {
        let first = Group {
            camera: camera.to_owned(),
            file: file.to_owned(),
            kind: LossKind::Damaged,
            has_times: false,
        };
        let groups = self.groups.range(first..);
        let own = groups.take_while(move |(group, _)| group.camera == camera && group.file == file);
        own.flat_map(|(_, items)| items)
    }

    pub fn is_empty(&self) -> bool {
        self.items().next().is_none()
    }

    /// They come by camera and file. Broken headers are left out, since the damage around them is an item.
    pub fn items(&self) -> impl Iterator<Item = &Loss> {
        let all = self.groups.values().flatten();
        all.filter(|loss| loss.kind != LossKind::NoHeader)
    }

    /// The times at which footage of this camera could not be looked at.
    pub fn unknown_times(&self, camera: &Path) -> Vec<Range<Time>> {
        let unknown = self
            .items()
            .filter(|loss| loss.camera == camera && loss.kind.fails_folder());
        unknown.filter_map(|loss| loss.times.clone()).collect()
    }

    pub fn has(&self, is_meant: impl Fn(LossKind) -> bool) -> bool {
        self.groups.keys().any(|group| is_meant(group.kind))
    }
}

impl Extend<Loss> for Losses {
    fn extend<I: IntoIterator<Item = Loss>>(&mut self, losses: I) {
        losses.into_iter().for_each(|loss| self.add(loss));
    }
}

fn gap(earlier: &Loss, later: &Loss) -> i64 {
    match (&earlier.times, &later.times) {
        (Some(earlier), Some(later)) => later.start - earlier.end,
        _ => 0,
    }
}

fn absorb(item: &mut Loss, later: Loss) {
    item.more += later.more + 1;
    item.frames = item.frames.zip(later.frames).map(|(a, b)| a + b);
    if let (Some(times), Some(later)) = (&mut item.times, later.times) {
        times.end = times.end.max(later.end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Time;
    use crate::support::problem::Problem;

    fn add(losses: &mut Losses, file: &str, millis: i64) {
        let problem = Problem::new(file.as_ref(), "broken", "none");
        losses.add(Loss {
            times: Some(Time(millis)..Time(millis + 1)),
            frames: Some(1),
            ..Loss::new(LossKind::Damaged, problem)
        });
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
        let items = Vec::from_iter(losses.items());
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

    #[test]
    fn a_second_walk_adds_only_what_the_first_has_not_found() {
        let (mut losses, mut second) = (Losses::default(), Losses::default());
        add(&mut losses, "a.sdj", 5);
        for (file, millis) in [("a.sdj", 5), ("a.sdj", 6), ("b.sdj", 5)] {
            add(&mut second, file, millis);
        }
        second
            .items()
            .for_each(|loss| losses.add_if_new(loss.clone()));
        assert!(losses.items().eq(second.items()));
    }
}
