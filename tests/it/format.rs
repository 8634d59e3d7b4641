//! Layouts and their detection.

use std::fs;

use crate::support::*;

/// 2020-06-11 14:03:27 UTC.
const SECONDS: [u8; 4] = [0xAF, 0x39, 0xE2, 0x5E];
const JPEG: &[u8] = b"\xFF\xD8\xFF\xFF\xFF\xFF\xD9\x02\x03";

/// A struct of `size` bytes of `padding`, with each field at its offset.
fn fixture(size: usize, padding: u8, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![padding; size];
    fields
        .iter()
        .for_each(|(at, field)| bytes[*at..][..field.len()].copy_from_slice(field));
    bytes
}

/// Name; width of time; entry size and fpos; `JPG1` size, MotionL and triggers; `JPEG` size and triggers.
const OFFSETS: [(&str, [usize; 8]); 8] = [
    ("t32-pack8", [4, 16, 8, 48, 24, 40, 24, 20]),
    ("t32-pack4", [4, 16, 8, 40, 20, 36, 24, 20]),
    ("t32-pack1", [4, 14, 6, 38, 20, 36, 22, 20]),
    ("t64-pack8", [8, 24, 16, 48, 24, 40, 32, 24]),
    ("t64-pack4", [8, 20, 12, 44, 24, 40, 28, 24]),
    ("t64-pack1", [8, 18, 10, 42, 24, 40, 26, 24]),
    ("t32-tight", [4, 14, 6, 36, 18, 34, 20, 18]),
    ("t64-tight", [8, 18, 10, 40, 22, 38, 24, 22]),
];

/// Writes a record for each of `records` (new type or not, milliseconds), a second apart.
fn write_by_offset(
    stem: &std::path::Path,
    offsets: [usize; 8],
    padding: u8,
    zone: [u8; 4],
    records: &[(bool, u16)],
) {
    let [
        width,
        entry,
        fpos,
        new,
        motion,
        new_triggers,
        old,
        old_triggers,
    ] = offsets;
    let (mut data, mut index) = (Vec::new(), Vec::new());
    for ((is_new, millis), second) in records.iter().zip(0..) {
        let mut time = [&SECONDS[..], &[0; 4][..width - 4], &millis.to_le_bytes()].concat();
        time[0] += second;
        index.extend(fixture(
            entry,
            padding,
            &[(0, &time), (fpos, &(data.len() as u64).to_le_bytes())],
        ));
        let size = if *is_new { new } else { old };
        let len = ((size + JPEG.len() + 4) as u32).to_le_bytes();
        let mut fields: Vec<(usize, &[u8])> = vec![(4, &len), (8, &time), (10 + width, &zone)];
        match is_new {
            true => fields.extend([
                (0, &b"JPG1"[..]),
                (motion, b"\0\0\x04\0\0\0\0\0\0\0\0\0\0\0\0\x80"),
                (new_triggers, b"\xF5\xFF"),
            ]),
            false => fields.extend([(0, &b"JPEG"[..]), (old_triggers, b"\x02\x00")]),
        }
        data.extend([&fixture(size, padding, &fields), JPEG, &len].concat());
    }
    fs::write(stem.with_extension("sdj"), data).unwrap();
    fs::write(stem.with_extension("stx"), index).unwrap();
}

fn rows(site: &Site, arguments: &str) -> Vec<String> {
    let listed = site
        .sh(&format!("sdjfs ls --format jsonl {arguments}"))
        .status(0);
    let row = |line| {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        format!(
            "{} {} {} {}",
            row["time"], row["size"], row["motion"], row["triggers"]
        )
    };
    listed.out.lines().map(row).collect()
}

#[test]
fn fixtures_of_every_layout_give_every_field() {
    let (site, pacific) = (Site::new(), [0xE0, 0x01, 0x01, 0x00]);
    for (name, offsets) in OFFSETS {
        write_by_offset(
            &site.archive.join("a"),
            offsets,
            0xA5,
            pacific,
            &[(false, 125), (true, 999), (false, 0)],
        );
        let expected = [
            r#""2020-06-11T07:03:27.125-07:00" 9 [] [2]"#,
            r#""2020-06-11T07:03:28.999-07:00" 9 ["C2","P8"] [1,3]"#,
            r#""2020-06-11T07:03:29.000-07:00" 9 [] [2]"#,
        ];
        for options in ["", "--no-index", &format!("--layout {name}")] {
            assert_eq!(
                rows(&site, &format!("archive --tz recorded {options}")),
                expected,
                "{name} {options}"
            );
        }
        site.sh("sdjfs info archive").status(0).says(name);
        site.sh("sdjfs verify archive").status(0);
        let _driver = site.mount("");
        assert_eq!(
            fs::read(
                site.mnt
                    .join(FIRST_HOUR)
                    .join("2020-06-11T14-03-28.999Z.jpg")
            )
            .unwrap(),
            JPEG
        );
    }
}

/// Whole seconds in zone 0 read the same in both widths of time, until a later frame differs.
#[test]
fn times_are_right_when_zeros_blur_the_width() {
    let (site, mut expected) = (Site::new(), Vec::new());
    let zones = [
        [0, 0, 0, 0],
        [0, 0, 1, 0],
        [0, 0, 0xFF, 0xFF],
        [0x37, 0x13, 0x44, 0x02],
    ];
    for (name, offsets) in OFFSETS {
        for (zone, padding) in zones.iter().flat_map(|zone| [(zone, 0), (zone, 0xCC)]) {
            for millis in [&[0][..], &[0, 0, 0], &[0, 500, 0], &[0, 20, 40], &[7]] {
                let camera = format!("{name}-{:03}", expected.len());
                let records: Vec<_> = millis.iter().map(|millis| (true, *millis)).collect();
                fs::create_dir(site.archive.join(&camera)).unwrap();
                write_by_offset(
                    &site.archive.join(&camera).join("a"),
                    offsets,
                    padding,
                    *zone,
                    &records,
                );
                let path = |(millis, second)| {
                    format!("{camera}/{FIRST_HOUR}/2020-06-11T14-03-{second}.{millis:03}Z.jpg")
                };
                expected.extend(millis.iter().zip(27..).map(path));
            }
        }
    }
    let expected: Tree = expected.into_iter().map(|path| (path, None)).collect();
    for options in ["", "--no-index"] {
        let listed = site.sh(&format!("sdjfs ls archive {options}")).status(0);
        assert_tree(
            &listed
                .out
                .lines()
                .map(|path| (path.to_owned(), None))
                .collect(),
            &expected,
        );
    }
}

/// The first record also reads as 2 ms in a 64-bit time, which the second then rules out.
#[test]
fn a_garbage_daylight_flag_does_not_cost_a_frame() {
    let site = Site::new();
    write_by_offset(
        &site.archive.join("a"),
        OFFSETS[0].1,
        0,
        [0, 0, 2, 0],
        &[(true, 0), (true, 360)],
    );
    site.sh("sdjfs ls archive --no-index")
        .status(0)
        .says("27.000Z.jpg")
        .says("28.360Z.jpg");
}

#[test]
fn a_zeroed_index_that_reads_as_wide_does_not_cost_a_frame() {
    let site = Site::new();
    write_by_offset(
        &site.archive.join("a"),
        OFFSETS[0].1,
        0,
        [0; 4],
        &[(true, 0), (true, 350)],
    );
    fs::write(
        site.archive.join("a.stx"),
        [&SECONDS[..], &[0; 6], &[0xC9; 6], &[0; 8]].concat(),
    )
    .unwrap();
    site.sh("sdjfs ls archive")
        .status(0)
        .says("27.000Z.jpg")
        .says("28.350Z.jpg");
}

#[test]
fn a_jpeg_start_in_the_motion_is_not_taken_for_the_picture() {
    let (site, mut expected) = (Site::new(), Tree::new());
    for (layout, shift) in LAYOUTS
        .into_iter()
        .flat_map(|layout| (10..14).map(move |shift| (layout, shift)))
    {
        let camera = format!("{}-{shift}", layout.name);
        let shot = [Frame {
            motion: 0xFF_D8FF << (8 * shift),
            ..Frame::at(ms(START))
        }];
        Recording::new(&site.archive.join(&camera).join("a"), layout).append(&shot);
        expected.extend(tree_of(&camera, &shot));
    }
    site.expect("", &expected);
    site.expect("--no-index", &expected);
}

#[test]
fn unknown_records_are_skipped_also_past_4_gib() {
    let (site, shot) = (Site::new(), frames(START, 6, 100));
    let recording = site.recording("a");
    recording.append_raw(&unknown(0));
    recording.append(&shot[..3]);
    for _ in 0..2 {
        let (start, len) = (recording.data.metadata().unwrap().len(), 3_000_000_000_u32);
        recording.append_raw(&[*b"AUD0", len.to_le_bytes()].concat());
        overwrite(
            &recording.data,
            start + u64::from(len) - 4,
            &len.to_le_bytes(),
        );
    }
    assert!(recording.append(&shot[3..])[0] > 1 << 32);
    recording.append_raw(&unknown(99));
    site.expect("", &tree_of("", &shot));
    site.expect("--no-index", &tree_of("", &shot));
}

#[test]
fn a_file_in_no_layout_is_named_and_the_rest_mounts() {
    let (site, shot) = (Site::new(), frames(START, 3, 100));
    site.recording("a").append(&shot);
    let header = [&b"JPG2\x49\0\0\0"[..], &[7; 52]].concat();
    fs::write(
        site.archive.join("odd.sdj"),
        [&header, JPEG, b"\x49\0\0\0"].concat(),
    )
    .unwrap();
    site.expect("", &tree_of("", &shot));
    assert_eq!(
        site.log()
            .matches(
                "odd.sdj: its records hold pictures in no layout that could be worked out: 1 of"
            )
            .count(),
        1
    );
    let report = site
        .sh("sdjfs verify archive")
        .status(3)
        .says("JPEG start after 60 bytes");
    assert!(!report.out.contains("ff d8"));
    site.sh("sdjfs ls archive --layout t32-pack1")
        .status(1)
        .says("no intact frame in layout t32-pack1");
}
