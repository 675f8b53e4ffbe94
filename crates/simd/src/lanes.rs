//! The IR's primitives on sixteen lanes, and the few more that pixels need.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, mask32x16, u8x64, u32x16};
use pixelbend_ir::image::HUGE_COORDINATE;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::primitives;

use crate::chunk::Chunk;

/// Sixteen floats.
pub type Floats<S> = f32x16<S>;
/// Sixteen words.
pub type Ints<S> = i32x16<S>;
/// Sixteen truth values.
pub type Mask<S> = mask32x16<S>;

/// Whether the processor's `min` and `max` give their second operand for NaN and for ties, as the language wants.
/// fearless_simd does not promise that, so `tests/lanes.rs` checks it.
const ORDERED_MIN: bool = cfg!(target_arch = "x86_64");

/// Adding this to a float from 0 to 2^22 rounds it to even, and leaves the whole number in the low bits.
const ROUNDER: f32 = 8_388_608.0;

/// The [`Lanes`] of an instruction set.
#[derive(Clone, Copy)]
pub struct Wide<S>(pub S);

#[derive(Clone, Copy)]
pub struct Doubles<S: Simd>((f64x8<S>, f64x8<S>));

impl<S: Simd> Add for Doubles<S> {
    type Output = Self;
    primitives! { self; add(other: Self) -> Self = Self((self.0.0 + other.0.0, self.0.1 + other.0.1)); }
}

impl<S: Simd> Sub for Doubles<S> {
    type Output = Self;
    primitives! { self; sub(other: Self) -> Self = Self((self.0.0 - other.0.0, self.0.1 - other.0.1)); }
}

impl<S: Simd> Mul<f64> for Doubles<S> {
    type Output = Self;
    primitives! { self; mul(factor: f64) -> Self = Self((self.0.0 * factor, self.0.1 * factor)); }
}

impl<S: Simd> Lanes for Wide<S> {
    type F = Floats<S>;
    type I = Ints<S>;
    type M = Mask<S>;
    type D = Doubles<S>;

    primitives! { self;
        float(value: f32) -> Self::F = Floats::splat(self.0, value);
        int(value: i32) -> Self::I = Ints::splat(self.0, value);
        bits(a: Self::F) -> Self::I = a.bitcast();
        as_float(bits: Self::I) -> Self::F = bits.bitcast();
        mask_bits(mask: Self::M) -> Self::I = mask.to_vector();
        as_mask(bits: Self::I) -> Self::M = Mask::from_vector(bits);
        abs(a: Self::F) -> Self::F = a.abs();
        floor(a: Self::F) -> Self::F = a.floor();
        ceil(a: Self::F) -> Self::F = a.ceil();
        round(a: Self::F) -> Self::F = a.round_ties_even();
        sqrt(a: Self::F) -> Self::F = a.sqrt();
        min(a: Self::F, b: Self::F) -> Self::F = if ORDERED_MIN { a.min(b) } else { a.simd_lt(b).select(a, b) };
        max(a: Self::F, b: Self::F) -> Self::F = if ORDERED_MIN { a.max(b) } else { a.simd_gt(b).select(a, b) };
        lt(a: Self::F, b: Self::F) -> Self::M = a.simd_lt(b);
        le(a: Self::F, b: Self::F) -> Self::M = a.simd_le(b);
        eq(a: Self::F, b: Self::F) -> Self::M = a.simd_eq(b);
        select(mask: Self::M, yes: Self::F, no: Self::F) -> Self::F = mask.select(yes, no);
        iadd(a: Self::I, b: Self::I) -> Self::I = a + b;
        isub(a: Self::I, b: Self::I) -> Self::I = a - b;
        imul(a: Self::I, b: Self::I) -> Self::I = a * b;
        imin(a: Self::I, b: Self::I) -> Self::I = a.min(b);
        imax(a: Self::I, b: Self::I) -> Self::I = a.max(b);
        umin(a: Self::I, b: Self::I) -> Self::I = a.bitcast::<u32x16<S>>().min(b.bitcast::<u32x16<S>>()).bitcast();
        ilt(a: Self::I, b: Self::I) -> Self::M = a.simd_lt(b);
        ieq(a: Self::I, b: Self::I) -> Self::M = a.simd_eq(b);
        shl(a: Self::I, by: u32) -> Self::I = a << by;
        shr(a: Self::I, by: u32) -> Self::I = a >> by;
        shl_each(a: Self::I, by: Self::I) -> Self::I = a << by;
        shr_each(a: Self::I, by: Self::I) -> Self::I = a >> by;
        to_int(a: Self::F) -> Self::I = a.to_int_precise();
        to_float(a: Self::I) -> Self::F = a.to_float();
        widen(a: Self::F) -> Self::D = Doubles(a.widen());
        narrow(a: Self::D) -> Self::F = a.0.0.narrow(a.0.1);
        round_wide(a: Self::D) -> Self::D = Doubles((a.0.0.round_ties_even(), a.0.1.round_ties_even()));
    }

    #[inline(always)]
    fn idiv(self, a: Self::I, b: Self::I) -> Self::I {
        // Below 2^23 a float quotient cannot round across a whole number.
        let small = self.below(a + (1 << 23), 1 << 24) & self.below(b + (1 << 23), 1 << 24);
        if small.all_true() {
            return self.keep(!b.simd_eq(0), (self.to_float(a) / self.to_float(b)).to_int());
        }
        let (mut quotients, divisors) = (a.to_array(), b.to_array());
        for (quotient, divisor) in quotients.iter_mut().zip(divisors) {
            *quotient = pixelbend_ir::lanes::Single.idiv(*quotient, divisor);
        }
        quotients.simd_into(self.0)
    }

    #[inline(always)]
    fn patch<const N: usize>(
        self,
        mut usual: [Self::F; N],
        mask: Self::M,
        rare: impl FnOnce() -> [Self::F; N],
    ) -> [Self::F; N] {
        if mask.any_true() {
            let rare = rare();
            for i in 0..N {
                usual[i] = mask.select(rare[i], usual[i]);
            }
        }
        usual
    }
}

#[expect(missing_docs, reason = "loads and stores need no words")]
impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn load(self, chunk: &Chunk) -> Ints<S> {
        Ints::load_array_ref(self.0, &chunk.0)
    }

    #[inline(always)]
    pub fn floats(self, chunk: &Chunk) -> Floats<S> {
        self.as_float(self.load(chunk))
    }

    #[inline(always)]
    pub fn store(self, lanes: Ints<S>, chunk: &mut Chunk) {
        lanes.store_array(&mut chunk.0);
    }

    #[inline(always)]
    pub fn stored(self, lanes: Ints<S>) -> Chunk {
        Chunk(lanes.to_array())
    }

    #[inline(always)]
    pub fn pick_words(self, bytes: &[u8], offsets: &Chunk) -> Ints<S> {
        self.read(offsets.pick::<4>(bytes).as_flattened())
    }

    #[inline(always)]
    pub fn pick_pairs(self, bytes: &[u8], offsets: &Chunk) -> [Ints<S>; 2] {
        let pairs = offsets.pick::<8>(bytes);
        self.read(pairs.as_flattened()).deinterleave(self.read(&pairs.as_flattened()[64..])).into()
    }

    /// The first 64 bytes.
    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> Ints<S> {
        u8x64::from_slice(self.0, &bytes[..64]).bitcast()
    }

    #[inline(always)]
    pub fn write(self, lanes: Ints<S>, bytes: &mut [u8]) {
        lanes.to_bytes().store_slice(&mut bytes[..64]);
    }

    /// 0, 1, 2 and so on.
    #[inline(always)]
    pub fn iota(self) -> Ints<S> {
        [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15].simd_into(self.0)
    }

    #[inline(always)]
    pub fn mask(self, bits: u16) -> Mask<S> {
        Mask::from_bitmask(self.0, bits.into())
    }

    /// Where `0 <= a < end`.
    #[inline(always)]
    pub fn below(self, a: Ints<S>, end: u32) -> Mask<S> {
        a.bitcast::<u32x16<S>>().simd_lt(end)
    }

    /// The floor of a coordinate, cut off far outside any image. NaN is far before it.
    #[inline(always)]
    pub fn bounded_floor(self, a: Floats<S>) -> Ints<S> {
        self.min(self.max(a.floor(), self.float(-HUGE_COORDINATE)), self.float(HUGE_COORDINATE)).to_int()
    }

    /// Zero outside the mask.
    #[inline(always)]
    pub fn keep(self, mask: Mask<S>, a: Ints<S>) -> Ints<S> {
        mask.select(a, self.int(0))
    }

    /// Rearranges each 16 bytes, where the words of `pattern` list the bytes to take for the first word of the four.
    #[inline(always)]
    pub fn shuffle(self, words: Ints<S>, pattern: Ints<S>) -> Ints<S> {
        words.swizzle_dyn_within_blocks(pattern.to_bytes())
    }

    /// The whole number nearest to a float below 2^16, and 0 for NaN or a negative one.
    #[inline(always)]
    pub fn level(self, scaled: Floats<S>) -> Ints<S> {
        self.bits(self.max(scaled, self.float(0.0)) + ROUNDER) & 0xffff
    }
}
