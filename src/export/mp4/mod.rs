//! A clip that phones and browsers play: H.264 in an `.mp4`, with the cameras side by side and a caption
//! below each. The `ffmpeg` on the path encodes it.
//!
//! What makes it hard:
//! - Frames come at any times, and ffmpeg must keep those. So it is fed a [`matroska`] stream with a track
//!   for each camera, and [`schedule`] says when each picture shows.
//! - A caption must never stand below another picture than its own. So [`captions`] are drawn on each
//!   camera's pictures before those are put side by side. If ffmpeg drops a picture, its caption goes too.
//! - ffmpeg reads all captions before the first picture, and our memory must not grow with the clip. So the
//!   pictures are read in a first [`pass`] for the captions, and again for each encoding.
//! - A camera's pictures may change their size, or claim a wrong one: [`shapes`]. A [`mask`] must cover its
//!   cells in all of them.
//! - The size of a clip is known only when it has been encoded: [`budget`].
//! - ffmpeg may be missing, fail, or hang, and does not always say so by its status: [`ffmpeg`].

mod budget;
mod captions;
mod clock;
mod encoder;
mod ffmpeg;
mod filters;
mod grid;
mod mask;
mod matroska;
mod messages;
mod order;
mod pass;
mod schedule;
mod shapes;
mod supervise;

use std::io::Write;
use std::path::{Path, PathBuf};

use self::budget::{Attempt, Budget};
use self::captions::CaptionFile;
use self::encoder::{H264Level, Quality};
pub use self::ffmpeg::Ffmpeg;
use self::ffmpeg::{Job, Output};
use self::filters::Tile;
use self::grid::Grid;
pub use self::order::{ForCamera, Mp4Order, Turn};
use self::pass::{Pass, Pictures};
use super::video::until_walks_agree;
use super::whole::{Partial, Scratch};
use super::{Clip, Handover, Interrupt, Progress};
use crate::format::Time;
use crate::recording::{Loss, LossKind};
use crate::support::problem::{At, Problem, Result};
use crate::support::text::{camera_title, count};
use crate::view::{Footage, Losses, Moment};

/// With more cameras than this, nothing could be seen of each.
const MAX_CAMERAS: usize = 64;

pub struct Mp4<'a> {
    pub dest: &'a Path,
    pub order: &'a Mp4Order,
    pub ffmpeg: &'a Ffmpeg,
    pub interrupt: &'a Interrupt,
    pub progress: Progress<'a>,
}

/// A finished clip under a hidden name.
pub(super) struct Encoded {
    pub partial: Partial,
    /// The time of its first frame.
    pub start: Time,
    pub handover: Handover,
}

/// What the first pass has prepared for every encoding.
struct Prepared<'a> {
    pictures: Pictures<'a>,
    first: Pass,
    start: Time,
    tiles: Vec<Tile>,
    /// That of the best quality.
    grid: Grid,
    level: H264Level,
    output: PathBuf,
}

impl Mp4<'_> {
    /// Encodes the clip beside `dest`, and adds to its losses. Returns `None` if no picture can be shown.
    pub(super) fn encode(&self, clip: &mut Clip) -> Result<Option<Encoded>> {
        if clip.cameras.len() > MAX_CAMERAS {
            let cause = format!("a clip holds at most {MAX_CAMERAS} cameras");
            return Err(Problem::new(self.dest, cause, "choose some with --camera"));
        }
        // The captions tell of damage, so every pass reads the pictures.
        let (encoded, losses) = until_walks_agree(self.dest, |_| self.make(&clip.cameras))?;
        clip.losses.extend(losses.items().cloned());
        Ok(encoded)
    }

    /// `None` if a later pass has had other pictures than the first.
    fn make(&self, cameras: &[Footage]) -> Result<Option<(Option<Encoded>, Losses)>> {
        let dest = self.dest;
        let mut scratch = Scratch::beside(dest).at(dest)?;
        let mut captions = Vec::new();
        for number in 0..cameras.len() {
            let path = scratch.path(&format!("ass{number}"));
            captions.push(CaptionFile::create(path).at(dest)?);
        }
        let pictures = Pictures { mp4: self, cameras };
        let first = pictures.survey(&mut captions)?;
        let Some(start) = first.start else {
            return Ok(Some((None, first.losses)));
        };

        let mut tiles = Vec::new();
        for ((footage, shapes), file) in cameras.iter().zip(&first.shapes).zip(&captions) {
            tiles.push(Tile {
                edits: self.order.edits(&footage.camera.name),
                shapes: shapes.clone(),
                captions: file.path.clone(),
            });
        }
        let grid = Grid::new(cameras.len(), Tile::room_for(&tiles));
        for ((file, footage), tile) in captions.into_iter().zip(cameras).zip(&tiles) {
            file.finish(&footage.camera.name, tile.edits, grid)
                .at(dest)?;
        }
        let level = H264Level::of(grid, first.tempo.peak_rate(self.order.pace));
        level.warn_if_high(dest);
        let prepared = Prepared {
            pictures,
            first,
            start,
            tiles,
            grid,
            level,
            output: scratch.path("mp4"),
        };
        let Some(undecoded) = self.encode_until_it_fits(&prepared)? else {
            return Ok(None);
        };
        let partial = Partial::adopt(&prepared.output).at(dest)?;
        let mut losses = prepared.first.losses.clone();
        losses.extend(self.dropped_pictures(cameras, &prepared.first, &undecoded)?);
        Ok(Some((
            Some(Encoded {
                partial,
                start,
                handover: prepared.first.handover,
            }),
            losses,
        )))
    }

    /// Returns how many of each camera's pictures ffmpeg could not decode, or `None` if the pictures have changed.
    fn encode_until_it_fits(&self, prepared: &Prepared<'_>) -> Result<Option<Vec<u64>>> {
        let limit = self.order.max_size.unwrap_or(u64::MAX);
        let mut budget = Budget::new(limit, &prepared.first.tempo);
        let mut attempt = Attempt {
            grid: prepared.grid,
            quality: Quality::Best,
        };
        loop {
            let size = match self.encode_once(prepared, attempt)? {
                None => return Ok(None),
                Some(output) if output.size <= limit => return Ok(Some(output.undecoded)),
                Some(output) => output.size,
            };
            attempt = budget
                .after(attempt, size)
                .map_err(|miss| miss.problem(self.dest))?;
        }
    }

    /// `None` if the pictures are not those of the first pass.
    fn encode_once(&self, prepared: &Prepared<'_>, attempt: Attempt) -> Result<Option<Output>> {
        let Prepared {
            pictures,
            first,
            tiles,
            ..
        } = prepared;
        let job = Job {
            filters: filters::graph(tiles, attempt.grid, self.order.max_size.is_some()),
            quality: attempt.quality,
            level: prepared.level,
            created: Moment::utc_text(prepared.start),
            output: &prepared.output,
            dest: self.dest,
        };
        let verb = match attempt.quality {
            Quality::Best => "Encoding",
            _ => "Encoding it smaller",
        };
        let mut has_changed = false;
        let feed = |pipe: &mut dyn Write| {
            has_changed = !pictures.feed(pipe, verb, first)?;
            Ok(())
        };
        let output = self.ffmpeg.run(&job, self.interrupt, feed);
        (!has_changed).then_some(output).transpose()
    }

    /// The losses of the pictures that ffmpeg could not decode, although no flaw was found in them.
    fn dropped_pictures(
        &self,
        cameras: &[Footage],
        first: &Pass,
        undecoded: &[u64],
    ) -> Result<Vec<Loss>> {
        let remedy = "an export to a folder has them as they are";
        if undecoded.iter().sum::<u64>() >= first.sent {
            return Err(Problem::new(
                self.dest,
                "ffmpeg could decode none of the pictures",
                remedy,
            ));
        }
        let mut losses = Vec::new();
        for ((footage, shapes), undecoded) in cameras.iter().zip(&first.shapes).zip(undecoded) {
            if *undecoded > shapes.damaged {
                let camera = &footage.camera.name;
                let cause = format!(
                    "ffmpeg could not decode {} of {}, which the clip lacks",
                    count(undecoded - shapes.damaged, "picture"),
                    camera_title(camera)
                );
                let problem = Problem::new(self.dest, cause, remedy);
                losses.push(Loss::new(LossKind::NotWritten, problem).of_camera(camera));
            }
        }
        Ok(losses)
    }
}
