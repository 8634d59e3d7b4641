//! What a filled catalog saves, and how much room it takes.

use crate::data::{COPIES, HOURS_IN_A_YEAR};
use crate::measure::{Cache, Catalog, Job, Versus, empty_the_catalog};
use crate::scale::FIRST_FRAME;
use crate::shell::{CACHE_HOME, sh};
use crate::{Bench, table};

pub fn run(bench: &Bench) {
    table::title("With a filled catalog");
    print_saving(bench, "first frame of a year", || {
        Job::mounted("year", "", FIRST_FRAME)
    });
    print_saving(bench, "`ls --motion` of 18,000 frames", || {
        Job::direct("60k/archive", "sdjfs ls 60k/archive --motion")
    });
    print_size(
        "its size for an hour of four frames",
        "year",
        HOURS_IN_A_YEAR,
    );
    print_size("for 18,000 frames, 180 with motion", "copies", COPIES);
}

fn print_saving(bench: &Bench, work: &'static str, job: impl Fn() -> Job) {
    let row = Versus {
        work,
        ours: job().with_catalog(Catalog::Filled),
        against: "an empty one",
        theirs: job(),
        cache: Cache::Cold,
        target: None,
    };
    row.print(bench);
}

/// A catalog has a least size and grows by whole pages. So this shares out
/// what many recordings add to the catalog of one tiny archive.
fn print_size(title: &str, archive: &str, recordings: i64) {
    let added = (catalog_bytes(archive) - catalog_bytes("one")) / recordings;
    let index = sh(&format!("find {archive} -name '*.stx' -printf %s -quit"));
    table::row(
        title,
        (added as f64).into(),
        "B",
        ("the hour's index", index.parse().unwrap()),
        None,
    );
}

fn catalog_bytes(archive: &str) -> i64 {
    empty_the_catalog();
    sh(&format!("sdjfs index {archive}"));
    let count = format!("find {CACHE_HOME} -type f -exec cat {{}} + | wc -c");
    let bytes = sh(&count).parse().unwrap();
    assert!(bytes > 0, "indexing {archive} left no catalog");
    bytes
}
