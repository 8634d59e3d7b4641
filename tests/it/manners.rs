//! A mount among other mounts and programs.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::*;

#[test]
fn a_driver_that_was_detached_leaves_its_successor_mounted() {
    for (options, signal) in [("", Signal::TERM), ("-o auto_unmount", Signal::KILL)] {
        let (site, shot) = small();
        let mut old = site.mount(options);
        let _held = File::open(site.mnt.join(path_of(&shot[0]))).unwrap();
        let _new = site.mount("");
        old.signal(signal);
        old.0.wait().unwrap();
        sleep(Duration::from_millis(300));
        assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
    }
}

#[test]
fn the_same_request_stacks_nothing_and_another_goes_on_top() {
    let (site, _) = small();
    let at_once = site
        .sh("for _ in 1 2 3 4; do sdjfs archive mnt --tz +01:00 --video & done; wait")
        .status(0);
    assert_eq!(
        at_once.err.matches("already mounted").count(),
        3,
        "{}",
        at_once.err
    );
    site.sh("sdjfs -o video,rw,tz=+01:00 $PWD/archive/ ./mnt")
        .status(0)
        .says("already mounted");
    assert_eq!(mounts_on(&site.mnt), 1);
    site.sh("sdjfs archive mnt --tz +02:00; ls mnt/2020-06-11/16")
        .status(0)
        .says("goes on top");
    site.sh("sdjfs archive mnt --tz +02:00 -o umask=077")
        .status(0)
        .says("goes on top");
    assert_eq!(mounts_on(&site.mnt), 3);
    site.sh("timeout --preserve-status 2 sdjfs -f archive mnt --tz +02:00 -o umask=077")
        .status(0)
        .says("on top");
    assert_eq!(mounts_on(&site.mnt), 3);
}

#[test]
fn the_background_keeps_none_of_the_callers_descriptors() {
    let (site, _) = small();
    site.sh("flock lock sdjfs archive mnt -o auto_unmount 900>&1 | cat; flock -w 5 lock ls mnt")
        .status(0);
}

#[test]
fn a_hang_up_ends_the_mount_except_under_nohup() {
    let (site, shot) = small();
    let mut driver = site.mount("");
    driver.signal(Signal::HUP);
    assert!(driver.0.wait().unwrap().success() && !is_mounted(&site.mnt));
    let driver = Driver(
        site.command("nohup")
            .args(["sdjfs", "-f", "archive", "mnt"])
            .spawn()
            .unwrap(),
    );
    assert!(eventually(10, || is_mounted(&site.mnt)));
    driver.signal(Signal::HUP);
    sleep(Duration::from_millis(300));
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
}

#[test]
fn the_word_mount_is_a_command_before_two_paths_and_a_folder_before_one() {
    let (site, _) = small();
    site.sh("mv archive mount; sdjfs mount mnt; ls mnt/2020-06-11")
        .status(0);
    site.sh("mv mount ls; sdjfs mount ls --group day other; ls other/2020-06-11/*.jpg")
        .status(0);
}

#[test]
fn an_old_kernel_has_its_opens_answered_and_keeps_its_cache() {
    let (site, shot) = small();
    let script = format!(
        "setarch --uname-2.6 sdjfs -f -vv archive mnt 2>log &
        until cat mnt/{0} >first; do sleep 0.05; done; cat mnt/{0} | cmp - first; kill $!; wait",
        path_of(&shot[0])
    );
    site.sh(&script).status(0);
    assert_eq!(fs::read(site.path("first")).unwrap(), shot[0].jpeg);
    assert_eq!(
        [" OPEN ", " READ "].map(|request| site.log().matches(request).count()),
        [2, 1]
    );
}

#[test]
fn a_folders_ctime_moves_with_its_entries_and_is_the_same_on_every_mount() {
    let site = Site::new();
    for hour in ["11T12", "11T16", "13T00"] {
        site.recording(&format!("gate/{hour}")).append(frames(
            &format!("2020-06-{hour}:00"),
            3,
            60_000,
        ));
    }
    let ctime = |folder: &str| {
        let found = site.mnt.join(folder).metadata().unwrap();
        (found.ctime(), found.ctime_nsec())
    };
    let moves = |folder: &str, change: &dyn Fn()| {
        let before = ctime(folder);
        sleep(Duration::from_millis(20));
        change();
        assert!(eventually(3, || ctime(folder) > before), "{folder}");
    };
    let add = |stem: &str, start: &str| _ = site.recording(stem).append(frames(start, 1, 0));
    let _driver = site.mount("");
    moves("gate/2020-06-11", &|| add("gate/hour", "2020-06-11T14:00"));
    moves("gate/2020-06-11/12", &|| {
        add("gate/frame", "2020-06-11T12:00:30")
    });
    moves("gate", &|| add("gate/day", "2020-06-12T00:00"));
    moves("", &|| add("yard/a", START));
    moves("gate/2020-06-11", &|| _ = site.sh("rm archive/gate/hour.*"));
    sleep(Duration::from_secs(1));
    let first = ctime("gate/2020-06-11");
    let _again = site.mount("");
    assert_eq!(ctime("gate/2020-06-11"), first);
}

#[test]
fn a_range_that_leaves_nothing_is_logged_once_with_the_cameras_span() {
    let site = Site::new();
    site.recording("gate/a").append(frames(START, 2, 1000));
    site.recording("yard/a")
        .append(frames("2021-01-01T00:00", 2, 1000));
    let _driver = site.mount("--from 2021-01-01");
    (0..2).for_each(|_| assert_eq!(names(&site.mnt).unwrap(), ["yard"]));
    let log = site.log();
    assert_eq!(log.lines().count(), 1, "{log}");
    assert!(
        log.contains("gate: the selected times leave nothing"),
        "{log}"
    );
    assert!(
        log.contains("from 2020-06-11T14:03:27.125Z to 2020-06-11T14:03:28.125Z"),
        "{log}"
    );
}

#[test]
fn a_slow_first_visit_is_explained_on_the_terminal_that_mounted() {
    let site = Site::new();
    for hour in 0..100 {
        site.recording(&format!("gate/{hour}"))
            .append([Frame::at(ms(START) + hour * HOUR)]);
    }
    let (slow, shown) = (site.path("slow"), site.path("shown"));
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, move |_, _| {
        if slow.exists() && !fs::read_to_string(&shown).unwrap().contains("sdjfs index") {
            std::thread::sleep(std::time::Duration::from_millis(500));
        }
        Ok(())
    });
    let visit = "sdjfs disk mnt; touch slow; ls mnt/gate; fusermount3 -u mnt";
    let terminal = site
        .sh(&format!(
            "script --flush --return --command '{visit}' shown </dev/null"
        ))
        .status(0)
        .out;
    assert!(
        terminal.contains("`sdjfs index` does it ahead of time"),
        "{terminal}"
    );
}
