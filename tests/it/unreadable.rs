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
fn an_export_is_completed_once_the_source_is_back() {
    let Hours {
        disk, site, shot, ..
    } = &Hours::new();
    disk.fail([Outage::of("gate/15", None)]);
    site.sh("sdjfs export disk out").status(3);
    disk.fail([]);
    site.sh("sdjfs export disk out; rm out/SHA256SUMS")
        .status(0);
    assert_tree(
        &read_tree(&site.path("out")).unwrap(),
        &tree_of("gate", shot),
    );
}
