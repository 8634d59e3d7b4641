//! What a filled catalog saves, and how much room it takes.

use indicatif::HumanCount;

use crate::data::{COPIES, HOURS_IN_A_YEAR};
use crate::measure::{Cache, Catalog, Job, compare, empty_the_catalog};
use crate::scale::FIRST_FRAME;
use crate::shell::{CACHE_HOME, sh};
use crate::{Bench, table};

pub fn run(bench: &Bench) {
    table::title("The catalog");
    table::head(&[
        "work, cold",
        "empty, s",
        "MB from disk",
        "filled, s",
        "MB from disk",
    ]);
    print_saving(bench, "first frame of a year", || {
        Job::mounted("year", "", FIRST_FRAME)
    });
    print_saving(bench, "`ls --motion` of 18,000 frames", || {
        Job::direct("60k/archive", "sdjfs ls 60k/archive --motion")
    });

    println!();
    table::head(&["healthy recordings", "count", "bytes of catalog for each"]);
    print_size("a year, four frames in each", "year", HOURS_IN_A_YEAR);
    print_size("18,000 frames, 180 with motion", "copies", COPIES);
}

fn print_saving(bench: &Bench, work: &str, job: impl Fn() -> Job) {
    let jobs = [job(), job().with_catalog(Catalog::Filled)];
    let mut cells = vec![work.to_owned()];
    for figure in compare(bench, &jobs, Cache::Cold) {
        cells.push(format!("{:.3}", figure.seconds));
        cells.push(format!("{:.1}", figure.megabytes));
    }
    table::row(&cells);
}

/// A catalog has a least size and grows by whole pages. So this shares out
/// what many recordings add to the catalog of one tiny archive.
fn print_size(title: &str, archive: &str, recordings: i64) {
    let added = catalog_bytes(archive) - catalog_bytes("one");
    table::row(&[
        title.to_owned(),
        HumanCount(recordings as u64).to_string(),
        (added / recordings).to_string(),
    ]);
}

fn catalog_bytes(archive: &str) -> i64 {
    empty_the_catalog();
    sh(&format!("sdjfs index {archive}"));
    let count = format!("find {CACHE_HOME} -type f -exec cat {{}} + | wc -c");
    let bytes = sh(&count).parse().unwrap();
    assert!(bytes > 0, "indexing {archive} left no catalog");
    bytes
}
