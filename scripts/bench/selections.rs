//! Selection folders, against mounts that were made with the same option.

use std::fs;
use std::path::Path;

use rig::recorder::{Frame, LAYOUTS, Recording, ms};

use crate::measure::Cache::{Cold, Warm};
use crate::measure::{Job, Versus, empty_the_catalog, once, print_all};
use crate::mounts::{Driver, sdjfs};
use crate::{Bench, data, table};

const ARCHIVE: &str = "moving";

/// Twelve hours with a frame of 60 KB every two seconds. A fifth of them have motion, in runs of twenty.
pub fn make_data() {
    data::once(ARCHIVE, || {
        for hour in 0..12 {
            let frame = |at: i64| Frame {
                motion: u128::from(at % 100 < 20),
                ..Frame::sized(ms("2021-01-01T00:00") + 2000 * (1800 * hour + at), 60_000)
            };
            let recording =
                Recording::new(Path::new(&format!("{ARCHIVE}/gate/{hour:02}")), LAYOUTS[0]);
            recording.append((0..1800).map(frame));
            data::backdate(&recording, frame(1799).ms);
        }
        data::backdate_folders(ARCHIVE);
    });
}

pub fn run(bench: &Bench) {
    let mut rows = Vec::new();
    for cache in [Warm, Cold] {
        for (work, option) in [
            ("`rsync -a` from `@motion`", "motion"),
            ("`rsync -a` from `@every=1m`", "every=1m"),
        ] {
            rows.push(Versus {
                work,
                ours: Job::mounted(ARCHIVE, "", &format!("rsync -a mnt/@{option}/gate out")),
                against: "a mount with that option",
                theirs: Job::mounted(ARCHIVE, &format!("-o {option}"), "rsync -a mnt/gate out"),
                cache,
                target: Some(1.25),
            });
        }
    }
    print_all(bench, "Selection folders", rows);
    let heap = once(bench, || {
        empty_the_catalog();
        let driver = Driver::start(&sdjfs(ARCHIVE));
        for seconds in 1..=100_000 {
            _ = fs::read_dir(format!("mnt/@every={seconds}ms/gate")).map(Iterator::count);
        }
        vec![driver.heap_mebibytes()]
    });
    table::limited(
        "the heap after 100,000 different names",
        heap[0],
        "MiB",
        64.0,
    );
}
