//! Expressions, apart from operators on values, places and calls.

use pixelbend_ir::{Op, Scalar, Span, Type, Value};

use super::flash::Quirk;
use super::place::{Cell, Place};
use super::{Checked, Lowering, Typed};
use crate::ast::{Expr, ExprKind, Name};
use crate::types::Ty;

impl<'a> Lowering<'a, '_> {
    pub(super) fn expression_of(&mut self, expr: &Expr<'a>, wanted: Ty<'a>) -> Checked<Typed<'a>> {
        if let ExprKind::List(items) = &expr.kind {
            return self.nested(expr.span, |this| {
                this.assemble(wanted, expr.span, items.len(), |this, i, ty| this.expression_of(&items[i], ty))
            });
        }
        let value = self.expression(expr)?;
        self.coerce(value, wanted, expr.span)
    }

    pub(super) fn expression(&mut self, expr: &Expr<'a>) -> Checked<Typed<'a>> {
        let value = self.nested(expr.span, |this| match &expr.kind {
            &ExprKind::Float(number) => Some(Typed::vector(Scalar::Float, vec![this.b.float(number)])),
            &ExprKind::Int(number) => Some(Typed::vector(Scalar::Int, vec![this.b.int(number)])),
            &ExprKind::Uint(bits) => Some(Typed::vector(Scalar::Uint, vec![this.b.int(bits.cast_signed())])),
            &ExprKind::Bool(truth) => Some(Typed::vector(Scalar::Bool, vec![this.b.bool(truth)])),
            ExprKind::Text(_) => this.fail(expr.span, "a string can only be a metadata value"),
            ExprKind::Name(_) | ExprKind::Qualified(_) | ExprKind::Swizzle(..) | ExprKind::Index(_) => {
                let place = this.place(expr)?;
                Some(this.read(&place))
            }
            ExprKind::Construct(ty, arguments) => this.construct_array(ty, arguments),
            ExprKind::List(_) => this.fail(expr.span, "a list in braces can only be an initial value"),
            ExprKind::Length(array) => this.length(array),
            ExprKind::Call(name, arguments) => this.call(*name, arguments),
            ExprKind::Unary(operator, operand) if operator.text.len() == 2 => Some(this.step(*operator, operand)?.1),
            ExprKind::Postfix(operator, operand) => Some(this.step(*operator, operand)?.0),
            ExprKind::Unary(operator, operand) => {
                let operand = this.expression(operand)?;
                this.unary(*operator, operand)
            }
            ExprKind::Chain(first, rest) => this.chain(first, rest),
            ExprKind::Assign(operator, operands) => this.assign(*operator, &operands[0], &operands[1]),
            ExprKind::Choose(operands) => {
                let [condition, yes, no] = &**operands;
                let condition = this.selector(condition);
                this.choose(condition, expr.span, |this, arm| this.expression([yes, no][arm]))
            }
            ExprKind::Broken => None,
        });
        value.map(|value| self.held(value))
    }

    /// A bool, or after an error a stand-in, so that what depends on it is still checked.
    pub(super) fn condition(&mut self, expr: &Expr<'a>) -> Value {
        match self.expression_of(expr, Ty::BOOL) {
            Some(value) => self.b.convert(value.parts[0], Type::Bool),
            None => self.b.bool(true),
        }
    }

    /// The condition of a `?:`.
    fn selector(&mut self, expr: &Expr<'a>) -> Value {
        let is_comparison = |(operator, _): &(Name, _)| matches!(operator.text, "<" | ">" | "<=" | ">=" | "==" | "!=");
        if matches!(&expr.kind, ExprKind::Chain(_, rest) if rest.last().is_some_and(is_comparison))
            || !self.has_quirk(Quirk::Choice, expr.span)
        {
            return self.condition(expr);
        }
        let one = self.b.int(1);
        let truth = self.expression_of(expr, Ty::BOOL).map_or(one, |value| value.parts[0]);
        self.b.equal(truth, one)
    }

    fn chain(&mut self, first: &Expr<'a>, rest: &[(Name, Expr<'a>)]) -> Checked<Typed<'a>> {
        let (mut left, mut span) = (self.expression(first), first.span);
        for (operator, right) in rest {
            left = match (left, operator.text) {
                (Some(left), "&&" | "||") if self.acts_as_flash() => self.expression_of(right, Ty::BOOL).map(|right| {
                    let (op, left) = (if operator.text == "&&" { Op::And } else { Op::Or }, left.parts[0]);
                    Typed::vector(Scalar::Bool, vec![self.b.op(op, &[left, right.parts[0]])])
                }),
                (Some(left), "&&" | "||") => self.coerce(left, Ty::BOOL, span).and_then(|left| {
                    let deciding = usize::from(operator.text == "&&");
                    self.choose(left.parts[0], span, |this, arm| {
                        let value = if arm == deciding { this.b.bool(arm == 0) } else { this.condition(right) };
                        Some(Typed::vector(Scalar::Bool, vec![value]))
                    })
                }),
                (_, ",") => self.expression(right),
                (left, _) => left
                    .zip(self.expression(right))
                    .and_then(|(a, b)| self.binary(*operator, [a, b], [span, right.span])),
            };
            left = left.map(|left| self.held(left));
            span = span.to(right.span);
        }
        left
    }

    /// Arm 0 if `condition` holds, else arm 1. Only the chosen one has its effects.
    fn choose(
        &mut self,
        condition: Value,
        span: Span,
        arm: impl Fn(&mut Self, usize) -> Checked<Typed<'a>>,
    ) -> Checked<Typed<'a>> {
        self.b.begin_if(condition);
        let yes = arm(self, 0);
        let first = yes.clone().map(|yes| self.variables(yes));
        first.iter().for_each(|place| self.outlive_if(place));
        self.b.begin_else();
        let no = arm(self, 1);
        // Arms of one type share variables, so that they meet in one merge.
        let second = first.as_ref().zip(no.as_ref()).map(|(first, no)| {
            let place = if first.ty == no.ty { first.clone() } else { self.variables(no.clone()) };
            self.outlive_if(&place);
            self.write(&place, no);
            place
        });
        self.b.end_if();

        let (written, places) = ([yes?, no?], [first?, second?]);
        let Some(ty) = [0, 1].into_iter().find(|&i| written[1 - i].ty.fits(written[i].ty)).map(|i| written[i].ty)
        else {
            return self.fail(
                span,
                format!("the arms of `?:` differ: `{}` and `{}`", self.spell(written[0].ty), self.spell(written[1].ty)),
            );
        };
        let [yes, no] = [0, 1].map(|i| {
            let is_constant = written[i].parts.iter().all(|&part| self.b.constant(part).is_some());
            let is_decided = self.b.constant(condition).is_some();
            let value = if is_constant && is_decided { written[i].clone() } else { self.read(&places[i]) };
            self.coerce(value, ty, span)
        });
        let pick = |(yes, no)| if yes == no { yes } else { self.b.op(Op::Select, &[condition, yes, no]) };
        Some(Typed { ty, parts: yes?.parts.into_iter().zip(no?.parts).map(pick).collect() })
    }

    pub(super) fn outlive_if(&mut self, place: &Place<'a>) {
        for cell in &place.cells {
            if let Cell::Variable(variable) = *cell {
                self.b.outlive_if(variable);
            }
        }
    }

    fn assign(&mut self, operator: Name, target: &Expr<'a>, source: &Expr<'a>) -> Checked<Typed<'a>> {
        let place = self.place(target).filter(|place| self.assignable(place, target.span).is_some());
        let arithmetic = Name { text: &operator.text[..operator.text.len() - 1], ..operator };
        // A kernel reads the target before the right side has its effects, and a shader after.
        let early =
            place.as_ref().filter(|_| !arithmetic.text.is_empty() && !self.is_glsl()).map(|place| self.read(place));
        let (mut value, place) = (self.expression(source)?, place?);
        if !arithmetic.text.is_empty() {
            let old = early.unwrap_or_else(|| self.read(&place));
            value = self.binary(arithmetic, [old, value], [target.span, source.span])?;
        }
        let value = self.coerce(value, place.ty, source.span)?;
        self.write(&place, &value);
        Some(value)
    }

    /// `++` or `--`. Gives the value before and after.
    fn step(&mut self, operator: Name, target: &Expr<'a>) -> Checked<(Typed<'a>, Typed<'a>)> {
        let place = self.place(target)?;
        self.assignable(&place, target.span)?;
        let one = match place.ty.data().map(|ty| ty.scalar) {
            Some(Scalar::Float) => Typed::vector(Scalar::Float, vec![self.b.float(1.0)]),
            Some(Scalar::Int | Scalar::Uint) => Typed::vector(Scalar::Int, vec![self.b.int(1)]),
            _ => {
                return self
                    .fail(operator.span, format!("cannot apply `{}` to `{}`", operator.text, self.spell(place.ty)));
            }
        };
        let old = self.read(&place);
        let new = self.binary(Name { text: &operator.text[1..], ..operator }, [old.clone(), one], [target.span; 2])?;
        self.write(&place, &new);
        Some((old, new))
    }
}
