//! A frame as a video needs it: intact and measured.

use crate::format::{PictureSize, PictureStart};
use crate::recording::{self, FrameInfo, Loss};
use crate::support::problem::Problem;
use crate::view::{Frame, Item};

pub struct Piece {
    pub frame: Frame,
    /// The length of its JPEG.
    pub len: u32,
    pub size: Option<PictureSize>,
}

impl Piece {
    /// Takes what a walk has read of a frame. A loss of the walk is an error, and so is a frame that cannot be measured.
    pub fn of(item: Item) -> Result<Option<Self>, Box<Loss>> {
        let ((len, size), frame) = match item {
            Item::Picture(frame, jpeg) => (
                (jpeg.bytes.len() as u32, PictureStart::of(&jpeg.bytes).size),
                frame,
            ),
            Item::Frame(frame, info) => (
                measure(&frame, info).map_err(|error| frame.lost(Problem::from(error)))?,
                frame,
            ),
            Item::Loss(loss) => return Err(loss.into()),
            Item::Folder(_) | Item::Skipped(_) | Item::FolderDone(_) => return Ok(None),
        };
        Ok(Some(Self { frame, len, size }))
    }
}

/// The record is read only where `info` leaves open whether it is intact, or how large its picture is.
fn measure(
    frame: &Frame,
    info: Option<FrameInfo>,
) -> recording::Result<(u32, Option<PictureSize>)> {
    if let Some(info) = info.filter(|info| info.dimensions.is_some()) {
        return Ok((info.jpeg_len, info.dimensions));
    }
    let reader = frame.recording.reader()?;
    let picture = reader.picture(frame.entry)?;
    Ok((picture.jpeg_len(), reader.picture_start(&picture)?.size))
}
