//! The x86 instructions that have no portable form. This is the interpreter's only unsafe code.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Avx2, Avx512, Sse2, f32x8, i32x8, u32x16};

use super::{Floats, Ints, Machine, Mask, Wide};

/// The bytes that two AVX-512 registers hold, and so one permutation can pick from.
const WINDOW: usize = 128;
/// From four runs of four bytes to four pixels.
const INTERLEAVE: [i32; 4] = [0x0c08_0400, 0x0d09_0501, 0x0e0a_0602, 0x0f0b_0703];

/// Offsets from which `size` bytes can be read. Those that were out of range, negative ones too, become the last.
#[inline(always)]
fn confine<S: Machine>(offsets: Ints<S>, bytes: &[u8], size: usize) -> Ints<S> {
    let last = bytes.len().checked_sub(size).expect("there is something to gather").min(i32::MAX as usize);
    offsets.bitcast::<u32x16<S>>().min(last as u32).bitcast()
}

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

impl Machine for Sse2 {
    const GROUP: usize = 2;
}

impl Machine for Avx2 {
    const GROUP: usize = 4;

    #[inline(always)]
    fn byte(self, words: Ints<Self>, byte: u8) -> Ints<Self> {
        byte_by_shuffle(Wide(self), words, byte)
    }

    #[inline(always)]
    fn gather(self, bytes: &[u8], offsets: Ints<Self>, _wanted: Mask<Self>) -> Ints<Self> {
        let (l, first) = (Wide(self), offsets[0]);
        if let Some(run) = bytes.get(first as usize..).filter(|run| run.len() >= 64)
            && offsets.simd_eq(l.iota() * 4 + first).all_true()
        {
            return l.read(run);
        }
        let (low, high) = confine(offsets, bytes, 4).split();
        let base = bytes.as_ptr().cast();
        // SAFETY: `self` proves AVX2, and `confine` keeps each read inside `bytes`.
        let (low, high) =
            unsafe { (_mm256_i32gather_epi32::<1>(base, low.into()), _mm256_i32gather_epi32::<1>(base, high.into())) };
        i32x8::simd_from(self, low).combine(high)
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

/// The bytes around the first and last lanes and each lane's place in them, if `size` bytes of every wanted lane lie
/// there. Two loads and a permutation then do a gather's work.
#[inline(always)]
fn window(
    l: Wide<Avx512>,
    bytes: &[u8],
    offsets: Ints<Avx512>,
    wanted: Mask<Avx512>,
    size: usize,
) -> Option<[Ints<Avx512>; 3]> {
    let start = (offsets[0].min(offsets[15]) as usize).min(bytes.len().checked_sub(WINDOW)?);
    let places = offsets - start as i32;
    if (wanted & !l.below(places, (WINDOW - size + 1) as u32)).any_true() {
        return None;
    }
    let spread = l.shuffle(places, (l.iota() & 3) * 0x0404_0404) + 0x0302_0100;
    Some([l.read(&bytes[start..]), l.read(&bytes[start + 64..]), spread])
}

#[inline(always)]
fn permute(simd: Avx512, low: Ints<Avx512>, high: Ints<Avx512>, places: Ints<Avx512>) -> Ints<Avx512> {
    // SAFETY: `simd` proves AVX-512 with VBMI, and this touches no memory.
    unsafe { _mm512_permutex2var_epi8(low.into(), places.into(), high.into()) }.simd_into(simd)
}

impl Machine for Avx512 {
    const GROUP: usize = 16;

    #[inline(always)]
    fn byte(self, words: Ints<Self>, byte: u8) -> Ints<Self> {
        byte_by_shuffle(Wide(self), words, byte)
    }

    #[inline(always)]
    fn gather(self, bytes: &[u8], offsets: Ints<Self>, wanted: Mask<Self>) -> Ints<Self> {
        if let Some([low, high, places]) = window(Wide(self), bytes, offsets, wanted, 4) {
            return permute(self, low, high, places);
        }
        let offsets = confine(offsets, bytes, 4);
        // SAFETY: `self` proves AVX-512, and `confine` keeps each read inside `bytes`.
        unsafe { _mm512_i32gather_epi32::<1>(offsets.into(), bytes.as_ptr().cast()) }.simd_into(self)
    }

    #[inline(always)]
    fn gather_pairs(self, bytes: &[u8], offsets: Ints<Self>, wanted: Mask<Self>) -> [Ints<Self>; 2] {
        if let Some([low, high, places]) = window(Wide(self), bytes, offsets, wanted, 8) {
            return [permute(self, low, high, places), permute(self, low, high, places + 0x0404_0404)];
        }
        let (low, high) = confine(offsets, bytes, 8).split();
        let base = bytes.as_ptr().cast();
        // SAFETY: `self` proves AVX-512, and `confine` keeps each read inside `bytes`.
        let (low, high) =
            unsafe { (_mm512_i32gather_epi64::<1>(low.into(), base), _mm512_i32gather_epi64::<1>(high.into(), base)) };
        Ints::simd_from(self, low).deinterleave(high).into()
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
