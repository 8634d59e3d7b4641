//! The viewer's files in a mount.

use std::fs;
use std::io::Read;

use super::{listed, play, played, two_cameras};
use crate::support::*;

/// Across a change of the clocks, with equal times, a stray, motion, and two recorded zones.
fn awkward_times() -> Site {
    let site = Site::new();
    let mut shot = frames("2020-11-01T08:25", 90, 50_000);
    shot[11].ms = shot[10].ms;
    shot[30].ms = ms("2019-01-01T00:00");
    for frame in shot.iter_mut().step_by(7) {
        frame.motion = 1;
    }
    site.recording("gate/a").append(&shot);
    let mut winter = frames("2020-11-01T09:50", 20, 70_000);
    for frame in &mut winter {
        frame.zone = (480, 0);
    }
    site.recording("gate/b").append(&winter);
    site.recording("top")
        .append(frames("2020-11-01T23:59:50", 20, 1000));
    site.recording("site/yard/a")
        .append(frames("2020-11-02T06:00", 3, 1000));
    site
}

#[test]
fn the_page_has_the_frames_of_the_view_and_no_others() {
    let site = awkward_times();
    for options in [
        "",
        "--tz America/Los_Angeles --group minute",
        "--tz +05:45 --group day --clock-offset +17m",
        "--tz recorded",
        "--tz Asia/Kolkata --motion",
        "--every 2h --include 'gate/*'",
        "--from 2020-11-01T08:40 --to 2020-11-02 --daily 08:00-09:10",
    ] {
        let _driver = site.mount(&format!("--viewer {options}"));
        let expected = listed(&site, options);
        assert!(!expected.is_empty());
        assert_eq!(played(&site, "mnt"), expected, "{options}");
    }
}

#[test]
fn a_frame_that_the_index_leaves_out_is_played() {
    let (site, shot) = (Site::new(), frames(START, 9, 1000));
    let recording = site.recording("a");
    recording.append(&shot[..4]);
    recording.append_raw(&LAYOUTS[0].record(&shot[4]));
    recording.append(&shot[5..]);
    let _driver = site.mount("--viewer");
    let expected: Vec<String> = tree_of("", &shot).into_keys().collect();
    assert_eq!(played(&site, "mnt"), expected);
}

#[test]
fn mount_ls_and_export_have_the_same_files_and_only_on_request() {
    let site = two_cameras();
    let plain = {
        let _driver = site.mount("");
        site.sh("test ! -e mnt/index.html -a ! -e mnt/index_files")
            .status(0);
        read_tree(&site.mnt).unwrap()
    };
    let _driver = site.mount("--viewer");
    let mut tree = read_tree(&site.mnt).unwrap();
    site.sh(r"sdjfs export archive out --viewer
        diff -r -x SHA256SUMS -x cameras.js -I sdjfs-home mnt out
        diff <(sed s,$PWD/archive,, mnt/index_files/cameras.js) out/index_files/cameras.js
        diff <(sdjfs ls archive --viewer | sort) <(find mnt -type f -printf '%P\n' | sort)
        test $(stat -c %h mnt) = 5
        test -z $(find mnt -printf '%i\n' | sort | uniq -d)
        cd mnt/index_files
        for name in */2020-06-12 */2020-6-11 */*/16.js */x 0123456789abcdef ../gate/index.html; do
            test ! -e $name
        done")
        .status(0);
    tree.retain(|path, _| path != "index.html" && !path.starts_with("index_files/"));
    assert_tree(&tree, &plain);
}

#[test]
fn the_top_folder_and_the_list_of_cameras_enter_no_camera() {
    let site = two_cameras();
    let _driver = site.mount("--viewer");
    // A camera that has not been entered has one link.
    let links = site.sh("ls -l mnt >/dev/null
        cat mnt/index.html mnt/index_files/cameras.js >/dev/null
        stat -c %h mnt/gate mnt/yard");
    assert_eq!(links.status(0).out, "1\n1\n");
}

#[test]
fn a_script_grows_with_the_archive_and_an_open_one_stays_whole() {
    let (site, _) = small();
    let _driver = site.mount("--viewer");
    let name = site.sh("echo -n mnt/index_files/*/*/14.js").status(0).out;
    let mut open = fs::File::open(site.path(&name)).unwrap();
    let len = open.metadata().unwrap().len();

    site.recording("a")
        .append(frames("2020-06-11T14:30", 5, 1000));
    site.recording("new/a").append(frames(START, 1, 1000));
    eventually(10, || {
        let attempt = play(&site, "mnt");
        attempt.status == 0 && attempt.out.lines().count() == 26
    });
    assert_eq!(played(&site, "mnt").len(), 26);
    let mut earlier = String::new();
    open.read_to_string(&mut earlier).unwrap();
    assert!(earlier.len() as u64 == len && earlier.ends_with(");\n"));
    assert!(fs::metadata(site.path(&name)).unwrap().len() > len);
}
