//! `recover`, on disks whose truth is known.

mod losses;
mod model;
mod ntfs;
mod refusals;

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use proptest::prelude::*;

use crate::support::*;
use crate::system::as_root;

const CLUSTER: usize = 4096;

/// A `.sdj` in memory, and where each frame's record lies in it.
struct Shot {
    bytes: Vec<u8>,
    frames: Vec<(Frame, Range<usize>)>,
}

fn shoot(layout: Layout, frames: impl IntoIterator<Item = Frame>) -> Shot {
    let mut bytes = Vec::new();
    let place = |frame: Frame| {
        let start = bytes.len();
        bytes.extend(layout.record(&frame));
        (frame, start..bytes.len())
    };
    let frames = frames.into_iter().map(place).collect();
    bytes.resize(bytes.len().next_multiple_of(CLUSTER), 0);
    Shot { bytes, frames }
}

/// Frames of about 20 KB, a second apart.
fn plain(count: i64) -> Shot {
    let frame = |second| Frame::sized(ms(START) + 1000 * second, 20_000 + 7 * second as usize);
    shoot(LAYOUTS[0], (0..count).map(frame))
}

fn site_with(image: &[u8]) -> Site {
    let site = Site::new();
    fs::write(site.path("disk.img"), image).unwrap();
    site
}

fn truth<'a>(frames: impl IntoIterator<Item = &'a (Frame, Range<usize>)>) -> Tree {
    tree_of("found-1", frames.into_iter().map(|(frame, _)| frame))
}

/// What the recovered archive shows. It must be sound, and `recovered.csv` must trace all of it.
fn recovered(site: &Site) -> Tree {
    site.sh("sdjfs verify --pictures found").status(0);
    let image = fs::read(site.path("disk.img")).unwrap();
    let mut traced: HashMap<String, Vec<u8>> = HashMap::new();
    for row in csv::Reader::from_path(site.path("found/recovered.csv"))
        .unwrap()
        .records()
    {
        let row = row.unwrap();
        let [offset, start, len] = [1, 2, 3].map(|column| row[column].parse::<usize>().unwrap());
        let file = traced.entry(row[0].to_owned()).or_default();
        assert_eq!(file.len(), offset);
        file.extend(&image[start..start + len]);
    }
    assert_eq!(
        site.sh("ls found/*/*.sdj").out.lines().count(),
        traced.len()
    );
    for (path, bytes) in traced {
        assert!(fs::read(site.path("found").join(path)).unwrap() == bytes);
    }
    let _driver = site.mount_from("found", "");
    read_tree(&site.mnt).unwrap()
}

/// The rows of `found/lost.csv`.
fn lost_rows(site: &Site) -> Vec<csv::StringRecord> {
    csv::Reader::from_path(site.path("found/lost.csv"))
        .unwrap()
        .records()
        .map(Result::unwrap)
        .collect()
}

fn lost_frames(site: &Site) -> usize {
    lost_rows(site)
        .iter()
        .map(|row| row[3].parse::<usize>().unwrap())
        .sum()
}

/// Signals the process whose number is in this file.
fn terminate(pid: &std::path::Path) {
    let pid =
        rustix::process::Pid::from_raw(fs::read_to_string(pid).unwrap().trim().parse().unwrap());
    rustix::process::kill_process(pid.unwrap(), rustix::process::Signal::TERM).unwrap();
}

/// Cameras that look alike and record at the same time are cut into fragments, which are shuffled among noise
/// and old copies.
fn random_disk_gives_each_whole_record_once(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut fragments: Vec<Vec<u8>> = Vec::new();
    let mut camera_of = HashMap::new();
    let mut whole = BTreeSet::new();
    let cameras = random.usize(1..5);
    for camera in 0..cameras {
        let (start, step) = (ms(START) + random.i64(0..1000), random.i64(100..1000));
        let layout = LAYOUTS[random.usize(..LAYOUTS.len())];
        let frame = |number| Frame::sized(start + step * number, random.usize(1000..9000));
        let shot = shoot(layout, (0..120).map(frame));
        let mut start = 0;
        while start < shot.bytes.len() {
            let end = shot.bytes.len().min(start + CLUSTER * random.usize(8..40));
            let copies = if random.u8(..5) == 0 { 2 } else { 1 };
            fragments.extend(vec![
                [
                    &shot.bytes[start..end],
                    &noise(random.u64(..), CLUSTER)
                ]
                .concat();
                copies
            ]);
            let inside = shot
                .frames
                .iter()
                .filter(|(_, at)| start <= at.start && at.end <= end);
            whole.extend(inside.map(|(frame, _)| frame.jpeg.clone()));
            start = end;
        }
        camera_of.extend(
            shot.frames
                .into_iter()
                .map(|(frame, _)| (frame.jpeg.clone(), (camera, frame))),
        );
    }
    random.shuffle(&mut fragments);
    let site = site_with(&fragments.concat());
    site.sh("sdjfs recover disk.img found").status(3);

    let tree = recovered(&site);
    let mut folders = HashMap::new();
    for (path, jpeg) in &tree {
        let (folder, rest) = path.split_once('/').unwrap();
        let (camera, frame) = &camera_of[jpeg.as_ref().unwrap()];
        assert_eq!(rest, path_of(frame));
        assert_eq!(
            folders.entry(folder).or_insert(camera),
            &camera,
            "{folder} has two cameras"
        );
    }
    assert_eq!(tree.len(), whole.len());
    assert!(tree.values().flatten().all(|jpeg| whole.contains(jpeg)));
    // A cut through a header or a trailer hides the length that joins two fragments.
    assert!(
        folders.len() <= cameras + 2,
        "{} folders for {cameras} cameras",
        folders.len()
    );
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn random_layouts_of_fragments(seed: u64) {
        random_disk_gives_each_whole_record_once(seed);
    }
}

/// Three cameras write in turns, so their files are fragmented. Each frame has its camera's name in it.
#[test]
fn real_filesystems_that_were_formatted() {
    let site = Site::new();
    let names = ["gate", "yard", "shed"];
    for (late, name) in (0..).zip(names) {
        let frame = |number: i64| Frame {
            jpeg: jpeg_with(
                &[
                    name.as_bytes(),
                    &noise(1, 9000 + (number * 37 + late * 1001) as usize % 4000),
                ]
                .concat(),
            ),
            ..Frame::at(ms(START) + 200 * number + 60 * late)
        };
        Recording::new(&site.path("shot").join(name), LAYOUTS[0]).append((0..400).map(frame));
    }
    let shot = site.path("shot");
    for (format, mount, least) in [
        ("mkntfs -FQq", "ntfs-3g", 1200),
        ("mkfs.exfat", "mount.exfat-fuse", 1140),
    ] {
        let script = format!(
            r#"truncate -s 64M disk.img; device=$(losetup --find --show disk.img); trap "losetup -d $device" EXIT
            {format} $device; {mount} $device mnt
            for part in $(seq 0 19); do for name in gate yard shed; do
                dd if={shot:?}/$name.sdj bs=256K skip=$part count=1 status=none >>mnt/$name.sdj
            done; done
            fails sdjfs recover $device mnt/found; fails sdjfs recover disk.img mnt/found; fails test -e mnt/found
            fails sdjfs ls $device
            umount mnt; until {format} $device; do sleep 0.1; done
            sdjfs recover $device found || test $? = 3
            sdjfs verify --pictures found; sdjfs export found out || test $? = 3; sdjfs export {shot:?} truth --camera-from name
            sums() {{ cut -c 1-64 $1/SHA256SUMS | sort; }}
            test -z "$(comm -23 <(sums out) <(sums truth))"
            test "$(sums out | wc -l)" -ge {least}
            test "$(ls -d found/found-* | wc -l)" -le 4
            for folder in out/found-*; do test "$(grep -rahoE 'gate|yard|shed' $folder | sort -u | wc -l)" = 1; done"#
        );
        as_root(&script)
            .says("where it would overwrite deleted footage")
            .says("`sdjfs recover` if its files are gone");
    }
}

#[test]
fn a_whole_file_is_no_loss_and_the_summary_tells_of_it() {
    let shot = plain(30);
    let site = site_with(&[&noise(1, CLUSTER), &shot.bytes[..], &shot.bytes].concat());
    let summary = site
        .sh("sdjfs recover disk.img found --tz +02:00")
        .status(0)
        .out;
    for words in [
        "found-1",
        "2020-06-11 16:03:27",
        "16:03:56",
        "30 frames",
        "32x16",
        "Left out as copies: 30",
    ] {
        assert!(summary.contains(words), "{words}: {summary}");
    }
    assert_tree(&recovered(&site), &truth(&shot.frames));
    assert_eq!(names(&site.path("found")).unwrap().len(), 3);
    site.sh("sdjfs recover disk.img found")
        .status(1)
        .says("is not empty");
}

#[test]
fn cameras_that_have_one_record_in_common_stay_apart() {
    let no_signal = Frame::sized(ms(START), 100);
    let camera = |size: usize| {
        let frame = |second: i64| Frame::sized(ms(START) + 1000 * second, size);
        shoot(
            LAYOUTS[0],
            [no_signal.clone()].into_iter().chain((1..9).map(frame)),
        )
    };
    let (gate, yard) = (camera(2000), camera(3000));
    let site = site_with(&[&gate.bytes[..], &yard.bytes].concat());
    site.sh("sdjfs recover disk.img found").status(0);
    let mut both = truth(&gate.frames);
    both.extend(tree_of(
        "found-2",
        yard.frames[1..].iter().map(|(frame, _)| frame),
    ));
    assert_tree(&recovered(&site), &both);
}

#[test]
fn a_window_and_a_search_in_vain() {
    let shot = plain(30);
    let site = site_with(&shot.bytes);
    site.sh("sdjfs recover disk.img found --from 2021-01-01")
        .status(1)
        .says("no whole frame");
    assert!(!site.path("found").exists());
    site.sh("sdjfs recover disk.img found --tz +01:00 --from '2020-06-11 15:03:30' --to '2020-06-11 15:03:40'").status(0);
    assert_tree(&recovered(&site), &truth(&shot.frames[3..13]));
}

#[test]
fn a_damaged_picture_is_left_out_and_counted() {
    let frame = |second: i64| Frame {
        jpeg: picture(320, 240),
        ..Frame::at(ms(START) + 1000 * second)
    };
    let mut shot = shoot(LAYOUTS[0], (0..9).map(frame));
    let (_, lost) = shot.frames.remove(4);
    shot.bytes[lost.end - 800..][..600].copy_from_slice(&noise(1, 600));
    let site = site_with(&shot.bytes);
    let summary = site.sh("sdjfs recover disk.img found").status(3).out;
    assert!(
        summary.contains("Lost: 1 frame with a damaged picture"),
        "{summary}"
    );
    assert_tree(&recovered(&site), &truth(&shot.frames));
}

#[test]
fn bad_sectors_are_stepped_over_and_listed() {
    const BAD: Range<u64> = 1 << 20..2 << 20;
    let shot = plain(200);
    let site = site_with(&shot.bytes);
    fs::hard_link(site.path("disk.img"), site.archive.join("disk.img")).unwrap();
    let failed = Arc::new(Mutex::new(0));
    let counter = Arc::clone(&failed);
    let _disk = source::mirror(
        &site.archive,
        &site.path("failing"),
        false,
        move |_, bytes| {
            if bytes.start < BAD.end && BAD.start < bytes.end {
                *counter.lock().unwrap() += 1;
                return Err(fuser::Errno::EIO);
            }
            Ok(())
        },
    );
    let summary = site
        .sh("sdjfs recover failing/disk.img found")
        .status(3)
        .out;
    assert!(summary.contains("ddrescue"), "{summary}");
    assert!(*failed.lock().unwrap() < 12);
    // The steps double, so the last may reach as far again as all before it.
    let passed_over = 1 << 20..(3 << 20) - CLUSTER;
    let list = fs::read_to_string(site.path("found/unreadable.csv")).unwrap();
    assert_eq!(
        list,
        format!(
            "image_offset,length\n{},{}\n",
            passed_over.start,
            passed_over.len()
        )
    );
    let is_read = |(_, at): &&(Frame, Range<usize>)| {
        at.end <= passed_over.start || at.start >= passed_over.end
    };
    assert_tree(
        &recovered(&site),
        &truth(shot.frames.iter().filter(is_read)),
    );
}

#[test]
fn what_was_copied_before_ctrl_c_or_a_full_disk_is_sound() {
    let shot = plain(400);
    let sound_but_unfinished = |site: &Site| {
        assert!(site.path("found/INCOMPLETE.txt").exists());
        let tree = recovered(site);
        assert!((1..400).contains(&tree.len()));
        assert_tree(&tree, &truth(&shot.frames[..tree.len()]));
        assert_eq!(tree.len() + lost_frames(site), 400);
    };
    let site = site_with(&shot.bytes);
    site.sh("ulimit -f 3000; sdjfs recover disk.img found")
        .status(1);
    sound_but_unfinished(&site);

    // The signal comes while the disk is read for the second time.
    let site = site_with(&shot.bytes);
    fs::hard_link(site.path("disk.img"), site.archive.join("disk.img")).unwrap();
    let (copying, pid) = (site.path("found/found-1"), site.path("pid"));
    let _disk = source::mirror(&site.archive, &site.path("slow"), false, move |_, bytes| {
        if copying.exists() && bytes.contains(&(2 << 20)) {
            terminate(&pid);
        }
        Ok(())
    });
    site.sh("(echo $BASHPID >pid; exec sdjfs recover slow/disk.img found)")
        .status(1)
        .says("interrupted");
    sound_but_unfinished(&site);
}
