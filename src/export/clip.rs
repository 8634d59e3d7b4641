//! The selected frames as one file: a `.mov` of one camera, or an `.mp4` of several.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::mp4::{Mp4, Mp4Progress};
use super::whole::{Partial, folder_of, remove_leftovers};
use super::{Interrupt, Sum, write_video};
use crate::archive::Camera;
use crate::format::{Scrutiny, check_picture};
use crate::recording::Loss;
use crate::support::problem::{At, Result};
use crate::video::{Builder, Style, Video};
use crate::view::{Folder, Losses, View};

/// One camera's folders that a clip is made of.
pub struct Clip {
    pub camera: Arc<Camera>,
    pub folders: Vec<Folder>,
}

impl Clip {
    /// There is one for each camera of which `view` selects a frame.
    pub fn select(view: &Arc<View>) -> Result<Vec<Self>> {
        let mut clips = Vec::new();
        for camera in view.archive.all_cameras()? {
            let folders: Vec<Folder> = view.leaves(&camera)?.collect::<Result<_>>()?;
            let mut emptiness = folders.iter().map(Folder::is_empty);
            if emptiness
                .find(|is_empty| *is_empty != Ok(true))
                .transpose()?
                .is_some()
            {
                clips.push(Self { camera, folders });
            }
        }
        Ok(clips)
    }

    /// Reads the header of every frame. Broken frames are left out.
    pub fn video(&self, style: Style, folder_done: impl Fn()) -> Result<Video> {
        let mut builder = Builder::new(&self.camera.name, style);
        for folder in &self.folders {
            builder.add(folder)?;
            folder_done();
        }
        Ok(builder.finish(None))
    }
}

/// Writes `video` to the new file `dest`, and returns its sum. `advance` counts its bytes, and
/// `note_loss` is told of each picture that is damaged inside.
pub fn write_mov(
    video: &Video,
    dest: &Path,
    advance: impl Fn(u64),
    mut note_loss: impl FnMut(Loss),
) -> Result<Sum> {
    let interrupt = begin(dest)?;
    let mut partial = Partial::beside(dest).at(dest)?;
    let sum = write_video(video, &interrupt, |offset, bytes| {
        advance(bytes.len() as u64);
        for (slice, jpeg) in video.frames_in(offset..offset + bytes.len() as u64) {
            if let Err(flaw) = check_picture(&bytes[jpeg], Scrutiny::Search) {
                let (file, offset) = (slice.recording.path(), slice.entry.offset);
                note_loss(Loss::of_picture(&file, offset, slice.placed, flaw));
            }
        }
        partial.file.write_all(bytes).at(dest)
    })?;
    finish(partial, dest)?;
    Ok(sum)
}

/// Writes the new file `dest`, and returns its sum. There is none if every frame is among the `losses`.
pub fn write_mp4(
    mp4: &Mp4<'_>,
    dest: &Path,
    losses: &mut Losses,
    progress: &dyn Fn(Mp4Progress),
) -> Result<Option<Sum>> {
    let interrupt = begin(dest)?;
    let Some(partial) = mp4.encode(dest, &interrupt, losses, progress)? else {
        return Ok(None);
    };
    let sum = partial.sum().at(dest)?;
    finish(partial, dest)?;
    Ok(Some(sum))
}

fn begin(dest: &Path) -> Result<Interrupt> {
    let interrupt = Interrupt::catch(dest)?;
    let folder = folder_of(dest);
    fs::create_dir_all(folder).at(folder)?;
    remove_leftovers(folder);
    Ok(interrupt)
}

fn finish(partial: Partial, dest: &Path) -> Result<()> {
    partial.file.sync_all().at(dest)?;
    partial.publish(dest).at(dest)
}
