//! A camera is entered by the times of its files, and no frame is missed where those mislead.

use std::collections::HashSet;
use std::fs::{self, File};
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use proptest::prelude::*;

use crate::support::*;

const FIRST_DAY: &str = "2020-01-01T00:00";

fn stem(hour: i64) -> String {
    format!("gate/2020-01-{:02}/{:02}", hour / 24 + 1, hour % 24)
}

fn touch(site: &Site, hour: i64, ms: i64) {
    let recording = site.recording(&stem(hour));
    for path in [recording.data, recording.index] {
        File::open(path)
            .unwrap()
            .set_modified(UNIX_EPOCH + Duration::from_millis(ms as u64))
            .unwrap();
    }
}

/// One file for each hour, with frames this many milliseconds into it, and written just after the last.
fn record(site: &Site, hours: i64, offsets: &[i64]) -> Vec<Vec<Frame>> {
    let record_hour = |hour: i64| {
        let shot = Vec::from_iter(
            offsets
                .iter()
                .map(|at| Frame::at(ms(FIRST_DAY) + hour * HOUR + at)),
        );
        site.recording(&stem(hour)).append(&shot);
        touch(site, hour, shot.last().unwrap().ms + 400);
        shot
    };
    (0..hours).map(record_hour).collect()
}

#[test]
fn one_frame_opens_little_more_than_its_day() {
    let site = Site::new();
    let shots = record(&site, 240, &[200, 3_599_700]);
    let read = Arc::new(Mutex::new(HashSet::new()));
    let noted = Arc::clone(&read);
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, move |path, _| {
        noted.lock().unwrap().insert(path.with_extension(""));
        Ok(())
    });
    let _driver = site.mount_from("disk", "--no-catalog");
    let frame = &shots[132][0];
    assert_eq!(
        fs::read(site.mnt.join("gate").join(path_of(frame))).unwrap(),
        frame.jpeg
    );
    assert_eq!(names(&site.mnt.join("gate")).unwrap().len(), 10);
    assert!(read.lock().unwrap().len() < 50, "{read:?}");
    site.becomes(0, &tree_of("gate", shots.iter().flatten()));
    fs::remove_dir_all(site.archive.join("gate/2020-01-04")).unwrap();
    site.becomes(
        10,
        &tree_of("gate", shots[..72].iter().chain(&shots[96..]).flatten()),
    );
}

#[test]
fn an_emptied_hour_of_a_time_lapse_is_a_loss_of_that_hour() {
    for hours in [8, 60] {
        let (site, lost) = (Site::new(), hours / 2);
        let shots = record(&site, hours, &[0]);
        let recording = site.recording(&stem(lost));
        [&recording.data, &recording.index]
            .iter()
            .for_each(|path| truncate(path, 0));
        touch(&site, lost, shots[lost as usize][0].ms + 400);
        let export = |from: i64, to: i64| {
            let [from, to] = [from, to].map(|hour| (ms(FIRST_DAY) + hour * HOUR) / 1000);
            site.sh(&format!(
                "sdjfs export archive out --from @{from} --to @{to}"
            ))
            .status
        };
        assert_eq!(
            [
                export(lost - 1, lost + 2),
                export(lost - 2, lost),
                export(lost + 1, lost + 3)
            ],
            [3, 0, 0]
        );
    }
}

#[test]
fn a_frame_that_contradicts_its_file_time_stays_in_its_hours_and_verify_says_so() {
    let site = Site::new();
    let mut shots = record(&site, 30, &[200, 3_599_700]);
    let wild = |count: i64| frames("2000-01-01T00:00:09", count, 1000);
    for (hour, shot) in [
        (10, [wild(1), shots[10].clone()].concat()),
        (20, wild(3).split_off(1)),
    ] {
        site.sh(&format!("rm archive/{}.*", stem(hour))).status(0);
        site.recording(&stem(hour)).append(&shot);
        touch(&site, hour, ms(FIRST_DAY) + (hour + 1) * HOUR);
        shots[hour as usize] = shot;
    }
    let listed = site.sh("sdjfs ls archive | grep /2000-").status(0).out;
    assert_eq!(
        Vec::from_iter(listed.lines().map(|path| &path[..18])),
        [
            "gate/2020-01-01/10",
            "gate/2020-01-01/20",
            "gate/2020-01-01/20"
        ]
    );
    let _driver = site.mount("");
    assert_eq!(read_tree(&site.mnt).unwrap().len(), shots.concat().len());
    let notes = site
        .sh("sdjfs verify archive | grep 'its file time' | cut -d : -f 1")
        .out;
    assert_eq!(notes, "gate/2020-01-01/10.sdj\ngate/2020-01-01/20.sdj\n");
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn each_frame_is_found_once_whatever_the_file_times(seed: u64) {
        let (site, mut random) = (Site::new(), fastrand::Rng::with_seed(seed));
        let hours = random.i64(20..120);
        let offsets: [&[i64]; 4] = [&[200, 3_599_700], &[420_000], &[HOUR / 2, HOUR, HOUR * 3 / 2 - 200], &[0, 1000]];
        let mut shots = record(&site, hours, random.choice(offsets).unwrap());
        for _ in 0..random.u8(..4) {
            let (first, shift) = (random.i64(0..hours), random.choice([-30, -1, 1, 8]).unwrap() * HOUR);
            let (length, blow) = (random.choice([1, 2, 10, hours]).unwrap(), random.u8(..3));
            for hour in first..hours.min(first + length) {
                let Some(last) = shots[hour as usize].last().map(|frame| frame.ms) else { continue };
                match blow {
                    0 => touch(&site, hour, last + shift),
                    1 => touch(&site, hour, ms(FIRST_DAY) + random.i64(0..hours * HOUR)),
                    _ if length < hours => {
                        site.sh(&format!("rm archive/{}.*", stem(hour))).status(0);
                        shots[hour as usize].clear();
                    }
                    _ => {}
                }
            }
        }
        let expected = tree_of("gate", shots.iter().flatten());
        for options in ["--no-catalog", "", ""] {
            let from = ms(FIRST_DAY) + random.i64(0..hours * HOUR);
            let window = from..from + random.i64(1..30 * HOUR);
            let listed = site.sh(&format!("sdjfs ls archive {options} --from @{} --to @{}", window.start as f64 / 1e3, window.end as f64 / 1e3)).status(0);
            let selected = tree_of("gate", shots.iter().flatten().filter(|frame| window.contains(&frame.ms)));
            prop_assert!(listed.out.lines().eq(selected.keys()));
            let _driver = site.mount(options);
            for path in selected.keys().rev() {
                prop_assert!(site.mnt.join(path).exists(), "{path}");
            }
            assert_tree(&read_tree(&site.mnt)?, &expected);
        }
    }
}
