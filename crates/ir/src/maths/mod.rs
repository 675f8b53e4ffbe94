//! The elementary functions, from additions, multiplications and divisions that each round on their own.
//!
//! No fused multiply-add, approximate reciprocal or platform library takes part, so the bits are the same on every
//! machine. The coefficients are minimax fits for relative error, rounded to binary32 one at a time with the rest
//! refitted. `tests/maths.rs` holds each function to its bound.

mod exponential;
mod trigonometric;

pub use exponential::{exp, exp2, log, log2, pow};
pub use trigonometric::{acos, asin, atan2, sin_cos, tan};

use crate::lanes::Lanes;

/// Adding this to a float below 2^22 rounds it to a whole number, which then stands in the sum's low bits.
const ROUNDER: f32 = 12_582_912.0;

/// `c[0] + c[1] x + c[2] x² + …`
#[inline(always)]
fn polynomial<L: Lanes, const N: usize>(x: L::F, c: [f32; N]) -> L::F {
    let mut sum = x * c[N - 1] + c[N - 2];
    for i in (0..N - 2).rev() {
        sum = sum * x + c[i];
    }
    sum
}

/// `value`, negated where the top bit of `sign` is set.
#[inline(always)]
fn flip_sign<L: Lanes>(l: L, value: L::F, sign: L::I) -> L::F {
    l.as_float(l.bits(value) ^ (sign & l.int(i32::MIN)))
}
