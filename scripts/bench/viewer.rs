//! The viewer in Chromium: how soon it shows pictures, and how it plays.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::measure::{Cache, Catalog, Job, median_of};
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
    /// In MiB.
    own: f64,
    shared: f64,
}

fn job(archive: &str, arguments: &str) -> Job {
    let command = format!("node '{SCRIPT}' {arguments}");
    Job::mounted(archive, "--viewer", &command).with_catalog(Catalog::Filled)
}

fn figures<T: DeserializeOwned>(job: &Job, cache: Cache) -> T {
    serde_json::from_str(&job.output_with(cache)).unwrap()
}

pub fn first_pictures(bench: &Bench) {
    table::title("The viewer's first pictures");
    table::head(&[
        "four cameras, filled catalog",
        "a year, s",
        "an hour, s",
        "ratio (target)",
    ]);
    for cache in [Cache::Warm, Cache::Cold] {
        let mut year: Vec<First> = Vec::new();
        let mut hour: Vec<First> = Vec::new();
        for _ in 0..bench.runs.get() {
            year.push(figures(&job("watched-year", "first mnt/index.html"), cache));
            hour.push(figures(&job("watched", "first mnt/index.html"), cache));
        }
        let row = |work: &str, seconds: fn(&First) -> f64| {
            let (year, hour) = (median_of(&year, seconds), median_of(&hour, seconds));
            table::row(&[
                format!("{work}, {cache}"),
                format!("{year:.2}"),
                format!("{hour:.2}"),
                format!("**{:.2}** (2)", year / hour),
            ]);
        };
        row("in a running browser", |first| first.opening);
        if cache == Cache::Warm {
            row("with the browser's start", |first| {
                first.starting + first.opening
            });
        }
    }
}

pub fn playing() {
    let job = job("watched-year", &format!("play mnt/index.html {MINUTES}"));
    let Playing { minutes, heaps } = figures(&job, Cache::Warm);
    let row = |title: &str, cell: &dyn Fn(usize, &Minute) -> String| {
        let cells = minutes.iter().enumerate().map(|(at, one)| cell(at, one));
        Vec::from_iter([title.to_owned()].into_iter().chain(cells))
    };
    table::title("The viewer playing four cameras of 15 frames a second");
    let head = row("minute", &|at, _| (at + 1).to_string());
    table::head(&Vec::from_iter(head.iter().map(String::as_str)));
    table::row(&row("frames a second, slowest camera", &|_, one| {
        format!("{:.1}", one.rate)
    }));
    table::row(&row("private memory, MiB", &|_, one| {
        format!("{:.0}", one.own)
    }));
    table::row(&row("decoded pictures, MiB", &|_, one| {
        format!("{:.0}", one.shared)
    }));
    let [before, after] = heaps;
    println!(
        "\nWithout its garbage, the page's heap was {before:.1} MiB before and {after:.1} MiB after."
    );
}
