//! The archives that are measured. Each is made once and kept.

use std::fs;
use std::path::Path;

use crate::measure::sh;
use crate::recorder::{Frame, HOUR, LAYOUTS, Recording, ms};

pub struct Hour {
    pub name: &'static str,
    pub frames: i64,
    pub bytes: usize,
}

pub const HOUR_60K: Hour = Hour {
    name: "60k",
    frames: 18_000,
    bytes: 60_000,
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
pub const HOUR_TENTH: Hour = Hour {
    name: "tenth",
    frames: 10_800,
    bytes: 5_000,
};

/// Where the hour's frames are in every form of it.
pub const FOLDER: &str = "2020-06-11/14";

/// Runs `make` unless that was done before.
fn once(path: &str, make: impl FnOnce()) {
    let done = format!("{path}.done");
    if !Path::new(&done).exists() {
        sh(&format!("rm -rf {path}"));
        make();
        fs::write(done, "").unwrap();
    }
}

impl Hour {
    /// Makes `archive`, the same frames as files in `plain`, and a list of 200 of them in `scattered`.
    pub fn make(&self) {
        once(self.name, || {
            let plain = Path::new(self.name).join("plain").join(FOLDER);
            fs::create_dir_all(&plain).unwrap();
            let frame = |number: i64| {
                let filler = self.bytes * 9 / 10 + number as usize * 7919 % (self.bytes / 5) - 700;
                Frame {
                    motion: u128::from(number % 100 == 0),
                    ..Frame::sized(ms("2020-06-11T14:00") + number * HOUR / self.frames, filler)
                }
            };
            let mut names = Vec::new();
            let frames = (0..self.frames).map(frame).inspect(|frame| {
                let name = jiff::Timestamp::from_millisecond(frame.ms)
                    .unwrap()
                    .strftime("%Y-%m-%dT%H-%M-%S.%3fZ.jpg")
                    .to_string();
                fs::write(plain.join(&name), &frame.jpeg).unwrap();
                names.push(name);
            });
            Recording::new(&Path::new(self.name).join("archive/a"), LAYOUTS[0]).append(frames);
            fs::write(Path::new(self.name).join("first"), names[..200].join("\n")).unwrap();
            fastrand::Rng::with_seed(1).shuffle(&mut names);
            fs::write(
                Path::new(self.name).join("scattered"),
                names[..200].join("\n"),
            )
            .unwrap();
        });
    }

    pub fn make_for_peers(&self) {
        once(&format!("{}/peers", self.name), || {
            sh(&format!(
                "cd {}; mkdir peers; mksquashfs plain peers/image.squashfs -noI -noD -noF -noX -no-duplicates -quiet -no-progress
                mkdir peers/tar; tar --sort=name -cf peers/tar/frames.tar -C plain .; ratarmount peers/tar/frames.tar ../mnt; fusermount3 -u ../mnt",
                self.name
            ));
        });
    }
}

/// A camera with `hours` recordings from the start of 2021, each of `frames` frames like `like`.
fn camera(folder: &str, hours: i64, frames: i64, like: &Frame) {
    for hour in 0..hours {
        let frame = |number: i64| Frame {
            ms: ms("2021-01-01T00:00") + hour * HOUR + number * HOUR / frames,
            ..like.clone()
        };
        Recording::new(&Path::new(folder).join(format!("{hour:04}")), LAYOUTS[0])
            .append((0..frames).map(frame));
    }
}

/// `one` with an hour, `year` with 8,760, and `ten` with ten such cameras. The first is `cam0` in each.
pub fn make_years() {
    let frame = Frame::sized(0, 10_000);
    once("one", || camera("one/cam0", 1, 4, &frame));
    once("year", || camera("year/cam0", 8760, 4, &frame));
    once("ten", || {
        _ = sh("mkdir ten; for camera in {0..9}; do cp -rl year/cam0 ten/cam$camera; done")
    });
}

/// `1m` and `10m`, with that many frames of a few bytes.
pub fn make_millions() {
    let frame = Frame {
        jpeg: b"\xFF\xD8\xFF\xD9".to_vec(),
        ..Frame::default()
    };
    once("1m", || camera("1m", 10, 100_000, &frame));
    once("10m", || camera("10m", 100, 100_000, &frame));
}
