//! From registers to the bytes of an output, held to [`Format::write`] bit for bit.

use fearless_simd::prelude::*;
use pixelbend_ir::image::{Format, PixelType};
use pixelbend_ir::lanes::Lanes;

use super::frame::Frame;
use crate::code::{LANES, Operand, Source};
use crate::simd::{Chunk, Floats, Ints, Machine, Wide, vectorized};

pub struct Encoder<'a, S> {
    pub l: Wide<S>,
    pub frame: &'a Frame<'a>,
    pub scalars: &'a [u32],
    pub sources: [Source; 4],
    pub format: Format,
}

impl<S: Machine> Encoder<'_, S> {
    /// Fills `bytes`, which are those of a whole number of chunks. The next block's lie `ahead` bytes on.
    #[inline(never)]
    pub fn encode(&self, bytes: &mut [u8], ahead: usize) {
        let (l, format) = (self.l, self.format);
        vectorized!(l, {
            if format == Format::RGBA8 {
                return self.rgba8(bytes, ahead);
            }
            for (chunk, bytes) in bytes.chunks_exact_mut(LANES * format.size()).enumerate() {
                let mut stored = [l.int(0); 4];
                for (stored, &channel) in stored.iter_mut().zip(Format::held(format.channels)) {
                    let value = self.channel(channel, chunk);
                    *stored = match format.pixel_type {
                        PixelType::F32 => l.bits(l.eq(value, value).select(value, l.float(f32::NAN))),
                        other => l.level(scale(l, value, other)),
                    };
                }
                self.interleave(stored, bytes);
            }
        })
    }

    #[inline(always)]
    fn channel(&self, channel: usize, chunk: usize) -> Floats<S> {
        match self.sources[channel] {
            Source::Float(operand) => self.l.as_float(self.frame.operand(self.l, self.scalars, operand, chunk)),
            Source::Byte(words, byte) => self.l.unpack(self.frame.get(self.l, words, chunk), byte),
        }
    }

    /// A channel from 0 to 255. A byte that was read is written as it was, so it needs no scaling.
    #[inline(always)]
    fn level(&self, channel: usize, chunk: usize) -> Floats<S> {
        match self.sources[channel] {
            Source::Byte(words, byte) => self.l.to_float(self.l.0.byte(self.frame.get(self.l, words, chunk), byte)),
            Source::Float(_) => scale(self.l, self.channel(channel, chunk), PixelType::U8),
        }
    }

    #[inline(always)]
    fn rgba8(&self, bytes: &mut [u8], ahead: usize) {
        let l = self.l;
        let pixels = bytes.as_chunks_mut::<64>().0;
        let len = pixels.len();
        // A loop of its own for each common case keeps the choice of sources out of it.
        macro_rules! fill {
            ($i:ident => $words:expr) => {
                for $i in 0..len {
                    l.0.prefetch(&pixels[$i], ahead);
                    l.write($words, &mut pixels[$i]);
                }
            };
        }
        macro_rules! level {
            ($chunk:expr) => {
                scale(l, l.floats(&$chunk), PixelType::U8)
            };
        }
        use Operand::Vector;
        use Source::{Byte, Float};
        match self.sources {
            [Byte(r, 0), Byte(g, 1), Byte(b, 2), Byte(a, 3)] if [r, g, b] == [a; 3] => {
                let words = self.frame.register(a, len);
                fill!(i => l.load(&words[i]));
            }
            [Float(Vector(r)), Float(Vector(g)), Float(Vector(b)), alpha] => {
                let (r, g, b) = (self.frame.register(r, len), self.frame.register(g, len), self.frame.register(b, len));
                match alpha {
                    Float(Vector(a)) => {
                        let a = self.frame.register(a, len);
                        fill!(i => l.0.pack_levels([level!(r[i]), level!(g[i]), level!(b[i]), level!(a[i])]));
                    }
                    Byte(a, 3) => {
                        let (a, zero) = (self.frame.register(a, len), l.float(0.0));
                        fill!(i => l.0.pack_levels([level!(r[i]), level!(g[i]), level!(b[i]), zero]) | l.load(&a[i]) & 0xff << 24);
                    }
                    Byte(..) => {
                        fill!(i => l.0.pack_levels([level!(r[i]), level!(g[i]), level!(b[i]), self.level(3, i)]))
                    }
                    Float(Operand::Scalar(_)) => {
                        let a = self.level(3, 0);
                        fill!(i => l.0.pack_levels([level!(r[i]), level!(g[i]), level!(b[i]), a]));
                    }
                }
            }
            _ => fill!(i => l.0.pack_levels([self.level(0, i), self.level(1, i), self.level(2, i), self.level(3, i)])),
        }
    }

    /// Writes the low bytes of each stored channel, pixel by pixel.
    #[inline(always)]
    fn interleave(&self, [a, b, c, d]: [Ints<S>; 4], bytes: &mut [u8]) {
        let l = self.l;
        // Each pixel is first padded to one, two or four words.
        let (words, padded_size) = match (self.format.pixel_type, self.format.channels) {
            (PixelType::U8, _) => ([a | b << 8 | c << 16; 4], 4),
            (PixelType::F32, 1) => ([a; 4], 4),
            (PixelType::F32, 2) => (pairs(a, b), 8),
            (PixelType::F32, _) => {
                let (even, odd) = (a.interleave(c), b.interleave(d));
                let (low, high) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
                ([low.0, low.1, high.0, high.1], 16)
            }
            (_, 1 | 2) => ([a | b << 16; 4], 4),
            _ => (pairs(a | b << 16, c | d << 16), 8),
        };
        if padded_size == self.format.size() {
            for (bytes, words) in bytes.chunks_exact_mut(64).zip(words) {
                l.write(words, bytes);
            }
            return;
        }
        let mut padded = [Chunk::default(); 4];
        for (chunk, words) in padded.iter_mut().zip(words) {
            l.store(words, chunk);
        }
        let padded = bytemuck::cast_slice(&padded);
        match self.format.size() {
            1 => squeeze::<4, 1>(padded, bytes),
            2 => squeeze::<4, 2>(padded, bytes),
            3 => squeeze::<4, 3>(padded, bytes),
            6 => squeeze::<8, 6>(padded, bytes),
            _ => squeeze::<16, 12>(padded, bytes),
        }
    }
}

/// Scales to the stored range and cuts off what is above it. NaN stays NaN.
#[inline(always)]
fn scale<S: Machine>(l: Wide<S>, value: Floats<S>, pixel_type: PixelType) -> Floats<S> {
    l.min(l.float(1.0), value) * pixel_type.full_scale()
}

#[inline(always)]
fn pairs<S: Machine>(first: Ints<S>, second: Ints<S>) -> [Ints<S>; 4] {
    let (low, high) = first.interleave(second);
    [low, high, high, high]
}

#[inline(always)]
fn squeeze<const FROM: usize, const TO: usize>(padded: &[u8], bytes: &mut [u8]) {
    let (padded, bytes) = (&padded[..LANES * FROM], &mut bytes[..LANES * TO]);
    for lane in 0..LANES {
        bytes[lane * TO..][..TO].copy_from_slice(&padded[lane * FROM..][..TO]);
    }
}
