//! The options of a view as a report lists them, and as a command repeats them.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use globset::Glob;

use super::args::{BIT_ORDERS, CAMERA_SOURCES, ExportArgs, GROUPS, ViewArgs};
use super::shell::quote;
use crate::archive::camera_argument;
use crate::export::evidence::Setting;
use crate::format::SECOND;
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Result};
use crate::support::text::exact_duration;
use crate::video::Pace;
use crate::view::{Bound, Moment, View, Zone, ZoneOffset};
use crate::viewer::Command;

#[derive(Default)]
struct Settings(Vec<Setting>);

impl Settings {
    fn flag(&mut self, option: &'static str, is_given: bool, changes: Option<&str>) {
        if is_given {
            self.0.push(Setting {
                option,
                value: None,
                changes: changes.map(str::to_owned),
            });
        }
    }

    fn values(
        &mut self,
        option: &'static str,
        values: impl IntoIterator<Item = String>,
        changes: Option<&str>,
    ) {
        for value in values {
            self.0.push(Setting {
                option,
                value: Some(value),
                changes: changes.map(str::to_owned),
            });
        }
    }

    fn pace(&mut self, pace: Option<Pace>) {
        if let Some(Pace::Fixed(rate)) = pace {
            let changes = "The videos play at this many frames a second, not in recorded time.";
            self.values(
                "--fps",
                [(f64::from(rate) / 1000.0).to_string()],
                Some(changes),
            );
        }
    }

    fn choice<T: PartialEq + Default>(
        &mut self,
        option: &'static str,
        names: &[(&str, T)],
        given: T,
    ) {
        let chosen = names
            .iter()
            .filter(|(_, value)| *value == given && given != T::default());
        self.values(option, chosen.map(|(name, _)| (*name).to_owned()), None);
    }
}

/// Each that differs from its default, with times as they were understood.
pub fn settings(args: &ViewArgs, view: &View) -> Vec<Setting> {
    let zone = &view.options.zone;
    let selection = &view.options.selection;
    let mut all = Settings::default();
    if let Some(clock) = view.archive.clock {
        let sign = if clock.0 < 0 { '-' } else { '+' };
        let value = format!("{sign}{}", exact_duration(clock.0.abs()));
        all.values("--clock-offset", [value], Some(&clock.in_words()));
    }
    if !matches!(zone, Zone::Utc) {
        let changes = "Times are written in this zone instead of UTC. The instants stay the same.";
        all.values("--tz", [zone.to_string()], Some(changes));
    }
    all.values("--from", selection.from.map(|from| bound(from, zone)), None);
    all.values("--to", selection.to.map(|to| bound(to, zone)), None);
    let daily = selection.daily.iter();
    all.values(
        "--daily",
        daily.map(|daily| format!("{}-{}", clock(daily.from), clock(daily.to))),
        None,
    );
    let choice = &args.source.choice;
    let cameras = choice.cameras();
    let names = cameras.iter().map(|name| printable(camera_argument(name)));
    all.values("--camera", names, None);
    all.values(
        "--include",
        choice.include.iter().map(Glob::to_string),
        None,
    );
    all.values(
        "--exclude",
        choice.exclude.iter().map(Glob::to_string),
        None,
    );
    all.flag("--motion", args.motion, None);
    all.values(
        "--region",
        args.region.iter().map(|cells| cells.names().join(", ")),
        None,
    );
    all.values(
        "--trigger",
        args.trigger.iter().map(ToString::to_string),
        None,
    );
    all.values(
        "--every",
        args.every.map(|every| exact_duration(every.0)),
        None,
    );
    all.choice("--motion-bits", BIT_ORDERS, args.motion_bits);
    all.choice("--group", GROUPS, args.group);
    all.choice("--camera-from", CAMERA_SOURCES, args.camera_from);

    let changes = "Each picture without Exif has a segment with its time and camera added, so these are \
                   no longer the recorded bytes. The image data is unchanged.";
    all.flag("--exif", args.exif, Some(changes));
    let changes =
        "The .mov files are made by sdjfs from the recorded pictures, which are not encoded again.";
    all.flag("--video", args.video, Some(changes));
    if args.video {
        all.pace(args.fps);
    }
    let changes =
        "The videos have a subtitle track with camera and time, which the recorder did not make.";
    all.flag("--captions", args.video && args.captions, Some(changes));
    let changes = "The page and the .js files in frames/ are made by sdjfs to play the footage, and count among \
                   that folder's files.";
    all.flag("--viewer", args.viewer, Some(changes));
    let changes = "Times come from the records alone, unchecked by the index, and stale records may be shown.";
    all.flag("--no-index", args.source.no_index, Some(changes));
    let changes = "Times are read in this layout instead of the one that would be detected.";
    all.values(
        "--layout",
        args.source.layout.map(|layout| layout.names()),
        Some(changes),
    );
    all.0
}

/// The same for a package, with what `--mp4` adds.
pub fn package_settings(args: &ExportArgs, view: &View) -> Vec<Setting> {
    let mut all = Settings(settings(&args.view, view));
    let changes =
        "play.mp4 is a re-encoded copy for viewing, with captions that the recorder did not make.";
    all.flag("--mp4", args.mp4, Some(changes));
    if args.mp4 && !args.view.video {
        all.pace(args.view.fps);
    }
    all.0
}

/// What an `sdjfs export` of other times needs to give the same view of the archive at `path`.
pub fn command(args: &ViewArgs, view: &View, path: &Path) -> Result<Command> {
    let mut options = Vec::new();
    for Setting { option, value, .. } in settings(args, view) {
        let value = match option {
            "--from" | "--to" | "--camera" => continue,
            "--tz" => Some(view.options.zone.as_typed()),
            _ => value,
        };
        options.push(match value {
            Some(value) => format!("{option}={}", quote(value.as_bytes())),
            None => option.to_owned(),
        });
    }
    let archive = resolve(path, None).at(path)?;
    let archive = quote(archive.as_os_str().as_bytes());
    let has_all_cameras = args.source.choice.camera.is_empty();
    Ok(Command {
        archive,
        options,
        has_all_cameras,
    })
}

fn bound(bound: Bound, zone: &Zone) -> String {
    match (bound, zone) {
        (Bound::Local(local), _) => format!("{} in {zone}", local.civil()),
        (Bound::Instant(time), Zone::Named(named)) => {
            let zone_offset = ZoneOffset::in_zone(named, time);
            Moment { time, zone_offset }.rfc3339(zone)
        }
        (Bound::Instant(time), _) => Moment::utc_text(time),
    }
}

/// `22:00:00`, from milliseconds since midnight.
fn clock(millis: i64) -> String {
    let seconds = millis / SECOND;
    let text = format!(
        "{:02}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    );
    match millis % SECOND {
        0 => text,
        rest => format!("{text}.{rest:03}"),
    }
}
