//! What the damaged files hold, and what a reader must and may make of each record.

use std::collections::BTreeMap;
use std::ops::Range;

use super::excuses::Excuse;
use super::generator::{Pair, Shot, TIME_AT, TRAILER_LEN};
use crate::support::HOUR;

const MINUTE: i64 = 60_000;
/// 9999-12-24, in seconds.
const LAST_SECOND: u64 = 253_401_609_600;
/// So many frames it takes to show a pace, or to confirm an index.
const ENOUGH_FRAMES: usize = 3;

/// A record whose type, length, JPEG start and trailer agree on the disk.
pub struct Record<'a> {
    pub shot: &'a Shot,
    pub picture: &'a [u8],
    /// `None` if no clock gives it.
    header_ms: Option<i64>,
    has_usable_entry: bool,
    /// An entry that was written for it still points at it.
    listed: bool,
}

/// A written entry as the disk has it.
struct Entry<'a> {
    shot: &'a Shot,
    ms: Option<i64>,
    fpos: u64,
    fpos_changed: bool,
    aligned: bool,
}

/// What a reader must and may do with a record.
pub struct Ruling<'a> {
    pub record: &'a Record<'a>,
    /// The times that it may be shown under, with the excuse that each needs.
    pub times: Vec<(i64, Option<Excuse>)>,
    /// Why a frame of the recording's own may be missing.
    pub may_be_missing: Option<Excuse>,
    /// The index lists it or has clear room to spare for it.
    pub found_without_headers: bool,
}

pub struct Truth<'a> {
    pub pair: &'a Pair,
    /// In the order of the file.
    records: Vec<Record<'a>>,
    entries: Vec<Entry<'a>>,
    trusted: bool,
    largest_record: usize,
}

fn number(bytes: &[u8]) -> u64 {
    let mut wide = [0; 8];
    wide[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(wide)
}

fn time_of(stamp: &[u8]) -> Option<i64> {
    let (seconds, millis) = stamp.split_at(stamp.len() - 2);
    let (seconds, millis) = (number(seconds), number(millis));
    if seconds > LAST_SECOND || millis > 999 {
        return None;
    }
    Some((seconds * 1000 + millis) as i64)
}

/// The record of any type at `start`, if its length and trailer agree.
pub fn framed(data: &[u8], start: usize) -> Option<&[u8]> {
    let len = number(data.get(start + 4..start + TIME_AT)?) as usize;
    let record = data.get(start..start + len)?;
    if len < TIME_AT + TRAILER_LEN || record[len - TRAILER_LEN..] != record[4..TIME_AT] {
        return None;
    }
    Some(record)
}

pub fn is_picture(record: &[u8]) -> bool {
    record.starts_with(b"JPG1") || record.starts_with(b"JPEG")
}

impl<'a> Record<'a> {
    fn read(pair: &'a Pair, shot: &'a Shot) -> Option<Self> {
        let bytes = framed(&pair.data, shot.record.start)?;
        if shot.cut_off || bytes.len() != shot.record.len() || !is_picture(bytes) {
            return None;
        }
        let picture = &pair.data[shot.picture()];
        if !picture.starts_with(b"\xFF\xD8\xFF") {
            return None;
        }
        Some(Self {
            shot,
            picture,
            header_ms: time_of(&bytes[TIME_AT..TIME_AT + pair.stamp_len()]),
            has_usable_entry: false,
            listed: false,
        })
    }

    pub fn start(&self) -> usize {
        self.shot.record.start
    }

    /// It is the recording's own, and its header has the true time.
    fn is_sure(&self) -> bool {
        !self.shot.stale && self.header_ms == Some(self.shot.ms)
    }

    /// Tells which of two shots that were written to the same place is there now.
    fn likeness(&self) -> (bool, bool) {
        (
            self.picture == self.shot.jpeg,
            self.header_ms == Some(self.shot.ms),
        )
    }
}

impl Entry<'_> {
    fn is_right(&self) -> bool {
        self.aligned && self.ms == Some(self.shot.ms) && self.fpos == self.shot.record.start as u64
    }
}

impl<'a> Truth<'a> {
    pub fn of(pair: &'a Pair) -> Self {
        let mut records: BTreeMap<usize, Record> = BTreeMap::new();
        for shot in &pair.shots {
            let Some(record) = Record::read(pair, shot) else {
                continue;
            };
            let rival = records.get(&record.start());
            if rival.is_none_or(|rival| record.likeness() > rival.likeness()) {
                records.insert(record.start(), record);
            }
        }

        let entry_len = pair.entry_len();
        let mut entries = Vec::new();
        for written in &pair.entries {
            let bytes = &pair.index[written.at..written.at + entry_len];
            let fpos = number(&bytes[entry_len - 8..]);
            let entry = Entry {
                shot: &pair.shots[written.shot],
                ms: time_of(&bytes[..pair.stamp_len()]),
                fpos,
                fpos_changed: fpos != written.fpos,
                aligned: written.at % entry_len == 0,
            };
            if let Some(record) = records.get_mut(&(fpos as usize))
                && std::ptr::eq(record.shot, entry.shot)
            {
                record.listed = entry.aligned;
                record.has_usable_entry = entry.is_right();
            }
            entries.push(entry);
        }

        let mut records: Vec<Record> = records.into_values().collect();
        let confirms = |record: &&Record| record.has_usable_entry && record.is_sure();
        let confirmed = records.iter().filter(confirms).count();
        let stale = records.iter().filter(|record| record.shot.stale).count();
        let trusted = confirmed >= ENOUGH_FRAMES && confirmed > stale;
        for record in &mut records {
            record.has_usable_entry &= trusted;
        }
        let lens = pair
            .shots
            .iter()
            .filter(|shot| !shot.stale)
            .map(|shot| shot.record.len());
        Self {
            pair,
            records,
            entries,
            trusted,
            largest_record: lens.max().unwrap(),
        }
    }

    /// The data is an unbroken chain of records, and the index lists just its frames, with their times.
    pub fn looks_sound(&self) -> bool {
        let pair = self.pair;
        let mut entries = pair.index.chunks(pair.entry_len());
        let mut records = self.records.iter();
        let mut at = 0;
        while at < pair.data.len() {
            let Some(bytes) = framed(&pair.data, at) else {
                return false;
            };
            if is_picture(bytes) {
                let record = records.find(|record| record.start() == at);
                let (Some(record), Some(entry)) = (record, entries.next()) else {
                    return false;
                };
                let agree = entry.len() == pair.entry_len()
                    && record.header_ms.is_some()
                    && time_of(&entry[..pair.stamp_len()]) == record.header_ms
                    && number(&entry[entry.len() - 8..]) == at as u64;
                if !agree {
                    return false;
                }
            }
            at += bytes.len();
        }
        pair.has_index && entries.next().is_none()
    }

    /// Whether bytes have changed inside a picture, which may or may not be found.
    pub fn has_changed_picture(&self) -> bool {
        self.records
            .iter()
            .any(|record| record.picture != record.shot.jpeg)
    }

    /// Whether an entry has the true time and place of `shot`.
    pub fn lists(&self, shot: &Shot) -> bool {
        let is_its = |entry: &Entry| std::ptr::eq(entry.shot, shot) && entry.is_right();
        self.trusted && self.entries.iter().any(is_its)
    }

    /// One for each record, in the order of the file.
    pub fn rulings(&'a self) -> Vec<Ruling<'a>> {
        let mut entry_times: BTreeMap<u64, Vec<i64>> = BTreeMap::new();
        for entry in &self.entries {
            entry_times.entry(entry.fpos).or_default().extend(entry.ms);
        }
        let mut rulings = Vec::new();
        for (place, record) in self.records.iter().enumerate() {
            let start = record.start() as u64;
            let claimed = entry_times.get(&start).map_or(&[][..], Vec::as_slice);
            if record.shot.stale {
                rulings.push(self.rule_on_stale(place, claimed));
                continue;
            }
            let mut ruling = self.rule_on_own(place, claimed);
            ruling.found_without_headers = record.listed || self.has_room(start, &entry_times);
            rulings.push(ruling);
        }
        rulings
    }

    fn rule_on_own(&'a self, place: usize, entry_times: &[i64]) -> Ruling<'a> {
        let record = &self.records[place];
        let mut times = vec![(record.shot.ms, None)];
        let may_be_missing = if record.header_ms.is_none() {
            Some(Excuse::ImpossibleHeaderTime)
        } else if record.has_usable_entry {
            None
        } else if !record.is_sure() {
            Some(Excuse::HeaderTimeAlone)
        } else if self.looks_foreign(place) {
            Some(Excuse::LooksForeign)
        } else {
            None
        };
        let alone = !record.is_sure() && !record.has_usable_entry;
        for &claim in record.header_ms.iter().chain(entry_times) {
            if claim == record.shot.ms {
                continue;
            }
            if alone {
                times.push((claim, Some(Excuse::HeaderTimeAlone)));
            } else if let Some(excuse) = self.excuse_for_time(place, claim) {
                times.push((claim, Some(excuse)));
            }
        }
        Ruling {
            record,
            times,
            may_be_missing,
            found_without_headers: false,
        }
    }

    fn rule_on_stale(&'a self, place: usize, entry_times: &[i64]) -> Ruling<'a> {
        let record = &self.records[place];
        let excuse = if !entry_times.is_empty() {
            Some(Excuse::StaleInListedPlace)
        } else if !self.index_has_frames_at(&record.shot.record, true) {
            Some(Excuse::StaleWhereIndexHasNothing)
        } else if self.continues_neighbours(place) {
            Some(Excuse::StaleContinuesNeighbours)
        } else {
            None
        };
        let mut times = Vec::new();
        if excuse.is_some() {
            for &claim in record.header_ms.iter().chain(entry_times) {
                times.push((claim, excuse));
            }
        }
        Ruling {
            record,
            times,
            may_be_missing: None,
            found_without_headers: false,
        }
    }

    /// The nearest shots before and behind a record whose records pass the test.
    fn neighbours(&self, place: usize, test: fn(&Record) -> bool) -> [Option<&'a Shot>; 2] {
        let before = self.records[..place].iter().rfind(|record| test(record));
        let behind = self.records[place + 1..].iter().find(|record| test(record));
        [
            before.map(|record| record.shot),
            behind.map(|record| record.shot),
        ]
    }

    /// Why a wrong time cannot be told from the true one: by order, then by pace.
    fn excuse_for_time(&self, place: usize, wrong: i64) -> Option<Excuse> {
        let (pace, jitter) = (self.pair.habits.pace, self.pair.habits.jitter);
        let right = self.records[place].shot.ms;
        if (wrong - right).abs() <= 2 * jitter {
            return Some(Excuse::WithinJitter);
        }

        let [before, behind] = self.neighbours(place, |record| record.is_sure());
        let in_order = |ms: i64| {
            before.is_none_or(|shot| shot.ms <= ms) && behind.is_none_or(|shot| ms <= shot.ms)
        };
        if in_order(right) != in_order(wrong) {
            return in_order(wrong).then_some(Excuse::NeighboursCannotTell);
        }

        let on_pace = |ms: i64| {
            before.is_some_and(|shot| (ms - shot.ms - pace).abs() <= jitter)
                || behind.is_some_and(|shot| (shot.ms - ms - pace).abs() <= jitter)
        };
        let sure = self
            .records
            .iter()
            .filter(|record| record.is_sure())
            .count();
        let pace_tells = sure > ENOUGH_FRAMES && on_pace(right) && !on_pace(wrong);
        (!pace_tells).then_some(Excuse::NeighboursCannotTell)
    }

    /// A usable entry points into `place`, or two in a row enclose its start. With `adjoining`, those two
    /// count only if their records were written with nothing between them.
    fn index_has_frames_at(&self, place: &Range<usize>, adjoining: bool) -> bool {
        if !self.trusted {
            return false;
        }
        for (number, entry) in self.entries.iter().enumerate() {
            if !entry.is_right() {
                continue;
            }
            let listed = &entry.shot.record;
            if place.contains(&listed.start) {
                return true;
            }
            if let Some(next) = self.entries.get(number + 1)
                && next.is_right()
                && (listed.start..next.shot.record.start).contains(&place.start)
                && (!adjoining || listed.end == next.shot.record.start)
            {
                return true;
            }
        }
        false
    }

    fn continues_neighbours(&self, place: usize) -> bool {
        let Some(ms) = self.records[place].header_ms else {
            return false;
        };
        let [before, behind] = self.neighbours(place, |record| record.is_sure());
        let from = before.map_or(0, |shot| shot.record.start);
        let to = behind.map_or(usize::MAX, |shot| shot.record.start);
        let (mut earliest, mut latest) = (i64::MAX, i64::MIN);
        for shot in &self.pair.shots {
            if !shot.stale && (from..=to).contains(&shot.record.start) {
                earliest = earliest.min(shot.ms);
                latest = latest.max(shot.ms);
            }
        }
        if before.is_none() {
            earliest -= MINUTE;
        }
        if behind.is_none() {
            latest += MINUTE;
        }
        (earliest..=latest).contains(&ms)
    }

    fn looks_foreign(&self, place: usize) -> bool {
        let shot = self.records[place].shot;
        if !self.index_has_frames_at(&shot.record, false) {
            return false;
        }
        let [before, behind] = self.neighbours(place, |record| record.has_usable_entry);
        if let (Some(before), Some(behind)) = (before, behind)
            && (before.ms..=behind.ms).contains(&shot.ms)
        {
            return false;
        }
        let joined_before = before.is_some_and(|before| self.is_chain(before, shot));
        let joined_behind = behind.is_some_and(|behind| self.is_chain(shot, behind));
        !joined_before && !joined_behind
    }

    /// Whole records lead from one shot to the other.
    fn is_chain(&self, first: &Shot, last: &Shot) -> bool {
        let mut at = first.record.start;
        while at < last.record.start {
            let Some(record) = framed(&self.pair.data, at) else {
                return false;
            };
            at += record.len();
        }
        at == last.record.start
    }

    /// The offsets in the index leave clear room for one more record at `start`.
    fn has_room(&self, start: u64, offsets: &BTreeMap<u64, Vec<i64>>) -> bool {
        let Some((&before, _)) = offsets.range(..=start).next_back() else {
            return true;
        };
        let mut behind = self.pair.data.len() as u64;
        if let Some((&next, _)) = offsets.range(start + 1..).next() {
            behind = behind.min(next);
        }
        2 * (behind - before) >= 3 * self.largest_record as u64
    }

    /// The changed times of entries whose records are broken or gone.
    pub fn unchecked_entry_times(&self) -> Vec<i64> {
        let mut times = Vec::new();
        for entry in &self.entries {
            if entry.fpos_changed || entry.ms == Some(entry.shot.ms) {
                continue;
            }
            if !self
                .records
                .iter()
                .any(|record| std::ptr::eq(record.shot, entry.shot))
            {
                times.extend(entry.ms);
            }
        }
        times
    }

    /// Whether some choice of first and last frames places the recording in hours that leave `ms` out.
    pub fn is_outside_its_hours(&self, ms: i64, rulings: &[Ruling]) -> bool {
        let mut firsts = end_times(rulings.iter());
        let mut lasts = end_times(rulings.iter().rev());
        let mut right = self.entries.iter().filter(|entry| entry.is_right());
        firsts.extend(right.clone().next().map(|entry| entry.shot.ms));
        lasts.extend(right.next_back().map(|entry| entry.shot.ms));
        for first in firsts {
            for &last in &lasts {
                let hours = first / HOUR..=last / HOUR;
                if (0..=2 * HOUR).contains(&(last - first)) && !hours.contains(&(ms / HOUR)) {
                    return true;
                }
            }
        }
        false
    }
}

/// The times that may be shown, up to the first frame that must be.
fn end_times<'a>(rulings: impl Iterator<Item = &'a Ruling<'a>>) -> Vec<i64> {
    let mut times = Vec::new();
    for ruling in rulings {
        times.extend(ruling.times.iter().map(|&(ms, _)| ms));
        if !ruling.record.shot.stale && ruling.may_be_missing.is_none() {
            break;
        }
    }
    times
}
