//! A clip that phones and browsers play: H.264 in an `.mp4`, with the cameras side by side and a caption
//! below each. The `ffmpeg` on the path encodes it.
//!
//! What makes it hard:
//! - Frames come at any times, and ffmpeg must keep those. So it is fed a [`matroska`] stream with a track
//!   for each camera, and [`schedule`] says when each picture shows.
//! - A caption must never stand below another picture than its own. So [`captions`] are drawn on each
//!   camera's pictures before those are put side by side. If ffmpeg drops a picture, its caption goes too.
//! - ffmpeg reads all captions before the first picture, and our memory must not grow with the clip. So the
//!   frames are walked twice, as for any [video](super::video).
//! - ffmpeg may be missing, fail, or hang, and does not always say so by its status: [`ffmpeg`].

mod captions;
mod ffmpeg;
mod grid;
mod matroska;
mod schedule;

use std::io::{self, Write};
use std::path::Path;
use std::sync::LazyLock;

use self::captions::CaptionFile;
pub use self::ffmpeg::Ffmpeg;
use self::grid::Grid;
use self::schedule::{Cue, Schedule, Showing};
use super::clip::{hour_counter, walk};
use super::video::{PICTURES, until_walks_agree};
use super::whole::{Partial, Scratch};
use super::{Clip, Interrupt, Progress};
use crate::format::PictureSize;
use crate::recording::{Loss, LossKind};
use crate::support::problem::{At, Problem, Result, digest};
use crate::support::text::count;
use crate::video::Pace;
use crate::view::{Depth, Footage, Item, Losses};

/// With more cameras than this, nothing could be seen of each.
const MAX_CAMERAS: usize = 64;

/// It stands for a camera that has no picture to show.
static BLACK: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut jpeg = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 50);
    _ = encoder.encode(&[0; 3 * 16 * 16], 16, 16, jpeg_encoder::ColorType::Rgb);
    jpeg
});

pub struct Mp4<'a> {
    pub dest: &'a Path,
    pub pace: Pace,
    pub ffmpeg: &'a Ffmpeg,
    pub interrupt: &'a Interrupt,
    pub progress: Progress<'a>,
}

/// What one walk over all cameras has found.
#[derive(Default)]
struct Pass {
    frames: u64,
    largest: PictureSize,
    /// A hash of every cue. The second pass must arrive at the same, or the captions would be wrong.
    digest: u64,
    /// How many pictures are damaged inside.
    damaged: u64,
    losses: Losses,
}

impl Mp4<'_> {
    /// Encodes the clip beside `dest`, under a hidden name, and adds to its losses. Returns `None` if no frame is
    /// intact.
    pub(super) fn encode(&self, clip: &mut Clip) -> Result<Option<Partial>> {
        if clip.cameras.len() > MAX_CAMERAS {
            let cause = format!("a clip holds at most {MAX_CAMERAS} cameras");
            return Err(Problem::new(self.dest, cause, "choose some with --camera"));
        }
        let (partial, losses) =
            until_walks_agree(self.dest, |depth| self.attempt(&clip.cameras, depth))?;
        clip.losses.extend(losses.items().cloned());
        Ok(partial)
    }

    /// `None` if the frames of the first pass, which goes to this `depth`, are not those of the second.
    fn attempt(
        &self,
        cameras: &[Footage],
        depth: Depth,
    ) -> Result<Option<(Option<Partial>, Losses)>> {
        let dest = self.dest;
        let mut scratch = Scratch::beside(dest).at(dest)?;
        let mut captions = Vec::new();
        for number in 0..cameras.len() {
            let path = scratch.path(&format!("ass{number}"));
            captions.push(CaptionFile::create(path).at(dest)?);
        }
        let first = self.pass(
            cameras,
            depth,
            hour_counter(cameras, self.progress),
            |cue| captions[cue.camera].add(&cue),
        )?;
        if first.frames == 0 {
            // Only a look at the pictures tells all losses.
            return Ok((depth == PICTURES).then_some((None, first.losses)));
        }
        let grid = Grid::new(cameras.len(), first.largest);
        let mut caption_paths = Vec::new();
        for (file, footage) in captions.into_iter().zip(cameras) {
            caption_paths.push(file.finish(&footage.camera.name, grid).at(dest)?);
        }
        let output = scratch.path("mp4");
        let mut second = Pass::default();
        let feed = |pipe: &mut dyn Write| {
            second = self.feed(pipe, cameras, first.frames)?;
            Ok(())
        };
        let filters = grid.filters(&caption_paths);
        let undecoded = self
            .ffmpeg
            .run(&filters, &output, dest, self.interrupt, feed);
        // ffmpeg also fails if it gets no picture at all.
        if second.digest != first.digest && (undecoded.is_ok() || !second.losses.is_empty()) {
            return Ok(None);
        }
        if let unexplained @ 1.. = undecoded?.saturating_sub(second.damaged) {
            let pictures = count(unexplained, "picture");
            let cause = format!("ffmpeg could not decode {pictures}, which the clip lacks");
            let problem = Problem::new(dest, cause, "an export to a folder has them as they are");
            second.losses.add(Loss::new(LossKind::NotWritten, problem));
        }
        Ok(Some((
            Some(Partial::adopt(&output).at(dest)?),
            second.losses,
        )))
    }

    /// Walks all cameras in step, and gives each cue to `take`. `watch` sees the items that are no frames or losses.
    fn pass(
        &self,
        cameras: &[Footage],
        depth: Depth,
        mut watch: impl FnMut(&Item),
        mut take: impl FnMut(Cue) -> io::Result<()>,
    ) -> Result<Pass> {
        let mut pass = Pass::default();
        let walks = cameras.iter().map(|footage| walk(footage, depth));
        let mut schedule = Schedule::new(walks, self.pace);
        let mut note = |item: Item| match item {
            Item::Loss(loss) => pass.losses.add(loss),
            other => watch(&other),
        };
        while let Some(cues) = schedule.next_cues(&mut note) {
            self.interrupt.check()?;
            for cue in cues {
                pass.digest = digest_with(pass.digest, &cue);
                if let Showing::New(piece, jpeg) = &cue.showing {
                    pass.frames += 1;
                    pass.largest = grid::enclosing(pass.largest, piece.size);
                    pass.damaged += u64::from(jpeg.as_ref().is_some_and(|jpeg| !jpeg.is_sound));
                }
                take(cue).at(self.dest)?;
            }
        }
        Ok(pass)
    }

    /// Sends `all` pictures to ffmpeg.
    fn feed(&self, pipe: &mut dyn Write, cameras: &[Footage], all: u64) -> Result<Pass> {
        matroska::write_header(pipe, cameras.len()).at(self.dest)?;
        // Each camera's current picture, unless that is one that ffmpeg may be unable to decode.
        let mut repeatable: Vec<Option<Vec<u8>>> = vec![None; cameras.len()];
        let mut done = 0;
        self.pass(
            cameras,
            PICTURES,
            |_| {},
            |cue| {
                let current = &mut repeatable[cue.camera];
                let Showing::New(_, Some(jpeg)) = cue.showing else {
                    return matroska::write_frame(
                        pipe,
                        cue.camera,
                        cue.at,
                        current.as_ref().unwrap_or(&BLACK),
                    );
                };
                matroska::write_frame(pipe, cue.camera, cue.at, &jpeg.bytes)?;
                *current = jpeg.is_sound.then_some(jpeg.bytes);
                done += 1;
                (self.progress)("Encoding", done, all);
                Ok(())
            },
        )
    }
}

fn digest_with(earlier: u64, cue: &Cue) -> u64 {
    let time = cue.showing.moment().map(|moment| moment.time);
    digest((earlier, cue.camera, cue.at, time))
}
