//! The kernel that draws one pass of a shader.

use pixelbend_ir::limits::{ARRAY_ELEMENTS, INSTRUCTIONS};
use pixelbend_ir::{
    self as ir, Builder, Kernel, Op, Scalar, Span, Table, Type, Value, align_samples, resolve_neighbours, slots,
};
use rustc_hash::FxHashMap;

use super::Module;
use crate::ast::Role;
use crate::lower::place::{Binding, Place};
use crate::lower::{Budget, Checked, Lowering, Stage, Typed, region};
use crate::report::Report;
use crate::types::Ty;

/// What a pass draws into.
#[derive(Clone, Copy)]
pub enum Target {
    Frame,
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
    /// How many of the last inputs are buffers.
    pub buffers: usize,
    /// The host's function that gives the colour.
    pub main: &'m str,
    /// Where an error about the whole of it goes.
    pub span: Span,
}

/// Values for some of the global variables, in place of their initialisers.
type Given<'a> = FxHashMap<&'a str, Typed<'a>>;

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

        // A shader has no extent of its own, and may read anywhere.
        let constant_region = |bounds: fn(&mut Builder) -> Vec<Value>| {
            let mut b = Builder::default();
            let bounds = bounds(&mut b);
            Some(b.finish(bounds))
        };
        let (changed, generated) = match pass.target {
            Target::Frame => (constant_region(region::everywhere), None),
            Target::Buffer { index, .. } => (
                constant_region(|b| vec![b.float(0.0); 4]),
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

fn floats<'a>(parts: &[Value]) -> Typed<'a> {
    Typed::vector(Scalar::Float, parts.to_vec())
}

impl<'a, 'g> Lowering<'a, 'g> {
    fn call_host(&mut self, name: &str, arguments: Vec<Typed<'a>>) -> Checked<Vec<Value>> {
        Some(self.inline(self.globals.entry(name)?, arguments)?.0.parts)
    }

    fn frame_size(&mut self) -> [Value; 2] {
        let bounds = self.b.floats_at::<4>(slots::FRAME);
        [0, 1].map(|axis| self.b.op(Op::Sub, &[bounds[axis + 2], bounds[axis]]))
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
        let [zero, half, one] = [0.0, 0.5, 1.0].map(|number| self.b.float(number));
        self.viewport.buffer_sizes = (0..pass.buffers).map(|index| self.buffer_size(index)).collect::<Option<_>>()?;
        let (size, [left, bottom]) = match pass.target {
            Target::Frame => (self.frame_size(), [0, 3].map(|i| self.b.floats_at::<4>(slots::FRAME)[i])),
            Target::Buffer { index, .. } => {
                (self.viewport.buffer_sizes[index], [zero, self.viewport.buffer_sizes[index][1]])
            }
        };
        let corner = *self.viewport.corner.insert([left, bottom].map(|edge| self.b.op(Op::ToInt, &[edge])));
        let [column, row] = self.b.pixel_centre();
        let position = [self.b.op(Op::Sub, &[column, left]), self.b.op(Op::Sub, &[bottom, row])];
        let uv = [0, 1].map(|axis| self.b.op(Op::Div, &[position[axis], size[axis]]));

        let mut given = Given::default();
        given.insert("gl_ViewportSize", floats(&size));
        given.insert("PASSINDEX", Typed { ty: Ty::INT, parts: vec![self.b.int(pass.index as i32)] });
        let varyings = vertex.map_or(Some(Given::default()), |vertex| self.interpolated(vertex, &given, uv))?;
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

        let never = self.b.bool(false);
        let is_discarded = *self.is_discarded.insert(self.b.variable(never));
        self.initialise(fragment, given)?;
        let (colour, is_discarded) = (self.call_host(pass.main, Vec::new())?, self.b.get(is_discarded));
        let finish = |channel| {
            let channel = self.b.op(Op::Select, &[is_discarded, zero, channel]);
            if !matches!(pass.target, Target::Buffer { is_float: false, .. }) {
                return channel;
            }
            // What a byte keeps of it.
            let bounded = self.b.clamp(channel, zero, one);
            let scaled = self.b.with_float(Op::Mul, bounded, 255.0);
            let level = self.b.op(Op::Round, &[scaled]);
            self.b.with_float(Op::Mul, level, 1.0 / 255.0)
        };
        Some((colour.into_iter().map(finish).collect(), corner))
    }

    fn initialise(&mut self, module: &Module<'a>, mut given: Given<'a>) -> Checked<()> {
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

    /// Runs a vertex shader at the four corners, which is uniform work, and blends what it sets.
    fn interpolated(&mut self, vertex: &'g Module<'a>, given: &Given<'a>, [u, v]: [Value; 2]) -> Checked<Given<'a>> {
        let outputs = || {
            vertex
                .variables
                .iter()
                .filter(|(role, ..)| matches!(role, Role::Varying | Role::Output))
                .map(|(.., declaration)| declaration.name)
        };
        let mut corners = Vec::new();
        for corner in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
            (self.globals, self.writable) = (&vertex.globals, FxHashMap::default());
            let mut given = given.clone();
            given.insert("gl_Uv", floats(&corner.map(|coordinate| self.b.float(coordinate))));
            self.initialise(vertex, given)?;
            self.call_host("gl_main", Vec::new())?;
            let read = |name: crate::ast::Name| {
                self.whole(self.writable[name.text].clone(), name.span).map(|place| self.read(&place))
            };
            corners.push(outputs().map(read).collect::<Option<Vec<_>>>()?);
        }
        let b = &mut self.b;
        let mut between = |from: Value, to: Value, share: Value| {
            if b.type_of(from) != Type::Float {
                return from;
            }
            let way = b.op(Op::Sub, &[to, from]);
            let gone = b.op(Op::Mul, &[way, share]);
            b.op(Op::Add, &[from, gone])
        };
        let blend = |(index, name): (usize, crate::ast::Name<'a>)| {
            let part = |i| {
                let [first, second, third, fourth] = [0, 1, 2, 3].map(|corner| corners[corner][index].parts[i]);
                let (left, right) = (between(first, third, v), between(second, fourth, v));
                between(left, right, u)
            };
            (
                name.text,
                Typed { ty: corners[0][index].ty, parts: (0..corners[0][index].parts.len()).map(part).collect() },
            )
        };
        Some(outputs().enumerate().map(blend).collect())
    }
}
