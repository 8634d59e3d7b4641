//! The sample, the commands in the docs run on it, and everyday tools on its mount.

use std::fs;
use std::path::Path;

use crate::support::*;

/// The examples must work on a machine whose zone is not UTC.
const FAR_ZONE: &str = "America/Los_Angeles";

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
            site.sh(&format!("export TZ={FAR_ZONE}; set +o pipefail; {command}"))
                .status(0)
                .out
                .trim_end(),
            expected.trim_end(),
            "{page}: {command}"
        );
    }
}

/// In this zone, the sample is recorded from 04:00 to 07:00.
fn run_the_nightly_copy(site: &Site) {
    fs::write(site.path("nightly"), block("docs/recipes.md", "bash")).unwrap();
    let run = |now: &str| {
        site.sh(&format!(
            "TZ=Pacific/Honolulu bash nightly $PWD/archive $PWD/nights '{now}'"
        ))
    };
    run("2020-06-11 07:00")
        .status(1)
        .says("nights: No such file");
    site.sh("shellcheck nightly; mkdir -p nights/2020-03-{12,13}")
        .status(0);
    let quiet = run("2020-06-11 07:00").status(0);
    assert_eq!(quiet.out + &quiet.err, "");
    assert_eq!(
        site.sh("ls nights").out,
        "2020-03-13\n2020-06-11\n2020-06-11.log\n"
    );
    let expected = "sdjfs ls archive --tz Pacific/Honolulu --events 5s --to '2020-06-11 06:00'";
    site.sh(&format!(
        "diff <({expected}) <(cut -c 67- nights/2020-06-11/SHA256SUMS)"
    ))
    .status(0);

    run("2020-06-12 07:00")
        .status(1)
        .says("No frame in the last ten minutes: front-door, gate");
    site.sh("echo >>$(find nights -name '*.jpg' -print -quit)")
        .status(0);
    run("2020-06-11 07:00").status(1).says("FAILED");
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
    run_the_nightly_copy(&site);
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

/// What a link to this heading ends in.
fn anchor(heading: &str) -> String {
    let is_kept = |letter: &char| letter.is_alphanumeric() || " -".contains(*letter);
    let kept = String::from_iter(heading.chars().filter(is_kept));
    kept.trim().to_lowercase().replace(' ', "-")
}

fn pages() -> Vec<std::path::PathBuf> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(top.join("docs")).unwrap();
    let mut pages = Vec::from_iter(docs.map(|entry| entry.unwrap().path()));
    pages.retain(|page| page.extension().unwrap() == "md");
    pages.extend(["README.md", "CHANGELOG.md"].map(|name| top.join(name)));
    pages
}

/// The examples fail here for want of their archive, which is status 1.
#[test]
fn no_example_with_a_time_is_wrong_usage_in_another_zone() {
    let site = Site::new();
    let mut texts = Vec::from_iter(
        pages()
            .iter()
            .flat_map(|page| blocks(page.to_str().unwrap(), "sh")),
    );
    texts.push(site.sh("sdjfs --help | sed '/^$/q'").out);
    let text = texts.concat().replace("\\\n", "");
    let has_time = |line: &&str| {
        ["--from", "--to", "--during", "--daily", "--clock-offset"]
            .iter()
            .any(|option| line.contains(option))
    };
    let examples = text
        .lines()
        .map(str::trim)
        .filter(|line| line.starts_with("sdjfs "));
    let examples = Vec::from_iter(examples.filter(has_time));
    assert!(examples.len() > 8);
    for example in examples {
        let example = example.replace(" /", " ./missing/");
        let example = example.split(" # ").next().unwrap();
        site.sh(&format!("TZ={FAR_ZONE} {example}")).status(1);
    }
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    for page in pages() {
        for rest in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let link = rest.split_once(')').unwrap().0;
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                headings.any(|heading| anchor(heading) == wanted)
            };
            let leads_somewhere = target.exists() && (wanted.is_empty() || has_heading());
            assert!(leads_somewhere, "{page:?}: {link}");
        }
    }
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
