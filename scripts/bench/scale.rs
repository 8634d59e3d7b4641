//! Large archives.

use std::time::Instant;

use indicatif::HumanCount;

use crate::measure::Cache::Cold;
use crate::measure::{Job, Versus, empty_the_catalog, versus_table};
use crate::mounts::{Driver, sdjfs};
use crate::shell::sh;
use crate::{Bench, table};

pub const FIRST_FRAME: &str = "cat mnt/cam0/2021-07-01/12/2021-07-01T12-00-00.000Z.jpg";

pub fn run(bench: &Bench) {
    let rows = vec![
        Versus {
            work: "mount ten cameras' years",
            ours: Job::direct("ten", "sdjfs ten mnt"),
            against: "one hour",
            theirs: Job::direct("one", "sdjfs one mnt"),
            cache: Cold,
            target: 3.0,
        },
        Versus {
            work: "first frame of a year",
            ours: Job::mounted("year", "", FIRST_FRAME),
            against: "`head -c 64` of each file",
            theirs: Job::direct("year", "cd year/cam0; ls -U | xargs head -c 64"),
            cache: Cold,
            target: 2.0,
        },
        Versus {
            work: "the same among ten cameras",
            ours: Job::mounted("ten", "", FIRST_FRAME),
            against: "one camera",
            theirs: Job::mounted("year", "", FIRST_FRAME),
            cache: Cold,
            target: 1.0,
        },
    ];
    versus_table(bench, "Scale", rows);
}

pub fn heap() {
    table::title("Memory");
    table::head(&["after `find -size +0` over", "s", "RssAnon, MiB", "target"]);
    empty_the_catalog();
    let start = Instant::now();
    let driver = Driver::start(&sdjfs("10m"));
    let frames = sh("find mnt -type f -size +0 | wc -l").parse().unwrap();
    table::row(&[
        format!("{} frames", HumanCount(frames)),
        format!("{:.0}", start.elapsed().as_secs_f64()),
        format!("{:.0}", driver.heap_mebibytes()),
        "64".to_owned(),
    ]);
}
