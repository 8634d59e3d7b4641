//! What is read from the source, and what is not. Nothing here is timed.

use std::fs::{self, File};
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, Mutex, RwLock};
use std::thread;
use std::time::Duration;

use crate::support::*;

type FileRead = (String, Range<u64>);

/// The archive behind a disk that notes each read.
pub struct Watched {
    reads: Arc<Mutex<Vec<FileRead>>>,
    _disk: fuser::BackgroundSession,
}

impl Watched {
    pub fn new(site: &Site, cached: bool, delay: Duration) -> Self {
        let reads = Arc::new(Mutex::new(Vec::new()));
        let (log, root) = (Arc::clone(&reads), site.archive.clone());
        let _disk = source::mirror(
            &site.archive,
            &site.path("disk"),
            cached,
            move |path, bytes| {
                log.lock().unwrap().push((
                    path.strip_prefix(&root).unwrap().display().to_string(),
                    bytes,
                ));
                thread::sleep(delay);
                Ok(())
            },
        );
        Self { reads, _disk }
    }

    /// How many reads there were of files with `part` in their path, and their bytes.
    pub fn of(&self, part: &str) -> (usize, u64) {
        let reads = self.reads.lock().unwrap();
        reads
            .iter()
            .filter(|(path, _)| path.contains(part))
            .fold((0, 0), |(count, sum), (_, bytes)| {
                (count + 1, sum + bytes.end - bytes.start)
            })
    }

    /// How many of these offsets were read, in the file with this path below the archive.
    pub fn count_read(&self, file: &str, offsets: &[u64]) -> usize {
        let reads = self.reads.lock().unwrap();
        let was_read = |offset: &&u64| {
            reads
                .iter()
                .any(|(path, bytes)| bytes.contains(offset) && path == file)
        };
        offsets.iter().filter(was_read).count()
    }

    pub fn forget(&self) {
        self.reads.lock().unwrap().clear();
    }
}

fn hour_of(site: &Site, stem: &str, start: i64, filler: usize) -> Vec<Frame> {
    let shot: Vec<Frame> = (0..600)
        .map(|number| Frame::sized(start + 6000 * number, filler))
        .collect();
    site.recording(stem).append(&shot);
    shot
}

/// Reads that place one recording, with room to spare.
const ENDS: usize = 16;

#[test]
fn only_what_is_entered_is_read() {
    let site = Site::new();
    let hours = [0, 1, 2].map(|hour| {
        hour_of(
            &site,
            &format!("gate/h{hour}"),
            ms("2020-06-11T14:00") + hour * HOUR,
            0,
        )
    });
    hour_of(&site, "yard/y", ms(START), 0);
    let disk = Watched::new(&site, false, Duration::ZERO);
    let _driver = site.mount_from("disk", "--video");
    assert!(disk.of("").0 <= 2, "mounting reads one record");
    disk.forget();
    assert_eq!(names(&site.mnt.join("gate")).unwrap(), ["2020-06-11"]);
    assert!(disk.of("stx").0 == 0 && disk.of("sdj").0 <= 3 * ENDS);
    assert_eq!(
        fs::read(site.mnt.join("gate").join(path_of(&hours[1][300]))).unwrap(),
        hours[1][300].jpeg
    );
    assert_eq!(
        [disk.of("h0.stx").0, disk.of("h2.stx").0, disk.of("yard").0],
        [0; 3]
    );
    disk.forget();
    site.sh("ls -l mnt/gate/2020-06-11")
        .status(0)
        .says("16.mov");
    assert_eq!(disk.of("sdj").0, 0, "a video's size comes from the index");
}

#[test]
fn commands_read_no_more_than_their_job_needs() {
    let site = Site::new();
    [0, 1, 4].into_iter().for_each(|hour| {
        _ = hour_of(
            &site,
            &format!("h{hour}"),
            ms("2020-06-11T14:00") + hour * HOUR,
            20_000,
        )
    });
    let disk = Watched::new(&site, false, Duration::ZERO);
    let run = |command: &str| {
        disk.forget();
        site.sh(command).status(0)
    };
    run("sdjfs ls disk --from '2020-06-11 15:10' --to '2020-06-11 15:20'");
    // The index of the hour before is read, since a clock that was set back can put frames there.
    assert!(disk.of("h4.stx").0 == 0 && disk.of("sdj").0 <= 3 * ENDS);
    run("sdjfs info disk");
    assert!(disk.of("sdj").0 <= 3 * ENDS);
    truncate(&site.archive.join("h0.stx"), 16 * 590);
    assert_eq!(run("sdjfs ls disk").out.lines().count(), 1800);
    assert!(
        disk.of("h0.sdj").0 < 80,
        "only what the index lacks is walked"
    );
}

/// Whether it reads the headers alone is decided by timing.
#[test]
fn a_motion_search_reads_no_byte_twice() {
    let site = Site::new();
    hour_of(&site, "a", ms("2020-06-11T14:00"), 20_000);
    let disk = Watched::new(&site, true, Duration::ZERO);
    site.sh("sdjfs ls disk --motion").status(0);
    let len = site.archive.join("a.sdj").metadata().unwrap().len();
    assert!(disk.of("sdj").1 < len + len / 20);
}

#[test]
fn read_ahead_serves_a_reader_in_order_and_spares_the_others() {
    const SIZE: usize = 60_000;
    let site = Site::new();
    let shot = hour_of(&site, "a", ms("2020-06-11T14:00"), SIZE);
    let bytes_for = |frames: &[&Frame], len: u64| {
        let disk = Watched::new(&site, true, Duration::ZERO);
        let _driver = site.mount_from("disk", "");
        for frame in frames {
            let mut bytes = Vec::new();
            File::open(site.mnt.join(path_of(frame)))
                .unwrap()
                .take(len)
                .read_to_end(&mut bytes)
                .unwrap();
            assert!(!bytes.is_empty() && frame.jpeg.starts_with(&bytes));
        }
        thread::sleep(Duration::from_millis(500));
        disk.of("sdj").1 as f64 / (frames.len() * SIZE) as f64
    };
    assert!(
        bytes_for(&shot.iter().step_by(17).collect::<Vec<_>>(), u64::MAX) < 1.5,
        "scattered"
    );
    assert!(
        bytes_for(&shot.iter().take(100).collect::<Vec<_>>(), 4096) < 1.2,
        "thumbnails"
    );
    assert!(
        (1.5..3.0).contains(&bytes_for(
            &shot.iter().take(100).collect::<Vec<_>>(),
            u64::MAX
        )),
        "in order"
    );
}

#[test]
fn a_broken_frame_is_not_pushed_ahead() {
    let site = Site::new();
    let shot: Vec<Frame> = (0..400)
        .map(|number| Frame::sized(ms(START) + number, 20_000))
        .collect();
    let (at, mut expected) = (site.recording("a").append(&shot), tree_of("", &shot));
    for frame in (50..400).step_by(37) {
        overwrite(&site.archive.join("a.sdj"), at[frame + 1] - 4, b"torn");
        expected.insert(path_of(&shot[frame]), None);
    }
    site.expect("", &expected);
}

#[test]
fn names_alone_do_not_seek_to_every_frame_of_a_slow_disk() {
    let site = Site::new();
    let shot = hour_of(&site, "a", ms("2020-06-11T14:00"), 9000);
    let disk = Watched::new(&site, true, Duration::from_millis(30));
    let _driver = site.mount_from("disk", "");
    assert_eq!(names(&site.mnt.join(FIRST_HOUR)).unwrap().len(), 600);
    assert!(disk.of("sdj").0 < 100, "{:?}", disk.of("sdj"));
    assert_tree(&read_tree(&site.mnt).unwrap(), &tree_of("", &shot));
}

#[test]
fn a_read_that_hangs_holds_up_no_other() {
    let site = Site::new();
    let [free, stuck] = [0, 1].map(|hour| {
        hour_of(
            &site,
            &format!("h{hour}"),
            ms("2020-06-11T14:00") + hour * HOUR,
            0,
        )
    });
    let (gate, (arrive, arrived)) = (Arc::new(RwLock::new(())), std::sync::mpsc::channel());
    let barrier = Arc::clone(&gate);
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, move |path, _| {
        if path.ends_with("h1.stx") {
            _ = arrive.send(());
            drop(barrier.read());
        }
        Ok(())
    });
    let _driver = site.mount_from("disk", "");
    thread::scope(|scope| {
        let closed = gate.write().unwrap();
        let waiting = scope.spawn(|| fs::read(site.mnt.join(path_of(&stuck[9]))).unwrap());
        arrived.recv().unwrap();
        assert_eq!(
            read_tree(&site.mnt.join(FIRST_HOUR)).unwrap().len(),
            free.len()
        );
        assert!(!waiting.is_finished());
        drop(closed);
        assert_eq!(waiting.join().unwrap(), stuck[9].jpeg);
    });
}

#[test]
fn an_export_of_a_minute_reads_its_page_and_the_neighbouring_indexes() {
    const FRAMES: i64 = 18_000;
    let site = Site::new();
    let mut offsets = Vec::new();
    for hour in 0..7 {
        let start = ms("2020-06-11T11:00") + hour * HOUR;
        let shot = Vec::from_iter((0..FRAMES).map(|n| Frame::sized(start + 200 * n, 0)));
        site.recording(&format!("h{hour}")).append(&shot);
    }
    let len = site.archive.join("h3.sdj").metadata().unwrap().len();
    offsets.extend((0..100).map(|part| len * part / 100 + len / 200));
    let disk = Watched::new(&site, false, Duration::ZERO);
    site.sh("sdjfs export disk out --from '2020-06-11 14:30' --to '2020-06-11 14:31'")
        .status(0)
        .says("300 files written");
    let page_in_100 = 100 * 4096 / FRAMES as usize + 1;
    assert!((1..=page_in_100).contains(&disk.count_read("h3.sdj", &offsets)));
    for far in ["h0", "h6"] {
        assert_eq!(disk.of(&format!("{far}.stx")).0, 0, "{far}");
    }
    for other in ["h0", "h1", "h2", "h4", "h5", "h6"] {
        assert!(disk.of(&format!("{other}.sdj")).0 <= 2 * ENDS, "{other}");
    }
}
