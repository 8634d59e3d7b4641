//! The selected frames of one camera as one video.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::whole::{Partial, remove_leftovers};
use super::{Interrupt, Sum, write_video};
use crate::archive::Camera;
use crate::format::{Scrutiny, check_picture};
use crate::recording::Loss;
use crate::support::problem::{At, Result};
use crate::video::{Builder, Style, Video};
use crate::view::{Folder, View};

/// The cameras of which `view` selects a frame.
pub fn cameras_with_frames(view: &Arc<View>) -> Result<Vec<Arc<Camera>>> {
    let mut selected = Vec::new();
    for camera in view.archive.all_cameras()? {
        for folder in view.leaves(&camera)? {
            if !folder?.is_empty()? {
                selected.push(camera);
                break;
            }
        }
    }
    Ok(selected)
}

/// The folders that a clip is made of.
pub struct Clip {
    camera: Arc<Camera>,
    folders: Vec<Folder>,
}

impl Clip {
    pub fn select(view: &Arc<View>, camera: &Arc<Camera>) -> Result<Self> {
        let folders = view.leaves(camera)?.collect::<Result<_>>()?;
        Ok(Self {
            camera: Arc::clone(camera),
            folders,
        })
    }

    pub fn folder_count(&self) -> u64 {
        self.folders.len() as u64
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
pub fn write_clip(
    video: &Video,
    dest: &Path,
    advance: impl Fn(u64),
    mut note_loss: impl FnMut(Loss),
) -> Result<Sum> {
    let interrupt = Interrupt::catch(dest)?;
    let folder = folder_of(dest);
    fs::create_dir_all(folder).at(folder)?;
    remove_leftovers(folder);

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
    partial.file.sync_all().at(dest)?;
    partial.publish(dest).at(dest)?;
    Ok(sum)
}

fn folder_of(file: &Path) -> &Path {
    match file.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}
