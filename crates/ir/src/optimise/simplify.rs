//! Algebra on single expressions. Each rule is exact for every operand, or asks the ranges for what it needs.

use super::Assumptions;
use super::align::Dependence;
use crate::emitter::Emitter;
use crate::image::Filter;
use crate::{Expr, Interrupt, Op, Range, Span, Type, Value};

/// Below this, every multiple of one half is a float.
const HALVES_EXACT: f64 = (1 << 23) as f64 - 1.0;
const TRUE: u32 = u32::MAX;

pub(super) struct Simplifier<'a> {
    pub emitter: Emitter,
    /// If loops are to be unrolled: the statements copied so far, or the loop that could not be.
    pub unrolling: Option<Result<usize, Span>>,
    /// If samples are to be aligned: how each value of the source depends on the pixel.
    pub aligning: Option<Vec<Dependence>>,
    pub interrupt: &'a Interrupt<'a>,
    assumptions: &'a Assumptions,
    /// One for each of the emitter's values.
    ranges: Vec<Range>,
}

impl<'a> Simplifier<'a> {
    pub fn new(assumptions: &'a Assumptions, interrupt: &'a Interrupt<'a>) -> Self {
        Self {
            emitter: Emitter::new(true),
            unrolling: None,
            aligning: None,
            interrupt,
            assumptions,
            ranges: Vec::new(),
        }
    }

    pub fn range(&self, value: Value) -> Range {
        self.ranges[value.index()]
    }

    pub fn constant(&self, value: Value) -> Option<u32> {
        self.emitter.function.constant(value)
    }

    fn number(&self, value: Value) -> Option<f32> {
        self.constant(value).map(f32::from_bits)
    }

    /// The operands of `value`, if `op` made it.
    fn made_by(&self, op: Op, value: Value) -> Option<[Value; 3]> {
        match *self.emitter.function.expr(value) {
            Expr::Op(maker, operands) if maker == op => Some(operands),
            _ => None,
        }
    }

    pub fn bound(&mut self, ty: Type, range: Range) -> Value {
        self.ranges.push(range);
        self.emitter.bound(ty, self.emitter.depth())
    }

    pub fn op(&mut self, op: Op, operands: &[Value]) -> Value {
        self.expr(self.emitter.result_type(op, operands), Expr::op(op, operands))
    }

    pub fn float(&mut self, number: f32) -> Value {
        self.expr(Type::Float, Expr::Const(number.to_bits()))
    }

    pub fn with_float(&mut self, op: Op, a: Value, number: f32) -> Value {
        let b = self.float(number);
        self.op(op, &[a, b])
    }

    pub fn expr(&mut self, ty: Type, expr: Expr) -> Value {
        let expr = self.canonical(expr);
        if let Expr::Op(op, operands) = expr
            && !expr.operands().iter().all(|&operand| self.constant(operand).is_some())
            && let Some(simpler) = self.rewrite(op, ty, operands)
        {
            return simpler;
        }
        let range = self.range_of(ty, expr);
        let value = self.emitter.expr(ty, range.constant(ty).filter(|_| ty != Type::Texel).map_or(expr, Expr::Const));
        if value.index() == self.ranges.len() {
            self.ranges.push(self.constant(value).map_or(range, |bits| Range::exactly(ty, bits)));
        }
        value
    }

    /// One spelling for expressions that mean the same, so that they are shared.
    fn canonical(&self, expr: Expr) -> Expr {
        let rank = |value| (self.constant(value).is_some(), self.emitter.is_uniform(value), value);
        let centred = |value| self.on_grid(value).is_some_and(|(_, offset)| offset != offset.floor());
        match expr {
            Expr::Op(op, [a, b, _]) if op.commutes() && rank(a) > rank(b) => Expr::op(op, &[b, a]),
            Expr::Uniform(slot) => self
                .assumptions
                .uniforms
                .iter()
                .find(|known| known.0 == slot)
                .map_or(expr, |known| Expr::Const(known.1)),
            Expr::Lookup(table, index) => self.constant(index).map_or(expr, |index| {
                table.slot(index.cast_signed()).map_or(Expr::Const(0), |slot| Expr::Uniform(slot as u32))
            }),
            Expr::Sample(image, Filter::Linear, at) if at.into_iter().all(centred) => {
                Expr::Sample(image, Filter::Nearest, at)
            }
            _ => expr,
        }
    }

    fn range_of(&self, ty: Type, expr: Expr) -> Range {
        match expr {
            Expr::Op(op, operands) => Range::after(op, ty, operands.map(|operand| self.range(operand))),
            Expr::Sample(image, ..) => self.assumptions.samples.get(image as usize).copied().unwrap_or(Range::any(ty)),
            Expr::Channel(texel, _) => self.range(texel),
            Expr::Uniform(slot) if ty == Type::Float && self.assumptions.finite.binary_search(&slot).is_ok() => {
                Range::FINITE
            }
            Expr::Column | Expr::Row if self.assumptions.near => {
                Range::between(Assumptions::NEAR.start[0].into(), Assumptions::NEAR.end[0].into())
            }
            _ => Range::any(ty),
        }
    }

    /// Matches an int plus a constant number of halves, small enough that no rounding took place.
    fn on_grid(&self, value: Value) -> Option<(Value, f32)> {
        let (whole, offset) = self.emitter.function.as_whole_plus_constant(value)?;
        self.stays_on_grid(whole, offset).then_some((whole, offset))
    }

    fn stays_on_grid(&self, whole: Value, offset: f32) -> bool {
        let room = HALVES_EXACT - f64::from(offset.abs());
        (offset * 2.0).fract() == 0.0 && self.range(whole).within(-room, room)
    }

    fn grid_point(&mut self, whole: Value, offset: f32) -> Value {
        let base = self.op(Op::ToFloat, &[whole]);
        if offset == 0.0 { base } else { self.with_float(Op::Add, base, offset) }
    }

    fn rewrite(&mut self, op: Op, ty: Type, [a, b, c]: [Value; 3]) -> Option<Value> {
        let (range_a, range_b) = (self.range(a), self.range(b));
        let k = self.number(b);
        let is_zero = |range: Range| range.within(0.0, 0.0);
        Some(match op {
            Op::Add if is_zero(range_b) && !range_a.negative_zero => a,
            Op::Add if is_zero(range_a) && !range_b.negative_zero => b,
            Op::Add if self.constant(b) == Some((-0f32).to_bits()) => a,
            Op::Add => return self.add(a, b),
            Op::Sub if a == b && range_a.within(Range::FINITE.low, Range::FINITE.high) => self.float(0.0),
            Op::Sub if k.is_some() => self.with_float(Op::Add, a, -k?),
            Op::Sub => self.op(Op::Add, &[a, self.made_by(Op::Neg, b)?[0]]),
            Op::Mul if k == Some(1.0) => a,
            Op::Mul if k == Some(-1.0) => self.op(Op::Neg, &[a]),
            Op::Div if k.is_some_and(has_exact_reciprocal) => self.with_float(Op::Mul, a, 1.0 / k?),
            Op::Neg => self.made_by(Op::Neg, a)?[0],
            Op::Abs if range_a.low >= 0.0 && !range_a.negative_zero => a,
            Op::Min | Op::Max => return self.extreme(op, a, b),
            Op::Floor => {
                let (whole, offset) = self.on_grid(a)?;
                self.grid_point(whole, offset.floor())
            }
            Op::Pow if k == Some(1.0) => a,
            Op::Pow if k == Some(2.0) => self.op(Op::Mul, &[a, a]),
            Op::ToInt => self.on_grid(a).filter(|&(_, offset)| offset == 0.0)?.0,
            Op::IAdd | Op::ISub | Op::Or | Op::Xor if self.constant(b) == Some(0) => a,
            Op::IMul | Op::IDiv if self.constant(b) == Some(1) => a,
            Op::And if self.constant(b) == Some(TRUE) => a,
            Op::And | Op::Or if a == b => a,
            Op::Xor if self.constant(b) == Some(TRUE) => self.op(Op::Not, &[a]),
            Op::And | Op::Or | Op::Xor if ty == Type::Int => {
                let tests = [self.as_test(a)?, self.as_test(b)?];
                let [_, one, zero] = self.made_by(Op::Select, a)?;
                let test = self.op(op, &tests);
                self.op(Op::Select, &[test, one, zero])
            }
            Op::Not => self.made_by(Op::Not, a)?[0],
            Op::Select => return self.select(ty, a, b, c),
            Op::Lt | Op::Le | Op::Eq | Op::ILt | Op::IEq => return self.through_choice(op, &[a, b]),
            Op::ToFloat => return self.through_choice(op, &[a]),
            _ => return None,
        })
    }

    fn add(&mut self, a: Value, b: Value) -> Option<Value> {
        for (kept, negated) in [(a, b), (b, a)] {
            if let Some([subtrahend, ..]) = self.made_by(Op::Neg, negated) {
                return Some(self.op(Op::Sub, &[kept, subtrahend]));
            }
        }
        let (whole, offset) = self.on_grid(a).filter(|&(_, offset)| offset != 0.0)?;
        let step = self.number(b).filter(|&step| self.stays_on_grid(whole, step))?;
        self.stays_on_grid(whole, offset + step).then(|| self.grid_point(whole, offset + step))
    }

    fn extreme(&self, op: Op, a: Value, b: Value) -> Option<Value> {
        let (range_a, range_b) = (self.range(a), self.range(b));
        let (lesser, greater) = if op == Op::Min { (range_a, range_b) } else { (range_b, range_a) };
        if lesser.low >= greater.high {
            return Some(b);
        }
        // A tie gives `b`, which is as good as `a` unless they are zeros of different signs.
        let plain = [range_a, range_b].iter().all(|range| !range.nan && !range.negative_zero);
        (plain && lesser.high <= greater.low).then_some(a)
    }

    /// Matches `test ? 1 : 0`, which is how bytecode holds a bool.
    fn as_test(&self, value: Value) -> Option<Value> {
        let [test, yes, no] = self.made_by(Op::Select, value)?;
        (self.constant(yes) == Some(1) && self.constant(no) == Some(0)).then_some(test)
    }

    /// Folds an operation on constants and one choice between constants.
    fn through_choice(&mut self, op: Op, operands: &[Value]) -> Option<Value> {
        let position = operands.iter().position(|&operand| self.constant(operand).is_none())?;
        let [test, yes, no] = self.made_by(Op::Select, operands[position])?;
        operands[position + 1..].iter().chain(&[yes, no]).try_for_each(|&value| self.constant(value).map(drop))?;
        let [yes, no] = [yes, no].map(|choice| {
            let mut operands = operands.to_vec();
            operands[position] = choice;
            self.op(op, &operands)
        });
        Some(self.op(Op::Select, &[test, yes, no]))
    }

    fn select(&mut self, ty: Type, test: Value, yes: Value, no: Value) -> Option<Value> {
        if let Some(bits) = self.constant(test) {
            return Some(if bits == 0 { no } else { yes });
        }
        if yes == no {
            return Some(yes);
        }
        if let Some([opposite, ..]) = self.made_by(Op::Not, test) {
            return Some(self.op(Op::Select, &[opposite, no, yes]));
        }
        match self.made_by(Op::Lt, test) {
            Some([a, b, _]) if [a, b] == [yes, no] => return Some(self.op(Op::Min, &[yes, no])),
            Some([a, b, _]) if [b, a] == [yes, no] => return Some(self.op(Op::Max, &[yes, no])),
            _ if ty != Type::Bool => return None,
            _ => {}
        }
        let (op, negate, other) = match (self.constant(yes), self.constant(no)) {
            (Some(TRUE), _) => (Op::Or, false, no),
            (_, Some(0)) => (Op::And, false, yes),
            (Some(_), _) => (Op::And, true, no),
            (_, Some(_)) => (Op::Or, true, yes),
            _ => return None,
        };
        let test = if negate { self.op(Op::Not, &[test]) } else { test };
        Some(self.op(op, &[test, other]))
    }
}

/// Whether dividing by `divisor` and multiplying by its reciprocal are the same for every float.
fn has_exact_reciprocal(divisor: f32) -> bool {
    divisor.is_normal() && divisor.to_bits().trailing_zeros() >= 23 && (1.0 / divisor).is_normal()
}
