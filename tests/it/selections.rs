//! Selection folders, and `--group none`. `model.rs` checks which frames they hold.

use std::fs::{self, File};

use crate::support::*;

/// A frame every ten seconds from 14:50. Every seventh has motion in C2.
fn gate() -> (Site, Vec<Frame>) {
    let (site, mut shot) = (Site::new(), frames("2020-06-11T14:50", 120, 10_000));
    shot.iter_mut()
        .step_by(7)
        .for_each(|frame| frame.motion = 1 << 18);
    site.recording("gate/a").append(&shot);
    (site, shot)
}

#[test]
fn a_name_may_be_spelled_for_windows_and_is_in_the_mounts_zone() {
    let (site, _) = gate();
    let _driver = site.mount("--tz +02:00");
    let found = site
        .sh("cd mnt/@region=B1-C2,from=2020-06-11T16-51,to=2020-06-11T14-53Z,group=none; ls gate")
        .status(0);
    assert_eq!(
        found.out,
        "2020-06-11T16-51-10.000+0200.jpg\n2020-06-11T16-52-20.000+0200.jpg\n"
    );
    assert_eq!(names(&site.mnt).unwrap(), ["gate"]);
}

#[test]
fn a_name_that_is_no_selection_is_not_found_and_the_log_says_why() {
    let (site, shot) = gate();
    site.recording("@motion/a").append(&shot[..1]);
    let _driver = site.mount("");
    for name in [
        "@",
        "@camera=gate",
        "@tz=local",
        "@every=often",
        "@from=yesterday",
        "@to=1 hour ago",
        "gate/@motion",
        "@every=1m/@every=1h",
    ] {
        assert!(!site.mnt.join(name).try_exists().unwrap(), "{name}");
    }
    for why in ["any of motion, region", "would change its meaning", "often"] {
        assert!(site.log().contains(why), "{why}: {}", site.log());
    }
    assert_tree(
        &read_tree(&site.mnt.join("@motion")).unwrap(),
        &tree_of("", &shot[..1]),
    );
    site.sh("sdjfs ls mnt/gate")
        .status(1)
        .says(&format!("its archive, {}", site.archive.display()))
        .says("mnt/@motion");
}

#[test]
fn it_has_videos_of_its_own_frames_and_no_viewer_and_follows_the_recorder() {
    let (site, _) = gate();
    let _driver = site.mount("--video --viewer");
    site.sh(
        "sdjfs export archive out --video --motion; diff -r -x SHA256SUMS out mnt/@motion
        ! cmp -s {out,mnt}/gate/2020-06-11/14.mov
        test $(ls mnt/@group=none/gate | wc -l) = 120",
    )
    .status(0);
    let new = Frame {
        motion: 1,
        ..Frame::at(ms("2020-06-11T16:00"))
    };
    site.recording("gate/b").append([&new]);
    assert!(eventually(10, || site
        .mnt
        .join("@motion/gate")
        .join(path_of(&new))
        .exists()));
}

#[test]
fn one_that_is_open_outlasts_thousands_of_others() {
    let (site, _) = gate();
    let _driver = site.mount("");
    let held = File::open(site.mnt.join("@motion/gate")).unwrap();
    for seconds in 1..1500 {
        assert!(site.mnt.join(format!("@every={seconds}s/gate")).exists());
    }
    let hour = format!(
        "/proc/self/fd/{}/{FIRST_HOUR}",
        std::os::fd::AsRawFd::as_raw_fd(&held)
    );
    assert_eq!(names(hour.as_ref()).unwrap().len(), 9);
    assert_eq!(
        names(&site.mnt.join("@every=1s/gate")).unwrap(),
        ["2020-06-11"]
    );
}

#[test]
fn one_folder_holds_equal_outliers_of_different_days_and_the_cameras_below() {
    let site = Site::new();
    let mut all = Vec::new();
    for day in ["11", "14"] {
        let mut shot = frames(&format!("2020-06-{day}T14:00"), 5, 1000);
        shot[2].ms = ms("2001-01-01T00:00");
        site.recording(day).append(&shot);
        all.extend(shot);
    }
    let flat = |tree: Tree, camera: &str| {
        tree.into_iter()
            .map(|(path, bytes)| {
                (
                    format!("{camera}{}", path.rsplit('/').next().unwrap()),
                    bytes,
                )
            })
            .collect::<Tree>()
    };
    let mut expected = flat(tree_of("", &all), "");
    site.recording("shed/a").append(&all[..1]);
    expected.extend(flat(tree_of("", &all[..1]), "shed/"));
    site.expect("--group none --video", &expected);
    site.sh("sdjfs export archive out --group none --video; sdjfs export archive out --group none")
        .status(0);
    site.sh("sdjfs export archive out")
        .status(1)
        .says("--group none");
    fs::remove_file(site.path("out/SHA256SUMS")).unwrap();
    assert_tree(&read_tree(&site.path("out")).unwrap(), &expected);
    site.sh("sdjfs export archive page --group none --viewer; sdjfs export archive page --group none --viewer; grep -r '\"folder\":\"\\.\"' page").status(0);
    site.sh("sdjfs export archive clip.mov --camera .")
        .status(0)
        .says("--fps");
}
