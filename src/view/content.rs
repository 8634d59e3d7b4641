//! The bytes of a frame's file: its JPEG, under `--exif` with a segment behind the first two bytes.
//! Sizes, reads, read-ahead and exports all ask here, and so agree.

use std::ops::Range;

use super::{Frame, View};
use crate::disk::Lent;
use crate::format::{Exif, JPEG_START, PictureSize, PictureStart};
use crate::recording::{FrameInfo, Picture, Reader, Result};

/// The JPEG's first marker, which stays in front.
const MARKER: u64 = 2;

/// A frame whose record was found intact just now.
pub struct Content<'a> {
    reader: &'a Reader<'a>,
    picture: Picture,
    /// The marker and the segment. Empty if the file is the JPEG.
    start: Vec<u8>,
}

impl View {
    /// The size of the frame's file. `None` if that depends on a picture which cannot be read.
    pub fn file_size(&self, frame: &Frame, info: &FrameInfo) -> Option<u32> {
        if !self.options.adds_exif {
            return Some(info.jpeg_len);
        }
        if let Some(size) = info.dimensions {
            return Some(info.jpeg_len + self.exif(frame, size).len() as u32);
        }
        let reader = frame.recording.reader().ok()?;
        let content = self.content(frame, &reader, reader.picture(frame.entry).ok()?);
        Some(content.ok()?.len() as u32)
    }

    /// The size of the frame's file as far as the index tells it. See [`Frame::likely_size`].
    pub fn likely_file_size(&self, frame: &Frame) -> u32 {
        let exif = self
            .options
            .adds_exif
            .then(|| self.exif(frame, PictureSize::default()));
        frame.likely_size() + exif.map_or(0, |segment| segment.len() as u32)
    }

    pub fn content<'a>(
        &self,
        frame: &Frame,
        reader: &'a Reader<'a>,
        picture: Picture,
    ) -> Result<Content<'a>> {
        let mut start = Vec::new();
        if self.options.adds_exif {
            let found = reader.picture_start(&picture)?;
            if !found.has_exif {
                let segment = self.exif(frame, found.size.unwrap_or_default());
                start = [&JPEG_START[..MARKER as usize], &segment].concat();
            }
        }
        Ok(Content {
            reader,
            picture,
            start,
        })
    }

    /// Makes the frame's file of its `jpeg`.
    pub fn file(&self, frame: &Frame, mut jpeg: Vec<u8>) -> Vec<u8> {
        if self.options.adds_exif
            && let found = PictureStart::of(&jpeg)
            && !found.has_exif
        {
            let segment = self.exif(frame, found.size.unwrap_or_default());
            jpeg.splice(MARKER as usize..MARKER as usize, segment);
        }
        jpeg
    }

    fn exif(&self, frame: &Frame, size: PictureSize) -> Vec<u8> {
        let moment = frame.moment().in_whole_minutes();
        let owner = self.archive.owner(frame.serial());
        let camera = match &owner {
            Some(camera) => camera.name.to_string_lossy(),
            None => "".into(),
        };
        let exif = Exif {
            taken: &moment
                .local()
                .civil()
                .strftime("%Y:%m:%d %H:%M:%S")
                .to_string(),
            millis: &format!("{:03}", moment.time.millis()),
            zone_offset: &moment.zone_offset.text(":"),
            camera: &camera,
            size,
        };
        exif.segment()
    }
}

impl Content<'_> {
    pub fn len(&self) -> u64 {
        u64::from(self.picture.jpeg_len()) + self.added()
    }

    fn added(&self) -> u64 {
        (self.start.len() as u64).saturating_sub(MARKER)
    }

    /// From here on the file is a slice of the recording, which is lent without a copy.
    pub fn recorded_from(&self) -> u64 {
        self.start.len() as u64
    }

    /// Hands as much of `part` as the file has to `send`.
    pub fn lend<T>(&self, part: Range<u64>, send: impl FnOnce(Lent<'_>) -> T) -> Result<T> {
        if part.start < self.recorded_from() {
            return Ok(send(self.read(part)?.as_slice().into()));
        }
        let added = self.added();
        self.reader
            .lend(&self.picture, part.start - added..part.end - added, send)
    }

    /// `part` starts in the file.
    fn read(&self, part: Range<u64>) -> Result<Vec<u8>> {
        let end = part.end.min(self.len());
        let made = part.start.min(self.recorded_from())..end.min(self.recorded_from());
        let made = &self.start[made.start as usize..made.end as usize];
        let mut bytes = vec![0; (end - part.start) as usize];
        let (front, rest) = bytes.split_at_mut(made.len());
        front.copy_from_slice(made);
        let from = part.start.max(self.recorded_from()) - self.added();
        self.reader.copy(&self.picture, from, rest)?;
        Ok(bytes)
    }
}
