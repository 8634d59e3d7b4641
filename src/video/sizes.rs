//! The picture sizes that a video describes, and which description each frame refers to.
//!
//! ffmpeg, and with it mpv and OpenCV, takes the *last* description for that of the whole track:
//! - If the first picture is less than 3/4 as high as that, its decoder takes the pictures for the fields
//!   of interlaced video.
//! - If it has another shape than the track header, which has the first picture's size, the difference
//!   becomes an aspect ratio of the pixels.
//!
//! So the first picture's size is described last.

use crate::format::PictureSize;

/// Picture sizes that get a description of their own. Further ones share that of the last of these.
pub const MAX_SIZES: usize = 16;

/// How the descriptions are ordered. It makes no difference to a video of one size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SizeOrder {
    #[default]
    FirstAtEnd,
    /// Only for recognising a video that an earlier version exported.
    AsTheyAppear,
}

pub struct Descriptions {
    /// In the order of the file.
    pub sizes: Vec<PictureSize>,
    /// The place of the one that stands in for sizes that are not described.
    shared: usize,
}

impl Descriptions {
    pub fn new(pictures: impl Iterator<Item = PictureSize>, order: SizeOrder) -> Self {
        let mut sizes = Vec::new();
        for size in pictures {
            if sizes.len() < MAX_SIZES && !sizes.contains(&size) {
                sizes.push(size);
            }
        }
        let mut shared = sizes.len().saturating_sub(1);
        if order == SizeOrder::FirstAtEnd && sizes.len() > 1 {
            sizes.rotate_left(1);
            shared -= 1;
        }
        Self { sizes, shared }
    }

    /// The description for a picture of this size, counted from 1.
    pub fn number_of(&self, size: PictureSize) -> u32 {
        let place = self.sizes.iter().position(|described| *described == size);
        place.unwrap_or(self.shared) as u32 + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(side: u16) -> PictureSize {
        PictureSize { width: side, height: side }
    }

    #[test]
    fn the_first_size_is_described_last_and_each_picture_finds_its_own() {
        for count in [1, 2, 16, 17, 40] {
            let pictures = (1..=count).chain(1..=count).map(square);
            let descriptions = Descriptions::new(pictures, SizeOrder::FirstAtEnd);
            assert_eq!(descriptions.sizes.last(), Some(&square(1)));
            for side in 1..=count {
                let number = descriptions.number_of(square(side)) as usize;
                assert_eq!(descriptions.sizes[number - 1], square(side.min(16)));
            }
        }
    }
}
