//! The archives that are measured. Each is made once and kept.
//!
//! All are dated in the past, because the catalog keeps nothing about a file
//! that was just written.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use jiff::Timestamp;
use jpeg_encoder::{ColorType, Encoder};
use rig::recorder::{Frame, HOUR, LAYOUTS, Recording, ms};

use crate::shell::{sh, unwind_if_interrupted};

pub const HOURS_IN_A_YEAR: i64 = 365 * 24;

/// Where the frames of an [`Hour`] are in every form of it.
pub const FOLDER: &str = "2020-06-11/14";

/// How many times the archive `copies` has the hour of 60 KB frames.
pub const COPIES: i64 = 32;

pub struct Hour {
    pub name: &'static str,
    pub frames: i64,
    /// Of the average frame.
    pub bytes: usize,
}

pub const HOUR_60K: Hour = Hour {
    name: "60k",
    frames: 18_000,
    bytes: 60_000,
};
pub const HOUR_100K: Hour = Hour {
    name: "100k",
    frames: 7_200,
    bytes: 100_000,
};
pub const HOUR_400K: Hour = Hour {
    name: "400k",
    frames: 3_600,
    bytes: 400_000,
};
pub const HOUR_SMALL: Hour = Hour {
    name: "small",
    frames: 108_000,
    bytes: 5_000,
};

/// Runs `make` unless it has made `path` before.
pub fn once(path: &str, make: impl FnOnce()) {
    let marker = format!("{path}.made");
    if Path::new(&marker).exists() {
        return;
    }
    sh(&format!("rm -rf {path}"));
    make();
    fs::write(marker, "").unwrap();
}

/// Dates both files as if the recorder had closed them at `last_ms`.
pub fn backdate(recording: &Recording, last_ms: i64) {
    let time = UNIX_EPOCH + Duration::from_millis(last_ms as u64);
    for path in [&recording.data, &recording.index] {
        File::open(path).unwrap().set_modified(time).unwrap();
    }
}

pub fn backdate_folders(archive: &str) {
    sh(&format!(
        "find {archive} -type d -exec touch --date 2022-01-01 {{}} +"
    ));
}

/// Writes `frame` where the tree has it below its camera.
pub fn write_plain(camera: &Path, frame: &Frame) {
    let time = Timestamp::from_millisecond(frame.ms).unwrap();
    let folder = camera.join(time.strftime("%Y-%m-%d/%H").to_string());
    let name = time.strftime("%Y-%m-%dT%H-%M-%S.%3fZ.jpg").to_string();
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(name), &frame.jpeg).unwrap();
}

impl Hour {
    /// Sizes vary by a tenth either way. One frame in a hundred has motion.
    fn frame(&self, number: i64) -> Frame {
        const PICTURE_BYTES: usize = 700;
        let variation = number as usize * 7919 % (self.bytes / 5);
        let filler = self.bytes * 9 / 10 + variation - PICTURE_BYTES;
        let time = ms("2020-06-11T14:00") + number * HOUR / self.frames;
        Frame {
            motion: u128::from(number % 100 == 0),
            ..Frame::sized(time, filler)
        }
    }

    /// Writes the recording, and then the same frames as files below `plain`.
    pub fn record(&self, stem: &Path, plain: &Path) {
        let mut frames = Vec::new();
        for number in 0..self.frames {
            frames.push(self.frame(number));
        }
        let recording = Recording::new(stem, LAYOUTS[0]);
        recording.append(&frames);
        backdate(&recording, frames.last().unwrap().ms);
        for frame in &frames {
            unwind_if_interrupted();
            write_plain(plain, frame);
        }
    }

    /// Makes `archive`, `plain`, and a list of 200 names in `scattered`.
    pub fn make(&self) {
        let name = self.name;
        once(name, || {
            let folder = Path::new(name);
            self.record(&folder.join("archive/a"), &folder.join("plain"));
            backdate_folders(&format!("{name}/archive"));

            let listing = sh(&format!("ls {name}/plain/{FOLDER}"));
            let mut names: Vec<&str> = listing.lines().collect();
            fastrand::Rng::with_seed(1).shuffle(&mut names);
            fs::write(folder.join("scattered"), names[..200].join("\n")).unwrap();
        });
    }

    /// Also makes `squashfs`, an uncompressed image of the plain files.
    pub fn make_with_squashfs(&self) {
        self.make();
        let name = self.name;
        once(&format!("{name}/squashfs"), || {
            sh(&format!(
                "mksquashfs {name}/plain {name}/squashfs \
                 -noI -noD -noF -noX -no-duplicates -quiet -no-progress"
            ));
        });
    }
}

/// A camera with one recording an hour from the start of 2021.
struct Camera {
    hours: i64,
    frames_per_hour: i64,
    /// Every frame is this one at another time.
    frame: Frame,
}

impl Camera {
    /// Makes an archive that has only this camera, as `cam0`.
    fn make(&self, archive: &str) {
        once(archive, || {
            for hour in 0..self.hours {
                unwind_if_interrupted();
                self.record(archive, hour);
            }
            backdate_folders(archive);
        });
    }

    fn record(&self, archive: &str, hour: i64) {
        let start = ms("2021-01-01T00:00") + hour * HOUR;
        let time = |number| start + number * HOUR / self.frames_per_hour;
        let frame = |number| Frame {
            ms: time(number),
            ..self.frame.clone()
        };
        let stem = format!("{archive}/cam0/{hour:04}");
        let recording = Recording::new(Path::new(&stem), LAYOUTS[0]);
        recording.append((0..self.frames_per_hour).map(frame));
        backdate(&recording, time(self.frames_per_hour - 1));
    }
}

/// Makes an archive whose cameras are hard links to the files in `original`.
fn make_linked(archive: &str, original: &str, cameras: i64) {
    once(archive, || {
        fs::create_dir(archive).unwrap();
        for camera in 0..cameras {
            sh(&format!("cp -rl {original} {archive}/cam{camera}"));
        }
        backdate_folders(archive);
    });
}

/// `one` with an hour, `year` with a year, and `ten` with ten such cameras.
pub fn make_years() {
    let camera = |hours| Camera {
        hours,
        frames_per_hour: 4,
        frame: Frame::sized(0, 10_000),
    };
    camera(1).make("one");
    camera(HOURS_IN_A_YEAR).make("year");
    make_linked("ten", "year/cam0", 10);
}

/// `copies`, in which each camera has the hour of 60 KB frames.
pub fn make_copies() {
    HOUR_60K.make();
    make_linked("copies", "60k/archive", COPIES);
}

/// `10m`, with ten million frames of a few bytes.
pub fn make_ten_million() {
    let camera = Camera {
        hours: 100,
        frames_per_hour: 100_000,
        frame: Frame {
            jpeg: b"\xFF\xD8\xFF\xD9".to_vec(),
            ..Frame::default()
        },
    };
    camera.make("10m");
}

/// A picture of 1280 by 720 with enough grain to take about 100 KB, as a camera's does.
fn grainy_picture() -> Vec<u8> {
    const WIDTH: u16 = 1280;
    const HEIGHT: u16 = 720;
    let mut dice = fastrand::Rng::with_seed(1);
    let mut pixels = Vec::new();
    for y in 0..HEIGHT {
        for x in 0..WIDTH {
            let grain = dice.u8(..32);
            pixels.extend([x / 8, y / 4, (x + y) / 10].map(|shade| shade as u8 + grain));
        }
    }
    let mut jpeg = Vec::new();
    let encoder = Encoder::new(&mut jpeg, 55);
    encoder
        .encode(&pixels, WIDTH, HEIGHT, ColorType::Rgb)
        .unwrap();
    jpeg
}

/// `watched`: four cameras with eleven minutes at 15 frames a second, from the start of 2022. They
/// take turns, since no two real ones are in step.
fn make_watched() {
    const CAMERAS: i64 = 4;
    const FRAMES: i64 = 11 * 60 * 15;
    once("watched", || {
        let jpeg = grainy_picture();
        for camera in 0..CAMERAS {
            unwind_if_interrupted();
            let start = ms("2022-01-01T00:00");
            let time = |number: i64| start + (number * CAMERAS + camera) * 1000 / (15 * CAMERAS);
            let frame = |number: i64| Frame {
                ms: time(number),
                jpeg: jpeg.clone(),
                motion: u128::from(number % 900 < 90),
                ..Frame::default()
            };
            let stem = format!("watched/cam{camera}/{HOURS_IN_A_YEAR}");
            let recording = Recording::new(Path::new(&stem), LAYOUTS[0]);
            recording.append((0..FRAMES).map(frame));
            backdate(&recording, time(FRAMES - 1));
        }
        backdate_folders("watched");
    });
}

/// `watched-year`: the same cameras, each with a copy of its own of the year before.
pub fn make_watched_year() {
    make_years();
    make_watched();
    once("watched-year", || {
        sh("cp -rl watched watched-year
            for camera in watched-year/*; do cp -a year/cam0/. $camera; done");
        backdate_folders("watched-year");
    });
}
