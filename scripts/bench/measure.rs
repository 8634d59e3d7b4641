//! Runs commands under set conditions, in turn, and takes medians.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// Runs `script` with sdjfs on the path, and returns its output.
pub fn sh(script: &str) -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_sdjfs")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let done = Command::new("bash")
        .args(["-euo", "pipefail", "-c", script])
        .env("PATH", path)
        .env("LC_ALL", "C")
        .output()
        .unwrap();
    assert!(
        done.status.success(),
        "{script}: {}",
        String::from_utf8_lossy(&done.stderr)
    );
    String::from_utf8_lossy(&done.stdout).trim().to_owned()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cache {
    /// The source files are in the page cache.
    Warm,
    /// Nothing is but the programs.
    Cold,
}

impl Cache {
    pub fn name(self) -> &'static str {
        if self == Self::Warm { "warm" } else { "cold" }
    }
}

/// One side of a comparison.
#[derive(Clone, Default)]
pub struct Job {
    /// The files that a warm run has in memory.
    pub source: String,
    /// Mounts on `mnt`, if anything is to be mounted. It is not timed.
    pub mount: String,
    pub command: String,
}

#[derive(Clone, Copy)]
pub struct Figure {
    pub seconds: f64,
    /// Read from the disk.
    pub megabytes: f64,
}

pub fn unmount() {
    sh("if findmnt --mountpoint \"$PWD/mnt\" >/dev/null; then fusermount3 -u mnt; fi");
}

fn megabytes_read() -> f64 {
    let counters = std::fs::read_to_string("/proc/vmstat").unwrap();
    counters
        .lines()
        .find_map(|line| line.strip_prefix("pgpgin "))
        .unwrap()
        .parse::<f64>()
        .unwrap()
        * 1024.0
        / 1e6
}

impl Job {
    pub fn new(source: &str, mount: &str, command: &str) -> Self {
        Self {
            source: source.into(),
            mount: mount.into(),
            command: command.into(),
        }
    }

    fn run(&self, cache: Cache) -> Figure {
        sh("rm -rf out; sync");
        match cache {
            Cache::Warm => sh(&format!("find {} -type f -exec cat {{}} + >/dev/null", self.source)),
            Cache::Cold => sh("echo 3 | $([ $(id -u) = 0 ] || echo sudo) tee /proc/sys/vm/drop_caches
                for program in sdjfs cat cp find head ls rsync sha256sum xargs; do cat $(which $program); $program --version; done >/dev/null"),
        };
        sh(&self.mount);
        let (before, start) = (megabytes_read(), Instant::now());
        sh(&format!("{{ {}; }} >/dev/null", self.command));
        let seconds = start.elapsed().as_secs_f64();
        // Read-ahead that is still under way counts.
        std::thread::sleep(Duration::from_millis(100));
        let megabytes = megabytes_read() - before;
        unmount();
        Figure { seconds, megabytes }
    }
}

/// The median of each job over `runs` rounds, in each of which every job runs once.
pub fn compare(jobs: &[Job], cache: Cache, runs: usize) -> Vec<Figure> {
    let rounds: Vec<Vec<Figure>> = (0..runs)
        .map(|_| jobs.iter().map(|job| job.run(cache)).collect())
        .collect();
    let median = |job: usize, value: fn(&Figure) -> f64| {
        let mut values: Vec<f64> = rounds.iter().map(|round| value(&round[job])).collect();
        values.sort_by(f64::total_cmp);
        values[runs / 2]
    };
    (0..jobs.len())
        .map(|job| Figure {
            seconds: median(job, |figure| figure.seconds),
            megabytes: median(job, |figure| figure.megabytes),
        })
        .collect()
}

/// Starts a table of [`versus`] rows.
pub fn versus_table(title: &str) {
    println!(
        "\n### {title}\n\n| work | s | against | s | ratio | target |\n| --- | --- | --- | --- | --- | --- |"
    );
}

pub fn versus(work: &str, against: &str, jobs: [Job; 2], cache: Cache, runs: usize, target: &str) {
    let [ours, theirs] = compare(&jobs, cache, runs)[..] else {
        unreachable!()
    };
    let (ours, theirs) = (ours.seconds, theirs.seconds);
    println!(
        "| {work}, {} | {ours:.3} | {against} | {theirs:.3} | **{:.2}** | {target} |",
        cache.name(),
        ours / theirs
    );
}
