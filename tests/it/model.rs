//! Random archives and views, compared with a reference model that is too simple to be wrong in the
//! same way: it sorts all frames and names each by itself.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fs::{self, File};
use std::mem::MaybeUninit;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use jiff::civil::Weekday;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};
use proptest::prelude::*;
use proptest::{collection, option, sample};

use crate::support::*;

/// A zone, and a moment a little before something happens in it.
const SCENES: [(&str, &str); 10] = [
    ("utc", "2020-12-31T22:10"),
    ("+05:30", "2020-06-11T17:00"),
    ("-09:30", "1970-01-01T00:00"),
    ("Asia/Kathmandu", "2040-02-28T16:00"),
    ("America/Los_Angeles", "2020-11-01T07:30"),
    ("America/Los_Angeles", "2020-03-08T07:30"),
    ("America/Sao_Paulo", "2018-11-04T01:30"),
    ("America/Sao_Paulo", "2018-02-18T00:30"),
    ("Australia/Lord_Howe", "2021-04-03T12:30"),
    ("recorded", "2020-06-11T05:00"),
];

const FOLDERS: [(&str, &str); 5] = [
    ("", ""),
    ("2020/06", ""),
    ("gate", "gate"),
    ("20200611/gate", "gate"),
    ("gate/01", "gate/01"),
];

/// Commands that make a second way to the recording `$1`, which must change nothing.
const SECOND_WAYS: [&str; 4] = [
    r#"cp "$1.sdj" "$1 (1).sdj""#,
    r#"head -c 2000 "$1.sdj" >"$1 - Copy.sdj""#,
    r#"mkdir -p .snapshot; cp --parents "$1.sdj" .snapshot"#,
    r#"ln -sfn "$(dirname "$1")" link"#,
];

#[derive(Clone, Debug)]
struct Tape {
    folder: usize,
    layout: usize,
    indexed: bool,
    /// Which of the `SECOND_WAYS` also leads to it, if it is below their number.
    second_way: usize,
    dst: i16,
    /// In minutes from the scene's moment.
    start: i64,
    /// Each frame's distance from the one before, its motion cell if that is below 128, its triggers.
    frames: Vec<(i64, u8, u16)>,
}

#[derive(Clone, Debug)]
struct Choice {
    scene: usize,
    group: &'static str,
    from: Option<i64>,
    length: Option<i64>,
    /// Only recordings with an even number.
    include: bool,
    region: Option<(&'static str, u128)>,
    trigger: Option<u16>,
    every: Option<i64>,
    /// Milliseconds that the recorder's clock is slow.
    clock: i64,
    /// Its start, in minutes on the wall clock from the scene's moment, and its length.
    daily: Option<(i64, i64)>,
    /// A bit for each of the three days around the scene, on which it begins. Without any it begins on all days.
    days: u8,
    /// Each has its start in minutes from the scene's moment, and its length.
    during: Vec<(i64, i64)>,
    events: Option<i64>,
    cache: &'static str,
    /// Bytes for each `getdents`.
    page: usize,
}

fn tapes() -> impl Strategy<Value = Vec<Tape>> {
    let step = sample::select(
        &[
            0, 0, 1, 250, 4_000, 6_000, 20_000, 60_000, 60_000, 420_000, 1_200_000, 4_500_000,
            -60_000,
        ][..],
    );
    let frames = collection::vec((step, any::<u8>(), prop_oneof![Just(0), 0..16_u16]), 1..25);
    let tape = (
        0..FOLDERS.len(),
        0..8_usize,
        prop::bool::weighted(0.8),
        0..3 * SECOND_WAYS.len(),
        0..2_i16,
        0..200_i64,
        frames,
    );
    collection::vec(
        tape.prop_map(
            |(folder, layout, indexed, second_way, dst, start, frames)| Tape {
                second_way,
                folder,
                layout,
                indexed,
                dst,
                start,
                frames,
            },
        ),
        1..7,
    )
}

prop_compose! {
    fn choices()(
        scene in 0..SCENES.len(),
        group in sample::select(&["hour", "hour", "minute", "day", "none"][..]),
        from in option::weighted(0.3, 0..200_i64),
        length in option::weighted(0.3, 0..200_i64),
        include in prop::bool::weighted(0.2),
        region in option::weighted(0.25, sample::select(&[("motion", u128::MAX), ("region=A1:P3", (1 << 48) - 1)][..])),
        trigger in option::weighted(0.2, 1..5_u16),
        every in option::weighted(0.4, sample::select(&[500, 60_000, 420_000, HOUR, 3 * HOUR, 24 * HOUR][..])),
        clock in sample::select(&[0, 0, 272_001, -HOUR, -5_400_250, 400 * 24 * HOUR][..]),
        daily in option::weighted(0.4, (0..240_i64, sample::select(&[1, 45, 60, 130, 1380][..]))),
        days in sample::select(&[0, 0, 0, 0, 2, 4, 3, 5_u8][..]),
        during in option::weighted(0.3, collection::vec((0..240_i64, 0..70_i64), 1..4)),
        events in option::weighted(0.4, sample::select(&[0, 250, 20_000, 60_000, 600_000_i64][..])),
        cache in sample::select(&["1", "32M"][..]),
        page in 80..2000_usize,
    ) -> Choice {
        let during = during.unwrap_or_default();
        Choice { scene, group, from, length, include, region, trigger, every, clock, daily, days, during, events, cache, page }
    }
}

struct Shown {
    camera: &'static str,
    name: String,
    frames: Vec<Frame>,
}

/// Frames that leave the hours of a steady recording may be shown in either of two places, which
/// other tests cover. Here such a recording gets a last frame that makes it unsteady.
fn record(site: &Site, tapes: &[Tape], origin: i64, clock: i64) -> Vec<Shown> {
    let write = |(number, tape): (usize, &Tape)| {
        let mut now = origin + tape.start * 60_000;
        let frame = |(step, cell, triggers): &(i64, u8, u16)| {
            now = (now + step).max(0);
            let motion = 1_u128.checked_shl((*cell).into()).unwrap_or(0);
            Frame {
                motion,
                triggers: *triggers,
                zone: (480, tape.dst),
                ..Frame::at(now)
            }
        };
        let mut frames: Vec<Frame> = tape.frames.iter().map(frame).collect();
        if frames
            .iter()
            .any(|frame| !(frames[0].ms / HOUR..=now / HOUR).contains(&(frame.ms / HOUR)))
        {
            frames.push(Frame::at(frames[0].ms + 3 * HOUR));
        }
        let (folder, camera) = FOLDERS[tape.folder];
        let name = Path::new(folder).join(format!("r{number}"));
        let recording = Recording::new(&site.archive.join(&name), LAYOUTS[tape.layout]);
        recording.append(frames.iter().map(|frame| Frame {
            ms: frame.ms - clock,
            ..frame.clone()
        }));
        if !tape.indexed {
            fs::remove_file(recording.index).unwrap();
        }
        if let Some(command) = SECOND_WAYS.get(tape.second_way) {
            site.sh(&format!("cd archive; set -- {name:?}; {command}"))
                .status(0);
        }
        Shown {
            camera,
            name: name.display().to_string(),
            frames,
        }
    };
    tapes.iter().enumerate().map(write).collect()
}

impl Choice {
    fn range(&self) -> (Option<i64>, Option<i64>) {
        let at = |minutes: i64| ms(SCENES[self.scene].1) + minutes * 60_000;
        (
            self.from.map(at),
            self.length
                .map(|length| at(self.from.unwrap_or(0) + length)),
        )
    }

    /// Its ends in minutes since midnight.
    fn daily(&self) -> Option<(i64, i64)> {
        let (start, length) = self.daily?;
        let origin = Timestamp::from_millisecond(ms(SCENES[self.scene].1)).unwrap();
        let wall = ZonedDateTime::new(origin, self.zone_with(1)).time();
        let from = 60 * i64::from(wall.hour()) + i64::from(wall.minute()) + start;
        Some((from % 1440, (from + length) % 1440))
    }

    fn days(&self) -> Vec<Weekday> {
        let origin = Timestamp::from_millisecond(ms(SCENES[self.scene].1)).unwrap();
        let today = ZonedDateTime::new(origin, self.zone_with(1)).weekday();
        (0..3)
            .filter(|bit| self.days >> bit & 1 == 1)
            .map(|bit| today.wrapping_add(bit - 1))
            .collect()
    }

    fn during(&self) -> impl Iterator<Item = std::ops::Range<i64>> {
        let at = |minutes: i64| ms(SCENES[self.scene].1) + minutes * 60_000;
        self.during
            .iter()
            .map(move |(start, length)| at(*start)..at(start + length))
    }

    fn options(&self) -> String {
        let quoted = Vec::from_iter(
            self.narrowing()
                .iter()
                .map(|option| format!("'--{option}'")),
        );
        let include = if self.include {
            "--include '*[024].sdj'"
        } else {
            ""
        };
        format!(
            "--tz {} --cache-size {} --clock-offset {:+}ms {include} {}",
            SCENES[self.scene].0,
            self.cache,
            self.clock,
            quoted.join(" ")
        )
        .replace("--clock-offset +0ms", "")
    }

    /// The options that a selection folder takes too.
    fn narrowing(&self) -> Vec<String> {
        let ((from, to), stamp) = (self.range(), |ms| Timestamp::from_millisecond(ms).unwrap());
        let times = self
            .daily()
            .map(|(from, to)| format!("{}:{:02}-{}:{:02}", from / 60, from % 60, to / 60, to % 60));
        let days = Vec::from_iter(self.days().iter().map(|day| format!("{day:?}")));
        let daily = format!("{} {}", days.join(","), times.unwrap_or_default());
        let during = self
            .during()
            .map(|times| format!("during={}..{}", stamp(times.start), stamp(times.end)));
        let options = [
            Some(format!("group={}", self.group)),
            from.map(|from| format!("from={}", stamp(from))),
            to.map(|to| format!("to={}", stamp(to))),
            (!daily.trim().is_empty()).then(|| format!("daily={daily}")),
            self.events.map(|margin| format!("events={margin}ms")),
            self.region.map(|(option, _)| option.to_owned()),
            self.trigger.map(|input| format!("trigger={input}")),
            self.every.map(|every| format!("every={every}ms")),
        ];
        options.into_iter().flatten().chain(during).collect()
    }

    fn zone(&self, recording: &Shown) -> TimeZone {
        self.zone_with(recording.frames[0].zone.1)
    }

    fn zone_with(&self, dst: i16) -> TimeZone {
        let fixed = |minutes: i32| TimeZone::fixed(Offset::from_seconds(60 * minutes).unwrap());
        match SCENES[self.scene].0 {
            "recorded" => fixed(-480 + 60 * i32::from(dst)),
            "+05:30" => fixed(330),
            "-09:30" => fixed(-570),
            name => TimeZone::get(name).unwrap(),
        }
    }

    fn includes(&self, recording: &Shown) -> bool {
        !self.include || recording.name.ends_with(['0', '2', '4'])
    }

    fn passes_filters(&self, frame: &Frame) -> bool {
        self.region
            .is_none_or(|(_, cells)| frame.motion & cells != 0)
            && self
                .trigger
                .is_none_or(|input| frame.triggers >> (input - 1) & 1 == 1)
    }

    fn admits(&self, all: &[Shown], recording: &Shown, frame: &Frame) -> bool {
        let (from, to) = self.range();
        let is_in_event = |margin: i64| {
            let own = all
                .iter()
                .filter(|other| other.camera == recording.camera && self.includes(other));
            let hits = own
                .flat_map(|other| &other.frames)
                .filter(|hit| self.passes_filters(hit) && (hit.motion, hit.triggers) != (0, 0));
            let before = hits
                .clone()
                .map(|hit| frame.ms - hit.ms)
                .filter(|wait| *wait >= 0)
                .min();
            let after = hits
                .map(|hit| hit.ms - frame.ms)
                .filter(|wait| *wait >= 0)
                .min();
            before.into_iter().chain(after).any(|wait| wait <= margin)
                || before.zip(after).is_some_and(|(a, b)| a + b <= 10_000)
        };
        from.is_none_or(|from| frame.ms >= from)
            && to.is_none_or(|to| frame.ms < to)
            && (self.during.is_empty() || self.during().any(|times| times.contains(&frame.ms)))
            && self.includes(recording)
            && self
                .events
                .map_or_else(|| self.passes_filters(frame), is_in_event)
    }

    /// Each selected frame of those that are `offered` by its path, and the paths of the others.
    fn model<'a>(
        &self,
        recordings: &'a [Shown],
        offered: impl Fn(&Frame) -> bool,
    ) -> (BTreeMap<String, &'a Frame>, Vec<String>) {
        let mut all: Vec<(&Shown, &Frame)> = recordings
            .iter()
            .flat_map(|shown| shown.frames.iter().map(move |frame| (shown, frame)))
            .collect();
        all.sort_by_key(|(shown, frame)| (frame.ms, shown.frames[0].ms, Path::new(&shown.name)));
        let (mut numbers, mut intervals) = (HashMap::new(), HashSet::new());
        let (mut selected, mut others) = (BTreeMap::new(), Vec::new());
        for (shown, frame) in all {
            let at = ZonedDateTime::new(
                Timestamp::from_millisecond(frame.ms).unwrap(),
                self.zone(shown),
            );
            let number = *numbers
                .entry((shown.camera, frame.ms))
                .and_modify(|number| *number += 1)
                .or_insert(1);
            let is_second_run = matches!(
                at.time_zone().to_ambiguous_timestamp(at.datetime()).offset(),
                AmbiguousOffset::Fold { after, .. } if after == at.offset()
            );
            let hour = if is_second_run { "%H%z/" } else { "%H/" };
            let folders = HashMap::from([
                ("none", String::new()),
                ("day", "%Y-%m-%d/".to_owned()),
                ("hour", format!("%Y-%m-%d/{hour}")),
                ("minute", format!("%Y-%m-%d/{hour}%M/")),
            ]);
            let offset = if self.scene == 0 { "Z" } else { "%z" };
            let suffix = if number > 1 {
                format!("_{number:03}")
            } else {
                String::new()
            };
            let path = at
                .strftime(&format!(
                    "{}%Y-%m-%dT%H-%M-%S.%3f{offset}{suffix}.jpg",
                    folders[self.group]
                ))
                .to_string();
            let path = Path::new(shown.camera).join(path).display().to_string();
            let wall = at
                .time()
                .duration_since(jiff::civil::Time::midnight())
                .as_millis() as i64;
            let interval = |every: i64| {
                (
                    shown.camera,
                    at.date(),
                    wall / every,
                    (every <= HOUR).then(|| at.offset()),
                )
            };
            let minute = wall / 60_000;
            let is_in_daily = match self.daily() {
                Some((from, to)) if from < to => from <= minute && minute < to,
                Some((from, to)) => from <= minute || minute < to,
                None => true,
            };
            let is_morning = self.daily().is_some_and(|(from, _)| minute < from);
            let began_on = at.weekday().wrapping_sub(i64::from(is_morning));
            if offered(frame)
                && self.admits(recordings, shown, frame)
                && (self.days == 0 || self.days().contains(&began_on))
                && is_in_daily
                && self
                    .every
                    .is_none_or(|every| intervals.insert(interval(every)))
            {
                selected.insert(path, frame);
            } else {
                others.push(path);
            }
        }
        (selected, others)
    }
}

/// Lists `folder` with a buffer of `page` bytes. Checks link counts, inodes and order on the way.
fn walk(
    root: &Path,
    folder: &Path,
    page: usize,
    files: &mut BTreeSet<String>,
    inodes: &mut HashSet<u64>,
) -> usize {
    let mut buffer = vec![MaybeUninit::uninit(); page];
    let mut entries = rustix::fs::RawDir::new(File::open(root.join(folder)).unwrap(), &mut buffer);
    let (mut subfolders, mut times, mut empty) = (0, Vec::new(), 0);
    while let Some(entry) = entries.next() {
        let entry = entry.unwrap();
        let name = folder.join(entry.file_name().to_str().unwrap());
        if entry.file_name().to_bytes().starts_with(b".") {
            continue;
        }
        let metadata = root.join(&name).metadata().unwrap();
        assert!(
            metadata.ino() == entry.ino() && inodes.insert(entry.ino()),
            "the inode of {name:?}"
        );
        if metadata.is_dir() {
            subfolders += 1;
            empty += walk(root, &name, page, files, inodes);
        } else {
            times.push(metadata.modified().unwrap());
            files.insert(name.display().to_string());
        }
    }
    assert!(times.is_sorted(), "{folder:?} is out of order");
    assert_eq!(
        root.join(folder).metadata().unwrap().nlink(),
        2 + subfolders,
        "{folder:?}"
    );
    empty + usize::from(subfolders == 0 && times.is_empty() && folder != Path::new(""))
}

/// Checks the tree below `top` against the model's answer. Returns the tree, and the number of its empty folders.
fn check(
    top: &Path,
    page: usize,
    (selected, others): &(BTreeMap<String, &Frame>, Vec<String>),
) -> (Tree, usize) {
    let expected: Tree = selected
        .iter()
        .map(|(path, frame)| (path.clone(), Some(frame.jpeg.clone())))
        .collect();
    for (path, frame) in selected.iter().rev().step_by(3) {
        assert!(
            fs::read(top.join(path)).is_ok_and(|bytes| bytes == frame.jpeg),
            "{path} without a listing"
        );
        let modified = top.join(path).metadata().unwrap().modified().unwrap();
        assert_eq!(
            modified,
            Timestamp::from_millisecond(frame.ms)
                .unwrap()
                .try_into()
                .unwrap()
        );
    }
    for path in others {
        assert!(
            !top.join(path).try_exists().unwrap(),
            "{path} is not selected"
        );
    }
    let mut files = BTreeSet::new();
    let empty = walk(top, Path::new(""), page, &mut files, &mut HashSet::new());
    assert_eq!(files, expected.keys().cloned().collect());
    assert_tree(&read_tree(top).unwrap(), &expected);
    (expected, empty)
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn the_mount_a_selection_folder_ls_and_export_show_what_the_model_does(mut tapes in tapes(), mut choice in choices(), inner in choices()) {
        // No recorder can stamp a time before 1970.
        choice.clock = choice.clock.min(ms(SCENES[choice.scene].1).max(24 * HOUR) - 24 * HOUR);
        let site = Site::new();
        if SCENES[choice.scene].0 == "recorded" && [&choice, &inner].iter().any(|one| one.group != "day" || one.every.is_some()) {
            // What two recorded zones do to hours and intervals has a test of its own.
            tapes.iter_mut().for_each(|tape| tape.dst = 1);
        }
        let recordings = record(&site, &tapes, ms(SCENES[choice.scene].1), choice.clock);
        let (shown, options) = (choice.model(&recordings, |_| true), choice.options());
        let driver = site.mount(&options);
        let (expected, empty) = check(&site.mnt, choice.page, &shown);
        prop_assert!(empty == 0 || choice.daily.is_some() || choice.days > 0 || choice.events.is_some() || choice.region.is_some() || choice.trigger.is_some() || choice.every.is_some());
        let inner = Choice { scene: choice.scene, include: choice.include, ..inner };
        let name = format!("@{}", Vec::from_iter(inner.narrowing().iter().map(|option| option.replace(',', r"\,"))).join(","));
        let is_shown = |frame: &Frame| shown.0.values().any(|other| std::ptr::eq(frame, *other));
        if name.len() < 256 {
            check(&site.mnt.join(name), inner.page, &inner.model(&recordings, is_shown));
        }
        drop(driver);

        let listed = site.sh(&format!("mkdir out; sdjfs export archive out {options}; rm -f out/SHA256SUMS; sdjfs ls archive {options} | sort")).status(0);
        prop_assert!(listed.out.lines().eq(expected.keys()));
        assert_tree(&read_tree(&site.path("out"))?, &expected);
    }
}
