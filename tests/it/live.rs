//! Archives that change under the mount. The waits are the promised limits plus a second.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, sleep};
use std::time::Duration;

use rustix::process::Signal;

use crate::support::*;

const APPEAR: u64 = 3;
const VANISH: u64 = 11;

fn inodes(site: &Site, tree: &Tree) -> Vec<u64> {
    tree.keys()
        .map(|path| site.mnt.join(path).metadata().unwrap().ino())
        .collect()
}

#[test]
fn changes_show_through_a_share_that_sends_no_notifications() {
    let (site, shot) = (Site::new(), frames(START, 50, 1000));
    site.sh("mkdir share; bindfs --no-allow-other archive share")
        .status(0);
    let _driver = site.mount_from("share", "--allow-empty");
    assert!(names(&site.mnt).unwrap().is_empty());
    site.recording("gate/2020/06/11/a").append(&shot[..40]);
    let first = tree_of("gate", &shot[..40]);
    site.becomes(APPEAR, &first);
    let before = inodes(&site, &first);

    site.recording("gate/2020/06/11/a").append(&shot[40..]);
    let next_day = frames("2020-06-12T00:00", 3, 1000);
    site.recording("gate/2020/06/12/a").append(&next_day);
    site.becomes(APPEAR, &tree_of("gate", shot.iter().chain(&next_day)));
    assert_eq!(inodes(&site, &first), before);

    fs::remove_dir_all(site.archive.join("gate/2020/06/11")).unwrap();
    site.becomes(VANISH, &tree_of("gate", &next_day));
    assert_eq!(names(&site.mnt.join("gate")).unwrap(), ["2020-06-12"]);
}

#[test]
fn a_half_written_frame_waits_and_an_unindexed_one_shows() {
    let (site, shot) = (Site::new(), frames(START, 4200, 100));
    let recording = site.recording("a");
    recording.append(&shot[..10]);
    let rest: Vec<u8> = shot[10..]
        .iter()
        .flat_map(|frame| LAYOUTS[0].record(frame))
        .collect();
    recording.append_raw(&rest[..rest.len() - 1]);
    let _driver = site.mount("");
    assert_eq!(names(&site.mnt.join(FIRST_HOUR)).unwrap().len(), 4199);
    recording.append_raw(&rest[rest.len() - 1..]);
    assert!(eventually(APPEAR, || site
        .mnt
        .join(path_of(&shot[4199]))
        .exists()));
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
}

#[test]
fn a_recorder_at_work_is_not_logged_as_damage() {
    let site = Site::new();
    let shot = frames(START, 40, 1000);
    let half = &LAYOUTS[0].record(&shot[39])[..300];
    let behind = site.recording("index-behind/a");
    behind.append(&shot[..39]);
    behind.append_raw(half);
    truncate(&behind.index, 16 * 30 + 5);
    let ahead = site.recording("index-ahead/a");
    let at = ahead.append(&shot);
    truncate(&ahead.data, at[39] + 300);
    let unindexed = site.recording("index-empty/a");
    unindexed.append(&shot[..39]);
    truncate(&unindexed.index, 0);
    for (stem, begun) in [("index-behind/b", half), ("index-ahead/b", &[])] {
        site.recording(stem).append(&shot[..0]);
        site.recording(stem).append_raw(begun);
    }
    let _driver = site.mount("");
    assert_eq!(read_tree(&site.mnt).unwrap().len(), 3 * 39);
    assert_eq!(site.log(), "");
    site.sh("sdjfs export archive out").status(0);
}

#[test]
fn a_deleted_frame_leaves_the_kernels_caches_and_our_descriptors() {
    let (site, shot) = (Site::new(), frames(START, 6, 1000));
    site.recording("a").append(&shot[..3]);
    site.recording("b").append(&shot[3..]);
    let driver = site.mount("");
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
    // From inside the folder, so that no lookup of a parent can give the news away.
    let (folder, name) = (
        File::open(site.mnt.join(FIRST_HOUR)).unwrap(),
        path_of(&shot[0])[14..].to_owned(),
    );
    site.sh("rm archive/a.*").status(0);
    assert!(eventually(VANISH, || rustix::fs::statat(
        &folder,
        &name,
        rustix::fs::AtFlags::empty()
    )
    .is_err()));
    let holds = format!("ls -l /proc/{0}/fd/; cat /proc/{0}/maps", driver.0.id());
    assert!(eventually(60, || {
        sleep(Duration::from_secs(1));
        !site.sh(&holds).out.contains("a.sdj")
    }));
}

#[test]
fn a_replaced_recording_shows_its_new_bytes_under_the_same_names() {
    let site = Site::new();
    let same_sizes = || {
        (0..5)
            .map(|second| Frame::sized(ms(START) + 1000 * second, 100))
            .collect::<Vec<_>>()
    };
    let (first, second) = (same_sizes(), same_sizes());
    let mut third = second.clone();
    third[2] = same_sizes().remove(2);
    site.recording("a").append(&first);
    let _driver = site.mount("");
    site.becomes(0, &tree_of("", &first));
    for (shot, command) in [
        (&second, "mv new.sdj archive/a.sdj"),
        (&third, "dd if=new.sdj of=archive/a.sdj conv=notrunc"),
    ] {
        Recording::new(&site.path("new"), LAYOUTS[0]).append(shot);
        site.sh(command).status(0);
        site.becomes(VANISH, &tree_of("", shot));
    }
}

#[test]
fn shown_frames_keep_their_numbers_when_recordings_come_and_go() {
    let (site, shown, earlier) = (
        Site::new(),
        frames("2020-06-11T14:00:01", 2, 1000),
        frames("2020-06-11T14:00", 3, 1000),
    );
    site.recording("b").append(&shown);
    let _driver = site.mount("");
    site.becomes(0, &tree_of("", &shown));
    site.recording("a").append(&earlier);
    let mut both = tree_of("", shown.iter().chain(&earlier));
    site.becomes(APPEAR, &both);
    assert_eq!(site.log().matches("choose one with --include").count(), 1);
    site.sh("rm archive/b.*").status(0);
    both.retain(|path, _| !tree_of("", &shown).contains_key(path));
    site.becomes(VANISH, &both);
}

#[test]
fn truncation_under_a_reader_gives_eio_and_spares_the_rest() {
    let (site, shot) = (
        Site::new(),
        [0, 1, 2].map(|second| Frame::sized(ms(START) + 1000 * second, 300_000)),
    );
    let at = site.recording("a").append(&shot);
    let _driver = site.mount("");
    let mut files =
        [0, 1, 2].map(|frame| File::open(site.mnt.join(path_of(&shot[frame]))).unwrap());
    files[1].read_exact(&mut [0; 100]).unwrap();
    truncate(&site.archive.join("a.sdj"), at[2] - 1000);
    for file in &mut files[1..] {
        assert!(matches!(
            file.read_to_end(&mut Vec::new())
                .unwrap_err()
                .raw_os_error(),
            Some(libc::EIO | libc::ESTALE)
        ));
    }
    site.becomes(VANISH, &tree_of("", &shot[..1]));
    let mut bytes = Vec::new();
    files[0].read_to_end(&mut bytes).unwrap();
    assert_eq!(bytes, shot[0].jpeg);
}

#[test]
fn a_source_that_dies_gives_eio_and_its_frames_return_with_it() {
    let (site, shot) = (Site::new(), frames(START, 10, 1000));
    site.recording("gate/a").append(&shot);
    let share = || {
        fs::create_dir_all(site.path("share")).unwrap();
        let share = site
            .command("bindfs")
            .args(["-f", "--no-allow-other", "archive", "share"])
            .spawn()
            .unwrap();
        assert!(eventually(10, || is_mounted(&site.path("share"))));
        share
    };
    let mut first = share();
    let _driver = site.mount_from("share", "");
    let mut held = File::open(site.mnt.join("gate").join(path_of(&shot[5]))).unwrap();
    first.kill().and_then(|()| first.wait()).unwrap();

    let is_incomplete = || listing(&site.mnt).is_ok_and(|(names, _)| names == ["gate", MARKER]);
    assert!(eventually(VANISH, is_incomplete));
    sleep(Duration::from_millis(1100));
    assert_eq!(
        held.read(&mut [0; 10]).unwrap_err().raw_os_error(),
        Some(libc::EIO)
    );
    unmount(&site.path("share"));
    assert!(!eventually(1, || !is_incomplete()));

    let mut second = share();
    site.becomes(VANISH, &tree_of("gate", &shot));
    let mut bytes = Vec::new();
    held.read_to_end(&mut bytes).unwrap();
    assert_eq!(bytes, shot[5].jpeg);
    second.kill().and_then(|()| second.wait()).unwrap();
}

#[test]
fn an_idle_mount_does_not_touch_the_archive() {
    let site = Site::new();
    site.recording("gate/a").append(frames(START, 10, 1000));
    // Every request to the share, a `stat` too, is one more read call of its driver.
    let script = "mkdir share; bindfs -f --no-allow-other archive share >/dev/null 2>&1 & share=$!
        until test -d share/gate; do sleep 0.1; done
        requests() { awk '/syscr/ { print $2 }' /proc/$share/io; }
        sdjfs share mnt; start=$(requests)
        cat mnt/gate/*/*/* >/dev/null; sleep 2
        used=$(requests); sleep 6
        test $used -gt $start; test $(requests) = $used";
    site.sh(script).status(0);
}

#[test]
fn a_killed_driver_leaves_no_reader_hanging_and_its_mountpoint_is_recovered() {
    let (site, shot) = (Site::new(), frames(START, 3000, 1000));
    site.recording("a").append(&shot);
    let mut driver = site.mount("");
    thread::scope(|scope| {
        let reader = scope.spawn(|| read_tree(&site.mnt).is_ok());
        sleep(Duration::from_millis(100));
        driver.signal(Signal::KILL);
        driver.0.wait().unwrap();
        reader.join().unwrap();
    });
    site.sh("sdjfs archive mnt")
        .status(0)
        .says("removed the mount of a driver that had died");
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
}

#[test]
fn readers_see_only_right_bytes_while_the_recorder_rolls_and_deletes() {
    const EACH: usize = 150;
    let (site, shot) = (
        Site::new(),
        frames("2020-06-11T22:00", 6 * EACH as i64, HOUR / EACH as i64),
    );
    let (truth, done, inodes) = (
        tree_of("", &shot),
        AtomicBool::new(false),
        Mutex::new(HashMap::new()),
    );
    site.recording("h0").append(&shot[..1]);
    let _driver = site.mount("");
    let read_hour = |folder: String| {
        let listed = names(&site.mnt.join(&folder)).unwrap_or_default();
        let paths: Vec<String> = listed
            .iter()
            .map(|name| format!("{folder}/{name}"))
            .collect();
        let expected = truth
            .keys()
            .filter(|path| path.starts_with(&folder))
            .take(paths.len());
        assert!(expected.eq(&paths), "a listing repeats or skips: {paths:?}");
        for path in paths {
            let Ok(mut file) = File::open(site.mnt.join(&path)) else {
                continue;
            };
            let mut bytes = Vec::new();
            if let (Ok(_), Ok(metadata)) = (file.read_to_end(&mut bytes), file.metadata()) {
                assert!(truth[&path] == Some(bytes), "{path}");
                assert_eq!(
                    *inodes.lock().unwrap().entry(path).or_insert(metadata.ino()),
                    metadata.ino()
                );
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    shot.iter()
                        .step_by(EACH)
                        .for_each(|first| read_hour(path_of(first)[..13].to_owned()));
                    sleep(Duration::from_millis(20));
                }
            });
        }
        for (number, frame) in shot.iter().enumerate().skip(1) {
            site.recording(&format!("h{}", number / EACH))
                .append([frame]);
            if number % EACH == 0 && number >= 3 * EACH {
                let old = site.recording(&format!("h{}", number / EACH - 3));
                fs::remove_file(old.data)
                    .and_then(|()| fs::remove_file(old.index))
                    .unwrap();
            }
            sleep(Duration::from_millis(8));
        }
        done.store(true, Relaxed);
    });
    site.becomes(VANISH, &tree_of("", &shot[3 * EACH..]));
    let seen: HashSet<u64> = inodes.into_inner().unwrap().into_values().collect();
    assert!(
        seen.len() > 2 * EACH,
        "the readers saw only {} frames",
        seen.len()
    );
}
