//! Archives on file servers, object stores and small machines.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::sleep;
use std::time::{Duration, SystemTime};

use crate::support::*;

#[test]
fn a_file_under_a_lease_is_waited_for() {
    /// Missing from the libc crate.
    const F_SETSIG: i32 = 10;
    let (site, shot) = small();
    let file = File::options()
        .write(true)
        .open(site.archive.join("a.sdj"))
        .unwrap();
    // SAFETY: each command takes one integer, and the descriptor is open.
    let control =
        |command: i32, value: i32| unsafe { libc::fcntl(file.as_raw_fd(), command, value) };
    // A signal that is ignored by default tells of the break.
    assert_eq!(control(F_SETSIG, libc::SIGURG), 0);
    // A lease is refused while the file is open elsewhere. A child that another test started as the file was
    // being written has it open until that child runs its program.
    assert!(eventually(10, || control(libc::F_SETLEASE, libc::F_WRLCK) == 0));
    let ls = site
        .command("sdjfs")
        .args(["ls", "archive"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    assert!(eventually(10, || control(libc::F_GETLEASE, 0) != libc::F_WRLCK));
    sleep(Duration::from_millis(200));
    control(libc::F_SETLEASE, libc::F_UNLCK);
    let done = ls.wait_with_output().unwrap();
    assert!(done.status.success());
    assert_eq!(
        String::from_utf8(done.stdout).unwrap().lines().count(),
        shot.len()
    );
}

#[test]
fn new_inode_numbers_alone_change_nothing() {
    let (site, shot) = small();
    let shift = Arc::new(AtomicU64::new(0));
    let shifted = Arc::clone(&shift);
    let _share = source::disguised(&site.archive, &site.path("share"), move |attr| {
        if attr.kind == fuser::FileType::RegularFile {
            attr.ino.0 += shifted.load(Relaxed);
        }
    });
    let _driver = site.mount_from("share", "--video -vv");
    let look = || {
        let tree = read_tree(&site.mnt).unwrap();
        assert_eq!(tree.len(), shot.len() + 1);
        let inodes: Vec<u64> = tree
            .keys()
            .map(|path| site.mnt.join(path).metadata().unwrap().ino())
            .collect();
        (inodes, site.log().matches(" READ ").count())
    };
    let (first_inodes, first_reads) = look();
    shift.store(1 << 40, Relaxed);
    for _ in 0..3 {
        sleep(Duration::from_millis(700));
        let (inodes, reads) = look();
        assert_eq!(inodes, first_inodes);
        // The kernel may drop a page whenever it likes, but a rewrite would have all of them read again.
        assert!(reads < 2 * first_reads);
    }
}

#[test]
fn a_file_of_the_same_size_and_mtime_with_other_bytes_is_a_rewrite() {
    let (site, mut shot) = small();
    let _driver = site.mount("");
    site.becomes(0, &tree_of("", &shot));
    *shot[7].jpeg.last_mut().unwrap() = 0;
    Recording::new(&site.path("new"), LAYOUTS[0]).append(&shot);
    site.sh("touch -r archive/a.sdj new.sdj; mv new.sdj archive/a.sdj")
        .status(0);
    site.becomes(11, &tree_of("", &shot));
}

#[test]
fn a_recording_appears_in_a_slow_folder_whose_times_never_change() {
    let (site, shot) = small();
    // Enough to make listing the folder slow.
    (0..20_000).for_each(|number| drop(File::create(site.archive.join(number.to_string()))));
    let _store = source::disguised(&site.archive, &site.path("store"), |attr| {
        if attr.kind == fuser::FileType::Directory {
            (attr.mtime, attr.ctime, attr.size) =
                (SystemTime::UNIX_EPOCH, SystemTime::UNIX_EPOCH, 0);
        }
    });
    let _driver = site.mount_from("store", "");
    // Until the folder's times are old enough to be believed.
    eventually(5, || names(&site.mnt).is_err());
    let later = frames("2020-06-12T00:00", 2, 1000);
    site.recording("b").append(&later);
    site.becomes(6, &tree_of("", shot.iter().chain(&later)));
}

#[test]
fn open_files_follow_a_recording_that_is_renamed() {
    let site = Site::new();
    // More recordings than the driver keeps open.
    let shot: Vec<Frame> = (0..60)
        .map(|second| Frame::sized(ms(START) + 1000 * second, 100_000))
        .collect();
    shot.iter()
        .for_each(|frame| _ = site.recording(&frame.ms.to_string()).append([frame]));
    site.sh("sdjfs export archive out --video").status(0);
    let _driver = site.mount("--video");
    let (frame, video) = (
        site.mnt.join(path_of(&shot[5])),
        format!("{FIRST_HOUR}.mov"),
    );
    let (mut open_frame, mut open_video) = (
        File::open(&frame).unwrap(),
        File::open(site.mnt.join(&video)).unwrap(),
    );
    open_video.read_exact_at(&mut [0; 100], 0).unwrap();
    site.sh("cd archive; mkdir 2020; for file in *.s??; do mv $file 2020/old-$file; done")
        .status(0);
    let read = |file: &mut File| {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).unwrap();
        bytes
    };
    assert!(read(&mut open_video) == fs::read(site.path("out").join(video)).unwrap());
    assert!(read(&mut open_frame) == shot[5].jpeg);
    assert_eq!(
        frame.metadata().unwrap().ino(),
        open_frame.metadata().unwrap().ino()
    );
    assert_eq!(site.log(), "");
}

#[test]
fn a_small_address_space_serves_larger_files() {
    let (site, shot) = (Site::new(), frames(START, 1000, 10_000));
    for part in shot.chunks(20) {
        let recording = site.recording(&part[0].ms.to_string());
        recording.append(&part[..10]);
        let (end, len) = (
            recording.data.metadata().unwrap().len(),
            (60_u32 << 20).to_le_bytes(),
        );
        recording.append_raw(&[*b"AUD0", len].concat());
        overwrite(&recording.data, end + (60 << 20) - 4, &len);
        recording.append(&part[10..]);
    }
    let _disk = source::mirror(&site.archive, &site.path("disk"), true, |_, _| Ok(()));
    let script =
        "ulimit -v 200000; for _ in 1 2 3 4 5; do test $(sdjfs ls disk | wc -l) = 1000; done
        sdjfs export disk out; sdjfs disk mnt";
    site.sh(script).status(0);
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
}

#[test]
fn a_small_address_space_refuses_what_would_not_fit() {
    let site = Site::new();
    let record = LAYOUTS[0].record(&Frame {
        jpeg: b"\xFF\xD8\xFF".to_vec(),
        ..Frame::at(ms(START))
    });
    fs::write(site.archive.join("a.sdj"), record.repeat(450_000)).unwrap();
    let limited = |command: &str| site.sh(&format!("ulimit -v 200000; sdjfs {command}"));
    limited("ls archive >/dev/null")
        .status(1)
        .says("limit on frames");
    limited("verify archive")
        .status(3)
        .says("limit of 400000 frames");

    fs::write(site.archive.join("a.sdj"), record).unwrap();
    site.sh("mkdir archive/many; cd archive/many; seq -f 'c%g' 51000 | xargs mkdir")
        .status(0);
    limited("ls archive")
        .status(1)
        .says("more than 50000 folders");
}

#[test]
fn statx_may_be_missing_or_filtered() {
    for error in ["ENOSYS", "EPERM"] {
        let (site, shot) = small();
        let script = format!(
            "strace -f -o calls -e trace=statx -e inject=statx:error={error} sh -c 'echo $$ >pid; exec sdjfs -f archive mnt' &
            until cat mnt/{} >frame; do sleep 0.05; done; kill $(cat pid); wait $!; grep INJECTED calls",
            path_of(&shot[3])
        );
        site.sh(&script).status(0);
        assert!(fs::read(site.path("frame")).unwrap() == shot[3].jpeg && !is_mounted(&site.mnt));
    }
}
