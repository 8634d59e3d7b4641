//! Tells the program which commit it is built from, as `SDJFS_COMMIT`. That is empty where it is not known.

use std::path::Path;
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().to_owned())
}

fn commit() -> Option<String> {
    // A copy of the source that lies within some other repository has no commit of its own.
    if !Path::new(".git").exists() {
        return None;
    }
    let branch = git(&["rev-parse", "--symbolic-full-name", "HEAD"])?;
    for name in ["HEAD", &branch] {
        let file = git(&["rev-parse", "--git-path", name])?;
        if Path::new(&file).exists() {
            println!("cargo::rerun-if-changed={file}");
        }
    }
    let commit = git(&["rev-parse", "--short", "HEAD"])?;
    let changes = git(&[
        "--no-optional-locks",
        "status",
        "--porcelain",
        "--",
        "src",
        "Cargo.toml",
        "Cargo.lock",
    ])?;
    Some(if changes.is_empty() {
        commit
    } else {
        commit + "-modified"
    })
}

fn main() {
    println!("cargo::rerun-if-changed=src");
    let (release, commit) = (env!("CARGO_PKG_VERSION"), commit().unwrap_or_default());
    println!("cargo::rustc-env=SDJFS_COMMIT={commit}");
    match commit.is_empty() {
        true => println!("cargo::rustc-env=SDJFS_VERSION={release}"),
        false => println!("cargo::rustc-env=SDJFS_VERSION={release} ({commit})"),
    }
}
