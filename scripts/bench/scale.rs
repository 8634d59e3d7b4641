//! Large archives, and slow ones.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::data::{FOLDER, HOUR_60K, HOUR_SMALL, HOUR_TENTH, make_millions, make_years};
use crate::measure::Cache::{Cold, Warm};
use crate::measure::{Job, sh, unmount, versus, versus_table};
use crate::{Bench, source};

const FIRST_FRAME: &str = "cat mnt/cam0/2021-07-01/12/2021-07-01T12-00-00.000Z.jpg";

pub fn run(bench: &Bench) {
    make_years();
    make_millions();
    HOUR_SMALL.make();
    HOUR_TENTH.make();
    let runs = bench.runs;
    let mounted =
        |archive: &str, command: &str| Job::new(archive, &format!("sdjfs {archive} mnt"), command);
    let mounting = |archive: &str| Job::new(archive, "", &format!("sdjfs {archive} mnt"));
    versus_table("Scale");
    for cache in [Warm, Cold] {
        versus(
            "mount a year",
            "one hour",
            [mounting("year"), mounting("one")],
            cache,
            runs,
            "3",
        );
        versus(
            "mount ten cameras' years",
            "one hour",
            [mounting("ten"), mounting("one")],
            cache,
            runs,
            "3",
        );
        let heads = Job::new("year", "", "cd year/cam0; ls -U | xargs head -c 64");
        versus(
            "first frame of a year",
            "`head -c 64` of each file",
            [mounted("year", FIRST_FRAME), heads],
            cache,
            runs,
            "2",
        );
        versus(
            "the same among ten cameras",
            "one camera",
            [mounted("ten", FIRST_FRAME), mounted("year", FIRST_FRAME)],
            cache,
            runs,
            "1",
        );
    }
    let both = |command: &str| {
        ["small", "tenth"].map(|hour| {
            mounted(
                &format!("{hour}/archive"),
                &format!("hour=$PWD/{hour}; cd mnt/{FOLDER}; {command}"),
            )
        })
    };
    versus(
        "`ls -l` of 108,000 frames",
        "10,800",
        both("ls -l"),
        Warm,
        runs,
        "12",
    );
    versus(
        "200 lookups among 108,000",
        "10,800",
        both("xargs -a $hour/scattered ls -l"),
        Warm,
        runs,
        "",
    );

    println!(
        "\n| after `find -size +0` over | s | RssAnon, MiB | target |\n| --- | --- | --- | --- |"
    );
    for archive in ["1m", "10m"] {
        let start = Instant::now();
        let frames: u64 = sh(&format!("sdjfs {archive} mnt; find mnt -size +0 | wc -l"))
            .parse()
            .unwrap();
        let seconds = start.elapsed().as_secs_f64();
        let heap: f64 = sh("awk '/RssAnon/ { print $2 / 1024 }' /proc/$(pgrep -nx sdjfs)/status")
            .parse()
            .unwrap();
        unmount();
        println!(
            "| {} frames | {seconds:.0} | {heap:.0} | 64 |",
            indicatif::HumanCount(frames)
        );
    }
}

/// Reads of the slow source: how many are under way, the most there were, and all together.
#[derive(Default)]
struct Reads([AtomicUsize; 3]);

pub fn slow(_: &Bench) {
    make_years();
    HOUR_60K.make();
    println!("\n### With 10 ms added to every read of the source\n");
    println!("| work | s | reads | most at once |\n| --- | --- | --- | --- |");
    let hour = format!("mnt/{FOLDER}");
    let (day, other) = (
        "mnt/cam0/2021-07-01",
        "ls -l mnt/cam1 >/dev/null 2>&1 & sleep 1",
    );
    let known = format!("ls -l {day}/12; {other}");
    for (work, archive, before, command) in [
        (
            "`ls -l` of a camera's year",
            "year",
            "",
            "ls -l mnt/cam0".to_owned(),
        ),
        (
            "`ls` of an hour of 18,000",
            "60k/archive",
            "",
            format!("ls {hour}"),
        ),
        ("`ls -l` of it", "60k/archive", "", format!("ls -l {hour}")),
        (
            "`find -size +0` in it",
            "60k/archive",
            "",
            format!("find {hour} -size +0"),
        ),
        (
            "read all of it",
            "60k/archive",
            "",
            format!("cd {hour}; ls | xargs cat"),
        ),
        (
            "`ls -l` of a known hour while another camera loads",
            "ten",
            &known,
            format!("ls -l {day}/12"),
        ),
    ] {
        let reads = Arc::new(Reads::default());
        let counted = Arc::clone(&reads);
        let disk = source::mirror(
            &Path::new(archive).canonicalize().unwrap(),
            Path::new("slow"),
            true,
            move |_, _| {
                let [now, most, all] = &counted.0;
                most.fetch_max(now.fetch_add(1, Relaxed) + 1, Relaxed);
                all.fetch_add(1, Relaxed);
                thread::sleep(Duration::from_millis(10));
                now.fetch_sub(1, Relaxed);
                Ok(())
            },
        );
        sh(&format!("sdjfs slow mnt; {before}"));
        reads.0[1..]
            .iter()
            .for_each(|count| count.store(0, Relaxed));
        let start = Instant::now();
        sh(&format!("{command} >/dev/null"));
        let [_, most, all] = reads.0.each_ref().map(|count| count.load(Relaxed));
        println!(
            "| {work} | {:.2} | {all} | {most} |",
            start.elapsed().as_secs_f64()
        );
        sh("until fusermount3 -uq mnt; do sleep 0.2; done");
        drop(disk);
    }
}
