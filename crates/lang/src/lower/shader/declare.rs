//! Gives the structs, constants, uniforms, variables and functions of a shader their types, in the order of the file.

use std::sync::Arc;

use pixelbend_ir::limits::{ARRAY_ELEMENTS, IMAGES};
use pixelbend_ir::sampling::Layers;
use pixelbend_ir::{Diagnostic, Expr as Ir, Interface, Metadata, MetadataValue, Parameter, Port, slots};
use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use super::usual::Purpose;
use super::{Feed, Sampler, Slot};
use crate::ast::{Declaration, Function, Item, Name, Role, Unit};
use crate::lower::globals::{Global, Globals, Signature};
use crate::lower::place::{Binding, Place, Storage, stored, tables};
use crate::lower::{Budget, Checked, Lowering, Stage, Typed};
use crate::report::Report;
use crate::types::{Compound, Language, Ty};

/// Marks the index of an image among the words of a uniform, where the others are slots.
const IMAGE: u32 = 1 << 31;

/// The code of one stage of a shader. The author's names hide the host's.
#[derive(Clone, Copy)]
pub struct Sections<'a> {
    pub prologue: &'a Unit<'a>,
    pub author: &'a Unit<'a>,
    pub epilogue: &'a Unit<'a>,
    /// The author's function that the epilogue calls.
    pub entry_point: &'a str,
    /// The vertex shader, whose uniforms are parameters of the fragment shader too.
    pub vertex: Option<&'a Unit<'a>>,
    pub has_usual_uniforms: bool,
}

/// A fragment or a vertex shader, checked.
pub struct Module<'a> {
    pub(super) globals: Globals<'a>,
    /// That of each of its passes.
    pub(super) interface: Arc<Interface>,
    /// Each pixel has its own of these, which are initialised in order.
    pub(super) variables: Vec<(Role, Ty<'a>, &'a Declaration<'a>)>,
    /// Where each of its samplers gets its image.
    feeds: Vec<Feed>,
    /// The names that are still the host's.
    hosted: FxHashSet<&'a str>,
    /// Each function by its name and parameters.
    signatures: FxHashMap<(&'a str, Vec<Ty<'a>>), usize>,
    /// The words in all parameters so far.
    words: u32,
}

impl<'a> Module<'a> {
    /// A vertex shader is given its `fragment` shader, whose uniforms it shares. `slot_for` sets up a sampler by its name.
    pub fn new(
        sections: Sections<'a>,
        slot_for: &dyn Fn(&str, Layers) -> Slot,
        fragment: Option<&Self>,
        compounds: &'a Arena<Compound<'a>>,
        budget: &mut Budget,
        report: &mut Report,
    ) -> Option<Self> {
        let (Sections { prologue, author, epilogue, entry_point, vertex, has_usual_uniforms }, errors) =
            (sections, report.errors);
        let (language, compounds, entry_point) = (Language::Glsl, Some(compounds), Some(entry_point));
        let globals = Globals {
            language,
            compounds,
            entry_point,
            has_usual_uniforms,
            indexed: author.indexed.clone(),
            ..Globals::default()
        };
        let (variables, feeds, hosted, signatures) = Default::default();
        let mut this = Self { globals, interface: Arc::default(), variables, feeds, hosted, signatures, words: 0 };
        for (unit, is_host) in [(prologue, true), (author, false), (epilogue, true)] {
            for item in unit.items.iter().take_while(|_| !report.gave_up).collect::<Vec<_>>() {
                match item {
                    Item::Struct(definition) => {
                        let ty = this.checking(budget, report).structure(definition);
                        this.globals.structs.extend(ty.map(|ty| (definition.name.text, ty)));
                    }
                    Item::Variable(role, declaration) => {
                        _ = this.variable(*role, declaration, is_host, fragment, budget, report)
                    }
                    Item::Function(function) => _ = this.function(function, is_host, budget, report),
                }
            }
        }
        for item in vertex.iter().flat_map(|unit| &unit.items) {
            if let Item::Variable(Role::Parameter, uniform) = item
                && !this.globals.names.contains_key(uniform.name.text)
            {
                this.variable(Role::Parameter, uniform, false, None, budget, report);
            }
        }
        // What follows from a declaration that failed would only mislead.
        if report.errors > errors {
            return None;
        }
        if let Some(fragment) = fragment {
            this.globals.interface.inputs.clone_from(&fragment.globals.interface.inputs);
            this.globals.samplers.clone_from(&fragment.globals.samplers);
        } else {
            this.set_up_samplers(slot_for);
            this.describe_usual_uniforms();
        }
        this.globals.uniform_count = slots::first_parameter(this.globals.interface.inputs.len()) + this.words;
        this.globals.check_bodies(budget, report);
        let outputs = vec![Port { name: "dst".into(), channels: 4 }];
        this.interface = Arc::new(Interface { outputs, ..this.globals.interface.clone() });
        (report.errors == errors).then_some(this)
    }

    fn set_up_samplers(&mut self, slot_for: &dyn Fn(&str, Layers) -> Slot) {
        let inputs = &mut self.globals.interface.inputs;
        for (index, declared) in self.globals.samplers.iter_mut().enumerate() {
            let Slot { sampler, feed } = slot_for(&inputs[index].name, declared.layers);
            *declared = Sampler { layers: declared.layers, ..sampler };
            if declared.needs_atlas() {
                declared.atlas = Some(inputs.len() as u32);
                inputs.push(Port { name: format!("{}.atlas", inputs[index].name), channels: 4 });
            }
            self.feeds.push(feed);
        }
    }

    /// One with an initialiser is the author's own.
    fn describe_usual_uniforms(&mut self) {
        let Interface { parameters, inputs, .. } = &mut self.globals.interface;
        for parameter in
            parameters.iter_mut().filter(|parameter| parameter.metadata.is_empty() && parameter.array_len.is_none())
        {
            let purpose = Purpose::of(&parameter.name, Ty::Data(parameter.ty), inputs)
                .filter(|_| self.globals.has_usual_uniforms);
            parameter.metadata.extend(
                purpose.map(|purpose| ("parameterType".into(), MetadataValue::Text(purpose.parameter_type().into()))),
            );
        }
    }

    /// Adds what the host has to say about the parameters that it has declared.
    pub fn describe(&mut self, mut metadata: FxHashMap<String, Metadata>) {
        for parameter in &mut Arc::make_mut(&mut self.interface).parameters {
            let stated = metadata.remove(&parameter.name).unwrap_or_default();
            parameter.metadata.retain(|(key, _)| key != "parameterType" || stated.is_empty());
            parameter.metadata.extend(stated);
        }
    }

    /// Its images, without their atlases.
    pub fn slots(&self) -> Vec<Slot> {
        self.globals
            .samplers
            .iter()
            .zip(&self.feeds)
            .map(|(&sampler, feed)| Slot { sampler, feed: feed.clone() })
            .collect()
    }

    /// Whether the author's entry point has this result, and these parameters.
    pub fn has_entry_point(&self, result: Ty<'a>, parameters: &[Ty<'a>]) -> bool {
        let found = self.signatures.get(&(self.globals.entry_point.unwrap_or_default(), parameters.to_vec()));
        found.is_some_and(|&index| self.globals.functions[index].result == result)
    }

    fn checking<'g>(&'g self, budget: &'g mut Budget, report: &'g mut Report) -> Lowering<'a, 'g> {
        Lowering::new(Stage::Check, &self.globals, budget, report)
    }

    fn function(
        &mut self,
        syntax: &'a Function<'a>,
        is_host: bool,
        budget: &mut Budget,
        report: &mut Report,
    ) -> Checked<()> {
        let (mut lowering, name) = (self.checking(budget, report), syntax.name);
        let result = lowering.resolve(&syntax.result, &[])?;
        let parameters = syntax
            .parameters
            .iter()
            .map(|parameter| lowering.variable_type(&parameter.ty, &[]))
            .collect::<Option<Vec<_>>>()?;
        let (signature, functions) =
            (Signature { syntax, result, parameters: parameters.clone(), is_host }, &mut self.globals.functions);
        match self.signatures.get(&(name.text, parameters.clone())).map(|&index| &mut functions[index]) {
            Some(known) if known.is_host == is_host && syntax.body.is_none() => {}
            Some(known) if known.syntax.body.is_none() => *known = signature,
            Some(known) if known.is_host == is_host => {
                let error =
                    Diagnostic::error(name.span, format!("`{}` is defined twice with the same parameters", name.text));
                report.add(error.related(known.syntax.name.span, "first defined here"));
            }
            // Some files declare what the host defines.
            Some(_) if syntax.body.is_none() => {}
            _ => {
                self.signatures.insert((name.text, parameters), functions.len());
                self.globals.overloads.entry(name.text).or_default().push(functions.len());
                functions.push(signature);
            }
        }
        Some(())
    }

    fn variable(
        &mut self,
        role: Role,
        declaration: &'a Declaration<'a>,
        is_host: bool,
        fragment: Option<&Self>,
        budget: &mut Budget,
        report: &mut Report,
    ) -> Checked<()> {
        let (mut lowering, name) = (self.checking(budget, report), declaration.name);
        let (ty, value) = lowering.declared(&declaration.ty, declaration.value.as_ref())?;
        let constant: Option<Vec<_>> =
            value.and_then(|value| value.parts.iter().map(|&part| lowering.b.constant(part)).collect());
        let was_hosted = if is_host { !self.hosted.insert(name.text) } else { self.hosted.remove(name.text) };
        match self.globals.names.get(name.text) {
            // The file declares what the host provides.
            Some(known)
                if was_hosted && known.ty == ty && matches!(role, Role::Parameter | Role::Varying | Role::Input) =>
            {
                return Some(());
            }
            Some(known) if !was_hosted || role == Role::Parameter && known.role == role => {
                report.add(
                    Diagnostic::error(name.span, format!("`{}` is declared twice", name.text))
                        .related(known.span, "first declared here"),
                );
            }
            _ => {}
        }
        let mut global = Global { role, ty, array_len: None, slot: self.words, bits: Vec::new(), span: name.span };
        match (role, constant, fragment) {
            (Role::Const, Some(bits), _) => global.bits = bits,
            (Role::Parameter, _, Some(fragment)) => {
                let Some(shared) =
                    fragment.globals.names.get(name.text).filter(|shared| shared.role == role && shared.ty == ty)
                else {
                    report.error(name.span, format!("the fragment shader has no such uniform `{}`", name.text));
                    return None;
                };
                (global.slot, global.bits) = (shared.slot, shared.bits.clone());
            }
            (Role::Parameter, default, _) => {
                if declaration.value.is_some() && default.is_none() {
                    report.error(name.span, format!("the default of `{}` is not a constant", name.text));
                }
                self.uniform(
                    name.text.trim_start_matches("gl_"),
                    name,
                    ty,
                    default.as_deref(),
                    &mut global.bits,
                    report,
                )?;
            }
            _ => {
                // A constant that depends on the pixel or on a uniform is a variable that cannot be assigned to.
                self.variables.push((role, ty, declaration));
                global.role = Role::Local;
            }
        }
        self.globals.names.insert(name.text, global);
        Some(())
    }

    /// Makes parameters and inputs of a uniform, under the names that OpenGL has for its members. `words` gets
    /// the slot or the image of each scalar.
    fn uniform(
        &mut self,
        path: &str,
        name: Name,
        ty: Ty<'a>,
        default: Option<&[u32]>,
        words: &mut Vec<u32>,
        report: &mut Report,
    ) -> Checked<()> {
        let interface = &mut self.globals.interface;
        let (element, array_len) = ty.array().map_or((ty, None), |(element, len)| (element, Some(len)));
        if let Ty::Data(data) = element {
            let numbers = default
                .map(|bits| MetadataValue::Numbers(data, bits.iter().map(|&bits| data.scalar.decode(bits)).collect()));
            let metadata: Metadata = numbers.map(|numbers| ("defaultValue".into(), numbers)).into_iter().collect();
            interface.parameters.push(Parameter { name: path.into(), ty: data, array_len, metadata });
            words.extend(self.words..self.words + ty.size() as u32);
            self.words += ty.size() as u32;
        } else if let Ty::Image(_) | Ty::Layered(_) = ty {
            let layers = if let Ty::Layered(layers) = ty { layers } else { Layers::Flat };
            self.globals.samplers.push(Sampler { layers, ..Sampler::default() });
            words.push(IMAGE | interface.inputs.len() as u32);
            interface.inputs.push(Port { name: path.into(), channels: 4 });
        } else {
            let elements = (0..array_len.unwrap_or(0)).map(|index| (format!("{path}[{index}]"), element));
            let mut rest = default;
            for (path, ty) in elements.chain(ty.fields().iter().map(|&(field, ty)| (format!("{path}.{field}"), ty))) {
                let default = rest.as_mut().and_then(|rest| rest.split_off(..ty.size()));
                self.uniform(&path, name, ty, default, words, report)?;
            }
        }
        // A name takes room too.
        report.work += path.len() + 32;
        if self.globals.interface.inputs.len() > IMAGES.most {
            report.over(IMAGES, name.span);
        } else if self.words as usize > ARRAY_ELEMENTS.most || report.work > 8 * ARRAY_ELEMENTS.most {
            report.over(ARRAY_ELEMENTS, name.span);
        }
        (!report.gave_up).then_some(())
    }
}

impl<'a> Lowering<'a, '_> {
    /// A constant or a uniform, or while functions are checked a stand-in for a variable.
    pub(in crate::lower) fn shader_global(
        &mut self,
        name: Name,
        role: Role,
        ty: Ty<'a>,
        slot: u32,
        words: &[u32],
    ) -> Checked<Binding<'a>> {
        let (first, read_only) = (slots::first_parameter(self.globals.interface.inputs.len()), Some("a uniform"));
        match (role, ty.array()) {
            (Role::Local, _) if self.stage != Stage::Check => {
                return self.fail(name.span, format!("`{}` is used before it is initialised", name.text));
            }
            (Role::Local, Some((element, len))) => {
                let components = element.parts().map(|_| Storage::Private(self.b.array(len, None))).collect();
                return Some(Binding::Array { ty, element, len, components, read_only: None });
            }
            (Role::Local, None) => {
                let value = self.opaque(ty);
                return Some(Binding::Place(self.variables(value)));
            }
            (Role::Parameter, Some((element, len))) if !ty.has_image() => {
                let components = tables(first + slot, element, len).map(Storage::Uniform).collect();
                return Some(Binding::Array { ty, element, len, components, read_only });
            }
            _ => self.spend(ty.size() / 8, name.span)?,
        }
        let part = |(part, &word): (_, &u32)| match role {
            Role::Const => self.b.expr(part, Ir::Const(word)),
            _ if word & IMAGE != 0 => self.b.int((word ^ IMAGE) as i32),
            _ => {
                let word = self.b.expr(stored(part), Ir::Uniform(first + word));
                self.b.convert(word, part)
            }
        };
        let parts = ty.parts().zip(words).map(part).collect();
        let value =
            Typed { ty, parts: if role == Role::Parameter { self.filled_in(name.text, ty, parts) } else { parts } };
        Some(Binding::Place(Place::fixed(value, if role == Role::Const { "a constant" } else { "a uniform" })))
    }
}
