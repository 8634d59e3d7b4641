//! The benchmark. Run it through `scripts/bench.sh`; `docs/performance.md`
//! explains the method.

mod catalog;
mod clip;
mod commands;
mod data;
mod disk;
mod drive;
mod events;
mod hours;
mod measure;
mod mounts;
mod pictures;
mod recover;
mod scale;
mod selections;
mod shell;
mod slow;
mod table;
mod unreadable;
mod viewer;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs, panic};

use clap::{Parser, ValueEnum};

#[derive(Clone, Parser)]
struct Bench {
    /// Where the data is made and kept
    data: PathBuf,
    /// The sections to run; all by default
    sections: Vec<Section>,
    /// Runs that a figure is the median of; disk, unreadable, heap, slow and playing run once
    #[arg(long, default_value = "3")]
    runs: NonZeroUsize,
    /// Compare with plain files only
    #[arg(long)]
    no_peers: bool,
    /// Make the data, and measure nothing
    #[arg(long)]
    data_only: bool,
    /// The cases of the disk section to run; all by default
    #[arg(long, value_delimiter = ',', value_parser = disk::case_names())]
    disk_cases: Vec<String>,
    /// An absolute path to a folder of .jpg files for the sections pictures, clip and recover; by default one is drawn
    #[arg(long)]
    stills: Option<PathBuf>,
    /// The sdjfs to measure
    #[arg(long, default_value = env!("CARGO_BIN_EXE_sdjfs"))]
    binary: PathBuf,
    /// An absolute path to another build, which takes turns with that one and gets a column of its own
    #[arg(long)]
    baseline: Option<PathBuf>,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Section {
    Disk,
    Hour,
    Stills,
    Selections,
    Growth,
    Exif,
    Listing,
    Commands,
    Pictures,
    Clip,
    Recover,
    Catalog,
    Scale,
    Unreadable,
    Heap,
    Slow,
    Viewer,
    Events,
    Playing,
}

impl Section {
    fn make_data(self, bench: &Bench) {
        match self {
            Self::Disk => disk::make_image(),
            Self::Hour => data::HOUR_60K.make_with_squashfs(),
            Self::Stills => data::HOUR_400K.make_with_squashfs(),
            Self::Exif => {
                data::HOUR_60K.make();
                data::HOUR_400K.make();
            }
            Self::Listing => data::HOUR_SMALL.make(),
            Self::Commands => data::HOUR_60K.make(),
            Self::Pictures => pictures::make_data(bench),
            Self::Clip => clip::make_data(bench),
            Self::Recover => recover::make_data(bench),
            Self::Catalog => {
                data::make_years();
                data::make_copies();
            }
            Self::Scale => data::make_years(),
            Self::Selections => selections::make_data(),
            Self::Growth => scale::make_decade(),
            Self::Viewer | Self::Playing => data::make_watched_year(),
            Self::Events => events::make_data(),
            Self::Unreadable => unreadable::make_data(),
            Self::Heap => data::make_ten_million(),
            Self::Slow => {
                data::make_years();
                data::HOUR_60K.make();
            }
        }
    }

    fn measure(self, bench: &Bench) {
        match self {
            Self::Disk => disk::run(bench),
            Self::Hour => hours::hour(bench),
            Self::Stills => hours::stills(bench),
            Self::Exif => hours::exif(bench),
            Self::Listing => hours::listing(bench),
            Self::Commands => commands::run(bench),
            Self::Pictures => pictures::run(bench),
            Self::Clip => clip::run(bench),
            Self::Recover => recover::run(bench),
            Self::Catalog => catalog::run(bench),
            Self::Scale => scale::run(bench),
            Self::Selections => selections::run(bench),
            Self::Growth => scale::growth(bench),
            Self::Unreadable => unreadable::run(bench),
            Self::Heap => scale::heap(bench),
            Self::Slow => slow::run(bench),
            Self::Viewer => viewer::first_pictures(bench),
            Self::Events => events::run(bench),
            Self::Playing => viewer::playing(),
        }
    }
}

fn main() -> ExitCode {
    let mut bench = Bench::parse();
    bench.binary = bench.binary.canonicalize().expect("the sdjfs to measure");
    fs::create_dir_all(bench.data.join("mnt")).unwrap();
    env::set_current_dir(&bench.data).unwrap();
    shell::install("sdjfs", &bench.binary);
    shell::catch_signals();

    let mut sections = bench.sections.as_slice();
    if sections.is_empty() {
        sections = Section::value_variants();
    }
    eprintln!(
        "{}",
        shell::sh("ls --version | sed -n 1p; squashfuse_ll 2>&1 | sed -n 1p || true")
    );
    table::head(&bench);
    let mut status = ExitCode::SUCCESS;
    for &section in sections {
        let start = Instant::now();
        // One section that fails does not cost the figures of the others.
        let outcome = panic::catch_unwind(|| {
            section.make_data(&bench);
            if !bench.data_only {
                section.measure(&bench);
            }
        });
        if shell::is_interrupted() {
            eprintln!("Interrupted");
            return ExitCode::from(130);
        }
        if outcome.is_ok() {
            eprintln!("{section:?} took {:.0?}", start.elapsed());
        } else {
            eprintln!("{section:?} failed");
            status = ExitCode::FAILURE;
        }
    }
    status
}
