//! The functions that the host calls: `evaluatePixel`, `evaluateDependents`, the region functions and
//! `evaluateParameters`.

use pixelbend_ir::{self as ir, Diagnostic, Interface, Kernel, Span, Type, slots};
use rustc_hash::{FxHashMap, FxHashSet};

use super::builtins::builtins;
use super::globals::{Global, Globals, Members, Signature, parameters_of};
use super::place::{Binding, Cell, Storage, tables};
use super::{Budget, Lowering, Stage, Typed};
use crate::ast::{self, Role};
use crate::options::Options;
use crate::report::Report;
use crate::types::Ty;

const SIGNATURES: [(&str, Ty, &[Ty]); 6] = [
    ("evaluatePixel", Ty::Void, &[]),
    ("evaluateDependents", Ty::Void, &[]),
    ("evaluateParameters", Ty::Void, &[]),
    ("needed", Ty::Region, &[Ty::Region, Ty::ImageRef]),
    ("changed", Ty::Region, &[Ty::Region, Ty::ImageRef]),
    ("generated", Ty::Region, &[]),
];

/// An instruction counts for more than the step that wrote it, since it stays in memory.
const STEPS_PER_INSTRUCTION: usize = 8;

/// What `evaluateParameters` can see.
pub struct GraphScope<'a> {
    pub graph: &'a Interface,
    pub node_id: &'a str,
    pub node: &'a Interface,
}

pub fn kernel(syntax: &ast::Kernel, options: &Options, report: &mut Report) -> Option<Kernel> {
    let Options { flash, flash_semantics, .. } = *options;
    let (errors, mut budget) = (report.errors, Budget::default());
    let mut globals = Globals { flash, flash_semantics, ..Globals::default() };
    globals.interface.name = syntax.name.text.into();
    globals.declare_all(syntax, &mut budget, report);
    globals.check(&mut budget, report);
    let pixel = globals.required("evaluatePixel", syntax.name.span, report);
    if !syntax.members.iter().any(|member| member.0 == Role::Output) {
        report.add(
            Diagnostic::error(syntax.name.span, "the kernel has no output").help("declare one: `output pixel4 dst;`"),
        );
    }
    for (index, (_, output)) in syntax.members.iter().filter(|member| flash && member.0 == Role::Output).enumerate() {
        if index > 0 {
            report.error(output.name.span, "Flash has one output only");
        } else if output.ty.plain().size() < 3 {
            report.warn(output.name.span, "Flash cannot draw an output of fewer than three channels");
        }
    }
    if report.errors > errors {
        return None;
    }

    let pixel = Lowering::new(Stage::Pixel, &globals, &mut budget, report).pixel(pixel?);
    let dependents = globals.entry("evaluateDependents").map(|function| {
        let mut lowering = Lowering::new(Stage::Dependents, &globals, &mut budget, report);
        lowering.writable = lowering.publishable(&globals.names);
        lowering.publish(Some(function), &globals.names)
    });
    let [needed, changed, generated] = ["needed", "changed", "generated"].map(|name| {
        let function = globals.entry(name)?;
        if flash {
            report.warn(function.syntax.name.span, "Flash has no region functions, so bytecode leaves this one out");
        }
        Some(Lowering::new(Stage::Region, &globals, &mut budget, report).region(function))
    });
    let (uniform_count, dependents) = (globals.uniform_count as usize, dependents.unwrap_or_default());
    Some(Kernel { interface: globals.interface.into(), uniform_count, dependents, pixel, needed, changed, generated })
}

/// The function that sets a node's parameters: to their defaults, and then as `syntax` says.
pub fn node_parameters(syntax: &ast::Kernel, scope: &GraphScope, report: &mut Report) -> Option<ir::Function> {
    let (errors, mut budget) = (report.errors, Budget::default());
    report.work += scope.graph.parameters.len() + scope.node.parameters.len() + scope.node.metadata.len();
    let node = Some((scope.node_id, parameters_of(scope.node, Role::Dependent)));
    let mut globals = Globals { names: parameters_of(scope.graph, Role::Parameter), node, ..Globals::default() };
    for (_, member) in syntax.members.iter().filter(|member| member.0 != Role::Const) {
        report.error(member.name.span, "only constants and functions can be declared here");
    }
    globals.declare_all(syntax, &mut budget, report);
    globals.interface.inputs.clone_from(&scope.graph.inputs);
    for (slot, input) in (0..).zip(&scope.graph.inputs) {
        let (ty, bits, span) = (Ty::Image(input.channels), Vec::new(), Span::default());
        globals.names.entry(&input.name).or_insert(Global { role: Role::Input, ty, array_len: None, slot, bits, span });
    }
    globals.check(&mut budget, report);
    let function =
        (!syntax.functions.is_empty()).then(|| globals.required("evaluateParameters", syntax.name.span, report));
    if report.errors > errors {
        return None;
    }

    let members = &globals.node.as_ref()?.1;
    let mut lowering = Lowering::new(Stage::Parameters, &globals, &mut budget, report);
    lowering.node_parameters = lowering.publishable(members);
    for parameter in &scope.node.parameters {
        lowering.set_default(parameter);
    }
    Some(lowering.publish(function.flatten(), members))
}

impl<'a> Globals<'a> {
    pub(super) fn entry(&self, name: &str) -> Option<&Signature<'a>> {
        self.overloads.get(name).map(|indices| &self.functions[indices[0]])
    }

    fn required(&self, name: &str, span: Span, report: &mut Report) -> Option<&Signature<'a>> {
        let function = self.entry(name);
        if function.is_none() {
            let close = crate::report::nearest(name, self.overloads.keys().copied());
            let help =
                close.map_or(format!("add `void {name}() {{ … }}`"), |close| format!("is `{close}` misspelt?"));
            report.add(Diagnostic::error(span, format!("there is no `{name}` function")).help(help));
        }
        function
    }

    fn check(&self, budget: &mut Budget, report: &mut Report) {
        let mut seen = FxHashMap::default();
        for Signature { syntax, result, parameters: types, .. } in &self.functions {
            let name = syntax.name;
            if let Some((_, wanted, parameters)) = SIGNATURES.iter().find(|entry| entry.0 == name.text)
                && (wanted != result || types != parameters)
            {
                let parameters = parameters.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
                report.error(name.span, format!("this must be `{wanted} {}({parameters})`", name.text));
            }
            if builtins(self.language).any(|builtin| builtin.name == name.text) {
                report.warn(name.span, format!("`{}` hides the built-in function for these argument types", name.text));
            }
            if types.contains(&Ty::Void) || matches!(result, Ty::Image(_)) {
                report.error(name.span, "a function can neither take `void` nor return an image");
            }
            if let Some(first) = seen.insert((name.text, types), name.span) {
                let error =
                    Diagnostic::error(name.span, format!("`{}` is defined twice with the same parameters", name.text));
                report.add(error.related(first, "first defined here"));
            }
        }
        self.check_bodies(budget, report);
    }

    /// Lowers each function that the author wrote for its errors, and looks for recursion.
    pub(super) fn check_bodies(&self, budget: &mut Budget, report: &mut Report) {
        let check = |function: &Signature<'a>| match function.is_host || function.syntax.body.is_none() {
            true => Vec::new(),
            false => Lowering::new(Stage::Check, self, budget, report).check(function),
        };
        let calls: Vec<_> = self.functions.iter().map(check).collect();
        budget.steps = 0;
        if let Some((callee, span)) = recursive_call(&calls) {
            let message = format!(
                "this call of `{}` is recursive, which the language does not allow",
                self.functions[callee].syntax.name.text
            );
            report.error(span, message);
        }
    }
}

/// A call that closes a cycle, given the calls in each function.
fn recursive_call(calls: &[Vec<(usize, Span)>]) -> Option<(usize, Span)> {
    let (mut entered, mut on_path) = (vec![false; calls.len()], FxHashSet::default());
    for root in 0..calls.len() {
        let mut path = vec![(root, calls[root].iter())];
        while let Some((caller, rest)) = path.last_mut() {
            entered[*caller] = true;
            on_path.insert(*caller);
            match rest.next() {
                Some(&call) if on_path.contains(&call.0) => return Some(call),
                Some(&(callee, _)) if !entered[callee] => path.push((callee, calls[callee].iter())),
                Some(_) => {}
                None => _ = on_path.remove(&path.pop()?.0),
            }
        }
    }
    None
}

/// The members in one role, in the order of their slots.
fn in_role<'a, 'm>(members: &'m Members<'a>, role: Role) -> Vec<(&'a str, &'m Global<'a>)> {
    let mut found: Vec<_> =
        members.iter().filter(|(_, global)| global.role == role).map(|(&name, global)| (name, global)).collect();
    found.sort_by_key(|(_, global)| global.slot);
    found
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn finish(self, results: Vec<ir::Value>) -> ir::Function {
        self.budget.instructions += self.b.size();
        self.report.work += STEPS_PER_INSTRUCTION * self.b.size();
        self.b.finish(results)
    }

    fn pixel(mut self, function: &Signature<'a>) -> ir::Function {
        let mut outputs = Vec::new();
        for (name, global) in in_role(&self.globals.names, Role::Output) {
            let zeros = self.zeros(global.ty);
            let place = self.variables(zeros);
            self.writable.insert(name, Binding::Place(place.clone()));
            outputs.push(place);
        }
        self.inline(function, Vec::new());
        let channels: Vec<_> = outputs.iter().map(|place| self.read(place).parts).collect();
        let results = channels.iter().flat_map(|channels| self.b.rgba(channels)).collect();
        self.finish(results)
    }

    fn region(mut self, function: &Signature<'a>) -> ir::Function {
        let region = Typed { ty: Ty::Region, parts: self.b.floats_at::<4>(slots::REGION).to_vec() };
        let image =
            Typed { ty: Ty::ImageRef, parts: vec![self.b.expr(Type::Int, ir::Expr::Uniform(slots::REGION_IMAGE))] };
        let result = self.inline(function, vec![region, image]);
        self.finish(result.map_or(Vec::new(), |(result, _)| result.parts))
    }

    /// Makes the dependents among `members` writable.
    fn publishable(&mut self, members: &Members<'a>) -> FxHashMap<&'a str, Binding<'a>> {
        let binding = |(name, &Global { ty, array_len, slot, .. })| match (ty, array_len) {
            (Ty::Data(_), Some(len)) => {
                let components =
                    tables(slot, ty, len).map(|table| Storage::Private(self.b.array(len, Some(table)))).collect();
                (name, Binding::Array { ty: Ty::Void, element: ty, len, components, read_only: None })
            }
            _ => {
                let zeros = self.zeros(ty);
                (name, Binding::Place(self.variables(zeros)))
            }
        };
        in_role(members, Role::Dependent).into_iter().map(binding).collect()
    }

    fn set_default(&mut self, parameter: &ir::Parameter) {
        let (binding, scalar) = (self.node_parameters[parameter.name.as_str()].clone(), parameter.ty.scalar);
        for (i, number) in parameter.default_value().into_iter().enumerate().filter(|(_, number)| number.to_bits() != 0)
        {
            let word = self.b.expr(super::place::stored(scalar.ir_type()), ir::Expr::Const(scalar.encode(number)));
            let value = self.b.convert(word, scalar.ir_type());
            let cell = match &binding {
                Binding::Place(place) => place.cells[i].clone(),
                Binding::Array { components, .. } => {
                    Cell::Element(components[i % components.len()], self.b.int((i / components.len()) as i32))
                }
                Binding::Type(_) => unreachable!("a parameter is a value"),
            };
            self.write_cell(&cell, value);
        }
    }

    /// Runs `function`, then stores the plain dependents among `members` in their slots. Arrays are there already.
    fn publish(mut self, function: Option<&Signature<'a>>, members: &Members<'a>) -> ir::Function {
        function.into_iter().for_each(|function| _ = self.inline(function, Vec::new()));
        let first = self.b.int(0);
        for (name, global) in in_role(members, Role::Dependent) {
            let Some(Binding::Place(place)) = self.writable.get(name).or(self.node_parameters.get(name)).cloned()
            else {
                continue;
            };
            for (part, table) in self.read(&place).parts.into_iter().zip(tables(global.slot, global.ty, 1)) {
                let array = self.b.array(1, Some(table));
                self.write_cell(&Cell::Element(Storage::Private(array), first), part);
            }
        }
        self.finish(Vec::new())
    }
}
