//! Footage is handed over, or its absence is named.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

/// Two cameras from 14:00 to 17:00, with a frame every 10 seconds. Returns the offsets in `gate/15.sdj` too.
fn three_hours() -> (Site, Vec<u64>) {
    let site = Site::new();
    let mut offsets = Vec::new();
    for stem in [
        "yard/14", "yard/15", "yard/16", "gate/14", "gate/16", "gate/15",
    ] {
        let start = format!("2020-06-11T{}:00", &stem[5..]);
        offsets = site.recording(stem).append(frames(&start, 360, 10_000));
    }
    (site, offsets)
}

fn window(from: &str, to: &str) -> String {
    format!("--from '2020-06-11 {from}' --to '2020-06-11 {to}'")
}

fn zero(site: &Site, file: &str, bytes: std::ops::Range<u64>) {
    let path = site.archive.join(file);
    let end = bytes.end.min(path.metadata().unwrap().len());
    overwrite(&path, bytes.start, &vec![0; (end - bytes.start) as usize]);
}

/// The report of a package in `out`. A plain export must end in the same way.
#[track_caller]
pub fn report(site: &Site, options: &str, status: i32) -> Value {
    site.sh("rm -rf out plain; find archive -type f -exec touch -d 2021-01-01 {} +")
        .status(0);
    site.sh(&format!("sdjfs export archive plain {options}"))
        .status(status);
    site.sh(&format!("sdjfs export archive out --evidence {options}"))
        .status(status);
    let report = site.sh("cat out/report.json").json();
    assert_eq!(report["losses"] == json!([]), status == 0);
    report
}

/// Each loss as its file, kind, first and last time of day, and frames.
#[track_caller]
pub fn losses(site: &Site, options: &str) -> Vec<String> {
    let report = report(site, options, 3);
    let page = fs::read_to_string(site.path("out/report.html")).unwrap();
    let line = |loss: &Value| {
        let text = |key: &str| loss[key].as_str().unwrap();
        let time = |key: &str| loss[key].as_str().map_or("?", |time| &time[11..23]);
        assert!(page.contains(text("file")));
        format!(
            "{} {} {} {} {}",
            text("file"),
            text("kind"),
            time("from"),
            time("to"),
            loss["frames"]
        )
    };
    report["losses"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect()
}

#[test]
fn a_recording_without_a_frame_is_dated_by_its_index_and_is_among_the_whole_originals() {
    let (site, _) = three_hours();
    zero(&site, "gate/15.sdj", 0..u64::MAX);
    let lost = ["gate/15.sdj no-layout 15:00:00.000 15:59:50.000 360"];
    assert_eq!(losses(&site, &window("15:10", "15:20")), lost);
    assert!(!site.path("out/originals/gate/15.sdj").exists());
    let whole = "sdjfs export archive out --evidence --whole-originals";
    site.sh(&format!("rm -r out; {whole} {}", window("15:10", "15:20")))
        .status(3);
    site.sh("cmp {archive,out/originals}/gate/15.sdj && cmp {archive,out/originals}/gate/15.stx")
        .status(0);
    let gate = &site.sh("cat out/report.json").json()["cameras"][0];
    assert_eq!(
        (&gate["name"], &gate["frames"]),
        (&json!("gate"), &json!(0))
    );
    assert_eq!(gate["gaps"][0]["seconds"], 600.0);
    assert_eq!(gate["damage"][0]["kind"], "no-layout");

    report(&site, &window("14:00", "15:00"), 0);
    report(&site, "--include 'yard/*'", 0);
    let clip = "sdjfs export archive clip.mov --include 'gate/*'";
    site.sh(&format!("{clip} {}", window("15:10", "15:20")))
        .status(3)
        .says("every selected frame is lost");
    site.sh(clip)
        .status(3)
        .says("lost: 360 frames from 2020-06-11T15:00:00.000Z to");
}

#[test]
fn an_archive_that_lost_everything_gives_a_package_that_says_so() {
    let site = Site::new();
    site.recording("a")
        .append(frames("2020-06-11T14:00", 10, 1000));
    site.sh("rm archive/a.sdj; sdjfs verify archive").status(3);
    let lost = ["a.stx no-data 15:00:00.000 15:00:09.000 10"];
    assert_eq!(losses(&site, "--clock-offset +1h"), lost);
    assert!(site.path("out/originals/a.stx").exists());
}

#[test]
fn a_loss_of_unknown_time_counts_where_the_camera_lacks_footage() {
    let (site, _) = three_hours();
    site.sh(": >archive/gate/15.sdj; rm archive/gate/15.stx")
        .status(0);
    for options in ["", "--from '2020-06-11 16:00'", &window("14:50", "15:10")] {
        assert_eq!(losses(&site, options), ["gate/15.sdj no-layout ? ? null"]);
    }
    report(&site, &window("14:00", "15:00"), 0);
    site.sh(&format!(
        "sdjfs export archive none --motion {}",
        window("14:00", "15:00")
    ))
    .status(0);
    site.sh("sdjfs verify archive").status(3);
    site.sh("sdjfs ls archive").status(0);
}

#[test]
fn a_window_inside_damage_has_the_loss_and_one_beside_it_has_none() {
    let (site, at) = three_hours();
    zero(&site, "gate/15.sdj", at[120]..at[240]);
    let inside = window("15:25", "15:35");
    assert_eq!(
        losses(&site, &inside),
        ["gate/15.sdj damaged 15:20:00.000 15:39:50.000 120"]
    );
    report(&site, &window("15:00", "15:20"), 0);
    report(&site, &window("15:40", "16:00"), 0);
    let gate = &report(&site, &window("15:00", "16:00"), 3)["cameras"][0];
    assert_eq!(
        (&gate["frames"], &gate["gap_count"]),
        (&json!(240), &json!(1))
    );

    site.sh("rm archive/gate/15.stx").status(0);
    assert_eq!(
        losses(&site, &inside),
        ["gate/15.sdj damaged 15:19:50.001 15:39:59.999 null"]
    );
}

#[test]
fn what_was_cut_off_is_found_from_a_later_hour() {
    let site = Site::new();
    let recording = site.recording("day");
    let at = recording.append(frames("2020-06-11T00:00", 1440, 60_000));
    truncate(&recording.data, at[30]);
    assert_eq!(
        losses(&site, &window("20:00", "20:01")),
        ["day.sdj torn 00:30:00.000 23:59:00.000 1410"]
    );
}

#[test]
fn a_tail_of_zeros_in_both_files_reaches_to_the_cameras_next_frame() {
    let (site, at) = three_hours();
    let entry = LAYOUTS[0].entry(0, 0).len() as u64;
    zero(&site, "gate/15.sdj", at[180]..u64::MAX);
    zero(&site, "gate/15.stx", 180 * entry..u64::MAX);
    assert_eq!(
        losses(&site, &window("15:35", "15:55")),
        ["gate/15.sdj torn 15:29:50.001 15:59:59.999 null"]
    );
    site.recording("gate/resumed")
        .append(frames("2020-06-11T15:33", 160, 10_000));
    report(&site, &window("15:35", "15:55"), 0);
}

#[test]
fn links_and_folders_that_cannot_be_followed_are_losses_and_faults() {
    let (site, _) = three_hours();
    let deep = "d/".repeat(33);
    site.sh(&format!(
        "cd archive; ln -s /unplugged door; ln -s gone yard/14.x.stx; mkdir -p {deep}"
    ))
    .status(0);
    let too_deep = format!("{} past-limit ? ? null", deep.trim_end_matches('/'));
    assert_eq!(
        losses(&site, &window("14:10", "14:20")),
        [&too_deep, "door not-followed ? ? null"]
    );
    report(&site, "--include 'gate/*'", 0);
    let found = site.sh("sdjfs verify archive --json").status(3).json();
    assert_eq!(found["fault_count"], 2);
    site.sh("sdjfs verify archive --include 'gate/*'").status(0);
}

#[test]
fn frames_that_a_filter_cannot_judge_are_a_loss_whatever_the_catalog_holds() {
    let (site, _) = three_hours();
    let mut old = frames("2020-06-11T17:00", 60, 60_000);
    old.iter_mut().for_each(|frame| frame.old = true);
    site.recording("gate/17").append(&old);
    let lost = ["gate/17.sdj unjudged 17:00:00.000 17:59:00.000 60"];
    assert_eq!(losses(&site, "--motion"), lost);
    site.sh("sdjfs index archive; sdjfs export archive again --motion")
        .status(3);
    let quiet = report(&site, &format!("--motion {}", window("14:00", "16:00")), 0);
    assert_eq!(quiet["files"], 0);
    site.sh("sdjfs ls archive --motion")
        .status(0)
        .says("no known place for motion");
    site.sh("sdjfs export archive none --motion --trigger 1")
        .status(0);
}

#[test]
fn very_many_losses_keep_their_count_and_their_span() {
    let site = Site::new();
    let at = site
        .recording("a")
        .append(frames("2020-06-11T14:00", 6000, 500));
    for frame in (1..5999).step_by(4) {
        zero(&site, "a.sdj", at[frame]..at[frame + 1]);
    }
    let all = report(&site, "", 3);
    let items = all["losses"].as_array().unwrap();
    assert_eq!(
        items
            .iter()
            .map(|loss| loss["frames"].as_u64().unwrap())
            .sum::<u64>(),
        1500
    );
    assert_eq!(items.last().unwrap()["to"], "2020-06-11T14:49:58.500Z");
    assert_eq!(
        losses(&site, &window("14:45", "14:45:01")),
        ["a.sdj damaged 14:45:00.500 14:45:00.500 1"]
    );
    let verdict = site.sh("sdjfs verify archive | tail -n 1").out;
    assert!(
        verdict.contains("1,500 faults affecting 1,500 frames"),
        "{verdict}"
    );
}

#[test]
fn a_report_has_gaps_up_to_its_window_and_counts_unknown_records() {
    let (site, _) = three_hours();
    site.recording("gate/16")
        .append_raw(&[unknown(50), unknown(60)].concat());
    let gate = &report(&site, &window("16:30", "17:30"), 0)["cameras"][0];
    let gap = json!({"from": "2020-06-11T16:59:50.000Z", "to": "2020-06-11T17:30:00.000Z", "seconds": 1810.0});
    assert_eq!(gate["gaps"], json!([gap]));
    assert_eq!(gate["unknown_records"], 2);
}

#[test]
fn a_package_is_not_sealed_around_a_file_that_its_sums_lack() {
    let site = Site::new();
    site.recording("a")
        .append((0..100).map(|at| Frame::sized(ms("2020-06-11T15:00") + 1000 * at, 3000)));
    let export = "sdjfs export archive out --evidence";
    site.sh(&format!("prlimit --fsize=200000 {export}"))
        .status(1);
    site.sh("mkdir out/frames/2020-06-11/14; echo other >out/frames/2020-06-11/14/other.jpg")
        .status(0);
    site.sh(export).status(1).says("SHA256SUMS would lack");
    assert!(site.path("out/INCOMPLETE.txt").exists() && !site.path("out/SHA256SUMS").exists());
    site.sh(&format!("rm -r out/frames/2020-06-11/14; {export}"))
        .status(0);
}

/// Packages of version 1 lack the originals that only a loss names.
#[test]
fn a_finished_package_is_checked_and_not_added_to_when_a_loss_names_another_file() {
    let (site, _) = three_hours();
    report(&site, "--include 'gate/*'", 0);
    site.sh("cp out/SHA256SUMS before; echo noise >archive/gate/17.sdj")
        .status(0);
    site.sh("sdjfs export archive out --evidence --include 'gate/*'")
        .status(3)
        .says("gate/17.sdj");
    site.sh("cmp before out/SHA256SUMS; test ! -e out/originals/gate/17.sdj")
        .status(0);
}

#[test]
fn a_time_that_cannot_be_told_is_said_to_be_so() {
    let site = Site::new();
    let recording = site.recording("a");
    recording.append(frames("2020-06-11T14:00:10", 2, 1000));
    overwrite(
        &recording.index,
        0,
        &LAYOUTS[0].entry(ms("2020-06-11T14:00:07"), 0),
    );
    let found = site.sh("sdjfs verify archive --json").status(3).json();
    let detail = "the header says 2020-06-11T14:00:10.000Z and the index says 2020-06-11T14:00:07.000Z, \
                  and it cannot be told which is right";
    assert_eq!(found["faults"][0]["detail"], detail);
}

#[test]
fn the_viewer_marks_what_is_lost_and_takes_an_idle_pace_for_footage() {
    let site = Site::new();
    let mut shot = frames("2020-06-11T14:00", 90, 2000);
    shot.extend(frames("2020-06-11T14:03", 57, 60_000));
    let at = site.recording("a").append(&shot);
    let info = site.sh("sdjfs info archive --json").status(0).json();
    assert_eq!(info["cameras"][0]["gap_count"], 0);
    zero(&site, "a.sdj", at[10]..at[20]);
    site.sh("sdjfs export archive out --viewer").status(3);
    let overview = site.sh("grep -rh runs out/index_files").out;
    assert!(overview.contains(r#""runs":[[0,3540000]]"#), "{overview}");
    assert!(overview.contains(r#""lost":[[20000,38000]]"#), "{overview}");
}

#[test]
fn a_lost_recording_whose_recorder_was_interrupted_spans_its_whole_hour() {
    let site = Site::new();
    let recording = site.recording("a");
    let sized =
        |start: &str| Vec::from_iter((0..5).map(|at| Frame::sized(ms(start) + 1000 * at, 100)));
    recording.append(sized("2020-06-11T14:10"));
    recording.append_raw(&[1; 700]);
    recording.append(sized("2020-06-11T14:11"));
    fs::remove_file(&recording.data).unwrap();
    assert_eq!(
        losses(&site, ""),
        ["a.stx no-data 14:00:00.000 14:59:59.999 10"]
    );
}

#[test]
fn an_index_of_which_only_the_last_entries_have_records_dates_the_rest() {
    let site = Site::new();
    let recording = site.recording("a");
    recording.append(frames("2020-06-11T14:58", 100, 1000));
    truncate(&recording.data, 100);
    let at = recording.append(frames("2020-06-11T15:05", 4, 1000));
    truncate(&recording.data, at[3] + 100);
    let lost = losses(&site, &window("14:58", "14:59"));
    assert!(
        lost[0].starts_with("a.sdj damaged 14:58:00.000"),
        "{lost:?}"
    );
}
