//! What cannot be read is never shown as nothing there.

mod model;

use std::ffi::OsStr;
use std::fs;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::process::Stdio;
use std::time::SystemTime;

use fuser::Errno;

use crate::support::source::{Call, Flaky, Outage};
use crate::support::*;

/// Two cameras with three hours on each of two days, and a copy of their frames in `backup`.
fn backed_up(stem: fn(&str, &str, u32) -> String) -> (Site, Tree) {
    let (site, mut tree) = (Site::new(), Tree::new());
    for camera in ["gate", "yard"] {
        for day in ["2020-06-11", "2020-06-12"] {
            for hour in 14..17 {
                let shot = frames(&format!("{day}T{hour}:00"), 12, 300_000);
                site.recording(&stem(camera, day, hour)).append(&shot);
                tree.extend(tree_of(camera, &shot));
            }
        }
    }
    site.sh("find archive -exec touch -d 2021-01-01 {} +; sdjfs export archive backup --no-catalog; rm backup/SHA256SUMS").status(0);
    (site, tree)
}

fn by_camera(camera: &str, day: &str, hour: u32) -> String {
    format!("{camera}/{day}/{hour}")
}

/// The folders of the mount whose listings end with an error, and those that fail to open.
fn failing(site: &Site) -> [Vec<String>; 2] {
    let (mut incomplete, mut closed) = (Vec::new(), Vec::new());
    let mut pending = vec![".".to_owned()];
    while let Some(folder) = pending.pop() {
        let (mut names, has_failed) = match listing(&site.mnt.join(&folder)) {
            Ok(listed) => listed,
            Err(error) => {
                assert_eq!(error.raw_os_error(), Some(libc::EIO), "{folder}");
                closed.push(folder);
                continue;
            }
        };
        assert_eq!(
            names.pop_if(|last| last == MARKER).is_some(),
            has_failed,
            "{folder}"
        );
        let below = names.iter().rev().map(|name| format!("{folder}/{name}"));
        pending.extend(below.filter(|path| site.mnt.join(path).is_dir()));
        incomplete.extend(has_failed.then_some(folder));
    }
    [incomplete, closed]
}

#[track_caller]
fn assert_spared(site: &Site, tree: &Tree) {
    for filter in [
        "",
        "--include '*/' --include '*.jpg' --exclude '*'",
        "--exclude 'unreadable*'",
    ] {
        site.sh(&format!("rsync -a --delete {filter} mnt/ backup"))
            .status(23);
        assert_tree(&read_tree(&site.path("backup")).unwrap(), tree);
    }
}

#[test]
fn known_names_stay_listed_and_only_a_folder_that_may_lack_one_ends_with_an_error() {
    let (site, tree) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    let (day, hour) = ("./gate/2020-06-11", "./gate/2020-06-11/15");
    for (prefix, call, incomplete, closed) in [
        ("gate/2020-06-11/15.sdj", Call::Open, &[][..], &[hour][..]),
        ("gate/2020-06-11/15.sdj", Call::Stat, &[], &[hour]),
        (
            "gate/2020-06-11/15.",
            Call::Open,
            &["./gate", day, "./gate/2020-06-12"],
            &[],
        ),
        ("gate/2020-06-12", Call::List, &["./gate", day], &[]),
        ("gate/", Call::Read(0..u64::MAX), &[], &["./gate"]),
        ("gate", Call::Stat, &[], &["./gate"]),
    ] {
        disk.fail([Outage::of(prefix, call)]);
        let _driver = site.mount_from("disk", "--no-catalog");
        assert_eq!(failing(&site), [incomplete, closed], "{prefix}");
        assert_spared(&site, &tree);
        site.sh("diff -r mnt/yard backup/yard").status(0);
        assert!(
            site.log().contains("--exclude ") && !site.log().contains("without its .sdj"),
            "{}",
            site.log()
        );
    }
}

#[test]
fn under_recorded_zones_an_unreadable_hour_has_no_name_and_is_still_not_deleted() {
    let (site, _) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    site.sh("sdjfs index disk").status(0);
    let _driver = site.mount_from("disk", "--tz recorded");
    site.sh("rm -r backup; sdjfs export archive backup --tz recorded; rm backup/SHA256SUMS; ls mnt/gate/*").status(0);
    let tree = read_tree(&site.path("backup")).unwrap();
    disk.fail([
        Outage::of("gate/2020-06-11/15.sdj", Call::Open),
        Outage::of("gate/2020-06-12/", Call::Open),
    ]);
    assert_spared(&site, &tree);
}

#[test]
fn a_name_that_may_be_lacking_is_an_error_until_its_footage_is_back() {
    let (site, tree) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    disk.fail([Outage {
        errno: Some(Errno::ESTALE),
        ..Outage::of("gate/2020-06-11/15.", None)
    }]);
    let _driver = site.mount_from("disk", "");
    let error = |path: &str| site.mnt.join(path).symlink_metadata().unwrap_err();
    assert_eq!(error("gate/2020-06-11/15").raw_os_error(), Some(libc::EIO));
    let marker = site.mnt.join("gate/2020-06-11").join(MARKER);
    assert!(marker.is_dir());
    assert_eq!(
        fs::read_dir(marker).unwrap_err().raw_os_error(),
        Some(libc::EIO)
    );
    for path in [
        "gate/2020-06-11/.hidden",
        "gate/2020-06-12/14/a.jpg",
        &format!("yard/{MARKER}"),
    ] {
        assert_eq!(error(path).kind(), ErrorKind::NotFound, "{path}");
    }
    disk.fail([]);
    site.becomes(30, &tree);
}

#[test]
fn an_unreadable_index_destroyed_footage_and_what_is_excluded_fail_no_folder() {
    let (site, _) = backed_up(by_camera);
    site.sh(": >archive/gate/2020-06-11/15.sdj; ln -s /unplugged archive/door")
        .status(0);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    let _driver = site.mount("");
    assert_eq!(failing(&site), [&[][..], &["./door"]]);
    let _driver = site.mount("--exclude 'door/*'");
    assert_eq!(failing(&site), [[""; 0]; 2]);
    fs::remove_file(site.archive.join("door")).unwrap();
    disk.fail([
        Outage::of("yard/2020-06-11/15.stx", None),
        Outage::of("yard/2020-06-12", None),
    ]);
    let _driver = site.mount_from("disk", "--exclude 'yard/2020-06-12/*'");
    assert_eq!(failing(&site), [[""; 0]; 2]);
}

#[test]
fn the_option_that_the_log_suggests_can_be_pasted() {
    let (site, _) = small();
    let names: [&[u8]; 7] = [
        b"Gate [north]",
        b"a{b*",
        b"-x",
        br"a\b",
        b"caf\xE9",
        "a\u{202e}b".as_bytes(),
        b"x'; touch ran; echo '",
    ];
    for name in names {
        let link = site.archive.join(OsStr::from_bytes(name));
        std::os::unix::fs::symlink("/unplugged", &link).unwrap();
        let _driver = site.mount("");
        site.sh("ls -R mnt").status(1);
        let log = site.log();
        let option = log
            .split_once("mount with ")
            .unwrap()
            .1
            .lines()
            .next()
            .unwrap();
        assert_eq!(
            site.sh(&format!("sdjfs ls archive {option}")).status(0).err,
            "",
            "{option}"
        );
        assert!(!site.path("ran").exists() && !log.contains('\u{202e}'));
        fs::remove_file(link).unwrap();
    }
}

#[test]
fn a_mirror_through_rclone_loses_nothing() {
    let (site, tree) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    for outage in [
        Outage::of("gate/2020-06-11/15.sdj", Call::Open),
        Outage::of("gate/2020-06-12", Call::List),
    ] {
        disk.fail([outage]);
        let _driver = site.mount_from("disk", "--no-catalog");
        assert_ne!(
            site.sh("rclone sync --config '' --retries 1 --include '*.jpg' mnt backup")
                .status,
            0
        );
        assert_tree(&read_tree(&site.path("backup")).unwrap(), &tree);
    }
}

#[test]
fn a_date_folder_above_the_cameras_counts_for_each_of_them() {
    let (site, tree) = backed_up(|camera, day, hour| format!("{day}/{camera}/{hour}"));
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    disk.fail([Outage::of("2020-06-12", Call::List)]);
    let _driver = site.mount_from("disk", "");
    assert_spared(&site, &tree);
    disk.fail([]);
    site.becomes(30, &tree);
}

#[test]
fn a_disk_that_is_unmounted_is_not_an_empty_folder() {
    // The archive itself, a camera's own disk, and one behind a link, also with the footage in a folder on it.
    for (source, point, link) in [
        ("archive", "site", ""),
        ("archive/gate", "site/gate", ""),
        ("archive/gate", "usb", "../usb"),
        ("archive", "usb", "../usb/gate"),
    ] {
        let (site, tree) = backed_up(by_camera);
        site.sh("mkdir site; cp -a archive/yard site").status(0);
        if !link.is_empty() {
            std::os::unix::fs::symlink(link, site.path("site/gate")).unwrap();
        }
        let plug = || Flaky::new(&site.path(source), &site.path(point));
        let disk = plug();
        let _driver = site.mount_from("site", "");
        site.becomes(0, &tree);
        unmount(&site.path(point));
        assert!(eventually(11, || {
            site.sh("rsync -a --delete mnt/ backup");
            failing(&site) != [[""; 0]; 2]
        }));
        assert_spared(&site, &tree);
        let _again = (plug(), disk);
        site.becomes(30, &tree);
    }
}

#[test]
fn a_generated_file_is_whole_or_fails_and_no_failure_outlasts_its_cause() {
    let site = Site::new();
    for (name, start) in [("a", "14:00"), ("b", "14:30")] {
        let start = ms(&format!("2020-06-11T{start}"));
        site.recording(name)
            .append((0..30).map(|at| Frame::sized(start + 60_000 * at, 20_000)));
    }
    site.sh("touch -d 2021-01-01 archive/*").status(0);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    let mount = || site.mount_from("disk", "--video --viewer --no-catalog");
    let video = site.mnt.join(format!("{FIRST_HOUR}.mov"));
    let whole = {
        let _driver = mount();
        read_tree(&site.mnt).unwrap()
    };
    for outage in [
        Outage::of("", None),
        Outage::of("b.sdj", Call::Open),
        Outage::of("b.sdj", Call::Read(0..u64::MAX)),
        Outage::of("b.sdj", Call::Read(200_000..300_000)),
    ] {
        let _driver = mount();
        site.sh("rm -rf copy; ls mnt/2020-06-11").status(0);
        disk.fail([outage.clone()]);
        site.sh("rsync -a mnt/ copy").status(23);
        assert!(video.is_file() && !site.path(&format!("copy/{FIRST_HOUR}.mov")).exists());
        assert_eq!(
            fs::read(&video).unwrap_err().raw_os_error(),
            Some(libc::EIO)
        );
        disk.fail([]);
        eventually(30, || {
            site.sh("rsync -a --delete mnt/ copy").status == 0
                && read_tree(&site.path("copy")).unwrap() == whole
        });
        assert_tree(&read_tree(&site.path("copy")).unwrap(), &whole);
    }
}

#[test]
fn a_frame_whose_header_cannot_be_read_has_its_true_size() {
    let site = Site::new();
    let shot = Vec::from_iter((0..20).map(|at| Frame::sized(ms(START) + 1000 * at, 20_000)));
    let header = site.recording("a").append(&shot)[9];
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    for option in ["", "--exif"] {
        let size = || {
            let _driver = site.mount_from("disk", &format!("--no-catalog {option}"));
            site.mnt.join(path_of(&shot[9])).metadata().unwrap().len()
        };
        let true_size = size();
        disk.fail([Outage::of("a.sdj", Call::Read(header..header + 1))]);
        assert_eq!(size(), true_size);
        disk.fail([]);
    }
}

#[test]
fn a_camera_that_hangs_holds_up_no_other_and_no_signal() {
    let (site, tree) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    let mut driver = site.mount_from("disk", "");
    site.sh("ls -lR mnt").status(0);
    disk.fail([Outage {
        errno: None,
        ..Outage::of("gate/", Call::Read(0..u64::MAX))
    }]);
    let cat = |path: &String| {
        site.command("cat")
            .arg(site.mnt.join(path))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let mut readers = Vec::from_iter(tree.keys().take(4).map(cat));
    site.sh("diff -r mnt/yard backup/yard").status(0);

    // These are more than there are threads to serve them.
    readers.extend(tree.keys().skip(4).take(30).map(cat));
    assert!(eventually(10, || disk.hanging() >= 12));
    driver.signal(rustix::process::Signal::TERM);
    assert!(eventually(10, || !is_mounted(&site.mnt)));
    // The kernel lets a process go only once a FUSE source has answered the reads that it has taken.
    disk.fail([]);
    assert!(driver.0.wait().unwrap().success());
    readers.iter_mut().for_each(|reader| _ = reader.wait());
}

#[test]
fn another_disk_with_the_same_names_sizes_and_times_gets_its_own_answers() {
    let site = Site::new();
    for (folder, start) in [("one", "2020-06-11T14:00"), ("other", "2020-07-01T09:00")] {
        let shot = (0..20).map(|at| Frame::sized(ms(start) + 1000 * at, 100));
        Recording::new(&site.path(folder).join("a"), LAYOUTS[0]).append(shot);
    }
    for (folder, day) in [
        ("one", "2020-06-11"),
        ("other", "2020-07-01"),
        ("one", "2020-06-11"),
    ] {
        let _disk = source::disguised(&site.path(folder), &site.path("disk"), |attr| {
            (attr.mtime, attr.ctime) = (SystemTime::UNIX_EPOCH, SystemTime::UNIX_EPOCH);
        });
        let listed = site.sh(&format!(
            "sdjfs ls disk --from {day} --to '{day} 23:00'; sdjfs index disk"
        ));
        assert_eq!(listed.status(0).out.lines().count(), 20, "{folder}");
    }
}

#[test]
fn a_share_that_is_not_mounted_is_the_first_advice() {
    let said = Site::new().sh("sdjfs ls archive").status(1).err;
    assert!(said.find("mount it first").unwrap() < said.find("recover").unwrap());
}
