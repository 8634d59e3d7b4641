//! Events: the command beside `ls --motion`, and the viewer's panel.

use std::path::Path;

use rig::recorder::{Frame, HOUR, LAYOUTS, Recording, ms, picture};

use crate::measure::Cache::Warm;
use crate::measure::{Catalog, Job, Versus, median_of, versus_table};
use crate::shell::{sh, unwind_if_interrupted};
use crate::{Bench, data, disk, table};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/bench/events.js");

const MONTH: &str = "busy-month";
const LAST_WEEK: &str = "range=2021-01-24T00:00Z/2021-01-31T00:00Z";

/// At five frames a second, that is five seconds of motion in every 103.
const FRAMES_IN_AN_HOUR: i64 = 18_000;
const MOVING: i64 = 25;
const CYCLE: i64 = 515;

/// Four cameras share the files of one month. Only the frames that the viewer shows have a picture.
pub fn make_data() {
    data::make_watched_year();
    disk::make_image();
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
fn measured(archive: &str, runs: usize, work: &str, address: &str) -> Vec<f64> {
    let job =
        Job::mounted(archive, "--viewer", &in_browser(work, address)).with_catalog(Catalog::Kept);
    let all = Vec::from_iter((0..runs).map(|_| figures(&job.output())));
    let median = |at: usize| median_of(&Vec::from_iter(all.iter().map(|one| one[at])), |one| *one);
    (0..all[0].len()).map(median).collect()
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
        target: 1.0,
    };
    versus_table(bench, "Events, in a month of four cameras", vec![row]);

    let runs = bench.runs.get();
    let pictures = measured(MONTH, runs, "pictures", "")[0];
    println!("\nThe viewer's first pictures of that month take {pictures:.2} s.\n");
    table::head(&[
        "a week's events",
        "first screen, s",
        "against first pictures (target)",
        "counted, s",
    ]);
    for (title, region) in [
        ("anywhere", ""),
        ("in a region of one camera", "&region=A1:B2&in=cam0"),
    ] {
        let screen = measured(
            MONTH,
            runs,
            "screen",
            &format!("events&{LAST_WEEK}{region}"),
        );
        let ratio = format!("**{:.2}** (2)", screen[0] / pictures);
        table::row(&[
            title.to_owned(),
            format!("{:.2}", screen[0]),
            ratio,
            format!("{:.1}", screen[1]),
        ]);
    }

    let search = measured("watched-year", 1, "search", "region=P8");
    println!(
        "\nA search of a year that finds nothing takes {:.1} s, and {} scripts for each camera (target: 400).",
        search[0], search[1]
    );
    let scroll = measured(MONTH, 1, "scroll", "events");
    println!(
        "After scrolling through a tenth, half and all of {} events, the page's heap is {:.1}, {:.1} and {:.1} MiB.",
        scroll[0], scroll[1], scroll[2], scroll[3]
    );
    let slow = figures(&disk::with_viewer(&in_browser(
        "slow",
        "events&cameras=busy",
    )));
    println!(
        "On the modelled disk with an empty catalog, the page names `sdjfs index` after {:.1} s. \
         Until it has read the full hour, after {:.1} s, a step to the next frame takes at most {:.2} s.",
        slow[0], slow[2], slow[1]
    );
}
