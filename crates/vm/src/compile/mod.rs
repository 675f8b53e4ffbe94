//! From IR to register code.

mod analysis;
mod control;
mod expression;
mod generator;
mod idioms;
mod passes;
mod registers;

use pixelbend_ir::{Function, Interrupt, Stmt, Target, Value};
use pixelbend_simd::LANES;
use rustc_hash::FxHashMap;

use crate::code::{Extent, MAX_CHUNKS, Program, Source};
use crate::operand::Operand;
use analysis::{Analysis, Stage};
use control::Exits;
use generator::Generator;
use registers::Registers;

/// Blocks are as large as can be, unless their registers and arrays would take more than this. The few registers
/// that one stretch of code uses still fit in the cache, and smaller blocks measured slower.
const MOST_BLOCK_BYTES: usize = 4 << 20;

impl Program {
    /// Compiles a valid pixel function.
    pub fn compile(function: &Function, target: &Target, interrupt: &Interrupt) -> Self {
        let analysis = &Analysis::of(function, target);
        let mut elements = 0;
        let arrays = function.arrays.iter().map(|array| {
            elements += array.len;
            Extent { first: elements - array.len, len: array.len }
        });
        let (arrays, registers) = (arrays.collect(), Registers::new(&analysis.facts));
        let mut generator = Generator {
            analysis,
            interrupt,
            registers,
            arrays,
            per_call: vec![],
            code: vec![],
            cost: 0,
            wanted_in: FxHashMap::default(),
        };

        let (per_strip, _) = generator.apart(|generator| {
            for stmt in &function.body {
                match *stmt {
                    Stmt::Let(value) if analysis.facts[value.index()].stage < Stage::Block => generator.define(value),
                    _ => {}
                }
            }
        });
        let (per_block, cost) = generator.apart(|generator| generator.block(&function.body, Exits::default()));
        let source = |&result: &Value| match analysis
            .packed_channel(result)
            .map(|(texel, byte)| (generator.registers.take(texel), byte))
        {
            Some((Operand::Vector(words), byte)) => Source::Byte(words, byte),
            _ => Source::Float(generator.registers.take(result)),
        };
        let outputs = function.results.iter().map(source).collect::<Vec<_>>().as_chunks().0.to_vec();

        let (vectors, elements) = (generator.registers.vectors().max(1), elements as usize);
        let chunks = 1 << (MOST_BLOCK_BYTES / ((vectors + elements) * LANES * 4)).clamp(1, MAX_CHUNKS).ilog2();
        let (per_call, scalars, cost) =
            (generator.per_call, generator.registers.scalars as usize, cost + (16 * outputs.len() + elements) as u64);
        let (is_tall, counts_exactly) = (analysis.variance.is_tall, analysis.counts_exactly);
        Self {
            per_call,
            per_strip,
            per_block,
            outputs,
            scalars,
            vectors,
            elements,
            chunks,
            is_tall,
            has_stencil: analysis.reads.stencils.iter().any(Option::is_some),
            counts_exactly,
            cost,
        }
    }
}
