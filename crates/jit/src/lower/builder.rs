//! Writes the four routines at once. Each instruction goes into the one that runs least often for its operands.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use crate::input::Input;
use crate::instruction::{Alu, Instruction, Label, LaneEffect, MOST_STEPS, Opcode, Place, Reg, Register, Routine};
use crate::layout::{ROW_PLANE, ROW_SLOT};

/// What a value depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Draw,
    /// Known for the whole draw, with lanes that differ.
    Pattern,
    /// Its lanes are all alike, since only one of them reaches the pixels.
    Row,
    Column,
    /// Computed for each group, and the same in all its vectors.
    Group,
    Pixel,
}

/// The routines, and what they need.
#[derive(Default)]
pub struct Code {
    /// In the order of [`Routine`].
    pub routines: [Vec<Instruction>; 4],
    pub registers: Vec<Register>,
    pub labels: u32,
    pub inputs: Vec<(u32, Input)>,
    pub slots: u32,
    pub columns: u32,
    /// The bytes of tape and of records that all instructions together write.
    pub taped: [usize; 2],
    /// The instructions so far, and the elements that they fill.
    pub cost: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Computed(Alu, [Option<Reg>; 3]),
    Input(Input),
    /// A value of an earlier routine, as later ones see it.
    Imported(Reg),
}

#[derive(Default)]
pub struct State {
    pub code: Code,
    stages: Vec<Stage>,
    known: FxHashMap<Key, Reg>,
    /// The entries of `known` that hold only within an open region.
    scoped: Vec<Key>,
    /// For each value that is another's opposite, that other.
    opposites: FxHashMap<Reg, Reg>,
    /// The bytes that have been written past the cursors of the tape and of the records.
    pub pending: [u32; 2],
    /// Within a rare path, the stage of all that is computed.
    pub rare: Option<Stage>,
    /// The lanes whose results matter, unless all do.
    pub live: Option<Reg>,
}

/// Shared, since every operand of the IR's generic maths carries it.
pub struct Builder(pub RefCell<State>);

impl Stage {
    pub fn join(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (Self::Row, Self::Column) | (Self::Column, Self::Group) => Self::Pixel,
            (Self::Pattern, Self::Row) => Self::Group,
            (_, later) => later,
        }
    }

    /// That of a result whose operands come to this one.
    fn after(self, alu: Alu) -> Self {
        if alu.lane_effect() == LaneEffect::Mixes { self.join(Self::Pattern) } else { self }
    }

    pub fn routine(self) -> Routine {
        match self {
            Self::Draw | Self::Pattern => Routine::Draw,
            Self::Row => Routine::Row,
            Self::Column => Routine::Columns,
            Self::Group | Self::Pixel => Routine::Pixels,
        }
    }

    pub fn varies(self) -> bool {
        matches!(self, Self::Column | Self::Pixel)
    }
}

impl Builder {
    pub fn new() -> Self {
        let code = Code { slots: ROW_SLOT + 1, columns: ROW_PLANE + 1, ..Code::default() };
        Self(RefCell::new(State { code, ..State::default() }))
    }

    /// Gives what `write` does, and then forgets the values that it computed in a region.
    pub fn scope<T>(&self, write: impl FnOnce() -> T) -> T {
        let outer = self.0.borrow().scoped.len();
        let result = write();
        let State { scoped, known, .. } = &mut *self.0.borrow_mut();
        scoped.drain(outer..).for_each(|key| _ = known.remove(&key));
        result
    }
}

impl State {
    pub fn stage(&self, reg: Reg) -> Stage {
        self.stages[reg.index()]
    }

    pub fn stage_of(&self, operands: &[Reg]) -> Stage {
        operands.iter().fold(self.rare.unwrap_or(Stage::Draw), |stage, &operand| stage.join(self.stage(operand)))
    }

    pub fn register(&mut self, stage: Stage, home: Option<Place>) -> Reg {
        self.stages.push(stage);
        self.code.registers.push(Register { varies: stage.varies(), home: home.map(|place| (place, 0)) });
        Reg(self.stages.len() as u32 - 1)
    }

    pub fn label(&mut self) -> Label {
        self.code.labels += 1;
        Label(self.code.labels - 1)
    }

    /// Appends an instruction, and before it whatever brings its operands into the routine.
    pub fn emit(&mut self, routine: Routine, opcode: Opcode, to: Option<Reg>, from: &[Reg]) {
        let mut instruction = Instruction::new(opcode, to, from);
        instruction.from = instruction.from.map(|operand| operand.map(|operand| self.import(operand, routine)));
        self.code.routines[routine as usize].push(instruction);
        self.code.cost = self.code.cost.saturating_add(1);
    }

    /// An instruction with a new result.
    pub fn define(&mut self, stage: Stage, opcode: Opcode, from: &[Reg]) -> Reg {
        let to = self.register(stage, None);
        self.emit(stage.routine(), opcode, Some(to), from);
        to
    }

    /// Writes a register that more than one instruction may write.
    pub fn assign(&mut self, opcode: Opcode, to: Reg, from: Reg) {
        self.emit(self.stage(to).routine(), opcode, Some(to), &[from]);
    }

    pub fn compute(&mut self, alu: Alu, from: &[Reg]) -> Reg {
        if matches!(alu, Alu::And | Alu::AndNot | Alu::Select) {
            match (alu, self.opposites.get(&from[0]), self.opposites.get(&from[1])) {
                (Alu::And, Some(&a), _) => return self.compute(Alu::AndNot, &[a, from[1]]),
                (Alu::And, _, Some(&b)) => return self.compute(Alu::AndNot, &[b, from[0]]),
                (Alu::AndNot, Some(&a), _) => return self.compute(Alu::And, &[a, from[1]]),
                (Alu::Select, Some(&mask), _) => return self.compute(Alu::Select, &[mask, from[2], from[1]]),
                _ => {}
            }
        }
        let key = Key::Computed(alu, std::array::from_fn(|i| from.get(i).copied()));
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        // A rare path lies in one routine, and nothing but its results outlives it.
        let stage = self.rare.unwrap_or_else(|| self.stage_of(from).after(alu));
        let result = self.define(stage, Opcode::Alu(alu), from);
        // The first two routines have no control flow but rare paths.
        self.remember(
            key,
            result,
            self.rare.is_some() || !matches!(stage, Stage::Draw | Stage::Pattern | Stage::Column),
        )
    }

    pub fn not(&mut self, a: Reg) -> Reg {
        if let Some(&opposite) = self.opposites.get(&a) {
            return opposite;
        }
        let ones = self.input(Input::Pattern([u32::MAX; 4]));
        let result = self.compute(Alu::Xor, &[a, ones]);
        self.opposites.insert(result, a);
        result
    }

    pub fn input(&mut self, input: Input) -> Reg {
        if let Some(&known) = self.known.get(&Key::Input(input)) {
            return known;
        }
        let (stage, slots) = match input {
            Input::LaneOffsets => (Stage::Pixel, MOST_STEPS as u32),
            _ if input.is_even() => (Stage::Draw, 1),
            _ => (Stage::Pattern, 1),
        };
        let slot = self.code.slots;
        self.code.slots += slots;
        self.code.inputs.push((slot, input));
        let result = self.register(stage, Some(Place::Slot(slot)));
        self.remember(Key::Input(input), result, false)
    }

    /// Takes bytes of the tape (0) or of the records (1), and gives their distance from the cursor.
    pub fn reserve(&mut self, which: usize, bytes: usize) -> u32 {
        self.code.taped[which] += bytes;
        self.pending[which] += bytes as u32;
        self.pending[which] - bytes as u32
    }

    fn remember(&mut self, key: Key, result: Reg, is_scoped: bool) -> Reg {
        self.known.insert(key, result);
        self.scoped.extend(is_scoped.then_some(key));
        result
    }

    fn import(&mut self, value: Reg, routine: Routine) -> Reg {
        let stage = self.stage(value);
        if stage.routine() == routine || self.code.registers[value.index()].home.is_some() {
            return value;
        }
        if let Some(&known) = self.known.get(&Key::Imported(value)) {
            return known;
        }
        let (count, place): (_, fn(u32) -> Place) = match stage {
            Stage::Draw | Stage::Pattern => (&mut self.code.slots, Place::Slot),
            Stage::Column => (&mut self.code.columns, Place::Column),
            Stage::Row if routine == Routine::Pixels => {
                let offset = self.reserve(0, 4);
                let popped = self.define(Stage::Group, Opcode::Pop(offset), &[]);
                self.emit(Routine::Row, Opcode::Push(offset, Some(popped)), None, &[value]);
                return self.remember(Key::Imported(value), popped, true);
            }
            _ => unreachable!("{routine:?} runs before a value of {stage:?} is known"),
        };
        let place = place(std::mem::replace(count, *count + 1));
        let imported = self.register(stage, Some(place));
        self.emit(stage.routine(), Opcode::Store(place, Some(imported)), None, &[value]);
        self.remember(Key::Imported(value), imported, false)
    }
}
