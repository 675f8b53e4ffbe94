//! Calls of built-in and support functions.

use pixelbend_ir::limits::NESTING;
use pixelbend_ir::{Op, Scalar, Value, slots};

use super::builtins::{Builtin, Meaning, builtins};
use super::flash::Quirk;
use super::flow::Frame;
use super::globals::Signature;
use super::place::Place;
use super::{Checked, Lowering, Stage, Typed};
use crate::ast::{Expr, ExprKind, Name, Role};
use crate::types::Ty;

impl<'a> Lowering<'a, '_> {
    pub(super) fn call(&mut self, name: Name<'a>, arguments: &[Expr<'a>]) -> Checked<Typed<'a>> {
        let language = self.globals.language;
        let named = || builtins(language).filter(|builtin| builtin.name == name.text);
        if let (
            Some(&Builtin { meaning: Meaning::Property(_, derive), name: "pixelSize" | "pixelAspectRatio", .. }),
            [only],
        ) = (named().next(), arguments)
            && self.is_output(only)
        {
            let size = self.b.floats_at(slots::OUTPUT_PIXEL_SIZE);
            return Some(Typed::vector(Scalar::Float, derive(&mut self.b, size)));
        }

        let argument = |expr| self.place(expr).map(|place| (self.read(&place), place));
        let evaluated: Vec<_> = arguments.iter().map(argument).collect();
        let (values, places): (Vec<_>, Vec<_>) = evaluated.into_iter().collect::<Option<_>>()?;
        if let Some(ty) = language.type_named(name.text).or_else(|| self.struct_named(name.text)) {
            return self.construct(ty, name.span, values);
        }
        let (globals, is_host) = (self.globals, self.frame.is_host && self.globals.entry_point != Some(name.text));
        let overloads = globals.overloads.get(name.text).into_iter().flatten().copied();
        let own: Vec<_> = overloads.filter(|&index| !is_host || globals.functions[index].is_host).collect();
        self.spend(own.len(), name.span)?;
        let builtin = named().find_map(|builtin| Some((builtin, builtin.instantiate(&values)?)));
        let is_exact = |types: &[Ty]| types.iter().eq(values.iter().map(|value| &value.ty));
        let yields = self.is_glsl() && builtin.as_ref().is_some_and(|(_, types)| is_exact(&types.0));
        if let Some(index) = self
            .overload(name, &own, &values)?
            .filter(|&index| !yields || is_exact(&globals.functions[index].parameters))
        {
            return self.call_function(index, name, arguments, values, &places);
        }
        if let Some((builtin, types)) = builtin {
            let values = self.coerce_all(values, types.0, arguments)?;
            return Some(Typed { ty: types.1, parts: self.builtin(builtin, name, &values, types.1)? });
        }

        let describe = |&index: &usize| {
            format!("`{}({})`", name.text, self.listed(globals.functions[index].parameters.iter().copied()))
        };
        let signatures: Vec<_> =
            own.iter().take(8).map(describe).chain(named().map(|builtin| builtin.signature(language))).collect();

        if signatures.is_empty() {
            let known = globals.overloads.keys().copied().chain(builtins(language).map(|builtin| builtin.name));
            let library = self.is_glsl().then(crate::shader::library_names).into_iter().flatten();
            self.report.unknown(
                name.span,
                "the function",
                name.text,
                known.chain(library).chain(language.type_names()),
            );
            return None;
        }
        let message = format!("`{}` cannot take ({})", name.text, self.listed(values.iter().map(|value| value.ty)));
        self.fail_with_help(name.span, message, format!("there is {}", signatures.join(" and ")))
    }

    fn is_output(&self, expr: &Expr) -> bool {
        let ExprKind::Name(name) = expr.kind else { return false };
        self.frame.find(name).is_none()
            && self.globals.names.get(name).is_some_and(|global| global.role == Role::Output)
    }

    fn coerce_all(
        &mut self,
        values: Vec<Typed<'a>>,
        types: Vec<Ty<'a>>,
        arguments: &[Expr],
    ) -> Checked<Vec<Typed<'a>>> {
        values
            .into_iter()
            .zip(types)
            .zip(arguments)
            .map(|((value, ty), expr)| self.coerce(value, ty, expr.span))
            .collect()
    }

    fn builtin(&mut self, builtin: &Builtin, name: Name, values: &[Typed<'a>], result: Ty<'a>) -> Checked<Vec<Value>> {
        if matches!(builtin.meaning, Meaning::Sample(_)) || builtin.name == "outCoord" {
            self.only_for_pixels(name)?;
        }
        if let Meaning::Texture(apply) = builtin.meaning {
            let image = self.b.constant(values[0].parts[0]).or((self.stage == Stage::Check).then_some(0));
            let Some(image) = image else {
                return self.fail(name.span, "the image must be known when the shader is compiled");
            };
            return Some(apply(self, image, values.get(1).map_or(&[], |at| &at.parts)));
        }
        if let Meaning::Derivative(axis) = builtin.meaning {
            return Some(values[0].parts.iter().map(|&part| self.derivative(part, axis)).collect());
        }
        if builtin.name == "not" {
            self.has_quirk(Quirk::Not, name.span);
        } else if builtin.name == "step" && self.has_quirk(Quirk::Step, name.span) {
            return Some((0..result.size()).map(|i| self.b.step(values[1].spread(i), values[0].spread(i))).collect());
        }
        let b = &mut self.b;
        let components = (0..result.size()).map(|i| values.iter().map(|value| value.spread(i)).collect::<Vec<_>>());
        Some(match builtin.meaning {
            Meaning::Primitive(op) => components.map(|operands| b.op(op, &operands)).collect(),
            Meaning::Each(apply) => components.map(|operands| apply(b, &operands)).collect(),
            Meaning::Whole(apply) => apply(b, &values.iter().map(|value| &value.parts[..]).collect::<Vec<_>>()),
            Meaning::Transpose => {
                let columns = result.indexed().map_or(1, |(_, columns)| columns as usize);
                (0..columns).flat_map(|row| values[0].parts[row..].iter().step_by(columns).copied()).collect()
            }
            Meaning::Texture(_) | Meaning::Derivative(_) => unreachable!("these are done"),
            Meaning::Sample(filter) => {
                let Some(image) = b.constant(values[0].parts[0]) else {
                    return self.fail(name.span, "the image to sample must be known when the kernel is compiled");
                };
                b.sample_world(image, result.size() as u8, filter, [values[1].parts[0], values[1].parts[1]])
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

    /// The support function that takes these values exactly, or else the only one that can take them. In a shader it
    /// is the one that converts fewest, as drivers have it.
    fn overload(&mut self, name: Name, own: &[usize], values: &[Typed<'a>]) -> Checked<Option<usize>> {
        let ranked = own.iter().filter_map(|&index| {
            let Signature { parameters, syntax, is_host, .. } = &self.globals.functions[index];
            let pairs =
                || parameters.iter().zip(values).zip(&syntax.parameters).filter(|((ty, value), _)| **ty != value.ty);
            let fits = parameters.len() == values.len()
                && pairs().all(|((&ty, value), written)| !written.copies_out && value.ty.fits(ty));
            fits.then(|| (pairs().count(), *is_host, index))
        });
        match (ranked.clone().min(), ranked.count()) {
            (Some((1.., ..)), 2..) if !self.is_glsl() => {
                self.fail(name.span, format!("more than one `{}` could take these arguments", name.text))
            }
            (best, _) => Some(best.map(|(.., index)| index)),
        }
    }

    fn call_function(
        &mut self,
        index: usize,
        name: Name,
        arguments: &[Expr],
        values: Vec<Typed<'a>>,
        places: &[Place<'a>],
    ) -> Checked<Typed<'a>> {
        let function = &self.globals.functions[index];
        let values = self.coerce_all(values, function.parameters.clone(), arguments)?;
        let written = || (0..places.len()).filter(|&i| function.syntax.parameters[i].copies_out);
        written().try_for_each(|i| self.assignable(&places[i], arguments[i].span))?;
        // Built-ins that are written in GLSL can make constants.
        let is_opaque = self.stage == Stage::Check && !function.is_host;
        match self.stage {
            _ if function.syntax.body.is_none() && self.stage != Stage::Check => {
                return self.fail(name.span, format!("`{}` is declared, and never defined", name.text));
            }
            Stage::Constant => return self.fail(name.span, "a constant cannot call a support function"),
            Stage::Check => self.calls.push((index, name.span)),
            _ if self.frame.calls >= NESTING.most => {
                self.report.over(NESTING, name.span);
                return None;
            }
            _ => {}
        }
        let (result, finals) = if is_opaque {
            (self.opaque(function.result), function.parameters.iter().map(|&ty| self.opaque(ty)).collect())
        } else {
            self.inline(function, values)?
        };
        written().for_each(|i| self.write(&places[i], &finals[i]));
        Some(result)
    }

    /// A value that cannot pass for a constant.
    pub(super) fn opaque(&mut self, ty: Ty<'a>) -> Typed<'a> {
        match ty {
            Ty::Image(_) | Ty::Layered(_) => self.zeros(ty),
            _ => {
                self.budget.steps += ty.size() / 16;
                Typed { ty, parts: ty.parts().map(|part| self.b.expr(part, pixelbend_ir::Expr::Uniform(0))).collect() }
            }
        }
    }

    /// Lowers a function's body here. Gives its result, and the final values of the parameters that are copied out.
    pub(super) fn inline(
        &mut self,
        function: &Signature<'a>,
        values: Vec<Typed<'a>>,
    ) -> Checked<(Typed<'a>, Vec<Typed<'a>>)> {
        let (result, returned) = (self.zeros(function.result), self.b.bool(false));
        let (result, returned) = (self.variables(result), self.b.variable(returned));
        let frame = Frame::new(result.clone(), returned, self.frame.calls + 1, function.is_host);
        let caller = std::mem::replace(&mut self.frame, frame);

        let mut bindings = Vec::new();
        for (parameter, value) in function.syntax.parameters.iter().zip(values) {
            let binding = self.allocate(Role::Local, parameter.name, value.ty, parameter.copies_in.then_some(value));
            binding.iter().for_each(|binding| self.declare(parameter.name, binding.clone()));
            bindings.push(binding);
        }
        self.function_body(function);
        self.frame = caller;
        let last = |(parameter, binding): (&crate::ast::Parameter, Option<_>)| match parameter.copies_out {
            true => self.whole(binding?, parameter.name.span).map(|place| self.read(&place)),
            false => Some(Typed { ty: Ty::Void, parts: Vec::new() }),
        };
        let finals = function.syntax.parameters.iter().zip(bindings).map(last).collect::<Option<_>>()?;
        Some((self.read(&result), finals))
    }
}
