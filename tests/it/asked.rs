//! An export hands over what was asked for, and nothing else.

use std::collections::HashSet;
use std::fs;

use proptest::prelude::*;

use crate::support::*;

#[test]
fn a_pattern_means_the_camera_however_it_is_spelled_or_else_fails() {
    for layout in ["{}/2020/06/11/14", "2020-06-11/{}/14"] {
        let site = Site::new();
        for camera in ["bedroom", "gate"] {
            site.recording(&layout.replace("{}", camera))
                .append(frames(START, 2, 1000));
        }
        let ls = |options: &str| site.sh(&format!("sdjfs ls archive {options}"));
        let gate = ls("--camera gate").status(0).out;
        for pattern in [
            "bedroom",
            "bedroom/",
            "./bedroom/*",
            "bedroom/*",
            "*bed*",
            "bedroom/14.sdj",
        ] {
            assert_eq!(
                ls(&format!("--exclude '{pattern}'")).status(0).out,
                gate,
                "{pattern}"
            );
        }
        assert_eq!(ls("--include gate/").status(0).out, gate);
        for command in [
            "ls archive",
            "export archive out",
            "archive mnt",
            "verify archive",
        ] {
            site.sh(&format!("sdjfs {command} --exclude Bedroom"))
                .status(1)
                .says("its cameras are: bedroom, gate");
        }
        assert!(!site.path("out").exists());
    }
}

#[test]
fn a_time_that_could_be_meant_in_two_zones_is_refused_until_one_is_chosen() {
    let (site, _) = small();
    let ls = |variables: &str, options: &str| {
        site.sh(&format!(
            "TZ=America/Los_Angeles {variables} sdjfs ls archive {options}"
        ))
    };
    for options in [
        "--from '2020-06-11 7am'",
        "--to yesterday",
        "--during 2020-06..2020-07",
        "--daily 07:00-08:00",
    ] {
        ls("", options).status(2).says("--tz local or --tz utc");
    }
    for (variables, options) in [
        ("", "--from 2020-06-11T14:03:37Z"),
        ("", "--from 2020-06-11T14-03-37.125Z.jpg"),
        ("", "--from '2020-06-11 07:03:37' --tz local"),
        ("SDJFS_TZ=local", "--from '2020-06-11 07:03:37'"),
        ("SDJFS_TZ=local", "--from '2020-06-11 14:03:37' --tz utc"),
    ] {
        assert_eq!(
            ls(variables, options).status(0).out.lines().count(),
            10,
            "{options}"
        );
    }
    ls("", "--from 2020-06-11/14 --to '2 hours ago'")
        .status(0)
        .says("Z.jpg");
}

#[test]
fn frames_that_are_recorded_meanwhile_are_no_loss() {
    let site = Site::new();
    let recording = site.recording("a");
    let now = jiff::Timestamp::now().as_millisecond();
    let mut shot = (0..).map(|at| Frame::at(now - 600_000 + at));
    recording.append(shot.by_ref().take(300));
    let script = "for n in 1 2 3 4; do sdjfs export archive out$n --every 10ms; sdjfs export archive case$n --evidence --every 10ms; done";
    std::thread::scope(|scope| {
        let exports = scope.spawn(|| site.sh(script));
        while !exports.is_finished() {
            recording.append(shot.next());
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        exports.join().unwrap().status(0);
    });
}

/// A frame whose picture repeats 16 bytes that no other has, and those bytes.
fn marked(random: &mut fastrand::Rng, ms: i64) -> (Frame, Vec<u8>) {
    let mark = noise(random.u64(..), 16);
    let frame = Frame {
        jpeg: jpeg_with(&mark.repeat(random.usize(3..40))),
        motion: u128::from(random.u8(..4) == 0),
        triggers: u16::from(random.u8(..6) == 0),
        ..Frame::at(ms)
    };
    (frame, mark)
}

/// Records two cameras for ten minutes across an hour, with damage. Returns each frame's path and its mark.
fn record(site: &Site, random: &mut fastrand::Rng) -> Vec<(String, Vec<u8>)> {
    let mut marks = Vec::new();
    for stem in ["gate/13", "gate/14", "yard/13", "yard/14"] {
        let start = ms(if stem.ends_with("13") {
            "2020-06-11T13:55"
        } else {
            "2020-06-11T14:00"
        });
        let (recording, mut offsets) = (site.recording(stem), Vec::new());
        for at in 0..30 {
            let (frame, mark) = marked(random, start + 10_000 * at);
            marks.push((format!("{}/{}", &stem[..4], path_of(&frame)), mark));
            match random.u8(..40) {
                0 if at > 0 => recording.append_raw(&recording.layout.record(&frame)),
                _ => offsets.extend(recording.append([frame])),
            }
        }
        let victim = random.choice(offsets).unwrap();
        match random.u8(..8) {
            0 => overwrite(&recording.data, victim, &[0; 12]),
            1 => truncate(&recording.data, victim + 900),
            2 => fs::remove_file(&recording.index).unwrap(),
            3 => {
                // Stale sectors of a camera that is not in this archive.
                let (stale, mark) = marked(random, start - 500 * 24 * HOUR);
                overwrite(
                    &recording.data,
                    victim + 5,
                    &recording.layout.record(&stale),
                );
                marks.push((format!("{}/{}", &stem[..4], path_of(&stale)), mark));
            }
            _ => {}
        }
    }
    marks
}

fn selection(random: &mut fastrand::Rng) -> String {
    let time = |second: i64| {
        jiff::Timestamp::from_millisecond(ms("2020-06-11T13:54") + 1000 * second).unwrap()
    };
    let (from, length) = (random.i64(0..600), random.i64(20..400));
    let times = match random.u8(..4) {
        0 => String::new(),
        1 => format!(
            "--during {}..{} --during {}..{}",
            time(from),
            time(from + 30),
            time(from + 90),
            time(from + 90 + length)
        ),
        2 => "--daily 13:57-14:02".into(),
        _ => format!("--from {} --to {}", time(from), time(from + length)),
    };
    let cameras = [
        "",
        "--camera gate",
        "--exclude yard",
        "--include yard/14.sdj",
    ];
    let filters = [
        "",
        "",
        "--motion",
        "--trigger 1",
        "--every 1m",
        "--events 10s",
    ];
    format!(
        "{times} {} {}",
        random.choice(cameras).unwrap(),
        random.choice(filters).unwrap()
    )
}

/// The marks of the frames that a plain export has.
fn selected<'a>(site: &Site, options: &str, marks: &'a [(String, Vec<u8>)]) -> HashSet<&'a [u8]> {
    let script =
        format!("sdjfs export archive plain {options} || true; cd plain; find * -name '*.jpg'");
    let paths = site.sh(&script).out;
    let paths = HashSet::<&str>::from_iter(paths.lines());
    marks
        .iter()
        .filter(|(path, _)| paths.contains(path.as_str()))
        .map(|(_, mark)| &mark[..])
        .collect()
}

proptest! {
    #![proptest_config(seeded(8))]

    /// `model.rs` shows that a plain export has the right frames. Here every other kind is held against it.
    #[test]
    fn no_byte_of_an_unselected_picture_is_in_any_export(seed: u64) {
        let (site, mut random) = (Site::new(), fastrand::Rng::with_seed(seed));
        let marks = record(&site, &mut random);
        let options = selection(&mut random);
        let selected = selected(&site, &options, &marks);
        let kinds = ["folder --video --viewer --exif", "clip.mov", "case --evidence --video --viewer --mp4", "clip.mp4"];
        // An `.mp4` has only what its encoder is given, so a copy of that is kept.
        site.sh(r#"mkdir out bin; printf '#!/bin/bash\ntee %s/out/encoded.$$ | %s "$@"\n' "$PWD" "$(command -v ffmpeg)" >bin/ffmpeg; chmod +x bin/ffmpeg"#).status(0);
        for kind in kinds {
            let done = site.sh(&format!("PATH=$PWD/bin:$PATH sdjfs export archive out/{kind} {options}"));
            let may_be_refused = kind == "clip.mov" || selected.is_empty();
            prop_assert!([0, 3].contains(&done.status) || may_be_refused, "{kind} {options}: {}", done.err);
        }
        let unselected = HashSet::<&[u8]>::from_iter(marks.iter().map(|(_, mark)| &mark[..]).filter(|mark| !selected.contains(mark)));
        for (path, bytes) in read_tree(&site.path("out")).unwrap() {
            let bytes = bytes.unwrap();
            let leak = bytes.windows(16).find(|window| unselected.contains(window));
            let name = leak.map(|leak| &marks.iter().find(|(_, mark)| mark == leak).unwrap().0);
            // What is left of a selected frame that proved lost may be in a file that is selected whole.
            let is_selected_whole = path.starts_with("case/originals/") && name.is_some_and(|name| is_lost_within(&site, name));
            prop_assert!(name.is_none() || is_selected_whole, "{options}: {path} holds {name:?}");
        }
    }
}

/// Whether the package names the frame of this path as lost, and so as selected.
fn is_lost_within(site: &Site, path: &str) -> bool {
    let Some((_, name)) = path.rsplit_once('/') else {
        return false;
    };
    let time = format!("{}{}", &name[..11], name[11..24].replace('-', ":"));
    let report = site.sh("cat out/case/report.json").json();
    let covers = |loss: &serde_json::Value| {
        let text = |key: &str| loss[key].as_str().unwrap_or_default();
        path.starts_with(text("camera")) && (text("from")..=text("to")).contains(&time.as_str())
    };
    report["losses"].as_array().unwrap().iter().any(covers)
}
