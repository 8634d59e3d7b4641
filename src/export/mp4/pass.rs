//! A pass over all cameras' pictures, in the order in which they show.

use std::io::{self, Write};
use std::sync::LazyLock;

use super::captions::CaptionFile;
use super::clock::Tempo;
use super::schedule::{CameraFeed, Cue, Schedule, Showing};
use super::shapes::Shapes;
use super::{Mp4, matroska};
use crate::export::Handover;
use crate::export::clip::{hour_counter, walk};
use crate::export::reruns::Reruns;
use crate::format::{Scrutiny, Time};
use crate::recording::LossKind;
use crate::support::problem::{At, Result, digest};
use crate::view::{Depth, Footage, Item, Losses};

/// It stands for a camera that has no picture to show.
static BLACK: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut jpeg = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 50);
    _ = encoder.encode(&[0; 3 * 16 * 16], 16, 16, jpeg_encoder::ColorType::Rgb);
    jpeg
});

pub struct Pictures<'a> {
    pub mp4: &'a Mp4<'a>,
    pub cameras: &'a [Footage],
}

/// What the first pass has found.
#[derive(Default)]
pub struct Pass {
    /// The time of the first frame, if there is one.
    pub start: Option<Time>,
    /// They are in the order of the cameras.
    pub shapes: Vec<Shapes>,
    pub tempo: Tempo,
    /// How many pictures go to ffmpeg, with those that are repeated and without the black ones.
    pub sent: u64,
    /// A hash of every cue. Each later pass must arrive at the same, or the captions would be wrong.
    pub digest: u64,
    pub losses: Losses,
    pub handover: Handover,
}

impl Pass {
    fn pictures(&self) -> u64 {
        self.shapes.iter().map(|one| one.sound + one.damaged).sum()
    }
}

impl Pictures<'_> {
    /// The first pass, which writes each camera's `captions`.
    pub fn survey(&self, captions: &mut [CaptionFile]) -> Result<Pass> {
        let mut pass = Pass {
            shapes: vec![Shapes::default(); self.cameras.len()],
            ..Pass::default()
        };
        let mut reruns = vec![Reruns::default(); self.cameras.len()];
        let mut count_hours = hour_counter(self.cameras, self.mp4.progress);
        let note = |item: Item| match item {
            Item::Loss(loss) => pass.losses.add(loss),
            other => count_hours(&other),
        };
        pass.digest = self.go_through(Scrutiny::Decode, note, |cue| {
            pass.tempo.add(cue.at);
            pass.sent += u64::from(!matches!(cue.showing, Showing::Black));
            if let Showing::New(frame, jpeg) = &cue.showing {
                pass.start.get_or_insert(frame.placed);
                pass.shapes[cue.camera].add(jpeg);
                reruns[cue.camera].add(frame);
                pass.handover
                    .add(&self.cameras[cue.camera].camera.name, frame);
            }
            captions[cue.camera].add(&cue)
        })?;
        for (reruns, footage) in reruns.iter().zip(self.cameras) {
            reruns.warn(&footage.camera.name);
        }
        Ok(pass)
    }

    /// Sends the pictures to ffmpeg, and returns whether they are those of the `first` pass. The progress is
    /// called `verb`.
    pub fn feed(&self, pipe: &mut dyn Write, verb: &'static str, first: &Pass) -> Result<bool> {
        // Pictures that were all sound need not be decoded again.
        let scrutiny = match first.losses.has(|kind| kind == LossKind::BadPicture) {
            true => Scrutiny::Decode,
            false => Scrutiny::Search,
        };
        matroska::write_header(pipe, self.cameras.len()).at(self.mp4.dest)?;
        let mut current: Vec<Vec<u8>> = vec![Vec::new(); self.cameras.len()];
        let (mut done, all) = (0, first.pictures());
        let send = |cue: Cue| {
            let current = &mut current[cue.camera];
            let jpeg: &[u8] = match cue.showing {
                Showing::Black => &BLACK,
                Showing::Again => current,
                Showing::New(_, jpeg) => {
                    done += 1;
                    (self.mp4.progress)(verb, done, all);
                    *current = jpeg.bytes;
                    current
                }
            };
            matroska::write_frame(pipe, cue.camera, cue.at, jpeg)
        };
        Ok(self.go_through(scrutiny, |_| {}, send)? == first.digest)
    }

    /// Walks all cameras in step, gives each cue to `take`, and returns their hash. `note` gets the items that
    /// are no pictures.
    fn go_through(
        &self,
        scrutiny: Scrutiny,
        mut note: impl FnMut(Item),
        mut take: impl FnMut(Cue) -> io::Result<()>,
    ) -> Result<u64> {
        let Mp4 {
            order,
            interrupt,
            dest,
            ..
        } = self.mp4;
        let feed = |footage: &Footage| {
            let is_masked = order.edits(&footage.camera.name).is_masked();
            CameraFeed::new(walk(footage, Depth::Pictures(scrutiny)), is_masked)
        };
        let mut schedule = Schedule::new(self.cameras.iter().map(feed).collect(), order.pace);
        let mut hash = 0;
        while let Some(cues) = schedule.next_cues(&mut note) {
            interrupt.check()?;
            for cue in cues {
                let time = cue.moment.map(|moment| moment.time);
                hash = digest((hash, cue.camera, cue.at, time, cue.remark));
                take(cue).at(dest)?;
            }
        }
        Ok(hash)
    }
}
