//! Random damage to random recordings. The mount, `ls`, `export` and `verify` must agree with the truth
//! and with each other, but for what `excuses` lists.
//!
//! | variable | effect |
//! | --- | --- |
//! | `SEED`, `CASES` | Other archives, and more |
//! | `CASE=N` | Only that archive of the seed |
//! | `KEEP=DIR` | Copies each failing archive, or the one of `CASE`, to a folder in DIR |
//! | `KEEP_GOING=1` | Goes on after a failure, and lists them all |
//! | `SDJFS_BINARY` | Tests another build |
//! | `TMPDIR=/dev/shm` | Spares the disk, which makes a long run quicker |
//!
//! `cargo test --test it damage_model -- --nocapture` shows how often each excuse was needed. The test fails
//! if one is needed more often than its bound allows.

mod blows;
mod excuses;
mod generator;
mod losses;
mod observe;
mod oracle;
mod truth;

use std::collections::BTreeMap;
use std::env;
use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, SystemTime};

use fastrand::Rng;

use self::excuses::Tally;
use self::generator::Pair;
use self::observe::Seen;
use self::oracle::{Fault, Judgement};
use crate::support::{HOUR, Site};

const DEFAULT_CASES: u32 = 100;
/// In these rare archives of seed 1, the list of frames proves wrong only while a package is being made of them.
const CORRECTED_WHILE_PACKAGED: [u32; 4] = [5327, 5371, 7899, 8974];
/// So many archives are mounted together, each as a camera.
const CASES_IN_A_MOUNT: usize = 10;
const MOST_THREADS: usize = 4;
/// The files' mtime, in 2021: nothing writes to them any more.
const LAST_WRITTEN: Duration = Duration::from_secs(1_620_000_000);

struct Settings {
    seed: u32,
    numbers: Vec<u32>,
    single: bool,
    keep: Option<PathBuf>,
    keep_going: bool,
}

struct Case {
    number: u32,
    pair: Pair,
    selection: Range<i64>,
}

#[derive(Default)]
struct Results {
    archives: usize,
    excuses: Tally,
    /// The message of each failing case, by its number.
    failures: BTreeMap<u32, String>,
    /// The failing cases, by kind of fault.
    kinds: BTreeMap<String, Vec<u32>>,
}

impl Settings {
    fn from_environment() -> Self {
        let number = |name: &str| Some(env::var(name).ok()?.parse::<u32>().unwrap());
        let single = number("CASE");
        let numbers = match (single, number("CASES")) {
            (Some(number), _) => vec![number],
            (None, Some(cases)) => (0..cases).collect(),
            (None, None) => (0..DEFAULT_CASES).chain(CORRECTED_WHILE_PACKAGED).collect(),
        };
        Self {
            seed: number("SEED").unwrap_or(1),
            numbers,
            single: single.is_some(),
            keep: env::var_os("KEEP").map(PathBuf::from),
            keep_going: env::var_os("KEEP_GOING").is_some(),
        }
    }
}

impl Case {
    fn new(seed: u32, number: u32) -> Self {
        let mut random = Rng::with_seed(u64::from(seed) << 32 | u64::from(number)).fork();
        let healthy = random.u8(..15) == 0;
        let mut pair = generator::recording(!healthy, &mut random);
        let selection = selection_of(&pair, &mut random);
        if !healthy {
            let blow_count = [0, 1, 1, 1, 2, 2, 3, 4, 6][random.usize(..9)];
            for _ in 0..blow_count {
                blows::strike(&mut pair, &mut random);
            }
        }
        Self {
            number,
            pair,
            selection,
        }
    }

    fn camera(&self) -> String {
        format!("case{}", self.number)
    }

    fn write_into(&self, parent: &Path) {
        let folder = parent.join(self.camera());
        fs::create_dir_all(&folder).unwrap();
        write_old_file(&folder.join("a.sdj"), &self.pair.data);
        if self.pair.has_index {
            write_old_file(&folder.join("a.stx"), &self.pair.index);
        }
    }

    fn describe(&self, seed: u32) -> String {
        let mut text = format!(
            "SEED={seed} CASE={}\n  {:?}\n",
            self.number, self.pair.habits
        );
        for event in &self.pair.story {
            text += &format!("  - {event}\n");
        }
        let options = observe::options_for(&self.selection).join(" ");
        text + &format!("  selection: {options}\n")
    }
}

fn write_old_file(path: &Path, bytes: &[u8]) {
    let mut file = File::create(path).unwrap();
    file.write_all(bytes).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + LAST_WRITTEN)
        .unwrap();
}

/// The hour of one frame, or the time from one frame to another.
fn selection_of(pair: &Pair, random: &mut Rng) -> Range<i64> {
    let one = pair.shots[generator::favouring_ends(pair.shots.len(), random)].ms;
    let other = pair.shots[random.usize(..pair.shots.len())].ms;
    if one == other || random.u8(..3) == 0 {
        let hour = one - one % HOUR;
        return hour..hour + HOUR;
    }
    one.min(other)..one.max(other)
}

/// Shows the cases to the commands one by one, and to three fresh mounts together.
fn observe_all(cases: &[Case]) -> Vec<Seen> {
    let site = Site::new();
    let mut all_seen = Vec::new();
    for case in cases {
        case.write_into(&site.archive);
        let archive = site.archive.join(case.camera());
        let options = observe::options_for(&case.selection);
        let whole = observe::ls_and_export(&site, &archive, &[]);
        let places = observe::places(&site, &archive);
        all_seen.push(Seen {
            not_in_its_moment: observe::export_unlisted_moment(&site, &archive, &whole, &places),
            whole,
            places,
            selected: observe::ls_and_export(&site, &archive, &options),
            package: observe::package(&site, &archive, &options),
            verify: observe::run(&site, "verify", &archive, &["--json".to_owned()]),
            not_on_fresh_mount: Vec::new(),
            mounts: Vec::new(),
        });
    }

    let driver = site.mount("--allow-empty");
    for (case, seen) in cases.iter().zip(&mut all_seen) {
        let camera = site.mnt.join(case.camera());
        seen.not_on_fresh_mount = observe::stat_each(&camera, &seen.whole, case.number.into());
    }
    drop(driver);

    site.sh("sdjfs index archive --catalog filled");
    for catalog in ["empty", "filled"] {
        let _driver = site.mount(&format!("--allow-empty --catalog {catalog}"));
        for (case, seen) in cases.iter().zip(&mut all_seen) {
            let camera = site.mnt.join(case.camera());
            seen.mounts
                .push(observe::walk(&camera, &seen.whole.exported));
        }
    }
    all_seen
}

impl Results {
    fn add(&mut self, seed: u32, case: &Case, judgement: &Judgement) {
        self.archives += 1;
        self.excuses.add(&judgement.used);
        if judgement.faults.is_empty() {
            return;
        }
        let mut by_kind: BTreeMap<&str, Vec<&Fault>> = BTreeMap::new();
        for fault in &judgement.faults {
            by_kind.entry(&fault.kind).or_default().push(fault);
        }
        let mut message = case.describe(seed);
        for (kind, faults) in by_kind {
            message += &format!("  ! {kind} ({}): {}\n", faults.len(), faults[0].detail);
            self.kinds
                .entry(kind.to_owned())
                .or_default()
                .push(case.number);
        }
        self.failures.insert(case.number, message);
    }

    fn print(&self) {
        for message in self.failures.values() {
            println!("{message}");
        }
        for (kind, numbers) in &self.kinds {
            let examples = &numbers[..numbers.len().min(8)];
            println!("{:>6} x {kind}, as in cases {examples:?}", numbers.len());
        }
        println!("{}", self.excuses);
        println!("{} archives, {} failed", self.archives, self.failures.len());
    }
}

fn run_batch(settings: &Settings, numbers: &[u32], results: &Mutex<Results>) {
    let mut cases = Vec::new();
    for &number in numbers {
        cases.push(Case::new(settings.seed, number));
    }
    for (case, seen) in cases.iter().zip(observe_all(&cases)) {
        let judgement = oracle::judge(&case.pair, &case.selection, &seen);
        let failed = !judgement.faults.is_empty();
        if let Some(folder) = &settings.keep
            && (failed || settings.single)
        {
            case.write_into(folder);
        }
        if settings.single && !failed {
            println!("{}", case.describe(settings.seed));
        }
        results.lock().unwrap().add(settings.seed, case, &judgement);
    }
}

#[test]
fn every_view_agrees_with_the_truth() {
    let settings = Settings::from_environment();
    let batches = Mutex::new(settings.numbers.chunks(CASES_IN_A_MOUNT));
    let results = Mutex::new(Results::default());
    let work = || {
        while settings.keep_going || results.lock().unwrap().failures.is_empty() {
            let Some(numbers) = batches.lock().unwrap().next() else {
                break;
            };
            run_batch(&settings, numbers, &results);
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        for _ in 0..cores.min(MOST_THREADS) {
            let worker = thread::Builder::new().name("damage_model".to_owned());
            worker.spawn_scoped(scope, work).unwrap();
        }
    });

    let results = results.into_inner().unwrap();
    results.print();
    let overused = results.excuses.overused(results.archives);
    assert!(overused.is_empty(), "needed too often: {overused:?}");
    if let Some(number) = results.failures.keys().next() {
        let seed = settings.seed;
        panic!(
            "to rerun the first failure and keep its archive: SEED={seed} CASE={number} KEEP=DIR"
        );
    }
}
