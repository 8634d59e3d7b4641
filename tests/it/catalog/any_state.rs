//! Random archives give the same results without a catalog and with one in any state.
//!
//! No frame is left out of an index without room to spare for it: plain listings may show such a frame
//! only after `index`.

use std::fs::{self, DirBuilder, File};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::thread;
use std::time::Instant;

use fastrand::Rng;
use proptest::prelude::{Strategy, any, proptest};

use super::{files_below, settle};
use crate::support::*;

const CAMERAS: [&str; 2] = ["gate", "yard"];
const RECORDINGS_OF_A_CAMERA: i64 = 4;

/// So many frames in a row leave room to spare in an index that lacks them.
const ROOMY_RUN: usize = 4;

/// Where the seconds stand in a header, behind type and length.
const TIME_AT: usize = 8;

#[derive(Clone, Copy, Debug)]
enum Damage {
    NoIndex,
    ShortIndex,
    GapInIndex,
    WildEntry,
    ShortData,
    ZeroedData,
    BrokenHeader,
    BrokenTrailer,
    WildHeader,
}

const DAMAGE_TO_INDEX: [Damage; 4] = [
    Damage::NoIndex,
    Damage::ShortIndex,
    Damage::GapInIndex,
    Damage::WildEntry,
];

const DAMAGE_TO_DATA: [Damage; 5] = [
    Damage::ShortData,
    Damage::ZeroedData,
    Damage::BrokenHeader,
    Damage::BrokenTrailer,
    Damage::WildHeader,
];

#[derive(Clone, Copy, Debug)]
enum Change {
    Appended,
    ReplacedAlike,
    Reindexed(Option<Damage>),
    Deleted,
}

/// All that a recording is written from.
#[derive(Clone, Debug)]
struct Plan {
    stem: String,
    layout: Layout,
    start: i64,
    pace: i64,
    count: usize,
    index_damage: Option<Damage>,
    data_damage: Option<Damage>,
    /// Decides the length of each record, and where the damage falls.
    shape_seed: u64,
    /// Decides motion and triggers.
    activity_seed: u64,
}

fn maybe<T: Copy>(choices: &[T], random: &mut Rng) -> Option<T> {
    let choice = choices[random.usize(..choices.len())];
    (random.u8(..3) == 0).then_some(choice)
}

impl Plan {
    fn new(camera: &str, hour: i64, random: &mut Rng) -> Self {
        Self {
            stem: format!("{camera}/h{hour}"),
            layout: LAYOUTS[random.usize(..LAYOUTS.len())],
            start: ms("2020-06-11T21:00") + hour * HOUR + random.i64(0..HOUR),
            pace: [200, 1000, 60_000][random.usize(..3)],
            count: random.usize(3 * ROOMY_RUN..30),
            index_damage: maybe(&DAMAGE_TO_INDEX, random),
            data_damage: maybe(&DAMAGE_TO_DATA, random),
            shape_seed: random.u64(..),
            activity_seed: random.u64(..),
        }
    }

    fn files(&self, site: &Site) -> Recording {
        Recording::new(&site.archive.join(&self.stem), self.layout)
    }

    fn time_of(&self, number: usize) -> i64 {
        self.start + number as i64 * self.pace
    }

    /// Writes over the `.sdj` and the `.stx` in place, and leaves one alone that would not change.
    fn write(&self, site: &Site) {
        let mut shape = Rng::with_seed(self.shape_seed);
        let mut activity = Rng::with_seed(self.activity_seed);
        let (mut data, mut records) = (Vec::new(), Vec::new());
        for number in 0..self.count {
            let frame = Frame {
                ms: self.time_of(number),
                jpeg: picture_from(&mut shape),
                motion: if activity.bool() {
                    activity.u128(..)
                } else {
                    0
                },
                triggers: if activity.bool() {
                    activity.u16(..16)
                } else {
                    0
                },
                zone: (480, 1),
                old: shape.u8(..10) == 0,
            };
            let start = data.len();
            data.extend(self.layout.record(&frame));
            records.push(start..data.len());
            if shape.u8(..15) == 0 {
                data.extend(unknown(shape.usize(..2000)));
            }
        }

        let entry_at = |number: usize, time| self.layout.entry(time, records[number].start as u64);
        let mut entries: Vec<Vec<u8>> = (0..self.count)
            .map(|number| entry_at(number, self.time_of(number)))
            .collect();
        for damage in [self.data_damage, self.index_damage] {
            let victim = shape.usize(1..self.count - ROOMY_RUN);
            let record = records[victim].clone();
            let within = shape.usize(record.clone());
            match damage {
                None | Some(Damage::NoIndex) => {}
                Some(Damage::ShortIndex) => entries.truncate(victim),
                Some(Damage::GapInIndex) => drop(entries.drain(victim..victim + ROOMY_RUN)),
                Some(Damage::WildEntry) => entries[victim] = entry_at(victim, self.start - HOUR),
                Some(Damage::ShortData) => data.truncate(within),
                Some(Damage::ZeroedData) => data[within..records[victim + 1].end].fill(0),
                Some(Damage::BrokenHeader) => data[record.start..][..8].fill(0xFF),
                Some(Damage::BrokenTrailer) => data[record.end - 1] ^= 1,
                Some(Damage::WildHeader) => data[record.start + TIME_AT + 2] ^= 1,
            }
        }

        let files = self.files(site);
        write_if_different(&files.data, &data);
        match self.index_damage {
            Some(Damage::NoIndex) => _ = fs::remove_file(&files.index),
            _ => write_if_different(&files.index, &entries.concat()),
        }
    }

    fn undergo(&self, change: Change, site: &Site, random: &mut Rng) {
        let files = self.files(site);
        let mut changed = self.clone();
        match change {
            Change::Appended => {
                let later = self.count..self.count + ROOMY_RUN;
                files.append(later.map(|number| Frame::sized(self.time_of(number), 300)));
            }
            Change::ReplacedAlike => {
                changed.start += [0, 0, 1, HOUR][random.usize(..4)];
                changed.activity_seed = random.u64(..);
                changed.write(site);
            }
            Change::Reindexed(damage) => {
                changed.index_damage = damage;
                changed.write(site);
            }
            Change::Deleted => {
                fs::remove_file(&files.data).unwrap();
                _ = fs::remove_file(&files.index);
            }
        }
    }
}

/// A valid picture, with noise in a segment behind its scan. All have about the same length.
fn picture_from(random: &mut Rng) -> Vec<u8> {
    let filler = noise(random.u64(..), random.usize(300..400));
    let segment_len = (filler.len() as u16 + 2).to_be_bytes();
    let mut jpeg = picture(32, 16);
    let end_marker = jpeg.split_off(jpeg.len() - 2);
    [&jpeg[..], b"\xFF\xEA", &segment_len, &filler, &end_marker].concat()
}

fn write_if_different(path: &Path, bytes: &[u8]) {
    if fs::read(path).ok().as_deref() != Some(bytes) {
        fs::write(path, bytes).unwrap();
    }
}

/// The files of a catalog at one moment.
#[derive(Clone, Default)]
struct Snapshot(Vec<(PathBuf, Vec<u8>)>);

impl Snapshot {
    fn take(site: &Site) -> Self {
        let mut files = Vec::new();
        for path in files_below(&site.catalog()) {
            let bytes = fs::read(&path).unwrap();
            files.push((path, bytes));
        }
        Self(files)
    }

    /// What these commands leave, starting with no catalog.
    fn after(site: &Site, commands: &str) -> Self {
        Self::default().restore(site);
        site.sh(commands).status(0);
        Self::take(site)
    }

    /// What `index` leaves if it is killed after this share of the time that it needs.
    fn after_killed_index(site: &Site, share: f64) -> Self {
        let start_index = || {
            Self::default().restore(site);
            let mut index = site.command(SDJFS);
            index.args(["index", "archive"]);
            index.stdout(Stdio::null()).stderr(Stdio::null());
            (index.spawn().unwrap(), Instant::now())
        };
        let (mut undisturbed, began) = start_index();
        undisturbed.wait().unwrap();
        let needed = began.elapsed();

        let (mut doomed, _) = start_index();
        thread::sleep(needed.mul_f64(share));
        doomed.kill().unwrap();
        doomed.wait().unwrap();
        Self::take(site)
    }

    fn restore(&self, site: &Site) {
        _ = fs::remove_dir_all(site.catalog());
        for (path, bytes) in &self.0 {
            let mut folders = DirBuilder::new();
            folders.recursive(true).mode(0o700);
            folders.create(path.parent().unwrap()).unwrap();
            let mut options = File::options();
            options.write(true).create_new(true).mode(0o600);
            options.open(path).unwrap().write_all(bytes).unwrap();
        }
    }

    fn cut_short(mut self, random: &mut Rng) -> Self {
        for (_, bytes) in &mut self.0 {
            bytes.truncate(random.usize(..=bytes.len()));
        }
        self
    }

    /// Zero bytes are spared, since most of them are unused space.
    fn with_flipped_bits(mut self, count: usize, random: &mut Rng) -> Self {
        for (_, bytes) in &mut self.0 {
            let used = (0..bytes.len()).filter(|at| bytes[*at] != 0);
            for at in random.choose_multiple(used, count) {
                bytes[at] ^= 1 << random.u8(..8);
            }
        }
        self
    }
}

/// What a user sees of an archive.
struct Results {
    /// Each command, its exit status and its standard output.
    printed: Vec<(&'static str, i32, String)>,
    mounted: Tree,
    exported: Tree,
}

const COMMANDS: [&str; 4] = [
    "sdjfs ls archive --format jsonl",
    "sdjfs ls archive --motion",
    "sdjfs info archive --json",
    "sdjfs export archive out",
];

impl Results {
    /// Each command starts from `catalog`, so that none finds it mended by the one before.
    fn of(site: &Site, catalog: &Snapshot, options: &str) -> Self {
        _ = fs::remove_dir_all(site.path("out"));
        let mut printed = Vec::new();
        for command in COMMANDS {
            catalog.restore(site);
            let done = site.sh(&format!("{command} {options}"));
            printed.push((command, done.status, done.out));
        }
        catalog.restore(site);
        let _driver = site.mount(&format!("--video {options}"));
        Self {
            printed,
            mounted: read_tree(&site.mnt).unwrap(),
            exported: read_tree(&site.path("out")).unwrap(),
        }
    }

    fn without_catalog(site: &Site) -> Self {
        let results = Self::of(site, &Snapshot::default(), "--no-catalog");
        assert!(!results.mounted.is_empty() && !results.exported.is_empty());
        results
    }

    fn expect_with(&self, site: &Site, state: &str, catalog: &Snapshot) {
        println!("with a catalog that is {state}");
        let found = Self::of(site, catalog, "");
        for (found, expected) in found.printed.iter().zip(&self.printed) {
            let (command, status, out) = found;
            let (_, expected_status, expected_out) = expected;
            assert_eq!(status, expected_status, "{command}");
            for (line, expected_line) in out.lines().zip(expected_out.lines()) {
                assert_eq!(line, expected_line, "{command}");
            }
            assert_eq!(out.len(), expected_out.len(), "{command}");
        }
        assert_tree(&found.mounted, &self.mounted);
        assert_tree(&found.exported, &self.exported);
    }
}

fn check(seed: u64) {
    let site = &Site::new();
    let random = &mut Rng::with_seed(seed);
    let mut plans = Vec::new();
    for camera in CAMERAS {
        for hour in 0..RECORDINGS_OF_A_CAMERA {
            let plan = Plan::new(camera, hour, random);
            println!("{plan:?}");
            plan.write(site);
            plans.push(plan);
        }
    }
    settle(site);

    let used = Snapshot::after(site, "sdjfs ls archive; sdjfs info archive");
    let killed = Snapshot::after_killed_index(site, random.f64());
    let full = Snapshot::after(site, "sdjfs index archive");
    assert!(!full.0.is_empty(), "`index` made no catalog");
    let flips = [1, 5, 50][random.usize(..3)];
    let states = [
        ("empty", Snapshot::default()),
        ("partly filled by use", used),
        ("left by a killed `index`", killed),
        ("full", full.clone()),
        ("cut short", full.clone().cut_short(random)),
        ("bit-flipped", full.clone().with_flipped_bits(flips, random)),
    ];
    let expected = Results::without_catalog(site);
    for (state, catalog) in &states {
        expected.expect_with(site, state, catalog);
    }

    let changes = [
        Change::Appended,
        Change::ReplacedAlike,
        Change::ReplacedAlike,
        Change::Reindexed(None),
        Change::Reindexed(random.choice(DAMAGE_TO_INDEX)),
        Change::Deleted,
    ];
    random.shuffle(&mut plans);
    for (plan, change) in plans.iter().zip(changes) {
        println!("{}: {change:?}", plan.stem);
        plan.undergo(change, site, random);
    }
    settle(site);
    Results::without_catalog(site).expect_with(site, "stale", &full);
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn the_results_are_the_same(seed in any::<u64>().no_shrink()) {
        check(seed);
    }
}
