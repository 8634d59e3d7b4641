//! Decides which fragments are one recording, and which recordings are one camera. Nothing is joined while
//! there is a second candidate, since two cameras in one folder are worse than one camera in two.

use std::collections::HashMap;

use super::fragment::{Fragment, Look, Steps};
use super::sets::Sets;
use crate::format::{HOUR, SECOND, Time};

/// What comes behind a split record follows within so many of its fragment's longest steps. One of those may
/// lead to the split record itself, if its header is cut.
const STEPS_TO_NEXT: i64 = 3;

/// That is this long for a fragment without a step.
const WITHOUT_STEPS: i64 = 10 * SECOND;

/// Where no other camera looks like it, a recording continues one that ended at most this much earlier.
const LONGEST_GAP: i64 = HOUR;

/// Among more candidates than this, none is looked for.
const MAX_CANDIDATES: usize = 256;

/// Unites the two fragments of each split record. `fragments` are sorted by time.
pub fn link_split_records(fragments: &mut [Fragment], sets: &mut Sets) {
    let mut by_head = Vec::from_iter(
        (0..fragments.len() as u32).filter(|at| fragments[*at as usize].head.is_some()),
    );
    by_head.sort_by_key(|at| fragments[*at as usize].head);
    let mut links = Vec::new();
    for (earlier, fragment) in (0..).zip(&*fragments) {
        let Fragment {
            tail,
            last,
            steps,
            closing,
            ..
        } = *fragment;
        let reach = match steps.count {
            0 => WITHOUT_STEPS,
            _ => SECOND.max(STEPS_TO_NEXT * i64::from(steps.longest)),
        };
        let key = |at: &u32| (fragments[*at as usize].head, fragments[*at as usize].first);
        let behind = &by_head[by_head.partition_point(|at| key(at) < (tail, last))..];
        let near = &behind[..behind.partition_point(|at| key(at) <= (tail, last + reach))];
        let fits =
            |at: &&u32| **at != earlier && fragments[**at as usize].opening.size == closing.size;
        if near.len() <= MAX_CANDIDATES {
            links.extend(near.iter().filter(fits).map(|later| (earlier, *later)));
        }
    }
    // Copies of one recording do not compete with each other.
    for (earlier, later) in unrivalled(links, |fragment| sets.of(fragment)) {
        sets.unite(earlier, later);
        fragments[later as usize].lacks_beginning = false;
    }
}

/// Keeps the links whose ends have no link to anything else. Those of the same `kind` count as the same.
fn unrivalled(mut links: Vec<(u32, u32)>, mut kind: impl FnMut(u32) -> u32) -> Vec<(u32, u32)> {
    let mut rivalled = Vec::new();
    for is_reversed in [false, true] {
        let ends = |&(earlier, later): &(u32, u32)| {
            if is_reversed {
                (later, earlier)
            } else {
                (earlier, later)
            }
        };
        links.sort_unstable_by_key(ends);
        for same_end in links.chunk_by(|a, b| ends(a).0 == ends(b).0) {
            let first = kind(ends(&same_end[0]).1);
            if same_end.iter().any(|link| kind(ends(link).1) != first) {
                rivalled.extend_from_slice(same_end);
            }
        }
    }
    rivalled.sort_unstable();
    links.retain(|link| rivalled.binary_search(link).is_err());
    links
}

/// The two ends of a set of fragments.
#[derive(Clone, Copy)]
pub struct Recording {
    pub first: Time,
    pub last: Time,
    pub opening: Look,
    pub closing: Look,
    pub steps: Steps,
}

/// Returns each recording's camera. `recordings` are sorted by their starts, and cameras are numbered in that order.
pub fn cameras_of(recordings: &[Recording]) -> Vec<u32> {
    let mut by_look = Vec::from_iter(0..recordings.len() as u32);
    by_look.sort_by_key(|at| recordings[*at as usize].opening.hash);
    let crowded = crowded_looks(recordings);
    let mut links = Vec::new();
    for (earlier, recording) in (0..).zip(recordings) {
        let Recording {
            last,
            closing,
            steps,
            ..
        } = *recording;
        let key = |at: &u32| {
            (
                recordings[*at as usize].opening.hash,
                recordings[*at as usize].first,
            )
        };
        let behind = &by_look[by_look.partition_point(|at| key(at) <= (closing.hash, last))..];
        let within = |gap: i64| {
            &behind[..behind.partition_point(|at| key(at) <= (closing.hash, last + gap))]
        };
        if !crowded[&closing.hash] {
            links.extend(within(LONGEST_GAP).first().map(|later| (earlier, *later)));
            continue;
        }
        let near = within((STEPS_TO_NEXT + 1) * i64::from(steps.longest));
        let is_in_step = |at: &&u32| keeps_step(steps, key(at).1 - last);
        if near.len() <= MAX_CANDIDATES {
            links.extend(
                near.iter()
                    .filter(is_in_step)
                    .map(|later| (earlier, *later)),
            );
        }
    }
    let mut sets = Sets::new(recordings.len());
    for (earlier, later) in unrivalled(links, |recording| recording) {
        sets.unite(earlier, later);
    }
    sets.numbered()
}

/// Tells of each look whether two recordings have had it at the same time, so that several cameras share it.
fn crowded_looks(recordings: &[Recording]) -> HashMap<u32, bool> {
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

/// Whether a frame `gap` after the last is one of the next few at this pace. A pace that is so uneven that
/// another camera's frames would often fit it too tells nothing.
fn keeps_step(steps: Steps, gap: i64) -> bool {
    let (shortest, longest) = (i64::from(steps.shortest), i64::from(steps.longest));
    let slack = (longest - shortest) / 2 + 1;
    let fits = |count: i64| {
        let (least, most) = (count * shortest - slack, count * longest + slack);
        (least..=most).contains(&gap) && 2 * (most - least) < shortest
    };
    steps.tell_a_pace() && (1..=STEPS_TO_NEXT).any(fits)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each is a first and a last millisecond, and a look. All take a frame about every second.
    fn cameras(recordings: &[(i64, i64, u32)]) -> Vec<u32> {
        let recording = |&(first, last, hash): &(i64, i64, u32)| {
            let look = Look {
                hash,
                ..Look::default()
            };
            let steps = Steps {
                shortest: 995,
                longest: 1005,
                count: 16,
            };
            Recording {
                first: Time(first),
                last: Time(last),
                opening: look,
                closing: look,
                steps,
            }
        };
        cameras_of(&Vec::from_iter(recordings.iter().map(recording)))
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
    fn a_link_with_a_rival_at_either_end_is_dropped() {
        let links = vec![(0, 1), (0, 2), (3, 5), (4, 5), (6, 7)];
        assert_eq!(unrivalled(links.clone(), |end| end), [(6, 7)]);
        assert_eq!(unrivalled(links, |end| end.max(2)).len(), 3);
    }
}
