//! What the fuzz targets check. sdjfs publishes no library, so its lower layers are compiled in here.
#![allow(dead_code, unused_imports)]

#[path = "../../src/format/mod.rs"]
mod format;
#[path = "../../src/recording/mod.rs"]
mod recording;
#[path = "../../src/support/mod.rs"]
mod support;

use std::cell::RefCell;

use format::{Entry, LAYOUTS, Layouts, Motion, PictureSize, RecordedZone, Time, Triggers};
use recording::ends::Ends;
use recording::survey::Surveyor;
use recording::walk::{Data, Step};

/// A sound recording, shaped by the first bytes of the input.
struct Sound {
    data: Vec<u8>,
    index: Vec<u8>,
    entries: Vec<Entry>,
}

impl Sound {
    /// Returns the rest of the input too.
    fn from(input: &[u8]) -> Option<(Self, &[u8])> {
        let (&[layout, count, step, start, west, dst], rest) = input.split_first_chunk()?;
        let layout = &LAYOUTS[usize::from(layout) % LAYOUTS.len()];
        let zone = RecordedZone {
            minutes_west: i16::from(west as i8) * 5,
            dst: (dst as i8).into(),
        };
        let mut sound = Self {
            data: Vec::new(),
            index: Vec::new(),
            entries: Vec::new(),
        };
        for number in 0..=i64::from(count) {
            let time = Time(1_591_884_000_000 + i64::from(start) + number * 10 * i64::from(step));
            let entry = Entry {
                time,
                offset: sound.data.len() as u64,
            };
            let jpeg = [&[0xFF, 0xD8, 0xFF][..], &vec![0xDB; number as usize % 7]].concat();
            sound.data.extend(layout.encode_record(
                time,
                zone,
                Motion(0),
                Triggers::default(),
                &jpeg,
            ));
            sound.index.extend(layout.encode_entry(entry));
            sound.entries.push(entry);
        }
        Some((sound, rest))
    }
}

/// Applies `edits`: an operation, a place, a length and that many bytes, over and over.
fn damage(file: &mut Vec<u8>, mut edits: &[u8]) {
    while let Some((&[operation, low, high, len], rest)) = edits.split_first_chunk() {
        let (bytes, rest) = rest.split_at(rest.len().min(len.into()));
        let start = usize::from(u16::from_le_bytes([low, high])) % (file.len() + 1);
        let stretch = start..file.len().min(start + 4 * usize::from(len));
        match operation % 5 {
            0 => {
                _ = file.splice(
                    start..file.len().min(start + bytes.len()),
                    bytes.iter().copied(),
                )
            }
            1 => _ = file.splice(start..start, bytes.iter().copied()),
            2 => file[stretch].fill(0),
            3 => _ = file.drain(stretch),
            _ => file.extend_from_within(stretch),
        }
        edits = rest;
    }
}

/// The frames that a recording shows. Checks that its pages are in order and load again.
fn shown(source: &[u8], index: Option<&[u8]>) -> Vec<Entry> {
    let Some(ends) = Ends::find(&source, Layouts::ALL, || index).unwrap() else {
        return Vec::new();
    };
    let data = Data {
        source: &source,
        layouts: ends.layouts,
    };
    for end in [ends.first, ends.last] {
        assert!(end.end() <= source.len() as u64 && ends.first.offset <= end.offset);
    }
    let all = RefCell::new(Vec::new());
    let keep = |_: &_, entries: &[Entry]| all.borrow_mut().extend_from_slice(entries);
    let surveyor = Surveyor {
        data,
        ends: &ends,
        suspects: &[],
        earlier: None,
        keep: &keep,
    };
    let survey = surveyor
        .survey(index.as_ref().map(|index| index as _))
        .unwrap();
    for page in survey
        .pages
        .iter()
        .filter(|page| page.first_entry.is_some())
    {
        assert!(page.reread(&index.unwrap(), survey.form.unwrap()).is_some());
    }
    let all = all.into_inner();
    assert_eq!(survey.frames, all.len() as u64);
    assert!(all.is_sorted_by(|a, b| a.offset + format::MIN_RECORD <= b.offset));
    assert!(
        all.iter()
            .all(|entry| Time::VALID.contains(&entry.time) && entry.offset < source.len() as u64)
    );
    all
}

/// A sound recording in any layout and zone shows its true times. Any other bytes do no harm.
pub fn detection(input: &[u8]) {
    let Some((sound, rest)) = Sound::from(input) else {
        return;
    };
    assert_eq!(shown(&sound.data, Some(&sound.index)), sound.entries);
    let (index, data) = rest.split_at(rest.len() / 4);
    shown(data, Some(index));
    PictureSize::of(rest);
}

/// Whatever happens to the index, the first and last frames are shown, and every entry is sane.
pub fn index(input: &[u8]) {
    let Some((mut sound, edits)) = Sound::from(input) else {
        return;
    };
    damage(&mut sound.index, edits);
    let offsets: Vec<u64> = shown(&sound.data, Some(&sound.index))
        .iter()
        .map(|entry| entry.offset)
        .collect();
    assert_eq!(
        (offsets.first(), offsets.last()),
        (Some(&0), sound.entries.last().map(|last| &last.offset))
    );
}

/// Whatever happens to the data, a walk covers each byte once and finds only intact frames.
pub fn recovery(input: &[u8]) {
    let Some((mut sound, edits)) = Sound::from(input) else {
        return;
    };
    damage(&mut sound.data, edits);
    let data = Data {
        source: &&sound.data[..],
        layouts: Layouts::ALL,
    };
    let (mut walk, mut reached) = (data.walk(0..u64::MAX), 0);
    while let Some(step) = walk.step().unwrap() {
        let bytes = match step {
            Step::Frame(record) => {
                assert_eq!(
                    data.record_at(record.offset)
                        .unwrap()
                        .map(|again| again.header),
                    Some(record.header)
                );
                record.offset..record.end()
            }
            Step::Unknown { bytes, .. } | Step::Damage(bytes) => bytes,
        };
        assert!(bytes.start == reached && bytes.end > reached);
        reached = bytes.end;
    }
    assert_eq!(reached, sound.data.len() as u64);
    shown(&sound.data, None);
    shown(&sound.data, Some(&sound.index));
}
