//! Whole events and several stretches, beyond what the model draws, and what an export says on the way.

use std::sync::{Arc, Mutex};

use serde_json::json;

use crate::support::*;

#[test]
fn an_event_that_grows_takes_in_earlier_frames_of_a_mount() {
    let site = Site::new();
    let mut shot = frames("2020-06-11T14:59:40", 40, 1000);
    for at in [22, 30] {
        shot[at].motion = 1;
    }
    site.recording("14").append(&shot[..20]);
    let _driver = site.mount("-o events=5s");
    site.becomes(0, &Tree::new());
    site.recording("15").append(&shot[20..30]);
    site.becomes(3, &tree_of("", &shot[17..28]));
    site.recording("15").append(&shot[30..]);
    site.becomes(3, &tree_of("", &shot[17..36]));
    let events = |options: &str| {
        site.sh(&format!("sdjfs events archive --format csv {options}"))
            .status(0)
            .out
    };
    assert_eq!(events("--events 5s"), events(""));
}

#[test]
fn only_the_indexes_that_the_stretches_and_the_margin_need_are_read() {
    let site = Site::new();
    for year in [2020, 2021] {
        for hour in 12..17 {
            site.recording(&format!("{year}-{hour}")).append(frames(
                &format!("{year}-06-11T{hour}:00"),
                60,
                60_000,
            ));
        }
    }
    let read = Arc::new(Mutex::new(std::collections::BTreeSet::new()));
    let noted = Arc::clone(&read);
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, move |path, _| {
        let name = path.file_name().unwrap().to_str().unwrap();
        noted
            .lock()
            .unwrap()
            .extend(name.strip_suffix(".stx").map(str::to_owned));
        Ok(())
    });
    let during = "--during '2020-06-11 14:01..2020-06-11 14:03' --during '2021-06-11 14:57..2021-06-11 14:59'";
    for (margin, count, hours) in [
        ("", 4, &["2020-14", "2021-14"][..]),
        ("--events 30s", 0, &["2020-14", "2021-14"]),
        (
            "--events 90s",
            0,
            &["2020-13", "2020-14", "2021-14", "2021-15"],
        ),
    ] {
        let _driver = site.mount_from("disk", &format!("{during} {margin}"));
        assert_eq!(read_tree(&site.mnt).unwrap().len(), count);
        assert_eq!(
            Vec::from_iter(std::mem::take(&mut *read.lock().unwrap())),
            hours
        );
    }
}

#[test]
fn what_lies_between_two_stretches_is_no_gap_and_no_loss() {
    let site = Site::new();
    let recording = site.recording("a");
    let at = recording.append(frames("2020-06-11T14:00", 600, 1000));
    overwrite(
        &recording.data,
        at[200],
        &vec![0; (at[300] - at[200]) as usize],
    );
    let during = "--during '2020-06-11 14:01..2020-06-11 14:02' --during '2020-06-11 14:07..2020-06-11 14:08'";
    let report = crate::losses::report(&site, &format!("{during} --daily thu"), 0);
    assert_eq!(
        (&report["files"], &report["cameras"][0]["gaps"]),
        (&json!(120), &json!([]))
    );
    let values = Vec::from_iter(
        report["options"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["value"].as_str().unwrap()),
    );
    assert_eq!(
        values[1..],
        [
            "2020-06-11T14:07:00.000Z..2020-06-11T14:08:00.000Z",
            "thu 00:00:00-24:00:00"
        ]
    );

    site.sh("sdjfs ls archive --from '2020-06-11 14:07' --from '2020-06-11 14:09'")
        .status(2)
        .says("--during");
    for wrong in [
        "--during 2020-06-11",
        "--during 2020-06-12..2020-06-11",
        "--events 11m",
        "--daily weekend",
    ] {
        site.sh(&format!("sdjfs ls archive {wrong}")).status(2);
    }
}

#[test]
fn a_camera_without_motion_data_is_named_once() {
    let site = Site::new();
    for hour in 10..20 {
        let mut shot = frames(&format!("2020-06-11T{hour}:00"), 6, 600_000);
        shot.iter_mut().for_each(|frame| frame.old = true);
        site.recording(&format!("shed/{hour}")).append(shot);
    }
    let done = site
        .sh("sdjfs export archive out --events 5s")
        .status(3)
        .says("--camera shed,");
    assert!(
        done.err.matches("could not be searched").count() == 1 && !done.err.contains("lost"),
        "{}",
        done.err
    );
    assert!(done.err.lines().count() <= 3, "{}", done.err);
    site.sh("sdjfs events archive").says(
        "not searched: 60 frames from 2020-06-11T10:00:00.000Z to 2020-06-11T19:50:00.000Z in shed",
    );
}

#[test]
fn extending_an_export_under_other_names_is_refused_with_the_options_that_fit() {
    let (site, _) = small();
    let export = |options: &str| site.sh(&format!("sdjfs export archive out {options}"));
    for (first, second) in [
        ("", "--tz Europe/Berlin"),
        ("--tz recorded", ""),
        ("--group minute", "--group day"),
        ("--tz +05:30 --group day", "--tz +05:30"),
    ] {
        site.sh("rm -rf out").status(0);
        export(first).status(0);
        let before = read_tree(&site.path("out")).unwrap();
        let refusal = export(second).status(1).err;
        let (_, fitting) = refusal.split_once("extend this one with ").unwrap();
        export(fitting)
            .status(0)
            .says("0 files written, 20 already there");
        export(&format!("{first} --every 2s")).status(0);
        assert_tree(&read_tree(&site.path("out")).unwrap(), &before);
    }
}
