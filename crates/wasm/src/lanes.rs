//! The IR's primitives as code that emits them. So the maths functions need no second spelling here.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::primitives;
use wasm_encoder::Instruction::{self, *};

use crate::body::{Body, Place, Vector};

/// The low two lanes and the high two, as binary64.
#[derive(Clone, Copy)]
pub struct Doubles<'a>([Vector<'a>; 2]);

macro_rules! operators {
    ($($trait:ident $method:ident $instruction:ident $(with $constant:ty)?;)*) => {$(
        impl $trait for Vector<'_> {
            type Output = Self;
            primitives! { self; $method(other: Self) -> Self = self.body.compute(&[self, other], [$instruction]); }
        }
        $(impl $trait<$constant> for Vector<'_> {
            type Output = Self;
            primitives! { self; $method(other: $constant) -> Self = self.$method(self.body.float(other)); }
        })?
    )*};
}

operators! {
    Add add F32x4Add with f32;
    Sub sub F32x4Sub with f32;
    Mul mul F32x4Mul with f32;
    Div div F32x4Div;
    BitAnd bitand V128And;
    BitOr bitor V128Or;
    BitXor bitxor V128Xor;
}

impl Neg for Vector<'_> {
    type Output = Self;
    primitives! { self; neg() -> Self = self.body.compute(&[self], [F32x4Neg]); }
}

impl Not for Vector<'_> {
    type Output = Self;
    primitives! { self; not() -> Self = self.body.compute(&[self], [V128Not]); }
}

impl<'a> Doubles<'a> {
    fn of(a: Vector<'a>, convert: Instruction) -> Self {
        Self([a, a.body.shuffle(a, a, [2, 3, 2, 3])].map(|half| a.body.compute(&[half], [convert.clone()])))
    }

    fn map(self, instructions: &[Instruction]) -> Self {
        Self(self.0.map(|half| half.body.compute(&[half], instructions.iter().cloned())))
    }

    fn zip(self, other: Self, instruction: Instruction) -> Self {
        Self([0, 1].map(|i| self.0[i].body.compute(&[self.0[i], other.0[i]], [instruction.clone()])))
    }

    fn join(self, convert: Instruction) -> Vector<'a> {
        let [low, high] = self.map(&[convert]).0;
        low.body.shuffle(low, high, [0, 1, 4, 5])
    }
}

impl Add for Doubles<'_> {
    type Output = Self;
    primitives! { self; add(other: Self) -> Self = self.zip(other, F64x2Add); }
}

impl Sub for Doubles<'_> {
    type Output = Self;
    primitives! { self; sub(other: Self) -> Self = self.zip(other, F64x2Sub); }
}

impl Mul<f64> for Doubles<'_> {
    type Output = Self;
    primitives! { self; mul(factor: f64) -> Self = self.map(&[F64Const(factor.into()), F64x2Splat, F64x2Mul]); }
}

impl<'a> Body<'a> {
    /// Picks four of the eight words of two vectors.
    pub fn shuffle(&'a self, a: Vector, b: Vector, words: [u8; 4]) -> Vector<'a> {
        self.compute(&[a, b], [I8x16Shuffle(std::array::from_fn(|byte| 4 * words[byte / 4] + byte as u8 % 4))])
    }

    /// Turns four pixels into four channels, or the other way round.
    pub fn transpose(&'a self, [a, b, c, d]: [Vector; 4]) -> [Vector<'a>; 4] {
        let [low, high] =
            [[0, 4, 1, 5], [2, 6, 3, 7]].map(|words| [self.shuffle(a, b, words), self.shuffle(c, d, words)]);
        [(low, 0), (low, 2), (high, 0), (high, 2)]
            .map(|([first, second], i)| self.shuffle(first, second, [i, i + 1, i + 4, i + 5]))
    }

    /// Where `0 <= a < end`.
    pub fn below(&'a self, a: Vector, end: Vector) -> Vector<'a> {
        self.compute(&[a, end], [I32x4LtU])
    }

    /// WebAssembly shifts all lanes alike, so this takes one step for each bit of the count.
    fn shift_each(
        &'a self,
        a: Vector<'a>,
        by: Vector<'a>,
        shift: fn(&'a Self, Vector<'a>, u32) -> Vector<'a>,
    ) -> Vector<'a> {
        (0..5).fold(a, |a, bit| self.select(self.shr(self.shl(by, 31 - bit), 31), shift(self, a, 1 << bit), a))
    }

    /// 0, 1, 2, 3.
    pub fn iota(&'a self) -> Vector<'a> {
        self.compute(&[], [V128Const(3 << 96 | 2 << 64 | 1 << 32)])
    }

    /// An i32 local in every lane.
    pub fn splat(&'a self, local: u32) -> Vector<'a> {
        self.compute(&[], [LocalGet(local), I32x4Splat])
    }
}

impl<'a> Lanes for &'a Body<'a> {
    type F = Vector<'a>;
    type I = Vector<'a>;
    type M = Vector<'a>;
    type D = Doubles<'a>;

    primitives! { self;
        float(value: f32) -> Self::F = self.int(value.to_bits().cast_signed());
        int(value: i32) -> Self::I = Vector { body: self, place: Place::Constant(self.module.constant(value.cast_unsigned())) };
        bits(a: Self::F) -> Self::I = a;
        as_float(bits: Self::I) -> Self::F = bits;
        mask_bits(mask: Self::M) -> Self::I = mask;
        as_mask(bits: Self::I) -> Self::M = bits;
        abs(a: Self::F) -> Self::F = self.compute(&[a], [F32x4Abs]);
        floor(a: Self::F) -> Self::F = self.compute(&[a], [F32x4Floor]);
        ceil(a: Self::F) -> Self::F = self.compute(&[a], [F32x4Ceil]);
        round(a: Self::F) -> Self::F = self.compute(&[a], [F32x4Nearest]);
        sqrt(a: Self::F) -> Self::F = self.compute(&[a], [F32x4Sqrt]);
        // The pseudo-minimum gives its first operand for NaN and for ties.
        min(a: Self::F, b: Self::F) -> Self::F = self.compute(&[b, a], [F32x4PMin]);
        max(a: Self::F, b: Self::F) -> Self::F = self.compute(&[b, a], [F32x4PMax]);
        lt(a: Self::F, b: Self::F) -> Self::M = self.compute(&[a, b], [F32x4Lt]);
        le(a: Self::F, b: Self::F) -> Self::M = self.compute(&[a, b], [F32x4Le]);
        eq(a: Self::F, b: Self::F) -> Self::M = self.compute(&[a, b], [F32x4Eq]);
        select(mask: Self::M, yes: Self::F, no: Self::F) -> Self::F = self.compute(&[yes, no, mask], [V128Bitselect]);
        iadd(a: Self::I, b: Self::I) -> Self::I = self.compute(&[a, b], [I32x4Add]);
        isub(a: Self::I, b: Self::I) -> Self::I = self.compute(&[a, b], [I32x4Sub]);
        imul(a: Self::I, b: Self::I) -> Self::I = self.compute(&[a, b], [I32x4Mul]);
        imin(a: Self::I, b: Self::I) -> Self::I = self.compute(&[a, b], [I32x4MinS]);
        imax(a: Self::I, b: Self::I) -> Self::I = self.compute(&[a, b], [I32x4MaxS]);
        umin(a: Self::I, b: Self::I) -> Self::I = self.compute(&[a, b], [I32x4MinU]);
        ilt(a: Self::I, b: Self::I) -> Self::M = self.compute(&[a, b], [I32x4LtS]);
        ieq(a: Self::I, b: Self::I) -> Self::M = self.compute(&[a, b], [I32x4Eq]);
        shl(a: Self::I, by: u32) -> Self::I = self.compute(&[a], [I32Const(by as i32), I32x4Shl]);
        shr(a: Self::I, by: u32) -> Self::I = self.compute(&[a], [I32Const(by as i32), I32x4ShrS]);
        shl_each(a: Self::I, by: Self::I) -> Self::I = self.shift_each(a, by, Self::shl);
        shr_each(a: Self::I, by: Self::I) -> Self::I = self.shift_each(a, by, Self::shr);
        to_int(a: Self::F) -> Self::I = self.compute(&[a], [I32x4TruncSatF32x4S]);
        to_float(a: Self::I) -> Self::F = self.compute(&[a], [F32x4ConvertI32x4S]);
        widen(a: Self::F) -> Self::D = Doubles::of(a, F64x2PromoteLowF32x4);
        narrow(a: Self::D) -> Self::F = a.join(F32x4DemoteF64x2Zero);
        round_wide(a: Self::D) -> Self::D = a.map(&[F64x2Nearest]);
    }

    fn idiv(self, a: Self::I, b: Self::I) -> Self::I {
        // In binary64 a quotient of 32-bit ints cannot round across a whole number.
        let [dividend, divisor] = [a, b].map(|int| Doubles::of(int, F64x2ConvertLowI32x4S));
        let quotient = dividend.zip(divisor, F64x2Div).join(I32x4TruncSatF64x2SZero);
        self.select(self.ieq(b, self.int(-1)), self.isub(self.int(0), a), quotient) & !self.ieq(b, self.int(0))
    }

    fn patch<const N: usize>(
        self,
        usual: [Self::F; N],
        mask: Self::M,
        rare: impl FnOnce() -> [Self::F; N],
    ) -> [Self::F; N] {
        let results = usual.map(|usual| self.compute(&[usual], []));
        self.if_any(mask, || {
            results.into_iter().zip(rare()).for_each(|(result, rare)| result.set(self.select(mask, rare, result)))
        });
        results
    }
}
