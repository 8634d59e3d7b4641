//! Finds out whether the files in one camera's folders come from several cameras.
//!
//! Names propose a split: files that spell the same date and hour, and differ in the rest. The recordings of a few such
//! hours must confirm it, because parts of an hour and copies have such names too. Cameras run at the same time, and are
//! no copies of each other.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use super::dates::{DatedName, Reading};
use super::dir::ListedFile;
use crate::disk::FileStat;
use crate::recording::{Glimpse, Store};

/// The recordings of at most this many hours are opened, and at most this many of one hour.
const SAMPLED_HOURS: usize = 3;
const MOST_CAMERAS: usize = 64;

/// From this many hours on, a name that only one of them has makes no camera.
const MANY_HOURS: usize = 3;

/// The cameras that have been found in one camera's folders. A mount only ever adds to them, so no frame moves back.
#[derive(Default)]
pub struct Split {
    names: BTreeSet<Vec<u8>>,
    reading: Reading,
    /// Whether the recorder has yet to write what would decide, although no folder may change.
    pub is_pending: bool,
}

/// The files that spell one hour, each with the rest of its name.
type SameHour<'a> = Vec<(&'a [u8], &'a ListedFile)>;

/// What the sampled recordings show of the names.
#[derive(Default)]
struct Verdicts<'a> {
    /// These have run at the same time as another.
    cameras: BTreeSet<&'a [u8]>,
    /// These belong to a copy of a file with a shorter name.
    copies: BTreeSet<&'a [u8]>,
    /// Whether two of those cameras cannot be told apart by [`Reading::Whole`].
    needs_minutes: bool,
    has_unfinished_sample: bool,
}

impl Split {
    pub fn update(&mut self, store: &Arc<Store>, files: &[&ListedFile]) {
        self.is_pending = false;
        let whole = DatedName::of_all(files.iter().map(|file| &*file.pair.data), Reading::Whole);
        let mut hours = HashSet::new();
        // A number beside the hour may be a camera's or a minute's, so the names are read in both ways.
        let up_to_hour =
            DatedName::of_all(files.iter().map(|file| &*file.pair.data), Reading::UpToHour);
        if whole.iter().flatten().all(|name| hours.insert(name.hour)) && whole == up_to_hour {
            return;
        }
        for (reading, names) in [(Reading::UpToHour, &up_to_hour), (Reading::Whole, &whole)] {
            let is_possible = if self.names.is_empty() {
                reading == Reading::Whole || whole != up_to_hour
            } else {
                reading == self.reading
            };
            if is_possible {
                self.add_cameras(store, files, names, reading);
            }
        }
    }

    /// What the path of this file below the archive adds to its camera's name.
    pub fn camera_of(&self, file: &Path) -> Option<&OsStr> {
        self.names.first()?;
        let rest = DatedName::of(file, self.reading)?.rest;
        let longest = self
            .names
            .iter()
            .rfind(|name| rest == **name || extends(&rest, name));
        longest.map(|name| OsStr::from_bytes(name))
    }

    fn add_cameras(
        &mut self,
        store: &Arc<Store>,
        files: &[&ListedFile],
        names: &[Option<DatedName>],
        reading: Reading,
    ) {
        let mut hours: HashMap<u64, SameHour<'_>> = HashMap::new();
        let mut counts: BTreeMap<&[u8], usize> = BTreeMap::new();
        let mut seen = HashSet::new();
        for (file, name) in files.iter().zip(names) {
            if let Some(name) = name.as_ref().filter(|name| seen.insert(*name)) {
                hours.entry(name.hour).or_default().push((&name.rest, file));
                *counts.entry(&name.rest).or_default() += 1;
            }
        }
        counts.retain(|_, count| *count > 1 || hours.len() < MANY_HOURS);
        let mut shared = Vec::from_iter(hours.into_values());
        for same_hour in &mut shared {
            same_hour.retain(|(rest, _)| counts.contains_key(rest));
            same_hour.sort_by_key(|(rest, _)| (rest.len(), *rest));
            same_hour.truncate(MOST_CAMERAS);
        }
        shared.retain(|same_hour| same_hour.len() > 1);
        shared.sort_by_key(|same_hour| (Reverse(same_hour.len()), &same_hour[0].1.pair.data));

        let mut verdicts = Verdicts::default();
        let mut sampled = 0;
        for same_hour in &shared {
            let is_decided = |rest: &&[u8]| {
                self.names.contains(*rest)
                    || verdicts.cameras.contains(rest)
                    || verdicts.copies.contains(rest)
            };
            if sampled < SAMPLED_HOURS && !same_hour[1..].iter().all(|(rest, _)| is_decided(rest)) {
                verdicts.add(store, same_hour);
                sampled += 1;
            }
        }
        self.is_pending |= verdicts.has_unfinished_sample;
        let is_confirmed =
            !verdicts.cameras.is_empty() && (reading == Reading::Whole || verdicts.needs_minutes);
        if !is_confirmed && self.names.is_empty() {
            return;
        }
        // Beside confirmed cameras, a further name is one too, unless it only adds to another, as that of a part does.
        let stands_alone = |rest: &[u8]| {
            !(0..rest.len())
                .any(|len| counts.contains_key(&rest[..len]) && extends(rest, &rest[..len]))
        };
        let is_camera = |rest: &&[u8]| {
            !rest.is_empty()
                && !verdicts.copies.contains(rest)
                && (verdicts.cameras.contains(rest) || stands_alone(rest))
        };
        self.names
            .extend(counts.keys().copied().filter(is_camera).map(<[u8]>::to_vec));
        self.reading = reading;
    }
}

impl<'a> Verdicts<'a> {
    /// `same_hour` has the shortest name first. A file that cannot be opened tells nothing, and is reported by its camera.
    fn add(&mut self, store: &Arc<Store>, same_hour: &SameHour<'a>) {
        let glimpses = Glimpse::of_all(
            store,
            &Vec::from_iter(same_hour.iter().map(|(_, file)| &file.pair)),
        );
        let mut originals: Vec<(&[u8], &Glimpse)> = Vec::new();
        let is_recent = |(_, file): &(_, &ListedFile)| {
            FileStat::of_path(&store.path(&file.pair.data)).is_ok_and(|stat| stat.is_recent())
        };
        let is_unfinished = same_hour.iter().any(is_recent);
        for ((rest, _), glimpse) in same_hour.iter().zip(&glimpses) {
            let Some(recording) = glimpse else { continue };
            if originals
                .iter()
                .any(|(_, other)| recording.is_copy_of(other, store))
            {
                self.copies.insert(rest);
                continue;
            }
            for (other_rest, other) in originals
                .iter()
                .filter(|(_, other)| run_together(recording, other))
            {
                self.cameras.extend([*rest, *other_rest]);
                let whole =
                    [recording, other].map(|one| DatedName::of(&one.pair.data, Reading::Whole));
                self.needs_minutes |= !matches!(whole, [Some(one), Some(other)] if one.hour == other.hour && one.rest != other.rest);
            }
            originals.push((rest, recording));
        }
        let is_open =
            |(rest, _): &(&[u8], _)| !self.cameras.contains(rest) && !self.copies.contains(rest);
        self.has_unfinished_sample |= is_unfinished && same_hour[1..].iter().any(is_open);
    }
}

/// Whether at least half of the shorter one lies within the other. A restart overlaps by a few seconds at most.
fn run_together(one: &Glimpse, other: &Glimpse) -> bool {
    let shared = one.last_time.min(other.last_time) - one.first_time.max(other.first_time);
    let shorter = (one.last_time - one.first_time).min(other.last_time - other.first_time);
    shared > 0 && 2 * shared >= shorter
}

/// Whether `name` is `start` and further words.
fn extends(name: &[u8], start: &[u8]) -> bool {
    let is_separator = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
    name.strip_prefix(start)
        .and_then(<[u8]>::first)
        .is_some_and(|next| start.is_empty() || is_separator(next))
}

/// Whether a split could give the file of this path to the camera that adds `name`.
pub fn may_name(file: &Path, name: &OsStr) -> bool {
    let rests = [Reading::Whole, Reading::UpToHour].map(|reading| DatedName::of(file, reading));
    rests
        .iter()
        .flatten()
        .any(|dated| dated.rest.starts_with(name.as_bytes()))
}
