//! The primitives that a back end supplies. Every operation is written once on top of them.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

/// Floats with IEEE arithmetic, each operation rounded on its own.
pub trait Arithmetic<Element>:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<Element, Output = Self>
    + Sub<Element, Output = Self>
    + Mul<Element, Output = Self>
{
}

impl<E, T> Arithmetic<E> for T where
    T: Copy
        + Add<Output = T>
        + Sub<Output = T>
        + Mul<Output = T>
        + Div<Output = T>
        + Neg<Output = T>
        + Add<E, Output = T>
        + Sub<E, Output = T>
        + Mul<E, Output = T>
{
}

/// Anything with bitwise logic.
pub trait Logic:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
}

impl<T: Copy + BitAnd<Output = T> + BitOr<Output = T> + BitXor<Output = T> + Not<Output = T>> Logic for T {}

/// A machine that computes on some number of independent lanes: one for [`Single`], sixteen for the interpreter,
/// four for WebAssembly, where "computing" means emitting code.
///
/// Each primitive has exactly one right answer, NaN payloads aside, which is why all back ends agree.
#[expect(missing_docs, reason = "the names say it, and `Single` below spells each one out")]
pub trait Lanes: Copy {
    /// Binary32 floats.
    type F: Arithmetic<f32>;
    /// 32-bit integers, and the form in which any value is stored.
    type I: Logic;
    /// A truth value per lane.
    type M: Logic;
    /// Binary64 floats, for the rare step that needs them.
    type D: Copy + Add<Output = Self::D> + Sub<Output = Self::D> + Mul<f64, Output = Self::D>;

    fn float(self, value: f32) -> Self::F;
    fn int(self, value: i32) -> Self::I;
    fn bits(self, a: Self::F) -> Self::I;
    fn as_float(self, bits: Self::I) -> Self::F;
    /// All ones where the mask is set.
    fn mask_bits(self, mask: Self::M) -> Self::I;
    /// The inverse of [`Self::mask_bits`].
    fn as_mask(self, bits: Self::I) -> Self::M;

    fn abs(self, a: Self::F) -> Self::F;
    fn floor(self, a: Self::F) -> Self::F;
    fn ceil(self, a: Self::F) -> Self::F;
    /// To the nearest whole number, ties to even.
    fn round(self, a: Self::F) -> Self::F;
    fn sqrt(self, a: Self::F) -> Self::F;
    /// `a < b ? a : b`
    fn min(self, a: Self::F, b: Self::F) -> Self::F;
    /// `a > b ? a : b`
    fn max(self, a: Self::F, b: Self::F) -> Self::F;
    fn lt(self, a: Self::F, b: Self::F) -> Self::M;
    fn le(self, a: Self::F, b: Self::F) -> Self::M;
    fn eq(self, a: Self::F, b: Self::F) -> Self::M;
    fn select(self, mask: Self::M, yes: Self::F, no: Self::F) -> Self::F;

    fn iadd(self, a: Self::I, b: Self::I) -> Self::I;
    fn isub(self, a: Self::I, b: Self::I) -> Self::I;
    fn imul(self, a: Self::I, b: Self::I) -> Self::I;
    /// Toward zero, wrapping, and 0 where `b` is 0.
    fn idiv(self, a: Self::I, b: Self::I) -> Self::I;
    fn imin(self, a: Self::I, b: Self::I) -> Self::I;
    fn imax(self, a: Self::I, b: Self::I) -> Self::I;
    /// The lesser, with both taken as unsigned.
    fn umin(self, a: Self::I, b: Self::I) -> Self::I;
    fn ilt(self, a: Self::I, b: Self::I) -> Self::M;
    fn ieq(self, a: Self::I, b: Self::I) -> Self::M;
    fn shl(self, a: Self::I, by: u32) -> Self::I;
    /// Keeps the sign.
    fn shr(self, a: Self::I, by: u32) -> Self::I;
    /// By 0 to 31 places, which may differ between lanes.
    fn shl_each(self, a: Self::I, by: Self::I) -> Self::I;
    /// Likewise, keeping the sign.
    fn shr_each(self, a: Self::I, by: Self::I) -> Self::I;

    /// Toward zero, saturating, and 0 for NaN.
    fn to_int(self, a: Self::F) -> Self::I;
    fn to_float(self, a: Self::I) -> Self::F;
    fn widen(self, a: Self::F) -> Self::D;
    fn narrow(self, a: Self::D) -> Self::F;
    fn round_wide(self, a: Self::D) -> Self::D;

    /// `usual`, with the lanes of `mask` taken from `rare`, which runs only if there are any.
    fn patch<const N: usize>(
        self,
        usual: [Self::F; N],
        mask: Self::M,
        rare: impl FnOnce() -> [Self::F; N],
    ) -> [Self::F; N];
}

/// One lane, in plain Rust.
#[derive(Clone, Copy, Debug)]
pub struct Single;

/// Implements [`Lanes`] methods from one line each, all forced inline so that SIMD code stays in registers.
#[macro_export]
macro_rules! primitives {
    ($this:ident; $($name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($this, $($arg: $type),*) -> $result {
            $body
        }
    )*};
}

impl Lanes for Single {
    type F = f32;
    type I = i32;
    type M = bool;
    type D = f64;

    primitives! { self;
        float(value: f32) -> f32 = value;
        int(value: i32) -> i32 = value;
        bits(a: f32) -> i32 = a.to_bits() as i32;
        as_float(bits: i32) -> f32 = f32::from_bits(bits as u32);
        mask_bits(mask: bool) -> i32 = -i32::from(mask);
        as_mask(bits: i32) -> bool = bits < 0;
        abs(a: f32) -> f32 = a.abs();
        floor(a: f32) -> f32 = a.floor();
        ceil(a: f32) -> f32 = a.ceil();
        round(a: f32) -> f32 = a.round_ties_even();
        sqrt(a: f32) -> f32 = a.sqrt();
        min(a: f32, b: f32) -> f32 = if a < b { a } else { b };
        max(a: f32, b: f32) -> f32 = if a > b { a } else { b };
        lt(a: f32, b: f32) -> bool = a < b;
        le(a: f32, b: f32) -> bool = a <= b;
        eq(a: f32, b: f32) -> bool = a == b;
        select(mask: bool, yes: f32, no: f32) -> f32 = if mask { yes } else { no };
        iadd(a: i32, b: i32) -> i32 = a.wrapping_add(b);
        isub(a: i32, b: i32) -> i32 = a.wrapping_sub(b);
        imul(a: i32, b: i32) -> i32 = a.wrapping_mul(b);
        idiv(a: i32, b: i32) -> i32 = if b == 0 { 0 } else { a.wrapping_div(b) };
        imin(a: i32, b: i32) -> i32 = a.min(b);
        imax(a: i32, b: i32) -> i32 = a.max(b);
        umin(a: i32, b: i32) -> i32 = a.cast_unsigned().min(b.cast_unsigned()).cast_signed();
        ilt(a: i32, b: i32) -> bool = a < b;
        ieq(a: i32, b: i32) -> bool = a == b;
        shl(a: i32, by: u32) -> i32 = a << by;
        shr(a: i32, by: u32) -> i32 = a >> by;
        shl_each(a: i32, by: i32) -> i32 = a << by;
        shr_each(a: i32, by: i32) -> i32 = a >> by;
        to_int(a: f32) -> i32 = a as i32;
        to_float(a: i32) -> f32 = a as f32;
        widen(a: f32) -> f64 = a.into();
        narrow(a: f64) -> f32 = a as f32;
        round_wide(a: f64) -> f64 = a.round_ties_even();
    }

    fn patch<const N: usize>(self, usual: [f32; N], mask: bool, rare: impl FnOnce() -> [f32; N]) -> [f32; N] {
        if mask { rare() } else { usual }
    }
}
