//! The kernel that draws one pass of a shader.

use pixelbend_ir::limits::{ARRAY_ELEMENTS, INSTRUCTIONS};
use pixelbend_ir::sampling::Wrap;
use pixelbend_ir::{
    self as ir, Builder, Kernel, Op, Scalar, Span, Table, Type, Value, align_samples, resolve_neighbours, slots,
    wrap_edges,
};
use rustc_hash::FxHashMap;

use super::Module;
use super::vertex::Interpolated;
use crate::ast::Role;
use crate::lower::place::{Binding, Place};
use crate::lower::{Budget, Checked, Lowering, Stage, Typed, region};
use crate::report::Report;
use crate::types::Ty;

/// What a pass draws into.
#[derive(Clone, Copy)]
pub enum Target {
    Frame,
    /// The frame too, but as a buffer, which ends where that does.
    FrameBuffer,
    /// Its size is what the host's function `gl_bufferSize<index>` gives.
    Buffer {
        index: usize,
        is_float: bool,
    },
}

/// One run of a shader over its target.
#[derive(Clone, Copy)]
pub struct Pass<'m> {
    pub index: usize,
    pub target: Target,
    /// How many `gl_bufferSize` functions there are.
    pub buffers: usize,
    /// The edge that a back end will give to all images.
    pub edge: Wrap,
    /// So many samples across and down for each pixel, if that is more than one.
    pub supersample: u32,
    /// The host's function that gives the colour.
    pub main: &'m str,
    /// Where an error about the whole of it goes.
    pub span: Span,
}

/// Values for some of the global variables, in place of their initialisers.
pub(super) type Given<'a> = FxHashMap<&'a str, Typed<'a>>;

impl<'a> Module<'a> {
    pub fn kernel(
        &self,
        vertex: Option<&Self>,
        pass: Pass,
        budget: &mut Budget,
        report: &mut Report,
    ) -> Option<Kernel> {
        budget.array_elements = 0;
        let mut lowering = Lowering::new(Stage::Pixel, &self.globals, budget, report);
        let (results, corner) = lowering.shade(self, vertex, pass)?;
        let (constants, uniform_count) = (std::mem::take(&mut lowering.tables), lowering.next_uniform as usize);
        let mut pixel = resolve_neighbours(lowering.finish(results), corner);
        if pixel.values.len() > INSTRUCTIONS.most || pixel.array_elements().max(uniform_count / 2) > ARRAY_ELEMENTS.most
        {
            report.over(if pixel.values.len() > INSTRUCTIONS.most { INSTRUCTIONS } else { ARRAY_ELEMENTS }, pass.span);
        }
        budget.instructions += uniform_count;
        if report.errors > 0 {
            return None;
        }
        if pixel.values.iter().any(|(ty, _)| *ty == Type::Texel) {
            pixel = align_samples(&pixel);
        }

        let edges: Vec<_> = self.globals.samplers.iter().map(|sampler| sampler.edge.beyond(pass.edge)).collect();
        if edges.iter().any(Option::is_some) {
            pixel = wrap_edges(&pixel, &edges).or_else(|| {
                report.over(INSTRUCTIONS, pass.span);
                None
            })?;
        }

        // A shader has no extent of its own, and may read anywhere.
        let constant_region = |bounds: fn(&mut Builder) -> Vec<Value>| Some(Builder::function(bounds));
        let (changed, generated) = match pass.target {
            Target::FrameBuffer => (constant_region(Builder::four_zeros), constant_region(Builder::frame_region)),
            Target::Frame => (constant_region(region::everywhere), None),
            Target::Buffer { index, .. } => (
                constant_region(Builder::four_zeros),
                Some(Lowering::new(Stage::Region, &self.globals, budget, report).buffer_region(index)?),
            ),
        };
        let interface = self.interface.clone();
        let (dependents, needed) = (fill_tables(constants), constant_region(region::everywhere));
        Some(Kernel { interface, uniform_count, dependents, pixel, needed, changed, generated })
    }
}

/// A function that publishes constant arrays, each from its first uniform on.
fn fill_tables(constants: FxHashMap<Vec<u32>, u32>) -> ir::Function {
    let mut b = Builder::default();
    for (words, first) in constants {
        let array = b.array(words.len() as u32, Some(Table { first, stride: 1, len: words.len() as u32 }));
        for (index, word) in (0..).zip(words) {
            let (index, word) = (b.int(index), b.int(word.cast_signed()));
            b.store(array, index, word);
        }
    }
    b.finish(Vec::new())
}

pub(super) fn floats<'a>(parts: &[Value]) -> Typed<'a> {
    Typed::vector(Scalar::Float, parts.to_vec())
}

impl<'a, 'g> Lowering<'a, 'g> {
    pub(super) fn call_host(&mut self, name: &str, arguments: Vec<Typed<'a>>) -> Checked<Vec<Value>> {
        Some(self.inline(self.globals.entry(name)?, arguments)?.0.parts)
    }

    fn buffer_size(&mut self, index: usize) -> Checked<[Value; 2]> {
        let frame = floats(&self.frame_size());
        self.call_host(&format!("gl_bufferSize{index}"), vec![frame])?.try_into().ok()
    }

    fn buffer_region(mut self, index: usize) -> Checked<ir::Function> {
        let (size, pixel, zero) =
            (self.buffer_size(index)?, self.b.floats_at::<2>(slots::OUTPUT_PIXEL_SIZE), self.b.float(0.0));
        let [right, bottom] = [0, 1].map(|axis| self.b.op(Op::Mul, &[size[axis], pixel[axis]]));
        Some(self.finish(vec![zero, zero, right, bottom]))
    }

    /// Gives the colour, and the viewport's corner.
    fn shade(
        &mut self,
        fragment: &'g Module<'a>,
        vertex: Option<&'g Module<'a>>,
        pass: Pass,
    ) -> Checked<(Vec<Value>, [Value; 2])> {
        let zero = self.b.float(0.0);
        self.viewport.buffer_sizes = (0..pass.buffers).map(|index| self.buffer_size(index)).collect::<Option<_>>()?;
        let (size, [left, bottom]) = match pass.target {
            Target::Frame | Target::FrameBuffer => {
                (self.frame_size(), [0, 3].map(|i| self.b.floats_at::<4>(slots::FRAME)[i]))
            }
            Target::Buffer { index, .. } => {
                (self.viewport.buffer_sizes[index], [zero, self.viewport.buffer_sizes[index][1]])
            }
        };
        let corner = *self.viewport.corner.insert([left, bottom].map(|edge| self.b.op(Op::ToInt, &[edge])));
        let [column, row] = self.b.pixel_centre();
        let position = [self.b.op(Op::Sub, &[column, left]), self.b.op(Op::Sub, &[bottom, row])];
        self.viewport.size = Some(size);
        let colour_at = |this: &mut Self, position| this.colour_at(fragment, vertex, pass, position, size);
        let colour =
            if pass.supersample > 1 { self.averaged(pass, position, colour_at) } else { colour_at(self, position) }?;
        let has_bytes = matches!(pass.target, Target::Buffer { is_float: false, .. });
        Some((
            colour.into_iter().map(|channel| if has_bytes { self.b.as_byte(channel) } else { channel }).collect(),
            corner,
        ))
    }

    /// The mean over a grid of places in the pixel. It has to be made here, before derivatives are resolved.
    fn averaged(
        &mut self,
        pass: Pass,
        centre: [Value; 2],
        colour_at: impl FnOnce(&mut Self, [Value; 2]) -> Checked<Vec<Value>>,
    ) -> Checked<Vec<Value>> {
        let (side, zero) = (pass.supersample as f32, self.b.float(0.0));
        let [counter, sums @ ..] = [zero; 5].map(|zero| self.b.variable(zero));
        self.b.begin_loop();
        let index = self.b.get(counter);
        let is_done = self.b.with_float(Op::Eq, index, side * side);
        self.b.exit_if(is_done);
        let (count, rows) = (self.b.float(side), self.b.with_float(Op::Div, index, side));
        let steps = [self.b.modulo(index, count), self.b.op(Op::Floor, &[rows])];
        let position = [0, 1].map(|axis| {
            let centred = self.b.with_float(Op::Sub, steps[axis], (side - 1.0) / 2.0);
            let offset = self.b.op(Op::Div, &[centred, count]);
            self.b.op(Op::Add, &[centre[axis], offset])
        });
        let mut addends = colour_at(self, position)?;
        addends.push(self.b.float(1.0));
        for (variable, addend) in sums.into_iter().chain([counter]).zip(addends) {
            let so_far = self.b.get(variable);
            let sum = self.b.op(Op::Add, &[so_far, addend]);
            self.b.set(variable, sum);
        }
        self.b.end_loop(pass.span);
        Some(sums.map(|sum| self.b.get(sum)).map(|sum| self.b.with_float(Op::Div, sum, side * side)).to_vec())
    }

    fn colour_at(
        &mut self,
        fragment: &'g Module<'a>,
        vertex: Option<&'g Module<'a>>,
        pass: Pass,
        position: [Value; 2],
        size: [Value; 2],
    ) -> Checked<Vec<Value>> {
        let [zero, half, one] = [0.0, 0.5, 1.0].map(|number| self.b.float(number));
        let uv = [0, 1].map(|axis| self.b.op(Op::Div, &[position[axis], size[axis]]));

        let mut given = Given::default();
        given.insert("gl_ViewportSize", floats(&size));
        given.insert("PASSINDEX", Typed { ty: Ty::INT, parts: vec![self.b.int(pass.index as i32)] });
        let Interpolated { varyings, uv, is_outside } = match vertex {
            Some(vertex) => self.interpolated(vertex, &given, uv)?,
            None => Interpolated { varyings: Given::default(), uv, is_outside: self.b.bool(false) },
        };
        (self.globals, self.writable) = (&fragment.globals, FxHashMap::default());
        given.extend([("gl_FragCoord", floats(&[position[0], position[1], half, one])), ("gl_Uv", floats(&uv))]);
        for &(_, ty, declaration) in
            fragment.variables.iter().filter(|(role, ..)| matches!(role, Role::Varying | Role::Input))
        {
            let name = declaration.name;
            let value = match (varyings.get(name.text), ty.data()) {
                (Some(value), _) => self.coerce(value.clone(), ty, name.span)?,
                (None, Some(data)) if ty == Ty::vector(Scalar::Float, data.components() as u8) => {
                    floats(&[uv[0], uv[1], zero, one][..ty.size()])
                }
                _ => {
                    self.report.warn(name.span, format!("no vertex shader sets `{}`, so it is zero", name.text));
                    self.zeros(ty)
                }
            };
            given.insert(name.text, value);
        }

        let is_discarded = *self.is_discarded.insert(self.b.variable(is_outside));
        self.initialise(fragment, given)?;
        let (colour, is_discarded) = (self.call_host(pass.main, Vec::new())?, self.b.get(is_discarded));
        Some(colour.into_iter().map(|channel| self.b.op(Op::Select, &[is_discarded, zero, channel])).collect())
    }

    pub(super) fn initialise(&mut self, module: &Module<'a>, mut given: Given<'a>) -> Checked<()> {
        for &(role, ty, declaration) in &module.variables {
            let binding = match given.remove(declaration.name.text) {
                Some(value) => Binding::Place(Place { read_only: None, ..self.variables(value) }),
                None => {
                    let value = declaration.value.as_ref().and_then(|value| self.expression_of(value, ty));
                    self.allocate(role, declaration.name, ty, value)?
                }
            };
            self.writable.insert(declaration.name.text, binding);
        }
        Some(())
    }
}
