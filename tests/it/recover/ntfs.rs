//! Disks that a real NTFS driver has filled, and names that try to be more than text.

use rig::ntfs::{OldFile, TOP, Table};

use super::*;

/// Two cameras that look alike write in turns, a few kilobytes at a time, into the holes of a full disk.
#[test]
fn a_full_partition_is_recovered_whole_after_a_format_at_any_cluster_size() {
    let site = Site::new();
    let mut random = fastrand::Rng::with_seed(1);
    for stem in ["gate/00", "gate/01", "yard/00", "yard/01"] {
        let start = ms("2020-06-11T00:00") + i64::from(stem.ends_with('1')) * HOUR;
        let frame = |second: i64| Frame {
            jpeg: grainy(&mut random, 160, 96),
            ..Frame::at(start + 1000 * second)
        };
        Recording::new(&site.path("shot").join(stem), LAYOUTS[0]).append((0..150).map(frame));
    }
    let shot = site.path("shot");
    for cluster in [512, 4096, 65536] {
        as_root(&format!(
            r#"truncate -s 24M part.img; mkntfs -FQq -c {cluster} part.img; ntfs-3g part.img mnt -o no_detach &
            until mountpoint -q mnt; do sleep 0.05; done
            python3 - <<'END'
import os
count = 0
while os.statvfs("mnt").f_bavail * {cluster} > 2**20:
    open(f"mnt/{{count}}", "wb").write(bytes(max(8192, {cluster})))
    count += 1
for at in range(0, count, 2):
    os.unlink(f"mnt/{{at}}")
for hour in "00", "01":
    files = {{camera: open(os.path.join({shot:?}, camera, hour + ".sdj"), "rb") for camera in ("gate", "yard")}}
    for _ in range(300):
        for camera, file in files.items():
            os.makedirs(f"mnt/DVR/{{camera}}", exist_ok=True)
            open(f"mnt/DVR/{{camera}}/{{hour}}.sdj", "ab").write(file.read(9000))
END
            umount mnt; wait; mkntfs -FQq -c {cluster} part.img
            (head -c $((63 * 512)) /dev/zero; cat part.img) >disk.img
            sdjfs recover disk.img found | tee summary
            grep 'found-1 .* was DVR/gate/00.sdj and 1 more file' summary
            test "$(ls -A found | xargs)" = 'found-1 found-2 lost.csv recovered.csv'
            cat found/found-1/*.sdj | cmp - <(cat {shot:?}/gate/*.sdj); cat found/found-2/*.sdj | cmp - <(cat {shot:?}/yard/*.sdj)
            sdjfs recover disk.img part --from 2020-06-11T01:01 --to 2020-06-11T01:02 | grep '60 frames .* was DVR/yard/01.sdj$'"#
        ));
    }
}

/// Each file's first cluster lies just before the other's second. Their records are equally long, so on the disk
/// the one file seems to go on in the other, through a record that neither camera has written.
#[test]
fn files_that_seem_to_run_into_each_other_stay_apart() {
    let cameras = [("gate", 0, 1..2, 4..5), ("yard", HOUR, 3..4, 2..3)];
    let (mut table, mut image, mut expected) =
        (Table::default(), vec![0; 5 * CLUSTER], Tree::new());
    for (number, (name, later, first, second)) in (1..).zip(cameras) {
        let start = ms(START) + later;
        // Whatever follows a picture's end is kept, and passes the check.
        let mut jpeg = picture(8, 8);
        jpeg.resize(1500, number);
        let frame = |second: i64| Frame {
            jpeg: jpeg.clone(),
            ..Frame::at(start + 1000 * second)
        };
        let shot = shoot(LAYOUTS[0], (0..5).map(frame));
        let runs = [first, second];
        for (run, bytes) in runs.iter().zip(shot.bytes.chunks(CLUSTER)) {
            image[run.start * CLUSTER..run.end * CLUSTER].copy_from_slice(bytes);
        }
        let folder = table.add_folder(TOP, name);
        table.add_file(&OldFile {
            folder,
            name: "14.sdj",
            is_in_use: true,
            written: start..start + 5000,
            len: shot.frames[4].1.end,
            cluster: CLUSTER,
            runs: &runs,
        });
        let frames = shot.frames.iter().map(|(frame, _)| frame);
        expected.extend(tree_of(&format!("found-{number}"), frames));
    }
    image[..table.bytes.len()].copy_from_slice(&table.bytes);
    let site = site_with(&image);
    site.sh("sdjfs recover disk.img found").status(0);
    assert_tree(&recovered(&site), &expected);
}

#[test]
fn a_name_from_the_disk_stays_text() {
    let shot = plain(3);
    let mut table = Table::default();
    let folder = table.add_folder(TOP, "=cmd|../..");
    table.add_file(&OldFile {
        folder,
        name: "\x1b[2J<b>\n\u{202E},\".sdj",
        is_in_use: true,
        written: 0..0,
        len: shot.frames[2].1.end,
        cluster: CLUSTER,
        runs: std::slice::from_ref(&(1..1 + shot.bytes.len() / CLUSTER)),
    });
    table.bytes.resize(CLUSTER, 0);
    let site = site_with(&[table.bytes, shot.bytes].concat());
    let text = r#"=cmd|..\u{2f}../\u{1b}[2J<b>\n\u{202e},".sdj"#;
    site.sh("sdjfs recover disk.img found")
        .status(0)
        .says(&format!("was {text}\n"));
    assert_tree(&recovered(&site), &truth(&shot.frames));
    let mut list = csv::Reader::from_path(site.path("found/recovered.csv")).unwrap();
    assert_eq!(
        list.records().next().unwrap().unwrap()[6],
        format!("'{text}")
    );
    site.sh("sdjfs export found case --evidence && grep '2J&lt;b&gt;' case/report.html")
        .status(0);
}
