//! The options of a view as a report lists them, and as a command repeats them.

use std::path::{Path, PathBuf};

use super::args::{BIT_ORDERS, ExportArgs, GROUPS, ViewArgs};
use crate::archive::{CameraFrom, camera_argument};
use crate::export::evidence::Setting;
use crate::format::SECOND;
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Result};
use crate::support::shell;
use crate::support::text::exact_duration;
use crate::video::Pace;
use crate::view::{Bound, Daily, Moment, View, Weekdays, Zone, ZoneOffset};
use crate::viewer::ExportCommand;

/// How an option changes bytes or times, for a report's reader.
fn changes(option: &str) -> Option<&'static str> {
    Some(match option {
        "--tz" => "Times are written in this zone instead of UTC. The instants stay the same.",
        "--exif" => {
            "Each picture without Exif has a segment with its time and camera added, so these are \
             no longer the recorded bytes. The image data is unchanged."
        }
        "--video" => {
            "The .mov files are made by sdjfs from the recorded pictures, which are not encoded again."
        }
        "--fps" => "The videos play at this many frames a second, not in recorded time.",
        "--captions" => {
            "The videos have a subtitle track with camera and time, which the recorder did not make."
        }
        "--viewer" => {
            "The page and the .js files in frames/ are made by sdjfs to play the footage, and count among \
             that folder's files."
        }
        "--no-index" => {
            "Times come from the records alone, unchecked by the index, and stale records may be shown."
        }
        "--layout" => "Times are read in this layout instead of the one that would be detected.",
        "--mp4" => {
            "play.mp4 is a re-encoded copy for viewing, with captions that the recorder did not make."
        }
        _ => return None,
    })
}

#[derive(Default)]
struct SettingList(Vec<Setting>);

impl SettingList {
    fn add(&mut self, option: &'static str, value: Option<String>) {
        self.0.push(Setting {
            option,
            value,
            changes: changes(option).map(str::to_owned),
        });
    }

    fn flag(&mut self, option: &'static str, is_given: bool) {
        if is_given {
            self.add(option, None);
        }
    }

    fn values(&mut self, option: &'static str, values: impl IntoIterator<Item = impl ToString>) {
        for value in values {
            self.add(option, Some(value.to_string()));
        }
    }

    fn pace(&mut self, pace: Option<Pace>) {
        if let Some(Pace::Fixed(rate)) = pace {
            self.values("--fps", [f64::from(rate) / 1000.0]);
        }
    }

    fn choice<T: PartialEq + Default>(&mut self, option: &'static str, all: &[(&str, T)], one: T) {
        let chosen = all
            .iter()
            .filter(|(_, value)| *value == one && one != T::default());
        self.values(option, chosen.map(|(name, _)| name));
    }
}

/// Each that differs from its default, with times as they were understood.
pub fn settings(args: &ViewArgs, view: &View) -> Vec<Setting> {
    let (zone, selection) = (&view.options.zone, &view.options.selection);
    let mut all = SettingList::default();
    if let Some(clock) = view.archive.clock {
        let sign = if clock.0 < 0 { '-' } else { '+' };
        all.0.push(Setting {
            option: "--clock-offset",
            value: Some(format!("{sign}{}", exact_duration(clock.0.abs()))),
            changes: Some(clock.in_words()),
        });
    }
    all.values("--tz", (!matches!(zone, Zone::Utc)).then_some(zone));
    all.values("--from", selection.from.map(|from| bound(from, zone)));
    all.values("--to", selection.to.map(|to| bound(to, zone)));
    // The viewer's command repeats it, so a reading of the wall clock must stand as it is typed.
    let end = |end: Bound| match end {
        Bound::Local(local) => local.civil().to_string(),
        Bound::Instant(_) => bound(end, zone),
    };
    let stretch = |&(from, to): &(Bound, Bound)| format!("{}..{}", end(from), end(to));
    all.values("--during", selection.during.iter().map(stretch));
    all.values("--daily", selection.daily.iter().map(daily));

    let choice = &args.source.choice;
    let camera = |name: PathBuf| printable(camera_argument(&name));
    all.values("--camera", choice.cameras().into_iter().map(camera));
    all.values("--include", &choice.include);
    all.values("--exclude", &choice.exclude);
    all.flag("--motion", args.motion);
    let regions = args.region.iter().map(|cells| cells.names().join(", "));
    all.values("--region", regions);
    all.values("--trigger", &args.trigger);
    all.values("--events", args.events.map(exact_duration));
    all.values("--every", args.every.map(|every| exact_duration(every.0)));
    all.choice("--motion-bits", BIT_ORDERS, args.motion_bits);
    all.choice("--group", GROUPS, args.group);
    let is_default = matches!(args.camera_from, CameraFrom::Folder);
    all.values("--camera-from", (!is_default).then_some(&args.camera_from));

    all.flag("--exif", args.exif);
    all.flag("--video", args.video);
    all.pace(args.fps.filter(|_| args.video));
    all.flag("--captions", args.video && args.captions);
    all.flag("--viewer", args.viewer);
    all.flag("--no-index", args.source.no_index);
    all.values("--layout", args.source.layout.map(|layout| layout.names()));
    all.0
}

/// The same for a package, with what `--mp4` adds.
pub fn package_settings(args: &ExportArgs, view: &View) -> Vec<Setting> {
    let mut all = SettingList(settings(&args.view, view));
    all.flag("--whole-originals", args.whole_originals);
    all.flag("--mp4", args.mp4);
    all.pace(args.view.fps.filter(|_| args.mp4 && !args.view.video));
    all.0
}

/// What an `sdjfs export` of other times needs to give the same view of the archive at `path`.
pub fn command(args: &ViewArgs, view: &View, path: &Path) -> Result<ExportCommand> {
    // The zone is always named, since the shell that gets the command may have chosen another.
    let mut options = vec![shell::option("--tz", view.options.zone.as_typed())];
    for Setting { option, value, .. } in settings(args, view) {
        if matches!(option, "--from" | "--to" | "--camera" | "--tz") {
            continue;
        }
        options.push(match value {
            Some(value) => shell::option(option, value),
            None => option.to_owned(),
        });
    }
    let archive = shell::path(&resolve(path, None).at(path)?);
    let has_all_cameras = args.source.choice.camera.is_empty();
    let instant = |bound: Option<Bound>| match bound? {
        Bound::Instant(time) => Some(time.0),
        Bound::Local(_) => None,
    };
    Ok(ExportCommand {
        from: instant(view.options.selection.from),
        to: instant(view.options.selection.to),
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

/// `sat,sun 22:00:00-06:00:00`, without the days if it has all.
fn daily(&Daily { days, from, to }: &Daily) -> String {
    let times = format!("{}-{}", clock(from), clock(to));
    let named = (0..).zip(Weekdays::NAMES).filter(|(day, _)| days.has(*day));
    let names = Vec::from_iter(named.map(|(_, name)| &name[..3]));
    match days {
        Weekdays::ALL => times,
        _ => format!("{} {times}", names.join(",")),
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
