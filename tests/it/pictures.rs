//! Damage inside a picture, whose record is intact.

use jpeg_encoder::{ColorType, Encoder};

use crate::losses::{losses, report};
use crate::support::*;

/// Grainy pictures of about 100 KB, a second apart. Together they are more than `verify` keeps in memory.
fn grainy_frames() -> (Site, Vec<Frame>, Vec<u64>) {
    let picture = |seed: u64| {
        let pixels = Vec::from_iter(
            noise(seed, 480 * 360)
                .iter()
                .map(|pixel| pixel / (1 + seed as u8)),
        );
        let mut jpeg = Vec::new();
        Encoder::new(&mut jpeg, 85)
            .encode(&pixels, 480, 360, ColorType::Luma)
            .unwrap();
        jpeg
    };
    let pictures = [picture(0), picture(1)];
    let mut shot = frames("2020-06-11T14:00", 60, 1000);
    for (frame, jpeg) in shot.iter_mut().zip(pictures.iter().cycle()) {
        frame.jpeg = jpeg.clone();
    }
    let site = Site::new();
    let offsets = site.recording("a").append(&shot);
    (site, shot, offsets)
}

fn bad_pictures(site: &Site, options: &str) -> Vec<u64> {
    let found = site
        .sh(&format!("sdjfs verify archive --json {options}"))
        .json();
    let faults = found["faults"].as_array().unwrap().iter();
    let bad = faults.inspect(|fault| assert_eq!(fault["kind"], "bad-picture"));
    bad.map(|fault| fault["offset"].as_u64().unwrap()).collect()
}

#[test]
fn zeros_and_noise_are_found_by_every_command_and_the_frame_is_still_exported() {
    let (site, shot, at) = grainy_frames();
    assert!(bad_pictures(&site, "--pictures").is_empty());
    let data = site.archive.join("a.sdj");
    overwrite(&data, at[3] + 20_000, &[0; 512]);
    overwrite(&data, at[57] + 30_000, &noise(1, 4096));
    for options in ["", "--pictures", "--no-index"] {
        assert_eq!(bad_pictures(&site, options), [at[3], at[57]]);
    }
    let lost = [
        "a.sdj bad-picture 14:00:03.000 14:00:03.000 1",
        "a.sdj bad-picture 14:00:57.000 14:00:57.000 1",
    ];
    assert_eq!(losses(&site, "--exif"), lost);
    assert_eq!(
        read_tree(&site.path("out/frames")).unwrap().len(),
        shot.len()
    );
    report(
        &site,
        "--from '2020-06-11 14:00:04' --to '2020-06-11 14:00:57'",
        0,
    );
    let clip = site.sh("sdjfs export archive clip.mov").status(3);
    clip.says("lost: 1 frame at 2020-06-11T14:00:03.000Z")
        .says("14:00:57.000Z in a.sdj (bad-picture)");
}

#[test]
fn every_picture_is_looked_at_wherever_it_lies() {
    let (site, _, at) = grainy_frames();
    for offset in &at {
        overwrite(&site.archive.join("a.sdj"), offset + 40_000, &[0; 512]);
    }
    assert_eq!(bad_pictures(&site, ""), at);
}

#[test]
fn a_block_of_another_picture_is_found_by_decoding() {
    let (site, shot, at) = grainy_frames();
    overwrite(
        &site.archive.join("a.sdj"),
        at[4] + 20_000,
        &shot[1].jpeg[9000..][..8192],
    );
    assert!(bad_pictures(&site, "").is_empty());
    assert_eq!(bad_pictures(&site, "--pictures"), [at[4]]);
    site.sh("sdjfs export archive out --evidence")
        .status(3)
        .says("does not decode");
}
