//! Sixteen pixels read from a buffer, in any format.

use fearless_simd::prelude::*;
use fearless_simd::{u8x16, u8x64, u32x16};
use pixelbend_ir::image::{Format, PixelType};
use pixelbend_ir::lanes::Lanes;

use crate::chunk::Chunk;
use crate::lanes::{Floats, Ints, Wide};
use crate::machine::Machine;

/// The least that a gather reads.
pub const LEAST_BYTES: usize = 8;

/// Sixteen pixels.
pub trait Pixels<S: Machine>: Copy {
    /// Whether a channel can be infinite or NaN.
    const MAY_BE_INFINITE: bool;

    /// All zeros.
    fn transparent(l: Wide<S>) -> Self;

    /// The pixels that start at `offsets`. Those outside `wanted` are transparent.
    fn gather(l: Wide<S>, format: Format, bytes: &[u8], offsets: &Chunk, wanted: u16) -> Self;

    /// The sixteen that start at `offset`.
    fn consecutive(l: Wide<S>, format: Format, bytes: &[u8], offset: usize) -> Self;

    /// The pixels at `offsets`, and their neighbours to the right.
    #[inline(always)]
    fn gather_pairs(l: Wide<S>, format: Format, bytes: &[u8], offsets: &Chunk, wanted: u16) -> [Self; 2] {
        one_by_one(l, format, bytes, offsets, wanted)
    }

    /// Red, green, blue or alpha.
    fn channel(self, l: Wide<S>, channel: usize) -> Floats<S>;

    /// Red, green, blue and alpha as the bytes of a word, if that is what they are.
    fn packed(self) -> Option<Ints<S>>;
}

/// Pixels of one byte per channel, widened to RGBA.
#[derive(Clone, Copy)]
pub struct Packed<S: Simd>(pub Ints<S>);

/// Pixels of any other type.
#[derive(Clone, Copy)]
pub struct Channels<S: Simd>([Floats<S>; 4]);

#[inline(always)]
fn one_by_one<S: Machine, P: Pixels<S>>(
    l: Wide<S>,
    format: Format,
    bytes: &[u8],
    offsets: &Chunk,
    wanted: u16,
) -> [P; 2] {
    [
        P::gather(l, format, bytes, offsets, wanted),
        P::gather(l, format, bytes, &l.stored(l.load(offsets) + format.size() as i32), wanted),
    ]
}

/// Like a gather, but an offset may lie in the last three bytes.
#[inline(always)]
fn words<S: Machine>(l: Wide<S>, bytes: &[u8], offsets: Ints<S>, wanted: u16) -> Ints<S> {
    if bytes.len() < 4 {
        return words_of_few(l, bytes, offsets);
    }
    let starts = offsets.min(bytes.len() as i32 - 4);
    let words: u32x16<S> = l.0.gather(bytes, &l.stored(starts), wanted).bitcast();
    (words >> ((offsets - starts) << 3 & 24).bitcast::<u32x16<S>>()).bitcast()
}

/// The last row of a small image can be shorter than a word.
#[inline(always)]
fn words_of_few<S: Machine>(l: Wide<S>, bytes: &[u8], offsets: Ints<S>) -> Ints<S> {
    let word = bytes.iter().rfold(0, |word, &byte| word << 8 | i32::from(byte));
    l.int(word) >> (offsets << 3 & 24)
}

#[inline(always)]
fn ramp<S: Machine>(l: Wide<S>, format: Format, offset: usize) -> Chunk {
    l.stored(l.iota() * format.size() as i32 + offset as i32)
}

const OPAQUE: i32 = 0xff << 24;

impl<S: Machine> Pixels<S> for Packed<S> {
    const MAY_BE_INFINITE: bool = false;

    #[inline(always)]
    fn transparent(l: Wide<S>) -> Self {
        Self(l.int(0))
    }

    #[inline(always)]
    fn gather(l: Wide<S>, format: Format, bytes: &[u8], offsets: &Chunk, wanted: u16) -> Self {
        if wanted == 0 {
            return Self::transparent(l);
        }
        if format.channels == 4 {
            return Self(l.keep(l.mask(wanted), l.0.gather(bytes, offsets, wanted)));
        }
        let stored = words(l, bytes, l.load(offsets), wanted);
        let rgba = match format.channels {
            1 => ((stored & 0xff) * 0x01_0101) | OPAQUE,
            2 => ((stored & 0xff) * 0x01_0101) | stored >> 8 << 24,
            _ => stored | OPAQUE,
        };
        Self(l.keep(l.mask(wanted), rgba))
    }

    #[inline(always)]
    fn consecutive(l: Wide<S>, format: Format, bytes: &[u8], offset: usize) -> Self {
        match (format.channels, &bytes[offset..]) {
            (4, run) => Self(l.read(run)),
            (3, run) if run.len() >= 52 => {
                let low = u8x16::from_slice(l.0, &run[..16]).combine(u8x16::from_slice(l.0, &run[12..28]));
                let high = u8x16::from_slice(l.0, &run[24..40]).combine(u8x16::from_slice(l.0, &run[36..52]));
                Self(l.shuffle(low.combine(high).bitcast(), (l.iota() & 3) * 0x0303_0303 + 0x0302_0100) | OPAQUE)
            }
            (2, run) => {
                let (low, high) = (u8x16::from_slice(l.0, &run[..16]), u8x16::from_slice(l.0, &run[16..32]));
                let spread = low.combine(low).combine(high.combine(high));
                Self(l.shuffle(spread.bitcast(), (l.iota() & 7) * 0x0202_0202 + 0x0100_0000))
            }
            (1, run) => {
                let spread = u8x64::block_splat(u8x16::from_slice(l.0, &run[..16]));
                Self(l.shuffle(spread.bitcast(), l.iota() * 0x0101_0101) | OPAQUE)
            }
            _ => Self::gather(l, format, bytes, &ramp(l, format, offset), u16::MAX),
        }
    }

    #[inline(always)]
    fn gather_pairs(l: Wide<S>, format: Format, bytes: &[u8], offsets: &Chunk, wanted: u16) -> [Self; 2] {
        if format.channels < 4 {
            return one_by_one(l, format, bytes, offsets, wanted);
        }
        let [left, right] = l.0.gather_pairs(bytes, offsets, wanted);
        [Self(l.keep(l.mask(wanted), left)), Self(l.keep(l.mask(wanted), right))]
    }

    #[inline(always)]
    fn channel(self, l: Wide<S>, channel: usize) -> Floats<S> {
        l.unpack(self.0, channel as u8)
    }

    #[inline(always)]
    fn packed(self) -> Option<Ints<S>> {
        Some(self.0)
    }
}

impl<S: Machine> Channels<S> {
    /// From the words of each pixel, as stored.
    #[inline(always)]
    fn decode(l: Wide<S>, format: Format, words: [Ints<S>; 4]) -> Self {
        let mut stored = [l.float(0.0); 4];
        for (i, channel) in stored.iter_mut().enumerate() {
            let half = words[i / 2] << (16 - 16 * (i as u32 % 2)) >> 16;
            *channel = match format.pixel_type {
                PixelType::F32 => l.as_float(words[i]),
                PixelType::I16 => l.to_float(half) * (1.0 / PixelType::I16.full_scale()),
                _ => l.to_float(half & 0xffff) * (1.0 / PixelType::U16.full_scale()),
            };
        }
        Self(Format::expand(&stored[..format.channels.into()], l.float(1.0)))
    }

    #[inline(always)]
    fn transpose(l: Wide<S>, run: &[u8]) -> [Ints<S>; 4] {
        l.0.deinterleave_pixels(run.first_chunk().expect("there are sixteen pixels"))
    }
}

impl<S: Machine> Pixels<S> for Channels<S> {
    const MAY_BE_INFINITE: bool = true;

    #[inline(always)]
    fn transparent(l: Wide<S>) -> Self {
        Self([l.float(0.0); 4])
    }

    #[inline(always)]
    fn gather(l: Wide<S>, format: Format, bytes: &[u8], offsets: &Chunk, wanted: u16) -> Self {
        let mut stored = [l.int(0); 4];
        match format.size() {
            16 => stored = Self::transpose(l, offsets.pick::<16>(bytes).as_flattened()),
            8 => [stored[0], stored[1]] = l.0.gather_pairs(bytes, offsets, wanted),
            size => {
                for (i, word) in stored[..size.div_ceil(4)].iter_mut().enumerate() {
                    *word = words(l, bytes, l.load(offsets) + 4 * i as i32, wanted);
                }
            }
        }
        let mut pixels = Self::decode(l, format, stored);
        for channel in &mut pixels.0 {
            *channel = l.mask(wanted).select(*channel, l.float(0.0));
        }
        pixels
    }

    #[inline(always)]
    fn consecutive(l: Wide<S>, format: Format, bytes: &[u8], offset: usize) -> Self {
        let run = &bytes[offset..];
        let stored = match format.size() {
            4 => [l.read(run); 4],
            8 => {
                let (first, second) = l.read(run).deinterleave(l.read(&run[64..]));
                [first, second, second, second]
            }
            16 => Self::transpose(l, run),
            _ => return Self::gather(l, format, bytes, &ramp(l, format, offset), u16::MAX),
        };
        Self::decode(l, format, stored)
    }

    #[inline(always)]
    fn channel(self, _: Wide<S>, channel: usize) -> Floats<S> {
        self.0[channel]
    }

    #[inline(always)]
    fn packed(self) -> Option<Ints<S>> {
        None
    }
}
