//! `--viewer`: its files in a mount and in an export, and the page in Chromium.

mod browser;
mod export;
mod tree;

use crate::support::*;

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser");

/// Reads the data of the page in `root` with the page's own code, and prints the path of each frame.
///
/// It fails if the scripts of an hour disagree. They may do so for a moment while the archive grows,
/// because the kernel refreshes each file on its own.
fn play(site: &Site, root: &str) -> Output {
    site.sh(&format!("node '{SCRIPTS}/played.js' {root} | sort"))
}

/// The path of each frame that the page in `root` would play. The archive must be at rest.
#[track_caller]
fn played(site: &Site, root: &str) -> Vec<String> {
    let out = play(site, root).status(0).out;
    out.lines().map(str::to_owned).collect()
}

#[track_caller]
fn listed(site: &Site, options: &str) -> Vec<String> {
    let out = site.sh(&format!("sdjfs ls archive {options} | sort")).out;
    out.lines().map(str::to_owned).collect()
}

/// `gate` and `yard`, each with a frame every minute from 13:58 to 15:07.
fn two_cameras() -> Site {
    let site = Site::new();
    for stem in ["gate/a", "yard/a"] {
        site.recording(stem)
            .append(frames("2020-06-11T13:58", 70, 60_000));
    }
    site
}
