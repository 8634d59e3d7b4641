//! The tree as plain files: each frame of the walk, and the video beside each folder.

use std::io::{ErrorKind, Write};
use std::iter::successors;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::destination::{Counts, Destination, Fate, Policy};
use super::sums::{SUMS, SummedFile};
use super::video::{PICTURES, until_walks_agree, write_video};
use super::whole::Partial;
use super::{Handover, Progress, naming};
use crate::archive::Camera;
use crate::format::Scrutiny;
use crate::recording::Loss;
use crate::support::problem::{At, Problem, Result};
use crate::video::{self, Builder, Edition, OnLoss, Style, Video, size_of_video};
use crate::view::{Depth, Folder, Frame, Item, Jpeg, Losses, View};
use crate::viewer::Viewer;

pub struct TreeSettings<'a> {
    pub view: &'a Arc<View>,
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

/// Writes the files that are missing, and adds all losses of the selection to `losses`.
pub fn write_tree(
    settings: &TreeSettings,
    losses: &mut Losses,
    progress: Progress<'_>,
) -> Result<(Counts, Handover)> {
    let policy = Policy::AsMuchAsPossible;
    let destination =
        &mut Destination::open(settings.dest, settings.archive, SUMS, policy, losses)?;

    naming::check(settings.view, settings.dest, &destination.sums.examples)?;
    let mut writer = TreeWriter {
        settings,
        destination,
        top: Path::new(""),
    };
    writer.write(progress, &mut |_, _, _| {})?;
    Ok((
        destination.counts,
        std::mem::take(&mut destination.handover),
    ))
}

/// Writes the tree into the folder `top` of `destination`.
pub(super) struct TreeWriter<'a, 'b> {
    pub settings: &'a TreeSettings<'a>,
    pub destination: &'a mut Destination<'b>,
    pub top: &'a Path,
}

impl TreeWriter<'_, '_> {
    pub fn write(&mut self, progress: Progress<'_>, witness: Witness<'_>) -> Result<()> {
        let view = self.settings.view;
        // Progress goes by the time that the folders cover, as that needs no index to be read.
        let (cameras, level) = (view.all_footage()?, view.options.group.level());
        let folders = cameras.iter().flat_map(|footage| footage.leaves(level));
        let (mut done, all) = (0, folders.count() as u64 * level.length() as u64);
        for footage in cameras {
            let mut walk = footage.walk(Depth::Pictures(self.settings.scrutiny));
            let (mut path, mut has_frames) = (PathBuf::new(), false);
            while let Some(items) =
                walk.step_with(|frame, jpeg| self.place_frame(&path, frame, jpeg))
            {
                let mut fates = Vec::new();
                for item in items {
                    let (frame, fate) = match item {
                        Item::Picture(frame, fate) => (frame, fate),
                        Item::Frame(frame, _) | Item::Skipped(frame) => (frame, Ok(Fate::Skipped)),
                        Item::Loss(loss) => {
                            self.destination.losses.add(loss);
                            continue;
                        }
                        Item::Folder(folder) => {
                            (path, has_frames) = (self.path_of(&folder)?, true);
                            self.destination.make_folder(&path)?;
                            continue;
                        }
                        Item::FolderDone(folder) => {
                            if std::mem::take(&mut has_frames) && !view.is_flat() {
                                self.finish_folder(folder)?;
                            }
                            done += level.length() as u64;
                            continue;
                        }
                    };
                    let into_folder = frame.placed_moment().local().0.rem_euclid(level.length());
                    progress("Exporting", done + into_folder as u64, all);
                    let file = fate.as_ref().ok().and_then(Fate::name);
                    if file.is_some() {
                        self.destination.handover.add(&footage.camera.name, &frame);
                    }
                    witness(&footage.camera, frame, file);
                    fates.push(fate);
                }
                self.destination.record(fates)?;
                self.destination.interrupt.check()?;
            }
        }
        match &self.settings.viewer {
            Some(viewer) => super::viewer::write(viewer, self.destination, self.top),
            None => Ok(()),
        }
    }

    fn path_of(&mut self, folder: &Folder) -> Result<PathBuf> {
        let camera = self.destination.fit(&self.top.join(&folder.camera.name))?;
        Ok(camera.join(folder.path_in_camera()))
    }

    fn place_frame(&self, folder: &Path, frame: &Frame, jpeg: Jpeg) -> Result<Fate> {
        self.destination.interrupt.check()?;
        let view = self.settings.view;
        let bytes = view.file(frame, jpeg.bytes);
        let name = folder.join(frame.name(&view.options.zone));
        self.destination.place_bytes(name, frame.time, &bytes)
    }

    fn finish_folder(&mut self, folder: Folder) -> Result<()> {
        if let Some(style) = self.settings.videos {
            let name = self
                .path_of(&folder)?
                .with_file_name(folder.name() + video::SUFFIX);
            let target = self.destination.path_of(&name);
            let fate = until_walks_agree(&target, |depth| {
                self.video(&folder.refreshed()?, &name, style, depth)
            });
            self.destination.record(vec![fate])?;
        }
        for folder in successors(Some(folder), Folder::parent) {
            let path = self.path_of(&folder)?;
            self.destination.finish_folder(&path, || folder.modified());
        }
        Ok(())
    }

    /// One attempt at the folder's video. See [`until_walks_agree`].
    fn video(
        &mut self,
        folder: &Folder,
        name: &Path,
        style: Style,
        depth: Depth,
    ) -> Result<Option<Fate>> {
        // A file in an export is never replaced, so a video is written only once all its frames can be read. One that is
        // listed already is compared as it is.
        let on_loss: OnLoss = match self.destination.sums.has(name) {
            true => |_| Ok(()),
            false => Loss::refuse_if_incomplete,
        };
        let walk = folder.walk(depth).in_playing_order();
        let frames = Builder::new(&folder.camera.name, style, walk, on_loss);
        let (len, frames) =
            match frames.and_then(|frames| Ok((size_of_video(folder, style, on_loss)?, frames))) {
                Ok(found) => found,
                Err(problem) => return Ok(Some(self.skip_video(folder, name, problem))),
            };
        let video = frames.video(Some(len), Edition::Current);
        let fate = self.place_video(&video, folder, name)?;
        if !matches!(fate, Some(Fate::Refused(_))) {
            return Ok(fate);
        }
        // The same frames as an earlier version exported them are no conflict, and their sum must
        // stay. Around damage it left another amount of padding.
        let target = self.destination.path_of(name);
        let len = target
            .metadata()
            .map_or(len, |found| found.len().max(video::LEAST_SIZE));
        let mut tried = vec![(video.digest(), video.len())];
        for edition in Edition::ALL {
            let earlier = frames.video(Some(len), edition);
            if earlier.frames() != video.frames() || tried.contains(&(earlier.digest(), len)) {
                continue;
            }
            tried.push((earlier.digest(), len));
            let same = self.place_video(&earlier, folder, name)?;
            if matches!(same, Some(Fate::Refused(_))) {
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

    fn skip_video(&mut self, folder: &Folder, name: &Path, problem: Problem) -> Fate {
        let cause = "not written, because it would lack frames";
        let remedy = "export again once they can be read, or export a clip, which takes the rest";
        Problem::new(&self.destination.path_of(name), cause, remedy).warn();
        // The walk for the frames' own files has mostly reported that file, with better times.
        if self
            .destination
            .losses
            .of_file(&folder.camera.name, &problem.file)
            .next()
            .is_none()
        {
            let loss = Loss {
                times: Some(folder.extent()),
                ..problem.into()
            };
            self.destination
                .losses
                .add(loss.of_camera(&folder.camera.name));
        }
        Fate::Skipped
    }

    fn place_video(&mut self, video: &Video, folder: &Folder, name: &Path) -> Result<Option<Fate>> {
        let target = self.destination.path_of(name);
        let mut partial = Partial::unless_taken(&target).at(&target)?;
        let walk = folder.walk(PICTURES).in_playing_order();
        let written = write_video(
            video,
            walk,
            |_| {},
            &self.destination.interrupt,
            |bytes| match &mut partial {
                Some(partial) => partial.file.write_all(bytes).at(&target),
                None => Ok(()),
            },
        )?;
        // The walk for the frames' own files has reported the losses.
        let Some((sum, _)) = written else {
            return Ok(None);
        };
        let name = name.to_owned();
        let write = |_: &Path| partial.ok_or(ErrorKind::AlreadyExists.into());
        self.destination
            .place(SummedFile { name, sum }, folder.modified(), write)
            .map(Some)
    }
}
