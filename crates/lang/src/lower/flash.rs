//! Where the bytecode of Adobe's compiler, run by Flash, did not compute what the language says.
//!
//! Under Flash's semantics a bool is an int, as it was there: 0 or 1, or after a bitwise `!` -1 or -2.

use pixelbend_ir::{Diagnostic, Op, Scalar, Span, Type, Value};

use super::{Lowering, Stage, Typed};
use crate::types::Ty;

#[derive(Clone, Copy)]
pub enum Quirk {
    Step,
    ToInt,
    BoolToFloat,
    Not,
    Choice,
    Division,
}

impl<'a> Lowering<'a, '_> {
    /// Flash ran nothing but `evaluatePixel`.
    pub(super) fn acts_as_flash(&self) -> bool {
        self.globals.flash_semantics && self.stage == Stage::Pixel
    }

    /// Whether to do as Flash did here. With Flash as the target and the language's semantics, it warns instead.
    pub(super) fn has_quirk(&mut self, quirk: Quirk, span: Span) -> bool {
        if self.globals.flash && !self.globals.flash_semantics && self.stage == Stage::Check {
            let difference = match quirk {
                Quirk::Step => "`step` was reversed: 1 up to the edge, and 0 beyond",
                Quirk::ToInt => "a float became the nearest int, and was not cut",
                Quirk::BoolToFloat => "a bool always became 0.0",
                Quirk::Not => "negation was bitwise, so `if` took its result for true and `?:` for false",
                Quirk::Choice => "`?:` took only 1 for true, which a negated bool or a parameter need not be",
                Quirk::Division => "`a / b` was `a * (1 / b)`, which can differ in the last bit",
            };
            let warning = Diagnostic::warning(span, format!("in Adobe's bytecode {difference}"));
            self.report.add(warning.help("to see what its author saw, use `--semantics flash`"));
        }
        self.acts_as_flash()
    }

    /// The types in which the parts of a value are held.
    pub(super) fn part_types(&self, ty: Ty<'a>) -> impl Iterator<Item = Type> + use<'a> {
        let held_bool = if self.acts_as_flash() { Type::Int } else { Type::Bool };
        ty.parts().map(move |part| if part == Type::Bool { held_bool } else { part })
    }

    /// A value with its bools as they are held.
    pub(super) fn held(&mut self, mut value: Typed<'a>) -> Typed<'a> {
        if self.acts_as_flash() {
            for part in &mut value.parts {
                if self.b.type_of(*part) == Type::Bool {
                    *part = self.b.convert(*part, Type::Int);
                }
            }
        }
        value
    }

    /// A conversion that the source spells out.
    pub(super) fn cast(&mut self, part: Value, from: Scalar, to: Scalar, span: Span) -> Value {
        match (from, to) {
            (Scalar::Float, Scalar::Int) if self.has_quirk(Quirk::ToInt, span) => {
                let nearest = self.b.op(Op::Round, &[part]);
                self.b.op(Op::ToInt, &[nearest])
            }
            (Scalar::Bool, Scalar::Float) if self.has_quirk(Quirk::BoolToFloat, span) => self.b.float(0.0),
            (Scalar::Int | Scalar::Bool, Scalar::Bool) if self.acts_as_flash() => part,
            _ => self.b.cast(part, from, to),
        }
    }

    /// Whether dividing by a value is exactly multiplying by its reciprocal.
    pub(super) fn is_power_of_two(&self, value: Value) -> bool {
        self.b.constant(value).is_some_and(|bits| f32::from_bits(bits).is_normal() && bits.trailing_zeros() >= 23)
    }
}
