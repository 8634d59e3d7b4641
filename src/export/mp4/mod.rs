//! A clip that phones and browsers play: H.264 in an `.mp4`, with the cameras side by side and a caption
//! below each. The `ffmpeg` on the path encodes it.
//!
//! What makes it hard:
//! - Frames come at any times, and ffmpeg must keep those. So it is fed a [`matroska`] stream with a track
//!   for each camera, and [`schedule`] says when each picture shows.
//! - A caption must never stand below another picture than its own. So [`captions`] are drawn on each
//!   camera's pictures before those are put side by side. If ffmpeg drops a picture, its caption goes too.
//! - ffmpeg reads all captions before the first picture, and our memory must not grow with the clip. So the
//!   frames are gone through twice: for their headers, and for their pictures.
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
use super::whole::{Partial, Scratch};
use super::{Clip, Interrupt};
use crate::format::{PictureSize, Scrutiny, check_picture};
use crate::recording::{Loss, LossKind};
use crate::support::problem::{At, Problem, Result, digest};
use crate::support::text::count;
use crate::video::Pace;
use crate::view::{Frame, Losses, View};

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
    pub view: &'a View,
    /// There is one for each camera.
    pub clips: &'a [Clip],
    pub pace: Pace,
    pub ffmpeg: &'a Ffmpeg,
}

/// How far the work has come.
pub enum Mp4Progress {
    /// One more folder's headers have been read.
    FolderRead,
    Encoded {
        done: u64,
        frames: u64,
    },
}

/// What the first pass has found.
#[derive(Default)]
struct Survey {
    frames: u64,
    largest: PictureSize,
    /// A hash of every cue. The second pass must arrive at the same, or the captions would be wrong.
    digest: u64,
}

impl Mp4<'_> {
    /// Encodes the clip beside `dest`, under a hidden name. Returns `None` if no frame is intact. The frames
    /// that it finds broken or damaged are added to `losses`.
    pub(super) fn encode(
        &self,
        dest: &Path,
        interrupt: &Interrupt,
        losses: &mut Losses,
        progress: &dyn Fn(Mp4Progress),
    ) -> Result<Option<Partial>> {
        if self.clips.len() > MAX_CAMERAS {
            let cause = format!("a clip holds at most {MAX_CAMERAS} cameras");
            return Err(Problem::new(dest, cause, "choose some with --camera"));
        }
        let mut scratch = Scratch::beside(dest).at(dest)?;
        let mut captions = Vec::new();
        for number in 0..self.clips.len() {
            let path = scratch.path(&format!("ass{number}"));
            captions.push(CaptionFile::create(path).at(dest)?);
        }
        let survey = self.survey(&mut captions, dest, interrupt, losses, progress)?;
        if survey.frames == 0 {
            return Ok(None);
        }
        let grid = Grid::new(self.clips.len(), survey.largest);
        let mut caption_paths = Vec::new();
        for (file, clip) in captions.into_iter().zip(self.clips) {
            caption_paths.push(file.finish(&clip.camera.name, grid).at(dest)?);
        }

        let output = scratch.path("mp4");
        let mut damaged_sent = 0;
        let feed = |pipe: &mut dyn Write| {
            damaged_sent = self.feed(pipe, &survey, dest, losses, progress)?;
            Ok(())
        };
        let filters = grid.filters(&caption_paths);
        let undecoded = self.ffmpeg.run(&filters, &output, dest, interrupt, feed)?;
        if undecoded > damaged_sent {
            let pictures = count(undecoded - damaged_sent, "picture");
            let cause = format!("ffmpeg could not decode {pictures}, which the clip lacks");
            let problem = Problem::new(dest, cause, "an export to a folder has them as they are");
            losses.add(Path::new(""), Loss::new(LossKind::NotWritten, problem));
        }
        Ok(Some(Partial::adopt(&output).at(dest)?))
    }

    /// Reads every frame's header, and writes the captions.
    fn survey(
        &self,
        captions: &mut [CaptionFile],
        dest: &Path,
        interrupt: &Interrupt,
        losses: &mut Losses,
        progress: &dyn Fn(Mp4Progress),
    ) -> Result<Survey> {
        let mut survey = Survey::default();
        let mut note_folder = |skipped: Vec<(Frame, Problem)>| {
            for (frame, problem) in skipped {
                self.view.add_lost_frame(&frame, problem, losses);
            }
            progress(Mp4Progress::FolderRead);
        };
        let mut schedule = Schedule::new(self.clips, self.pace, Some(&mut note_folder));
        while let Some(cues) = schedule.next_cues()? {
            interrupt.check()?;
            for cue in cues {
                survey.digest = digest_with(survey.digest, &cue);
                captions[cue.camera].add(&cue).at(dest)?;
                if let Showing::New(piece) = cue.showing {
                    survey.frames += 1;
                    survey.largest = grid::enclosing(survey.largest, piece.size);
                }
            }
        }
        Ok(survey)
    }

    /// Sends every picture to ffmpeg, and returns how many of them were damaged.
    fn feed(
        &self,
        pipe: &mut dyn Write,
        survey: &Survey,
        dest: &Path,
        losses: &mut Losses,
        progress: &dyn Fn(Mp4Progress),
    ) -> Result<u64> {
        let failed = |error: io::Error| Problem::io(dest, &error);
        matroska::write_header(pipe, self.clips.len()).map_err(failed)?;
        // Each camera's current picture, unless that is one that ffmpeg may be unable to decode.
        let mut repeatable: Vec<Option<Vec<u8>>> = vec![None; self.clips.len()];
        let (mut done, mut damaged, mut digest) = (0, 0, 0);
        let mut schedule = Schedule::new(self.clips, self.pace, None);
        while let Some(cues) = schedule.next_cues()? {
            for cue in cues {
                digest = digest_with(digest, &cue);
                let mut flawed = None;
                if let Showing::New(piece) = &cue.showing {
                    repeatable[cue.camera] = None;
                    match self.picture(&piece.frame, &self.clips[cue.camera], losses) {
                        Picture::Sound(jpeg) => repeatable[cue.camera] = Some(jpeg),
                        Picture::Flawed(jpeg) => flawed = Some(jpeg),
                        Picture::Unreadable => {}
                    }
                    done += 1;
                    damaged += u64::from(flawed.is_some());
                }
                let jpeg = flawed.as_ref().or(repeatable[cue.camera].as_ref());
                matroska::write_frame(pipe, cue.camera, cue.at, jpeg.unwrap_or(&BLACK))
                    .map_err(failed)?;
            }
            let frames = survey.frames;
            progress(Mp4Progress::Encoded { done, frames });
        }
        if digest != survey.digest {
            let cause = "not written, because the archive changed meanwhile";
            return Err(Problem::new(dest, cause, "run the command again"));
        }
        Ok(damaged)
    }

    fn picture(&self, frame: &Frame, clip: &Clip, losses: &mut Losses) -> Picture {
        let jpeg = match frame.jpeg() {
            Ok(jpeg) => jpeg,
            Err(error) => {
                self.view.add_lost_frame(frame, error.into(), losses);
                return Picture::Unreadable;
            }
        };
        let Err(flaw) = check_picture(&jpeg, Scrutiny::Search) else {
            return Picture::Sound(jpeg);
        };
        losses.add(&clip.camera.name, frame.bad_picture(flaw));
        Picture::Flawed(jpeg)
    }
}

enum Picture {
    Sound(Vec<u8>),
    Flawed(Vec<u8>),
    Unreadable,
}

fn digest_with(earlier: u64, cue: &Cue) -> u64 {
    let time = cue.showing.moment().map(|moment| moment.time);
    digest((earlier, cue.camera, cue.at, time))
}
