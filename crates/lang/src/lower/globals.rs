//! The kernel's members: their names, their uniform slots, and the interface that they make up.

use pixelbend_ir::limits::IMAGES;
use pixelbend_ir::{
    DataType, Diagnostic, Interface, Metadata, MetadataValue, Parameter, Port, Scalar, Shape, Span, slots,
};
use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use super::{Budget, Checked, Lowering, Stage, Typed};
use crate::ast::{self, Declaration, Entry, Expr, ExprKind, Function, Role};
use crate::report::Report;
use crate::types::{Compound, Language, Ty};

pub struct Global<'a> {
    pub role: Role,
    pub ty: Ty<'a>,
    pub array_len: Option<u32>,
    /// Its first uniform, or for an image its index.
    pub slot: u32,
    /// The value of a constant.
    pub bits: Vec<u32>,
    pub span: Span,
}

pub type Members<'a> = FxHashMap<&'a str, Global<'a>>;

/// A function, with its types resolved.
pub struct Signature<'a> {
    pub syntax: &'a Function<'a>,
    pub result: Ty<'a>,
    pub parameters: Vec<Ty<'a>>,
    /// Whether we wrote it, and not the shader's author.
    pub is_host: bool,
}

#[derive(Default)]
pub struct Globals<'a> {
    pub interface: Interface,
    pub names: Members<'a>,
    pub functions: Vec<Signature<'a>>,
    pub overloads: FxHashMap<&'a str, Vec<usize>>,
    /// In a graph, the id of the node and its parameters.
    pub node: Option<(&'a str, Members<'a>)>,
    pub uniform_count: u32,
    pub flash: bool,
    pub flash_semantics: bool,
    pub language: Language,
    /// What only a shader has: its structs, room for more types, [`ast::Unit::indexed`], and the function that the host calls.
    pub structs: FxHashMap<&'a str, Ty<'a>>,
    pub compounds: Option<&'a Arena<Compound<'a>>>,
    pub indexed: FxHashSet<&'a str>,
    pub entry_point: Option<&'a str>,
    /// One for each image that a shader declares. Their atlases are further inputs.
    pub samplers: Vec<super::shader::Sampler>,
    /// Whether the uniforms that hosts know by name are filled in.
    pub has_usual_uniforms: bool,
}

/// The parameters of a finished interface, as members in the given role.
pub fn parameters_of(interface: &Interface, role: Role) -> Members<'_> {
    let mut next = slots::first_parameter(interface.inputs.len());
    let members = interface.parameters.iter().map(|parameter| {
        let slot = next;
        next += parameter.components() as u32;
        let (ty, array_len) = (Ty::Data(parameter.ty), parameter.array_len);
        (parameter.name.as_str(), Global { role, ty, array_len, slot, bits: Vec::new(), span: Span::default() })
    });
    members.collect()
}

impl<'a> Globals<'a> {
    /// Adds the members and functions of `syntax`.
    pub fn declare_all(&mut self, syntax: &'a ast::Kernel<'a>, budget: &mut Budget, report: &mut Report) {
        for (index, function) in syntax.functions.iter().enumerate() {
            self.overloads.entry(function.name.text).or_default().push(index);
            let parameters = function.parameters.iter().map(|parameter| parameter.ty.plain()).collect();
            self.functions.push(Signature {
                syntax: function,
                result: function.result.plain(),
                parameters,
                is_host: false,
            });
        }
        for role in [Role::Const, Role::Input, Role::Output, Role::Parameter, Role::Dependent] {
            if role == Role::Parameter {
                self.uniform_count = slots::first_parameter(self.interface.inputs.len());
            }
            for (_, declaration) in syntax.members.iter().filter(|member| member.0 == role) {
                self.declare(role, declaration, budget, report);
            }
        }
        self.interface.metadata = Lowering::new(Stage::Constant, self, budget, report).metadata(&syntax.metadata, None);
    }

    fn declare(&mut self, role: Role, declaration: &Declaration<'a>, budget: &mut Budget, report: &mut Report) {
        let (ty, name) = (declaration.ty.plain(), declaration.name);
        let mut lowering = Lowering::new(Stage::Constant, self, budget, report);
        let (array_len, bits) = lowering.member(role, declaration);
        let parameter = ty.data().filter(|_| role == Role::Parameter);
        let metadata = lowering.metadata(&declaration.metadata, parameter);

        let mut slot = self.uniform_count;
        match (role, ty) {
            (Role::Input, Ty::Image(channels)) => {
                slot = self.interface.inputs.len() as u32;
                self.interface.inputs.push(Port { name: name.text.into(), channels });
            }
            (Role::Output, Ty::Data(DataType { scalar: Scalar::Float, shape: Shape::Vector(channels) })) => {
                slot = self.interface.outputs.len() as u32;
                self.interface.outputs.push(Port { name: name.text.into(), channels });
            }
            (Role::Parameter, Ty::Data(ty)) => {
                self.interface.parameters.push(Parameter { name: name.text.into(), ty, array_len, metadata })
            }
            (Role::Const | Role::Dependent, Ty::Data(_) | Ty::Region) => {}
            (Role::Input, _) => report.error(name.span, format!("an input must be `image1` to `image4`, not `{ty}`")),
            (Role::Output, _) => report.error(name.span, format!("an output must be `pixel1` to `pixel4`, not `{ty}`")),
            _ => report.error(name.span, format!("`{}` cannot be of type `{ty}`", name.text)),
        }
        if matches!(role, Role::Parameter | Role::Dependent) {
            self.uniform_count += ty.size() as u32 * array_len.unwrap_or(1);
        }
        if self.interface.inputs.len().max(self.interface.outputs.len()) > IMAGES.most {
            report.over(IMAGES, name.span);
        }
        if let Some(other) = self.names.insert(name.text, Global { role, ty, array_len, slot, bits, span: name.span }) {
            let [first, second] =
                if other.span.start < name.span.start { [other.span, name.span] } else { [name.span, other.span] };
            report.add(
                Diagnostic::error(second, format!("`{}` is declared twice", name.text))
                    .related(first, "first declared here"),
            );
        }
    }
}

impl<'a> Lowering<'a, '_> {
    /// The length of a member that is an array, and the bits of one that is a constant.
    fn member(&mut self, role: Role, Declaration { ty, name, value, .. }: &Declaration<'a>) -> (Option<u32>, Vec<u32>) {
        let (array_len, ty) = (ty.lengths.iter().flatten().next(), &ty.plain());
        if self.globals.flash && (role == Role::Dependent || array_len.is_some()) {
            self.report.error(
                name.span,
                if role == Role::Dependent { "Flash has no dependents" } else { "Flash has no arrays" },
            );
        }
        let len = array_len.and_then(|len| match role {
            Role::Parameter | Role::Dependent => Some(self.array_len(*ty, len).unwrap_or(1)),
            _ => self.fail(len.span, "only a parameter, a dependent or a local variable can be an array"),
        });
        let bits = match (role, value) {
            (Role::Const, Some(value)) => self.expression_of(value, *ty).and_then(|typed| self.constant(&typed, value)),
            (Role::Const, None) => self.fail(name.span, format!("the constant `{}` needs a value", name.text)),
            (Role::Parameter, Some(value)) => {
                self.fail_with_help(value.span, "a parameter takes no `=`", "write `<defaultValue: …;>` after its name")
            }
            (_, Some(value)) => self.fail(value.span, format!("`{}` cannot be given a value here", name.text)),
            (_, None) => None,
        };
        (len, bits.unwrap_or_else(|| vec![0; ty.size()]))
    }

    pub(super) fn constant(&mut self, value: &Typed<'a>, expr: &Expr) -> Checked<Vec<u32>> {
        let bits: Option<_> = value.parts.iter().map(|&part| self.b.constant(part)).collect();
        bits.or_else(|| self.fail(expr.span, "this is not a constant"))
    }

    /// `parameter` is the type that the bounds and the default must have.
    fn metadata(&mut self, entries: &[Entry<'a>], parameter: Option<DataType>) -> Metadata {
        let entry = |Entry { key, value }: &Entry<'a>| {
            let wanted = parameter.filter(|_| matches!(key.text, "minValue" | "maxValue" | "defaultValue"));
            let value = match (&value.kind, wanted) {
                (ExprKind::Text(text), None) => MetadataValue::Text(text.clone()),
                (ExprKind::Text(_), Some(ty)) => {
                    return self.fail(value.span, format!("expected `{ty}`, found a string"));
                }
                _ => self.numbers(value, wanted)?,
            };
            Some((key.text.to_owned(), value))
        };
        entries.iter().filter_map(entry).collect()
    }

    fn numbers(&mut self, expr: &Expr<'a>, wanted: Option<DataType>) -> Checked<MetadataValue> {
        let mut value = self.expression(expr)?;
        let Ty::Data(found) = value.ty else {
            return self.fail(expr.span, format!("metadata cannot hold `{}`", value.ty));
        };
        let ty = wanted.unwrap_or(found);
        if found.components() == 1 && matches!(ty.shape, Shape::Vector(2..)) {
            self.report.warn(expr.span, format!("this `{found}` is spread over `{ty}`"));
            value = Typed::vector(found.scalar, value.parts.repeat(ty.components()));
        }
        let value = self.coerce(value, Ty::Data(ty), expr.span)?;
        Some(MetadataValue::Numbers(
            ty,
            self.constant(&value, expr)?.into_iter().map(|bits| ty.scalar.decode(bits)).collect(),
        ))
    }
}
