//! Operations for which Flash has no opcode that is known to work, in terms of those for which it has.

use std::f32::consts::{LN_2, LOG2_E, SQRT_2};

use pixelbend_ir::{Builder, Expr, Function, Op, Type, Value};

/// A function from uniform 0 to the result of `op`, if `op` needs one. For `ToInt` it gives a whole float.
pub fn substitute(op: Op) -> Option<Function> {
    let mut builder = Builder::default();
    let b = &mut builder;
    let x = b.expr(op.signature().0[0].unwrap_or(Type::Bool), Expr::Uniform(0));
    let result = match op {
        // Zero minus zero would lose the sign.
        Op::Neg => b.with_float(Op::Mul, x, -1.0),
        Op::Exp2 => {
            let two = b.float(2.0);
            b.op(Op::Pow, &[two, x])
        }
        Op::Acos => {
            let one = b.float(1.0);
            let factors = [Op::Sub, Op::Add].map(|op| b.op(op, &[one, x]));
            let square = b.op(Op::Mul, &factors);
            let sine = b.op(Op::Sqrt, &[square]);
            b.op(Op::Atan2, &[sine, x])
        }
        Op::Log => logarithm(b, x, LN_2, 1.0),
        Op::Log2 => logarithm(b, x, 1.0, LOG2_E),
        // Flash rounds to nearest, so the fraction has to go first.
        Op::ToInt => {
            let (is_negative, up, down) = (b.with_float(Op::Lt, x, 0.0), b.op(Op::Ceil, &[x]), b.op(Op::Floor, &[x]));
            b.op(Op::Select, &[is_negative, up, down])
        }
        _ => return None,
    };
    Some(builder.finish(vec![result]))
}

/// `exponent * per_octave + ln(mantissa) * per_unit`, with the exponent found by halving the range.
fn logarithm(b: &mut Builder, x: Value, per_octave: f32, per_unit: f32) -> Value {
    let (mut mantissa, mut exponent) = (x, b.float(0.0));
    let mut shift = |b: &mut Builder, is_due: &dyn Fn(&mut Builder, Value) -> Value, octaves: i32| {
        let is_due = is_due(b, mantissa);
        let (scaled, counted) =
            (b.with_float(Op::Mul, mantissa, 2f32.powi(-octaves)), b.with_float(Op::Add, exponent, octaves as f32));
        (mantissa, exponent) =
            (b.op(Op::Select, &[is_due, scaled, mantissa]), b.op(Op::Select, &[is_due, counted, exponent]));
    };
    for _ in 0..2 {
        shift(b, &|b, mantissa| b.with_float(Op::Lt, mantissa, SQRT_2 / 2.0), -80);
    }
    for octaves in [64, 32, 16, 8, 4, 2, 1] {
        let is_large = |b: &mut Builder, mantissa| {
            let bound = b.float(2f32.powi(octaves) * SQRT_2 / 2.0);
            b.less_or_equal(bound, mantissa)
        };
        shift(b, &is_large, octaves);
    }

    // ln m = 2 (t + t^3/3 + t^5/5 + ...), where t = (m - 1) / (m + 1).
    let fraction = [-1.0, 1.0].map(|offset| b.with_float(Op::Add, mantissa, offset));
    let t = b.op(Op::Div, &fraction);
    let (square, mut series) = (b.op(Op::Mul, &[t, t]), b.float(2.0 * per_unit / 9.0));
    for odd in [7.0, 5.0, 3.0, 1.0] {
        let product = b.op(Op::Mul, &[series, square]);
        series = b.with_float(Op::Add, product, 2.0 * per_unit / odd);
    }
    let per_octave = b.float(per_octave);
    let mut result = b.dot(&[t, exponent], &[series, per_octave]);
    for (op, special, answer) in
        [(Op::Eq, 0.0, f32::NEG_INFINITY), (Op::Eq, f32::INFINITY, f32::INFINITY), (Op::Lt, 0.0, f32::NAN)]
    {
        let (applies, answer) = (b.with_float(op, x, special), b.float(answer));
        result = b.op(Op::Select, &[applies, answer, result]);
    }
    result
}
