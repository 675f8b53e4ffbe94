//! From IR to register code.

mod analysis;
mod control;
mod expression;
mod idioms;
mod passes;
mod ramps;
mod registers;

use pixelbend_ir::image::PixelType;
use pixelbend_ir::{Function, Interrupt, Stmt, Value};
use rustc_hash::FxHashMap;

use crate::code::{Code, Extent, Instruction, LANES, MAX_CHUNKS, Operand, Pass, Program, Source, Step, Vector};
use crate::execute::Micro;
use analysis::{Analysis, Stage};
use control::Exits;
use registers::Registers;

/// Blocks are as large as can be, unless their registers and arrays would take more than this. The few registers
/// that one stretch of code uses still fit in the cache, and smaller blocks measured slower.
const MOST_BLOCK_BYTES: usize = 4 << 20;

/// What is fixed for every call of a [`Program`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Target {
    /// How each input image is stored.
    pub inputs: Vec<PixelType>,
    /// Whether rows are too short to fill a block.
    pub is_narrow: bool,
    /// Whether all pixels lie in [`Assumptions::NEAR`](pixelbend_ir::Assumptions::NEAR).
    pub is_near: bool,
}

struct Generator<'a> {
    analysis: &'a Analysis<'a>,
    interrupt: &'a Interrupt<'a>,
    registers: Registers,
    arrays: Vec<Extent>,
    per_call: Vec<Step>,
    /// The innermost code being written, and roughly its cycles per chunk.
    code: Code,
    cost: u64,
    /// For the value that a loop carries into its next pass, the register where that pass expects it.
    wanted_in: FxHashMap<Value, Vector>,
}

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
        let (is_tall, counts_exactly) = (analysis.is_tall, analysis.counts_exactly);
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
            has_stencil: analysis.stencils.iter().any(Option::is_some),
            counts_exactly,
            cost,
        }
    }
}

impl Generator<'_> {
    fn push(&mut self, instruction: Instruction) {
        self.code.push(instruction);
    }

    fn micro(&mut self, micro: Micro) {
        passes::append(self.open_run(), micro);
    }

    fn open_run(&mut self) -> &mut Vec<Pass> {
        if !matches!(self.code.last(), Some(Instruction::Run(_))) {
            self.push(Instruction::Run(Vec::new()));
        }
        let Some(Instruction::Run(run)) = self.code.last_mut() else { unreachable!("one has just been opened") };
        run
    }

    /// The register that the accumulator is a copy of.
    fn accumulator(&self) -> Option<Vector> {
        let Some(Instruction::Run(run)) = self.code.last() else { return None };
        passes::held(run)
    }

    fn load_operand(&mut self, from: Operand) {
        match from {
            Operand::Vector(register) if self.accumulator() == Some(register) => {}
            Operand::Vector(register) => self.micro(Micro::Load(register)),
            Operand::Scalar(register) => self.micro(Micro::Splat(register)),
        }
    }

    fn copy(&mut self, to: Operand, from: Operand) {
        match (to, from) {
            (Operand::Vector(to), from) => {
                self.cost += 2;
                self.load_operand(from);
                self.micro(Micro::Store(to));
            }
            (Operand::Scalar(to), Operand::Scalar(from)) => self.step_at(self.code.len(), Step::Copy(to, from)),
            _ => unreachable!("what a vector is copied to was found to be a vector"),
        }
    }

    /// A step that writes a new register can go before the open run, and need not cut it in two.
    fn step_early(&mut self, step: Step) {
        let open_run = matches!(self.code.last(), Some(Instruction::Run(_)));
        self.step_at(self.code.len() - usize::from(open_run), step);
    }

    fn step_at(&mut self, position: usize, step: Step) {
        match self.code[..position].last_mut() {
            Some(Instruction::Scalars(steps)) => steps.push(step),
            _ => self.code.insert(position, Instruction::Scalars(vec![step])),
        }
    }
}
