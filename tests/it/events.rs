//! `sdjfs events`. `viewer::browser` holds the page to the same answers.

use serde_json::{Value, json};

use crate::support::*;

const A1: u128 = 1;
const C2: u128 = 1 << 18;
const F5: u128 = 1 << 69;

/// A frame a second from 14:59:30, across two files, with motion and triggers at these seconds.
fn site_with(activity: &[(usize, u128, u16)]) -> (Site, Vec<Frame>) {
    let site = Site::new();
    let mut shot = frames("2020-06-11T14:59:30", 90, 1000);
    for &(second, motion, triggers) in activity {
        (shot[second].motion, shot[second].triggers) = (motion, triggers);
    }
    site.recording("gate/14").append(&shot[..30]);
    site.recording("gate/15").append(&shot[30..]);
    (site, shot)
}

fn rows(site: &Site, options: &str) -> Vec<Value> {
    let printed = site
        .sh(&format!("sdjfs events archive --format jsonl {options}"))
        .status(0)
        .out;
    printed
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn a_table_and_rows_tell_of_runs_across_files_and_folders() {
    let (site, shot) = site_with(&[(25, C2, 0), (35, C2 | F5, 0), (45, 0, 0b101), (56, A1, 0)]);
    let first = json!({
        "camera": "gate",
        "from": "2020-06-11T14:59:55.000Z",
        "to": "2020-06-11T15:00:15.000Z",
        "frames": 3,
        "motion": ["C2", "F5"],
        "triggers": [1, 3],
        "path": format!("gate/{}", path_of(&shot[35])),
    });
    assert_eq!(rows(&site, "")[0], first);
    assert_eq!(rows(&site, "--group minute")[0]["frames"], 3);
    let table = site
        .sh("sdjfs events archive")
        .status(0)
        .says("2 events")
        .out;
    assert_eq!(
        table,
        "camera        from                        length  frames  motion  triggers  picture\n\
         gate          2020-06-11 14:59:55 UTC        20s       3  C2:F5   1,3       gate/2020-06-11/15/2020-06-11T15-00-05.000Z.jpg\n\
         gate          2020-06-11 15:00:26 UTC         0s       1  A1                gate/2020-06-11/15/2020-06-11T15-00-26.000Z.jpg\n"
    );
    let csv =
        site.sh("sdjfs events archive --format csv --region A1 --tz +02:00 --clock-offset +1s");
    assert_eq!(
        csv.status(0).out,
        "camera,from,to,frames,motion,triggers,path,recorded\n\
         gate,2020-06-11T17:00:27.000+02:00,2020-06-11T17:00:27.000+02:00,1,A1,,\
         gate/2020-06-11/17/2020-06-11T17-00-27.000+0200.jpg,2020-06-11T15:00:26.000Z\n"
    );
}

#[test]
fn filters_narrow_which_frames_count() {
    let (site, _) = site_with(&[(0, C2, 0), (8, A1, 2), (16, C2, 2), (24, 0, 1)]);
    let frames = |options: &str| {
        Vec::from_iter(
            rows(&site, options)
                .iter()
                .map(|row| row["frames"].as_u64().unwrap()),
        )
    };
    assert_eq!(frames(""), [4]);
    assert_eq!(frames("--motion"), [3]);
    assert_eq!(frames("--region C2"), [1, 1]);
    assert_eq!(frames("--trigger 2"), [2]);
    assert_eq!(frames("--trigger 2 --region C2"), [1]);
    assert_eq!(frames("--from 2020-06-11T14:59:35"), [3]);
}

#[test]
fn footage_that_cannot_be_searched_is_never_called_quiet() {
    let (site, _) = site_with(&[]);
    assert_eq!(
        site.sh("sdjfs events archive").status(0).err,
        "sdjfs: 0 events\n"
    );
    let mut old = frames("2020-06-11T16:00", 10, 1000);
    old.iter_mut().for_each(|frame| frame.old = true);
    old[9].triggers = 1;
    site.recording("gate/16").append(&old);
    site.sh("rm archive/gate/14.sdj; sdjfs events archive")
        .status(0)
        .says("not searched: 30 frames from 2020-06-11T14:59:30.000Z to 2020-06-11T14:59:59.000Z")
        .says("not searched: 9 frames from 2020-06-11T16:00:00.000Z to 2020-06-11T16:00:08.000Z")
        .says("1 event in the footage that could be searched");
}
