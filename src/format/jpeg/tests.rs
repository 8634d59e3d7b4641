use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

use super::*;

type Setup = fn(&mut Encoder<&mut Vec<u8>>);

const BOTH: [Scrutiny; 2] = [Scrutiny::Search, Scrutiny::Decode];

fn encoded(pixels: &[u8], width: u16, setup: Setup) -> Vec<u8> {
    let mut jpeg = Vec::new();
    let mut encoder = Encoder::new(&mut jpeg, 85);
    setup(&mut encoder);
    let height = (pixels.len() / 3 / usize::from(width)) as u16;
    encoder
        .encode(pixels, width, height, ColorType::Rgb)
        .unwrap();
    jpeg
}

/// A grainy picture of about 50 KB, whose sides are no multiple of a block.
fn picture(seed: u64, setup: Setup) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let grain = 30 + 8 * (seed % 5) as u8;
    let pixel = |at: usize| [(at % 427 / 3) as u8 + random.u8(..grain); 3];
    encoded(&Vec::from_iter((0..427 * 315).flat_map(pixel)), 427, setup)
}

fn spoilt(jpeg: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut jpeg = jpeg.to_vec();
    jpeg[at..at + bytes.len()].copy_from_slice(bytes);
    jpeg
}

fn assert_sound(jpeg: &[u8]) {
    assert_eq!(BOTH.map(|how| check_picture(jpeg, how)), [Ok(()); 2]);
}

const SEQUENTIAL: [Setup; 6] = [
    |_| {},
    |encoder| encoder.set_sampling_factor(SamplingFactor::F_1_1),
    |encoder| encoder.set_sampling_factor(SamplingFactor::F_2_1),
    |encoder| encoder.set_sampling_factor(SamplingFactor::F_4_2),
    |encoder| encoder.set_restart_interval(7),
    |encoder| encoder.set_optimized_huffman_tables(true),
];

#[test]
fn every_kind_of_sound_picture_passes() {
    for setup in SEQUENTIAL {
        assert_sound(&picture(1, setup));
    }
    assert_sound(&picture(1, |encoder| encoder.set_progressive(true)));
    assert_sound(b"\xFF\xD8\xFF\xD9");
}

#[test]
fn the_habits_of_cameras_are_no_damage() {
    let jpeg = picture(1, |_| {});
    let body = &jpeg[..jpeg.len() - 2];
    let raw_segment = [b"\xFF\xEA\x04\x04\xFF\xD9", &[0; 1024][..]].concat();
    let endings: [&[&[u8]]; 6] = [
        &[],
        &[&raw_segment, b"\xFF\xD9"],
        &[b"\x12\x34\x56\xFF\xFF\xFF\xD9"],
        &[&[0; 2000], b"\xFF\xD9"],
        &[b"\xFF\xD9", &[0; 2000]],
        &[b"\xFF\xD9", &jpeg],
    ];
    for ending in endings {
        assert_sound(&[body, &ending.concat()].concat());
    }

    let start_of = |marker| memchr::memmem::find(&jpeg, &[0xFF, marker]).unwrap();
    let (tables, scan) = (start_of(HUFFMAN_TABLES), start_of(START_OF_SCAN));
    let without_tables = [&jpeg[..tables], &jpeg[scan..]].concat();
    assert_sound(&without_tables);
    let zeroed = spoilt(&without_tables, 9000, &[0; SECTOR]);
    assert_eq!(check_picture(&zeroed, Scrutiny::Search), Err(Flaw::Zeros));
}

#[test]
fn a_flat_picture_may_be_all_zeros() {
    let own_tables: Setup = |encoder| encoder.set_optimized_huffman_tables(true);
    let black = encoded(&vec![0; 3 * 800 * 600], 800, own_tables);
    assert!(has_zeroed_sector(&black));
    assert_sound(&black);
}

#[test]
fn a_search_finds_a_zeroed_sector_and_noise_anywhere() {
    let mut random = fastrand::Rng::with_seed(1);
    for setup in &SEQUENTIAL[..5] {
        let jpeg = picture(1, *setup);
        for at in (3..jpeg.len() - 4096).step_by(997) {
            let mut noise = [0; 4096];
            random.fill(&mut noise);
            for damage in [&[0; SECTOR][..], &[0xFF; SECTOR], &noise] {
                let found = check_picture(&spoilt(&jpeg, at, damage), Scrutiny::Search);
                assert!(found.is_err(), "{} bytes at {at}", damage.len());
            }
        }
    }
}

#[test]
fn a_picture_that_is_cut_short_is_damaged() {
    let jpeg = picture(1, |_| {});
    for len in [100, 5000, jpeg.len() - 50] {
        assert!(check_picture(&jpeg[..len], Scrutiny::Search).is_err());
    }
}

#[test]
fn decoding_finds_a_block_of_another_picture() {
    let (jpeg, other) = (picture(1, |_| {}), picture(2, |_| {}));
    let places = Vec::from_iter((1000..jpeg.len() - 5000).step_by(500));
    let is_found = |at: &&usize| {
        let mixed = spoilt(&jpeg, **at, &other[**at..][..4096]);
        check_picture(&mixed, Scrutiny::Decode).is_err()
    };
    assert!(100 * places.iter().filter(is_found).count() >= 95 * places.len());
}

#[test]
fn a_huge_size_costs_no_more_than_the_bytes_that_are_there() {
    let jpeg = picture(1, |_| {});
    let frame = memchr::memmem::find(&jpeg, &[0xFF, START_OF_BASELINE_FRAME]).unwrap();
    let huge = spoilt(&jpeg, frame + 5, &[0xFF; 4]);
    assert_eq!(check_picture(&huge, Scrutiny::Decode), Err(Flaw::Data));
}

#[test]
fn what_a_search_finds_decoding_finds_too_whatever_the_header_says() {
    let mut random = fastrand::Rng::with_seed(1);
    let jpeg = encoded(
        &Vec::from_iter((0..3 * 40 * 24).map(|at| at as u8)),
        40,
        SEQUENTIAL[4],
    );
    for _ in 0..5000 {
        let changed = spoilt(&jpeg, random.usize(..jpeg.len()), &[random.u8(..)]);
        let [search, decode] = BOTH.map(|how| check_picture(&changed, how));
        assert!(search.is_ok() || decode.is_err());
    }
}

#[test]
fn a_header_may_have_what_decoders_step_over() {
    let jpeg = picture(1, |_| {});
    let start_of = |marker| memchr::memmem::find(&jpeg, &[0xFF, marker]).unwrap();
    let (frame, tables) = (start_of(START_OF_BASELINE_FRAME), start_of(HUFFMAN_TABLES));
    for junk in [
        &[0; 100][..],
        b"\xFF\x00junk",
        b"\xFF\xD0",
        b"\xFF\xD8",
        b"\xFF\x01",
    ] {
        assert_sound(&[&jpeg[..tables], junk, &jpeg[tables..]].concat());
    }
    for ruined in [
        spoilt(&jpeg, frame, &[0; 19]),
        spoilt(&jpeg, tables + 5, &[0xFF; 16]),
    ] {
        assert_eq!(check_picture(&ruined, Scrutiny::Search), Err(Flaw::Header));
    }
}

#[test]
fn zeros_in_place_of_the_last_data_are_no_padding() {
    let jpeg = picture(1, |_| {});
    let zeroed = [&jpeg[..jpeg.len() - 600], &[0; 4096], b"\xFF\xD9"].concat();
    assert_eq!(check_picture(&zeroed, Scrutiny::Search), Err(Flaw::Zeros));
}
