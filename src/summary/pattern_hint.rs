//! Suggests a pattern for `--camera-from` where folders that are named by an hour or a date have become cameras.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::Summary;

/// Fewer cameras than this are likely to be what they seem.
const MANY_CAMERAS: usize = 4;

/// Looks for many cameras whose names differ only in digits. Numbered cameras that are real begin in the same hour.
pub fn camera_pattern<'a>(cameras: impl Iterator<Item = &'a Summary>) -> Option<String> {
    let mut alike: BTreeMap<String, Vec<&Summary>> = BTreeMap::new();
    for camera in cameras {
        let letters = camera
            .name
            .to_string_lossy()
            .replace(|letter: char| letter.is_ascii_digit(), "");
        alike.entry(letters).or_default().push(camera);
    }
    let take_turns = |group: &Vec<&Summary>| {
        let first_hours = BTreeSet::from_iter(group.iter().map(|camera| camera.first.time.hour()));
        first_hours.len() >= MANY_CAMERAS && 2 * first_hours.len() > group.len()
    };
    alike
        .into_values()
        .filter(take_turns)
        .find_map(|group| pattern_for(&group))
}

fn pattern_for(group: &[&Summary]) -> Option<String> {
    let example = group[0];
    let is_shared = |at: usize| {
        group
            .iter()
            .all(|camera| camera.name.iter().nth(at) == example.name.iter().nth(at))
    };
    let shared = example
        .name
        .iter()
        .enumerate()
        .filter(|(at, _)| is_shared(*at))
        .last();
    let (folder, last_part) = match shared {
        Some((_, folder)) => (folder, "{camera}".to_owned()),
        // A name like `gate_200611` has the camera before its last separator.
        None => {
            let folder = example.name.file_name()?;
            let start = folder
                .to_str()?
                .split(|letter: char| letter.is_ascii_digit())
                .next()?;
            let separator = start
                .chars()
                .last()
                .filter(|last| start.len() > 1 && "_- .".contains(*last))?;
            (folder, format!("{{camera}}{separator}*"))
        }
    };
    let path: &Path = example.recordings.keys().next()?;
    let depth = path.iter().position(|name| name == folder)?;
    Some("*/".repeat(depth) + &last_part)
}
