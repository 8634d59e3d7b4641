//! A mount of an archive in which every second recording cannot be opened.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rig::recorder::{Frame, HOUR, LAYOUTS, Recording, ms};
use rig::source::refusing;

use crate::measure::{empty_the_catalog, once};
use crate::mounts::{Driver, Served, sdjfs};
use crate::shell::sh;
use crate::{Bench, data, table};

const RECORDINGS: [i64; 2] = [16_000, 4_000];

pub fn make_data() {
    for count in RECORDINGS {
        let archive = format!("halves{count}");
        data::once(&archive, || {
            for hour in 0..count {
                let start = ms("2021-01-01T00:00") + hour * HOUR;
                let day = jiff::Timestamp::from_millisecond(start)
                    .unwrap()
                    .strftime("%F");
                let stem = format!(
                    "{archive}/{day}/{}-{}",
                    hour % 24,
                    ["good", "bad"][hour as usize % 2]
                );
                let recording = Recording::new(Path::new(&stem), LAYOUTS[0]);
                recording.append((0..4).map(|quarter| Frame::at(start + quarter * HOUR / 4)));
                data::backdate(&recording, start + 3 * HOUR / 4);
            }
            data::backdate_folders(&archive);
        });
    }
}

pub fn run(bench: &Bench) {
    table::title("Processor time of `find`, with every second of 16,000 recordings unreadable");
    for (work, failing, is_indexed) in [
        ("their `.sdj` files", "bad.sdj", false),
        ("their indexes too", "bad.s", false),
        ("files that the catalog knows", "bad.sdj", true),
    ] {
        let times = once(bench, || {
            RECORDINGS
                .map(|count| processor_time(count, failing, is_indexed))
                .to_vec()
        });
        table::row(work, times[0], "s", ("of 4,000", times[1].value), 6.0);
    }
}

/// The files whose names contain `failing` cannot be opened.
fn processor_time(recordings: i64, failing: &'static str, is_indexed: bool) -> f64 {
    let has_failed = Arc::new(AtomicBool::new(false));
    let switch = Arc::clone(&has_failed);
    let refuses =
        move |path: &Path| has_failed.load(Relaxed) && path.to_string_lossy().contains(failing);
    let _source = Served {
        folder: "failing",
        _session: refusing(
            format!("halves{recordings}").as_ref(),
            "failing".as_ref(),
            refuses,
        ),
    };
    empty_the_catalog();
    if is_indexed {
        sh("sdjfs index failing");
    }
    switch.store(true, Relaxed);
    let driver = Driver::start(&sdjfs("failing"));
    let found = sh("{ find mnt -name '*.jpg' 2>/dev/null || true; } | wc -l");
    assert_eq!(found, (recordings / 2 * 4).to_string());
    driver.processor_seconds()
}
