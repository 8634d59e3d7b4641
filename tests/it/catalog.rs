//! The catalog saves reading, and changes no result.

mod any_state;
mod places;

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, SystemTime};

use fastrand::Rng;

use crate::reads::Watched;
use crate::support::*;
use crate::system::as_root;

/// An mtime in 2020: nothing writes to such a file any more.
const LAST_WRITTEN: Duration = Duration::from_secs(1_600_000_000);

/// The reads that make sure that an archive, or a camera, has a recording, and that the catalog knows this disk.
const FIRST_LOOK: usize = 4;

/// All files and folders below `folder`, if it exists.
fn paths_below(folder: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for name in names(folder).unwrap_or_default() {
        let path = folder.join(name);
        paths.push(path.clone());
        if path.is_dir() {
            paths.extend(paths_below(&path));
        }
    }
    paths
}

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut paths = paths_below(folder);
    paths.retain(|path| path.is_file());
    paths
}

/// Dates the archive's files long ago. Those that are so already keep their ctime.
fn settle(site: &Site) {
    let long_ago = SystemTime::UNIX_EPOCH + LAST_WRITTEN;
    for path in files_below(&site.archive) {
        let file = File::open(path).unwrap();
        if file.metadata().unwrap().modified().unwrap() != long_ago {
            file.set_modified(long_ago).unwrap();
        }
    }
}

fn catalog_len(site: &Site) -> u64 {
    files_below(&site.catalog())
        .iter()
        .map(|path| path.metadata().unwrap().len())
        .sum()
}

/// Frames a second apart, so many hours after 14:00. Every tenth has motion.
fn shoot(hours_later: i64, count: i64, filler: usize) -> Vec<Frame> {
    let start = ms("2020-06-11T14:00") + hours_later * HOUR;
    let frame = |number: i64| Frame {
        motion: u128::from(number % 10 == 7),
        ..Frame::sized(start + 1000 * number, filler + number as usize % 50)
    };
    (0..count).map(frame).collect()
}

/// Two cameras of three settled recordings, and their tree.
fn two_cameras() -> (Site, Tree) {
    let site = Site::new();
    let mut tree = Tree::new();
    for camera in ["gate", "yard"] {
        for hour in 0..3 {
            let shot = shoot(hour, 30, 300);
            site.recording(&format!("{camera}/h{hour}")).append(&shot);
            tree.extend(tree_of(camera, &shot));
        }
    }
    settle(&site);
    (site, tree)
}

/// Every fact that the catalog keeps of a frame, as `ls` prints it.
fn rows(site: &Site, arguments: &str) -> String {
    let command = format!("sdjfs ls --format jsonl {arguments}");
    site.sh(&command).status(0).out
}

/// One recording with an unknown record in it, behind a disk that notes each read.
struct WatchedHour {
    disk: Watched,
    headers: Vec<u64>,
    site: Site,
}

/// What a user does on a mount.
#[derive(Clone, Copy, Debug)]
enum Work {
    EnterCamera,
    ListWithSizes,
    SearchMotion,
    OpenVideo,
}

const WORKS: [Work; 4] = [
    Work::EnterCamera,
    Work::ListWithSizes,
    Work::SearchMotion,
    Work::OpenVideo,
];

impl WatchedHour {
    /// So many that the first page of the video holds nothing but tables.
    const FRAMES: usize = 1500;

    fn just_written() -> Self {
        let site = Site::new();
        let shot = shoot(0, Self::FRAMES as i64, 8000);
        let (before, behind) = shot.split_at(Self::FRAMES / 2);
        let recording = site.recording("gate/a");
        let mut headers = recording.append(before);
        recording.append_raw(&unknown(40));
        headers.extend(recording.append(behind));
        Self {
            disk: Watched::new(&site, false, Duration::ZERO),
            headers,
            site,
        }
    }

    fn settled() -> Self {
        let hour = Self::just_written();
        settle(&hour.site);
        hour
    }

    fn headers_read(&self) -> usize {
        self.disk.count_read("gate/a.sdj", &self.headers)
    }

    /// Runs a command, and notes only its reads.
    fn run(&self, command: &str) -> Output {
        self.disk.forget();
        self.site.sh(command).status(0)
    }

    /// Does the work on a new mount, and notes only its reads.
    fn perform(&self, work: Work) {
        let options = match work {
            Work::EnterCamera | Work::ListWithSizes => "",
            Work::SearchMotion => "--motion",
            Work::OpenVideo => "--video",
        };
        let _driver = self.site.mount_from("disk", options);
        self.disk.forget();
        let camera = self.site.mnt.join("gate");
        let hour = camera.join(FIRST_HOUR);
        match work {
            Work::EnterCamera => assert_eq!(names(&camera).unwrap(), ["2020-06-11"]),
            Work::ListWithSizes => {
                let listing = self.run(&format!("ls -l mnt/gate/{FIRST_HOUR}")).out;
                assert_eq!(listing.matches(".jpg").count(), Self::FRAMES);
            }
            Work::SearchMotion => assert_eq!(names(&hour).unwrap().len(), Self::FRAMES / 10),
            Work::OpenVideo => {
                let mut video = File::open(hour.with_extension("mov")).unwrap();
                rustix::fs::fadvise(&video, 0, None, rustix::fs::Advice::Random).unwrap();
                video.read_exact(&mut [0; 1024]).unwrap();
            }
        }
    }

    fn expect_no_headers_for(&self, work: Work) {
        self.perform(work);
        match work {
            // A video needs the width and height of a picture, and its first frames may be fetched ahead.
            Work::OpenVideo => {
                let read = self.headers_read();
                assert!(read < Self::FRAMES / 3, "{work:?} read {read} headers");
            }
            _ => assert!(self.disk.of("sdj").0 <= FIRST_LOOK, "{work:?}"),
        }
    }
}

#[test]
fn after_index_no_header_is_read() {
    let hour = WatchedHour::settled();
    hour.run("sdjfs index disk");
    for work in WORKS {
        hour.expect_no_headers_for(work);
    }
    for command in ["sdjfs ls disk --motion", "sdjfs index disk"] {
        hour.run(command);
        let (reads, _) = hour.disk.of("sdj");
        assert!(reads <= FIRST_LOOK, "{command}: {reads} reads");
        assert!(hour.headers_read() < WatchedHour::FRAMES / 10, "{command}");
    }
}

#[test]
fn after_a_first_use_no_header_is_read() {
    let hour = WatchedHour::settled();
    for work in WORKS {
        _ = fs::remove_dir_all(hour.site.catalog());
        hour.perform(work);
        assert!(hour.headers_read() > 0, "{work:?}");
        hour.expect_no_headers_for(work);
    }
}

#[test]
fn verify_and_no_catalog_neither_write_nor_read_one() {
    let hour = WatchedHour::settled();
    let commands = ["sdjfs verify disk", "sdjfs ls disk --motion --no-catalog"];
    for command in commands {
        hour.run(command);
        assert!(!hour.site.catalog().exists(), "{command}");
    }
    hour.run("sdjfs index disk");
    for command in commands {
        hour.run(command);
        assert_eq!(hour.headers_read(), WatchedHour::FRAMES, "{command}");
    }
}

#[test]
fn a_file_just_written_is_not_stored() {
    let hour = WatchedHour::just_written();
    for fresh in ["a.sdj", "a.stx"] {
        settle(&hour.site);
        hour.run(&format!("touch archive/gate/{fresh}; sdjfs index disk"));
        hour.run("sdjfs ls disk --motion");
        assert_eq!(hour.headers_read(), WatchedHour::FRAMES, "{fresh}");
    }
}

#[test]
fn what_was_read_under_layout_or_no_index_is_not_stored() {
    let hour = WatchedHour::settled();
    for option in ["--layout t32-pack8", "--no-index"] {
        _ = fs::remove_dir_all(hour.site.catalog());
        hour.run(&format!("sdjfs ls disk --motion {option}"));
        hour.run("sdjfs ls disk --motion");
        assert_eq!(hour.headers_read(), WatchedHour::FRAMES, "{option}");
    }
}

#[test]
fn a_failure_to_read_is_not_stored() {
    let site = Site::new();
    let shot = shoot(0, 60, 3000);
    let at = site.recording("indexed/a").append(&shot);
    site.recording("walked/a").append(&shot);
    fs::remove_file(site.archive.join("walked/a.stx")).unwrap();
    settle(&site);
    let expected = rows(&site, "archive --no-catalog");

    let bad_places: [(&str, Range<u64>); 5] = [
        ("a.sdj", 0..at[3]),
        ("a.sdj", at[25]..at[30]),
        ("a.sdj", at[56]..u64::MAX),
        ("a.sdj", 0..u64::MAX),
        ("a.stx", 0..u64::MAX),
    ];
    for (file, bad) in bad_places {
        let case = format!("{file} at {bad:?}");
        let is_mended = Arc::new(AtomicBool::new(false));
        let works = Arc::clone(&is_mended);
        let point = site.path("disk");
        let _disk = source::mirror(&site.archive, &point, false, move |path, bytes| {
            let is_hit = path.ends_with(file) && bytes.start < bad.end && bad.start < bytes.end;
            if is_hit && !works.load(SeqCst) {
                return Err(fuser::Errno::EIO);
            }
            Ok(())
        });
        _ = fs::remove_dir_all(site.catalog());
        site.sh("sdjfs ls disk --motion");
        site.sh("sdjfs index disk");
        is_mended.store(true, SeqCst);
        assert_eq!(rows(&site, "disk"), expected, "{case}");
    }
}

#[test]
fn only_its_owner_may_read_it() {
    let (site, tree) = two_cameras();
    let expect_private = |folder: &Path| {
        assert!(!files_below(folder).is_empty());
        for path in paths_below(folder).into_iter().chain([folder.to_owned()]) {
            let expected = if path.is_dir() { 0o700 } else { 0o600 };
            let mode = path.metadata().unwrap().mode() & 0o7777;
            assert_eq!(mode, expected, "{path:?} has mode {mode:o}");
        }
    };
    site.sh("umask 0; sdjfs index archive --catalog elsewhere")
        .status(0);
    expect_private(&site.path("elsewhere"));
    assert!(!site.catalog().exists());

    // Some of its files exist only while it is open.
    site.sh("umask 0; sdjfs index archive; sdjfs archive mnt")
        .status(0);
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree);
    expect_private(&site.catalog());
}

#[test]
fn it_holds_no_picture() {
    const PIECE: usize = 12;
    const FILLER: usize = 300;
    let (site, tree) = two_cameras();
    site.sh("sdjfs index archive; sdjfs export archive out --video")
        .status(0);
    site.expect("", &tree);

    let mut pieces = HashSet::new();
    for jpeg in tree.values().flatten() {
        pieces.insert(&jpeg[..PIECE]);
        pieces.extend(jpeg[jpeg.len() - FILLER..].windows(PIECE));
    }
    assert!(catalog_len(&site) > 0);
    for path in files_below(&site.catalog()) {
        let bytes = fs::read(&path).unwrap();
        let found = bytes.windows(PIECE).position(|at| pieces.contains(at));
        assert_eq!(found, None, "{path:?}");
    }
}

#[test]
fn it_forgets_recordings_that_are_gone() {
    const ROUNDS: i64 = 8;
    const RECORDINGS: i64 = 40;
    let site = Site::new();
    let mut random = Rng::with_seed(1);
    let mut lens = Vec::new();
    for round in 0..ROUNDS {
        // Every other round, a whole camera goes.
        let camera = format!("camera{}", round / 2);
        site.sh("rm -rf archive/*").status(0);
        for hour in round * RECORDINGS..(round + 1) * RECORDINGS {
            let mut shot = shoot(hour, 100, 0);
            for frame in &mut shot {
                frame.motion = random.u128(..);
            }
            site.recording(&format!("{camera}/h{hour}")).append(&shot);
        }
        settle(&site);
        site.sh("sdjfs index archive").status(0);
        lens.push(catalog_len(&site));
    }
    let (second, last) = (lens[1], lens[lens.len() - 1]);
    assert!(second > 0 && last <= second * 3 / 2, "{lens:?}");
}

#[test]
fn many_processes_use_it_at_once() {
    const OF_EACH: usize = 6;
    let (site, tree) = two_cameras();
    let expected = rows(&site, "archive --no-catalog");
    thread::scope(|scope| {
        for _ in 0..OF_EACH {
            scope.spawn(|| site.sh("sdjfs index archive").status(0));
            scope.spawn(|| assert_eq!(rows(&site, "archive"), expected));
        }
        site.expect("", &tree);
    });
    assert_eq!(site.sh("sdjfs index archive").status(0).warnings(), 0);
    assert_eq!(rows(&site, "archive"), expected);
}

#[test]
fn inode_numbers_last_whatever_the_order_of_visits() {
    let (site, _) = two_cameras();
    let overlapping = frames("2020-06-11T14:00:10.500", 30, 1000);
    site.recording("gate/other").append(&overlapping);
    settle(&site);
    let mut paths = {
        let _driver = site.mount("--video --no-catalog");
        paths_below(&site.mnt)
    };
    assert!(paths.iter().any(|path| path.ends_with("14.mov")));

    let inodes_in_order_of = |paths: &[PathBuf]| {
        let _driver = site.mount("--video");
        let inode_of = |path: &PathBuf| (path.clone(), path.metadata().unwrap().ino());
        paths.iter().map(inode_of).collect::<BTreeMap<_, _>>()
    };
    let mut random = Rng::with_seed(1);
    for preparation in ["true", "sdjfs index archive"] {
        _ = fs::remove_dir_all(site.catalog());
        site.sh(preparation).status(0);
        let first = inodes_in_order_of(&paths);
        assert_eq!(first.values().collect::<HashSet<_>>().len(), paths.len());

        paths.reverse();
        let backwards = inodes_in_order_of(&paths);
        random.shuffle(&mut paths);
        let shuffled = inodes_in_order_of(&paths);
        for (path, inode) in first {
            let later = [backwards[&path], shuffled[&path]];
            assert_eq!(later, [inode; 2], "{path:?} after `{preparation}`");
        }
    }
}

#[test]
fn a_first_word_that_names_a_command_is_never_an_archive() {
    let (site, tree) = two_cameras();
    for command in ["index", "events"] {
        site.sh(&format!("cp -r archive {command}; sdjfs {command} archive"))
            .status(0);
        assert!(!is_mounted(&site.archive));
    }
    site.sh("sdjfs ./index mnt").status(0);
    assert!(is_mounted(&site.mnt));
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree);
}

#[test]
fn the_attributes_of_a_camera_do_not_enter_it() {
    const HOURS: i64 = 10;
    let site = Site::new();
    for hour in 0..HOURS {
        site.recording(&format!("gate/h{hour}"))
            .append(shoot(hour, 5, 0));
    }
    settle(&site);
    let disk = Watched::new(&site, false, Duration::ZERO);
    let _driver = site.mount_from("disk", "");
    disk.forget();
    site.sh("stat mnt/gate; ls -l mnt").status(0).says("gate");
    let opened: Vec<i64> = (0..HOURS)
        .filter(|hour| disk.of(&format!("h{hour}.")).0 > 0)
        .collect();
    // The recording that looks newest may give the folder its time.
    assert!(opened.len() <= 1, "{opened:?}");
}

#[test]
fn extended_attributes_are_listed_only_on_request() {
    let (site, shot) = small();
    let frame = site.mnt.join(path_of(&shot[0]));
    let list_on_mount_with = |options: &str| {
        let _driver = site.mount(options);
        assert_eq!(fs::read(&frame).unwrap(), shot[0].jpeg);
        rustix::fs::listxattr(&frame, &mut [0_u8; 1024][..])
    };
    assert!(list_on_mount_with("-o xattr").unwrap() > 0);
    assert_eq!(list_on_mount_with(""), Err(rustix::io::Errno::NOTSUP));
}
