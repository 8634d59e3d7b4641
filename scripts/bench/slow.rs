//! A share: every read waits, but many can wait at once.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use rig::source;

use crate::data::FOLDER;
use crate::measure::{empty_the_catalog, once};
use crate::mounts::{Driver, Served, sdjfs};
use crate::shell::{seconds, sh};
use crate::{Bench, table};

const LATENCY: Duration = Duration::from_millis(10);
const SHARE: &str = "slow";

struct Case {
    title: &'static str,
    archive: &'static str,
    /// Runs on the mount first, and is not measured.
    before: &'static str,
    /// `$hour` is the folder of the hour of 60 KB frames.
    command: &'static str,
}

const CASES: [Case; 6] = [
    Case {
        title: "`ls -l` of a camera's year",
        archive: "year",
        before: "",
        command: "ls -l mnt/cam0",
    },
    Case {
        title: "`ls` of an hour of 18,000",
        archive: "60k/archive",
        before: "",
        command: "ls $hour",
    },
    Case {
        title: "`ls -l` of it",
        archive: "60k/archive",
        before: "",
        command: "ls -l $hour",
    },
    Case {
        title: "read all of it",
        archive: "60k/archive",
        before: "",
        command: "cd $hour; ls | xargs cat",
    },
    Case {
        title: "`sdjfs ls --no-index` of it",
        archive: "60k/archive",
        before: "",
        command: "sdjfs ls --no-index slow",
    },
    Case {
        title: "`ls -l` of a known hour while another camera loads",
        archive: "ten",
        before: "ls -l mnt/cam0/2021-07-01/12
            ls -l mnt/cam1 >/dev/null 2>&1 &
            sleep 1",
        command: "ls -l mnt/cam0/2021-07-01/12",
    },
];

fn share(archive: &str, reads: Arc<AtomicUsize>) -> Served {
    let folder = Path::new(archive).canonicalize().unwrap();
    let session = source::mirror(&folder, Path::new(SHARE), true, move |_, _| {
        reads.fetch_add(1, Relaxed);
        thread::sleep(LATENCY);
        Ok(())
    });
    Served {
        folder: SHARE,
        _session: session,
    }
}

pub fn run(bench: &Bench) {
    table::title("With 10 ms added to every read of the source");
    for case in &CASES {
        let figures = once(bench, || {
            empty_the_catalog();
            let reads = Arc::new(AtomicUsize::new(0));
            let _share = share(case.archive, Arc::clone(&reads));
            let _driver = Driver::start(&sdjfs(SHARE));
            sh(case.before);
            reads.store(0, Relaxed);
            let took = seconds(&format!("hour=mnt/{FOLDER}; {}", case.command));
            vec![
                took,
                reads.load(Relaxed).max(1) as f64 * LATENCY.as_secs_f64(),
            ]
        });
        table::row(
            case.title,
            figures[0],
            "s",
            ("its reads one by one", figures[1].value),
            None,
        );
    }
}
