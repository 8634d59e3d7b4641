//! Videos, as ffprobe and ffmpeg see them.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::FileExt;

use jpeg_encoder::{ColorType, Encoder};

use crate::support::*;

const VIDEO: &str = "mnt/2020-06-11/14.mov";

#[track_caller]
fn assert_plays<'a>(
    site: &Site,
    video: &str,
    shot: impl IntoIterator<Item = &'a Frame>,
    times: &[i64],
) {
    let probed = site
        .sh(&format!(
            "ffprobe -v error -of csv=p=0 -show_entries packet=pts_time {video}"
        ))
        .status(0);
    let millis =
        |line: &str| Some((line.split(',').next()?.parse::<f64>().ok()? * 1000.0).round() as i64);
    assert_eq!(
        probed.out.lines().filter_map(millis).collect::<Vec<_>>(),
        times,
        "{}",
        probed.err
    );
    site.sh(&format!(
        "ffmpeg -v error -y -i {video} -c copy -f image2pipe copied"
    ))
    .status(0);
    let jpegs: Vec<u8> = shot
        .into_iter()
        .flat_map(|frame| frame.jpeg.clone())
        .collect();
    assert!(
        fs::read(site.path("copied")).unwrap() == jpegs,
        "the frames of {video} differ from the recorded ones"
    );
}

fn recorded_times(shot: &[Frame]) -> Vec<i64> {
    shot.iter().map(|frame| frame.ms - shot[0].ms).collect()
}

#[test]
fn an_hour_of_several_recordings_and_sizes_plays_in_recorded_time() {
    let (site, mut shot) = (
        Site::new(),
        [frames(START, 10, 333), frames("2020-06-11T14:30", 5, 1001)].concat(),
    );
    shot[10..]
        .iter_mut()
        .for_each(|frame| frame.jpeg = picture(80, 48));
    shot[4].ms = shot[3].ms;
    site.recording("a").append(&shot[..6]);
    site.recording("a").append_raw(&unknown(50));
    site.recording("a").append(&shot[6..10]);
    Recording::new(&site.archive.join("b"), LAYOUTS[5]).append(&shot[10..]);
    let _driver = site.mount("--video");
    assert_eq!(
        names(&site.mnt.join("2020-06-11")).unwrap(),
        ["14", "14.mov"]
    );
    let mut times = recorded_times(&shot);
    times[4] += 1;
    assert_plays(&site, VIDEO, &shot, &times);
    site.sh(&format!(
        "ffprobe -v error -show_entries format_tags:frame=width {VIDEO}"
    ))
    .says("creation_time=2020-06-11T14:03:27")
    .says("width=32")
    .says("width=80");
    assert_eq!(&fs::read(site.path(VIDEO)).unwrap()[24..28], b"moov");
    site.sh(&format!("sdjfs export archive out --video; cmp {VIDEO} out/2020-06-11/14.mov; sdjfs ls archive --video | tail -n 1")).status(0).says("14.mov");
}

#[test]
fn a_digest_holds_the_selected_frames_and_no_other_byte() {
    let (site, mut shot) = (Site::new(), frames("2020-06-11T14:50", 30, 60_000));
    for (number, frame) in shot.iter_mut().enumerate() {
        if number % 3 == 0 && number < 10 {
            frame.motion = 1
        } else {
            frame.jpeg = jpeg_with(b"SECRET")
        }
        site.recording("a").append([&*frame]);
        site.recording("a")
            .append_raw(b"NOTE\x12\0\0\0SECRET\x12\0\0\0");
    }
    let _driver = site.mount("--video --motion --fps 12.5");
    assert_eq!(
        names(&site.mnt.join("2020-06-11")).unwrap(),
        ["14", "14.mov", "15"]
    );
    assert_plays(
        &site,
        VIDEO,
        shot[..10].iter().step_by(3),
        &[0, 80, 160, 240],
    );
    site.sh(&format!("grep -c SECRET {VIDEO}")).status(1);
}

#[test]
fn broken_and_wild_frames_do_not_stop_the_rest() {
    let (site, mut shot) = (Site::new(), frames(START, 50, 1000));
    shot[40].ms = ms("2001-01-01T00:00");
    let at = site.recording("a").append(&shot);
    overwrite(&site.archive.join("a.sdj"), at[3], &[0; 9]);
    overwrite(&site.archive.join("a.sdj"), at[21] - 4, &[0; 4]);
    let _driver = site.mount("--video");
    let intact = || (0..50).filter(|frame| ![3, 20].contains(frame));
    let times: Vec<i64> = intact()
        .map(|frame| {
            if frame == 40 {
                39_001
            } else {
                1000 * frame as i64
            }
        })
        .collect();
    assert_plays(&site, VIDEO, intact().map(|frame| &shot[frame]), &times);
    site.sh("sdjfs export archive clip.mov").status(3);
}

#[test]
fn a_video_past_4_gib_has_its_last_frame_where_the_tables_say() {
    const LEN: u64 = 60 << 20;
    let (site, shot) = (Site::new(), frames(START, 72, 1000));
    let recording = site.recording("a");
    for frame in &shot[..71] {
        let (start, len) = (recording.append([frame])[0], (LEN as u32).to_le_bytes());
        overwrite(&recording.data, start + 4, &len);
        overwrite(&recording.data, start + LEN - 4, &len);
    }
    recording.append(&shot[71..]);
    let _driver = site.mount("--video");
    assert!(site.path(VIDEO).metadata().unwrap().len() > 1 << 32);
    site.sh(&format!(
        "ffmpeg -v error -ss 71 -i {VIDEO} -c copy -f image2pipe last"
    ))
    .status(0);
    assert!(fs::read(site.path("last")).unwrap() == shot[71].jpeg);
}

#[test]
fn an_open_video_stays_whole_while_its_hour_grows() {
    let (site, shot) = (Site::new(), frames(START, 400, 1000));
    site.recording("a").append(&shot[..200]);
    let _driver = site.mount("--video");
    let (mut started, mut unread) = (File::open(site.path(VIDEO)).unwrap(), None);
    started.read_exact_at(&mut [0; 100], 0).unwrap();
    for end in [300, 400] {
        let before = site.path(VIDEO).metadata().unwrap().len();
        site.recording("a").append(&shot[end - 100..end]);
        assert!(eventually(3, || site.path(VIDEO).metadata().unwrap().len() > before));
        unread.get_or_insert_with(|| File::open(site.path(VIDEO)).unwrap());
    }
    for (file, count) in [(&mut started, 200), (&mut unread.unwrap(), 300)] {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)
            .and_then(|_| fs::write(site.path("held.mov"), bytes))
            .unwrap();
        assert_plays(
            &site,
            "held.mov",
            &shot[..count],
            &recorded_times(&shot[..count]),
        );
    }
    assert_plays(&site, VIDEO, &shot, &recorded_times(&shot));
}

#[test]
fn a_clip_is_one_camera_with_its_sum_and_replaces_nothing() {
    let (site, shot) = (Site::new(), frames("2041-06-11T23:59:55", 10, 1000));
    site.recording("gate/a").append(&shot);
    site.recording("yard/a").append(frames(START, 2, 1000));
    site.sh("sdjfs export archive clip.mov")
        .status(1)
        .says("gate, yard")
        .says("--camera gate");
    site.sh("sdjfs export archive clip.mov --camera gate | sha256sum -c")
        .status(0)
        .says("clip.mov: OK");
    assert_plays(&site, "clip.mov", &shot, &recorded_times(&shot));
    site.sh("ffprobe clip.mov").says("2041-06-11T23:59:55");
    assert!(
        fs::read(site.path("clip.mov"))
            .unwrap()
            .ends_with(&shot[9].jpeg)
    );
    site.sh("sdjfs export archive clip.mov --include 'yard/*'")
        .status(1)
        .says("exists already");
}

#[derive(Clone, Copy)]
struct Size {
    width: u16,
    height: u16,
}

const SMALL: Size = Size {
    width: 64,
    height: 48,
};
const LARGE: Size = Size {
    width: 324,
    height: 240,
};
const WIDE: Size = Size {
    width: 256,
    height: 144,
};
const UPRIGHT: Size = Size {
    width: 48,
    height: 200,
};

/// A JPEG that, like those of the cameras, has no JFIF segment to say that its pixels are square.
fn camera_picture(size: Size, seed: u64) -> Vec<u8> {
    let pixels = noise(seed, 3 * usize::from(size.width) * usize::from(size.height));
    let mut jpeg = Vec::new();
    Encoder::new(&mut jpeg, 30)
        .encode(&pixels, size.width, size.height, ColorType::Rgb)
        .unwrap();
    assert_eq!(&jpeg[2..10], b"\xFF\xE0\0\x10JFIF");
    jpeg.drain(2..20);
    jpeg
}

fn shot_in(sizes: &[Size]) -> Vec<Frame> {
    let mut shot = frames(START, sizes.len() as i64, 200);
    for (frame, size) in shot.iter_mut().zip(sizes) {
        frame.jpeg = camera_picture(*size, frame.ms as u64);
    }
    shot
}

#[test]
fn every_frame_has_its_own_square_pixels_however_the_size_changes() {
    let many: Vec<Size> = (1..=20)
        .map(|step| Size {
            width: 16 * step,
            height: 8 + 8 * step,
        })
        .collect();
    let many_shrinking: Vec<Size> = many.iter().rev().copied().collect();
    let cases: [&[Size]; 7] = [
        &[SMALL, SMALL, LARGE, LARGE],
        &[LARGE, LARGE, SMALL, SMALL],
        &[SMALL, LARGE, SMALL, LARGE, SMALL],
        &[WIDE, SMALL, UPRIGHT, LARGE],
        &[LARGE, LARGE, WIDE],
        &many,
        &many_shrinking,
    ];
    for (case, sizes) in cases.into_iter().enumerate() {
        let (site, shot) = (Site::new(), shot_in(sizes));
        site.recording("a").append(&shot);
        let _driver = site.mount("--video");
        site.sh("sdjfs export archive clip.mov").status(0);
        let decode = |input: &str| {
            let hashes =
                "-fps_mode passthrough -autoscale 0 -f framemd5 - | grep ^0 | cut -d , -f 5,6";
            site.sh(&format!("ffmpeg -v error -xerror {input} {hashes}"))
                .status(0)
                .out
        };
        let expected = decode(&format!("-pattern_type glob -i 'mnt/{FIRST_HOUR}/*.jpg'"));
        assert_eq!(expected.lines().count(), sizes.len());
        for video in [VIDEO, "clip.mov"] {
            assert_eq!(
                decode(&format!("-i {video}")),
                expected,
                "case {case}, {video}"
            );
            // Like mpv, which trusts the tables, when it starts in the middle.
            let from_third = decode(&format!("-nofind_stream_info -ss 0.4 -i {video}"));
            assert!(
                from_third.lines().eq(expected.lines().skip(2)),
                "case {case}, {video}"
            );
            let entries = "stream=sample_aspect_ratio:frame=sample_aspect_ratio";
            let ratios = site.sh(&format!(
                "ffprobe -v error -of default=nk=1:nw=1 -show_entries {entries} {video}"
            ));
            for ratio in ratios.status(0).out.lines() {
                assert_eq!(ratio, "1:1", "case {case}, {video}");
            }
        }
    }
}

#[test]
fn an_export_resumes_over_the_videos_of_version_0_1() {
    const RELEASED_SUMS: &str = "\
        36bf38605e7e6b7eafe96d675100fb1f77ca4ed615bfd46813b341f53d5bb0dc  mixed/2020-06-11/14.mov\n\
        7b60997c3c87c509766932d8294ccc446c198b93ec9e46e876e7c4338c4dfc6a  same/2020-06-11/14.mov\n";
    let site = Site::new();
    for (camera, sides) in [("mixed", [16, 32]), ("same", [16, 16])] {
        let mut shot = frames(START, 2, 1000);
        for (frame, side) in shot.iter_mut().zip(sides) {
            // Only a frame header, so that the sums do not depend on an encoder.
            frame.jpeg = vec![
                0xFF, 0xD8, 0xFF, 0xC0, 0, 11, 8, 0, side, 0, side, 1, 1, 0x11, 0, 0xFF, 0xD9,
            ];
        }
        site.recording(&format!("{camera}/a")).append(&shot);
    }
    fs::create_dir(site.path("out")).unwrap();
    fs::write(site.path("out/SHA256SUMS"), RELEASED_SUMS).unwrap();
    let export = "sdjfs export archive out --video; cd out; sha256sum --strict -c SHA256SUMS";
    site.sh(export).status(0);
    let resumed = site
        .sh(export)
        .status(0)
        .says("6 already there")
        .says("14.mov: kept as an earlier version");
    assert!(!resumed.err.contains("same/"));
    site.sh("rm out/mixed/*/14.mov; sed -i '/mixed.*mov$/d' out/SHA256SUMS")
        .status(0);
    assert!(
        !site
            .sh(export)
            .status(0)
            .says("1 file written")
            .err
            .contains("earlier version")
    );
    site.sh("sdjfs export archive out --video --fps 2")
        .status(3)
        .says("a different file");

    // These captions were not forced, as new ones are for VLC.
    const WITH_CAPTIONS: &str =
        "8c36edb2d2070cbaafc6904577316e25454501bd47a4a1f20328977e52c6cce5  same/2020-06-11/14.mov";
    let export = "sdjfs export archive/ captioned --video --captions --camera same";
    let flags =
        r"od -An -v -tx1 captioned/same/*/14.mov | tr -d ' \n' | grep -oP '74783367.{16}\K.{8}'";
    let resumed = site.sh(&format!(
        "mkdir captioned; echo '{WITH_CAPTIONS}' >captioned/SHA256SUMS; {export}; {flags}"
    ));
    assert_eq!(
        (resumed.warnings(), resumed.status(0).out),
        (0, "00000000\n".to_owned())
    );
    site.sh(&format!("rm -r captioned; {export}; {flags}"))
        .status(0)
        .says("c0000000");
}
