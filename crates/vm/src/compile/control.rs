//! Code for statements.

use pixelbend_ir::{Block, Carried, Merge, Stmt, Value};
use rustc_hash::FxHashMap;

use super::analysis::LOOP_PASSES;
use super::generator::Generator;
use super::passes;
use crate::code::{Code, Compaction, Instruction, Region, Test};
use crate::micro::Micro;
use crate::operand::{Operand, Vector};

/// Lanes that are compacted at the top of a loop stay so for some passes.
const COMPACTED_PASSES: u64 = 4;

/// The results of the innermost loop.
#[derive(Clone, Copy, Default)]
pub struct Exits<'a> {
    results: &'a [Operand],
    diverges: bool,
}

fn vectors_among(operands: impl IntoIterator<Item = Operand>) -> Vec<Vector> {
    operands
        .into_iter()
        .filter_map(|operand| if let Operand::Vector(register) = operand { Some(register) } else { None })
        .collect()
}

impl Generator<'_> {
    pub(super) fn block(&mut self, block: &[Stmt], exits: Exits) {
        for stmt in block {
            self.interrupt.poll();
            let instruction = match *stmt {
                Stmt::Let(value) => {
                    self.define(value);
                    continue;
                }
                Stmt::If { condition, ref arms, ref merges } => self.branch(condition, arms, merges),
                Stmt::Loop { ref carried, ref body, ref results, .. } => {
                    self.repeat(carried, body, results);
                    continue;
                }
                Stmt::Exit { condition, ref values } => {
                    let test = self.test(condition);
                    let copies = exits.results.iter().copied().zip(values.iter().copied());
                    Instruction::Exit(test, self.apart(|this| this.deliver(copies, exits.diverges)).0)
                }
                Stmt::Load { result, array, index } => {
                    let index = self.registers.take(index);
                    Instruction::Load { result: self.result(result), array: self.arrays[array as usize], index }
                }
                Stmt::Store { array, index, value } => {
                    let [value, ..] = self.vectors(&[value]);
                    Instruction::Store { array: self.arrays[array as usize], index: self.registers.take(index), value }
                }
                Stmt::Clear { array } => Instruction::Clear(self.arrays[array as usize]),
            };
            self.cost += 2;
            self.push(instruction);
        }
    }

    fn test(&mut self, condition: Value) -> Test {
        let (condition, negated) = self.analysis.test(condition);
        let register = match self.registers.take(condition) {
            Operand::Scalar(register) => return Test { condition: Some(register), negated },
            Operand::Vector(register) => register,
        };
        if self.accumulator() == Some(register) && self.registers.is_spent(register) {
            passes::forget_store(self.open_run(), register);
        } else {
            self.load_operand(Operand::Vector(register));
        }
        self.micro(Micro::Test);
        Test { condition: None, negated }
    }

    /// The code that `write` gives, and its cost.
    pub(super) fn apart(&mut self, write: impl FnOnce(&mut Self)) -> (Code, u64) {
        let outer = (std::mem::take(&mut self.code), std::mem::take(&mut self.cost));
        write(self);
        (std::mem::replace(&mut self.code, outer.0), std::mem::replace(&mut self.cost, outer.1))
    }

    fn bind(&mut self, value: Value) -> Operand {
        let home = if self.analysis.is_vector(value) {
            Operand::Vector(self.registers.vector(value))
        } else {
            Operand::Scalar(self.registers.scalar())
        };
        self.registers.place(value, home);
        home
    }

    /// Copies values to where a region leaves its results: for the live lanes alone, if others have theirs there.
    fn deliver(&mut self, copies: impl Iterator<Item = (Operand, Value)>, is_masked: bool) {
        let mut blends = Vec::new();
        for (to, value) in copies {
            match (to, self.registers.take(value)) {
                (to, from) if to == from => {}
                (Operand::Vector(to), from) if is_masked => blends.push((to, from)),
                (to, from) => self.copy(to, from),
            }
        }
        if !blends.is_empty() {
            self.cost += 2 * blends.len() as u64;
            self.push(Instruction::Blend(blends));
        }
    }

    fn region(&self, code: Code, inputs: Option<Vec<Vector>>, outputs: Vec<Vector>, saving: u64) -> Region {
        // A private array is laid out by lane, and is too large to move.
        let inputs = inputs.filter(|_| self.arrays.last().is_none_or(|last| last.first + last.len == 0));
        Region { code, compaction: inputs.map(|inputs| Compaction { inputs, outputs, saving }) }
    }

    fn branch(&mut self, condition: Value, arms: &[Block; 2], merges: &[Merge]) -> Instruction {
        let is_masked = self.analysis.is_vector(condition);
        let mut mentions = FxHashMap::<Value, u32>::default();
        merges.iter().flat_map(|merge| merge.from).for_each(|from| *mentions.entry(from).or_default() += 1);
        // A variable that one arm leaves alone stays in its register, if nothing later needs its old value.
        let mut home = |merge: &Merge| {
            let is_done_with = |&from: &Value| {
                self.analysis.facts[from.index()].last_use <= self.analysis.ends[&merge.result]
                    && !self.analysis.facts[from.index()].is_pinned
                    && !self.analysis.is_view(from)
                    && mentions[&from] == 1
                    && self.analysis.is_vector(from)
                    && self.registers.is_of_this_pass(from)
            };
            match merge.from.into_iter().find(is_done_with).and_then(|from| self.registers.home(from)) {
                Some(kept) => {
                    self.registers.place(merge.result, kept);
                    kept
                }
                None => self.bind(merge.result),
            }
        };
        let results: Vec<_> = merges.iter().map(&mut home).collect();
        let test = self.test(condition);

        let arms = [0, 1].map(|arm| {
            let copies = || results.iter().copied().zip(merges.iter().map(|merge| merge.from[arm]));
            let outputs =
                vectors_among(copies().filter(|&(to, from)| self.registers.home(from) != Some(to)).map(|(to, _)| to));
            self.registers.open(false);
            let (code, cost) = self.apart(|this| {
                this.block(&arms[arm], Exits::default());
                this.deliver(copies(), is_masked);
            });
            self.cost = self.cost.saturating_add(cost);
            let inputs = self.registers.close(false).filter(|_| is_masked);
            self.region(code, inputs, outputs, cost)
        });
        Instruction::If(test, Box::new(arms))
    }

    fn repeat(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value]) {
        let diverges = self.analysis.variance.diverges(body);
        let mut homes = Vec::new();
        for c in carried {
            let home = if self.analysis.is_vector(c.current) {
                Operand::Vector(self.registers.reserve())
            } else {
                Operand::Scalar(self.registers.scalar())
            };
            let from = self.registers.take(c.initial);
            self.copy(home, from);
            homes.push(home);
        }
        let results: Vec<_> = results.iter().map(|&result| self.bind(result)).collect();

        self.registers.open(true);
        for (c, &home) in carried.iter().zip(&homes) {
            self.registers.place(c.current, home);
            if let Operand::Vector(register) = home {
                self.wanted_in.insert(c.next, register);
            }
        }
        let (code, cost) = self.apart(|this| {
            this.block(body, Exits { results: &results, diverges });
            let copies = homes.iter().zip(carried).map(|(&to, c)| (to, this.registers.take(c.next))).collect();
            this.copy_at_once(copies);
        });
        let (homes, inputs) = (vectors_among(homes), self.registers.close(true));
        homes.iter().for_each(|&register| self.registers.unreserve(register));
        self.cost = self.cost.saturating_add(cost.saturating_mul(LOOP_PASSES)).min(1 << 40);
        let inputs = inputs.filter(|_| diverges).map(|inputs| [inputs, homes].concat());
        let region = self.region(code, inputs, vectors_among(results), cost.saturating_mul(COMPACTED_PASSES));
        self.push(Instruction::Loop(Box::new(region)));
    }

    /// Copies as if all sources were read before any target is written.
    fn copy_at_once(&mut self, mut copies: Vec<(Operand, Operand)>) {
        copies.retain(|(to, from)| to != from);
        let targets: rustc_hash::FxHashSet<_> = copies.iter().map(|&(to, _)| to).collect();
        let mut saved = Vec::new();
        for (_, from) in copies.iter_mut().filter(|(_, from)| targets.contains(from)) {
            // A register that was freed a moment ago may still be a source, so these are new ones.
            let spare = match from {
                Operand::Vector(_) => Operand::Vector(self.registers.fresh()),
                Operand::Scalar(_) => Operand::Scalar(self.registers.scalar()),
            };
            self.copy(spare, std::mem::replace(from, spare));
            saved.push(spare);
        }
        copies.into_iter().for_each(|(to, from)| self.copy(to, from));
        vectors_among(saved).into_iter().for_each(|register| self.registers.unreserve(register));
    }
}
