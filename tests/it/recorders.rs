//! Recorders, folders and typing that differ from what the format's description suggests.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use proptest::prelude::{any, proptest};

use crate::support::*;

/// A recorder whose structs share no more with the listed ones than every version does.
#[derive(Debug)]
struct Stranger {
    kind: [u8; 4],
    header_size: usize,
    time_size: usize,
    entry_time_size: usize,
    fpos_at: usize,
    entry_size: usize,
}

impl Stranger {
    fn draw(rng: &mut Rng) -> Self {
        let time_size = 4 * rng.usize(1..=2);
        let entry_time_size = 4 * rng.usize(1..=2);
        let fpos_at = entry_time_size + 2 + rng.usize(..12);
        let most = if rng.bool() { 52 } else { 250 };
        Self {
            kind: **rng
                .choice(&[b"JPG1", b"JPG1", b"JPEG", b"JPG2", b"PICT"])
                .unwrap(),
            header_size: rng.usize(14 + time_size..most),
            time_size,
            entry_time_size,
            fpos_at,
            entry_size: fpos_at + 8 + rng.usize(..12),
        }
    }

    fn usual(kind: &[u8; 4], header_size: usize) -> Self {
        Self {
            kind: *kind,
            header_size,
            time_size: 4,
            entry_time_size: 4,
            fpos_at: 8,
            entry_size: 16,
        }
    }

    fn record(&self, frame: &Frame) -> Vec<u8> {
        let len = ((self.header_size + frame.jpeg.len() + 4) as u32).to_le_bytes();
        let known = [
            &self.kind[..],
            &len,
            &stamp(frame.ms, self.time_size),
            &frame.zone.0.to_le_bytes(),
            &frame.zone.1.to_le_bytes(),
        ]
        .concat();
        let garbage = noise(frame.ms as u64, self.header_size - known.len());
        [&known, &garbage, &frame.jpeg, &len[..]].concat()
    }

    /// Returns the offset of each record, and the end of the last.
    fn write(&self, stem: &Path, frames: &[Frame]) -> Vec<u64> {
        let (mut data, mut index, mut offsets) = (Vec::new(), Vec::new(), vec![0_u64]);
        for frame in frames {
            let mut entry = noise(!frame.ms as u64, self.entry_size);
            let time = stamp(frame.ms, self.entry_time_size);
            entry[..time.len()].copy_from_slice(&time);
            entry[self.fpos_at..][..8].copy_from_slice(&(data.len() as u64).to_le_bytes());
            index.extend(entry);
            data.extend(self.record(frame));
            offsets.push(data.len() as u64);
        }
        fs::write(stem.with_extension("sdj"), data).unwrap();
        fs::write(stem.with_extension("stx"), index).unwrap();
        offsets
    }
}

fn stamp(ms: i64, time_size: usize) -> Vec<u8> {
    let millis = (ms % 1000) as u16;
    [
        &(ms / 1000).to_le_bytes()[..time_size],
        &millis.to_le_bytes(),
    ]
    .concat()
}

fn framed(kind: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let len = (body.len() as u32 + 12).to_le_bytes();
    [kind, &len[..], body, &len].concat()
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn any_layout_gives_every_frame_with_its_time(seed in any::<u64>()) {
        let (site, mut rng) = (Site::new(), Rng::with_seed(seed));
        let recorder = Stranger::draw(&mut rng);
        let mut shot = frames(START, rng.i64(10..120), rng.i64(33..2000));
        let zone = *rng.choice(&[(0, 0), (0, 1), (480, 1), (-330, 0)]).unwrap();
        for frame in &mut shot {
            frame.zone = zone;
        }
        let (data, index) = (site.archive.join("a.sdj"), site.archive.join("a.stx"));
        let offsets = recorder.write(&data, &shot);
        let victim = *rng.choice(&[0, shot.len() / 2, shot.len() - 1]).unwrap();
        let blow = rng.u8(..6);
        match blow {
            0 => _ = site.sh("sdjfs verify archive").status(0),
            1 => fs::remove_file(&index).unwrap(),
            2 => truncate(&index, rng.u64(..index.metadata().unwrap().len())),
            3 => overwrite(&index, 0, &noise(seed, 50)),
            4 => {
                shot.pop();
                truncate(&data, rng.u64(offsets[shot.len()]..offsets[shot.len() + 1]));
            }
            _ => {
                shot.remove(victim);
                overwrite(&data, offsets[victim], &noise(seed, 300));
            }
        }
        println!("{recorder:?}, blow {blow}");
        for options in ["", "--no-index"] {
            let _driver = site.mount(options);
            let mut tree = read_tree(&site.mnt).unwrap();
            tree.retain(|_, bytes| bytes.is_some());
            assert_tree(&tree, &tree_of("", &shot));
        }
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn other_formats_give_no_frame_and_one_warning_each(seed in any::<u64>()) {
        let (site, mut rng) = (Site::new(), Rng::with_seed(seed));
        let shot = frames(START, rng.i64(3..40), 1000);
        site.recording("good").append(&shot);
        fs::create_dir(site.path("in")).unwrap();
        for (number, frame) in shot.iter().enumerate() {
            fs::write(site.path(&format!("in/{number}.jpg")), &frame.jpeg).unwrap();
        }
        fs::write(site.archive.join("noise.sdj"), noise(seed, rng.usize(1..2_000_000))).unwrap();
        site.sh("cp in/0.jpg archive/jpeg.sdj
                 tar -cf archive/tar.sdj in
                 ffmpeg -v error -i in/%d.jpg -c copy -f avi archive/avi.sdj
                 for name in noise jpeg tar avi; do cp archive/good.stx archive/$name.stx; done")
            .status(0);
        let listed = site.sh("sdjfs ls archive").status(0);
        assert_eq!((listed.out.lines().count(), listed.warnings()), (shot.len(), 4));
    }
}

#[test]
fn an_inferred_layout_is_described_and_offers_only_what_is_certain() {
    let site = Site::new();
    let shot = frames(START, 9, 1000);
    Stranger::usual(b"JPG1", 56).write(&site.archive.join("a"), &shot);
    let words = "inferred (type \"JPG1\" with a header of 56 bytes, 32-bit time";
    site.sh("sdjfs info archive").status(0).says(words);
    site.sh("sdjfs verify archive").status(0).says(words);
    let rows = site.sh("sdjfs ls archive --format jsonl").out;
    assert_eq!(rows.matches(r#""motion":[],"triggers":[]"#).count(), 9);
    for (filter, field) in [("--motion", "motion"), ("--trigger 1", "triggers")] {
        let listed = site.sh(&format!("sdjfs ls archive {filter}"));
        assert_eq!(listed.says(&format!("no known place for {field}")).out, "");
    }
    site.sh("sdjfs ls archive --layout t32-pack8").status(1);
}

#[test]
fn the_old_header_under_the_new_type_keeps_its_triggers() {
    let site = Site::new();
    let mut shot = frames(START, 9, 1000);
    shot[4].triggers = 2;
    let recording = site.recording("a");
    let old = |frame: &Frame| Frame {
        old: true,
        ..frame.clone()
    };
    for offset in recording.append(shot.iter().map(old)) {
        overwrite(&recording.data, offset, b"JPG1");
    }
    site.expect("--trigger 2", &tree_of("", [&shot[4]]));
}

#[test]
fn an_upgrade_to_a_longer_header_within_a_file_loses_nothing() {
    let site = Site::new();
    let mut shot = frames(START, 20, 1000);
    shot[2].motion = 1;
    let recording = site.recording("a");
    recording.append(&shot[..10]);
    for frame in &shot[10..] {
        recording.append_raw(&Stranger::usual(b"JPG1", 60).record(frame));
    }
    site.expect("", &tree_of("", &shot));
    site.expect("--motion", &tree_of("", [&shot[2]]));
}

#[test]
fn a_listed_layout_stays_so_when_its_first_time_reads_at_both_widths() {
    let (site, mut shot) = (Site::new(), frames("2020-06-11T14:00", 6, 400));
    for frame in &mut shot {
        frame.zone = (0, 2);
    }
    let recording = Recording::new(&site.archive.join("a"), LAYOUTS[4]);
    recording.append(&shot);
    overwrite(&recording.index, 40, &[95]);
    site.expect("", &tree_of("", &shot));
    site.sh("sdjfs info archive").says("t64-pack4");
}

#[test]
fn a_shifted_index_is_not_taken_for_one_in_another_packing() {
    let (site, shot) = (Site::new(), frames("2020-06-11T14:00", 70, 90));
    let recording = Recording::new(&site.archive.join("a"), LAYOUTS[4]);
    recording.append(&shot);
    let index = fs::read(&recording.index).unwrap();
    for shift in [1, 15, 35] {
        let shifted = [&index[..9], &vec![0; shift], &index[9..]].concat();
        fs::write(&recording.index, shifted).unwrap();
        site.expect("", &tree_of("", &shot));
    }
}

#[test]
fn an_index_that_is_far_ahead_is_not_read_at_a_multiple_of_its_size() {
    let (site, shot) = (Site::new(), frames(START, 84, 200));
    let recording = site.recording("a");
    let offsets = recording.append(&shot);
    for kept in [42, 41, 29, 5] {
        truncate(&recording.data, offsets[kept] + 100);
        let listed = site.sh("sdjfs ls archive").out;
        assert_eq!(listed.lines().count(), kept);
    }
}

#[test]
fn thumbnails_are_no_frames_however_many_come_first() {
    for kind in [b"THMB", b"JPGT"] {
        let (site, shot) = (Site::new(), frames(START, 2, 1000));
        let recording = site.recording("a");
        for thumbnail in frames("2020-06-11T14:00", 100, 1000) {
            recording.append_raw(&Stranger::usual(kind, 30).record(&thumbnail));
        }
        recording.append(&shot);
        site.expect("--no-index", &tree_of("", &shot));
    }
}

#[test]
fn video_is_called_unsupported_and_its_types_are_counted() {
    let (site, _) = small();
    let second = [framed(b"H264", &noise(1, 99)).repeat(3), unknown(20)].concat();
    fs::write(site.archive.join("b.sdj"), second.repeat(10)).unwrap();
    let words = "not supported: 10 of type \"AUD0\", 30 of type \"H264\"";
    assert_eq!(
        site.sh("sdjfs ls archive").status(0).says(words).warnings(),
        1
    );
    let report = site.sh("sdjfs verify archive").says(words).out;
    assert!(!report.contains("damaged"), "{report}");
}

#[test]
fn the_cameras_own_bit_order() {
    let site = Site::new();
    let mut shot = frames(START, 3, 1000);
    shot[1].motion = 0x80;
    site.recording("a").append(&shot);
    site.expect("--motion-bits bytes --region A1", &tree_of("", [&shot[1]]));
}

#[test]
fn file_names_tell_cameras_apart_also_while_they_record() {
    let site = Site::new();
    let mut expected = Tree::new();
    let mut record = |stem: &str, camera: &str, start: &str| {
        let shot = frames(start, 3, 1000);
        site.recording(stem).append(&shot);
        expected.extend(tree_of(camera, &shot));
        expected.clone()
    };
    record("site/gate_20200611_14", "site/gate", START);
    record("site/Gate_20200611_14", "site/Gate", START);
    record("site/2020061114", "site", START);
    record("site/gate/2020-06-11/15", "site/gate", "2020-06-11T15:00");
    let before = record("site/2020-06-11/yard_14", "site/yard", START);
    site.sh("ln -s gate_20200611_14.sdj archive/site/latest.sdj")
        .status(0);
    let merged = site.sh("sdjfs ls archive").says("--camera-from name");
    assert_eq!(merged.warnings(), 1);
    let _driver = site.mount("--camera-from name");
    site.becomes(0, &before);
    record("site/gate_20200611_16", "site/gate", "2020-06-11T16:00");
    site.becomes(3, &record("site/dock_20200611_16", "site/dock", START));
    assert!(!site.log().contains("warning"), "{}", site.log());
}

#[test]
fn only_the_top_folder_may_name_the_camera() {
    let site = Site::new();
    let shot = frames(START, 4, HOUR);
    site.recording("June 2020/gate/disk 2/a").append(&shot[..2]);
    site.recording("gate/2020/6/11/16/a").append(&shot[2..]);
    site.expect("--camera-from top", &tree_of("gate", &shot));
}

#[test]
fn a_relative_time_is_fixed_when_mounting() {
    let site = Site::new();
    let now = jiff::Timestamp::now().as_millisecond();
    let shot = [now - 2 * HOUR, now - 1000].map(Frame::at);
    site.recording("a").append(&shot);
    let _driver = site.mount("--from '1 hour ago' --to now");
    let later = Frame::at(jiff::Timestamp::now().as_millisecond() + 1);
    site.recording("a").append([&later]);
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", [&shot[1]]));
}
