//! The report as one page for people. It has no script, and refers to nothing outside its package.

use std::path::Path;

use indicatif::HumanCount;

use super::camera::CameraReport;
use super::opening;
use super::page::HtmlPage;
use super::report::Report;
use crate::format::SECOND;
use crate::support::paths::printable;
use crate::support::text::{count, exact_duration, isolated};

const TITLE: &str = "Export of recorded footage";

/// Windows has no program that checks such a list.
const CHECK_IN_POWERSHELL: &str = "Get-Content SHA256SUMS -Encoding UTF8 | ForEach-Object { \
    $sum, $file = $_ -split '  ', 2; \
    if ((Get-FileHash -LiteralPath $file).Hash -ne $sum) { \"FAILED: $file\" } }";

pub fn page(report: &Report) -> String {
    let mut page = HtmlPage(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'; img-src 'self' file:\">\n\
         <title>{TITLE}</title>\n<style>\n{}</style>\n<main>\n",
        include_str!("report.css")
    ));
    page.element("h1", TITLE);
    opening::write(&mut page, report);
    for one in &report.cameras {
        camera(&mut page, one);
    }
    how_to_check(&mut page);
    about(&mut page, report);
    options(&mut page, report);
    originals(&mut page, report);
    page.0 + "</main>\n</html>\n"
}

fn how_to_check(page: &mut HtmlPage) {
    page.element("h2", "How to check that nothing has changed");
    page.element(
        "p",
        "The file SHA256SUMS has a checksum of every other file. Open a terminal in this folder, and run the \
         command for your system. It prints nothing if every file is unchanged.",
    );
    for (system, command) in [
        ("Windows, in PowerShell", CHECK_IN_POWERSHELL),
        ("macOS", "shasum -a 256 --quiet -c SHA256SUMS"),
        ("Linux", "sha256sum --quiet -c SHA256SUMS"),
    ] {
        page.element("h3", system);
        page.element("pre", command);
    }
}

fn about(page: &mut HtmlPage, report: &Report) {
    page.element("h2", "About this export");
    let originals = count(report.sources.len() as u64, "file");
    page.facts(&[
        (
            "Exported",
            format!(
                "{}, by the clock of the exporting computer",
                report.exported
            ),
        ),
        (
            "Program",
            concat!("sdjfs ", env!("SDJFS_VERSION")).to_owned(),
        ),
        ("Archive", isolated(&report.request.archive)),
        ("Times are in", report.zone.clone()),
        ("Clock offset", report.clock.clone()),
        (
            "frames/",
            format!("{}: the selected footage", count(report.files, "file")),
        ),
        (
            "originals/",
            format!("what was taken from {originals} of the recorder, unchanged"),
        ),
    ]);
    page.list(&report.notices);
}

fn originals(page: &mut HtmlPage, report: &Report) {
    page.element("h2", "Originals");
    page.element(
        "p",
        "Size and SHA-256 are those of each whole file in the archive. Where only a part was taken, report.json lists \
         the offset and the length of each piece.",
    );
    let mut rows = Vec::new();
    for source in &report.sources {
        let mut file = shown(&source.path);
        if let Some(copy) = &source.copy {
            file += &format!(", here named {}", shown(copy));
        }
        if let Some(was) = &source.was {
            file += &format!(", which was {} on the disk", shown(was));
        }
        match source.excerpt.as_deref() {
            None => {}
            Some([]) => file += ", in whose place a new index was written",
            Some(parts) => {
                let bytes = count(parts.iter().map(|part| part.length).sum(), "byte");
                file += &format!(", of which {bytes} were taken");
            }
        }
        rows.push([
            file,
            HumanCount(source.size).to_string(),
            source
                .sha256
                .clone()
                .unwrap_or("unknown, since a part of it cannot be read".to_owned()),
        ]);
    }
    page.table("sources", ["File", "Bytes", "SHA-256"], &rows);
}

fn options(page: &mut HtmlPage, report: &Report) {
    let mut rows = Vec::new();
    let mut changes = Vec::new();
    for setting in &report.request.options {
        rows.push((
            setting.option,
            isolated(setting.value.as_deref().unwrap_or("on")),
        ));
        if let Some(change) = &setting.changes {
            changes.push(format!("{}: {change}", setting.option));
        }
    }
    page.element("h2", "Options");
    if rows.is_empty() {
        page.element(
            "p",
            "None were given: every frame of the archive is selected.",
        );
    } else {
        page.facts(&rows);
    }
    page.element("h3", "Options that change bytes or times");
    if changes.is_empty() {
        page.element(
            "p",
            "None. Each picture is byte for byte as it was recorded, under its recorded time.",
        );
    } else {
        page.list(&changes);
    }
}

fn camera(page: &mut HtmlPage, camera: &CameraReport) {
    page.element("h2", &format!("Camera: {}", camera.title()));
    let mut facts = vec![(
        "Frames in this package",
        HumanCount(camera.frames).to_string(),
    )];
    if let (Some(first), Some(last)) = (&camera.first, &camera.last) {
        facts.push(("First", first.clone()));
        facts.push(("Last", last.clone()));
    }
    if let Some(clock) = camera.camera_clock {
        facts.push((
            "Camera's clock",
            format!("{}. Nothing is corrected by it.", clock.in_words()),
        ));
    }
    let or_none = |number: u64, noun: &str| match number {
        0 => "none".to_owned(),
        _ => count(number, noun),
    };
    facts.push(("Gaps", or_none(camera.gap_count, "gap")));
    facts.push((
        "Damage",
        or_none(camera.damage.len() as u64, "damaged place"),
    ));
    if !camera.layouts.is_empty() {
        facts.push(("Layout", camera.layouts.join(", ")));
    }
    if let Some([one, other]) = camera
        .overlap
        .as_ref()
        .map(|names| names.each_ref().map(|name| isolated(name)))
    {
        let text = format!(
            "{one} and {other} overlap in time, and their frames are merged. They may be of different cameras."
        );
        facts.push(("Overlap", text));
    }
    if camera.unknown_records > 0 {
        let records = count(camera.unknown_records, "record");
        let text = format!("{records} in the recorder's files, of a type that sdjfs cannot show");
        facts.push(("Unknown records", text));
    }
    page.facts(&facts);
    losses_of_camera(page, &camera.losses);
    gaps(page, camera);
    other_faults(page, camera);
}

fn losses_of_camera(page: &mut HtmlPage, losses: &[[String; 4]]) {
    if losses.is_empty() {
        return;
    }
    page.element("h3", "Losses");
    page.element(
        "p",
        "Footage that is missing from this package, or damaged in it. Where the index does not list the \
         lost frames, the times are those between the frames around them.",
    );
    page.table("losses", super::losses::HEADS, losses);
}

fn gaps(page: &mut HtmlPage, camera: &CameraReport) {
    if !camera.gaps.is_empty() {
        page.element("h3", "Gaps");
        let mut text =
            "Pauses in the camera's footage of more than 10 seconds, five usual intervals, and its own \
             pace when idle. Each is cut to the times that were asked for."
                .to_owned();
        if camera.gap_count > camera.gaps.len() as u64 {
            text += &format!(" These are the {} longest.", camera.gaps.len());
        }
        page.element("p", &text);
        let mut rows = Vec::new();
        for gap in &camera.gaps {
            let length = exact_duration(gap.seconds.round().max(1.0) as i64 * SECOND);
            rows.push([gap.from.clone(), gap.to.clone(), length]);
        }
        page.table("gaps", ["From", "To", "Length"], &rows);
    }
}

fn other_faults(page: &mut HtmlPage, camera: &CameraReport) {
    let faults = Vec::from_iter(camera.damage.iter().filter(|damage| !damage.is_loss));
    if !faults.is_empty() {
        page.element("h3", "Damage that cost no footage");
        let mut rows = Vec::new();
        for damage in faults {
            let place = format!("{}, offset {}", shown(&damage.file), damage.offset);
            let near = damage.near.clone().unwrap_or_default();
            rows.push([
                place,
                near,
                damage.frames.to_string(),
                isolated(&damage.detail),
            ]);
        }
        page.table(
            "damage",
            ["Place", "Near", "Frames", "What was found"],
            &rows,
        );
    }
}

fn shown(path: &str) -> String {
    isolated(&printable(Path::new(path)))
}
