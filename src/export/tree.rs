//! The tree as plain files: goes through the folders, and reads each frame and video.

use std::io::{ErrorKind, Write};
use std::iter::successors;
use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::destination::{Counts, Destination, Fate};
use super::sums::SummedFile;
use super::whole::Partial;
use super::{Interrupt, report_losses, write_video};
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};
use crate::video::{self, Pace, SizeOrder, Video, size_of_video};
use crate::view::{Folder, Frame, Frames, View, Zone};

/// Frames that are written side by side, and then listed in the sums.
const BATCH: usize = 256;

pub struct Settings<'a> {
    /// The archive as the user named it. Nothing is written inside it.
    pub archive: &'a Path,
    pub dest: &'a Path,
    /// How the videos beside the folders play, if there are any.
    pub videos: Option<Pace>,
}

/// The folders of frames that an export writes.
pub struct Tree<'a> {
    view: &'a View,
    folders: Vec<Folder>,
}

impl<'a> Tree<'a> {
    /// A folder that cannot be listed is reported and left out.
    pub fn select(view: &'a Arc<View>) -> Result<Self> {
        let mut folders = Vec::new();
        for camera in view.archive.all_cameras()? {
            for folder in view.leaves(&camera)? {
                match folder {
                    Ok(folder) => folders.push(folder),
                    Err(problem) => problem.skip(),
                }
            }
        }
        Ok(Self { view, folders })
    }

    /// Whether it is certain that there is no frame.
    pub fn is_empty(&self) -> bool {
        let is_empty = |folder: &Folder| matches!(folder.is_empty(), Ok(true));
        self.folders.iter().all(is_empty)
    }

    /// The time that its folders cover. Progress goes by this, as it needs no index to be read.
    pub fn millis(&self) -> u64 {
        self.folders.len() as u64 * self.view.options.group.length() as u64
    }

    /// Writes the files that are missing. `reached` gets how much of [`Self::millis`] is done.
    pub fn write(&self, settings: &Settings, reached: impl Fn(u64)) -> Result<Counts> {
        let mut writer = Writer {
            destination: Destination::open(settings.dest, settings.archive)?,
            interrupt: Interrupt::catch(settings.dest)?,
            zone: &self.view.options.zone,
            videos: settings.videos,
        };
        let length = self.view.options.group.length();
        let mut done = 0;
        for folder in &self.folders {
            writer.folder(folder, |frame| {
                let within = frame.home_moment().local().0.rem_euclid(length);
                reached(done + within as u64);
            })?;
            done += length as u64;
        }
        Ok(writer.destination.counts)
    }
}

struct Writer<'a> {
    destination: Destination<'a>,
    interrupt: Interrupt,
    zone: &'a Zone,
    videos: Option<Pace>,
}

impl Writer<'_> {
    fn folder(&mut self, folder: &Folder, reached: impl Fn(&Frame)) -> Result<()> {
        let path = folder.path();
        let mut frames = match frames_of(folder) {
            Ok(frames) => frames,
            Err(problem) => {
                problem.skip();
                return Ok(());
            }
        };
        let mut batch = next_batch(&mut frames);
        if batch.is_empty() {
            return Ok(());
        }
        self.destination.make_folder(&path)?;
        while let Some(last) = batch.last() {
            Frame::will_need(&batch, |frame| frame.size_bound().into());
            let fates = parallel::map_on_cores(&batch, |frame| self.frame(&path, frame));
            self.destination.record(fates)?;
            reached(last);
            batch = next_batch(&mut frames);
        }
        if let Some(pace) = self.videos {
            let fate = self.video(&folder.refreshed()?, pace);
            self.destination.record(vec![fate])?;
        }
        for folder in successors(Some(folder.clone()), Folder::parent) {
            self.destination
                .finish_folder(&folder.path(), || folder.modified());
        }
        Ok(())
    }

    fn frame(&self, folder: &Path, frame: &Frame) -> Result<Fate> {
        self.interrupt.check()?;
        let jpeg = match frame.jpeg() {
            Ok(jpeg) => jpeg,
            Err(problem) => return Ok(Fate::Skipped(problem)),
        };
        let file = SummedFile {
            name: folder.join(frame.name(self.zone)),
            sum: Sha256::digest(&jpeg).into(),
        };
        self.destination.place(file, frame.entry.time, |target| {
            let mut partial = Partial::beside(target)?;
            partial.file.write_all(&jpeg)?;
            Ok(partial)
        })
    }

    fn video(&self, folder: &Folder, pace: Pace) -> Result<Fate> {
        let fate = self.place_video(folder, pace, SizeOrder::default())?;
        if !matches!(fate, Fate::Refused(_)) {
            return Ok(fate);
        }
        // The same frames as an earlier version exported them are no conflict, and their sum must
        // stay.
        let earlier = self.place_video(folder, pace, SizeOrder::AsTheyAppear)?;
        let (Fate::Present(file) | Fate::Written(file)) = &earlier else {
            return Ok(fate);
        };
        let cause = "kept as an earlier version wrote it, \
                     which may play wrongly where the picture size changes";
        let remedy = "to have it written anew, remove it and its line in SHA256SUMS";
        Problem::new(&self.destination.path_of(&file.name), cause, remedy).warn();
        Ok(earlier)
    }

    fn place_video(&self, folder: &Folder, pace: Pace, order: SizeOrder) -> Result<Fate> {
        let video = match video_of(folder, pace, order) {
            Ok(video) => video,
            Err(problem) => return Ok(Fate::Skipped(problem)),
        };
        let name = folder.path().with_file_name(folder.name() + video::SUFFIX);
        let target = self.destination.path_of(&name);

        // Where the name is taken, the video is read only for its sum.
        let mut partial = None;
        if target.symlink_metadata().is_err() {
            partial = Some(Partial::beside(&target).at(&target)?);
        }
        let sum = write_video(&video, &self.interrupt, |bytes| match &mut partial {
            Some(partial) => partial.file.write_all(bytes).at(&target),
            None => Ok(()),
        })?;
        let file = SummedFile { name, sum };
        self.destination.place(file, folder.modified(), |_| {
            partial.ok_or(ErrorKind::AlreadyExists.into())
        })
    }
}

fn frames_of(folder: &Folder) -> Result<Frames> {
    report_losses(folder)?;
    folder.frames(None)
}

/// Empty at the end of the folder, and after a problem, which is reported.
fn next_batch(frames: &mut Frames) -> Vec<Frame> {
    match frames.next_inspected(BATCH) {
        Ok(batch) => batch.into_iter().map(|(frame, _)| frame).collect(),
        Err(problem) => {
            problem.skip();
            Vec::new()
        }
    }
}

fn video_of(folder: &Folder, pace: Pace, order: SizeOrder) -> Result<Video> {
    let len = size_of_video(folder)?;
    Video::with_size_order(folder, pace, len, order)
}
