//! One hour of frames: through sdjfs, as plain files, and through squashfuse_ll.

use indicatif::HumanCount;

use crate::data::{FOLDER, HOUR_60K, HOUR_400K, HOUR_SMALL, Hour};
use crate::measure::Cache::{self, Cold, Warm};
use crate::measure::{Job, compare, median};
use crate::shell::sh;
use crate::{Bench, table};

#[derive(Clone, Copy)]
struct Work {
    name: &'static str,
    /// Runs in the hour's folder, with `$scattered` and `$tenth` lists of names in it and
    /// `$out` a free path.
    command: &'static str,
    cache: Cache,
    /// The most that the ratio to plain files should be.
    to_plain: Option<f64>,
    /// The same for squashfuse_ll, which runs only where this is set.
    to_peer: Option<f64>,
}

const READ_WARM: Work = Work {
    name: "read all in order",
    command: "ls | xargs cat",
    cache: Warm,
    to_plain: Some(1.25),
    to_peer: Some(0.5),
};
const RSYNC: Work = Work {
    name: "`rsync -a`",
    command: r#"rsync -a ./ "$out""#,
    ..READ_WARM
};
const RSYNC_TENTH: Work = Work {
    name: "rsync of every tenth frame",
    command: r#"rsync -a --files-from="$tenth" ./ "$out""#,
    ..READ_WARM
};
const SCATTERED: Work = Work {
    name: "200 scattered frames",
    command: r#"xargs -a "$scattered" cat"#,
    ..READ_WARM
};
const LIST: Work = Work {
    name: "`ls -l`",
    command: "ls -l",
    ..READ_WARM
};

impl Work {
    fn cold(self) -> Self {
        Self {
            cache: Cold,
            ..self
        }
    }
}

const SUM_OF_BYTES: &str = "{ ls; ls | xargs cat; } | cksum";
const SUM_OF_SIZES: &str = "find . -type f -printf '%p %s\\n' | sort | cksum";

// In each section the warm rows come first, so that the files are loaded once.

pub fn hour(bench: &Bench) {
    let warm = [READ_WARM, RSYNC, RSYNC_TENTH, SCATTERED, LIST];
    let works = [warm, warm.map(Work::cold)].concat();
    sh(&format!(
        "ls {0}/plain/{FOLDER} | sed -n 1~10p >{0}/tenth",
        HOUR_60K.name
    ));
    check_sides(&HOUR_60K, SUM_OF_BYTES, !bench.no_peers);
    print_table(bench, &HOUR_60K, &works);
}

pub fn stills(bench: &Bench) {
    check_sides(&HOUR_400K, SUM_OF_BYTES, !bench.no_peers);
    print_table(bench, &HOUR_400K, &[READ_WARM, RSYNC, READ_WARM.cold()]);
}

pub fn listing(bench: &Bench) {
    check_sides(&HOUR_SMALL, SUM_OF_SIZES, false);
    print_table(
        bench,
        &HOUR_SMALL,
        &[Work {
            to_peer: None,
            ..LIST.cold()
        }],
    );
}

pub fn exif(bench: &Bench) {
    table::title("Reading all frames with `--exif`");

    for hour in [&HOUR_60K, &HOUR_400K] {
        for cache in [Warm, Cold] {
            let job = |options: &str| sides(hour, options, READ_WARM.command, false).remove(0);
            let figures = compare(bench, &[job("--exif"), job("")], cache, median);
            let work = format!("{} KB, {cache}", hour.bytes / 1000);
            table::row(&work, figures[0], "s", ("without", figures[1].value), 1.25);
        }
    }
}

/// The jobs for sdjfs, plain files and perhaps squashfuse_ll, in that order.
fn sides(hour: &Hour, options: &str, command: &str, with_peer: bool) -> Vec<Job> {
    let name = hour.name;
    let variables = format!("scattered=$PWD/{name}/scattered tenth=$PWD/{name}/tenth out=$PWD/out");
    let below = |top: &str| format!("{variables}; cd {top}/{FOLDER}; {command}");
    let plain = format!("{name}/plain");
    let mut jobs = vec![
        Job::mounted(&format!("{name}/archive"), options, &below("mnt")),
        Job::direct(&plain, &below(&plain)),
    ];
    if with_peer {
        let image = format!("{name}/squashfs");
        jobs.push(Job {
            driver: Some(format!("squashfuse_ll -f {image} mnt")),
            ..Job::direct(&image, &below("mnt"))
        });
    }
    jobs
}

/// Every side must print the same for `command`.
fn check_sides(hour: &Hour, command: &str, with_peer: bool) {
    let jobs = sides(hour, "", command, with_peer);
    let ours = jobs[0].output();
    for job in &jobs[1..] {
        assert_eq!(ours, job.output(), "sdjfs differs from {}", job.source);
    }
}

fn print_table(bench: &Bench, hour: &Hour, works: &[Work]) {
    let frames = HumanCount(hour.frames as u64);
    table::title(&format!("{frames} frames of {} KB", hour.bytes / 1000));
    for work in works {
        print_row(bench, hour, work);
    }
}

fn print_row(bench: &Bench, hour: &Hour, work: &Work) {
    let with_peer = work.to_peer.is_some() && !bench.no_peers;
    let jobs = sides(hour, "", work.command, with_peer);
    let figures = compare(bench, &jobs, work.cache, median);
    let name = format!("{}, {}", work.name, work.cache);
    table::row(
        &name,
        figures[0],
        "s",
        ("plain files", figures[1].value),
        work.to_plain,
    );
    if let Some(peer) = figures.get(2) {
        table::row(
            "the same",
            figures[0].value.into(),
            "s",
            ("squashfuse_ll", peer.value),
            work.to_peer,
        );
    }
}
