//! Which pixel is read for a place outside an image, written once for every engine.

use crate::image::HUGE_COORDINATE;
use crate::lanes::Lanes;

/// What lies outside an image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Edge {
    /// Transparent black.
    #[default]
    Transparent,
    /// The nearest pixel.
    Clamp,
    /// The image again.
    Repeat,
}

/// A column or row for each lane, counted from the image's first.
#[derive(Clone, Copy)]
pub struct Located<L: Lanes> {
    /// Inside the image, even where there is no pixel.
    pub index: L::I,
    /// Where there is a pixel at all. There is none for NaN, or where a repeat is too far out to have a place.
    pub exists: L::M,
}

impl<L: Lanes> Located<L> {
    /// An index that exists from 0 to `last`, and nowhere else.
    #[inline(always)]
    pub fn within(l: L, index: L::I, last: L::I) -> Self {
        // Without its sign, a negative index lies beyond the last too.
        let inside = l.umin(index, last);
        Self { exists: l.ieq(inside, index), index: inside }
    }
}

impl Edge {
    /// What is read in place of `index`, along an axis whose pixels are numbered from 0 to `last`. It must have some.
    ///
    /// `index` comes from `coordinate`, and is far outside the image where that is NaN.
    #[inline(always)]
    pub fn locate<L: Lanes>(self, l: L, coordinate: L::F, index: L::I, last: L::I) -> Located<L> {
        match self {
            Self::Transparent => Located::within(l, index, last),
            Self::Clamp => {
                Located { exists: l.eq(coordinate, coordinate), index: l.imin(l.imax(index, l.int(0)), last) }
            }
            Self::Repeat => {
                let len = l.iadd(last, l.int(1));
                let remainder = l.isub(index, l.imul(l.idiv(index, len), len));
                Located {
                    exists: l.lt(l.abs(coordinate), l.float(HUGE_COORDINATE)),
                    index: l.iadd(remainder, l.shr(remainder, 31) & len),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::Single;

    fn read(edge: Edge, coordinate: f32) -> Option<i32> {
        let index = if coordinate.is_nan() { i32::MIN } else { coordinate.floor() as i32 };
        let located = edge.locate(Single, coordinate, index, 2);
        assert!((0..=2).contains(&located.index));
        located.exists.then_some(located.index)
    }

    #[test]
    fn each_edge_continues_three_pixels_in_its_own_way() {
        let around = |edge| [-3.5, -0.5, 0.5, 2.5, 3.5, 7.5].map(|coordinate| read(edge, coordinate));
        assert_eq!(around(Edge::Transparent), [None, None, Some(0), Some(2), None, None]);
        assert_eq!(around(Edge::Clamp), [0, 0, 0, 2, 2, 2].map(Some));
        assert_eq!(around(Edge::Repeat), [2, 2, 0, 2, 0, 1].map(Some));
    }

    #[test]
    fn there_is_no_pixel_at_nan_or_in_a_far_repeat() {
        for edge in [Edge::Transparent, Edge::Clamp, Edge::Repeat] {
            assert_eq!(read(edge, f32::NAN), None);
        }
        assert_eq!(read(Edge::Repeat, HUGE_COORDINATE), None);
        assert_eq!(read(Edge::Clamp, HUGE_COORDINATE), Some(2));
    }
}
