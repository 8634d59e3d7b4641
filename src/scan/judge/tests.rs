//! Recordings of ten frames a second apart, each damaged in one way.

use super::foreign::Ruling;
use super::*;
use crate::format::{DAY, Header, Motion, RecordedZone, SECOND, Triggers};
use crate::scan::{FaultKind, TimeRanges};

const START: Time = Time(1_591_884_000 * SECOND);
const LEN: u32 = 1000;

struct Files {
    entries: Vec<Entry>,
    extents: Vec<Extent>,
}

fn entry(offset: u64, millis: i64) -> Entry {
    Entry {
        time: START + millis,
        offset: FileOffset(offset),
    }
}

fn record(offset: u64, len: u32, millis: i64) -> Extent {
    let header = Header {
        len,
        size: 48,
        time: START + millis,
        has_time: true,
        zone: RecordedZone::default(),
        motion: Motion(0),
        triggers: Triggers::default(),
        tells_motion: true,
        tells_triggers: true,
    };
    Extent::Frame(Record {
        offset: FileOffset(offset),
        header,
    })
}

fn damage(start: u64, end: u64) -> Extent {
    Extent::Damage(FileOffset(start)..FileOffset(end))
}

impl Files {
    fn sound() -> Self {
        Self {
            entries: (0..10)
                .map(|at| entry(1000 * at, 1000 * at as i64))
                .collect(),
            extents: (0..10)
                .map(|at| record(1000 * at, LEN, 1000 * at as i64))
                .collect(),
        }
    }

    fn judged(&self) -> Judgement {
        self.with_case(judge)
    }

    fn rulings(&self) -> Vec<Ruling> {
        self.with_case(|case| {
            let mut judge = Judge::new(case);
            judge.pair_up();
            foreign::mark(&mut judge)
        })
    }

    fn with_case<T>(&self, work: impl FnOnce(&Case<'_>) -> T) -> T {
        let numbered = |(number, entry): (u64, &Entry)| Numbered {
            number,
            entry: *entry,
        };
        let entries: Vec<Numbered> = (0..).zip(&self.entries).map(numbered).collect();
        let file_end = self.extents.last().unwrap().bytes().end;
        work(&Case {
            entries: &entries,
            own: 0..entries.len(),
            entries_end: entries.len() as u64,
            is_index_whole: true,
            shift: 0,
            extents: &self.extents,
            bytes: FileOffset::START..file_end,
            file_end,
        })
    }

    /// One letter for each frame.
    fn verdicts(&self) -> String {
        let letter = |frame: &Judged| format!("{:?}", frame.verdict).remove(0);
        self.judged().frames.iter().map(letter).collect()
    }

    fn times(&self) -> Vec<i64> {
        self.judged()
            .frames
            .iter()
            .map(|frame| frame.entry.time - START)
            .collect()
    }
}

#[test]
fn a_sound_recording_has_no_fault() {
    let judgement = Files::sound().judged();
    assert!(judgement.faults.is_empty());
    assert_eq!(judgement.right_entries.len(), 10);
    assert_eq!(Files::sound().verdicts(), "IIIIIIIIII");
}

#[test]
fn whichever_time_is_in_line_wins_at_any_place() {
    for at in [0, 4, 9] {
        for error in [1, -4000, 1 << 30] {
            let wrong = 1000 * at as i64 + error;
            let mut files = Files::sound();
            files.extents[at] = record(1000 * at as u64, LEN, wrong);
            assert_eq!(files.times(), Files::sound().times());
            assert_eq!(files.judged().faults[0].kind, FaultKind::WrongTime);

            let mut files = Files::sound();
            files.entries[at].time = START + wrong;
            assert_eq!(files.times(), Files::sound().times());
            assert_eq!(files.judged().right_entries.len(), 9);
        }
    }
}

#[test]
fn a_time_that_keeps_the_pace_wins_where_the_clock_was_set_back() {
    let mut files = Files::sound();
    for at in 5..10 {
        files.entries[at].time = files.entries[at].time - 1500;
        files.extents[at] = record(1000 * at as u64, LEN, 1000 * at as i64 - 1500);
    }
    files.extents[5] = record(5000, LEN, 4012);
    assert_eq!(files.times()[4..7], [4000, 3500, 4500]);
}

#[test]
fn frames_without_a_right_entry_are_left_out() {
    let mut files = Files::sound();
    files.entries[7].offset = FileOffset(7064);
    files.entries.drain(2..5);
    assert_eq!(files.verdicts(), "IILLLIILII");
    assert_eq!(files.judged().faults[0].frames, 3);
}

#[test]
fn a_broken_record_is_listed_except_at_an_end() {
    let mut files = Files::sound();
    for at in [0, 4, 9] {
        files.extents[at] = damage(1000 * at as u64, 1000 * at as u64 + 1000);
    }
    assert_eq!(files.verdicts(), "IIIBIIII");
    assert_eq!(files.judged().right_entries.len(), 10);
}

#[test]
fn stale_records_where_the_index_has_other_frames_are_foreign() {
    for millis in [-90_000, 7500, 60_000] {
        let mut files = Files::sound();
        let stale = [
            damage(6000, 6300),
            record(6300, 1500, millis),
            record(7800, 1500, millis + 1000),
            damage(9300, 10_000),
        ];
        files.extents.splice(6.., stale);
        assert_eq!(files.verdicts(), "IIIIIIFF");
    }
}

#[test]
fn stale_records_in_the_very_places_of_lost_ones_are_foreign() {
    let mut files = Files::sound();
    files.extents[4] = record(4000, LEN, 4300);
    files.extents[5] = record(5000, LEN, 5300);
    let frames = files.judged().frames;
    assert_eq!([frames[4].verdict, frames[5].verdict], [Verdict::Broken; 2]);
}

#[test]
fn frames_written_after_a_power_cut_over_lost_ones_are_not_foreign() {
    let mut files = Files::sound();
    let resumed = [
        damage(6000, 6300),
        record(6300, 1500, 60_000),
        record(7800, 1500, 61_000),
    ];
    files.extents.splice(6.., resumed);
    assert_eq!(files.verdicts(), "IIIIIIBLL");
}

/// The stretches of time of each fault, and those that are guessed.
fn lost_times(files: &Files) -> [Vec<(i64, i64)>; 2] {
    let faults = files.judged().faults;
    let in_millis = |times: Range<Time>| (times.start - START, times.end - START);
    let of = |ranges: fn(&Fault) -> &TimeRanges| {
        let damage = faults
            .iter()
            .filter(|fault| fault.kind == FaultKind::DAMAGED);
        Vec::from_iter(damage.flat_map(|fault| ranges(fault).iter()).map(in_millis))
    };
    [of(|fault| &fault.times), of(|fault| &fault.guessed_times)]
}

fn damaged_in_three_places() -> Files {
    let mut files = Files::sound();
    files.extents.splice(8.., [damage(8000, 8500)]);
    files.extents.splice(3..6, [damage(3000, 6000)]);
    files.extents[0] = damage(0, 1000);
    files
}

#[test]
fn damage_spans_the_times_of_its_entries() {
    let files = damaged_in_three_places();
    assert_eq!(
        lost_times(&files),
        [vec![(0, 1), (3000, 5001), (8000, 9001)], vec![]]
    );
    let faults = files.judged().faults;
    assert!(faults.iter().all(|fault| !fault.has_unlisted_frames));
}

#[test]
fn without_entries_damage_spans_the_time_between_frames_and_is_guessed_at_the_ends() {
    let mut files = damaged_in_three_places();
    files.entries.clear();
    assert_eq!(
        lost_times(&files),
        [vec![(2001, 6000)], vec![(-2000, 1000), (7001, HOUR)]]
    );
}

#[test]
fn damage_in_which_the_clock_jumps_has_a_stretch_of_time_on_each_side() {
    let mut files = Files::sound();
    for at in 5..10 {
        files.entries[at].time = files.entries[at].time + DAY;
        files.extents[at] = record(1000 * at as u64, LEN, DAY + 1000 * at as i64);
    }
    files.extents.splice(3..7, [damage(3000, 7000)]);
    assert_eq!(
        lost_times(&files)[0],
        [(3000, 4001), (DAY + 5000, DAY + 6001)]
    );
    files.entries.clear();
    assert_eq!(
        lost_times(&files)[0],
        [(2001, 9501), (DAY - 500, DAY + 7000)]
    );
}

#[test]
fn entries_whose_places_were_written_over_after_a_power_cut_are_lost_frames() {
    let mut files = Files::sound();
    files.extents.truncate(6);
    for (offset, millis) in [(6000, 60_000), (7500, 61_000), (9000, 62_000)] {
        files.entries.push(entry(offset, millis));
        files.extents.push(record(offset, 1500, millis));
    }
    assert_eq!(lost_times(&files), [vec![(6000, 9001)], vec![]]);
    files.entries[6].offset = FileOffset(6064);
    assert_eq!(lost_times(&files), [vec![(5001, 9001)], vec![]]);
}

#[test]
fn stale_entries_of_an_earlier_file_are_no_lost_frames() {
    for stale in [0..4, 3..6] {
        let mut files = Files::sound();
        for at in stale {
            files.entries[at] = entry(1700 * at as u64, 1000 * at as i64 - HOUR);
        }
        assert_eq!(lost_times(&files), [vec![], vec![]]);
    }
}

fn two_frames(header: i64, listed: i64) -> Files {
    Files {
        entries: vec![entry(0, listed), entry(1000, 200)],
        extents: vec![record(0, LEN, header), record(1000, LEN, 200)],
    }
}

#[test]
fn a_time_near_the_only_other_frame_beats_one_that_is_far_away() {
    for near in [0, 400] {
        for far in [-36 * HOUR, 36 * HOUR] {
            for files in [two_frames(near, far), two_frames(far, near)] {
                assert_eq!(files.times(), [near, 200]);
                assert_eq!(files.judged().frames[0].equally_likely, None);
            }
        }
    }
}

#[test]
fn where_neither_time_fits_better_the_fault_has_both() {
    let (header, entry) = (START, START - 300);
    let faults = two_frames(0, -300).judged().faults;
    assert_eq!(faults[0].kind, FaultKind::UncertainTime { header, entry });
}

#[test]
fn a_run_whose_times_the_index_has_elsewhere_is_the_recordings_own() {
    let mut files = Files::sound();
    let moved = [
        damage(3000, 4300),
        record(4300, 700, 4000),
        record(5000, 700, 5000),
        damage(5700, 7000),
    ];
    files.extents.splice(3..7, moved);
    files.entries[5].offset = FileOffset(5064);
    assert_eq!(files.rulings(), [Ruling::KnownTimes]);
}

#[test]
fn a_run_where_the_index_has_no_frame_is_the_recordings_own() {
    let mut files = Files::sound();
    files.extents[1] = damage(1000, 2000);
    files.entries.truncate(7);
    assert_eq!(files.rulings(), [Ruling::Unclaimed]);
}

#[test]
fn a_run_that_a_listed_record_follows_directly_is_the_recordings_own() {
    let mut files = Files::sound();
    files
        .extents
        .splice(4..6, [damage(4000, 4300), record(4300, 1700, DAY)]);
    assert_eq!(files.rulings(), [Ruling::LeadsToListed]);
}

#[test]
fn a_record_that_fills_the_place_of_its_entry_only_has_a_wrong_time() {
    let mut files = Files::sound();
    files.extents[4] = record(4000, LEN, DAY + 7);
    files.extents[5] = damage(5000, 6000);
    assert_eq!(files.rulings(), [Ruling::OneWrongTime]);
}

#[test]
fn a_run_that_is_later_than_the_frames_that_it_displaces_continues_the_recording() {
    let mut files = Files::sound();
    files.extents.splice(
        6..,
        [
            damage(6000, 6300),
            record(6300, 1500, 60_000),
            record(7800, 1500, 61_000),
        ],
    );
    assert_eq!(files.rulings(), [Ruling::Continues]);
}

#[test]
fn a_run_of_another_time_is_foreign_as_far_as_the_index_reaches() {
    let mut files = Files::sound();
    let stale = (0..6).map(|at| record(8300 + 1500 * at, 1500, -DAY + 1000 * at as i64));
    files
        .extents
        .splice(8.., [damage(8000, 8300)].into_iter().chain(stale));
    assert_eq!(files.rulings(), [Ruling::ForeignUntil(FileOffset(10_000))]);
    assert!(files.verdicts().ends_with("FLLLL"));
}

#[test]
fn a_lost_frames_entry_does_not_date_the_later_record_that_it_points_at() {
    let mut files = Files::sound();
    files.extents.truncate(6);
    for at in 6..12 {
        let millis = 60_000 + 1000 * at as i64;
        files.extents.push(record(1000 * at, LEN, millis));
        files
            .entries
            .extend((at != 9).then(|| entry(1000 * at, millis)));
    }
    assert_eq!(files.times()[9], 69_000);
    assert_eq!(lost_times(&files)[0], [(6000, 9001)]);
}

#[test]
fn entries_that_fill_a_pause_between_unlisted_frames_are_lost_frames() {
    let mut files = Files::sound();
    files.entries = vec![entry(1000, 1000), entry(2000, 2000)];
    for at in 1..10 {
        let millis = 60_000 + 1000 * at as i64;
        files.extents[at as usize] = record(1000 * at, LEN, millis);
        files
            .entries
            .extend((at > 3).then(|| entry(1000 * at, millis)));
    }
    let lost = &lost_times(&files)[0];
    assert!(lost[0].0 <= 1000 && lost[0].1 > 2000, "{lost:?}");
}
