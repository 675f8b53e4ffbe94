//! Constructors, and calls of built-in and support functions.

use pixelbend_ir::limits::NESTING;
use pixelbend_ir::{DataType, Op, Scalar, Shape, Value, slots};

use super::builtins::{BUILTINS, Builtin, Meaning};
use super::flow::Frame;
use super::place::{Binding, Place};
use super::{Checked, Lowering, Stage, Typed};
use crate::ast::{Expr, ExprKind, Function, Name, Role, Ty};

fn listed(types: impl Iterator<Item = Ty>) -> String {
    types.map(|ty| ty.to_string()).collect::<Vec<_>>().join(", ")
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn call(&mut self, name: Name<'a>, arguments: &[Expr<'a>]) -> Checked<Typed> {
        let builtins = || BUILTINS.iter().filter(|builtin| builtin.name == name.text);
        if let (
            Some(&Builtin { meaning: Meaning::Property(_, derive), name: "pixelSize" | "pixelAspectRatio", .. }),
            [only],
        ) = (builtins().next(), arguments)
            && self.is_output(only)
        {
            let size = self.b.floats_at(slots::OUTPUT_PIXEL_SIZE);
            return Some(Typed::vector(Scalar::Float, derive(&mut self.b, size)));
        }

        let argument = |expr| self.place(expr).map(|place| (self.read(&place), place));
        let evaluated: Vec<_> = arguments.iter().map(argument).collect();
        let (values, places): (Vec<_>, Vec<_>) = evaluated.into_iter().collect::<Option<_>>()?;
        if let Some(ty) = Ty::named(name.text) {
            return self.construct(ty, name, values);
        }
        let globals = self.globals;
        let own = globals.overloads.get(name.text).map_or(&[][..], Vec::as_slice);
        self.spend(own.len(), name.span)?;
        if let Some(index) = self.overload(name, own, &values)? {
            return self.call_function(index, name, arguments, values, &places);
        }
        if let Some((builtin, types)) = builtins().find_map(|builtin| Some((builtin, builtin.instantiate(&values)?))) {
            let values = self.coerce_all(values, types.0, arguments)?;
            return Some(Typed { ty: types.1, parts: self.builtin(builtin, name, &values, types.1)? });
        }

        let describe = |&index: &usize| {
            format!("`{}({})`", name.text, listed(globals.functions[index].parameters.iter().map(|p| p.ty)))
        };
        let signatures: Vec<_> = own.iter().take(8).map(describe).chain(builtins().map(Builtin::signature)).collect();
        if signatures.is_empty() {
            let known = globals.overloads.keys().copied().chain(BUILTINS.iter().map(|builtin| builtin.name));
            self.report.unknown(name.span, "the function", name.text, known.chain(Ty::NAMES.split_whitespace()));
            return None;
        }
        let message = format!("`{}` cannot take ({})", name.text, listed(values.iter().map(|value| value.ty)));
        self.fail_with_help(name.span, message, format!("there is {}", signatures.join(" and ")))
    }

    fn is_output(&self, expr: &Expr) -> bool {
        let ExprKind::Name(name) = expr.kind else { return false };
        self.frame.find(name).is_none()
            && self.globals.names.get(name).is_some_and(|global| global.role == Role::Output)
    }

    fn coerce_all(&mut self, values: Vec<Typed>, types: Vec<Ty>, arguments: &[Expr]) -> Checked<Vec<Typed>> {
        values
            .into_iter()
            .zip(types)
            .zip(arguments)
            .map(|((value, ty), expr)| self.coerce(value, ty, expr.span))
            .collect()
    }

    fn construct(&mut self, ty: Ty, name: Name, values: Vec<Typed>) -> Checked<Typed> {
        let made = match ty {
            Ty::Data(made) => made,
            Ty::Region => DataType::vector(Scalar::Float, 4),
            _ => return self.fail(name.span, format!("`{ty}` cannot be constructed")),
        };
        if let Some(odd) = values.iter().find(|value| value.ty.data().is_none()) {
            return self.fail(name.span, format!("`{ty}` cannot be made from `{}`", odd.ty));
        }
        let given = values.iter().flat_map(|value| &value.parts);
        let mut parts: Vec<_> = given.map(|&part| self.b.convert(part, made.scalar.ir_type())).collect();
        let wanted = made.components();
        if let [only] = parts[..] {
            let period = if let Shape::Matrix(size) = made.shape { usize::from(size) + 1 } else { 1 };
            parts = (0..wanted).map(|i| if i % period == 0 { only } else { self.b.float(0.0) }).collect();
        }
        if parts.len() != wanted {
            let given = listed(values.iter().map(|value| value.ty));
            return self
                .fail(name.span, format!("`{ty}` takes {wanted} component(s), but ({given}) has {}", parts.len()));
        }
        Some(Typed { ty, parts })
    }

    fn builtin(&mut self, builtin: &Builtin, name: Name, values: &[Typed], result: Ty) -> Checked<Vec<Value>> {
        if matches!(builtin.meaning, Meaning::Sample(_)) || builtin.name == "outCoord" {
            self.only_for_pixels(name)?;
        }
        let b = &mut self.b;
        let components =
            (0..result.parts().count()).map(|i| values.iter().map(|value| value.spread(i)).collect::<Vec<_>>());
        Some(match builtin.meaning {
            Meaning::Primitive(op) => components.map(|operands| b.op(op, &operands)).collect(),
            Meaning::Each(apply) => components.map(|operands| apply(b, &operands)).collect(),
            Meaning::Whole(apply) => apply(b, &values.iter().map(|value| &value.parts[..]).collect::<Vec<_>>()),
            Meaning::Sample(filter) => {
                let Some(image) = b.constant(values[0].parts[0]) else {
                    return self.fail(name.span, "the image to sample must be known when the kernel is compiled");
                };
                b.sample_world(image, result.parts().count() as u8, filter, [values[1].parts[0], values[1].parts[1]])
            }
            Meaning::Property(slot, derive) => {
                let (image, mut found) = (values[0].parts[0], [b.float(0.0); 4]);
                for input in 0..self.globals.interface.inputs.len() as u32 {
                    let (index, words) = (b.int(input as i32), b.floats_at::<4>(slot(input)));
                    let is_this = b.equal(image, index);
                    found = std::array::from_fn(|i| b.op(Op::Select, &[is_this, words[i], found[i]]));
                }
                derive(b, found)
            }
        })
    }

    /// The support function that takes these values exactly, or else the only one that can take them.
    fn overload(&mut self, name: Name, own: &[usize], values: &[Typed]) -> Checked<Option<usize>> {
        let functions = self.globals.functions;
        let matching = |exactly: bool| {
            own.iter().copied().filter(move |&index| {
                let parameters = &functions[index].parameters;
                let takes = |(p, value): (&crate::ast::Parameter, &Typed)| {
                    p.ty == value.ty || !exactly && !p.copies_out && value.ty.fits(p.ty)
                };
                parameters.len() == values.len() && parameters.iter().zip(values).all(takes)
            })
        };
        match matching(true).next() {
            None if matching(false).count() > 1 => {
                self.fail(name.span, format!("more than one `{}` could take these arguments", name.text))
            }
            exact => Some(exact.or(matching(false).next())),
        }
    }

    fn call_function(
        &mut self,
        index: usize,
        name: Name,
        arguments: &[Expr],
        values: Vec<Typed>,
        places: &[Place],
    ) -> Checked<Typed> {
        let function = &self.globals.functions[index];
        let values = self.coerce_all(values, function.parameters.iter().map(|p| p.ty).collect(), arguments)?;
        let written = || (0..places.len()).filter(|&i| function.parameters[i].copies_out);
        written().try_for_each(|i| self.assignable(&places[i], arguments[i].span))?;
        match self.stage {
            Stage::Constant => return self.fail(name.span, "a constant cannot call a support function"),
            Stage::Check => self.calls.push((index, name.span)),
            _ if self.frame.calls >= NESTING.most => {
                self.report.over(NESTING, name.span);
                return None;
            }
            _ => {}
        }
        let (result, finals) = if self.stage == Stage::Check {
            (self.opaque(function.result), function.parameters.iter().map(|p| self.opaque(p.ty)).collect())
        } else {
            self.inline(function, values)
        };
        written().for_each(|i| self.write(&places[i], &finals[i]));
        Some(result)
    }

    /// A value that cannot pass for a constant.
    pub(super) fn opaque(&mut self, ty: Ty) -> Typed {
        match ty {
            Ty::Image(_) => self.zeros(ty),
            _ => {
                Typed { ty, parts: ty.parts().map(|part| self.b.expr(part, pixelbend_ir::Expr::Uniform(0))).collect() }
            }
        }
    }

    /// Lowers a function's body here. Gives its result and the final values of its parameters.
    pub(super) fn inline(&mut self, function: &Function<'a>, values: Vec<Typed>) -> (Typed, Vec<Typed>) {
        let (result, returned) = (self.zeros(function.result), self.b.bool(false));
        let (result, returned) = (self.variables(result), self.b.variable(returned));
        let frame = Frame::new(result.clone(), returned, self.frame.calls + 1);
        let caller = std::mem::replace(&mut self.frame, frame);

        let mut places = Vec::new();
        for (parameter, value) in function.parameters.iter().zip(values) {
            let value = if parameter.copies_in { value } else { self.zeros(parameter.ty) };
            let place =
                if let Ty::Image(_) = value.ty { Place::fixed(value, "an image") } else { self.variables(value) };
            self.declare(parameter.name, Binding::Place(place.clone()));
            places.push(place);
        }
        self.function_body(function);
        self.frame = caller;
        (self.read(&result), places.iter().map(|place| self.read(place)).collect())
    }
}
