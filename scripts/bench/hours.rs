//! One hour of frames, read through sdjfs, as plain files, and through other FUSE drivers.

use crate::Bench;
use crate::data::{FOLDER, Hour};
use crate::measure::Cache::{self, Cold, Warm};
use crate::measure::{Job, compare, sh, unmount};

struct Work {
    name: &'static str,
    /// Runs in the hour's folder, with `$lists` the folder of the name lists and `$out` a free path.
    command: &'static str,
    cache: Cache,
    /// Against plain files, and against the fastest peer.
    targets: &'static str,
}

const READ: &str = "ls | xargs cat";

const LISTINGS: [Work; 3] = [
    Work {
        name: "`ls -l`",
        command: "ls -l",
        cache: Warm,
        targets: "2, 0.2",
    },
    Work {
        name: "`ls -l`",
        command: "ls -l",
        cache: Cold,
        targets: "2, 0.3",
    },
    Work {
        name: "`ls`, names only",
        command: "ls",
        cache: Cold,
        targets: "",
    },
];

const READS: [Work; 5] = [
    Work {
        name: "read all in order",
        command: READ,
        cache: Warm,
        targets: "1.5, 0.4",
    },
    Work {
        name: "read all in order",
        command: READ,
        cache: Cold,
        targets: "0.75, 0.4",
    },
    Work {
        name: "`rsync -a`",
        command: "rsync -a ./ $out",
        cache: Warm,
        targets: "1.25, 1",
    },
    Work {
        name: "200 scattered frames",
        command: "xargs -a $lists/scattered cat",
        cache: Cold,
        targets: "1.5, 1",
    },
    Work {
        name: "4 KB of 200 frames",
        command: "xargs -a $lists/first head -c 4096",
        cache: Cold,
        targets: "",
    },
];

pub fn all(bench: &Bench, hour: &Hour) {
    table(bench, hour, READS.iter().chain(&LISTINGS));
}

pub fn listing(bench: &Bench, hour: &Hour) {
    table(bench, hour, LISTINGS.iter());
}

fn table<'a>(bench: &Bench, hour: &Hour, works: impl Iterator<Item = &'a Work>) {
    hour.make();
    let name = hour.name;
    let mut sides = vec![
        (
            "sdjfs",
            format!("{name}/archive"),
            format!("sdjfs {name}/archive mnt"),
            "mnt".to_owned(),
        ),
        (
            "plain",
            format!("{name}/plain"),
            String::new(),
            format!("{name}/plain"),
        ),
    ];
    if !bench.no_peers {
        hour.make_for_peers();
        let (image, tar) = (
            format!("{name}/peers/image.squashfs"),
            format!("{name}/peers/tar"),
        );
        sides.push((
            "squashfuse_ll",
            image.clone(),
            format!("squashfuse_ll {image} mnt"),
            "mnt".into(),
        ));
        sides.push((
            "ratarmount",
            tar.clone(),
            format!("ratarmount {tar}/frames.tar mnt >/dev/null 2>&1"),
            "mnt".into(),
        ));
    }
    let jobs = |command: &str| -> Vec<Job> {
        let job = |(_, source, mount, root): &(&str, String, String, String)| {
            Job::new(
                source,
                mount,
                &format!("lists=$PWD/{name} out=$PWD/out; cd {root}/{FOLDER}; {command}"),
            )
        };
        sides.iter().map(job).collect()
    };
    check_bytes(&jobs(&format!("{{ ls; {READ}; }} | cksum")));
    let names: Vec<&str> = sides.iter().map(|side| side.0).collect();
    println!(
        "\n### {} frames of {} KB\n",
        indicatif::HumanCount(hour.frames as u64),
        hour.bytes / 1000
    );
    println!(
        "| work | {} | to plain | to peer | targets | MB from disk |",
        names.join(" | ")
    );
    println!("|{}", " --- |".repeat(sides.len() + 5));
    for work in works {
        let figures = compare(&jobs(work.command), work.cache, bench.runs);
        let seconds: Vec<String> = figures
            .iter()
            .map(|figure| format!("{:.3}", figure.seconds))
            .collect();
        let (ours, plain) = (figures[0], figures[1]);
        let peer = figures[2..]
            .iter()
            .map(|figure| figure.seconds)
            .reduce(f64::min);
        println!(
            "| {}, {} | {} | **{:.2}** | {} | {} | {} |",
            work.name,
            work.cache.name(),
            seconds.join(" | "),
            ours.seconds / plain.seconds,
            peer.map_or(String::new(), |peer| format!(
                "**{:.2}**",
                ours.seconds / peer
            )),
            work.targets,
            if work.cache == Cold {
                format!("{:.1} (plain {:.1})", ours.megabytes, plain.megabytes)
            } else {
                String::new()
            },
        );
    }
}

/// Every side must give the same names and bytes.
fn check_bytes(jobs: &[Job]) {
    let sum = |job: &Job| {
        sh(&job.mount);
        let sum = sh(&job.command);
        unmount();
        sum
    };
    let sums: Vec<String> = jobs.iter().map(sum).collect();
    assert!(
        sums.iter().all(|sum| *sum == sums[0]),
        "the sides differ: {sums:?}"
    );
}
