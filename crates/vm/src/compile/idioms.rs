//! Small expressions that read one value several times. As one step each, they need not store it in between.

use pixelbend_ir::{Expr, Function, Op, Value};

#[derive(Clone, Copy)]
pub enum Idiom {
    /// `x * x`
    Square(Value),
    /// `x - floor(x)`
    Fract(Value),
    /// `x * x * (a - x * b)` for uniform `a` and `b`, as in `smoothStep`.
    Hermite([Value; 3]),
}

impl Idiom {
    pub fn of(function: &Function, value: Value, is_vector: impl Fn(Value) -> bool) -> Option<Self> {
        let as_op = |wanted, value| match *function.expr(value) {
            Expr::Op(op, [a, b, _]) if op == wanted => Some([a, b]),
            _ => None,
        };
        let hermite = |square, slope| {
            let ([x, same], [a, product]) = (as_op(Op::Mul, square)?, as_op(Op::Sub, slope)?);
            let factors = as_op(Op::Mul, product)?;
            let b = factors[1 - factors.iter().position(|&factor| factor == x)?];
            (x == same && !is_vector(a) && !is_vector(b)).then_some(Self::Hermite([x, a, b]))
        };
        match *function.expr(value) {
            _ if !is_vector(value) => None,
            Expr::Op(Op::Mul, [a, b, _]) if a == b => Some(Self::Square(a)),
            Expr::Op(Op::Mul, [a, b, _]) => hermite(a, b).or(hermite(b, a)),
            Expr::Op(Op::Sub, [x, floor, _]) => (as_op(Op::Floor, floor)?[0] == x).then_some(Self::Fract(x)),
            _ => None,
        }
    }

    /// What its step reads, once each. The first comes in the accumulator.
    pub fn operands(&self) -> &[Value] {
        match self {
            Self::Square(x) | Self::Fract(x) => std::slice::from_ref(x),
            Self::Hermite(operands) => operands,
        }
    }
}
