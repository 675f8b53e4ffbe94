//! Operators on values.

use pixelbend_ir::{Builder, DataType, Op, Scalar, Shape, Span, Value};

use super::{Checked, Lowering, Typed};
use crate::ast::{Name, Ty};

/// One of the six comparisons, on scalars of one type.
pub fn compare(b: &mut Builder, operator: &str, left: Value, right: Value) -> Value {
    match operator {
        "<" => b.less(left, right),
        ">" => b.less(right, left),
        "<=" => b.less_or_equal(left, right),
        ">=" => b.less_or_equal(right, left),
        "==" => b.equal(left, right),
        _ => {
            let equal = b.equal(left, right);
            b.op(Op::Not, &[equal])
        }
    }
}

fn arithmetic(b: &mut Builder, operator: &str, scalar: Scalar, left: Value, right: Value) -> Value {
    let (float, int) = match (operator, scalar) {
        ("+", _) => (Op::Add, Op::IAdd),
        ("-", _) => (Op::Sub, Op::ISub),
        ("*", _) => (Op::Mul, Op::IMul),
        ("/", _) => (Op::Div, Op::IDiv),
        _ => {
            let quotient = b.op(Op::IDiv, &[left, right]);
            let multiple = b.op(Op::IMul, &[quotient, right]);
            return b.op(Op::ISub, &[left, multiple]);
        }
    };
    b.op(if scalar == Scalar::Float { float } else { int }, &[left, right])
}

impl Lowering<'_, '_> {
    pub(super) fn unary(&mut self, operator: Name, operand: Typed) -> Checked<Typed> {
        let apply: fn(&mut Builder, Value) -> Value = match (operator.text, operand.ty.data().map(|ty| ty.scalar)) {
            ("+", Some(Scalar::Float | Scalar::Int)) => |_, x| x,
            ("-", Some(Scalar::Float)) => |b, x| b.op(Op::Neg, &[x]),
            ("-", Some(Scalar::Int)) => |b, x| {
                let zero = b.int(0);
                b.op(Op::ISub, &[zero, x])
            },
            ("!", Some(Scalar::Bool)) => |b, x| b.op(Op::Not, &[x]),
            _ => return self.fail(operator.span, format!("cannot apply `{}` to `{}`", operator.text, operand.ty)),
        };
        Some(Typed { parts: operand.parts.iter().map(|&part| apply(&mut self.b, part)).collect(), ..operand })
    }

    pub(super) fn binary(&mut self, operator: Name, mut operands: [Typed; 2], spans: [Span; 2]) -> Checked<Typed> {
        let written = operands.each_ref().map(|operand| operand.ty);
        for (this, other) in [(0, 1), (1, 0)] {
            let wanted = match (written[this], written[other]) {
                (Ty::Data(ty), Ty::Data(other)) if ty.scalar == Scalar::Int && other.scalar == Scalar::Float => {
                    Ty::Data(ty.of(Scalar::Float))
                }
                (Ty::Image(_), _) => Ty::ImageRef,
                _ => continue,
            };
            operands[this] = self.coerce(operands[this].clone(), wanted, spans[this])?;
        }
        let result = self.apply(operator.text, &operands);
        let message = || format!("cannot apply `{}` to `{}` and `{}`", operator.text, written[0], written[1]);
        match (&result, operator.text) {
            (Some(_), "%") => self.report.warn(operator.span, "Adobe's compiler has no `%`; here it is C's remainder"),
            (Some(_), _) => {}
            (_, "%") => return self.fail_with_help(operator.span, message(), "use `mod(x, y)` for floats"),
            (_, "&" | "|" | "^" | "<<" | ">>") => {
                return self.fail_with_help(operator.span, message(), "the language has no bit operators");
            }
            (_, "<" | ">" | "<=" | ">=") if operands[0].parts.len() > 1 => {
                return self.fail_with_help(operator.span, message(), "compare vectors with `lessThan` and its kin");
            }
            _ => return self.fail(operator.span, message()),
        }
        result
    }

    fn apply(&mut self, operator: &str, [left, right]: &[Typed; 2]) -> Option<Typed> {
        let b = &mut self.b;
        let truth = |value| Some(Typed::vector(Scalar::Bool, vec![value]));
        let same = left.ty == right.ty;
        match (operator, left.ty) {
            ("^^", Ty::BOOL) if same => return truth(b.op(Op::Xor, &[left.parts[0], right.parts[0]])),
            ("<" | ">" | "<=" | ">=", Ty::FLOAT | Ty::INT) if same => {
                return truth(compare(b, operator, left.parts[0], right.parts[0]));
            }
            ("==" | "!=", Ty::Data(_) | Ty::ImageRef | Ty::Region) if same => {
                let each: Vec<_> =
                    left.parts.iter().zip(&right.parts).map(|(&l, &r)| compare(b, operator, l, r)).collect();
                return truth(b.reduce(if operator == "==" { Op::And } else { Op::Or }, &each));
            }
            ("+" | "-" | "*" | "/" | "%", _) => {}
            _ => return None,
        }

        let (l, r) = (left.ty.data()?, right.ty.data()?);
        if l.scalar != r.scalar || l.scalar == Scalar::Bool || operator == "%" && l.scalar != Scalar::Int {
            return None;
        }
        let shape = match (l.shape, r.shape) {
            (Shape::Matrix(n), shape @ (Shape::Matrix(m) | Shape::Vector(m)))
            | (shape @ Shape::Vector(m), Shape::Matrix(n))
                if n == m && operator == "*" =>
            {
                return Some(Typed::data(
                    DataType { shape, ..l },
                    b.matrix_product(&left.parts, &right.parts, n.into()),
                ));
            }
            (Shape::Vector(1), shape) | (shape, Shape::Vector(1)) => shape,
            (shape, _) if same => shape,
            _ => return None,
        };
        let ty = DataType { shape, ..l };
        let parts = (0..ty.components()).map(|i| arithmetic(b, operator, l.scalar, left.spread(i), right.spread(i)));
        Some(Typed::data(ty, parts.collect()))
    }
}
