//! Puts a shader's samples back on the pixel grid. Unlike the optimiser this does change bits, so only a front end uses it.
//!
//! A shader divides its position by the picture's size, and sampling multiplies it again, which rounds twice. Where a
//! coordinate is linear in the column or the row, it is computed as `centre * scale + shift` in their place. A scale
//! within rounding of one becomes one, and the shift then keeps eight bits of its fraction, as on a GPU. Back ends
//! turn that case into loads.

use super::simplify::Simplifier;
use super::{Assumptions, Copier, dead_code, optimise};
use crate::{Expr, Function, Interrupt, Op, Stmt, Value};

/// The most operations in a coordinate that is looked into.
const MOST_TERMS: u8 = 24;
/// How far from one a scale may be, and count as one.
const ROUNDING: f32 = 8.0 * f32::EPSILON;
const AXES: [Expr; 2] = [Expr::Column, Expr::Row];

/// How a value depends on the pixel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dependence {
    None,
    /// Linearly on one axis, through so many operations.
    Linear {
        axis: usize,
        terms: u8,
    },
    Other,
}

/// The function, optimised and with its linear coordinates rewritten.
pub fn align_samples(function: &Function) -> Function {
    let (assumptions, never) = (Assumptions::default(), Interrupt::never());
    let function = optimise(function, &assumptions);
    let mut out = Simplifier::new(&assumptions, &never);
    out.aligning = Some(dependences(&function));
    let results = Copier::copy(&function, &mut out, &mut |_, _| None);
    dead_code::remove(out.emitter.finish(results))
}

fn dependences(function: &Function) -> Vec<Dependence> {
    use Dependence::{Linear, None, Other};
    let mut found: Vec<_> =
        function.varying(true).into_iter().map(|varies| if varies { Other } else { None }).collect();
    function.walk(|stmt| {
        let Stmt::Let(value) = *stmt else { return };
        let (Expr::Op(op, [a, b, _]), Other) = (*function.expr(value), found[value.index()]) else { return };
        let (axis, terms) = match (op, found[a.index()], found[b.index()]) {
            (Op::ToFloat, ..) if AXES.contains(function.expr(a)) => (usize::from(*function.expr(a) == Expr::Row), 0),
            (Op::Neg, Linear { axis, terms }, _)
            | (Op::Add | Op::Sub | Op::Mul | Op::Div, Linear { axis, terms }, None)
            | (Op::Add | Op::Sub | Op::Mul, None, Linear { axis, terms }) => (axis, terms),
            (Op::Add | Op::Sub, Linear { axis, terms }, Linear { axis: other, terms: more }) if axis == other => {
                (axis, terms + more)
            }
            _ => return,
        };
        if terms < MOST_TERMS {
            found[value.index()] = Linear { axis, terms: terms + 1 };
        }
    });
    found
}

impl Copier<'_, '_> {
    fn dependence(&self, value: Value) -> Dependence {
        self.out.aligning.as_ref().map_or(Dependence::Other, |found| found[value.index()])
    }

    /// The copy of a sample's coordinate.
    pub(super) fn aligned(&mut self, coordinate: Value, axis: usize) -> Value {
        if !matches!(self.dependence(coordinate), Dependence::Linear { axis: along, .. } if along == axis) {
            return self.get(coordinate);
        }
        let ([scale, shift], out) = (self.line(coordinate), &mut *self.out);
        // Rows may also run the other way.
        let (one, minus_one) = (out.float(1.0), out.float(-1.0));
        let is_falling = out.with_float(Op::Lt, scale, 0.0);
        let unit = if axis == 0 { one } else { out.op(Op::Select, &[is_falling, minus_one, one]) };
        let error = out.op(Op::Sub, &[scale, unit]);
        let error = out.op(Op::Abs, &[error]);
        let is_unit = out.with_float(Op::Le, error, ROUNDING);
        let steps = out.with_float(Op::Mul, shift, 256.0);
        let steps = out.op(Op::Round, &[steps]);
        let rounded = out.with_float(Op::Mul, steps, 1.0 / 256.0);
        let (scale, shift) =
            (out.op(Op::Select, &[is_unit, unit, scale]), out.op(Op::Select, &[is_unit, rounded, shift]));

        let whole = out.expr(crate::Type::Int, AXES[axis]);
        let corner = out.op(Op::ToFloat, &[whole]);
        let centre = out.with_float(Op::Add, corner, 0.5);
        let scaled = out.op(Op::Mul, &[centre, scale]);
        out.op(Op::Add, &[scaled, shift])
    }

    /// The scale and the shift that make a value of the pixel's centre.
    fn line(&mut self, value: Value) -> [Value; 2] {
        let is_fixed = |value| self.dependence(value) == Dependence::None;
        match *self.source.expr(value) {
            _ if is_fixed(value) => [self.out.float(0.0), self.get(value)],
            Expr::Op(Op::Neg, [a, ..]) => self.line(a).map(|part| self.out.op(Op::Neg, &[part])),
            Expr::Op(op @ (Op::Mul | Op::Div), [a, b, _]) => {
                let (line, factor) = if is_fixed(b) { (a, self.get(b)) } else { (b, self.get(a)) };
                self.line(line).map(|part| self.out.op(op, &[part, factor]))
            }
            Expr::Op(op @ (Op::Add | Op::Sub), [a, b, _]) => {
                let (keeps_scale, a, b) = (is_fixed(b), self.line(a), self.line(b));
                [if keeps_scale { a[0] } else { self.out.op(op, &[a[0], b[0]]) }, self.out.op(op, &[a[1], b[1]])]
            }
            _ => [self.out.float(1.0), self.out.float(-0.5)],
        }
    }
}
