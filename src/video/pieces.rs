//! A frame as a video needs it: intact and measured.

use crate::format::{PictureSize, PictureStart};
use crate::recording::{self, FrameInfo};
use crate::support::problem::Problem;
use crate::view::{Frame, Item};

pub struct Piece {
    pub frame: Frame,
    /// The length of its JPEG.
    pub len: u32,
    pub size: Option<PictureSize>,
}

impl Piece {
    /// Takes what a walk has read of a frame. Other items give `None`, and so does a frame that proves broken.
    pub fn of(item: &Item) -> Option<Self> {
        let (frame, (len, size)) = match item {
            Item::Picture(frame, jpeg) => (
                frame,
                (jpeg.bytes.len() as u32, PictureStart::of(&jpeg.bytes).size),
            ),
            Item::Frame(frame, info) => (
                frame,
                measure(frame, *info)
                    .map_err(|error| Problem::from(error).warn())
                    .ok()?,
            ),
            _ => return None,
        };
        let frame = frame.clone();
        Some(Self { frame, len, size })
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
