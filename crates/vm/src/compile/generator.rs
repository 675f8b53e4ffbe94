//! The code that is being written.

use pixelbend_ir::{Interrupt, Value};
use rustc_hash::FxHashMap;

use super::analysis::Analysis;
use super::passes;
use super::registers::Registers;
use crate::code::{Code, Extent, Instruction, Pass, Step};
use crate::micro::Micro;
use crate::operand::{Operand, Vector};

pub struct Generator<'a> {
    pub analysis: &'a Analysis<'a>,
    pub interrupt: &'a Interrupt<'a>,
    pub registers: Registers,
    pub arrays: Vec<Extent>,
    pub per_call: Vec<Step>,
    /// The innermost code being written, and roughly its cycles per chunk.
    pub code: Code,
    pub cost: u64,
    /// For the value that a loop carries into its next pass, the register where that pass expects it.
    pub wanted_in: FxHashMap<Value, Vector>,
}

impl Generator<'_> {
    pub fn push(&mut self, instruction: Instruction) {
        self.code.push(instruction);
    }

    pub fn micro(&mut self, micro: Micro) {
        passes::append(self.open_run(), micro);
    }

    pub fn open_run(&mut self) -> &mut Vec<Pass> {
        if !matches!(self.code.last(), Some(Instruction::Run(_))) {
            self.push(Instruction::Run(Vec::new()));
        }
        let Some(Instruction::Run(run)) = self.code.last_mut() else { unreachable!("one has just been opened") };
        run
    }

    /// The register that the accumulator is a copy of.
    pub fn accumulator(&self) -> Option<Vector> {
        let Some(Instruction::Run(run)) = self.code.last() else { return None };
        passes::held(run)
    }

    pub fn load_operand(&mut self, from: Operand) {
        match from {
            Operand::Vector(register) if self.accumulator() == Some(register) => {}
            Operand::Vector(register) => self.micro(Micro::Load(register)),
            Operand::Scalar(register) => self.micro(Micro::Splat(register)),
        }
    }

    pub fn copy(&mut self, to: Operand, from: Operand) {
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
    pub fn step_early(&mut self, step: Step) {
        let open_run = matches!(self.code.last(), Some(Instruction::Run(_)));
        self.step_at(self.code.len() - usize::from(open_run), step);
    }

    pub fn step_at(&mut self, position: usize, step: Step) {
        match self.code[..position].last_mut() {
            Some(Instruction::Scalars(steps)) => steps.push(step),
            _ => self.code.insert(position, Instruction::Scalars(vec![step])),
        }
    }
}
