//! The report as one page for people, with nothing outside it and no script.

use std::path::Path;

use indicatif::HumanCount;

use super::camera::CameraReport;
use super::report::{LossReport, Report};
use crate::format::SECOND;
use crate::support::paths::printable;
use crate::support::text::{camera_title, count, escape_markup, exact_duration};

const TITLE: &str = "Export of recorded footage";

pub fn page(report: &Report) -> String {
    let mut page = Page(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{TITLE}</title>\n<style>\n{}</style>\n",
        include_str!("report.css")
    ));
    page.element("h1", TITLE);
    page.facts(&[
        (
            "Exported",
            format!(
                "{}, by the clock of the exporting computer",
                report.exported
            ),
        ),
        ("Program", format!("sdjfs {}", report.version)),
        ("Archive", report.request.archive.clone()),
        ("Times are in", report.zone.clone()),
        ("Clock offset", report.clock.clone()),
        (
            "frames/",
            format!("{}: the selected footage", count(report.files, "file")),
        ),
        (
            "Losses",
            match report.losses.len() {
                0 => "None were found within the selection.".to_owned(),
                number => format!(
                    "{number}: footage is missing or damaged. Each is listed under its camera."
                ),
            },
        ),
        (
            "originals/",
            format!(
                "{} of the recorder, whole and unchanged",
                count(report.sources.len() as u64, "file")
            ),
        ),
        (
            "To check it",
            "Run sha256sum -c SHA256SUMS in this folder. It covers every other file.".to_owned(),
        ),
    ]);
    page.list(&report.notices);
    options(&mut page, report);
    for one in &report.cameras {
        let losses = report.losses.iter().filter(|loss| loss.camera == one.name);
        camera(&mut page, one, &Vec::from_iter(losses));
    }
    page.element("h2", "Originals");
    let mut rows = Vec::new();
    for source in &report.sources {
        rows.push([
            shown(&source.path),
            HumanCount(source.size).to_string(),
            source.sha256.clone(),
        ]);
    }
    page.table("sources", ["File", "Bytes", "SHA-256"], &rows);
    page.0 + "</html>\n"
}

fn options(page: &mut Page, report: &Report) {
    let mut rows = Vec::new();
    let mut changes = Vec::new();
    for setting in &report.request.options {
        rows.push((
            setting.option,
            setting.value.clone().unwrap_or("on".to_owned()),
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

fn camera(page: &mut Page, camera: &CameraReport, losses: &[&LossReport]) {
    page.element(
        "h2",
        &format!("Camera: {}", camera_title(Path::new(&camera.name))),
    );
    let mut facts = vec![(
        "Frames in this package",
        HumanCount(camera.frames).to_string(),
    )];
    if let (Some(first), Some(last)) = (&camera.first, &camera.last) {
        facts.push(("First", first.clone()));
        facts.push(("Last", last.clone()));
        facts.push(("Layout", camera.layouts.join(", ")));
    }
    if let Some(clock) = camera.camera_clock {
        facts.push((
            "Camera's clock",
            format!("{}. Nothing is corrected by it.", clock.in_words()),
        ));
    }
    let or_none = |number: u64| {
        if number == 0 {
            "none".to_owned()
        } else {
            number.to_string()
        }
    };
    facts.push(("Gaps", or_none(camera.gap_count)));
    facts.push(("Damage", or_none(camera.damage.len() as u64)));
    if camera.unknown_records > 0 {
        let records = count(camera.unknown_records, "record");
        let text = format!("{records} in the originals, of a type that sdjfs cannot show");
        facts.push(("Unknown records", text));
    }
    page.facts(&facts);
    losses_of_camera(page, losses);
    gaps(page, camera);
    other_faults(page, camera);
}

fn losses_of_camera(page: &mut Page, losses: &[&LossReport]) {
    if losses.is_empty() {
        return;
    }
    page.element("h3", "Losses");
    page.element(
        "p",
        "Footage that is missing from this package, or damaged in it. Where the index does not list the \
         lost frames, the times are those between the frames around them.",
    );
    let or_unknown = |text: Option<String>| text.unwrap_or("unknown".to_owned());
    let row = |loss: &&LossReport| {
        let span = loss.from.as_ref().zip(loss.to.as_ref());
        [
            shown(&loss.file),
            or_unknown(span.map(|(from, to)| format!("{from}\nto {to}"))),
            or_unknown(loss.frames.map(|frames| HumanCount(frames).to_string())),
            loss.detail.clone(),
        ]
    };
    let heads = ["File", "When", "Frames", "What was found"];
    page.table("losses", heads, &Vec::from_iter(losses.iter().map(row)));
}

fn gaps(page: &mut Page, camera: &CameraReport) {
    if !camera.gaps.is_empty() {
        page.element("h3", "Gaps");
        let mut text =
            "Stretches of the selection without a frame, of more than 10 seconds, five usual intervals, \
             and the camera's own pace when idle. An option that leaves frames out makes gaps too."
                .to_owned();
        if camera.gap_count > camera.gaps.len() as u64 {
            text += &format!(" These are the {} longest.", camera.gaps.len());
        }
        page.element("p", &text);
        let mut rows = Vec::new();
        for gap in &camera.gaps {
            let length = exact_duration((gap.seconds * SECOND as f64).round() as i64);
            rows.push([gap.from.clone(), gap.to.clone(), length]);
        }
        page.table("gaps", ["From", "To", "Length"], &rows);
    }
}

fn other_faults(page: &mut Page, camera: &CameraReport) {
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
                damage.detail.clone(),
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
    printable(Path::new(path))
}

/// All text goes in through `element`, which escapes it.
struct Page(String);

impl Page {
    fn element(&mut self, tag: &str, text: &str) {
        let name = tag.split(' ').next().unwrap_or(tag);
        self.0 += &format!("<{tag}>{}</{name}>\n", escape_markup(text));
    }

    fn list(&mut self, items: &[impl AsRef<str>]) {
        self.0 += "<ul>\n";
        for item in items {
            self.element("li", item.as_ref());
        }
        self.0 += "</ul>\n";
    }

    fn facts(&mut self, facts: &[(&str, String)]) {
        self.0 += "<table>\n";
        for (name, value) in facts {
            self.0 += "<tr>";
            self.element("th scope=\"row\"", name);
            self.element("td", value);
            self.0 += "</tr>\n";
        }
        self.0 += "</table>\n";
    }

    fn table<const N: usize>(&mut self, class: &str, heads: [&str; N], rows: &[[String; N]]) {
        self.0 += &format!("<table class=\"{class}\">\n<thead><tr>");
        for head in heads {
            self.element("th", head);
        }
        self.0 += "</tr></thead>\n";
        for row in rows {
            self.0 += "<tr>";
            for cell in row {
                self.element("td", cell);
            }
            self.0 += "</tr>\n";
        }
        self.0 += "</table>\n";
    }
}
