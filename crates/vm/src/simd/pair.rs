//! Two chunks in step. A maths function is one long chain of dependent operations, and two chains keep twice as
//! much of the processor busy.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::primitives;

use super::{Machine, Wide};

#[derive(Clone, Copy)]
pub struct Pair<T>(pub T, pub T);

#[derive(Clone, Copy)]
pub struct Paired<S>(pub Wide<S>);

macro_rules! operators {
    ($($trait:ident $method:ident $(with $($constant:ty)*)?;)*) => {$(
        impl<T: $trait<Output = T>> $trait for Pair<T> {
            type Output = Self;
            primitives! { self; $method(other: Self) -> Self = Self(self.0.$method(other.0), self.1.$method(other.1)); }
        }
        $($(impl<T: $trait<$constant, Output = T>> $trait<$constant> for Pair<T> {
            type Output = Self;
            primitives! { self; $method(other: $constant) -> Self = Self(self.0.$method(other), self.1.$method(other)); }
        })*)?
    )*};
}

operators! { Add add with f32; Sub sub with f32; Mul mul with f32 f64; Div div; BitAnd bitand; BitOr bitor; BitXor bitxor; }

impl<T: Neg<Output = T>> Neg for Pair<T> {
    type Output = Self;
    primitives! { self; neg() -> Self = Self(-self.0, -self.1); }
}

impl<T: Not<Output = T>> Not for Pair<T> {
    type Output = Self;
    primitives! { self; not() -> Self = Self(!self.0, !self.1); }
}

/// Primitives that do to each half what [`Wide`] does. An argument after the semicolon is the same for both.
macro_rules! twice {
    ($($($name:ident)|+: $arguments:tt -> $result:ident;)*) => { $($(twice!(@one $name $arguments $result);)+)* };
    (@one $name:ident ($($arg:ident: $type:ident),* $(; $same:ident: $plain:ty)?) $result:ident) => {
        #[inline(always)]
        fn $name(self, $($arg: Self::$type,)* $($same: $plain)?) -> Self::$result {
            Pair(self.0.$name($($arg.0,)* $($same)?), self.0.$name($($arg.1,)* $($same)?))
        }
    };
}

impl<S: Machine> Lanes for Paired<S> {
    type F = Pair<<Wide<S> as Lanes>::F>;
    type I = Pair<<Wide<S> as Lanes>::I>;
    type M = Pair<<Wide<S> as Lanes>::M>;
    type D = Pair<<Wide<S> as Lanes>::D>;

    twice! {
        float: (; value: f32) -> F;
        int: (; value: i32) -> I;
        bits | to_int: (a: F) -> I;
        as_float | to_float: (a: I) -> F;
        mask_bits: (a: M) -> I;
        as_mask: (a: I) -> M;
        abs | floor | ceil | round | sqrt: (a: F) -> F;
        min | max: (a: F, b: F) -> F;
        lt | le | eq: (a: F, b: F) -> M;
        select: (mask: M, yes: F, no: F) -> F;
        iadd | isub | imul | idiv: (a: I, b: I) -> I;
        ilt | ieq: (a: I, b: I) -> M;
        shl | shr: (a: I; by: u32) -> I;
        widen: (a: F) -> D;
        narrow: (a: D) -> F;
        round_wide: (a: D) -> D;
    }

    #[inline(always)]
    fn patch<const N: usize>(
        self,
        mut usual: [Self::F; N],
        mask: Self::M,
        rare: impl FnOnce() -> [Self::F; N],
    ) -> [Self::F; N] {
        if (mask.0 | mask.1).any_true() {
            let rare = rare();
            for i in 0..N {
                usual[i] = self.select(mask, rare[i], usual[i]);
            }
        }
        usual
    }
}
