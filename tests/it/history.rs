//! An answer depends on the archive and the options, and not on what was read before.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::support::*;

const SETTLE: &str = "find archive -type f -exec touch -d 2021-01-01 {} +";

/// Frames half a minute apart from 14:00 on. The index leaves out the one of 14:11, which is too small
/// to raise a doubt.
fn small_frame_left_out() -> (Site, Frame) {
    let site = Site::new();
    let frame = |number: i64| {
        let filler = if number == 22 { 0 } else { 20_000 };
        Frame::sized(ms("2020-06-11T14:00") + 30_000 * number, filler)
    };
    let shot: Vec<Frame> = (0..100).map(frame).collect();
    let recording = site.recording("a");
    recording.append(&shot[..22]);
    recording.append_raw(&LAYOUTS[0].record(&shot[22]));
    recording.append(&shot[23..]);
    site.sh(SETTLE).status(0);
    (site, shot[22].clone())
}

#[test]
fn what_others_have_read_changes_no_list() {
    let (site, _) = small_frame_left_out();
    let script = "for options in '' '--every 1m' '--format csv' '--every 1m --format csv'; do
            sdjfs ls archive $options
        done
        sdjfs info archive --json";
    let before = site.sh(script).status(0).out;
    site.sh("sdjfs index archive; sdjfs export archive out")
        .status(0);
    assert_eq!(site.sh(script).status(0).out, before);
}

#[test]
fn an_export_of_one_moment_finds_the_frame_that_the_index_leaves_out() {
    let (site, frame) = small_frame_left_out();
    let moment = "--from '2020-06-11 14:11' --to '2020-06-11 14:11:20'";
    site.sh(&format!(
        "sdjfs export archive out {moment}; rm out/SHA256SUMS"
    ))
    .status(0);
    assert_tree(
        &read_tree(&site.path("out")).unwrap(),
        &tree_of("", [&frame]),
    );
}

#[test]
fn an_export_finds_a_frame_that_is_left_out_and_alone_in_its_hour() {
    let site = Site::new();
    let before = (0..50).map(|at| Frame::sized(ms("2020-06-11T14:00") + 1000 * at, 20_000));
    let after = (0..50).map(|at| Frame::sized(ms("2020-06-11T20:00") + 1000 * at, 20_000));
    let mut shot: Vec<Frame> = before.chain(after).collect();
    shot[20] = Frame::sized(ms("2020-06-11T09:00"), 0);
    let recording = site.recording("a");
    recording.append(&shot[..20]);
    recording.append_raw(&LAYOUTS[0].record(&shot[20]));
    recording.append(&shot[21..]);
    assert_eq!(site.sh("sdjfs ls archive").out.lines().count(), 99);
    site.sh("sdjfs export archive out; rm out/SHA256SUMS")
        .status(0);
    assert_tree(&read_tree(&site.path("out")).unwrap(), &tree_of("", &shot));
}

#[test]
fn a_package_uses_no_catalog_and_agrees_with_itself_after_index() {
    let (site, _) = small_frame_left_out();
    let package = "sdjfs export archive out --evidence --every 1m";
    site.sh(package).status(0);
    assert!(!site.catalog().exists());
    site.sh(&format!("sdjfs index archive; {package}"))
        .status(0);
}

/// The image is seen through a disk that gives every file the same times, as a second pass leaves them.
#[test]
fn frames_that_a_second_rescue_pass_mends_come_back() {
    let site = Site::new();
    let mut expected = Vec::new();
    for hour in ["13", "14", "15", "16", "17"] {
        let shot = frames(&format!("2020-06-11T{hour}:00"), 60, 60_000);
        site.recording(hour).append(&shot);
        expected.extend(tree_of("", &shot).into_keys());
    }
    site.sh("cp -r archive mended").status(0);
    for (name, zeroed) in [
        ("13.sdj", 0..50),
        ("14.sdj", 40..60),
        ("14.stx", 40..60),
        ("15.sdj", 0..100),
        ("15.stx", 0..100),
        ("16.sdj", 50..100),
        ("16.stx", 50..100),
        ("17.stx", 0..100),
    ] {
        let path = site.archive.join(name);
        let at = |percent: u64| path.metadata().unwrap().len() * percent / 100;
        let zeros = vec![0; (at(zeroed.end) - at(zeroed.start)) as usize];
        overwrite(&path, at(zeroed.start), &zeros);
    }
    let _image = source::disguised(&site.archive, &site.path("image"), |attr| {
        attr.mtime = std::time::UNIX_EPOCH;
        attr.ctime = std::time::UNIX_EPOCH;
    });
    site.sh("sdjfs index image; sdjfs export image first")
        .status(3);
    site.sh("cp mended/* archive").status(0);
    for command in [
        "sdjfs ls image",
        "sdjfs ls image --format csv | cut -d, -f1 | tail -n +2",
    ] {
        let listed = site.sh(command).status(0);
        assert_eq!(Vec::from_iter(listed.out.lines()), expected);
        assert_eq!(listed.err, "");
    }
}

#[test]
fn a_name_keeps_its_picture_after_the_caches_have_turned_over() {
    let site = Site::new();
    let shown = frames("2020-06-11T14:00", 10, 1000);
    site.recording("b").append(&shown);
    for hour in 15..19 {
        site.recording(&hour.to_string()).append(frames(
            &format!("2020-06-11T{hour}:00"),
            10,
            1000,
        ));
    }
    let _driver = site.mount("--cache-size 0");
    read_tree(&site.mnt).unwrap();
    let hour = site.mnt.join(FIRST_HOUR);
    for other in 15..19 {
        names(&hour.with_file_name(other.to_string())).unwrap();
    }
    let earlier = frames("2020-06-11T13:59:59", 10, 1000);
    site.recording("a").append(&earlier);
    assert!(eventually(10, || names(&hour).unwrap().len() == 19));
    let tree = read_tree(&site.mnt).unwrap();
    for (path, bytes) in tree_of("", shown.iter().chain(&earlier)) {
        assert!(tree[&path] == bytes, "{path}");
    }
}

#[test]
fn an_index_that_failed_is_tried_again() {
    let site = Site::new();
    let shot = frames(START, 50, 1000);
    let at = site.recording("a").append(&shot);
    // Only the index can put this time right.
    overwrite(&site.archive.join("a.sdj"), at[25] + 8, &[0x12]);
    site.sh(SETTLE).status(0);
    let is_failing = Arc::new(AtomicBool::new(true));
    let fails = Arc::clone(&is_failing);
    let _disk = source::refusing(&site.archive, &site.path("disk"), move |path| {
        path.ends_with("a.stx") && fails.load(SeqCst)
    });
    let _driver = site.mount_from("disk", "");
    assert!(
        !read_tree(&site.mnt)
            .unwrap()
            .contains_key(&path_of(&shot[25]))
    );
    is_failing.store(false, SeqCst);
    site.becomes(60, &tree_of("", &shot));
}

#[test]
fn the_last_of_very_many_losses_decides_the_status() {
    let site = Site::new();
    let at = site
        .recording("a")
        .append(frames("2020-06-11T14:00", 3000, 1000));
    fs::remove_file(site.archive.join("a.stx")).unwrap();
    for frame in (1..2400).step_by(2) {
        overwrite(&site.archive.join("a.sdj"), at[frame], &[0; 4]);
    }
    let export = |minute: &str| {
        let window = format!("--from 2020-06-11T14:{minute} --to 2020-06-11T14:{minute}:30");
        site.sh(&format!("sdjfs export archive out {window}"))
            .status
    };
    assert_eq!([export("39"), export("45")], [3, 0]);
}

#[test]
fn no_frame_falls_between_two_windows() {
    let site = Site::new();
    let mut set_back = frames("2020-06-11T14:00", 5, 60_000);
    set_back.extend(frames("2020-06-11T13:45:30", 75, 60_000));
    set_back[40].ms += 24 * HOUR;
    site.recording("14").append(&set_back);
    let ls = |from: &str, to: &str| {
        let window = format!("--from 2020-06-{from} --to 2020-06-{to}");
        site.sh(&format!("sdjfs ls archive {window}")).status(0).out
    };
    assert_eq!(ls("11T14:00", "11T15:00").lines().count(), 80);
    assert_eq!(
        ls("11T13:50", "11T13:51"),
        "2020-06-11/14/2020-06-11T13-50-30.000Z.jpg\n"
    );
    assert_eq!(ls("12T00:00", "13T00:00"), "");
    let _driver = site.mount("--from 2020-06-11T13:50 --to 2020-06-11T13:51 --video");
    assert_eq!(read_tree(&site.mnt).unwrap().len(), 2);
}
