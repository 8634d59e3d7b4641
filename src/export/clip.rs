//! The selected frames as one file: a `.mov` of one camera, or an `.mp4` of several.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::mp4::{Encoded, Ffmpeg, Mp4, Mp4Order};
use super::reruns::Reruns;
use super::video::{PICTURES, until_walks_agree, write_video};
use super::whole::{Partial, folder_of, remove_leftovers, set_time};
use super::{Handover, Interrupt, Progress, Sum};
use crate::support::problem::{At, Result};
use crate::video::{Builder, Edition, Style};
use crate::view::{Depth, Footage, Frame, Item, Level, Losses, View, Walk};

#[derive(Default)]
pub struct Clip {
    /// The cameras of which a frame is selected.
    pub cameras: Vec<Footage>,
    /// The losses of the other cameras, and once the clip is written those of all.
    pub losses: Losses,
    /// What the clip shows, once it is written.
    pub handover: Handover,
}

impl Clip {
    pub fn select(view: &Arc<View>) -> Result<Self> {
        let mut clip = Self::default();
        for footage in view.all_footage()? {
            match footage.losses_if_empty() {
                Some(losses) => clip.losses.extend(losses),
                None => clip.cameras.push(footage),
            }
        }
        Ok(clip)
    }

    /// Writes the first camera to the new file `dest`, and returns its sum. There is none if no frame is intact.
    pub fn write_mov(
        &mut self,
        dest: &Path,
        style: Style,
        progress: Progress<'_>,
    ) -> Result<Option<Sum>> {
        let Some(footage) = self.cameras.first() else {
            return Ok(None);
        };
        let interrupt = begin(dest)?;
        let (partial, (sum, losses)) = until_walks_agree(dest, |depth| {
            let mut reruns = Reruns::default();
            let first_walk = walk(footage, depth)
                .take_while(|_| interrupt.check().is_ok())
                .inspect(hour_counter(&self.cameras, progress))
                .inspect(|item| {
                    if let Item::Frame(frame, _) | Item::Picture(frame, _) = item {
                        reruns.add(frame);
                    }
                });
            // The second walk finds the same losses, and they are reported from there.
            let video = Builder::new(&footage.camera.name, style, first_walk, |_| Ok(()))?
                .video(None, Edition::Current);
            reruns.warn(&footage.camera.name);
            let mut partial = Partial::beside(dest).at(dest)?;
            let (mut done, all) = (0, video.len());
            self.handover = Handover::default();
            let count = |frame: &Frame| self.handover.add(&footage.camera.name, frame);
            let written = write_video(
                &video,
                walk(footage, PICTURES),
                count,
                &interrupt,
                |bytes| {
                    done += bytes.len() as u64;
                    progress("Writing", done, all);
                    partial.file.write_all(bytes).at(dest)
                },
            )?;
            Ok(written.map(|written| ((video.frames() > 0).then_some(partial), written)))
        })?;
        self.losses.extend(losses.items().cloned());
        partial
            .map(|partial| finish(partial, dest, sum))
            .transpose()
    }

    /// The same for an `.mp4` of all cameras.
    pub fn write_mp4(
        &mut self,
        dest: &Path,
        order: &Mp4Order,
        ffmpeg: &Ffmpeg,
        progress: Progress<'_>,
    ) -> Result<Option<Sum>> {
        let interrupt = &begin(dest)?;
        let mp4 = Mp4 {
            dest,
            order,
            ffmpeg,
            interrupt,
            progress,
        };
        let Some(Encoded {
            partial,
            start,
            handover,
        }) = mp4.encode(self)?
        else {
            return Ok(None);
        };
        self.handover = handover;
        let sum = partial.sum().at(dest)?;
        // Where a disk keeps no times, the clip still has its own.
        _ = set_time(&partial.file, start.into());
        finish(partial, dest, sum).map(Some)
    }
}

/// One camera's frames in the order in which they play. Folders go by the wall clock, which under recorded
/// zones may go back, so they are sorted here.
pub(super) fn walk(footage: &Footage, depth: Depth) -> Walk {
    let mut hours = Vec::from_iter(footage.leaves(Level::Hour));
    hours.sort_by_cached_key(|hour| hour.period.surroundings().start);
    Walk::new(footage.clone(), hours.into_iter(), depth).in_playing_order()
}

/// Returns a function that is shown the items of the cameras' first walks, and tells `progress` how far they are.
pub(super) fn hour_counter<'a>(
    cameras: &[Footage],
    progress: Progress<'a>,
) -> impl FnMut(&Item) + 'a {
    let hours = cameras.iter().flat_map(|one| one.leaves(Level::Hour));
    let (mut done, all) = (0, hours.count() as u64);
    move |item: &Item| {
        if let Item::FolderDone(_) = item {
            done += 1;
            progress("Reading", done, all);
        }
    }
}

fn begin(dest: &Path) -> Result<Interrupt> {
    let interrupt = Interrupt::catch(dest)?;
    let folder = folder_of(dest);
    fs::create_dir_all(folder).at(folder)?;
    remove_leftovers(folder);
    Ok(interrupt)
}

fn finish(partial: Partial, dest: &Path, sum: Sum) -> Result<Sum> {
    partial.file.sync_all().at(dest)?;
    partial.publish(dest).at(dest)?;
    Ok(sum)
}
