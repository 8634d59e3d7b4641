//! The first and the last record of a `.sdj`, for deciding about a file without making a [`Recording`] of it.

use std::sync::Arc;

use super::identity::Fingerprints;
use super::stored::{Known, Outline, Stored, look_up};
use super::{Pair, PairStats, Recording, Store};
use crate::disk::{DiskFile, FileStat};
use crate::format::{FileOffset, Time};
use crate::support::parallel;

pub struct Glimpse {
    pub pair: Arc<Pair>,
    pub stat: FileStat,
    /// The recorded times of its first and its last frame.
    pub first_time: Time,
    pub last_time: Time,
    fingerprints: Fingerprints,
}

impl Glimpse {
    /// Each is `None` if the file has no frame or cannot be read. Whoever opens it reports that.
    pub fn of_all(store: &Store, pairs: &[&Arc<Pair>]) -> Vec<Option<Self>> {
        let lookups = look_up(
            store,
            &Vec::from_iter(pairs.iter().map(|pair| &***pair)),
            pairs.len() > 1,
        );
        parallel::map(
            &Vec::from_iter(pairs.iter().zip(&lookups)),
            |&(pair, lookup)| {
                let stats = PairStats::of(store, pair).ok()?;
                let outline =
                    match Stored::of(store, pair, stats).map(|stored| stored.outline(lookup)) {
                        Some(Known::Sound(outline)) => outline,
                        _ => {
                            let file = pair.open_data(store).ok()?;
                            let source = file.source();
                            Outline::of(pair.find_ends(store, &source).ok()?.ends?, &source).ok()?
                        }
                    };
                let Outline {
                    first_time,
                    last_time,
                    fingerprints,
                    ..
                } = outline;
                Some(Self {
                    pair: Arc::clone(pair),
                    stat: stats.data,
                    first_time,
                    last_time,
                    fingerprints,
                })
            },
        )
    }

    /// Whether the first or the last record of one is also in the other, at the same offset. The files are read only if
    /// one has a damaged start, or if both begin at the same time.
    pub fn is_copy_of(&self, other: &Self, store: &Store) -> bool {
        let (own, others) = (self.fingerprints, other.fingerprints);
        let has_damaged_start =
            own.first.offset != FileOffset::START || others.first.offset != FileOffset::START;
        let has_any = |one: &Self, Fingerprints { first, last }: Fingerprints| {
            let is_in = |file: DiskFile| {
                [first, last]
                    .iter()
                    .any(|record| matches!(record.is_in(&file.source()), Ok(true)))
            };
            one.pair.open_data(store).is_ok_and(is_in)
        };
        own.first == others.first
            || own.last == others.last
            || (has_damaged_start || self.first_time == other.first_time)
                && (has_any(self, others) || has_any(other, own))
    }
}

impl Recording {
    pub fn glimpse(&self) -> Glimpse {
        Glimpse {
            pair: Arc::clone(&self.pair),
            stat: self.stats.data,
            first_time: self.first_time,
            last_time: self.last_time,
            fingerprints: self.identity.fingerprints,
        }
    }
}
