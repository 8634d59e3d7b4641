//! The places where one record ends and the next begins, fetched together.
//!
//! One small read there gives a trailer, a header and the start of a picture. [`Joints`] then serves
//! as the file to whatever checks those records, which so need not wait for each read in turn.

use std::io;

use super::source::{BLOCK, Bytes, Source};
use super::walk::{Data, TAIL};
use crate::format::{FileOffset, HEAD, PictureSize};
use crate::support::parallel;

/// Reaches the size of a picture that has no large segment before it.
const READ: usize = 768;

struct Joint {
    /// Of the header.
    offset: FileOffset,
    /// From `TAIL` bytes before the header on.
    bytes: [u8; TAIL + HEAD],
    picture: Option<PictureSize>,
}

pub struct Joints<'a> {
    source: &'a dyn Source,
    joints: Vec<Joint>,
}

impl<'a> Joints<'a> {
    /// `offsets` ascend. What cannot be read is left for the reader to fail on.
    pub fn fetch(data: Data<'a>, offsets: &[FileOffset]) -> Self {
        let source = data.source;
        let mut joints = Vec::with_capacity(offsets.len());
        let mut missing = Vec::new();
        let at_hand = |start: FileOffset, buffer: &mut [u8]| {
            source.read_at_hand(start, buffer).then_some(buffer.len())
        };
        for offset in offsets {
            match Joint::read(data, *offset, &at_hand) {
                Some(joint) => joints.push(joint),
                None => {
                    let start = offset.back(TAIL as u64).unwrap_or_default();
                    source.will_need(start..*offset + HEAD as u64);
                    missing.push(*offset);
                }
            }
        }
        let wait_for = |offset: &FileOffset| {
            // The size of the picture is not worth another block from the disk.
            let end = FileOffset((offset.0 + HEAD as u64).next_multiple_of(BLOCK));
            Joint::read(data, *offset, &|start, buffer| {
                let len = buffer.len().min((end - start) as usize);
                source.read(start, &mut buffer[..len]).ok()?;
                Some(len)
            })
        };
        joints.extend(parallel::map(&missing, wait_for).into_iter().flatten());
        joints.sort_by_key(|joint| joint.offset);
        Self { source, joints }
    }

    /// The size of the picture in the record at `offset`, if that came with its joint.
    pub fn picture(&self, offset: FileOffset) -> Option<PictureSize> {
        let at = self
            .joints
            .binary_search_by_key(&offset, |joint| joint.offset)
            .ok()?;
        self.joints[at].picture
    }

    fn held(&self, offset: FileOffset, len: usize) -> Option<&[u8]> {
        let joint = self
            .joints
            .get(self.joints.partition_point(|joint| joint.offset < offset))?;
        let within = (offset + TAIL as u64).back(joint.offset.0)?.0 as usize;
        joint.bytes.get(within..within + len)
    }
}

impl Joint {
    /// `read` says how much of the buffer it has filled, which is the joint's own bytes at least.
    fn read(
        data: Data<'_>,
        offset: FileOffset,
        read: &dyn Fn(FileOffset, &mut [u8]) -> Option<usize>,
    ) -> Option<Self> {
        let mut buffer = [0; READ];
        let before = offset.0.min(TAIL as u64);
        let unread = TAIL - before as usize;
        let filled = read(offset.back(before)?, &mut buffer[unread..])?;
        let record = &buffer[TAIL..unread + filled];
        let picture = match data.layouts.parse(record.first_chunk()?) {
            Some(header) => {
                let jpeg = &record[header.size.into()..];
                PictureSize::of(&jpeg[..jpeg.len().min(header.jpeg_len() as usize)])
            }
            None => None,
        };
        Some(Self {
            offset,
            bytes: *buffer.first_chunk()?,
            picture,
        })
    }
}

impl Source for Joints<'_> {
    fn end(&self) -> FileOffset {
        self.source.end()
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        match self.held(offset, buffer.len()) {
            Some(bytes) => buffer.copy_from_slice(bytes),
            None => self.source.read(offset, buffer)?,
        }
        Ok(())
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.source.next_data(offset)
    }

    fn will_need(&self, bytes: Bytes) {
        self.source.will_need(bytes);
    }
}
