//! One sample instruction, and what all ways of running it share.

use pixelbend_ir::image::Image;
use pixelbend_ir::lanes::Lanes;
use pixelbend_simd::{Floats, LANES, Machine, Pixels, Wide};

use crate::code::{Across, Sample, Texel};
use crate::execute::frame::{Frame, Live};
use crate::operand::Scalar;

pub struct Sampler<'a, 'i, S> {
    pub l: Wide<S>,
    pub sample: &'a Sample,
    pub image: &'a Image<'i>,
    pub scalars: &'a [u32],
    /// The column of the block's first lane.
    pub column: i32,
    /// Whether the next block lies below this one, and not to its right.
    pub goes_down: bool,
}

/// How far a point lies past a pixel's centre on one axis. With none, every lane is at a centre.
type Weight<S> = Option<Floats<S>>;

impl<S: Machine> Sampler<'_, '_, S> {
    #[inline(always)]
    pub(super) fn scalar(&self, register: Scalar) -> f32 {
        f32::from_bits(self.scalars[register.0 as usize])
    }

    #[inline(always)]
    pub(super) fn coordinates(&self, frame: &Frame, chunk: usize) -> [Floats<S>; 2] {
        let l = self.l;
        let x = match self.sample.x {
            Across::Lanes(x) => l.as_float(frame.operand(l, self.scalars, x, chunk)),
            Across::Ramp { centre, scale, shift } => {
                let scale = scale.map_or(1.0, |scale| self.scalar(scale));
                (l.to_float(l.iota() + (self.column + (chunk * LANES) as i32)) + centre) * scale + self.scalar(shift)
            }
        };
        [x, l.as_float(frame.operand(l, self.scalars, self.sample.y, chunk))]
    }

    #[inline(always)]
    pub(super) fn keep<P: Pixels<S>>(&self, frame: &mut Frame, chunk: usize, pixels: P) {
        match (self.sample.into, pixels.packed()) {
            (Texel::Packed(register), Some(words)) => frame.set(self.l, register, chunk, words),
            _ => self.keep_blend(frame, chunk, [[pixels; 2]; 2], None, None),
        }
    }

    /// Keeps the blend of two rows of two pixels.
    #[inline(always)]
    pub(super) fn keep_blend<P: Pixels<S>>(
        &self,
        frame: &mut Frame,
        chunk: usize,
        [above, below]: [[P; 2]; 2],
        across: Weight<S>,
        down: Weight<S>,
    ) {
        let l = self.l;
        let Texel::Channels(registers) = self.sample.into else { panic!("the program was compiled for another image") };
        // Written out, so that each channel's number is a constant.
        macro_rules! channels {
            ($($channel:literal)*) => {$(
                if let Some(register) = registers[$channel] {
                    let mut value = blend_row(l, above, $channel, across);
                    if let Some(down) = down {
                        value = blend::<S, P>(l, value, blend_row(l, below, $channel, across), down);
                    }
                    frame.set(l, register, chunk, l.bits(value));
                }
            )*};
        }
        channels!(0 1 2 3);
    }

    /// For images of a few bytes, or of gigabytes.
    #[inline(never)]
    pub(super) fn lane_by_lane(&self, frame: &mut Frame, live: &Live) {
        for (chunk, _) in live.chunks() {
            let [x, y] = self.coordinates(frame, chunk);
            for lane in 0..LANES {
                let rgba = self.image.sample(self.sample.filter, [x[lane], y[lane]]);
                match self.sample.into {
                    Texel::Packed(register) => {
                        frame.at(register, chunk).0[lane] = i32::from_le_bytes(rgba.map(|c| (c * 255.0 + 0.5) as u8))
                    }
                    Texel::Channels(registers) => {
                        for (register, channel) in registers.into_iter().zip(rgba) {
                            register
                                .into_iter()
                                .for_each(|register| frame.at(register, chunk).0[lane] = channel.to_bits() as i32);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn blend_row<S: Machine, P: Pixels<S>>(
    l: Wide<S>,
    [left, right]: [P; 2],
    channel: usize,
    across: Weight<S>,
) -> Floats<S> {
    match across {
        Some(across) => blend::<S, P>(l, left.channel(l, channel), right.channel(l, channel), across),
        None => left.channel(l, channel),
    }
}

#[inline(always)]
pub fn blend<S: Machine, P: Pixels<S>>(l: Wide<S>, a: Floats<S>, b: Floats<S>, weight: Floats<S>) -> Floats<S> {
    let blended = a + (b - a) * weight;
    if P::MAY_BE_INFINITE { l.select(l.lt(l.float(0.0), weight), blended, a) } else { blended }
}
