//! Code for expressions, and the register that stands for each value of the IR.

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::{Expr, Op, Value, op};
use rustc_hash::FxHashMap;

use super::builder::{Builder, Stage};
use super::lanes::Vector;
use super::memory::look_up;
use super::sample::Sampler;
use super::tap::Tap;
use super::texel::{Pixels, Texel, byte};
use crate::analysed::Analysed;
use crate::input::Input;
use crate::instruction::{Opcode, Place};
use crate::layout::{COLUMN_PLANE, ROW_PLANE, ROW_SLOT};
use crate::variant::Variant;

pub struct Values<'b> {
    pub l: &'b Builder,
    pub analysed: &'b Analysed,
    pub variant: &'b Variant,
    vectors: Vec<Option<Vector<'b>>>,
    texels: FxHashMap<Value, Texel<'b>>,
    /// The channels since the last control flow, each with its texel and plane. They are computed at their first use.
    delayed: FxHashMap<Value, (Value, usize)>,
    /// For a channel that is a byte as it was read, that byte.
    bytes: FxHashMap<Value, Vector<'b>>,
    /// The sine and the cosine of each angle since the last control flow.
    angles: FxHashMap<Value, [Vector<'b>; 2]>,
}

impl<'b> Values<'b> {
    pub fn new(l: &'b Builder, analysed: &'b Analysed, variant: &'b Variant) -> Self {
        let (texels, delayed, bytes, angles) = Default::default();
        Self {
            l,
            analysed,
            variant,
            vectors: vec![None; analysed.function.values.len()],
            texels,
            delayed,
            bytes,
            angles,
        }
    }

    pub fn set(&mut self, value: Value, vector: Vector<'b>) {
        self.vectors[value.index()] = Some(vector);
    }

    pub fn get(&mut self, value: Value) -> Vector<'b> {
        self.vectors[value.index()].unwrap_or_else(|| {
            let (texel, plane) = self.delayed[&value];
            let texel = self.texels[&texel];
            if let Some(Pixels::Words(words)) = texel.plain() {
                self.bytes.insert(value, byte(words, plane));
            }
            *self.vectors[value.index()].insert(texel.channel(self.l, plane))
        })
    }

    /// The byte that a value was read as, if it is one.
    pub fn byte(&mut self, value: Value) -> Option<Vector<'b>> {
        self.get(value);
        self.bytes.get(&value).copied()
    }

    /// The words of a sample, if these values are its four bytes in their order.
    pub fn words(&self, rgba: [Value; 4]) -> Option<Vector<'b>> {
        let &(texel, _) = self.delayed.get(&rgba[0])?;
        let Pixels::Words(words) = self.texels[&texel].plain()? else { return None };
        (0..4).all(|channel| self.delayed.get(&rgba[channel]) == Some(&(texel, channel))).then_some(words)
    }

    /// Computes all that is delayed. It must come before any control flow, which may move the cursor of the records.
    pub fn settle(&mut self) {
        let mut delayed: Vec<_> = self.delayed.keys().copied().collect();
        delayed.sort_unstable();
        for value in delayed {
            let (reg, mut state) = (self.get(value).reg, self.l.0.borrow_mut());
            if state.code.registers[reg.index()].home.is_some_and(|(place, _)| matches!(place, Place::Tap { .. })) {
                self.vectors[value.index()] = Some(self.l.vector(state.define(Stage::Pixel, Opcode::Move, &[reg])));
            }
        }
        (self.delayed, self.angles) = Default::default();
    }

    /// Writes the code of a `Let`.
    pub fn define(&mut self, value: Value) {
        let l = self.l;
        let given = |stage, place| l.vector(l.0.borrow_mut().register(stage, Some(place)));
        let vector = match *self.analysed.function.expr(value) {
            Expr::Const(bits) => l.int(bits.cast_signed()),
            Expr::Uniform(slot) => l.input(Input::Uniform(slot)),
            Expr::Column => given(Stage::Column, Place::Column(COLUMN_PLANE)),
            Expr::Row if self.analysed.variance.is_tall => {
                l.iadd(given(Stage::Column, Place::Column(ROW_PLANE)), given(Stage::Row, Place::Slot(ROW_SLOT)))
            }
            Expr::Row => given(Stage::Row, Place::Slot(ROW_SLOT)),
            Expr::Lookup(table, index) => look_up(self.variant.isa, table, self.get(index)),
            Expr::Sample(..) => return self.sample(value),
            Expr::Channel(..) => return,
            Expr::Op(op @ (Op::Sin | Op::Cos), [angle, ..]) => {
                let x = self.get(angle);
                self.angles.entry(angle).or_insert_with(|| op::sin_cos(l, x))[usize::from(op == Op::Cos)]
            }
            Expr::Op(op, operands) => {
                if let Some(plane) = self.weighted(op, operands) {
                    self.delayed.insert(value, plane);
                    return;
                }
                op.apply(l, std::array::from_fn(|i| self.get(operands[i.min(op.arity() - 1)])))
            }
            Expr::Bound | Expr::Neighbour(..) => unreachable!("a valid function has no such `Let`"),
        };
        self.set(value, vector);
    }

    /// A colour times its alpha is a plane of its own, which is multiplied once for all the taps that read it.
    fn weighted(&self, op: Op, [a, b, _]: [Value; 3]) -> Option<(Value, usize)> {
        let planes = (op == Op::Mul).then(|| self.delayed.get(&a).zip(self.delayed.get(&b)))??;
        let (&(texel, colour), &(same, alpha)) = if planes.0.1 < planes.1.1 { planes } else { (planes.1, planes.0) };
        let has_planes = matches!(self.texels[&texel].plain(), Some(Pixels::Planes { .. }));
        (has_planes && texel == same && colour < 3 && alpha == 3).then_some((texel, 4 + colour))
    }

    fn sample(&mut self, value: Value) {
        let Expr::Sample(image, filter, at) = *self.analysed.function.expr(value) else {
            unreachable!("it is a sample")
        };
        let (l, at) = (self.l, at.map(|at| self.get(at)));
        let sampler =
            self.variant.sources[image as usize].map(|source| Sampler { l, isa: self.variant.isa, image, source });
        let site = self.analysed.site_of(value).filter(|&site| !self.variant.modes[site].is_scattered);
        let texel = match (sampler, site) {
            (None, _) => Texel::of(Pixels::Floats([l.float(0.0); 4])),
            (Some(sampler), None) => sampler.sample(filter, at),
            (Some(sampler), Some(site)) => {
                let ramp = self.analysed.sites[site].ramp;
                let shift = ramp
                    .shift
                    .map_or(l.float(0.0), |(op, by)| if op == Op::Add { self.get(by) } else { -self.get(by) });
                let scale = ramp.scale.map_or(l.float(1.0), |scale| self.get(scale));
                let (mode, has_planes) = (self.variant.modes[site], self.analysed.has_planes[image as usize]);
                Tap { site, mode, filter, at, shift, scale, has_planes }.sample(sampler)
            }
        };
        self.texels.insert(value, texel);
        // A channel may be read on the other side of some control flow, so each is taken here.
        for &(channel, index) in self.analysed.channels.get(&value).into_iter().flatten() {
            self.delayed.insert(channel, (value, index.into()));
        }
    }
}
