//! A modelled spinning disk, with ext4 and the kernel's scheduler on it.
//!
//! Each figure is one run, from a fresh mount of the filesystem, and includes
//! mounting sdjfs. "First" starts with an empty catalog, and "again" has what
//! that one use left in it.

use std::fs::{self, File};
use std::path::Path;
use std::time::Instant;

use rig::recorder::{Frame, HOUR, LAYOUTS, Recording, ms};
use rustix::fs::{FallocateFlags, fallocate};

use crate::data::{self, FOLDER, HOUR_100K, HOURS_IN_A_YEAR};
use crate::measure::{empty_the_catalog, once};
use crate::mounts::{Driver, LoopDevice, Mount, sdjfs};
use crate::shell::{seconds, sh, unwind_if_interrupted};
use crate::{Bench, drive, table};

const IMAGE: &str = "disk.img";
const MOUNTPOINT: &str = "disk";

const HOURS_IN_A_MONTH: i64 = 30 * 24;

/// Lies between the two frames of a recording, so that its ends are a seek
/// apart as in a real one. It is allocated but never written, and takes no
/// room in the image.
const FILLER_BYTES: u32 = 16 << 20;

/// Four cameras of a month, and the camera `busy` with one full hour.
const MONTH: Site = Site {
    archive: "disk/month/archive",
    plain: "disk/month/plain",
};

/// One camera of a year.
const YEAR: Site = Site {
    archive: "disk/year/archive",
    plain: "disk/year/plain",
};

/// An archive, and the same frames as plain files.
struct Site {
    archive: &'static str,
    plain: &'static str,
}

/// The most seconds that a case should take.
#[derive(Clone, Copy)]
enum Limit {
    PlainPlus(f64),
    TimesPlain(f64),
    /// A pass and a quarter over the full hour, plus these seconds.
    PassPlus(f64),
}

impl Limit {
    fn seconds(self, plain: f64, pass: f64) -> f64 {
        match self {
            Self::PlainPlus(extra) => plain + extra,
            Self::TimesPlain(factor) => plain * factor,
            Self::PassPlus(extra) => 1.25 * pass + extra,
        }
    }
}

struct Case {
    name: &'static str,
    title: &'static str,
    site: Site,
    /// Runs at the top of the tree, with `$hour` the full hour's folder and
    /// `$out` a free path on another disk.
    command: &'static str,
    first: Limit,
    again: Limit,
}

const CASES: [Case; 10] = [
    Case {
        name: "top",
        title: "`ls -l` of the top folder",
        site: MONTH,
        command: "ls -l",
        first: Limit::PlainPlus(1.0),
        again: Limit::PlainPlus(1.0),
    },
    Case {
        name: "frame",
        title: "one frame by its path",
        site: MONTH,
        command: "cat cam1/2021-01-17/09/2021-01-17T09-00-00.000Z.jpg",
        first: Limit::PlainPlus(1.5),
        again: Limit::PlainPlus(1.0),
    },
    Case {
        name: "names",
        title: "`ls` of the hour",
        site: MONTH,
        command: "ls $hour",
        first: Limit::PlainPlus(0.6),
        again: Limit::PlainPlus(0.6),
    },
    Case {
        name: "sizes",
        title: "`ls -l` of the hour",
        site: MONTH,
        command: "ls -l $hour",
        first: Limit::PassPlus(0.0),
        again: Limit::PlainPlus(0.5),
    },
    Case {
        name: "video",
        title: "the first megabyte of its video",
        site: MONTH,
        command: "head -c 1M $hour.mov",
        first: Limit::PassPlus(0.5),
        again: Limit::PlainPlus(1.0),
    },
    Case {
        name: "read",
        title: "read it all",
        site: MONTH,
        command: "cd $hour; ls | xargs cat",
        first: Limit::PassPlus(0.0),
        again: Limit::PassPlus(0.0),
    },
    Case {
        name: "rsync",
        title: "`rsync -a`",
        site: MONTH,
        command: r#"rsync -a $hour/ "$out""#,
        first: Limit::TimesPlain(1.25),
        again: Limit::TimesPlain(1.1),
    },
    Case {
        name: "minutes",
        title: "`rsync -a` of one frame a minute",
        site: MONTH,
        command: r#"rsync -a $hour/*-00.000Z.jpg "$out/""#,
        first: Limit::PlainPlus(0.6),
        again: Limit::PlainPlus(0.6),
    },
    Case {
        name: "year-top",
        title: "a year: `ls -l` of the top folder",
        site: YEAR,
        command: "ls -l",
        first: Limit::PlainPlus(1.0),
        again: Limit::PlainPlus(1.0),
    },
    Case {
        name: "year-frame",
        title: "a year: one frame by its path",
        site: YEAR,
        command: "cat cam0/2021-07-01/12/2021-07-01T12-00-00.000Z.jpg",
        first: Limit::PlainPlus(3.0),
        again: Limit::PlainPlus(1.0),
    },
];

pub fn case_names() -> [&'static str; CASES.len()] {
    CASES.map(|case| case.name)
}

pub fn run(bench: &Bench) {
    let _drive = drive::spin_up(IMAGE);
    let device = LoopDevice::attach(drive::FILE);
    let pass = time_plain(&device, &MONTH, "cat $hour.mov");

    table::title("On a modelled spinning disk");
    let wanted = &bench.disk_cases;
    for case in &CASES {
        if !wanted.is_empty() && !wanted.contains(&case.name.to_owned()) {
            continue;
        }
        let plain = time_plain(&device, &case.site, case.command);
        let figures = once(bench, || {
            empty_the_catalog();
            Vec::from_iter((0..2).map(|_| time_sdjfs(&device, &case.site, case.command)))
        });
        for (took, (visit, limit)) in figures
            .into_iter()
            .zip([("first", case.first), ("again", case.again)])
        {
            let work = format!("{}, {visit}", case.title);
            table::row(
                &work,
                took,
                "s",
                ("plain files", plain),
                limit.seconds(plain, pass) / plain,
            );
        }
    }
    sh("rm -rf out");
}

/// Mounts the filesystem with nothing of it in memory.
fn mount_afresh(device: &LoopDevice) -> Mount {
    sh(&format!("rm -rf out; blockdev --flushbufs {}", device.path));
    Mount::ext4(&device.path, "ro,noload", MOUNTPOINT)
}

fn script(top: &str, command: &str) -> String {
    format!("hour=busy/{FOLDER} out=$PWD/out; cd {top}; {command}")
}

fn time_plain(device: &LoopDevice, site: &Site, command: &str) -> f64 {
    let _filesystem = mount_afresh(device);
    seconds(&script(site.plain, command))
}

fn time_sdjfs(device: &LoopDevice, site: &Site, command: &str) -> f64 {
    let _filesystem = mount_afresh(device);
    let start = Instant::now();
    let _driver = Driver::start(&sdjfs(&format!("--video {}", site.archive)));
    let mounting = start.elapsed().as_secs_f64();
    mounting + seconds(&script("mnt", command))
}

/// What `command` prints with the month's viewer on `mnt`, an empty catalog, and nothing in memory.
pub fn with_viewer(command: &str) -> String {
    let _drive = drive::spin_up(IMAGE);
    let device = LoopDevice::attach(drive::FILE);
    let _filesystem = mount_afresh(&device);
    empty_the_catalog();
    let _driver = Driver::start(&sdjfs(&format!("--viewer {}", MONTH.archive)));
    sh(command)
}

pub fn make_image() {
    data::once(IMAGE, || {
        // The inode tables and the journal stay holes in the image.
        sh(&format!(
            "truncate --size 256G {IMAGE}
            mkfs.ext4 -q -E nodiscard,lazy_itable_init=1,lazy_journal_init=1 {IMAGE}"
        ));
        let _filesystem = Mount::ext4(IMAGE, "loop,noinit_itable", MOUNTPOINT);
        // The cameras take turns, so each one's recordings are spread out.
        for hour in 0..HOURS_IN_A_MONTH {
            for camera in ["cam0", "cam1", "cam2", "cam3"] {
                record_hollow_hour(&MONTH, camera, hour);
            }
        }
        record_full_hour(&MONTH);
        for hour in 0..HOURS_IN_A_YEAR {
            record_hollow_hour(&YEAR, "cam0", hour);
        }
        data::backdate_folders(MONTH.archive);
        data::backdate_folders(YEAR.archive);
    });
}

fn record_full_hour(site: &Site) {
    let plain = Path::new(site.plain).join("busy");
    let stem = Path::new(site.archive).join("busy/a");
    HOUR_100K.record(&stem, &plain);
    // Among the plain files, the recording stands in for the video.
    let video = plain.join(format!("{FOLDER}.mov"));
    fs::hard_link(stem.with_extension("sdj"), video).unwrap();
}

/// Records only the first and the last frame of an hour of 2021.
fn record_hollow_hour(site: &Site, camera: &str, hour: i64) {
    unwind_if_interrupted();
    let start = ms("2021-01-01T00:00") + hour * HOUR;
    let first = Frame::at(start);
    let last = Frame::at(start + HOUR - 1000);

    let stem = format!("{}/{camera}/{hour:04}", site.archive);
    let recording = Recording::new(Path::new(&stem), LAYOUTS[0]);
    recording.append([&first]);
    append_filler(&recording);
    recording.append([&last]);
    data::backdate(&recording, last.ms);

    let plain = Path::new(site.plain).join(camera);
    data::write_plain(&plain, &first);
    data::write_plain(&plain, &last);
}

/// Appends a record of a type that holds no picture.
fn append_filler(recording: &Recording) {
    let length = FILLER_BYTES.to_le_bytes();
    let header = [*b"AUD0", length].concat();
    let body = u64::from(FILLER_BYTES) - (header.len() + length.len()) as u64;
    recording.append_raw(&header);
    let file = File::options().write(true).open(&recording.data).unwrap();
    let end = file.metadata().unwrap().len();
    fallocate(&file, FallocateFlags::empty(), end, body).unwrap();
    recording.append_raw(&length);
}
