//! Large archives.

use std::path::Path;
use std::time::Instant;

use jiff::Timestamp;
use rig::recorder::{Frame, HOUR, LAYOUTS, Recording, ms};

use crate::measure::Cache::Cold;
use crate::measure::{Job, Versus, empty_the_catalog, once, print_all};
use crate::mounts::{Driver, sdjfs};
use crate::shell::sh;
use crate::{Bench, data, table};

pub const FIRST_FRAME: &str = "cat mnt/cam0/2021-07-01/12/2021-07-01T12-00-00.000Z.jpg";

pub fn run(bench: &Bench) {
    let rows = vec![
        Versus {
            work: "mount ten cameras' years",
            ours: Job::direct("ten", "sdjfs ten mnt"),
            against: "one hour",
            theirs: Job::direct("one", "sdjfs one mnt"),
            cache: Cold,
            target: Some(3.0),
        },
        Versus {
            work: "first frame of a year",
            ours: Job::mounted("year", "", FIRST_FRAME),
            against: "`head -c 64` of each file",
            theirs: Job::direct("year", "cd year/cam0; ls -U | xargs head -c 64"),
            cache: Cold,
            target: Some(2.0),
        },
        Versus {
            work: "the same among ten cameras",
            ours: Job::mounted("ten", "", FIRST_FRAME),
            against: "one camera",
            theirs: Job::mounted("year", "", FIRST_FRAME),
            cache: Cold,
            target: Some(1.0),
        },
    ];
    print_all(bench, "Scale", rows);
}

/// `years1` and `years10`, each with one camera that has a folder for every day.
pub fn make_decade() {
    for years in [1, 10] {
        let archive = format!("years{years}");
        data::once(&archive, || {
            for hour in 0..years * data::HOURS_IN_A_YEAR {
                let start = ms("2011-01-01T00:00") + hour * HOUR;
                let stem = Timestamp::from_millisecond(start)
                    .unwrap()
                    .strftime("gate/%F/%H")
                    .to_string();
                let recording = Recording::new(&Path::new(&archive).join(stem), LAYOUTS[0]);
                recording.append((0..2).map(|half| Frame::at(start + half * HOUR / 2)));
                data::backdate(&recording, start + HOUR / 2);
            }
            data::backdate_folders(&archive);
        });
    }
}

pub fn growth(bench: &Bench) {
    table::title("The driver's processor time for ten years of one camera");
    let measure = |years: i64| {
        empty_the_catalog();
        let driver = Driver::start(&sdjfs(&format!("years{years}")));
        sh("find mnt");
        let find = driver.processor_seconds();
        sh(
            "for day in {10..29}; do cat mnt/gate/2011-03-$day/12/*00-00.000Z.jpg; sleep 1; done >/dev/null",
        );
        [find, driver.processor_seconds() - find]
    };
    let figures = once(bench, || [measure(10), measure(1)].concat());
    table::row(
        "`find`",
        figures[0],
        "s",
        ("one year", figures[2].value),
        12.0,
    );
    table::row(
        "20 seconds of one frame a second",
        figures[1],
        "s",
        ("one year", figures[3].value),
        12.0,
    );
}

pub fn heap(bench: &Bench) {
    table::title("A mount's heap");
    let figures = once(bench, || {
        empty_the_catalog();
        let start = Instant::now();
        let driver = Driver::start(&sdjfs("10m"));
        assert_eq!(sh("find mnt -type f -size +0 | wc -l"), "10000000");
        vec![driver.heap_mebibytes(), start.elapsed().as_secs_f64()]
    });
    table::limited(
        "after `find -size +0` over 10,000,000 frames",
        figures[0],
        "MiB",
        64.0,
    );
    table::row(
        "the time that this takes",
        figures[1],
        "s",
        ("10 µs for each frame", 100.0),
        None,
    );
    let rolling = once(bench, roll);
    let work = "after a recorder that keeps 1,000 hours has dropped 10,000";
    table::row(
        work,
        rolling[0],
        "MiB",
        ("after 2,000", rolling[1].value),
        1.25,
    );
}

/// Lists every hour while a recorder adds new ones and drops the oldest. Returns the heap once it has dropped
/// all hours ten times, and twice. By then the cache of indexes, which is kept small here, is full.
fn roll() -> Vec<f64> {
    const KEPT: i64 = 1000;
    const STEP: i64 = 250;
    sh("rm -rf rolling; mkdir rolling");
    empty_the_catalog();
    let driver = Driver::start(&sdjfs("--allow-empty --cache-size 256K rolling"));
    let mut heaps = Vec::new();
    for first in (0..11 * KEPT).step_by(STEP as usize) {
        let mut folders = String::new();
        for hour in first..first + STEP {
            let start = ms("2021-01-01T00:00") + hour * HOUR;
            let recording =
                |hour: i64| Recording::new(Path::new(&format!("rolling/{hour}")), LAYOUTS[0]);
            recording(hour).append([Frame::at(start), Frame::at(start + 1000)]);
            data::backdate(&recording(hour), start + 1000);
            let Recording { data, index, .. } = recording(hour - KEPT);
            _ = [data, index].map(std::fs::remove_file);
            folders += &Timestamp::from_millisecond(start)
                .unwrap()
                .strftime(" mnt/%Y-%m-%d/%H")
                .to_string();
        }
        sh(&format!(
            "for _ in {{1..100}}; do ls {folders} && exit; sleep 0.1; done; false"
        ));
        if (first + STEP) % KEPT == 0 {
            // The driver tidies up every five seconds, in which no real recorder drops thousands of hours.
            sh("sleep 6");
            heaps.push(driver.heap_mebibytes());
        }
    }
    vec![heaps[10], heaps[2]]
}
