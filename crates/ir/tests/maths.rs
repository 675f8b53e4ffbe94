//! Holds each elementary function to its error bound against binary64, and to C's special values.

use pixelbend_ir::Op;

const MAX_ULP: f64 = 4.0;

type Unary = (Op, fn(f64) -> f64);
type Binary = (Op, fn(f64, f64) -> f64);

const UNARY: [Unary; 10] = [
    (Op::Sin, f64::sin),
    (Op::Cos, f64::cos),
    (Op::Tan, f64::tan),
    (Op::Asin, f64::asin),
    (Op::Acos, f64::acos),
    (Op::Atan, f64::atan),
    (Op::Exp, f64::exp),
    (Op::Exp2, f64::exp2),
    (Op::Log, f64::ln),
    (Op::Log2, f64::log2),
];
const BINARY: [Binary; 2] = [(Op::Atan2, f64::atan2), (Op::Pow, f64::powf)];

fn apply(op: Op, a: f32, b: f32) -> f32 {
    f32::from_bits(op.evaluate([a.to_bits(), b.to_bits(), 0]))
}

fn ulp_error(actual: f32, exact: f64) -> f64 {
    let nearest = exact as f32;
    if nearest.is_nan() || actual.is_nan() {
        return if nearest.is_nan() == actual.is_nan() { 0.0 } else { f64::INFINITY };
    }
    if exact == 0.0 || exact.is_infinite() {
        return if actual.to_bits() == nearest.to_bits() { 0.0 } else { f64::INFINITY };
    }
    // Overflow counts as one step past the largest float.
    let finite = |x: f64| x.clamp(-(2f64.powi(128)), 2f64.powi(128));
    let spacing = 2f64.powi((exact.abs().log2().floor() as i32).clamp(-126, 127) - 23);
    (finite(actual.into()) - finite(exact)).abs() / spacing
}

fn assert_accurate(op: Op, exact: impl Fn(f64, f64) -> f64, arguments: impl Iterator<Item = (f32, f32)>) {
    let errors = arguments.map(|(a, b)| (ulp_error(apply(op, a, b), exact(a.into(), b.into())), a, b));
    let (error, a, b) = errors.max_by(|x, y| x.0.total_cmp(&y.0)).unwrap();
    println!("{op:?}: {error:.2} ulp at ({a:e}, {b:e})");
    assert!(error <= MAX_ULP, "{op:?}({a:e}, {b:e}) = {:e} is off by {error} ulp", apply(op, a, b));
}

/// Floats of every sign and size, infinities and NaNs among them.
fn every_float(step: usize) -> impl Iterator<Item = f32> + Clone {
    (0..=u32::MAX).step_by(step).map(f32::from_bits)
}

fn spread(low: f32, high: f32, count: u16) -> impl Iterator<Item = f32> + Clone {
    (0..=count).map(move |i| low + (high - low) * f32::from(i) / f32::from(count))
}

fn pairs(a: impl Iterator<Item = f32>, b: impl Iterator<Item = f32> + Clone) -> impl Iterator<Item = (f32, f32)> {
    a.flat_map(move |a| b.clone().map(move |b| (a, b)))
}

#[test]
fn functions_of_one_argument_are_accurate_for_every_float() {
    for (op, exact) in UNARY {
        let arguments = every_float(4099).chain(spread(-1.0, 1.0, 60_001)).chain(spread(-160.0, 160.0, 60_001));
        assert_accurate(op, |x, _| exact(x), arguments.map(|x| (x, 0.0)));
    }
}

#[test]
fn circular_functions_are_accurate_beside_their_zeros_and_poles() {
    let multiples = (1..200_000).map(|k| (f64::from(k) * std::f64::consts::FRAC_PI_2) as f32);
    for (op, exact) in &UNARY[..3] {
        let beside = multiples.clone().flat_map(|x| [x.next_down(), x, x.next_up()]);
        assert_accurate(*op, |x, _| exact(x), beside.map(|x| (x, 0.0)));
    }
}

#[test]
fn atan2_is_accurate_everywhere() {
    let near = pairs(spread(-3.0, 3.0, 701), spread(-3.0, 3.0, 703));
    assert_accurate(Op::Atan2, f64::atan2, pairs(every_float(6_000_011), every_float(6_000_101)).chain(near));
}

#[test]
fn pow_is_accurate_everywhere() {
    let wide = pairs(every_float(6_000_011), every_float(6_000_101));
    let near_one = pairs(spread(0.5, 2.0, 1501), spread(-260.0, 260.0, 1001));
    let whole = pairs(spread(-20.0, 20.0, 4001), spread(-30.0, 30.0, 60).map(f32::round));
    assert_accurate(Op::Pow, f64::powf, wide.chain(near_one).chain(whole));
}

#[test]
fn special_values_follow_c() {
    let sizes = [0.0, 1e-45, 1e-38, 0.5, 1.0, 2.0, 3.0, 2.5, 16_777_215.0, 1e10, f32::MAX, f32::INFINITY, f32::NAN];
    let specials = sizes.into_iter().flat_map(|x| [x, -x]);
    for (op, exact) in UNARY {
        assert_accurate(op, |x, _| exact(x), specials.clone().map(|x| (x, 0.0)));
    }
    for (op, exact) in BINARY {
        assert_accurate(op, exact, pairs(specials.clone(), specials.clone()));
    }
}

#[test]
fn results_that_kernels_compare_with_are_exact() {
    assert_eq!(apply(Op::Cos, 0.0, 0.0), 1.0);
    assert_eq!(apply(Op::Exp, 0.0, 0.0), 1.0);
    assert_eq!(apply(Op::Pow, -2.0, 3.0), -8.0);
    for n in -149..=127 {
        let power = 2f64.powi(n) as f32;
        assert_eq!(apply(Op::Exp2, n as f32, 0.0), power);
        assert_eq!(apply(Op::Pow, 2.0, n as f32), power);
        assert_eq!(apply(Op::Log2, power, 0.0), n as f32);
    }
}
