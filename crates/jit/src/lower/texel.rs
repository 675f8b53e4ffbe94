//! A sample whose channels are worked out only when they are used, so that few registers wait for that.

use pixelbend_ir::lanes::Lanes;

use super::builder::{Builder, Stage};
use super::lanes::Vector;
use crate::instruction::{Alu, Place};

/// One pixel for each lane.
#[derive(Clone, Copy)]
pub enum Pixels<'b> {
    /// Red, green, blue and alpha as the bytes of a word.
    Words(Vector<'b>),
    Floats([Vector<'b>; 4]),
    /// In an unpacked row.
    Planes {
        record: u32,
        image: u16,
        is_right: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Texel<'b> {
    /// Two rows of two. Only the first of an axis counts if it has no weight.
    pub corners: [[Pixels<'b>; 2]; 2],
    /// Of the right column and of the lower row.
    pub weights: [Option<Vector<'b>>; 2],
    pub may_be_infinite: bool,
}

/// One byte of each word.
pub fn byte(words: Vector, byte: usize) -> Vector {
    match byte {
        0 => words & words.builder.int(0xff),
        3 => words.map(Alu::UShr(24)),
        _ => words.rearranged([Some(byte as u8), None, None, None]),
    }
}

/// How far a coordinate lies past a whole number, and 0 if it is not finite.
pub fn weight(corner: Vector) -> Vector {
    let l = corner.builder;
    l.max(corner - l.floor(corner), l.float(0.0))
}

impl<'b> Texel<'b> {
    pub fn of(pixels: Pixels<'b>) -> Self {
        Self { corners: [[pixels; 2]; 2], weights: [None; 2], may_be_infinite: false }
    }

    /// Its pixels, if nothing is blended into them.
    pub fn plain(&self) -> Option<Pixels<'b>> {
        self.weights.iter().all(Option::is_none).then_some(self.corners[0][0])
    }

    /// A channel, or for plain planes any plane.
    pub fn channel(&self, l: &'b Builder, channel: usize) -> Vector<'b> {
        let of = |pixels| match pixels {
            Pixels::Words(words) => l.to_float(byte(words, channel)) * (1.0 / 255.0),
            Pixels::Floats(channels) => channels[channel],
            Pixels::Planes { record, image, is_right } => l.vector(
                l.0.borrow_mut()
                    .register(Stage::Pixel, Some(Place::Tap { record, image, plane: channel as u8, is_right })),
            ),
        };
        let blend = |a: Vector<'b>, b: Vector<'b>, weight: Vector<'b>| {
            let blended = a + (b - a) * weight;
            if self.may_be_infinite { l.select(l.lt(l.float(0.0), weight), blended, a) } else { blended }
        };
        let row = |[left, right]: [Pixels<'b>; 2]| {
            self.weights[0].map_or_else(|| of(left), |across| blend(of(left), of(right), across))
        };
        let above = row(self.corners[0]);
        self.weights[1].map_or(above, |down| blend(above, row(self.corners[1]), down))
    }
}
