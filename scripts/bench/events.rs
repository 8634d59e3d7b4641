//! Events: the command beside `ls --motion`, and the viewer's panel.

use std::path::Path;

use rig::recorder::{Frame, HOUR, LAYOUTS, Recording, ms, picture};

use crate::measure::Cache::Warm;
use crate::measure::{Catalog, Job, Versus, median, print_all, with_each_build};
use crate::shell::{most_memory, sh, unwind_if_interrupted};
use crate::table::Figure;
use crate::{Bench, data, disk, table};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/bench/events.js");

const MONTH: &str = "busy-month";
/// It has as many events, from one camera that takes a frame every five seconds.
const YEAR: &str = "busy-year";
const LAST_WEEK: &str = "range=2021-01-24T00:00Z/2021-01-31T00:00Z";

/// At five frames a second, that is five seconds of motion in every 103.
const FRAMES_IN_AN_HOUR: i64 = 18_000;
const MOVING: i64 = 25;
const CYCLE: i64 = 515;

/// Four cameras share the files of one month. Only the frames that the viewer shows have a picture.
pub fn make_data() {
    data::make_watched_year();
    disk::make_image();
    data::once(YEAR, || {
        for hour in 0..data::HOURS_IN_A_YEAR {
            let start = ms("2021-01-01T00:00") + hour * HOUR;
            let frame = |number: i64| Frame {
                ms: start + 5000 * number,
                motion: u128::from(number % 20 == 0),
                jpeg: b"\xFF\xD8\xFF\xD9".to_vec(),
                ..Frame::default()
            };
            let recording =
                Recording::new(Path::new(&format!("{YEAR}/cam0/{hour:04}")), LAYOUTS[0]);
            recording.append((0..720).map(frame));
            data::backdate(&recording, start + HOUR);
        }
    });
    data::once(MONTH, || {
        let (jpeg, start) = (picture(32, 16), ms("2021-01-01T00:00"));
        let hours = 30 * 24;
        let frame = |number: i64| {
            let is_moving = number % CYCLE < MOVING;
            let is_shown = is_moving || number >= hours * FRAMES_IN_AN_HOUR - 1;
            Frame {
                ms: start + number * HOUR / FRAMES_IN_AN_HOUR,
                motion: u128::from(is_moving) << (number / CYCLE % 16),
                jpeg: if is_shown {
                    jpeg.clone()
                } else {
                    b"\xFF\xD8\xFF\xD9".to_vec()
                },
                ..Frame::default()
            }
        };
        for hour in 0..hours {
            unwind_if_interrupted();
            let recording =
                Recording::new(Path::new(&format!("{MONTH}/cam0/{hour:03}")), LAYOUTS[0]);
            recording.append((hour * FRAMES_IN_AN_HOUR..(hour + 1) * FRAMES_IN_AN_HOUR).map(frame));
            data::backdate(&recording, start + (hour + 1) * HOUR);
        }
        sh(&format!(
            "cd {MONTH}; for camera in 1 2 3; do cp -rl cam0 cam$camera; done"
        ));
        data::backdate_folders(MONTH);
    });
}

fn in_browser(work: &str, address: &str) -> String {
    format!("node '{SCRIPT}' {work} mnt/index.html '{address}'")
}

fn figures(printed: &str) -> Vec<f64> {
    serde_json::from_str(printed).unwrap()
}

/// Each of `runs` has a fresh mount. The catalog is filled once, since that takes long.
fn measured(bench: &Bench, archive: &str, runs: usize, work: &str, address: &str) -> Vec<Figure> {
    let job =
        Job::mounted(archive, "--viewer", &in_browser(work, address)).with_catalog(Catalog::Kept);
    with_each_build(bench, runs, median, |_| figures(&job.output()))
}

pub fn run(bench: &Bench) {
    crate::measure::empty_the_catalog();
    sh(&format!("sdjfs index {MONTH}; sdjfs index watched-year"));
    let command = |words: &str| {
        Job::direct(MONTH, &format!("sdjfs {words} {MONTH}")).with_catalog(Catalog::Kept)
    };
    let row = Versus {
        work: "`events`",
        ours: command("events"),
        against: "`ls --motion`",
        theirs: command("ls --motion"),
        cache: Warm,
        target: Some(1.0),
    };
    let whole = Versus {
        work: "`ls --events 5s`",
        ours: command("ls --events 5s"),
        against: "`ls --motion`",
        theirs: command("ls --motion"),
        cache: Warm,
        target: Some(1.25),
    };
    print_all(bench, "Events, in a month of four cameras", vec![row]);
    // A baseline may lack the option.
    whole.print(&Bench {
        baseline: None,
        ..bench.clone()
    });
    let memory = |until: &str| {
        most_memory(
            &format!("sdjfs ls {YEAR} --events 5s --cache-size 1M --to {until}"),
            0,
        )
    };
    let month = ("a month of it", memory("2021-02-01"));
    table::row(
        "its memory for a year of one camera",
        memory("2022-01-01").into(),
        "MiB",
        month,
        None,
    );

    let runs = bench.runs.get();
    let pictures = (
        "its first pictures",
        measured(bench, MONTH, runs, "pictures", "")[0].value,
    );
    for (title, region) in [
        ("a week's events", ""),
        ("those in a region of one camera", "&region=A1:B2&in=cam0"),
    ] {
        let screen = measured(
            bench,
            MONTH,
            runs,
            "screen",
            &format!("events&{LAST_WEEK}{region}"),
        );
        table::row(
            &format!("viewer: first screen of {title}"),
            screen[0],
            "s",
            pictures,
            2.0,
        );
        table::row("until all are counted", screen[1], "s", pictures, None);
    }
    let search = measured(bench, "watched-year", 1, "search", "region=P8");
    table::row(
        "a search of a year that finds nothing",
        search[0],
        "s",
        pictures,
        None,
    );
    table::limited(
        "the scripts that it loads for each camera",
        search[1],
        "",
        400.0,
    );
    let scroll = measured(bench, MONTH, 1, "scroll", "events");
    table::row(
        "the page's heap after scrolling through all events",
        scroll[3],
        "MiB",
        ("a tenth of them", scroll[1].value),
        None,
    );

    let slow = figures(&disk::with_viewer(&in_browser(
        "slow",
        "events&cameras=busy",
    )));
    let reading = ("reading the hour", slow[2]);
    table::row(
        "on the modelled disk: until the page names `sdjfs index`",
        slow[0].into(),
        "s",
        reading,
        None,
    );
    table::row(
        "the slowest step to the next frame meanwhile",
        slow[1].into(),
        "s",
        reading,
        None,
    );
}
