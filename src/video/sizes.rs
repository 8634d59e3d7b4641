//! The picture sizes that a video describes, and which description each frame refers to.
//!
//! ffmpeg, and with it mpv and OpenCV, takes the *last* description for that of the whole track:
//! - If the first picture that it decodes is less than 3/4 as high as that, it takes the pictures
//!   for the fields of interlaced video. Playing may start anywhere, so the lowest size is
//!   described last.
//! - If that size is not the track header's, the difference becomes an aspect ratio of the pixels.
//!   So where sizes differ, the descriptions say that pixels are square.

use super::Edition;
use crate::format::PictureSize;

/// Picture sizes that get a description of their own. Further ones share one.
pub const MAX_SIZES: usize = 16;

/// Stands in where no picture tells its size.
pub const NO_SIZE: PictureSize = PictureSize {
    width: 0,
    height: 0,
};

pub struct Descriptions {
    /// In the order of the file.
    pub sizes: Vec<PictureSize>,
    pub state_square_pixels: bool,
}

impl Descriptions {
    pub fn new(pictures: impl Iterator<Item = PictureSize> + Clone, edition: Edition) -> Self {
        let mut sizes = Vec::new();
        for size in pictures.clone() {
            if sizes.len() < MAX_SIZES && !sizes.contains(&size) {
                sizes.push(size);
            }
        }
        if edition == Edition::First {
            return Self {
                sizes,
                state_square_pixels: false,
            };
        }
        if let Some(lowest) = pictures.min_by_key(|size| size.height) {
            sizes.retain(|size| *size != lowest);
            sizes.truncate(MAX_SIZES - 1);
            sizes.push(lowest);
        }
        Self {
            state_square_pixels: sizes.len() > 1,
            sizes,
        }
    }

    /// The description of this size, counted from 1. A size without one gets the last.
    pub fn number_of(&self, size: PictureSize) -> u32 {
        match self.sizes.iter().position(|described| *described == size) {
            Some(place) => place as u32 + 1,
            None => self.sizes.len() as u32,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(side: u16) -> PictureSize {
        PictureSize {
            width: side,
            height: side,
        }
    }

    #[test]
    fn the_lowest_size_is_described_last_wherever_it_appears() {
        for count in [1, 2, 16, 17, 40] {
            let growing: Vec<PictureSize> = (1..=count).map(square).collect();
            let shrinking: Vec<PictureSize> = (1..=count).rev().map(square).collect();
            for pictures in [growing, shrinking] {
                let descriptions = Descriptions::new(pictures.iter().copied(), Edition::Current);
                assert_eq!(descriptions.sizes.last(), Some(&square(1)));
                assert_eq!(descriptions.sizes.len(), MAX_SIZES.min(count.into()));
                for size in pictures.iter().take(MAX_SIZES - 1) {
                    let number = descriptions.number_of(*size) as usize;
                    assert_eq!(descriptions.sizes[number - 1], *size);
                }
            }
        }
    }
}
