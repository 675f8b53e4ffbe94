//! What differs between instruction sets.

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;

use crate::chunk::Chunk;
use crate::lanes::{Floats, Ints, Wide};

/// What differs between instruction sets. The defaults are right everywhere, and an override gives the same bits.
pub trait Machine: Simd {
    /// How many chunks its registers can hold with room to spare.
    const GROUP: usize;

    /// The floor of a coordinate. For NaN or a huge one, any number that lies outside every image, on either side.
    #[inline(always)]
    fn floor_or_far(self, a: Floats<Self>) -> Ints<Self> {
        Wide(self).bounded_floor(a)
    }

    /// One byte of each word.
    #[inline(always)]
    fn byte(self, words: Ints<Self>, byte: u8) -> Ints<Self> {
        words >> (8 * u32::from(byte)) & 0xff
    }

    /// The four bytes at each offset, which must lie inside `bytes`. Lanes outside `wanted` may hold anything.
    #[inline(always)]
    fn gather(self, bytes: &[u8], offsets: &Chunk, _wanted: u16) -> Ints<Self> {
        Wide(self).pick_words(bytes, offsets)
    }

    /// The two words at each offset.
    #[inline(always)]
    fn gather_pairs(self, bytes: &[u8], offsets: &Chunk, _wanted: u16) -> [Ints<Self>; 2] {
        Wide(self).pick_pairs(bytes, offsets)
    }

    /// Four levels of at most 255.0 as the bytes of a word, rounded to even. NaN and negative ones become 0.
    #[inline(always)]
    fn pack_levels(self, levels: [Floats<Self>; 4]) -> Ints<Self> {
        let l = Wide(self);
        l.level(levels[0]) | l.level(levels[1]) << 8 | l.level(levels[2]) << 16 | l.level(levels[3]) << 24
    }

    /// Red, green, blue and alpha of sixteen pixels of four words.
    #[inline(always)]
    fn deinterleave_pixels(self, pixels: &[u8; 256]) -> [Ints<Self>; 4] {
        let l = Wide(self);
        let low = l.read(pixels).deinterleave(l.read(&pixels[64..]));
        let high = l.read(&pixels[128..]).deinterleave(l.read(&pixels[192..]));
        let ((red, blue), (green, alpha)) = (low.0.deinterleave(high.0), low.1.deinterleave(high.1));
        [red, green, blue, alpha]
    }

    /// The inverse of [`Self::deinterleave_pixels`].
    #[inline(always)]
    fn interleave_pixels(self, [red, green, blue, alpha]: [Ints<Self>; 4]) -> [Ints<Self>; 4] {
        let (even, odd) = (red.interleave(blue), green.interleave(alpha));
        let (low, high) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
        [low.0, low.1, high.0, high.1]
    }

    /// Hints that the cache line at `offset` will be wanted soon.
    #[inline(always)]
    fn prefetch(self, _bytes: &[u8], _offset: usize) {}
}

#[cfg(target_arch = "aarch64")]
impl Machine for fearless_simd::Neon {
    const GROUP: usize = 4;
}

impl<S: Machine> Wide<S> {
    /// Hints that sixteen pixels of `size` bytes will be wanted soon.
    #[inline(always)]
    pub fn prefetch_pixels(self, bytes: &[u8], offset: usize, size: usize) {
        for line in 0..size.div_ceil(4) {
            self.0.prefetch(bytes, offset + 64 * line);
        }
    }

    /// One byte of each word, as a channel from 0 to 1.
    #[inline(always)]
    pub fn unpack(self, words: Ints<S>, byte: u8) -> Floats<S> {
        self.to_float(self.0.byte(words, byte)) * (1.0 / 255.0)
    }
}

/// Runs a block with the instruction set of a [`Wide`] switched on. All that it calls must be forced inline.
#[macro_export]
macro_rules! vectorized {
    ($l:expr, $body:block) => {
        $l.0.vectorize(
            #[inline(always)]
            move || $body,
        )
    };
}
