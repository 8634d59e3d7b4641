//! One camera is one camera, and a frame is shown once, however the archive is kept.

use std::fs;

use proptest::prelude::*;

use crate::support::*;

const SETTLE: &str = "find archive -type f -exec touch -d 2021-01-01 {} +";

fn hour(site: &Site, stem: &str, hour: u32) -> Vec<Frame> {
    let shot = frames(&format!("2020-06-11T{hour:02}:00"), 10, 300_000);
    site.recording(stem).append(&shot);
    shot
}

#[track_caller]
fn assert_shows(site: &Site, options: &str, expected: &Tree) {
    site.sh(SETTLE).status(0);
    site.expect(options, expected);
    site.sh(&format!(
        "rm -rf out; sdjfs export archive out {options}; rm out/SHA256SUMS"
    ))
    .status(0);
    assert_tree(&read_tree(&site.path("out")).unwrap(), expected);
}

#[test]
fn cameras_that_share_their_folders_are_parted() {
    for (stem, names, above, options) in [
        (
            "dvr/{name}_20200611_{hour}",
            ["Lab", "Lab Door"],
            "dvr/",
            "",
        ),
        ("20200611{hour}-{name}", ["01", "02"], "", ""),
        ("2020-06-11/{hour}-{name}", ["01", "02"], "", ""),
        ("2020-06-11/{name}_{hour}", ["01", "02"], "", ""),
        ("dvr/20200611{hour}/{name}", ["gate", "yard"], "dvr/", ""),
        (
            "{name} 2020-06-11 {hour}-00-0{n}",
            ["Cam (1)", "Cam (2)"],
            "",
            "",
        ),
        (
            "2020-06-11/{hour}/{name}/00",
            ["gate", "yard"],
            "",
            "--camera-from '*/*/{camera}'",
        ),
        (
            "disk{hour}/{name}/a",
            ["2001", "2002"],
            "",
            "-o 'camera-from=*/{camera}'",
        ),
    ] {
        let (site, mut expected) = (Site::new(), Tree::new());
        // The first camera is alone in the last hour.
        for (n, at) in [(0, 13), (1, 13), (0, 14), (1, 14), (0, 15)] {
            let stem = stem
                .replace("{name}", names[n])
                .replace("{hour}", &at.to_string())
                .replace("{n}", &n.to_string());
            expected.extend(tree_of(
                &format!("{above}{}", names[n]),
                &hour(&site, &stem, at),
            ));
        }
        site.expect(options, &expected);
        let options = options.replace("-o 'camera-from=", "--camera-from '");
        expected.retain(|path, _| path.starts_with(&format!("{above}{}/", names[1])));
        assert_shows(
            &site,
            &format!("{options} --camera '{above}{}'", names[1]),
            &expected,
        );
    }
}

#[test]
fn parts_restarts_and_copies_of_every_hour_make_no_camera() {
    let (site, mut shot) = (Site::new(), Vec::new());
    for at in 10..14 {
        let whole = frames(&format!("2020-06-11T{at}:00"), 10, 300_000);
        site.recording(&format!("gate/20200611_{at}_a"))
            .append(&whole[..5]);
        site.recording(&format!("gate/20200611_{at}_b"))
            .append(&whole[5..]);
        site.sh(&format!("cp archive/gate/20200611_{at}_a{{,-LAPTOP}}.sdj"))
            .status(0);
        shot.extend(whole);
    }
    let restart = frames("2020-06-11T13:30:01", 3, 300_000);
    site.recording("gate/20200611_13_restart").append(&restart);
    assert_shows(&site, "", &tree_of("gate", shot.iter().chain(&restart)));
    site.sh(
        "sdjfs export archive case --evidence; grep 'may be of different cameras' case/report.html",
    )
    .status(0)
    .says("overlaps");
}

#[test]
fn a_camera_that_is_split_while_mounted_gives_no_name_another_picture() {
    let site = Site::new();
    let gate = hour(&site, "dvr/Gate_20200611_14", 14);
    let _driver = site.mount("");
    site.becomes(2, &tree_of("dvr", &gate));
    let (yard, recording) = (
        frames("2020-06-11T14:00", 10, 300_000),
        site.recording("dvr/Aisle_20200611_14"),
    );
    recording.append(&yard[..1]);
    site.becomes(5, &tree_of("dvr", gate.iter().chain(&yard[..1])));
    recording.append(&yard[1..]);
    let mut expected = tree_of("dvr/Gate", &gate);
    expected.extend(tree_of("dvr/Aisle", &yard));
    site.becomes(10, &expected);
}

#[test]
fn bins_snapshots_links_and_doubled_days_add_no_camera() {
    let site = Site::new();
    let mut expected = tree_of("gate", &hour(&site, "gate/2020-06-11/14", 14));
    expected.extend(tree_of(
        "gate",
        &hour(&site, "gate/2020-06-11 - Copy (2)/15", 15),
    ));
    expected.extend(tree_of("yard", &hour(&site, "../disk/yard/14", 14)));
    site.sh(
        "cd archive; mkdir -p .stversions '#snapshot/daily' @eaDir best; touch june.tar.gz
        cp -r gate .stversions; cp -r gate '#snapshot/daily'
        ln -s 2020-06-11 gate/today; ln -s gate all; ln -s gate/2020-06-11/14.sdj latest.sdj
        ln -s ../disk/yard yard; ln -s ../disk/yard yard2; ln -s ../../disk/yard best/yard",
    )
    .status(0);
    assert_shows(&site, "", &expected);
    for command in ["info", "verify"] {
        let done = site
            .sh(&format!("sdjfs {command} archive"))
            .status(0)
            .says(".stversions")
            .says("#snapshot")
            .says("june.tar.gz");
        assert!(!(done.out + &done.err).contains("@eaDir"));
    }
    site.sh("sdjfs ls archive/.stversions")
        .status(0)
        .says("gate/2020-06-11/15/");
}

#[test]
fn a_packed_recording_is_one_loss_unless_it_is_also_there_unpacked() {
    let site = Site::new();
    let shot = [hour(&site, "gate/13", 13), hour(&site, "gate/14", 14)];
    site.sh("gzip -k archive/gate/13.sdj; touch 'archive/gate/14 (1).sdj'")
        .status(0);
    assert_shows(&site, "", &tree_of("gate", shot.iter().flatten()));
    site.sh("cd archive/gate; rm 13.sdj; touch .12.sdj.icloud")
        .status(0);
    let lost = [
        "gate/.12.sdj.icloud packed ? ? null",
        "gate/13.sdj.gz packed 13:00:00.000 13:45:00.000 10",
    ];
    assert_eq!(crate::losses::losses(&site, ""), lost);
}

#[test]
fn info_suggests_a_pattern_where_hours_have_become_cameras() {
    for (stem, pattern) in [
        ("2020-06-11/{}/gate/00", "'*/*/{camera}'"),
        ("dvr_2006{}/00", "'{camera}_*'"),
    ] {
        let site = Site::new();
        (10..16).for_each(|at| _ = hour(&site, &stem.replace("{}", &at.to_string()), at));
        (1..7).for_each(|number| _ = hour(&site, &format!("cam{number}/10"), 10));
        site.sh("sdjfs info archive")
            .says(&format!("--camera-from {pattern}"));
        let mended = site.sh(&format!(
            "sdjfs info archive --json --camera-from {pattern}"
        ));
        assert_eq!(
            (
                mended.json()["cameras"].as_array().unwrap().len(),
                &*mended.err
            ),
            (7, "")
        );
    }
}

/// Damages a copy, and returns whether each of its frames is still sound.
fn damage(recording: &Recording, offsets: &[u64], random: &mut fastrand::Rng) -> Vec<bool> {
    let count = offsets.len() - 1;
    let mut is_sound = vec![true; count];
    for _ in 0..random.u8(..3) {
        let first = random.usize(..count);
        let end = count.min(first + random.usize(1..5));
        match random.bool() {
            true => overwrite(
                &recording.data,
                offsets[first],
                &vec![0; (offsets[end] - offsets[first]) as usize],
            ),
            false => (first..end)
                .for_each(|at| overwrite(&recording.data, offsets[at + 1] - 2000, &[0; 1536])),
        }
        is_sound[first..end].fill(false);
    }
    if random.u8(..3) == 0 {
        let cut = random.usize(count / 2..count);
        truncate(&recording.data, offsets[cut] + random.u64(..200));
        is_sound[cut..].fill(false);
    }
    is_sound
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn damaged_copies_in_a_shared_folder_together_give_every_sound_frame(seed: u64) {
        let (site, mut random) = (Site::new(), fastrand::Rng::with_seed(seed));
        let (mut sound, mut all) = (Tree::new(), Tree::new());
        for (camera, at) in [("Gate", 14), ("Gate", 15), ("Yard", 14), ("Yard", 15)] {
            let start = ms(&format!("2020-06-11T{at}:00"));
            let shot = Vec::from_iter((0..30).map(|n| Frame { jpeg: grainy(&mut random, 160, 120), ..Frame::at(start + 60_000 * n) }));
            let mut is_sound = vec![false; shot.len()];
            for mark in ["", " (1)", " (conflicted copy 2020-06-12)"].iter().take(random.usize(1..4)) {
                let recording = site.recording(&format!("{camera}_20200611_{at}{mark}"));
                let mut offsets = recording.append(&shot);
                offsets.push(recording.data.metadata().unwrap().len());
                let in_copy = damage(&recording, &offsets, &mut random);
                is_sound.iter_mut().zip(in_copy).for_each(|(any, this)| *any |= this);
            }
            all.extend(tree_of(camera, &shot));
            sound.extend(tree_of(camera, shot.iter().zip(is_sound).filter(|(_, is_sound)| *is_sound).map(|(frame, _)| frame)));
        }
        site.sh(SETTLE).status(0);
        site.sh("sdjfs export archive out").status(if sound == all { 0 } else { 3 });
        fs::remove_file(site.path("out/SHA256SUMS")).unwrap();
        let _driver = site.mount("");
        for folder in [site.path("out"), site.mnt.clone()] {
            let mut shown = read_tree(&folder).unwrap();
            prop_assert!(shown.keys().all(|path| all.contains_key(path)), "{:?}", shown.keys());
            shown.retain(|path, _| sound.contains_key(path));
            assert_tree(&shown, &sound);
        }
    }
}
