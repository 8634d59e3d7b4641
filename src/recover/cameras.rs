//! Decides which recordings are one camera: by their old paths where those are known, and else by their looks and
//! times. In doubt they stay apart.

use std::collections::HashMap;
use std::convert::identity;
use std::ffi::OsStr;
use std::hash::Hash;

use super::fragment::{Look, STEPS_TO_NEXT, Steps};
use super::join::{Links, MAX_CANDIDATES};
use super::ntfs::OldFile;
use super::sets::Sets;
use crate::archive::dates::{Spelled, without_date};
use crate::format::{HOUR, Hour, Time};

/// Where no other camera looks like it, a recording continues one that ended at most this much earlier.
const LONGEST_GAP: i64 = HOUR;

/// A folder holds several cameras if more than one in so many of its recordings overlap another.
const CROWDED: usize = 4;

/// Frames that belong to no recording tell of a further camera if there is one for so many of a recording's frames.
const FRAMES_FOR_STRAY: u64 = 4;

/// A pace tells cameras apart only if fewer than one in so many frames have another as close as its jitter.
const RARE: u64 = 20;

/// The two ends of a set of fragments.
#[derive(Clone, Copy)]
pub struct FoundRecording {
    pub first: Time,
    pub last: Time,
    pub frames: u32,
    pub opening: Look,
    pub closing: Look,
    pub steps: Steps,
    /// The number of the old file that it is known to be.
    pub old_file: Option<u32>,
}

/// How closely the frames of all cameras together follow each other.
pub struct FrameSpacing {
    last: Option<Time>,
    /// How many have come so many milliseconds after the one before. The last counts all longer steps.
    counts: [u64; 256],
}

/// What the whole disk says about how easily its cameras are confused.
pub struct Doubts<'a> {
    pub spacing: &'a FrameSpacing,
    /// How many lost frames of each hour belong to no recording.
    pub strays: HashMap<Hour, u64>,
}

impl Default for FrameSpacing {
    fn default() -> Self {
        Self {
            last: None,
            counts: [0; 256],
        }
    }
}

impl FrameSpacing {
    /// Takes the times in order.
    pub fn add(&mut self, time: Time) {
        if let Some(last) = self.last.replace(time) {
            self.counts[(time - last).clamp(0, 255) as usize] += 1;
        }
    }

    fn is_rarely_within(&self, millis: i64) -> bool {
        let close: u64 = self
            .counts
            .iter()
            .take(millis.clamp(0, 254) as usize + 1)
            .sum();
        RARE * close <= self.counts.iter().sum()
    }
}

/// Returns each recording's camera. `recordings` are sorted by their starts, and cameras are numbered in that order.
pub fn cameras_of(
    recordings: &[FoundRecording],
    old_files: &[OldFile],
    doubts: &Doubts<'_>,
) -> Vec<u32> {
    let mut sets = Sets::new(recordings.len());
    for camera in by_old_path(recordings, old_files) {
        camera
            .iter()
            .for_each(|other| sets.unite_by_records(camera[0], *other));
    }
    for (earlier, later) in links_by_look(recordings, doubts).unrivalled() {
        sets.unite_by_likeness(earlier, later);
    }
    sets.numbered()
}

/// Each camera's recordings, in order. A camera is a folder less its date folders, as in a mount. Where a folder's
/// recordings overlap in time, their names tell the cameras apart, as under `--camera-from name`.
fn by_old_path(recordings: &[FoundRecording], old_files: &[OldFile]) -> Vec<Vec<u32>> {
    let file_of = |at: u32| Some(&old_files[recordings[at as usize].old_file? as usize]);
    let folder_of =
        |at: u32| file_of(at).and_then(|file| Some((file.home?, camera_folder(&file.path))));
    let name_of = |at: u32| file_of(at).map(|file| camera_name(&file.path));
    let mut cameras = Vec::new();
    for in_folder in grouped(0..recordings.len() as u32, folder_of) {
        match without_overlaps(&in_folder, recordings) {
            Some(camera) => cameras.push(camera),
            None => cameras.extend(
                grouped(in_folder, name_of)
                    .filter_map(|named| without_overlaps(&named, recordings)),
            ),
        }
    }
    cameras
}

/// Sorts `members` into groups with the same key, and leaves out those that have none.
fn grouped<K: Hash + Eq>(
    members: impl IntoIterator<Item = u32>,
    key: impl Fn(u32) -> Option<K>,
) -> impl Iterator<Item = Vec<u32>> {
    let mut groups: HashMap<K, Vec<u32>> = HashMap::new();
    for (member, key) in members
        .into_iter()
        .filter_map(|member| Some((member, key(member)?)))
    {
        groups.entry(key).or_default().push(member);
    }
    groups.into_values()
}

/// The `members` that overlap none of another old file, unless too many do.
fn without_overlaps(members: &[u32], recordings: &[FoundRecording]) -> Option<Vec<u32>> {
    let mut overlaps = vec![false; members.len()];
    let recording = |at: usize| &recordings[members[at] as usize];
    // The member so far that reaches furthest.
    let mut furthest = 0;
    for at in 1..members.len() {
        let (earlier, later) = (recording(furthest), recording(at));
        if earlier.old_file != later.old_file
            && (later.first < earlier.last || later.first == earlier.first)
        {
            (overlaps[furthest], overlaps[at]) = (true, true);
        }
        furthest = if later.last > earlier.last {
            at
        } else {
            furthest
        };
    }
    let apart = Vec::from_iter(
        members
            .iter()
            .zip(overlaps)
            .filter(|(_, overlaps)| !overlaps)
            .map(|(member, _)| *member),
    );
    (CROWDED * (members.len() - apart.len()) <= members.len()).then_some(apart)
}

fn camera_folder(path: &str) -> Vec<&str> {
    let mut folders = Vec::from_iter(path.split('/'));
    folders.pop();
    let mut spelled = Spelled::default();
    folders.retain(|name| {
        let date = spelled.enter(OsStr::new(name));
        spelled = date.unwrap_or_default();
        date.is_none()
    });
    folders
}

fn camera_name(path: &str) -> Vec<u8> {
    let name = path.rsplit('/').next().unwrap_or_default();
    without_date(
        name.rsplit_once('.')
            .map_or(name, |(stem, _)| stem)
            .as_bytes(),
        true,
    )
}

/// Links each recording to those that may continue it.
fn links_by_look(recordings: &[FoundRecording], doubts: &Doubts<'_>) -> Links {
    let mut by_look = Vec::from_iter(0..recordings.len() as u32);
    by_look.sort_by_key(|at| recordings[*at as usize].opening.hash);
    let key = |at: &u32| {
        (
            recordings[*at as usize].opening.hash,
            recordings[*at as usize].first,
        )
    };
    let crowded = crowded_looks(recordings);
    let mut links = Links::new(recordings.len());
    for (earlier, recording) in (0..).zip(recordings) {
        let FoundRecording {
            last,
            closing,
            steps,
            ..
        } = *recording;
        let behind = &by_look[by_look.partition_point(|at| key(at) <= (closing.hash, last))..];
        let within = |gap: i64| {
            &behind[..behind.partition_point(|at| key(at) <= (closing.hash, last + gap))]
        };
        if !crowded[&closing.hash]
            && let Some(later) = within(LONGEST_GAP).first()
            && !doubts.may_hide_camera(recording, &recordings[*later as usize])
        {
            links.propose(earlier, *later, identity);
            continue;
        }
        let near = within((STEPS_TO_NEXT + 1) * i64::from(steps.longest));
        let is_in_step = |at: &&u32| keeps_step(steps, key(at).1 - last, doubts.spacing);
        if near.len() <= MAX_CANDIDATES {
            for later in near.iter().filter(is_in_step) {
                links.propose(earlier, *later, identity);
            }
        }
    }
    links
}

impl Doubts<'_> {
    /// Two cameras that look alike seem to be one if their recovered frames happen not to overlap. The rest of
    /// their frames are then strays.
    fn may_hide_camera(&self, earlier: &FoundRecording, later: &FoundRecording) -> bool {
        let strays = |time: Time| self.strays.get(&time.hour()).copied().unwrap_or(0);
        FRAMES_FOR_STRAY * strays(earlier.last).max(strays(later.first))
            >= earlier.frames.min(later.frames).into()
    }
}

/// Tells of each look whether two recordings have had it at the same time, so that several cameras share it.
fn crowded_looks(recordings: &[FoundRecording]) -> HashMap<u32, bool> {
    let mut reached: HashMap<u32, (Time, bool)> = HashMap::new();
    for recording in recordings {
        let (opening, closing) = (recording.opening.hash, recording.closing.hash);
        for look in [opening]
            .into_iter()
            .chain((closing != opening).then_some(closing))
        {
            let (until, is_crowded) = reached.entry(look).or_insert((recording.first - 1, false));
            *is_crowded |= recording.first <= *until;
            *until = recording.last.max(*until);
        }
    }
    reached
        .into_iter()
        .map(|(look, (_, is_crowded))| (look, is_crowded))
        .collect()
}

/// Whether a frame `gap` after the last is one of the next few at this pace. That tells nothing if another camera's
/// frames would often fit too: where the pace is uneven, or the cameras take their frames at the same moments.
fn keeps_step(steps: Steps, gap: i64, spacing: &FrameSpacing) -> bool {
    let (shortest, longest) = (i64::from(steps.shortest), i64::from(steps.longest));
    let slack = (longest - shortest) / 2 + 1;
    let fits = |count: i64| {
        let (least, most) = (count * shortest - slack, count * longest + slack);
        (least..=most).contains(&gap)
            && 2 * (most - least) < shortest
            && spacing.is_rarely_within((most - least) / 2)
    };
    steps.tell_a_pace() && (1..=STEPS_TO_NEXT).any(fits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recover::ntfs::Reference;

    /// It has a first and a last millisecond, and a look. It takes a frame about every second.
    fn recording(&(first, last, hash): &(i64, i64, u32)) -> FoundRecording {
        let look = Look {
            hash,
            ..Look::default()
        };
        FoundRecording {
            first: Time(first),
            last: Time(last),
            frames: 10,
            opening: look,
            closing: look,
            steps: Steps {
                shortest: 995,
                longest: 1005,
                count: 16,
            },
            old_file: None,
        }
    }

    /// The disk also has frames at these `times`, and so many `strays` in its first hour.
    fn cameras_among(recordings: &[(i64, i64, u32)], times: &[i64], strays: u64) -> Vec<u32> {
        let mut spacing = FrameSpacing::default();
        times.iter().for_each(|time| spacing.add(Time(*time)));
        let doubts = Doubts {
            spacing: &spacing,
            strays: HashMap::from([(Time(0).hour(), strays)]),
        };
        cameras_of(
            &Vec::from_iter(recordings.iter().map(recording)),
            &[],
            &doubts,
        )
    }

    fn cameras(recordings: &[(i64, i64, u32)]) -> Vec<u32> {
        cameras_among(recordings, &[], 0)
    }

    #[test]
    fn a_camera_that_looks_like_no_other_goes_on_across_a_gap() {
        let recordings = [
            (0, 9000, 1),
            (0, 9000, 2),
            (60_000, 70_000, 2),
            (HOUR, 2 * HOUR, 1),
            (4 * HOUR, 5 * HOUR, 1),
        ];
        assert_eq!(cameras(&recordings), [0, 1, 1, 0, 2]);
    }

    #[test]
    fn cameras_that_look_alike_are_told_apart_by_their_step_or_not_at_all() {
        let out_of_step = [
            (0, 9000, 1),
            (300, 9300, 1),
            (10_302, 20_000, 1),
            (11_000, 20_000, 1),
        ];
        assert_eq!(cameras(&out_of_step), [0, 1, 1, 0]);
        let in_step = [(0, 9000, 1), (0, 9000, 1), (10_000, 20_000, 1)];
        assert_eq!(cameras(&in_step), [0, 1, 2]);
        let after_a_gap = [(0, 9000, 1), (300, 5300, 1), (60_000, 70_000, 1)];
        assert_eq!(cameras(&after_a_gap), [0, 1, 2]);
    }

    #[test]
    fn what_is_left_of_two_cameras_is_not_taken_for_one() {
        let after_a_gap = [(0, 9000, 1), (60_000, 70_000, 1)];
        assert_eq!(
            [2, 3].map(|strays| cameras_among(&after_a_gap, &[], strays)),
            [[0, 0], [0, 1]]
        );
        let in_step = [(0, 9000, 1), (10_000, 20_000, 1)];
        assert_eq!(cameras_among(&in_step, &[0, 300, 1000, 1300], 50), [0, 0]);
        assert_eq!(cameras_among(&in_step, &[0, 2, 1000, 1002], 50), [0, 1]);
    }

    /// Each is an old path and an hour. All look alike.
    fn cameras_by_path(files: &[(&str, i64)]) -> Vec<u32> {
        let old = |(path, _): &(&str, i64)| OldFile {
            path: (*path).into(),
            home: Some((
                0,
                Reference {
                    number: 5,
                    sequence: 5,
                },
            )),
            is_in_use: true,
            len: None,
            written: None,
        };
        let found = |(number, (_, hour)): (u32, &(&str, i64))| FoundRecording {
            old_file: Some(number),
            ..recording(&(hour * HOUR, hour * HOUR + 9000, 1))
        };
        let doubts = Doubts {
            spacing: &FrameSpacing::default(),
            strays: HashMap::new(),
        };
        cameras_of(
            &Vec::from_iter((0..).zip(files).map(found)),
            &Vec::from_iter(files.iter().map(old)),
            &doubts,
        )
    }

    #[test]
    fn old_folders_are_cameras_and_else_old_names_are() {
        let folders = [
            ("a/2020/06/11/23.sdj", 0),
            ("b/2020/06/11/23.sdj", 1),
            ("a/2020/06/12/00.sdj", 9),
        ];
        assert_eq!(cameras_by_path(&folders), [0, 1, 0]);
        let names = [
            ("a_2020061100.sdj", 0),
            ("b_2020061100.sdj", 0),
            ("b_2020061101.sdj", 1),
            ("a_2020061101.sdj", 1),
        ];
        assert_eq!(cameras_by_path(&names), [0, 1, 1, 0]);
        assert_eq!(
            cameras_by_path(&[("00.sdj", 0), ("00.sdj", 0), ("01.sdj", 1), ("01.sdj", 1)]),
            [0, 1, 2, 3]
        );
    }
}
