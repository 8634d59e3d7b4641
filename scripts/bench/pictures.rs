//! Checking pictures, beside libjpeg-turbo's decoding of them at an eighth of their size.

use std::fs;
use std::path::{Path, PathBuf};

use jpeg_encoder::{ColorType, Encoder, SamplingFactor};
use rig::recorder::{Frame, LAYOUTS, Recording, ms, noise};

use crate::measure::Cache::{Cold, Warm};
use crate::measure::{Job, compare, median};
use crate::shell::sh;
use crate::{Bench, data, table};

pub const ARCHIVE: &str = "pictures/archive";
const ARCHIVE_BYTES: usize = 1 << 30;

/// The JPEGs in `folder`, or else one grainy picture.
pub fn pictures(folder: Option<&Path>) -> Vec<Vec<u8>> {
    let Some(folder) = folder else {
        let (width, height) = (1296, 960);
        let grain = noise(1, width * height);
        let pixel = |(at, grain): (usize, &u8)| [(at % width / 8) as u8 + grain / 8; 3];
        let pixels = Vec::from_iter(grain.iter().enumerate().flat_map(pixel));
        let mut jpeg = Vec::new();
        let mut encoder = Encoder::new(&mut jpeg, 85);
        encoder.set_sampling_factor(SamplingFactor::F_2_1);
        encoder
            .encode(&pixels, width as u16, height as u16, ColorType::Rgb)
            .unwrap();
        return vec![jpeg];
    };
    let files = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let is_jpeg = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "jpg");
    files
        .filter(is_jpeg)
        .map(|path| fs::read(path).unwrap())
        .collect()
}

/// The data is made anew each time, since the pictures may be others.
pub fn make_data(bench: &Bench) {
    sh("rm -rf pictures; mkdir pictures");
    let pictures = pictures(bench.stills.as_deref());
    for (number, jpeg) in pictures.iter().enumerate() {
        fs::write(format!("pictures/{number}.jpg"), jpeg).unwrap();
    }
    let rounds = ARCHIVE_BYTES / pictures.concat().len();
    let jpegs = pictures.iter().cycle().take(rounds * pictures.len());
    let frame = |(number, jpeg): (i64, &Vec<u8>)| Frame {
        jpeg: jpeg.clone(),
        ..Frame::at(ms("2020-06-11T14:00") + 200 * number)
    };
    let recording = Recording::new(&Path::new(ARCHIVE).join("a"), LAYOUTS[0]);
    recording.append((0..).zip(jpegs).map(frame));
    data::backdate(&recording, ms("2020-06-11T15:00"));
}

/// How many megabytes of these pictures `tjbench` decodes in a second, on one core.
fn rate_of_libjpeg_turbo() -> f64 {
    let (mut bytes, mut seconds) = (0.0, 0.0);
    for file in sh("ls pictures/*.jpg").lines() {
        let output = sh(&format!(
            "tjbench {file} -scale 1/8 -benchtime 1 -warmup 0.2 -nowrite"
        ));
        let (_, rest) = output.split_once("Frame rate:").unwrap();
        let rate: f64 = rest.split_whitespace().next().unwrap().parse().unwrap();
        bytes += fs::metadata(file).unwrap().len() as f64;
        seconds += 1.0 / rate;
    }
    bytes / 1e6 / seconds
}

pub fn run(bench: &Bench) {
    table::title("Checking 1 GB of pictures");
    let megabytes = fs::metadata(format!("{ARCHIVE}/a.sdj")).unwrap().len() as f64 / 1e6;
    let peer = ("`tjbench` on one core", megabytes / rate_of_libjpeg_turbo());
    let job = |command: &str| Job::direct(ARCHIVE, &format!("archive={ARCHIVE}; {command}"));
    let cold = compare(
        bench,
        &[job("sdjfs verify $archive"), job("cat $archive/*")],
        Cold,
        median,
    );
    let cat = ("`cat`, cold", cold[1].value);
    table::row("`verify`, cold", cold[0], "s", cat, None);
    for (work, command, against) in [
        ("`export`, warm", "sdjfs export $archive out", cat),
        (
            "`verify --pictures`, warm",
            "sdjfs verify --pictures $archive",
            peer,
        ),
        (
            "the same on one core",
            "taskset -c 0 sdjfs verify --pictures $archive",
            peer,
        ),
    ] {
        table::row(
            work,
            compare(bench, &[job(command)], Warm, median)[0],
            "s",
            against,
            None,
        );
    }
}
