//! True times: the clock offset, times of day, and the time in captions, Exif and the camera's stamp.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use crate::reads::Watched;
use crate::support::*;

fn later(shot: &[Frame], by: i64) -> Vec<Frame> {
    let shift = |frame: &Frame| Frame {
        ms: frame.ms + by,
        ..frame.clone()
    };
    shot.iter().map(shift).collect()
}

#[test]
fn the_offset_moves_everything_and_keeps_the_recorded_time() {
    let (site, shot) = small();
    let _driver = site.mount("-o 'clock-offset=2020-06-20 10:00=2020-06-20 11:00'");
    let expected = tree_of("", &later(&shot, HOUR));
    assert_tree(&read_tree(&site.mnt).unwrap(), &expected);
    let recorded = "2020-06-11T14:03:27.125Z";
    site.sh("getfattr -n user.sdj.recorded mnt/*/15/*27.125Z.jpg")
        .says(&format!("recorded=\"{recorded}"));
    site.sh("sdjfs ls archive --clock-offset +1h --format csv")
        .says("triggers,recorded\n")
        .says(&format!(",{recorded}\n"));
    let rows = site.sh("sdjfs ls archive --clock-offset +1h --format jsonl");
    rows.says(&format!("\"recorded\":\"{recorded}\"}}"));
    site.sh("sdjfs info archive --clock-offset -1h")
        .says("1h fast")
        .says("13:03:27");
    site.sh("sdjfs graph archive g.svg --clock-offset +1d; cat g.svg")
        .says("2020-06-12");
    let plain = site
        .sh("sdjfs ls archive --format jsonl; sdjfs info archive --json")
        .out;
    assert!(!plain.contains("recorded") && !plain.contains("clock"));
}

#[test]
fn the_catalog_serves_every_offset() {
    let (site, shot) = small();
    site.sh("touch -d 2021-01-01 archive/*; sdjfs ls archive --motion --clock-offset +1h")
        .status(0);
    site.expect("", &tree_of("", &shot));
    site.expect("--clock-offset -7h", &tree_of("", &later(&shot, -7 * HOUR)));
}

#[test]
fn an_offset_that_leaves_the_calendar_is_an_error() {
    let (site, shot) = small();
    for command in ["ls archive", "archive mnt", "export archive out"] {
        site.sh(&format!("sdjfs {command} --clock-offset -20000d"))
            .status(1)
            .says("before 1970");
    }
    site.sh("sdjfs ls archive --clock-offset +2920000d")
        .status(1)
        .says("past the year 9999");
    site.sh("sdjfs archive mnt --clock-offset 4m")
        .status(2)
        .says("+4m32s");
    site.sh("sdjfs ls archive --daily 22:00")
        .status(2)
        .says("22:00-06:00");

    site.recording("0")
        .append(frames("1970-01-01T00:59:59", 3, 1000));
    let listed = site
        .sh("sdjfs ls archive --clock-offset -1h")
        .status(1)
        .says("0.sdj: --clock-offset");
    assert_eq!(listed.out.lines().count(), shot.len() + 2);
}

#[test]
fn daily_opens_no_hour_that_it_excludes() {
    let site = Site::new();
    for hour in 0..24 {
        let shot = frames(&format!("2020-06-11T{hour:02}:00"), 60, 60_000);
        site.recording(&format!("h{hour:02}")).append(shot);
    }
    let disk = Watched::new(&site, false, Duration::ZERO);
    for (options, count) in [("", 480), ("--group day", 480), ("--every 12h", 2)] {
        let listed = site.sh(&format!(
            "sdjfs ls disk --daily 22:00-06:00 --format jsonl {options}"
        ));
        assert_eq!(listed.status(0).out.lines().count(), count, "{options}");
    }
    assert!(disk.of("h05.stx").0 > 0);
    for hour in 6..22 {
        assert_eq!(disk.of(&format!("h{hour:02}.stx")).0, 0, "{hour}");
    }
}

#[test]
fn captions_follow_the_frames_at_any_pace() {
    let site = Site::new();
    site.recording("gate/a")
        .append(frames("2020-06-11T14:00", 120, 500));
    let subtitles = |file: &str| {
        site.sh(&format!(
            "ffmpeg -v error -xerror -i {file} -f srt - | sed 's/<[^>]*>//g'"
        ))
        .status(0)
    };
    let _driver = site.mount("--video --captions --tz America/Los_Angeles --clock-offset +1s");
    let video = "mnt/gate/2020-06-11/07.mov";
    let text = subtitles(video)
        .says("00:00:02,000 --> 00:00:03,000\ngate 2020-06-11 07:00:03 UTC-07:00")
        .out;
    assert_eq!(text.matches("gate").count(), 60);
    site.sh(&format!(
        "ffprobe -v error -select_streams s -show_streams {video}"
    ))
    .says("DISPOSITION:default=1");
    site.sh(&format!(
        "ffmpeg -v error -xerror -i {video} -map v -f framecrc - | grep -c ^0"
    ))
    .says("120");

    site.sh("sdjfs export archive clip.mov --captions --every 10s --fps 4")
        .status(0);
    subtitles("clip.mov").says("00:00:01,250 --> 00:00:01,500\ngate 2020-06-11 14:00:50 UTC");
}

#[test]
fn every_way_of_reading_agrees_on_the_file_with_exif() {
    let site = Site::new();
    let mut shot: Vec<Frame> = (0..300)
        .map(|at| Frame::sized(ms(START) + 100 * at, 9000))
        .collect();
    let own = *b"\xFF\xE1\0\x10Exif\0\0MM\0\x2A\0\0\0\0";
    shot[5].jpeg.splice(2..2, own);
    let comment = [&b"\xFF\xFE\x10\x02"[..], &[b' '; 4096]].concat();
    shot[6].jpeg.splice(2..2, comment);
    site.recording("gate/a").append(&shot);
    site.sh(
        "touch -d 2021-01-01 archive/gate/*; sdjfs export archive out --exif; rm out/SHA256SUMS",
    )
    .status(0);
    let exported = read_tree(&site.path("out")).unwrap();
    for (at, (file, frame)) in exported.values().flatten().zip(&shot).enumerate() {
        assert!(file.ends_with(&frame.jpeg[2..]));
        assert_eq!(*file == frame.jpeg, at == 5);
    }
    for options in ["--exif", "--exif --no-catalog"] {
        site.expect(options, &exported);
        let _driver = site.mount(options);
        let (path, bytes) = exported.iter().nth(6).unwrap();
        let (file, bytes) = (
            File::open(site.mnt.join(path)).unwrap(),
            bytes.as_ref().unwrap(),
        );
        rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::Random).unwrap();
        for offset in [8000, 4000, 1] {
            let mut part = [0; 500];
            file.read_exact_at(&mut part, offset as u64).unwrap();
            assert_eq!(part, bytes[offset..offset + 500]);
        }
    }
    let sizes = site
        .sh("sdjfs ls archive --exif --format csv | cut -d , -f 3")
        .out;
    let lens = exported
        .values()
        .flatten()
        .map(|file| file.len().to_string());
    assert!(sizes.lines().skip(1).eq(lens));
}

#[test]
fn exiftool_finds_time_and_camera_and_nothing_wrong() {
    let site = Site::new();
    let mut frame = Frame::at(ms(START));
    frame.jpeg = picture(32, 16);
    site.recording("gate/a").append([frame]);
    let _driver = site.mount("--exif --tz +05:30 --clock-offset +1s");
    let tags = "-validate -warning -SubSecDateTimeOriginal -ImageDescription";
    let found = site
        .sh(&format!("exiftool -s3 -a {tags} mnt/gate/*/*/*.jpg"))
        .status(0);
    assert_eq!(found.out, "OK\n2020:06:11 19:33:28.125+05:30\ngate\n");
}

#[test]
fn the_cameras_stamp_is_compared_with_the_recorded_time() {
    let site = Site::new();
    let mut shot = frames(START, 3, 1000);
    for (at, lead) in [(0, 44_695), (2, -250)] {
        let time = shot[at].ms + lead;
        let seconds = ((time / 1000) as u32).to_be_bytes();
        let stamp = [
            &b"\xFF\xEA\0\x0CSDTS"[..],
            &seconds,
            &((time % 1000) as u16).to_be_bytes(),
        ]
        .concat();
        let end = shot[at].jpeg.len() - 2;
        shot[at].jpeg.splice(end..end, stamp);
    }
    site.recording("a").append(&shot);
    let info = site
        .sh("sdjfs info archive --json --clock-offset +1h")
        .json();
    assert_eq!(
        info["cameras"][0]["camera_clock"],
        serde_json::json!({"first": 44.695, "last": -0.25})
    );
    site.sh("sdjfs info archive")
        .says("44.695 s ahead of")
        .says("0.250 s behind");
}
