//! Writes a small archive of drawn scenes. Knows nothing of arguments or the terminal.

mod canvas;
mod scene;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use self::scene::{SCENES, Scene};
use crate::format::{
    Entry, FileOffset, HOUR, LAYOUTS, Layout, MINUTE, Motion, RecordedZone, SECOND, Time,
};
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};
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

/// The recordings of a sample archive, before they are drawn.
pub struct SampleArchive {
    plans: Vec<PlannedRecording>,
}

impl SampleArchive {
    /// Fails if one of the files exists in `dir`.
    pub fn plan(dir: &Path) -> Result<Self> {
        let mut plans = Vec::new();
        for camera in 0..SCENES.len() {
            for hour in 0..HOURS {
                let plan = PlannedRecording::new(dir, camera, hour);
                plan.check_names_are_free()?;
                plans.push(plan);
            }
        }
        Ok(Self { plans })
    }

    pub fn frames(&self) -> u64 {
        self.plans.iter().map(|plan| plan.times.len() as u64).sum()
    }

    /// `advance` counts the frames that are written.
    pub fn write(&self, advance: impl Fn(u64)) -> Result<()> {
        for plan in &self.plans {
            plan.write().at(&plan.path)?;
            advance(plan.times.len() as u64);
        }
        Ok(())
    }
}

/// One recording.
struct PlannedRecording {
    /// Without an extension.
    path: PathBuf,
    scene: &'static Scene,
    layout: &'static Layout,
    times: Vec<Time>,
}

impl PlannedRecording {
    fn new(dir: &Path, camera: usize, hour: i64) -> Self {
        let mut times = Vec::new();
        for since in (hour * HOUR..(hour + 1) * HOUR).step_by(INTERVAL as usize) {
            if camera == 0 || !OUTAGE.contains(&since) {
                // No camera's clock ticks evenly.
                let jitter = since / INTERVAL * 37 % 250;
                times.push(START + since + jitter);
            }
        }
        let scene = &SCENES[camera];
        let start = Local(START.0 + hour * HOUR).civil();
        let name = start.strftime("%Y-%m-%d/%H").to_string();
        Self {
            path: dir.join(scene.name).join(name),
            scene,
            layout: &LAYOUTS[3 * camera],
            times,
        }
    }

    fn check_names_are_free(&self) -> Result<()> {
        for extension in ["sdj", "stx"] {
            let file = self.path.with_extension(extension);
            if file.symlink_metadata().is_ok() {
                let remedy = "choose an empty folder";
                return Err(Problem::new(&file, "exists already", remedy));
            }
        }
        Ok(())
    }

    fn write(&self) -> io::Result<()> {
        let records = parallel::map_on_cores(&self.times, |time| self.record(*time));
        let mut data = Vec::new();
        let mut index = Vec::new();
        for (&time, record) in self.times.iter().zip(records) {
            let offset = FileOffset(data.len() as u64);
            index.extend(self.layout.entry.encode(Entry { time, offset }));
            data.extend(record?);
        }
        if let Some(folder) = self.path.parent() {
            fs::create_dir_all(folder)?;
        }
        File::create_new(self.path.with_extension("sdj"))?.write_all(&data)?;
        File::create_new(self.path.with_extension("stx"))?.write_all(&index)
    }

    fn record(&self, time: Time) -> io::Result<Vec<u8>> {
        let civil = Local(time.0).civil();
        let caption = civil.strftime("%Y-%m-%d %H:%M:%S").to_string();
        let second = (time - START) / SECOND;
        let shot = self
            .scene
            .shoot(second, &caption)
            .map_err(io::Error::other)?;
        let motion = Motion(shot.motion.0);
        Ok(self
            .layout
            .encode_record(time, ZONE, motion, shot.triggers, &shot.jpeg))
    }
}
