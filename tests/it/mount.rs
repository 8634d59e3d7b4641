//! Mounting, unmounting, and what files in the mount are like.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt, symlink};

use rustix::process::Signal;

use crate::support::*;

#[test]
fn rsync_copies_every_frame_and_then_nothing_even_from_a_new_mount() {
    let site = Site::new();
    let shot: Vec<Frame> = (0..900)
        .map(|number| Frame::sized(ms(START) + 5000 * number, 100 * number as usize))
        .collect();
    site.recording("gate/a").append(&shot);
    let again = site.sh("sdjfs archive mnt; rsync -aX mnt/ copy; fusermount3 -uz mnt; sleep 1; sdjfs archive mnt; rsync -aXi mnt/ copy");
    assert_eq!(again.status(0).out, "");
    assert_tree(
        &read_tree(&site.path("copy")).unwrap(),
        &tree_of("gate", &shot),
    );
}

#[test]
fn attributes_are_true_and_nothing_can_be_written() {
    let (site, mut shot) = (Site::new(), frames(START, 2, 1000));
    shot[1] = Frame {
        motion: 1 | 1 << 18,
        triggers: 0xFFF5,
        ..Frame::sized(shot[1].ms, 200_000)
    };
    let at = site.recording("2020/a").append(&shot);
    let _driver = site.mount("-o xattr");
    let (path, jpeg) = (site.mnt.join(path_of(&shot[1])), &shot[1].jpeg);
    let found = path.metadata().unwrap();
    assert_eq!(
        (found.mode(), found.nlink(), found.len(), found.blocks()),
        (
            0o100644,
            1,
            jpeg.len() as u64,
            jpeg.len().div_ceil(512) as u64
        )
    );
    assert_eq!(
        (
            found.mtime() * 1000 + found.mtime_nsec() / 1_000_000,
            site.mnt.metadata().unwrap().mode()
        ),
        (shot[1].ms, 0o40755)
    );
    for offset in [150_001, jpeg.len() - 7, jpeg.len() + 5000, 0] {
        let mut bytes = [0; 5000];
        let count = File::open(&path)
            .unwrap()
            .read_at(&mut bytes, offset as u64)
            .unwrap();
        assert_eq!(
            bytes[..count],
            jpeg[offset.min(jpeg.len())..jpeg.len().min(offset + 5000)]
        );
    }
    for refused in [
        fs::write(&path, ""),
        fs::remove_file(&path),
        fs::create_dir(site.mnt.join("x")),
    ] {
        assert_eq!(refused.unwrap_err().raw_os_error(), Some(libc::EROFS));
    }
    let xattrs = |frame: &Frame| {
        site.sh(&format!(
            "getfattr -d mnt/{} | grep = | paste -s",
            path_of(frame)
        ))
        .status(0)
        .out
    };
    assert_eq!(
        xattrs(&shot[0]),
        "user.sdj.offset=\"0\"\tuser.sdj.source=\"2020/a.sdj\"\n"
    );
    let all = format!(
        "user.sdj.motion=\"A1,C2\"\tuser.sdj.offset=\"{}\"\tuser.sdj.source=\"2020/a.sdj\"\tuser.sdj.triggers=\"1,3\"\n",
        at[1]
    );
    assert_eq!(xattrs(&shot[1]), all);
    site.sh("test $(df --output=size mnt | tail -n 1) = $(df --output=size archive | tail -n 1)")
        .status(0);
}

#[test]
fn access_agrees_with_the_modes() {
    let (site, shot) = small();
    let _driver = site.mount("--video");
    for file in [path_of(&shot[0]), format!("{FIRST_HOUR}.mov")] {
        site.sh(&format!(
            "test -r mnt/{file} -a ! -w mnt/{file} -a ! -x mnt/{file}"
        ))
        .status(0);
    }
    site.sh(&format!("test -r mnt -a -x mnt/{FIRST_HOUR} -a ! -w mnt"))
        .status(0);
}

#[test]
fn only_the_exact_name_is_found() {
    let (site, shot) = small();
    let _driver = site.mount("");
    let path = path_of(&shot[0]);
    let endings = [
        "Z_001.jpg",
        "Z_002.jpg",
        "Z_0.jpg",
        "+0000.jpg",
        "z.jpg",
        "Z.JPG",
        "Z",
        "Zé.jpg",
        "Z_4294967295.jpg",
    ];
    let others = [
        "2020-6-11",
        "2020-06-11/014",
        "2020-06-11/14+0000",
        "2020-06-11/15",
        "2020-06-11/14.mov",
        "9999-12-31",
        "0000-01-01",
    ];
    for wrong in endings
        .map(|ending| path.replace("Z.jpg", ending))
        .into_iter()
        .chain(others.map(String::from))
    {
        assert!(!site.mnt.join(&wrong).try_exists().unwrap(), "{wrong}");
    }
}

#[test]
fn a_listing_can_go_back() {
    let site = Site::new();
    site.recording("a").append(frames(START, 3000, 100));
    let _driver = site.mount("");
    let mut folder =
        rustix::fs::Dir::read_from(File::open(site.mnt.join(FIRST_HOUR)).unwrap()).unwrap();
    let entries: Vec<_> = folder.by_ref().map(Result::unwrap).collect();
    assert_eq!(entries.len(), 3002);
    for at in [2500, 3, 1500, 0] {
        folder.seek(entries[at].offset()).unwrap();
        assert_eq!(
            folder.read().unwrap().unwrap().file_name(),
            entries[at + 1].file_name()
        );
    }
}

#[test]
fn links_any_letter_case_and_single_files() {
    let (site, shot) = (Site::new(), frames(START, 3, 1000));
    Recording::new(&site.path("elsewhere/Été"), LAYOUTS[3]).append(&shot);
    Recording::new(&site.path("elsewhere/other"), LAYOUTS[3]).append(frames(
        "2020-06-12T00:00",
        1,
        0,
    ));
    site.sh("cd elsewhere; mv Été.sdj ÉTÉ.SDJ; mv Été.stx été.Stx; mkdir ../archive/no-recordings")
        .status(0);
    symlink("../elsewhere", site.archive.join("gate")).unwrap();
    site.expect("--include '*.SDJ'", &tree_of("gate", &shot));
    assert_eq!(site.log(), "");
    for file in ["elsewhere/ÉTÉ.SDJ", "elsewhere/été.Stx"] {
        let _driver = site.mount_from(file, "");
        assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
    }
}

#[test]
fn two_recorded_zones_give_the_hour_twice() {
    let site = Site::new();
    let shot = |time, zone| {
        [Frame {
            zone,
            ..Frame::at(ms(time))
        }]
    };
    site.recording("a")
        .append(shot("2020-11-01T08:30", (480, 1)));
    site.recording("b")
        .append(shot("2020-11-01T09:30", (480, 0)));
    site.recording("c")
        .append(shot("2020-11-01T10:30", (480, -1)));
    site.recording("d")
        .append(shot("2020-11-01T11:30", (12_345, 0)));
    let _driver = site.mount("-o tz=recorded");
    assert_eq!(
        names(&site.mnt.join("2020-11-01")).unwrap(),
        ["01", "01-0800", "02", "11"]
    );
    assert_eq!(
        names(&site.mnt.join("2020-11-01/11")).unwrap(),
        ["2020-11-01T11-30-00.000Z.jpg"]
    );
    assert_eq!(site.log().matches("d.sdj: the recorded zone").count(), 1);
    let selected =
        site.sh("sdjfs ls archive --tz recorded --from '2020-11-01 01:00' --to '2020-11-01 02:00'");
    assert_eq!(selected.status(0).out.lines().count(), 2);
}

#[test]
fn every_way_to_end_unmounts_and_removes_a_mountpoint_that_was_made() {
    let (site, shot) = small();
    fs::remove_dir(&site.mnt).unwrap();
    for signal in [Some(Signal::INT), Some(Signal::TERM), None] {
        let mut driver = site.mount("");
        let held = File::open(site.mnt.join(path_of(&shot[0]))).unwrap();
        match signal {
            Some(signal) => driver.signal(signal),
            None => {
                drop(held);
                unmount(&site.mnt);
            }
        }
        assert!(driver.0.wait().unwrap().success() && !site.mnt.exists());
    }
    site.sh("sdjfs archive new/place; ls new/place; fusermount3 -uz new/place")
        .status(0)
        .says("2020-06-11");
    assert!(eventually(5, || !site.path("new").exists()));
}

#[test]
fn refusals_give_their_cause() {
    let (site, _) = small();
    for (arguments, status, cause) in [
        ("typo mnt", 1, "typo: No such file"),
        ("mnt archive", 1, "mnt: no recordings found"),
        ("archive archive/in", 1, "one inside the other"),
        ("archive .", 1, "one inside the other"),
        ("archive /etc/passwd", 1, "not a folder"),
        ("/etc/passwd mnt", 1, "not a folder, a .sdj or a .stx"),
        ("mount mnt", 1, "write `sdjfs mount ARCHIVE MOUNTPOINT`"),
        ("archive mnt more", 2, "unexpected argument 'more'"),
        ("archive mnt -o remount", 2, "unmount it and mount again"),
        ("archive", 2, "<MOUNTPOINT>"),
        ("--motion ls archive", 2, "the command comes before"),
        ("archive mnt -o ro,motoin", 2, "-o motoin: unknown"),
        ("archive mnt -o tz=Mars", 2, "no such zone"),
        (
            "archive mnt --from 2020-06-12 --to 2020-06-11",
            2,
            "is after",
        ),
    ] {
        site.sh(&format!("sdjfs {arguments}"))
            .status(status)
            .says(cause);
    }
    assert!(!is_mounted(&site.mnt) && !site.archive.join("in").exists());
}

#[test]
fn few_descriptors_serve_many_recordings() {
    let (site, shot) = (Site::new(), frames(START, 200, HOUR));
    shot.iter()
        .for_each(|frame| _ = site.recording(&frame.ms.to_string()).append([frame]));
    site.sh("ulimit -n 64; sdjfs archive mnt").status(0);
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
}
