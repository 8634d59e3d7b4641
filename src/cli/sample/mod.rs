//! `sdjfs sample`: a small archive of drawn scenes.

mod scene;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use self::scene::{SCENES, Scene};
use super::args::SampleArgs;
use super::{Ending, Outcome, logging, progress, units};
use crate::format::{Entry, HOUR, LAYOUTS, Layout, MINUTE, Motion, RecordedZone, SECOND, Time};
use crate::support::parallel;
use crate::support::paths::printable;
use crate::support::problem::{At, Problem};
use crate::view::Local;

/// 2020-06-11 14:00 UTC.
const START: Time = Time(1_591_884_000 * SECOND);
const HOURS: i64 = 3;
const INTERVAL: i64 = 6 * SECOND;

/// US Pacific in summer.
const ZONE: RecordedZone = RecordedZone {
    minutes_west: 480,
    dst: 1,
};

/// When the second camera is off, counted from the start.
const OUTAGE: std::ops::Range<i64> = 80 * MINUTE..95 * MINUTE;

struct Plan {
    /// Without an extension.
    path: PathBuf,
    scene: &'static Scene,
    layout: &'static Layout,
    times: Vec<Time>,
}

pub fn run(SampleArgs { dir }: &SampleArgs) -> Ending {
    let plans: Vec<Plan> = (0..SCENES.len())
        .flat_map(|camera| (0..HOURS).map(move |hour| plan(dir, camera, hour)))
        .collect();
    let mut files = plans
        .iter()
        .flat_map(|plan| ["sdj", "stx"].map(|extension| plan.path.with_extension(extension)));
    if let Some(taken) = files.find(|file| file.symlink_metadata().is_ok()) {
        return Err(Problem::new(&taken, "exists already", "choose an empty folder").into());
    }
    let frames = plans.iter().map(|plan| plan.times.len() as u64).sum();
    let bar = progress::bar("Drawing", || frames);
    for plan in &plans {
        write(plan).at(&plan.path)?;
        bar.inc(plan.times.len() as u64);
    }
    drop(bar);
    logging::say(
        log::Level::Info,
        &format!(
            "wrote {} to {}",
            units::count(frames, "frame"),
            printable(dir)
        ),
    );
    Ok(Outcome::Done)
}

fn plan(dir: &Path, camera: usize, hour: i64) -> Plan {
    let (scene, start) = (&SCENES[camera], Local(START.0 + hour * HOUR).civil());
    let running = |since: &i64| camera == 0 || !OUTAGE.contains(since);
    let times = (hour * HOUR..(hour + 1) * HOUR)
        .step_by(INTERVAL as usize)
        .filter(running);
    Plan {
        path: dir
            .join(scene.name)
            .join(start.strftime("%Y-%m-%d/%H").to_string()),
        scene,
        layout: &LAYOUTS[3 * camera],
        // No camera's clock ticks evenly.
        times: times
            .map(|since| START + since + since / INTERVAL * 37 % 250)
            .collect(),
    }
}

fn write(plan: &Plan) -> io::Result<()> {
    let records = parallel::map_on_cores(&plan.times, |time| {
        let caption = Local(time.0)
            .civil()
            .strftime("%Y-%m-%d %H:%M:%S")
            .to_string();
        let shot = plan
            .scene
            .shoot((*time - START) / SECOND, &caption)
            .map_err(io::Error::other)?;
        io::Result::Ok(plan.layout.encode_record(
            *time,
            ZONE,
            Motion(shot.motion.0),
            shot.triggers,
            &shot.jpeg,
        ))
    });
    let (mut data, mut index) = (Vec::new(), Vec::new());
    for (time, record) in plan.times.iter().zip(records) {
        index.extend(plan.layout.encode_entry(Entry {
            time: *time,
            offset: data.len() as u64,
        }));
        data.extend(record?);
    }
    plan.path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(plan.path.with_extension("sdj"))?.write_all(&data)?;
    File::create_new(plan.path.with_extension("stx"))?.write_all(&index)
}
