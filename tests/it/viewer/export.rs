//! The viewer in a folder that is resumed and extended, and in a package.

use super::{listed, played, two_cameras};
use crate::support::*;

/// The sums are right, and cover each file once.
#[track_caller]
fn assert_summed(site: &Site, folder: &str) {
    site.sh(&format!(
        r"cd {folder}; sha256sum --quiet --strict -c SHA256SUMS
        diff <(cut -c 67- SHA256SUMS | sort) <(find -type f ! -name SHA256SUMS -printf '%P\n' | sort)"
    ))
    .status(0);
}

#[test]
fn each_selection_adds_to_what_the_page_plays() {
    let site = two_cameras();
    let mut expected = Vec::new();
    for options in [
        "--include 'yard/*' --from 2020-06-11T14:50",
        "--include 'gate/*' --to 2020-06-11T14:10",
        "--every 20m",
    ] {
        site.sh(&format!("sdjfs export archive out --viewer {options}"))
            .status(0);
        expected.extend(listed(&site, options));
        expected.sort();
        expected.dedup();
        assert_eq!(played(&site, "out"), expected, "{options}");
        assert_summed(&site, "out");
    }
    site.sh("sdjfs export archive out --viewer --every 20m")
        .status(0)
        .says("0 files written");
}

#[test]
fn a_camera_without_a_frame_shows_its_losses_until_they_are_mended() {
    let site = two_cameras();
    let missing_of = |title: &str| {
        let script = format!(
            r#"data() {{ sed -n 's/^sdjfs(\(.*\));$/\1/p' "out/index_files/$1.js"; }}
            data "$(data cameras | jq -r '.cameras[] | select(.title == "{title}") | .key')/missing""#
        );
        site.sh(&script).status(0).json()
    };
    let export = "sdjfs export archive out --viewer --from 2020-06-11T14:10 --to 2020-06-11T14:20";
    site.sh(&format!(
        "mv archive/yard/a.sdj .; ln -s /nowhere archive/shed; {export}"
    ))
    .status(3);
    assert_eq!(missing_of("yard")["lost"].as_array().unwrap().len(), 1);
    assert_eq!(missing_of("shed")["undated_unreadable"], 1);

    site.sh(&format!("mv a.sdj archive/yard; rm archive/shed; {export}"))
        .status(0);
    assert!(missing_of("yard")["lost"].is_null());
    assert_eq!(played(&site, "out").len(), 20);
    assert_summed(&site, "out");
}

#[test]
fn an_export_without_it_gets_a_viewer_and_keeps_its_lines() {
    let site = two_cameras();
    site.sh("sdjfs export archive out; cp out/SHA256SUMS before
        sdjfs export archive out --viewer --to 2020-06-11T14:10
        chmod 640 out/SHA256SUMS; rm out/index_files/*/*/14.js
        sdjfs export archive out --viewer
        cmp before <(head -n 140 out/SHA256SUMS); test $(stat -c %a out/SHA256SUMS) = 640")
        .status(0);
    assert_eq!(played(&site, "out"), listed(&site, ""));
    assert_summed(&site, "out");
}

#[test]
fn other_times_for_the_same_frames_are_not_mixed_in() {
    let site = two_cameras();
    site.sh("sdjfs export archive out --viewer").status(0);
    site.sh("sdjfs export archive out --viewer --clock-offset +10s")
        .status(0)
        .says("the page now shows only");
    assert_eq!(played(&site, "out"), listed(&site, "--clock-offset +10s"));
    assert_summed(&site, "out");
}

#[test]
fn a_file_that_is_not_ours_or_was_altered_is_left_alone() {
    let site = two_cameras();
    site.sh("mkdir out; echo mine >out/index.html; sdjfs export archive out --viewer")
        .status(3)
        .says("a different file has this name");
    site.sh("grep -x mine out/index.html; rm out/index.html
        sed -i s/gate/door/ out/index_files/cameras.js; cp out/index_files/cameras.js altered")
        .status(0);
    site.sh("sdjfs export archive out --viewer").status(3);
    site.sh("cmp altered out/index_files/cameras.js; test -e out/index.html")
        .status(0);
}

#[test]
fn hours_that_a_filter_empties_get_no_script() {
    let site = two_cameras();
    site.sh("sdjfs export archive out --viewer --every 1d
        test $(find out/index_files -name '1*.js' | wc -l) = 6")
        .status(0);
    site.sh("sdjfs export archive clip.mov --viewer")
        .status(2)
        .says("plays a folder");
}

#[test]
fn a_package_has_it_among_its_frames_and_keeps_it_when_it_is_checked() {
    let site = two_cameras();
    site.sh("sdjfs export archive case --evidence --viewer; grep -e --viewer case/report.html")
        .status(0);
    assert_eq!(played(&site, "case/frames"), listed(&site, ""));
    assert_summed(&site, "case");

    // The archive's place is in the viewer's data, and may change.
    site.sh(
        "cp -a case before; mv archive moved; rm case/frames/index.html
        sdjfs export moved case --evidence --viewer; diff -r before case",
    )
    .status(0);
}

/// As the first version with a viewer wrote it.
#[test]
fn data_of_version_1_is_extended() {
    let (site, shot) = small();
    site.sh(r#"folder=out/index_files/7f47a6f4fd4869b8/2020-06-11; mkdir -p $folder
        cat >$folder/14.js <<'END'
// sdjfs viewer data, version 1
sdjfs({"pause":10000,"steps":[5,0],"places":[[0,{"folder":"2020-06-11/14","offset":0,"suffix":"Z"}]],"names":{"1":{"name":"2020-06-11T14-00-00.005Z_002.jpg","stray":false}},"marks":[[1,"f0",2]]});
END
        sdjfs export archive out --viewer; grep -F '[1,"f0",2]' $folder/14.js"#)
        .status(0);
    let mut expected = tree_of("", &shot);
    let earlier = Frame::at(ms("2020-06-11T14:00:00.005"));
    expected.extend(tree_of("", [&earlier, &earlier]));
    assert_eq!(played(&site, "out"), Vec::from_iter(expected.into_keys()));
}

/// Takes out of an export what the versions without events did not write.
const AS_BEFORE_EVENTS: &str = r#"find . -name summary.js -delete -o -name missing.js -delete
    find . -name '*-overview.js' -exec sed -i 's/,"events":.*/});/' {} +
    find . -name cameras.js -exec sed -i 's/"event_pause":10000,//' {} +
    find . -type f ! -name SHA256SUMS -printf '%P\0' | xargs -0 sha256sum >SHA256SUMS"#;

#[test]
fn an_export_from_before_events_gets_them_for_all_that_it_holds() {
    let site = two_cameras();
    let moving = Frame {
        motion: 1,
        ..Frame::at(ms("2020-06-12T09:00"))
    };
    site.recording("yard/b").append([moving]);
    site.sh(&format!(
        "sdjfs export archive out --viewer; cp -r out new; (cd out; {AS_BEFORE_EVENTS})
        test -z \"$(grep -rl events out/index_files)\"
        sdjfs export archive out --viewer --camera gate --to 2020-06-11T14:00
        diff -r -x SHA256SUMS -x cameras.js out new; grep -q event_pause out/index_files/cameras.js"
    ))
    .status(0);
    assert_summed(&site, "out");

    site.sh(&format!(
        "sdjfs export archive case --evidence --viewer; (cd case; {AS_BEFORE_EVENTS}); cp -r case before
        sdjfs export archive case --evidence --viewer; diff -r before case"
    ))
    .status(0);
}
