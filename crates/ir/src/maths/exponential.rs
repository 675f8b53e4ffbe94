//! Exponentials, logarithms and powers.

use std::f32::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::{ROUNDER, polynomial};
use crate::lanes::Lanes;

/// ln 2 as 12 bits and the rest.
const LN_2: [f32; 2] = [0.69311523, 3.1946183e-5];
/// 2 / ln 2 likewise.
const TWICE_LOG2_E: [f32; 2] = [2.8857422, -0.0003521057];

#[inline(always)]
pub fn exp<L: Lanes>(l: L, x: L::F) -> L::F {
    let x = limit(l, x, 110.0);
    let rounded = x * LOG2_E + ROUNDER;
    let n = rounded - ROUNDER;
    let r = x - n * LN_2[0] - n * LN_2[1];
    let tail = polynomial::<L, 5>(r, [0.49999994, 0.1666652, 0.04166828, 0.008368877, 0.0013819931]);
    scale(l, r + r * r * tail + 1.0, rounded)
}

#[inline(always)]
pub fn exp2<L: Lanes>(l: L, x: L::F) -> L::F {
    let x = limit(l, x, 160.0);
    let rounded = x + ROUNDER;
    scale(l, small_exp2::<L>(x - (rounded - ROUNDER)), rounded)
}

/// Clamps to `±bound`, beyond which the result is zero or infinite anyway. NaN passes.
#[inline(always)]
fn limit<L: Lanes>(l: L, x: L::F, bound: f32) -> L::F {
    l.min(l.float(bound), l.max(l.float(-bound), x))
}

#[inline(always)]
#[expect(clippy::approx_constant, reason = "a fitted coefficient that lands on ln 2")]
fn small_exp2<L: Lanes>(r: L::F) -> L::F {
    r * polynomial::<L, 6>(r, [0.6931472, 0.24022648, 0.055503596, 0.009618506, 0.0013391025, 0.0001532679]) + 1.0
}

/// `x * 2^n` for the `n` in the low bits of `rounded`. Two steps let it reach subnormals and infinity.
#[inline(always)]
fn scale<L: Lanes>(l: L, x: L::F, rounded: L::F) -> L::F {
    let biased_twice = l.isub(l.bits(rounded), l.int(ROUNDER.to_bits() as i32 - 2 * 127));
    let half = l.shr(biased_twice, 1);
    x * l.as_float(l.shl(half, 23)) * l.as_float(l.shl(l.isub(biased_twice, half), 23))
}

/// A normal positive `x` as `[m, e]`, where `x = m * 2^e` and `m` lies between √½ and √2.
#[inline(always)]
fn split_normal<L: Lanes>(l: L, x: L::F) -> [L::F; 2] {
    let e = l.shr(l.isub(l.bits(x), l.int(FRAC_1_SQRT_2.to_bits() as i32)), 23);
    [l.as_float(l.isub(l.bits(x), l.shl(e, 23))), l.to_float(e)]
}

/// Like [`split_normal`] for any `x`. Where the logarithm is infinite or NaN, `e` is that logarithm.
#[inline(always)]
fn split<L: Lanes>(l: L, x: L::F) -> [L::F; 2] {
    let normal = l.le(l.float(f32::MIN_POSITIVE), x) & l.le(x, l.float(f32::MAX));
    l.patch(
        split_normal(l, x),
        !normal,
        #[inline(always)]
        || {
            let [m, e] = split_normal(l, x * 16_777_216.0);
            let subnormal = l.lt(l.float(0.0), x) & l.lt(x, l.float(1.0));
            let special = l.select(l.eq(x, l.float(0.0)), l.float(f32::NEG_INFINITY), l.sqrt(x));
            [l.select(subnormal, m, l.float(1.0)), l.select(subnormal, e - 24.0, special)]
        },
    )
}

/// `ln(m)` for `m` near 1, as `2 atanh((m - 1) / (m + 1))` arranged so that the exact `m - 1` leads.
#[inline(always)]
fn small_log<L: Lanes>(m: L::F) -> L::F {
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let z = s * s;
    f - s * (f - z * polynomial::<L, 3>(z, [2.0 * 0.33333388, 2.0 * 0.19988777, 2.0 * 0.14936069]))
}

#[inline(always)]
pub fn log<L: Lanes>(l: L, x: L::F) -> L::F {
    let [m, e] = split(l, x);
    e * LN_2[0] + (small_log::<L>(m) + e * LN_2[1])
}

#[inline(always)]
pub fn log2<L: Lanes>(l: L, x: L::F) -> L::F {
    let [m, e] = split(l, x);
    e + small_log::<L>(m) * LOG2_E
}

/// The top 12 bits of `x`. The product of two such is exact.
#[inline(always)]
fn head<L: Lanes>(l: L, x: L::F) -> L::F {
    l.as_float(l.bits(x) & l.int(!0xfff))
}

/// `log2(m * 2^e)` as a 12-bit head and a tail, together good to about 30 bits.
#[inline(always)]
fn long_log2<L: Lanes>(l: L, [m, e]: [L::F; 2]) -> [L::F; 2] {
    let (f, d) = (m - 1.0, m + 1.0);
    let inverse = l.float(1.0) / d;
    let s_head = head(l, f * inverse);
    let d_head = head(l, d);
    let s_tail = (f - s_head * d_head - s_head * (m - (d_head - 1.0))) * inverse;
    let s = s_head + s_tail;
    let z = s_head * s_head + s_tail * (s + s_head);
    let rest = s_tail + s * z * polynomial::<L, 4>(z, [0.3333333, 0.20000486, 0.14249396, 0.12139409]);

    let atanh_head = head(l, s_head + rest);
    let atanh_tail = rest - (atanh_head - s_head);
    let log_head = atanh_head * TWICE_LOG2_E[0];
    let log_tail = atanh_head * TWICE_LOG2_E[1] + atanh_tail * (2.0 * LOG2_E);
    let sum_head = head(l, log_head + log_tail + e);
    [sum_head, log_tail - (sum_head - e - log_head)]
}

/// C's `pow`. A square is by definition `x * x`, so that the optimiser may rewrite it.
#[inline(always)]
pub fn pow<L: Lanes>(l: L, x: L::F, y: L::F) -> L::F {
    let (zero, one) = (l.float(0.0), l.float(1.0));
    let [m, e] = split(l, l.abs(x));
    let [log_head, log_tail] = long_log2(l, [m, e]);
    let y_head = head(l, y);
    let product_head = y_head * log_head;
    let product_tail = (y - y_head) * log_head + y * log_tail;
    let product = product_head + product_tail;
    let rounded = product + ROUNDER;
    let power = scale(l, small_exp2::<L>(product_head - (rounded - ROUNDER) + product_tail), rounded);

    let ordinary = l.lt(zero, x) & l.lt(l.abs(product), l.float(160.0));
    let [power] = l.patch(
        [power],
        !ordinary,
        #[inline(always)]
        || {
            // Out of range only the product's sign matters, and its NaNs are settled below.
            let trend = (e + (m - 1.0)) * y;
            let extreme = l.select(l.lt(trend, zero), zero, trend * f32::INFINITY);
            let size = l.select(l.lt(l.abs(product), l.float(160.0)), power, extreme);
            let size = l.select(l.eq(l.abs(x), one) & l.eq(y, y), one, size);

            let whole = l.eq(l.floor(y), y);
            let odd = whole & !l.eq(l.floor(y * 0.5), y * 0.5);
            let signed = l.select(odd & l.ilt(l.bits(x), l.int(0)), -size, size);
            let complex = l.lt(x, zero) & l.lt(l.float(f32::NEG_INFINITY), x) & !whole;
            [l.select(l.eq(y, zero) | l.eq(x, one), one, l.select(complex, l.float(f32::NAN), signed))]
        },
    );
    l.select(l.eq(y, l.float(2.0)), x * x, l.select(l.eq(y, one), x, power))
}
