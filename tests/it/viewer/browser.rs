//! Writes the archives that the tests in `tests/browser` drive the page on, and runs those.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;

use super::SCRIPTS;
use crate::support::source::{Call, Flaky, Outage};
use crate::support::*;

/// A browser keeps two cores busy, so several at once would only use up each other's time limits. A test waits
/// for its turn before it makes its site, because its time limit starts there.
static TURN: Mutex<()> = Mutex::new(());

/// Runs in the site's folder, so that the browser's files stay there too.
#[track_caller]
fn drive(site: &Site, script: &str) {
    site.sh(&format!(
        "mkdir -p home; HOME=$PWD/home TMPDIR=$PWD/home XDG_CONFIG_HOME= \
         node --test-reporter spec '{SCRIPTS}/{script}'"
    ))
    .status(0);
}

fn cell(column: u32, row: u32) -> u128 {
    1 << ((row - 1) * 16 + column - 1)
}

/// `review.test.js` describes it.
#[test]
fn an_incident_is_reviewed_from_a_mount_an_export_and_a_web_server() {
    let _turn = TURN.lock();
    let site = Site::new();
    let mut gate = frames("2020-11-01T08:58", 240, 1000);
    for (seconds, cells) in [
        (30..33, cell(1, 1)),
        (118..122, cell(4, 3)),
        (180..181, cell(16, 8)),
    ] {
        for frame in &mut gate[seconds] {
            frame.motion = cells;
        }
    }
    gate[70].triggers = 2;
    gate[20].jpeg = b"\xFF\xD8\xFF no picture \xFF\xD9".to_vec();
    gate.insert(11, Frame::at(gate[10].ms));
    let recording = site.recording("gate/a");
    let offsets = recording.append(&gate);
    overwrite(&recording.data, offsets[23], &[0; 16]);
    let mut later = frames("2020-11-03T12:00", 10, 1000);
    later[5].motion = cell(4, 3);
    site.recording("gate/b").append(&later);

    let mut yard = frames("2020-11-01T08:58:00.500", 30, 2000);
    yard[20].motion = cell(4, 3);
    yard.extend(frames("2020-11-01T09:01:00.500", 30, 2000));
    site.recording("yard/a").append(&yard);

    let options = "--viewer --tz America/Los_Angeles";
    site.sh(&format!("sdjfs export archive out {options}"))
        .status(3);
    let _driver = site.mount(options);
    drive(&site, "review.test.js");
}

/// `names.test.js` has the same names.
#[test]
fn any_name_is_data() {
    let _turn = TURN.lock();
    let site = Site::new();
    let archive = site.path("it's $(touch run) \"here\"\n");
    for name in [
        &b""[..],
        b"index.html",
        b"index_files",
        b"<img src=x onerror=alert(1)>",
        b"\"');alert(1);<!--",
        b"50% #1?&t=a,b+c\\d",
        b"javascript:alert(1)",
        b"%2e%2e/<",
        b"T\xC3\xBCr\n\xE9",
    ] {
        let stem = archive.join(OsStr::from_bytes(name)).join("a");
        Recording::new(&stem, LAYOUTS[0]).append(frames("2020-06-11T14:00", 10, 1000));
    }
    let options = "--viewer --tz +05:30 --group minute --clock-offset +1h30s --every 2s \
                   --daily 00:00-23:00 --include \"*[!']\"";
    site.sh(&format!("sdjfs export it* out {options}"))
        .status(0)
        .says("open index-2.html instead");
    let _driver = site.mount_from("it*", options);
    drive(&site, "names.test.js");
}

#[test]
fn now_follows_a_recorder_into_its_next_file_and_day() {
    let _turn = TURN.lock();
    let site = Site::new();
    site.recording("gate/a")
        .append(frames("2020-06-11T23:59:50", 5, 1000));
    let _driver = site.mount("--viewer");
    thread::scope(|scope| {
        let page = scope.spawn(|| drive(&site, "live.test.js"));
        // The page asks for each step by making a file.
        for (step, stem, start) in [
            ("grow", "gate/a", "2020-06-11T23:59:55"),
            ("roll", "gate/b", "2020-06-12T00:00:00"),
        ] {
            while !site.path(step).exists() && !page.is_finished() {
                thread::sleep(Duration::from_millis(20));
            }
            site.recording(stem).append(frames(start, 2, 500));
        }
    });
}

/// `handover.test.js` describes it.
#[test]
fn an_insurer_gets_a_clip_and_a_report() {
    let _turn = TURN.lock();
    let site = Site::new();
    for camera in ["backyard", "yard", "gate"] {
        let recording = site.recording(&format!("{camera}/a"));
        let offsets = recording.append(frames("2020-06-11T14:00", 60, 1000));
        if camera == "gate" {
            overwrite(&recording.data, offsets[30], &[0; 16]);
        }
    }
    site.sh("sdjfs export archive case --evidence --viewer --mp4 --note 'Case <b>7</b>'")
        .status(3);
    let _driver = site.mount("--viewer");
    drive(&site, "handover.test.js");
}

/// Frames a few seconds apart, each with some of the cells A1 to D2, and now and then a trigger.
fn burst(start: i64, count: usize, longest_step: i64, random: &mut fastrand::Rng) -> Vec<Frame> {
    let mut now = start;
    let frame = |_| {
        now += random.i64(1..longest_step);
        Frame {
            motion: (0..3).fold(0, |cells, _| {
                cells | cell(random.u32(1..=4), random.u32(1..=2))
            }),
            triggers: if random.u8(..3) > 0 {
                random.u16(..4)
            } else {
                0
            },
            ..Frame::sized(now, 0)
        }
    };
    (0..count).map(frame).collect()
}

/// `week.js` describes the archive.
fn drive_on_a_week(script: &str) {
    let _turn = TURN.lock();
    let site = Site::new();
    let mut random = fastrand::Rng::with_seed(1);
    let start = ms("2020-06-08T00:00");
    for camera in ["gate", "yard"] {
        let mut shot = frames("2020-06-08T00:00", 7 * 24 * 12, 300_000);
        for hour in [24, 48, 55, 70, 120, 150, 160] {
            shot.extend(burst(start + hour * HOUR - 50_000, 20, 10_700, &mut random));
        }
        shot.extend(burst(start + 30 * HOUR - 9000, 1000, 9000, &mut random));
        shot.sort_by_key(|frame| frame.ms);
        for day in shot.chunk_by(|a, b| a.ms / (24 * HOUR) == b.ms / (24 * HOUR)) {
            site.recording(&format!("{camera}/{}", day[0].ms))
                .append(day);
        }
    }
    let old = frames("2020-06-09T10:00", 12, 300_000).into_iter();
    site.recording("shed/10")
        .append(old.map(|frame| Frame { old: true, ..frame }));
    site.recording("shed/12")
        .append(frames("2020-06-09T12:00", 12, 300_000));
    site.recording("shed/14")
        .append(frames("2020-06-09T14:00", 1, 0));
    site.sh("rm archive/shed/12.sdj; sdjfs export archive out --viewer")
        .status(3);
    let _driver = site.mount("--viewer");
    drive(&site, script);
}

#[test]
fn an_event_is_found_in_a_week() {
    drive_on_a_week("events.test.js");
}

#[test]
fn the_panel_has_the_events_of_the_command() {
    drive_on_a_week("panel.test.js");
}

/// `slow.test.js` describes it.
#[test]
fn a_slow_disk_keeps_no_one_from_looking() {
    let _turn = TURN.lock();
    let site = Site::new();
    for hour in 0..72 {
        let mut shot = frames("2020-06-08T00:00", 6, 600_000);
        shot.iter_mut().for_each(|frame| frame.ms += hour * HOUR);
        shot[1].motion = 1;
        site.recording(&format!("gate/{hour}")).append(shot);
    }
    let (go, hold) = (site.path("go"), site.path("hold"));
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, move |path, _| {
        if path.ends_with("gate/30.sdj") {
            eventually(30, || !hold.exists());
        }
        if path.extension().is_some_and(|ending| ending == "stx") && !go.exists() {
            thread::sleep(Duration::from_millis(150));
        }
        Ok(())
    });
    let _driver = site.mount_from("disk", "--viewer");
    std::fs::write(site.path("hold"), "").unwrap();
    drive(&site, "slow.test.js");
}

/// `damaged.js` describes the archive.
fn drive_on_damage(script: &str) {
    let _turn = TURN.lock();
    let site = Site::new();
    let mut gate = frames("2020-06-11T14:00", 1800, 2000);
    gate[150..=165]
        .iter_mut()
        .for_each(|frame| frame.motion = 1);
    gate[300].triggers = 1;
    let recording = site.recording("gate/14");
    let offsets = recording.append(&gate);
    // The first of the destroyed records keeps its header, as is usual.
    let destroyed = offsets[600] + 100..offsets[1500];
    overwrite(
        &recording.data,
        destroyed.start,
        &vec![0; destroyed.count()],
    );

    let mut yard = frames("2020-06-11T14:00:03", 720, 10_000);
    yard[42].motion = 1;
    let mut shed = frames("2020-06-11T14:00", 60, 120_000);
    shed[15].motion = 1;
    shed[30..].iter_mut().for_each(|frame| frame.old = true);
    for (camera, shot) in [("yard", yard), ("shed", shed)] {
        for (hour, part) in (14..).zip(shot.chunks(shot.len() / 2)) {
            site.recording(&format!("{camera}/{hour}")).append(part);
        }
    }
    for camera in ["lane", "pond", "roof"] {
        site.recording(&format!("{camera}/14"))
            .append(frames("2020-06-11T14:00", 60, 60_000));
    }
    site.sh("rm archive/yard/15.sdj; sdjfs export archive out --viewer")
        .status(3);
    let _driver = site.mount("--viewer --to 2020-06-11T16:00");
    drive(&site, script);
}

#[test]
fn what_is_lost_or_not_loaded_is_not_shown_as_nothing() {
    drive_on_damage("losses.test.js");
}

#[test]
fn keys_fingers_and_export_do_what_they_say() {
    drive_on_damage("handling.test.js");
}

/// `recording.test.js` describes it.
#[test]
fn live_is_live() {
    let _turn = TURN.lock();
    let site = Site::new();
    site.recording("slow/a")
        .append(frames("2020-06-11T13:00", 20, 30_000));
    let record = |number: i64| {
        for (camera, ahead) in [("gate", 0), ("yard", 60_000)] {
            if !site.path(&format!("stop-{camera}")).exists() {
                site.recording(&format!("{camera}/a"))
                    .append([Frame::at(ms("2020-06-11T14:00") + ahead + 200 * number)]);
            }
        }
    };
    (0..5).for_each(record);
    let _driver = site.mount("--viewer");
    thread::scope(|scope| {
        let page = scope.spawn(|| drive(&site, "recording.test.js"));
        for number in (5..).take_while(|_| !page.is_finished()) {
            record(number);
            thread::sleep(Duration::from_millis(200));
        }
    });
}

/// `unreadable.test.js` describes it.
#[test]
fn unreadable_footage_shows_as_such() {
    let _turn = TURN.lock();
    let site = Site::new();
    for hour in 13..16 {
        let mut shot = frames(&format!("2020-06-11T{hour}:00"), 60, 60_000);
        shot[10].motion = 1;
        site.recording(&format!("gate/{hour}")).append(shot);
    }
    site.recording("yard/14")
        .append(frames("2020-06-11T14:00", 60, 60_000));
    site.sh("ln -s /nowhere archive/shed").status(0);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    disk.fail([
        Outage::of("gate/14.sdj", Call::Read(0..u64::MAX)),
        Outage::of("yard", Call::List),
    ]);
    let _driver = site.mount_from("disk", "--viewer");
    thread::scope(|scope| {
        let page = scope.spawn(|| drive(&site, "unreadable.test.js"));
        while !site.path("mended").exists() && !page.is_finished() {
            thread::sleep(Duration::from_millis(20));
        }
        disk.fail([]);
    });
}

/// `phone.test.js` describes it.
#[test]
fn a_phone_shows_the_camera_that_was_tapped_beside_whole_cards() {
    let _turn = TURN.lock();
    let site = Site::new();
    for camera in ["gate", "lane", "shed", "yard"] {
        let mut shot = frames("2020-10-24T02:00", 200 * 6, 600_000);
        shot.chunks_mut(6).for_each(|hour| hour[1].motion = 1);
        let recording = site.recording(&format!("{camera}/a"));
        let offsets = recording.append(&shot);
        if camera == "shed" {
            for hour in offsets[196 * 6..].chunks_exact(6) {
                overwrite(&recording.data, hour[3], &[0; 16]);
            }
        }
    }
    site.sh("sdjfs export archive out --viewer --tz America/Los_Angeles")
        .status(3);
    drive(&site, "phone.test.js");
}
