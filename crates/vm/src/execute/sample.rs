//! Sampling, held to [`Image::sample`] bit for bit.

use fearless_simd::prelude::*;
use pixelbend_ir::image::{Edge, Filter, Format, HUGE_COORDINATE, Image, PixelType};
use pixelbend_ir::lanes::Lanes;

use super::frame::{Frame, Live};
use super::pixels::{Channels, LEAST_BYTES, Packed, Pixels};
use crate::code::{Across, LANES, Operand, Sample, Texel};
use crate::simd::{Floats, Ints, Machine, Mask, Wide, vectorized};

pub struct Sampler<'a, S> {
    pub l: Wide<S>,
    pub sample: &'a Sample,
    pub image: &'a Image<'a>,
    pub scalars: &'a [u32],
    /// The column of the block's first lane.
    pub column: i32,
    /// Whether the next block lies below this one, and not to its right.
    pub goes_down: bool,
}

/// A column or row for each lane, counted from the image's first.
#[derive(Clone, Copy)]
struct Place<S: Simd> {
    index: Ints<S>,
    /// Where there is a pixel at all.
    exists: Mask<S>,
}

impl<S: Machine> Sampler<'_, S> {
    #[inline(always)]
    pub fn run(&self, frame: &mut Frame, live: &Live) {
        // Offsets are 32-bit lanes.
        if !(LEAST_BYTES..i32::MAX as usize / 2).contains(&self.image.bytes.len()) || self.image.layout.rect.is_empty()
        {
            self.lane_by_lane(frame, live);
        } else if self.image.layout.format.pixel_type == PixelType::U8 {
            self.run_as::<Packed<S>>(frame, live);
        } else {
            self.run_as::<Channels<S>>(frame, live);
        }
    }

    #[inline(always)]
    fn run_as<P: Pixels<S>>(&self, frame: &mut Frame, live: &Live) {
        let mut rest = *live;
        if let Some((offset, chunks)) = self.interior(live.len) {
            rest.masks[chunks.clone()].fill(0);
            self.consecutive::<P>(frame, offset, chunks.clone());
            if chunks.len() == live.len {
                return;
            }
        }
        let is_usual =
            !P::MAY_BE_INFINITE && (self.image.layout.format, self.image.edge) == (Format::RGBA8, Edge::Transparent);
        match (self.sample.filter, is_usual) {
            (Filter::Nearest, true) => self.scattered::<Packed<S>, false, true>(frame, &rest),
            (Filter::Linear, true) => self.scattered::<Packed<S>, true, true>(frame, &rest),
            (Filter::Nearest, false) => self.scattered::<P, false, false>(frame, &rest),
            (Filter::Linear, false) => self.scattered::<P, true, false>(frame, &rest),
        }
    }

    fn scalar(&self, register: crate::code::Scalar) -> f32 {
        f32::from_bits(self.scalars[register.0 as usize])
    }

    /// For a ramp, the chunks that are plain runs of pixels, and where the first of them starts.
    #[inline(always)]
    fn interior(&self, len: usize) -> Option<(usize, std::ops::Range<usize>)> {
        let (Across::Ramp { centre, shift }, Operand::Scalar(y)) = (self.sample.x, self.sample.y) else { return None };
        let (offset, y) = (f64::from(centre) + f64::from(self.scalar(shift)), self.scalar(y));
        let reach = f64::from(self.column).abs() + (len * LANES) as f64 + offset.abs();
        let fraction = offset - offset.floor();
        let is_plain = match self.sample.filter {
            // Rounding must not carry any lane into the next pixel.
            Filter::Nearest => fraction <= 1.0 - reach * f64::from(f32::EPSILON),
            Filter::Linear => fraction == 0.5 && y - y.floor() == 0.5,
        };
        let row = self.image.locate(1, y, 0).filter(|_| is_plain && reach < f64::from(1 << 22))?;
        let layout = self.image.layout;
        let first = self.column as isize + offset.floor() as isize - layout.rect.start[0] as isize;
        let start = (first.min(0).unsigned_abs()).div_ceil(LANES);
        let end = ((layout.rect.width() as isize - first).max(0) as usize / LANES).min(len);
        (start < end).then(|| {
            (row * layout.stride + (first + (start * LANES) as isize) as usize * layout.format.size(), start..end)
        })
    }

    #[inline(never)]
    fn consecutive<P: Pixels<S>>(&self, frame: &mut Frame, mut offset: usize, chunks: std::ops::Range<usize>) {
        let (l, Image { bytes, layout, .. }) = (self.l, *self.image);
        vectorized!(l, {
            let step = LANES * layout.format.size();
            let ahead = if self.goes_down { 2 * layout.stride } else { 2 * step * frame.width };
            if let (Texel::Packed(register), Format::RGBA8) = (self.sample.into, layout.format) {
                let pixels = bytes[offset..][..step * chunks.len()].as_chunks::<64>().0;
                for (chunk, pixels) in frame.register_mut(register, chunks.end)[chunks.start..].iter_mut().zip(pixels) {
                    l.0.prefetch(pixels, ahead);
                    l.store(l.read(pixels), chunk);
                }
                return;
            }
            for chunk in chunks {
                l.0.prefetch(bytes, offset + ahead);
                self.keep(frame, chunk, P::consecutive(l, layout.format, bytes, offset));
                offset += step;
            }
        })
    }

    #[inline(always)]
    fn keep<P: Pixels<S>>(&self, frame: &mut Frame, chunk: usize, pixels: P) {
        let l = self.l;
        match (self.sample.into, pixels.packed()) {
            (Texel::Packed(register), Some(words)) => frame.set(l, register, chunk, words),
            (Texel::Packed(_), None) => panic!("the program was compiled for an image of bytes"),
            (Texel::Channels(registers), _) => {
                for (channel, register) in registers.into_iter().enumerate() {
                    if let Some(register) = register {
                        frame.set(l, register, chunk, l.bits(pixels.channel(l, channel)));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn coordinates(&self, frame: &Frame, chunk: usize) -> [Floats<S>; 2] {
        let l = self.l;
        let x = match self.sample.x {
            Across::Lanes(x) => l.as_float(frame.operand(l, self.scalars, x, chunk)),
            Across::Ramp { centre, shift } => {
                l.to_float(l.iota() + (self.column + (chunk * LANES) as i32)) + centre + self.scalar(shift)
            }
        };
        [x, l.as_float(frame.operand(l, self.scalars, self.sample.y, chunk))]
    }

    /// The index of the pixel that a coordinate lies in, which may be outside the image. NaN is far outside.
    #[inline(always)]
    fn index(&self, axis: usize, whole: Floats<S>) -> Ints<S> {
        let l = self.l;
        let bounded = l.min(l.max(whole, l.float(-HUGE_COORDINATE)), l.float(HUGE_COORDINATE));
        bounded.to_int::<Ints<S>>() - self.image.layout.rect.start[axis]
    }

    /// The vector form of [`Image::locate`].
    #[inline(always)]
    fn locate(&self, axis: usize, coordinate: Floats<S>, index: Ints<S>) -> Place<S> {
        let (l, len) = (self.l, self.image.layout.rect.len(axis) as i32);
        let clamped = index.max(0).min(len - 1);
        match self.image.edge {
            Edge::Transparent => Place { index: clamped, exists: l.ieq(index, clamped) },
            Edge::Clamp => Place { index: clamped, exists: l.eq(coordinate, coordinate) },
            Edge::Repeat => {
                let remainder = index - l.idiv(index, l.int(len)) * len;
                Place {
                    index: remainder + (remainder >> 31 & len),
                    exists: l.lt(coordinate.abs(), l.float(HUGE_COORDINATE)),
                }
            }
        }
    }

    #[inline(always)]
    fn offsets(&self, column: Ints<S>, row: Ints<S>) -> Ints<S> {
        let layout = self.image.layout;
        row * layout.stride as i32 + column * layout.format.size() as i32
    }

    #[inline(always)]
    fn fetch<P: Pixels<S>>(&self, column: Place<S>, row: Place<S>, live: Mask<S>) -> P {
        let offsets = self.offsets(column.index, row.index);
        P::gather(self.l, self.image.layout.format, self.image.bytes, offsets, column.exists & row.exists & live)
    }

    /// Gathers for every live chunk. It works on copies, which the compiler can keep in registers. For the usual kind
    /// of image it is also told the format and the edge, and so drops the choices between them.
    #[inline(never)]
    fn scattered<P: Pixels<S>, const IS_LINEAR: bool, const IS_USUAL: bool>(&self, frame: &mut Frame, live: &Live) {
        vectorized!(self.l, {
            let (sample, mut image) = (*self.sample, *self.image);
            if IS_USUAL {
                (image.layout.format, image.edge) = (Format::RGBA8, Edge::Transparent);
            }
            let this = Sampler { sample: &sample, image: &image, ..*self };
            let frame = &mut Frame { chunks: &mut *frame.chunks, width: frame.width };
            for (chunk, mask) in live.chunks() {
                if IS_LINEAR {
                    this.linear::<P>(frame, chunk, self.l.mask(mask), self);
                } else {
                    this.nearest::<P>(frame, chunk, self.l.mask(mask));
                }
            }
        })
    }

    #[inline(always)]
    fn nearest<P: Pixels<S>>(&self, frame: &mut Frame, chunk: usize, live: Mask<S>) {
        let [x, y] = self.coordinates(frame, chunk);
        let (column, row) = (self.locate(0, x, self.index(0, x.floor())), self.locate(1, y, self.index(1, y.floor())));
        self.keep(frame, chunk, self.fetch::<P>(column, row, live));
    }

    /// `original` is what this is a copy of. Calls that are not inlined get that, so that the copy never escapes.
    #[inline(always)]
    fn linear<P: Pixels<S>>(&self, frame: &mut Frame, chunk: usize, live: Mask<S>, original: &Sampler<S>) {
        let (l, Image { bytes, layout, .. }) = (self.l, *self.image);
        let Texel::Channels(registers) = self.sample.into else { unreachable!("a blend is not packed") };
        let [x, y] = self.coordinates(frame, chunk);
        let (x, y, zero) = (x - 0.5, y - 0.5, l.float(0.0));
        let (column, row) = (self.index(0, x.floor()), self.index(1, y.floor()));
        let (across, down) = (l.max(x - x.floor(), zero), l.max(y - y.floor(), zero));
        let needs_below = (l.lt(zero, down) & live).any_true();
        if !needs_below && !(l.lt(zero, across) & live).any_true() {
            return self.keep(frame, chunk, self.fetch::<P>(self.locate(0, x, column), self.locate(1, y, row), live));
        }

        let inside = l.below(column, layout.rect.width() as u32 - 1) & l.below(row, layout.rect.height() as u32 - 1);
        let rows = if (live & !inside).any_true() {
            original.around_edge::<P>([x, y], [column, row], live)
        } else {
            let offsets = self.offsets(column, row);
            let above = P::gather_pairs(l, layout.format, bytes, offsets, live);
            [
                above,
                if needs_below {
                    P::gather_pairs(l, layout.format, bytes, offsets + layout.stride as i32, live)
                } else {
                    above
                },
            ]
        };
        macro_rules! channels {
            ($($channel:literal)*) => {$(
                if let Some(register) = registers[$channel] {
                    let mut value = blend::<S, P>(l, rows[0][0].channel(l, $channel), rows[0][1].channel(l, $channel), across);
                    if needs_below {
                        let below = blend::<S, P>(l, rows[1][0].channel(l, $channel), rows[1][1].channel(l, $channel), across);
                        value = blend::<S, P>(l, value, below, down);
                    }
                    frame.set(l, register, chunk, l.bits(value));
                }
            )*};
        }
        channels!(0 1 2 3);
    }

    /// The four pixels of a blend, where some may lie outside.
    #[inline(never)]
    fn around_edge<P: Pixels<S>>(
        &self,
        [x, y]: [Floats<S>; 2],
        [column, row]: [Ints<S>; 2],
        live: Mask<S>,
    ) -> [[P; 2]; 2] {
        vectorized!(self.l, {
            let (left, right) = (self.locate(0, x, column), self.locate(0, x, column + 1));
            let (above, below) = (self.locate(1, y, row), self.locate(1, y, row + 1));
            [
                [self.fetch(left, above, live), self.fetch(right, above, live)],
                [self.fetch(left, below, live), self.fetch(right, below, live)],
            ]
        })
    }

    /// For images of a few bytes, or of gigabytes.
    #[inline(never)]
    fn lane_by_lane(&self, frame: &mut Frame, live: &Live) {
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
fn blend<S: Machine, P: Pixels<S>>(l: Wide<S>, a: Floats<S>, b: Floats<S>, weight: Floats<S>) -> Floats<S> {
    let blended = a + (b - a) * weight;
    if P::MAY_BE_INFINITE { l.lt(l.float(0.0), weight).select(blended, a) } else { blended }
}
