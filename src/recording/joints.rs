//! The places where one record ends and the next begins, fetched together in the way that suits
//! the [`Medium`].
//!
//! One small read there gives a trailer, a header and the start of a picture. [`Joints`] then serves
//! as the file to whatever checks those records, which so need not wait for each read in turn.

use std::io;
use std::time::Instant;

use super::medium::{Medium, Way};
use super::read_through::ReadThrough;
use super::source::{BLOCK, Bytes, Source};
use super::walk::{Data, TAIL};
use crate::format::{FileOffset, HEAD, PictureSize, PictureStart};
use crate::support::parallel;

/// Reaches the size of a picture that has no large segment before it.
const READ: usize = 768;

/// Joints in one round, after each of which the way is chosen anew. Rounds start small and double.
const ROUND: std::ops::Range<usize> = 32..1024;

/// Fewer joints in a row say nothing about the medium, and gain nothing from a pass.
const ROW: usize = 8;

/// Joints that lie further apart are no row: a seek costs less than the bytes between them.
const FAR: u64 = 2 << 20;

struct Joint {
    /// Of the header.
    offset: FileOffset,
    /// From `TAIL` bytes before the header on.
    bytes: [u8; TAIL + HEAD],
    picture: Option<PictureSize>,
}

pub struct Joints<'a> {
    data: Data<'a>,
    joints: Vec<Joint>,
}

impl<'a> Joints<'a> {
    /// `offsets` ascend. What cannot be read is left for the reader to fail on.
    pub fn fetch(data: Data<'a>, offsets: &[FileOffset]) -> Self {
        let mut all = Self {
            data,
            joints: Vec::with_capacity(offsets.len()),
        };
        let mut rest = offsets;
        let mut round = ROUND.start;
        let mut last_way = Way::Scattered;
        while let Some(first) = rest.first() {
            if let Some(joint) = Joint::at_hand(data, *first) {
                all.joints.push(joint);
                rest = &rest[1..];
                continue;
            }
            let mut count = round.min(rest.len());
            let row = 1 + rest[..count]
                .windows(2)
                .take_while(|pair| pair[1] - pair[0] <= FAR)
                .count();
            match data.source.medium() {
                Some(medium) if row >= ROW => {
                    let spacing = (rest[row - 1] - *first) / (row as u64 - 1);
                    let way = medium.way(spacing, Instant::now());
                    if std::mem::replace(&mut last_way, way) != way {
                        round = ROUND.start;
                    }
                    count = row.min(round);
                    all.fetch_timed(&rest[..count], way, medium);
                }
                _ => all.fetch_scattered(&rest[..count]),
            }
            rest = &rest[count..];
            round = ROUND.end.min(2 * round);
        }
        all
    }

    fn fetch_timed(&mut self, offsets: &[FileOffset], way: Way, medium: &Medium) {
        let start = Instant::now();
        let amount = match way {
            Way::Scattered => {
                self.fetch_scattered(offsets);
                offsets.len() as u64
            }
            Way::Forward => self.fetch_forward(offsets),
        };
        let (count, took) = (offsets.len(), start.elapsed());
        log::debug!("{count} joints {way:?} in {took:?}");
        medium.note(way, amount, took, Instant::now());
    }

    fn fetch_scattered(&mut self, offsets: &[FileOffset]) {
        if offsets.len() > 1 {
            for offset in offsets {
                self.data.source.will_need(
                    Joint::start(*offset)..*offset + self.data.layouts.head_len() as u64,
                );
            }
        }
        let fetched = parallel::map(offsets, |offset| Joint::sparing(self.data, *offset));
        self.joints.extend(fetched.into_iter().flatten());
    }

    /// Returns how many bytes it passed over. It takes up where the last round ended if that is near,
    /// since even a small gap is a seek to an object store.
    fn fetch_forward(&mut self, offsets: &[FileOffset]) -> u64 {
        let start = match self.joints.last() {
            Some(last) if offsets[0] - last.offset <= FAR => last.offset,
            _ => Joint::start(offsets[0]),
        };
        let end = offsets[offsets.len() - 1] + READ as u64;
        let pass = ReadThrough::over(self.data.source, start.min(Joint::start(offsets[0]))..end);
        for offset in offsets {
            self.joints.extend(Joint::at_hand(
                Data {
                    source: &pass,
                    ..self.data
                },
                *offset,
            ));
        }
        end - start
    }

    /// The size of the picture in the record at `offset`, if that came with its joint.
    pub fn picture(&self, offset: FileOffset) -> Option<PictureSize> {
        self.first_from(offset)
            .filter(|joint| joint.offset == offset)?
            .picture
    }

    fn first_from(&self, offset: FileOffset) -> Option<&Joint> {
        self.joints
            .get(self.joints.partition_point(|joint| joint.offset < offset))
    }

    fn held(&self, offset: FileOffset, len: usize) -> Option<&[u8]> {
        let joint = self.first_from(offset)?;
        let within = (offset + TAIL as u64).back(joint.offset.0)?.0 as usize;
        joint.bytes[..TAIL + self.data.layouts.head_len()].get(within..within + len)
    }
}

impl Joint {
    fn start(offset: FileOffset) -> FileOffset {
        offset.back(TAIL as u64).unwrap_or_default()
    }

    fn at_hand(data: Data<'_>, offset: FileOffset) -> Option<Self> {
        Self::read(data, offset, READ, |start, buffer| {
            data.source.read_at_hand(start, buffer)
        })
    }

    /// Waits for a further block only if the picture's size lies in it.
    fn sparing(data: Data<'_>, offset: FileOffset) -> Option<Self> {
        let read = |start: FileOffset, buffer: &mut [u8]| data.source.read(start, buffer).is_ok();
        let block_end = (offset.0 + data.layouts.head_len() as u64).next_multiple_of(BLOCK);
        let len = READ.min(TAIL + (block_end - offset.0) as usize);
        match Self::read(data, offset, len, read)? {
            joint if joint.picture.is_some() || len == READ => Some(joint),
            joint => Self::read(data, offset, READ, read).or(Some(joint)),
        }
    }

    fn read(
        data: Data<'_>,
        offset: FileOffset,
        len: usize,
        read: impl Fn(FileOffset, &mut [u8]) -> bool,
    ) -> Option<Self> {
        let mut buffer = [0; READ];
        let start = Self::start(offset);
        if !read(start, &mut buffer[TAIL - (offset - start) as usize..len]) {
            return None;
        }
        let record = &buffer[TAIL..len];
        let mut picture = None;
        if let Some(header) = data.layouts.parse(buffer[TAIL..].first_chunk()?) {
            let jpeg = &record[header.size.into()..];
            let start = PictureStart::of(&jpeg[..jpeg.len().min(header.jpeg_len() as usize)]);
            picture = start.size.filter(|_| !start.has_exif);
        }
        Some(Self {
            offset,
            bytes: *buffer.first_chunk()?,
            picture,
        })
    }
}

impl Source for Joints<'_> {
    fn end(&self) -> FileOffset {
        self.data.source.end()
    }

    fn read(&self, offset: FileOffset, buffer: &mut [u8]) -> io::Result<()> {
        match self.held(offset, buffer.len()) {
            Some(bytes) => buffer.copy_from_slice(bytes),
            None => self.data.source.read(offset, buffer)?,
        }
        Ok(())
    }

    fn next_data(&self, offset: FileOffset) -> FileOffset {
        self.data.source.next_data(offset)
    }

    fn will_need(&self, bytes: Bytes) {
        self.data.source.will_need(bytes);
    }
}
