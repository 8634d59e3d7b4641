//! The commands and videos, against the tools that do the same with plain files.

use crate::Bench;
use crate::data::FOLDER;
use crate::measure::Cache::{Cold, Warm};
use crate::measure::{Job, Versus, print_all};

const ARCHIVE: &str = "60k/archive";
const PLAIN: &str = "60k/plain";

const CAT: &str = "cat 60k/archive/*";
const COPY_AND_HASH: &str = "cp -r 60k/plain out; cd out
    find . -name '*.jpg' -exec sha256sum {} + >SHA256SUMS";

pub fn run(bench: &Bench) {
    let rows = vec![
        Versus {
            work: "`ls`",
            ours: Job::direct(ARCHIVE, "sdjfs ls 60k/archive"),
            against: "`find`",
            theirs: Job::direct(PLAIN, "find 60k/plain"),
            cache: Warm,
            target: Some(1.0),
        },
        Versus {
            work: "`export`",
            ours: Job::direct(ARCHIVE, "sdjfs export 60k/archive out"),
            against: "`cp -r`, `sha256sum`",
            theirs: Job::direct(PLAIN, COPY_AND_HASH),
            cache: Warm,
            target: Some(1.0),
        },
        Versus {
            work: "`export` to a `.mov`",
            ours: Job::direct(ARCHIVE, "sdjfs export 60k/archive out/a.mov"),
            against: "`cp`, `sync`, `sha256sum`",
            theirs: Job::direct(ARCHIVE, "cp 60k/archive/a.sdj out; sync out; sha256sum out"),
            cache: Warm,
            target: None,
        },
        Versus {
            work: "`verify`",
            ours: Job::direct(ARCHIVE, "sdjfs verify 60k/archive"),
            against: "`cat` of the archive",
            theirs: Job::direct(ARCHIVE, CAT),
            cache: Cold,
            target: Some(1.5),
        },
        Versus {
            work: "`cat` of the video",
            ours: Job::mounted(ARCHIVE, "--video", &format!("cat mnt/{FOLDER}.mov")),
            against: "`cat` of the archive",
            theirs: Job::direct(ARCHIVE, CAT),
            cache: Cold,
            target: Some(2.0),
        },
    ];
    print_all(bench, "Commands, on the hour of 60 KB frames", rows);
}
