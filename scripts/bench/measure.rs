//! Runs commands under set conditions, in turn, and takes medians.

use std::time::Duration;
use std::{fmt, fs, thread};

use crate::mounts::{Driver, Mount, sdjfs};
use crate::shell::{CACHE_HOME, seconds, sh};
use crate::{Bench, table};

/// What the page cache holds when a job starts.
#[derive(Clone, Copy, PartialEq)]
pub enum Cache {
    /// The source files.
    Warm,
    /// Only the programs.
    Cold,
}

impl fmt::Display for Cache {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Warm => formatter.write_str("warm"),
            Self::Cold => formatter.write_str("cold"),
        }
    }
}

/// What the catalog holds when a job starts.
#[derive(Clone, Copy, PartialEq)]
pub enum Catalog {
    Empty,
    /// What `sdjfs index` learns from the job's source.
    Filled,
    /// It stays as the caller has left it.
    Kept,
}

/// One side of a comparison.
pub struct Job {
    /// The files that the work comes from.
    pub source: String,
    /// The command for a [`Driver`], whose start is not timed.
    pub driver: Option<String>,
    pub catalog: Catalog,
    pub command: String,
}

#[derive(Clone, Copy)]
pub struct Figure {
    pub seconds: f64,
    /// Read from the disk.
    pub megabytes: f64,
}

pub fn empty_the_catalog() {
    sh(&format!("rm -rf {CACHE_HOME}; mkdir {CACHE_HOME}"));
}

fn drop_the_page_cache() {
    fs::write("/proc/sys/vm/drop_caches", "3").unwrap();
    sh(
        "for program in sdjfs cat cp find head ls rsync sha256sum xargs; do
            cat \"$(command -v $program)\"
            $program --version
        done >/dev/null",
    );
}

fn megabytes_read() -> f64 {
    let counters = fs::read_to_string("/proc/vmstat").unwrap();
    for line in counters.lines() {
        if let Some(kibibytes) = line.strip_prefix("pgpgin ") {
            return kibibytes.parse::<f64>().unwrap() * 1024.0 / 1e6;
        }
    }
    panic!("/proc/vmstat has no pgpgin");
}

impl Job {
    /// Runs `command` with nothing mounted.
    pub fn direct(source: &str, command: &str) -> Self {
        Self {
            source: source.to_owned(),
            driver: None,
            catalog: Catalog::Empty,
            command: command.to_owned(),
        }
    }

    /// Runs `command` with `archive` on `mnt`.
    pub fn mounted(archive: &str, options: &str, command: &str) -> Self {
        Self {
            driver: Some(sdjfs(&format!("{options} {archive}"))),
            ..Self::direct(archive, command)
        }
    }

    pub fn with_catalog(self, catalog: Catalog) -> Self {
        Self { catalog, ..self }
    }

    /// What the command prints.
    pub fn output(&self) -> String {
        self.prepare_catalog();
        let _driver = self.driver.as_deref().map(Driver::start);
        sh(&self.command)
    }

    fn prepare_catalog(&self) {
        if self.catalog != Catalog::Kept {
            empty_the_catalog();
        }
        if self.catalog == Catalog::Filled {
            sh(&format!("sdjfs index {}", self.source));
        }
    }

    /// What the command prints when it starts with this in the page cache.
    pub fn output_with(&self, cache: Cache) -> String {
        self.prepare(cache);
        let _driver = self.driver.as_deref().map(Driver::start);
        sh(&self.command)
    }

    fn prepare(&self, cache: Cache) {
        self.prepare_catalog();
        sh("rm -rf out; sync");
        match cache {
            Cache::Cold => drop_the_page_cache(),
            Cache::Warm => {
                let source = &self.source;
                sh(&format!(
                    "find {source} -type f -exec cat {{}} + >/dev/null"
                ));
            }
        }
    }

    fn run(&self, cache: Cache) -> Figure {
        self.prepare(cache);
        // The command itself may mount something.
        let _mount = Mount("mnt");
        let _driver = self.driver.as_deref().map(Driver::start);
        let read_before = megabytes_read();
        let seconds = seconds(&self.command);
        // Read-ahead that is still under way counts.
        thread::sleep(Duration::from_millis(100));
        let megabytes = megabytes_read() - read_before;
        Figure { seconds, megabytes }
    }
}

pub fn median_of<T>(figures: &[T], value: fn(&T) -> f64) -> f64 {
    let mut values: Vec<f64> = figures.iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Each job's figures over several rounds, in which they take turns.
fn rounds(bench: &Bench, jobs: &[Job], cache: Cache) -> Vec<Vec<Figure>> {
    let mut figures_by_job = vec![Vec::new(); jobs.len()];
    for _ in 0..bench.runs.get() {
        for (job, figures) in jobs.iter().zip(&mut figures_by_job) {
            figures.push(job.run(cache));
        }
    }
    figures_by_job
}

/// The least seconds of each job. Where the machine now and then triples a time, a median tells nothing.
pub fn fastest(bench: &Bench, jobs: &[Job], cache: Cache) -> Vec<f64> {
    let least = |figures: &Vec<Figure>| {
        let seconds = figures.iter().map(|figure| figure.seconds);
        seconds.fold(f64::INFINITY, f64::min)
    };
    rounds(bench, jobs, cache).iter().map(least).collect()
}

/// The median of each job.
pub fn compare(bench: &Bench, jobs: &[Job], cache: Cache) -> Vec<Figure> {
    let mut medians = Vec::new();
    for figures in &rounds(bench, jobs, cache) {
        medians.push(Figure {
            seconds: median_of(figures, |figure| figure.seconds),
            megabytes: median_of(figures, |figure| figure.megabytes),
        });
    }
    medians
}

/// A row that sets one job against another.
pub struct Versus {
    pub work: &'static str,
    pub ours: Job,
    pub against: &'static str,
    pub theirs: Job,
    pub cache: Cache,
    /// The most that the ratio should be.
    pub target: f64,
}

/// Opens a table for [`versus_row`]. `work` heads its first column.
pub fn versus_head(work: &str) {
    table::head(&[work, "s", "against", "s", "ratio", "target"]);
}

/// `ours` and `theirs` are seconds.
pub fn versus_row(work: &str, ours: f64, against: &str, theirs: f64, target: f64) {
    table::row(&[
        work.to_owned(),
        format!("{ours:.3}"),
        against.to_owned(),
        format!("{theirs:.3}"),
        format!("**{:.2}**", ours / theirs),
        target.to_string(),
    ]);
}

pub fn versus_table(bench: &Bench, title: &str, rows: Vec<Versus>) {
    table::title(title);
    versus_head("work");
    for row in rows {
        let figures = compare(bench, &[row.ours, row.theirs], row.cache);
        let (ours, theirs) = (figures[0].seconds, figures[1].seconds);
        let work = format!("{}, {}", row.work, row.cache);
        versus_row(&work, ours, row.against, theirs, row.target);
    }
}
