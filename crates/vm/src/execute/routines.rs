//! Instructions that are each a loop over the live chunks: maths functions, tables and private arrays.

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::op::{self, Operation, Visitor};
use pixelbend_ir::{Op, Table, Type};

use super::frame::{Frame, Live};
use crate::code::{Extent, LANES, Operand, Vector};
use crate::simd::{Chunk, Machine, Wide, vectorized};

pub struct Apply<'a, 'f, S> {
    pub l: Wide<S>,
    pub frame: &'a mut Frame<'f>,
    pub live: &'a Live,
    pub op: Op,
    pub result: Vector,
    pub operands: [Vector; 3],
}

impl<S: Machine> Visitor for Apply<'_, '_, S> {
    type Output = ();

    #[inline(never)]
    fn visit<O: Operation>(self) {
        let Self { l, frame, live, op, result, operands: [a, b, c] } = self;
        let harmless = if op.signature().1 == Some(Type::Int) { 1 } else { 1f32.to_bits().cast_signed() };
        vectorized!(l, {
            for (chunk, mask) in live.chunks() {
                // What a dead lane holds must not send the chunk down a function's slow path.
                let (is_live, harmless) = (l.mask(mask), l.int(harmless));
                let mut operands = [is_live.select(frame.get(l, a, chunk), harmless); 3];
                if O::ARITY > 1 {
                    operands[1] = is_live.select(frame.get(l, b, chunk), harmless);
                }
                if O::ARITY > 2 {
                    operands[2] = frame.get(l, c, chunk);
                }
                frame.set(l, result, chunk, O::apply(l, operands));
            }
        })
    }
}

#[inline(never)]
pub fn sin_cos<S: Machine>(l: Wide<S>, frame: &mut Frame, live: &Live, results: [Vector; 2], angle: Vector) {
    vectorized!(l, {
        for (chunk, mask) in live.chunks() {
            let [sin, cos] = op::sin_cos(l, l.as_float(l.keep(l.mask(mask), frame.get(l, angle, chunk))));
            frame.set(l, results[0], chunk, l.bits(sin));
            frame.set(l, results[1], chunk, l.bits(cos));
        }
    })
}

#[inline(never)]
pub fn lookup<S: Machine>(
    l: Wide<S>,
    frame: &mut Frame,
    live: &Live,
    uniforms: &[u32],
    result: Vector,
    table: Table,
    index: Vector,
) {
    vectorized!(l, {
        let bytes = bytemuck::cast_slice(&uniforms[table.first as usize..]);
        for (chunk, mask) in live.chunks() {
            let index = frame.get(l, index, chunk);
            let inside = l.below(index, table.len) & l.mask(mask);
            let offsets = l.keep(inside, index * (4 * table.stride as i32));
            frame.set(l, result, chunk, l.keep(inside, l.0.gather(bytes, offsets, inside)));
        }
    })
}

/// Private arrays, in which each element is laid out like a vector register.
pub struct Arrays<'a>(pub Frame<'a>);

impl Arrays<'_> {
    fn element(&mut self, array: Extent, index: i32, chunk: usize) -> Option<&mut Chunk> {
        ((index as u32) < array.len).then(|| self.0.at(Vector(array.first + index as u32), chunk))
    }

    pub fn clear(&mut self, array: Extent) {
        let Frame { chunks, width } = &mut self.0;
        chunks[array.first as usize * *width..][..array.len as usize * *width].fill(Chunk::default());
    }

    pub fn load(
        &mut self,
        frame: &mut Frame,
        scalars: &[u32],
        live: &Live,
        array: Extent,
        index: Operand,
        result: Vector,
    ) {
        for (chunk, _) in live.chunks() {
            *frame.at(result, chunk) = match index {
                Operand::Scalar(index) => {
                    self.element(array, scalars[index.0 as usize] as i32, chunk).copied().unwrap_or_default()
                }
                Operand::Vector(index) => {
                    let indices = frame.at(index, chunk).0;
                    Chunk(std::array::from_fn(|lane| {
                        self.element(array, indices[lane], chunk).map_or(0, |element| element.0[lane])
                    }))
                }
            };
        }
    }

    pub fn store(
        &mut self,
        frame: &mut Frame,
        scalars: &[u32],
        live: &Live,
        array: Extent,
        index: Operand,
        value: Vector,
    ) {
        for (chunk, mask) in live.chunks() {
            let values = *frame.at(value, chunk);
            let indices = match index {
                Operand::Scalar(index) => [scalars[index.0 as usize] as i32; LANES],
                Operand::Vector(index) => frame.at(index, chunk).0,
            };
            if let (Operand::Scalar(_), u16::MAX, Some(element)) = (index, mask, self.element(array, indices[0], chunk))
            {
                *element = values;
                continue;
            }
            for lane in (0..LANES).filter(|lane| mask >> lane & 1 == 1) {
                if let Some(element) = self.element(array, indices[lane], chunk) {
                    element.0[lane] = values.0[lane];
                }
            }
        }
    }
}
