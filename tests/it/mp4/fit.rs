//! `--mask`, `--rotate` and `--max-size`.

use super::*;

fn frame_of(after: i64, (width, height): (u16, u16), level: impl FnMut((u32, u32)) -> u8) -> Frame {
    let places = (0..u32::from(height)).flat_map(|y| (0..u32::from(width)).map(move |x| (x, y)));
    let mut jpeg = Vec::new();
    let pixels = Vec::from_iter(places.map(level));
    Encoder::new(&mut jpeg, 100)
        .encode(&pixels, width, height, ColorType::Luma)
        .unwrap();
    Frame {
        jpeg,
        ..Frame::at(ms(FROM) + after)
    }
}

/// It is white wherever a pixel touches the cells F3 to I6, and dark elsewhere.
fn with_secret(after: i64, size: (u16, u16)) -> Frame {
    let touches = |at: u32, side: u16, cells: u32, from: u32, to: u32| {
        (at + 1) * cells > from * u32::from(side) && at * cells < to * u32::from(side)
    };
    frame_of(after, size, |(x, y)| {
        match touches(x, size.0, 16, 5, 9) && touches(y, size.1, 8, 2, 6) {
            true => 255,
            false => 60,
        }
    })
}

#[test]
fn nothing_of_a_masked_cell_shows_in_any_size_or_after_damage() {
    let usual = |after| with_secret(after, (640, 480));
    let mut shifted = usual(3000);
    let middle = shifted.jpeg.len() / 3;
    shifted.jpeg.drain(middle..middle + 40);
    let frames = [
        usual(0),
        with_secret(1000, (161, 121)),
        with_secret(2000, (1279, 333)),
        shifted,
        with_height(usual(4000), 960),
        with_height(usual(5000), 474),
        usual(6000),
    ];
    let site = Site::new();
    record(&site, "a=b", frames);
    for (turn, crop) in [("", "640:480:0:0"), ("--rotate 270", "480:640:0:0")] {
        let texts = captions(
            &site,
            &format!("--mask ./a=b/=F3:I5 --mask F6:I6 {turn}"),
            3,
            0,
        );
        assert_eq!(texts.last().unwrap(), "partly masked");
        let pictures = parts(&site, crop);
        assert_eq!(pictures.len(), 6);
        for (at, picture) in pictures.iter().enumerate() {
            let brightest = *picture.iter().max().unwrap();
            assert!((55..90).contains(&brightest), "{brightest} in picture {at}");
        }
    }
}

#[test]
fn each_camera_is_turned_clockwise_after_it_is_masked() {
    for (degrees, corner) in [(90, 1), (180, 3), (270, 2)] {
        let site = Site::new();
        for camera in ["a", "b"] {
            record(&site, camera, [grey(0, 200, (320, 320))]);
        }
        site.sh(&format!(
            "sdjfs export archive clip.mp4 --mask A1:B1 --rotate b={degrees}"
        ))
        .status(0);
        let masked_corners = |left: u32| {
            let corners = [(10, 10), (310, 10), (10, 310), (310, 310)];
            Vec::from_iter(
                (0..4).filter(|at| greys(&site, left + corners[*at].0, corners[*at].1)[0] == 0),
            )
        };
        assert_eq!([masked_corners(0), masked_corners(320)], [[0], [corner]]);
    }
}

#[test]
fn the_options_are_refused_where_they_would_hide_nothing() {
    let site = Site::new();
    for camera in ["farm/gate", "yard"] {
        record(&site, camera, [grey(0, 200, (32, 24))]);
    }
    for dest in ["out", "clip.mov", "case --evidence --mp4"] {
        for option in ["--mask A1", "--rotate 90", "--max-size 1M"] {
            site.sh(&format!("sdjfs export archive {dest} {option}"))
                .status(2)
                .says("only for an .mp4");
        }
    }
    for wrong in ["--mask Q1", "--mask yard=", "--rotate 45", "--max-size 0"] {
        site.sh(&format!("sdjfs export archive clip.mp4 {wrong}"))
            .status(2);
    }
    for unknown in ["--mask farm=A1", "--rotate gate=90"] {
        site.sh(&format!("sdjfs export archive clip.mp4 {unknown}"))
            .status(1)
            .says("its cameras are: farm/gate, yard");
    }
    assert_eq!(leftovers(&site), "");
    site.sh("sdjfs export archive clip.mp4 --camera yard --mask farm/gate=A1")
        .status(0);
}

#[test]
fn a_clip_is_made_to_fit_or_the_size_that_would_do_is_named() {
    let site = Site::new();
    let mut random = fastrand::Rng::with_seed(1);
    let mut frame = |at: u32| {
        frame_of(i64::from(at) * 200, (480, 360), |(x, y)| {
            ((x + 5 * at) / 40 + y / 30) as u8 % 4 * 50 + random.u8(..30)
        })
    };
    record(&site, "a", (0..40).map(&mut frame));
    site.sh("sdjfs export archive whole.mp4").status(0);
    let size_of = |name: &str| fs::metadata(site.path(name)).unwrap().len();
    let whole = size_of("whole.mp4");
    let export = |limit: &str| {
        let command =
            format!("rm -f clip.mp4 runs; sdjfs export archive clip.mp4 --max-size {limit}");
        with_ffmpeg(&site, "cat", r#"echo >>runs; exec $real "$@""#, &command)
    };
    for (limit, runs, is_narrower) in [
        (2 * whole, 1, false),
        (whole / 3, 2, false),
        (whole / 10, 2, false),
        (22_000, 2, true),
    ] {
        export(&limit.to_string()).status(0);
        let size = size_of("clip.mp4");
        assert!(
            (limit.min(whole) / 2..=limit).contains(&size),
            "{size} for {limit}"
        );
        assert_eq!(
            (size_of("runs"), probe(&site, "stream=width") != "480"),
            (runs, is_narrower)
        );
        assert_eq!(times(&site, "clip.mp4"), times(&site, "whole.mp4"));
    }
    let refusal = export("1k").status(1).err;
    assert_eq!(leftovers(&site), "./whole.mp4\n");
    let enough = refusal
        .split("--max-size ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap();
    export(enough).status(0);
}
