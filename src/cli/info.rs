//! `sdjfs info`: what is on this disk?

use std::io::{self, Write};

use indicatif::{HumanBytes, HumanCount};
use serde_json::{Value, json};

use super::args::InfoArgs;
use super::settings::{Need, nothing_found};
use super::{Ending, Outcome, logging, lost, progress};
use crate::format::{SECOND, Time};
use crate::summary::{Gaps, Summary, camera_pattern};
use crate::support::paths::printable;
use crate::support::shell;
use crate::support::text::{camera_title, count, duration};
use crate::view::{Losses, Moment, Zone};

/// Past this many rows in the grid, days that follow each other share one.
const MAX_ROWS: usize = 14;
const GAPS_SHOWN: usize = 3;

const LEGEND: &str = "Minutes of an hour with frames: █ all, ▓ most, ▒ some, ░ few, · none.";

const BASIS: &str =
    "This goes by the index, which may list destroyed frames. `sdjfs verify` finds those.";

pub fn run(args: &InfoArgs) -> Ending {
    let view = args.view.open(&args.archive, Need::Names)?;
    let cameras = view.archive.all_cameras()?;
    let bar = progress::bar("Reading indexes", || cameras.len() as u64);
    let (mut summaries, mut silent) = (Vec::new(), Vec::new());
    let mut losses = Losses::default();
    for camera in &cameras {
        let footage = view.footage(camera)?;
        if let Some(summary) = Summary::of(&footage, &mut losses) {
            let gaps = Gaps::of(&view, &footage, Some(&summary), Vec::new(), &losses);
            summaries.push((summary, gaps));
        } else if !view.archive.pairs(camera)?.is_empty()
            || camera.parent.is_some() && footage.failure().is_some()
        {
            silent.push((camera.name.clone(), footage.latest().extent()));
        }
        bar.inc(1);
    }
    drop(bar);
    lost::say(&view, &losses, "not read");
    if summaries.is_empty() {
        log::warn!("{}", nothing_found(&view, &losses));
    }

    for (name, note) in view.archive.passed_over()? {
        logging::say(
            log::Level::Info,
            &format!("note: {}: {note}", printable(&name)),
        );
    }
    if let Some(pattern) = camera_pattern(summaries.iter().map(|(summary, _)| summary)) {
        let option = shell::option("--camera-from", pattern);
        let note = format!(
            "note: many cameras differ only in a number or a date; if they are one, give {option}"
        );
        logging::say(log::Level::Info, &note);
    }

    let zone = &view.options.zone;
    let mut out = io::stdout().lock();
    if args.json {
        let cameras: Vec<Value> = summaries
            .iter()
            .map(|(one, gaps)| to_json(one, gaps, zone))
            .collect();
        let silent = Vec::from_iter(silent.iter().map(|(name, _)| name.to_string_lossy()));
        let mut object = json!({"cameras": cameras, "silent": silent});
        if let Some(clock) = view.archive.clock {
            object["clock_offset"] = json!(clock.0 as f64 / SECOND as f64);
            object["clock"] = json!(clock.in_words());
        }
        writeln!(out, "{object:#}")?;
    } else if !summaries.is_empty() || !silent.is_empty() {
        for (summary, gaps) in &summaries {
            print(&mut out, summary, gaps)?;
            print_grid(&mut out, summary)?;
        }
        for (name, extent) in &silent {
            let last = match extent {
                Some(all) => format!(
                    "its last is at {}",
                    shown(view.moment(name, Time::last_of(all)))
                ),
                None => "none can be read".to_owned(),
            };
            writeln!(
                out,
                "{}\n  frames   none in the selection; {last}\n",
                camera_title(name)
            )?;
        }
        write!(out, "Times are in {zone}.")?;
        match summaries.is_empty() {
            true => writeln!(out)?,
            false => writeln!(out, " {LEGEND}\n{BASIS}")?,
        }
        if let Some(clock) = view.archive.clock {
            writeln!(out, "{}", clock.in_words())?;
        }
    }
    Ok(Outcome::of_listing(&losses))
}

fn to_json(summary: &Summary, gaps: &Gaps, zone: &Zone) -> Value {
    let mut sizes = Vec::new();
    for size in summary.sizes() {
        sizes.push(json!({"width": size.width, "height": size.height}));
    }
    let longest = Vec::from_iter(gaps.longest.iter().map(|gap| gap.listed(zone)));
    let mut coverage = Vec::new();
    for (day, covered) in &summary.coverage {
        let day = day.civil().date().to_string();
        coverage.push(json!({"day": day, "minutes": covered.minutes()}));
    }
    let mut object = json!({
        "name": summary.name.to_string_lossy(),
        "frames": summary.frames,
        "first": summary.first.rfc3339(zone),
        "last": summary.last.rfc3339(zone),
        "recordings": summary.recordings.len(),
        "bytes": summary.bytes(),
        "rate": summary.cadence.usual().map(|interval| SECOND as f64 / interval),
        "sizes": sizes,
        "layouts": summary.layouts(),
        "gap_count": gaps.count,
        "gaps": longest,
        "coverage": coverage,
    });
    if let Some(clock) = summary.camera_clock() {
        object["camera_clock"] = json!(clock);
    }
    object
}

fn print(out: &mut impl Write, summary: &Summary, gaps: &Gaps) -> io::Result<()> {
    writeln!(out, "{}", camera_title(&summary.name))?;
    writeln!(out, "  span     {}", span(summary.first, summary.last))?;

    let frames = HumanCount(summary.frames);
    match summary.cadence.usual() {
        Some(interval) => writeln!(out, "  frames   {frames}, {}", rate(interval))?,
        None => writeln!(out, "  frames   {frames}")?,
    }

    let sizes: Vec<String> = summary.sizes().iter().map(ToString::to_string).collect();
    if sizes.is_empty() {
        writeln!(out, "  picture  unknown")?;
    } else {
        writeln!(out, "  picture  {}", sizes.join(", later "))?;
    }

    let recordings = count(summary.recordings.len() as u64, "recording");
    let bytes = HumanBytes(summary.bytes());
    let layouts = summary.layouts().join(", ");
    writeln!(out, "  files    {recordings}, {bytes}, layout {layouts}")?;

    if let Some(clock) = summary.camera_clock() {
        writeln!(out, "  clock    the camera's own is {}", clock.in_words())?;
    }

    if gaps.count == 0 {
        return writeln!(out, "  gaps     none");
    }
    let lost = duration(gaps.millis);
    writeln!(out, "  gaps     {}, {lost} in all", gaps.count)?;
    for gap in gaps.longest.iter().take(GAPS_SHOWN) {
        writeln!(out, "           {}", span(gap.from, gap.to))?;
    }
    Ok(())
}

fn shown(moment: Moment) -> impl std::fmt::Display {
    moment.local().civil().strftime("%Y-%m-%d %H:%M:%S")
}

fn span(from: Moment, to: Moment) -> String {
    let length = duration(to.time - from.time);
    format!("{} to {} ({length})", shown(from), shown(to))
}

/// `interval` is in milliseconds.
fn rate(interval: f64) -> String {
    if interval <= SECOND as f64 {
        return format!("{:.1} a second", SECOND as f64 / interval);
    }
    let rounded = (interval / 100.0).round() as i64 * 100;
    format!("one every {}", duration(rounded))
}

/// A row for each day, or run of days, and two characters for each hour.
fn print_grid(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let days: Vec<_> = summary.coverage.keys().collect();
    let days_in_row = days.len().div_ceil(MAX_ROWS).max(1);
    let width = if days_in_row > 1 { 24 } else { 10 };
    let hours = "00    03    06    09    12    15    18    21";
    writeln!(out, "  {:width$} {hours}", "")?;

    for row in days.chunks(days_in_row) {
        let mut label = row[0].civil().date().to_string();
        if let [_, .., last] = row {
            label += &format!(" to {}", last.civil().date());
        }
        let mut minutes = [0; 24];
        for day in row {
            for (sum, more) in minutes.iter_mut().zip(summary.coverage[day].minutes()) {
                *sum += more as usize;
            }
        }
        let cells = minutes.map(|minutes| shade(minutes, row.len())).concat();
        writeln!(out, "  {label:width$} {}", cells.trim_end())?;
    }
    writeln!(out)
}

/// The cell of an hour that has frames in so many `minutes` of so many `days`.
fn shade(minutes: usize, days: usize) -> &'static str {
    if minutes == 0 {
        return "· ";
    }
    match minutes / days {
        60 => "██",
        40.. => "▓▓",
        15.. => "▒▒",
        _ => "░░",
    }
}
