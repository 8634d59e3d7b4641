//! Runs commands under set conditions, in turn, and takes medians.

use std::{fmt, fs};

use crate::Bench;
use crate::mounts::{Driver, Mount, sdjfs};
use crate::shell::{CACHE_HOME, install, seconds, sh};
use crate::table::{self, Figure};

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

    fn seconds(&self, cache: Cache) -> f64 {
        self.prepare(cache);
        // The command itself may mount something.
        let _mount = Mount("mnt");
        let _driver = self.driver.as_deref().map(Driver::start);
        seconds(&self.command)
    }
}

/// How the values of several runs become one.
pub type Pick = fn(Vec<f64>) -> f64;

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Where the machine now and then triples a time, a median tells nothing.
pub fn fastest(values: Vec<f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// Runs `work` with the build under test and with the baseline, which take turns at going first. `work` is told
/// whether it has the baseline, for which it may give fewer values. There is one figure for each value.
pub fn with_each_build(
    bench: &Bench,
    runs: usize,
    pick: Pick,
    work: impl Fn(bool) -> Vec<f64>,
) -> Vec<Figure> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for run in 0..runs {
        for is_baseline in [run % 2 == 0, run % 2 == 1] {
            match &bench.baseline {
                _ if !is_baseline => ours.push(work(false)),
                Some(baseline) => {
                    install("sdjfs", baseline);
                    theirs.push(work(true));
                    install("sdjfs", &bench.binary);
                }
                None => {}
            }
        }
    }
    let column = |runs: &[Vec<f64>], at: usize| {
        Vec::from_iter(runs.iter().filter_map(|run| run.get(at).copied()))
    };
    let figure = |at: usize| Figure {
        value: pick(column(&ours, at)),
        baseline: Some(column(&theirs, at))
            .filter(|all| !all.is_empty())
            .map(pick),
    };
    (0..ours[0].len()).map(figure).collect()
}

/// The figures of one run of `work` with each build.
pub fn once(bench: &Bench, work: impl Fn() -> Vec<f64>) -> Vec<Figure> {
    with_each_build(bench, 1, median, |_| work())
}

/// The seconds of each job, over rounds in which they take turns. The first also runs with the baseline.
pub fn compare(bench: &Bench, jobs: &[Job], cache: Cache, pick: Pick) -> Vec<Figure> {
    with_each_build(bench, bench.runs.get(), pick, |is_baseline| {
        let count = if is_baseline { 1 } else { jobs.len() };
        jobs[..count].iter().map(|job| job.seconds(cache)).collect()
    })
}

/// A row that sets one job against another.
pub struct Versus {
    pub work: &'static str,
    pub ours: Job,
    pub against: &'static str,
    pub theirs: Job,
    pub cache: Cache,
    /// The most that the ratio should be.
    pub target: Option<f64>,
}

impl Versus {
    pub fn print(self, bench: &Bench) {
        let figures = compare(bench, &[self.ours, self.theirs], self.cache, median);
        let work = format!("{}, {}", self.work, self.cache);
        table::row(
            &work,
            figures[0],
            "s",
            (self.against, figures[1].value),
            self.target,
        );
    }
}

pub fn print_all(bench: &Bench, title: &str, rows: Vec<Versus>) {
    table::title(title);
    rows.into_iter().for_each(|row| row.print(bench));
}
