//! Register allocation, in one pass that encodes as it goes.
//!
//! Every value has a place in memory, and the processor's registers are a cache for those places: when they run out,
//! the value that is needed last leaves. The first path to reach a label says what they hold there.

mod file;
mod liveness;
mod registers;

use file::{RegisterFile, ones};
pub use liveness::Liveness;
use pixelbend_ir::Interrupt;
use registers::Registers;
use rustc_hash::FxHashMap;

use crate::instruction::{Instruction, Label, Opcode, Reg, Register};
use crate::x86::{Assembler, Mark, Section};

/// Code that is jumped to.
#[derive(Default)]
struct Target {
    mark: Option<Mark>,
    file: Option<RegisterFile>,
    /// The conditional jumps to it, each with what the registers held.
    branches: Vec<(Mark, RegisterFile)>,
}

struct Allocator<'a, 'x> {
    code: &'a [Instruction],
    registers: Registers<'a, 'x>,
    targets: FxHashMap<Label, Target>,
    /// On a rare path, where it returns and what the registers hold there.
    resume: Option<(Mark, RegisterFile)>,
    is_reachable: bool,
}

/// Writes one routine, and gives the number of spills that it has room for.
pub fn allocate(
    assembler: &mut Assembler,
    code: &[Instruction],
    registers: &[Register],
    labels: u32,
    interrupt: &Interrupt,
) -> u32 {
    let liveness = &Liveness::of(code, registers, labels);
    let ((homes, spills), all) = (liveness.homes(registers), (1 << assembler.isa.registers()) - 1);
    let (file, wanted) = (RegisterFile::EMPTY, vec![None; registers.len()]);
    let registers = Registers { assembler, liveness, homes: &homes, file, all, wanted, position: 0 };
    let mut allocator = Allocator { code, registers, targets: FxHashMap::default(), resume: None, is_reachable: true };
    for (position, instruction) in (0..).zip(code) {
        interrupt.poll();
        allocator.registers.position = position;
        allocator.instruction(instruction);
    }
    spills
}

impl Allocator<'_, '_> {
    fn instruction(&mut self, instruction: &Instruction) {
        let (position, registers) = (self.registers.position, &mut self.registers);
        let liveness = registers.liveness;
        match (instruction.opcode, instruction.to, instruction.from[0]) {
            (Opcode::Move, Some(to), Some(from)) => registers.assign(to, from, false),
            (Opcode::Enter, Some(to), Some(from)) => registers.assign(to, from, true),
            (Opcode::Leave(label), Some(to), Some(from)) => {
                registers.assign(to, from, liveness.end(from) < liveness.labels[label.0 as usize])
            }
            (Opcode::Declare, ..) => {}
            (Opcode::Label(label), ..) => self.arrive(label),
            (Opcode::Jump(label), ..) => {
                let mark = self.approach(label);
                self.registers.assembler.jump(mark);
                self.is_reachable = false;
            }
            (Opcode::Branch(test, label), ..) => {
                let (tested, mark) = (registers.operands(instruction).0[0], registers.assembler.mark());
                registers.assembler.branch(test, tested, mark);
                self.targets.entry(label).or_default().branches.push((mark, registers.file));
            }
            (Opcode::Cold(test), ..) => {
                let (tested, marks) =
                    (registers.operands(instruction).0[0], [(); 2].map(|()| registers.assembler.mark()));
                registers.assembler.branch(test, tested, marks[0]);
                assert!(self.resume.replace((marks[1], registers.file)).is_none(), "rare paths do not nest");
                registers.assembler.switch(Section::Cold);
                registers.assembler.bind(marks[0]);
            }
            (Opcode::Hot, ..) => {
                let (mark, file) = self.resume.take().expect("a rare path is open");
                let file = file.retain(|reg| liveness.end(reg) > position);
                if self.is_reachable {
                    registers.conform(&file, position);
                    registers.assembler.jump(mark);
                }
                (registers.file, self.is_reachable) = (file, true);
                registers.assembler.switch(Section::Hot);
                registers.assembler.bind(mark);
            }
            (Opcode::Loop(label), ..) => self.enter(label),
            (Opcode::Repeat(label, pass), ..) => {
                let Target { mark: Some(mark), file: Some(file), .. } = self.targets[&label] else {
                    unreachable!("its loop has begun")
                };
                registers.conform(&file, position - 1);
                registers.assembler.repeat(pass, mark);
                self.is_reachable = false;
            }
            (_, to, _) => {
                let (from, reads) = registers.operands(instruction);
                let to = to.map(|to| registers.result(to, reads));
                registers.assembler.instruction(instruction.opcode, to, from, instruction.step);
            }
        }
    }

    /// Readies the registers for a label, by a path that always goes there.
    fn approach(&mut self, label: Label) -> Mark {
        let (registers, target) = (&mut self.registers, self.targets.entry(label).or_default());
        let (liveness, position) = (registers.liveness, registers.liveness.labels[label.0 as usize]);
        let file = *target.file.get_or_insert_with(|| registers.file.retain(|reg| liveness.end(reg) > position));
        registers.conform(&file, position);
        *target.mark.get_or_insert_with(|| registers.assembler.mark())
    }

    fn arrive(&mut self, label: Label) {
        if !self.is_reachable {
            // A loop that never ends has no way to its end, and then any registers will do.
            let target = self.targets.entry(label).or_default();
            self.registers.file =
                target.file.or(target.branches.first().map(|branch| branch.1)).unwrap_or(RegisterFile::EMPTY);
        }
        let mark = self.approach(label);
        let (file, registers) = (self.registers.file, &mut self.registers);
        for (branch, held) in self.targets.remove(&label).unwrap_or_default().branches {
            registers.assembler.switch(Section::Detours);
            registers.assembler.bind(branch);
            registers.file = held;
            registers.conform(&file, registers.position);
            registers.assembler.end_detour(branch, mark);
        }
        registers.assembler.switch(Section::Hot);
        registers.assembler.bind(mark);
        self.is_reachable = true;
    }

    /// Begins a loop with its carried values in registers, and as many of the others as leave room for its own.
    fn enter(&mut self, label: Label) {
        let (top, registers) = (self.registers.position, &mut self.registers);
        let (liveness, bottom) = (registers.liveness, registers.liveness.labels[label.0 as usize]);
        let body = &self.code[top as usize + 1..bottom as usize];
        let entering = body.iter().take_while(|instruction| instruction.opcode == Opcode::Enter);
        let passed: Vec<_> = entering.flat_map(Instruction::operands).collect();
        let mut kept = Vec::new();
        if body.iter().all(|instruction| !matches!(instruction.opcode, Opcode::Loop(_))) {
            let most = liveness.pressure[top as usize..bottom as usize].iter().max().copied().unwrap_or(0);
            let room = (registers.all.count_ones() - 2).saturating_sub(most - liveness.pressure[top as usize]);
            let uses = |reg: Reg| liveness.uses_from(reg, top).partition_point(|&at| at < bottom);
            kept.extend(
                body.iter().flat_map(Instruction::operands).filter(|reg| liveness.spans[reg.index()][0] <= top),
            );
            kept.sort_unstable();
            kept.dedup();
            kept.retain(|&reg| room > 0 && uses(reg) > 0 && !passed.contains(&reg));
            kept.sort_by_cached_key(|&reg| std::cmp::Reverse(uses(reg)));
            kept.truncate(room as usize);
        }
        for number in ones(registers.file.used()) {
            match registers.file.at(number) {
                reg if passed.contains(&reg) => {}
                reg if kept.contains(&reg) => registers.save(number),
                _ => registers.evict(number),
            }
        }
        for (reg, is_passed) in
            passed.into_iter().map(|reg| (reg, true)).chain(kept.into_iter().map(|reg| (reg, false)))
        {
            if registers.file.find(reg).is_none() && registers.file.used() != registers.all {
                let number = registers.load(reg, 0);
                registers.file.hold(number, reg, is_passed);
            }
        }
        let moves = body.iter().rev().take_while(|instruction| {
            matches!(instruction.opcode, Opcode::Move | Opcode::Advance { .. } | Opcode::Pop(_))
        });
        for instruction in moves {
            let number = instruction.to.and_then(|to| registers.file.find(to));
            instruction.operands().chain(instruction.to).for_each(|reg| registers.wanted[reg.index()] = number);
        }
        let mark = registers.assembler.mark();
        registers.assembler.bind(mark);
        self.targets.insert(label, Target { mark: Some(mark), file: Some(registers.file), branches: Vec::new() });
    }
}
