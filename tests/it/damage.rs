//! Each row of the table in `docs/damage.md`.

use std::fs;
use std::os::unix::fs::symlink;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::support::*;

struct Case {
    site: Site,
    recording: Recording,
    shot: Vec<Frame>,
    at: Vec<u64>,
}

impl Case {
    fn new(count: i64) -> Self {
        let (site, shot) = (Site::new(), frames(START, count, 200));
        let recording = site.recording("a");
        Self {
            at: recording.append(&shot),
            site,
            recording,
            shot,
        }
    }

    fn all_but(&self, lost: &[usize]) -> Tree {
        tree_of(
            "",
            self.shot
                .iter()
                .enumerate()
                .filter(|(at, _)| !lost.contains(at))
                .map(|(_, frame)| frame),
        )
    }

    fn entry(&self, frame: usize) -> Vec<u8> {
        LAYOUTS[0].entry(self.shot[frame].ms, self.at[frame])
    }
}

#[test]
fn no_state_of_the_index_loses_a_frame() {
    let case = Case::new(300);
    let index = |frames: &mut dyn Iterator<Item = usize>| {
        frames
            .flat_map(|frame| case.entry(frame))
            .collect::<Vec<u8>>()
    };
    let moved = |time: i64, offset: u64| {
        case.shot
            .iter()
            .zip(&case.at)
            .flat_map(|(frame, at)| LAYOUTS[0].entry(frame.ms + time, at + offset))
            .collect()
    };
    let sound = index(&mut (0..300));
    let with = |at: usize, bytes: &[u8]| [&sound[..at], bytes, &sound[at + bytes.len()..]].concat();
    let indexes: [(&str, Vec<u8>); 12] = [
        ("empty", Vec::new()),
        ("torn", sound[..16 * 100 + 5].to_vec()),
        (
            "a byte short in the middle",
            [&sound[..1000], &sound[1001..]].concat(),
        ),
        ("zeroed", with(1600, &[0; 512])),
        ("noise", noise(3, 4800)),
        ("another hour's", moved(HOUR, 0)),
        ("at the JPEG", moved(0, 48)),
        ("backwards", index(&mut (0..300).rev())),
        (
            "with a misplaced block",
            index(&mut (0..100).chain(200..240).chain(140..300)),
        ),
        ("with an entry twice", index(&mut (0..100).chain(99..300))),
        (
            "a time a little off",
            with(1600, &LAYOUTS[0].entry(case.shot[100].ms + 8, case.at[100])),
        ),
        (
            "an offset a little off",
            with(
                1600,
                &LAYOUTS[0].entry(case.shot[100].ms, case.at[100] + 64),
            ),
        ),
    ];
    for (name, bytes) in indexes {
        println!("{name}");
        fs::write(&case.recording.index, bytes).unwrap();
        case.site.expect("", &case.all_but(&[]));
        case.site
            .sh("rm -rf out; sdjfs export archive out; test $(wc -l <out/SHA256SUMS) = 300")
            .status(0);
        case.site
            .sh("sdjfs verify archive")
            .status(if name == "at the JPEG" { 0 } else { 3 });
    }
}

#[test]
fn an_omitted_frame_is_shown_and_reported() {
    let case = Case::new(100);
    fs::write(
        &case.recording.index,
        (0..100)
            .filter(|at| *at != 50)
            .flat_map(|at| case.entry(at))
            .collect::<Vec<u8>>(),
    )
    .unwrap();
    case.site
        .sh("sdjfs verify archive")
        .status(3)
        .says(&format!(
            "a.sdj: offset {}: fault: intact frames that the index omits",
            case.at[50]
        ));
    case.site.expect("", &case.all_but(&[]));
    case.site.expect("--no-index", &case.all_but(&[]));
}

#[test]
fn a_frame_left_out_without_room_to_spare_is_found_by_headers_and_then_by_name() {
    let site = Site::new();
    let mut shot: Vec<Frame> = (0..100)
        .map(|second| Frame::sized(ms(START) + 1000 * second, 20_000))
        .collect();
    shot.insert(
        51,
        Frame {
            motion: 1,
            ..Frame::sized(shot[50].ms + 500, 0)
        },
    );
    let recording = site.recording("a");
    recording.append(&shot[..51]);
    recording.append_raw(&LAYOUTS[0].record(&shot[51]));
    recording.append(&shot[52..]);
    let path = path_of(&shot[51]);
    assert_eq!(
        site.sh("sdjfs ls archive").status(0).out.lines().count(),
        100
    );
    assert_eq!(
        site.sh("sdjfs ls archive --motion").status(0).out.trim(),
        path
    );
    site.sh("sdjfs export archive out --from '2020-06-11 14:04:17.6' --to '2020-06-11 14:04:19'")
        .status(0);
    assert_eq!(
        fs::read(site.path("out").join(&path)).unwrap(),
        shot[51].jpeg
    );
    site.sh(
        "sdjfs export archive clip.mov; ffprobe -v error -show_entries stream=nb_frames clip.mov",
    )
    .says("=101");
    let _driver = site.mount("");
    assert_eq!(fs::read(site.mnt.join(path)).unwrap(), shot[51].jpeg);
}

#[test]
fn a_broken_record_reads_as_eio_and_is_logged_once() {
    let case = Case::new(100);
    let broken = [
        (10, 0),
        (20, 4),
        (40, 48),
        (50, case.at[51] - case.at[50] - 4),
    ];
    let mut expected = case.all_but(&[]);
    for (frame, within) in broken {
        overwrite(
            &case.recording.data,
            case.at[frame] + within,
            b"\x12\x34\x56\x78",
        );
        expected.insert(path_of(&case.shot[frame]), None);
    }
    let _driver = case.site.mount("");
    (0..2).for_each(|_| assert_tree(&read_tree(&case.site.mnt).unwrap(), &expected));
    for (frame, _) in broken {
        assert_eq!(
            case.site
                .log()
                .matches(&format!("a.sdj: offset {}:", case.at[frame]))
                .count(),
            1,
            "{}",
            case.site.log()
        );
    }
}

#[test]
fn an_overwritten_time_gives_way_to_the_index() {
    let case = Case::new(50);
    for frame in [0, 25, 49] {
        overwrite(
            &case.recording.data,
            case.at[frame] + 8,
            &[0x12, 0x34, 0x56, 0x28 + frame as u8],
        );
        case.site.expect("", &case.all_but(&[]));
        let line = format!("offset {}: a header's time is out of line", case.at[frame]);
        assert!(case.site.log().contains(&line), "{}", case.site.log());
    }
    assert_eq!(
        case.site.sh("sdjfs archive mnt; ls mnt").out,
        "2020-06-11\n"
    );
}

#[test]
fn a_file_cut_short_shows_its_whole_frames_and_logs_the_loss() {
    let case = Case::new(100);
    for (whole, extra) in [(90, 200), (60, 0), (10, 3)] {
        truncate(&case.recording.data, case.at[whole] + extra);
        case.site.sh("touch -d '2 minutes ago' archive/*").status(0);
        case.site.expect("", &tree_of("", &case.shot[..whole]));
        let log = case.site.log();
        assert!(
            log.contains(&format!("a.sdj: offset {}: ", case.at[whole])),
            "{log}"
        );
        assert!(
            log.contains(&format!("; {} indexed frame(s) lost", 100 - whole)),
            "{log}"
        );
    }
}

#[test]
fn the_layout_is_found_behind_a_ruined_start() {
    let site = Site::new();
    let mut expected = Tree::new();
    for layout in LAYOUTS {
        let (recording, shot) = (
            Recording::new(&site.archive.join(layout.name).join("a"), layout),
            frames(START, 40, 1000),
        );
        recording.append_raw(&noise(1, 3 << 20));
        let at = recording.append(&shot);
        // A time that no calendar can show.
        overwrite(&recording.data, at[0] + 12, b"\xFF\xFF\xFF\x7F");
        fs::remove_file(recording.index).unwrap();
        expected.extend(tree_of(layout.name, &shot[1..]));
    }
    site.expect("", &expected);
}

#[test]
fn a_record_inside_a_picture_is_no_frame() {
    let decoy = LAYOUTS[0].record(&Frame::at(ms(START) + 7));
    let mut shot = frames(START, 9, 1000);
    shot.iter_mut()
        .for_each(|frame| frame.jpeg = jpeg_with(&[&decoy[..], &noise(1, 100)].concat()));
    let site = Site::new();
    let recording = site.recording("a");
    let at = recording.append(&shot);
    overwrite(&recording.data, at[2], &[0; 30]);
    overwrite(&recording.data, at[6] - 4, &[9; 4]);
    truncate(
        &recording.data,
        recording.data.metadata().unwrap().len() - 50,
    );
    site.expect(
        "--no-index",
        &tree_of("", [0, 1, 3, 4, 6, 7].map(|frame| &shot[frame])),
    );
}

#[test]
fn a_record_torn_where_the_next_length_poses_as_its_trailer_is_not_served() {
    let (site, shot) = (
        Site::new(),
        [0, 1, 2].map(|second| Frame::sized(ms(START) + 1000 * second, 100)),
    );
    let recording = site.recording("a");
    let at = recording.append(&shot[..2]);
    truncate(&recording.data, 2 * at[1] - 8);
    recording.append(&shot[2..]);
    site.expect("--no-index", &tree_of("", [&shot[0], &shot[2]]));
}

#[test]
fn false_headers_huge_holes_and_absurd_sizes_do_not_hang() {
    let case = Case::new(3);
    let false_header = &LAYOUTS[0].record(&Frame::sized(ms(START), 100_000))[..60];
    fs::write(
        case.site.archive.join("false.sdj"),
        false_header.repeat(100_000),
    )
    .unwrap();
    case.site
        .sh("truncate -s 900G archive/a.sdj archive/a.stx archive/hole.sdj; truncate -s 2T archive/huge.sdj")
        .status(0);
    case.site.expect("", &case.all_but(&[]));
    assert!(
        case.site
            .log()
            .contains("huge.sdj: larger than the limit of 1 TiB")
    );
}

#[test]
fn clocks_that_are_unset_set_back_or_stuck() {
    let site = Site::new();
    let shots = [
        (
            "unset",
            [frames("1970-01-01T00:00", 5, 1000), frames(START, 50, 1000)].concat(),
        ),
        (
            "back",
            [
                frames("2020-06-11T14:10", 50, 1000),
                frames("2020-06-11T14:10:20", 50, 1000),
            ]
            .concat(),
        ),
        (
            "before",
            [
                frames("2020-06-11T14:10", 50, 1000),
                frames("2020-06-11T13:10", 50, 1000),
            ]
            .concat(),
        ),
        ("stuck", frames(START, 1100, 0)),
    ];
    let mut expected = Tree::new();
    for (camera, shot) in &shots {
        site.recording(&format!("{camera}/a")).append(shot);
        expected.extend(tree_of(camera, shot));
    }
    site.expect("", &expected);
}

#[test]
fn a_wild_time_stays_with_its_neighbours_under_a_name_of_its_own() {
    let (site, wild) = (Site::new(), ms("2020-06-11T09:00"));
    let shots = [
        vec![Frame::at(wild)],
        vec![
            Frame::at(ms(START)),
            Frame::at(wild),
            Frame::at(ms("2099-01-01T00:00")),
            Frame::at(ms(START) + 1),
        ],
        vec![
            Frame::at(ms(START) + HOUR),
            Frame::at(wild),
            Frame::at(ms(START) + HOUR + 1),
        ],
    ];
    shots
        .iter()
        .zip(["a", "b", "c"])
        .for_each(|(shot, stem)| _ = site.recording(stem).append(shot));
    let in_one_folder = |(path, bytes): (String, _)| (format!("2020-06-11/{}", &path[14..]), bytes);
    let expected: Tree = tree_of("", shots.iter().flatten())
        .into_iter()
        .map(in_one_folder)
        .collect();
    site.expect("--group day", &expected);
    let _driver = site.mount("");
    let name = "2020-06-11T09-00-00.000Z_002.jpg";
    assert_eq!(
        fs::read(site.mnt.join(FIRST_HOUR).join(name)).unwrap(),
        shots[1][1].jpeg
    );
    let listed = names(&site.mnt.join(FIRST_HOUR)).unwrap();
    assert!(
        listed.len() == 4 && listed.is_sorted() && listed[0] == name,
        "{listed:?}"
    );
}

#[test]
fn what_is_no_recording_gets_one_warning() {
    let case = Case::new(3);
    let archive = &case.site.archive;
    fs::write(archive.join("noise.sdj"), noise(1, 9000)).unwrap();
    symlink("..", archive.join("up")).unwrap();
    symlink(&case.site.mnt, archive.join("ourselves")).unwrap();
    let deep = "d/".repeat(33);
    case.site.recording(&format!("{deep}a")).append(&case.shot);
    case.site.sh("cd archive; touch empty.sdj; cp a.stx orphan.stx; mkfifo pipe.sdj; ln -s circle.sdj circle.sdj; ln -s no dangling.sdj; ln -s a.sdj latest.sdj").status(0);
    let _driver = case.site.mount("");
    for _ in 0..2 {
        assert_tree(
            &read_incomplete_tree(&case.site.mnt).unwrap(),
            &case.all_but(&[]),
        );
        std::thread::sleep(std::time::Duration::from_millis(600));
    }
    // The links that lead nowhere make the listing incomplete, which has a message of its own.
    let log = String::from_iter(
        case.site
            .log()
            .lines()
            .filter(|line| !line.contains("--exclude")),
    );
    for name in [
        "noise.sdj",
        "/up",
        "ourselves",
        "empty.sdj",
        "orphan.stx",
        "pipe.sdj",
        "circle.sdj",
        "dangling.sdj",
        "/d",
    ] {
        assert_eq!(
            log.matches(&format!("{name}: ")).count(),
            1,
            "{name} in\n{log}"
        );
    }
    assert_eq!(listing(&case.site.mnt).unwrap().0, ["2020-06-11", MARKER]);
}

#[test]
fn bad_sectors_cost_their_own_frames_until_they_read_again() {
    let case = Case::new(100);
    let bad = 40_960..45_056;
    let lost: Vec<usize> = (0..99)
        .filter(|at| case.at[*at] < bad.end && case.at[at + 1] > bad.start)
        .collect();
    let (failing, is_failing) = (Arc::new(AtomicBool::new(true)), bad.clone());
    let flag = Arc::clone(&failing);
    let _disk = source::mirror(
        &case.site.archive,
        &case.site.path("disk"),
        true,
        move |path, bytes| {
            let hit = path.extension().unwrap() == "sdj"
                && bytes.start < is_failing.end
                && bytes.end > is_failing.start;
            if hit && flag.load(Relaxed) {
                Err(fuser::Errno::EIO)
            } else {
                Ok(())
            }
        },
    );
    case.site
        .sh("sdjfs verify disk")
        .status(3)
        .says("offset 40960: fault: 4096 bytes cannot be read");
    let mut driver = None;
    for options in ["", "--no-index"] {
        drop(driver.take());
        driver = Some(case.site.mount_from("disk", options));
        let mut found = read_incomplete_tree(&case.site.mnt).unwrap();
        found.retain(|_, bytes| bytes.is_some());
        assert_tree(&found, &case.all_but(&lost));
    }
    failing.store(false, Relaxed);
    case.site.becomes(60, &case.all_but(&[]));
}
