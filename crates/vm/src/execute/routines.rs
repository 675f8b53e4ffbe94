//! Instructions that are each a loop over the live chunks: maths functions, tables and private arrays.

use fearless_simd::prelude::*;
use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::op::{self, Operation, Visitor};
use pixelbend_ir::{Op, Table, Type};
use pixelbend_simd::{Chunk, Ints, LANES, Machine, Wide, vectorized};

use super::frame::{Frame, Live};
use crate::code::Extent;
use crate::operand::{Operand, Vector};

/// What a dead lane holds must not send the chunk down a function's slow path, so it gets something harmless.
#[inline(always)]
fn operand<S: Machine>(l: Wide<S>, frame: &Frame, place: usize, (chunk, mask): (usize, u16), harmless: i32) -> Ints<S> {
    l.mask(mask).select(l.load(frame.chunk(place, chunk)), l.int(harmless))
}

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
        let Self { l, frame, live, op, result, operands: [a, b, _] } = self;
        assert!(O::ARITY < 3, "a choice is part of a run");
        let harmless = if op.signature().1 == Some(Type::Int) { 1 } else { 1f32.to_bits().cast_signed() };
        vectorized!(l, {
            let frame = &mut frame.reborrow();
            let (result, a, b) = (frame.place(result), frame.place(a), frame.place(b));
            for at in live.chunks() {
                let first = operand(l, frame, a, at, harmless);
                let second = if O::ARITY > 1 { operand(l, frame, b, at, harmless) } else { first };
                l.store(O::apply(l, [first, second, second]), frame.chunk_mut(result, at.0));
            }
        })
    }
}

#[inline(never)]
pub fn sin_cos<S: Machine>(l: Wide<S>, frame: &mut Frame, live: &Live, results: [Vector; 2], angle: Vector) {
    vectorized!(l, {
        let frame = &mut frame.reborrow();
        let (angle, results) = (frame.place(angle), [frame.place(results[0]), frame.place(results[1])]);
        for at in live.chunks() {
            let [sin, cos] = op::sin_cos(l, l.as_float(operand(l, frame, angle, at, 0)));
            l.store(l.bits(sin), frame.chunk_mut(results[0], at.0));
            l.store(l.bits(cos), frame.chunk_mut(results[1], at.0));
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
            let offsets = l.stored(l.keep(inside, index * (4 * table.stride as i32)));
            // Neighbours mostly want the same element.
            let words = if l.ieq(index, l.int(index[0])).all_true() {
                l.int(
                    uniforms[table.first as usize + offsets.0[mask.trailing_zeros() as usize] as usize / 4]
                        .cast_signed(),
                )
            } else {
                l.0.gather(bytes, &offsets, inside.to_bitmask() as u16)
            };
            frame.set(l, result, chunk, l.keep(inside, words));
        }
    })
}

/// Private arrays, in which each element is laid out like a vector register.
pub struct Arrays<'a> {
    pub chunks: &'a mut [Chunk],
    /// Chunks in each element.
    pub width: usize,
}

impl Arrays<'_> {
    fn element(&mut self, array: Extent, index: i32, chunk: usize) -> Option<&mut Chunk> {
        ((index as u32) < array.len)
            .then(|| &mut self.chunks[(array.first as usize + index as usize) * self.width + chunk])
    }

    pub fn clear(&mut self, array: Extent) {
        self.chunks[array.first as usize * self.width..][..array.len as usize * self.width].fill(Chunk::default());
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
