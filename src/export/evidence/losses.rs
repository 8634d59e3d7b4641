//! A loss as a lay reader needs it: the share of it that falls into the package first, and in plain words.

use std::ops::Range;

use indicatif::HumanCount;

use crate::disk::DiskFile;
use crate::format::Time;
use crate::recording::{Loss, LossKind, Pair};
use crate::scan::lone_index::count_listed;
use crate::support::paths::printable;
use crate::support::ranges::hull;
use crate::support::text::{count, isolated};
use crate::view::View;

const UNKNOWN: &str = "unknown";

pub const HEADS: [&str; 4] = ["When", "Frames", "What happened", "File"];

/// The cells of its row in the table of losses.
pub fn row(loss: &Loss, view: &View) -> [String; 4] {
    let moment = |time: Time| view.moment(&loss.camera, time);
    let span = |times: &Range<Time>, between: &str| {
        let ends = [times.start, Time::last_of(times)];
        ends.map(|time| moment(time).rfc3339(&view.options.zone))
            .join(between)
    };
    let (mut when, mut frames) = (UNKNOWN.to_owned(), loss.frames);
    let mut what = in_plain_words(loss.kind).to_owned();
    if let Some(whole) = &loss.times {
        let selected = view
            .options
            .selected_parts(whole, moment(whole.start).zone_offset);
        when = span(
            &hull(selected.iter().cloned()).unwrap_or(whole.clone()),
            "\nto ",
        );
        if selected
            .iter()
            .map(|part| part.end - part.start)
            .sum::<i64>()
            < whole.end - whole.start
        {
            frames = frames_within(loss, whole, &selected, view);
            what += &format!(
                " This reaches beyond the package: from {}",
                span(whole, " to ")
            );
            what += &loss.frames.map_or(".".to_owned(), |all| {
                format!(", {} in all.", count(all, "frame"))
            });
        }
    }
    [
        when,
        frames.map_or(UNKNOWN.to_owned(), |frames| HumanCount(frames).to_string()),
        format!("{what} In technical terms: {}.", isolated(&loss.detail())),
        isolated(&printable(super::report::file_of(loss, view))),
    ]
}

/// How many of the lost frames lie in the `selected` parts of the `whole` loss. That can be told if the index
/// lists just the lost frames at its times.
fn frames_within(
    loss: &Loss,
    whole: &Range<Time>,
    selected: &[Range<Time>],
    view: &View,
) -> Option<u64> {
    let (store, clock) = (&view.archive.store, view.archive.clock.unwrap_or_default());
    let name = Pair::beside(store, store.name_of(&loss.problem.file)).index_path()?;
    let index = DiskFile::open(&store.path(&name)).ok()?;
    let listed_in = |parts: &[Range<Time>]| {
        let is_wanted = |time: Time| parts.iter().any(|part| part.contains(&clock.correct(time)));
        count_listed(&index.source(), is_wanted).ok()
    };
    let all = listed_in(std::slice::from_ref(whole))?;
    listed_in(selected).filter(|_| loss.frames == Some(all) && loss.kind != LossKind::NotRecovered)
}

fn in_plain_words(kind: LossKind) -> &'static str {
    match kind {
        LossKind::Damaged | LossKind::NoHeader => {
            "A part of the recorder's file is destroyed, and the pictures in it are lost."
        }
        LossKind::Torn => {
            "The recorder's file breaks off, as after a power cut, and the pictures at its end are lost."
        }
        LossKind::BadPicture => {
            "The picture is in the package, but it is damaged and may look wrong."
        }
        LossKind::NoLayout => "The recorder's file holds nothing that can be read as pictures.",
        LossKind::NoData => {
            "The recorder's file of pictures is gone. Only its list of times is left."
        }
        LossKind::Packed => {
            "The recorder's file is packed, or has not been downloaded. Its pictures may well be intact."
        }
        LossKind::Unreadable => "The disk did not deliver this footage. It may still exist there.",
        LossKind::NotFollowed => "A link to further footage could not be followed.",
        LossKind::Oversized | LossKind::PastLimit | LossKind::TooMany => {
            "This footage is beyond what the program can handle, and was left out."
        }
        LossKind::Unjudged => {
            "This footage does not say where there was motion, so it could not be searched and was left out."
        }
        LossKind::NotRecovered => "This footage could not be recovered from the disk.",
        LossKind::NotWritten => "Pictures are missing from a file of this package.",
    }
}
