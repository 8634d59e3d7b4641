//! `sdjfs recover`: footage from a disk without its files, and a summary of what was found and lost.

use std::cmp::Reverse;
use std::io::{self, Write};

use indicatif::HumanBytes;

use super::args::RecoverArgs;
use super::{Ending, Outcome, progress};
use crate::archive::lost_list;
use crate::format::{Header, Layouts, Time};
use crate::recover::{FoundCamera, RecoveryPlan, UNREADABLE, Wanted, recover};
use crate::support::limits;
use crate::support::shell;
use crate::support::text::count;
use crate::video::time_caption;
use crate::view::{Moment, Selection, Zone, ZoneOffset};

/// The summary has the folders with the most frames, and the first stretches of bad sectors.
const FOLDERS_SHOWN: usize = 50;
const UNREADABLE_SHOWN: usize = 10;

pub fn run(args: &RecoverArgs) -> Ending {
    let (from, to) = args.times.span(jiff::Timestamp::now())?;
    let selection = Selection {
        from,
        to,
        ..Selection::default()
    };
    limits::keep_heap_small();
    // Only under `--tz recorded` is a bound a reading of the wall clock, which the header's zone then places.
    let is_selected = |header: &Header| {
        let zone_offset = ZoneOffset(60 * header.zone.minutes_east().unwrap_or(0));
        selection.bounds(zone_offset).contains(&header.time)
    };
    let wanted = Wanted {
        layouts: args.layout.unwrap_or(Layouts::ALL),
        times: &is_selected,
        keeps_damaged: args.keep_damaged,
    };
    let bar = progress::stages(true);
    let show = |verb, done, total| progress::show(&bar, verb, done, total);
    let plan = recover(&args.image, &args.dest, &wanted, &show)?;
    drop(bar);

    let mut lines = folders(&plan, &args.times.zone());
    lines.push(String::new());
    lines.extend(totals(&plan));
    lines.extend(losses(&plan));
    lines.extend(unreadable(&plan));
    if plan.losses.damaged > 0 {
        log::warn!(
            "{} failed the check; --keep-damaged copies such frames all the same",
            count(plan.losses.damaged, "picture")
        );
    }
    let dest = shell::path(&args.dest);
    lines.push(format!("To see it: sdjfs {dest} MOUNTPOINT --viewer"));
    // The verdict is in the exit status too, so a closed pipe does not change that.
    _ = io::stdout().write_all((lines.join("\n") + "\n").as_bytes());
    let is_whole = plan.losses.is_empty() && plan.unreadable.is_empty();
    Ok(Outcome::Damage.only_if(!is_whole))
}

fn folders(plan: &RecoveryPlan, zone: &Zone) -> Vec<String> {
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
    let width = RecoveryPlan::folder(shown.last().copied().unwrap_or(0)).len();
    let line = |at: usize| {
        let camera = &plan.cameras[at];
        let (folder, frames) = (RecoveryPlan::folder(at), count(camera.frames, "frame"));
        let (first, last, size) = (text(camera.first), text(camera.last), camera.size);
        format!(
            "{folder:width$}  {first} to {last}  {frames:>16}  {size}{}",
            old_paths(plan, camera)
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

fn old_paths(plan: &RecoveryPlan, camera: &FoundCamera) -> String {
    let mut paths = plan.old_paths(camera);
    match (paths.next(), paths.count()) {
        (None, _) => String::new(),
        (Some(first), 0) => format!("  was {first}"),
        (Some(first), more) => format!("  was {first} and {}", count(more as u64, "more file")),
    }
}

fn totals(plan: &RecoveryPlan) -> Vec<String> {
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
    lines
}

fn losses(plan: &RecoveryPlan) -> Vec<String> {
    let losses = plan.losses;
    if losses.is_empty() {
        return vec![
            "No frame was found split or damaged. What was overwritten whole leaves no trace."
                .to_owned(),
        ];
    }
    let mut lines = Vec::new();
    for (verdict, number, noun, what) in [
        (
            "Lost",
            losses.split,
            "frame",
            "split between two places on the disk, or cut off",
        ),
        (
            "Lost",
            losses.damaged,
            "frame",
            "with a damaged picture. --keep-damaged copies such frames all the same",
        ),
        ("Lost", losses.misfits, "frame", "with a damaged header"),
        (
            "Lost",
            losses.beginnings,
            "place",
            "where the footage just before was not found",
        ),
        (
            "Kept",
            losses.kept_damaged,
            "frame",
            "with a damaged picture, which `verify --pictures` names",
        ),
    ] {
        lines.extend((number > 0).then(|| format!("{verdict}: {} {what}.", count(number, noun))));
    }
    if losses.split > 0 && !plan.has_used_file_records() {
        lines.push(
            "Only the file records of NTFS tell how the pieces of a frame join, and none were found. FAT and exFAT \
             forget that when a file is deleted or the disk is formatted. So there, only frames that lie in one piece \
             can be recovered, and those are few if several cameras have recorded at once."
                .to_owned(),
        );
    }
    if losses.split + losses.damaged + losses.misfits + losses.beginnings > 0 {
        lines.push(format!(
            "{} has the times of what is lost. Keep it in the folder, so that exports report them.",
            lost_list::NAME
        ));
    }
    lines
}

fn unreadable(plan: &RecoveryPlan) -> Vec<String> {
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
