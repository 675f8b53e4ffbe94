//! Runs a kernel at several places within each pixel.

use super::simplify::Simplifier;
use super::{Assumptions, Copier, dead_code};
use crate::{Carried, Expr, Function, Interrupt, Op, Range, Span, Stmt, Type, Value};

/// A function that gives the mean of this one over a grid of `side` x `side` places in the pixel.
pub fn supersample(function: &Function, side: u32) -> Function {
    let (assumptions, never) = (Assumptions::default(), Interrupt::never());
    let mut out = Simplifier::new(&assumptions, &never);
    let side = side as f32;
    let zero = out.float(0.0);
    let fresh = |out: &mut Simplifier| out.bound(Type::Float, Range::any(Type::Float));

    out.emitter.open(true);
    let index = fresh(&mut out);
    let sums: Vec<_> = function.results.iter().map(|_| fresh(&mut out)).collect();
    let condition = out.with_float(Op::Eq, index, side * side);
    out.emitter.push(Stmt::Exit { condition, values: sums.clone() });
    let rows = out.with_float(Op::Div, index, side);
    let row = out.op(Op::Floor, &[rows]);
    let passed = out.with_float(Op::Mul, row, side);
    let offsets = [out.op(Op::Sub, &[index, passed]), row].map(|step| {
        let centred = out.with_float(Op::Sub, step, (side - 1.0) / 2.0);
        out.with_float(Op::Div, centred, side)
    });
    let results = Copier::copy(function, &mut out, &mut |out, expr| {
        let Expr::Op(Op::ToFloat, [whole, ..]) = *expr else { return None };
        let axis = [Expr::Column, Expr::Row].iter().position(|axis| axis == out.emitter.function.expr(whole))?;
        let corner = out.expr(Type::Float, *expr);
        Some(out.op(Op::Add, &[corner, offsets[axis]]))
    });
    let steps = sums.iter().copied().zip(results).chain([(index, out.float(1.0))]);
    let carry =
        |(current, step): (Value, Value)| Carried { current, initial: zero, next: out.op(Op::Add, &[current, step]) };
    let carried = steps.map(carry).collect();
    let body = out.emitter.close();

    let totals: Vec<_> = sums.iter().map(|_| fresh(&mut out)).collect();
    out.emitter.push(Stmt::Loop { carried, body, results: totals.clone(), origin: Span::default() });
    let means = totals.into_iter().map(|total| out.with_float(Op::Div, total, side * side)).collect();
    dead_code::remove(out.emitter.finish(means))
}
