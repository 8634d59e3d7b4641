//! What cannot be read is never shown as nothing there.

mod model;

use std::fs;
use std::io::ErrorKind;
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

/// The folders of the mount that list the sign.
fn signed(site: &Site) -> Vec<String> {
    let found = site.sh(&format!(
        "cd mnt; find . -name {SIGN} -printf '%h\\n' 2>/dev/null | sort"
    ));
    found.out.lines().map(str::to_owned).collect()
}

#[track_caller]
fn assert_spared(site: &Site, tree: &Tree) {
    site.sh("rsync -a --delete mnt/ backup").status(23);
    assert_tree(&read_tree(&site.path("backup")).unwrap(), tree);
}

#[test]
fn the_sign_stands_only_where_a_name_may_be_lacking() {
    let (site, tree) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    for (prefix, call, folders) in [
        (
            "gate/2020-06-11/15.sdj",
            Call::Open,
            &["./gate/2020-06-11"][..],
        ),
        (
            "gate/2020-06-12",
            Call::List,
            &["./gate", "./gate/2020-06-11"],
        ),
        ("gate/", Call::Read(0..u64::MAX), &["./gate"]),
        ("gate", Call::Stat, &["./gate"]),
    ] {
        disk.fail([Outage::of(prefix, call)]);
        let _driver = site.mount_from("disk", "--no-catalog");
        assert_eq!(signed(&site), folders, "{prefix}");
        assert_spared(&site, &tree);
        site.sh("diff -r mnt/yard backup/yard").status(0);
        assert!(site.log().contains("--exclude 'gate/"), "{}", site.log());
    }
}

#[test]
fn a_name_that_may_be_lacking_is_an_error_until_its_footage_is_back() {
    let (site, tree) = backed_up(by_camera);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    disk.fail([Outage {
        errno: Some(Errno::ESTALE),
        ..Outage::of("gate/2020-06-11/15.sdj", None)
    }]);
    let _driver = site.mount_from("disk", "");
    let error = |path: &str| site.mnt.join(path).symlink_metadata().unwrap_err();
    assert_eq!(error("gate/2020-06-11/15").raw_os_error(), Some(libc::EIO));
    assert_eq!(
        error(&format!("gate/2020-06-11/{SIGN}")).kind(),
        ErrorKind::PermissionDenied
    );
    for path in [
        "gate/2020-06-11/.hidden",
        "gate/2020-06-12/13",
        &format!("yard/{SIGN}"),
    ] {
        assert_eq!(error(path).kind(), ErrorKind::NotFound, "{path}");
    }
    disk.fail([]);
    site.becomes(30, &tree);
}

#[test]
fn an_unreadable_index_destroyed_footage_and_what_is_excluded_give_no_sign() {
    let (site, _) = backed_up(by_camera);
    site.sh(": >archive/gate/2020-06-11/15.sdj; ln -s /unplugged archive/door")
        .status(0);
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    let _driver = site.mount("");
    assert_eq!(signed(&site), ["."]);
    let _driver = site.mount("--exclude 'door/*'");
    assert_eq!(signed(&site), [""; 0]);
    fs::remove_file(site.archive.join("door")).unwrap();
    disk.fail([
        Outage::of("yard/2020-06-11/15.stx", None),
        Outage::of("yard/2020-06-12", None),
    ]);
    let _driver = site.mount_from("disk", "--exclude 'yard/2020-06-12/*'");
    assert_eq!(signed(&site), [""; 0]);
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
            !signed(&site).is_empty()
        }));
        assert_spared(&site, &tree);
        let _again = (plug(), disk);
        site.becomes(30, &tree);
    }
}

#[test]
fn a_video_that_lacks_an_unreadable_recording_cannot_be_read() {
    let site = Site::new();
    site.recording("a")
        .append(frames("2020-06-11T14:00", 30, 60_000));
    site.recording("b")
        .append(frames("2020-06-11T14:30", 30, 60_000));
    let disk = Flaky::new(&site.archive, &site.path("disk"));
    disk.fail([Outage::of("b.sdj", Call::Open)]);
    let _driver = site.mount_from("disk", "--video");
    let video = site.mnt.join(format!("{FIRST_HOUR}.mov"));
    assert_eq!(
        fs::read(&video).unwrap_err().raw_os_error(),
        Some(libc::EIO)
    );
    assert_eq!(names(&site.mnt.join(FIRST_HOUR)).unwrap().len(), 31);
    disk.fail([]);
    assert!(eventually(30, || fs::read(&video).is_ok()));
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
