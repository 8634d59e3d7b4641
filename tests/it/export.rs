//! `export` to a folder.

use std::fs;

use crate::support::*;

const CHECK: &str = "(cd out && sha256sum --strict --quiet -c SHA256SUMS)";

fn exported(site: &Site) -> Tree {
    let mut tree = read_tree(&site.path("out")).unwrap();
    let sums = String::from_utf8(tree.remove("SHA256SUMS").unwrap().unwrap()).unwrap();
    site.sh(CHECK).status(0);
    assert_eq!(sums.lines().count(), tree.len());
    tree
}

#[test]
fn selections_add_up_and_a_second_run_resumes() {
    let (site, shot, camera) = (
        Site::new(),
        frames("2020-06-11T14:59:50", 20, 1000),
        "back\\slash\nbreak",
    );
    site.recording(&format!("{camera}/a")).append(&shot);
    site.sh("sdjfs export archive out --to '2020-06-11 14:59:55'; sdjfs export archive out --from '2020-06-11 15:00'").status(0);
    assert_tree(
        &exported(&site),
        &tree_of(camera, shot[..5].iter().chain(&shot[10..])),
    );
    // As a kill leaves it: a torn line, and a hidden piece of a file.
    site.sh("printf 3f9a >>out/SHA256SUMS; cd out/*/*/14; touch .sdjfs-partial-1-1")
        .status(0);
    site.sh("sdjfs export archive out")
        .status(0)
        .says("5 files written, 15 already there");
    assert_tree(&exported(&site), &tree_of(camera, &shot));
    let same = "sdjfs archive mnt; cd mnt/back*; find . -printf '%p %T@\n' | sort >../../a; cd ../../out/back*; find . -printf '%p %T@\n' | sort | diff <(tail -n +2 ../../a) <(tail -n +2)";
    site.sh(same).status(0);
}

#[test]
fn a_different_file_and_a_broken_frame_are_skipped() {
    let (site, shot) = (Site::new(), frames(START, 50, 1000));
    let at = site.recording("a").append(&shot);
    let own = site.path("out").join(path_of(&shot[3]));
    fs::create_dir_all(own.parent().unwrap())
        .and_then(|()| fs::write(&own, "mine"))
        .unwrap();
    site.sh("sdjfs export archive out")
        .status(3)
        .says("a different file has this name")
        .says("49 files written");
    assert_eq!(fs::read(&own).unwrap(), b"mine");
    site.sh(CHECK).status(0);
    overwrite(&site.archive.join("a.sdj"), at[7], &[0; 8]);
    for options in ["", "--no-index"] {
        site.sh(&format!("rm -r out; sdjfs export archive out {options}"))
            .status(3)
            .says(&format!("offset {}", at[7]));
        assert_tree(
            &exported(&site),
            &tree_of("", shot[..7].iter().chain(&shot[8..])),
        );
    }
}

#[test]
fn the_archive_is_never_written_to() {
    let site = Site::new();
    site.recording("archive/a").append(frames(START, 2, 1000));
    site.sh("ln -s archive link").status(0);
    for dest in ["archive/out", "link/x/../out", "archive/clip.mov", "."] {
        site.sh(&format!("sdjfs export archive {dest}"))
            .status(1)
            .says("inside the archive");
    }
    assert_eq!(read_tree(&site.archive).unwrap().len(), 2);
}

#[test]
fn ctrl_c_leaves_whole_files_with_their_sums() {
    let (site, shot) = (Site::new(), frames(START, 3000, 1000));
    site.recording("a").append(&shot);
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, |_, _| Ok(()));
    let mut export = Driver(
        site.command(SDJFS)
            .args(["export", "disk", "out"])
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap(),
    );
    assert!(eventually(30, || site
        .path("out")
        .join(path_of(&shot[10]))
        .exists()));
    export.signal(rustix::process::Signal::INT);
    assert_eq!(export.0.wait().unwrap().code(), Some(1));
    assert!((10..3000).contains(&exported(&site).len()));
    site.sh("sdjfs export archive out").status(0);
    assert_tree(&exported(&site), &tree_of("", &shot));
}

#[test]
fn a_name_of_another_format_is_refused_and_a_folder_is_a_folder() {
    let site = Site::new();
    site.recording("a").append(frames(START, 2, 1066));
    site.sh("sdjfs export archive new/clip.avi")
        .status(2)
        .says("export to clip.mp4");
    let advice = site.sh("sdjfs export archive new/clip.mkv").status(2).err;
    let convert = advice.split('`').nth(1).unwrap();
    let probe = "ffprobe -v error -show_entries frame=pts -of default=nk=1:nw=1 clip.mkv | xargs";
    site.sh(&format!(
        "sdjfs export archive clip.mp4; {convert}; {probe}"
    ))
    .status(0)
    .says("0 1066 2066");
    site.sh("sdjfs export archive new/frames.ZIP")
        .status(2)
        .says("zip -r");
    site.sh("sdjfs export archive new/frames.tar.gz")
        .status(2)
        .says("tar -caf");
    site.sh("sdjfs export archive new/frames.csv")
        .status(2)
        .says("sdjfs ls");
    assert!(!site.path("new").exists());
    site.sh("mkdir x.mov x.mp4 real; ln -s real link.zip")
        .status(0);
    for dest in [
        "out.2020-06-11",
        "case.v2",
        "x.mov",
        "x.mp4",
        "link.zip",
        "new.zip/",
        "new.mov/",
    ] {
        site.sh(&format!(
            "sdjfs export archive {dest}; cd {dest}; sha256sum -c SHA256SUMS"
        ))
        .status(0);
    }
}

/// The hidden files in `out` that hold part of an output.
fn unfinished(site: &Site) -> usize {
    let mut count = 0;
    for name in names(&site.path("out")).unwrap_or_default() {
        if name.starts_with(".sdjfs-partial-")
            && site.path("out").join(name).metadata().unwrap().len() > 0
        {
            count += 1;
        }
    }
    count
}

/// A process that is killed when this is dropped, which ends even a stopped one.
struct Running(std::process::Child);

impl Running {
    fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// A clip export that has been stopped while it writes `out/NAME`.
fn stopped_clip(site: &Site, name: &str) -> Running {
    let before = unfinished(site);
    let mut command = site.command(SDJFS);
    command
        .args(["export", "big", &format!("out/{name}")])
        .stdout(std::process::Stdio::null());
    let export = Running(command.spawn().unwrap());
    assert!(eventually(30, || unfinished(site) > before));
    export.signal(rustix::process::Signal::STOP);
    export
}

#[test]
fn the_next_export_clears_what_a_killed_one_left_and_spares_a_living_one() {
    const LEN: u32 = 50 << 20;
    let site = Site::new();
    site.recording("a").append(frames(START, 2, 1000));
    let big = Recording::new(&site.path("big/a"), LAYOUTS[0]);
    for frame in frames(START, 6, 1000) {
        let start = big.append([frame])[0];
        overwrite(&big.data, start + 4, &LEN.to_le_bytes());
        overwrite(&big.data, start + u64::from(LEN) - 4, &LEN.to_le_bytes());
    }
    let mut living = stopped_clip(&site, "living.mov");
    for next in [
        "sdjfs export archive out",
        "cd out; sdjfs export ../archive next.mov",
    ] {
        drop(stopped_clip(&site, "killed.mov"));
        assert_eq!(unfinished(&site), 2);
        site.sh(next).status(0);
        assert_eq!(unfinished(&site), 1, "{next}");
    }
    living.signal(rustix::process::Signal::CONT);
    assert!(living.0.wait().unwrap().success());
    assert_eq!(unfinished(&site), 0);
}

/// An export of the first 5 of 10 frames, whose sums have then gone through `filter`.
fn with_edited_sums(camera: &str, filter: &str) -> Site {
    let site = Site::new();
    site.recording(&format!("{camera}/a"))
        .append(frames("2020-06-11T14:00", 10, 1000));
    site.sh("sdjfs export archive out --to '2020-06-11 14:00:05'")
        .status(0);
    site.sh(&format!(
        "({filter}) <out/SHA256SUMS >edited; cp edited out/SHA256SUMS"
    ))
    .status(0);
    site
}

#[test]
fn sums_that_sha256sum_cannot_read_are_refused_before_anything_is_written() {
    for (filter, cause) in [
        (
            r"printf '\xef\xbb\xbf'; cat",
            "line 1 starts with a byte-order mark",
        ),
        (
            r"sed '3s/^/\xef\xbb\xbf/'",
            "line 3 starts with a byte-order mark",
        ),
        (r"printf '\xff\xfe'; iconv -t UTF-16LE", "is in UTF-16"),
        (r"printf '\xfe\xff'; iconv -t UTF-16BE", "is in UTF-16"),
        ("iconv -t UTF-16LE", "zero bytes"),
        ("iconv -t UTF-16BE", "zero bytes"),
        ("iconv -t UTF-32", "is in UTF-32"),
        (r"tr '\n' '\r'", "carriage return"),
        (
            r"sed '4{N;s/\n/\r/}'",
            "line 4 holds a bare carriage return",
        ),
        ("sed 's/  / /'", "only one space"),
    ] {
        let site = with_edited_sums("gate", filter);
        let before = read_tree(&site.path("out")).unwrap();
        site.sh("sdjfs export archive out")
            .status(1)
            .says("out/SHA256SUMS")
            .says(cause)
            .says("move it away");
        assert_tree(&read_tree(&site.path("out")).unwrap(), &before);
        site.sh("rm out/SHA256SUMS; sdjfs export archive out")
            .status(0);
        assert_eq!(exported(&site).len(), 10);
    }
}

#[test]
fn sums_that_sha256sum_can_read_or_a_crash_cut_short_are_extended() {
    for filter in [
        r"sed 's/$/\r/'",
        r"sed 's/$/\r/' | head -c -1",
        "sed 's/  / */'",
        "head -c -1",
        "head -c -1; head -c 99 /dev/zero",
        "cat; printf 3f9a; head -c 99 /dev/zero",
    ] {
        for camera in ["gate", "back\\slash"] {
            let site = with_edited_sums(camera, filter);
            site.sh("sdjfs export archive out --from '2020-06-11 14:00:05'")
                .status(0);
            assert_eq!(exported(&site).len(), 10, "{filter}");
        }
    }
}

#[test]
fn a_video_that_differs_only_in_its_padding_is_no_conflict() {
    let site = Site::new();
    let shot = frames(START, 40, 1000);
    let recording = site.recording("a");
    recording.append(&shot[..20]);
    recording.append_raw(&unknown(500));
    recording.append(&shot[20..]);
    site.sh("sdjfs export archive out --video; cp out/SHA256SUMS before")
        .status(0);
    fs::remove_file(&recording.data)
        .and_then(|()| fs::remove_file(&recording.index))
        .unwrap();
    recording.append(&shot);
    site.sh("sdjfs export archive out --video; cmp out/SHA256SUMS before")
        .status(0);
    recording.append(frames("2020-06-11T14:30", 1, 0));
    site.sh("sdjfs export archive out --video")
        .status(3)
        .says("14.mov: SHA256SUMS lists a different file");
}
