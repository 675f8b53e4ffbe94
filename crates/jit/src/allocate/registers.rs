//! Moves values between the processor's registers and memory.

use super::file::{RegisterFile, ones};
use super::liveness::Liveness;
use crate::instruction::{Instruction, Need, Opcode, Place, Reg};
use crate::x86::{Assembler, Location};

pub struct Registers<'a, 'x> {
    pub assembler: &'a mut Assembler<'x>,
    pub liveness: &'a Liveness,
    pub homes: &'a [(Place, u8)],
    pub file: RegisterFile,
    /// A bit for each register that may be allocated.
    pub all: u32,
    /// The register in which a loop expects each value for its next pass.
    pub wanted: Vec<Option<u8>>,
    pub position: u32,
}

impl Registers<'_, '_> {
    fn home(&self, reg: Reg) -> Location {
        let (place, step) = self.homes[reg.index()];
        Location::Memory(place, step)
    }

    fn locate(&self, reg: Reg) -> Location {
        self.file.find(reg).map_or(self.home(reg), Location::Register)
    }

    /// Makes sure that a register's value is in memory too.
    pub fn save(&mut self, number: u8) {
        if self.file.is_dirty(number) {
            self.assembler.copy(self.home(self.file.at(number)), Location::Register(number));
            self.file.hold(number, self.file.at(number), false);
        }
    }

    pub fn evict(&mut self, number: u8) {
        self.save(number);
        self.file.free(number);
    }

    /// A free register, `preferred` if it is one. With none, the value that is needed last makes way, `pinned` aside.
    fn vacate(&mut self, pinned: u32, preferred: impl IntoIterator<Item = u8>) -> u8 {
        let free = self.all & !self.file.used();
        preferred.into_iter().find(|number| free >> number & 1 == 1).or(ones(free).next()).unwrap_or_else(|| {
            let distance = |&number: &u8| {
                let reg = self.file.at(number);
                let next = self.liveness.uses_from(reg, self.position).first().copied();
                (next.unwrap_or(self.liveness.end(reg).saturating_add(1 << 24)), !self.file.is_dirty(number))
            };
            let number = ones(self.all & !pinned).max_by_key(distance).expect("an instruction pins few registers");
            self.evict(number);
            number
        })
    }

    pub fn load(&mut self, reg: Reg, pinned: u32) -> u8 {
        self.file.find(reg).unwrap_or_else(|| {
            let number = self.vacate(pinned, None);
            self.assembler.copy(Location::Register(number), self.home(reg));
            self.file.hold(number, reg, false);
            number
        })
    }

    fn dies(&self, reg: Reg) -> bool {
        self.liveness.end(reg) <= self.position
    }

    /// Brings the operands to where the instruction needs them, and frees those that it is the last to read. Gives
    /// their places, and a bit for each register among them.
    pub fn operands(&mut self, instruction: &Instruction) -> ([Option<Location>; 3], u32) {
        let mut from = instruction.from;
        let mut found = from.map(|reg| self.file.find(reg?));
        if matches!(instruction.opcode, Opcode::Alu(alu) if alu.commutes()) && found[0].is_none() && found[1].is_some()
        {
            from.swap(0, 1);
            found.swap(0, 1);
        }
        let (mut pinned, mut locations) =
            (found.iter().flatten().fold(0, |bits, number| bits | 1 << number), [None; 3]);
        for (position, reg) in from.into_iter().flatten().enumerate() {
            locations[position] = Some(match (instruction.need(position), found[position]) {
                (Need::Memory, number) => {
                    number.into_iter().for_each(|number| self.evict(number));
                    self.home(reg)
                }
                (_, Some(number)) => Location::Register(number),
                (Need::Register, None) => {
                    let number = self.load(reg, pinned);
                    pinned |= 1 << number;
                    Location::Register(number)
                }
                (Need::Either, None) => self.locate(reg),
            });
        }
        for number in ones(pinned & self.file.used()) {
            if self.dies(self.file.at(number)) {
                self.file.free(number);
            }
        }
        (locations, pinned)
    }

    /// A register for a result. It may be one of those that the instruction `reads`.
    pub fn result(&mut self, reg: Reg, reads: u32) -> u8 {
        self.file.find(reg).into_iter().for_each(|old| self.file.free(old));
        let number = self.vacate(0, self.wanted[reg.index()].into_iter().chain(ones(reads)));
        if !self.dies(reg) {
            self.file.hold(number, reg, true);
        }
        number
    }

    /// A move, which costs nothing if its source `is_spent` or dies.
    pub fn assign(&mut self, to: Reg, from: Reg, is_spent: bool) {
        self.file.find(to).into_iter().for_each(|old| self.file.free(old));
        let source = self.locate(from);
        let taken = self.file.find(from).filter(|_| is_spent || self.dies(from));
        let number = taken.unwrap_or_else(|| self.vacate(0, self.wanted[to.index()]));
        self.assembler.copy(Location::Register(number), source);
        if self.dies(to) { self.file.free(number) } else { self.file.hold(number, to, true) }
    }

    /// Rearranges the registers as code elsewhere expects them. It needs the values that live past `position`.
    pub fn conform(&mut self, target: &RegisterFile, position: u32) {
        let mut moves = Vec::new();
        for number in ones(self.file.used()) {
            let reg = self.file.at(number);
            match target.find(reg) {
                None if self.liveness.end(reg) <= position => self.file.free(number),
                None => self.evict(number),
                Some(wanted) => {
                    if !target.is_dirty(wanted) {
                        self.save(number);
                    }
                    moves.extend((wanted != number).then_some((wanted, number)));
                }
            }
        }
        while !moves.is_empty() {
            match moves.iter().position(|&(to, _)| self.file.used() >> to & 1 == 0) {
                Some(ready) => {
                    let (to, from) = moves.swap_remove(ready);
                    self.assembler.copy(Location::Register(to), Location::Register(from));
                    self.file.hold(to, self.file.at(from), true);
                    self.file.free(from);
                }
                // All that are left go round in circles, so one takes the way through memory.
                None => self.evict(moves.swap_remove(0).1),
            }
        }
        for number in ones(target.used() & !self.file.used()) {
            self.assembler.copy(Location::Register(number), self.home(target.at(number)));
        }
        self.file = *target;
    }
}
