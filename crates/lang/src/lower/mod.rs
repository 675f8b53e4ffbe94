//! Checks types and writes IR, in one pass.
//!
//! Every function is first lowered on its own with its calls left opaque, and the result thrown away: that finds
//! each error once, in unused functions too. The entry points are then lowered for real, with every call inlined.

mod builtins;
mod call;
mod compound;
mod construct;
mod entry;
mod expression;
mod flash;
mod flow;
mod globals;
mod operator;
mod place;
mod region;
pub mod shader;
mod texture;

pub use entry::{GraphScope, kernel, node_parameters};
use pixelbend_ir::limits::{INSTRUCTIONS, NESTING};
use pixelbend_ir::{Builder, DataType, Diagnostic, Scalar, Span, Value, Variable};
use rustc_hash::FxHashMap;

use crate::ast::Name;
use crate::report::Report;
use crate::types::{Language, Ty};
use flow::Frame;
use globals::Globals;
use place::Binding;
use texture::Viewport;

/// Inlining can do much work and leave few instructions, so the work has a bound of its own.
const MOST_STEPS: usize = 4 * INSTRUCTIONS.most;
/// Inlining stacks the nesting of one function on that of the next. This bounds the sum.
const MOST_DEPTH: usize = 4 * NESTING.most;

/// `None` means that an error is reported, and that nothing more should be said about the expression.
type Checked<T> = Option<T>;

/// A value of the language, as its scalars. An image is its index, and a region its four bounds.
#[derive(Clone, Debug)]
struct Typed<'a> {
    ty: Ty<'a>,
    parts: Vec<Value>,
}

/// What the function being written is for, which decides what it may touch.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Only its errors are wanted.
    Check,
    Constant,
    Dependents,
    Pixel,
    Region,
    Parameters,
}

/// What all the functions of a program have used up.
#[derive(Default)]
pub struct Budget {
    steps: usize,
    instructions: usize,
    array_elements: usize,
}

struct Lowering<'a, 'g> {
    b: Builder,
    stage: Stage,
    globals: &'g Globals<'a>,
    /// The kernel's members that this stage may write.
    writable: FxHashMap<&'a str, Binding<'a>>,
    /// Those that `node::name` reaches.
    node_parameters: FxHashMap<&'a str, Binding<'a>>,
    frame: Frame<'a>,
    /// The functions that were called, in [`Stage::Check`].
    calls: Vec<(usize, Span)>,
    /// What only a shader has.
    viewport: Viewport,
    /// The constants that are indexed at run time, each with its first uniform.
    tables: FxHashMap<Vec<u32>, u32>,
    next_uniform: u32,
    is_discarded: Option<Variable>,
    depth: usize,
    budget: &'g mut Budget,
    report: &'g mut Report,
}

impl<'a> Typed<'a> {
    fn data(ty: DataType, parts: Vec<Value>) -> Self {
        Self { ty: Ty::Data(ty), parts }
    }

    fn vector(scalar: Scalar, parts: Vec<Value>) -> Self {
        Self::data(DataType::vector(scalar, parts.len() as u8), parts)
    }

    /// Component `i`, where a scalar is spread over all.
    fn spread(&self, i: usize) -> Value {
        self.parts[if self.parts.len() == 1 { 0 } else { i }]
    }
}

impl<'a, 'g> Lowering<'a, 'g> {
    fn new(stage: Stage, globals: &'g Globals<'a>, budget: &'g mut Budget, report: &'g mut Report) -> Self {
        let (b, writable, node_parameters, frame, calls, viewport, tables) = Default::default();
        Self {
            b,
            stage,
            globals,
            writable,
            node_parameters,
            frame,
            calls,
            viewport,
            tables,
            next_uniform: globals.uniform_count,
            is_discarded: None,
            depth: 0,
            budget,
            report,
        }
    }

    fn is_glsl(&self) -> bool {
        self.globals.language == Language::Glsl
    }

    fn spell(&self, ty: Ty) -> String {
        self.globals.language.spell(ty)
    }

    fn listed(&self, types: impl Iterator<Item = Ty<'a>>) -> String {
        types.take(16).map(|ty| self.spell(ty)).collect::<Vec<_>>().join(", ")
    }

    fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Checked<T> {
        self.report.error(span, message);
        None
    }

    fn fail_with_help<T>(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Checked<T> {
        self.report.add(Diagnostic::error(span, message).help(help));
        None
    }

    /// Accounts for some work, and refuses once a limit is passed.
    fn spend(&mut self, steps: usize, span: Span) -> Checked<()> {
        self.budget.steps += steps;
        self.report.work += steps;
        if self.budget.steps > MOST_STEPS || self.budget.instructions + self.b.size() > INSTRUCTIONS.most {
            self.report.over(INSTRUCTIONS, span);
        } else if self.depth.max(self.b.depth()) > MOST_DEPTH {
            self.report.over(NESTING, span);
        }
        (!self.report.gave_up).then_some(())
    }

    fn nested<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.depth += 1;
        let lowered = self.spend(1, span).and_then(|()| lower(self));
        self.depth -= 1;
        lowered
    }

    fn zeros(&mut self, ty: Ty<'a>) -> Typed<'a> {
        self.budget.steps += ty.size() / 16;
        Typed { ty, parts: self.part_types(ty).map(|part| self.b.zero(part)).collect() }
    }

    /// A value as the type that its place wants. An int becomes a float, which in a kernel is worth a warning.
    fn coerce(&mut self, value: Typed<'a>, wanted: Ty<'a>, span: Span) -> Checked<Typed<'a>> {
        let found = value.ty;
        if !found.fits(wanted) {
            let message = format!("expected `{}`, found `{}`", self.spell(wanted), self.spell(found));
            return match (found, wanted) {
                (Ty::Data(from), Ty::Data(to)) if from.components() == 1 || from.shape == to.shape => {
                    self.fail_with_help(span, message, format!("convert it with `{}(…)`", self.spell(wanted)))
                }
                _ => self.fail(span, message),
            };
        }
        if found != wanted && wanted != Ty::ImageRef && !self.is_glsl() {
            self.report
                .warn(span, format!("this `{found}` is converted to `{wanted}`, which Adobe's compiler would refuse"));
        }
        let parts = match (found, wanted) {
            (Ty::Data(from), Ty::Data(to)) if from.scalar != to.scalar => {
                value.parts.into_iter().map(|part| self.b.cast(part, from.scalar, to.scalar)).collect()
            }
            _ => value.parts,
        };
        Some(Typed { ty: wanted, parts })
    }

    /// Refuses what only `evaluatePixel` and the functions that it calls can do.
    fn only_for_pixels(&mut self, name: Name) -> Checked<()> {
        let allowed = matches!(self.stage, Stage::Pixel | Stage::Check);
        if allowed {
            Some(())
        } else {
            self.fail(name.span, format!("`{}` is available only while a pixel is evaluated", name.text))
        }
    }
}
