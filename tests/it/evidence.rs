//! `export --evidence`.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::support::*;
use crate::system::as_root;

const EXPORT: &str = "sdjfs export archive out --evidence";

fn report(site: &Site) -> serde_json::Value {
    site.sh("cat out/report.json").status(0).json()
}

/// The sums hold, and cover every other file.
#[track_caller]
fn assert_whole(site: &Site) {
    let checked = site.sh("cd out; sha256sum -c SHA256SUMS").status(0).out;
    let files = read_tree(&site.path("out")).unwrap().len();
    assert_eq!(checked.matches(": OK\n").count(), files - 1);
}

#[track_caller]
fn assert_unfinished(site: &Site) {
    let names = names(&site.path("out")).unwrap();
    assert!(names.contains(&"INCOMPLETE.txt".to_owned()), "{names:?}");
    assert!(
        !names
            .iter()
            .any(|name| name.starts_with("report") || name == "SHA256SUMS"),
        "{names:?}"
    );
}

#[test]
fn a_package_has_the_selection_its_originals_and_a_true_report() {
    let site = Site::new();
    let camera = "<b>&\"gate\"<script>";
    let mut shot = frames("2020-06-11T14:00", 60, 1000);
    shot.drain(10..30);
    let recording = site.recording(&format!("{camera}/a"));
    let offsets = recording.append(&shot);
    for victim in [5, 35] {
        overwrite(&recording.data, offsets[victim], &[0; 60]);
    }
    let originals = read_tree(&site.archive).unwrap();
    site.recording("yard/a")
        .append(frames("2020-06-11T16:00", 3, 1000));

    let options = "--to '2020-06-11 14:01:40' --clock-offset +1m --video --captions --exif";
    site.sh(&format!("{EXPORT} {options} --whole-originals"))
        .status(3)
        .says("also hold 20 pictures outside the selection");
    assert_whole(&site);
    assert_tree(&read_tree(&site.path("out/originals")).unwrap(), &originals);
    site.sh(&format!(
        "sdjfs export archive plain {options} || true; diff -r -x SHA256SUMS plain out/frames"
    ))
    .status(0);

    let report = report(&site);
    assert_eq!(report["clock_offset"], 60.0);
    assert_eq!(report["sources"].as_array().unwrap().len(), 2);
    let found = &report["cameras"][0];
    assert_eq!(
        (&found["name"], &found["first"]),
        (&camera.into(), &"2020-06-11T14:01:00.000Z".into())
    );
    assert_eq!(found["gaps"][0]["seconds"], 21.0);
    let damage = found["damage"].as_array().unwrap();
    assert_eq!(
        (damage.len(), &damage[0]["offset"]),
        (1, &offsets[5].into())
    );

    let page = fs::read_to_string(site.path("out/report.html")).unwrap();
    assert!(!page.contains("<b>") && !page.contains("<script"));
    for words in [
        "&lt;b&gt;&amp;",
        "1m slow",
        "--exif: ",
        "outside the selection",
        "not a certification",
    ] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn a_finished_package_is_checked_and_never_added_to() {
    let (site, _) = small();
    site.sh(EXPORT).status(0);
    let whole = read_tree(&site.path("out")).unwrap();
    site.sh(&format!("rm out/frames/*/*/*28.125Z.jpg; {EXPORT}"))
        .status(0)
        .says("1 file written");
    site.sh(&format!("{EXPORT} --exif"))
        .status(1)
        .says("other options");
    site.recording("b")
        .append(frames("2020-06-11T14:30", 3, 1000));
    site.sh(EXPORT).status(1).says("finished package");
    assert_tree(&read_tree(&site.path("out")).unwrap(), &whole);
    site.sh(&format!("rm archive/b.*; echo >>out/report.html; {EXPORT}"))
        .status(1)
        .says("report.html");
}

#[test]
fn what_cannot_become_a_package_is_refused() {
    let (site, _) = small();
    site.sh("sdjfs export archive clip.mov --evidence")
        .status(2)
        .says("--mp4");
    site.sh(&format!("{EXPORT} --from 2021-01"))
        .status(1)
        .says("no frame matches");
    site.sh(&format!("sdjfs export archive out; {EXPORT}"))
        .status(1)
        .says("is no package");
}

#[test]
fn an_original_that_grows_meanwhile_counts_as_it_was_at_the_start() {
    let (site, _) = small();
    let (recording, out, is_done) = (
        site.recording("a"),
        site.path("out"),
        AtomicBool::new(false),
    );
    let at_the_start = read_tree(&site.archive).unwrap();
    let _disk = source::mirror(&site.archive, &site.path("disk"), false, move |_, _| {
        if out.join("originals").exists() && !is_done.swap(true, SeqCst) {
            recording.append(frames("2020-06-11T14:30", 3, 1000));
        }
        Ok(())
    });
    site.sh("sdjfs export disk out --evidence").status(0);
    assert_whole(&site);
    assert_tree(
        &read_tree(&site.path("out/originals")).unwrap(),
        &at_the_start,
    );
    assert_eq!(report(&site)["cameras"][0]["frames"], 20);
    assert_eq!(report(&site)["sources"][0]["growing"], true);
    site.sh("grep 'was still writing' out/report.html")
        .status(0);
}

/// Stops an export at its first original, and lets `then` finish it.
fn interrupted(site: &Site, options: &str, then: impl FnOnce()) {
    site.sh(&format!(
        "(trap '' XFSZ; ulimit -f 4; exec {EXPORT} {options})"
    ))
    .status(1);
    assert_unfinished(site);
    then();
    site.sh(&format!("{EXPORT} {options} --motion-bits msb"))
        .status(1)
        .says("other options");
    site.sh(&format!("{EXPORT} {options}"))
        .status(0)
        .says("already there");
    assert_whole(site);
}

#[test]
fn a_relative_time_counts_from_the_first_run() {
    let site = Site::new();
    let now = jiff::Timestamp::now().as_millisecond();
    site.recording("a")
        .append((0..60).map(|at| Frame::at(now - 630_000 + 1000 * at)));
    interrupted(&site, "--from '10 minutes ago'", || {
        std::thread::sleep(std::time::Duration::from_millis(1100))
    });
}

/// Format 1 has no `format` and no `started`, and its originals are whole.
#[test]
fn a_package_of_format_1_is_completed_and_checked_with_whole_originals() {
    let (site, _) = small();
    let window = "--to 2020-06-11T14:03:40Z";
    interrupted(&site, window, || {
        site.sh(r#"sed -i -e '/"format"/d' -e 's/"started"/"unused"/' out/INCOMPLETE.txt"#)
            .status(0);
    });
    let originals = read_tree(&site.archive).unwrap();
    assert_tree(&read_tree(&site.path("out/originals")).unwrap(), &originals);
    site.sh(&format!("rm out/originals/a.sdj; {EXPORT} {window}"))
        .status(0)
        .says("1 file written");
    assert_tree(&read_tree(&site.path("out/originals")).unwrap(), &originals);
}

#[test]
fn an_excerpt_is_an_archive_whose_bytes_the_report_traces_to_the_whole_file() {
    let (site, shot) = small();
    site.sh(&format!("{EXPORT} --every 5s --viewer")).status(0);
    assert_whole(&site);
    let source = &report(&site)["sources"][0];
    let whole = fs::read(site.archive.join("a.sdj")).unwrap();
    let number = |part: &serde_json::Value, key: &str| part[key].as_u64().unwrap() as usize;
    let parts = source["excerpt"].as_array().unwrap().iter();
    let traced = parts.flat_map(|part| &whole[number(part, "offset")..][..number(part, "length")]);
    assert!(traced.eq(&fs::read(site.path("out/originals/a.sdj")).unwrap()));
    site.sh("sha256sum archive/a.sdj")
        .says(source["sha256"].as_str().unwrap());
    site.sh(
        "sdjfs verify out/originals; ! grep -r $PWD out; grep 'no other footage' out/report.html",
    )
    .status(0);
    let _driver = site.mount_from("out/originals", "");
    assert_tree(
        &read_tree(&site.mnt).unwrap(),
        &tree_of("", [0, 3, 8, 13, 18].map(|at| &shot[at])),
    );
}

#[test]
fn killed_at_any_moment_it_is_whole_or_says_that_it_is_not() {
    let site = Site::new();
    site.recording("a").append(frames(START, 400, 100));
    for millis in (0..40).map(|step| 5 + 10 * step) {
        site.sh(&format!("timeout -s KILL 0.{millis:03} {EXPORT}"));
        if site.path("out/SHA256SUMS").exists() {
            site.sh("cd out; sha256sum -c SHA256SUMS").status(0);
            break;
        }
        assert!(!site.path("out/frames").exists() || site.path("out/INCOMPLETE.txt").exists());
    }
    site.sh(EXPORT).status(0);
    assert_whole(&site);
}

#[test]
fn a_full_disk_leaves_no_package_that_looks_whole() {
    as_root(
        "mkdir small; mount -t tmpfs -o size=3m tmpfs small
        fails sdjfs export archive small/out --evidence 2>said
        grep 'free some space' said
        test -e small/out/INCOMPLETE.txt -a ! -e small/out/SHA256SUMS -a ! -e small/out/report.html
        mount -o remount,size=9m small
        sdjfs export archive small/out --evidence
        cd small/out; sha256sum --quiet -c SHA256SUMS",
    );
}

#[test]
fn the_page_gives_the_packages_share_of_a_loss_in_plain_words() {
    let site = Site::new();
    let offsets = site
        .recording("שער/a")
        .append(frames("2020-06-11T14:00", 1000, 1000));
    let destroyed = vec![0; (offsets[700] - offsets[100]) as usize];
    overwrite(&site.archive.join("שער/a.sdj"), offsets[100], &destroyed);
    site.sh(
        "sdjfs export archive case --evidence --from 2020-06-11T14:01 --to 2020-06-11T14:03:40.001",
    )
    .status(3);
    let page = std::fs::read_to_string(site.path("case/report.html")).unwrap();
    for words in [
        "\">2020-06-11T14:01:40.000Z\nto 2020-06-11T14:03:40.000Z</td>",
        "\"Frames\">121</td>",
        "\">A part of the recorder's file is destroyed",
        "600 frames in all. In technical terms: offset",
        "<td>1 damaged place</td>",
        "\"Length\">2m 1s</td>",
        "<bdi>שער</bdi>, 2020-06-11 14:01:00 UTC",
    ] {
        assert!(page.contains(words), "{words}: {page}");
    }
}
