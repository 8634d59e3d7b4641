//! The commands and videos, against the tools that would do the same with plain files.

use crate::Bench;
use crate::data::{FOLDER, HOUR_60K, make_millions};
use crate::measure::Cache::{Cold, Warm};
use crate::measure::{Job, compare, sh, versus, versus_table};

pub fn run(bench: &Bench) {
    HOUR_60K.make();
    make_millions();
    let ours = |command: &str| Job::new("60k/archive", "", command);
    let plain = |command: &str| Job::new("60k/plain", "", command);
    let cat = || ours("cat 60k/archive/*");
    let copy = "cp -r 60k/plain out; cd out; find . -name '*.jpg' -exec sha256sum {} + >SHA256SUMS";
    let video = Job::new(
        "60k/archive",
        "sdjfs 60k/archive mnt --video",
        &format!("cat mnt/{FOLDER}.mov"),
    );
    versus_table("Commands, on the hour of 60 KB frames");
    for cache in [Warm, Cold] {
        versus(
            "`ls`",
            "`find`",
            [ours("sdjfs ls 60k/archive"), plain("find 60k/plain")],
            cache,
            bench.runs,
            "1",
        );
        versus(
            "`verify`",
            "`cat` of the archive",
            [ours("sdjfs verify 60k/archive"), cat()],
            cache,
            bench.runs,
            "1.5",
        );
        versus(
            "`export`",
            "`cp -r`, `sha256sum`",
            [ours("sdjfs export 60k/archive out"), plain(copy)],
            cache,
            bench.runs,
            "1",
        );
    }
    versus(
        "`cat` of the video",
        "`cat` of the archive",
        [video, cat()],
        Cold,
        bench.runs,
        "2",
    );

    println!(
        "\n| cold | MB from disk | MB of indexes | MB of archive |\n| --- | --- | --- | --- |"
    );
    for (archive, options) in [
        ("60k/archive", ""),
        ("60k/archive", " --motion"),
        ("10m", " --from 2021-01-02T10:10 --to 2021-01-02T10:20"),
    ] {
        let read = compare(
            &[ours(&format!("sdjfs ls {archive}{options}"))],
            Cold,
            bench.runs,
        )[0]
        .megabytes;
        let size = |files: &str| {
            sh(&format!("stat -c %s {archive}/{files}"))
                .lines()
                .map(|len| len.parse::<f64>().unwrap() / 1e6)
                .sum::<f64>()
        };
        println!(
            "| `ls{options}` | {read:.1} | {:.1} | {:.0} |",
            size("*.stx"),
            size("*")
        );
    }
}
