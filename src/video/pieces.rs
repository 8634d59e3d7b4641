//! A frame as a video needs it: intact and measured.

use crate::format::{PictureSize, PictureStart};
use crate::recording::{self, FrameInfo};
use crate::support::problem::Problem;
use crate::view::{Frame, Jpeg};

pub struct Piece {
    pub frame: Frame,
    /// The length of its JPEG.
    pub len: u32,
    pub size: Option<PictureSize>,
}

impl Piece {
    /// Takes what a walk has read of a frame. Its record is read only where that leaves open whether it is intact,
    /// or how large its picture is. A frame that proves broken is logged, and gives `None`.
    pub fn of(frame: Frame, info: Option<FrameInfo>, jpeg: Option<&Jpeg>) -> Option<Self> {
        let measure = || -> recording::Result<(u32, Option<PictureSize>)> {
            match (info, jpeg) {
                (Some(info), _) if info.dimensions.is_some() => {
                    Ok((info.jpeg_len, info.dimensions))
                }
                (_, Some(Jpeg { bytes, .. })) => {
                    Ok((bytes.len() as u32, PictureStart::of(bytes).size))
                }
                (_, None) => {
                    let reader = frame.recording.reader()?;
                    let picture = reader.picture(frame.entry)?;
                    Ok((picture.jpeg_len(), reader.picture_start(&picture)?.size))
                }
            }
        };
        let (len, size) = measure()
            .map_err(|error| Problem::from(error).warn())
            .ok()?;
        Some(Self { frame, len, size })
    }
}
