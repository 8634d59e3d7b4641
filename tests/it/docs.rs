//! The sample, the commands in the docs run on it, and everyday tools on its mount.

use std::fs;
use std::path::Path;

use crate::support::*;

/// The fenced blocks of one language in a page.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

pub fn block(page: &str, language: &str) -> String {
    blocks(page, language).remove(0)
}

/// Runs each `$ ` line of a page's `console` blocks, and compares what it prints with the lines below it.
fn run_page(site: &Site, page: &str) {
    let text = format!("\n{}", blocks(page, "console").concat()).replace("\\\n", "");
    let steps: Vec<&str> = text.split("\n$ ").skip(1).collect();
    assert!(steps.len() > 3, "{page}");
    for step in steps {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        assert_eq!(
            site.sh(&format!("set +o pipefail; {command}"))
                .status(0)
                .out
                .trim_end(),
            expected.trim_end(),
            "{page}: {command}"
        );
    }
}

/// One test, because drawing the sample takes seconds.
#[test]
fn the_sample_serves_the_docs_and_everyday_tools() {
    let site = Site::new();
    site.sh("sdjfs sample archive; sdjfs verify archive")
        .status(0);
    site.sh("sdjfs sample archive")
        .status(1)
        .says("exists already");
    run_page(&site, "docs/tree.md");
    run_page(&site, "docs/recipes.md");
    site.sh(&format!("sdjfs graph archive graph.svg; cmp <(grep -v '^<image' graph.svg) <(grep -v '^<image' '{}/docs/sample.svg')", env!("CARGO_MANIFEST_DIR"))).status(0);

    let _driver = site.mount("");
    site.sh(r#"hour=mnt/gate/2020-06-11/14
        cp -a $hour copied; diff -r $hour copied
        test "$(stat -c '%y %a' $hour/* | cksum)" = "$(stat -c '%y %a' copied/* | cksum)"
        mkdir untarred; tar -S -cf - -C $hour . | tar -xf - -C untarred; diff -r $hour untarred
        test "$(du -cb $hour/* | tail -n 1)" = "$(du -cb copied/* | tail -n 1)"
        test "$(du -sk $hour | cut -f 1)" -gt 5000
        ffmpeg -v error -xerror -pattern_type glob -i "$hour/*.jpg" -f framecrc - | grep -c ^0 | grep -x 600"#)
        .status(0);
}

#[test]
fn help_opens_with_examples_and_the_reference_has_every_option() {
    let site = Site::new();
    assert!(
        site.sh("sdjfs --help")
            .status(0)
            .out
            .starts_with("Examples:")
    );
    let reference =
        fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/commands.md")).unwrap();
    let options = site.sh(r"for command in '' ls events info verify export graph recover; do sdjfs $command -h; done | grep -oE ' --[a-z-]+' | sort -u").status(0).out;
    site.sh("sdjfs manual pages").status(0);
    let completions = ["sdjfs.bash", "_sdjfs", "sdjfs.fish"]
        .map(|name| fs::read_to_string(site.path("pages").join(name)).unwrap());
    assert!(options.lines().count() > 20 && site.path("pages/sdjfs-export.1").exists());
    for option in options.split_whitespace() {
        assert!(
            reference.contains(option)
                && completions.iter().all(|text| text.contains(&option[2..])),
            "{option}"
        );
    }
}
