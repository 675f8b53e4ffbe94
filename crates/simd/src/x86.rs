//! The x86 instructions that have no portable form.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Avx2, Avx512, Sse2, f32x8, i32x8};

use crate::chunk::Chunk;
use crate::lanes::{Floats, Ints, Wide};
use crate::machine::Machine;

/// The bytes that two AVX-512 registers hold, and so one permutation can pick from.
const WINDOW: usize = 128;
/// From four runs of four bytes to four pixels.
const INTERLEAVE: [i32; 4] = [0x0c08_0400, 0x0d09_0501, 0x0e0a_0602, 0x0f0b_0703];

#[inline(always)]
fn prefetch(bytes: &[u8], offset: usize) {
    // SAFETY: a prefetch is a hint that never faults, whatever its address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(offset).cast()) }
}

/// One instruction in place of a shift and a mask. An index with its top bit set gives zero.
#[inline(always)]
fn byte_by_shuffle<S: Machine>(l: Wide<S>, words: Ints<S>, byte: u8) -> Ints<S> {
    l.shuffle(words, ((l.iota() & 3) << 2) + (i32::from(byte) - 0x100))
}

/// Transposes the four by four words in each half of four vectors.
#[inline(always)]
fn transpose(_: Avx2, [a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    // SAFETY: the token proves AVX2, and none of these touches memory.
    unsafe {
        let low = [_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d)];
        let high = [_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d)];
        [
            _mm256_unpacklo_epi64(low[0], low[1]),
            _mm256_unpackhi_epi64(low[0], low[1]),
            _mm256_unpacklo_epi64(high[0], high[1]),
            _mm256_unpackhi_epi64(high[0], high[1]),
        ]
    }
}

#[inline(always)]
fn join(simd: Avx2, low: __m256i, high: __m256i) -> Ints<Avx2> {
    i32x8::simd_from(simd, low).combine(i32x8::simd_from(simd, high))
}

impl Machine for Sse2 {
    const GROUP: usize = 2;
}

impl Machine for Avx2 {
    const GROUP: usize = 4;

    // The portable forms shuffle across the halves of a register at every step, which is slow.
    #[inline(always)]
    fn deinterleave_pixels(self, pixels: &[u8; 256]) -> [Ints<Self>; 4] {
        let pixels: [__m128i; 16] = bytemuck::cast(*pixels);
        macro_rules! eight {
            ($($first:literal)*) => {
                // SAFETY: `self` proves AVX2, and this touches no memory.
                transpose(self, unsafe { [$(_mm256_set_m128i(pixels[$first + 4], pixels[$first])),*] })
            };
        }
        let (low, high) = (eight!(0 1 2 3), eight!(8 9 10 11));
        [
            join(self, low[0], high[0]),
            join(self, low[1], high[1]),
            join(self, low[2], high[2]),
            join(self, low[3], high[3]),
        ]
    }

    #[inline(always)]
    fn interleave_pixels(self, [r, g, b, a]: [Ints<Self>; 4]) -> [Ints<Self>; 4] {
        let (r, g, b, a) = (r.split(), g.split(), b.split(), a.split());
        macro_rules! four {
            ($pairs:ident, $halves:literal) => {
                // SAFETY: `self` proves AVX2, and this touches no memory.
                unsafe {
                    join(
                        self,
                        _mm256_permute2x128_si256::<$halves>($pairs[0], $pairs[1]),
                        _mm256_permute2x128_si256::<$halves>($pairs[2], $pairs[3]),
                    )
                }
            };
        }
        let low = transpose(self, [r.0.into(), g.0.into(), b.0.into(), a.0.into()]);
        let high = transpose(self, [r.1.into(), g.1.into(), b.1.into(), a.1.into()]);
        [four!(low, 0x20), four!(low, 0x31), four!(high, 0x20), four!(high, 0x31)]
    }

    #[inline(always)]
    fn byte(self, words: Ints<Self>, byte: u8) -> Ints<Self> {
        byte_by_shuffle(Wide(self), words, byte)
    }

    #[inline(always)]
    fn gather(self, bytes: &[u8], offsets: &Chunk, _wanted: u16) -> Ints<Self> {
        let (l, first) = (Wide(self), offsets.0[0]);
        match bytes.get(first as usize..) {
            Some(run) if run.len() >= 64 && l.load(offsets).simd_eq(l.iota() * 4 + first).all_true() => l.read(run),
            _ => l.pick_words(bytes, offsets),
        }
    }

    #[inline(always)]
    fn pack_levels(self, levels: [Floats<Self>; 4]) -> Ints<Self> {
        #[inline(always)]
        fn half(simd: Avx2, [r, g, b, a]: [f32x8<Avx2>; 4]) -> i32x8<Avx2> {
            // SAFETY: `simd` proves AVX2, and none of these touches memory.
            let planar = unsafe {
                let red_green = _mm256_packs_epi32(_mm256_cvtps_epi32(r.into()), _mm256_cvtps_epi32(g.into()));
                _mm256_packus_epi16(
                    red_green,
                    _mm256_packs_epi32(_mm256_cvtps_epi32(b.into()), _mm256_cvtps_epi32(a.into())),
                )
            };
            planar.simd_into(simd)
        }
        let (r, g, b, a) = (levels[0].split(), levels[1].split(), levels[2].split(), levels[3].split());
        let planar = half(self, [r.0, g.0, b.0, a.0]).combine(half(self, [r.1, g.1, b.1, a.1]));
        Wide(self).shuffle(planar, Ints::block_splat(INTERLEAVE.simd_into(self)))
    }

    #[inline(always)]
    fn prefetch(self, bytes: &[u8], offset: usize) {
        prefetch(bytes, offset);
    }
}

/// If `size` bytes of every wanted lane lie near those of the first or of the last, two or four loads and as many
/// permutations do a gather's work. This gives the first word of each lane, and the one after it.
#[inline(always)]
fn nearby(l: Wide<Avx512>, bytes: &[u8], offsets: &Chunk, wanted: u16, size: usize) -> Option<[Ints<Avx512>; 2]> {
    let last_start = bytes.len().checked_sub(WINDOW)?;
    let first = offsets.0[wanted.trailing_zeros() as usize % 16] as usize;
    let last = offsets.0[15 - wanted.leading_zeros() as usize % 16] as usize;
    let (reach, lanes) = (WINDOW - size, l.load(offsets));
    macro_rules! covers {
        ($start:expr) => {
            l.below(lanes - $start as i32, reach as u32 + 1)
        };
    }
    macro_rules! pick {
        ($start:expr) => {{
            let places = l.shuffle(lanes - $start as i32, (l.iota() & 3) * 0x0404_0404) + 0x0302_0100;
            let (low, high) = (l.read(&bytes[$start..]), l.read(&bytes[$start + 64..]));
            [permute(l.0, low, high, places), permute(l.0, low, high, places + 0x0404_0404)]
        }};
    }
    let start = first.min(last).min(last_start);
    if wanted & !(covers!(start).to_bitmask() as u16) == 0 {
        return Some(pick!(start));
    }
    // A run that steps from one row to another.
    let (head, tail) = (first.min(last_start), last.saturating_sub(reach).min(last_start));
    let in_head = covers!(head);
    if wanted & !((in_head | covers!(tail)).to_bitmask() as u16) != 0 {
        return None;
    }
    let (head, tail) = (pick!(head), pick!(tail));
    Some([in_head.select(head[0], tail[0]), in_head.select(head[1], tail[1])])
}

#[inline(always)]
fn permute(simd: Avx512, low: Ints<Avx512>, high: Ints<Avx512>, places: Ints<Avx512>) -> Ints<Avx512> {
    // SAFETY: `simd` proves AVX-512 with VBMI, and this touches no memory.
    unsafe { _mm512_permutex2var_epi8(low.into(), places.into(), high.into()) }.simd_into(simd)
}

impl Machine for Avx512 {
    const GROUP: usize = 16;

    #[inline(always)]
    fn floor_or_far(self, a: Floats<Self>) -> Ints<Self> {
        // SAFETY: `self` proves AVX-512, and this touches no memory.
        unsafe { _mm512_cvt_roundps_epi32::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>(a.into()) }.simd_into(self)
    }

    #[inline(always)]
    fn byte(self, words: Ints<Self>, byte: u8) -> Ints<Self> {
        byte_by_shuffle(Wide(self), words, byte)
    }

    #[inline(always)]
    fn gather(self, bytes: &[u8], offsets: &Chunk, wanted: u16) -> Ints<Self> {
        match nearby(Wide(self), bytes, offsets, wanted, 4) {
            Some([words, _]) => words,
            None => Wide(self).pick_words(bytes, offsets),
        }
    }

    #[inline(always)]
    fn gather_pairs(self, bytes: &[u8], offsets: &Chunk, wanted: u16) -> [Ints<Self>; 2] {
        match nearby(Wide(self), bytes, offsets, wanted, 8) {
            Some(pairs) => pairs,
            None => Wide(self).pick_pairs(bytes, offsets),
        }
    }

    #[inline(always)]
    fn pack_levels(self, [r, g, b, a]: [Floats<Self>; 4]) -> Ints<Self> {
        // SAFETY: `self` proves AVX-512, and none of these touches memory.
        let planar = unsafe {
            let red_green = _mm512_packs_epi32(_mm512_cvtps_epi32(r.into()), _mm512_cvtps_epi32(g.into()));
            _mm512_packus_epi16(
                red_green,
                _mm512_packs_epi32(_mm512_cvtps_epi32(b.into()), _mm512_cvtps_epi32(a.into())),
            )
        };
        Wide(self).shuffle(planar.simd_into(self), Ints::block_splat(INTERLEAVE.simd_into(self)))
    }

    #[inline(always)]
    fn prefetch(self, bytes: &[u8], offset: usize) {
        prefetch(bytes, offset);
    }
}
