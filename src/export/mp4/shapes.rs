//! The sizes of one camera's pictures, and the shapes in which they are shown.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::format::{PictureSize, PictureStart};
use crate::view::Jpeg;

/// A size that is more than this many times as wide as high, or as high as wide, comes from damage.
const WILDEST_ASPECT: u32 = 8;

/// The aspects that cameras have.
const USUAL_ASPECTS: [f64; 2] = [4.0 / 3.0, 16.0 / 9.0];

/// It stands in where no picture tells its size.
const USUAL_SIZE: Size = Size {
    width: 640,
    height: 480,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PictureShape {
    pub recorded: Size,
    /// Its size in square pixels.
    pub shown: Size,
}

#[derive(Clone, Default)]
pub struct Shapes {
    /// How many pictures have each shape. Damaged ones may claim any, and count only while none is sound.
    counts: BTreeMap<PictureShape, u64>,
    pub sound: u64,
    pub damaged: u64,
}

impl Size {
    pub fn aspect(self) -> f64 {
        f64::from(self.width) / f64::from(self.height)
    }

    pub fn sideways(self) -> Self {
        Self {
            width: self.height,
            height: self.width,
        }
    }

    fn is_sane(self) -> bool {
        self.width.max(self.height) / WILDEST_ASPECT <= self.width.min(self.height)
    }

    /// Makes pixels square that are `wide` to `high`, by lengthening one side.
    fn stretched(self, wide: u32, high: u32) -> Self {
        Self {
            width: self.width.max(self.width * wide / high),
            height: self.height.max(self.height * high / wide),
        }
    }
}

impl PictureShape {
    /// The standard gives the two `densities` as pixels to the inch, but ffmpeg and others write the sides of a
    /// pixel there, which is the reverse. The reading that gives the more usual picture counts.
    fn new(size: PictureSize, densities: Option<(u16, u16)>) -> Self {
        let recorded = Size {
            width: size.width.into(),
            height: size.height.into(),
        };
        let (a, b) = densities
            .filter(|(a, b)| *a > 0 && *b > 0)
            .unwrap_or((1, 1));
        let oddness = |size: &Size| {
            let distances = USUAL_ASPECTS.map(|usual| (size.aspect() / usual).ln().abs());
            distances[0].min(distances[1])
        };
        let readings =
            [(a, b), (b, a)].map(|(wide, high)| recorded.stretched(wide.into(), high.into()));
        let sane = readings.into_iter().filter(|size| size.is_sane());
        let shown = sane.min_by(|one, other| oddness(one).total_cmp(&oddness(other)));
        Self {
            recorded,
            shown: shown.unwrap_or(recorded),
        }
    }
}

impl Shapes {
    pub fn add(&mut self, jpeg: &Jpeg) {
        let start = PictureStart::of(&jpeg.bytes);
        let shape = start
            .size
            .map(|size| PictureShape::new(size, start.densities));
        self.count(shape, jpeg.flaw.is_none());
    }

    fn count(&mut self, shape: Option<PictureShape>, is_sound: bool) {
        if is_sound && self.sound == 0 {
            self.counts.clear();
        }
        self.sound += u64::from(is_sound);
        self.damaged += u64::from(!is_sound);
        if let Some(shape) = shape.filter(|_| is_sound || self.sound == 0) {
            *self.counts.entry(shape).or_default() += 1;
        }
    }

    /// The most frequent comes first.
    pub fn all(&self) -> Vec<PictureShape> {
        let mut all = Vec::from_iter(self.counts.keys().copied());
        all.sort_by_key(|shape| Reverse(self.counts[shape]));
        all
    }

    /// The largest shape with the aspect that most pictures have. `None` if no picture has a sane one.
    pub fn usual(&self) -> Option<PictureShape> {
        // Equal fractions give equal floats, since division is rounded exactly.
        let mut by_aspect: BTreeMap<u64, (u64, PictureShape)> = BTreeMap::new();
        for (shape, count) in self
            .counts
            .iter()
            .filter(|(shape, _)| shape.shown.is_sane())
        {
            let (all, largest) = by_aspect
                .entry(shape.shown.aspect().to_bits())
                .or_insert((0, *shape));
            *all += count;
            *largest = std::cmp::max_by_key(*largest, *shape, |one| one.shown);
        }
        by_aspect.into_values().max().map(|(_, largest)| largest)
    }

    /// The smallest size that holds all of `sizes`.
    pub fn enclosing(sizes: impl Iterator<Item = Size>) -> Size {
        let both = |a: Size, b: Size| Size {
            width: a.width.max(b.width),
            height: a.height.max(b.height),
        };
        sizes.reduce(both).unwrap_or(USUAL_SIZE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(width: u16, height: u16, densities: Option<(u16, u16)>) -> PictureShape {
        PictureShape::new(PictureSize { width, height }, densities)
    }

    fn usual(pictures: &[(u16, u16, bool)]) -> Option<(u32, u32)> {
        let mut shapes = Shapes::default();
        for &(width, height, is_sound) in pictures {
            shapes.count(Some(shape(width, height, None)), is_sound);
        }
        shapes
            .usual()
            .map(|usual| (usual.shown.width, usual.shown.height))
    }

    #[test]
    fn most_pictures_give_the_aspect_and_the_largest_of_those_the_size() {
        let (small, large, flipped) = ((320, 240, true), (1280, 960, true), (320, 232, true));
        assert_eq!(usual(&[flipped, small, small]), Some((320, 240)));
        assert_eq!(usual(&[small, small, large, flipped]), Some((1280, 960)));
    }

    #[test]
    fn damaged_pictures_count_only_if_none_is_sound() {
        let damaged = (320, 2288, false);
        assert_eq!(
            usual(&[damaged, damaged, (320, 240, true), damaged]),
            Some((320, 240))
        );
        assert_eq!(usual(&[damaged]), Some((320, 2288)));
        assert_eq!(usual(&[(33408, 480, false)]), None);
    }

    #[test]
    fn a_field_gets_its_height_back_whichever_way_its_densities_are_meant() {
        for (densities, height) in [
            ((1, 2), 480),
            ((144, 72), 480),
            ((72, 72), 240),
            ((0, 1), 240),
            ((1, 999), 240),
        ] {
            let shown = shape(640, 240, Some(densities)).shown;
            assert_eq!((shown.width, shown.height), (640, height), "{densities:?}");
        }
    }
}
