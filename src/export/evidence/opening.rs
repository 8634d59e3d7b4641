//! The start of a report's page, for a reader who will read no further: what this is, whether anything is
//! missing, where to click, and who stands for it.

use std::path::Path;

use super::FRAMES;
use super::camera::CameraReport;
use super::page::HtmlPage;
use super::report::Report;
use crate::support::text::{count, isolated};
use crate::video::time_caption;

/// These options leave out frames between the first and the last.
const THINNING: [&str; 7] = [
    "--during",
    "--events",
    "--daily",
    "--motion",
    "--region",
    "--trigger",
    "--every",
];

pub fn write(page: &mut HtmlPage, report: &Report) {
    page.element("p class=\"lead\"", &contents(report));
    let missing = what_is_missing(report);
    if missing.is_empty() {
        page.element(
            "p class=\"lead\"",
            "Nothing was found to be missing or damaged.",
        );
    } else {
        page.element("p class=\"missing\"", &missing.join(" "));
    }
    let mut options = report.request.options.iter();
    if options.any(|setting| THINNING.contains(&setting.option)) {
        let text = "Only some of the pictures of that time were asked for. The options further down say which.";
        page.element("p class=\"lead\"", text);
    }
    if !report.sources.is_empty() {
        page.element("p class=\"lead\"", &report.originals);
    }
    if report.sources.iter().any(|source| source.growing) {
        let text = "The recorder was still writing. Its files count as far as they were written when this export began.";
        page.element("p class=\"lead\"", text);
    }
    if report.clock_offset != 0.0 {
        page.element("p class=\"lead\"", &report.clock);
    }
    if report.recovered {
        let text = "This footage was recovered from a disk on which it could no longer be opened. The originals here were \
                    put together by sdjfs, which also named the cameras, and recovered.csv says where on the disk \
                    each byte lay. Footage that had been overwritten entirely may show only as a gap.";
        page.element("p class=\"lead\"", text);
    }
    stills(page, &report.cameras);
    links(page, report);
    if !report.request.notes.is_empty() {
        page.element("h2", "Notes");
    }
    for note in &report.request.notes {
        page.element("p class=\"note\"", note);
    }
    page.element("h2", "Handed over by");
    page.0 += "<div class=\"signing\">\n";
    page.facts(&["Name", "Place and date", "Signature"].map(|field| (field, String::new())));
    page.0 += "</div>\n";
}

fn contents(report: &Report) -> String {
    let spans = || report.cameras.iter().filter_map(|camera| camera.span);
    let first = spans().map(|(first, _)| first).min();
    let last = spans().map(|(_, last)| last).max();
    let (Some(first), Some(last)) = (first, last) else {
        return "This package holds no picture.".to_owned();
    };
    let pictures = count(
        report.cameras.iter().map(|camera| camera.frames).sum(),
        "picture",
    );
    let cameras = named(report, |camera| camera.frames > 0).unwrap_or_default();
    let (from, to) = (time_caption(first), time_caption(last));
    format!("This package holds {pictures} of {cameras}, from {from} to {to}.")
}

/// There is one sentence for each way in which footage is lacking.
fn what_is_missing(report: &Report) -> Vec<String> {
    let has_losses =
        |camera: &CameraReport| report.losses.iter().any(|loss| loss.camera == camera.name);
    let mut sentences = Vec::new();
    if let Some(cameras) = named(report, has_losses) {
        sentences.push(format!("Footage of {cameras} is missing or damaged."));
    }
    if let Some(cameras) = named(report, |camera| camera.frames == 0) {
        sentences.push(format!("There is no picture of {cameras}."));
    }
    if let Some(cameras) = named(report, |camera| camera.frames > 0 && camera.gap_count > 0) {
        sentences.push(format!("The pictures of {cameras} have gaps."));
    }
    if !sentences.is_empty() {
        sentences.push("The details are under each camera below.".to_owned());
    }
    if report.losses_unknown {
        sentences.push(
            "The losses of the recovery are not known, since it has left no list of them."
                .to_owned(),
        );
    }
    sentences
}

/// `the cameras “gate” and “yard”`, or `None` if no camera `is_meant`.
fn named(report: &Report, is_meant: impl Fn(&CameraReport) -> bool) -> Option<String> {
    let meant = report.cameras.iter().filter(|camera| is_meant(camera));
    let title = |camera: &CameraReport| format!("“{}”", camera.title());
    let mut names = Vec::from_iter(meant.map(title));
    let last = names.pop()?;
    Some(match (names.as_slice(), report.cameras.as_slice()) {
        (_, [only]) if only.name.is_empty() => "the camera".to_owned(),
        ([], _) => format!("the camera {last}"),
        _ => format!("the cameras {} and {last}", names.join(", ")),
    })
}

fn stills(page: &mut HtmlPage, cameras: &[CameraReport]) {
    page.0 += "<div class=\"stills\">\n";
    for camera in cameras {
        if let (Some(file), Some((first, _))) = (&camera.still, camera.span) {
            page.figure(
                file,
                &format!("{}, {}", camera.title(), time_caption(first)),
            );
        }
    }
    page.0 += "</div>\n";
}

fn links(page: &mut HtmlPage, report: &Report) {
    if report.cameras.iter().all(|camera| camera.frames == 0) {
        if report.no_clip.is_some() {
            page.element(
                "p",
                "A clip was asked for, but there is no picture to make one of.",
            );
        }
        return;
    }
    page.element("h2", "See the footage");
    if let Some(clip) = report.links.clip {
        let rest =
            format!(" ({clip}). It plays on any phone, and is a re-encoded copy for viewing.");
        page.link(Path::new(clip), "Play the clip", &rest);
    }
    if let Some(cause) = &report.no_clip {
        page.element(
            "p",
            &format!(
                "A clip was asked for, but could not be made: {}.",
                isolated(cause)
            ),
        );
    }
    if let Some(viewer) = &report.links.viewer {
        page.link(
            viewer,
            "Open the viewer",
            ", which steps through the pictures in a browser.",
        );
    }
    let rest = ". Each is a JPEG file that is named after its time.";
    page.link(
        &Path::new(FRAMES).join(""),
        "Open the folder of pictures",
        rest,
    );
}
