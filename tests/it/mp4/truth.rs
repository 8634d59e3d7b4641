//! A clip shows what was recorded, when it was recorded.

use super::*;

#[test]
fn cameras_play_side_by_side_and_in_step_while_their_sizes_change() {
    let site = Site::new();
    site.recording("gate/a").append([
        grey(0, 40, (320, 240)),
        grey(1000, 60, (161, 121)),
        grey(1000, 80, (320, 100)),
        grey(HOUR, 100, (320, 240)),
    ]);
    site.recording("yard/a")
        .append([grey(500, 200, (320, 240)), grey(1010, 220, (320, 240))]);
    let printed = site.sh("sdjfs export archive clip.mp4 | tee sum").status(0);
    assert_eq!(
        printed.err,
        "sdjfs: handed over: gate: 4 frames, from 2020-06-11 14:00:00 UTC to 2020-06-11 15:00:00 UTC\n\
         sdjfs: handed over: yard: 2 frames, from 2020-06-11 14:00:00 UTC to 2020-06-11 14:00:01 UTC\n"
    );
    site.sh("sha256sum -c sum").status(0);
    assert_eq!(times(&site, "clip.mp4"), [0, 500, 1000, 1001, 3000, 4000]);
    assert_eq!(greys(&site, 160, 120), [40, 40, 60, 80, 100, 100]);
    assert_eq!(greys(&site, 480, 120), [0, 200, 220, 220, 220, 220]);
    // A picture of another shape is not stretched.
    assert_eq!(greys(&site, 160, 10), [40, 40, 60, 0, 100, 100]);
    assert_eq!(leftovers(&site), "./clip.mp4\n");
}

#[test]
fn each_picture_has_its_own_time_below_it_and_nothing_on_it() {
    let site = Site::new();
    let shot = [0, 998, 999, 1000, 1001, 1999, 2000].map(|after| grey(after, 120, (640, 480)));
    site.recording("a").append(shot);
    site.sh("sdjfs export archive clip.mp4").status(0);
    let changes = [false, false, true, false, false, true, false];
    assert_eq!(text_changes(&site, "640:58:0:480"), changes);
    let pictures = parts(&site, "640:476:0:0").concat();
    assert!(pictures.iter().all(|level| level.abs_diff(120) < 8));
}

#[test]
fn a_name_stays_text_wherever_the_clip_goes() {
    let site = Site::new();
    let name = r"-i {\alpha&HFF&\an8}a\N'[x];y=1,%{pts}: Tür שער";
    site.recording(&format!("{name}/a"))
        .append([grey(0, 0, (640, 480))]);
    site.sh(r"sdjfs export archive ./-y:\'[a]\;/clip.mp4; mv ./-y*/clip.mp4 .")
        .status(0);
    let is_lit = |crop: &str| parts(&site, crop)[0].iter().any(|level| *level > 128);
    assert!(!is_lit("640:480:0:0"));
    // The name fills most of its one line, so no part of it was taken for a style.
    assert!(is_lit("40:20:0:488") && is_lit("40:20:400:488"));
}

#[test]
fn a_fixed_rate_moves_all_cameras_on_together() {
    let site = Site::new();
    for (camera, late) in [("gate", 0), ("yard", 700)] {
        let shot = [0, 1, 2].map(|hour| grey(hour * HOUR + late, 100, (32, 24)));
        site.recording(&format!("{camera}/a")).append(shot);
    }
    site.sh("sdjfs export archive clip.mp4 --fps 4").status(0);
    assert_eq!(times(&site, "clip.mp4"), [0, 250, 500, 750]);
}

#[test]
fn losses_are_named_and_the_last_picture_stays_meanwhile() {
    let site = Site::new();
    let mut shot =
        [40, 60, 80, 100].map(|level| grey(i64::from(level) * 50 - 2000, level, (640, 480)));
    shot[1].jpeg = b"\xFF\xD8\xFF no picture \xFF\xD9".to_vec();
    let at = site.recording("gate/a").append(&shot);
    overwrite(&site.archive.join("gate/a.sdj"), at[2], &[0; 16]);
    let yard = [0, 500, 1500].map(|after| grey(after, 200, (640, 480)));
    site.recording("yard/a").append(yard);
    site.sh("sdjfs export archive clip.mp4")
        .status(3)
        .says("14:00:01.000Z in gate/a.sdj (bad-picture)")
        .says("14:00:02.000Z in gate/a.sdj (damaged)");
    assert_eq!(times(&site, "clip.mp4"), [0, 500, 1500, 3000, 4000]);
    assert_eq!(greys(&site, 320, 240), [40, 40, 40, 100, 100]);
    assert_eq!(
        text_changes(&site, "640:58:0:480"),
        [false, true, true, false]
    );

    site.sh("sdjfs export archive none.mp4 --camera gate --from 2020-06-11T14:00:02 --to 2020-06-11T14:00:03")
        .status(3)
        .says("every selected frame is lost");
    assert_eq!(leftovers(&site), "./clip.mp4\n");
}

#[test]
fn at_a_fixed_rate_no_camera_runs_ahead_of_another() {
    let site = Site::new();
    record(
        &site,
        "a",
        (0..15).map(|at| grey(at * 200, 20 + 20 * (at / 5) as u8, (32, 24))),
    );
    record(
        &site,
        "b",
        (0..3).map(|at| grey(at * 1000, 20 + 20 * at as u8, (32, 24))),
    );
    site.sh("sdjfs export archive clip.mp4 --fps 10").status(0);
    assert_eq!(greys(&site, 160, 120), greys(&site, 480, 120));
    assert_eq!(times(&site, "clip.mp4").len(), 16);
}

#[test]
fn pictures_that_cannot_be_decoded_cost_no_other_frame() {
    for spoil in [with_ruined_table, undecodable_for_ffmpeg] {
        let site = Site::new();
        let frame = |at: i64| grey(at * 1000, 20 + 20 * at as u8, (32, 24));
        record(&site, "a", (0..5).map(frame).map(spoil).chain([frame(5)]));
        record(&site, "b", (0..6).map(frame));
        site.sh("sdjfs export archive clip.mp4").status(3);
        assert_eq!(greys(&site, 160, 120), [0, 0, 0, 0, 0, 120, 120]);
        assert_eq!(greys(&site, 480, 120), [20, 40, 60, 80, 100, 120, 120]);
        site.sh("sdjfs export archive case --evidence --mp4 --camera a")
            .status(3);
        let report = site.sh("cat case/report.json");
        assert_eq!(report.status(0).json()["losses"][0]["camera"], "a");
        assert_eq!(times(&site, "case/play.mp4").len(), 2);
    }
}

#[test]
fn a_tile_says_when_its_footage_is_lost() {
    let site = Site::new();
    let frame = |at: i64| grey(at * 1000, 100, (32, 24));
    let offsets = site.recording("a/a").append((1..7).map(frame));
    for lost in [0, 3] {
        overwrite(&site.archive.join("a/a.sdj"), offsets[lost], &[0; 16]);
    }
    record(&site, "b", (0..7).map(frame));
    let expected = [
        "no picture yet",
        "footage is lost",
        "02 UTC",
        "03 UTC",
        "03 UTC (footage is lost)",
        "05 UTC",
        "06 UTC",
        "a",
    ];
    assert_eq!(captions(&site, "", 3, 0), expected);
}

#[test]
fn its_shape_is_that_of_most_pictures_with_their_pixel_aspect() {
    let site = Site::new();
    let field = |at: i64| patched(grey(at * 1000, 100, (640, 240)), 0xE0, 12, &[0, 2, 0, 1]);
    record(
        &site,
        "a",
        [
            with_height(field(0), 2288),
            field(1),
            field(2),
            grey(3000, 100, (320, 240)),
        ],
    );
    site.sh("sdjfs export archive clip.mp4")
        .status(3)
        .says("(bad-picture)");
    assert_eq!(probe(&site, "stream=width,height"), "640,538");
    assert!(greys(&site, 10, 470).ends_with(&[100; 4]));
}

#[test]
fn it_is_dated_by_its_first_frame_and_states_its_true_level() {
    let site = Site::new();
    record(
        &site,
        "a",
        (0..3).map(|at| grey(250 + at * 1000, 100, (1280, 960))),
    );
    site.sh("sdjfs export archive clip.mp4 --fps 120")
        .status(0)
        .says("needs H.264 level 5.1");
    assert_eq!(probe(&site, "stream=level"), "51");
    assert_eq!(
        probe(&site, "format_tags=creation_time"),
        "2020-06-11T14:00:00.000000Z"
    );
    assert_eq!(
        site.sh("TZ=UTC date -r clip.mp4 +%FT%T.%3N").out,
        "2020-06-11T14:00:00.250\n"
    );
}

#[test]
fn times_that_a_clock_passes_twice_are_named() {
    let run = |seconds: std::ops::Range<i64>| seconds.map(|at| grey(at * 1000, 100, (32, 24)));
    for (second_file, remedy) in [("gate/a", "by offset"), ("gate/b", "--include")] {
        let site = Site::new();
        site.recording("gate/a").append(run(0..9));
        site.recording(second_file)
            .append((0..5).map(|at| grey(at * 1000, 200, (32, 24))));
        for clip in ["clip.mov", "clip.mp4"] {
            site.sh(&format!("sdjfs export archive {clip}"))
                .status(0)
                .says("from 2020-06-11 14:00:00 UTC to 2020-06-11 14:00:04 UTC")
                .says(remedy);
        }
    }
    // A clock that only jumps about passes no time twice.
    let site = Site::new();
    record(
        &site,
        "gate",
        run(20..25)
            .chain(run(10..15))
            .chain(run(0..5))
            .chain(run(30..35)),
    );
    assert!(
        !site
            .sh("sdjfs export archive clip.mov")
            .status(0)
            .err
            .contains("twice")
    );
}
