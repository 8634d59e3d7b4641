//! The frames of a folder as a video needs them: intact, measured, and in the order in which they play.

use crate::format::PictureSize;
use crate::support::problem::{Problem, Result};
use crate::view::{DescribedFrame, Folder, Frame};

/// Frames whose records are fetched side by side.
const BATCH: usize = 2048;

pub struct Piece {
    pub frame: Frame,
    /// The length of its JPEG.
    pub len: u32,
    pub size: Option<PictureSize>,
}

#[derive(Default)]
pub struct Pieces {
    pub intact: Vec<Piece>,
    /// The other frames, each with the reason.
    pub skipped: Vec<(Frame, Problem)>,
}

impl Pieces {
    /// Adds the frames of `folder`, as long as there are at `most` so many in all. Sort them afterwards.
    pub fn add(&mut self, folder: &Folder, most: u64) -> Result<()> {
        for batch in folder.described(BATCH)? {
            for described in batch? {
                self.add_frame(described)?;
            }
            if (self.intact.len() + self.skipped.len()) as u64 > most {
                let cause = format!("a video cannot hold more than {most} frames");
                let remedy = "select fewer with --from, --to or --every";
                return Err(Problem::new(&folder.path(), cause, remedy));
            }
        }
        Ok(())
    }

    /// A record is read only where its header leaves open whether it is intact, or how large its picture is.
    fn add_frame(&mut self, DescribedFrame { frame, info }: DescribedFrame) -> Result<()> {
        let measured = match info {
            Some(info) if info.dimensions.is_some() => Ok((info.jpeg_len, info.dimensions)),
            _ => {
                let reader = frame.recording.reader()?;
                let picture = reader.picture(frame.entry);
                picture.map(|picture| (picture.jpeg_len(), reader.picture_size(&picture)))
            }
        };
        match measured {
            Ok((len, size)) => self.intact.push(Piece { frame, len, size }),
            Err(error) => self.skipped.push((frame, error.into())),
        }
        Ok(())
    }
}
