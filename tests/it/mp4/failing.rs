//! An ffmpeg that is missing, fails or hangs, and a disk that is full.

use super::*;

#[test]
fn an_ffmpeg_that_is_missing_unfit_or_failing_leaves_no_file() {
    let (site, _) = small();
    let export = "sdjfs export archive clip.mp4";
    site.sh(&format!("PATH=$(dirname $(command -v sdjfs)) {export}"))
        .status(1)
        .says("sudo apt install ffmpeg");
    let cut_short = r#"$real "$@"; truncate -s -1 "${@: -1}""#;
    for (filter, script, message) in [
        (
            "sed -E 's/libavcodec +[0-9]+/libavcodec 58/'",
            "",
            "too old",
        ),
        ("grep -v ' lib.*264 '", "", "no H.264 encoder"),
        (
            "cat",
            "echo out of luck >&2; exit 7",
            "(exit status: 7), and said: out of luck",
        ),
        ("cat", "cat >/dev/null; kill -SEGV $$", "SIGSEGV"),
        ("cat", cut_short, "did not finish it"),
    ] {
        with_ffmpeg(&site, filter, script, export)
            .status(1)
            .says(message);
        assert_eq!(leftovers(&site), "");
    }
    with_ffmpeg(
        &site,
        "grep -v ' lib.*264 '",
        "",
        "sdjfs export archive out --evidence --mp4",
    )
    .status(1);
    assert!(!site.path("out").exists());
}

#[test]
fn an_ffmpeg_that_hangs_is_named_and_ends_with_the_export() {
    let hang = "sleep 1000 & echo $$ $! >pids.new; mv pids.new pids; wait";
    for (until, signal, status) in [
        ("grep -q 'done nothing for 10 s' log", "INT", 1),
        ("true", "KILL", 137),
    ] {
        let site = Site::new();
        site.recording("a")
            .append((0..20).map(|at| Frame::sized(ms(FROM) + at, 50_000)));
        let script = format!(
            "set -m; sdjfs export archive clip.mp4 2>log &
            until test -e pids && {until}; do sleep 0.05; done; kill -{signal} $!; wait $!"
        );
        with_ffmpeg(&site, "cat", hang, &script).status(status);
        let is_running = |pid: &str| fs::read_link(format!("/proc/{pid}/cwd")).is_ok();
        let pids = fs::read_to_string(site.path("pids")).unwrap();
        assert!(eventually(10, || !pids.split_whitespace().any(is_running)));
        assert!(signal == "KILL" || leftovers(&site).is_empty());
    }
}

#[test]
fn a_package_is_finished_without_its_clip_and_says_why() {
    let (site, _) = small();
    let export = "sdjfs export archive out --evidence --mp4";
    with_ffmpeg(&site, "cat", "echo out of luck; exit 1", export)
        .status(3)
        .says("out of luck");
    let report =
        site.sh("cd out; sha256sum --quiet -c SHA256SUMS && test ! -e play.mp4 && cat report.json");
    assert!(
        report.status(0).json()["no_clip"]
            .as_str()
            .unwrap()
            .contains("out of luck")
    );
    site.sh("grep 'could not be made: .*out of luck' out/report.html")
        .status(0);
    site.sh(export).status(3).says("finished without it");
}

#[test]
fn a_full_disk_and_a_limit_on_size_are_named() {
    crate::system::as_root(
        r#"sdjfs export archive whole.mp4; kilobytes=$(($(stat -c %s whole.mp4) / 1024))
        mount -t tmpfs -o size=$((kilobytes / 2 + 12))k tmpfs scratch
        fails sdjfs export archive scratch/clip.mp4; test -z "$(ls -A scratch)"
        mkdir small; (ulimit -f $((kilobytes - 1)); fails sdjfs export archive small/clip.mp4); test -z "$(ls -A small)""#,
    )
    .says("clip.mp4: No space left on device; free some space")
    .says("clip.mp4: File too large; FAT32 holds no file of 4 GiB");
}

#[test]
fn a_package_gets_its_clip_anew_until_it_is_finished_and_then_keeps_it() {
    let (site, _) = small();
    let export = "sdjfs export archive out --evidence --mp4 --note 'Case 7'";
    with_ffmpeg(&site, "cat", "kill $PPID; sleep 100", export).status(1);
    assert!(site.path("out/INCOMPLETE.txt").exists());
    site.sh(&format!(
        "echo stale >out/play.mp4; {export}; cd out; sha256sum -c SHA256SUMS"
    ))
    .status(0)
    .says("play.mp4: OK");
    assert_eq!(times(&site, "out/play.mp4").len(), 21);
    let page = fs::read_to_string(site.path("out/report.html")).unwrap();
    assert!(page.contains("href=\"play.mp4\"") && page.contains("re-encoded copy"));

    with_ffmpeg(&site, "false", "exit 1", export)
        .status(0)
        .says("0 files written");
    site.sh(&export.replace('7', "8"))
        .status(1)
        .says("other options or notes");
    site.sh(&format!("echo >>out/play.mp4; {export}"))
        .status(1)
        .says("play.mp4: is not as SHA256SUMS lists it");
    site.sh("sdjfs export archive other --mp4").status(2);
}
