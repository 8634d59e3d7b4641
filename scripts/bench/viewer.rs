//! The viewer in Chromium: how soon it shows pictures, and how it plays.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::measure::{Cache, Catalog, Job, median, with_each_build};
use crate::{Bench, table};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/bench/viewer.js");

const MINUTES: usize = 10;

/// In seconds.
#[derive(Deserialize)]
struct First {
    /// The browser.
    starting: f64,
    /// From asking for the page until each camera has a picture.
    opening: f64,
}

#[derive(Deserialize)]
struct Playing {
    minutes: Vec<Minute>,
    /// Without garbage, before and after, in MiB.
    heaps: [f64; 2],
}

#[derive(Deserialize)]
struct Minute {
    rate: f64,
    /// The private memory in MiB.
    own: f64,
}

fn job(archive: &str, arguments: &str) -> Job {
    let command = format!("node '{SCRIPT}' {arguments}");
    Job::mounted(archive, "--viewer", &command).with_catalog(Catalog::Filled)
}

fn figures<T: DeserializeOwned>(job: &Job, cache: Cache) -> T {
    serde_json::from_str(&job.output_with(cache)).unwrap()
}

pub fn first_pictures(bench: &Bench) {
    table::title("The viewer, with four cameras and a filled catalog");
    for cache in [Cache::Warm, Cache::Cold] {
        let seconds = |archive: &str| {
            let first: First = figures(&job(archive, "first mnt/index.html"), cache);
            [first.opening, first.starting + first.opening]
        };
        let all = with_each_build(bench, bench.runs.get(), median, |_| {
            ["watched-year", "watched"].map(seconds).concat()
        });
        table::row(
            &format!("first pictures of a year, {cache}"),
            all[0],
            "s",
            ("of an hour", all[2].value),
            2.0,
        );
        if cache == Cache::Warm {
            table::row(
                "the same with the browser's start",
                all[1],
                "s",
                ("of an hour", all[3].value),
                2.0,
            );
        }
    }
}

/// It plays in real time, so no baseline could be faster.
pub fn playing() {
    table::title("The viewer playing four cameras for ten minutes");
    let job = job("watched-year", &format!("play mnt/index.html {MINUTES}"));
    let Playing { minutes, heaps } = figures(&job, Cache::Warm);
    let slowest = minutes.iter().map(|one| one.rate).fold(f64::MAX, f64::min);
    table::row(
        "frames a second of the slowest camera and minute",
        slowest.into(),
        "",
        ("recorded", 15.0),
        None,
    );
    table::row(
        "private memory in the last minute",
        minutes[MINUTES - 1].own.into(),
        "MiB",
        ("in the first", minutes[0].own),
        None,
    );
    table::row(
        "the page's heap without garbage",
        heaps[1].into(),
        "MiB",
        ("before", heaps[0]),
        None,
    );
}
