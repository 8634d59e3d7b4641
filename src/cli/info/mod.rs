//! `sdjfs info`: what is on this disk?

mod summary;

use std::io::{self, Write};

use indicatif::HumanBytes;
use serde_json::{Value, json};

use self::summary::Summary;
use super::args::InfoArgs;
use super::settings::NOTHING_MATCHES;
use super::{Ending, Outcome, progress, units};
use crate::format::SECOND;

use crate::view::{Local, Moment, Zone};

/// Past this many rows in the grid, days that follow each other share one.
const MAX_ROWS: usize = 14;
const GAPS_SHOWN: usize = 3;

pub fn run(args: &InfoArgs) -> Ending {
    let view = args.view.open(&args.archive)?;
    let (cameras, zone) = (view.archive.all_cameras()?, &view.options.zone);
    let mut summaries = Vec::new();
    for camera in
        progress::bar("Reading indexes", || cameras.len() as u64).wrap_iter(cameras.iter())
    {
        summaries.extend(Summary::of(&view, camera)?);
    }
    if summaries.is_empty() {
        log::warn!("{NOTHING_MATCHES}");
    }
    let mut out = io::stdout().lock();
    if args.json {
        let cameras: Vec<Value> = summaries
            .iter()
            .map(|summary| to_json(summary, zone))
            .collect();
        writeln!(out, "{:#}", json!({"cameras": cameras}))?;
    } else if !summaries.is_empty() {
        summaries
            .iter()
            .try_for_each(|summary| print(&mut out, summary))?;
        writeln!(
            out,
            "Times are in {zone}. Minutes of an hour with frames: █ all, ▓ most, ▒ some, ░ few, · none."
        )?;
    }
    Ok(Outcome::unless_skipped(Outcome::Incomplete))
}

fn to_json(summary: &Summary, zone: &Zone) -> Value {
    let gap = |[from, to]: [Moment; 2]| json!({"from": from.rfc3339(zone), "to": to.rfc3339(zone), "seconds": (to.time - from.time) as f64 / SECOND as f64});
    let day = |(day, hours): (&Local, &[u64; 24])| json!({"day": day.civil().date().to_string(), "minutes": hours.map(u64::count_ones)});
    json!({
        "name": summary.name.to_string_lossy(),
        "frames": summary.frames,
        "first": summary.first.rfc3339(zone),
        "last": summary.last.rfc3339(zone),
        "recordings": summary.recordings.len(),
        "bytes": summary.recordings.values().sum::<u64>(),
        "rate": summary.usual_interval().map(|interval| SECOND as f64 / interval),
        "sizes": summary.sizes.iter().map(|size| json!({"width": size.width, "height": size.height})).collect::<Vec<_>>(),
        "layouts": summary.layouts,
        "gap_count": summary.gap_totals().0,
        "gaps": summary.longest_gaps().into_iter().map(gap).collect::<Vec<_>>(),
        "coverage": summary.coverage.iter().map(day).collect::<Vec<_>>(),
    })
}

fn print(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let at = |moment: Moment| moment.local().civil().strftime("%Y-%m-%d %H:%M:%S");
    let rate = match summary.usual_interval() {
        None => String::new(),
        Some(interval) if interval <= SECOND as f64 => {
            format!(", {:.1} a second", SECOND as f64 / interval)
        }
        Some(interval) => format!(
            ", one every {}",
            units::duration((interval / 100.0).round() as i64 * 100)
        ),
    };
    let sizes: Vec<String> = summary.sizes.iter().map(ToString::to_string).collect();
    let layouts: Vec<&str> = summary.layouts.iter().map(String::as_str).collect();
    let (recordings, bytes) = (
        units::count(summary.recordings.len() as u64, "recording"),
        summary.recordings.values().sum(),
    );
    writeln!(out, "{}", super::camera_title(&summary.name))?;
    writeln!(
        out,
        "  span     {} to {} ({})",
        at(summary.first),
        at(summary.last),
        units::duration(summary.last.time - summary.first.time)
    )?;
    writeln!(
        out,
        "  frames   {}{rate}",
        indicatif::HumanCount(summary.frames)
    )?;
    writeln!(
        out,
        "  picture  {}",
        if sizes.is_empty() {
            "unknown".into()
        } else {
            sizes.join(", later ")
        }
    )?;
    writeln!(
        out,
        "  files    {recordings}, {}, layout {}",
        HumanBytes(bytes),
        layouts.join(", ")
    )?;
    match summary.gap_totals() {
        (0, _) => writeln!(out, "  gaps     none")?,
        (count, millis) => writeln!(
            out,
            "  gaps     {count}, {} in all",
            units::duration(millis)
        )?,
    }
    for [from, to] in summary.longest_gaps().into_iter().take(GAPS_SHOWN) {
        writeln!(
            out,
            "           {} to {} ({})",
            at(from),
            at(to),
            units::duration(to.time - from.time)
        )?;
    }
    grid(out, summary)
}

fn grid(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let days: Vec<(&Local, &[u64; 24])> = summary.coverage.iter().collect();
    let each = days.len().div_ceil(MAX_ROWS).max(1);
    let width = if each > 1 { 24 } else { 10 };
    writeln!(
        out,
        "  {:width$} {}",
        "",
        (0..24)
            .step_by(3)
            .map(|hour| format!("{hour:02}    "))
            .collect::<String>()
            .trim_end()
    )?;
    for row in days.chunks(each) {
        let mut label: Vec<String> = [row[0], row[row.len() - 1]]
            .iter()
            .map(|(day, _)| day.civil().date().to_string())
            .collect();
        label.dedup();
        let cell = |hour: usize| {
            let minutes: usize = row
                .iter()
                .map(|(_, hours)| hours[hour].count_ones() as usize)
                .sum();
            match minutes / row.len() {
                _ if minutes == 0 => "· ",
                60 => "██",
                40.. => "▓▓",
                15.. => "▒▒",
                _ => "░░",
            }
        };
        writeln!(
            out,
            "  {:width$} {}",
            label.join(" to "),
            (0..24).map(cell).collect::<String>().trim_end()
        )?;
    }
    writeln!(out)
}
