//! The files and folders of one camera that give no frames, sorted by time so that each hour finds its own quickly.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use imbl::OrdMap;
use once_cell::sync::OnceCell;

use super::Archive;
use crate::format::Time;
use crate::recording::{Loss, LossKind};
use crate::support::problem::digest;
use crate::support::ranges::meet;

/// A whole file or folder that gives no frames. Finding its times may take reading an index, so that waits
/// until someone calls [`Archive::dated`].
pub struct LostFile {
    pub loss: Loss,
    /// The path below the archive of an index that may tell its times.
    pub(super) index: Option<PathBuf>,
    /// The corrected times that its file time gives it, for what the index does not date.
    expected: Option<Range<Time>>,
    dated: OnceCell<Vec<Loss>>,
}

impl LostFile {
    pub(super) fn new(loss: Loss, index: Option<PathBuf>) -> Arc<Self> {
        Self::expected_at(loss, index, None)
    }

    pub(super) fn expected_at(
        mut loss: Loss,
        index: Option<PathBuf>,
        expected: Option<Range<Time>>,
    ) -> Arc<Self> {
        loss.times = loss.times.or(expected.clone());
        Arc::new(Self {
            loss,
            index,
            expected,
            dated: OnceCell::new(),
        })
    }

    /// Whether its index is still to be read, or could not be read.
    pub(super) fn awaits_index(&self) -> bool {
        self.index.is_some() && self.dated.get().is_none()
    }

    fn losses(&self) -> &[Loss] {
        self.dated
            .get()
            .map_or(std::slice::from_ref(&self.loss), Vec::as_slice)
    }
}

impl Archive {
    /// Returns one loss for each stretch of time in the file's index. Without a readable index, its time stays unknown.
    pub fn dated<'a>(&self, file: &'a LostFile) -> &'a [Loss] {
        if let Some(index) = &file.index {
            _ = file.dated.get_or_try_init(|| {
                let undated = Loss {
                    times: None,
                    ..file.loss.clone()
                };
                let complete = |loss: Loss| {
                    let loss = self.corrected(loss);
                    Loss {
                        times: loss.times.or(file.expected.clone()),
                        ..loss
                    }
                };
                std::io::Result::Ok(
                    undated
                        .dated_by_index(&self.store, index)?
                        .into_iter()
                        .map(complete)
                        .collect(),
                )
            });
        }
        file.losses()
    }
}

/// A clone shares its memory with the original.
#[derive(Clone, Default)]
pub struct LostFiles {
    /// The losses that leave intact frames out. Listings need their times, so they are dated before they are added.
    pub skipped: LossesByTime,
    /// The destroyed files, by their addresses. Browsing never needs their times, so they are dated on first use.
    destroyed: OrdMap<usize, Arc<LostFile>>,
    destroyed_by_time: Arc<OnceCell<LossesByTime>>,
}

impl LostFiles {
    pub(super) fn add(&mut self, file: &Arc<LostFile>) {
        if file.loss.kind.fails_command() {
            return self.skipped.add(file.losses());
        }
        self.destroyed
            .insert(Arc::as_ptr(file).addr(), Arc::clone(file));
        self.destroyed_by_time = Arc::default();
    }

    pub(super) fn remove(&mut self, file: &Arc<LostFile>) {
        if file.loss.kind.fails_command() {
            return self.skipped.remove(file.losses());
        }
        self.destroyed.remove(&Arc::as_ptr(file).addr());
        self.destroyed_by_time = Arc::default();
    }

    pub fn destroyed(&self, archive: &Archive) -> LossesByTime {
        let date_all = || {
            let mut all = LossesByTime::default();
            self.destroyed
                .values()
                .for_each(|file| all.add(archive.dated(file)));
            // The result is not cached while one of the indexes cannot be read.
            match self.destroyed.values().any(|file| file.awaits_index()) {
                true => Err(all),
                false => Ok(all),
            }
        };
        let all = self.destroyed_by_time.get_or_try_init(date_all);
        all.cloned().unwrap_or_else(|partly_dated| partly_dated)
    }
}

/// The start of a loss, its kind and its hash. Losses of unknown time sort first.
type Key = (Option<Time>, Option<LossKind>, u64);

#[derive(Clone, Default)]
pub struct LossesByTime {
    losses: OrdMap<Key, Arc<Loss>>,
    /// The length in milliseconds of the longest loss, which bounds how far back a search must begin.
    longest: i64,
}

impl LossesByTime {
    fn key(loss: &Loss) -> Key {
        let start = loss.times.as_ref().map(|times| times.start);
        (
            start,
            Some(loss.kind),
            digest((&loss.problem.file, &loss.times)),
        )
    }

    fn add(&mut self, losses: &[Loss]) {
        for loss in losses {
            let length = loss
                .times
                .as_ref()
                .map_or(0, |times| times.end - times.start);
            self.longest = self.longest.max(length);
            self.losses.insert(Self::key(loss), Arc::new(loss.clone()));
        }
    }

    fn remove(&mut self, losses: &[Loss]) {
        losses
            .iter()
            .for_each(|loss| _ = self.losses.remove(&Self::key(loss)));
    }

    /// The losses that may concern `times`. Those of unknown time all mean the same for a day or an hour, so unless
    /// `times` is all time, one of each kind stands for the rest.
    pub fn near(&self, times: &Range<Time>) -> impl Iterator<Item = &Loss> + use<'_> {
        let is_all_time = *times == Time::VALID;
        let next = move |&(key, _): &(&Key, _)| {
            let skipped_to = if is_all_time { key.2 } else { u64::MAX };
            let after = (key.0, key.1, skipped_to);
            self.losses
                .range((std::ops::Bound::Excluded(after), std::ops::Bound::Unbounded))
                .next()
        };
        let undated = std::iter::successors(self.losses.iter().next(), next)
            .take_while(|(key, _)| key.0.is_none());
        undated
            .map(|(_, loss)| &**loss)
            .chain(self.overlapping(times))
    }

    /// The parts of `times` that are known to hold unreadable footage, in order of their starts.
    pub fn unreadable(&self, times: &Range<Time>) -> impl Iterator<Item = Range<Time>> + use<'_> {
        let times = times.clone();
        let losses = self
            .overlapping(&times)
            .filter(|loss| loss.kind.may_come_back());
        losses.filter_map(move |loss| Some(meet(loss.times.as_ref()?, &times)))
    }

    fn overlapping(&self, times: &Range<Time>) -> impl Iterator<Item = &Loss> + use<'_> {
        let times = times.clone();
        let first = (Some(times.start - self.longest), None, 0);
        let candidates = self
            .losses
            .range(first..)
            .take_while(move |(key, _)| key.0 < Some(times.end));
        let overlaps = move |loss: &&Loss| {
            loss.times
                .as_ref()
                .is_some_and(|own| !meet(own, &times).is_empty())
        };
        candidates.map(|(_, loss)| &**loss).filter(overlaps)
    }
}
