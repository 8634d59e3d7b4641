//! A read error is a loss like any other, in every kind of export and listing.

use std::fs;

use fuser::Errno;

use crate::support::source::{Call, Flaky, Outage};
use crate::support::*;

const FRAMES_IN_AN_HOUR: usize = 12;

/// Three hours of one camera, seen at `disk`. The offsets are those of the records in `15.sdj`.
struct Hours {
    disk: Flaky,
    site: Site,
    shot: Vec<Frame>,
    offsets: Vec<u64>,
}

impl Hours {
    fn new() -> Self {
        let site = Site::new();
        let start = ms("2020-06-11T14:00");
        let shot = Vec::from_iter((0..36).map(|at| Frame::sized(start + 300_000 * at, 30_000)));
        let hours = shot.chunks(FRAMES_IN_AN_HOUR).zip(14..);
        let mut offsets = Vec::from_iter(
            hours.map(|(frames, hour)| site.recording(&format!("gate/{hour}")).append(frames)),
        );
        site.sh("touch -d 2021-01-01 archive/gate/*").status(0);
        let disk = Flaky::new(&site.archive, &site.path("disk"));
        Self {
            disk,
            site,
            shot,
            offsets: offsets.remove(1),
        }
    }

    /// Each kind of export must finish with status 3, name the file, and hold every frame but the `lost` ones.
    #[track_caller]
    fn check_exports(&self, lost: std::ops::Range<usize>) {
        let site = &self.site;
        let kept = Vec::from_iter(self.shot[..lost.start].iter().chain(&self.shot[lost.end..]));
        let export = |arguments: &str| {
            site.sh(&format!("sdjfs export disk {arguments} --no-catalog"))
                .status(3)
                .says("gate/15.sdj (unreadable)")
        };
        site.sh("rm -rf out case clip.*").status(0);
        export("out --video --viewer");
        export("case --evidence --mp4");
        for folder in ["out", "case/frames"] {
            let mut found = read_tree(&site.path(folder)).unwrap();
            found.retain(|path, _| path.ends_with(".jpg"));
            assert_tree(&found, &tree_of("gate", kept.iter().copied()));
        }
        assert!(
            !site.path("out/gate/2020-06-11/15.mov").exists()
                && site.path("out/gate/2020-06-11/14.mov").exists()
        );
        site.sh("for out in out case; do (cd $out; sha256sum --quiet -c SHA256SUMS); done")
            .status(0);
        let report = site.sh("cat case/report.json").json();
        assert_eq!(report["losses"][0]["kind"], "unreadable");
        assert_eq!(report["cameras"][0]["frames"], kept.len());

        export("clip.mov");
        let pictures = Vec::from_iter(kept.iter().flat_map(|frame| frame.jpeg.clone()));
        assert!(
            fs::read(site.path("clip.mov"))
                .unwrap()
                .ends_with(&pictures)
        );
        export("clip.mp4");
        let count =
            "ffprobe -v error -count_packets -show_entries stream=nb_read_packets -of csv=p=0";
        for clip in ["clip.mp4", "case/play.mp4"] {
            // The last picture is shown twice.
            assert_eq!(
                site.sh(&format!("{count} {clip}")).out.trim(),
                (kept.len() + 1).to_string()
            );
        }
    }
}

#[test]
fn a_recording_that_cannot_be_read_costs_only_its_frames() {
    let hours = Hours::new();
    for call in [Call::Open, Call::Read(0..u64::MAX)] {
        hours.disk.fail([Outage::of("gate/15.sdj", call)]);
        hours.check_exports(12..24);
        let listed = hours.site.sh("sdjfs ls disk --no-catalog").status(1);
        assert_eq!(listed.out.lines().count(), 24);
        hours
            .site
            .sh("sdjfs events disk --no-catalog")
            .status(1)
            .says("not searched");
    }
}

#[test]
fn an_error_in_the_middle_of_a_picture_costs_only_that_frame() {
    let hours = Hours::new();
    let middle = hours.offsets[5] + 15_000;
    for errno in [Errno::EIO, Errno::ESTALE] {
        let outage = Outage::of("gate/15.sdj", Call::Read(middle..middle + 1));
        hours.disk.fail([Outage {
            errno: Some(errno),
            ..outage
        }]);
        hours.check_exports(17..18);
    }
}

#[test]
fn bad_sectors_over_several_headers_cost_the_frames_that_they_touch() {
    let hours = Hours::new();
    let bad = hours.offsets[4] + 15_000..hours.offsets[6] + 15_000;
    hours
        .disk
        .fail([Outage::of("gate/15.sdj", Call::Read(bad))]);
    hours.check_exports(16..19);
}

#[test]
fn an_hour_that_cannot_be_read_is_no_gap() {
    let Hours { disk, site, .. } = &Hours::new();
    site.sh("sdjfs index disk").status(0);
    disk.fail([Outage::of("gate/15.sdj", Call::Open)]);
    let info = site
        .sh("sdjfs info disk --json")
        .status(1)
        .says("not read: footage from 2020-06-11T15:00");
    assert_eq!(info.json()["cameras"][0]["gap_count"], 0);
    // Only the search for gaps opens the hour before this selection.
    let later = site
        .sh("sdjfs info disk --json --from 2020-06-11T15:58Z")
        .status(0);
    assert_eq!(later.json()["cameras"][0]["gap_count"], 0);
}

#[test]
fn a_camera_that_cannot_be_reached_fails_each_command_that_selects_it() {
    let Hours { disk, site, .. } = &Hours::new();
    site.recording("site/door/14")
        .append(frames(START, 3, 1000));
    site.sh("ln -s /unplugged archive/shed").status(0);
    for command in [
        "ls archive",
        "events archive",
        "info archive",
        "index archive",
        "graph archive out.svg",
    ] {
        site.sh(&format!("sdjfs {command}")).status(1).says("shed");
        site.sh(&format!("sdjfs {command} --camera gate")).status(0);
    }
    site.sh("rm archive/shed").status(0);
    disk.fail([Outage::of("site", Call::List)]);
    let said = site
        .sh("sdjfs ls disk --camera site/door")
        .status(1)
        .says("could not be read");
    assert!(!said.err.contains("no camera"), "{}", said.err);
    site.sh("sdjfs export disk clip.mp4 --mask site/dor=A1")
        .status(1)
        .says("no camera");
}

#[test]
fn an_exported_viewer_forgets_what_was_unreadable_once_it_is_back() {
    let Hours { disk, site, .. } = &Hours::new();
    for (outage, option) in [
        ("gate/15.", ""),
        ("gate/15.sdj", ""),
        ("gate/15.sdj", "--every 2h"),
    ] {
        let export = format!(
            "sdjfs export disk out --viewer --no-catalog {option}; ! grep -rE 'unreadable\":[[1-9]' out/index_files"
        );
        disk.fail([Outage::of(outage, Call::Open)]);
        site.sh(&format!("rm -rf out; {export}")).status(3);
        disk.fail([]);
        site.sh(&export).status(0);
    }
}

#[test]
fn an_export_is_completed_once_the_source_is_back() {
    let Hours {
        disk, site, shot, ..
    } = &Hours::new();
    disk.fail([Outage::of("gate/15", None)]);
    site.sh("sdjfs export disk out").status(3);
    disk.fail([Outage::of("gate/15.sdj", Call::Read(100_000..100_001))]);
    site.sh("sdjfs export disk videos --video")
        .status(3)
        .says("15.mov: not written");
    disk.fail([]);
    site.sh("sdjfs export disk videos --video; sdjfs export disk out; rm out/SHA256SUMS")
        .status(0);
    assert_tree(
        &read_tree(&site.path("out")).unwrap(),
        &tree_of("gate", shot),
    );
}
