//! Code for statements.
//!
//! Control flow that the whole row shares is taped: the row routine runs it and writes down each decision, and the
//! pixels follow. Control flow in which lanes differ, and all within it, belongs to the pixels alone.

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::{Block, Carried, Interrupt, Merge, Stmt, Value};
use rustc_hash::FxHashMap;

use super::builder::Stage;
use super::lanes::{IF_ANY, IF_NONE, Vector};
use super::memory::Array;
use super::values::Values;
use crate::instruction::{Label, Opcode, Pass, Routine, Test};

/// Code of more instructions than this outgrows the processor's caches, and the interpreter is quicker.
const MOST_INSTRUCTIONS: usize = 100_000;
/// An arm that costs less is run whether or not a lane wants it.
const BRANCH_COST: u32 = 16;

/// The program has grown past [`MOST_INSTRUCTIONS`].
pub struct TooLarge;

pub struct Control<'b> {
    pub values: Values<'b>,
    pub arrays: Vec<Array>,
    pub interrupt: &'b Interrupt<'b>,
    /// The fuel that the cheapest pass of any loop spends.
    pub cheapest_pass: Option<u32>,
    pub has_taped_loop: bool,
}

/// The innermost loop.
#[derive(Clone, Copy)]
pub struct Exits<'a, 'b> {
    results: &'a [Vector<'b>],
    end: Label,
    diverges: bool,
}

impl<'b> Control<'b> {
    pub fn block(&mut self, block: &[Stmt], exits: Option<Exits<'_, 'b>>) -> Result<(), TooLarge> {
        let (l, isa) = (self.values.l, self.values.variant.isa);
        for stmt in block {
            self.interrupt.poll();
            if l.0.borrow().code.registers.len() > MOST_INSTRUCTIONS {
                return Err(TooLarge);
            }
            if matches!(stmt, Stmt::If { .. } | Stmt::Loop { .. } | Stmt::Exit { .. }) {
                self.values.settle();
            }
            match *stmt {
                Stmt::Let(value) => self.values.define(value),
                Stmt::If { condition, ref arms, ref merges } if self.varies(condition) => {
                    self.mask(condition, arms, merges)?
                }
                Stmt::If { condition, ref arms, ref merges } => self.branch(condition, arms, merges)?,
                Stmt::Loop { ref carried, ref body, ref results, .. } => self.repeat(carried, body, results)?,
                Stmt::Exit { condition, ref values } => {
                    self.exit(condition, values, exits.expect("an exit stands in a loop"))
                }
                Stmt::Load { result, array, index } => {
                    let loaded = self.arrays[array as usize].load(isa, self.values.get(index));
                    self.values.set(result, loaded);
                }
                Stmt::Store { array, index, value } => {
                    self.arrays[array as usize].store(isa, self.values.get(index), self.values.get(value))
                }
                Stmt::Clear { array } => self.arrays[array as usize].clear(l),
            }
        }
        Ok(())
    }

    fn varies(&self, value: Value) -> bool {
        self.values.analysed.variance.varies(value)
    }

    fn is_taped(&self) -> bool {
        self.values.l.live().is_none()
    }

    fn label(&self) -> Label {
        self.values.l.0.borrow_mut().label()
    }

    fn set_live(&self, live: Option<Vector>) {
        self.values.l.0.borrow_mut().live = live.map(|live| live.reg);
    }

    /// A register for a value that control flow defines.
    fn variable(&self, value: Value) -> Vector<'b> {
        let shared = if self.is_taped() { Stage::Row } else { Stage::Group };
        self.values.l.variable(if self.varies(value) { Stage::Pixel } else { shared })
    }

    /// Writes for the pixels, and where control flow is taped for the row too.
    fn emit(&self, opcode: Opcode) {
        let routines = &[Routine::Pixels, Routine::Row][..1 + usize::from(self.is_taped())];
        routines.iter().for_each(|&routine| self.values.l.0.borrow_mut().emit(routine, opcode, None, &[]));
    }

    fn emit_test(&self, opcode: impl Fn(Test) -> Opcode, test: Test, condition: Vector) {
        let (is_taped, mut state) = (self.is_taped(), self.values.l.0.borrow_mut());
        if !is_taped {
            return state.emit(Routine::Pixels, opcode(test), None, &[condition.reg]);
        }
        let offset = state.reserve(0, 4);
        state.emit(Routine::Row, Opcode::Push(offset, None), None, &[condition.reg]);
        state.emit(Routine::Row, opcode(test), None, &[condition.reg]);
        state.emit(Routine::Pixels, opcode(Test { tape: Some(offset), ..test }), None, &[]);
    }

    /// Moves the cursors past all that has been written, so that every path to a label has them at the same place.
    pub fn advance(&self) {
        if self.is_taped() {
            let [tape, records] = std::mem::take(&mut self.values.l.0.borrow_mut().pending);
            self.emit(Opcode::Advance { tape, records });
        }
    }

    /// Writes a path that leaves, and then goes on as if it had not been taken.
    fn aside<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let (l, pending) = (self.values.l, self.values.l.0.borrow().pending);
        let result = l.scope(|| write(self));
        if self.is_taped() {
            l.0.borrow_mut().pending = pending;
        }
        result
    }

    /// An `If` in which all lanes go the same way.
    fn branch(&mut self, condition: Value, arms: &[Block; 2], merges: &[Merge]) -> Result<(), TooLarge> {
        let (otherwise, end, condition) = (self.label(), self.label(), self.values.get(condition));
        let results: Vec<_> = merges.iter().map(|merge| self.variable(merge.result)).collect();
        let arm = |this: &mut Self, arm: usize| {
            this.block(&arms[arm], None)?;
            this.values.settle();
            results.iter().zip(merges).for_each(|(result, merge)| result.assign(this.values.get(merge.from[arm])));
            this.advance();
            Ok(())
        };
        self.emit_test(|test| Opcode::Branch(test, otherwise), IF_NONE, condition);
        self.aside(|this| arm(this, 0))?;
        self.emit(Opcode::Jump(end));
        self.emit(Opcode::Label(otherwise));
        self.values.l.scope(|| arm(self, 1))?;
        self.emit(Opcode::Label(end));
        merges.iter().zip(results).for_each(|(merge, result)| self.values.set(merge.result, result));
        Ok(())
    }

    /// An `If` in which lanes may differ. An arm that no lane takes leaves its values undefined, and none picks them.
    fn mask(&mut self, condition: Value, arms: &[Block; 2], merges: &[Merge]) -> Result<(), TooLarge> {
        let (l, condition) = (self.values.l, self.values.get(condition));
        let outer = l.live();
        for (arm, taken) in arms.iter().zip([condition, !condition]).filter(|(arm, _)| !arm.is_empty()) {
            let function = &self.values.analysed.function;
            let cost =
                |stmt: &Stmt| if let Stmt::Let(value) = *stmt { function.expr(value).cost() } else { BRANCH_COST };
            let skip = (arm.iter().map(cost).sum::<u32>() >= BRANCH_COST).then(|| self.label());
            let live = taken.where_live();
            self.set_live(Some(live));
            skip.into_iter().for_each(|skip| self.emit_test(|test| Opcode::Branch(test, skip), IF_NONE, live));
            l.scope(|| self.block(arm, None).map(|()| self.values.settle()))?;
            skip.into_iter().for_each(|skip| self.emit(Opcode::Label(skip)));
            self.set_live(outer);
        }
        for merge in merges {
            let [yes, no] = merge.from.map(|from| self.values.get(from));
            self.values.set(merge.result, l.select(condition, yes, no));
        }
        Ok(())
    }

    fn repeat(&mut self, carried: &[Carried], body: &[Stmt], results: &[Value]) -> Result<(), TooLarge> {
        let (l, diverges) = (self.values.l, self.values.analysed.variance.diverges(body));
        let (outer, top, end) = (l.live(), self.label(), self.label());
        let live = diverges.then(|| l.variable(Stage::Pixel));
        live.into_iter().for_each(|live| live.assign(outer.unwrap_or(l.int(-1))));
        self.set_live(live.or(outer));
        let passed: Vec<_> = carried.iter().map(|c| self.variable(c.current)).collect();
        passed.iter().zip(carried).for_each(|(passed, c)| passed.assign(self.values.get(c.initial)));
        let defined: Vec<_> = results.iter().map(|&result| self.variable(result)).collect();
        for result in defined.iter().filter(|_| diverges) {
            l.0.borrow_mut().emit(Routine::Pixels, Opcode::Declare, Some(result.reg), &[]);
        }
        self.advance();
        self.emit(Opcode::Loop(top));
        let cost_before = l.0.borrow().code.cost;
        l.scope(|| {
            let enter = |passed: Vector| {
                let stage = passed.stage();
                l.vector(l.0.borrow_mut().define(stage, Opcode::Enter, &[passed.reg]))
            };
            self.set_live(live.map(enter).or(outer));
            passed.iter().zip(carried).for_each(|(&passed, c)| self.values.set(c.current, enter(passed)));
            self.block(body, Some(Exits { results: &defined, end, diverges }))?;
            self.values.settle();
            passed.iter().zip(carried).for_each(|(passed, c)| passed.assign(self.values.get(c.next)));
            live.into_iter().zip(l.live()).for_each(|(passed, staying)| passed.assign(staying));
            Ok(())
        })?;
        self.advance();
        let fuel = l.0.borrow().code.cost - cost_before + 1;
        self.cheapest_pass = Some(self.cheapest_pass.map_or(fuel, |cheapest| cheapest.min(fuel)));
        let (spending, is_taped) = (Opcode::Repeat(top, Pass::Fuelled(fuel)), self.is_taped());
        if is_taped {
            self.has_taped_loop = true;
            l.0.borrow_mut().emit(Routine::Row, spending, None, &[]);
        }
        l.0.borrow_mut().emit(
            Routine::Pixels,
            if is_taped { Opcode::Repeat(top, Pass::Replayed) } else { spending },
            None,
            &[],
        );
        self.emit(Opcode::Label(end));
        self.set_live(outer);
        results.iter().zip(defined).for_each(|(&result, defined)| self.values.set(result, defined));
        Ok(())
    }

    fn exit(&mut self, condition: Value, values: &[Value], Exits { results, end, diverges }: Exits<'_, 'b>) {
        let (l, condition) = (self.values.l, self.values.get(condition));
        let values: Vec<_> = values.iter().map(|&value| self.values.get(value)).collect();
        if diverges {
            let (leaving, staying) = (condition.where_live(), (!condition).where_live());
            self.emit_test(Opcode::Cold, IF_ANY, leaving);
            l.scope(|| results.iter().zip(values).for_each(|(&to, from)| to.assign(l.select(leaving, from, to))));
            self.emit_test(|test| Opcode::Branch(test, end), IF_NONE, staying);
            self.set_live(Some(staying));
        } else {
            self.emit_test(Opcode::Cold, IF_ANY, condition);
            self.aside(|this| {
                let last_uses: FxHashMap<_, _> = values.iter().enumerate().map(|(i, from)| (from.reg, i)).collect();
                for (i, (to, from)) in results.iter().zip(&values).enumerate() {
                    let is_last = to.stage() == from.stage() && last_uses[&from.reg] == i;
                    l.0.borrow_mut().assign(if is_last { Opcode::Leave(end) } else { Opcode::Move }, to.reg, from.reg);
                }
                this.advance();
                this.emit(Opcode::Jump(end));
            });
        }
        self.emit(Opcode::Hot);
    }
}
