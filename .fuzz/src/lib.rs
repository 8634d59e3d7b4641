//! What the fuzz targets check.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use rig::ntfs::{OldFile, TOP, Table};
use rustix::fs::{MemfdFlags, memfd_create};
use sdjfs::cli::when;
use sdjfs::disk::Source;
use sdjfs::format::{
    Entry, FileOffset, LAYOUTS, Layouts, Motion, PictureStart, RecordedZone, Scrutiny, Time,
    Triggers, check_picture,
};
use sdjfs::recover::{self, Image, RecoveryPlan, Wanted};
use sdjfs::scan::ends::{Ends, index_pieces};
use sdjfs::scan::index::Index;
use sdjfs::scan::walk::{Extent, Records};
use sdjfs::scan::{Basis, Scanner};
use sdjfs::view::{Zone, ZoneOffset};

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
                offset: FileOffset(sound.data.len() as u64),
            };
            let jpeg = [&[0xFF, 0xD8, 0xFF][..], &vec![0xDB; number as usize % 7]].concat();
            sound.data.extend(layout.encode_record(
                time,
                zone,
                Motion(0),
                Triggers::default(),
                &jpeg,
            ));
            sound.index.extend(layout.entry.encode(entry));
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

/// The frames that a recording shows once every record has been looked at. Checks that its pages
/// are in order and load again.
fn shown(source: &[u8], index: Option<&[u8]>) -> Vec<Entry> {
    let pieces = || index_pieces(&index.unwrap_or_default()).unwrap();
    let Some(ends) = Ends::find(&source, Layouts::ALL, pieces).unwrap() else {
        return Vec::new();
    };
    let data = Records {
        source: &source,
        layouts: ends.layouts,
    };
    if ends.are_whole(data).unwrap() {
        ends.are_in_step(data).unwrap();
    }
    for end in [ends.first, ends.last] {
        assert!(end.end() <= source.end() && ends.first.offset <= end.offset);
    }
    let index = index
        .as_ref()
        .and_then(|index| Index::fit(index, data, &ends).unwrap());
    let scanner = Scanner {
        data,
        index,
        ends: &ends,
    };
    let mut sections = scanner.sections(0, FileOffset::START).unwrap();
    sections.reverse();
    let mut all = Vec::new();
    while let Some(section) = sections.pop() {
        let listed = scanner.list(&section).unwrap().page;
        let verified = scanner.verify(&listed.section).unwrap().frames;
        if listed.basis == Basis::Records {
            assert_eq!(verified.page, listed);
        }
        sections.extend(section.behind(&verified.page.section));
        all.extend(verified.entries);
    }
    assert!(all.is_sorted_by(|a, b| a.offset < b.offset));
    assert!(
        all.iter()
            .all(|entry| Time::VALID.contains(&entry.time) && entry.offset < source.end())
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
    PictureStart::of(rest);
}

/// Whatever happens to the index, every frame is shown.
pub fn index(input: &[u8]) {
    let Some((mut sound, edits)) = Sound::from(input) else {
        return;
    };
    damage(&mut sound.index, edits);
    let offsets = |entries: &[Entry]| entries.iter().map(|entry| entry.offset).collect::<Vec<_>>();
    assert_eq!(
        offsets(&shown(&sound.data, Some(&sound.index))),
        offsets(&sound.entries)
    );
}

/// Whatever happens to the data, a walk covers each byte once and finds only intact frames.
pub fn recovery(input: &[u8]) {
    let Some((mut sound, edits)) = Sound::from(input) else {
        return;
    };
    damage(&mut sound.data, edits);
    let data = Records {
        source: &&sound.data[..],
        layouts: Layouts::ALL,
    };
    let mut walk = data.walk(FileOffset::START..FileOffset::MAX);
    let mut reached = FileOffset::START;
    while let Some(step) = walk.next_extent().unwrap() {
        if let Extent::Frame(record) = step {
            let again = data.record_at(record.offset).unwrap().unwrap();
            assert_eq!(again.header, record.header);
        }
        assert!(step.bytes().start == reached && step.bytes().end > reached);
        reached = step.bytes().end;
    }
    assert_eq!(reached, data.source.end());
    shown(&sound.data, None);
    shown(&sound.data, Some(&sound.index));
}

/// A sound recording with any size of header shows its true times, and damage to it does no harm.
pub fn inference(input: &[u8]) {
    let Some((&[size, is_wide, kind, count, step, filling], edits)) = input.split_first_chunk()
    else {
        return;
    };
    let time_size = if is_wide % 2 == 1 { 8 } else { 4 };
    let size = usize::from(size).clamp(14 + time_size, 250);
    let kind = [b"JPG1", b"JPEG", b"JPG2", b"PICT"][usize::from(kind) % 4];
    let len = (size as u32 + 40 + 4).to_le_bytes();
    let mut data = Vec::new();
    let mut index = Vec::new();
    let mut entries = Vec::new();
    for number in 0..4 + i64::from(count % 80) {
        let entry = Entry {
            time: Time(1_591_884_000_125 + number * 10 * i64::from(step)),
            offset: FileOffset(data.len() as u64),
        };
        let seconds = &entry.time.seconds().to_le_bytes()[..time_size];
        let millis = entry.time.millis().to_le_bytes();
        let mut record = [kind, &len[..], seconds, &millis, &[0xE0, 1, 1, 0]].concat();
        record.resize(size, filling);
        record.extend([0xFF, 0xD8, 0xFF]);
        record.resize(size + 40, 0xDB);
        data.extend([&record, &len[..]].concat());
        index.extend(
            LAYOUTS[usize::from(is_wide / 2) % LAYOUTS.len()]
                .entry
                .encode(entry),
        );
        entries.push(entry);
    }
    assert_eq!(shown(&data, Some(&index)), entries);
    assert_eq!(shown(&data, None), entries);
    let (of_index, of_data) = edits.split_at(edits.len() / 4);
    damage(&mut index, of_index);
    damage(&mut data, of_data);
    shown(&data, Some(&index));
    shown(&data, None);
}

/// Any text is a time that can be worked with, or is refused with a reason. The same for a zone.
pub fn times(input: &[u8]) {
    let Some((zone, text)) = input.split_first() else {
        return;
    };
    let text = String::from_utf8_lossy(text);
    let zones = ["utc", "recorded", "America/Los_Angeles", "UTC+14"];
    let zone: Zone = zones[usize::from(*zone) % zones.len()].parse().unwrap();
    let now = jiff::Timestamp::constant(1_591_884_000, 0);
    match when::parse(&text, &zone, now) {
        Ok(bound) => assert!(bound.time(ZoneOffset(0)).0.abs() < 2 * Time::VALID.end.0),
        Err(reason) => assert!(!reason.is_empty()),
    }
    _ = text.parse::<Zone>();
}

/// Any bytes can be checked as a picture, and decoding finds whatever a search does. Read as an index
/// without its `.sdj`, they give times that can be shown.
pub fn picture(input: &[u8]) {
    let [search, decode] =
        [Scrutiny::Search, Scrutiny::Decode].map(|how| check_picture(input, how));
    assert!(search.is_ok() || decode.is_err());
    let lost = sdjfs::scan::lone_index::lost_frames(&input, 0).unwrap();
    assert!(
        lost.times
            .iter()
            .all(|times| Time::VALID.contains(&times.start))
    );
}

/// `None` if there is no whole frame.
fn plan_of(disk: &[u8]) -> Option<RecoveryPlan> {
    let dest = PathBuf::from(format!("/dev/shm/sdjfs-fuzz-{}", std::process::id()));
    let mut file = File::from(memfd_create("fuzz", MemfdFlags::CLOEXEC).unwrap());
    file.write_all(disk).unwrap();
    let image = Image {
        path: "disk".into(),
        file,
        len: disk.len() as u64,
    };
    let wanted = Wanted {
        layouts: Layouts::ALL,
        times: &|_| true,
        keeps_damaged: false,
    };
    fs::create_dir_all(&dest).unwrap();
    let found = recover::find(&image, &dest, &wanted, &|_, _, _| Ok(()));
    fs::remove_dir_all(&dest).unwrap();
    found
        .inspect_err(|problem| assert!(problem.cause.starts_with("no whole frame"), "{problem}"))
        .ok()
}

/// Whatever lies before it on a disk, a sound recording is recovered. Damage to the disk does no harm.
pub fn disk(input: &[u8]) {
    let Some((&[layout, count, step], edits)) = input.split_first_chunk() else {
        return;
    };
    let mut jpeg = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 50);
    encoder
        .encode(&[0], 1, 1, jpeg_encoder::ColorType::Luma)
        .unwrap();
    let layout = &LAYOUTS[usize::from(layout) % LAYOUTS.len()];
    let record = |number: u8| {
        let time = Time(1_591_884_000_000 + i64::from(number) * (1 + i64::from(step).pow(3)));
        layout.encode_record(
            time,
            RecordedZone::default(),
            Motion(0),
            Triggers::default(),
            &jpeg,
        )
    };
    let sound = Vec::from_iter((0..count % 40).flat_map(record));
    let mut disk = [edits, &sound].concat();
    assert!(plan_of(&disk).map_or(0, |plan| plan.frames()) >= u64::from(count % 40));
    damage(&mut disk, edits);
    assert!(plan_of(&disk).is_none_or(|plan| plan.bytes() <= disk.len() as u64));
}

/// A file in pieces is joined by its records. Whatever happens to those, the frame that lies in one piece is
/// recovered.
pub fn file_records(edits: &[u8]) {
    const CLUSTER: usize = 512;
    const FRAMES: u64 = 30;
    const TABLE_CLUSTERS: usize = 16;
    let record = |number: u64| {
        let mut jpeg = rig::recorder::picture(8, 8);
        jpeg.resize(900 + number as usize, 0);
        let time = Time(1_591_884_000_000 + 1000 * number as i64);
        LAYOUTS[0].encode_record(
            time,
            RecordedZone::default(),
            Motion(0),
            Triggers::default(),
            &jpeg,
        )
    };
    let mut data = Vec::from_iter((0..FRAMES).flat_map(record));
    let len = data.len();
    data.resize(len.next_multiple_of(CLUSTER), 0);
    // The first two clusters lie together, and the others backwards behind them.
    let end = TABLE_CLUSTERS + data.len() / CLUSTER;
    let rest = (TABLE_CLUSTERS + 2..end)
        .rev()
        .map(|number| number..number + 1);
    let runs = Vec::from_iter(std::iter::once(TABLE_CLUSTERS..TABLE_CLUSTERS + 2).chain(rest));
    let (first, rest) = data.split_at(2 * CLUSTER);
    let footage = Vec::from_iter(first.iter().chain(rest.rchunks(CLUSTER).flatten()).copied());

    let mut table = Table::default();
    let folder = table.add_folder(TOP, "gate");
    for (name, is_in_use) in [("00.sdj", false), ("01.sdj", true)] {
        table.add_file(&OldFile {
            folder,
            name,
            is_in_use,
            written: 0..0,
            len,
            cluster: CLUSTER,
            runs: &runs,
        });
    }
    // Few edits would hit a field if they could also shift the records.
    for &[low, high, byte] in edits.as_chunks().0 {
        let at = usize::from(u16::from_le_bytes([low, high])) % table.bytes.len();
        table.bytes[at] = byte;
    }
    table.bytes.resize(TABLE_CLUSTERS * CLUSTER, 0);
    let frames = plan_of(&[table.bytes, footage].concat()).unwrap().frames();
    assert!(frames >= 1 && (frames == FRAMES || edits.len() >= 3));
}
