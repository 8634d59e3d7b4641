//! `ls`, `info`, `verify`, `graph` and `sample`.

use std::fs;

use serde_json::json;

use crate::support::*;

#[test]
fn ls_keeps_hostile_names_harmless() {
    let site = Site::new();
    for camera in ["=SUM(A1),x", "red\x1b[31m\nline"] {
        site.recording(&format!("{camera}/a")).append([Frame {
            motion: 3,
            triggers: 9,
            ..Frame::sized(ms(START), 0)
        }]);
    }
    let csv = site.sh("sdjfs ls archive --format csv").status(0).out;
    let rows: Vec<_> = csv::Reader::from_reader(csv.as_bytes())
        .into_records()
        .map(Result::unwrap)
        .collect();
    assert!(csv.starts_with("path,time,size,source,offset,motion,triggers\n") && rows.len() == 2);
    assert!(rows[0][0].starts_with("./=SUM(A1),x/2020-06-11/14/"));
    assert_eq!(
        [1, 3, 4, 5, 6].map(|column| &rows[0][column]),
        [
            "2020-06-11T14:03:27.125Z",
            "./=SUM(A1),x/a.sdj",
            "0",
            "A1,B1",
            "1,4"
        ]
    );
    assert_eq!(
        site.sh("sdjfs ls archive -0")
            .out
            .split_terminator('\0')
            .count(),
        2
    );
    let on_terminal = site
        .sh("script -qec 'sdjfs ls archive' /dev/null")
        .status(0)
        .says("red\\u{1b}[31m\\nline/");
    assert!(!on_terminal.out.contains('\x1b'));
}

#[test]
fn ls_ends_quietly_on_a_closed_pipe_and_says_when_nothing_matches() {
    let site = Site::new();
    site.recording("a").append(frames(START, 5000, 100));
    for format in ["", "--format csv", "--format jsonl"] {
        assert_eq!(
            site.sh(&format!("sdjfs ls archive {format} | head -n 1"))
                .status(0)
                .err,
            ""
        );
    }
    for selection in ["--motion", "--from 2021-01-01", "--exclude '*'"] {
        assert_eq!(
            site.sh(&format!("sdjfs ls archive {selection}"))
                .status(0)
                .says("no frame matches")
                .out,
            ""
        );
    }
    site.sh("sdjfs ls archive >/dev/full")
        .status(1)
        .says("standard output");
    site.sh("sdjfs ls archive --from 06/11/2020")
        .status(2)
        .says("2020-06-11 or 2020-11-06");
}

#[test]
fn the_bit_order_applies_to_regions_and_rows() {
    let site = Site::new();
    site.recording("a").append([Frame {
        motion: 1 << 63,
        ..Frame::at(ms(START))
    }]);
    site.sh("sdjfs ls archive --format jsonl --region P4")
        .says(r#""motion":["P4"]"#);
    site.sh("sdjfs ls archive --format jsonl --region A1 --motion-bits msb")
        .says(r#""motion":["A1"]"#);
}

#[test]
fn info_gives_span_rate_size_gaps_and_coverage() {
    let site = Site::new();
    site.recording("gate/a")
        .append(frames("2020-06-11T14:00", 240, 500));
    Recording::new(&site.archive.join("gate/b"), LAYOUTS[4]).append(frames(
        "2020-06-11T16:30",
        3,
        500,
    ));
    let camera = &site
        .sh("sdjfs info archive --json --tz +02:00")
        .status(0)
        .json()["cameras"][0];
    let facts = [
        "name", "frames", "first", "last", "rate", "sizes", "layouts", "gaps",
    ]
    .map(|key| camera[key].clone());
    let gap = json!({"from": "2020-06-11T16:01:59.500+02:00", "to": "2020-06-11T18:30:00.000+02:00", "seconds": 8880.5});
    let (first, last) = (
        "2020-06-11T16:00:00.000+02:00",
        "2020-06-11T18:30:01.000+02:00",
    );
    assert_eq!(
        json!(facts),
        json!(["gate", 243, first, last, 2.0, [{"width": 32, "height": 16}], ["t32-pack8", "t64-pack4"], [gap]])
    );
    assert_eq!(
        camera["coverage"][0]["minutes"].as_array().unwrap()[15..19],
        [0, 2, 0, 1]
    );
    for (day, frame) in frames(START, 365, 24 * HOUR).iter().enumerate() {
        site.recording(&format!("year/{day}")).append([frame]);
    }
    let screen = site
        .sh("sdjfs info archive/year")
        .status(0)
        .says("2020-06-11 to 2020-07-07");
    assert!(
        screen.out.lines().count() <= 24
            && screen.out.lines().all(|line| line.chars().count() <= 100),
        "{}",
        screen.out
    );
}

#[test]
fn verify_tells_notes_from_faults() {
    let (site, shot) = (Site::new(), frames(START, 60, 1000));
    let recording = site.recording("gate/a");
    let at = recording.append(&shot);
    recording.append_raw(&unknown(5));
    recording.append(&shot[..2]);
    site.sh("sdjfs verify archive")
        .status(0)
        .says("unknown type \"AUD0\"")
        .says("clock goes back by 59.000 s")
        .says("62 intact frames: no damage, 2 notes");
    overwrite(
        &recording.data,
        at[10] + 100,
        &vec![0; (at[12] - at[10]) as usize],
    );
    overwrite(&recording.index, 16 * 30, &[0; 32]);
    recording.append_raw(b"JPG1");
    let report = site.sh("sdjfs verify archive --json").status(3).json();
    let faults: Vec<_> = report["faults"]
        .as_array()
        .unwrap()
        .iter()
        .map(|fault| {
            json!([
                fault["kind"],
                fault["file"],
                fault["offset"],
                fault["frames"]
            ])
        })
        .collect();
    let end = recording.data.metadata().unwrap().len() - 4;
    let expected = json!([
        ["damaged", "gate/a.sdj", at[10], 3],
        ["omitted", "gate/a.sdj", at[30], 2],
        ["torn", "gate/a.sdj", end, 1],
        ["bad-entries", "gate/a.stx", 480, 2]
    ]);
    assert_eq!(json!(faults), expected);
}

#[test]
fn progress_is_drawn_on_a_terminal_only() {
    let site = Site::new();
    site.recording("a").append(frames(START, 10, 1000));
    site.sh("TERM=xterm script -qec 'sdjfs verify archive' /dev/null")
        .status(0)
        .says("Verifying");
    assert_eq!(site.sh("sdjfs verify archive").status(0).err, "");
}

#[test]
fn the_graph_is_one_svg_with_the_right_cells_and_axis() {
    let (site, mut shot) = (Site::new(), frames("2020-06-11T14:00", 600, 6000));
    shot[100..107]
        .iter_mut()
        .for_each(|frame| (frame.motion, frame.triggers) = (1 << 18, 2));
    site.recording("<b>R&D\x07/a").append(&shot);
    site.sh("sdjfs graph archive out.svg --tz -07:00; xmllint --noout out.svg")
        .status(0);
    let svg = fs::read_to_string(site.path("out.svg")).unwrap();
    for part in [
        "&lt;b&gt;R&amp;D",
        "C2: 7 frames",
        "C3: 0 frames",
        ">07:30<",
        "600 frames, 7 with motion",
        "data:image/jpeg;base64,/9j/",
        "class=\"trigger\"",
    ] {
        assert!(svg.contains(part), "{part}");
    }
    site.sh("sdjfs graph archive none.svg --trigger 1")
        .status(1)
        .says("no frame matches");
    site.sh("sdjfs graph archive archive/out.svg")
        .status(1)
        .says("inside the archive");
    site.sh("echo mine >notes; sdjfs graph archive notes")
        .status(1)
        .says("is no .svg");
}

#[test]
fn a_graph_is_not_named_as_another_format() {
    let site = Site::new();
    site.recording("a").append(frames(START, 2, 1000));
    site.sh("sdjfs graph archive g.png")
        .status(2)
        .says("rsvg-convert -f png");
    site.sh("sdjfs graph archive g.PDF")
        .status(2)
        .says("rsvg-convert -f pdf");
    site.sh("echo mine >notes.txt; sdjfs graph archive notes.txt")
        .status(2);
    site.sh("grep -x mine notes.txt; ! ls g.*").status(0);
    site.sh("for name in g.SVG plain g.v2; do sdjfs graph archive $name; cmp g.SVG $name; done")
        .status(0);
    site.sh("sdjfs graph archive /dev/stdout | cmp g.SVG")
        .status(0);
    site.sh("sdjfs graph archive /dev/stdout >redirected; cmp g.SVG redirected")
        .status(0);
}
