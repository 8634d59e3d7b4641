//! The clip that plays anywhere, with the real ffmpeg and with ones that fail.

mod failing;
mod fit;
mod truth;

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
/// From version 7 on, the edit list that ffmpeg writes ends before the closing repeat of the last picture.
fn parts(site: &Site, crop: &str) -> Vec<Vec<u8>> {
    site.sh(&format!(
        "ffmpeg -v error -y -ignore_editlist 1 -i clip.mp4 -fps_mode passthrough -vf crop={crop} -pix_fmt gray -f rawvideo raw"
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

fn record(site: &Site, camera: &str, frames: impl IntoIterator<Item = Frame>) {
    site.recording(&format!("{camera}/a")).append(frames);
}

fn probe(site: &Site, entries: &str) -> String {
    let command = format!("ffprobe -v error -show_entries {entries} -of csv=p=0 clip.mp4");
    site.sh(&command).status(0).out.trim().to_owned()
}

/// Changes the bytes that lie `behind` the first `marker` of a frame's picture.
fn patched(mut frame: Frame, marker: u8, behind: usize, bytes: &[u8]) -> Frame {
    let at = frame
        .jpeg
        .windows(2)
        .position(|pair| pair == [0xFF, marker])
        .unwrap()
        + behind;
    frame.jpeg[at..at + bytes.len()].copy_from_slice(bytes);
    frame
}

fn with_height(frame: Frame, height: u16) -> Frame {
    patched(frame, 0xC0, 5, &height.to_be_bytes())
}

fn with_ruined_table(frame: Frame) -> Frame {
    patched(frame, 0xC4, 5, &[0xFF; 16])
}

/// It says that it is coded arithmetically, which we do not check and ffmpeg does not decode.
fn undecodable_for_ffmpeg(frame: Frame) -> Frame {
    patched(frame, 0xC0, 1, &[0xC9])
}

/// Exports `clip.mp4`, and returns the texts that its camera with this number shows in turn.
fn captions(site: &Site, options: &str, status: i32, camera: usize) -> Vec<String> {
    let keep = format!(r#"cp .sdjfs-partial-*.ass{camera} captions; exec $real "$@""#);
    with_ffmpeg(
        site,
        "cat",
        &keep,
        &format!("rm -f clip.mp4; sdjfs export archive clip.mp4 {options}"),
    )
    .status(status);
    let file = fs::read_to_string(site.path("captions")).unwrap();
    let texts = file
        .lines()
        .filter_map(|line| line.strip_prefix("Dialogue: ")?.splitn(5, ',').last());
    // The first is that of the black picture before the clip.
    texts
        .skip(1)
        .map(|text| text.replace("2020-06-11 14:00:", ""))
        .collect()
}
