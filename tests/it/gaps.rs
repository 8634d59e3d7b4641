//! Gaps belong to a camera's footage. A selection only cuts them.

use serde_json::{Value, json};

use crate::support::*;

/// The gaps of each camera that has a frame, as the times of day of their ends. `info` and a report must agree.
#[track_caller]
fn gaps(site: &Site, options: &str) -> Value {
    let of = |all: Value| -> Value {
        let time = |text: &Value| text.as_str().unwrap()[11..19].to_owned();
        let ends = |gap: &Value| format!("{}-{}", time(&gap["from"]), time(&gap["to"]));
        let cameras = all["cameras"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|one| one["frames"] != 0);
        let listed = |one: &Value| Vec::from_iter(one["gaps"].as_array().unwrap().iter().map(ends));
        cameras
            .map(|one| (one["name"].as_str().unwrap(), listed(one)))
            .collect()
    };
    let info = of(site
        .sh(&format!("sdjfs info archive --json {options}"))
        .status(0)
        .json());
    let package =
        format!("rm -rf out; sdjfs export archive out --evidence {options}; cat out/report.json");
    assert_eq!(of(site.sh(&package).status(0).json()), info);
    info
}

fn window(from: &str, to: &str) -> String {
    format!("--from '2020-06-11 {from}' --to '2020-06-11 {to}'")
}

#[test]
fn a_short_window_or_a_filter_has_the_gaps_of_the_whole() {
    let site = Site::new();
    let idle = frames("2020-06-11T14:00", 30, 120_000);
    let mut event = frames("2020-06-11T14:12:11", 15, 1000);
    event.iter_mut().for_each(|frame| frame.motion = 1);
    site.recording("yard/a")
        .append([&idle[..7], &event, &idle[7..]].concat());
    site.recording("gate/a")
        .append([&idle[..7], &event, &idle[20..]].concat());
    for options in ["", "--motion", "--every 10m"] {
        assert_eq!(
            gaps(&site, options),
            json!({"gate": ["14:12:25-14:40:00"], "yard": []})
        );
    }
    for options in [&window("14:11", "14:15"), "--daily 14:11-14:15"] {
        assert_eq!(
            gaps(&site, options),
            json!({"gate": ["14:12:25-14:15:00"], "yard": []})
        );
    }
    assert_eq!(
        gaps(&site, &window("14:00", "14:13")),
        json!({"gate": [], "yard": []})
    );
    // This is less than the cameras' pace before the outage ends.
    assert_eq!(
        gaps(&site, &window("14:38:30", "14:45")),
        json!({"gate": ["14:38:30-14:40:00"], "yard": []})
    );
}

#[test]
fn info_names_a_camera_that_has_stopped() {
    let site = Site::new();
    for (camera, minutes) in [("door", 10), ("gate", 40), ("yard", 60)] {
        site.recording(&format!("{camera}/a")).append(frames(
            "2020-06-11T14:00",
            12 * minutes,
            5000,
        ));
    }
    let late = window("14:30", "15:00");
    assert_eq!(
        gaps(&site, &late),
        json!({"gate": ["14:39:55-15:00:00"], "yard": []})
    );
    let silent = |options: &str| {
        site.sh(&format!("sdjfs info archive --json {options}"))
            .json()["silent"]
            .clone()
    };
    assert_eq!([silent(&late), silent("")], [json!(["door"]), json!([])]);
    site.sh("sdjfs info archive --from 2021-01-01")
        .status(0)
        .says("door\n  frames   none in the selection; its last is at 2020-06-11 14:09:55")
        .says("yard\n  frames   none in the selection; its last is at 2020-06-11 14:59:55");
}
