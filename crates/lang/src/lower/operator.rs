//! Operators on values.

use pixelbend_ir::{Builder, DataType, Op, Scalar, Shape, Span, Value};

use super::flash::Quirk;
use super::{Checked, Lowering, Typed};
use crate::ast::Name;
use crate::types::{Ty, common_scalar};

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
    let op = match (operator, scalar) {
        ("+", Scalar::Float) => Op::Add,
        ("-", Scalar::Float) => Op::Sub,
        ("*", Scalar::Float) => Op::Mul,
        ("/", Scalar::Float) => Op::Div,
        ("/", Scalar::Uint) => return b.unsigned_divide(left, right),
        (">>", Scalar::Uint) => return b.unsigned_shift(left, right),
        ("+", _) => Op::IAdd,
        ("-", _) => Op::ISub,
        ("*", _) => Op::IMul,
        ("/", _) => Op::IDiv,
        ("<<", _) => Op::Shl,
        (">>", _) => Op::Shr,
        ("&", _) => Op::And,
        ("|", _) => Op::Or,
        ("^", _) => Op::Xor,
        _ => {
            let quotient = arithmetic(b, "/", scalar, left, right);
            let multiple = b.op(Op::IMul, &[quotient, right]);
            return b.op(Op::ISub, &[left, multiple]);
        }
    };
    b.op(op, &[left, right])
}

/// [`compare`] for `uint`s.
pub fn compare_unsigned(b: &mut Builder, operator: &str, left: Value, right: Value) -> Value {
    let [left, right] = [left, right].map(|uint| b.unsigned_order(uint));
    compare(b, operator, left, right)
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn unary(&mut self, operator: Name, operand: Typed<'a>) -> Checked<Typed<'a>> {
        let apply: fn(&mut Builder, Value) -> Value = match (operator.text, operand.ty.data().map(|ty| ty.scalar)) {
            ("+", Some(Scalar::Float | Scalar::Int | Scalar::Uint)) => |_, x| x,
            // This loses the sign of a zero.
            ("-", Some(Scalar::Float)) if self.acts_as_flash() => |b, x| {
                let zero = b.float(0.0);
                b.op(Op::Sub, &[zero, x])
            },
            ("-", Some(Scalar::Float)) => |b, x| b.op(Op::Neg, &[x]),
            ("-", Some(Scalar::Int | Scalar::Uint)) => |b, x| {
                let zero = b.int(0);
                b.op(Op::ISub, &[zero, x])
            },
            ("~", Some(Scalar::Int | Scalar::Uint)) if self.is_glsl() => |b, x| b.op(Op::Not, &[x]),
            ("!", Some(Scalar::Bool)) => {
                self.has_quirk(Quirk::Not, operator.span);
                |b, x| b.op(Op::Not, &[x])
            }
            _ => {
                return self
                    .fail(operator.span, format!("cannot apply `{}` to `{}`", operator.text, self.spell(operand.ty)));
            }
        };
        Some(Typed { parts: operand.parts.iter().map(|&part| apply(&mut self.b, part)).collect(), ..operand })
    }

    pub(super) fn binary(
        &mut self,
        operator: Name,
        mut operands: [Typed<'a>; 2],
        spans: [Span; 2],
    ) -> Checked<Typed<'a>> {
        let written = operands.each_ref().map(|operand| operand.ty);
        for (this, other) in [(0, 1), (1, 0)] {
            let wanted = match (written[this], written[other]) {
                // The count of a shift does not decide the type of its result.
                (Ty::Data(ty), Ty::Data(other)) if !matches!(operator.text, "<<" | ">>") => {
                    Ty::Data(ty.of(common_scalar(ty.scalar, other.scalar).unwrap_or(ty.scalar)))
                }
                (Ty::Image(_), _) if !self.is_glsl() => Ty::ImageRef,
                _ => continue,
            };
            operands[this] = self.coerce(operands[this].clone(), wanted, spans[this])?;
        }
        let language = self.globals.language;
        let divides = operator.text == "/" && operands[1].ty.data().is_some_and(|ty| ty.scalar == Scalar::Float);
        let is_inexact = divides && !operands[1].parts.iter().all(|&part| self.is_power_of_two(part));
        let by_reciprocal = is_inexact && self.has_quirk(Quirk::Division, operator.span);
        let result = self.apply(operator.text, &operands, by_reciprocal);
        let message = || {
            format!(
                "cannot apply `{}` to `{}` and `{}`",
                operator.text,
                language.spell(written[0]),
                language.spell(written[1])
            )
        };
        match (&result, operator.text) {
            (Some(_), "%") if !self.is_glsl() => {
                self.report.warn(operator.span, "Adobe's compiler has no `%`; here it is C's remainder")
            }
            (Some(_), _) => {}
            (_, "%") => return self.fail_with_help(operator.span, message(), "use `mod(x, y)` for floats"),
            (_, "&" | "|" | "^" | "<<" | ">>") if !self.is_glsl() => {
                return self.fail_with_help(operator.span, message(), "the language has no bit operators");
            }
            (_, "<" | ">" | "<=" | ">=") if operands[0].parts.len() > 1 => {
                return self.fail_with_help(operator.span, message(), "compare vectors with `lessThan` and its kin");
            }
            _ => return self.fail(operator.span, message()),
        }
        result
    }

    fn apply(&mut self, operator: &str, [left, right]: &[Typed<'a>; 2], by_reciprocal: bool) -> Option<Typed<'a>> {
        let (is_glsl, b) = (self.is_glsl(), &mut self.b);
        let truth = |value| Some(Typed::vector(Scalar::Bool, vec![value]));
        let same = left.ty == right.ty;
        match (operator, left.ty) {
            ("^^", Ty::BOOL) if same => return truth(b.op(Op::Xor, &[left.parts[0], right.parts[0]])),
            ("<" | ">" | "<=" | ">=", Ty::FLOAT | Ty::INT) if same => {
                return truth(compare(b, operator, left.parts[0], right.parts[0]));
            }
            ("<" | ">" | "<=" | ">=", Ty::UINT) if same => {
                return truth(compare_unsigned(b, operator, left.parts[0], right.parts[0]));
            }
            ("==" | "!=", Ty::Data(_) | Ty::ImageRef | Ty::Region | Ty::Compound(_)) if same => {
                let each: Vec<_> =
                    left.parts.iter().zip(&right.parts).map(|(&l, &r)| compare(b, operator, l, r)).collect();
                return truth(b.reduce(if operator == "==" { Op::And } else { Op::Or }, &each));
            }
            ("+" | "-" | "*" | "/" | "%", _) => {}
            ("&" | "|" | "^" | "<<" | ">>", _) if is_glsl => {}
            _ => return None,
        }

        let (l, r) = (left.ty.data()?, right.ty.data()?);
        let is_whole = |ty: DataType| matches!(ty.scalar, Scalar::Int | Scalar::Uint);
        let are_floats =
            l.scalar == Scalar::Float && r.scalar == Scalar::Float && matches!(operator, "+" | "-" | "*" | "/");
        if !(are_floats || is_whole(l) && is_whole(r)) {
            return None;
        }
        let mut product = |shape, inner: u8, other: u8| {
            (inner == other).then(|| {
                Typed::data(DataType { shape, ..l }, b.matrix_product(&left.parts, &right.parts, inner.into()))
            })
        };
        let shape = match (l.shape, r.shape) {
            (Shape::Matrix(inner, rows), Shape::Matrix(columns, other)) if operator == "*" => {
                return product(Shape::Matrix(columns, rows), inner, other);
            }
            (Shape::Matrix(inner, rows), Shape::Vector(other @ 2..)) if operator == "*" => {
                return product(Shape::Vector(rows), inner, other);
            }
            (Shape::Vector(inner @ 2..), Shape::Matrix(columns, other)) if operator == "*" => {
                return product(Shape::Vector(columns), inner, other);
            }
            (Shape::Vector(1), shape) | (shape, Shape::Vector(1)) => shape,
            (shape, other) if shape == other => shape,
            _ => return None,
        };
        let ty = DataType { shape, ..l };
        let parts = (0..ty.components()).map(|i| {
            let (operator, right) =
                if by_reciprocal { ("*", b.reciprocal(right.spread(i))) } else { (operator, right.spread(i)) };
            arithmetic(b, operator, l.scalar, left.spread(i), right)
        });
        Some(Typed::data(ty, parts.collect()))
    }
}
