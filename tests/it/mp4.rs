//! The clip that plays anywhere, with the real ffmpeg and with ones that fail.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

use crate::support::*;

const FROM: &str = "2020-06-11T14:00";

/// A frame that is all of one grey, which tells it from the others in the clip.
fn grey(after: i64, level: u8, (width, height): (u16, u16)) -> Frame {
    let mut jpeg = Vec::new();
    let mut encoder = Encoder::new(&mut jpeg, 90);
    if width % 2 == 1 {
        encoder.set_sampling_factor(SamplingFactor::F_2_1);
    }
    let pixels = vec![level; 3 * usize::from(width) * usize::from(height)];
    encoder
        .encode(&pixels, width, height, ColorType::Rgb)
        .unwrap();
    Frame {
        jpeg,
        ..Frame::at(ms(FROM) + after)
    }
}

fn times(site: &Site, clip: &str) -> Vec<i64> {
    let probe = format!("ffprobe -v error -show_entries packet=pts -of csv=p=0 {clip}");
    let printed = site.sh(&probe).status(0).out;
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

/// The grey pixels of a part of each picture of `clip.mp4`. `crop` is `width:height:left:top`.
fn parts(site: &Site, crop: &str) -> Vec<Vec<u8>> {
    site.sh(&format!(
        "ffmpeg -v error -y -i clip.mp4 -fps_mode passthrough -vf crop={crop} -pix_fmt gray -f rawvideo raw"
    ))
    .status(0);
    let len = crop
        .split(':')
        .take(2)
        .map(|side| side.parse::<usize>().unwrap())
        .product();
    fs::read(site.path("raw"))
        .unwrap()
        .chunks(len)
        .map(Vec::from)
        .collect()
}

/// The grey at one place of each picture, to the nearest ten.
fn greys(site: &Site, left: u32, top: u32) -> Vec<u8> {
    let rounded = |part: &Vec<u8>| (part[0] + 5) / 10 * 10;
    parts(site, &format!("2:2:{left}:{top}"))
        .iter()
        .map(rounded)
        .collect()
}

/// For each picture but the first, whether this part of it has other text than the one before.
fn text_changes(site: &Site, crop: &str) -> Vec<bool> {
    let differ = |pair: &[Vec<u8>]| {
        pair[0]
            .iter()
            .zip(&pair[1])
            .any(|(a, b)| a.abs_diff(*b) > 100)
    };
    parts(site, crop).windows(2).map(differ).collect()
}

fn leftovers(site: &Site) -> String {
    site.sh("find . -name '.sdjfs-*' -o -name '*.mp4'").out
}

#[test]
fn cameras_play_side_by_side_and_in_step_while_their_sizes_change() {
    let site = Site::new();
    site.recording("gate/a").append([
        grey(0, 40, (320, 240)),
        grey(1000, 60, (161, 121)),
        grey(1000, 80, (320, 100)),
        grey(HOUR, 100, (320, 240)),
    ]);
    site.recording("yard/a")
        .append([grey(500, 200, (320, 240)), grey(1010, 220, (320, 240))]);
    let printed = site.sh("sdjfs export archive clip.mp4 | tee sum").status(0);
    assert_eq!(printed.err, "");
    site.sh("sha256sum -c sum").status(0);
    assert_eq!(times(&site, "clip.mp4"), [0, 500, 1000, 1001, 3000, 4000]);
    assert_eq!(greys(&site, 160, 120), [40, 40, 60, 80, 100, 100]);
    assert_eq!(greys(&site, 480, 120), [0, 200, 220, 220, 220, 220]);
    // A picture of another shape is not stretched.
    assert_eq!(greys(&site, 160, 10), [40, 40, 60, 0, 100, 100]);
    assert_eq!(leftovers(&site), "./clip.mp4\n");
}

#[test]
fn each_picture_has_its_own_time_below_it_and_nothing_on_it() {
    let site = Site::new();
    let shot = [0, 998, 999, 1000, 1001, 1999, 2000].map(|after| grey(after, 120, (640, 480)));
    site.recording("a").append(shot);
    site.sh("sdjfs export archive clip.mp4").status(0);
    let changes = [false, false, true, false, false, true, false];
    assert_eq!(text_changes(&site, "640:58:0:480"), changes);
    let pictures = parts(&site, "640:476:0:0").concat();
    assert!(pictures.iter().all(|level| level.abs_diff(120) < 8));
}

#[test]
fn a_name_stays_text_wherever_the_clip_goes() {
    let site = Site::new();
    let name = r"-i {\alpha&HFF&\an8}a\N'[x];y=1,%{pts}: Tür שער";
    site.recording(&format!("{name}/a"))
        .append([grey(0, 0, (640, 480))]);
    site.sh(r"sdjfs export archive ./-y:\'[a]\;/clip.mp4; mv ./-y*/clip.mp4 .")
        .status(0);
    let is_lit = |crop: &str| parts(&site, crop)[0].iter().any(|level| *level > 128);
    assert!(!is_lit("640:480:0:0"));
    // The name fills most of its one line, so no part of it was taken for a style.
    assert!(is_lit("40:20:0:488") && is_lit("40:20:400:488"));
}

#[test]
fn a_fixed_rate_moves_all_cameras_on_together() {
    let site = Site::new();
    for (camera, late) in [("gate", 0), ("yard", 700)] {
        let shot = [0, 1, 2].map(|hour| grey(hour * HOUR + late, 100, (32, 24)));
        site.recording(&format!("{camera}/a")).append(shot);
    }
    site.sh("sdjfs export archive clip.mp4 --fps 4").status(0);
    assert_eq!(times(&site, "clip.mp4"), [0, 250, 500, 750]);
}

#[test]
fn losses_are_named_and_a_picture_that_ffmpeg_drops_takes_its_caption_along() {
    let site = Site::new();
    let mut shot =
        [40, 60, 80, 100].map(|level| grey(i64::from(level) * 50 - 2000, level, (640, 480)));
    shot[1].jpeg = b"\xFF\xD8\xFF no picture \xFF\xD9".to_vec();
    let at = site.recording("gate/a").append(&shot);
    overwrite(&site.archive.join("gate/a.sdj"), at[2], &[0; 16]);
    let yard = [0, 500, 1500].map(|after| grey(after, 200, (640, 480)));
    site.recording("yard/a").append(yard);
    site.sh("sdjfs export archive clip.mp4")
        .status(3)
        .says("14:00:01.000Z in gate/a.sdj (bad-picture)")
        .says("14:00:02.000Z in gate/a.sdj (damaged)");
    assert_eq!(times(&site, "clip.mp4"), [0, 500, 1500, 3000, 4000]);
    assert_eq!(greys(&site, 320, 240), [40, 40, 40, 100, 100]);
    assert_eq!(
        text_changes(&site, "640:58:0:480"),
        [false, false, true, false]
    );

    site.sh("sdjfs export archive none.mp4 --camera gate --from 2020-06-11T14:00:02 --to 2020-06-11T14:00:03")
        .status(3)
        .says("every selected frame is lost");
    assert_eq!(leftovers(&site), "./clip.mp4\n");
}

/// Puts an `ffmpeg` first on the path that answers `-encoders` through `filter`, and else runs `script`.
fn with_ffmpeg(site: &Site, filter: &str, script: &str, command: &str) -> Output {
    let real = site.sh("mkdir -p bin; command -v ffmpeg").out;
    let real = real.trim();
    let path = site.path("bin/ffmpeg");
    let text = format!(
        "#!/bin/bash\nreal={real}\nif [ $1 = -encoders ]; then $real -encoders 2>&1 | {filter}; exit; fi\n{script}\n"
    );
    // Another test's child could hold a file open that this process writes, and it could then not be run.
    fs::write(site.path("text"), text).unwrap();
    site.sh("cp text bin/ffmpeg").status(0);
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    site.sh(&format!("PATH=$PWD/bin:$PATH; {command}"))
}

#[test]
fn an_ffmpeg_that_is_missing_unfit_or_failing_leaves_no_file() {
    let (site, _) = small();
    let export = "sdjfs export archive clip.mp4";
    site.sh(&format!("PATH=$(dirname $(command -v sdjfs)) {export}"))
        .status(1)
        .says("sudo apt install ffmpeg");
    let cut_short = r#"$real "$@"; truncate -s -1 "${@: -1}""#;
    for (filter, script, message) in [
        (
            "sed -E 's/libavcodec +[0-9]+/libavcodec 58/'",
            "",
            "too old",
        ),
        ("grep -v ' lib.*264 '", "", "no H.264 encoder"),
        (
            "cat",
            "echo out of luck >&2; exit 7",
            "(exit status: 7), and said: out of luck",
        ),
        ("cat", "cat >/dev/null; kill -SEGV $$", "SIGSEGV"),
        ("cat", cut_short, "did not finish it"),
    ] {
        with_ffmpeg(&site, filter, script, export)
            .status(1)
            .says(message);
        assert_eq!(leftovers(&site), "");
    }
    with_ffmpeg(
        &site,
        "grep -v ' lib.*264 '",
        "",
        "sdjfs export archive out --evidence --mp4",
    )
    .status(1);
    assert!(!site.path("out").exists());
}

#[test]
fn a_signal_ends_an_ffmpeg_that_hangs() {
    let site = Site::new();
    site.recording("a")
        .append((0..20).map(|at| Frame::sized(ms(FROM) + at, 50_000)));
    let hang = "sleep 1000 & echo $$ $! >pids.new; mv pids.new pids; wait";
    let interrupt = "set -m; sdjfs export archive clip.mp4 &
        until test -e pids; do sleep 0.05; done; kill -INT $!; wait $!";
    with_ffmpeg(&site, "cat", hang, interrupt)
        .status(1)
        .says("interrupted");
    let is_running = |pid: &str| fs::read_link(format!("/proc/{pid}/cwd")).is_ok();
    let pids = fs::read_to_string(site.path("pids")).unwrap();
    assert!(eventually(10, || !pids.split_whitespace().any(is_running)));
    assert_eq!(leftovers(&site), "");
}

#[test]
fn a_full_disk_and_a_limit_on_size_are_named() {
    crate::system::as_root(
        r#"sdjfs export archive whole.mp4; kilobytes=$(($(stat -c %s whole.mp4) / 1024))
        mount -t tmpfs -o size=$((kilobytes / 2 + 12))k tmpfs scratch
        fails sdjfs export archive scratch/clip.mp4; test -z "$(ls -A scratch)"
        mkdir small; (ulimit -f $((kilobytes - 1)); fails sdjfs export archive small/clip.mp4); test -z "$(ls -A small)""#,
    )
    .says("clip.mp4: No space left on device; free some space")
    .says("clip.mp4: File too large; FAT32 holds no file of 4 GiB");
}

#[test]
fn a_package_gets_its_clip_anew_until_it_is_finished_and_then_keeps_it() {
    let (site, _) = small();
    let export = "sdjfs export archive out --evidence --mp4 --note 'Case 7'";
    with_ffmpeg(&site, "cat", "exit 1", export).status(1);
    assert!(site.path("out/INCOMPLETE.txt").exists());
    site.sh(&format!(
        "echo stale >out/play.mp4; {export}; cd out; sha256sum -c SHA256SUMS"
    ))
    .status(0)
    .says("play.mp4: OK");
    assert_eq!(times(&site, "out/play.mp4").len(), 21);
    let page = fs::read_to_string(site.path("out/report.html")).unwrap();
    assert!(page.contains("href=\"play.mp4\"") && page.contains("re-encoded copy"));

    with_ffmpeg(&site, "false", "exit 1", export)
        .status(0)
        .says("0 files written");
    site.sh(&export.replace('7', "8"))
        .status(1)
        .says("other options or notes");
    site.sh(&format!("echo >>out/play.mp4; {export}"))
        .status(1)
        .says("play.mp4: is not as SHA256SUMS lists it");
    site.sh("sdjfs export archive other --mp4").status(2);
}
