//! The benchmark. Run it through `scripts/bench.sh`; `docs/performance.md` explains the method.

mod commands;
mod data;
mod hours;
mod measure;
#[allow(dead_code)]
#[path = "../../tests/it/support/recorder.rs"]
mod recorder;
mod scale;
#[allow(dead_code)]
#[path = "../../tests/it/support/source.rs"]
mod source;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
struct Bench {
    /// Where the data is made and kept
    data: PathBuf,
    /// The sections to run; all by default
    #[arg(value_parser = SECTIONS.map(|(name, _)| name))]
    sections: Vec<String>,
    /// Runs that each figure is the median of
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// Compare with plain files only
    #[arg(long)]
    no_peers: bool,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

type Section = fn(&Bench);

const SECTIONS: [(&str, Section); 6] = [
    ("hour", |bench| hours::all(bench, &data::HOUR_60K)),
    ("stills", |bench| hours::all(bench, &data::HOUR_400K)),
    ("listing", |bench| hours::listing(bench, &data::HOUR_SMALL)),
    ("commands", commands::run),
    ("scale", scale::run),
    ("slow", scale::slow),
];

fn main() {
    let bench = Bench::parse();
    std::fs::create_dir_all(bench.data.join("mnt")).unwrap();
    std::env::set_current_dir(&bench.data).unwrap();
    for (name, section) in SECTIONS {
        if bench.sections.is_empty() || bench.sections.iter().any(|wanted| wanted == name) {
            section(&bench);
        }
    }
}
