//! What happens to a recording's files after they were written.

use std::ops::Range;

use fastrand::Rng;

use super::generator::{Pair, SECTOR, TIME_AT, TRAILER_LEN, favouring_ends, picture_lens};
use crate::support::{HOUR, noise};

#[derive(Clone, Copy, Debug)]
enum File {
    Data,
    Index,
}

/// Deals one random blow, and adds it to the pair's story.
pub fn strike(pair: &mut Pair, random: &mut Rng) {
    let file = if random.bool() {
        File::Data
    } else {
        File::Index
    };
    let story = match random.u8(..40) {
        0..=9 => overwrite(pair, file, random),
        10..=11 => flip_anywhere(pair, file, random),
        12..=13 => cut(pair, file, random),
        14..=16 => zero_the_tail(pair, file, random),
        17..=23 => flip_in_a_record(pair, random),
        24..=25 => flip_an_end_inwards(pair, random),
        26..=32 => flip_in_an_entry(pair, random),
        33..=37 => bring_stale_sectors(pair, random),
        _ => remove_the_index(pair),
    };
    pair.story.extend(story);
}

fn bytes_of(pair: &mut Pair, file: File) -> &mut Vec<u8> {
    match file {
        File::Data => &mut pair.data,
        File::Index => &mut pair.index,
    }
}

/// A stretch of a file of `file_len` bytes, often at one of its ends.
fn stretch(file_len: usize, random: &mut Rng) -> Option<Range<usize>> {
    if file_len == 0 {
        return None;
    }
    let longest = [8, 200, 6000][random.usize(..3)];
    let len = random.usize(1..longest).min(file_len);
    let start = favouring_ends(file_len - len + 1, random);
    Some(start..start + len)
}

fn overwrite(pair: &mut Pair, file: File, random: &mut Rng) -> Option<String> {
    let bytes = bytes_of(pair, file);
    let place = stretch(bytes.len(), random)?;
    let (name, filling) = match random.u8(..5) {
        0 | 1 => ("zeros", vec![0; place.len()]),
        2 => ("ones", vec![0xFF; place.len()]),
        _ => ("noise", noise(random.u64(..), place.len())),
    };
    bytes[place.clone()].copy_from_slice(&filling);
    Some(format!("{file:?}: {name} at {place:?}"))
}

fn cut(pair: &mut Pair, file: File, random: &mut Rng) -> Option<String> {
    let len = stretch(bytes_of(pair, file).len(), random)?.start;
    match file {
        File::Data => pair.cut_data(len),
        File::Index => pair.cut_index(len),
    }
    Some(format!("{file:?}: cut to {len}"))
}

/// The file's length reached the disk, and its last bytes did not.
fn zero_the_tail(pair: &mut Pair, file: File, random: &mut Rng) -> Option<String> {
    let bytes = bytes_of(pair, file);
    let mut start = bytes.len() - random.usize(..=bytes.len() / 3);
    if random.bool() {
        start -= start % SECTOR;
    }
    let mut end = bytes.len();
    if random.u8(..4) == 0 {
        end = end.next_multiple_of(SECTOR);
    }
    bytes.truncate(start);
    bytes.resize(end, 0);
    Some(format!("{file:?}: zeroed tail at {start}..{end}"))
}

fn remove_the_index(pair: &mut Pair) -> Option<String> {
    pair.cut_index(0);
    pair.has_index = false;
    Some("no index".to_owned())
}

/// Flips a bit of a field, more often in its low bytes, where a wrong value looks right.
fn flip(bytes: &mut [u8], field: Range<usize>, random: &mut Rng) -> Option<String> {
    let reach = if random.bool() {
        field.len().min(2)
    } else {
        field.len()
    };
    let at = field.start + random.usize(..reach);
    let bit = random.u8(..8);
    *bytes.get_mut(at)? ^= 1 << bit;
    Some(format!("bit {bit} of byte {at} flipped"))
}

fn flip_anywhere(pair: &mut Pair, file: File, random: &mut Rng) -> Option<String> {
    let bytes = bytes_of(pair, file);
    let place = stretch(bytes.len(), random)?;
    let flipped = flip(bytes, place, random)?;
    Some(format!("{file:?}: {flipped}"))
}

fn flip_in_a_record(pair: &mut Pair, random: &mut Rng) -> Option<String> {
    let own_count = pair.shots.iter().filter(|shot| !shot.stale).count();
    let shot = &pair.shots[favouring_ends(own_count, random)];
    let Range { start, end } = shot.record;
    let picture = shot.picture().start;
    let stamp_end = start + TIME_AT + pair.stamp_len();
    let (name, field) = match random.u8(..12) {
        0 => ("type", start..start + 4),
        1 | 2 => ("length", start + 4..start + TIME_AT),
        3..=6 => ("seconds", start + TIME_AT..stamp_end - 2),
        7 | 8 => ("milliseconds", stamp_end - 2..stamp_end),
        9 => ("other fields", stamp_end..picture),
        10 => ("JPEG start", picture..picture + 3),
        _ => ("trailer", end - TRAILER_LEN..end),
    };
    let flipped = flip(&mut pair.data, field, random)?;
    Some(format!("Data: {flipped}: {name} of the record at {start}"))
}

/// Flips the bit in the first or last header's seconds that moves it furthest into the recording, so
/// that the recording seems to cover fewer hours.
fn flip_an_end_inwards(pair: &mut Pair, random: &mut Rng) -> Option<String> {
    let first = &pair.shots[0];
    let last = pair.shots.iter().rfind(|shot| !shot.stale)?;
    let shot = if random.u8(..3) == 0 { first } else { last };
    let span = first.ms / 1000..=last.ms / 1000;
    let bit = (0..16).rfind(|bit| span.contains(&((shot.ms / 1000) ^ (1 << bit))))?;
    let start = shot.record.start;
    *pair.data.get_mut(start + TIME_AT + bit / 8)? ^= 1 << (bit % 8);
    Some(format!(
        "Data: bit {bit} flipped: seconds of the record at {start}"
    ))
}

fn flip_in_an_entry(pair: &mut Pair, random: &mut Rng) -> Option<String> {
    if pair.entries.is_empty() {
        return None;
    }
    let entry = pair.entries[favouring_ends(pair.entries.len(), random)];
    let stamp_end = entry.at + pair.stamp_len();
    let end = entry.at + pair.entry_len();
    let (name, field) = match random.u8(..3) {
        0 => ("seconds", entry.at..stamp_end - 2),
        1 => ("milliseconds", stamp_end - 2..stamp_end),
        _ => ("offset", end - 8..end),
    };
    let flipped = flip(&mut pair.index, field, random)?;
    let fpos = entry.fpos;
    Some(format!("Index: {flipped}: {name} of the entry for {fpos}"))
}

/// Sectors of another camera's file, from the same recorder, take the place of some of the data.
fn bring_stale_sectors(pair: &mut Pair, random: &mut Rng) -> Option<String> {
    let sectors = pair.data.len().div_ceil(SECTOR);
    if sectors == 0 {
        return None;
    }
    let count = random.usize(1..=sectors.div_ceil(3).min(16));
    let start = favouring_ends(sectors - count + 1, random) * SECTOR;
    let mut end = start + count * SECTOR;
    if random.u8(..4) > 0 {
        end = end.min(pair.data.len());
    }
    let source = if random.bool() {
        start
    } else {
        random.usize(..sectors) * SECTOR
    };
    let source_end = source + end - start;

    let mut habits = pair.habits.clone();
    if random.u8(..4) > 0 {
        let typical = habits.picture_len.start.midpoint(habits.picture_len.end);
        habits.picture_len =
            picture_lens(random.usize(typical / 2..typical * 3 / 2).max(40), random);
    }
    let later_by = match random.u8(..4) {
        0 | 1 => random.i64(1..habits.pace),
        2 => -random.i64(HOUR..500 * HOUR),
        _ => random.i64(-2 * HOUR..2 * HOUR),
    };
    let mut now = pair.shots[0].ms + later_by;
    let mut other = Pair::new(habits);
    while other.data.len() < source_end {
        other.shoot(now, random);
        now += other.habits.interval(random);
    }

    pair.data.resize(pair.data.len().max(end), 0);
    pair.data[start..end].copy_from_slice(&other.data[source..source_end]);
    for mut shot in other.shots {
        if (source..source_end).contains(&shot.record.start) {
            shot.record = shot.record.start - source + start..shot.record.end - source + start;
            shot.stale = true;
            pair.shots.push(shot);
        }
    }
    Some(format!(
        "Data: stale sectors at {start}..{end}, from {source} of a file begun {later_by} ms later"
    ))
}
