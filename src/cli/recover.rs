//! `sdjfs recover`: footage from a disk without its files, and a summary of what was found and lost.

use std::cmp::Reverse;
use std::io::{self, Write};

use indicatif::HumanBytes;

use super::args::RecoverArgs;
use super::{Ending, Outcome, progress, shell};
use crate::format::{Header, Layouts, Time};
use crate::recover::{FoundCamera, Plan, UNREADABLE, Wanted, recover};
use crate::support::text::count;
use crate::video::time_caption;
use crate::view::{Moment, Selection, Zone, ZoneOffset};

/// The summary has the folders with the most frames, and the first stretches of bad sectors.
const FOLDERS_SHOWN: usize = 50;
const UNREADABLE_SHOWN: usize = 10;

pub fn run(args: &RecoverArgs) -> Ending {
    let (from, to) = args.times.span()?;
    let selection = Selection {
        from,
        to,
        ..Selection::default()
    };
    // Only under `--tz recorded` is a bound a reading of the wall clock, which the header's zone then places.
    let is_selected = |header: &Header| {
        let zone_offset = ZoneOffset(60 * header.zone.minutes_east().unwrap_or(0));
        selection.times(zone_offset).contains(&header.time)
    };
    let wanted = Wanted {
        layouts: args.layout.unwrap_or(Layouts::ALL),
        times: &is_selected,
    };
    let bar = progress::stages(true);
    let show = |verb, done, total| progress::show(&bar, verb, done, total);
    let plan = recover(&args.image, &args.dest, &wanted, &show)?;
    drop(bar);

    let mut lines = folders(&plan, &args.times.tz);
    lines.push(String::new());
    lines.extend(totals(&plan));
    lines.extend(unreadable(&plan));
    let dest = shell::quote(args.dest.as_os_str().as_encoded_bytes());
    lines.push(format!("To see it: sdjfs {dest} MOUNTPOINT --viewer"));
    // The verdict is in the exit status too, so a closed pipe does not change that.
    _ = io::stdout().write_all((lines.join("\n") + "\n").as_bytes());
    let is_whole = plan.losses.is_empty() && plan.unreadable.is_empty();
    Ok(Outcome::Damage.only_if(!is_whole))
}

fn folders(plan: &Plan, zone: &Zone) -> Vec<String> {
    let mut shown = Vec::from_iter(0..plan.cameras.len());
    shown.sort_by_key(|at| Reverse(plan.cameras[*at].frames));
    let more = shown.split_off(shown.len().min(FOLDERS_SHOWN)).len();
    shown.sort_unstable();
    let text = |time: Time| {
        time_caption(Moment {
            time,
            zone_offset: zone.offset_near(time, None),
        })
    };
    let width = Plan::folder(shown.last().copied().unwrap_or(0)).len();
    let line = |at: usize| {
        let FoundCamera {
            first,
            last,
            frames,
            size,
        } = plan.cameras[at];
        let (folder, frames) = (Plan::folder(at), count(frames, "frame"));
        format!(
            "{folder:width$}  {} to {}  {frames:>16}  {size}",
            text(first),
            text(last)
        )
    };
    let mut lines = Vec::from_iter(shown.into_iter().map(line));
    if more > 0 {
        lines.push(format!(
            "and {} with fewer frames",
            count(more as u64, "more folder")
        ));
    }
    lines
}

fn totals(plan: &Plan) -> Vec<String> {
    let (frames, folders) = (
        count(plan.frames(), "frame"),
        count(plan.cameras.len() as u64, "folder"),
    );
    let mut lines = vec![format!(
        "Recovered {frames} ({}) in {folders}.",
        HumanBytes(plan.bytes())
    )];
    if plan.cameras.len() > 1 {
        lines.push(
            "One camera may have several folders. To make them one, move their files together."
                .to_owned(),
        );
    }
    if plan.copies > 0 {
        lines.push(format!(
            "Left out as copies: {}.",
            count(plan.copies, "frame")
        ));
    }
    let mut lost = |number: u64, noun: &str, what: &str| {
        lines.extend((number > 0).then(|| format!("Lost: {} {what}.", count(number, noun))));
    };
    let split = "split between two places on the disk, or cut off";
    lost(plan.losses.split, "frame", split);
    lost(plan.losses.damaged, "frame", "with a damaged picture");
    let unfound = "where the footage just before was not found";
    lost(plan.losses.beginnings, "place", unfound);
    if plan.losses.is_empty() {
        lines.push(
            "No frame was found split or damaged. What was overwritten whole leaves no trace."
                .to_owned(),
        );
    }
    lines
}

fn unreadable(plan: &Plan) -> Vec<String> {
    if plan.unreadable.is_empty() {
        return Vec::new();
    }
    let bytes = plan.unreadable.iter().map(|bad| bad.end - bad.start).sum();
    let mut lines = vec![format!(
        "Passed over at bad sectors: {}, all listed in {UNREADABLE}.",
        HumanBytes(bytes)
    )];
    for bad in plan.unreadable.iter().take(UNREADABLE_SHOWN) {
        lines.push(format!(
            "  {} bytes from offset {}",
            bad.end - bad.start,
            bad.start
        ));
    }
    lines.push(
        "ddrescue may read more of them: copy the disk with it, and recover from that image."
            .to_owned(),
    );
    lines
}
