//! The tree as plain files: goes through the folders, and reads each frame and video.

use std::io::{ErrorKind, Write};
use std::iter::successors;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::destination::{Counts, Destination, Fate, Policy};
use super::sums::{SUMS, SummedFile};
use super::whole::Partial;
use super::{Interrupt, write_video};
use crate::archive::Camera;
use crate::format::{Scrutiny, Time, check_picture};
use crate::recording::Loss;
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};
use crate::video::{self, Edition, Style, Video, size_of_video};
use crate::view::{Folder, Frame, Losses, View};
use crate::viewer::Viewer;

/// Frames that are written side by side, and then listed in the sums.
const BATCH: usize = 256;

pub struct Settings<'a> {
    /// The archive as the user named it. Nothing is written inside it.
    pub archive: &'a Path,
    pub dest: &'a Path,
    /// How the videos beside the folders play, if there are any.
    pub videos: Option<Style>,
    pub viewer: Option<Viewer>,
    pub scrutiny: Scrutiny,
}

/// It is told of each frame in turn, and of its file's path if the destination now has that.
pub(super) type Witness<'a> = &'a mut dyn FnMut(&Camera, Frame, Option<&Path>);

/// The folders of frames that an export writes.
pub struct Tree<'a> {
    view: &'a View,
    folders: Vec<Folder>,
}

impl<'a> Tree<'a> {
    /// A folder that cannot be listed is added to `losses` and left out.
    pub fn select(view: &'a Arc<View>, losses: &mut Losses) -> Result<Self> {
        let mut folders = Vec::new();
        for camera in view.archive.all_cameras()? {
            for folder in view.leaves(&camera)? {
                match folder {
                    Ok(folder) => folders.push(folder),
                    Err(problem) => losses.add(&camera.name, problem),
                }
            }
        }
        Ok(Self { view, folders })
    }

    /// Whether the selected times have footage, even if the filters leave no frame of it.
    pub fn has_footage(&self) -> bool {
        !self.folders.is_empty()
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

    /// Writes the files that are missing, and adds all losses of the selection to `losses`. `reached`
    /// gets how much of [`Self::millis`] is done.
    pub fn write(
        &self,
        settings: &Settings,
        losses: &mut Losses,
        reached: impl Fn(u64),
    ) -> Result<Counts> {
        let policy = Policy::AsMuchAsPossible;
        let mut destination =
            Destination::open(settings.dest, settings.archive, SUMS, policy, losses)?;
        let interrupt = Interrupt::catch(settings.dest)?;
        self.write_into(
            &mut destination,
            Path::new(""),
            settings,
            &interrupt,
            reached,
            &mut |_, _, _| {},
        )?;
        Ok(destination.counts)
    }

    /// Like `write`, into the folder `top` of `destination`.
    pub(super) fn write_into(
        &self,
        destination: &mut Destination<'_>,
        top: &Path,
        settings: &Settings<'_>,
        interrupt: &Interrupt,
        reached: impl Fn(u64),
        witness: Witness<'_>,
    ) -> Result<()> {
        let mut writer = Writer {
            destination,
            top,
            interrupt,
            view: self.view,
            videos: settings.videos,
            scrutiny: settings.scrutiny,
        };
        let length = self.view.options.group.length();
        let mut done = 0;
        for folder in &self.folders {
            writer.folder(folder, witness, |frame| {
                let within = frame.placed_moment().local().0.rem_euclid(length);
                reached(done + within as u64);
            })?;
            done += length as u64;
        }
        if let Some(viewer) = &settings.viewer {
            super::viewer::write(viewer, destination, top, interrupt)?;
        }
        self.view.add_losses_of_export(destination.losses)
    }
}

/// Why a frame is a loss.
enum Trouble {
    NotRead(Problem),
    BadPicture(Loss),
}

struct Writer<'a, 'b> {
    destination: &'a mut Destination<'b>,
    top: &'a Path,
    interrupt: &'a Interrupt,
    view: &'a View,
    videos: Option<Style>,
    scrutiny: Scrutiny,
}

impl Writer<'_, '_> {
    fn path_of(&mut self, folder: &Folder) -> Result<PathBuf> {
        let camera = self.destination.fit(&self.top.join(&folder.camera.name))?;
        Ok(camera.join(folder.path_in_camera()))
    }

    fn folder(
        &mut self,
        folder: &Folder,
        witness: Witness<'_>,
        reached: impl Fn(&Frame),
    ) -> Result<()> {
        let mut failure = None;
        let mut batches = batches_of(folder, &mut failure).peekable();
        let is_made = batches.peek().is_some();
        let mut path = PathBuf::new();
        if let Some(first) = batches.peek() {
            path = self.path_of(folder)?;
            self.destination.make_folder(&path)?;
            Frame::prefetch(first);
        }
        while let Some(batch) = batches.next() {
            let next: &[Frame] = batches.peek().map_or(&[], Vec::as_slice);
            let outcomes = parallel::beside(
                || Frame::prefetch(next),
                || parallel::map_on_cores(&batch, |frame| self.frame(&path, frame)),
            );
            reached(&batch[batch.len() - 1]);
            let mut fates = Vec::with_capacity(batch.len());
            for (frame, (fate, trouble)) in batch.into_iter().zip(outcomes) {
                let losses = &mut *self.destination.losses;
                match trouble {
                    Some(Trouble::NotRead(problem)) => {
                        self.view.add_lost_frame(&frame, problem, losses)
                    }
                    Some(Trouble::BadPicture(loss)) => losses.add(&folder.camera.name, loss),
                    None => {}
                }
                let file = match &fate {
                    Ok(Fate::Written(file) | Fate::Present(file)) => Some(&*file.name),
                    _ => None,
                };
                witness(&folder.camera, frame, file);
                fates.push(fate);
            }
            self.destination.record(fates)?;
        }
        drop(batches);
        if let Some(problem) = failure {
            self.destination
                .losses
                .add(&folder.camera.name, folder.lost_to(problem));
        }
        if !is_made {
            return Ok(());
        }
        if let Some(style) = self.videos {
            let fate = self.video(&folder.refreshed()?, style);
            self.destination.record(vec![fate])?;
        }
        for folder in successors(Some(folder.clone()), Folder::parent) {
            let path = self.path_of(&folder)?;
            self.destination.finish_folder(&path, || folder.modified());
        }
        Ok(())
    }

    /// A picture that is damaged inside is a loss, and is written all the same.
    fn frame(&self, folder: &Path, frame: &Frame) -> (Result<Fate>, Option<Trouble>) {
        if let Err(problem) = self.interrupt.check() {
            return (Err(problem), None);
        }
        let jpeg = match self.view.file(frame) {
            Ok(jpeg) => jpeg,
            Err(error) => return (Ok(Fate::Skipped), Some(Trouble::NotRead(error.into()))),
        };
        let flaw = check_picture(&jpeg, self.scrutiny).err();
        let trouble = flaw.map(|flaw| Trouble::BadPicture(frame.bad_picture(flaw)));
        (self.place_frame(folder, frame, &jpeg), trouble)
    }

    fn place_frame(&self, folder: &Path, frame: &Frame, jpeg: &[u8]) -> Result<Fate> {
        let file = SummedFile {
            name: folder.join(frame.name(&self.view.options.zone)),
            sum: Sha256::digest(jpeg).into(),
        };
        self.destination
            .place(file, frame.time, |target| Partial::holding(target, jpeg))
    }

    fn video(&mut self, folder: &Folder, style: Style) -> Result<Fate> {
        let name = self
            .path_of(folder)?
            .with_file_name(folder.name() + video::SUFFIX);
        let video = match size_of_video(folder, style)
            .and_then(|len| Video::of_folder(folder, style, len))
        {
            Ok(video) => video,
            Err(problem) => {
                self.destination
                    .losses
                    .add(&folder.camera.name, folder.lost_to(problem));
                return Ok(Fate::Skipped);
            }
        };
        let fate = self.place_video(&video, name.clone(), folder.modified())?;
        if !matches!(fate, Fate::Refused(_)) {
            return Ok(fate);
        }
        // The same frames as an earlier version exported them are no conflict, and their sum must
        // stay. Around damage it left another amount of padding.
        let target = self.destination.path_of(&name);
        let len = match target.metadata() {
            Ok(found) => found.len().max(video::LEAST_SIZE),
            Err(_) => video.len(),
        };
        let mut tried = vec![(video.digest(), video.len())];
        for edition in Edition::ALL {
            let Ok(earlier) = Video::in_edition(folder, style, len, edition) else {
                continue;
            };
            if earlier.frames() != video.frames() || tried.contains(&(earlier.digest(), len)) {
                continue;
            }
            tried.push((earlier.digest(), len));
            let same = self.place_video(&earlier, name.clone(), folder.modified())?;
            if matches!(same, Fate::Refused(_)) {
                continue;
            }
            if edition == Edition::First {
                let cause = "kept as an earlier version wrote it, \
                             which may play wrongly where the picture size changes";
                let remedy = "to have it written anew, remove it and its line in SHA256SUMS";
                Problem::new(&target, cause, remedy).warn();
            }
            return Ok(same);
        }
        Ok(fate)
    }

    fn place_video(&self, video: &Video, name: PathBuf, modified: Time) -> Result<Fate> {
        let target = self.destination.path_of(&name);

        let mut partial = Partial::unless_taken(&target).at(&target)?;
        let sum = write_video(video, self.interrupt, |_, bytes| match &mut partial {
            Some(partial) => partial.file.write_all(bytes).at(&target),
            None => Ok(()),
        })?;
        let file = SummedFile { name, sum };
        self.destination.place(file, modified, |_| {
            partial.ok_or(ErrorKind::AlreadyExists.into())
        })
    }
}

/// A problem ends them, and is left in `failure`.
fn batches_of(folder: &Folder, failure: &mut Option<Problem>) -> impl Iterator<Item = Vec<Frame>> {
    let batches = folder
        .described(BATCH)
        .map_err(|problem| *failure = Some(problem));
    batches.into_iter().flatten().map_while(|batch| {
        let batch = batch.map_err(|problem| *failure = Some(problem)).ok()?;
        Some(batch.into_iter().map(|described| described.frame).collect())
    })
}
