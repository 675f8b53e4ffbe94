//! Circular functions and their inverses.

use std::f32::consts::{FRAC_2_PI, FRAC_PI_2, PI};

use super::{ROUNDER, flip_sign, polynomial};
use crate::lanes::Lanes;

/// π/2 in pieces of 14 bits, whose products with a 10-bit count of quarter turns are exact, and then the rest.
const QUARTER_TURN: [f32; 4] = [1.5708008, -4.454516e-6, 6.077272e-11, -1.7151245e-15];
const SHORT_REDUCTION_LIMIT: f32 = 1600.0;

/// 2/π in pieces of 29 bits, whose products with any binary32 are exact in binary64.
const TURNS_PER_RADIAN: [f64; 7] = [
    0.6366197727620602,
    -3.9447882200366324e-10,
    -3.2607514111347406e-19,
    2.2665978068126013e-28,
    -1.8556067867791066e-37,
    -7.031438860769249e-47,
    1.0513359860068163e-56,
];

/// The sine and the cosine, which share most of their work.
#[inline(always)]
pub fn sin_cos<L: Lanes>(l: L, x: L::F) -> [L::F; 2] {
    let ([sin, cos], quarters) = reduced_sin_cos(l, x);
    let odd = l.ilt(l.shl(quarters, 31), l.int(0));
    let half_turn = l.shl(quarters, 30);
    [
        flip_sign(l, l.select(odd, cos, sin), half_turn ^ l.bits(x)),
        flip_sign(l, l.select(odd, sin, cos), half_turn ^ l.shl(quarters, 31)),
    ]
}

#[inline(always)]
pub fn tan<L: Lanes>(l: L, x: L::F) -> L::F {
    let ([sin, cos], quarters) = reduced_sin_cos(l, x);
    let odd = l.ilt(l.shl(quarters, 31), l.int(0));
    flip_sign(l, l.select(odd, -cos, sin) / l.select(odd, sin, cos), l.bits(x))
}

/// Takes whole quarter turns off `|x|`. Gives the sine and cosine of the rest, and their count in two low bits.
#[inline(always)]
fn reduced_sin_cos<L: Lanes>(l: L, x: L::F) -> ([L::F; 2], L::I) {
    let x = l.abs(x);
    let rounded = x * FRAC_2_PI + ROUNDER;
    let k = rounded - ROUNDER;
    let r = x - k * QUARTER_TURN[0] - k * QUARTER_TURN[1] - k * QUARTER_TURN[2] - k * QUARTER_TURN[3];
    let large = l.lt(l.float(SHORT_REDUCTION_LIMIT), x);
    let [r, rounded] = l.patch(
        [r, rounded],
        large,
        #[inline(always)]
        || reduce_any(l, x),
    );

    let z = r * r;
    let sin = r + r * z * polynomial::<L, 3>(z, [-0.16666654, 0.008332102, -0.00019506796]);
    let cos = z * polynomial::<L, 4>(z, [-0.5, 0.041666646, -0.0013887297, 2.4429864e-5]) + 1.0;
    ([sin, cos], l.bits(rounded))
}

/// The same reduction for any float. Noise functions take sines of huge numbers and use the low digits.
#[inline(always)]
fn reduce_any<L: Lanes>(l: L, x: L::F) -> [L::F; 2] {
    let x = l.widen(x);
    let mut fraction = l.widen(l.float(0.0));
    let mut quarters = fraction;
    for piece in TURNS_PER_RADIAN {
        let term = x * piece;
        let sum = fraction + (term - l.round_wide(term * 0.25) * 4.0);
        let whole = l.round_wide(sum);
        fraction = sum - whole;
        quarters = quarters + whole;
    }
    [l.narrow(fraction * std::f64::consts::FRAC_PI_2), l.narrow(quarters) + ROUNDER]
}

/// `asin(|x|)` up to one half. Above, the half angle `asin(sqrt((1 - |x|) / 2))`; the mask says which.
#[inline(always)]
fn small_asin<L: Lanes>(l: L, x: L::F) -> (L::F, L::M) {
    let x = l.abs(x);
    let halved = l.lt(l.float(0.5), x);
    let z = l.select(halved, l.float(0.5) - x * 0.5, x * x);
    let s = l.select(halved, l.sqrt(z), x);
    (s + s * z * polynomial::<L, 5>(z, [0.16666754, 0.07495252, 0.04547604, 0.024152093, 0.042211797]), halved)
}

#[inline(always)]
pub fn asin<L: Lanes>(l: L, x: L::F) -> L::F {
    let (angle, halved) = small_asin(l, x);
    flip_sign(l, l.select(halved, l.float(FRAC_PI_2) - (angle + angle), angle), l.bits(x))
}

#[inline(always)]
pub fn acos<L: Lanes>(l: L, x: L::F) -> L::F {
    let (angle, halved) = small_asin(l, x);
    let angle = flip_sign(l, angle, l.bits(x));
    let end = l.select(l.lt(x, l.float(0.0)), l.float(PI), l.float(0.0));
    l.select(halved, end + (angle + angle), l.float(FRAC_PI_2) - angle)
}

#[inline(always)]
pub fn atan2<L: Lanes>(l: L, y: L::F, x: L::F) -> L::F {
    const COEFFICIENTS: [f32; 8] =
        [-0.33333153, 0.19993769, -0.14211024, 0.10665893, -0.075519934, 0.043209426, -0.01636652, 0.0029203598];
    let (rise, run) = (l.abs(y), l.abs(x));
    let steep = l.lt(run, rise);
    let t = l.select(steep, run, rise) / l.select(steep, rise, run);
    // 0/0 counts as level and ∞/∞ as diagonal.
    let [t] = l.patch(
        [t],
        l.eq(rise, run),
        #[inline(always)]
        || [l.select(l.eq(run, l.float(0.0)), run, l.float(1.0))],
    );
    let z = t * t;
    let angle = t + t * z * polynomial::<L, 8>(z, COEFFICIENTS);
    let angle = l.select(steep, l.float(FRAC_PI_2) - angle, angle);
    let angle = l.select(l.ilt(l.bits(x), l.int(0)), l.float(PI) - angle, angle);
    flip_sign(l, angle, l.bits(y))
}
